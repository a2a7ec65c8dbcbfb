//! Compiles behavioural expressions and Verilog-A to machine code.
//!
//! A front end describes a device to an [`ir::Builder`]. [`Compiled`] specialises the program to its
//! parameters, differentiates it, and gives the engine a kernel that runs it over a batch.

mod behaviour;
mod device;
mod exec;
pub mod ir;
mod passes;
pub mod veriloga;

pub use behaviour::{Behaviours, CompiledBehaviour};
pub use device::Compiled;
