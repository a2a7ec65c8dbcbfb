//! The circuit's equations, f(x, t) + dq(x)/dt = 0, in the form that the time loop needs.
//!
//! Nothing here allocates, hashes or looks up a name once [`System::new`] has returned.

mod assemble;
pub(crate) mod block;
mod formula;
pub(crate) mod history;
mod indexed;
mod newton;

use memspice_devices::kernel::{Pack, Review, Step};
use memspice_linalg::Solver;
use memspice_netlist::circuit::Options;
use rayon::prelude::*;

pub(crate) use formula::Formula;
pub(crate) use history::Errors;
pub(crate) use newton::Tie;

use crate::blame::Culprit;
use crate::drive::Drive;
use crate::plan::{Fixed, Member, Variable};
use block::{BLOCK, Block};
use history::History;
use indexed::Rows;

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
    stripes: Vec<History>,
    /// The longest Newton step of a voltage near 0.
    strides: Vec<Pack>,
    /// The error that an iterative solve may leave, as its reciprocal, and the drive level that it suits.
    weights: Vec<f64>,
    weighed_for: f64,
    /// The unknowns that are not voltages, each with the floor of its tolerance.
    unscaled: Vec<(u32, f64)>,
    pub drives: Vec<Drive>,
    fixed: Vec<Fixed>,
    linear: Rows,
    /// The linear elements' conductances and capacitances, in the matrix's layout.
    parts: Vec<[Pack; 2]>,
    matrix: Vec<Pack>,
    pub blocks: Vec<Block>,
    /// Whether any block reviews its steps.
    settles: bool,
    /// By group.
    first_block: Vec<usize>,
    pub ties: Vec<Tie>,
    pub solver: Solver,
    pub iterations: u64,
}

/// Folds `work` over `items`, on all threads if `parallel`. `merge` must not depend on the order.
#[inline(always)]
fn fold<T: Send, R: Send + Default>(
    parallel: bool,
    items: &mut [T],
    work: impl Fn(&mut T) -> R + Sync + Send,
    merge: impl Fn(R, R) -> R + Sync + Send,
) -> R {
    if parallel {
        return apart(|| items.par_iter_mut().map(work).reduce(R::default, merge));
    }
    let mut result = R::default();
    for item in items {
        result = merge(result, work(item));
    }
    result
}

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

    /// Runs `work(history, values, bases)` on each stripe of the variables.
    #[inline(always)]
    fn over_stripes(
        &mut self,
        work: impl Fn(&mut History, &mut [Pack], &mut [Pack]) -> Errors + Sync + Send,
    ) -> Errors {
        if self.parallel {
            let stripes =
                (self.stripes.par_iter_mut(), self.values.par_chunks_mut(STRIPE), self.bases.par_chunks_mut(STRIPE));
            return apart(|| {
                stripes.into_par_iter().map(|(h, v, b)| work(h, v, b)).reduce(Errors::default, Errors::max)
            });
        }
        let mut errors = Errors::default();
        for (k, history) in self.stripes.iter_mut().enumerate() {
            errors = errors.max(work(history, &mut self.values[k * STRIPE..], &mut self.bases[k * STRIPE..]));
        }
        errors
    }

    /// Makes the present values the last accepted point, with no past.
    pub fn start(&mut self) {
        self.start_histories();
        self.blocks.iter_mut().for_each(Block::keep);
    }

    /// The same, but for what the devices retain.
    pub fn start_histories(&mut self) {
        self.over_stripes(|history, values, bases| {
            history.start(values);
            history.restore(bases);
            Errors::default()
        });
        for block in &mut self.blocks {
            block.history.start(&block.arrays.slots);
            block.history.restore(&mut block.arrays.bases);
        }
    }

    /// Goes back to the last accepted point.
    pub fn restore(&mut self) {
        self.over_stripes(|history, values, _| {
            history.restore(values);
            Errors::default()
        });
        for block in &mut self.blocks {
            block.history.restore(&mut block.arrays.slots);
            block.arrays.trial.copy_from_slice(&block.arrays.kept);
        }
    }

    pub fn restart(&mut self, jumped: bool) {
        let blocks = self.blocks.iter_mut().map(|block| &mut block.history);
        self.stripes.iter_mut().chain(blocks).for_each(|history| history.restart(jumped));
    }

    #[inline(always)]
    pub fn predict(&mut self, formula: &Formula) {
        self.over_stripes(
            #[inline(always)]
            |history, values, bases| {
                history.predict(formula, values, bases);
                Errors::default()
            },
        );
        fold(
            self.parallel,
            &mut self.blocks,
            #[inline(always)]
            |block| block.predict(formula),
            |(), ()| (),
        );
    }

    /// Lets every device review the converged point. `review` must be fresh. Returns the device
    /// behind its findings, if any.
    #[inline]
    pub fn settle(&mut self, step: &Step, review: &mut Review) -> Option<Culprit> {
        if self.settles { self.settle_blocks(step, review) } else { None }
    }

    fn settle_blocks(&mut self, step: &Step, review: &mut Review) -> Option<Culprit> {
        fold(self.parallel, &mut self.blocks, |block| block.settle(step), |(), ()| ());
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
            review.messages.append(&mut found.messages);
            if (review.retry, review.error, review.max_step, review.ends_in) != before {
                culprit = Some(block.device(block.review.culprit));
            }
        }
        culprit
    }

    #[inline(always)]
    pub fn errors(&mut self, formula: &Formula) -> Errors {
        let tolerated = self.options.reltol / formula.error_share;
        let slots = fold(
            self.parallel,
            &mut self.blocks,
            #[inline(always)]
            |block: &mut Block| block.history.errors(formula, tolerated, &block.arrays.slots),
            Errors::max,
        );
        slots
            .max(self.over_stripes(
                #[inline(always)]
                |history, values, _| history.errors(formula, tolerated, values),
            ))
            .over(tolerated)
    }

    /// Whether the step has moved any state noticeably.
    pub fn states_moved(&self) -> bool {
        let nodes = self.stripes.iter().zip(self.values.chunks(STRIPE));
        let slots = self.blocks.iter().map(|block| (&block.history, block.arrays.slots.as_slice()));
        nodes.chain(slots).any(|(history, values)| history.states_moved(self.options.reltol, values))
    }

    /// The quantity with the largest truncation error.
    pub fn least_accurate(&self, formula: &Formula) -> Culprit {
        let variables = self.stripes.iter().enumerate().filter_map(|(k, history)| {
            let (place, error) = history.worst(formula, &self.values[k * STRIPE..])?;
            Some((Culprit::Variable(*self.numbering.variables.get(k * STRIPE * 4 + place)?), error))
        });
        let slots = self.blocks.iter().filter_map(|block| {
            block.history.worst(formula, &block.arrays.slots).map(|(place, error)| (block.slot_at(place), error))
        });
        variables.chain(slots).max_by(|a, b| a.1.total_cmp(&b.1)).map_or(Culprit::Variable(0), |worst| worst.0)
    }

    #[inline(always)]
    pub fn accept(&mut self, formula: &Formula) {
        self.over_stripes(
            #[inline(always)]
            |history, values, bases| {
                history.accept(formula, values, bases);
                Errors::default()
            },
        );
        fold(
            self.parallel,
            &mut self.blocks,
            #[inline(always)]
            |block| block.accept(formula),
            |(), ()| (),
        );
    }
}
