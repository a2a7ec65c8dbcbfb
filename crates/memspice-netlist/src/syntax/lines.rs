//! Splits a file into statements, and blanks out what is not code.

use std::ops::Range;

use crate::dialect::Rules;

/// The byte ranges of a file's statements, each with its continuation lines.
pub struct Statements<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Statements<'a> {
    pub fn new(text: &'a str, at: usize) -> Self {
        Self { text, at }
    }

    /// The line that starts at `at` without the space around it, and the start of the next.
    fn line(&self, at: usize) -> (Range<usize>, usize) {
        let bytes = self.text.as_bytes();
        let next = memchr::memchr(b'\n', &bytes[at..]).map_or(bytes.len(), |found| at + found + 1);
        let line = self.text[at..next].trim_start_matches(is_blank);
        let start = next - line.len();
        (start..start + line.trim_end_matches(is_blank).len(), next)
    }

    fn is_comment(&self, line: &Range<usize>) -> bool {
        matches!(self.text.as_bytes()[line.clone()], [] | [b'*' | b';' | b'$' | b'#', ..] | [b'/', b'/', ..])
    }
}

impl Iterator for Statements<'_> {
    type Item = Range<usize>;

    fn next(&mut self) -> Option<Range<usize>> {
        let bytes = self.text.as_bytes();
        let mut statement = loop {
            if self.at >= bytes.len() {
                return None;
            }
            let line;
            (line, self.at) = self.line(self.at);
            if !self.is_comment(&line) {
                break line;
            }
        };
        while self.at < bytes.len() {
            let continued = bytes[statement.end - 1] == b'\\';
            if bytes[self.at].is_ascii_alphabetic() && !continued {
                break;
            }
            let (line, next) = self.line(self.at);
            if !self.is_comment(&line) {
                let continues =
                    matches!(bytes[line.start], b'+' | b')') || (continued && self.ends_in_code(&statement));
                if !continues {
                    break;
                }
                statement.end = line.end;
            }
            self.at = next;
        }
        Some(statement)
    }
}

impl Statements<'_> {
    /// A backslash that ends a comment continues nothing.
    fn ends_in_code(&self, statement: &Range<usize>) -> bool {
        let last = self.text[statement.clone()].rsplit('\n').next().unwrap_or("");
        !last.contains(';') && !last.contains(" $ ")
    }
}

/// Space, control characters, and the invisible characters that text copied from a paper brings along.
fn is_blank(c: char) -> bool {
    c <= ' ' || (!c.is_ascii() && (c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}')))
}

/// Which optional kinds of comment to blank out.
#[derive(Clone, Copy)]
pub struct Comments {
    /// `$` even if no space follows.
    pub dollar: bool,
    /// ` *` outside brackets.
    pub star: bool,
}

impl Comments {
    /// Only the kinds that every dialect has.
    pub const COMMON: Self = Self { dollar: false, star: false };

    pub fn of(rules: &Rules) -> Self {
        Self { dollar: rules.dollar_comments, star: false }
    }
}

/// Copies a statement, with spaces in place of comments and continuation marks.
///
/// The copy has the length of the original, so a position in one is a position in the other.
pub fn clean(statement: &str, comments: Comments, code: &mut String) {
    code.clear();
    let is_special = |byte: u8| !(b' '..0x7f).contains(&byte) | matches!(byte, b';' | b'$' | b'/');
    // No early exit, so that the common line is checked with vector instructions.
    if !comments.star && !statement.bytes().fold(false, |found, byte| found | is_special(byte)) {
        code.push_str(statement);
        return;
    }
    let mut scan = Scan { comments, depth: 0, quote: None };
    let mut after_backslash = false;
    for (number, line) in statement.split_inclusive('\n').enumerate() {
        let end = code.len() + line.len();
        let mut content = line.trim_start_matches(is_blank);
        if number > 0 {
            content = match content.strip_prefix('+') {
                Some(rest) => rest,
                None if content.starts_with(')') => content,
                None if after_backslash && !content.starts_with(['*', ';', '$']) => content,
                None => "",
            };
        }
        pad(code, end - content.len());
        let content = content[..scan.code_length(content)].trim_end_matches(is_blank);
        if !content.is_empty() {
            after_backslash = content.ends_with('\\');
        }
        let content = content.trim_end_matches('\\');
        let is_plain = content.bytes().fold(true, |plain, byte| plain & (b' '..0x7f).contains(&byte));
        let (plain, others) = content.split_at(if is_plain { content.len() } else { 0 });
        code.push_str(plain);
        for c in others.chars() {
            let next = code.len() + c.len_utf8();
            code.push(if is_blank(c) { ' ' } else { straighten(c) });
            pad(code, next);
        }
        pad(code, end);
    }
}

/// Typeset quotes become plain ones. A typeset minus sign is left to be reported.
fn straighten(c: char) -> char {
    match c {
        '‘' | '’' => '\'',
        '“' | '”' => '"',
        _ => c,
    }
}

fn pad(code: &mut String, length: usize) {
    code.extend(std::iter::repeat_n(' ', length - code.len()));
}

/// Brackets and quotes that are open, carried from line to line.
struct Scan {
    comments: Comments,
    depth: u32,
    quote: Option<u8>,
}

impl Scan {
    /// The length of a line without its comment.
    fn code_length(&mut self, line: &str) -> usize {
        let bytes = line.as_bytes();
        let matters = |(_, byte): &(usize, &u8)| matches!(byte, b'$' | b';' | b'/' | b'*' | b'\'' | b'"' | b'{' | b'}');
        for (at, &byte) in bytes.iter().enumerate().filter(matters) {
            let after_space = at == 0 || bytes[at - 1] <= b' ';
            let rest = &bytes[at + 1..];
            let before_space = rest.first().is_none_or(|&next| next <= b' ');
            let is_comment = match byte {
                b'$' if after_space && before_space => self.quote != Some(b'"'),
                _ if self.quote.is_some() => false,
                b';' => true,
                b'$' => {
                    let is_global = matches!(rest, [b'g' | b'G', b'_', ..]);
                    self.comments.dollar && !is_global && (after_space || before_space)
                }
                b'/' => after_space && rest.starts_with(b"/") && (at > 0 || before_space),
                b'*' => self.comments.star && after_space && self.depth == 0,
                _ => false,
            };
            if is_comment {
                return at;
            }
            match byte {
                b'\'' | b'"' if self.quote.is_none() => self.quote = Some(byte),
                _ if self.quote == Some(byte) => self.quote = None,
                b'{' => self.depth += 1,
                b'}' => self.depth = self.depth.saturating_sub(1),
                _ => {}
            }
        }
        bytes.len()
    }
}
