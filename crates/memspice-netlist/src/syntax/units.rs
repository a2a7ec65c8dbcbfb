//! Suffixes that were probably meant as they are outside SPICE: `M` for mega, `F` for farad, `aF` for attofarad.

use super::text::Text;
use crate::dialect::Atto;

/// Parameters that are never milliohms.
const HIGH_RESISTANCES: [&str; 7] = ["rth", "roff", "r_off", "rhrs", "r_hrs", "rmax", "rinit"];

/// `text` is a number of the statement, which was read as `value`.
pub fn warn_of_unit(text: Text, value: f64) {
    let written = text.original();
    let suffix = text.trim_start_matches(|c: char| c.is_ascii_digit() || matches!(c, '.' | '+' | '-'));
    let digits = &text[..text.len() - suffix.len()];
    let is_capital = written.get(digits.len()..).is_some_and(|suffix| suffix.starts_with(['M', 'F']));
    let (meaning, remedy) = match suffix {
        "af" if value != 0.0 && text.line.rules.atto == Atto::Never => {
            ("this dialect has no atto", format!("write `{digits}e-18`"))
        }
        _ if !is_capital => return,
        "f" if value == 1e-15 && text.line.code.starts_with('c') => {
            ("in SPICE, F is femto", "write `1` for a farad, or `1f` for a femtofarad".to_owned())
        }
        "m" if !is_resistance(text) => return,
        "m" | "mohm" | "mohms" | "mΩ" | "m\u{2126}" | "mhz" => {
            ("in SPICE, M is milli", format!("write `{digits}meg` for mega, or `{digits}m` for milli"))
        }
        _ => return,
    };
    text.warn(format!("`{written}` is read as {value:e}: {meaning}"), remedy);
}

fn is_resistance(text: Text) -> bool {
    let before = text.before().trim_end_matches([' ', '{', '\'']);
    match before.strip_suffix('=').and_then(|rest| rest.trim_end().rsplit([' ', '(', ',']).next()) {
        Some(key) => HIGH_RESISTANCES.contains(&key) || (key == "r" && text.line.code.starts_with('r')),
        None => text.line.code.starts_with('r'),
    }
}
