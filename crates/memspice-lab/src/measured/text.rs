//! Text files: the encoding, the separator and the decimal mark.

use super::cell::{Cell, groups_thousands, is_status};
use super::table::{Table, TableFinder};
use super::{Doubt, ReadOptions};
use crate::units::Unit;

/// In bytes.
pub(super) const LONGEST_LINE: usize = 1 << 20;

/// The text, with line feeds, plain spaces, plain signs and plain digits.
pub(super) fn decode(bytes: &[u8]) -> String {
    let text = memspice_netlist::decode(bytes.to_vec());
    let plain = |c: char| match c {
        '\0' | '\u{feff}' | '\u{200b}' | '\u{1a}' => None,
        '\r' => Some('\n'),
        '\u{a0}' | '\u{202f}' | '\u{2009}' | '\u{3000}' => Some(' '),
        '\u{2212}' | '\u{2013}' => Some('-'),
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(c as u32 - 0xfee0),
        _ => Some(c),
    };
    text.replace("\r\n", "\n").chars().filter_map(plain).collect()
}

#[derive(Clone, Copy)]
pub(super) struct Layout {
    separator: char,
    decimal_comma: bool,
}

impl Layout {
    /// For files that never group thousands.
    pub fn new(separator: char) -> Self {
        Self { separator, decimal_comma: true }
    }

    /// The separator that gives the most numbers and the least text. A comma may also be a decimal mark,
    /// so it loses to any other that comes near.
    pub fn detect(text: &str) -> Self {
        let stride = text.lines().count() / 2000 + 1;
        let sample: Vec<&str> = text.lines().step_by(stride).filter(|line| line.len() < LONGEST_LINE).collect();
        let scores = ['\t', ';', '|', ' ', ','].map(|separator| {
            let layout = Self::new(separator);
            let score = |line: &&str| {
                let cells = layout.cells(line);
                let (numbers, texts) = (cells.iter().filter_map(Cell::value), cells.iter().filter_map(Cell::text));
                match numbers.count() {
                    0 | 1 => 0,
                    numbers => numbers.saturating_sub(texts.count()).max(1),
                }
            };
            (separator, sample.iter().map(score).sum::<usize>())
        });
        let best = scores.iter().map(|score| score.1).max().unwrap_or(0);
        let separator = scores.iter().find(|score| 2 * score.1 > best).map_or(',', |score| score.0);
        let decimal_comma = sample.iter().flat_map(|line| fields(line, separator)).any(|field| {
            let number = field.split(' ').find(|word| word.contains(','));
            number.is_some_and(|number| !groups_thousands(number) && Cell::parse(number, true).value().is_some())
        });
        Self { separator, decimal_comma }
    }

    pub fn cells(self, line: &str) -> Vec<Cell> {
        fields(line, self.separator).iter().map(|field| Cell::parse(field, self.decimal_comma)).collect()
    }

    pub fn describe(self) -> String {
        let separator = match self.separator {
            '\t' => "tabs",
            ';' => "semicolons",
            '|' => "bars",
            ' ' => "spaces",
            _ => "commas",
        };
        format!("text separated by {separator}{}", if self.decimal_comma { ", with decimal commas" } else { "" })
    }
}

pub(super) fn tables(text: &str, layout: Layout, options: &ReadOptions) -> Result<Vec<Table>, Doubt> {
    let mut finder = TableFinder::new(options);
    for (index, line) in text.lines().enumerate() {
        if line.len() >= LONGEST_LINE {
            return Err(Doubt::new(
                format!("line {} is over a million characters long", index + 1),
                "save a row a line",
            ));
        }
        let mut cells = layout.cells(line.trim_start_matches(['#', '%']));
        if line.starts_with(['#', '%']) && cells.iter().any(|cell| cell.value().is_some()) {
            // A comment may name the columns, but holds no data. An error cell is no comment.
            cells = layout.cells(line);
            if cells.first() != Some(&Cell::Invalid) {
                continue;
            }
        }
        finder.row(index + 1, cells)?;
    }
    Ok(finder.finish())
}

/// Quotes never span lines, so a stray one in a title cannot swallow the data.
pub(super) fn fields(line: &str, separator: char) -> Vec<String> {
    let mut fields = Vec::new();
    let mut field = String::new();
    let mut quoted = false;
    for c in line.chars() {
        if c == '"' {
            quoted = !quoted;
        } else if !quoted && (c == separator || separator == ' ' && c == '\t') {
            fields.push(std::mem::take(&mut field));
        } else {
            field.push(c);
        }
    }
    fields.push(field);
    if separator == ' ' { join_units(fields) } else { fields.iter().map(|field| field.trim().into()).collect() }
}

/// Keeps `Current (A)`, `U / V` and `C 800 uA` together where spaces also separate the columns.
fn join_units(words: Vec<String>) -> Vec<String> {
    let mut fields: Vec<String> = Vec::new();
    for word in words.into_iter().filter(|word| !word.is_empty()) {
        let number = Cell::parse(&word, true).value().is_some();
        let continues = |last: &&mut String| {
            if last.len() > 100 {
                return false;
            }
            let after_number =
                last.ends_with(|c: char| c.is_ascii_digit()) && Cell::parse(last, true).value().is_some();
            (word.starts_with(['(', '[', '/']) && !number && !last.starts_with(['(', '[']))
                || last.ends_with('/')
                || (after_number && Unit::parse(&word).is_some())
                || (number && is_status(last))
        };
        match fields.last_mut().filter(continues) {
            Some(last) => *last = format!("{last} {word}"),
            None => fields.push(word),
        }
    }
    fields
}
