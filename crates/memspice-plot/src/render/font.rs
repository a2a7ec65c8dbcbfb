//! The built-in font, as outlines, so that a picture looks the same everywhere.

use std::sync::LazyLock;

use tiny_skia::{Path, PathBuilder};
use ttf_parser::{Face, GlyphId, OutlineBuilder};

static FACE: LazyLock<Face> = LazyLock::new(|| Face::parse(dejavu::sans::regular(), 0).expect("the font is built in"));

/// The factor from the font's units to those of text of this size.
pub fn scale(size: f64) -> f64 {
    size / f64::from(FACE.units_per_em())
}

fn glyph(letter: char) -> (GlyphId, u32) {
    let glyph = FACE.glyph_index(if letter.is_control() { ' ' } else { letter }).unwrap_or_default();
    (glyph, FACE.glyph_hor_advance(glyph).unwrap_or(0).into())
}

/// Each glyph and its offset, in the font's units.
pub fn glyphs(text: &str) -> impl Iterator<Item = (u16, u32)> {
    text.chars().map(glyph).scan(0, |offset, (glyph, advance)| {
        *offset += advance;
        Some((glyph.0, *offset - advance))
    })
}

pub fn width(text: &str, size: f64) -> f64 {
    text.chars().map(|letter| f64::from(glyph(letter).1)).sum::<f64>() * scale(size)
}

/// The text, cut short with an ellipsis if it is wider than `room`.
pub fn fitted(text: &str, size: f64, room: f64) -> String {
    if width(text, size) <= room {
        return text.to_owned();
    }
    let mut used = width("…", size);
    let fits = |letter: &char| {
        used += f64::from(glyph(*letter).1) * scale(size);
        used <= room
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

/// In the font's units, with y upwards. A space has none.
pub fn outline(glyph: u16) -> Option<Path> {
    let mut outline = Outline(PathBuilder::new());
    FACE.outline_glyph(GlyphId(glyph), &mut outline)?;
    outline.0.finish()
}

struct Outline(PathBuilder);

impl OutlineBuilder for Outline {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0.move_to(x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.0.line_to(x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.0.quad_to(x1, y1, x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.0.cubic_to(x1, y1, x2, y2, x, y);
    }

    fn close(&mut self) {
        self.0.close();
    }
}
