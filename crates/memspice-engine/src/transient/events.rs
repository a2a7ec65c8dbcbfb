//! Events: the times that steps must land on, and the zero crossings that they must find.
//!
//! A device keeps its discrete state throughout a step, so Newton sees a smooth problem. If the function of one of
//! its events has changed sign, the step is taken again to end just past the crossing. The device then latches the
//! event, and applies it once, in a step of negligible length that solves for consistent values.

use memspice_devices::kernel::{Break, LANES, Role};

use crate::drive::{Clock, Drive, Turn};
use crate::smaller;
use crate::system::history::Past;
use crate::system::{Formula, System};

/// An instant is these shares of the longest step or of the time to the next breakpoint, whichever is less.
const INSTANT: [f64; 2] = [1e-8, 1e-6];
/// The step across a jump is no longer than this, since even a slow run may set off a pulse of nanoseconds.
pub(super) const LONGEST_JUMP: f64 = 1e-12;
/// A curved source turns by at most so many radians in a step.
const LONGEST_TURN: f64 = 0.25;
/// A step may end past a crossing by this share of itself or of the step before, in units of `reltol`.
const OVERSHOOT: f64 = 0.1;
/// An event's function is rounding noise below this share of its swing.
const NOISE: f64 = 1e-12;
/// It can pass over 0 unseen by this share.
const NARROWEST: f64 = 3e-5;

/// The times that lie ahead.
#[derive(Clone)]
pub(super) struct Schedule {
    /// Times at which a row is promised, the latest first.
    rows: Vec<f64>,
    /// The next breakpoint of any source, and the time to it from the one before.
    breakpoint: f64,
    interval: f64,
    /// The time that a device has asked for.
    timer: f64,
    /// Whether any source follows a curve.
    curved: bool,
}

impl Schedule {
    pub fn new(mut rows: Vec<f64>) -> Self {
        rows.sort_by(|a, b| b.total_cmp(a));
        Self { rows, breakpoint: 0.0, interval: f64::INFINITY, timer: f64::INFINITY, curved: false }
    }

    /// The time that the next step must not pass.
    #[inline]
    pub fn next_stop(&self) -> f64 {
        smaller(smaller(self.breakpoint, self.timer), self.rows.last().copied().unwrap_or(f64::INFINITY))
    }

    pub fn timer(&self) -> f64 {
        self.timer
    }

    pub fn interval(&self) -> f64 {
        self.interval
    }

    /// The length of a step across a jump, and how closely an event is located.
    #[inline]
    pub fn instant(&self, max_step: f64) -> f64 {
        smaller(INSTANT[0] * max_step, INSTANT[1] * self.interval)
    }

    /// The longest step that follows the sources' curves.
    #[inline]
    pub fn longest_step(&self, clock: Clock, drives: &[Drive]) -> f64 {
        if !self.curved {
            return f64::INFINITY;
        }
        LONGEST_TURN * drives.iter().map(|drive| drive.time_constant(clock)).fold(f64::INFINITY, smaller)
    }

    /// A source has been given a new waveform, which begins now.
    pub fn break_at(&mut self, clock: Clock) {
        self.breakpoint = clock.time;
    }

    /// Passes whatever is due at an accepted point, and returns what the sources do there.
    #[inline(always)]
    pub fn pass(&mut self, clock: Clock, drives: &mut [Drive], timer: f64) -> Turn {
        while self.rows.pop_if(|row| clock.has_reached(*row)).is_some() {}
        self.timer = if clock.has_reached(timer) { f64::INFINITY } else { timer };
        if clock.has_reached(self.breakpoint) { self.pass_breakpoint(clock, drives) } else { Turn::NONE }
    }

    fn pass_breakpoint(&mut self, clock: Clock, drives: &mut [Drive]) -> Turn {
        let mut turn = Turn::NONE;
        drives.iter_mut().for_each(|drive| drive.pass(clock, &mut turn));
        self.breakpoint = drives.iter().map(Drive::next_breakpoint).fold(f64::INFINITY, smaller);
        self.curved = drives.iter().any(|drive| drive.time_constant(clock).is_finite());
        self.interval = self.breakpoint - clock.time;
        turn
    }
}

/// The longest first step after the sources' `turn`, or `None` if the next step may ignore it: a change of slope
/// that moves no source beyond its tolerance within that step needs no restart.
pub(super) fn first_step_after(turn: Turn, reltol: f64, next_step: f64) -> Option<f64> {
    let felt_after = 2.0 * reltol * turn.swing_time;
    (turn.kind == Break::Jump || felt_after < next_step).then_some(felt_after)
}

/// A function's course over a step from 0 to 1, as the parabola through the last three points.
struct Parabola {
    start: f64,
    linear: f64,
    square: f64,
}

impl Parabola {
    fn new(past: Past, end: f64, formula: &Formula) -> Self {
        let change = end - past.value;
        let square = (change - past.slope * formula.length) * formula.length * formula.per_two_steps;
        Self { start: past.value, linear: change - square, square }
    }

    /// Its zero within the step, given that its ends differ in sign.
    fn root(&self) -> f64 {
        let Self { start, linear, square } = *self;
        let q = -0.5 * (linear + (linear * linear - 4.0 * square * start).max(0.0).sqrt().copysign(linear));
        [start / q, q / square].into_iter().find(|root| (0.0..=1.0).contains(root)).unwrap_or(0.5)
    }
}

/// The share of the step to take instead, if a function that ends it at `end` has crossed 0 too long before.
pub(super) fn locate(past: Past, end: f64, formula: &Formula, reltol: f64) -> Option<f64> {
    if (past.value > 0.0) == (end > 0.0) || past.value.abs().max(end.abs()) <= NOISE * past.size {
        return None;
    }
    let root = Parabola::new(past, end, formula).root();
    let last_step = if formula.depth == 0 { 0.0 } else { formula.per_length / formula.per_two_steps - 1.0 };
    let overshoot = OVERSHOOT * reltol.min(1e-3) * last_step.max(1.0);
    (root < 1.0 - overshoot).then_some(root + 0.5 * overshoot * root.max(last_step.min(1.0)))
}

/// The share of the step to take instead, if a function may have crossed 0 and come back unseen.
pub(super) fn near_miss(past: Past, end: f64, formula: &Formula) -> Option<f64> {
    if (past.value > 0.0) != (end > 0.0) {
        return None;
    }
    let (side, least) = (if end > 0.0 { 1.0 } else { -1.0 }, NARROWEST * past.size);
    let expected_change = past.slope * formula.length;
    if side * past.value > least && side * (past.value + expected_change) < -least {
        // It was heading for a crossing, and whatever turned it back lies within the step.
        return Some(-0.5 * past.value / expected_change);
    }
    let parabola = Parabola::new(past, end, formula);
    let vertex = -0.5 * parabola.linear / parabola.square;
    let clearance = side * (parabola.start + 0.5 * parabola.linear * vertex);
    // The parabola is trusted only as far as it dips below the ends.
    let dip = past.value.abs().min(end.abs()) - clearance;
    ((0.02..=0.98).contains(&vertex) && dip > least && clearance < dip).then_some(vertex)
}

/// The earliest share of the converged step at which any device's event needs a point, with that device's block
/// and its place there.
pub(super) fn first_crossing(system: &System, formula: &Formula) -> Option<(f64, usize, usize)> {
    let mut first: Option<(f64, usize, usize)> = None;
    for (index, block) in system.blocks.iter().enumerate() {
        let slots = &block.kernel.shape().slots;
        for &slot in &block.event_slots {
            for device in 0..block.arrays.devices {
                let (pack, lane) = (device / LANES * slots.len() + slot, device % LANES);
                let (past, end) = (block.history.past(pack, lane), block.arrays.slots[pack][lane]);
                let is_located = slots[slot].role == Role::Event;
                let crossing = if is_located { locate(past, end, formula, system.options.reltol) } else { None };
                if let Some(share) = crossing.or_else(|| near_miss(past, end, formula))
                    && first.is_none_or(|first| share < first.0)
                {
                    first = Some((share, index, device));
                }
            }
        }
    }
    first
}

#[cfg(test)]
mod tests {
    use memspice_netlist::circuit::{Method, Wave};

    use super::*;
    use crate::drive::Course;

    /// A step from 0 to 1 after one of the same length.
    fn step(function: impl Fn(f64) -> f64) -> (Past, f64, Formula) {
        let past = Past { value: function(0.0), slope: function(0.0) - function(-1.0), size: 1.0 };
        (past, function(1.0), Formula::new(Method::Trapezoidal, 1e-3, 1.0, [1.0, 1.0]))
    }

    #[test]
    fn a_retry_ends_just_past_the_crossing_of_a_parabola() {
        let (past, end, formula) = step(|t| (t + 1.0).powi(2) - 1.69);
        let share = locate(past, end, &formula, 1e-3).unwrap();
        assert!(share > 0.3 && share < 0.3001, "{share}");
    }

    #[test]
    fn a_crossing_at_the_very_end_or_in_rounding_noise_needs_no_retry() {
        for function in [|t: f64| t - 0.99999, |t: f64| 1e-13 * (t - 0.5)] {
            let (past, end, formula) = step(function);
            assert_eq!(locate(past, end, &formula, 1e-3), None);
        }
    }

    #[test]
    fn a_peak_between_two_points_is_looked_at_only_if_it_comes_near() {
        let peak = |height: f64| {
            let (past, end, formula) = step(|t| (0.25 * (t - 0.4)).cos() - 1.0 + height);
            near_miss(past, end, &formula)
        };
        assert!(peak(1e-5).unwrap() < 0.4);
        assert_eq!(peak(-0.1), None);
    }

    #[test]
    fn a_function_that_leaves_zero_and_returns_within_a_step_is_looked_at() {
        let (past, end, formula) = step(|t| 0.09 - (t - 0.3).powi(2) - 1e-6);
        assert!((near_miss(past, end, &formula).unwrap() - 0.3).abs() < 1e-9);
    }

    #[test]
    fn an_instant_is_short_beside_a_narrow_pulse_in_a_long_run() {
        let wave = Wave::Pwl { points: [(0.0, 0.0), (1e-9, 1.0)].into(), repeat_from: None };
        let mut schedule = Schedule::new(Vec::new());
        schedule.pass(Clock::at(0.0), &mut [Drive::new(0, Course::Wave(wave), None)], f64::INFINITY);
        assert!(schedule.instant(1.0) < 1e-14);
    }

    #[test]
    fn the_schedule_stops_at_rows_timers_and_breakpoints_in_turn() {
        let wave = Wave::Pwl { points: [(0.0, 0.0), (3.0, 1.0)].into(), repeat_from: None };
        let (mut drives, mut schedule) = ([Drive::new(0, Course::Wave(wave), None)], Schedule::new(vec![1.0, 4.0]));
        let mut clock = Clock::at(0.0);
        let passed = [(); 4].map(|()| {
            let kind = schedule.pass(clock, &mut drives, 2.0).kind;
            clock = Clock::at(schedule.next_stop());
            (kind, clock.time)
        });
        assert_eq!(passed, [(Break::Corner, 1.0), (Break::None, 2.0), (Break::None, 3.0), (Break::Corner, 4.0)]);
    }

    #[test]
    fn a_slight_change_of_slope_needs_no_restart() {
        let turn = Turn { kind: Break::Corner, swing_time: 1.0 };
        assert_eq!([1e-3, 1e-2].map(|next| first_step_after(turn, 1e-3, next)), [None, Some(2e-3)]);
    }
}
