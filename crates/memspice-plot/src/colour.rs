//! Colours that stay apart in print and for colour-blind readers.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Colour(pub [u8; 3]);

const fn hex(code: u32) -> Colour {
    Colour([(code >> 16) as u8, (code >> 8) as u8, code as u8])
}

pub const INK: Colour = hex(0x22262b);
pub const GREY: Colour = hex(0x7a8088);
pub const GRID: Colour = hex(0xe6e8eb);

/// The first six are from Okabe and Ito's palette.
pub const DISTINCT: [Colour; 10] = [
    hex(0x0072b2),
    hex(0xd55e00),
    hex(0x009e73),
    hex(0xcc79a7),
    hex(0xe69f00),
    hex(0x56b4e9),
    hex(0x5d3a9b),
    hex(0x8c6d31),
    hex(0x333333),
    hex(0x9aab1e),
];

/// From dark to light, so that it keeps its order in grey.
pub const RAMP: [Colour; 6] =
    [hex(0x3b1466), hex(0x3a4c8f), hex(0x27798e), hex(0x22a485), hex(0x78cc55), hex(0xf0dc30)];

/// The ramp's colour at `share`, from 0 to 1.
pub fn ramp(share: f64) -> Colour {
    let position = share.clamp(0.0, 1.0) * (RAMP.len() - 1) as f64;
    let below = (position as usize).min(RAMP.len() - 2);
    let (Colour(from), Colour(to), blend) = (RAMP[below], RAMP[below + 1], position - below as f64);
    Colour([0, 1, 2].map(|part| (f64::from(from[part]) * (1.0 - blend) + f64::from(to[part]) * blend).round() as u8))
}

impl Colour {
    pub fn named(name: &str) -> Result<Self, String> {
        const NAMES: [&str; 10] =
            ["blue", "red", "green", "pink", "orange", "sky", "violet", "brown", "black", "olive"];
        let code =
            name.strip_prefix('#').filter(|code| code.len() == 6).and_then(|code| u32::from_str_radix(code, 16).ok());
        let listed = NAMES.iter().position(|known| known.eq_ignore_ascii_case(name)).map(|index| DISTINCT[index]);
        code.map(hex)
            .or(listed)
            .ok_or(format!("`{name}` is not a colour; write #rrggbb or one of {}", NAMES.join(", ")))
    }
}

impl fmt::Display for Colour {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [red, green, blue] = self.0;
        write!(f, "#{red:02x}{green:02x}{blue:02x}")
    }
}
