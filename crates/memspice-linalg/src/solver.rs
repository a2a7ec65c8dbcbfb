//! The front door, which picks a method for each solve.

use crate::Pattern;
use crate::direct::{Direct, System};

/// Which methods a solver may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// Iterate where that is predicted to be faster, and factorise otherwise.
    Auto,
    /// Always factorise.
    Direct,
}

/// The matrix has no inverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the equations do not determine unknown {unknown}")]
pub struct Singular {
    /// An unknown that the equations leave undetermined.
    pub unknown: usize,
}

/// Solves systems that share one pattern.
pub struct Solver {
    pattern: Pattern,
    direct: Direct,
}

impl Solver {
    /// # Panics
    /// If the pattern breaks the rules of [`Pattern`].
    pub fn new(mut pattern: Pattern, _strategy: Strategy) -> Self {
        if pattern.row_starts.is_empty() {
            pattern.row_starts.push(0);
        }
        assert!(pattern.is_well_formed(), "rows must be sorted and hold their diagonal");
        Self { direct: Direct::new(&pattern), pattern }
    }

    pub fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    /// How many threads of the current rayon pool to use. The results are the same for any count.
    pub fn set_threads(&mut self, _threads: usize) {}

    /// Solves `A·x = rhs` in place. `weights[i]` is one over the error that is acceptable in `x[i]`.
    ///
    /// # Panics
    /// If a slice's length does not suit the pattern.
    pub fn solve(&mut self, values: &[f64], rhs: &mut [f64], weights: &[f64]) -> Result<(), Singular> {
        let size = self.pattern.size();
        assert!(values.len() == self.pattern.columns.len() && rhs.len() == size && weights.len() == size);
        self.direct.solve(&System { pattern: &self.pattern, values, weights }, rhs)
    }

    /// Keeps the symbolic analysis, but makes later results identical to those of a new solver.
    pub fn reset(&mut self) {
        self.direct.reset();
    }

    /// What has run since the last reset.
    pub fn name(&self) -> String {
        self.direct.name()
    }

    /// Krylov iterations since the last reset.
    pub fn iterations(&self) -> u64 {
        0
    }
}
