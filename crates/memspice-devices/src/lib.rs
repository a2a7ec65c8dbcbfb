//! Device equations and their parameter tables, and the contract through which the engine
//! evaluates any device.
//!
//! A device never sees the matrix or a random generator.

mod bjt;
mod bsim4;
pub mod compliance;
pub mod delay;
mod diode;
mod jfet;
mod junction;
pub mod kernel;
pub mod memory;
pub mod model;
mod mosfet;
pub mod number;
pub mod registry;
mod rram;
mod switch;
pub mod table;
mod vectorised;

#[cfg(test)]
mod tests;
