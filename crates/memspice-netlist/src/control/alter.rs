//! `alter`, `altermod` and `alterparam`.

use super::Interpreter;
use super::{identifier, quantity};
use crate::Diagnostic;
use crate::elaborate::change::{Change, NewValue};
use crate::syntax::expression::element_path;
use crate::syntax::tree::{Pwl, PwlItem, Shape, TOP, Value, Wave};

impl Interpreter<'_, '_> {
    /// `@owner[key] = value`, `owner key = value` or `owner = value`, in which the `=` may be left out.
    pub(super) fn alter(&mut self, text: &str) -> Result<(), Diagnostic> {
        let (owner, mut key, mut rest) = match quantity(text) {
            Ok((rest, (owner, key))) => (owner, key, rest.trim_start()),
            Err(_) => {
                let (owner, rest) = text.split_at(text.find([' ', '=']).unwrap_or(text.len()));
                (owner, "", rest.trim_start())
            }
        };
        if let Ok((after, name)) = identifier(rest)
            && key.is_empty()
            && after.starts_with([' ', '='])
        {
            (key, rest) = (name, after.trim_start());
        }
        let rest = rest.strip_prefix('=').unwrap_or(rest).trim();
        // Further pairs may follow the first.
        let next_key = rest.split_once('=').and_then(|(before, _)| before.trim_end().rfind(' '));
        let (rest, more) = rest.split_at(next_key.unwrap_or(rest.len()));
        let value = match rest.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            Some(list) => {
                let values =
                    list.split_whitespace().map(|value| self.scalar(value)).collect::<Result<Vec<f64>, _>>()?;
                NewValue::Wave(wave(key, &values)?)
            }
            None => NewValue::Number(self.scalar(rest)?),
        };
        let owner = element_path(owner);
        let name = if key.is_empty() { owner.clone() } else { format!("{owner}.{key}") };
        self.run.alter(Change::new(name, value, Some(self.span)));
        match more.matches('=').count() {
            0 => Ok(()),
            1..100 => self.alter(&format!("{owner}{more}")),
            _ => Err(Diagnostic::error("this command sets too many values").remedy("split it into several")),
        }
    }

    pub(super) fn alter_parameter(&mut self, text: &str) -> Result<(), Diagnostic> {
        let tree = self.run.scope.tree;
        let (name, value) = text.split_once('=').unwrap_or((text, ""));
        let symbol = tree.symbols.find(name.trim()).filter(|&name| tree.body(TOP).parameters.last(name).is_some());
        let symbol = symbol.ok_or_else(|| {
            Diagnostic::error(format!("`{}` is not a top-level parameter", name.trim()))
                .remedy("the form is `alterparam name=value`, followed by `reset`")
        })?;
        let value = self.scalar(value.trim())?;
        self.parameters.retain(|(other, _)| *other != symbol);
        self.parameters.push((symbol, value));
        Ok(())
    }
}

fn wave(key: &str, values: &[f64]) -> Result<Wave, Diagnostic> {
    let shape = match key {
        "sin" | "sine" => Shape::Sine,
        "pulse" => Shape::Pulse,
        "exp" => Shape::Exponential,
        "sffm" => Shape::Fm,
        "pwl" if values.len().is_multiple_of(2) => {
            let points = values.chunks_exact(2).map(|pair| (pair[0], pair[1])).collect();
            return Ok(Wave::Pwl(Pwl { items: vec![PwlItem::Numbers(points)], ..Pwl::default() }));
        }
        _ => {
            let error = Diagnostic::error(format!("`{key}` cannot take a list of {} values", values.len()));
            return Err(error.remedy("lists are for sin, pulse, exp, sffm, and the pairs of pwl"));
        }
    };
    Ok(Wave::Shape(shape, values.iter().copied().map(Value::Number).collect()))
}
