//! Tests through the real binary.

mod array;
mod behavioural;
mod decks;
mod ensembles;
mod faults;
mod hard_arrays;
mod help;
mod manual;
mod measured;
mod ngspice;
mod run;
mod support;
