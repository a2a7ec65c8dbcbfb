//! A SPICE-like transient simulator for RRAM.
#![allow(dead_code, unused_imports)]

mod commands;
mod shell;

#[doc(hidden)]
pub use commands::main;
