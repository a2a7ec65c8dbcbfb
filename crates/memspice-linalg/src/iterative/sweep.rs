//! Block Gauss-Seidel: each colour in turn is solved exactly, with the latest values of the others.
//!
//! A sweep maps `x` to `G·x + c`, and its fixed point is the solution. The strong couplings are only ever divided
//! by, never multiplied with, so a sweep suffers no cancellation and single precision is enough.

use std::ops::Range;

use super::Cost;
use super::bundle::{Bundle, Survey};
use super::cells::Cells;
use super::core::Core;
use super::lanes::{Singles, larger};
use super::parallel::Workers;
use crate::direct::System;

pub(super) struct Colour {
    pub bundles: Vec<Bundle>,
    /// The vectors of the solution that the bundles own.
    pub range: Range<usize>,
    pub core: Option<Core>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sweep {
    /// `x = c`
    First,
    /// `x = G·x + c`
    Next,
    /// `x = G·x`
    Homogeneous,
}

pub(super) struct Sweeper {
    colours: Vec<Colour>,
    cells: Cells,
    places: Vec<u32>,
    /// The colours' unknowns, which are iterated on, and then those of the cells.
    solution: Vec<Singles>,
    reduced: Vec<Singles>,
    weights: Vec<Singles>,
    pub workers: Workers,
    /// Sweeps since the last reset.
    pub sweeps: u64,
}

impl Sweeper {
    pub fn new(colours: Vec<Colour>, cells: Cells, places: Vec<u32>, iterated: usize, vectors: usize) -> Self {
        let zeros = |length| vec![Singles::default(); length];
        let (solution, reduced, weights) = (zeros(vectors), zeros(iterated), zeros(iterated));
        Self { colours, cells, places, solution, reduced, weights, workers: Workers { parallel: false }, sweeps: 0 }
    }

    pub fn reset(&mut self) {
        self.sweeps = 0;
        self.colours.iter_mut().filter_map(|colour| colour.core.as_mut()).for_each(Core::reset);
    }

    pub fn cost(&self) -> Cost {
        let own = Cost { once: 2.0 * self.places.len() as f64 + 2.0 * self.cells.stored().len() as f64, sweep: 100.0 };
        let bundles = self.colours.iter().flat_map(|colour| &colour.bundles).map(Bundle::cost);
        let cores = self.colours.iter().flat_map(|colour| &colour.core).map(Core::cost);
        bundles.chain(cores).fold(own, |sum, cost| Cost { once: sum.once + cost.once, sweep: sum.sweep + cost.sweep })
    }

    /// The iterated unknowns and their weights.
    pub fn state(&mut self) -> (&mut [Singles], &[Singles]) {
        (&mut self.solution[..self.weights.len()], &self.weights)
    }

    pub fn factor(&mut self, system: &System, rhs: &[f64]) -> Survey {
        self.cells.condense(self.workers, system, rhs);
        let cells = self.cells.stored();
        let mut survey = Survey::default();
        for Colour { bundles, range, core } in &mut self.colours {
            let factor = |bundle: &mut Bundle, weights: &mut [Singles]| bundle.factor(system, rhs, cells, weights);
            survey =
                survey.merge(self.workers.reduce(bundles, &mut self.weights[range.clone()], &factor, Survey::merge));
            if let Some(core) = core {
                core.assemble(system, rhs, cells, bundles, Singles::flatten_mut(&mut self.weights));
            }
        }
        survey
    }

    /// Returns the largest change, in tolerances.
    pub fn sweep(&mut self, kind: Sweep) -> f32 {
        self.sweeps += 1;
        let (workers, x, with_rhs) =
            (self.workers, &mut self.solution[..self.weights.len()], kind != Sweep::Homogeneous);
        if kind == Sweep::First {
            workers.fill(x, |_| Singles::default());
        }
        let mut change = 0.0;
        for (index, Colour { bundles, range, core }) in self.colours.iter_mut().enumerate() {
            let others = (kind != Sweep::First || index > 0).then_some(&*x);
            workers.each(bundles, &mut self.reduced[range.clone()], &|bundle, reduced| bundle.forward(others, reduced));
            if let Some(core) = core {
                change = larger(change, core.solve(with_rhs, bundles, Singles::flatten_mut(x)));
                workers.each(bundles, &mut self.reduced[range.clone()], &|bundle, reduced| {
                    bundle.forward_from_core(reduced)
                });
            }
            let backward =
                |bundle: &mut Bundle, x: &mut [Singles]| bundle.backward(with_rhs, &self.reduced, &self.weights, x);
            change = larger(change, workers.reduce(bundles, &mut x[range.clone()], &backward, larger));
        }
        change
    }

    /// Sets every unknown on a line to one and the others to zero: the shape of the error that decays most slowly.
    pub fn raise_lines(&mut self) {
        self.state().0.fill(Singles::default());
        for colour in &self.colours {
            self.solution[colour.range.clone()].fill(Singles::splat(1.0));
        }
    }

    /// Completes the solution with the cells' unknowns. Returns the largest of them, in tolerances.
    pub fn recover_cells(&mut self, weights: &[f64]) -> f32 {
        let (x, inner) = self.solution.split_at_mut(self.weights.len());
        self.cells.recover(self.workers, x, weights, inner)
    }

    /// Writes `finish(unknown, value)` for each unknown.
    pub fn read(&self, out: &mut [f64], finish: impl Fn(usize, f64) -> f64 + Sync) {
        let (solution, places) = (Singles::flatten(&self.solution), self.places.as_slice());
        self.workers.fill(out, move |unknown| finish(unknown, f64::from(solution[places[unknown] as usize])));
    }
}
