//! Arrays, and reading and writing variables and their elements.
//!
//! Each element is a variable of its own, so a fixed index costs nothing. A loop that is not written out packs the
//! large arrays that it indexes, so that a pass does not cost as much as the array is long.

use std::rc::Rc;

use super::names::Storage;
use super::{Lowering, Term, assigned};
use crate::ir::graph::Op;
use crate::ir::{Severity, Value};
use crate::veriloga::problem::{Place, Problem, Result};
use crate::veriloga::read::syntax::{Dimension, Expression, Form, Statement};

/// Choosing among fewer elements is quicker than indexing.
const SHORTEST_PACKED: usize = 16;

/// The indices of one dimension, which may count down.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Indices {
    pub first: i64,
    pub last: i64,
}

impl Indices {
    pub fn len(self) -> usize {
        self.last.abs_diff(self.first) as usize + 1
    }

    pub fn iter(self) -> impl Iterator<Item = i64> {
        let direction = (self.last - self.first).signum();
        (0..self.len() as i64).map(move |offset| self.first + direction * offset)
    }

    pub fn position(self, index: i64) -> Option<usize> {
        let inside = (self.first.min(self.last)..=self.first.max(self.last)).contains(&index);
        inside.then_some(index.abs_diff(self.first) as usize)
    }

    pub fn count(dimensions: &[Self]) -> usize {
        dimensions.iter().fold(1, |count, indices| count.saturating_mul(indices.len()))
    }

    /// `name`, or each `name[row][column]`, with the last index changing fastest.
    pub fn names(dimensions: &[Self], name: &str) -> Vec<String> {
        dimensions.iter().fold(vec![name.to_lowercase()], |names, indices| {
            names.iter().flat_map(|name| indices.iter().map(move |index| format!("{name}[{index}]"))).collect()
        })
    }
}

impl std::fmt::Display for Indices {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "[{}:{}]", self.first, self.last)
    }
}

/// What a reference such as `w[i][j]` or `code[3:0]` means.
struct Selection {
    storage: Rc<Storage>,
    /// Counted through all dimensions.
    position: Value,
    /// Whether every index is within its range.
    inside: Value,
    /// The lowest bit and the number of bits, if it is part of an integer.
    bits: Option<[Value; 2]>,
}

impl<'a> Lowering<'a> {
    pub fn dimensions(&mut self, declared: &'a [Dimension]) -> Result<Vec<Indices>> {
        let (mut dimensions, bound) = (Vec::new(), self.unit.sources.bounds.array);
        for [first, last] in declared {
            let place = first.place;
            dimensions
                .push(Indices { first: self.structural(first, "a size")?, last: self.structural(last, "a size")? });
            if Indices::count(&dimensions) > bound.most {
                return Err(bound.refusal(place, "an array may have at most", "elements"));
            }
            self.spend(Indices::count(&dimensions) * (1 + dimensions.len() / 8), place)?;
        }
        Ok(dimensions)
    }

    pub fn is_array(&mut self, expression: &'a Expression) -> Result<bool> {
        Ok(match &expression.form {
            Form::Name(name) if !name.starts_with('$') => !self.find(name, expression.place)?.dimensions.is_empty(),
            form => matches!(form, Form::List(_)),
        })
    }

    /// The values of a list and the lists in it, or of a whole array.
    pub fn array(&mut self, expression: &'a Expression) -> Result<Vec<Term>> {
        match &expression.form {
            Form::List(items) => {
                let mut terms = Vec::new();
                for item in items {
                    terms.extend(if self.is_array(item)? { self.array(item)? } else { vec![self.term(item)?] });
                }
                Ok(terms)
            }
            Form::Name(name) => {
                let storage = self.find(name, expression.place)?;
                self.spend(storage.starts.len(), expression.place)?;
                Ok(self.elements(&storage))
            }
            _ => Err(Problem::new(expression.place, "expected an array, or a list such as '{1, 2}")),
        }
    }

    pub fn element(&self, storage: &Storage, position: usize) -> Term {
        let code = self.code;
        let variable = storage.variables.get(position).filter(|_| !self.names.declaring || !self.calls.is_empty());
        let value = match (storage.packed.get(), variable) {
            (Some(array), Some(_)) => code.push(Op::Get, &[code.get(array), code.number(position as f64)]),
            (None, Some(&variable)) => code.get(variable),
            (_, None) => storage.starts[position],
        };
        Term { value, whole: storage.whole }
    }

    pub fn elements(&self, storage: &Storage) -> Vec<Term> {
        (0..storage.starts.len()).map(|position| self.element(storage, position)).collect()
    }

    pub fn fill(&self, storage: &Storage, terms: &[Term]) {
        for (position, &term) in terms.iter().enumerate().take(storage.variables.len()) {
            self.store(storage, self.code.number(position as f64), Value::ONE, self.converted(term, storage.whole));
        }
    }

    fn store(&self, storage: &Storage, position: Value, inside: Value, value: Value) {
        let code = self.code;
        if let Some(array) = storage.packed.get() {
            let happens = code.and(code.with(|builder| builder.reached()), inside);
            return code.set(array, code.push(Op::Put, &[happens, code.get(array), position, value]));
        }
        let candidates = code.known(position).map_or(0..storage.variables.len(), |at| at as usize..at as usize + 1);
        for (at, &variable) in candidates.clone().zip(storage.variables.get(candidates).unwrap_or_default()) {
            let chosen = code.equal(position, code.number(at as f64));
            code.set(variable, code.select(chosen, value, code.get(variable)));
        }
    }

    fn select(&mut self, reference: &'a Expression) -> Result<Selection> {
        let (code, place) = (self.code, reference.place);
        let (name, indices) = match &reference.form {
            Form::Name(name) => (name, &[][..]),
            Form::Element(name, indices) => (name, &indices[..]),
            _ => {
                return Err(Problem::new(place, "only a variable can be assigned to")
                    .remedy("a branch takes a contribution, written `<+`"));
            }
        };
        let storage = self.find(name, place)?;
        let (wanted, has_bits) = (storage.dimensions.len(), storage.whole != Value::ZERO);
        if !(wanted..=wanted + usize::from(has_bits)).contains(&indices.len()) {
            let message = match wanted {
                0 => format!("`{name}` is not an array"),
                1 => format!("the array `{name}` needs one index"),
                _ => format!("the array `{name}` needs {wanted} indices"),
            };
            return Err(Problem::new(place, message));
        }
        let (mut position, mut inside) = (Value::ZERO, Value::ONE);
        for (&dimension, index) in storage.dimensions.iter().zip(indices) {
            let (index, fits) = self.index(index, dimension, name)?;
            let first = code.number(dimension.first as f64);
            let offset =
                if dimension.first <= dimension.last { code.sub(index, first) } else { code.sub(first, index) };
            position = code.add(code.mul(position, code.number(dimension.len() as f64)), offset);
            inside = code.and(inside, fits);
        }
        if code.known(position).is_none() && storage.packed.get().is_none() {
            self.spend(storage.starts.len(), place)?;
        }
        let bits = indices.get(wanted).map(|bits| self.bit_range(bits, name)).transpose()?;
        let position = if inside == Value::ZERO { code.number(storage.starts.len() as f64) } else { position };
        Ok(Selection { storage, position, inside, bits })
    }

    /// An index, and whether it is within its range. It is a fault if not.
    fn index(&mut self, index: &'a Expression, range: Indices, name: &str) -> Result<(Value, Value)> {
        let (code, term) = (self.code, self.term(index)?);
        let value = self.converted(term, Value::ONE);
        let [low, high] = [range.first.min(range.last), range.first.max(range.last)].map(|end| code.number(end as f64));
        let (fits, name) = (code.and(code.at_most(low, value), code.at_most(value, high)), name.to_owned());
        self.report(code.not(fits), Severity::Fault, index.place, &[value], move |index| {
            format!("the index {} is outside {name}{range}", index[0])
        });
        Ok((value, fits))
    }

    fn bit_range(&mut self, bits: &'a Expression, name: &str) -> Result<[Value; 2]> {
        let (code, range, name) = (self.code, Indices { first: 31, last: 0 }, format!("the bits of {name}"));
        let Form::Span(ends) = &bits.form else { return Ok([self.index(bits, range, &name)?.0, Value::ONE]) };
        let (high, low) = (self.index(&ends[0], range, &name)?.0, self.index(&ends[1], range, &name)?.0);
        self.report(code.less(high, low), Severity::Fault, bits.place, &[], |_| {
            "a range of bits starts with the highest, as in [7:0]".into()
        });
        Ok([low, code.add(code.sub(high, low), Value::ONE)])
    }

    fn selected(&self, Selection { storage, position, .. }: &Selection) -> Value {
        let code = self.code;
        match (code.known(*position), storage.packed.get()) {
            (Some(at), _) if at as usize >= storage.starts.len() => Value::ZERO,
            (Some(at), _) => self.element(storage, at as usize).value,
            (None, Some(array)) => code.push(Op::Get, &[code.get(array), *position]),
            (None, None) => {
                code.entry(&code.column(self.elements(storage).iter().map(|term| term.value).collect()), *position)
            }
        }
    }

    pub fn read(&mut self, reference: &'a Expression) -> Result<Term> {
        let selection = self.select(reference)?;
        let value = self.selected(&selection);
        Ok(match selection.bits {
            Some(bits) => Term::integer(self.bits_of(value, bits)),
            None => Term { value, whole: selection.storage.whole },
        })
    }

    pub fn write(&mut self, reference: &'a Expression, term: Term) -> Result<()> {
        let selection = self.select(reference)?;
        if selection.storage.variables.is_empty() {
            return Err(Problem::new(reference.place, "a parameter cannot be assigned to")
                .remedy("copy it into a variable, and change that"));
        }
        let value = self.converted(term, selection.storage.whole);
        let value = selection.bits.map_or(value, |bits| self.with_bits(self.selected(&selection), bits, value));
        self.store(&selection.storage, selection.position, selection.inside, value);
        Ok(())
    }

    /// Packs the large arrays that an outermost loop indexes, and returns them.
    pub fn pack_arrays(&mut self, condition: Option<&'a Expression>, body: &'a Statement) -> Vec<Rc<Storage>> {
        let (code, mut indexed) = (self.code, Vec::new());
        let mut see = |expression: &'a Expression| {
            if let Form::Element(name, _) = &expression.form {
                indexed.extend(self.names.visible(name).filter(|storage| storage.starts.len() >= SHORTEST_PACKED));
            }
        };
        condition.inspect(|condition| condition.visit(&mut see));
        assigned::visit(body, false, &mut |expression, _| see(expression));
        indexed.retain(|storage| {
            if storage.packed.get().is_some() {
                return false;
            }
            self.work += storage.starts.len();
            let list = self.elements(storage).iter().enumerate().fold(Value::ZERO, |list, (position, term)| {
                code.push(Op::With, &[list, code.number(position as f64), term.value])
            });
            let array = self.temporary();
            code.set(array, list);
            storage.packed.set(Some(array));
            true
        });
        indexed
    }

    /// `lists` are the handles that the arrays had before the loop.
    pub fn unpack_arrays(&mut self, arrays: &[Rc<Storage>], lists: &[Value], place: Place) -> Result<()> {
        for (storage, &list) in arrays.iter().zip(lists) {
            let is_changed = storage.packed.get().is_some_and(|array| self.code.get(array) != list);
            let terms = if is_changed { self.elements(storage) } else { Vec::new() };
            storage.packed.set(None);
            self.fill(storage, &terms);
            self.spend(terms.len(), place)?;
        }
        Ok(())
    }
}
