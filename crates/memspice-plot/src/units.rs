//! Units, SI prefixes and short numbers.

const PREFIXES: [&str; 11] = ["a", "f", "p", "n", "µ", "m", "", "k", "M", "G", "T"];

/// The unit that a column's name implies, or "" if it implies none for certain.
pub fn of_name(name: &str) -> &'static str {
    let name = name.to_ascii_lowercase();
    if let Some(quantity) = quantity(&name) {
        return match quantity {
            "gap" | "gapraw" => "m",
            "temp" => "K",
            "vol" => "m³",
            "phi" => "V·s",
            "imem" => "A",
            _ => "",
        };
    }
    if let Some((function, rest)) = name.split_once('(') {
        let is_one_call = rest.strip_suffix(')').is_some_and(|inside| !inside.contains(['(', ')']));
        return match function {
            "v" | "vm" | "vr" | "vi" if is_one_call => "V",
            "db" | "vdb" | "idb" if rest.ends_with(')') => "dB",
            "i" | "i2" | "i3" | "i4" | "id" | "ig" | "is" | "ib" | "ic" | "ie" | "ix" if is_one_call => "A",
            _ => "",
        };
    }
    match name.as_str() {
        "time" => "s",
        "frequency" => "Hz",
        "v" | "vset" | "vreset" | "v-sweep" => "V",
        "i" | "iset" | "ireset" | "i_measured" | "i_model" | "i-sweep" => "A",
        "r_lrs" | "r_hrs" => "Ω",
        _ if name.ends_with("#branch") => "A",
        _ => "",
    }
}

/// `gap` in `@n1[gap]`.
pub fn quantity(name: &str) -> Option<&str> {
    device_and_quantity(name).map(|(_, quantity)| quantity)
}

pub fn device_and_quantity(name: &str) -> Option<(&str, &str)> {
    name.strip_prefix('@')?.strip_suffix(']')?.split_once('[').filter(|(_, quantity)| !quantity.contains('['))
}

/// The spelling of a unit on an axis.
pub fn typeset(unit: &str) -> &str {
    match unit {
        "ohm" | "Ohm" => "Ω",
        "m^3" | "m3" => "m³",
        "V*s" | "V s" | "Vs" | "V.s" => "V·s",
        "1" => "",
        other => other,
    }
}

/// What is measured in `unit`.
pub fn dimension(unit: &str) -> Option<&'static str> {
    Some(match unit {
        "s" => "Time",
        "Hz" => "Frequency",
        "dB" => "Magnitude",
        "°" => "Phase",
        "V" => "Voltage",
        "A" => "Current",
        "Ω" => "Resistance",
        "S" => "Conductance",
        "K" => "Temperature",
        "m" => "Length",
        "m³" => "Volume",
        "V·s" => "Flux",
        "C" => "Charge",
        "J" => "Energy",
        "W" => "Power",
        _ => return None,
    })
}

pub fn takes_prefix(unit: &str) -> bool {
    matches!(unit, "s" | "V" | "A" | "Ω" | "S" | "m" | "C" | "J" | "W" | "F" | "H" | "Hz" | "m/s")
}

/// The prefix that brings `magnitude` between 1 and 1000, and its factor.
pub fn prefix(magnitude: f64) -> Option<(&'static str, f64)> {
    let thousands = (magnitude.abs().log10() / 3.0 + 1e-9).floor();
    (-6.0..=4.0).contains(&thousands).then(|| (PREFIXES[(thousands + 6.0) as usize], 1e3f64.powi(thousands as i32)))
}

/// Four significant digits with a prefix: `86.6 kΩ`, `25n`, `0.35`.
pub fn short(value: f64, unit: &str) -> String {
    let value: f64 = format!("{value:.3e}").parse().unwrap_or(value);
    let is_plain = value == 0.0 || (!takes_prefix(unit) && (1e-2..1e4).contains(&value.abs()));
    let text = match prefix(value) {
        _ if is_plain => format!("{} {unit}", value + 0.0),
        Some((prefix, factor)) if unit.is_empty() || takes_prefix(unit) => {
            let digits = format!("{:.3}", value / factor);
            let gap = if unit.is_empty() { "" } else { " " };
            format!("{}{gap}{prefix}{unit}", digits.trim_end_matches('0').trim_end_matches('.'))
        }
        _ => format!("{value:e} {unit}"),
    };
    text.trim_end().replace('-', "−")
}

/// A number as a deck would write it: `2.5`, `10n`, `1meg`.
pub fn parse(text: &str) -> Option<f64> {
    const SUFFIXES: [(&str, i32); 11] = [
        ("", 0),
        ("meg", 6),
        ("f", -15),
        ("p", -12),
        ("n", -9),
        ("u", -6),
        ("µ", -6),
        ("m", -3),
        ("k", 3),
        ("g", 9),
        ("t", 12),
    ];
    let text = text.to_lowercase();
    SUFFIXES.iter().find_map(|(suffix, power)| {
        let value = text.strip_suffix(suffix)?.parse::<f64>().ok()? * 10f64.powi(*power);
        value.is_finite().then_some(value)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_numbers_carry_their_prefix() {
        assert_eq!(short(86_600.0, "Ω"), "86.6 kΩ");
        assert_eq!(short(-1e-6, "A"), "−1 µA");
        assert_eq!(short(999.99e-6, "A"), "1 mA");
        assert_eq!(short(0.35, ""), "0.35");
        assert_eq!(short(2.5e-8, ""), "25n");
        assert_eq!(short(4e-27, "m³"), "4e−27 m³");
        assert_eq!(short(-0.0, "V"), "0 V");
    }

    #[test]
    fn an_expression_has_no_unit() {
        assert_eq!(of_name("V(a,b)"), "V");
        assert_eq!(of_name("v(a)*i(n1)"), "");
        assert_eq!(of_name("@n1[gap]/@n2[gap]"), "");
    }
}
