//! The points of a piecewise-linear waveform, from a file.

use std::sync::Arc;

use super::number::whole_number;
use super::token::*;
use super::tree::{PwlItem, Tree};
use crate::diagnostic::FileId;
use crate::{Diagnostic, Span};

type Points = Arc<[(f64, f64)]>;

pub fn pwl_file(input: Text) -> Parsed<PwlItem> {
    let (rest, points) = read("a PWL file holds a time and a value, such as `1u, 0.5`", input)?;
    Ok((rest, PwlItem::Numbers(points)))
}

/// Any other file of two columns, of which the first rises.
pub fn points_file<'a>(columns: &str, input: Text<'a>) -> Parsed<'a, Points> {
    read(&format!("this file holds {columns}"), input)
}

fn read<'a>(form: &str, input: Text<'a>) -> Parsed<'a, Points> {
    let (rest, (name, written)) = consumed(path).parse(input)?;
    let (mut tree, span) = (input.tree(), name.span());
    let path = tree.locate(&written, span).ok_or_else(|| {
        Diagnostic::error(format!("cannot find the file `{written}`")).at(span).remedy("put it beside the deck")
    })?;
    let file = tree.load(&path, span)?;
    let points = points_of_file(&mut tree, file, input.line.code.contains("_scale_factor")).map_err(|error| {
        let place = error.span.unwrap_or(span);
        error.at(place).remedy(format!("each line of {form}"))
    })?;
    Ok((rest, points))
}

fn points_of_file(tree: &mut Tree, file: FileId, is_scaled: bool) -> Result<Arc<[(f64, f64)]>, Diagnostic> {
    let (text, rules) = (tree.sources.text(file).to_ascii_lowercase(), tree.reading.rules);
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
            unit_warning(line, span).filter(|_| !is_scaled).into_iter().for_each(|warning| tree.warn(warning));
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
                None if field.starts_with('+') && rules.plus_is_relative => time = Some(last.unwrap_or(0.0) + number),
                None => time = Some(number),
            }
        }
        if time.is_some() {
            return refuse("this line has a time without a value");
        }
    }
    if points.is_empty() { Err(Diagnostic::error("this file holds no points")) } else { Ok(points.into()) }
}

fn unit_warning(header: &str, span: Span) -> Option<Diagnostic> {
    let has_prefix = |word: &&str| {
        word.strip_prefix(['m', 'u', 'µ', 'μ', 'n', 'p', 'k']).is_some_and(|unit| matches!(unit, "s" | "v" | "a"))
    };
    let unit = header.split(|c: char| !c.is_alphabetic()).find(has_prefix)?;
    let message = "the header's unit is not applied: the numbers count as seconds, and volts or amperes";
    let remedy = "add `time_scale_factor=` or `value_scale_factor=` to the source";
    Some(Diagnostic::warning(message).at(span).word(unit).remedy(remedy))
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
