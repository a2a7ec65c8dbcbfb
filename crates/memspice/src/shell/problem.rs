//! Why a command ends early, and with which exit status.

use std::fmt::Display;
use std::io;
use std::path::Path;

use memspice_netlist::Diagnostic;

/// A message for the user, complete with its `error:` and its remedy.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{text}")]
pub struct Problem {
    status: Status,
    text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Status {
    Failed = 1,
    Input = 2,
    Interrupted = 130,
    ClosedPipe = 141,
}

impl Problem {
    /// The input or the command line is wrong.
    pub(crate) fn input(message: impl Display) -> Self {
        Self { status: Status::Input, text: format!("error: {message}") }
    }

    /// The input is right, but the work could not be done.
    pub(crate) fn failed(message: impl Display) -> Self {
        Self { status: Status::Failed, ..Self::input(message) }
    }

    /// A diagnostic that is already laid out, with its source line.
    pub(crate) fn rendered(text: &str) -> Self {
        Self { status: Status::Input, text: text.trim_end().into() }
    }

    /// A diagnostic about text from the command line.
    pub(crate) fn argument(option: &str, text: &str, diagnostic: &Diagnostic) -> Self {
        let problem = Self::input(format!("in {option} `{text}`: {}", diagnostic.message));
        diagnostic.remedy.iter().fold(problem, Self::remedy)
    }

    pub(crate) fn interrupted() -> Self {
        Self { status: Status::Interrupted, text: "interrupted".into() }
    }

    pub(crate) fn reading(path: &Path, error: impl Display) -> Self {
        Self::input(format!("cannot read {}: {error}", path.display()))
    }

    pub(crate) fn writing(path: &Path, error: &io::Error) -> Self {
        let name = if path == Path::new("-") { "standard output".into() } else { path.display().to_string() };
        if error.kind() == io::ErrorKind::BrokenPipe {
            return Self { status: Status::ClosedPipe, text: format!("stopped: the reader closed {name}") };
        }
        Self::failed(format!("cannot write {name}: {error}"))
    }

    #[must_use]
    pub(crate) fn remedy(mut self, remedy: impl Display) -> Self {
        self.text += &format!("\n  = help: {remedy}");
        self
    }

    #[must_use]
    pub(crate) fn into_failure(self) -> Self {
        Self { status: Status::Failed, ..self }
    }

    /// Whether the input is at fault, and not the solver or the machine.
    pub fn is_input(&self) -> bool {
        self.status == Status::Input
    }

    pub(crate) fn is_interruption(&self) -> bool {
        self.status == Status::Interrupted
    }

    /// The first line, without the source and the remedy.
    pub(crate) fn cause(&self) -> &str {
        let line = self.text.lines().next().unwrap_or_default();
        line.strip_prefix("error: ").unwrap_or(line)
    }

    pub(crate) fn help(&self) -> Option<&str> {
        self.text.split_once("= help: ").map(|(_, remedy)| remedy)
    }

    pub(super) fn status(&self) -> u8 {
        self.status as u8
    }
}
