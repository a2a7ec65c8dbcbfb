//! A position in one statement, and the words and values that any statement may hold.

use nom::Parser as _;
use nom::bytes::complete::{take_while, take_while1};
use nom::combinator::recognize;

use super::number::{self, Lexed};
use super::request::Placed;
use super::tree::{Argument, Body, BodyId, BranchId, Key, Local, Role, Symbol, Tree, Value, is_gnd};
use crate::circuit::Run;
use crate::dialect::doubt::Doubt;
use crate::{Diagnostic, Span};

pub type Parsed<T> = Result<T, Diagnostic>;

pub struct Parser<'a, 't> {
    pub tree: &'t mut Tree,
    /// The statement in lower case and without comments, and what is left of it.
    pub code: &'a str,
    pub rest: &'a str,
    pub span: Span,
    pub body: BodyId,
    pub branch: BranchId,
    /// The number of values read so far that have no key.
    positions: u32,
    /// The shape of the statement, for the remedy of a syntax error.
    pub usage: &'static str,
}

/// Where an expression without brackets around it ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    /// At the first space, as in a list of values.
    Word,
    /// Where no operator follows.
    Greedy,
}

pub fn is_name_char(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '#' | '$' | '.')
}

pub fn identifier(input: &str) -> Lexed<'_, &str> {
    recognize((take_while1(|c: char| c.is_alphabetic() || c == '_'), take_while(is_name_char))).parse(input)
}

fn ends_word(byte: u8) -> bool {
    const ENDS: [bool; 256] = {
        let (mut ends, mut byte) = ([false; 256], 0);
        while byte < ends.len() {
            ends[byte] = matches!(byte as u8, b' ' | b',' | b'=' | b'(' | b')' | b'{' | b'\'');
            byte += 1;
        }
        ends
    };
    ENDS[usize::from(byte)]
}

fn skip(text: &str, is_skipped: impl Fn(u8) -> bool) -> &str {
    &text[text.bytes().position(|byte| !is_skipped(byte)).unwrap_or(text.len())..]
}

impl<'a, 't> Parser<'a, 't> {
    pub fn new(tree: &'t mut Tree, code: &'a str, span: Span, body: BodyId, branch: BranchId) -> Self {
        Self { tree, code, rest: code, span, body, branch, positions: 0, usage: "" }
    }

    pub fn scope(&mut self) -> &mut Body {
        &mut self.tree.bodies[self.body as usize]
    }

    pub fn symbol(&mut self, name: &str) -> Symbol {
        self.tree.symbols.intern(name)
    }

    pub fn placed<T>(&self, item: T) -> Placed<T> {
        Placed { item, branch: self.branch, span: self.span }
    }

    /// The span of a part of the statement.
    pub fn span_of(&self, part: &str) -> Span {
        let start = self.span.start + (part.as_ptr() as usize - self.code.as_ptr() as usize) as u32;
        Span { file: self.span.file, start, end: start + part.len() as u32 }
    }

    /// What has been read since `rest` was `start`.
    pub fn since(&self, start: &'a str) -> &'a str {
        start[..start.len() - self.rest.len()].trim_matches(' ')
    }

    /// A part of the statement in the case in which it is written.
    pub fn original(&self, part: &str) -> &str {
        self.tree.sources.slice(self.span_of(part))
    }

    pub fn doubt(&mut self, doubt: Doubt, part: &str) {
        let span = self.span_of(part);
        self.tree.doubts.note(doubt, span);
    }

    pub fn error(&self, part: &str, message: impl Into<String>) -> Diagnostic {
        let error = Diagnostic::error(message).at(self.span_of(part));
        if self.usage.is_empty() { error } else { error.remedy(format!("the form is `{}`", self.usage)) }
    }

    /// The error when what comes next is not `wanted`.
    pub fn expected(&self, wanted: &str) -> Diagnostic {
        let rest = self.rest.trim_start_matches(' ');
        let word = rest.split(' ').next().unwrap_or("");
        match word.chars().next() {
            None => {
                let end = self.code.trim_end_matches(' ').len();
                self.error(&self.code[end..end], format!("expected {wanted} before the end of the line"))
            }
            Some(c @ ('−' | '–' | '—')) => self
                .error(&word[..c.len_utf8()], format!("`{c}` is a typeset dash, not a minus sign"))
                .remedy("type `-` in its place"),
            Some(_) => self.error(word, format!("expected {wanted}, found `{}`", self.original(word))),
        }
    }

    pub fn skip_spaces(&mut self) {
        self.rest = skip(self.rest, |byte| byte == b' ');
    }

    pub fn skip_commas(&mut self) {
        self.rest = skip(self.rest, |byte| matches!(byte, b' ' | b','));
    }

    /// SPICE counts commas and parentheses between words as space.
    pub fn skip_separators(&mut self) {
        self.rest = skip(self.rest, |byte| matches!(byte, b' ' | b',' | b'(' | b')'));
    }

    pub fn peek(&mut self) -> Option<u8> {
        self.skip_spaces();
        self.rest.bytes().next()
    }

    pub fn at_end(&mut self) -> bool {
        self.skip_commas();
        self.rest.is_empty()
    }

    pub fn finish(&mut self) -> Parsed<()> {
        if self.at_end() { Ok(()) } else { Err(self.expected("the end of the line")) }
    }

    pub fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        if found {
            self.rest = &self.rest[1..];
        }
        found
    }

    pub fn expect(&mut self, byte: u8) -> Parsed<()> {
        if self.eat(byte) { Ok(()) } else { Err(self.expected(&format!("`{}`", byte as char))) }
    }

    /// The next word, which may be empty, left unread.
    pub fn peek_word(&mut self) -> &'a str {
        self.skip_commas();
        &self.rest[..self.rest.bytes().position(ends_word).unwrap_or(self.rest.len())]
    }

    pub fn consume(&mut self, word: &str) {
        self.rest = &self.rest[word.len()..];
    }

    /// The character after `word`, which comes next, spaces apart.
    pub fn after(&self, word: &str) -> Option<u8> {
        self.rest[word.len()..].bytes().find(|&byte| byte != b' ')
    }

    pub fn word(&mut self, wanted: &str) -> Parsed<&'a str> {
        let word = self.peek_word();
        if word.is_empty() || word.starts_with('*') {
            return Err(self.expected(wanted));
        }
        self.consume(word);
        Ok(word)
    }

    pub fn name(&mut self, wanted: &str) -> Parsed<Symbol> {
        let word = self.word(wanted)?;
        Ok(self.symbol(word))
    }

    /// Reads the next word if it is one of `words`.
    pub fn keyword(&mut self, words: &[&str]) -> Option<&'a str> {
        let word = self.peek_word();
        let found = words.contains(&word);
        if found {
            self.consume(word);
        }
        found.then_some(word)
    }

    /// Reads `word =` if that comes next.
    pub fn key(&mut self) -> Option<&'a str> {
        let word = self.peek_word();
        if word.is_empty() || self.after(word) != Some(b'=') {
            return None;
        }
        self.consume(word);
        self.eat(b'=');
        Some(word)
    }

    pub fn at_key(&mut self) -> bool {
        let word = self.peek_word();
        !word.is_empty() && self.after(word) == Some(b'=')
    }

    /// The next word of a list of nodes, or nothing where the list ends.
    pub fn node_word(&mut self) -> Option<&'a str> {
        self.skip_separators();
        let mut word = self.peek_word();
        match self.after(word) {
            _ if word.is_empty() || word.starts_with('*') => return None,
            Some(b'=') => return None,
            Some(b'(') => {
                // A bit of a bus, as in `data(3)`.
                let index = self.rest[word.len()..].strip_prefix('(').map(|rest| skip(rest, |b| b.is_ascii_digit()));
                if let Some(after) = index.and_then(|rest| rest.strip_prefix(')')) {
                    word = &self.rest[..self.rest.len() - after.len()];
                }
            }
            _ => {}
        }
        if word.starts_with("param") && self.parameter_keyword().is_some() {
            return None;
        }
        self.consume(word);
        Some(word)
    }

    /// What follows `params:`, if that comes next.
    fn parameter_keyword(&self) -> Option<&'a str> {
        let rest = self.rest.strip_prefix("param")?;
        rest.strip_prefix('s').unwrap_or(rest).trim_start_matches(' ').strip_prefix(':')
    }

    pub fn skip_parameter_keyword(&mut self) {
        self.skip_separators();
        self.rest = self.parameter_keyword().unwrap_or(self.rest);
    }

    #[inline]
    pub fn local(&mut self, word: &str) -> Local {
        if is_gnd(word) {
            self.doubt(Doubt::Gnd, word);
        } else if word == "ground" {
            self.doubt(Doubt::Ground, word);
        }
        let ground = self.tree.reading.rules.ground_names();
        self.scope().node(word, ground)
    }

    pub fn node(&mut self) -> Parsed<Local> {
        let word = self.node_word().ok_or_else(|| self.expected("a node"))?;
        Ok(self.local(word))
    }

    pub fn node_pair(&mut self) -> Parsed<[Local; 2]> {
        let nodes = [self.node()?, self.node()?];
        self.eat(b')');
        Ok(nodes)
    }

    pub fn literal_value(&mut self, literal: number::Literal, text: &str) -> Parsed<f64> {
        let (value, doubt) = literal.value(&self.tree.reading.rules, self.code.starts_with('c'));
        if let Some(doubt) = doubt {
            self.doubt(doubt, text);
        }
        if literal.may_be_a_unit() {
            self.warn_of_unit(text, value);
        }
        match value.is_finite() {
            true => Ok(value),
            false => Err(self.error(text, "this number is too large").remedy("numbers must be below 1e308")),
        }
    }

    pub fn next_position(&mut self) -> Key {
        self.positions += 1;
        Key::Position(self.positions - 1)
    }

    /// A value in a list.
    pub fn value(&mut self) -> Parsed<Value> {
        let key = self.next_position();
        self.skip_commas();
        if self.rest.starts_with("+ ") || self.rest.starts_with("- ") {
            let error = self.error(&self.rest[..1], "spaces separate the values of a list, so this sign stands alone");
            return Err(error.remedy("put a sum in braces, as in `{a + b}`; a continuation's `+` starts its line"));
        }
        self.value_as(Role::Constant, key, Extent::Word)
    }

    /// The value after `key=`.
    pub fn value_of(&mut self, key: &str, role: Role) -> Parsed<Argument> {
        let key = self.symbol(key);
        Ok(Argument { key, value: self.value_as(role, Key::Name(key), Extent::Greedy)? })
    }

    pub fn value_as(&mut self, role: Role, key: Key, extent: Extent) -> Parsed<Value> {
        self.skip_spaces();
        if let Ok((rest, literal)) = number::signed(self.rest) {
            let ends = match rest.bytes().next() {
                None | Some(b',' | b')') => true,
                Some(b' ') if extent == Extent::Word => true,
                Some(b' ') => skip(rest, |b| b == b' ').bytes().next().is_none_or(|b| b.is_ascii_alphabetic()),
                _ => false,
            };
            if ends {
                let text = &self.rest[..self.rest.len() - rest.len()];
                self.rest = rest;
                return self.literal_value(literal, text).map(Value::Number);
            }
        }
        self.expression(role, key, extent).map(Value::Expression)
    }

    /// Whether a number or a bracketed expression comes next.
    pub fn at_number(&mut self) -> bool {
        self.skip_commas();
        matches!(self.peek(), Some(b'0'..=b'9' | b'.' | b'-' | b'+' | b'{' | b'\''))
    }

    /// `key=value` pairs and flags up to the end of the line, added to those since `start`.
    pub fn arguments_from(&mut self, start: usize, role: Role) -> Parsed<Run> {
        loop {
            self.skip_separators();
            if self.rest.is_empty() {
                return Ok(Run { start: start as u32, len: (self.tree.arguments.len() - start) as u32 });
            }
            self.argument(role)?;
        }
    }

    pub fn arguments(&mut self, role: Role) -> Parsed<Run> {
        self.arguments_from(self.tree.arguments.len(), role)
    }

    /// Adds one `key=value` pair or flag to the pool.
    pub fn argument(&mut self, role: Role) -> Parsed<()> {
        let Some(key) = self.key() else {
            let flag = self.keyword(&["off", "on", "noiseless"]).ok_or_else(|| self.expected("`name=value`"))?;
            self.push_argument(flag, Value::Number(1.0));
            return Ok(());
        };
        if key == "preset" && role == Role::Constant {
            let key = self.symbol(key);
            let value = self.number_or_text(key)?;
            self.tree.arguments.push(Argument { key, value });
            return Ok(());
        }
        let argument = self.value_of(key, role)?;
        self.tree.arguments.push(argument);
        // `ic=1,2,3` and `tc=1,2` are lists.
        if key == "ic" || key == "tc" {
            for index in 2..=3 {
                if self.at_number() {
                    let value = self.value()?;
                    self.push_argument(&format!("{key}{index}"), value);
                }
            }
        }
        Ok(())
    }

    pub fn push_argument(&mut self, key: &str, value: Value) {
        let key = self.symbol(key);
        self.tree.arguments.push(Argument { key, value });
    }

    /// A file's name: in quotes, or else up to the next space or `)`.
    pub fn path_word(&mut self) -> Parsed<String> {
        let quote = self.peek().filter(|byte| matches!(byte, b'"' | b'\''));
        let part = match quote {
            Some(quote) => {
                let inside = self.rest[1..].split_once(quote as char);
                let (part, rest) = inside.ok_or_else(|| self.error(&self.rest[..1], "this quote is never closed"))?;
                self.rest = rest;
                part.trim_matches(' ')
            }
            None => {
                let part = self.rest.split([' ', ')']).next().unwrap_or("");
                self.consume(part);
                part
            }
        };
        if part.is_empty() { Err(self.expected("a file's name")) } else { Ok(self.original(part).to_owned()) }
    }
}
