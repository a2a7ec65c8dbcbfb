//! The points of a piecewise-linear waveform, from a file.

use std::sync::Arc;

use super::number::whole_number;
use super::parser::{Parsed, Parser};
use super::tree::PwlItem;
use crate::diagnostic::FileId;
use crate::{Diagnostic, Span};

impl Parser<'_, '_> {
    pub fn pwl_file(&mut self, keyword: &str) -> Parsed<PwlItem> {
        self.consume(keyword);
        self.eat(b'=');
        self.skip_spaces();
        let start = self.rest;
        let written = self.path_word()?;
        let span = self.span_of(self.since(start));
        let path = self.tree.locate(&written, span).ok_or_else(|| {
            Diagnostic::error(format!("cannot find the file `{written}`")).at(span).remedy("put it beside the deck")
        })?;
        let file = self.tree.load(&path, span)?;
        self.points_of_file(file).map(PwlItem::Numbers).map_err(|error| {
            let place = error.span.unwrap_or(span);
            error.at(place).remedy("each line of a PWL file holds a time and a value, such as `1u, 0.5`")
        })
    }

    fn points_of_file(&mut self, file: FileId) -> Parsed<Arc<[(f64, f64)]>> {
        let (text, rules) = (self.tree.sources.text(file).to_ascii_lowercase(), self.tree.reading.rules);
        let mut points: Vec<(f64, f64)> = Vec::new();
        for line in text.lines().filter(|line| !is_comment(line)) {
            let start = (line.as_ptr() as usize - text.as_ptr() as usize) as u32;
            let span = Span { file, start, end: start + line.len() as u32 };
            let refuse = |cause: &str| Err(Diagnostic::error(cause).at(span));
            let fields = line.split(|c: char| c.is_whitespace() || ",;()\"".contains(c));
            let fields = fields.filter(|field| !field.is_empty() && *field != "+");
            if points.is_empty()
                && !line.trim_start().starts_with('#')
                && fields.clone().all(|field| whole_number(field, &rules).is_none())
            {
                self.warn_of_header(line, span);
                continue;
            } else if let Some(cause) = ambiguity(line) {
                return refuse(cause);
            }
            let mut time = None;
            for field in fields {
                let number = whole_number(field, &rules)
                    .ok_or_else(|| Diagnostic::error(format!("`{field}` is not a number")).at(span).word(field))?;
                let last = points.last().map(|point| point.0);
                match time.take() {
                    Some(time) if last.is_some_and(|last| time < last) => {
                        return refuse("this time is earlier than the one before it");
                    }
                    Some(time) => points.push((time, number)),
                    None if field.starts_with('+') && rules.plus_is_relative => {
                        time = Some(last.unwrap_or(0.0) + number)
                    }
                    None => time = Some(number),
                }
            }
            if time.is_some() {
                return refuse("this line has a time without a value");
            }
        }
        if points.is_empty() { Err(Diagnostic::error("this file holds no points")) } else { Ok(points.into()) }
    }

    fn warn_of_header(&mut self, header: &str, span: Span) {
        let is_scaled = |word: &&str| {
            word.strip_prefix(['m', 'u', 'µ', 'μ', 'n', 'p', 'k']).is_some_and(|unit| matches!(unit, "s" | "v" | "a"))
        };
        if let Some(unit) = header.split(|c: char| !c.is_alphabetic()).find(is_scaled)
            && !self.code.contains("_scale_factor")
        {
            let warning = Diagnostic::warning(
                "the header's unit is not applied: the numbers count as seconds, and volts or amperes",
            );
            let remedy = "add `time_scale_factor=` or `value_scale_factor=` to the source";
            self.tree.warn(warning.at(span).word(unit).remedy(remedy));
        }
    }
}

/// A spreadsheet's `#REF!` or `#N/A` is no comment, but a lost number.
fn is_comment(line: &str) -> bool {
    let first = line.trim_start().split([',', ';', '\t', ' ']).next().unwrap_or("");
    let is_lost = first == "#n/a" || first.len() > 3 && first.ends_with(['!', '?']);
    line.trim_start().starts_with(['*', ';', '%']) || first.starts_with('#') && !is_lost
}

/// Why a line could be read as other numbers than were meant, if it could.
fn ambiguity(line: &str) -> Option<&'static str> {
    let by_tabs = line.contains('\t') && line.trim().split('\t').all(|field| field.contains(','));
    let mut bracketed = line.split('(').skip(1).filter_map(|rest| rest.split_once(')'));
    if line.contains(',') && (line.contains(';') || by_tabs) {
        Some("this line seems to have decimal commas; write decimal points")
    } else if bracketed.any(|(inside, _)| !inside.trim().contains([' ', ',', '\t'])) {
        Some("a number in brackets may be a spreadsheet's negative one; write its sign")
    } else {
        None
    }
}
