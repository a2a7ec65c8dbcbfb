//! `absdelay`, and the delay lines that it shares with `transition`.

use memspice_devices::kernel::{Break, GROUND, Nature};

use super::{Input, Lowering, arguments};
use crate::ir::graph::{LINE_VARIABLES, Op, Query};
use crate::ir::program::Request;
use crate::ir::{Binary, Clock, Severity, Value, Variable};
use crate::veriloga::problem::{Place, Result};
use crate::veriloga::read::syntax::Expression;

/// A delayed signal may differ from the true one by this share of its peak, in units of `reltol`, or by the floor.
const TOLERANCE: f64 = 0.5;
const FLOOR: f64 = 1e-15;
/// A slope that changes by more than this share makes a corner.
const SHARP: f64 = 0.25;
/// The shortest step that a delay asks for is this share of itself, but within these shares of the run.
const SHORTEST_OF_DELAY: f64 = 1e-3;
const SHORTEST_OF_RUN: [f64; 2] = [1e-9, 1e-5];
/// The time of the operating point on a line, before all others.
const LONG_AGO: f64 = -1e300;

/// What a step adds to a delay line.
pub(super) struct Change {
    pub happens: Value,
    pub times: [Value; 2],
    pub value: Value,
    pub edges: [Value; 2],
    /// The oldest time that later steps can ask for, and the newest that is known.
    pub window: [Value; 2],
}

/// The changes up to the last accepted point.
#[derive(Clone, Copy)]
pub(super) struct Line(Value);

impl<'a> Lowering<'a> {
    pub fn delay_line(&mut self, change: &Change) -> Line {
        let (code, &Change { happens, times: [begins, ends], value, edges: [rise, fall], window }) =
            (self.code, change);
        let variables: [Variable; LINE_VARIABLES] = std::array::from_fn(|_| self.memory());
        let stepping = code.clock(Clock::Stepping);
        let [begins, ends] = [begins, ends].map(|time| code.select(stepping, time, code.number(LONG_AGO)));
        let is_new = code.or(happens, code.not(stepping));
        for (variable, fresh) in variables.into_iter().zip([begins, ends, value, rise, fall]) {
            code.set(variable, code.select(is_new, fresh, code.previous(variable)));
        }
        variables[5..].iter().zip(window).for_each(|(&variable, time)| code.set(variable, time));
        Line(code.previous(variables[0]))
    }

    pub fn recall(&self, Line(line): Line, query: Query, time: Value) -> Value {
        self.code.push(Op::Recall(query), &[line, time, Value::ZERO])
    }

    /// The next time on the line that a step must land on, to follow it within `tolerance`.
    pub fn next_corner(&self, Line(line): Line, time: Value, tolerance: Value) -> Value {
        self.code.push(Op::Recall(Query::NextCorner), &[line, time, tolerance])
    }

    /// How closely the delayed copy of a signal must follow it.
    pub fn delay_tolerance(&mut self, signal: Value) -> Value {
        let (code, peak) = (self.code, self.memory());
        code.set(peak, code.max(code.previous(peak), code.abs(signal)));
        code.add(code.scaled(code.mul(code.get(peak), code.clock(Clock::Reltol)), TOLERANCE), code.number(FLOOR))
    }

    /// The share of this step's change that has already passed through a delay shorter than the step.
    pub fn share_passed(&self, delay: Value) -> Value {
        let code = self.code;
        code.max(code.sub(Value::ONE, code.div(delay, code.clock(Clock::Length))), Value::ZERO)
    }

    /// What `value` was at the last accepted point that reached this statement.
    pub fn before(&mut self, value: Value) -> Value {
        let variable = self.memory();
        self.code.set(variable, value);
        self.code.previous(variable)
    }

    fn is_sharp(&self, slope: Value, other: Value) -> Value {
        let code = self.code;
        code.less(code.scaled(code.max(code.abs(slope), code.abs(other)), SHARP), code.abs(code.sub(slope, other)))
    }

    pub fn absolute_delay(&mut self, given: &'a [Expression], place: Place) -> Result<Value> {
        let code = self.code;
        let ([input, delay], rest) = arguments("absdelay", given, 1, place)?;
        let (input, delay, most) = (self.value(input)?, self.value(delay)?, self.optional(rest, 0)?);
        // Without a maximum, the delay keeps its first value.
        let longest = self.first_value(most.unwrap_or(delay));
        let delay = most.map_or(longest, |_| code.min(delay, longest));
        self.report(code.less(delay, Value::ZERO), Severity::Fault, place, &[delay], |delay| {
            format!("absdelay() has the negative delay {:e} s", delay[0])
        });
        let (now, length, stepping) = (code.clock(Clock::Time), code.clock(Clock::Length), code.clock(Clock::Stepping));
        let (last_time, then) = (code.previous(self.last_time), code.sub(now, delay));
        let change = code.sub(input, self.before(input));
        let window = [code.sub(now, longest), now];
        let line = self.delay_line(&Change {
            happens: change,
            times: [last_time, now],
            value: input,
            edges: [Value::ZERO; 2],
            window,
        });
        // The second term is 0, but has the derivative by the delay.
        let shift = code.sub(then, code.push(Op::Detach, &[then]));
        let past =
            code.add(self.recall(line, Query::Value, then), code.mul(self.recall(line, Query::Slope, then), shift));
        let delayed = code.add(past, code.mul(self.share_passed(delay), change));
        let output = code.select(code.and(stepping, longest), delayed, input);

        let slope = code.select(stepping, code.div(change, length), Value::ZERO);
        let (last_slope, tolerance) = (self.before(slope), self.delay_tolerance(input));
        let landing = self.memory();
        let (output_slope, soon) =
            (code.div(code.sub(output, self.before(output)), length), code.sub(self.just_after_now(), delay));
        code.only_if(code.and(stepping, longest), || {
            let bend = code.abs(code.sub(slope, last_slope));
            self.limit_sag(bend, tolerance, longest);
            // This step is not on the line yet.
            let turns = code
                .and(self.is_sharp(slope, last_slope), code.less(tolerance, code.mul(bend, code.max(delay, length))));
            let own = code.select(code.and(turns, code.less(soon, last_time)), last_time, code.number(f64::INFINITY));
            let corner = code.min(own, self.next_corner(line, soon, code.add(tolerance, tolerance)));
            code.set(landing, code.add(corner, delay));
            let next = code.get(landing);
            code.with(|builder| builder.next_event(next));
            let has_landed = code.at_most(code.previous(landing), self.just_after_now());
            let is_corner = code.and(has_landed, self.is_sharp(output_slope, self.recall(line, Query::Slope, soon)));
            code.only_if(is_corner, || code.with(|builder| builder.discontinuity(Break::Corner)));
        });
        self.with_small_signal_delay(output, delay, place)
    }

    /// Outside a transient, the signal passes through two unknowns, between which an AC analysis can delay it.
    fn with_small_signal_delay(&mut self, signal: Value, delay: Value, place: Place) -> Result<Value> {
        let (code, is_transient) = (self.code, self.code.input(Input::StopTime));
        let (mut pins, mut passed) = ([GROUND; 2], signal);
        self.sites += 1;
        for (k, pin) in pins.iter_mut().enumerate().rev() {
            *pin = self.internal(&format!("$delay{}_{k}", self.sites), Nature::Current, place)?;
            let unknown = code.control(*pin, GROUND);
            code.flow(*pin, GROUND, code.select(is_transient, Value::ZERO, code.sub(unknown, passed)));
            code.with(|builder| builder.collapse(*pin, GROUND, is_transient));
            passed = unknown;
        }
        code.with(|builder| builder.delay_small_signals(pins, delay));
        Ok(code.select(is_transient, signal, passed))
    }

    /// Keeps the straight lines between the points near the signal, whose slope has changed by `bend`.
    fn limit_sag(&mut self, bend: Value, tolerance: Value, delay: Value) {
        let (code, length) = (self.code, self.code.clock(Clock::Length));
        let both_steps = code.add(length, self.before(length));
        let sag = code.div(code.mul(bend, code.mul(length, length)), code.scaled(both_steps, 4.0));
        let run = code.max(code.input(Input::StopTime), code.clock(Clock::Time));
        let [least, most] = SHORTEST_OF_RUN.map(|share| code.scaled(run, share));
        let shortest = code.max(least, code.min(code.scaled(delay, SHORTEST_OF_DELAY), most));
        // The step control takes an error to grow in proportion to the step.
        let error = code.min(code.sqrt(code.div(sag, tolerance)), code.div(length, shortest));
        code.with(|builder| builder.request(Request::Error, Binary::Max, error));
    }

    /// The value at the start of the analysis.
    fn first_value(&mut self, value: Value) -> Value {
        let code = self.code;
        if code.inputs_of(value).is_some() {
            return value;
        }
        let first = self.memory();
        code.set(first, code.select(code.clock(Clock::Stepping), code.previous(first), value));
        code.get(first)
    }
}
