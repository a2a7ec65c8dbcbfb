//! Calls: of the module's own functions, which are inlined, and of the mathematical ones.

use super::{Lowering, Term, arguments};
use crate::ir::{Binary, Unary, Value};
use crate::veriloga::problem::{Place, Problem, Result, suggestion};
use crate::veriloga::read::syntax::{Direction, Expression, Form, Function, Type};

const OTHER_UNARY: &[&str] = &["sqrt", "abs", "log", "log10", "ln1p", "expm1", "rtoi", "itor"];
const BINARY: &[&str] = &["pow", "atan2", "hypot", "min", "max"];

impl<'a> Lowering<'a> {
    pub fn call(&mut self, name: &'a str, given: &'a [Expression], place: Place) -> Result<Term> {
        if let Some(&function) = self.assigned.functions.get(name) {
            return self.inline(function, given, place);
        }
        if let Some(term) = self.mathematical(name.strip_prefix('$').unwrap_or(name), given, place)? {
            return Ok(term);
        }
        if name.starts_with('$') {
            return self.system_function(name, given, place);
        }
        if let Some(value) = self.analog_operator(name, given, place)? {
            return Ok(if name == "analysis" { Term::integer(value) } else { Term::real(value) });
        }
        if self.nets.is_access(name) {
            return self.probe(name, given, place).map(Term::real);
        }
        let built_in = Unary::COMMON.iter().map(|(name, _)| name).chain(OTHER_UNARY).chain(BINARY).chain(&["V", "I"]);
        let remedy = suggestion(name, built_in.chain(self.assigned.functions.keys()).copied());
        Err(Problem::new(place, format!("there is no function called `{name}`")).remedy_if_any(remedy))
    }

    fn mathematical(&mut self, name: &str, given: &'a [Expression], place: Place) -> Result<Option<Term>> {
        let code = self.code;
        if BINARY.contains(&name) {
            let ([left, right], _) = arguments(name, given, 0, place)?;
            let (left, right) = (self.term(left)?, self.term(right)?);
            let (a, b, whole) = (left.value, right.value, code.and(left.whole, right.whole));
            return Ok(Some(match name {
                "min" => Term { value: code.min(a, b), whole },
                "max" => Term { value: code.max(a, b), whole },
                "pow" => Term::real(code.binary(Binary::Pow, a, b)),
                "atan2" => Term::real(code.binary(Binary::Atan2, a, b)),
                _ => Term::real(code.unary(Unary::Sqrt, code.add(code.mul(a, a), code.mul(b, b)))),
            }));
        }
        let plain = Unary::COMMON.iter().find(|(known, _)| *known == name).map(|(_, function)| *function);
        if plain.is_none() && !OTHER_UNARY.contains(&name) {
            return Ok(None);
        }
        let ([operand], _) = arguments(name, given, 0, place)?;
        let term = self.term(operand)?;
        let (x, half) = (term.value, code.number(0.5));
        let small = || code.less(code.unary(Unary::Abs, x), half);
        Ok(Some(match (plain, name) {
            (Some(function), _) => Term::real(code.unary(function, x)),
            (_, "sqrt") => Term::real(code.unary(Unary::Sqrt, x)),
            (_, "abs") => Term { value: code.unary(Unary::Abs, x), ..term },
            (_, "rtoi") => Term::integer(code.unary(Unary::Trunc, x)),
            (_, "itor") => Term::real(x),
            (_, "ln1p") => {
                let near = code.unary(Unary::Atanh, code.div(x, code.add(code.number(2.0), x)));
                Term::real(code.select(small(), code.add(near, near), code.unary(Unary::Ln, code.add(Value::ONE, x))))
            }
            (_, "expm1") => {
                let near =
                    code.mul(code.unary(Unary::Sinh, code.mul(half, x)), code.unary(Unary::Exp, code.mul(half, x)));
                Term::real(code.select(small(), code.add(near, near), code.sub(code.unary(Unary::Exp, x), Value::ONE)))
            }
            _ => Term::real(code.div(code.unary(Unary::Ln, x), code.number(std::f64::consts::LN_10))),
        }))
    }

    fn inline(&mut self, function: &'a Function, given: &'a [Expression], place: Place) -> Result<Term> {
        let (name, wanted) = (&*function.name.text, function.arguments.len());
        if given.len() != wanted {
            return Err(Problem::new(place, format!("`{name}` takes {wanted} arguments, not {}", given.len())));
        }
        if self.calls.contains(&name) {
            return Err(Problem::new(place, format!("`{name}` calls itself, which Verilog-A does not allow")));
        }
        let mut passed = Vec::new();
        for actual in given {
            passed.push(if self.is_array(actual)? { self.array(actual)? } else { vec![self.term(actual)?] });
        }

        let outer_frames = std::mem::take(&mut self.names.frames);
        self.calls.push(name);
        self.enter(&function.scope)?;
        let result = self.local(&function.name, function.kind, &[])?;
        let mut returned = Vec::new();
        for ((formal, actual), terms) in function.arguments.iter().zip(given).zip(passed) {
            let typed = self.names.frames[0].get(&*formal.name.text);
            let storage = match typed.filter(|storage| !storage.dimensions.is_empty() || formal.dimensions.is_empty()) {
                Some(storage) => storage.clone(),
                None => {
                    let whole = typed.is_some_and(|storage| storage.whole == Value::ONE);
                    self.local(&formal.name, if whole { Type::Integer } else { Type::Real }, &formal.dimensions)?
                }
            };
            if terms.len() != storage.starts.len() {
                let (formal, size) = (&formal.name.text, storage.starts.len());
                return Err(Problem::new(actual.place, format!("`{formal}` holds {size} values, not {}", terms.len())));
            }
            if formal.direction != Direction::Output {
                self.fill(&storage, &terms);
            }
            if formal.direction != Direction::Input {
                returned.push((actual, storage));
            }
        }
        self.statements(&function.body)?;
        let result = self.element(&result, 0);
        let returned: Vec<_> =
            returned.into_iter().map(|(actual, storage)| (actual, self.elements(&storage))).collect();
        self.calls.pop();
        self.names.frames = outer_frames;

        for (actual, terms) in returned {
            match &actual.form {
                Form::Name(array) if self.is_array(actual)? => {
                    let storage = self.find(array, actual.place)?;
                    self.fill(&storage, &terms);
                }
                _ => self.write(actual, terms[0])?,
            }
        }
        Ok(result)
    }
}
