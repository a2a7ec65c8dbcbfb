//! Walks through a deck's files, and keeps track of the blocks that are open.

use std::path::PathBuf;

use super::analysis::{open_table, table_words};
use super::definition::{open_subcircuit, subcircuit_head};
use super::directive::directive;
use super::element::element;
use super::expression::Extent;
use super::include::{Inclusion, environment_remedy, inclusion};
use super::lines::{Comments, Statements, clean};
use super::text::parse;
use super::token::*;
use super::tree::{ALWAYS, BodyId, Branch, BranchId, Key, Role, TOP, Tree};
use super::value::value_as;
use crate::diagnostic::FileId;
use crate::dialect::doubt::Doubt;
use crate::limits::exceeded;
use crate::{Diagnostic, Span};

/// Reading stops after so many errors.
const MOST_ERRORS: usize = 10;
/// What opening a file again counts against the limit on operations, besides its statements.
const COST_OF_REOPENING: u64 = 100;

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Circuit,
    Control(Span),
    Data(Span),
}

struct Reader<'t> {
    tree: &'t mut Tree,
    /// The open subcircuits, each with its innermost open branch.
    open: Vec<(BodyId, BranchId)>,
    mode: Mode,
    /// The files and sections that are being read.
    reading: Vec<(FileId, Option<String>)>,
    /// Work spent on files that had been read before.
    repeated: u64,
    ended: bool,
    /// The `.lib` and `.include` lines so far, with their files and sections.
    inclusions: Vec<(Option<PathBuf>, Option<String>, Span)>,
    errors: Vec<Diagnostic>,
    code: String,
}

/// Reads file 0 of the tree's sources from byte `start`, and returns the errors.
pub fn read(tree: &mut Tree, start: usize) -> Vec<Diagnostic> {
    let mut reader = Reader {
        tree,
        open: vec![(TOP, ALWAYS)],
        mode: Mode::Circuit,
        reading: vec![(0, None)],
        repeated: 0,
        ended: false,
        inclusions: Vec::new(),
        errors: Vec::new(),
        code: String::new(),
    };
    let read = reader.file(0, start, None, false).and_then(|_| reader.check_closed());
    if let Err(fatal) = read.and_then(|()| reader.tree.find_hdl_sources()) {
        reader.errors.push(fatal);
    }
    reader.tree.close_alteration();
    reader.errors
}

fn first_word(statement: &str) -> String {
    let end =
        statement.find(|c: char| c <= ' ' || c.is_whitespace() || "(;$\"'{".contains(c)).unwrap_or(statement.len());
    statement[..end].to_ascii_lowercase()
}

impl Reader<'_> {
    /// Returns whether the `wanted` section was found. An error ends all reading.
    fn file(&mut self, file: FileId, start: usize, wanted: Option<&str>, is_repeat: bool) -> Result<bool, Diagnostic> {
        let text = self.tree.sources.shared_text(file);
        let mut has_sections = None;
        let mut section: Option<String> = None;
        let mut found = false;
        for range in Statements::new(&text, start) {
            if self.tree.alteration.next.is_some() {
                return Ok(true);
            }
            let span = Span { file, start: range.start as u32, end: range.end as u32 };
            let statement = &text[range.clone()];
            let card = if statement.starts_with('.') { first_word(statement) } else { String::new() };
            if card == ".endl" {
                section = None;
            } else if let Some(name) = section_name(&card, statement)
                && *has_sections.get_or_insert_with(|| text.to_ascii_lowercase().contains(".endl"))
            {
                found |= Some(name.as_str()) == wanted;
                section = Some(name);
            } else if section.as_deref() == wanted {
                self.repeated += u64::from(is_repeat);
                let is_indented = range.start > start && matches!(text.as_bytes()[range.start - 1], b' ' | b'\t');
                if is_indented && self.mode == Mode::Circuit {
                    self.tree.doubts.note(Doubt::Indent, span);
                    if self.tree.reading.rules.indent_is_comment {
                        continue;
                    }
                }
                self.statement(&card, statement, span)?;
                if self.errors.len() >= MOST_ERRORS {
                    return Err(Diagnostic::error(format!("reading stops after {MOST_ERRORS} errors")));
                }
            }
        }
        Ok(found)
    }

    fn statement(&mut self, card: &str, text: &str, span: Span) -> Result<(), Diagnostic> {
        let (body, branch) = self.position();
        if self.mode == Mode::Circuit && !self.ended && self.tree.add_plain(text, span, body, branch) {
            return Ok(());
        }
        let result = match (self.mode, card) {
            (Mode::Control(_), ".endc" | ".endcontrol") => {
                self.mode = Mode::Circuit;
                Ok(())
            }
            (Mode::Control(_), ".end") => {
                (self.mode, self.ended) = (Mode::Circuit, span.file == 0);
                Ok(())
            }
            (Mode::Control(_), _) => self.command(text, span),
            (Mode::Data(start), ".enddata") => {
                self.close_table(start);
                Ok(())
            }
            (Mode::Data(_), "") => self.parse(text, span, table_words),
            (Mode::Data(_), _) if text[1..].starts_with(|c: char| c.is_ascii_digit()) => {
                self.parse(text, span, table_words)
            }
            (Mode::Data(_), _) => return self.check_closed(),
            (_, ".control") => {
                self.mode = Mode::Control(span);
                Ok(())
            }
            (_, ".end") => {
                self.ended |= span.file == 0;
                Ok(())
            }
            _ if self.ended => {
                let warning = Diagnostic::warning("what follows `.end` is ignored").at(span);
                self.tree.warn(warning.remedy("move `.end` to the end of the file if it should count"));
                Ok(())
            }
            (_, "") if text.starts_with("simulator lang") && text.ends_with("spice") => Ok(()),
            (_, "") => self.parse(text, span, element),
            (_, ".include" | ".inc" | ".incl" | ".lib") => return self.include(card == ".lib", text, span),
            (_, ".alter") => return self.alter(span),
            (_, ".del") => self.delete_library(text, span),
            (_, ".subckt" | ".macro") => return self.open_subcircuit(text, span),
            (_, ".ends" | ".eom" | ".endsubckt") => return self.close_subcircuit(span),
            (_, ".if" | ".elseif" | ".elif" | ".else" | ".endif") => return self.branch(card, text, span),
            (_, ".data") => {
                self.mode = Mode::Data(span);
                self.parse(text, span, open_table)
            }
            (_, ".hdl" | ".va" | ".verilog" | ".ahdl_include" | ".osdi") => {
                self.inclusion(false, text, span).and_then(|inclusion| self.tree.add_hdl(&inclusion.written, span))
            }
            _ => self.parse(text, span, directive),
        };
        if let Err(error) = result {
            self.report(error);
        }
        Ok(())
    }

    fn position(&self) -> (BodyId, BranchId) {
        self.open.last().copied().unwrap_or((TOP, ALWAYS))
    }

    fn report(&mut self, error: Diagnostic) {
        match self.position().0 {
            TOP => self.errors.push(error),
            body => drop(self.tree.bodies[body as usize].fault.get_or_insert(error)),
        }
    }

    /// A `*` starts a comment in the middle of a line only if the line makes no sense otherwise.
    fn parse<T>(&mut self, text: &str, span: Span, rule: fn(Text) -> Parsed<T>) -> Result<T, Diagnostic> {
        let place = self.position();
        let comments = Comments::of(&self.tree.reading.rules);
        let mut attempt = |tree: &mut Tree, comments| {
            clean(text, comments, &mut self.code);
            self.code.make_ascii_lowercase();
            parse(tree, [&self.code, text], span, place, rule)
        };
        let axes = self.tree.requests.axes.len();
        attempt(self.tree, comments).or_else(|error| {
            let Some((_, remark)) = text.split_once(" *").or_else(|| text.split_once("\t*")) else { return Err(error) };
            self.tree.requests.axes.truncate(axes);
            let parsed = attempt(self.tree, Comments { star: true, ..comments }).map_err(|_| error)?;
            if crate::parse_number(remark).is_some() || remark.trim_start().starts_with(['{', '(']) {
                let warning = Diagnostic::warning("the `*` here starts a comment, not a product").at(span);
                self.tree.warn(warning.word("*").remedy("put a product in braces, as in `{a * b}`"));
            }
            Ok(parsed)
        })
    }

    fn command(&mut self, text: &str, span: Span) -> Result<(), Diagnostic> {
        clean(text, Comments::COMMON, &mut self.code);
        let command = self.code.trim_end().to_owned();
        match first_word(&command).as_str() {
            "pre_osdi" | "osdi" => {
                let written = command.split_once(' ').map_or("", |(_, path)| path).trim().trim_matches(['"', '\'']);
                self.tree.add_hdl(written, span)
            }
            _ => {
                self.tree.requests.commands.push((command, span));
                Ok(())
            }
        }
    }

    /// A `$` in a path starts no comment.
    fn inclusion(&mut self, is_library: bool, text: &str, span: Span) -> Result<Inclusion, Diagnostic> {
        let (place, card) = (self.position(), first_word(text).len());
        clean(text, Comments::COMMON, &mut self.code);
        self.code.make_ascii_lowercase();
        parse(self.tree, [&self.code, text], span, place, |input| inclusion(is_library, input.take_from(card)))
    }

    fn include(&mut self, is_library: bool, text: &str, span: Span) -> Result<(), Diagnostic> {
        let inclusion = self.inclusion(is_library, text, span)?;
        self.inclusions.push((inclusion.path.clone(), inclusion.section.clone(), span));
        if self.tree.alteration.deleted.contains(&span) {
            return Ok(());
        }
        let Some(path) = inclusion.path else {
            let warning = Diagnostic::warning(format!("cannot find `{}`, so it is left out", inclusion.written));
            let remedy = environment_remedy(&inclusion.written);
            self.tree.warn(
                warning
                    .at(span)
                    .remedy(remedy.as_deref().unwrap_or("put the file beside the deck, or remove the line")),
            );
            self.tree.missing_files.push((inclusion.written, span));
            self.repeated += COST_OF_REOPENING;
            return Ok(());
        };
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("va")) {
            return self.tree.add_hdl(&inclusion.written, span);
        }
        let known = self.tree.loaded.len();
        let file = self.tree.load(&path, span)?;
        let is_repeat = known == self.tree.loaded.len();
        self.tree.included.extend((!is_repeat).then_some(file));
        self.repeated +=
            if is_repeat { COST_OF_REOPENING + self.tree.sources.text(file).len() as u64 / 1000 } else { 0 };
        let entry = (file, inclusion.section);
        let limits = self.tree.limits;
        if self.reading.contains(&entry) {
            let error = Diagnostic::error(format!("`{}` includes itself", inclusion.written));
            return Err(error.at(span).remedy("remove this line, which closes the circle"));
        } else if self.reading.len() as u64 > limits.include_depth {
            return Err(exceeded("files are included too deeply", "include_depth", limits.include_depth).at(span));
        } else if self.repeated > limits.operations {
            return Err(exceeded("the same files are included too often", "operations", limits.operations).at(span));
        }
        self.reading.push(entry.clone());
        let found = self.file(file, 0, entry.1.as_deref(), is_repeat)?;
        self.reading.pop();
        match entry.1 {
            Some(section) if !found => Err(self.missing_section(file, &section, span)),
            _ => Ok(()),
        }
    }

    fn alter(&mut self, span: Span) -> Result<(), Diagnostic> {
        self.check_closed()?;
        if self.tree.alteration.begun == self.tree.alteration.wanted {
            self.tree.alteration.next = Some(span);
        } else {
            self.tree.close_alteration();
            self.tree.alteration.begun += 1;
        }
        Ok(())
    }

    /// `.del lib file section`. The library has been read by now, so it takes another reading to leave it out.
    fn delete_library(&mut self, text: &str, span: Span) -> Result<(), Diagnostic> {
        let Inclusion { written, path, section } = self.parse(text, span, |input| {
            let (rest, _) =
                (word, keyword(&["lib"]).required("`lib`")).parse(input.usage(".del lib file [section]"))?;
            inclusion(true, rest)
        })?;
        let mut lines = self.inclusions.extract_if(.., |line| (&line.0, &line.1) == (&path, &section)).peekable();
        if lines.peek().is_none() {
            let error = Diagnostic::error(format!("no line above reads this from `{written}`"));
            return Err(error.at(span).remedy("name the file and the section as the `.lib` line does"));
        }
        let deleted = &mut self.tree.alteration.deleted;
        lines.for_each(|(.., line)| deleted.extend((!deleted.contains(&line)).then_some(line)));
        Ok(())
    }

    fn missing_section(&self, file: FileId, section: &str, span: Span) -> Diagnostic {
        let text = self.tree.sources.text(file);
        let statements = Statements::new(text, 0).map(|range| &text[range]);
        let names: Vec<String> = statements.filter_map(|line| section_name(&first_word(line), line)).take(20).collect();
        let remedy = match names.is_empty() {
            true => "the file has no sections; name it alone".to_owned(),
            false => format!("its sections are {}", names.join(", ")),
        };
        let path = self.tree.sources.path(file).display();
        Diagnostic::error(format!("`{path}` has no section `{section}`")).at(span).word(section).remedy(remedy)
    }

    fn open_subcircuit(&mut self, text: &str, span: Span) -> Result<(), Diagnostic> {
        let limit = self.tree.limits.nesting;
        if self.open.len() as u64 > limit {
            return Err(exceeded("subcircuits are defined too deeply within each other", "nesting", limit).at(span));
        }
        let body = self.parse(text, span, open_subcircuit)?;
        self.open.push((body, ALWAYS));
        if let Err(error) = self.parse(text, span, subcircuit_head) {
            self.report(error);
        }
        Ok(())
    }

    /// The name after `.ends` is not checked, as other simulators do not.
    fn close_subcircuit(&mut self, span: Span) -> Result<(), Diagnostic> {
        match self.position() {
            (TOP, _) => {
                let remedy =
                    "remove it; if `.subckt` is on the deck's first line, which is the title, put a line above";
                self.errors.push(Diagnostic::error("this `.ends` closes no subcircuit").at(span).remedy(remedy));
            }
            (_, ALWAYS) => drop(self.open.pop()),
            _ => return self.check_closed(),
        }
        Ok(())
    }

    fn branch(&mut self, card: &str, text: &str, span: Span) -> Result<(), Diagnostic> {
        let (body, current) = self.position();
        let condition = match card {
            ".else" if text[card.len()..].trim_start().get(..2).is_some_and(|word| word.eq_ignore_ascii_case("if")) => {
                return Err(Diagnostic::error("`.else` takes no condition")
                    .at(span)
                    .remedy("write `.elseif`, as one word"));
            }
            ".else" | ".endif" => self.parse(text, span, |input| preceded(word, skip_rest).gives(None).parse(input))?,
            _ => Some(self.parse(text, span, |input| {
                let condition = value_as(Role::Constant, Key::Position(0), Extent::Greedy);
                delimited(take_while(is_name_char), condition, finish).parse(input.usage(".if (condition)"))
            })?),
        };
        let branches = &mut self.tree.bodies[body as usize].branches;
        let open = branches[usize::from(current)];
        if card != ".if" && (current == ALWAYS || (card != ".endif" && open.condition.is_none())) {
            let remedy = "the order is `.if`, `.elseif`, `.else`, `.endif`";
            return Err(Diagnostic::error(format!("this `{card}` has no `.if` to belong to")).at(span).remedy(remedy));
        }
        let next = if card == ".endif" {
            open.within
        } else {
            let (within, after) = if card == ".if" { (current, None) } else { (open.within, Some(current)) };
            branches.push(Branch { within, after, condition, span });
            BranchId::try_from(branches.len() - 1).map_err(|_| {
                Diagnostic::error("there are too many `.if` branches").at(span).remedy("move some into subcircuits")
            })?
        };
        self.open.pop();
        self.open.push((body, next));
        Ok(())
    }

    /// A sweep can name a table wherever it stands, so its error counts even in a subcircuit that is not used.
    fn close_table(&mut self, start: Span) {
        self.mode = Mode::Circuit;
        let Some(table) = self.tree.requests.tables.last() else { return };
        let (values, columns) = (table.values.len(), table.columns.len());
        if values == 0 || !values.is_multiple_of(columns) {
            let error = Diagnostic::error(format!("this table has {columns} columns, but {values} values"));
            self.errors.push(error.at(start).remedy("give each row one value for each parameter"));
        }
    }

    fn check_closed(&self) -> Result<(), Diagnostic> {
        let (body, branch) = self.position();
        let (span, opener, closer) = match self.mode {
            Mode::Control(span) => (span, ".control", ".endc"),
            Mode::Data(span) => (span, ".data", ".enddata"),
            _ if branch != ALWAYS => (self.tree.body(body).branches[usize::from(branch)].span, ".if", ".endif"),
            _ if body != TOP => (self.tree.body(body).span, ".subckt", ".ends"),
            _ => return Ok(()),
        };
        Err(Diagnostic::error(format!("this `{opener}` is never closed")).at(span).remedy(format!("add `{closer}`")))
    }
}

/// The name in `.lib name`, which opens a section, unless it looks like a file's.
fn section_name(card: &str, statement: &str) -> Option<String> {
    if card != ".lib" {
        return None;
    }
    let mut words = statement.split_whitespace().skip(1).take_while(|word| !word.starts_with(['$', '*', ';']));
    let name = words.next().filter(|name| !name.contains(['.', '/', '\\']))?;
    words.next().is_none().then(|| name.trim_matches(['"', '\'']).to_ascii_lowercase())
}
