//! The circuit's equations, f(x, t) + dq(x)/dt = 0, in the form that the time loop needs.
//!
//! Nothing here allocates, hashes or looks up a name once [`System::new`] has returned.

mod admittance;
mod assemble;
pub(crate) mod block;
mod budget;
mod charges;
mod formula;
pub(crate) mod history;
mod indexed;
mod newton;
mod small_signal;
mod snapshot;
pub(crate) mod stability;
mod stamp;
mod tolerance;
mod truncation;
mod weights;

use memspice_devices::kernel::{LANES, Pack, Review, Step};
use memspice_devices::number::{Portable, Real};
use memspice_linalg::Solver;
use memspice_netlist::circuit::Options;
use rayon::prelude::*;

pub(crate) use formula::Formula;
pub(crate) use small_signal::SmallSignal;
pub(crate) use snapshot::SystemState;
pub(crate) use stamp::Tie;

use crate::Stats;
use crate::blame::Culprit;
use crate::drive::Drive;
use crate::plan::{Fixed, Member, Variable};
use block::{BLOCK, Block};
use history::History;
use indexed::Rows;
use weights::Weights;

/// Packs of variables that one thread takes at a time.
const STRIPE: usize = 512;
/// With fewer unknowns, waking a thread costs more than it gains.
const PARALLEL_FROM: usize = 20_000;

/// The place of each variable in the vectors: the unknowns, then ground and whatever else is given.
pub(crate) struct Numbering {
    pub unknowns: usize,
    /// The length of a vector, in whole packs.
    pub width: usize,
    places: Vec<u32>,
    pub variables: Vec<Variable>,
}

impl Numbering {
    #[inline]
    pub fn of(&self, variable: Variable) -> u32 {
        self.places[variable as usize]
    }
}

pub(crate) struct System {
    pub options: Options,
    pub numbering: Numbering,
    parallel: bool,
    /// The variables, and then their time derivatives.
    pub values: Vec<Pack>,
    pub bases: Vec<Pack>,
    /// Negated, so that the solver turns it into the update.
    residual: Vec<Pack>,
    /// The last Newton update; 0 for what is given.
    pub update: Vec<Pack>,
    /// The update before that, while Newton is slow.
    earlier_update: Vec<Pack>,
    /// See [`Plan::has_amplifiers`](crate::plan::Plan::has_amplifiers).
    pub has_amplifiers: bool,
    /// See [`Shape::latches`](memspice_devices::kernel::Shape::latches).
    pub has_latches: bool,
    stripes: Vec<History>,
    /// The longest Newton step of a voltage near 0, for the packs that hold unknowns.
    strides: Vec<Pack>,
    weights: Weights,
    /// Room for the distances from the prediction, where `values` has the time derivatives. The rest is 0.
    misses: Vec<Pack>,
    /// The steps for which the error filter rests.
    filter_pause: u32,
    pub drives: Vec<Drive>,
    fixed: Vec<Fixed>,
    linear: Rows,
    /// The linear elements' conductances and capacitances, in the matrix's layout.
    parts: Vec<[Pack; 2]>,
    matrix: Vec<Pack>,
    pub blocks: Vec<Block>,
    /// Whether any block reviews its steps.
    settles: bool,
    /// Whether any has the function of an event among its slots.
    pub has_events: bool,
    /// By group.
    first_block: Vec<usize>,
    pub ties: Vec<Tie>,
    pub solver: Solver,
    pub iterations: u64,
    /// The devices may have retained something since the last accepted step.
    tried: bool,
}

/// Folds `work` over `items`, on all threads if `parallel`. `merge` must not depend on the order.
#[inline(always)]
fn fold<R: Real, T: Send, Out: Copy + Send + Sync>(
    zero: R,
    parallel: bool,
    items: &mut [T],
    (none, merge): (Out, impl Fn(Out, Out) -> Out + Sync + Send),
    work: impl Fn(&mut T) -> Out + Sync + Send,
) -> Out {
    if parallel {
        let results = items.par_iter_mut().map(move |item| {
            zero.within(
                #[inline(always)]
                || work(item),
            )
        });
        return apart(move || results.reduce(move || none, merge));
    }
    let mut result = none;
    for item in items {
        result = merge(result, work(item));
    }
    result
}

/// What to fold when there is no result.
const NO_RESULT: ((), fn((), ())) = ((), |(), ()| ());

/// Keeps the threaded code out of the way of a small circuit's loop.
#[cold]
#[inline(never)]
fn apart<R>(work: impl FnOnce() -> R) -> R {
    work()
}

impl System {
    /// The block of a device, and its place there.
    pub fn locate(&self, member: Member) -> (usize, usize) {
        (self.first_block[member.group as usize] + member.index as usize / BLOCK, member.index as usize % BLOCK)
    }

    /// Sets each drive to what `value` says, and the nodes that they fix.
    #[inline(always)]
    pub fn set_drives(&mut self, value: impl Fn(&Drive) -> f64) {
        let values = self.values.as_flattened_mut();
        for drive in &self.drives {
            values[drive.variable as usize] = value(drive);
        }
        for fixed in &self.fixed {
            values[fixed.node as usize] = values[fixed.parent as usize] + fixed.sign * values[fixed.drive as usize];
        }
    }

    /// Whether a source has moved by more than its tolerance since the last accepted point.
    pub fn has_source_moved(&self) -> bool {
        self.drives.iter().filter(|drive| !drive.is_noise()).any(|drive| {
            let (pack, lane) = (drive.variable as usize / LANES, drive.variable as usize % LANES);
            let (last, value) = (self.stripes[pack / STRIPE].past(pack % STRIPE, lane).value, self.values[pack][lane]);
            (value - last).abs() > self.options.reltol * value.abs().max(last.abs())
        })
    }

    /// Folds `work(history, values, bases)` over the stripes of the variables.
    #[inline(always)]
    fn over_stripes<R: Real, Out: Copy + Send + Sync>(
        &mut self,
        zero: R,
        (none, merge): (Out, impl Fn(Out, Out) -> Out + Sync + Send),
        work: impl Fn(&mut History, &mut [Pack], &mut [Pack]) -> Out + Sync + Send,
    ) -> Out {
        let Self { stripes, values, bases, parallel, .. } = self;
        if let [only] = &mut stripes[..] {
            return work(only, values, bases);
        }
        let parallel = *parallel;
        apart(move || {
            let work = |((history, values), bases)| {
                zero.within(
                    #[inline(always)]
                    || work(history, values, bases),
                )
            };
            if parallel {
                let stripes =
                    stripes.par_iter_mut().zip(values.par_chunks_mut(STRIPE)).zip(bases.par_chunks_mut(STRIPE));
                stripes.map(work).reduce(|| none, merge)
            } else {
                stripes
                    .iter_mut()
                    .zip(values.chunks_mut(STRIPE))
                    .zip(bases.chunks_mut(STRIPE))
                    .map(work)
                    .fold(none, merge)
            }
        })
    }

    /// Makes the present values the last accepted point, with no past.
    pub fn start(&mut self) {
        self.start_histories();
        self.blocks.iter_mut().for_each(Block::keep);
    }

    /// The same, but for what the devices retain.
    pub fn start_histories(&mut self) {
        self.over_stripes(Portable::ZERO, NO_RESULT, |history, values, bases| {
            history.start(values);
            history.restore(bases);
        });
        for block in &mut self.blocks {
            block.history.start(&block.arrays.slots);
            block.history.restore(&mut block.arrays.bases);
        }
        self.start_charges();
    }

    pub fn start_charges(&mut self) {
        for block in &mut self.blocks {
            block.charges.start(&block.gather, self.update.as_flattened(), &block.arrays.out);
        }
    }

    /// Goes back to the last accepted point.
    pub fn restore(&mut self) {
        self.over_stripes(Portable::ZERO, NO_RESULT, |history, values, _| history.restore(values));
        for block in &mut self.blocks {
            block.history.restore(&mut block.arrays.slots);
            block.roll_back();
        }
    }

    fn histories(&mut self) -> impl Iterator<Item = &mut History> {
        self.stripes.iter_mut().chain(self.blocks.iter_mut().map(|block| &mut block.history))
    }

    pub fn restart(&mut self, jumped: bool) {
        self.histories().for_each(|history| history.restart(jumped));
    }

    /// Rolls back to the last accepted point, and predicts everything from there.
    #[inline(always)]
    pub fn predict<R: Real>(&mut self, zero: R, &formula: &Formula) {
        if std::mem::replace(&mut self.tried, true) {
            self.blocks.iter_mut().for_each(Block::roll_back);
        }
        self.over_stripes(
            zero,
            NO_RESULT,
            #[inline(always)]
            move |history, values, bases| history.predict(zero, &formula, values, bases),
        );
        fold(
            zero,
            self.parallel,
            &mut self.blocks,
            NO_RESULT,
            #[inline(always)]
            move |Block { history, arrays, charges, .. }| {
                history.predict(zero, &formula, &mut arrays.slots, &mut arrays.bases);
                charges.predict(zero, &formula);
            },
        );
    }

    /// Lets every device review the converged point. `review` must be fresh. Returns the device
    /// behind its findings, if any.
    #[inline]
    pub fn settle(&mut self, step: &Step, review: &mut Review) -> Option<Culprit> {
        if self.settles { self.settle_blocks(step, review) } else { None }
    }

    fn settle_blocks(&mut self, step: &Step, review: &mut Review) -> Option<Culprit> {
        fold(Portable::ZERO, self.parallel, &mut self.blocks, NO_RESULT, |block| block.settle(step));
        let mut culprit = None;
        for block in self.blocks.iter_mut().filter(|block| block.settles) {
            if let Some(fault) = block.review.fault.take() {
                return Some(block.device(review.fault.insert(fault).0));
            }
            let (found, before) = (&mut block.review, (review.retry, review.error, review.max_step, review.ends_in));
            review.retry = [review.retry, found.retry].into_iter().flatten().reduce(f64::min);
            review.error = review.error.max(found.error);
            review.max_step = review.max_step.min(found.max_step);
            review.next_event = review.next_event.min(found.next_event);
            review.ends_in = review.ends_in.max(found.ends_in);
            review.spans_corner |= found.spans_corner;
            review.finishes |= found.finishes;
            review.messages.append(&mut found.messages);
            if (review.retry, review.error, review.max_step, review.ends_in) != before {
                culprit = Some(block.device(block.review.culprit));
            }
        }
        culprit
    }

    /// The device that bounds the next step most.
    pub fn most_bounding(&self) -> Culprit {
        let block = self.blocks.iter().min_by(|a, b| a.review.max_step.total_cmp(&b.review.max_step));
        block.map_or(Culprit::Variable(0), |block| block.device(0))
    }

    /// Lets the next solve of a static point see this share of the change that models have just made to their lagged
    /// variables. Returns a device in which one was still moving.
    pub fn catch_up_lagged_variables(&mut self, share: f64) -> Option<Culprit> {
        let tolerance = 1e-3 * self.options.reltol;
        self.blocks.iter_mut().filter_map(|block| block.catch_up_lagged_variables(share, tolerance)).last()
    }

    /// Adds the work of Newton and of the solver.
    pub fn complete_stats(&self, stats: Stats) -> Stats {
        let (linear_iterations, solver) = (self.solver.iterations(), self.solver.name());
        Stats { newton_iterations: self.iterations, linear_iterations, solver, ..stats }
    }

    /// Makes the converged step the last accepted one. Returns whether a state has landed on a bound in it.
    #[inline(always)]
    pub fn accept<R: Real>(&mut self, zero: R, &formula: &Formula) -> bool {
        self.tried = false;
        let any = (false, |a, b| a | b);
        self.over_stripes(
            zero,
            any,
            #[inline(always)]
            move |history, values, bases| history.accept(zero, &formula, values, bases),
        );
        let update = self.update.as_flattened();
        fold(
            zero,
            self.parallel,
            &mut self.blocks,
            any,
            #[inline(always)]
            move |block| block.accept(zero, &formula, update),
        )
    }
}
