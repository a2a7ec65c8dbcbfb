//! Printing that survives a closed pipe, and that lets no name from a file steer the terminal.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use super::{OutputFile, progress};
use crate::{Error, ErrorKind};

/// Kept for the exit status, so that files are still finished when nobody reads the report.
static LOST_OUTPUT: OnceLock<Error> = OnceLock::new();
static STDOUT_HOLDS_DATA: AtomicBool = AtomicBool::new(false);
static CAPITAL_WARNINGS: AtomicBool = AtomicBool::new(false);
static LOG: Mutex<Option<OutputFile>> = Mutex::new(None);

/// A line of results: on standard output, unless that carries a file.
pub fn say(text: impl Display) {
    if STDOUT_HOLDS_DATA.load(Ordering::Relaxed) {
        return note(text);
    }
    let line = line(text);
    if !logged(&line)
        && let Err(error) = progress::aside(|| io::stdout().write_all(line.as_bytes()))
    {
        LOST_OUTPUT.get_or_init(|| Error::writing(Path::new("-"), &error));
    }
}

pub fn say_table(rows: &[Vec<String>]) {
    if !rows.is_empty() {
        say(aligned(rows));
    }
}

/// Rows of cells, in left-aligned columns.
pub fn aligned(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().filter_map(|row| Some(row.get(column)?.chars().count())).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        let cells: Vec<String> = row.iter().zip(&widths).map(|(cell, width)| padded(cell, *width)).collect();
        cells.join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// `format!` would panic at a width beyond 65535, which a name in a deck can have.
fn padded(cell: &str, width: usize) -> String {
    cell.to_owned() + &" ".repeat(width - cell.chars().count())
}

/// A line on standard error.
pub fn note(text: impl Display) {
    let mut line = line(text);
    if CAPITAL_WARNINGS.load(Ordering::Relaxed) && line.starts_with("warning:") {
        line.replace_range(..1, "W");
    }
    if !logged(&line) {
        // There is nowhere left to report a failure to.
        let _ = progress::aside(|| io::stderr().write_all(line.as_bytes()));
    }
}

pub fn warn(text: impl Display) {
    note(format_args!("warning: {text}"));
}

fn line(text: impl Display) -> String {
    format!("{text}\n").replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{fffd}")
}

/// PySpice shows only the warnings that start as ngspice's do.
pub fn capitalise_warnings() {
    CAPITAL_WARNINGS.store(true, Ordering::Relaxed);
}

pub(super) fn leave_stdout() {
    STDOUT_HOLDS_DATA.store(true, Ordering::Relaxed);
}

/// From now on all lines go to this file.
pub fn log_to(file: OutputFile) {
    *log() = Some(file);
}

fn log() -> MutexGuard<'static, Option<OutputFile>> {
    LOG.lock().unwrap_or_else(PoisonError::into_inner)
}

fn logged(line: &str) -> bool {
    let Some(file) = &mut *log() else { return false };
    if let Err(problem) = file.put(line.as_bytes()) {
        LOST_OUTPUT.get_or_init(|| problem);
    }
    true
}

/// Reports how the command ended, in the log and on standard error, and gives its exit status.
pub fn conclude(result: Result<(), Error>) -> u8 {
    let last_line = result.as_ref().err().map(line).unwrap_or_default();
    let closed = log().take().map_or(Ok(()), |file| file.finish(last_line.as_bytes()));
    let outcome = result.and(closed);
    let Some(problem) = outcome.as_ref().err().or(LOST_OUTPUT.get()) else { return 0 };
    note(problem);
    match problem.kind() {
        ErrorKind::Input => 2,
        // As a shell reports SIGINT and SIGPIPE.
        ErrorKind::Cancelled => 130,
        ErrorKind::Output(io::ErrorKind::BrokenPipe) => 141,
        _ => 1,
    }
}
