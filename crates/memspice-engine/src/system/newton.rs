//! Newton-Raphson at one point.

use memspice_devices::kernel::{Pack, Step};
use memspice_devices::number::{Portable, Real, Task, dispatch};
use rayon::prelude::*;

use super::block::{Block, Loaded, Refresh};
use super::{STRIPE, System, apart, fold};
use crate::blame::{Cause, Culprit, Trouble};

/// Smaller systems are solved directly, and need their weights only as rough scales.
const ITERATES_FROM: usize = 100;
/// An unknown beyond this counts as having overflowed.
const LARGEST_VALUE: f64 = 1e150;
/// From this iteration on, Newton may be cycling, or chasing a control that is 0 but for this much rounding.
const SLOW: u32 = 4;
const ROUNDING: f64 = 1e-12;
/// In shares of the tolerance: an update that needs no confirming, and one that confirms the update before it.
const NEGLIGIBLE: f64 = 1e-6;
const CONFIRMED: f64 = 0.01;
/// On a kink, or in rounding noise, the updates get no smaller.
const MOST_CONFIRMATIONS: u32 = 5;

/// The share of each Newton update that is taken.
///
/// Around a kink, or between the rails of an amplifier, Newton leaps to and fro for ever. Halving the updates each
/// time that they turn makes it a bisection, which finds even a very narrow linear range.
#[derive(Clone, Copy)]
struct Damping {
    share: f64,
    /// The size of the last undamped update, in tolerances.
    last_error: f64,
    /// The updates since one turned.
    unturned: u32,
    /// The length of the last damped update, and how much of the one that overshot is not yet retraced.
    last_move: f64,
    bracket: f64,
}

impl Damping {
    const NONE: Self = Self { share: 1.0, last_error: f64::INFINITY, unturned: 0, last_move: 0.0, bracket: 0.0 };

    fn adapt(&mut self, error: f64, reverses: bool) {
        let gains = error <= 1.0 || self.share == 1.0 && error < 0.5 * self.last_error;
        self.unturned = if reverses { 0 } else { self.unturned + 1 };
        let bracket = if reverses { self.last_move } else { self.bracket };
        self.last_move = self.share * error;
        self.bracket = bracket - self.last_move;
        // Updates grow again only once they have passed where the solution seemed to lie.
        let factor = match self.unturned {
            0 => 0.5,
            3.. if bracket < 0.0 => 2.0,
            _ => 1.0,
        };
        // An update that is small beside the damped ones has found the linear range.
        let is_found = error < self.share * self.last_error;
        self.share = if gains || is_found && self.share < 0.5 { 1.0 } else { (factor * self.share).min(1.0) };
        self.last_error = error;
    }
}

impl System {
    /// [`System::converge_inline`], for callers outside the time loop.
    #[inline(never)]
    pub fn converge(&mut self, step: &mut Step, most_iterations: u32) -> Result<(), Trouble> {
        dispatch(Converge(self, step, most_iterations))
    }

    /// Iterates from the present values until no control moves by more than its tolerance.
    ///
    /// One iteration is enough when the prediction was close, because the update's own error is of second order and
    /// every result is corrected to first order. If `confirms`, further ones must show that this was so,
    /// and the result says whether it was.
    #[inline(always)]
    pub fn converge_inline<R: Real>(
        &mut self,
        zero: R,
        step: &mut Step,
        most_iterations: u32,
        confirms: bool,
    ) -> Result<bool, Trouble> {
        if self.numbering.unknowns >= ITERATES_FROM || self.weights.as_slice().first() == Some(&0.0) {
            self.weights.update(self.values.as_flattened(), self.options.reltol);
        }
        self.differentiate(zero, step.gain);
        let (mut damping, mut close_iterations) = (Damping::NONE, 0);
        let first_enough = if confirms || self.has_amplifiers { NEGLIGIBLE } else { 1.0 };
        step.iteration = 0;
        loop {
            self.iterations += 1;
            let refresh = if step.iteration == 0 { Refresh::ControlsAndFlows } else { Refresh::Flows };
            let loaded = self.stamp(zero, refresh, step);
            if loaded == Loaded::NotFinite {
                return Err(self.overflow());
            }
            self.solve()?;
            let Some(whole) = self.apply(zero, step.gain, damping.share) else {
                return Err(Trouble { cause: Cause::NotFinite, culprit: self.largest_in(&self.update) });
            };
            let least = if step.iteration < SLOW { 0.0 } else { ROUNDING };
            let (values, current, per_damping) = (self.values.as_flattened(), &*step, damping.share.recip());
            let errors = fold(
                zero,
                self.parallel,
                &mut self.blocks,
                (zero, R::max),
                #[inline(always)]
                move |block| (block.follow(zero, values, least) * per_damping).max(zero.lit(block.advance(current))),
            );
            let error = errors.greatest();
            let close = error <= 1.0 && whole && loaded == Loaded::Exact;
            // A damped update leaves an error of first order.
            let enough = if close_iterations > 0 { CONFIRMED } else { first_enough * damping.share.floor() };
            // A latch that each iteration sets and resets has not converged, however little that moves the circuit.
            let has_stalled =
                close_iterations >= MOST_CONFIRMATIONS && !(self.has_latches && error > 0.5 * damping.last_error);
            if close && (error <= enough || has_stalled) {
                return Ok(close_iterations <= 1);
            }
            close_iterations += u32::from(close);
            step.iteration += 1;
            if step.iteration >= most_iterations {
                return Err(Trouble { cause: Cause::NoConvergence, culprit: self.most_moved() });
            }
            if step.iteration + 1 >= SLOW {
                let reverses = self.update_reverses() && step.iteration >= SLOW && loaded == Loaded::Exact;
                damping.adapt(error, reverses);
            }
        }
    }

    /// Whether the last update points against the one before it.
    #[inline(never)]
    fn update_reverses(&mut self) -> bool {
        let pairs = self.update.as_flattened().iter().zip(self.earlier_update.as_flattened());
        let product: f64 = pairs.zip(self.weights.as_slice()).map(|((a, b), weight)| (a * weight) * (b * weight)).sum();
        self.earlier_update.copy_from_slice(&self.update);
        product < 0.0
    }

    /// Evaluates the devices at the present values, and nothing else.
    pub fn evaluate(&mut self, step: &Step) {
        self.update.fill(Pack::default());
        for block in &mut self.blocks {
            block.read(Portable::ZERO, self.values.as_flattened());
            // Junction limiting takes a voltage to its value in stages.
            (0..100).find(|_| block.load(Portable::ZERO, step) == Loaded::Exact);
        }
    }

    /// Sums the matrix and the residual at the present values, and solves nothing.
    pub fn stamp_again(&mut self, step: &Step) {
        dispatch(Restamp(self, &Step { iteration: 0, ..*step }));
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

    #[cold]
    fn overflow(&self) -> Trouble {
        let flow = self.blocks.iter().find_map(Block::broken_flow);
        Trouble { cause: Cause::NotFinite, culprit: flow.unwrap_or_else(|| self.largest_in(&self.residual)) }
    }

    #[inline(always)]
    fn solve(&mut self) -> Result<(), Trouble> {
        std::mem::swap(&mut self.residual, &mut self.update);
        let matrix = &self.matrix.as_flattened()[..self.solver.pattern().columns.len()];
        let update = &mut self.update.as_flattened_mut()[..self.numbering.unknowns];
        self.solver
            .solve(matrix, update, self.weights.as_slice())
            .map_err(|singular| self.trouble(Cause::Singular, singular.unknown))
    }

    #[inline(always)]
    fn differentiate<R: Real>(&mut self, zero: R, gain: f64) {
        let (values, rates) = self.values.split_at_mut(self.bases.len());
        if !self.parallel {
            return differentiate(zero, rates, values, &self.bases, gain);
        }
        let stripes = (rates.par_chunks_mut(STRIPE), values.par_chunks(STRIPE), self.bases.par_chunks(STRIPE));
        let work = move |(rates, values, bases)| {
            zero.within(
                #[inline(always)]
                || differentiate(zero, rates, values, bases, gain),
            )
        };
        apart(move || stripes.into_par_iter().for_each(work));
    }

    /// Takes `damping` of the update. Returns whether no voltage's step had to be cut short, or
    /// `None` if the update is not finite.
    #[inline(always)]
    fn apply<R: Real>(&mut self, zero: R, gain: f64, damping: f64) -> Option<bool> {
        let (values, rates) = self.values.split_at_mut(self.bases.len());
        if !self.parallel {
            return apply(zero, (values, rates, &mut self.update), (&self.bases, &self.strides), gain, damping);
        }
        let written = (values.par_chunks_mut(STRIPE), rates.par_chunks_mut(STRIPE), self.update.par_chunks_mut(STRIPE));
        let stripes = (written, (self.bases.par_chunks(STRIPE), self.strides.par_chunks(STRIPE)));
        let work = move |(written, read)| {
            zero.within(
                #[inline(always)]
                || apply(zero, written, read, gain, damping),
            )
        };
        apart(move || stripes.into_par_iter().map(work).reduce(|| Some(true), Option::min))
    }
}

#[inline(always)]
fn differentiate<R: Real>(zero: R, rates: &mut [Pack], values: &[Pack], bases: &[Pack], gain: f64) {
    for ((rate, value), base) in rates.iter_mut().zip(values).zip(bases) {
        *rate = ((zero.load(*value) - zero.load(*base)) * gain).pack();
    }
}

#[inline(always)]
fn apply<R: Real>(
    zero: R,
    (values, rates, update): (&mut [Pack], &mut [Pack], &mut [Pack]),
    (bases, strides): (&[Pack], &[Pack]),
    gain: f64,
    damping: f64,
) -> Option<bool> {
    let count = strides.len();
    let (values, rates, bases, update) =
        (&mut values[..count], &mut rates[..count], &bases[..count], &mut update[..count]);
    let (mut finite, mut cut) = (zero.le(zero), zero.lt(zero));
    for k in 0..count {
        let (value, wanted) = (zero.load(values[k]), zero.load(update[k]) * damping);
        let stride = zero.load(strides[k]).max(value.abs());
        finite = finite & (value + wanted).abs().le(zero.lit(LARGEST_VALUE));
        cut = cut | wanted.abs().gt(stride);
        let taken = wanted.clamp(-stride, stride);
        (update[k], values[k]) = (taken.pack(), (value + taken).pack());
        rates[k] = ((value + taken - zero.load(bases[k])) * gain).pack();
    }
    if (!finite).any() { None } else { Some(!cut.any()) }
}

struct Converge<'a>(&'a mut System, &'a mut Step, u32);

impl Task for Converge<'_> {
    type Output = Result<(), Trouble>;
    #[inline(always)]
    fn run<R: Real>(self, zero: R) -> Self::Output {
        self.0.converge_inline(zero, self.1, self.2, true).map(drop)
    }
}

struct Restamp<'a>(&'a mut System, &'a Step);

impl Task for Restamp<'_> {
    type Output = Loaded;
    #[inline(always)]
    fn run<R: Real>(self, zero: R) -> Loaded {
        let Self(system, step) = self;
        system.differentiate(zero, step.gain);
        system.stamp(zero, Refresh::ControlsAndFlows, step)
    }
}

#[cfg(test)]
mod tests {
    use super::Damping;

    /// The iterations that solve `x = limit(gain * (0.3 - x), -1, 1)`, a follower, from a rail.
    fn iterations(gain: f64) -> usize {
        let (mut damping, mut x, mut last_update) = (Damping::NONE, 1.0_f64, 0.0);
        let converges = |_: &usize| {
            let output = gain * (0.3 - x);
            let update = (output.clamp(-1.0, 1.0) - x) / if output.abs() < 1.0 { 1.0 + gain } else { 1.0 };
            x += damping.share * update;
            damping.adapt(update.abs() / 1e-12, update * std::mem::replace(&mut last_update, update) < 0.0);
            update.abs() < 1e-12
        };
        (1..1000).find(converges).unwrap()
    }

    #[test]
    fn damping_finds_the_linear_range_of_an_amplifier() {
        assert!(iterations(0.5) <= 2 && iterations(1e6) <= 64, "{}", iterations(1e6));
    }
}
