//! Parses the instances inside a module, and the `generate` constructs around them.

use std::sync::Arc;

use super::parser::Parser;
use super::syntax::{Binding, Form, Instance, Name, Part};
use crate::veriloga::problem::{Problem, Result};

impl Parser<'_> {
    /// Reads instances, or a construct that generates them, if one comes next.
    pub fn parts(&mut self, parts: &mut Vec<Part>) -> Result<bool> {
        if self.eat("generate") || self.eat("endgenerate") {
            // These words are optional, and mean nothing.
        } else if self.eat("for") {
            self.expect("(")?;
            let counter = self.name()?;
            self.expect("=")?;
            let start = self.expression()?;
            self.expect(";")?;
            let condition = self.expression()?;
            self.expect(";")?;
            self.expect(&counter.text)?;
            self.expect("=")?;
            let next = self.expression()?;
            self.expect(")")?;
            let (label, body) = self.generated()?;
            parts.push(Part::For { counter, steps: Box::new([start, condition, next]), label, body });
        } else if self.eat("if") {
            let (condition, (_, then)) = (self.bracketed()?, self.generated()?);
            let otherwise = if self.eat("else") { self.generated()?.1 } else { Vec::new() };
            parts.push(Part::If(condition, [then, otherwise]));
        } else if self.sees_name() && (self.ahead(1).is("#") || self.ahead(2).is("(")) && !self.ahead(1).is("=") {
            let module = self.name()?;
            let parameters: Arc<[_]> = if self.eat("#") { self.bindings()? } else { Vec::new() }.into();
            parts.extend(self.list(";", |parser| {
                let (name, parameters) = (parser.name()?, parameters.clone());
                if parser.sees("[") {
                    return Err(Problem::new(name.place, "an array of instances is not supported")
                        .remedy("make them in a `for` loop over a genvar"));
                }
                Ok(Part::Instance(Instance { module: module.clone(), name, parameters, ports: parser.bindings()? }))
            })?);
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    /// The body of a `for` or an `if`, with its label.
    fn generated(&mut self) -> Result<(Option<Name>, Vec<Part>)> {
        let (is_block, mut parts) = (self.eat("begin"), Vec::new());
        let label = (is_block && self.eat(":")).then(|| self.name()).transpose()?;
        while !(is_block && self.eat("end")) {
            if !self.eat(";") && (self.sees("analog") || !self.nested(|parser| parser.parts(&mut parts))?) {
                let remedy = "outside the analog block, `for` and `if` can hold only instances";
                return Err(self.expected("an instance").remedy(remedy));
            }
            if !is_block {
                break;
            }
        }
        Ok((label, parts))
    }

    /// `(a, , c)` or `(.x(a), .y())`.
    fn bindings(&mut self) -> Result<Vec<Binding>> {
        self.expect("(")?;
        if self.eat(")") {
            return Ok(Vec::new());
        }
        self.list(")", |parser| {
            let name = parser.eat(".").then(|| parser.name()).transpose()?;
            name.as_ref().map(|_| parser.expect("(")).transpose()?;
            let is_left_out = parser.sees(",") || parser.sees(")");
            let value = if is_left_out { parser.node(Form::Missing, parser.place())? } else { parser.expression()? };
            name.as_ref().map(|_| parser.expect(")")).transpose()?;
            Ok(Binding { name, value })
        })
    }
}
