//! Eight lines, factorised and solved side by side.
//!
//! The factorisation and the right-hand side's forward pass cancel heavily on a floating line, so they run in
//! double precision. Their results are ratios of like quantities, and are kept in single precision.

use super::Cost;
use super::folds::Layer;
use super::gather::{Isa, vectorised};
use super::lanes::{Doubles, Indices, LANES, Lanes, Peak, Singles, larger};
use super::parallel::Part;
use crate::direct::System;
use crate::pattern::NONE;

/// The rows of the buffer in which one position is assembled. Its weak couplings follow.
pub(super) mod field {
    pub const WEIGHT: usize = 0;
    pub const RHS: usize = 1;
    pub const LOWER: usize = 2;
    pub const DIAGONAL: usize = 3;
    pub const UPPER: usize = 4;
    pub const COUPLINGS: usize = 5;
}

/// Where the entries of one position of each line are. `NONE` marks what a line does not have.
pub(super) struct Position {
    pub unknowns: Indices,
    pub lower: Indices,
    pub diagonal: Indices,
    pub upper: Indices,
}

/// Consecutive positions with the same number of weak couplings, and the same folds.
pub(super) struct Stretch {
    pub positions: usize,
    pub couplings: usize,
    pub layers: Vec<Layer>,
}

/// The structure of a bundle.
#[derive(Default)]
pub(super) struct Wiring {
    pub positions: Vec<Position>,
    pub stretches: Vec<Stretch>,
    pub coupling_slots: Vec<Indices>,
    /// The place in the solution that each coupling multiplies.
    pub coupling_places: Vec<Indices>,
    pub layer_sources: Vec<Indices>,
    /// Whether any line meets the core before its first position, and after its last.
    pub tied: [bool; 2],
}

/// The first and last unknowns of each line, as the core needs them.
#[derive(Default)]
pub(super) struct Ends {
    /// What the right-hand side gives.
    pub from_rhs: [Doubles; 2],
    /// What the weak couplings give.
    pub from_couplings: [Singles; 2],
    /// What a unit value of the core unknown before, and after, the line gives.
    pub from_core: [[Doubles; 2]; 2],
    /// The values of those core unknowns, which the core sets.
    pub core: [Singles; 2],
}

/// What a factorisation saw.
#[derive(Clone, Copy, Default)]
pub(super) struct Survey {
    /// The largest entry of U. It is at most 1 unless conductances are negative.
    pub growth: f32,
    pub largest_weight: f32,
}

impl Survey {
    pub fn merge(self, other: Self) -> Self {
        Self {
            growth: larger(self.growth, other.growth),
            largest_weight: larger(self.largest_weight, other.largest_weight),
        }
    }
}

pub(super) struct Bundle {
    wiring: Wiring,
    /// The first vector of the solution that the bundle owns.
    start: usize,
    /// One more than the largest of the coupling places.
    reach: usize,
    buffer: Vec<Doubles>,
    // These four are divided by their row's pivot.
    lower: Vec<Singles>,
    upper: Vec<Singles>,
    couplings: Vec<Singles>,
    reduced_rhs: Vec<Singles>,
    pub ends: Ends,
}

impl Part for Bundle {
    fn extent(&self) -> usize {
        self.lower.len()
    }
}

impl Bundle {
    pub fn new(wiring: Wiring, start: usize) -> Self {
        let zeros = vec![Singles::default(); wiring.positions.len()];
        let widest = wiring.stretches.iter().map(|stretch| stretch.couplings).max().unwrap_or(0);
        Self {
            start,
            reach: Lanes::flatten(&wiring.coupling_places).iter().max().map_or(0, |&place| place as usize + 1),
            buffer: vec![Doubles::default(); field::COUPLINGS + widest],
            lower: zeros.clone(),
            upper: zeros.clone(),
            couplings: vec![Singles::default(); wiring.coupling_slots.len()],
            reduced_rhs: zeros,
            ends: Ends::default(),
            wiring,
        }
    }

    pub fn cost(&self) -> Cost {
        let (positions, couplings) = (self.lower.len() as f64, self.couplings.len() as f64);
        let folds = self
            .wiring
            .stretches
            .iter()
            .map(|stretch| stretch.positions as f64 * stretch.layers.iter().map(Layer::cost).sum::<f64>());
        Cost {
            once: 70.0 * positions + 12.0 * couplings + folds.sum::<f64>(),
            sweep: 20.0 * positions + 10.0 * couplings,
        }
    }

    /// Gathers the lines' entries, folds the cells in, factorises, and reduces the right-hand side.
    pub fn factor(&mut self, system: &System, rhs: &[f64], cells: &[f64], weights: &mut [Singles]) -> Survey {
        vectorised(
            #[inline(always)]
            |isa| self.factor_lines(isa, system, rhs, cells, weights),
        )
    }

    #[inline(always)]
    fn factor_lines(
        &mut self,
        isa: Isa,
        system: &System,
        rhs: &[f64],
        cells: &[f64],
        weights: &mut [Singles],
    ) -> Survey {
        let (values, wiring, buffer) = (system.values, &self.wiring, self.buffer.as_mut_slice());
        let (zero, one) = (Doubles::default(), Doubles::splat(1.0));
        let (mut upper, mut reduced) = (zero, zero);
        // How the core unknown before the line reaches a position, and how that position reaches the first.
        let (mut onward, mut backward, mut first_from_rhs, mut first_from_core) = (one, one, zero, zero);
        let (mut growth, mut largest_weight) = (Peak::default(), Peak::default());
        let (mut index, mut coupling, mut sources) = (0, 0, wiring.layer_sources.as_slice());
        for stretch in &wiring.stretches {
            for position in &wiring.positions[index..][..stretch.positions] {
                let slots = &wiring.coupling_slots[coupling..][..stretch.couplings];
                let (own, weak) = buffer.split_first_chunk_mut::<{ field::COUPLINGS }>().expect("room for the fields");
                own[field::WEIGHT] = isa.gather(system.weights, &position.unknowns, 0.0);
                own[field::RHS] = isa.gather(rhs, &position.unknowns, 0.0);
                own[field::LOWER] = isa.gather(values, &position.lower, 0.0);
                own[field::DIAGONAL] = isa.gather(values, &position.diagonal, 1.0);
                own[field::UPPER] = isa.gather(values, &position.upper, 0.0);
                for (entry, slots) in weak.iter_mut().zip(slots) {
                    if slots.0 == [NONE; LANES] {
                        *entry = zero;
                    } else {
                        *entry = isa.gather(values, slots, 0.0);
                    }
                }
                for layer in &stretch.layers {
                    layer.apply(isa, sources, values, cells, buffer);
                    sources = &sources[layer.sources()..];
                }

                let inverse = one / (buffer[field::DIAGONAL] - buffer[field::LOWER] * upper);
                let lower = buffer[field::LOWER] * inverse;
                upper = buffer[field::UPPER] * inverse;
                reduced = buffer[field::RHS] * inverse - lower * reduced;
                (self.lower[index], self.upper[index]) = (lower.narrow(), upper.narrow());
                (self.reduced_rhs[index], weights[index]) = (reduced.narrow(), buffer[field::WEIGHT].narrow());
                growth.note(upper.narrow());
                largest_weight.note(weights[index]);
                let scaled = &mut self.couplings[coupling..][..stretch.couplings];
                for (scaled, &entry) in scaled.iter_mut().zip(&buffer[field::COUPLINGS..]) {
                    *scaled = (entry * inverse).narrow();
                }
                if wiring.tied[0] {
                    onward = zero - lower * onward;
                    first_from_rhs = first_from_rhs + backward * reduced;
                    first_from_core = first_from_core + backward * onward;
                    backward = zero - upper * backward;
                }
                index += 1;
                coupling += stretch.couplings;
            }
        }
        self.ends.from_rhs = [first_from_rhs, reduced];
        self.ends.from_core = [[first_from_core, backward], [onward, zero - upper]];
        Survey { growth: growth.value(), largest_weight: largest_weight.value() }
    }

    /// The forward pass over the currents that `x` sends through the weak couplings. No `x` stands for zeros.
    pub fn forward(&mut self, x: Option<&[Singles]>, reduced: &mut [Singles]) {
        let Some(x) = x.map(Singles::flatten) else {
            reduced.fill(Singles::default());
            self.ends.from_couplings = Default::default();
            return;
        };
        assert!(x.len() >= self.reach);
        vectorised(
            #[inline(always)]
            |_| {
                let mut carried = Singles::default();
                let mut couplings = self.couplings.iter().zip(&self.wiring.coupling_places);
                let mut positions = reduced.iter_mut().zip(&self.lower);
                for stretch in &self.wiring.stretches {
                    for (reduced, &lower) in positions.by_ref().take(stretch.positions) {
                        let mut inflow = Singles::default();
                        for (&coupling, places) in couplings.by_ref().take(stretch.couplings) {
                            // SAFETY: every place is below `reach`, which was checked against the length of `x`.
                            let others = Lanes::from_fn(|lane| unsafe { *x.get_unchecked(places.0[lane] as usize) });
                            inflow = inflow - coupling * others;
                        }
                        carried = inflow - lower * carried;
                        *reduced = carried;
                    }
                }
                self.ends.from_couplings[1] = carried;
                if self.wiring.tied[0] {
                    let mut first = Singles::default();
                    for (&reduced, &upper) in reduced.iter().zip(&self.upper).rev() {
                        first = reduced - upper * first;
                    }
                    self.ends.from_couplings[0] = first;
                }
            },
        );
    }

    /// Adds to the forward pass what the core unknowns before the lines give.
    pub fn forward_from_core(&self, reduced: &mut [Singles]) {
        if self.wiring.tied[0] {
            let mut carried = self.ends.core[0];
            for (reduced, &lower) in reduced.iter_mut().zip(&self.lower) {
                carried = Singles::default() - lower * carried;
                *reduced = *reduced + carried;
            }
        }
    }

    /// The backward pass, which overwrites the bundle's part of the solution, with or without the right-hand side.
    /// Returns the largest change, in tolerances.
    pub fn backward(&self, with_rhs: bool, reduced: &[Singles], weights: &[Singles], x: &mut [Singles]) -> f32 {
        let length = x.len();
        let (reduced, weights) = (&reduced[self.start..][..length], &weights[self.start..][..length]);
        let (upper, reduced_rhs) = (&self.upper[..length], &self.reduced_rhs[..length]);
        vectorised(
            #[inline(always)]
            |_| {
                let mut change = Peak::default();
                let mut carried = self.ends.core[1];
                for index in (0..length).rev() {
                    let known = if with_rhs { reduced[index] + reduced_rhs[index] } else { reduced[index] };
                    carried = known - upper[index] * carried;
                    change.note((carried - x[index]) * weights[index]);
                    x[index] = carried;
                }
                change.value()
            },
        )
    }
}
