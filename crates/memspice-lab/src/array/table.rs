//! Splits a table's text into fields, without its comments, header and index column.

use memspice_netlist::parse_number;

use super::analog::Matrix;
use super::{Error, Text, refusal};
use crate::wording::{counted, one_line};

/// What spreadsheets and statistics programs write for a value that they lack, apart from the words with a `#`.
const MISSING: [&str; 4] = ["na", "n/a", "null", "none"];
const SEPARATORS: [char; 3] = [';', ',', '\t'];

pub(super) struct Row<'a> {
    /// The file and the line.
    pub place: String,
    pub fields: Vec<&'a str>,
}

pub(super) struct Table<'a> {
    pub rows: Vec<Row<'a>>,
    /// What was left out.
    pub note: Option<String>,
}

impl<'a> Table<'a> {
    pub fn read(text: &'a Text) -> Result<Self, Error> {
        Self::with_names(text, is_name)
    }

    fn with_names(text: &'a Text, is_name: fn(&str) -> bool) -> Result<Self, Error> {
        let mut rows = rows(text)?;
        let Some((first, rest)) = rows.split_first().filter(|(_, rest)| !rest.is_empty()) else {
            return Ok(Self { rows, note: None });
        };
        let has_index = first.fields[0].is_empty();
        let names = &first.fields[usize::from(has_index)..];
        let is_header = names.iter().all(|field| is_name(field)) && !is_mistyped_run(&first.fields)
            || has_index && is_numbered(names, rest);
        if has_index && !is_header {
            return Err(refusal(
                format!("{}: the first field is empty, so this is a header or a row that lacks a value", first.place),
                "fill the value in; or give the columns names, or number both rows and columns from 0",
            ));
        }
        let index = if has_index { ", and the first column as row labels" } else { "" };
        let note = is_header.then(|| format!("{} is taken as a header{index}", first.place));
        rows.drain(..usize::from(is_header));
        rows.iter_mut().for_each(|row| drop(row.fields.drain(..usize::from(has_index))));
        Ok(Self { rows, note })
    }
}

/// A number as a program, a spreadsheet with decimal commas or a netlist writes it.
pub(super) fn number(field: &str) -> Option<f64> {
    let field = field.replace(',', ".");
    // In a netlist any letters may follow a number, which would let a slip of the finger pass.
    let unit = field.trim_start_matches(|c: char| c.is_ascii_digit() || "+-.".contains(c));
    let is_scaled = ["f", "p", "n", "u", "µ", "m", "k"].contains(&unit.strip_suffix('S').unwrap_or(unit));
    field.parse().ok().or_else(|| parse_number(&field).filter(|_| is_scaled)).filter(|value: &f64| value.is_finite())
}

impl<'a> Table<'a> {
    /// As [`Self::read`], where a number with a suffix is no name.
    pub fn of_numbers(text: &'a Text) -> Result<Self, Error> {
        Self::with_names(text, |field| is_name(field) && number(field).is_none())
    }
}

/// A table of numbers, and what of the file was left out.
pub(super) fn numbers(text: &Text) -> Result<(Matrix, Option<String>), Error> {
    let Table { rows, note } = Table::of_numbers(text)?;
    let columns = rows.first().map_or(0, |row| row.fields.len());
    let mut values = Vec::new();
    for Row { place, fields } in &rows {
        if fields.len() != columns {
            let message = format!("{place}: {}, where the first row has {columns}", counted(fields.len(), "value"));
            return Err(refusal(message, "give every row one value for each column"));
        }
        for (position, field) in (1..).zip(fields) {
            let message = || format!("{place}: value {position} is `{}`, which is not a number", one_line(field));
            values.push(number(field).ok_or_else(|| refusal(message(), "write it like 0.5, 2.5e-6 or 2.5u"))?);
        }
    }
    if values.is_empty() {
        return Err(refusal(format!("{} holds no values", text.name), "give a line of values for each row"));
    }
    Ok((Matrix { rows: rows.len(), columns, values }, note))
}

/// The lines that have fields.
fn rows(text: &Text) -> Result<Vec<Row<'_>>, Error> {
    let line_end = if text.content.contains('\n') { '\n' } else { '\r' };
    let (mut rows, mut empty_row) = (Vec::new(), None);
    for (number, line) in (1..).zip(text.content.split(line_end).map(without_comment)) {
        let (place, fields) = (format!("{}:{number}", text.name), split(line));
        match &empty_row {
            // Spreadsheets leave such rows after a table.
            None if fields.is_empty() => empty_row = line.contains([';', ',']).then_some(place),
            _ if fields.is_empty() => {}
            Some(place) => return Err(refusal(format!("{place}: the row has no values"), "fill it in, or delete it")),
            None => rows.push(Row { place, fields }),
        }
    }
    Ok(rows)
}

pub(super) fn split(line: &str) -> Vec<&str> {
    let mut fields: Vec<&str> = match SEPARATORS.into_iter().find(|&separator| line.contains(separator)) {
        Some(separator) => line.split(separator).map(|field| field.trim().trim_matches('"')).collect(),
        None => line.split_whitespace().map(|field| field.trim_matches('"')).collect(),
    };
    while fields.last() == Some(&"") {
        fields.pop();
    }
    fields
}

/// A `#` starts a comment, unless it starts a spreadsheet's error, such as `#REF!`, `#N/A` or `#NV` among other fields.
fn without_comment(line: &str) -> &str {
    let starts_error = |at: usize| {
        let word = line[at + 1..].split([';', ',', '\t', ' ', '"', '\r']).next().unwrap_or("");
        let is_field = line[..at].ends_with([';', ',']) || line[at + 1 + word.len()..].starts_with(SEPARATORS);
        let capitals = word.chars().filter(|&letter| letter.is_uppercase() && letter != 'X').count();
        capitals >= 2 && !word.contains(char::is_lowercase) && (is_field || word.contains(['!', '?', '/']))
    };
    line.match_indices('#').find(|&(at, _)| !starts_error(at)).map_or(line, |(at, _)| &line[..at])
}

fn is_name(field: &str) -> bool {
    let is_value = field.parse::<f64>().is_ok() || field.bytes().all(|symbol| b"01xX".contains(&symbol));
    let is_error = field.starts_with('#') || field.starts_with("Err:");
    let is_missing = MISSING.iter().any(|mark| field.eq_ignore_ascii_case(mark));
    field.contains(char::is_alphabetic) && !is_value && !is_error && !is_missing
}

/// As `10z1`.
fn is_mistyped_run(fields: &[&str]) -> bool {
    let is_symbol = |symbol: &char| symbol.is_ascii_digit() || symbol.eq_ignore_ascii_case(&'x');
    matches!(fields, [word] if 2 * word.chars().filter(is_symbol).count() > word.len())
}

/// Whether the columns count up from 0 or 1, and the rows' first fields do likewise or are names.
fn is_numbered(columns: &[&str], rows: &[Row<'_>]) -> bool {
    let labels: Vec<&str> = rows.iter().map(|row| row.fields[0]).collect();
    let count = |fields: &[&str], from: usize| fields.iter().zip(from..).all(|(field, k)| field.parse() == Ok(k));
    (0..=1).any(|from| count(columns, from) && (count(&labels, from) || labels.iter().all(|label| is_name(label))))
}
