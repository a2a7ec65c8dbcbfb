//! Paints a scene and encodes it as PNG.

use tiny_skia::{Color, FillRule, LineJoin, Paint, Path, PathBuilder, Pixmap, Stroke, StrokeDash, Transform};

use super::font;
use super::scene::{Point, Reads, Rect, Scene, Shape};
use crate::chart::Pen;
use crate::colour::{Colour, INK};

const MOST_PIXELS: f64 = 1.5e8;
/// The time to fill a stroke grows with the square of its crossings, so long lines go in pieces.
const PIECE: usize = 64;

pub fn png(scene: &Scene, dpi: u32) -> Result<Vec<u8>, String> {
    let scale = f64::from(dpi) / 96.0;
    let (width, height) = ((scene.width * scale).round(), (scene.height * scale).round());
    let pixmap = (width * height <= MOST_PIXELS).then(|| Pixmap::new(width as u32, height as u32)).flatten();
    let mut pixmap = pixmap.ok_or(format!("it would be {width} by {height} pixels; change its size or resolution"))?;
    pixmap.fill(Color::WHITE);
    for shape in &scene.shapes {
        paint_shape(&mut pixmap, shape, scale);
    }
    encode(&pixmap, dpi).map_err(|error| error.to_string())
}

fn paint_shape(pixmap: &mut Pixmap, shape: &Shape, scale: f64) {
    let page = Transform::from_scale(scale as f32, scale as f32);
    let mut fill = |path: Option<Path>, paint: &Paint, transform| {
        if let Some(path) = path {
            pixmap.fill_path(&path, paint, FillRule::Winding, transform, None);
        }
    };
    match shape {
        Shape::Polygon(points, pen) => fill(polyline(points), &paint(pen), page),
        Shape::Dots(points, pen) => {
            for &[x, y] in points {
                fill(PathBuilder::from_circle(x as f32, y as f32, pen.width as f32), &paint(pen), page);
            }
        }
        Shape::Text { text, start: [x, y], size, reads } => {
            let size = font::scale(*size) as f32;
            let line =
                page.pre_translate(*x as f32, *y as f32).pre_rotate(if *reads == Reads::Upwards { -90.0 } else { 0.0 });
            for (glyph, offset) in font::glyphs(text) {
                let place = line.pre_scale(size, -size).pre_translate(offset as f32, 0.0);
                fill(font::outline(glyph), &paint(&Pen::line(INK, 0.0)), place);
            }
        }
        Shape::Lines(lines, pen) => {
            let dash = StrokeDash::new(pen.dash.to_vec(), 0.0);
            let stroke = Stroke { width: pen.width as f32, line_join: LineJoin::Round, dash, ..Stroke::default() };
            // Opaque pieces overlap by a segment, which hides the joint.
            let reach = PIECE + if pen.opacity < 1.0 || !pen.dash.is_empty() { 1 } else { 2 };
            for line in lines {
                for path in (0..line.len())
                    .step_by(PIECE)
                    .flat_map(|start| polyline(&line[start..line.len().min(start + reach)]))
                {
                    pixmap.stroke_path(&path, &paint(pen), &stroke, page, None);
                }
            }
        }
        Shape::Cells { area, columns, colours } => paint_cells(pixmap, area, *columns, colours, scale),
    }
}

fn paint(pen: &Pen) -> Paint<'static> {
    let mut paint = Paint::default();
    let [red, green, blue] = pen.colour.0;
    paint.set_color_rgba8(red, green, blue, (pen.opacity * 255.0).round() as u8);
    paint
}

fn polyline(points: &[Point]) -> Option<Path> {
    let mut path = PathBuilder::new();
    let ([x, y], rest) = points.split_first()?;
    path.move_to(*x as f32, *y as f32);
    rest.iter().for_each(|[x, y]| path.line_to(*x as f32, *y as f32));
    path.finish()
}

fn paint_cells(pixmap: &mut Pixmap, area: &Rect, columns: usize, colours: &[Option<Colour>], scale: f64) {
    let [left, top, right, bottom] =
        [area.left, area.top, area.right, area.bottom].map(|edge| (edge * scale).round() as usize);
    let (rows, stride) = (colours.len() / columns, pixmap.width() as usize);
    let pixels = pixmap.data_mut().as_chunks_mut::<4>().0;
    for y in top..bottom {
        for x in left..right.min(stride) {
            let cell = (y - top) * rows / (bottom - top) * columns + (x - left) * columns / (right - left);
            if let (Some(colour), Some(pixel)) = (colours[cell], pixels.get_mut(y * stride + x)) {
                pixel[..3].copy_from_slice(&colour.0);
            }
        }
    }
}

fn encode(pixmap: &Pixmap, dpi: u32) -> Result<Vec<u8>, png::EncodingError> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, pixmap.width(), pixmap.height());
    let per_metre = (f64::from(dpi) / 0.0254).round() as u32;
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_pixel_dims(Some(png::PixelDimensions { xppu: per_metre, yppu: per_metre, unit: png::Unit::Meter }));
    // Flat colours compress best unfiltered.
    encoder.set_filter(png::Filter::NoFilter);
    let opaque: Vec<[u8; 3]> = pixmap.pixels().iter().map(|pixel| [pixel.red(), pixel.green(), pixel.blue()]).collect();
    let mut writer = encoder.write_header()?;
    writer.write_image_data(opaque.as_flattened())?;
    writer.finish()?;
    Ok(file)
}
