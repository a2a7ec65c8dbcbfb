//! Newton-Raphson at one point.

use memspice_devices::kernel::{Pack, Phase, Step};
use memspice_devices::number::{Real, Task, dispatch};
use rayon::prelude::*;

use super::assemble::entry;
use super::block::{AllUsable, Block, Loaded};
use super::{STRIPE, System, fold};
use crate::blame::{Cause, Culprit, Trouble};
use crate::larger;

/// A conductance that pulls the difference of two variables towards a value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tie {
    /// Places in the vectors.
    pub ends: [u32; 2],
    pub conductance: f64,
    pub target: f64,
}

/// Smaller systems are solved directly, and need their weights only as rough scales.
const ITERATES_FROM: usize = 100;
/// An unknown beyond this counts as having overflowed.
const LARGEST_VALUE: f64 = 1e150;
/// How often an update that led to an overflow is halved.
const MOST_RETREATS: u32 = 40;

impl System {
    /// [`System::converge_inline`], for callers outside the time loop.
    #[inline(never)]
    pub fn converge(&mut self, step: &mut Step, most_iterations: u32) -> Result<(), Trouble> {
        self.converge_inline(step, most_iterations)
    }

    /// Iterates from the present values until no control moves by more than its tolerance.
    ///
    /// One iteration is enough when the prediction was close, because the update's own error is
    /// of second order and every result is corrected to first order.
    #[inline(always)]
    pub fn converge_inline(&mut self, step: &mut Step, most_iterations: u32) -> Result<(), Trouble> {
        if self.weights.len() >= ITERATES_FROM || self.weighed_for.is_nan() {
            self.weigh();
        }
        self.differentiate(step.gain);
        let (mut last_error, mut damping) = (f64::INFINITY, 1.0_f64);
        let (mut broken, mut was_close) = (None, false);
        step.iteration = 0;
        loop {
            self.iterations += 1;
            let loaded = self.load(step, broken.is_none());
            broken = None;
            if loaded == Loaded::NotFinite {
                let culprit =
                    self.blocks.iter().find_map(Block::broken_flow).unwrap_or_else(|| self.largest_in(&self.residual));
                if step.phase == Phase::Transient || step.iteration + 1 >= most_iterations {
                    return Err(Trouble { cause: Cause::NotFinite, culprit });
                }
                // An operating point starts from 0 V, where a logarithm or a quotient has no value.
                self.blocks.iter_mut().for_each(Block::silence_broken_flows);
                if self.stamp(None, step.gain) == Loaded::NotFinite {
                    return Err(Trouble { cause: Cause::NotFinite, culprit });
                }
                broken = Some(culprit);
            }
            self.solve()
                .map_err(|singular| broken.map_or(singular, |culprit| Trouble { cause: Cause::NotFinite, culprit }))?;
            let Some(whole) = self.apply(step.gain, damping) else {
                return Err(Trouble { cause: Cause::NotFinite, culprit: self.largest_in(&self.update) });
            };
            // A control that is 0 but for rounding would never meet a floor of its own size.
            let leniency = [1.0, 1.0, 1.0, 1.0, 10.0, 100.0].get(step.iteration as usize).copied().unwrap_or(1e3);
            let (values, current) = (self.values.as_flattened(), *step);
            let error = fold(
                self.parallel,
                &mut self.blocks,
                #[inline(always)]
                |block: &mut Block| larger(block.follow(values, leniency) / damping, block.advance(&current)),
                larger,
            );
            let close = error <= 1.0 && whole && loaded == Loaded::Exact;
            // A damped update leaves an error of first order, and a static point can afford to be exact.
            let exact = damping == 1.0 && (step.phase == Phase::Transient || error <= 0.01);
            if close && (exact || was_close) {
                return Ok(());
            }
            was_close |= close;
            step.iteration += 1;
            if step.iteration >= most_iterations {
                return Err(Trouble { cause: Cause::NoConvergence, culprit: self.most_moved() });
            }
            // Shorter updates break the cycles that Newton falls into around a kink.
            let cycling = step.iteration >= 4 && loaded == Loaded::Exact && error > 0.9 * last_error;
            damping = if close {
                1.0
            } else if cycling {
                (0.5 * damping).max(0.125)
            } else {
                (1.5 * damping).min(1.0)
            };
            last_error = error;
        }
    }

    /// Evaluates the devices at the present values, and nothing else.
    pub fn evaluate(&mut self, step: &Step) {
        for block in &mut self.blocks {
            block.read(self.values.as_flattened());
            block.load(step);
        }
    }

    fn trouble(&self, cause: Cause, place: usize) -> Trouble {
        Trouble { cause, culprit: Culprit::Variable(self.numbering.variables[place]) }
    }

    fn largest_in(&self, vector: &[Pack]) -> Culprit {
        let sizes = vector.as_flattened().iter().map(|x| x.abs()).zip(&self.numbering.variables);
        Culprit::Variable(sizes.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |largest| *largest.1))
    }

    fn most_moved(&self) -> Culprit {
        let moves = self.blocks.iter().filter_map(|block| Some((block, block.most_moved(self.update.as_flattened())?)));
        match moves.max_by(|a, b| a.1.1.total_cmp(&b.1.1)) {
            Some((_, (place, size))) if size > 0.0 => Culprit::Variable(self.numbering.variables[place as usize]),
            Some((block, _)) => block.device(0),
            None => Culprit::Variable(0),
        }
    }

    /// Sets the accuracy of iterative solves from the present drive level, so that a small read
    /// is resolved as well as a large write.
    fn weigh(&mut self) {
        let (values, share) = (self.values.as_flattened(), 0.03 * self.options.reltol);
        let level = self.fixed.iter().fold(0.0_f64, |level, fixed| level.max(values[fixed.node as usize].abs()));
        let level = if self.fixed.is_empty() { 0.1 } else { level.clamp(0.01, 1.0) };
        if !(0.7 * level..=1.4 * level).contains(&self.weighed_for) {
            self.weighed_for = level;
            self.weights.fill(1.0 / (share * level));
        }
        for &(place, floor) in &self.unscaled {
            self.weights[place as usize] = 1.0 / (5.0 * share * values[place as usize].abs() + floor);
        }
    }

    /// Builds the matrix and the residual. If a device overflows, it retreats along the last update.
    #[inline(always)]
    fn load(&mut self, step: &Step, may_retreat: bool) -> Loaded {
        let mut loaded = self.stamp(Some((step, step.iteration == 0)), step.gain);
        for _ in 0..MOST_RETREATS {
            if loaded != Loaded::NotFinite || step.iteration == 0 || !may_retreat {
                break;
            }
            let moved = self.values.as_flattened_mut().iter_mut().zip(self.update.as_flattened_mut());
            for (value, update) in moved {
                *update *= 0.5;
                *value -= *update;
            }
            self.differentiate(step.gain);
            loaded = self.stamp(Some((step, true)), step.gain).max(Loaded::Provisional);
        }
        loaded
    }

    /// `evaluation` tells whether to evaluate the devices first, and whether to read their controls before that.
    #[inline(always)]
    fn stamp(&mut self, evaluation: Option<(&Step, bool)>, gain: f64) -> Loaded {
        let (values, unknowns) = (self.values.as_flattened(), self.numbering.unknowns);
        let residual = &mut self.residual.as_flattened_mut()[..unknowns];
        let mut loaded = Loaded::Exact;
        if self.parallel {
            loaded = self.stamp_on_all_threads(evaluation, gain);
        } else {
            self.linear.negated_product(0, values, residual);
            dispatch(LinearMatrix { matrix: &mut self.matrix, parts: &self.parts, gain });
            for block in &mut self.blocks {
                loaded = loaded.max(block.evaluate(evaluation, values));
                block.to_residual.apply(block.arrays.out.as_flattened(), residual);
                block.to_matrix.apply(block.arrays.out.as_flattened(), self.matrix.as_flattened_mut());
            }
        }
        if !self.ties.is_empty() {
            self.stamp_ties();
        }
        if dispatch(AllUsable([&self.matrix, &self.residual])) { loaded } else { Loaded::NotFinite }
    }

    fn stamp_on_all_threads(&mut self, evaluation: Option<(&Step, bool)>, gain: f64) -> Loaded {
        let values = self.values.as_flattened();
        let residual = &mut self.residual.as_flattened_mut()[..self.numbering.unknowns];
        let loaded = fold(true, &mut self.blocks, |block| block.evaluate(evaluation, values), Loaded::max);
        // Each target is summed in the same order as on one thread.
        let (blocks, linear, parts, matrix) = (&self.blocks, &self.linear, &self.parts, &mut self.matrix);
        rayon::join(
            || {
                let stripes = residual.par_chunks_mut(4 * STRIPE).enumerate();
                stripes.for_each(|(k, rows)| linear.negated_product(4 * STRIPE * k, values, rows));
                blocks.iter().for_each(|block| block.to_residual.apply(block.arrays.out.as_flattened(), residual));
            },
            || {
                let stripes = (matrix.par_chunks_mut(4 * STRIPE), parts.par_chunks(4 * STRIPE)).into_par_iter();
                stripes.for_each(|(matrix, parts)| dispatch(LinearMatrix { matrix, parts, gain }));
                let matrix = matrix.as_flattened_mut();
                blocks.iter().for_each(|block| block.to_matrix.apply(block.arrays.out.as_flattened(), matrix));
            },
        );
        loaded
    }

    fn stamp_ties(&mut self) {
        let (values, unknowns) = (self.values.as_flattened(), self.numbering.unknowns as u32);
        for &Tie { ends, conductance, target } in &self.ties {
            let flow = conductance * (values[ends[0] as usize] - values[ends[1] as usize] - target);
            let signed = || ends.into_iter().zip([1.0, -1.0]).filter(|(place, _)| *place < unknowns);
            for (row, sign) in signed() {
                self.residual.as_flattened_mut()[row as usize] -= sign * flow;
                for (column, other) in signed() {
                    if let Some(k) = entry(self.solver.pattern(), row, column) {
                        self.matrix.as_flattened_mut()[k] += sign * other * conductance;
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn solve(&mut self) -> Result<(), Trouble> {
        std::mem::swap(&mut self.residual, &mut self.update);
        let matrix = &self.matrix.as_flattened()[..self.solver.pattern().columns.len()];
        let update = &mut self.update.as_flattened_mut()[..self.numbering.unknowns];
        self.solver
            .solve(matrix, update, &self.weights)
            .map_err(|singular| self.trouble(Cause::Singular, singular.unknown))
    }

    #[inline(always)]
    fn differentiate(&mut self, gain: f64) {
        let (values, rates) = self.values.split_at_mut(self.bases.len());
        let work = |(values, rates, bases): (&mut [Pack], &mut [Pack], &[Pack])| {
            dispatch(Differentiate { values, rates, bases, gain })
        };
        if self.parallel {
            (values.par_chunks_mut(STRIPE), rates.par_chunks_mut(STRIPE), self.bases.par_chunks(STRIPE))
                .into_par_iter()
                .for_each(work);
        } else {
            work((values, rates, &self.bases));
        }
    }

    /// Takes `damping` of the update. Returns whether no voltage's step had to be cut short, or
    /// `None` if the update is not finite.
    #[inline(always)]
    fn apply(&mut self, gain: f64, damping: f64) -> Option<bool> {
        let (values, rates) = self.values.split_at_mut(self.bases.len());
        let work = |values: &mut [Pack], rates: &mut [Pack], bases: &[Pack], update: &mut [Pack], strides: &[Pack]| {
            dispatch(Apply { result: Differentiate { values, rates, bases, gain }, update, strides, damping })
        };
        if !self.parallel {
            return work(values, rates, &self.bases, &mut self.update, &self.strides);
        }
        let written = (values.par_chunks_mut(STRIPE), rates.par_chunks_mut(STRIPE), self.update.par_chunks_mut(STRIPE));
        let stripes = (written, self.bases.par_chunks(STRIPE), self.strides.par_chunks(STRIPE)).into_par_iter();
        stripes
            .map(|((values, rates, update), bases, strides)| work(values, rates, bases, update, strides))
            .reduce(|| Some(true), Option::min)
    }
}

struct LinearMatrix<'a> {
    matrix: &'a mut [Pack],
    parts: &'a [[Pack; 2]],
    gain: f64,
}

impl Task for LinearMatrix<'_> {
    type Output = ();
    #[inline(always)]
    fn run<R: Real>(self, zero: R) {
        for (entries, [conductance, capacitance]) in self.matrix.iter_mut().zip(self.parts) {
            *entries = zero.load(*capacitance).mul_add(zero.lit(self.gain), zero.load(*conductance)).pack();
        }
    }
}

struct Differentiate<'a> {
    values: &'a mut [Pack],
    rates: &'a mut [Pack],
    bases: &'a [Pack],
    gain: f64,
}

impl Task for Differentiate<'_> {
    type Output = ();
    #[inline(always)]
    fn run<R: Real>(self, zero: R) {
        for ((rate, value), base) in self.rates.iter_mut().zip(self.values).zip(self.bases) {
            *rate = ((zero.load(*value) - zero.load(*base)) * self.gain).pack();
        }
    }
}

struct Apply<'a> {
    result: Differentiate<'a>,
    update: &'a mut [Pack],
    strides: &'a [Pack],
    damping: f64,
}

impl Task for Apply<'_> {
    type Output = Option<bool>;
    #[inline(always)]
    fn run<R: Real>(self, zero: R) -> Option<bool> {
        let Differentiate { values, rates, bases, gain } = self.result;
        let count = values.len();
        let (rates, bases, update, strides) =
            (&mut rates[..count], &bases[..count], &mut self.update[..count], &self.strides[..count]);
        let (mut finite, mut cut) = (zero.le(zero), zero.lt(zero));
        for k in 0..count {
            let (value, wanted) = (zero.load(values[k]), zero.load(update[k]) * self.damping);
            let stride = zero.load(strides[k]).max(value.abs());
            finite = finite & (value + wanted).abs().le(zero.lit(LARGEST_VALUE));
            cut = cut | wanted.abs().gt(stride);
            let taken = wanted.clamp(-stride, stride);
            (update[k], values[k]) = (taken.pack(), (value + taken).pack());
            rates[k] = ((value + taken - zero.load(bases[k])) * gain).pack();
        }
        if (!finite).any() { None } else { Some(!cut.any()) }
    }
}
