//! Expressions, by precedence climbing, into postfix terms.

use nom::Parser as _;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_till1};
use nom::character::complete::{char, one_of};
use nom::combinator::recognize;
use nom::sequence::{delimited, preceded};

use super::number::{self, Lexed};
use super::parser::{Extent, Parsed, Parser, identifier};
use super::tree::{ExprId, Expression, Key, Operator, Probe, Role, Term};
use crate::Diagnostic;
use crate::circuit::Run;
use crate::dialect::doubt::Doubt;
use crate::formula::Binary;
use crate::limits::exceeded;

#[derive(Clone, Copy)]
struct Context {
    role: Role,
    /// Spaces do not end the expression.
    spaced: bool,
    /// Inside brackets, where a single `=` compares.
    enclosed: bool,
    depth: u64,
}

fn operator_token(input: &str) -> Lexed<'_, &str> {
    let pairs = alt((tag("**"), tag("&&"), tag("||"), tag("=="), tag("!="), tag("<>"), tag("<="), tag(">=")));
    alt((pairs, recognize(one_of("+-*/%^&|<>=")))).parse(input)
}

/// `@element[name]`.
pub fn quantity(input: &str) -> Lexed<'_, (&str, &str)> {
    let element = take_till1(|c| matches!(c, '[' | ' '));
    preceded(char('@'), (element, delimited(char('['), take_till1(|c| c == ']'), char(']')))).parse(input)
}

/// An element's name with `.` between its levels. ngspice repeats the element's letter in front, as in `v.x1.vs`.
pub fn element_path(name: &str) -> String {
    let name = name.replace(':', ".");
    match name.split_once('.') {
        Some((letter, path)) if letter.len() == 1 && path.starts_with('x') && letter != "x" => path.to_owned(),
        _ => name,
    }
}

/// The terminal whose current a function such as `id` or `i2` reads. `ib` is the bulk of a MOSFET and the base of a BJT.
fn terminal(function: &str, element: &str, role: Role) -> Option<u8> {
    let is_bipolar = element.rsplit(['.', ':']).next().is_some_and(|name| name.starts_with('q'));
    match function {
        "i" => Some(0),
        _ if !matches!(role, Role::Output | Role::Measure) => None,
        "i1" | "id" | "ic" => Some(0),
        "i2" | "ig" => Some(1),
        "ib" => Some(if is_bipolar { 1 } else { 3 }),
        "is" if is_bipolar => Some(3),
        "i3" | "is" | "ie" => Some(2),
        "i4" => Some(3),
        _ => None,
    }
}

impl<'a> Parser<'a, '_> {
    pub fn expression(&mut self, role: Role, key: Key, extent: Extent) -> Parsed<ExprId> {
        self.skip_spaces();
        let (start, first) = (self.rest, self.tree.terms.len());
        self.terms(role, extent)?;
        Ok(self.register(start, first, role, key))
    }

    /// Adds the terms of one expression to the pool.
    pub fn terms(&mut self, role: Role, extent: Extent) -> Parsed<()> {
        self.conditional(Context { role, spaced: extent == Extent::Greedy, enclosed: false, depth: 0 })
    }

    /// Makes an expression of the terms from number `first`, which were read from `start`.
    pub fn register(&mut self, start: &'a str, first: usize, role: Role, key: Key) -> ExprId {
        let terms = Run { start: first as u32, len: (self.tree.terms.len() - first) as u32 };
        let span = self.span_of(self.since(start));
        self.tree.expressions.push(Expression { terms, span, statement: self.span, body: self.body, role, key });
        (self.tree.expressions.len() - 1) as ExprId
    }

    pub fn emit(&mut self, term: Term) {
        self.tree.terms.push(term);
    }

    fn ahead(&self, context: Context) -> &'a str {
        if context.spaced { self.rest.trim_start_matches(' ') } else { self.rest }
    }

    fn deeper(&self, context: Context) -> Parsed<Context> {
        let limit = self.tree.limits.nesting;
        match context.depth < limit {
            true => Ok(Context { depth: context.depth + 1, ..context }),
            false => {
                Err(exceeded("this expression is nested too deeply", "nesting", limit)
                    .at(self.span_of(&self.rest[..0])))
            }
        }
    }

    /// A chain `a ? b : c ? d : e` is read in a loop, as look-up tables make long ones.
    fn conditional(&mut self, context: Context) -> Parsed<()> {
        let mut selections = 0;
        loop {
            self.binary(context, 0)?;
            let Some(rest) = self.ahead(context).strip_prefix('?') else { break };
            self.rest = rest;
            self.conditional(self.deeper(context)?)?;
            self.expect(b':')?;
            selections += 1;
        }
        self.tree.terms.extend(std::iter::repeat_n(Term::Select, selections));
        Ok(())
    }

    fn binary(&mut self, context: Context, weakest: u8) -> Parsed<()> {
        self.unary(context)?;
        while let Ok((rest, token)) = operator_token(self.ahead(context)) {
            let (strength, operator) = match token {
                "|" | "||" => (0, Operator::Plain(Binary::Or)),
                "^" => (1, Operator::Xor),
                "&" | "&&" => (2, Operator::Plain(Binary::And)),
                "=" if !context.enclosed => break,
                "=" | "==" => (3, Operator::Plain(Binary::Equal)),
                "!=" | "<>" => (3, Operator::Plain(Binary::NotEqual)),
                "<" => (4, Operator::Plain(Binary::Less)),
                "<=" => (4, Operator::Plain(Binary::LessEqual)),
                ">" => (4, Operator::Swapped(Binary::Less)),
                ">=" => (4, Operator::Swapped(Binary::LessEqual)),
                "+" => (5, Operator::Plain(Binary::Add)),
                "-" => (5, Operator::Plain(Binary::Sub)),
                "*" => (6, Operator::Plain(Binary::Mul)),
                "/" => (6, Operator::Plain(Binary::Div)),
                "%" => (6, Operator::Plain(Binary::Rem)),
                _ => break,
            };
            if strength < weakest {
                break;
            }
            self.rest = rest;
            self.binary(context, strength + 1)?;
            if operator == Operator::Xor {
                self.check_xor(token);
            }
            self.emit(Term::Operator(operator));
        }
        Ok(())
    }

    fn check_xor(&mut self, caret: &str) {
        self.doubt(Doubt::Caret, caret);
        let arithmetic = [Binary::Add, Binary::Sub, Binary::Mul, Binary::Div];
        let looks_like_exponent = match self.tree.terms.last() {
            Some(Term::Operator(Operator::Plain(operator))) => arithmetic.contains(operator),
            last => matches!(last, Some(Term::Number(_) | Term::Name(_) | Term::Negate)),
        };
        if looks_like_exponent {
            let message = format!("in {}, `^` is exclusive or, not a power", self.tree.reading.dialect);
            let remedy = "write `**` for a power, or read the deck with `--dialect ngspice`";
            self.tree.warn(Diagnostic::warning(message).at(self.span_of(caret)).remedy(remedy));
        }
    }

    fn unary(&mut self, context: Context) -> Parsed<()> {
        let start = self.peek().map(|_| self.rest);
        if let Some(digits) = start.and_then(|start| start.strip_prefix('-'))
            && let Ok((rest, _)) = number::unsigned(digits)
            && rest.trim_start_matches(' ').starts_with("**")
        {
            self.doubt(Doubt::NegativeBase, &self.rest[..self.rest.len() - rest.len()]);
            if self.tree.reading.rules.minus_joins_number {
                self.signed_primary(context)?;
                return self.powers(context);
            }
        }
        match self.prefix() {
            Some(term) => {
                self.unary(self.deeper(context)?)?;
                self.tree.terms.extend(term);
                Ok(())
            }
            None => {
                self.primary(context)?;
                self.powers(context)
            }
        }
    }

    /// Reads a prefix operator. A plus sign has no term.
    fn prefix(&mut self) -> Option<Option<Term>> {
        let term = match self.peek()? {
            b'-' => Some(Term::Negate),
            b'!' | b'~' => Some(Term::Not),
            b'+' => None,
            _ => return None,
        };
        self.rest = &self.rest[1..];
        Some(term)
    }

    fn signed_primary(&mut self, context: Context) -> Parsed<()> {
        let Some(term) = self.prefix() else { return self.primary(context) };
        self.signed_primary(self.deeper(context)?)?;
        self.tree.terms.extend(term);
        Ok(())
    }

    /// The exponents that follow a base.
    fn powers(&mut self, context: Context) -> Parsed<()> {
        let rules = self.tree.reading.rules;
        let mut count = 0;
        while let Ok((rest, token)) = operator_token(self.ahead(context)) {
            match token {
                "**" => {}
                "^" if !rules.caret_is_xor => self.doubt(Doubt::Caret, token),
                _ => break,
            }
            count += 1;
            if count == 2 {
                self.doubt(Doubt::PowerChain, token);
            }
            self.rest = rest;
            self.signed_primary(context)?;
            if !rules.powers_group_right {
                self.emit(Term::Operator(Operator::Power));
            }
        }
        if rules.powers_group_right {
            self.tree.terms.extend(std::iter::repeat_n(Term::Operator(Operator::Power), count));
        }
        Ok(())
    }

    fn primary(&mut self, context: Context) -> Parsed<()> {
        let closer = match self.peek() {
            Some(b'(') => b')',
            Some(b'{') => b'}',
            Some(quote @ (b'\'' | b'"')) => quote,
            _ => return self.operand(context),
        };
        let opener = &self.rest[..1];
        self.consume(opener);
        self.conditional(Context { spaced: true, enclosed: true, ..self.deeper(context)? })?;
        self.close(opener, closer, context)
    }

    fn close(&mut self, opener: &str, closer: u8, context: Context) -> Parsed<()> {
        if self.eat(closer) {
            return Ok(());
        }
        if !matches!(self.peek(), None | Some(b'}' | b'\'' | b')')) {
            let remedy = "put an operator between two values, such as `*` for a product";
            return Err(self.expected(&format!("an operator or `{}`", closer as char)).remedy(remedy));
        }
        let unclosed = format!("this `{opener}` is never closed");
        // Published models have this slip, which their simulator forgives.
        if closer == b')' && context.role == Role::FunctionBody {
            let remedy = "it is taken to close at the end of the function; add the `)`";
            self.tree.warn(Diagnostic::warning(unclosed).at(self.span_of(opener)).remedy(remedy));
            return Ok(());
        }
        Err(self.error(opener, unclosed).remedy(format!("add the missing `{}`", closer as char)))
    }

    fn operand(&mut self, context: Context) -> Parsed<()> {
        let start = self.rest;
        if let Ok((rest, literal)) = number::unsigned(start) {
            let text = &start[..start.len() - rest.len()];
            if rest.starts_with(|c: char| c.is_alphanumeric() || matches!(c, '.' | '_')) {
                let word = start.split(|c| !super::parser::is_name_char(c)).next().unwrap_or(text);
                let remedy = "write a number as in `1.5e-9`, `1.5n` or `10meg`";
                return Err(self.error(word, format!("`{}` is not a number", self.original(word))).remedy(remedy));
            }
            self.rest = rest;
            if text.ends_with("pi") {
                let warning = Diagnostic::warning(format!("`{text}` is read with the suffix p, as 1e-12"));
                self.tree.warn(warning.at(self.span_of(text)).remedy("write `*pi` for a multiple of pi"));
            }
            let value = self.literal_value(literal, text)?;
            self.emit(Term::Number(value));
        } else if let Ok((rest, (element, name))) = quantity(start) {
            self.rest = rest;
            let probe = match name {
                "i" | "id" | "ic" | "current"
                    if !element.rsplit('.').next().is_some_and(|own| own.starts_with(['n', 'x'])) =>
                {
                    Probe::Current(self.symbol(&element_path(element)), 0)
                }
                _ => Probe::Quantity(self.symbol(&element_path(element)), self.symbol(name.trim())),
            };
            self.emit(Term::Probe(probe));
        } else if let Ok((rest, name)) = identifier(start) {
            self.rest = rest;
            let ahead = self.ahead(context);
            if ahead.starts_with('(') {
                self.rest = ahead;
                return self.call(name, context);
            }
            let term = match name.strip_suffix("#branch") {
                Some(element) => Term::Probe(Probe::Current(self.symbol(&element_path(element)), 0)),
                None => Term::Name(self.symbol(name)),
            };
            self.emit(term);
        } else {
            return Err(self.expected("a number, a name or `(`"));
        }
        Ok(())
    }

    fn call(&mut self, name: &'a str, context: Context) -> Parsed<()> {
        let opener = &self.rest[..1];
        self.consume(opener);
        if name == "v" {
            return self.voltage(opener, context);
        }
        let first = self.peek_word();
        if name == "p" && matches!(context.role, Role::Output | Role::Measure) && self.after(first) == Some(b')') {
            self.power_of(first);
            return self.close(opener, b')', context);
        } else if let Some(terminal) = terminal(name, first, context.role) {
            let element = self.word("an element's name")?;
            let element = self.symbol(&element_path(element));
            self.emit(Term::Probe(Probe::Current(element, terminal)));
            return self.close(opener, b')', context);
        }
        let inner = Context { spaced: true, enclosed: true, ..self.deeper(context)? };
        let mut arguments = 0;
        while self.peek() != Some(b')') && (arguments == 0 || self.eat(b',')) {
            self.conditional(inner)?;
            arguments += 1;
        }
        self.close(opener, b')', context)?;
        let name = self.symbol(name);
        self.emit(Term::Call { name, arguments });
        Ok(())
    }

    fn power_of(&mut self, element: &str) {
        self.consume(element);
        let element = self.symbol(&element_path(element));
        self.tree.terms.extend([Probe::Across(element), Probe::Current(element, 0)].map(Term::Probe));
        self.operator(Binary::Mul);
    }

    fn voltage(&mut self, opener: &str, context: Context) -> Parsed<()> {
        let mut nodes = [None; 2];
        for node in &mut nodes {
            if !matches!(self.peek(), Some(b')') | None) {
                let word = self.node_word().ok_or_else(|| self.expected("a node"))?;
                *node = Some(self.symbol(&word.replace(':', ".")));
            }
        }
        let plus = nodes[0].ok_or_else(|| self.expected("a node"))?;
        self.emit(Term::Probe(Probe::Voltage(plus, nodes[1])));
        self.close(opener, b')', context)
    }
}
