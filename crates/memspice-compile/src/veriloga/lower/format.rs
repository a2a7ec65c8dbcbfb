//! Strings, and the formats of `$strobe` and its like.

use std::sync::Arc;

use foldhash::HashMap;

const WIDEST: usize = 60;

/// The number that stands for a string. It ignores case, because netlists do.
pub(in crate::veriloga) fn text_code(text: &str) -> f64 {
    let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte.to_ascii_lowercase())).wrapping_mul(0x100_0000_01b3);
    if text.is_empty() { 0.0 } else { (text.bytes().fold(0xcbf2_9ce4_8422_2325, mix) % (1 << 51)) as f64 }
}

/// A number in a message of ours.
pub(super) fn shortest(number: f64) -> String {
    general(number, 12)
}

pub(super) enum Piece {
    Text(String),
    Field { style: char, width: usize, precision: usize },
}

impl Piece {
    pub const GENERAL: Self = Self::Field { style: 'g', width: 0, precision: 6 };

    pub fn parse(format: &str, module: &str) -> Vec<Self> {
        let (mut pieces, mut rest) = (Vec::new(), format);
        while let Some((text, field)) = rest.split_once('%') {
            pieces.push(Self::Text(text.into()));
            let mut after = field.trim_start_matches(|c: char| c.is_ascii_digit() || "+-.".contains(c)).chars();
            let sizes = &field[..field.len() - after.as_str().len()];
            let (width, precision) = sizes.split_once('.').unwrap_or((sizes, "6"));
            let [width, precision] = [width, precision].map(|size| size.parse().unwrap_or(0).min(WIDEST));
            pieces.push(match after.next().map(|style| style.to_ascii_lowercase()) {
                Some('m') => Self::Text(module.into()),
                Some(style) if "bcdefghorsx".contains(style) => Self::Field { style, width, precision },
                Some('%') | None => Self::Text("%".into()),
                Some(other) => Self::Text(format!("%{sizes}{other}")),
            });
            rest = after.as_str();
        }
        pieces.push(Self::Text(rest.into()));
        pieces
    }
}

#[derive(Default)]
pub(super) struct Template {
    pub pieces: Vec<Piece>,
    /// By the bits of their [`text_code`].
    pub strings: HashMap<u64, Arc<str>>,
}

impl Template {
    pub fn is_blank(&self) -> bool {
        self.pieces.iter().all(|piece| matches!(piece, Piece::Text(text) if text.trim().is_empty()))
    }

    pub fn shows_strings(&self) -> bool {
        self.pieces.iter().any(|piece| matches!(piece, Piece::Field { style: 's', .. }))
    }

    pub fn fill(&self, numbers: &[f64]) -> String {
        let mut numbers = numbers.iter().copied();
        let pieces = self.pieces.iter().map(|piece| match *piece {
            Piece::Text(ref text) => text.clone(),
            Piece::Field { style, width, precision } => {
                format!("{:>width$}", self.field(style, precision, numbers.next().unwrap_or(f64::NAN)))
            }
        });
        let text: String = pieces.collect();
        text.trim_matches('\n').replace(|c: char| c.is_control() && !matches!(c, '\n' | '\t'), "\u{fffd}")
    }

    fn field(&self, style: char, precision: usize, number: f64) -> String {
        let whole = number.round() as i64;
        match style {
            'd' => whole.to_string(),
            'b' => format!("{:b}", whole as u32),
            'o' => format!("{:o}", whole as u32),
            'h' | 'x' => format!("{:x}", whole as u32),
            'c' => char::from(whole as u8).to_string(),
            's' => self.strings.get(&number.to_bits()).map_or("?".into(), ToString::to_string),
            'f' => format!("{number:.precision$}"),
            'e' => {
                scientific(number, precision).map_or(number.to_string(), |(digits, power)| with_power(&digits, power))
            }
            _ => general(number, precision.max(1)),
        }
    }
}

fn scientific(number: f64, precision: usize) -> Option<(String, i32)> {
    let text = format!("{number:.precision$e}");
    let (digits, power) = text.split_once('e')?;
    Some((digits.into(), power.parse().ok()?))
}

fn with_power(digits: &str, power: i32) -> String {
    format!("{digits}e{power:+03}")
}

/// As C's `%g`.
fn general(number: f64, significant: usize) -> String {
    fn trimmed(digits: &str) -> &str {
        if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits }
    }
    let Some((digits, power)) = scientific(number, significant - 1) else { return number.to_string() };
    if power < -4 || power >= significant as i32 {
        return with_power(trimmed(&digits), power);
    }
    let decimals = (significant as i32 - 1 - power) as usize;
    trimmed(&format!("{number:.decimals$}")).into()
}
