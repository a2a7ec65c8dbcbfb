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

pub use analysis::{Analysis, AnalysisKind};
pub use circuit::Circuit;
pub use diagnostic::{Diagnostic, Span};
pub use formula::Formula;
pub use signal::Signal;
