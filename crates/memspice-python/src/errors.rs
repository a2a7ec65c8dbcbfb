//! The library's errors as the exceptions of `memspice.errors`.

use std::fmt::Display;

use memspice::ErrorKind;
use pyo3::prelude::*;

pyo3::import_exception!(memspice.errors, Error);
pyo3::import_exception!(memspice.errors, InputError);
pyo3::import_exception!(memspice.errors, SolverError);

/// Needs no interpreter, so any thread may call it.
pub fn exception(error: impl Into<memspice::Error>) -> PyErr {
    let error = error.into();
    reworded(&error, &error.to_string())
}

fn reworded(error: &memspice::Error, text: &str) -> PyErr {
    // A traceback already says that it is an error.
    let message = text.strip_prefix("error: ").unwrap_or(text).to_owned();
    match (error.kind(), error.solver_failure().cloned()) {
        (_, Some(failure)) => SolverError::new_err((message, failure.time, failure.device, failure.quantity)),
        (ErrorKind::Input, _) => InputError::new_err(message),
        _ => Error::new_err(message),
    }
}

pub fn refusal(cause: impl Display, remedy: impl Display) -> PyErr {
    InputError::new_err(format!("{cause}\n  = help: {remedy}"))
}

/// Rewrites the options that a message names as keywords: `--time-step` becomes `time_step`.
pub fn with_keywords(message: &str) -> String {
    let mut parts = message.split(" --");
    let mut text = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (option, rest) =
            part.split_at(part.find(|c: char| !c.is_ascii_lowercase() && c != '-').unwrap_or(part.len()));
        // A diagnostic points at its file with an arrow.
        text +=
            &if option.is_empty() { format!(" --{rest}") } else { format!(" `{}`{rest}", option.replace('-', "_")) };
    }
    text
}

pub fn all_with_keywords<const N: usize>(lists: [Vec<String>; N]) -> Vec<String> {
    lists.iter().flatten().map(|message| with_keywords(message)).collect()
}

/// For work whose options are all keywords here.
pub fn keyword_exception(error: impl Into<memspice::Error>) -> PyErr {
    let error = error.into();
    reworded(&error, &with_keywords(&error.to_string()))
}
