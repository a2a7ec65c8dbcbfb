//! A cache-sized part of a group of like devices, with every array that its kernel works on.

use std::sync::Arc;

use memspice_devices::delay::DelayLine;
use memspice_devices::kernel::{Batch, Kernel, LANES, Pack, Review, Step};
use memspice_devices::number::Real;

use super::charges::Charges;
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
    /// The slots that hold the functions of events.
    pub event_slots: Vec<usize>,
    pub(super) charges: Charges,
    /// What the kernel found at the last converged point.
    pub(super) review: Review,
    pub(super) advances: bool,
    pub(super) settles: bool,
    pub(super) gather: Gather,
    /// A control has converged when it moves less than `share` of itself plus its absolute tolerance.
    pub(super) share: f64,
    pub(super) absolute: Vec<Pack>,
    /// By chunk; empty if all are 1.
    pub(super) multipliers: Vec<Pack>,
    pub(super) to_residual: Scatter,
    pub(super) to_matrix: Scatter,
}

#[derive(Clone)]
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
    pub lines: Vec<DelayLine>,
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
            lines: &mut self.lines,
        }
    }
}

/// Where `column` of `device` is in a flattened array of `columns` columns.
pub(crate) fn place_of(device: usize, column: usize, columns: usize) -> usize {
    (device / LANES * columns + column) * LANES + device % LANES
}

/// The device and column at a place of such an array.
pub(super) fn device_at(place: usize, columns: usize) -> (usize, usize) {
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

/// How much of the devices to compute before they are stamped.
#[derive(Clone, Copy)]
pub(crate) enum Refresh {
    Flows,
    ControlsAndFlows,
}

impl Block {
    /// Forgets what the devices have retained since the last accepted point.
    #[inline(always)]
    pub fn roll_back(&mut self) {
        copy(&self.arrays.kept, &mut self.arrays.trial);
    }

    #[inline(always)]
    pub fn read<R: Real>(&mut self, zero: R, unknowns: &[f64]) {
        self.gather.for_each(
            zero,
            unknowns,
            self.arrays.controls.iter_mut(),
            #[inline(always)]
            |control, fresh| *control = fresh.pack(),
        );
    }

    /// Reads the controls, and returns their largest moves over their tolerances, none of which is below `least`.
    #[inline(always)]
    pub fn follow<R: Real>(&mut self, zero: R, unknowns: &[f64], least: f64) -> R {
        let (mut worst, share) = (zero, zero.lit(self.share));
        let controls = self.arrays.controls.iter_mut().zip(&self.absolute);
        self.gather.for_each(
            zero,
            unknowns,
            controls,
            #[inline(always)]
            |(control, absolute), fresh| {
                let tolerance = fresh.abs().mul_add(share, zero.load(*absolute).max(zero.lit(least)));
                worst = ((fresh - zero.load(*control)).abs() / tolerance).max(worst);
                *control = fresh.pack();
            },
        );
        worst
    }

    #[inline(always)]
    pub fn load<R: Real>(&mut self, zero: R, step: &Step) -> Loaded {
        let provisional = self.kernel.load(step, &mut self.arrays.batch());
        if !self.multipliers.is_empty() {
            self.multiply();
        }
        self.charges.integrate(zero, step.gain, &mut self.arrays.out);
        if provisional { Loaded::Provisional } else { Loaded::Exact }
    }

    #[inline(always)]
    pub fn refresh<R: Real>(&mut self, zero: R, refresh: Refresh, step: &Step, unknowns: &[f64]) -> Loaded {
        if matches!(refresh, Refresh::ControlsAndFlows) {
            self.read(zero, unknowns);
        }
        self.load(zero, step)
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
    pub fn accept<R: Real>(&mut self, zero: R, formula: &Formula, update: &[f64]) -> bool {
        self.charges.accept(zero, formula, &self.gather, update, &self.arrays.out);
        self.keep();
        self.history.accept(zero, formula, &self.arrays.slots, &self.arrays.bases)
    }

    #[inline(always)]
    pub fn keep(&mut self) {
        copy(&self.arrays.trial, &mut self.arrays.kept);
    }

    /// Subtracts from each row the change of the devices' charges that `moves` of the variables cause.
    #[inline(always)]
    pub fn subtract_charge_changes<R: Real>(&mut self, zero: R, moves: &[f64], rows: &mut [f64]) {
        if let Some(changes) = self.charges.changes(zero, &self.gather, moves, &self.arrays.out) {
            self.to_residual.apply(changes.as_flattened(), rows);
        }
    }

    /// Moves the lagged variables' old values by `share` towards their new ones. Returns a device in which the two
    /// differed by more than `tolerance` of their size.
    pub fn catch_up_lagged_variables(&mut self, share: f64, tolerance: f64) -> Option<Culprit> {
        let (shape, mut moving) = (self.kernel.shape(), None);
        for &column in &shape.lagged {
            for device in 0..self.arrays.devices.next_multiple_of(LANES) {
                let place = place_of(device, column, shape.retained);
                let new = self.arrays.trial.as_flattened()[place];
                let old = self.arrays.kept.as_flattened()[place];
                self.arrays.kept.as_flattened_mut()[place] = if share < 1.0 { old + share * (new - old) } else { new };
                if device < self.arrays.devices && (new - old).abs() > tolerance * new.abs().max(old.abs()) + 1e-30 {
                    moving = Some(device);
                }
            }
        }
        moving.map(|device| self.device(device))
    }

    pub fn device(&self, device: usize) -> Culprit {
        Culprit::Device { group: self.group, member: self.first + device.min(self.arrays.devices - 1) }
    }

    pub fn slot_at(&self, place: usize) -> Culprit {
        let (device, slot) = device_at(place, self.kernel.shape().slots.len());
        Culprit::Slot { group: self.group, member: self.first + device.min(self.arrays.devices - 1), slot }
    }

    /// The first flow whose value or slope is not finite.
    pub fn broken_flow(&self) -> Option<Culprit> {
        let shape = self.kernel.shape();
        let (device, column) =
            device_at(self.arrays.out.as_flattened().iter().position(|x| !is_usable(*x))?, shape.results());
        let flow = shape.flow_at(column);
        Some(Culprit::Flow { group: self.group, member: self.first + device.min(self.arrays.devices - 1), flow })
    }

    /// The unknown behind the control that `update` moves most, with that move over its tolerance.
    pub fn most_moved(&self, update: &[f64]) -> Option<(u32, f64)> {
        let moves = self.arrays.controls.as_flattened().iter().enumerate().map(|(place, control)| {
            let [plus, minus] = self.gather.pair(place / LANES, place % LANES);
            let [up, down] = [plus, minus].map(|place| update.get(place as usize).copied().unwrap_or_default());
            let tolerance = self.share * control.abs() + self.absolute.as_flattened()[place];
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

/// Leaves room to add and multiply results without overflow.
const LARGEST_RESULT: f64 = 1e250;

fn is_usable(result: f64) -> bool {
    result.abs() <= LARGEST_RESULT
}

#[inline(always)]
pub(super) fn has_overflowed<R: Real>(zero: R, packs: &[Pack]) -> bool {
    for &pack in packs {
        // Sums of usable results must pass, or no flow could be blamed.
        if (!zero.load(pack).abs().le(zero.lit(1e10 * LARGEST_RESULT))).any() {
            return true;
        }
    }
    false
}
