//! Rations the floor of a state's tolerance over a run.
//!
//! The floor lets a step pass over the many decades in which a rate is too small to matter. Granted
//! anew in every step, it would add up over a train of weak pulses to more than the state's whole
//! change. So it is paid from savings, which grow by whatever tolerance the steps leave unused.

use memspice_devices::kernel::{LANES, Pack};
use memspice_devices::number::Real;

/// The savings at the start, in floors.
const FIRST: f64 = 16.0;
/// A run with more pulses starts with less, since its first few would spend what the rest need.
const FEW_PULSES: f64 = 4.0;
/// The share of the savings that one step may spend.
const SPENDABLE: f64 = 0.25;
/// The share that outlasts a break, so that a few weak pulses bring the floor down to their own size.
const KEPT: f64 = 0.7;
/// The least that remains of the floor, as a share of it.
const LEAST: f64 = 1e-5;

/// What an error of 1 takes from the savings. A tighter run has more steps, and so a discount.
pub(super) fn price(reltol: f64) -> f64 {
    (reltol / 1e-3).min(1.0).cbrt() / reltol
}

/// How one step's errors are booked.
#[derive(Clone, Copy)]
pub(crate) struct Tariff {
    /// The cost of a distance from the prediction.
    per_miss: f64,
    /// The same, if its sign is not that of the last.
    if_alternating: f64,
}

/// Noise and chatter do not shrink with the step, and would crawl under a lower floor. Their errors
/// cancel, so they are paid back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Refund {
    Nothing,
    /// Errors whose sign is not that of the last.
    Alternating,
    Everything,
}

impl Tariff {
    #[inline(always)]
    pub(super) fn new(per_miss: f64, refund: Refund) -> Self {
        Self {
            per_miss: if refund == Refund::Everything { -per_miss } else { per_miss },
            if_alternating: if refund == Refund::Nothing { per_miss } else { -per_miss },
        }
    }
}

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub(super) struct Savings {
    /// Infinite for what is no state.
    amount: Pack,
    last_miss: Pack,
}

impl Savings {
    pub fn new(floors: Pack, is_state: [bool; LANES]) -> Self {
        let amount = std::array::from_fn(|k| if is_state[k] { FIRST * floors[k] } else { f64::INFINITY });
        Self { amount, ..Self::default() }
    }

    /// What the next step may have of `floor`.
    #[inline(always)]
    pub fn grant<R: Real>(&self, floor: R) -> R {
        (floor.load(self.amount) * SPENDABLE).clamp(floor * LEAST, floor)
    }

    /// Books a step's signed distance from its prediction against the tolerance that its change has `earned`.
    #[inline(always)]
    pub fn book<R: Real>(&mut self, tariff: Tariff, miss: R, earned: R) {
        let alternates = (miss * miss.load(self.last_miss)).is_negative();
        let cost = miss.abs() * alternates.pick(miss.lit(tariff.if_alternating), miss.lit(tariff.per_miss));
        self.amount = (miss.load(self.amount) + earned - cost).max(miss.lit(0.0)).pack();
        self.last_miss = miss.pack();
    }

    pub fn expect_pulses(&mut self, pulses: f64) {
        self.keep((FEW_PULSES / pulses).min(1.0).powi(2));
    }

    pub fn refill(&mut self, floors: Pack) {
        self.amount = std::array::from_fn(|k| self.amount[k].max(floors[k] / SPENDABLE));
    }

    pub fn pass_break(&mut self) {
        self.keep(KEPT);
    }

    fn keep(&mut self, share: f64) {
        *self = Self { amount: self.amount.map(|amount| share * amount), ..Self::default() };
    }
}
