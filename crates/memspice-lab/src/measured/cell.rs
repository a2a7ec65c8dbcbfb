//! One cell of a file: a number, perhaps with a unit and a status letter, or text.

use crate::units::{Quantity, Unit};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Cell {
    Empty,
    /// An error cell, NaN, or an instrument's code for overflow.
    Invalid,
    /// In SI units if `quantity` is known. `limited` is the status letter for compliance.
    Number {
        value: f64,
        quantity: Option<Quantity>,
        limited: bool,
    },
    Text(String),
}

/// Instruments write 9.91e37, 7e22 and the like for a reading out of range.
const OVERFLOW: f64 = 1e20;

impl Cell {
    pub fn number(value: f64) -> Self {
        if value.abs() < OVERFLOW { Self::Number { value, quantity: None, limited: false } } else { Self::Invalid }
    }

    /// Without `decimal_comma`, a comma may only group thousands.
    pub fn parse(text: &str, decimal_comma: bool) -> Self {
        let text = text.trim();
        if text.is_empty() {
            return Self::Empty;
        }
        if let Ok(value) = text.parse() {
            return Self::number(value);
        }
        let upper = text.to_ascii_uppercase();
        let errors = ["#REF", "#DIV", "#N/A", "#NUM", "#VALUE", "#NAME", "#NULL"];
        if matches!(upper.as_str(), "N/A" | "NULL" | "-" | "--") || errors.iter().any(|code| upper.starts_with(code)) {
            return Self::Invalid;
        }
        measurement(text, decimal_comma).or_else(|| clock(text)).unwrap_or_else(|| Self::Text(text.into()))
    }

    pub fn value(&self) -> Option<f64> {
        if let Self::Number { value, .. } = self { Some(*value) } else { None }
    }

    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }
}

/// Such as `C 800.04 uA`, `1,5E-3` or `(0.25)`.
fn measurement(text: &str, decimal_comma: bool) -> Option<Cell> {
    let (limited, text) = match text.split_once(' ') {
        Some((status, rest)) if is_status(status) => (matches!(status, "C" | "T"), rest.trim_start()),
        _ => (false, text),
    };
    let bracketed = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let (sign, text) = bracketed.or(text.strip_suffix('-')).map_or((1.0, text), |rest| (-1.0, rest));
    let (digits, unit) = text.split_at(text.rfind(|c: char| c.is_ascii_digit())? + 1);
    let unit = if unit.is_empty() { None } else { Some(Unit::parse(unit)?) };
    let digits = match (digits.rfind(','), digits.rfind('.')) {
        (None, _) => digits.to_owned(),
        (Some(comma), Some(point)) if comma > point && decimal_comma => digits.replace('.', "").replace(',', "."),
        (Some(_), None) if decimal_comma => digits.replace(',', "."),
        _ if groups_thousands(digits) => digits.replace(',', ""),
        _ => return None,
    };
    let value = sign * digits.parse::<f64>().ok()? * unit.map_or(1.0, |unit| unit.size);
    let quantity = unit.map(|unit| unit.quantity);
    Some(if value.abs() < OVERFLOW { Cell::Number { value, quantity, limited } } else { Cell::Invalid })
}

/// The letters that a parameter analyser's list puts before a reading.
pub(super) fn is_status(text: &str) -> bool {
    matches!(text, "C" | "T" | "N" | "X" | "G" | "S" | "U" | "D" | "F" | "W" | "E")
}

/// Whether each comma could be one of `1,234,567.8`.
pub(super) fn groups_thousands(digits: &str) -> bool {
    let whole = digits.trim_start_matches(['-', '+']).split('.').next().unwrap_or("");
    let mut groups = whole.split(',');
    let first = groups.next().unwrap_or("");
    (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit()))
}

/// The seconds since midnight of `12:30:05.25`, which may follow a date.
fn clock(text: &str) -> Option<Cell> {
    if !text.starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let mut parts = text.trim_end_matches('Z').rsplit([' ', 'T']).next()?.split(':');
    let (hours, minutes): (u8, u8) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
    let seconds: f64 = parts.next()?.replace(',', ".").parse().ok()?;
    let value = 3600.0 * f64::from(hours) + 60.0 * f64::from(minutes) + seconds;
    (0.0..61.0).contains(&seconds).then_some(Cell::Number { value, quantity: Some(Quantity::Time), limited: false })
}
