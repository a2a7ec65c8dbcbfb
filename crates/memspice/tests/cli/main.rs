//! Tests through the real binary.

mod decks;
mod ensembles;
mod faults;
mod help;
mod ngspice;
mod run;
mod support;
