//! B, E, F, G and H. Polynomials and tables become ordinary expressions.

use std::ops::Range;

use super::parser::{Extent, Parsed, Parser};
use super::tree::{Control, ElementKind, ExprId, Form, Key, Local, Operator, Passive, Probe, Role, Term, Value};
use crate::circuit::Drives;
use crate::formula::Binary;
use crate::limits::exceeded;

const VALUE_KEYS: [&str; 6] = ["value", "vol", "cur", "val", "v", "i"];
const UNSUPPORTED: [&str; 10] =
    ["laplace", "freq", "chebyshev", "delay", "opamp", "transformer", "pole", "vccap", "noise", "npwl"];

/// What the inputs of a polynomial are.
#[derive(Clone, Copy)]
enum Inputs {
    NodePairs,
    Currents,
    Expressions,
}

impl<'a> Parser<'a, '_> {
    pub fn behavioural(&mut self) -> Parsed<Form> {
        let nodes = self.node_pair()?;
        let key = self.keyword(&["v", "i", "r"]).ok_or_else(|| self.expected("`v=` or `i=`"))?;
        self.expect(b'=')?;
        let drives = if key == "v" { Drives::Voltage } else { Drives::Current };
        if key == "r" {
            let value = Some(self.value_of(key, Role::Behaviour)?.value);
            let kind = ElementKind::Passive { passive: Passive::Resistor, value, stored: false, words: [None; 2] };
            let arguments = self.arguments(Role::Constant)?;
            return Ok(self.other(nodes, kind, arguments));
        }
        self.formula_source(nodes, drives, Self::formula)
    }

    pub fn controlled(&mut self, letter: u8) -> Parsed<Form> {
        let nodes = self.node_pair()?;
        let drives = if matches!(letter, b'e' | b'h') { Drives::Voltage } else { Drives::Current };
        let senses_current = matches!(letter, b'f' | b'h');
        self.keyword(&["vcvs", "vccs", "ccvs", "cccs"]);
        let word = self.peek_word();
        let opens = matches!(self.after(word), Some(b'=' | b'{' | b'\'' | b'('));
        if (UNSUPPORTED.contains(&word) && (opens || word == "laplace" || word == "opamp")) || word == "vcr" {
            let remedy = "write the behaviour with `value=`, using ddt() and idt(), or with R, L and C";
            return Err(self.error(word, format!("`{word}` sources are not supported")).remedy(remedy));
        }
        if VALUE_KEYS.contains(&word) && (opens || word == "value") {
            self.consume(word);
            self.eat(b'=');
            return self.formula_source(nodes, drives, Self::formula);
        }
        let inputs = if senses_current { Inputs::Currents } else { Inputs::NodePairs };
        match word {
            "poly" if opens => return self.formula_source(nodes, drives, |parser| parser.polynomial(inputs)),
            "pwl" if opens => return self.formula_source(nodes, drives, |parser| parser.input_table(inputs)),
            "table" | "" if !self.at_end() && self.peek() != Some(b'(') => {
                return self.formula_source(nodes, drives, Self::formula);
            }
            _ => {}
        }
        let start = self.rest;
        let control = match senses_current {
            true => Control::Current(self.element_name()?),
            false => Control::Voltage(self.node_pair()?),
        };
        // Schematic symbols add their control pins even to a source with a formula.
        if VALUE_KEYS.contains(&self.peek_word()) && self.key().is_some() {
            return self.formula_source(nodes, drives, Self::formula);
        } else if self.peek_word() == "table" {
            self.rest = start;
            return self.formula_source(nodes, drives, |parser| {
                parser.input(inputs)?;
                parser.keyword(&["table"]);
                parser.points()
            });
        }
        if self.peek_word() == "gain" {
            self.key();
        }
        let gain = self.value()?;
        let arguments = self.arguments(Role::Constant)?;
        let is_limited = ["min", "max"].iter().any(|key| self.tree.argument(arguments, key).is_some());
        if is_limited || matches!(gain, Value::Expression(id) if self.has_probe(id)) {
            self.rest = start;
            return self.formula_source(nodes, drives, |parser| {
                parser.input(inputs)?;
                parser.terms(Role::Behaviour, Extent::Word)?;
                parser.operator(Binary::Mul);
                Ok(())
            });
        }
        Ok(self.other(nodes, ElementKind::Linear { drives, control, gain }, arguments))
    }

    fn has_probe(&self, id: ExprId) -> bool {
        self.tree.expressions[id as usize].terms.of(&self.tree.terms).iter().any(|term| matches!(term, Term::Probe(_)))
    }

    pub fn formula_source(
        &mut self,
        nodes: [Local; 2],
        drives: Drives,
        read: impl FnOnce(&mut Self) -> Parsed<()>,
    ) -> Parsed<Form> {
        self.skip_spaces();
        let (start, first) = (self.rest, self.tree.terms.len());
        read(self)?;
        let value = self.register(start, first, Role::Behaviour, Key::Position(0));
        if !self.at_end() && !self.at_key() {
            let remedy = "put an operator between two values, and check that the brackets pair up";
            return Err(self.expected("an operator or the end of the line").remedy(remedy));
        }
        let arguments = self.arguments(Role::Constant)?;
        Ok(self.other(nodes, ElementKind::Behavioural { drives, value }, arguments))
    }

    /// An expression, or `poly(..) ...` or `table {..} = ...`, which may stand in braces.
    fn formula(&mut self) -> Parsed<()> {
        let start = self.rest;
        let braced = self.eat(b'{');
        let word = self.peek_word();
        match (word, self.after(word)) {
            ("poly", Some(b'(')) => self.polynomial(Inputs::Expressions)?,
            ("table", Some(next)) if next != b'(' => {
                self.consume(word);
                self.eat(b'=');
                self.terms(Role::Behaviour, Extent::Word)?;
                self.points()?;
            }
            _ => {
                self.rest = start;
                return self.terms(Role::Behaviour, Extent::Greedy);
            }
        }
        if braced { self.expect(b'}') } else { Ok(()) }
    }

    pub fn operator(&mut self, operator: Binary) {
        self.emit(Term::Operator(Operator::Plain(operator)));
    }

    fn input(&mut self, inputs: Inputs) -> Parsed<()> {
        self.skip_separators();
        let probe = match inputs {
            Inputs::Expressions => return self.terms(Role::Behaviour, Extent::Word),
            Inputs::Currents => Probe::Current(self.element_name()?, 0),
            Inputs::NodePairs => Probe::Voltage(self.name("a node")?, Some(self.name("a node")?)),
        };
        self.eat(b')');
        self.emit(Term::Probe(probe));
        Ok(())
    }

    /// Reads the next value of a list that may hold parentheses, if there is one.
    fn list_value(&mut self) -> Parsed<bool> {
        self.skip_separators();
        let ends = self.at_end() || self.at_key() || self.peek() == Some(b'}');
        if !ends {
            self.terms(Role::Behaviour, Extent::Word)?;
        }
        Ok(!ends)
    }

    /// The pairs of a table whose input has been read.
    fn points(&mut self) -> Parsed<()> {
        self.eat(b'=');
        let mut arguments = 1;
        while self.list_value()? {
            arguments += 1;
        }
        let name = self.symbol("table");
        self.emit(Term::Call { name, arguments });
        Ok(())
    }

    /// HSPICE's `pwl(1) input x1,y1 x2,y2`.
    fn input_table(&mut self, inputs: Inputs) -> Parsed<()> {
        self.dimension()?;
        self.input(inputs)?;
        self.points()
    }

    /// Reads `keyword(n)`.
    fn dimension(&mut self) -> Parsed<usize> {
        self.word("a keyword")?;
        self.expect(b'(')?;
        let word = self.word("the number of inputs")?;
        let count = word.parse().ok().filter(|count| (1..=10_000).contains(count));
        self.expect(b')')?;
        count.ok_or_else(|| self.error(word, "the number of inputs must be a whole number, from 1 to 10000"))
    }

    /// The coefficients follow SPICE2's order: 1, a, b, a², ab, b², a³ and so on.
    fn polynomial(&mut self, inputs: Inputs) -> Parsed<()> {
        self.usage = "poly(n) input ... coefficient ...";
        let first = self.tree.terms.len();
        let mut variables: Vec<Range<usize>> = Vec::new();
        for _ in 0..self.dimension()? {
            let start = self.tree.terms.len() - first;
            self.input(inputs)?;
            variables.push(start..self.tree.terms.len() - first);
        }
        let input_terms = self.tree.terms.split_off(first);
        let (mut factors, mut count) = (Vec::<usize>::new(), 0);
        while self.list_value()? {
            for &factor in &factors {
                self.tree.terms.extend_from_slice(&input_terms[variables[factor].clone()]);
                self.operator(Binary::Mul);
            }
            if count > 0 {
                self.operator(Binary::Add);
            }
            count += 1;
            next_monomial(&mut factors, variables.len());
            let limit = self.tree.limits.operations;
            if self.tree.terms.len() as u64 > limit {
                return Err(exceeded("this polynomial has too many operations", "operations", limit).at(self.span));
            }
        }
        match count {
            0 => return Err(self.expected("a coefficient")),
            // A lone coefficient of one input is its gain.
            1 if variables.len() == 1 => {
                self.tree.terms.extend(input_terms);
                self.operator(Binary::Mul);
            }
            _ => {}
        }
        Ok(())
    }
}

fn next_monomial(factors: &mut Vec<usize>, variables: usize) {
    match factors.iter().rposition(|&factor| factor + 1 < variables) {
        Some(at) => {
            let next = factors[at] + 1;
            factors[at..].fill(next);
        }
        None => *factors = vec![0; factors.len() + 1],
    }
}
