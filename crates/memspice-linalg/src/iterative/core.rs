//! The unknowns of one colour that lie on no line, solved directly together with the lines that end on them.

use super::Cost;
use super::bundle::Bundle;
use super::folds::{Folds, value_or_zero};
use super::lanes::larger;
use crate::direct::{Direct, System};
use crate::pattern::{NONE, Pattern};

/// An entry of a core row in the column of a line's first or last unknown.
pub(super) struct Tie {
    pub bundle: usize,
    pub lane: usize,
    /// 0 for the line's first unknown, 1 for its last.
    pub side: usize,
    pub row: usize,
    /// Where the row's entries for the core unknowns before and after the line are, or `NONE`.
    pub targets: [u32; 2],
}

/// The structure of a core. It is assembled in a buffer that holds the entries of `exact`, of `weak` and of `ties`,
/// then the right-hand side, then the weights.
pub(super) struct CoreWiring {
    pub unknowns: Vec<u32>,
    /// The couplings within a block, between positions in `unknowns`.
    pub exact: Pattern,
    /// The other couplings, to places in the solution.
    pub weak: Pattern,
    pub ties: Vec<Tie>,
    /// The slot of each entry of the buffer before the right-hand side, or `NONE`.
    pub slots: Vec<u32>,
    pub folds: Folds,
}

pub(super) struct Core {
    wiring: CoreWiring,
    /// The place in the solution of the first unknown.
    start: usize,
    buffer: Vec<f64>,
    solution: Vec<f64>,
    direct: Direct,
}

impl Core {
    pub fn new(wiring: CoreWiring, start: usize) -> Self {
        let size = wiring.unknowns.len();
        let buffer = vec![0.0; wiring.slots.len() + 2 * size];
        Self { start, buffer, solution: vec![0.0; size], direct: Direct::new(&wiring.exact), wiring }
    }

    pub fn reset(&mut self) {
        self.direct.reset();
    }

    pub fn cost(&self) -> Cost {
        let entries = self.buffer.len() as f64;
        Cost { once: 3.0 * entries + self.wiring.folds.cost(), sweep: 3.0 * entries + self.direct.cost(false) }
    }

    /// Gathers the entries and folds in the cells, and then the lines, which must be factorised.
    pub fn assemble(&mut self, system: &System, rhs: &[f64], cells: &[f64], bundles: &[Bundle], weights: &mut [f32]) {
        let CoreWiring { unknowns, ties, slots, folds, .. } = &self.wiring;
        let (first_rhs, first_weight) = (slots.len(), slots.len() + unknowns.len());
        let buffer = self.buffer.as_mut_slice();
        buffer.iter_mut().zip(slots).for_each(|(entry, &slot)| *entry = value_or_zero(system.values, slot));
        for (row, &unknown) in unknowns.iter().enumerate() {
            buffer[first_rhs + row] = rhs[unknown as usize];
            buffer[first_weight + row] = system.weights[unknown as usize];
        }
        folds.apply(system.values, cells, buffer);
        for (tie, entry) in ties.iter().zip(first_rhs - ties.len()..) {
            let (ends, value) = (&bundles[tie.bundle].ends, buffer[entry]);
            for (&target, response) in tie.targets.iter().zip(&ends.from_core[tie.side]) {
                if target != NONE {
                    buffer[target as usize] += value * response.0[tie.lane];
                }
            }
            buffer[first_rhs + tie.row] -= value * ends.from_rhs[tie.side].0[tie.lane];
        }
        weights[self.start..].iter_mut().zip(&buffer[first_weight..]).for_each(|(narrow, &wide)| *narrow = wide as f32);
    }

    /// Updates the core's part of `x`, between the bundles' two passes. Returns the largest change in tolerances,
    /// which is infinite if the core is singular.
    pub fn solve(&mut self, with_rhs: bool, bundles: &mut [Bundle], x: &mut [f32]) -> f32 {
        let CoreWiring { exact, weak, ties, .. } = &self.wiring;
        let (values, rest) = self.buffer.split_at(exact.columns.len());
        let (weak_values, rest) = rest.split_at(weak.columns.len());
        let (tie_values, rest) = rest.split_at(ties.len());
        let (rhs, weights) = rest.split_at(self.solution.len());
        for (row, solution) in self.solution.iter_mut().enumerate() {
            let outflow: f64 = weak.entries(row).map(|(slot, place)| weak_values[slot] * f64::from(x[place])).sum();
            *solution = if with_rhs { rhs[row] - outflow } else { -outflow };
        }
        for (tie, value) in ties.iter().zip(tie_values) {
            self.solution[tie.row] -= value * f64::from(bundles[tie.bundle].ends.from_couplings[tie.side].0[tie.lane]);
        }
        if self.direct.solve(&System { pattern: exact, values, weights }, &mut self.solution).is_err() {
            return f32::INFINITY;
        }
        for tie in ties {
            bundles[tie.bundle].ends.core[tie.side].0[tie.lane] = self.solution[tie.row] as f32;
        }
        let mut change = 0.0;
        for ((old, &new), &weight) in x[self.start..].iter_mut().zip(&self.solution).zip(weights) {
            change = larger(change, (new as f32 - *old) * weight as f32);
            *old = new as f32;
        }
        change
    }
}
