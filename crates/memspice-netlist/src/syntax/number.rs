//! Numbers with scale suffixes and unit letters.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_while};
use nom::character::complete::{digit0, digit1};
use nom::combinator::{opt, recognize};
use nom::sequence::preceded;
use nom::{IResult, Parser};

use crate::dialect::doubt::Doubt;
use crate::dialect::{Atto, Reading, Rules};

pub type Lexed<'a, T> = IResult<&'a str, T, ()>;

/// A number such as `-1.5k` or `10uF`, and nothing else.
pub fn parse_number(text: &str) -> Option<f64> {
    whole_number(&text.trim().to_ascii_lowercase(), &Reading::plain().rules)
}

/// The same for lower-case text of a deck.
pub fn whole_number(text: &str, rules: &Rules) -> Option<f64> {
    match signed(text) {
        Ok(("", literal)) => Some(literal.value(rules, false).0).filter(|value| value.is_finite()),
        _ => None,
    }
}

#[derive(Clone, Copy)]
pub struct Literal<'a> {
    negative: bool,
    whole: &'a [u8],
    fraction: &'a [u8],
    exponent: i32,
    letters: &'a [u8],
}

pub fn signed(input: &str) -> Lexed<'_, Literal<'_>> {
    let (rest, literal) = unsigned(input.strip_prefix(['+', '-']).unwrap_or(input))?;
    Ok((rest, Literal { negative: input.starts_with('-'), ..literal }))
}

/// Takes lower-case text.
pub fn unsigned(input: &str) -> Lexed<'_, Literal<'_>> {
    let (rest, literal) = literal(input.as_bytes())?;
    Ok((&input[input.len() - rest.len()..], literal))
}

/// On bytes, which is faster, and large arrays are mostly numbers.
fn literal(input: &[u8]) -> IResult<&[u8], Literal<'_>, ()> {
    let (rest, (whole, fraction)) = (digit0, opt(preceded(tag("."), digit0))).parse(input)?;
    if whole.is_empty() && fraction.is_none_or(<[u8]>::is_empty) {
        return Err(nom::Err::Error(()));
    }
    let (rest, exponent) = opt((tag("e"), opt(alt((tag("-"), tag("+")))), digit1)).parse(rest)?;
    let (rest, letters) = match rest {
        [] | [b' ', ..] => (rest, &rest[..0]),
        _ => {
            let (micro, ohm) = (alt((tag("µ"), tag("μ"))), alt((tag("Ω"), tag("\u{2126}"))));
            recognize((opt(micro), take_while(|byte: u8| byte.is_ascii_lowercase()), opt(ohm))).parse(rest)?
        }
    };
    // In `4k7` the suffix stands for the decimal point.
    let is_point = fraction.is_none()
        && exponent.is_none()
        && matches!(letters, b"k" | b"meg" | b"m" | b"u" | b"\xc2\xb5" | b"n" | b"p" | b"r");
    let (rest, after) = if is_point { digit0(rest)? } else { (rest, &rest[..0]) };
    let exponent = exponent.map_or(0, |(_, sign, digits): (_, Option<&[u8]>, &[u8])| {
        let magnitude = digits.iter().fold(0, |sum, digit| (sum * 10 + i32::from(digit - b'0')).min(9999));
        if sign == Some(b"-") { -magnitude } else { magnitude }
    });
    Ok((rest, Literal { negative: false, whole, fraction: fraction.unwrap_or(after), exponent, letters }))
}

impl Literal<'_> {
    /// Whether its suffix may mean something else outside SPICE.
    pub fn may_be_a_unit(&self) -> bool {
        matches!(self.letters, [b'm' | b'f', ..] | [b'a', b'f', ..])
    }

    /// The value, and what another dialect might read differently. `farads` is true on a capacitor's line.
    pub fn value(&self, rules: &Rules, farads: bool) -> (f64, Option<Doubt>) {
        let mut doubt = None;
        let scale = match self.letters {
            [] => 0,
            [b'm', b'e', b'g', ..] => 6,
            [b'm', b'i', b'l', rest @ ..] if !rest.starts_with(b"l") => return (self.scaled(-6) * 25.4, None),
            [b't', ..] => 12,
            [b'g', ..] => 9,
            [b'k', ..] => 3,
            [b'm', ..] => -3,
            [b'u', ..] | [0xc2, 0xb5, ..] | [0xce, 0xbc, ..] => -6,
            [b'n', ..] => -9,
            [b'p', ..] => -12,
            [b'f', ..] => -15,
            [b'x', ..] => {
                doubt = Some(Doubt::SuffixX);
                if rules.x_is_mega { 6 } else { 0 }
            }
            [b'a', b'm', b'p', ..] => 0,
            [b'a', rest @ ..] if farads || rest.starts_with(b"f") => -18 * i32::from(rules.atto != Atto::Never),
            [b'a', ..] => {
                doubt = Some(Doubt::SuffixA);
                if rules.atto == Atto::Always { -18 } else { 0 }
            }
            _ => 0,
        };
        let value = self.scaled(scale);
        (value, doubt.filter(|_| value != 0.0))
    }

    /// Rounded once, so that `0.1u` and `1e-7` are the same number.
    fn scaled(&self, scale: i32) -> f64 {
        const EXACT_POWERS: [f64; 23] = [
            1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18,
            1e19, 1e20, 1e21, 1e22,
        ];
        let exponent = i64::from(self.exponent + scale) - self.fraction.len() as i64;
        let magnitude = match EXACT_POWERS.get(exponent.unsigned_abs() as usize) {
            Some(power) if self.whole.len() + self.fraction.len() <= 15 => {
                let digits = self.whole.iter().chain(self.fraction);
                let mantissa = digits.fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0')) as f64;
                if exponent < 0 { mantissa / power } else { mantissa * power }
            }
            _ => format!("{}{}e{exponent}", self.whole.escape_ascii(), self.fraction.escape_ascii())
                .parse()
                .unwrap_or(f64::NAN),
        };
        if self.negative { -magnitude } else { magnitude }
    }
}
