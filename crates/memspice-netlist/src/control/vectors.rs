//! Variables and `let`. Expressions are rewritten into the deck's own syntax, and then read as such.

use super::Interpreter;
use super::{identifier, quantity};
use crate::draw::Stream;
use crate::elaborate::scope::Scope;
use crate::syntax::expression::Extent;
use crate::syntax::number;
use crate::syntax::token::{Parser, is_name_char};
use crate::syntax::tree::{Key, Role};
use crate::syntax::value::value_as;
use crate::{AnalysisKind, Diagnostic};

/// Definitions that build on each other can double in length with each line.
const LONGEST: usize = 100_000;

#[derive(Clone)]
pub enum Vector {
    Number(f64),
    List(Vec<f64>),
    /// An expression of a job's signals.
    Signal(usize, String),
    /// Its `let` was skipped.
    Unknown,
}

#[derive(Default)]
pub struct Rewritten {
    pub text: String,
    pub has_signal: bool,
    pub has_measure: bool,
}

/// The shortest text that reads back as the same number.
pub fn number_text(value: f64) -> String {
    if value == 0.0 || (1e-4..1e6).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

/// The index of the bracket that closes the one with which `text` starts.
fn closing(text: &str) -> Result<usize, Diagnostic> {
    let mut depth = 0;
    let closes = |byte: u8| {
        depth += i32::from(matches!(byte, b'(' | b'[')) - i32::from(matches!(byte, b')' | b']'));
        depth == 0
    };
    text.bytes().position(closes).ok_or_else(|| Diagnostic::error("a bracket is never closed"))
}

/// Splits text at its first `$name`, `$&name` or `{$name}`: what is before, whether it has `&`, the name, and the rest.
pub fn split_variable(text: &str) -> Option<(&str, bool, String, &str)> {
    let mut dollars = text.match_indices('$').map(|(at, _)| text.split_at(at));
    dollars.find_map(|(before, rest)| {
        let (is_vector, rest) = rest[1..].strip_prefix('&').map_or((false, &rest[1..]), |rest| (true, rest));
        let (is_braced, rest) = rest.strip_prefix('{').map_or((false, rest), |rest| (true, rest));
        let first = usize::from(rest.starts_with('?'));
        let mut end =
            rest[first..].find(|c: char| !c.is_alphanumeric() && c != '_').map_or(rest.len(), |at| first + at);
        if is_vector && rest[end..].starts_with(['(', '[']) {
            end += closing(&rest[end..]).map_or(0, |at| at + 1);
        }
        let (name, rest) = rest.split_at(end);
        let (before, rest) = match (before.strip_suffix('{'), rest.strip_prefix('}')) {
            (_, Some(rest)) if is_braced => (before, rest),
            (Some(before), Some(rest)) => (before, rest),
            _ => (before, rest),
        };
        (!name.is_empty()).then(|| (before, is_vector, name.to_ascii_lowercase(), rest))
    })
}

impl Interpreter<'_, '_> {
    pub(super) fn substitute(&mut self, mut text: &str) -> Result<String, Diagnostic> {
        let mut result = String::new();
        while let Some((before, is_vector, name, rest)) = split_variable(text) {
            result += before;
            result += &self.variable(&name, is_vector)?;
            text = rest;
            self.check_length(result.len())?;
        }
        Ok(result + text)
    }

    fn check_length(&mut self, length: usize) -> Result<(), Diagnostic> {
        self.work += length as u64 / 1000;
        if length > LONGEST { Err(Diagnostic::error("the text has grown too long")) } else { Ok(()) }
    }

    pub(super) fn variable(&mut self, name: &str, is_vector: bool) -> Result<String, Diagnostic> {
        match (is_vector, self.vectors.get(name)) {
            (true, Some(Vector::List(values))) => {
                Ok(values.iter().map(|&value| number_text(value)).collect::<Vec<_>>().join(" "))
            }
            (true, _) => self.scalar(name).map(number_text),
            (false, _) if name.starts_with('?') => Ok(u8::from(self.variables.contains_key(&name[1..])).to_string()),
            (false, _) => self.variables.get(name).cloned().ok_or_else(|| {
                Diagnostic::error(format!("the variable `{name}` is not set"))
                    .remedy("`$name` reads `set`, and `$&name` reads `let`")
            }),
        }
    }

    /// The value of an expression that needs no result.
    pub(super) fn scalar(&mut self, text: &str) -> Result<f64, Diagnostic> {
        if let Some(number) = crate::parse_number(text) {
            return Ok(number);
        }
        let rewritten = self.rewrite(text, None)?;
        if rewritten.has_signal || rewritten.has_measure {
            return Err(Diagnostic::error(format!("`{text}` is not known before the simulation"))
                .remedy("only numbers, `.csparam` and `let` values made of them can be used here"));
        }
        self.constant(&rewritten.text)
    }

    /// The value of a rewritten expression that needs no result.
    pub(super) fn constant(&self, text: &str) -> Result<f64, Diagnostic> {
        let code = format!("({text})");
        let (deck, value) =
            self.snippet(&code, |input| value_as(Role::Constant, Key::Position(0), Extent::Greedy).parse(input))?;
        Scope::new(&deck, Vec::new())?.number(value).map_err(|error| error.at(None))
    }

    pub(super) fn assign(&mut self, text: &str) -> Result<(), Diagnostic> {
        let text = text.to_ascii_lowercase();
        let (name, value) = text.split_once('=').map(|(name, value)| (name.trim(), value.trim())).unwrap_or_default();
        if !matches!(identifier(name), Ok(("", _))) {
            return Err(Diagnostic::error("only `let name = expression` is understood"));
        }
        let before = self.measures().len();
        let rewritten = self.rewrite(value, Some(name))?;
        let vector = match (self.current, rewritten.has_signal, rewritten.has_measure) {
            (_, false, false) => Vector::Number(self.constant(&rewritten.text)?),
            (Some(job), true, _) => Vector::Signal(job, rewritten.text),
            (None, ..) => return Err(Diagnostic::error("there are no results yet")),
            (Some(job), false, true) => {
                match self.run.jobs[job].analysis.measures[before..].last_mut() {
                    Some(last) if last.name == rewritten.text => last.name = name.to_owned(),
                    _ => self.add_measure(&format!("{name} param={}", rewritten.text))?,
                }
                self.vectors.remove(name);
                return Ok(());
            }
        };
        self.vectors.insert(name.to_owned(), vector);
        Ok(())
    }

    pub(super) fn compose(&mut self, text: &str) -> Result<(), Diagnostic> {
        let words: Vec<&str> = text.split_whitespace().collect();
        let [name, "values", ref values @ ..] = words[..] else {
            return Err(Diagnostic::error("only `compose name values ...` is understood"));
        };
        let values = values.iter().map(|value| self.scalar(value)).collect::<Result<_, _>>()?;
        self.vectors.insert(name.to_ascii_lowercase(), Vector::List(values));
        Ok(())
    }

    pub(super) fn define(&mut self, text: &str) -> Result<(), Diagnostic> {
        let parts = text.split_once('(').and_then(|(name, rest)| Some((name, rest.split_once(')')?)));
        let (name, (parameters, body)) =
            parts.ok_or_else(|| Diagnostic::error("the form is `define name(a, b) expression`"))?;
        let parameters = parameters.split(',').map(|parameter| parameter.trim().to_owned()).collect();
        self.functions.insert(name.trim().to_owned(), (parameters, body.trim().to_owned()));
        Ok(())
    }

    /// The body of a `define`d function with the arguments in place.
    fn written_out(&self, name: &str, arguments: &str) -> Option<String> {
        let (parameters, body) = self.functions.get(name)?;
        let mut depth = 0;
        let separates = |c: char| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            c == ',' && depth == 0
        };
        let arguments: Vec<&str> = arguments.split(separates).collect();
        let mut text = String::new();
        for piece in body.split_inclusive(|c| !is_name_char(c)) {
            let (word, separator) = piece.split_at(piece.trim_end_matches(|c| !is_name_char(c)).len());
            match parameters
                .iter()
                .position(|parameter| parameter == word)
                .filter(|_| separator != "(" && !word.is_empty())
            {
                Some(_) if text.len() > LONGEST => return None,
                Some(position) => text += &format!("({}){separator}", arguments.get(position)?),
                None => text += piece,
            }
        }
        (arguments.len() == parameters.len()).then(|| format!("({text})"))
    }

    /// With a `stem`, maxima and last values become measures whose names start with it.
    pub(super) fn rewrite(&mut self, text: &str, stem: Option<&str>) -> Result<Rewritten, Diagnostic> {
        let mut result = Rewritten::default();
        self.rewrite_into(&text.to_ascii_lowercase(), stem, 0, &mut result)?;
        Ok(result)
    }

    fn rewrite_into(
        &mut self,
        mut text: &str,
        stem: Option<&str>,
        depth: u64,
        result: &mut Rewritten,
    ) -> Result<(), Diagnostic> {
        if depth > self.run.scope.tree.limits.nesting {
            return Err(Diagnostic::error("the expression is nested too deeply"));
        }
        self.work += 1 + text.len() as u64 / 100;
        if self.work > self.run.scope.tree.limits.operations {
            return Err(Diagnostic::error("the expression takes too many operations"));
        }
        while let Some(next) = text.chars().next() {
            let mut operand = Rewritten::default();
            let start = text;
            if let Ok((rest, _)) = number::unsigned(text) {
                (operand.text, text) = (start[..start.len() - rest.len()].to_owned(), rest);
            } else if let Ok((rest, _)) = quantity(text) {
                (operand.text, operand.has_signal, text) = (start[..start.len() - rest.len()].to_owned(), true, rest);
            } else if next == '(' || identifier(text).is_ok() {
                text = self.operand(text, stem, depth, &mut operand)?;
            } else {
                operand.text.push(next);
                text = &text[next.len_utf8()..];
            }
            if text.starts_with('[') && operand.has_signal {
                let end = closing(text)?;
                operand = self.element_of(&operand.text, &text[1..end], stem)?;
                text = &text[end + 1..];
            }
            result.text += &operand.text;
            result.has_signal |= operand.has_signal;
            result.has_measure |= operand.has_measure;
            self.check_length(result.text.len())?;
        }
        Ok(())
    }

    /// Rewrites the name, call or bracket with which `text` starts, and returns the rest.
    fn operand<'t>(
        &mut self,
        text: &'t str,
        stem: Option<&str>,
        depth: u64,
        operand: &mut Rewritten,
    ) -> Result<&'t str, Diagnostic> {
        let (rest, name) = identifier(text).unwrap_or((text, ""));
        let list = match self.vectors.get(name) {
            Some(Vector::List(values)) if rest.starts_with('[') => Some(values.clone()),
            _ => None,
        };
        if list.is_none() && !rest.starts_with('(') {
            self.name(name, operand)?;
            return Ok(rest);
        }
        let end = closing(rest)?;
        let inside = &rest[1..end];
        if let Some(text) = self.written_out(name, inside) {
            self.rewrite_into(&text, stem, depth + 1, operand)?;
            return Ok(&rest[end + 1..]);
        }
        match (name, list, self.vectors.get(inside.trim())) {
            ("sgauss" | "sunif", ..) => {
                let stream = Stream::new(self.run.scope.seed, self.run.scope.run, ".control");
                let value =
                    if name == "sgauss" { stream.normal(self.draws) } else { 2.0 * stream.uniform(self.draws) - 1.0 };
                (operand.text, self.draws) = (format!("({value:e})"), self.draws + 1);
            }
            ("v" | "i", ..) => (operand.text, operand.has_signal) = (format!("{name}({inside})"), true),
            ("length", _, Some(Vector::List(values))) => operand.text = values.len().to_string(),
            (_, Some(values), _) => {
                let index = if inside.contains('[') { usize::MAX } else { self.scalar(inside)? as usize };
                let value = values.get(index);
                operand.text = format!(
                    "({})",
                    value.ok_or_else(|| Diagnostic::error(format!("`{name}` has no element {inside}")))?
                );
            }
            _ => {
                let mut inner = Rewritten::default();
                self.rewrite_into(inside, stem, depth + 1, &mut inner)?;
                *operand = match name {
                    "maximum" | "vecmax" if inner.has_signal => self.reduce(&format!("max {}", inner.text), stem)?,
                    "minimum" | "vecmin" if inner.has_signal => self.reduce(&format!("min {}", inner.text), stem)?,
                    "mean" | "avg" | "length" | "deriv" | "integ" | "vector" | "unitvec" | "rnd" => {
                        return Err(Diagnostic::error(format!("the function `{name}` is not supported in `.control`")));
                    }
                    _ => Rewritten { text: format!("{name}({})", inner.text), ..inner },
                };
            }
        }
        Ok(&rest[end + 1..])
    }

    fn name(&mut self, name: &str, operand: &mut Rewritten) -> Result<(), Diagnostic> {
        const OPERATORS: [(&str, &str); 9] = [
            ("lt", "<"),
            ("gt", ">"),
            ("le", "<="),
            ("ge", ">="),
            ("eq", "=="),
            ("ne", "!="),
            ("and", "&&"),
            ("or", "||"),
            ("not", "!"),
        ];
        let operator = OPERATORS.iter().find(|(word, _)| *word == name).map(|(_, operator)| *operator);
        let (text, has_signal) = match self.vectors.get(name) {
            Some(Vector::Number(value)) => (format!("({value:e})"), false),
            Some(Vector::Signal(job, text)) if Some(*job) == self.current => (format!("({text})"), true),
            Some(_) => return Err(Diagnostic::error(format!("the value of `{name}` is not known"))),
            None if self.measures().iter().any(|measure| measure.name == name) => {
                operand.has_measure = true;
                (name.to_owned(), false)
            }
            None if operator.is_some() => (operator.unwrap_or(name).to_owned(), false),
            None if ["pi", "e", "boltz", "echarge", "kelvin", "planck", "true", "false"].contains(&name) => {
                (name.to_owned(), false)
            }
            None if name == "time" || name.ends_with("#branch") => (name.to_owned(), true),
            None => (format!("v({name})"), true),
        };
        (operand.text, operand.has_signal) = (text, has_signal);
        Ok(())
    }

    /// The first or last point of a signal.
    fn element_of(&mut self, signal: &str, index: &str, stem: Option<&str>) -> Result<Rewritten, Diagnostic> {
        let index = index.replace(' ', "");
        match self.current.map(|job| &self.run.jobs[job].analysis.kind) {
            _ if index.starts_with("length(") && index.ends_with(")-1") => self.reduce(&format!("find {signal}"), stem),
            Some(AnalysisKind::Op) if index == "0" => self.reduce(&format!("find {signal}"), stem),
            Some(AnalysisKind::Tran(tran)) if index == "0" => {
                self.reduce(&format!("find {signal} at={:e}", tran.start), stem)
            }
            _ => Err(Diagnostic::error("only the first and the last point of a signal can be picked by index")),
        }
    }

    pub(super) fn reduce(&mut self, measure: &str, stem: Option<&str>) -> Result<Rewritten, Diagnostic> {
        let stem = stem.ok_or_else(|| Diagnostic::error("the results are not known before the simulation"))?;
        let name = format!("{stem}_{}", self.measures().len() + 1);
        self.add_measure(&format!("{name} {measure}"))?;
        Ok(Rewritten { text: name, has_signal: false, has_measure: true })
    }
}
