//! Splits text into tokens. It never fails: what it cannot read may lie in a branch that `ifdef` skips.

use std::sync::Arc;

use memspice_netlist::diagnostic::{FileId, Span};

use crate::veriloga::problem::{Place, Problem};

#[derive(Clone, Debug, PartialEq)]
pub(in crate::veriloga) enum Kind {
    /// An identifier, a keyword or a `$name`.
    Name(Arc<str>),
    /// A name after a backtick.
    Directive(Arc<str>),
    Integer(f64),
    Real(f64),
    Text(Arc<str>),
    Mark(&'static str),
    /// Why this is no token.
    Bad(&'static str),
    /// What the preprocessor could not do here. It concerns only the module around it.
    Fault(Problem),
    End,
}

#[derive(Clone, Debug)]
pub(in crate::veriloga) struct Token {
    pub kind: Kind,
    pub place: Place,
    /// It follows a line break that no backslash hides.
    pub starts_line: bool,
    /// Space or a comment separates it from the token before.
    pub spaced: bool,
}

impl Token {
    pub fn is(&self, word: &str) -> bool {
        match &self.kind {
            Kind::Name(name) => &**name == word,
            Kind::Mark(mark) => *mark == word,
            _ => false,
        }
    }
}

/// Longer marks come before their prefixes.
const MARKS: &[&str] = &[
    "(*", "*)", "(", ")", ";", ",", "===", "==", "=", "**", "*", "+", "-", "/", "%", "<<<", ">>>", "<+", "<=", ">=",
    "<<", ">>", "<", ">", "!==", "!=", "!", "&&", "||", "^~", "~^", "&", "|", "^", "~", "?", ":", "[", "]", "'{", "{",
    "}", "@", "#", ".", "``",
];

pub(super) fn tokens(text: &str, file: FileId) -> Vec<Token> {
    let mut lexer = Lexer { text, at: 0 };
    let mut tokens = Vec::new();
    loop {
        let before = lexer.at;
        let starts_line = lexer.skip_space() || tokens.is_empty();
        let start = lexer.at;
        let Some(kind) = lexer.token() else { return tokens };
        let span = Span { file, start: start as u32, end: lexer.at as u32 };
        tokens.push(Token { kind, place: Place::direct(span), starts_line, spaced: start > before });
    }
}

struct Lexer<'a> {
    text: &'a str,
    at: usize,
}

fn in_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || c == '$'
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let taken = &rest[..rest.find(|c| !wanted(c)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    /// Returns whether a line ended.
    fn skip_space(&mut self) -> bool {
        let (mut ended, mut continued) = (false, false);
        while let Some(c) = self.rest().chars().next() {
            let rest = self.rest();
            if c == '\n' || (c == '\r' && !rest.starts_with("\r\n")) {
                ended |= !std::mem::take(&mut continued);
                self.at += 1;
            } else if c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}') {
                self.at += c.len_utf8();
            } else if c == '\\' && rest[1..].chars().next().is_none_or(char::is_whitespace) {
                continued = true;
                self.at += 1;
            } else if rest.starts_with("//") {
                continued |= self.take_while(|c| c != '\n' && c != '\r').trim_end().ends_with('\\');
            } else if let Some(length) = rest.strip_prefix("/*").and_then(|inside| inside.find("*/")) {
                self.at += length + 4;
            } else {
                break;
            }
        }
        ended
    }

    fn token(&mut self) -> Option<Kind> {
        let rest = self.rest();
        let first = rest.chars().next()?;
        let second = rest.chars().nth(1).unwrap_or(' ');
        Some(match first {
            '0'..='9' => self.number(),
            '.' if second.is_ascii_digit() => self.number(),
            '\'' if second.is_ascii_alphabetic() => self.based_number(),
            '"' => self.string(),
            '/' if second == '*' => {
                self.at = self.text.len();
                Kind::Bad("this comment is never closed with */")
            }
            '`' if in_name(second) => {
                self.at += 1;
                Kind::Directive(self.take_while(in_name).into())
            }
            '\\' => {
                self.at += 1;
                Kind::Name(self.take_while(|c| !c.is_whitespace()).into())
            }
            c if in_name(c) => Kind::Name(self.take_while(in_name).into()),
            c => match MARKS.iter().find(|mark| rest.starts_with(**mark)) {
                Some(mark) => {
                    self.at += mark.len();
                    Kind::Mark(mark)
                }
                None => {
                    self.at += c.len_utf8();
                    Kind::Bad("this character has no meaning in Verilog-A")
                }
            },
        })
    }

    fn number(&mut self) -> Kind {
        let start = self.at;
        let digit = |c: char| c.is_ascii_digit() || c == '_';
        self.take_while(digit);
        if self.rest().starts_with('\'') && !self.rest().starts_with("'{") {
            return self.based_number();
        }
        let whole = self.at;
        if self.rest().starts_with('.') {
            self.at += 1;
            self.take_while(digit);
        }
        if let Some(exponent) = self.rest().strip_prefix(['e', 'E']) {
            let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            if digits.starts_with(|c: char| c.is_ascii_digit()) {
                self.at = self.text.len() - digits.len();
                self.take_while(digit);
            }
        }
        let digits = self.text[start..self.at].replace('_', "");
        let scale = match self.take_while(in_name) {
            "" => "",
            "T" => "e12",
            "G" => "e9",
            "M" => "e6",
            "K" | "k" => "e3",
            "m" => "e-3",
            "u" => "e-6",
            "n" => "e-9",
            "p" => "e-12",
            "f" => "e-15",
            "a" => "e-18",
            _ => return Kind::Bad("a number can end only in one of the scale factors T G M K k m u n p f a"),
        };
        match (digits + scale).parse::<f64>() {
            Ok(value) if self.at == whole && value <= f64::from(i32::MAX) => Kind::Integer(value),
            Ok(value) => Kind::Real(value.min(f64::MAX)),
            Err(_) => Kind::Bad("a number takes an exponent or a scale factor, not both"),
        }
    }

    /// From the quote of `8'hff` on.
    fn based_number(&mut self) -> Kind {
        self.at += 1;
        let word = self.take_while(in_name).replace('_', "").to_ascii_lowercase();
        let mut letters = word.trim_start_matches('s').chars();
        let radix = match letters.next() {
            Some('b') => 2,
            Some('o') => 8,
            Some('d') => 10,
            Some('h') => 16,
            _ => return Kind::Bad("the base of a number is 'b, 'o, 'd or 'h"),
        };
        match u32::from_str_radix(letters.as_str(), radix) {
            Ok(bits) => Kind::Integer(f64::from(bits as i32)),
            Err(_) => Kind::Bad("these digits are no 32-bit number in this base"),
        }
    }

    fn string(&mut self) -> Kind {
        self.at += 1;
        let mut text = String::new();
        let mut escaped = false;
        while let Some(c) = self.rest().chars().next().filter(|&c| escaped || c != '\n') {
            self.at += c.len_utf8();
            match (std::mem::take(&mut escaped), c) {
                (false, '"') => return Kind::Text(text.into()),
                (false, '\\') | (true, '\r') => escaped = true,
                (true, '\n') => {}
                (true, 'n') => text.push('\n'),
                (true, 't') => text.push('\t'),
                (true, '"' | '\\') | (false, _) => text.push(c),
                // Windows paths in `include.
                (true, _) => text.extend(['\\', c]),
            }
        }
        Kind::Bad("this string is not closed on its line")
    }
}
