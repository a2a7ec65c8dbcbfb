//! What can go wrong, as a kind to match on and a message for the user.

use std::fmt::Display;
use std::io;
use std::path::Path;

use memspice_engine::{Failure, Moment};
use memspice_lab::fit;
use memspice_lab::measured::Doubt;
use memspice_netlist::Diagnostic;

/// It displays as the program prints it, with the source line and a remedy.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{text}")]
pub struct Error {
    kind: ErrorKind,
    text: String,
    solver_failure: Option<Box<SolverFailure>>,
}

/// What an [`Error`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The deck, another input file or an argument is wrong, or cannot be read.
    Input,
    /// The circuit could not be solved. [`Error::solver_failure`] says when and where.
    Solver,
    /// A `.measure` found no value.
    Measure,
    /// The run was stopped by its [`Cancel`](crate::Cancel).
    Cancelled,
    /// Results could not be written.
    Output(io::ErrorKind),
    /// The input is right, but the work could not be done for another reason.
    Other,
}

/// When and where the solver gave up.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SolverFailure {
    /// Such as `no convergence`.
    pub cause: String,
    /// In seconds. `None` at an operating point and in a DC sweep.
    pub time: Option<f64>,
    /// The device at fault, or the first of those at the node at fault.
    pub device: Option<String>,
    /// Such as `v(out)` or `@n1[gap]`.
    pub quantity: String,
}

impl SolverFailure {
    pub(crate) fn new(Failure { cause, moment, place, .. }: Failure) -> Self {
        let time = if let Moment::Time(time) = moment { Some(time) } else { None };
        Self { cause, time, device: place.device, quantity: place.quantity }
    }
}

impl Error {
    /// What it is about.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Whether the input is at fault, and not the solver or the machine.
    pub fn is_input(&self) -> bool {
        self.kind == ErrorKind::Input
    }

    /// Present for [`ErrorKind::Solver`].
    pub fn solver_failure(&self) -> Option<&SolverFailure> {
        self.solver_failure.as_deref()
    }

    /// The first line of the message, without the source line and the remedy.
    pub fn cause(&self) -> &str {
        let line = self.text.lines().next().unwrap_or_default();
        line.strip_prefix("error: ").unwrap_or(line)
    }

    /// The remedy, if the message has one.
    pub fn help(&self) -> Option<&str> {
        self.text.split_once("= help: ").map(|(_, remedy)| remedy)
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, text: format!("error: {message}"), solver_failure: None }
    }

    pub(crate) fn input(message: impl Display) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn failed(message: impl Display) -> Self {
        Self::new(ErrorKind::Other, message)
    }

    /// An input error that is already laid out, with its source line.
    pub(crate) fn rendered(text: &str) -> Self {
        Self { kind: ErrorKind::Input, text: text.trim_end().into(), solver_failure: None }
    }

    pub(crate) fn solver(rendered: &str, failure: SolverFailure) -> Self {
        Self { kind: ErrorKind::Solver, solver_failure: Some(Box::new(failure)), ..Self::rendered(rendered) }
    }

    /// A diagnostic about text that the caller gave.
    pub(crate) fn argument(name: &str, text: &str, diagnostic: &Diagnostic) -> Self {
        let error = Self::input(format!("in {name} `{text}`: {}", diagnostic.message));
        diagnostic.remedy.iter().fold(error, Self::remedy)
    }

    pub(crate) fn cancelled() -> Self {
        Self { kind: ErrorKind::Cancelled, ..Self::rendered("interrupted") }
    }

    pub(crate) fn reading(path: &Path, error: impl Display) -> Self {
        Self::input(format!("cannot read {}: {error}", path.display()))
    }

    pub(crate) fn writing(path: &Path, error: &io::Error) -> Self {
        let name = if path == Path::new("-") { "standard output".into() } else { path.display().to_string() };
        let kind = ErrorKind::Output(error.kind());
        if error.kind() == io::ErrorKind::BrokenPipe {
            return Self { kind, ..Self::rendered(&format!("stopped: the reader closed {name}")) };
        }
        Self::new(kind, format!("cannot write {name}: {error}"))
    }

    #[must_use]
    pub(crate) fn remedy(mut self, remedy: impl Display) -> Self {
        self.text += &format!("\n  = help: {remedy}");
        self
    }
}

impl From<memspice_netlist::ReadError> for Error {
    fn from(error: memspice_netlist::ReadError) -> Self {
        Self::rendered(&error.to_string())
    }
}

impl From<Doubt> for Error {
    fn from(doubt: Doubt) -> Self {
        let file = doubt.file.map_or_else(String::new, |file| format!("{file}: "));
        Self::input(format!("{file}{}", doubt.cause)).remedy(doubt.remedy)
    }
}

impl From<fit::Error> for Error {
    fn from(error: fit::Error) -> Self {
        match error {
            fit::Error::Input(doubt) => doubt.into(),
            fit::Error::Stopped => Self::cancelled(),
            fit::Error::Failed(why) => Self::failed(format!("no model could be fitted: {why}"))
                .remedy("check the units, and any --fix and --bound"),
        }
    }
}
