//! The parser's cursor, and the top level of a file.

use std::sync::Arc;

use super::lexer::{Kind, Token};
use super::syntax::{Definitions, Discipline, Expression, Module, Name, Nature};
use crate::veriloga::bounds::Bounds;
use crate::veriloga::problem::{Place, Problem, Result};

/// Words that shape statements and declarations. Other keywords of the standard serve as names in real models.
const RESERVED: &[&str] = &[
    "analog",
    "begin",
    "case",
    "else",
    "end",
    "endcase",
    "endfunction",
    "endmodule",
    "for",
    "if",
    "inout",
    "integer",
    "module",
    "parameter",
    "real",
    "while",
];

pub(super) struct Parser<'a> {
    tokens: Vec<Token>,
    at: usize,
    depth: usize,
    pub bounds: Bounds,
    /// The values that lists have repeated so far.
    pub copies: usize,
    pub default_transition: Option<Expression>,
    pub warnings: &'a mut Vec<Problem>,
}

/// What can stand beside modules but cannot be simulated, each with the word that ends it.
const FOREIGN: [(&str, &str); 4] = [
    ("paramset", "endparamset"),
    ("connectmodule", "endmodule"),
    ("connectrules", "endconnectrules"),
    ("primitive", "endprimitive"),
];

/// `tokens` ends with [`Kind::End`].
pub(in crate::veriloga) fn parse(
    tokens: Vec<Token>,
    bounds: Bounds,
    warnings: &mut Vec<Problem>,
) -> Result<Vec<Module>> {
    let tokens = without_attributes(tokens)?;
    let mut parser = Parser { tokens, at: 0, depth: 0, bounds, copies: 0, default_transition: None, warnings };
    let (mut definitions, mut modules) = (Definitions::default(), Vec::new());
    while parser.peek().kind != Kind::End {
        if modules.len() > bounds.modules.most {
            return Err(bounds.modules.refusal(parser.place(), "a file may have at most", "modules"));
        }
        if parser.eat("module") || parser.eat("macromodule") {
            let (name, start) = (parser.name()?, parser.at);
            modules.push(match parser.module(name.clone()) {
                Ok(module) => module,
                Err(fault) => parser.skip(start, "endmodule", name, fault)?,
            });
        } else if parser.eat("nature") {
            definitions.natures.push(parser.nature()?);
        } else if parser.eat("discipline") {
            definitions.disciplines.push(parser.discipline()?);
        } else if let Some((_, closer)) = FOREIGN.iter().find(|(word, _)| parser.sees(word)) {
            let fault = parser.unsupported();
            parser.advance();
            let name = parser.name()?;
            modules.push(parser.skip(parser.at, closer, name, fault)?);
        } else if !parser.eat(";") && !parser.directive()? {
            return Err(parser.expected("a module, a nature or a discipline"));
        }
    }
    let definitions = Arc::new(definitions);
    modules.iter_mut().for_each(|module| module.definitions = definitions.clone());
    Ok(modules)
}

/// No attribute changes a simulation, and real files put them anywhere.
fn without_attributes(mut tokens: Vec<Token>) -> Result<Vec<Token>> {
    let mut open = None;
    tokens.retain(|token| {
        if token.is("(*") {
            open = open.or(Some(token.place));
        }
        open.is_none() || (token.is("*)") && open.take().is_none())
    });
    open.map_or(Ok(tokens), |place| Err(Problem::new(place, "this attribute is never closed with *)")))
}

impl Parser<'_> {
    pub fn peek(&self) -> &Token {
        self.ahead(0)
    }

    pub fn ahead(&self, count: usize) -> &Token {
        &self.tokens[(self.at + count).min(self.tokens.len() - 1)]
    }

    pub fn place(&self) -> Place {
        self.peek().place
    }

    pub fn advance(&mut self) {
        self.at += 1;
    }

    pub fn sees(&self, word: &str) -> bool {
        self.peek().is(word)
    }

    pub fn eat(&mut self, word: &str) -> bool {
        let seen = self.sees(word);
        self.at += usize::from(seen);
        seen
    }

    pub fn expect(&mut self, word: &str) -> Result<()> {
        if self.eat(word) {
            return Ok(());
        }
        let mut problem = self.expected(&format!("`{word}`"));
        // What a line lacks belongs at its end, not at the start of the next.
        let is_fault = matches!(self.peek().kind, Kind::Fault(_));
        if self.peek().starts_line && !is_fault && self.at > 0 && matches!(word, ";" | ")") {
            problem.move_to(self.tokens[self.at - 1].place);
        }
        Err(problem)
    }

    /// Passes over a module that cannot be read. If it has no end, the rest of the file cannot be trusted.
    fn skip(&mut self, start: usize, closer: &str, name: Name, fault: Problem) -> Result<Module> {
        let ends = |token: &Token| token.is(closer) || token.is("module");
        match self.tokens[start..].iter().position(ends).filter(|length| self.tokens[start + length].is(closer)) {
            Some(length) => self.at = start + length + 1,
            None => return Err(fault),
        }
        Ok(Module::new(name, Some(fault)))
    }

    /// Reads a directive that the preprocessor has passed on, if one comes next.
    pub fn directive(&mut self) -> Result<bool> {
        let seen = self.eat("`default_transition");
        if seen {
            self.default_transition = Some(self.expression()?);
        }
        Ok(seen)
    }

    pub fn expected(&self, what: &str) -> Problem {
        if let Kind::Fault(problem) = &self.peek().kind {
            return problem.clone();
        }
        Problem::new(self.place(), format!("expected {what}, but found {}", self.found()))
    }

    pub fn unsupported(&self) -> Problem {
        Problem::new(self.place(), format!("{} is not supported", self.found()))
            .remedy("only the analog, compact-modelling part of the language can be simulated")
    }

    fn found(&self) -> String {
        match &self.peek().kind {
            Kind::Name(word) | Kind::Directive(word) => format!("`{word}`"),
            Kind::Mark(word) | Kind::Bad(word) => format!("`{word}`"),
            Kind::Integer(_) | Kind::Real(_) => "a number".into(),
            Kind::Text(_) => "a string".into(),
            Kind::Fault(_) => "an error".into(),
            Kind::End => "the end of the file".into(),
        }
    }

    pub fn sees_name(&self) -> bool {
        matches!(&self.peek().kind, Kind::Name(text) if !RESERVED.contains(&&**text))
    }

    pub fn name(&mut self) -> Result<Name> {
        match &self.peek().kind {
            Kind::Name(text) if self.sees_name() => {
                let name = Name { text: text.clone(), place: self.place() };
                self.advance();
                Ok(name)
            }
            _ => Err(self.expected("a name")),
        }
    }

    pub fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth >= self.bounds.depth.most {
            return Err(self.bounds.depth.refusal(self.place(), "this is nested more than", "deep"));
        }
        self.depth += 1;
        let result = inner(self);
        self.depth -= 1;
        result
    }

    /// Items with commas between them, and then `closer`.
    pub fn list<T>(&mut self, closer: &str, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        self.expect(closer)?;
        Ok(items)
    }

    fn nature(&mut self) -> Result<Nature> {
        let mut nature = Nature { name: self.name()?, parent: None, access: None };
        if self.eat(":") {
            nature.parent = Some(self.name()?);
        }
        self.eat(";");
        while !self.eat("endnature") {
            let attribute = self.name()?;
            self.expect("=")?;
            if &*attribute.text == "access" {
                nature.access = Some(self.name()?);
            } else {
                self.expression()?;
            }
            self.expect(";")?;
        }
        Ok(nature)
    }

    fn discipline(&mut self) -> Result<Discipline> {
        let mut discipline = Discipline { name: self.name()?, potential: None, flow: None };
        self.eat(";");
        while !self.eat("enddiscipline") {
            let item = self.name()?;
            if self.eat(".") {
                self.name()?;
                self.expect("=")?;
                self.expression()?;
            } else {
                match &*item.text {
                    "potential" => discipline.potential = Some(self.name()?),
                    "flow" => discipline.flow = Some(self.name()?),
                    "domain" => drop(self.name()?),
                    _ => return Err(Problem::new(item.place, "expected `potential`, `flow` or `enddiscipline`")),
                }
            }
            self.expect(";")?;
        }
        Ok(discipline)
    }
}
