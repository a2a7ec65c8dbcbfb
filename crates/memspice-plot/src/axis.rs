//! An axis: its range, and ticks with SI prefixes.

use crate::units;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Axis {
    pub label: String,
    pub unit: String,
    pub log: bool,
    /// The values at the left or bottom, and at the other end.
    pub range: (f64, f64),
    /// Names for the whole numbers from 0, in place of a scale.
    pub categories: Vec<String>,
    /// It counts runs or cycles, so its ticks are whole.
    pub counts: bool,
}

#[derive(Debug, Default)]
pub struct Ticks {
    /// The label, with the unit that the ticks are in.
    pub caption: String,
    pub major: Vec<(f64, String)>,
    pub minor: Vec<f64>,
}

impl Axis {
    pub fn of_categories(label: &str, categories: Vec<String>) -> Self {
        let range = (-0.5, categories.len() as f64 - 0.5);
        Self { label: label.to_owned(), range, categories, ..Self::default() }
    }

    /// Where `value` lies, with 0 and 1 at the ends. Zero lies far below a log axis.
    pub fn share(&self, value: f64) -> f64 {
        let (low, high) = self.range;
        let share =
            if self.log { (value.ln() - low.ln()) / (high.ln() - low.ln()) } else { (value - low) / (high - low) };
        share.clamp(-1e6, 1e6)
    }

    /// Sets the range to hold `low` to `high`, with a `margin` as a share of it on each side.
    pub fn cover(&mut self, low: f64, high: f64, margin: f64) {
        let (low, high) = if low <= high { (low, high) } else { (1.0, 1.0) };
        let is_flat = high - low <= 1e-9 * high.abs().max(1e-280);
        self.range = if self.log {
            let factor = if is_flat { 2.0 } else { ((high.ln() - low.ln()).min(30.0) * margin).exp() };
            (low / factor, high * factor)
        } else {
            let flat_room = if high.abs() < 1e-280 { 1.0 } else { 0.1 * high.abs() };
            let room = if is_flat { flat_room } else { margin * (high - low) };
            (low - room, high + room)
        };
    }

    /// About `count` labelled ticks.
    pub fn ticks(&self, count: f64) -> Ticks {
        let count = count.clamp(2.5, if self.categories.is_empty() { 8.5 } else { 12.0 });
        if !self.categories.is_empty() {
            let step = round_step(self.categories.len() as f64 / (1.3 * count)).max(1.0) as usize;
            let major = self.categories.iter().enumerate().step_by(step);
            let major = major.map(|(index, name)| (index as f64, name.clone())).collect();
            Ticks { caption: self.label.clone(), major, minor: Vec::new() }
        } else if self.log && self.range.1 / self.range.0 > 6.0 {
            self.log_ticks(count)
        } else {
            self.linear_ticks(count)
        }
    }

    fn linear_ticks(&self, count: f64) -> Ticks {
        let (low, high) = self.range;
        let step = round_step((high - low) / count).max(if self.counts { 1.0 } else { 0.0 });
        let (first, last) = ((low / step - 1e-9).ceil(), (high / step + 1e-9).floor());
        let peak = first.abs().max(last.abs()) * step;
        let is_plain = (0.1..1e4).contains(&peak) && (self.unit == "V" || !units::takes_prefix(&self.unit));
        let is_plain = is_plain || (self.unit == "s" && (1.0..1e5).contains(&peak));
        let (factor, unit) = match units::prefix(peak) {
            _ if is_plain || self.counts || peak == 0.0 => (1.0, self.unit.clone()),
            Some((prefix, factor)) if units::takes_prefix(&self.unit) => (factor, format!("{prefix}{}", self.unit)),
            _ => {
                let power = 3 * (peak.log10() / 3.0 + 1e-9).floor() as i32;
                (10f64.powi(power), format!("×10{} {}", superscript(power), self.unit).trim_end().to_owned())
            }
        };
        let decimals = (-(step / factor).log10() - 1e-9).ceil().clamp(0.0, 15.0) as usize;
        let values = (0..=(last - first).min(50.0) as i32).map(|index| (first + f64::from(index)) * step + 0.0);
        let major = values.map(|value| (value, format!("{:.decimals$}", value / factor).replace('-', "−"))).collect();
        let caption = if unit.is_empty() { self.label.clone() } else { format!("{} ({unit})", self.label) };
        Ticks { caption, major, minor: Vec::new() }
    }

    fn log_ticks(&self, count: f64) -> Ticks {
        let (low, high) = self.range;
        let decades = high.log10() - low.log10();
        let stride = (decades / (1.3 * count)).ceil().max(1.0) as i32;
        let labelled: &[i32] = match decades {
            _ if decades * 3.0 <= count && decades < 2.3 => &[1, 2, 5],
            ..2.0 => &[1, 3],
            _ => &[1],
        };
        let mut ticks = Ticks { caption: self.label.clone(), ..Ticks::default() };
        for power in low.log10().floor() as i32..=high.log10().ceil() as i32 {
            for digit in 1..if decades <= 10.0 { 10 } else { 2 } {
                let value = f64::from(digit) * 10f64.powi(power);
                if value < low * (1.0 - 1e-9) || value > high * (1.0 + 1e-9) {
                    continue;
                }
                if labelled.contains(&digit) && power % stride == 0 {
                    ticks.major.push((value, units::short(value, &self.unit)));
                } else {
                    ticks.minor.push(value);
                }
            }
        }
        ticks
    }
}

/// The nearest 1, 2 or 5 times a power of ten.
pub fn round_step(step: f64) -> f64 {
    let power = 10f64.powf(step.log10().floor());
    power
        * match step / power {
            ..1.5 => 1.0,
            ..3.3 => 2.0,
            ..7.0 => 5.0,
            _ => 10.0,
        }
}

fn superscript(power: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    power.to_string().chars().map(|letter| letter.to_digit(10).map_or('⁻', |digit| DIGITS[digit as usize])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(unit: &str, log: bool, range: (f64, f64)) -> String {
        let ticks = Axis { label: "y".into(), unit: unit.into(), log, range, ..Axis::default() }.ticks(4.0);
        format!("{}: {}", ticks.caption, ticks.major.into_iter().map(|tick| tick.1).collect::<Vec<_>>().join(", "))
    }

    #[test]
    fn ticks_are_round_and_carry_a_prefix() {
        assert_eq!(labels("A", false, (-1.1e-4, 1.1e-4)), "y (µA): −100, −50, 0, 50, 100");
        assert_eq!(labels("V", false, (0.0, 0.8)), "y (V): 0.0, 0.2, 0.4, 0.6, 0.8");
        assert_eq!(labels("m³", false, (0.0, 4e-25)), "y (×10⁻²⁷ m³): 0, 100, 200, 300, 400");
        assert_eq!(labels("Ω", true, (900.0, 2e6)), "y: 1 kΩ, 10 kΩ, 100 kΩ, 1 MΩ");
    }
}
