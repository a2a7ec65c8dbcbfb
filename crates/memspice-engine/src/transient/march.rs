//! The time loop: predict, solve, look for events, judge the error, accept.

use memspice_devices::kernel::{Break, Phase, Review, Step};
use memspice_devices::number::{Portable, Real, Task, dispatch};
use memspice_netlist::Circuit;

use super::control::{StepControl, StepErrors};
use super::events::{self, Schedule};
use super::forecast::{self, ATTEMPTS_PER_LOOK, Forecast, Pace};
use crate::analysis::continuation::Reach;
use crate::analysis::{Halt, Prepared};
use crate::blame::{Cause, Culprit, Trouble};
use crate::drive::{Clock, Turn};
use crate::probe::{Gauge, Recorder};
use crate::system::Formula;
use crate::system::history::Past;
use crate::{Error, Moment, Observer, larger, smaller};

/// Newton's iteration limit. It is raised where a shorter step has not helped, and across a jump.
const ITERATIONS: u32 = 16;
const RAISED_ITERATIONS: u32 = 64;
/// Newton's first update is confirmed once in so many steps, and then in each for as long as it falls short. That
/// happens where a law bends within the tolerance, as a transistor's does at its threshold. The error would look
/// like noise, and keep the steps short.
const TRUSTED_STEPS: u32 = 32;
/// The shortest step whose error counts, for states and for everything else.
const SHORTEST_FOR_STATES: f64 = 1e-27;
const SHORTEST_FOR_SIGNALS: f64 = 1e-18;
/// Across a jump, a node with capacitance may have to jump too, and then no step is short enough for it.
const SHORTEST_ACROSS_JUMP: f64 = 1e-15;
/// A solution that ends at such values has overflowed, and has nowhere to fall to.
const RUNAWAY: f64 = 1e140;
/// Rows need not resolve what is shorter than these shares of the longest step and of the sources' present segment.
const FINEST_DRAWN: [f64; 2] = [1e-3, 1e-2];

/// All that changes in the time loop, besides the system and the recorder.
#[derive(Clone)]
pub(super) struct Progress {
    pub clock: Clock,
    /// The step that led there.
    pub last_step: Option<Step>,
    /// Its length if it crossed a jump, and otherwise 0.
    pub last_jump: f64,
    pub control: StepControl,
    pub schedule: Schedule,
    pub forecast: Forecast,
    /// The longest step that the devices allow next.
    pub bound: f64,
    /// The last solution that was tested is unstable and has nothing to fall to, so instability is no news.
    pub is_unstable: bool,
    /// The pivots' signs at the latest solutions that have passed that test.
    pub tested_signs: [Option<u32>; 16],
    /// For so many more steps, one Newton iteration counts as enough without being confirmed.
    pub trusted_steps: u32,
    /// The device that last asked for a shorter step or a restart.
    pub instigator: Option<Culprit>,
    pub accepted_steps: u64,
    pub rejected_steps: u64,
}

/// A stretch of time to simulate.
#[derive(Clone, Copy)]
pub(super) struct Leg {
    pub start: f64,
    pub end: f64,
    pub max_step: f64,
    /// Rows before this time are not written.
    pub first_row: f64,
}

/// An expression whose turning positive ends the leg.
pub(super) struct Condition<'a> {
    pub gauge: &'a mut Gauge,
    pub past: Past,
}

pub(super) struct March<'a> {
    pub circuit: &'a Circuit,
    pub prepared: &'a mut Prepared,
    pub recorder: &'a mut Recorder,
    pub progress: &'a mut Progress,
    pub observer: &'a mut dyn Observer,
    pub leg: Leg,
    pub condition: Option<Condition<'a>>,
}

/// The whole loop is compiled for the vector instructions, so that its many short passes inline.
impl Task for &mut March<'_> {
    type Output = Result<(), Halt>;

    #[inline(always)]
    fn run<R: Real>(self, zero: R) -> Self::Output {
        // A report costs little beside a step of a large circuit, and much beside one of a small one.
        let reports_every = (2000 / (self.prepared.system.numbering.unknowns as u64 + 30)).max(1);
        let (mut until_report, mut until_look) = (1, ATTEMPTS_PER_LOOK);
        while !self.progress.clock.has_reached(self.leg.end) {
            self.attempt(zero)?;
            (until_report, until_look) = (until_report - 1, until_look - 1);
            if until_look == 0 {
                until_look = ATTEMPTS_PER_LOOK;
                self.look_at_pace()?;
            }
            if until_report == 0 {
                until_report = reports_every;
                let (time, Leg { start, end, .. }) = (self.progress.clock.time, self.leg);
                if self.observer.progress(time, (time - start) / (end - start)).is_break() {
                    return Err(Error::Stopped.into());
                }
            }
        }
        Ok(())
    }
}

/// How Newton's method ended.
#[derive(PartialEq)]
enum Solved {
    Smoothly,
    /// The solution that the circuit was on has ended, and it fell to a distant one.
    ByFalling,
    Not,
}

struct Verdict {
    errors: StepErrors,
    /// The step passes only because its stiff nodes are forgiven.
    is_unsettled: bool,
    /// It follows a jump, and is far too long to draw what that set off.
    is_spike: bool,
}

impl March<'_> {
    pub fn run(&mut self) -> Result<(), Error> {
        let outcome = dispatch(&mut *self);
        outcome.map_err(|halt| self.prepared.explain(self.circuit, halt, Moment::Time(self.progress.clock.time)))
    }

    #[inline(always)]
    fn instant(&self) -> f64 {
        self.progress.schedule.instant(self.leg.max_step)
    }

    /// The next step's formula, and its end.
    #[inline(always)]
    fn next_step(&self) -> (Formula, Clock) {
        let Progress { clock, control, schedule, bound, .. } = &*self.progress;
        let longest = smaller(self.leg.max_step, schedule.longest_step(*clock, &self.prepared.system.drives));
        let stop = smaller(schedule.next_stop(), self.leg.end);
        let (formula, lands) = control.next(smaller(longest, *bound), -clock.since(stop));
        (formula, if lands { Clock::at(stop) } else { clock.after(formula.length) })
    }

    #[inline(always)]
    fn attempt<R: Real>(&mut self, zero: R) -> Result<(), Halt> {
        let (mut formula, end) = self.next_step();
        let mut step = step_of(&formula, end, self.prepared.system.options.reltol);
        match self.solve(zero, &formula, end, &mut step)? {
            Solved::Smoothly => {}
            Solved::ByFalling => formula.crosses_jump = true,
            Solved::Not => {
                self.progress.rejected_steps += 1;
                self.progress.control.reject_unsolved(&formula);
                return Ok(());
            }
        }
        let mut review = Review::default();
        if let Some(length) = self.find_events(&formula, &step, &mut review)? {
            self.progress.rejected_steps += 1;
            self.progress.control.retry(length);
            return Ok(());
        }
        let Verdict { errors, is_unsettled, is_spike } = self.judge(zero, &formula, &step, &review);
        if is_spike {
            self.progress.rejected_steps += 1;
            self.progress.control.retry(self.progress.last_jump);
            return Ok(());
        }
        if !errors.are_tolerable() {
            self.progress.rejected_steps += 1;
            self.progress.control.reject(&formula, errors);
            return Ok(());
        }
        if review.spans_corner && formula.depth > 0 {
            self.progress.rejected_steps += 1;
            self.restart(false, formula.length);
            return Ok(());
        }
        self.accept(zero, &formula, (end, &step), errors)?;
        review.messages.iter().for_each(|text| self.observer.message(text));
        if formula.crosses_jump {
            self.restart(true, f64::INFINITY);
        } else if is_unsettled && formula.depth == 0 {
            // A stiff node has all but jumped. A second-order formula would take that for its slope, and ring.
            self.restart(false, f64::INFINITY);
        }
        self.look_ahead(&review, formula.length);
        Ok(())
    }

    #[inline(always)]
    fn solve<R: Real>(&mut self, zero: R, formula: &Formula, end: Clock, step: &mut Step) -> Result<Solved, Halt> {
        let system = &mut self.prepared.system;
        system.predict(zero, formula);
        system.set_drives(|drive| drive.value(end));
        let is_hard = formula.crosses_jump || self.progress.control.rejections() >= 2;
        let limit = if is_hard { RAISED_ITERATIONS } else { ITERATIONS };
        let trusted_steps = &mut self.progress.trusted_steps;
        // The rates at the end of a jump are all that the next step is predicted from, so they must be exact.
        let confirms = *trusted_steps == 0 || formula.crosses_jump;
        let outcome = system.converge_inline(zero, step, limit, confirms).map(|sufficed| {
            *trusted_steps = trusted_steps.checked_sub(1).unwrap_or(if sufficed { TRUSTED_STEPS } else { 0 });
        });
        // A solution can only turn unstable as a pivot changes its sign. Iteration has no pivots to show that.
        let is_new = |signs| !self.progress.tested_signs.contains(&Some(signs));
        let is_suspect = self.prepared.plan.has_feedback && system.solver.pivot_signs().is_some_and(is_new);
        // A source that jumps may put Newton beside a solution that a fast edge would not reach.
        if formula.crosses_jump && outcome.is_ok() && self.prepared.plan.has_feedback && system.has_source_moved() {
            return Ok(if self.fall(end, step)? { Solved::ByFalling } else { Solved::Not });
        }
        if outcome.is_ok() && !is_suspect { Ok(Solved::Smoothly) } else { self.recover(outcome, formula, end, step) }
    }

    /// Deals with a step that has not converged, or may have converged to an unstable solution. Both call for a
    /// shorter step, but none helps at a fold of the algebraic equations, where the solution ends.
    #[inline(never)]
    fn recover(
        &mut self,
        outcome: Result<(), Trouble>,
        formula: &Formula,
        end: Clock,
        step: &mut Step,
    ) -> Result<Solved, Halt> {
        if outcome.is_ok() {
            let is_unstable = !self.prepared.is_stable(self.circuit);
            self.progress.is_unstable &= is_unstable;
            if is_unstable == self.progress.is_unstable {
                self.progress.tested_signs.rotate_right(1);
                self.progress.tested_signs[0] = self.prepared.system.solver.pivot_signs();
                return Ok(Solved::Smoothly);
            }
        }
        let is_instant = formula.length <= larger(self.instant(), 64.0 * f64::EPSILON * end.time);
        if is_instant && self.fall(end, step)? {
            return Ok(Solved::ByFalling);
        }
        match outcome {
            Err(trouble) if formula.length <= SHORTEST_FOR_STATES => Err(trouble.into()),
            Ok(()) if formula.length <= SHORTEST_FOR_STATES => {
                self.progress.is_unstable = true;
                Ok(Solved::Not)
            }
            _ => Ok(Solved::Not),
        }
    }

    /// Looks for the solution that the circuit reaches from the last accepted point. Returns whether there is one.
    #[inline(never)]
    fn fall(&mut self, end: Clock, step: &mut Step) -> Result<bool, Halt> {
        let system = &mut self.prepared.system;
        system.restore();
        let mut values = system.numbering.variables.iter().zip(system.values.as_flattened());
        if let Some((&variable, _)) = values.find(|(_, value)| value.abs() > RUNAWAY) {
            return Err(Trouble { cause: Cause::NotFinite, culprit: Culprit::Variable(variable) }.into());
        }
        match self.prepared.search(self.circuit, step, (&|drive| drive.value(end), Reach::Nearby), self.observer) {
            Ok(()) => self.progress.is_unstable = !self.prepared.is_stable(self.circuit),
            Err(Halt::Trouble(_)) => return Ok(false),
            Err(error) => return Err(error),
        }
        Ok(true)
    }

    /// Lets the devices review the converged step. Returns a shorter length if an event lies inside it.
    #[inline(always)]
    fn find_events(&mut self, formula: &Formula, step: &Step, review: &mut Review) -> Result<Option<f64>, Halt> {
        let system = &mut self.prepared.system;
        if let Some(culprit) = system.settle(step, review) {
            self.progress.instigator = Some(culprit);
            if let Some((_, fault)) = review.fault.take() {
                return Err(Trouble { cause: Cause::Fault(fault), culprit }.into());
            }
        }
        let mut share = review.retry.unwrap_or(1.0);
        if system.has_events
            && let Some((crossing, block, device)) = events::first_crossing(system, formula)
        {
            (share, self.progress.instigator) = (smaller(share, crossing), Some(system.blocks[block].device(device)));
        }
        if let Some(Condition { gauge, past }) = &mut self.condition {
            let value = gauge.read(system, step);
            let crossing = events::locate(*past, value, formula, step.reltol);
            share = smaller(share, crossing.or_else(|| events::near_miss(*past, value, formula)).unwrap_or(1.0));
        }
        if share >= 1.0 {
            return Ok(None);
        }
        // An event is located to an instant, and closer still while a fast state or node would overshoot it.
        let shortest = if system.has_moved() { SHORTEST_FOR_SIGNALS } else { self.instant() };
        Ok((formula.length > 1.01 * shortest).then(|| larger(formula.length * share, shortest)))
    }

    #[inline(always)]
    fn judge<R: Real>(&mut self, zero: R, formula: &Formula, step: &Step, review: &Review) -> Verdict {
        let (system, length) = (&mut self.prepared.system, formula.length);
        self.recorder.read(system, step, &[step.time]);
        let judges_signals = length > if formula.crosses_jump { SHORTEST_ACROSS_JUMP } else { SHORTEST_FOR_SIGNALS };
        let finest = smaller(FINEST_DRAWN[0] * self.leg.max_step, FINEST_DRAWN[1] * self.progress.schedule.interval());
        let interpolation =
            if judges_signals && !formula.crosses_jump { self.recorder.drawing_error(zero, formula) } else { 0.0 };
        // A jump may drive a spike of current. Its area is right only if a row follows as closely as one went before.
        let jump = self.progress.last_jump;
        let drawn = smaller(interpolation, 0.5 * (length / finest).powi(2));
        let is_spike = interpolation > 1.0 && drawn <= 1.0 && jump > 0.0 && length > 1.01 * jump;
        let interpolation = drawn;
        let found = system.truncation(zero, formula, interpolation * interpolation.sqrt());
        let truncation = larger(
            if judges_signals { found.signals } else { 0.0 },
            if length > SHORTEST_FOR_STATES { found.states } else { 0.0 },
        );
        let model = if length > SHORTEST_FOR_SIGNALS { review.error } else { 0.0 };
        let is_unsettled = judges_signals && found.unfiltered > 1.0;
        Verdict { errors: StepErrors { truncation, interpolation, model }, is_unsettled, is_spike }
    }

    #[inline(always)]
    fn accept<R: Real>(
        &mut self,
        zero: R,
        formula: &Formula,
        (end, step): (Clock, &Step),
        errors: StepErrors,
    ) -> Result<(), Error> {
        if let Some(Condition { gauge, past }) = &mut self.condition {
            let value = gauge.read(&mut self.prepared.system, step);
            *past =
                Past { value, slope: (value - past.value) * formula.per_length, size: larger(value.abs(), past.size) };
            if value > 0.0 {
                self.leg.end = end.time;
            }
        }
        let ends_in_kink = self.prepared.system.accept(zero, formula);
        self.progress.control.accept(formula, errors);
        self.progress.last_jump = if formula.crosses_jump { formula.length } else { 0.0 };
        self.progress.accepted_steps += 1;
        (self.progress.clock, self.progress.last_step) = (end, Some(*step));
        self.recorder.write_step(zero, formula, ends_in_kink, end.has_reached(self.leg.first_row), self.observer)
    }

    /// Passes what is due at the accepted point, which a step of `length` has reached.
    #[inline(always)]
    pub fn look_ahead(&mut self, review: &Review, length: f64) {
        let Progress { clock, schedule, forecast, bound, .. } = &mut *self.progress;
        if review.finishes {
            self.leg.end = clock.time;
        }
        let turn = schedule.pass(*clock, &mut self.prepared.system.drives, review.next_event);
        if let Some(steps) = forecast.bounded_step(length, *bound, self.leg.end - clock.time) {
            let (culprit, plan) = (self.prepared.system.most_bounding(), &self.prepared.plan);
            self.observer.warning(forecast::bound_warning(self.circuit, plan, culprit, *bound, steps));
        }
        *bound = larger(review.max_step, SHORTEST_FOR_SIGNALS);
        if review.ends_in != Break::None || turn.kind != Break::None {
            self.pass_discontinuity(turn, review.ends_in);
        }
    }

    /// Restarts the integration if the sources' `turn`, or what the devices announce, calls for it.
    fn pass_discontinuity(&mut self, turn: Turn, announced: Break) {
        let Progress { control, schedule, .. } = &*self.progress;
        let next_step = control.wanted().min(schedule.interval()).min(self.leg.max_step);
        let first_step = events::first_step_after(turn, self.prepared.system.options.reltol, next_step);
        if first_step.is_some() || announced != Break::None {
            self.restart(false, first_step.unwrap_or(f64::INFINITY));
        }
        if turn.kind.max(announced) == Break::Jump {
            let instant = self.instant().min(events::LONGEST_JUMP);
            self.progress.control.jump(instant);
        }
    }

    /// `jumped`: the last step crossed a jump, so its slopes mean nothing.
    fn restart(&mut self, jumped: bool, first_step: f64) {
        self.prepared.system.restart(jumped);
        self.recorder.restart(jumped);
        self.progress.control.restart(first_step);
    }

    #[cold]
    fn look_at_pace(&mut self) -> Result<(), Trouble> {
        let (time, Leg { start, end, .. }) = (self.progress.clock.time, self.leg);
        let (pace, instigator) =
            (self.progress.forecast.look(time, end - start, end - time), self.progress.instigator.take());
        if pace == Pace::Fine {
            return Ok(());
        }
        let culprit = instigator.unwrap_or_else(|| self.least_accurate());
        let Pace::Slow(steps) = pace else { return Err(Trouble { cause: Cause::Stalled, culprit }) };
        self.observer.warning(forecast::pace_warning(self.circuit, &self.prepared.plan, culprit, steps));
        Ok(())
    }

    /// Tries one more step to see what limits it.
    fn least_accurate(&mut self) -> Culprit {
        let (formula, end) = self.next_step();
        let system = &mut self.prepared.system;
        system.predict(Portable::ZERO, &formula);
        system.set_drives(|drive| drive.value(end));
        match system.converge(&mut step_of(&formula, end, system.options.reltol), ITERATIONS) {
            Ok(()) => system.least_accurate(&formula),
            Err(trouble) => trouble.culprit,
        }
    }
}

fn step_of(formula: &Formula, end: Clock, reltol: f64) -> Step {
    let Formula { length, gain, span, .. } = *formula;
    Step { time: end.time, length, gain, span, reltol, iteration: 0, phase: Phase::Transient, first: false }
}
