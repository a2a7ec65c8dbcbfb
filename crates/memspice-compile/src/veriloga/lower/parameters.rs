//! The values of parameters, and their ranges.

use super::arrays::Indices;
use super::format::shortest;
use super::names::Storage;
use super::{Input, Lowering, Term};
use crate::ir::{Severity, Value};
use crate::veriloga::problem::{Problem, Result};
use crate::veriloga::read::syntax::{Parameter, Type};

impl<'a> Lowering<'a> {
    /// `index` is its place among the module's parameters, which a netlist or an enclosing module may give.
    pub fn parameter(&mut self, parameter: &'a Parameter, index: Option<usize>) -> Result<Storage> {
        let code = self.code;
        let dimensions = self.dimensions(&parameter.dimensions)?;
        let overriding = index.and_then(|index| self.site.overrides.remove(&index));
        let mut given = if overriding.is_some() { Value::ONE } else { Value::ZERO };
        let mut terms = overriding.map_or_else(|| self.initial_terms(Some(&parameter.default), &dimensions), Ok)?;
        if terms.len() != Indices::count(&dimensions) {
            let (name, wanted) = (format!("{}{}", self.site.prefix, parameter.name.text), Indices::count(&dimensions));
            let message = format!("`{name}` holds {wanted} values, but is given {}", terms.len());
            return Err(Problem::new(parameter.name.place, message));
        }
        if let Some(index) = index.filter(|_| self.site.number == 0 && !parameter.local && dimensions.is_empty()) {
            let value;
            (given, value) = match (self.plan.fixed.contains(&index), (self.request.given)(index)) {
                (false, _) => (code.input(Input::Given(index)), code.input(Input::Value(index))),
                (true, Some(number)) => (Value::ONE, code.number(number)),
                (true, None) => (Value::ZERO, Value::ZERO),
            };
            let whole = code.and(terms[0].whole, code.not(given));
            terms[0] = Term { value: code.select(given, value, terms[0].value), whole };
        }
        self.names.given.insert(&parameter.name.text, given);
        let is_text = parameter.is_text();
        let whole = match parameter.kind {
            _ if is_text => Value::ONE,
            Some(Type::Real) => Value::ZERO,
            Some(_) => Value::ONE,
            None => terms.iter().fold(Value::ONE, |whole, term| code.and(whole, term.whole)),
        };
        let starts = terms.iter().map(|&term| if is_text { term.value } else { self.converted(term, whole) }).collect();
        Ok(Storage { is_text, ..Storage::constant(starts, dimensions, whole) })
    }

    pub fn check_range(&mut self, parameter: &'a Parameter) -> Result<()> {
        let code = self.code;
        let storage = self.find(&parameter.name.text, parameter.name.place)?;
        let [value] = storage.starts[..] else { return Ok(()) };
        let (mut included, mut excluded, mut numbers, mut forms) = (None, Value::ZERO, vec![value], Vec::new());
        for range in &parameter.ranges {
            let [low, high] = [self.value(&range.ends[0])?, self.value(&range.ends[1])?];
            let ordered = |closed, a, b| if closed { code.at_most(a, b) } else { code.less(a, b) };
            let inside = code.and(ordered(range.closed[0], low, value), ordered(range.closed[1], value, high));
            match range.excluded {
                true => excluded = code.or(excluded, inside),
                false => included = Some(code.or(included.unwrap_or(Value::ZERO), inside)),
            }
            numbers.extend([low, high]);
            forms.push((range.excluded, range.closed));
        }
        let outside = code.or(excluded, code.not(included.unwrap_or(Value::ONE)));
        let given = self.names.given.get(&*parameter.name.text).copied().unwrap_or(Value::ZERO);
        // Authors mark a parameter as unset by a default outside a fixed range.
        let moving_range = numbers[1..].iter().any(|&end| code.known(end).is_none());
        let by_default = if moving_range { code.not(given) } else { Value::ZERO };
        for (severity, condition) in [(Severity::Fault, given), (Severity::Note, by_default)] {
            let (name, forms, is_text) = (
                format!("{}{}", self.site.prefix, parameter.name.text),
                forms.clone(),
                parameter.kind == Some(Type::Text),
            );
            self.report(code.and(condition, outside), severity, parameter.name.place, &numbers, move |numbers| {
                match is_text {
                    true => format!("{name} = this word is not one of those allowed"),
                    false => format!(
                        "{name} = {} is outside its range, {}",
                        shortest(numbers[0]),
                        ranges(&forms, &numbers[1..])
                    ),
                }
            });
        }
        Ok(())
    }
}

/// Ranges as they are written, with their ends worked out.
fn ranges(forms: &[(bool, [bool; 2])], ends: &[f64]) -> String {
    let written = forms.iter().zip(ends.chunks_exact(2)).map(|(&(excluded, closed), ends)| {
        let word = if excluded { "exclude" } else { "from" };
        let (open, close) = (if closed[0] { '[' } else { '(' }, if closed[1] { ']' } else { ')' });
        match ends[0] == ends[1] {
            true => format!("{word} {}", shortest(ends[0])),
            false => format!("{word} {open}{}:{}{close}", shortest(ends[0]), shortest(ends[1])),
        }
    });
    written.collect::<Vec<_>>().join(" ")
}
