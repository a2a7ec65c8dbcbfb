//! Reads SPICE netlists and flattens them into circuits.
//!
//! This crate knows syntax, dialects, parameters and subcircuits. It knows no device equations.
//!
//! A [`Deck`] is made in two stages: `syntax` turns text into a tree, and `link` turns its expressions
//! into graphs and behaviours. For each run, `elaborate` evaluates them and expands the subcircuits,
//! through a [`Session`] if the deck has a script.

pub mod analysis;
pub mod circuit;
pub mod diagnostic;
pub mod draw;
pub mod formula;
pub mod names;
pub mod signal;

mod deck;
mod dialect;
mod elaborate;
mod files;
mod job;
mod limits;
mod link;
mod probe;
mod session;
mod source;
mod suggest;
mod syntax;

pub use analysis::{Analysis, AnalysisKind};
pub use circuit::Circuit;
pub use deck::{Deck, ReadError, ReadOptions};
pub use diagnostic::{Diagnostic, Span};
pub use dialect::Dialect;
pub use files::{decode, locate};
pub use formula::Formula;
pub use job::{Elaborated, Job, Runs, Variant, Variation};
pub use limits::Limits;
pub use probe::{parse_condition, parse_measure, parse_probe};
pub use session::Session;
pub use signal::{Output, Signal};
pub use source::SourceMap;
pub use suggest::{choose_from, suggest};
pub use syntax::number::parse_number;
pub use syntax::request::HdlFile;
