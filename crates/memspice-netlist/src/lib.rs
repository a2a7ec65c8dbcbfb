//! Reads SPICE netlists and flattens them into circuits.
//!
//! This crate knows syntax, dialects, parameters and subcircuits. It knows no device equations.

pub mod analysis;
pub mod circuit;
pub mod diagnostic;
pub mod draw;
pub mod formula;
pub mod names;
pub mod signal;

#[allow(dead_code)]
mod files;
mod job;
#[allow(dead_code)]
mod limits;
#[allow(dead_code)]
mod source;
mod suggest;

pub use analysis::{Analysis, AnalysisKind};
pub use circuit::Circuit;
pub use diagnostic::{Diagnostic, Span};
pub use files::{decode, locate};
pub use formula::Formula;
pub use job::{Action, Elaborated, Job, OutputFile, Piece, Request, Runs, Variant, Variation};
pub use limits::Limits;
pub use signal::{Output, Signal};
pub use source::SourceMap;
pub use suggest::suggest;
