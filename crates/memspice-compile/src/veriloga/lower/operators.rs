//! The analog operators: derivatives, integrals and filters.

use memspice_devices::kernel::{Break, GROUND, Nature};

use super::{Input, Lowering, arguments};
use crate::ir::{Binary, Clock, Severity, Unary, Value, Variable};
use crate::veriloga::problem::{Place, Problem, Result};
use crate::veriloga::read::syntax::{Expression, Form};

/// The changes that a `transition` with a delay can have under way.
const PENDING_CHANGES: usize = 8;
/// The rise time of a `transition` that has none, as a share of the run.
const DEFAULT_RISE: f64 = 1e-7;

pub(super) fn is_noise(name: &str) -> bool {
    matches!(name, "white_noise" | "flicker_noise" | "noise_table" | "noise_table_log" | "ac_stim")
}

/// Whether each use of the operator or event has a history of its own.
pub(super) fn has_memory(name: &str) -> bool {
    matches!(name, "ddt" | "idt" | "idtmod" | "transition" | "slew" | "last_crossing" | "laplace_nd")
        || matches!(name, "cross" | "above" | "timer")
}

impl<'a> Lowering<'a> {
    pub fn analog_operator(&mut self, name: &str, given: &'a [Expression], place: Place) -> Result<Option<Value>> {
        if has_memory(name) {
            self.outside_loops(name, place)?;
        }
        Ok(Some(match name {
            "ddt" => {
                let ([operand], _) = arguments(name, given, 1, place)?;
                let operand = self.value(operand)?;
                self.code.with(|builder| builder.ddt(operand))
            }
            "idt" => self.integral(given, place)?,
            "idtmod" => self.circular_integral(given, place)?,
            "ddx" => {
                let ([operand, by], _) = arguments(name, given, 0, place)?;
                let (operand, pin) = (self.value(operand)?, self.unknown_of(by)?);
                if pin == GROUND { Value::ZERO } else { self.code.with(|builder| builder.ddx(operand, pin)) }
            }
            "transition" => self.transition(given, place)?,
            "slew" => self.slew(given, place)?,
            "last_crossing" => self.last_crossing(given, place)?,
            "laplace_nd" => self.rational_filter(given, place)?,
            "analysis" => self.in_analysis(given)?,
            _ if is_noise(name) => Value::ZERO,
            "cross" | "above" | "timer" => {
                return Err(Problem::new(place, format!("`{name}` is an event, and has no value"))
                    .remedy(format!("write @({name}(...)) before a statement")));
            }
            _ if name == "absdelay" || name == "delay" || name.starts_with("laplace_") || name.starts_with("zi_") => {
                return Err(Problem::new(place, format!("`{name}` is not supported"))
                    .remedy("use transition() to delay a logic level, and laplace_nd() or ddt() for a filter"));
            }
            _ => return Ok(None),
        }))
    }

    /// Whether the analysis is one of those named.
    pub fn in_analysis(&mut self, names: &'a [Expression]) -> Result<Value> {
        let code = self.code;
        let (dc, stepping) = (code.clock(Clock::Dc), code.clock(Clock::Stepping));
        names.iter().try_fold(Value::ZERO, |any, name| {
            let Form::Text(text) = &name.form else {
                return Err(Problem::new(name.place, "expected the name of an analysis, such as \"tran\""));
            };
            let this = match &*text.to_lowercase() {
                "dc" | "op" => dc,
                "tran" => code.not(dc),
                "static" => code.not(stepping),
                "ic" => code.not(code.or(dc, stepping)),
                _ => Value::ZERO,
            };
            Ok(code.or(any, this))
        })
    }

    /// The state behind an integral, and the name that it is saved under.
    fn integrate(&mut self, rate: &'a Expression, start: Option<Value>, place: Place) -> Result<(Value, String)> {
        self.sites += 1;
        let name = format!("{}$idt{}", self.target.unwrap_or_default().to_lowercase(), self.sites);
        let rate = self.value(rate)?;
        if start.is_none() {
            let problem = Problem::new(place, "this integral has no initial value, and starts from 0");
            self.warnings.push(problem.remedy("give one as the second argument"));
        }
        Ok((self.code.with(|builder| builder.idt(&name, rate, start.unwrap_or(Value::ZERO))), name))
    }

    fn integral(&mut self, given: &'a [Expression], place: Place) -> Result<Value> {
        let code = self.code;
        let ([rate], rest) = arguments("idt", given, 3, place)?;
        let (start, reset) = (self.optional(rest, 0)?, self.optional(rest, 1)?);
        let (state, name) = self.integrate(rate, start, place)?;
        let Some(reset) = reset.filter(|&reset| reset != Value::ZERO) else { return Ok(state) };
        // A reset moves an offset, so that the state itself stays smooth.
        let start = start.unwrap_or(Value::ZERO);
        let offset = code.with(|builder| builder.retained(Some(&format!("{name}$offset")), Value::ZERO));
        code.set(offset, code.select(reset, code.sub(start, state), code.previous(offset)));
        let was_reset = self.memory();
        code.set(was_reset, code.unequal(reset, Value::ZERO));
        let begins = code.and(code.clock(Clock::Stepping), code.and(reset, code.not(code.previous(was_reset))));
        code.only_if(begins, || code.with(|builder| builder.discontinuity(Break::Jump)));
        Ok(code.select(reset, start, code.add(state, code.previous(offset))))
    }

    fn circular_integral(&mut self, given: &'a [Expression], place: Place) -> Result<Value> {
        let code = self.code;
        let ([rate], rest) = arguments("idtmod", given, 4, place)?;
        let start = self.optional(rest, 0)?.unwrap_or(Value::ZERO);
        let (state, _) = self.integrate(rate, Some(start), place)?;
        let Some(modulus) = self.optional(rest, 1)? else { return Ok(state) };
        let lowest = self.optional(rest, 2)?.unwrap_or(Value::ZERO);
        let turns = code.div(code.sub(state, lowest), modulus);
        let turns = code.with(|builder| builder.watched_unary(Unary::Floor, turns));
        Ok(code.sub(state, code.mul(turns, modulus)))
    }

    fn transition(&mut self, given: &'a [Expression], place: Place) -> Result<Value> {
        let code = self.code;
        let ([level], rest) = arguments("transition", given, 4, place)?;
        let (level, delay) = (self.value(level)?, self.optional(rest, 0)?.unwrap_or(Value::ZERO));
        let rise = self.optional(rest, 1)?.unwrap_or(Value::ZERO);
        let fall = self.optional(rest, 2)?.unwrap_or(rise);
        let (now, stepping) = (code.clock(Clock::Time), code.clock(Clock::Stepping));

        // The ramp under way follows from the past alone, so the output is continuous.
        let ramp: [Variable; 4] = std::array::from_fn(|_| self.memory());
        let [from, to, begins, ends] = ramp.map(|variable| code.previous(variable));
        let progress =
            code.select(code.less(now, ends), code.div(code.sub(now, begins), code.sub(ends, begins)), Value::ONE);
        let between = code.select(code.less(now, ends), code.add(from, code.mul(code.sub(to, from), progress)), to);
        let output = code.select(stepping, between, level);

        let last_level = self.memory();
        let changed = code.and(stepping, code.unequal(level, code.previous(last_level)));
        code.set(last_level, level);
        let (due, goal) =
            if delay == Value::ZERO { (changed, level) } else { self.delayed(changed, level, delay, place) };
        let duration = code.select(code.less(goal, output), fall, rise);
        let shortest = code.mul(code.input(Input::StopTime), code.number(DEFAULT_RISE));
        let finish = code.add(now, code.select(code.less(Value::ZERO, duration), duration, shortest));
        for (variable, (fresh, idle)) in
            ramp.into_iter().zip([(output, level), (goal, level), (now, now), (finish, now)])
        {
            code.set(variable, code.select(stepping, code.select(due, fresh, code.previous(variable)), idle));
        }
        let arrives = code.and(code.less(code.previous(self.last_time), ends), code.at_most(ends, now));
        code.only_if(code.and(stepping, code.or(due, arrives)), || {
            code.with(|builder| builder.discontinuity(Break::Corner))
        });
        let ends = code.get(ramp[3]);
        code.with(|builder| builder.next_event(ends));
        Ok(output)
    }

    /// Queues each change of `level`. Returns whether one falls due now, and its level.
    fn delayed(&mut self, changed: Value, level: Value, delay: Value, place: Place) -> (Value, Value) {
        let code = self.code;
        let now = code.clock(Clock::Time);
        let time = code.add(now, code.max(delay, Value::ZERO));
        let (mut unplaced, mut due, mut goal) = (changed, Value::ZERO, level);
        for _ in 0..PENDING_CHANGES {
            let [waits, at, to] = std::array::from_fn(|_| self.memory());
            // A change cancels those that would come after it.
            let cancelled = code.and(changed, code.at_most(time, code.previous(at)));
            let taken = code.and(code.previous(waits), code.not(cancelled));
            let enters = code.and(unplaced, code.not(taken));
            unplaced = code.and(unplaced, taken);
            code.set(at, code.select(enters, time, code.previous(at)));
            code.set(to, code.select(enters, level, code.previous(to)));
            let (held, moment) = (code.or(taken, enters), code.get(at));
            let leaves = code.and(held, code.at_most(moment, self.just_after_now()));
            code.set(waits, code.and(held, code.not(leaves)));
            (due, goal) = (code.or(due, leaves), code.select(leaves, code.get(to), goal));
            code.only_if(code.get(waits), || code.with(|builder| builder.next_event(moment)));
        }
        self.report(unplaced, Severity::Fault, place, &[], |_| {
            format!("the input of transition() changed more than {PENDING_CHANGES} times within its delay")
        });
        (due, goal)
    }

    fn slew(&mut self, given: &'a [Expression], place: Place) -> Result<Value> {
        let code = self.code;
        let ([input], rest) = arguments("slew", given, 2, place)?;
        let input = self.value(input)?;
        let Some(up) = self.optional(rest, 0)? else { return Ok(input) };
        let down = code.unary(Unary::Abs, self.optional(rest, 1)?.unwrap_or(up));
        let output = self.memory();
        let (last, length) = (code.previous(output), code.clock(Clock::Length));
        let (lowest, highest) = (code.sub(last, code.mul(down, length)), code.add(last, code.mul(up, length)));
        code.set(output, code.select(code.clock(Clock::Stepping), code.max(lowest, code.min(input, highest)), input));
        Ok(code.get(output))
    }

    fn last_crossing(&mut self, given: &'a [Expression], place: Place) -> Result<Value> {
        let code = self.code;
        let ([signal], rest) = arguments("last_crossing", given, 1, place)?;
        let (signal, direction) = (self.value(signal)?, self.optional(rest, 0)?.unwrap_or(Value::ZERO));
        let crossed = self.crossed(signal, direction);
        let time = self.memory();
        let earlier = code.select(code.clock(Clock::Stepping), code.previous(time), code.number(-1.0));
        code.set(time, code.select(crossed, code.clock(Clock::Time), earlier));
        Ok(code.get(time))
    }

    /// `laplace_nd`, with an unknown for each derivative of the input filtered by the denominator.
    fn rational_filter(&mut self, given: &'a [Expression], place: Place) -> Result<Value> {
        let code = self.code;
        let ([input, numerator, denominator], _) = arguments("laplace_nd", given, 1, place)?;
        let input = self.value(input)?;
        let [numerator, denominator] = [self.array(numerator)?, self.array(denominator)?];
        // Time is measured in the filter's own unit, so that the unknowns are of one size.
        let unit = match &denominator[..] {
            [first, .., last] => {
                let ratio = code.unary(Unary::Abs, code.div(last.value, first.value));
                let root = code.binary(Binary::Pow, ratio, code.number(1.0 / (denominator.len() - 1) as f64));
                code.select(code.and(first.value, last.value), root, Value::ONE)
            }
            _ => Value::ONE,
        };
        let size = denominator.first().map_or(Value::ONE, |first| code.select(first.value, first.value, Value::ONE));
        self.sites += 1;
        let mut pins = Vec::new();
        for order in 0..numerator.len().max(denominator.len()) {
            pins.push(self.internal(&format!("$filter{}_{order}", self.sites), Nature::Current, place)?);
        }
        for pair in pins.windows(2) {
            let scaled = code.mul(unit, code.control(pair[0], GROUND));
            let derivative = code.with(|builder| builder.ddt(scaled));
            code.flow(pair[1], GROUND, code.sub(code.control(pair[1], GROUND), derivative));
        }
        let [output, balance] = [numerator, denominator].map(|coefficients| {
            let mut divisor = size;
            coefficients.iter().zip(&pins).fold(Value::ZERO, |sum, (coefficient, &pin)| {
                let weight = code.div(coefficient.value, divisor);
                divisor = code.mul(divisor, unit);
                code.add(sum, code.mul(weight, code.control(pin, GROUND)))
            })
        });
        pins.first().inspect(|&&pin| code.flow(pin, GROUND, code.sub(balance, input)));
        Ok(output)
    }
}
