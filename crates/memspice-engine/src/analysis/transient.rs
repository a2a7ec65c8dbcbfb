//! The time loop.

use std::time::Instant;

use memspice_devices::kernel::{Break, Phase, Review, Step};
use memspice_devices::number::{Portable, Real, Task, dispatch};
use memspice_netlist::analysis::{MeasureKind, Moment, Tran};
use memspice_netlist::{Analysis, Circuit};

use super::continuation::Reach;
use super::start::static_step;
use super::stepping::{Stepper, Verdict};
use super::{Halt, Prepared};
use crate::blame::{Cause, Culprit, Trouble};
use crate::drive::{Clock, Drive, Turn};
use crate::plan::Sort;
use crate::probe::Recorder;
use crate::system::{Errors, Formula};
use crate::{Error, Observer, Settings, Stats, larger, smaller};

const STEP_ITERATIONS: u32 = 16;
/// Past so many setbacks Newton gets more iterations: on a very steep threshold it only halves its way in.
const PATIENT_FROM: u32 = 200;
/// The shortest step whose error counts, for states and for everything else.
const SHORTEST_FOR_STATES: f64 = 1e-27;
const SHORTEST_FOR_SIGNALS: f64 = 1e-18;
/// The shortest step that a model's drift may ask for, in units of `reltol` times the sources' stretch.
const FINEST_FOR_DRIFT: f64 = 0.5;
/// The run has stalled if this many attempts cover less than [`STALLED_SHARE`] of it.
const STALLED_ATTEMPTS: u64 = 500_000;
const STALLED_SHARE: f64 = 1e-9;

struct Transient<'a> {
    prepared: &'a mut Prepared,
    recorder: &'a mut Recorder,
    observer: &'a mut dyn Observer,
    stats: &'a mut Stats,
    tran: Tran,
    clock: Clock,
    stepper: Stepper,
    max_step: f64,
    /// The limit of the next step, from `max_step`, curved sources and the devices.
    longest: f64,
    /// Whether any drive follows a curve.
    curved: bool,
    /// Whether every drive holds its value.
    steady: bool,
    /// The next corner of any drive, and the time from the one before to it.
    next_break: f64,
    interval: f64,
    /// Times to land on that are no corners, the latest first.
    stops: Vec<f64>,
    /// The nearest of those, the next corner and the devices' next event.
    target: f64,
    /// How closely a jump or an event is located.
    resolution: f64,
    /// The time over which the sources change markedly.
    stretch: f64,
    /// The next step crosses a jump. It holds the length that was wanted before.
    jumping: Option<f64>,
    /// Rises with each failure of Newton, and falls with each step that needs no more than the usual iterations.
    setbacks: u32,
    /// The device that last asked for a shorter step or a break.
    instigator: Option<Culprit>,
}

/// The longest step: the deck's own, or else its print step kept between a 50th and a 1000th of the run.
fn max_step(circuit: &Circuit, tran: &Tran, reads_time: bool) -> f64 {
    // An expression of time can hide a pulse between any two points, so it is sampled more densely.
    let (finest, coarsest) = if reads_time { (1e-5, 5e-4) } else { (1e-3, 0.02) };
    let unset = tran.stop * if tran.step > 0.0 { tran.step / tran.stop } else { 1e-3 }.clamp(finest, coarsest);
    let own =
        [tran.max_step, circuit.options.max_step].into_iter().flatten().filter(|step| *step > 0.0).reduce(f64::min);
    own.unwrap_or(unset).min(tran.stop)
}

/// The times at which a row is promised, the latest first.
fn stops(analysis: &Analysis, tran: &Tran, settings: &Settings<'_>) -> Vec<f64> {
    let measured =
        analysis.measures.iter().filter(|measure| measure.every.is_none()).filter_map(|measure| match measure.kind {
            MeasureKind::Find { moment: Moment::At(time), .. } => Some(time),
            _ => None,
        });
    let mut stops: Vec<_> =
        measured.chain(settings.sample_times.iter().copied()).chain([tran.start, tran.stop]).collect();
    stops.retain(|&time| time > 0.0 && time <= tran.stop);
    stops.sort_by(|a, b| b.total_cmp(a));
    stops
}

#[expect(clippy::too_many_arguments, reason = "they are the parts of one run")]
pub(crate) fn run(
    circuit: &Circuit,
    analysis: &Analysis,
    tran: &Tran,
    settings: &Settings<'_>,
    prepared: &mut Prepared,
    recorder: &mut Recorder,
    observer: &mut dyn Observer,
    stats: &mut Stats,
) -> Result<(), Error> {
    let began = Instant::now();
    let reads_time = prepared.plan.groups.iter().any(|group| group.kernel.shape().reads_time);
    let max_step = max_step(circuit, tran, reads_time);
    let started = if tran.uic {
        prepared.start_as_given(circuit, 1e-9 * max_step, observer).map(|review| (review, true))
    } else {
        prepared.start_at_rest(circuit, observer)
    };
    let moment = if tran.uic { "at the initial conditions" } else { "at the operating point" };
    let (review, released) = started.map_err(|halt| prepared.explain(circuit, halt, moment.into()))?;
    recorder.read(&mut prepared.system, &static_step(circuit.options.reltol, Phase::Start), &[0.0]);
    recorder.write_first(tran.start <= 0.0, observer)?;
    prepared.loaded.warn_of_overwritten(&prepared.system, observer);
    prepared.system.start();
    prepared.system.expect_pulses(prepared.plan.most_pulses);
    stats.operating_point_time = began.elapsed();

    let may_resonate = prepared.plan.facts.iter().any(|facts| facts.sort == Sort::Current && facts.stored);
    let mut transient = Transient {
        stepper: Stepper::new(circuit.options.method, 0.01 * max_step, may_resonate),
        stops: stops(analysis, tran, settings),
        prepared,
        recorder,
        observer,
        stats,
        tran: *tran,
        clock: Clock::at(0.0),
        max_step,
        longest: max_step,
        curved: false,
        steady: false,
        next_break: 0.0,
        interval: tran.stop,
        target: 0.0,
        resolution: 0.0,
        stretch: 0.0,
        jumping: None,
        setbacks: 0,
        instigator: None,
    };
    transient.look_ahead(&Review { ends_in: if released { Break::Jump } else { Break::Corner }, ..review }, false);
    let result = dispatch(March(&mut transient, circuit));
    stats.stepping_time = began.elapsed() - stats.operating_point_time;
    result
}

/// The whole loop is compiled for the vector instructions, so that its many short passes inline.
struct March<'a, 'b>(&'a mut Transient<'b>, &'a Circuit);

impl Task for March<'_, '_> {
    type Output = Result<(), Error>;
    #[inline(always)]
    fn run<R: Real>(self, zero: R) -> Result<(), Error> {
        self.0.march(zero, self.1)
    }
}

impl Transient<'_> {
    #[inline(always)]
    fn march<R: Real>(&mut self, zero: R, circuit: &Circuit) -> Result<(), Error> {
        let (mut attempts, mut milestone) = (0, 0.0);
        // A check costs little beside a step of a large circuit, and much beside one of a small one.
        let reports_every = (2000 / (self.stats.unknowns as u64 + 30)).max(1);
        let mut until_report = 1;
        while !self.stops.is_empty() {
            let mut outcome = self.attempt(zero);
            attempts += 1;
            if attempts == STALLED_ATTEMPTS {
                if outcome.is_ok() && self.clock.time - milestone < STALLED_SHARE * self.tran.stop {
                    let culprit = self.instigator.unwrap_or_else(|| self.least_accurate());
                    outcome = Err(Trouble { cause: Cause::Stalled, culprit }.into());
                }
                (attempts, milestone, self.instigator) = (0, self.clock.time, None);
            }
            if let Err(halt) = outcome {
                return Err(self.prepared.explain(circuit, halt, format!("at t = {:.9e} s", self.clock.time)));
            }
            until_report -= 1;
            if until_report == 0 {
                until_report = reports_every;
                if self.observer.progress(self.clock.time, self.clock.time / self.tran.stop).is_break() {
                    return Err(Error::Stopped);
                }
            }
        }
        Ok(())
    }

    /// Tries one more step to see what limits it.
    fn least_accurate(&mut self) -> Culprit {
        let formula = self.stepper.formula(self.stepper.wanted.min(self.max_step));
        let (system, end) = (&mut self.prepared.system, self.clock.after(formula.length));
        system.predict(Portable::ZERO, &formula);
        system.set_drives(|drive| drive.value(end));
        match system.converge(&mut step_of(&formula, end, system.options.reltol), STEP_ITERATIONS) {
            Ok(()) => system.least_accurate(&formula),
            Err(trouble) => trouble.culprit,
        }
    }

    #[inline(always)]
    fn attempt<R: Real>(&mut self, zero: R) -> Result<(), Halt> {
        let target = self.target;
        let (length, lands) = self.stepper.length(self.longest, -self.clock.since(target));
        let end = if lands { Clock::at(target) } else { self.clock.after(length) };
        let formula = self.stepper.formula(length);
        let mut step = step_of(&formula, end, self.prepared.system.options.reltol);
        let Some(fell) = self.solve(zero, &formula, end, &mut step)? else { return Ok(()) };

        let (resolution, crosses_jump) = (self.resolution, fell || self.jumping.is_some());
        let formula = if crosses_jump && length <= SHORTEST_FOR_SIGNALS { formula.across_jump() } else { formula };
        let (system, mut review) = (&mut self.prepared.system, Review::default());
        if let Some(culprit) = system.settle(&step, &mut review) {
            self.instigator = Some(culprit);
            if let Some((_, fault)) = review.fault {
                return Err(Trouble { cause: Cause::Fault(fault), culprit }.into());
            }
        }
        if let Some(share) = review.retry {
            // An event is located in time, and closer still while a fast state would overshoot it.
            let shortest = if system.states_moved() { SHORTEST_FOR_SIGNALS } else { resolution };
            if length > 1.01 * shortest {
                self.stats.rejected_steps += 1;
                self.stepper.shorten((length * share.min(0.99)).max(shortest));
                return Ok(());
            }
        }

        let Errors { signals, states } = system.errors(zero, &formula);
        self.recorder.read(system, &step, &[end.time]);
        // Rows need not resolve what is this much shorter than the stretch that it lies in.
        let finest_drawn = smaller(1e-2 * self.interval, 1e-3 * self.max_step);
        let finest_for_drift = FINEST_FOR_DRIFT * step.reltol * self.stretch;
        let drift = if review.drift > 0.0 { smaller(review.drift, 0.8 * length / finest_for_drift) } else { 0.0 };
        let verdict = Verdict {
            truncation: larger(
                if crosses_jump || length <= SHORTEST_FOR_SIGNALS { 0.0 } else { signals },
                if length <= SHORTEST_FOR_STATES { 0.0 } else { states },
            ),
            drawing: if crosses_jump {
                0.0
            } else {
                smaller(self.recorder.drawing_error(zero, &formula), 0.5 * (length / finest_drawn).powi(2))
            },
            model: if length <= SHORTEST_FOR_SIGNALS { 0.0 } else { larger(review.error, drift) },
        };
        if !verdict.passes() {
            self.stats.rejected_steps += 1;
            self.stepper.reject(&formula, verdict);
            if self.stepper.is_stuck() {
                system.restore_floors();
            }
            return Ok(());
        }

        if review.spans_corner && formula.depth > 0 {
            self.stats.rejected_steps += 1;
            system.restart(false);
            self.recorder.restart(false);
            self.stepper.restart(length);
            return Ok(());
        }

        self.stats.accepted_steps += 1;
        system.accept(zero, &formula, self.stepper.refund(length, self.stretch));
        self.stepper.accept(&formula, verdict, self.steady);
        self.clock = end;
        self.recorder.write_step(zero, &formula, end.has_reached(self.tran.start), self.observer)?;
        if formula.depth == 0 && !crosses_jump && self.stepper.start_again(length, signals, verdict) {
            self.recorder.restart(false);
        }
        review.messages.iter().for_each(|text| self.observer.message(text));
        self.look_ahead(&review, crosses_jump);
        Ok(())
    }

    /// `None` if the step must be tried again shorter, and otherwise whether the circuit fell to
    /// a distant solution.
    #[inline(always)]
    fn solve<R: Real>(
        &mut self,
        zero: R,
        formula: &Formula,
        end: Clock,
        step: &mut Step,
    ) -> Result<Option<bool>, Halt> {
        let (resolution, system) = (self.resolution, &mut self.prepared.system);
        system.predict(zero, formula);
        system.set_drives(|drive| drive.value(end));
        let is_patient = self.jumping.is_some() || self.setbacks > PATIENT_FROM;
        let Err(trouble) =
            system.converge_inline(zero, step, if is_patient { 4 * STEP_ITERATIONS } else { STEP_ITERATIONS })
        else {
            self.setbacks = self.setbacks.saturating_sub(u32::from(step.iteration < STEP_ITERATIONS));
            return Ok(Some(false));
        };
        // Damping breaks some cycles, and keeps a state that halves its way in from arriving. So the two take turns.
        system.may_damp = !system.may_damp || self.setbacks <= PATIENT_FROM;
        self.setbacks = (self.setbacks + 10).min(2 * PATIENT_FROM);
        // No shorter step helps at a fold of the algebraic equations, where the solution ends.
        let failures = self.stepper.rejected_in_a_row;
        if formula.length <= resolution.max(64.0 * f64::EPSILON * end.time)
            && (failures >= 3 || matches!(trouble.culprit, Culprit::Variable(_)))
        {
            system.restore();
            match self.prepared.search(step, &|drive| drive.value(end), Reach::Nearby, self.observer) {
                Err(Halt::Trouble(_)) => {}
                found => return found.map(|()| Some(true)),
            }
        }
        if formula.length <= SHORTEST_FOR_STATES {
            return Err(trouble.into());
        }
        self.stats.rejected_steps += 1;
        self.stepper.shorten(formula.length * if failures < 3 { 0.25 } else { 0.03 });
        Ok(None)
    }

    /// Passes the breaks at the accepted point, and restarts the integration if they call for it.
    #[inline(always)]
    fn look_ahead(&mut self, review: &Review, jumped: bool) {
        let clock = self.clock;
        while self.stops.pop_if(|stop| clock.has_reached(*stop)).is_some() {}
        let mut turn = Turn { kind: Break::None, pace: f64::INFINITY };
        if clock.has_reached(self.next_break) {
            self.pass_break(&mut turn);
        }
        let next_event = if clock.has_reached(review.next_event) { f64::INFINITY } else { review.next_event };
        self.target = smaller(smaller(self.next_break, next_event), self.stops.last().copied().unwrap_or(0.0));
        self.longest = smaller(self.max_step, larger(review.max_step, SHORTEST_FOR_SIGNALS));
        if self.curved {
            let paces = self.prepared.system.drives.iter().map(|drive| 0.25 * drive.pace(clock));
            self.longest = paces.fold(self.longest, smaller);
        }
        if jumped || review.ends_in != Break::None || turn.kind != Break::None {
            self.restart(turn, review.ends_in, jumped);
        }
    }

    fn pass_break(&mut self, turn: &mut Turn) {
        let (clock, drives) = (self.clock, &mut self.prepared.system.drives);
        drives.iter_mut().for_each(|drive| drive.pass(clock, turn));
        self.next_break = drives.iter().map(|drive| drive.next_break()).fold(f64::INFINITY, smaller);
        let pace = drives.iter().map(|drive| drive.pace(clock)).fold(f64::INFINITY, smaller);
        self.curved = pace.is_finite();
        self.steady = drives.iter().all(Drive::is_steady);
        self.interval = self.next_break.min(self.tran.stop) - clock.time;
        self.resolution = 1e-6 * self.max_step.min(self.interval);
        self.stretch = smaller(self.interval, 4.0 * pace);
    }

    /// `jumped`: the step just taken crossed a jump. `ends_in` is what the devices say of its end.
    fn restart(&mut self, turn: Turn, ends_in: Break, jumped: bool) {
        let system = &mut self.prepared.system;
        // A corner that moves no drive beyond the tolerance within a step needs no restart.
        let felt_after = 2.0 * system.options.reltol * turn.pace;
        let is_felt = felt_after < self.stepper.wanted.min(self.interval).min(self.max_step);
        let kind = ends_in.max(if turn.kind == Break::Corner && !is_felt { Break::None } else { turn.kind });
        if kind == Break::None && !jumped {
            return;
        }
        system.restart(jumped);
        self.recorder.restart(jumped);
        // One device's jump can trip another's, and states must not run on while they take turns.
        let briefest = 1e-3 * self.resolution;
        if let Some(wanted) = self.jumping.take().filter(|_| self.stepper.wanted >= briefest) {
            self.stepper.wanted = wanted;
        }
        self.stepper.restart(felt_after);
        if ends_in == Break::None && !jumped {
            self.stepper.mark_corner();
        }
        if kind == Break::Jump {
            self.jumping = Some(self.stepper.wanted);
            self.stepper.restart(if ends_in == Break::Jump { briefest } else { self.resolution });
        }
    }
}

fn step_of(formula: &Formula, end: Clock, reltol: f64) -> Step {
    let Formula { length, gain, span, .. } = *formula;
    Step { time: end.time, length, gain, span, reltol, iteration: 0, phase: Phase::Transient, first: false }
}
