//! What a column's name says of its quantity and its unit.

use crate::units::{Quantity, Unit};

/// `v(top)` or `i(n1)`, as simulators write them; the brackets hold no unit.
pub(super) fn is_signal(name: &str) -> bool {
    (name.starts_with("v(") || name.starts_with("i(")) && name.ends_with(')') && name == name.to_lowercase()
}

/// The name without its unit, and the unit's text.
fn split(name: &str) -> (&str, Option<&str>) {
    let name = name.trim();
    let bracketed = name.strip_suffix([')', ']']).and_then(|rest| rest.rsplit_once(['(', '[']));
    if let Some((stem, unit)) = bracketed.filter(|_| !is_signal(name)) {
        return (stem.trim(), Some(unit.trim()));
    }
    match name.rsplit_once(['/', '_', ' ', ',']) {
        Some((stem, unit)) if Unit::parse(unit).is_some() => (stem.trim_end_matches([' ', '/', ',']), Some(unit)),
        _ => (name, None),
    }
}

pub(super) fn stem(name: &str) -> &str {
    split(name).0
}

/// The unit of a column of `quantity`, or the text that stands in its place and cannot be read.
pub(super) fn unit(name: &str, quantity: Quantity) -> Result<Option<f64>, &str> {
    let text = split(name).1.unwrap_or(name);
    match Unit::parse(text) {
        Some(unit) if unit.quantity == quantity => Ok(Some(unit.size)),
        _ if text == name => Ok(None),
        _ if text.contains('/') || !text.is_ascii() || (quantity == Quantity::Current && text.ends_with('A')) => {
            Err(text)
        }
        _ => Ok(None),
    }
}

/// `log10(I)`, `ln|I|`, `logI` or `Log current`; but `log_current` may be a logger's.
pub(super) fn is_logarithm(name: &str) -> bool {
    let lower = name.trim().to_lowercase();
    let mut arguments = ["log", "ln", "lg"].into_iter().filter_map(|function| lower.strip_prefix(function));
    arguments.any(|argument| {
        let word = argument.trim_start_matches('_').split(|c: char| !c.is_alphabetic()).next().unwrap_or("");
        !argument.is_empty() && ["", "i", "j", "u", "v", "abs", "absi"].contains(&word)
    })
}

/// `Current density` or `J (A/cm2)`.
pub(super) fn is_density(name: &str) -> bool {
    let per_area = |unit: &str| unit.contains("A/") && unit.ends_with(['2', '²']);
    name.to_lowercase().contains("density") || split(name).1.is_some_and(per_area)
}

/// The quantity, and whether the name is beyond doubt: `Current` is, `Imax` is not.
pub(super) fn quantity(name: &str) -> Option<(Quantity, bool)> {
    const WORDS: [(Quantity, &[&str]); 4] = [
        (Quantity::Resistance, &["resist", "widerstand"]),
        (Quantity::Time, &["time", "zeit", "temps", "tiempo", "seconds", "时间", "時間"]),
        (Quantity::Current, &["curr", "strom", "courant", "corr", "电流", "電流"]),
        (Quantity::Voltage, &["volt", "bias", "spannung", "tension", "tensión", "potential", "电压", "電圧"]),
    ];
    if name.starts_with('@') || name.len() > 100 || is_logarithm(name) {
        return None;
    }
    let (stem, unit) = split(name);
    let lower = stem.to_lowercase();
    let words: Vec<&str> = lower.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).collect();
    if ["compliance", "limit", "range", "density"].iter().any(|setting| lower.contains(setting)) {
        return None;
    }
    if is_signal(name) {
        return Some((if name.starts_with('v') { Quantity::Voltage } else { Quantity::Current }, true));
    }
    if let Some((quantity, _)) = WORDS.iter().find(|(_, parts)| parts.iter().any(|part| lower.contains(part))) {
        return Some((*quantity, true));
    }
    let letter = |word: &&str| match word.strip_prefix("abs").unwrap_or(word) {
        "v" | "u" => Some(Quantity::Voltage),
        "i" => Some(Quantity::Current),
        "t" if unit.is_none_or(|unit| Unit::parse(unit).is_some()) => Some(Quantity::Time),
        "r" => Some(Quantity::Resistance),
        _ => None,
    };
    let by_unit = Unit::parse(unit.unwrap_or(name)).map(|unit| unit.quantity);
    if let Some(quantity) = words.iter().find_map(letter).or(by_unit) {
        return Some((quantity, true));
    }
    // Terminal names: Vtop, absItop, AV, DrainI.
    let short = lower.strip_prefix("abs").unwrap_or(&lower).trim_start_matches(['(', '_', ' ', '|']);
    let bare = stem.trim_end_matches(|c: char| !c.is_alphabetic());
    if words.len() > 2 || ["index", "item", "iter", "value", "info"].iter().any(|word| short.starts_with(word)) {
        None
    } else if bare.ends_with('V') || (short.starts_with('v') && !bare.ends_with('I')) {
        Some((Quantity::Voltage, false))
    } else {
        (bare.ends_with('I') || short.starts_with('i')).then_some((Quantity::Current, false))
    }
}

/// Whether the names differ only as `AV` and `AI`, or `Vtop` and `Itop`, do.
pub(super) fn same_terminal(voltage: &str, current: &str) -> bool {
    let (voltage, current) = (voltage.to_lowercase(), current.to_lowercase());
    let mut differences = voltage.chars().zip(current.chars()).filter(|(a, b)| a != b);
    voltage.len() == current.len() && differences.next() == Some(('v', 'i')) && differences.next().is_none()
}

/// The name without the number that tells one sweep's column from the next.
pub(super) fn family(name: &str) -> String {
    name.chars().filter(|c| c.is_alphabetic()).collect()
}
