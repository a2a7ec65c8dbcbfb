//! Draws a figure. SVG and PNG share one scene; the page draws the charts itself, so that it can zoom.

mod draw;
mod font;
mod html;
mod layout;
mod path;
mod raster;
mod scene;
mod svg;

use crate::{Figure, Format};

pub fn figure(figure: &Figure, format: Format) -> Result<Vec<u8>, String> {
    let layout = layout::arrange(&figure.charts, figure.size);
    if format == Format::Html {
        return Ok(html::page(figure, &layout).into_bytes());
    }
    let scene = draw::scene(figure, &layout)?;
    if format == Format::Png {
        raster::png(&scene, figure.dpi)
    } else {
        Ok(svg::document(&scene, &figure.title).into_bytes())
    }
}

/// Text for an XML or HTML element or attribute.
fn escaped(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for letter in text.chars() {
        match letter {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\u{fffe}' | '\u{ffff}' => escaped.push(' '),
            _ => escaped.push(if letter.is_control() { ' ' } else { letter }),
        }
    }
    escaped
}
