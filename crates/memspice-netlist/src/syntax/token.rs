//! The words and signs of which statements are made, and the combinators that we add to nom's.

pub use nom::branch::alt;
pub use nom::bytes::complete::{take_till, take_till1, take_while};

pub use nom::combinator::{cond, consumed, eof, fail, map_opt, not, opt, peek, recognize, success, verify};
pub use nom::multi::{fold_many0, many_m_n, many_till, many0, many0_count};
pub use nom::sequence::{delimited, preceded, terminated};
pub use nom::{Input as _, Parser};

use super::number::Lexed;
pub(crate) use super::text::{Fault, Parsed, Text};
use super::tree::Symbol;
use crate::Diagnostic;

/// A nom parser of statements. nom skips a `map` whose output is dropped, so what must happen goes into `then` or `does`.
pub trait Rule<'a, T>: Parser<Text<'a>, Output = T, Error = Fault> + Sized {
    /// Makes a mismatch an error, which says that `wanted` was expected.
    fn required(mut self, wanted: &str) -> impl Rule<'a, T> {
        move |input: Text<'a>| match self.parse(input) {
            Err(nom::Err::Error(Fault::Mismatch(left))) => Err(input.take_from(input.len() - left).expected(wanted))?,
            result => result,
        }
    }

    /// Acts on what was read, which may refuse it.
    fn then<U>(mut self, mut act: impl FnMut(T) -> Result<U, Diagnostic>) -> impl Rule<'a, U> {
        move |input: Text<'a>| self.parse(input).and_then(|(rest, parsed)| Ok((rest, act(parsed)?)))
    }

    /// Acts on what was read, even where the output is dropped.
    fn does(self, mut act: impl FnMut(T)) -> impl Rule<'a, ()> {
        self.then(move |parsed| {
            act(parsed);
            Ok(())
        })
    }

    /// Recognises what is not allowed, in order to say why.
    fn refused<U>(self, why: impl Fn(T) -> Diagnostic) -> impl Rule<'a, U> {
        self.then(move |parsed| Err(why(parsed)))
    }

    fn gives<U: Clone>(self, output: U) -> impl Rule<'a, U> {
        nom::combinator::value(output, self)
    }

    fn matches(mut self, input: Text<'a>) -> bool {
        self.parse(input).is_ok()
    }
}

impl<'a, T, P: Parser<Text<'a>, Output = T, Error = Fault>> Rule<'a, T> for P {}

/// Applies a rule again and again, up to the end of the line.
pub fn to_end<'a, T>(item: impl Rule<'a, T>) -> impl Rule<'a, Vec<T>> {
    many_till(preceded(commas, item), end).then(|(items, _)| Ok(items))
}

/// Applies a parser of plain text, and also gives the text that it took.
pub fn lexed<'a, T>(lexer: impl Fn(&'a str) -> Lexed<'a, T>) -> impl Rule<'a, (Text<'a>, T)> {
    move |input: Text<'a>| match lexer(input.text) {
        Ok((rest, token)) => Ok((input.with(rest), (input.take(input.len() - rest.len()), token))),
        Err(_) => fail().parse(input),
    }
}

/// nom's `take_while` on bytes, which is faster. `keep` must treat all bytes above 127 alike.
#[inline]
fn bytes_while<'a>(input: Text<'a>, keep: impl Fn(u8) -> bool) -> Parsed<'a, Text<'a>> {
    Ok(input.take_split(input.bytes().position(|byte| !keep(byte)).unwrap_or(input.len())))
}

/// nom's `one_of` for ASCII signs, which need no decoding.
#[inline]
pub fn one_of<'a>(signs: &'static str) -> impl Rule<'a, char> {
    satisfy(move |byte| signs.bytes().any(|sign| sign == byte))
}

#[inline]
pub fn char<'a>(sign: char) -> impl Rule<'a, char> {
    satisfy(move |byte| char::from(byte) == sign)
}

#[inline]
fn satisfy<'a>(is_wanted: impl Fn(u8) -> bool) -> impl Rule<'a, char> {
    move |input: Text<'a>| match input.bytes().next() {
        Some(byte) if is_wanted(byte) => Ok((input.take_from(1), char::from(byte))),
        _ => fail().parse(input),
    }
}

#[inline]
pub fn spaces(input: Text) -> Parsed<Text> {
    bytes_while(input, |byte| byte == b' ')
}

#[inline]
pub fn commas(input: Text) -> Parsed<Text> {
    bytes_while(input, |byte| matches!(byte, b' ' | b','))
}

/// SPICE counts commas and parentheses between words as space.
#[inline]
pub fn separators(input: Text) -> Parsed<Text> {
    bytes_while(input, |byte| matches!(byte, b' ' | b',' | b'(' | b')'))
}

pub fn end(input: Text) -> Parsed<Text> {
    preceded(commas, eof).parse(input)
}

pub fn finish(input: Text) -> Parsed<Text> {
    end.required("the end of the line").parse(input)
}

/// Warns of whatever is left of the line.
pub fn skip_rest(input: Text) -> Parsed<()> {
    let stray = take_till1(|c| c == ' ').does(|word: Text| {
        word.warn(
            format!("`{}` and the rest of this line have no effect", word.original()),
            "remove it, or start a comment with `*`",
        );
    });
    preceded(commas, opt(preceded(not(one_of("*$")), stray))).gives(()).parse(input)
}

pub fn sign<'a>(sign: char) -> impl Rule<'a, char> {
    preceded(spaces, char(sign))
}

pub fn equals(input: Text) -> Parsed<char> {
    sign('=').parse(input)
}

pub fn closing(input: Text) -> Parsed<char> {
    sign(')').required("`)`").parse(input)
}

/// Looks ahead, past any spaces, for one of `signs`.
pub fn before<'a>(signs: &'static str) -> impl Rule<'a, char> {
    peek(preceded(spaces, one_of(signs)))
}

/// Skips to a number or a bracketed expression, if one comes next.
pub fn at_number(input: Text) -> Parsed<char> {
    preceded(commas, before("0123456789.-+{'")).parse(input)
}

/// A `*` starts no word, since it may start a comment.
#[inline]
pub fn word(input: Text) -> Parsed<Text> {
    let letters = |input| bytes_while(input, |byte| !matches!(byte, b' ' | b',' | b'=' | b'(' | b')' | b'{' | b'\''));
    preceded(commas, verify(letters, |word: &Text| !word.is_empty() && !word.starts_with('*'))).parse(input)
}

pub fn keyword<'a>(words: &[&str]) -> impl Rule<'a, Text<'a>> {
    preceded(commas, verify(word, |word: &Text| words.contains(&word.text)))
}

/// A keyword, and what it stands for.
pub fn choice<'a, T: Copy>(table: &[(&str, T)]) -> impl Rule<'a, T> {
    map_opt(word, |word: Text| table.iter().find(|entry| entry.0 == word.text).map(|entry| entry.1))
}

/// `word=`.
pub fn key(input: Text) -> Parsed<Text> {
    terminated(word, equals).parse(input)
}

pub fn key_among<'a>(words: &[&str]) -> impl Rule<'a, Text<'a>> {
    terminated(keyword(words), equals)
}

pub fn name<'a>(wanted: &str) -> impl Rule<'a, Symbol> {
    word.required(wanted).map(Text::symbol)
}

pub fn is_name_char(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '#' | '$' | '.')
}

pub fn identifier(input: Text) -> Parsed<Text> {
    verify(take_while(is_name_char), |name: &Text| name.starts_with(|c: char| c.is_alphabetic() || c == '_'))
        .parse(input)
}

/// `@element[name]`.
pub fn quantity(input: Text) -> Parsed<(Text, Text)> {
    let element = take_till1(|c| matches!(c, '[' | ' '));
    preceded(char('@'), (element, delimited(char('['), take_till1(|c| c == ']'), char(']')))).parse(input)
}

/// A file's name as written: in quotes, or else up to the next space or `)`.
pub fn path(input: Text) -> Parsed<String> {
    let quoted = consumed(one_of("\"'")).flat_map(|(opener, quote): (Text, char)| {
        let unclosed = eof.refused(move |_| opener.error("this quote is never closed"));
        terminated(take_till(move |c| c == quote), alt((char(quote), unclosed)))
    });
    let (rest, part) = preceded(spaces, alt((quoted, take_till(|c| matches!(c, ' ' | ')'))))).parse(input)?;
    match part.with(part.text.trim_matches(' ')).original() {
        "" => Err(rest.expected("a file's name"))?,
        path => Ok((rest, path.to_owned())),
    }
}
