//! The values of expressions, and the commands that give them names.

use std::rc::Rc;

use memspice_netlist::formula::Binary;
use memspice_netlist::parse_number;
use nom::Parser;
use nom::character::complete::{char, space0};
use nom::multi::separated_list0;
use nom::sequence::delimited;

use super::expression::{self, Expression, Step};
use super::vector::{Complex, Origin, Vector};
use super::{Done, Interpreter, refuse};

/// So many elements of a vector count as one operation.
pub const ELEMENTS_PER_OPERATION: usize = 500;

pub struct Function {
    parameters: Vec<String>,
    body: Expression,
}

impl Interpreter<'_, '_> {
    fn parse(&self, text: &str) -> Done<Expression> {
        let is_defined = |name: &str| self.functions.keys().any(|(known, _)| known == name);
        Ok(expression::parse(&text.to_ascii_lowercase(), self.limits.nesting, &is_defined)?)
    }

    pub(super) fn value(&mut self, text: &str) -> Done<Vector> {
        let expression = self.parse(text)?;
        self.evaluate(&expression)
    }

    /// The value of an expression that must be one finite number.
    pub(super) fn number(&mut self, text: &str) -> Done<f64> {
        match parse_number(text)
            .map_or_else(|| self.value(text).map(|value| value.real), |value| Ok(vec![value].into()))?[..]
        {
            [value] if value.is_finite() => Ok(value),
            [_] => refuse(format!("`{text}` has no value"), "look for a measure that failed, or a division by zero"),
            _ => refuse(format!("`{text}` is a whole vector, not one number"), "pick an element, as in `x[0]`"),
        }
    }

    fn evaluate(&mut self, expression: &Expression) -> Done<Vector> {
        if self.depth > self.limits.nesting {
            return Err(self.exceeded("this expression is nested too deeply", "nesting", self.limits.nesting));
        }
        self.depth += 1;
        let value = self.evaluate_parts(expression);
        self.depth -= 1;
        let value = value?;
        self.read = self.read.max(value.origin);
        self.spend(1).map(|()| value)
    }

    fn evaluate_parts(&mut self, expression: &Expression) -> Done<Vector> {
        let value = match expression {
            Expression::Number(value) => return Ok(Vector::number(*value, Origin::Constant)),
            Expression::Name(name) => match self.arguments.iter().find(|(known, _)| known == name) {
                Some((_, value)) => return Ok(value.clone()),
                None => return self.vector(name),
            },
            Expression::Call(name, arguments) => {
                let arguments = arguments.iter().map(|argument| self.evaluate(argument)).collect::<Done<Vec<_>>>()?;
                match self.functions.get(&(name.clone(), arguments.len())).cloned() {
                    Some(function) => {
                        let own = function.parameters.iter().cloned().zip(arguments).collect();
                        let outer = std::mem::replace(&mut self.arguments, own);
                        let value = self.evaluate(&function.body);
                        self.arguments = outer;
                        value?
                    }
                    None => self.call(name, &arguments)?,
                }
            }
            Expression::Chain(first, steps) => {
                let first = self.evaluate(first)?;
                return steps.iter().try_fold(first, |left, step| self.apply(left, step));
            }
            Expression::Choice(parts) => match self.evaluate(&parts[0])? {
                // The other arm may be an endless recursion.
                test if test.len() == 1 && (test.origin == Origin::Constant || !self.is_rehearsal()) => {
                    let value = self.evaluate(&parts[if test.at(0) == 0.0 { 2 } else { 1 }])?;
                    Vector { origin: value.origin.max(test.origin), ..value }
                }
                test => {
                    let arguments = [test, self.evaluate(&parts[1])?, self.evaluate(&parts[2])?];
                    self.call("if", &arguments)?
                }
            },
        };
        self.spend(value.len() / ELEMENTS_PER_OPERATION).map(|()| value)
    }

    fn apply(&mut self, left: Vector, step: &Step) -> Done<Vector> {
        let value = match step {
            Step::Operator(operator, right) => combine(*operator, &left, &self.evaluate(right)?)?,
            Step::Swapped(operator, right) => combine(*operator, &self.evaluate(right)?, &left)?,
            Step::Index(first, last) => {
                let first = self.evaluate(first)?;
                let last = last.as_ref().map_or(Ok(first.clone()), |last| self.evaluate(last))?;
                let origin = left.origin.max(first.origin).max(last.origin).min(Origin::Measure);
                if self.is_rehearsal() && origin > Origin::Constant {
                    let length = if matches!(step, Step::Index(_, None)) { 1 } else { 2 };
                    return Ok(Vector::new(vec![f64::NAN; length], origin));
                }
                let (first, last) = (place(&first, left.len())?, place(&last, left.len())?);
                let pick = |values: &[f64]| match first <= last {
                    true => values[first..=last].to_vec(),
                    false => values[last..=first].iter().rev().copied().collect(),
                };
                Vector { origin, unit: left.unit, ..left.linear(pick) }
            }
        };
        self.spend(value.len() / ELEMENTS_PER_OPERATION).map(|()| value)
    }

    /// `let name = expression` or `let name[index] = expression`.
    pub(super) fn assign(&mut self, text: &str) -> Done {
        let form = || refuse("this `let` cannot be read", "the form is `let name = expression`");
        let Some((target, value)) = text.split_once('=') else { return form() };
        let (name, value) = match self.parse(target)? {
            Expression::Name(name) => (name, self.value(value)?),
            Expression::Chain(whole, steps) => {
                let (Expression::Name(name), [Step::Index(first, last)]) = (&*whole, &steps[..]) else { return form() };
                let (value, first) = (self.value(value)?, self.evaluate(first)?);
                let last = last.as_ref().map_or(Ok(first.clone()), |last| self.evaluate(last))?;
                let mut whole = self.evaluate(&whole)?;
                let (first, last) = (place(&first, whole.len())?, place(&last, whole.len())?);
                if value.imaginary.is_some()
                    || whole.imaginary.is_some()
                    || (value.len() > 1 && first + value.len() != last + 1)
                {
                    return refuse("the value does not fit these elements", "give one real number, or one for each");
                }
                // With the stored copy out of the way, the elements change in place.
                self.plots.store(name, None);
                let elements = Rc::make_mut(&mut whole.real);
                (first..=last).for_each(|index| elements[index] = value.at(index - first));
                (name.clone(), Vector { origin: whole.origin.max(self.read.min(Origin::Measure)), ..whole })
            }
            _ => return form(),
        };
        self.store(&name, value)
    }

    /// `compose name values ...`, or with two or three of `start`, `stop`, `step` and `lin`, `dec` or `log`.
    pub(super) fn compose(&mut self, text: &str) -> Done {
        let words = expression::list(&text.replace('=', " "));
        let form = || {
            refuse("this `compose` cannot be read", "write `compose name values ...`, or give start=, stop= and step=")
        };
        let Some((name, words)) = words.split_first() else { return form() };
        let mut values = Vec::new();
        if words.first().is_some_and(|word| word == "values") {
            for word in &words[1..] {
                values.extend(self.value(word)?.real.iter());
                self.check_size(values.len() as f64)?;
            }
        } else {
            const KEYS: [&str; 6] = ["start", "stop", "step", "lin", "log", "dec"];
            let mut given = [None; 6];
            for pair in words.chunks(2) {
                let (Some(key), [_, value]) = (KEYS.iter().position(|key| *key == pair[0]), pair) else {
                    return form();
                };
                given[key] = Some(self.number(value)?);
            }
            let whole = |steps: f64| (steps + 1e-9).floor() + 1.0;
            let (start, step, count, is_ratio) = match given {
                [Some(start), Some(stop), Some(step), None, None, None] => {
                    (start, step, whole((stop - start) / step), false)
                }
                [Some(start), Some(stop), None, Some(count), None, None] => {
                    (start, (stop - start) / (count - 1.0).max(1.0), count, false)
                }
                [Some(start), None, Some(step), Some(count), None, None] => (start, step, count, false),
                [Some(start), Some(stop), None, None, Some(count), None] => {
                    (start, (stop / start).log10() / (count - 1.0).max(1.0), count, true)
                }
                [Some(start), Some(stop), None, None, None, Some(each)] => {
                    (start, 1.0 / each, whole(each * (stop / start).log10()), true)
                }
                _ => return form(),
            };
            let value = |steps: f64| if is_ratio { start * 10_f64.powf(steps) } else { start + steps };
            values.extend((0..self.check_size(count)?).map(|index| value(index as f64 * step)));
        }
        self.store(name, Vector::new(values, self.read.min(Origin::Measure)))
    }

    /// `define name(a, b) expression`.
    pub(super) fn define(&mut self, text: &str) -> Done {
        let parameters = separated_list0(char(','), delimited(space0, expression::name, space0));
        let Ok((body, (name, _, parameters))) =
            (expression::name, space0, delimited(char('('), parameters, char(')'))).parse(text)
        else {
            return refuse("this `define` cannot be read", "the form is `define name(a, b) expression`");
        };
        let (key, body) = ((name.to_owned(), parameters.len()), self.parse(body.trim_start_matches([' ', '=']))?);
        self.functions
            .insert(key, Rc::new(Function { parameters: parameters.into_iter().map(str::to_owned).collect(), body }));
        Ok(())
    }

    /// The length of a vector that is about to be made.
    pub(super) fn check_size(&self, length: f64) -> Done<usize> {
        if length.is_nan() || length < 1.0 {
            refuse(format!("a vector cannot have {length} elements"), "give it 1 or more")
        } else if length + self.plots.held as f64 > self.limits.vector_values as f64 {
            Err(self.exceeded(
                "the vectors of `.control` hold too many numbers",
                "vector_values",
                self.limits.vector_values,
            ))
        } else {
            Ok(length as usize)
        }
    }
}

fn place(index: &Vector, length: usize) -> Done<usize> {
    match index.real[..] {
        [index] if (0.0..length as f64).contains(&index.round()) => Ok(index.round() as usize),
        [index] => refuse(format!("there is no element {index}"), format!("the elements are 0 to {}", length - 1)),
        _ => refuse("an index is one number, not a vector", "write `x[first, last]` for a range"),
    }
}

/// No comparison with a failed measure holds.
pub fn combine(operator: Binary, left: &Vector, right: &Vector) -> Done<Vector> {
    let (indices, origin) = (0..left.len().max(right.len()), left.origin.max(right.origin));
    if left.imaginary.is_none() && right.imaginary.is_none() {
        let apply = |a: f64, b: f64| match operator {
            Binary::NotEqual if a.is_nan() || b.is_nan() => 0.0,
            _ => operator.apply(a, b),
        };
        let is_sum = matches!(operator, Binary::Add | Binary::Sub) && left.unit == right.unit;
        let values = indices.map(|index| apply(left.at(index), right.at(index))).collect();
        return Ok(Vector { unit: if is_sum { left.unit } else { "" }, ..Vector::new(values, origin) });
    }
    let apply: fn(Complex, Complex) -> Complex = match operator {
        Binary::Add => |(a, b), (c, d)| (a + c, b + d),
        Binary::Sub => |(a, b), (c, d)| (a - c, b - d),
        Binary::Mul => |(a, b), (c, d)| (a * c - b * d, a * d + b * c),
        Binary::Div => |(a, b), (c, d)| ((a * c + b * d) / (c * c + d * d), (b * c - a * d) / (c * c + d * d)),
        _ => return refuse("this operator takes no complex values", "use mag(), ph(), real() or imag() first"),
    };
    Ok(Vector::complex(indices.map(|index| apply(left.complex_at(index), right.complex_at(index))), origin))
}
