//! The analog operators: derivatives and integrals, and the way to the delays and filters.

use memspice_devices::kernel::{Break, GROUND};

use super::{Lowering, arguments, filters};
use crate::ir::{Clock, Unary, Value};
use crate::veriloga::problem::{Place, Problem, Result};
use crate::veriloga::read::syntax::{Expression, Form};

pub(super) fn is_noise(name: &str) -> bool {
    matches!(name, "white_noise" | "flicker_noise" | "noise_table" | "noise_table_log" | "ac_stim")
}

/// Whether each use of the operator or event has a history of its own.
pub(super) fn has_memory(name: &str) -> bool {
    matches!(name, "ddt" | "idt" | "idtmod" | "transition" | "slew" | "last_crossing" | "absdelay")
        || filters::is_filter(name)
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
            "absdelay" => self.absolute_delay(given, place)?,
            _ if filters::is_filter(name) => self.filter(name, given, place)?,
            "analysis" => self.in_analysis(given)?,
            _ if is_noise(name) => Value::ZERO,
            "cross" | "above" | "timer" => {
                return Err(Problem::new(place, format!("`{name}` is an event, and has no value"))
                    .remedy(format!("write @({name}(...)) before a statement")));
            }
            _ if name == "delay" || name.starts_with("zi_") => {
                return Err(Problem::new(place, format!("`{name}` is not supported"))
                    .remedy("use absdelay() for a delay, and @(timer()) to sample a signal"));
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
        let name = format!("{}{}$idt{}", self.site.prefix, self.target.unwrap_or_default().to_lowercase(), self.sites);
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
}
