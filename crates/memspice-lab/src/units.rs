//! Numbers and units as people and instruments write them.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Voltage,
    Current,
    Time,
    Resistance,
}

/// A unit with its prefix, such as `uA`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    pub quantity: Quantity,
    /// In SI units.
    pub size: f64,
}

impl Unit {
    pub fn parse(text: &str) -> Option<Self> {
        const BASES: [(Quantity, &[&str]); 4] = [
            (Quantity::Resistance, &["ohms", "ohm", "ω"]),
            (Quantity::Voltage, &["volts", "volt", "v"]),
            (Quantity::Current, &["amperes", "ampere", "amps", "amp", "a"]),
            (Quantity::Time, &["seconds", "second", "secs", "sec", "s"]),
        ];
        let text = text.trim();
        let lower = text.to_lowercase();
        if lower == "min" {
            return Some(Self { quantity: Quantity::Time, size: 60.0 });
        }
        BASES.iter().find_map(|&(quantity, names)| {
            let size = names.iter().find_map(|name| match lower.strip_suffix(name)? {
                "" => Some(1.0),
                "m" if quantity == Quantity::Resistance && text.starts_with('M') => Some(1e6),
                "m" | "milli" => Some(1e-3),
                "u" | "µ" | "μ" | "micro" => Some(1e-6),
                "n" | "nano" => Some(1e-9),
                "p" | "pico" => Some(1e-12),
                "f" => Some(1e-15),
                "a" if quantity == Quantity::Current => Some(1e-18),
                "k" => Some(1e3),
                "g" if quantity == Quantity::Resistance => Some(1e9),
                "t" if quantity == Quantity::Resistance => Some(1e12),
                _ => None,
            })?;
            Some(Self { quantity, size })
        })
    }
}

/// Three digits with an SI prefix, such as `800 uA`.
pub fn si(value: f64, unit: &str) -> String {
    const PREFIXES: [&str; 10] = ["f", "p", "n", "u", "m", "", "k", "M", "G", "T"];
    let rounded = round_to_digits(value, 3);
    if rounded == 0.0 {
        return format!("0 {unit}");
    }
    let group = ((rounded.abs().log10() + 1e-9) / 3.0).floor();
    if !(-5.0..5.0).contains(&group) {
        return format!("{rounded:e} {unit}");
    }
    format!("{} {}{unit}", round_to_digits(rounded / 1e3_f64.powf(group), 3), PREFIXES[(group + 5.0) as usize])
}

/// The nearest number that has `digits` significant decimal digits.
pub fn round_to_digits(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// The shortest text that reads back as `value`.
pub fn exact(value: f64) -> String {
    if value == 0.0 || (1e-3..1e6).contains(&value.abs()) { format!("{}", value + 0.0) } else { format!("{value:e}") }
}
