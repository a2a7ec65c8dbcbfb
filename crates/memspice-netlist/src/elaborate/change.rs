//! New values for elements and models, from sweeps, the command line and `alter`.

use std::cell::Cell;

use crate::suggest::did_you_mean;
use crate::syntax::tree::{TOP, Tree, Wave};
use crate::{Circuit, Diagnostic, Span};

#[derive(Clone, Debug)]
pub struct Change {
    /// `element`, `element.parameter` or `model.parameter`.
    pub name: String,
    pub value: NewValue,
    pub span: Option<Span>,
    pub used: Cell<bool>,
}

#[derive(Clone, Debug)]
pub enum NewValue {
    Number(f64),
    /// It holds plain numbers only.
    Wave(Wave),
}

impl Change {
    pub fn new(name: String, value: NewValue, span: Option<Span>) -> Self {
        Self { name, value, span, used: Cell::new(false) }
    }

    /// The parameter that this changes of the element `path` + `name`: empty for its main value.
    pub fn key_for(&self, path: &str, name: &str) -> Option<&str> {
        let (own, rest) = self.name.strip_prefix(path)?.split_at_checked(name.len())?;
        let key = if rest.is_empty() { rest } else { rest.strip_prefix('.')? };
        (own.eq_ignore_ascii_case(name) && !key.contains('.')).then_some(key)
    }

    pub fn take_number(&self) -> Option<f64> {
        let NewValue::Number(number) = self.value else { return None };
        self.used.set(true);
        Some(number)
    }

    pub fn unmatched(&self, tree: &Tree, circuit: &Circuit) -> Diagnostic {
        let name = self.name.as_str();
        let parameters = tree.body(TOP).parameters.names().map(|name| tree.name(name));
        let otherwise = "name a top-level `.param`, `temp`, `model.parameter`, an element or `element.parameter`";
        let remedy = did_you_mean(
            name,
            parameters.chain(circuit.element_names.iter()).filter(|other| *other != name),
            otherwise,
        );
        Diagnostic::error(format!("the deck has no `{name}` to change")).at(self.span).word(name).remedy(remedy)
    }
}
