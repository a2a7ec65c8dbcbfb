//! Operators, and reading and writing variables.

use std::rc::Rc;

use super::names::Storage;
use super::{Lowering, Term, text_code};
use crate::ir::graph::Op;
use crate::ir::{Binary, Clock, Severity, Unary, Value};
use crate::veriloga::problem::{Place, Problem, Result};
use crate::veriloga::read::syntax::{Expression, Form};

/// Elements of a storage, each with the condition for it to be the one that is meant.
type Selection = (Rc<Storage>, Vec<(usize, Value)>);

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
                Ok(this.binary(operator, left, right, place))
            }
            Form::Choice(parts) => {
                let condition = this.value(&parts[0])?;
                let (yes, no) = (this.guarded(condition, &parts[1])?, this.guarded(code.not(condition), &parts[2])?);
                Ok(Term { value: code.select(condition, yes.value, no.value), whole: code.and(yes.whole, no.whole) })
            }
            Form::List(_) => Err(Problem::new(place, "a list cannot stand for one value")),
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
        expression.visit(&mut |part| indexes |= matches!(part.form, Form::Element(..)));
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
            "+" => code.add(a, b),
            "-" => self.difference(a, b),
            "*" => code.mul(a, b),
            "/" => {
                let exact = code.div(a, b);
                if whole == Value::ONE && code.known(exact).is_some_and(|ratio| ratio.fract().abs() > 0.0) {
                    self.warn_of_lost_fraction(exact, place);
                }
                truncated(exact)
            }
            "%" => code.binary(Binary::Rem, a, b),
            "**" => truncated(code.binary(Binary::Pow, a, b)),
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

    fn bitwise(&self, operator: &str, left: Term, right: Term) -> Value {
        fn bits(number: f64) -> i32 {
            number as i64 as i32
        }
        let code = self.code;
        let [a, b] = [left, right].map(|term| self.converted(term, Value::ONE));
        let truths = code.operation(a).is_truth() && code.operation(b).is_truth();
        let helper: fn(f64, f64, f64) -> f64 = match operator {
            "&" if truths => return code.and(a, b),
            "|" if truths => return code.or(a, b),
            "&" => |a, b, _| (bits(a) & bits(b)).into(),
            "|" => |a, b, _| (bits(a) | bits(b)).into(),
            "^" => |a, b, _| (bits(a) ^ bits(b)).into(),
            "<<" | "<<<" => |a, b, _| bits(a).unbounded_shl(bits(b) as u32).into(),
            ">>" => |a, b, _| ((bits(a) as u32).unbounded_shr(bits(b) as u32) as i32).into(),
            ">>>" => |a, b, _| bits(a).unbounded_shr(bits(b) as u32).into(),
            _ => |a, b, _| (!(bits(a) ^ bits(b))).into(),
        };
        code.call(helper, [a, b, Value::ZERO])
    }

    fn select_elements(&mut self, reference: &'a Expression) -> Result<Selection> {
        let (code, place) = (self.code, reference.place);
        let (name, index) = match &reference.form {
            Form::Name(name) => (name, None),
            Form::Element(name, index) => (name, Some(index)),
            _ => {
                return Err(Problem::new(place, "only a variable can be assigned to")
                    .remedy("a branch takes a contribution, written `<+`"));
            }
        };
        let storage = self.find(name, place)?;
        let (indices, index) = match (storage.indices, index) {
            (None, None) => return Ok((storage, vec![(0, Value::ONE)])),
            (Some(indices), Some(index)) => (indices, self.term(index)?),
            (Some(_), None) => return Err(Problem::new(place, format!("the array `{name}` needs an index"))),
            (None, Some(_)) => return Err(Problem::new(place, format!("`{name}` is not an array"))),
        };
        let index = self.converted(index, Value::ONE);
        let choices: Vec<(usize, Value)> = match code.known(index) {
            Some(known) => indices.position(known as i64).map(|position| (position, Value::ONE)).into_iter().collect(),
            None => indices.iter().map(|each| code.equal(index, code.number(each as f64))).enumerate().collect(),
        };
        self.spend(choices.len(), place)?;
        let inside = choices.iter().fold(Value::ZERO, |inside, &(_, chosen)| code.or(inside, chosen));
        let name = name.clone();
        self.report(code.not(inside), Severity::Fault, place, &[index], move |index| {
            format!("the index {} is outside {name}{indices}", index[0])
        });
        Ok((storage, choices))
    }

    fn read(&mut self, reference: &'a Expression) -> Result<Term> {
        let (storage, choices) = self.select_elements(reference)?;
        let value = choices.into_iter().fold(Value::ZERO, |otherwise, (position, chosen)| {
            self.code.select(chosen, self.element(&storage, position).value, otherwise)
        });
        Ok(Term { value, whole: storage.whole })
    }

    pub fn write(&mut self, reference: &'a Expression, term: Term) -> Result<()> {
        let (storage, choices) = self.select_elements(reference)?;
        if storage.variables.is_empty() {
            return Err(Problem::new(reference.place, "a parameter cannot be assigned to")
                .remedy("copy it into a variable, and change that"));
        }
        let (code, value) = (self.code, self.converted(term, storage.whole));
        for (position, chosen) in choices {
            let variable = storage.variables[position];
            code.set(variable, code.select(chosen, value, code.get(variable)));
        }
        Ok(())
    }
}
