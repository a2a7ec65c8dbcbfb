//! Streams result files into a plot.

mod raw;
mod text;

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use crate::Plot;

pub fn file(path: &Path, name: &str, plot: &mut Plot) -> Result<(), String> {
    let file = File::open(path).map_err(|error| error.to_string())?;
    let mut input = BufReader::with_capacity(1 << 16, file);
    let start = input.fill_buf().map_err(|error| error.to_string())?;

    if start.starts_with(b"Title:") {
        raw::read(input, name, plot)
    } else if start.starts_with(b"T\0i\0t\0l\0e\0:") {
        Err("it is a rawfile in LTspice's own format; export its data as text".to_owned())
    } else {
        text::read(input, name, plot)
    }
}
