//! Printing that survives a closed pipe, and that lets no name from a file steer the terminal.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::OnceLock;

use super::{Problem, progress};

/// Kept for the exit status, so that files are still finished when nobody reads the report.
static LOST_OUTPUT: OnceLock<Problem> = OnceLock::new();

/// A line of results, on standard output.
pub fn say(text: impl Display) {
    if let Err(error) = progress::aside(|| io::stdout().write_all(line(text).as_bytes())) {
        LOST_OUTPUT.get_or_init(|| Problem::writing(Path::new("-"), &error));
    }
}

/// A line on standard error.
pub fn note(text: impl Display) {
    // There is nowhere left to report a failure to.
    let _ = progress::aside(|| io::stderr().write_all(line(text).as_bytes()));
}

pub fn warn(text: impl Display) {
    note(format_args!("warning: {text}"));
}

fn line(text: impl Display) -> String {
    format!("{text}\n").replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{fffd}")
}

/// Reports how the command ended.
pub fn conclude(result: Result<(), Problem>) -> ExitCode {
    let Some(problem) = result.as_ref().err().or(LOST_OUTPUT.get()) else { return ExitCode::SUCCESS };
    note(problem);
    ExitCode::from(problem.status())
}
