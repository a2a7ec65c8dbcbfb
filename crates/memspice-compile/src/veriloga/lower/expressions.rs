//! Expressions and their operators.

use super::{Lowering, Term, text_code};
use crate::ir::graph::Op;
use crate::ir::{Binary, Clock, Unary, Value};
use crate::veriloga::problem::{Place, Problem, Result};
use crate::veriloga::read::syntax::{Expression, Form};

impl<'a> Lowering<'a> {
    pub fn value(&mut self, expression: &'a Expression) -> Result<Value> {
        Ok(self.term(expression)?.value)
    }

    /// The argument at `index`, unless it is left out.
    pub fn optional(&mut self, arguments: &'a [Expression], index: usize) -> Result<Option<Value>> {
        arguments.get(index).filter(|given| !matches!(given.form, Form::Missing)).map(|one| self.value(one)).transpose()
    }

    pub fn term(&mut self, expression: &'a Expression) -> Result<Term> {
        let (code, place) = (self.code, expression.place);
        self.nested(place, |this| match &expression.form {
            Form::Integer(number) => Ok(Term::integer(code.number(*number))),
            Form::Real(number) => Ok(Term::real(code.number(*number))),
            Form::Text(text) => {
                this.texts.entry(text_code(text).to_bits()).or_insert_with(|| text.clone());
                Ok(Term::integer(code.number(text_code(text))))
            }
            Form::Name(name) if name.starts_with('$') => this.system_function(name, &[], place),
            Form::Name(_) | Form::Element(..) => this.read(expression),
            Form::Call(name, arguments) => this.call(name, arguments, place),
            Form::Unary(operator, operand) => {
                let term = this.term(operand)?;
                Ok(match *operator {
                    "-" => Term { value: code.negative(term.value), ..term },
                    "!" => Term::integer(code.not(term.value)),
                    "~" => Term::integer(code.sub(code.number(-1.0), this.converted(term, Value::ONE))),
                    _ => term,
                })
            }
            Form::Binary(operator @ ("&&" | "||"), operands) => this.logical(*operator == "&&", operands),
            Form::Binary(operator, operands) => {
                let (left, right) = (this.term(&operands[0])?, this.term(&operands[1])?);
                let result = this.binary(operator, left, right, place);
                this.warn_of_overflow(expression, [left.value, right.value], result);
                Ok(result)
            }
            Form::Choice(parts) => {
                let condition = this.value(&parts[0])?;
                let (yes, no) = (this.guarded(condition, &parts[1])?, this.guarded(code.not(condition), &parts[2])?);
                Ok(Term { value: code.select(condition, yes.value, no.value), whole: code.and(yes.whole, no.whole) })
            }
            Form::List(_) => Err(Problem::new(place, "a list cannot stand for one value")),
            Form::Span(_) => {
                Err(Problem::new(place, "a range can select only bits of an integer, or nets of a vector"))
            }
            Form::Port(_) => Err(Problem::new(place, "`<port>` belongs in a probe such as I(<port>)")),
            Form::Missing => Err(Problem::new(place, "this argument cannot be left out")),
        })
    }

    /// Whether evaluating it could change a variable or print.
    pub fn has_effects(&mut self, expression: &'a Expression) -> bool {
        let (mut effects, mut size) = (false, 0);
        expression.visit(&mut |part| {
            size += 1;
            if let Form::Call(name, _) | Form::Name(name) = &part.form {
                effects |= super::random::is_random(name) || self.assigned.functions.contains_key(&**name);
            }
        });
        self.work += size / 16;
        effects
    }

    /// An expression that changes variables, or finds an index out of range, only where `condition` holds.
    fn guarded(&mut self, condition: Value, expression: &'a Expression) -> Result<Term> {
        let mut indexes = false;
        expression.visit(&mut |part| match &part.form {
            Form::Element(..) => indexes = true,
            Form::Call(name, _) => indexes |= &**name == "$table_model",
            _ => {}
        });
        if !self.has_effects(expression) && !indexes {
            return self.term(expression);
        }
        self.spend_on_branch(expression.place)?;
        let code = self.code;
        code.only_if(condition, || self.term(expression))
    }

    fn logical(&mut self, is_and: bool, [left, right]: &'a [Expression; 2]) -> Result<Term> {
        let code = self.code;
        let left = self.value(left)?;
        let right = self.guarded(if is_and { left } else { code.not(left) }, right)?.value;
        Ok(Term::integer(if is_and { code.and(left, right) } else { code.or(left, right) }))
    }

    fn binary(&mut self, operator: &str, left: Term, right: Term, place: Place) -> Term {
        let code = self.code;
        let (a, b, whole) = (left.value, right.value, code.and(left.whole, right.whole));
        let truncated = |value| code.select(whole, code.unary(Unary::Trunc, value), value);
        let value = match operator {
            "+" => self.wrapped(Binary::Add, [left, right], code.add(a, b)),
            "-" => self.wrapped(Binary::Sub, [left, right], self.difference(a, b)),
            "*" => self.wrapped(Binary::Mul, [left, right], code.mul(a, b)),
            "/" => {
                let exact = code.div(a, b);
                if whole == Value::ONE && code.known(exact).is_some_and(|ratio| ratio.fract().abs() > 0.0) {
                    self.warn_of_lost_fraction(exact, place);
                }
                truncated(exact)
            }
            "%" => code.binary(Binary::Rem, a, b),
            "**" => self.wrapped(Binary::Pow, [left, right], code.binary(Binary::Pow, a, b)),
            "<" => return Term::integer(code.less(a, b)),
            ">" => return Term::integer(code.less(b, a)),
            "<=" => return Term::integer(code.at_most(a, b)),
            ">=" => return Term::integer(code.at_most(b, a)),
            "==" | "===" => return Term::integer(code.equal(a, b)),
            "!=" | "!==" => return Term::integer(code.unequal(a, b)),
            _ => return Term::integer(self.bitwise(operator, left, right)),
        };
        Term { value, whole }
    }

    fn warn_of_lost_fraction(&mut self, exact: Value, place: Place) {
        // Loop counters are divided on purpose.
        if self.unrolling == 0 && self.calls.is_empty() {
            let quotient = self.code.known(exact).unwrap_or(0.0).trunc() + 0.0;
            let problem =
                Problem::new(place, format!("this division of integers drops its fraction and gives {quotient}"));
            self.warnings.push(problem.remedy("if the fraction is wanted, write one of them as a real, such as 2.0"));
        }
    }

    /// The time since the last point comes from the engine, which knows it even where time itself rounds it away.
    fn difference(&self, a: Value, b: Value) -> Value {
        let code = self.code;
        let plain = code.sub(a, b);
        if code.operation(a) != Op::Clock(Clock::Time) || a == b || code.inputs_of(b).is_some() {
            return plain;
        }
        let since_last = code.and(code.clock(Clock::Stepping), code.equal(b, code.previous(self.last_time)));
        code.select(since_last, code.clock(Clock::Length), plain)
    }
}
