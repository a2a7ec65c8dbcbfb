//! A cache-sized part of a group of like devices, with every array that its kernel works on.

use std::sync::Arc;

use memspice_devices::kernel::{Batch, Kernel, LANES, Pack, Review, Step};
use memspice_devices::number::{Real, Task, dispatch};

use super::formula::Formula;
use super::history::History;
use super::indexed::{Gather, Scatter};
use crate::blame::Culprit;

/// Devices in a block.
pub(crate) const BLOCK: usize = 256;

pub(crate) struct Block {
    pub kernel: Arc<dyn Kernel>,
    pub group: usize,
    /// The group's member that is this block's first device.
    pub first: usize,
    pub arrays: Arrays,
    pub history: History,
    /// What the kernel found at the last converged point.
    pub(super) review: Review,
    pub(super) advances: bool,
    pub(super) settles: bool,
    pub(super) gather: Gather,
    /// A control has converged when it moves less than `share` of itself plus its column's floor.
    pub(super) share: f64,
    pub(super) floors: Vec<f64>,
    /// By chunk; empty if all are 1.
    pub(super) multipliers: Vec<Pack>,
    pub(super) to_residual: Scatter,
    pub(super) to_matrix: Scatter,
}

pub(crate) struct Arrays {
    pub devices: usize,
    pub constants: Arc<[Pack]>,
    pub constants_at: Vec<u32>,
    pub controls: Vec<Pack>,
    pub out: Vec<Pack>,
    pub slots: Vec<Pack>,
    pub bases: Vec<Pack>,
    pub kept: Vec<Pack>,
    pub trial: Vec<Pack>,
    pub scratch: Vec<Pack>,
}

impl Arrays {
    #[inline]
    pub fn batch(&mut self) -> Batch<'_> {
        Batch {
            devices: self.devices,
            constants: &self.constants,
            constants_at: &self.constants_at,
            controls: &self.controls,
            out: &mut self.out,
            slots: &mut self.slots,
            bases: &self.bases,
            kept: &self.kept,
            trial: &mut self.trial,
            scratch: &mut self.scratch,
        }
    }
}

/// Where `column` of `device` is in a flattened array of `columns` columns.
pub(crate) fn place_of(device: usize, column: usize, columns: usize) -> usize {
    (device / LANES * columns + column) * LANES + device % LANES
}

/// The device and column at a place of such an array.
fn device_at(place: usize, columns: usize) -> (usize, usize) {
    (place / LANES / columns * LANES + place % LANES, place / LANES % columns)
}

/// What came of evaluating devices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Loaded {
    #[default]
    Exact,
    Provisional,
    NotFinite,
}

impl Block {
    /// Rolls back to the last accepted point, and predicts the slots from there.
    #[inline(always)]
    pub fn predict(&mut self, formula: &Formula) {
        self.history.predict(formula, &mut self.arrays.slots, &mut self.arrays.bases);
        copy(&self.arrays.kept, &mut self.arrays.trial);
    }

    #[inline(always)]
    pub fn read(&mut self, unknowns: &[f64]) {
        for (control, fresh) in self.arrays.controls.iter_mut().zip(self.gather.differences(unknowns)) {
            *control = fresh;
        }
    }

    /// Reads the controls, and returns their largest move over its tolerance. `leniency` raises
    /// the floors that are near rounding.
    #[inline(always)]
    pub fn follow(&mut self, unknowns: &[f64], leniency: f64) -> f64 {
        dispatch(Read { block: self, unknowns, leniency })
    }

    #[inline(always)]
    pub fn load(&mut self, step: &Step) -> Loaded {
        let provisional = self.kernel.load(step, &mut self.arrays.batch());
        if !self.multipliers.is_empty() {
            self.multiply();
        }
        if provisional { Loaded::Provisional } else { Loaded::Exact }
    }

    /// `evaluation` holds the step, and whether the controls must be read first.
    #[inline(always)]
    pub fn evaluate(&mut self, evaluation: Option<(&Step, bool)>, unknowns: &[f64]) -> Loaded {
        let Some((step, reads)) = evaluation else { return Loaded::Exact };
        if reads {
            self.read(unknowns);
        }
        self.load(step)
    }

    fn multiply(&mut self) {
        let columns = self.arrays.out.len() / self.multipliers.len();
        for (k, pack) in self.arrays.out.iter_mut().enumerate() {
            *pack = std::array::from_fn(|lane| pack[lane] * self.multipliers[k / columns][lane]);
        }
    }

    #[inline(always)]
    pub fn advance(&mut self, step: &Step) -> f64 {
        if self.advances { self.kernel.advance(step, &mut self.arrays.batch()) } else { 0.0 }
    }

    #[inline]
    pub fn settle(&mut self, step: &Step) {
        if self.settles {
            self.review = Review::default();
            self.kernel.settle(step, &mut self.arrays.batch(), &mut self.review);
        }
    }

    #[inline(always)]
    pub fn accept(&mut self, formula: &Formula) {
        self.history.accept(formula, &self.arrays.slots, &self.arrays.bases);
        self.keep();
    }

    #[inline(always)]
    pub fn keep(&mut self) {
        copy(&self.arrays.trial, &mut self.arrays.kept);
    }

    pub fn device(&self, device: usize) -> Culprit {
        Culprit::Device { group: self.group, member: self.first + device.min(self.arrays.devices - 1) }
    }

    pub fn slot_at(&self, place: usize) -> Culprit {
        let (device, slot) = device_at(place, self.kernel.shape().slots.len());
        Culprit::Slot { group: self.group, member: self.first + device.min(self.arrays.devices - 1), slot }
    }

    /// Makes the flows that have no value 0, so that the rest of the circuit can move their controls.
    pub fn silence_broken_flows(&mut self) {
        self.arrays.out.as_flattened_mut().iter_mut().filter(|x| !is_usable(**x)).for_each(|x| *x = 0.0);
    }

    /// The first flow whose value or slope is not finite.
    pub fn broken_flow(&self) -> Option<Culprit> {
        let shape = self.kernel.shape();
        let (device, column) =
            device_at(self.arrays.out.as_flattened().iter().position(|x| !is_usable(*x))?, shape.results());
        let flow = column.checked_sub(shape.flows.len()).map_or(column, |slope| shape.slopes[slope].flow);
        Some(Culprit::Flow { group: self.group, member: self.first + device.min(self.arrays.devices - 1), flow })
    }

    /// The unknown behind the control that `update` moves most, with that move over its tolerance.
    pub fn most_moved(&self, update: &[f64]) -> Option<(u32, f64)> {
        let moves = self.arrays.controls.as_flattened().iter().enumerate().map(|(place, control)| {
            let [plus, minus] = self.gather.pair(place / LANES, place % LANES);
            let (up, down) = (update[plus as usize], update[minus as usize]);
            let tolerance = self.share * control.abs() + self.floors[place / LANES % self.floors.len()];
            (if up.abs() >= down.abs() { plus } else { minus }, (up - down).abs() / tolerance)
        });
        moves.max_by(|a, b| a.1.total_cmp(&b.1))
    }
}

/// A small circuit has a pack or two, for which a call to `memcpy` costs more than the copy.
#[inline]
fn copy(from: &[Pack], to: &mut [Pack]) {
    match (from, to) {
        ([], _) => {}
        ([a], [b]) => *b = *a,
        ([a, c], [b, d]) => (*b, *d) = (*a, *c),
        (from, to) => to.copy_from_slice(from),
    }
}

struct Read<'a> {
    block: &'a mut Block,
    unknowns: &'a [f64],
    leniency: f64,
}

impl Task for Read<'_> {
    type Output = f64;
    #[inline(always)]
    fn run<R: Real>(self, zero: R) -> f64 {
        let Block { gather, arrays, floors, share, .. } = self.block;
        let (mut worst, mut column) = (zero, 0);
        for (control, fresh) in arrays.controls.iter_mut().zip(gather.differences(self.unknowns)) {
            let value = zero.load(fresh);
            let tolerance = value.abs().mul_add(
                zero.lit(*share),
                zero.lit(floors[column]).max(zero.lit(floors[column] * self.leniency).min(zero.lit(1e-9))),
            );
            worst = ((value - zero.load(*control)).abs() / tolerance).max(worst);
            *control = fresh;
            column = if column + 1 == floors.len() { 0 } else { column + 1 };
        }
        worst.greatest()
    }
}

/// Leaves room to add and multiply results without overflow.
const LARGEST_RESULT: f64 = 1e250;

fn is_usable(result: f64) -> bool {
    result.abs() <= LARGEST_RESULT
}

/// Whether no entry of the arrays has overflowed.
pub(super) struct AllUsable<'a>(pub [&'a [Pack]; 2]);

impl Task for AllUsable<'_> {
    type Output = bool;
    #[inline(always)]
    fn run<R: Real>(self, zero: R) -> bool {
        let mut usable = zero.le(zero);
        for packs in self.0 {
            for &pack in packs {
                // Sums of usable results must pass, or no flow could be blamed.
                usable = usable & zero.load(pack).abs().le(zero.lit(1e10 * LARGEST_RESULT));
            }
        }
        !(!usable).any()
    }
}
