//! What goes into one run of a deck, and what comes out of it.

use std::fmt;
use std::sync::Arc;

use crate::signal::Output;
use crate::{Analysis, Circuit, Diagnostic, Span};

/// Everything besides the deck that decides a run.
#[derive(Clone, Debug, Default)]
pub struct Variant {
    /// New values, each named as a `.param`, `temp`, `model.parameter`, `element` or `element.parameter`.
    pub overrides: Vec<(String, f64)>,
    /// Entries that win over the deck's `.options`.
    pub options: Vec<(String, String)>,
    /// If there are any, they replace the deck's output lists.
    pub probes: Vec<Output>,
    /// Device types that X and N lines may name without a `.model` card.
    pub modules: Vec<String>,
    /// Those of them for which `m` is a parameter like any other, and no multiplier.
    pub declaring_m: Vec<String>,
    /// How often each point of the sweep is run; it wins over `monte=`.
    pub repeats: Option<u64>,
    /// It wins over `.options seed=`. Without either, the seed is 1.
    pub seed: Option<u64>,
    /// Every spread gives its centre.
    pub nominal: bool,
    /// Counted from 0. The first sweep changes fastest, and the repeats slowest.
    pub run: u64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Runs {
    pub count: u64,
    /// The names of the swept quantities.
    pub swept: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Elaborated {
    /// Empty if the deck asks for no analysis.
    pub jobs: Vec<Job>,
    /// The first job's circuit, or the deck's own if there is no job.
    pub circuit: Arc<Circuit>,

    /// The swept values, then the first hundred values drawn at random.
    pub varied: Vec<(String, f64)>,
    /// The spreads that this run drew from.
    pub variation: Vec<Variation>,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Clone, Debug)]
pub struct Job {
    pub circuit: Arc<Circuit>,
    pub analysis: Analysis,
}

/// One spread in the deck.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variation {
    /// The parameter that holds it, such as `cell.i0`.
    pub name: String,
    pub distribution: &'static str,
    /// Whether each instance draws its own value, or all share the run's.
    pub per_instance: bool,
    pub span: Span,
}

impl fmt::Display for Variation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}, per {}", self.name, self.distribution, if self.per_instance { "instance" } else { "run" })
    }
}
