//! `memspice._native`: the library as plain functions and handles, for the typed package in `python/memspice`.
//!
//! That package is the public face. It checks arrays, raises warnings, and holds the documentation.

mod arrays;
mod convert;
mod crossbar;
mod errors;
mod figure;
mod keywords;
mod measured;
mod simulation;
mod transient;
mod work;

use std::ffi::OsString;
use std::io::Write;

use pyo3::prelude::*;

/// The command line. It takes over the process's signals, and may end it.
#[pyfunction]
fn main(py: Python<'_>, words: Vec<OsString>) -> PyResult<u8> {
    work::interruptible(py, |_| {
        let status = memspice::main_with(words);
        // Python's exit does not flush Rust's buffer.
        let _ = std::io::stdout().flush();
        Ok(status)
    })
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        arrays::array_netlist,
        crossbar::Crossbar,
        figure::Figure,
        main,
        measured::{extract, fit},
        simulation::{Deck, read_states, states_file},
        transient::{Snapshot, Transient},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
