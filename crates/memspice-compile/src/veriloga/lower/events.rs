//! Statements that run on events.

use memspice_devices::kernel::Break;

use super::assigned::is_initial;
use super::operators::has_memory;
use super::{Input, Lowering, arguments, cone};
use crate::ir::graph::Op;
use crate::ir::{Binary, Builder, Clock, Unary, Value};
use crate::veriloga::problem::{Place, Problem, Result, suggestion};
use crate::veriloga::read::syntax::{Expression, Form, Statement};

const EVENTS: [&str; 5] = ["initial_step", "final_step", "cross", "above", "timer"];

/// A step that lands on a time may miss it by this share, through rounding.
const LANDING: f64 = 1e-14;
/// A derivative's hysteresis is this share of its recent values, and lasts for this share of the recent steps.
const HYSTERESIS: f64 = 0.2;
/// What is recent fades by this factor in each step.
const FADING: f64 = 0.7;

impl<'a> Lowering<'a> {
    pub fn on_events(&mut self, events: &'a [Expression], body: &'a Statement) -> Result<()> {
        let code = self.code;
        let (mut fires, mut timers) = (Value::ZERO, Vec::new());
        for event in events {
            let (name, given) = match &event.form {
                Form::Name(name) => (&**name, &[][..]),
                Form::Call(name, given) => (&**name, &given[..]),
                _ => return Err(Problem::new(event.place, "this is not an event").remedy("use `if` for a condition")),
            };
            self.outside_loops(name, event.place)?;
            self.spend_on_branch(event.place)?;
            fires = code.or(fires, self.event(name, given, event.place)?);
            timers.extend((name == "timer").then_some((given, event.place)));
        }
        if fires == code.clock(Clock::First) {
            let outer = std::mem::replace(&mut self.initialising, true);
            code.with(Builder::begin_first);
            self.initialise(body)?;
            code.with(Builder::end_if);
            self.initialising = outer;
        } else if events.iter().all(is_initial) {
            code.only_if(fires, || self.initialise(body))?;
        } else {
            let is_latched = events.iter().any(|event| matches!(&event.form, Form::Call(name, _) if has_memory(name)));
            let outer = std::mem::replace(&mut self.in_event, is_latched);
            code.only_if(fires, || self.event_statement(body))?;
            self.in_event = outer;
        }
        // The statement often moves its own timer on.
        for (given, place) in timers {
            let next = self.next_tick(given, self.just_after_now(), place)?;
            code.with(|builder| builder.next_event(next));
        }
        Ok(())
    }

    /// The statement of an event sees the circuit as it was when the event happened, and not as the statement leaves
    /// it. Otherwise data would race through a shift register, and a decision could undo its own condition.
    pub fn as_seen(&self, value: Value) -> Value {
        let code = self.code;
        if !self.in_event || !self.loops.is_empty() && !code.with(|builder| builder.graph()[value].op.is_leaf()) {
            return value;
        }
        code.select(code.clock(Clock::Stepping), code.with(|builder| builder.last_value(value)), value)
    }

    /// Runs it with the same view of the variables that follow the circuit.
    fn event_statement(&mut self, body: &'a Statement) -> Result<()> {
        let code = self.code;
        self.spend(self.variables / 8, self.module.name.place)?;
        let follows = code.with(|builder| builder.graph().following_circuit());
        let variables = self.names.retained.iter().map(|one| (one.variable, code.get(one.variable)));
        let frozen: Vec<_> = variables
            .filter(|&(_, now)| follows[now])
            .map(|(variable, now)| (variable, now, self.as_seen(now)))
            .collect();
        frozen.iter().for_each(|&(variable, _, seen)| code.set(variable, seen));
        let before: Vec<_> = self.names.retained.iter().map(|one| (one.variable, code.get(one.variable))).collect();
        self.statement(body)?;
        let assigned = before.into_iter().filter(|&(variable, value)| code.get(variable) != value);
        self.set_by_events.extend(assigned.map(|(variable, _)| variable));
        for (variable, now, _) in frozen.into_iter().filter(|&(variable, _, seen)| code.get(variable) == seen) {
            code.set(variable, now);
        }
        Ok(())
    }

    /// Runs a statement at the first point. Variables have their starting values there, so what
    /// it computes is seen to follow from the parameters alone.
    fn initialise(&mut self, body: &'a Statement) -> Result<()> {
        let code = self.code;
        self.spend(self.variables / 8, self.module.name.place)?;
        let mut untouched = Vec::new();
        for one in self.names.retained.iter().filter(|one| code.get(one.variable) == code.previous(one.variable)) {
            code.set(one.variable, one.start);
            untouched.push((one.variable, one.start, self.assigned.evolving.contains(&*one.name.text)));
        }
        self.statement(body)?;
        // A run that starts from a saved state must not have it initialised away.
        for (variable, start, _) in untouched.into_iter().filter(|(.., evolves)| *evolves) {
            let (kept, value) = (code.previous(variable), code.get(variable));
            code.set(variable, if value == start { kept } else { code.select(self.resumed, kept, value) });
        }
        Ok(())
    }

    fn event(&mut self, name: &str, given: &'a [Expression], place: Place) -> Result<Value> {
        let code = self.code;
        let in_analysis = |this: &mut Self| if given.is_empty() { Ok(Value::ONE) } else { this.in_analysis(given) };
        match name {
            "initial_step" | "initial_model" | "initial_instance" => {
                Ok(code.and(code.clock(Clock::First), in_analysis(self)?))
            }
            "final_step" => {
                let at_end = code.at_most(code.input(Input::StopTime), self.just_after_now());
                let at_end = code.or(at_end, code.previous(self.finishing));
                Ok(code.and(code.or(at_end, code.clock(Clock::Dc)), in_analysis(self)?))
            }
            "cross" => {
                let ([signal], rest) = arguments(name, given, 4, place)?;
                let (signal, direction) = (self.value(signal)?, self.optional(rest, 0)?.unwrap_or(Value::ZERO));
                let crossed = code.and(self.crossed(signal, direction), self.optional(rest, 3)?.unwrap_or(Value::ONE));
                Ok(self.latched(crossed))
            }
            "above" => {
                let ([signal], rest) = arguments(name, given, 3, place)?;
                let signal = self.value(signal)?;
                let (now, before) = self.sides(signal);
                let rose = code.and(code.less(before, now), self.optional(rest, 2)?.unwrap_or(Value::ONE));
                Ok(self.latched(rose))
            }
            "timer" => self.timer(given, place),
            _ => Err(Problem::new(place, format!("there is no event called `{name}`"))
                .remedy_if_any(suggestion(name, EVENTS.into_iter()))),
        }
    }

    /// Whether `signal` is positive now, and whether it was at the last point.
    fn sides(&mut self, signal: Value) -> (Value, Value) {
        let side = self.memory();
        let before = self.code.previous(side);
        let signal = if self.is_derivative(signal) { self.with_hysteresis(signal, before) } else { signal };
        self.code.with(|builder| builder.locate(signal));
        let positive = self.code.less(Value::ZERO, signal);
        self.code.set(side, positive);
        (positive, before)
    }

    /// Whether `signal` follows a `ddt`, and no variable that an event could set.
    fn is_derivative(&self, signal: Value) -> bool {
        let sources = self.code.with(|builder| cone::cone(builder.graph(), signal));
        let operations: Vec<_> = sources.into_iter().map(|source| self.code.operation(source)).collect();
        operations.contains(&Op::Ddt) && !operations.iter().any(|operation| matches!(operation, Op::Retained(_)))
    }

    /// Shifts `signal` away from 0 after each crossing, until it has moved on or a short time has passed. A numerical
    /// derivative has another error in the short step of an event than in the long step before it, so it would cross
    /// back and fire again.
    fn with_hysteresis(&mut self, signal: Value, was_positive: Value) -> Value {
        let (code, [size, length, shift, until]) = (self.code, [(); 4].map(|()| self.memory()));
        let (time, share) = (code.clock(Clock::Time), code.number(HYSTERESIS));
        let shifted =
            code.add(signal, code.select(code.less(time, code.previous(until)), code.previous(shift), Value::ZERO));
        // The last steps to a crossing are short, so these remember the ones before.
        for (peak, now) in [(size, code.unary(Unary::Abs, signal)), (length, code.clock(Clock::Length))] {
            code.set(peak, code.binary(Binary::Max, now, code.mul(code.previous(peak), code.number(FADING))));
        }
        let is_positive = code.less(Value::ZERO, shifted);
        code.only_if(code.sub(is_positive, was_positive), || {
            let band = code.mul(share, code.previous(size));
            code.set(shift, code.select(is_positive, band, code.negative(band)));
            code.set(until, code.add(time, code.mul(share, code.get(length))));
        });
        let has_left = code.less(code.unary(Unary::Abs, code.get(shift)), code.unary(Unary::Abs, signal));
        code.only_if(has_left, || code.set(shift, Value::ZERO));
        shifted
    }

    pub fn crossed(&mut self, signal: Value, direction: Value) -> Value {
        let code = self.code;
        let (now, before) = self.sides(signal);
        let rose = code.and(code.less(before, now), code.at_most(Value::ZERO, direction));
        let fell = code.and(code.less(now, before), code.at_most(direction, Value::ZERO));
        code.and(code.clock(Clock::Stepping), code.or(rose, fell))
    }

    pub fn just_after_now(&self) -> Value {
        self.code.mul(self.code.clock(Clock::Time), self.code.number(1.0 + LANDING))
    }

    /// The first time after `moment` at which a timer ticks.
    fn next_tick(&mut self, given: &'a [Expression], moment: Value, place: Place) -> Result<Value> {
        let code = self.code;
        let ([start], rest) = arguments("timer", given, 3, place)?;
        let (start, period) = (self.value(start)?, self.optional(rest, 0)?.unwrap_or(Value::ZERO));
        let never = code.number(f64::INFINITY);
        let ticks = code.add(code.unary(Unary::Floor, code.div(code.sub(moment, start), period)), Value::ONE);
        let later = code.select(code.less(Value::ZERO, period), code.add(start, code.mul(ticks, period)), never);
        let enabled = self.optional(rest, 2)?.unwrap_or(Value::ONE);
        Ok(code.select(enabled, code.select(code.less(moment, start), start, later), never))
    }

    /// One step ends where an event `happens`, and its statement runs in the negligible step after that. So it runs
    /// exactly once, even if it undoes its own cause, and what it changes is a jump and not a ramp over a whole step.
    /// A static point is solved again instead.
    fn latched(&mut self, happens: Value) -> Value {
        let (code, pending) = (self.code, self.memory());
        code.set(pending, happens);
        code.only_if(code.get(pending), || code.with(|builder| builder.discontinuity(Break::Jump)));
        code.previous(pending)
    }

    fn timer(&mut self, given: &'a [Expression], place: Place) -> Result<Value> {
        let code = self.code;
        let (now, stepping) = (self.just_after_now(), code.clock(Clock::Stepping));
        let last = code.mul(code.previous(self.last_time), code.number(1.0 + LANDING));
        let last = code.select(stepping, last, code.number(-f64::MIN_POSITIVE));
        let tick = self.next_tick(given, last, place)?;
        // A later statement may have set the timer, too late for this step to have been planned for it.
        let (time, length) = (code.clock(Clock::Time), code.clock(Clock::Length));
        let overshoot = code.sub(time, code.mul(tick, code.number(1.0 + LANDING)));
        let share = code.sub(Value::ONE, code.div(code.sub(time, tick), length));
        code.only_if(code.and(stepping, code.less(Value::ZERO, overshoot)), || {
            code.with(|builder| builder.retry(share))
        });
        let ticks = code.and(code.not(code.clock(Clock::Dc)), code.at_most(tick, now));
        // A tick at time 0 has no cause in the circuit to undo.
        Ok(code.select(stepping, self.latched(code.and(stepping, ticks)), ticks))
    }
}
