//! Decides what a guard that changed during a step means for that step.
//!
//! A guard starts out *live*: its outcome follows each iterate. Most only join pieces that meet,
//! and cost nothing more. One that is seen to make a result jump is *held* at its last accepted
//! outcome, so that Newton's method has a smooth problem, and steps are made to end where it
//! crosses. One that crosses straight back *slides*: a steep ramp mixes its two sides.

use memspice_devices::kernel::{Batch, Break, Kernel, LANES, Pack, Review, Step};

use super::crossing::{Jump, Line, Reading};
use super::kernel::{ProgramKernel, place};
use super::layout::{BENT, Guard, SLID, SLIDING};
use super::reused::Reused;
use crate::exec::Clocks;
use crate::ir::Clock;

/// In units of `reltol` times the threshold: an overshoot that is always accepted, and a ramp's width.
const OVERSHOOT: f64 = 0.01;
const RAMP: f64 = 0.1;

/// The share of a step by which it may overshoot a guard that follows only time.
const TIMED_OVERSHOOT: f64 = 1e-6;

/// How far the weight of a sliding guard may leave the range from 0 to 1 in a step.
const WEIGHT_OVERSHOOT: f64 = 0.01;

/// A step in which a guard is bent is searched in this many parts.
const PARTS: u32 = 16;

/// A step that is tried again gets shorter, so that retries end.
const LONGEST_RETRY: f64 = 0.999;

pub(super) struct Events<'a, 'b> {
    kernel: &'a ProgramKernel,
    guards: &'a [Guard],
    step: &'a Step,
    pub batch: &'a mut Batch<'b>,
    pub device: usize,
    readings: Reused<Pack>,
}

impl<'a, 'b> Events<'a, 'b> {
    pub fn new(kernel: &'a ProgramKernel, step: &'a Step, batch: &'a mut Batch<'b>) -> Self {
        let readings = std::iter::repeat_n([0.0; LANES], kernel.routines(batch).probe_columns).collect();
        Self { kernel, guards: &kernel.layout.guards, step, batch, device: 0, readings }
    }

    fn kept(&self, column: usize) -> f64 {
        let (at, lane) = place(self.kernel.shape().retained, self.device, column);
        self.batch.kept[at][lane]
    }

    fn trial(&mut self, column: usize) -> &mut f64 {
        let (at, lane) = place(self.kernel.shape().retained, self.device, column);
        &mut self.batch.trial[at][lane]
    }

    fn hold(&mut self, guard: &Guard) -> &mut f64 {
        self.scratch(guard.hold)
    }

    fn scratch(&mut self, column: usize) -> &mut f64 {
        let (at, lane) = place(self.kernel.shape().scratch, self.device, column);
        &mut self.batch.scratch[at][lane]
    }

    fn slides(&self, guard: &Guard) -> bool {
        let hold = self.kernel.scratch(self.batch, self.device, guard.hold);
        hold == SLIDING || (hold > 0.0 && guard.compares() && self.kept(guard.mode) == SLIDING)
    }

    fn probe(&mut self, share: f64, holding: bool) -> Reading {
        let clocks = Clocks::new(self.step).with(Clock::Share, share).with(Clock::Holding, f64::from(holding));
        let probe = &self.kernel.routines(self.batch).probe;
        let Batch { slots, trial, scratch, lines, .. } = self.batch;
        let mut batch = Batch { out: &mut self.readings, slots, trial, scratch, lines, ..*self.batch };
        probe.run(&clocks, &mut batch, self.device..self.device + 1);
        Reading { share, values: self.readings.iter().map(|pack| pack[self.device % LANES]).collect() }
    }

    fn line(&mut self) -> (Line<'a>, Option<Jump>) {
        let firm = self.guards.iter().map(|guard| !self.slides(guard)).collect();
        let (start, end) = (self.probe(0.0, false), self.probe(1.0, false));
        let parts = if self.kernel.scratch(self.batch, self.device, BENT) != 0.0 { PARTS } else { 1 };
        let waypoints = (1..parts).map(|k| self.probe(f64::from(k) / f64::from(parts), false)).collect();
        let line = Line { guards: self.guards, firm, start, end, waypoints, reltol: self.step.reltol };
        let jump = line.first_jump(|share| self.probe(share, false));
        (line, jump)
    }

    /// The guard behind a jump, and those that cross with it rather than because of it.
    fn crossers(&self, line: &Line<'_>, jump: &Jump) -> Reused<usize> {
        let crosses = |&k: &usize| {
            let (across, along) =
                (jump.after.distance(k) - jump.before.distance(k), line.end.distance(k) - line.start.distance(k));
            k == jump.guard
                || (line.firm[k] && jump.before.differs(&jump.after, k) && across.abs() < 1e-3 * along.abs())
        };
        (0..self.guards.len()).filter(crosses).collect()
    }

    /// Returns whether any of them was live.
    fn hold_all(&mut self, crossers: &[usize]) -> bool {
        let mut any = false;
        for &k in crossers {
            let hold = self.hold(&self.guards[k]);
            if *hold == 0.0 {
                (*hold, any) = (1.0, true);
            }
        }
        any
    }

    /// Holds the guards of the first jump on the way to the present iterate. Returns whether that is news.
    pub fn hold_jumps(&mut self) -> bool {
        let (line, jump) = self.line();
        jump.is_some_and(|jump| self.hold_all(&self.crossers(&line, &jump)))
    }

    pub fn give_up_holds(&mut self) {
        for guard in self.guards {
            if *self.hold(guard) > 0.0 && *self.trial(guard.mode) != self.kept(guard.mode) {
                *self.hold(guard) = -1.0;
            }
        }
    }

    /// Sets the modes that hold if the step is accepted, and says if it should not be.
    pub fn review(&mut self, review: &mut Review) {
        let (line, jump) = self.line();
        let reached = jump.as_ref().map_or(&line.end, |jump| &jump.before);
        let held: Reused<_> = self.guards.iter().map(|guard| *self.hold(guard) > 0.0).collect();
        // Guards that were held through a crossing that turns out to be no jump.
        let stale = |&k: &usize| held[k] && line.firm[k] && reached.outcome(k) != self.kept(self.guards[k].mode);
        let stale: Reused<_> = (0..self.guards.len()).filter(stale).collect();
        if !stale.is_empty() && line.apart(&self.probe(1.0, true), &line.end) {
            self.retry(review, 0.5);
        }
        for &k in stale.iter() {
            *self.hold(&self.guards[k]) = 0.0;
        }
        for (k, guard) in self.guards.iter().enumerate() {
            *self.trial(guard.mode) = line.end.outcome(k);
            if !line.firm[k] {
                self.slide(&line, k, review);
            }
        }
        if let Some(jump) = jump {
            self.locate(&line, &jump, review);
        }
    }

    fn retry(&self, review: &mut Review, share: f64) {
        let share = share.min(LONGEST_RETRY);
        if review.retry.is_none_or(|other| share < other) {
            (review.retry, review.culprit) = (Some(share), self.device);
        }
    }

    fn locate(&mut self, line: &Line<'_>, jump: &Jump, review: &mut Review) {
        let (k, reltol) = (jump.guard, self.step.reltol);
        let guard = &self.guards[k];
        let crossers = self.crossers(line, jump);
        let was_live = self.hold_all(&crossers);
        let can_hold = *self.hold(guard) > 0.0;
        let edge = line.edge(k, &jump.before, &jump.after);
        let [approach, beyond] = [&line.start, &line.end].map(|reading| (reading.distance(k) - edge).abs());
        // A guard such as `min(i, limit) < limit` stops moving once it has crossed.
        let overshoot = if beyond > 0.0 { beyond } else { approach * (1.0 / jump.after.share - 1.0) };
        let threshold = if guard.compares() { jump.after.scale(k) } else { 1.0 };
        let chatters = can_hold && self.kept(guard.band) != 0.0;
        let (share, slack) = (jump.after.share, reltol.min(1e-3));
        let within = |slack: f64| {
            if guard.timed {
                1.0 - share <= TIMED_OVERSHOOT
            } else if chatters {
                overshoot <= self.ramp_width(jump, k) / 4.0
            } else {
                1.0 - share <= slack || overshoot <= OVERSHOOT * reltol * threshold
            }
        };

        // The engine may refuse the last tenfold refinement, and the crossing then still counts as found.
        let [close, exact] = [slack, 0.1 * slack].map(|slack| within(slack) && jump.before.differs(&line.end, k));
        if !can_hold {
            // The step has to stop short, until it is too brief for the side taken to matter.
            self.retry(review, (share * (1.0 - slack)).max(slack));
        } else if was_live || !exact {
            // An early crossing is estimated poorly, so aim well past it rather than creep up on it.
            let margin = if guard.timed {
                0.0
            } else if share < 0.1 {
                0.2
            } else {
                slack / 80.0
            };
            self.retry(review, (share * (1.0 + margin)).min(f64::midpoint(share, 1.0)));
        }
        review.ends_in = Break::Jump;
        for &k in crossers.iter() {
            let guard = &self.guards[k];
            if !guard.compares() || guard.timed {
                continue;
            }
            let overshoot = line.end.distance(k).abs().max(f64::MIN_POSITIVE);
            if !chatters || self.kept(guard.band) == 0.0 {
                *self.trial(guard.band) = if close { overshoot } else { -overshoot };
                continue;
            }
            let width = self.ramp_width(jump, k);
            (*self.trial(guard.mode), *self.scratch(guard.width)) = (SLIDING, width);
            self.batch.scratch[SLID][0] = 1.0;
            // A signal that springs back at once would show a spike if this step were kept.
            let near = width.max(4.0 * self.kept(guard.band).abs());
            if line.start.distance(k).abs() <= near / 2.0 && overshoot > 10.0 * near {
                *self.hold(guard) = SLIDING;
                self.refuse(review);
            }
        }
    }

    /// Unlike a retry, an error makes the engine drop even the briefest step.
    fn refuse(&self, review: &mut Review) {
        (review.error, review.culprit) = (review.error.max(2.0), self.device);
    }

    /// A threshold of 0 gives no scale, so the last overshoot serves.
    fn ramp_width(&self, jump: &Jump, k: usize) -> f64 {
        let (threshold, last_overshoot) = (jump.after.scale(k), self.kept(self.guards[k].band));
        let across = (jump.after.distance(k) - jump.before.distance(k)).abs();
        if threshold > 2.0 * across {
            RAMP * self.step.reltol * threshold
        } else if last_overshoot < 0.0 {
            RAMP * self.step.reltol * -last_overshoot
        } else {
            4.0 * last_overshoot.max(across)
        }
    }

    /// A guard slides for as long as some mixture of its sides keeps it at the threshold.
    fn slide(&mut self, line: &Line<'_>, k: usize, review: &mut Review) {
        let guard = &self.guards[k];
        let width = *self.scratch(guard.width);
        let [from, to] = [&line.start, &line.end].map(|reading| 0.5 - reading.distance(k) / width);
        *self.trial(guard.band) = width;
        let [last_excess, excess] = [from, to].map(|weight| weight - weight.clamp(0.0, 1.0));
        // A weight near an end can ring past it, so it must go further out on a second step to leave.
        let leaves =
            excess.abs() > WEIGHT_OVERSHOOT || (excess * last_excess > 0.0 && excess.abs() >= last_excess.abs());
        if !leaves {
            *self.trial(guard.mode) = SLIDING;
        }
        if leaves || self.kept(guard.mode) == SLIDING {
            *self.hold(guard) = 1.0;
        }
        if excess == 0.0 {
            return;
        }
        if excess.abs() > 1.0 {
            // The ramp does not catch the signal, and its weight is meaningless.
            *self.hold(guard) = 0.0;
            self.refuse(review);
        } else if excess.abs() > WEIGHT_OVERSHOOT {
            let aim = to - excess + (WEIGHT_OVERSHOOT / 2.0).copysign(excess);
            self.retry(review, ((aim - from) / (to - from)).max(1e-3));
        }
        review.ends_in = review.ends_in.max(Break::Corner);
    }
}
