//! The command line: arguments, files, the terminal and signals. The library does the simulating.

mod commands;
mod formats;
mod runner;
mod shell;

pub use commands::{main, main_with};
