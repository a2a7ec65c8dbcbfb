//! Tests through the real binary.

mod array;
mod array_products;
mod behavioural;
mod bounded_measures;
mod control;
mod decks;
mod ensembles;
mod example;
mod faults;
mod hard_arrays;
mod hard_circuits;
mod help;
mod language;
mod libraries;
mod manual;
mod measured;
mod ngspice;
mod papers;
mod plot;
mod pulse_trains;
mod run;
mod slips;
mod step_control;
mod support;
mod veriloga;
