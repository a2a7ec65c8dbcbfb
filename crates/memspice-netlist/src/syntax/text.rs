//! The input of the grammar: a piece of a statement that knows its place in the file, and the tree that it adds to.

use std::cell::{Cell, RefCell, RefMut};
use std::ops::Deref;
use std::str::{CharIndices, Chars};

use nom::error::{ErrorKind, ParseError};
use nom::{IResult, Input, Needed, Offset};

use super::request::Placed;
use super::tree::{Body, BodyId, BranchId, Symbol, Term, Tree};
use crate::dialect::Rules;
use crate::dialect::doubt::Doubt;
use crate::{Diagnostic, Span};

pub(crate) type Parsed<'a, T> = IResult<Text<'a>, T, Fault>;

pub(crate) enum Fault {
    /// A rule does not apply, with so many bytes left. It has added nothing to the tree, and another may be tried.
    Mismatch(usize),
    Refusal(Box<Diagnostic>),
}

pub(crate) struct Statement<'a> {
    tree: RefCell<&'a mut Tree>,
    /// In lower case and without comments, and as written. Both have the same length.
    pub code: &'a str,
    pub written: &'a str,
    pub span: Span,
    pub rules: Rules,
    pub place: Cell<(BodyId, BranchId)>,
    /// The number of values read so far that have no key.
    pub positions: Cell<u32>,
    /// The shape of the statement, for the remedy of a syntax error.
    pub usage: Cell<&'static str>,
}

#[derive(Clone, Copy)]
pub(crate) struct Text<'a> {
    pub text: &'a str,
    pub line: &'a Statement<'a>,
}

/// Applies a rule to the statement at `span`.
pub fn parse<T>(
    tree: &mut Tree,
    [code, written]: [&str; 2],
    span: Span,
    place: (BodyId, BranchId),
    rule: impl FnOnce(Text) -> Parsed<T>,
) -> Result<T, Diagnostic> {
    let (rules, (positions, usage)) = (tree.reading.rules, Default::default());
    let line =
        Statement { tree: RefCell::new(tree), code, written, span, rules, place: place.into(), positions, usage };
    let whole = Text { text: code, line: &line };
    match rule(whole) {
        Ok((_, parsed)) => Ok(parsed),
        Err(nom::Err::Failure(Fault::Refusal(error))) => Err(*error),
        Err(_) => Err(whole.error("this line cannot be read")),
    }
}

impl<'a> Text<'a> {
    /// Another part of the same statement.
    #[inline]
    pub fn with(self, text: &'a str) -> Self {
        Self { text, ..self }
    }

    fn start(self) -> usize {
        self.text.as_ptr() as usize - self.line.code.as_ptr() as usize
    }

    pub fn span(self) -> Span {
        let start = self.line.span.start + self.start() as u32;
        Span { file: self.line.span.file, start, end: start + self.len() as u32 }
    }

    /// What stands between here and `rest`, without the spaces around it.
    pub fn up_to(self, rest: Self) -> Self {
        self.with(self.text[..self.offset(&rest)].trim_matches(' '))
    }

    pub fn before(self) -> &'a str {
        &self.line.code[..self.start()]
    }

    /// In the case in which it is written.
    pub fn original(self) -> &'a str {
        self.line.written.get(self.start()..self.start() + self.len()).unwrap_or(self.text)
    }

    /// The tree is lent to one user at a time, so a rule finds its symbols before it calls this.
    #[inline]
    pub fn tree(self) -> RefMut<'a, Tree> {
        RefMut::map(self.line.tree.borrow_mut(), |tree| &mut **tree)
    }

    pub fn body(self) -> BodyId {
        self.line.place.get().0
    }

    pub fn branch(self) -> BranchId {
        self.line.place.get().1
    }

    pub fn scope(self) -> RefMut<'a, Body> {
        RefMut::map(self.tree(), |tree| &mut tree.bodies[self.body() as usize])
    }

    pub fn intern(self, name: &str) -> Symbol {
        self.tree().symbols.intern(name)
    }

    pub fn symbol(self) -> Symbol {
        self.intern(self.text)
    }

    pub fn emit(self, terms: impl IntoIterator<Item = Term>) {
        self.tree().terms.extend(terms);
    }

    pub fn placed<T>(self, item: T) -> Placed<T> {
        Placed { item, branch: self.branch(), span: self.line.span }
    }

    /// Names the form that syntax errors quote from here on.
    pub fn usage(self, form: &'static str) -> Self {
        self.line.usage.set(form);
        self
    }

    pub fn doubt(self, doubt: Doubt) {
        self.tree().doubts.note(doubt, self.span());
    }

    pub fn warn(self, message: impl Into<String>, remedy: impl Into<String>) {
        self.tree().warn(Diagnostic::warning(message).at(self.span()).remedy(remedy));
    }

    pub fn error(self, message: impl Into<String>) -> Diagnostic {
        let (error, usage) = (Diagnostic::error(message).at(self.span()), self.line.usage.get());
        if usage.is_empty() { error } else { error.remedy(format!("the form is `{usage}`")) }
    }

    /// The error when what comes next is not `wanted`.
    pub fn expected(self, wanted: &str) -> Diagnostic {
        let word = self.with(self.text.trim_start_matches(' ').split(' ').next().unwrap_or(self.text));
        match word.chars().next() {
            None => {
                let end = self.line.code.trim_end_matches(' ').len();
                self.with(&self.line.code[end..end]).error(format!("expected {wanted} before the end of the line"))
            }
            Some(c @ ('−' | '–' | '—')) => word
                .take(c.len_utf8())
                .error(format!("`{c}` is a typeset dash, not a minus sign"))
                .remedy("type `-` in its place"),
            Some(_) => word.error(format!("expected {wanted}, found `{}`", word.original())),
        }
    }
}

impl Deref for Text<'_> {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        self.text
    }
}

impl From<Diagnostic> for nom::Err<Fault> {
    fn from(error: Diagnostic) -> Self {
        Self::Failure(Fault::Refusal(Box::new(error)))
    }
}

impl ParseError<Text<'_>> for Fault {
    #[inline]
    fn from_error_kind(input: Text, _: ErrorKind) -> Self {
        Self::Mismatch(input.len())
    }

    fn append(_: Text, _: ErrorKind, other: Self) -> Self {
        other
    }
}

impl Offset for Text<'_> {
    #[inline]
    fn offset(&self, rest: &Self) -> usize {
        self.text.offset(rest.text)
    }
}

impl<'a> Input for Text<'a> {
    type Item = char;
    type Iter = Chars<'a>;
    type IterIndices = CharIndices<'a>;

    #[inline]
    fn input_len(&self) -> usize {
        self.len()
    }

    #[inline]
    fn take(&self, index: usize) -> Self {
        self.with(&self.text[..index])
    }

    #[inline]
    fn take_from(&self, index: usize) -> Self {
        self.with(&self.text[index..])
    }

    #[inline]
    fn take_split(&self, index: usize) -> (Self, Self) {
        (self.take_from(index), self.take(index))
    }

    fn position<P: Fn(char) -> bool>(&self, predicate: P) -> Option<usize> {
        self.text.find(predicate)
    }

    fn iter_elements(&self) -> Chars<'a> {
        self.text.chars()
    }

    fn iter_indices(&self) -> CharIndices<'a> {
        self.text.char_indices()
    }

    fn slice_index(&self, count: usize) -> Result<usize, Needed> {
        self.text.slice_index(count)
    }
}
