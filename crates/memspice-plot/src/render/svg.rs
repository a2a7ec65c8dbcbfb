//! Writes a scene as SVG. Text is outlines, with the words in `aria-label`.

use std::collections::BTreeSet;

use tiny_skia::PathSegment;

use super::scene::{Point, Reads, Rect, Scene, Shape};
use super::{escaped, font};
use crate::chart::Pen;
use crate::colour::{Colour, INK};

pub fn document(scene: &Scene, title: &str) -> String {
    let mut glyphs = BTreeSet::new();
    let body: String = scene.shapes.iter().map(|shape| element(shape, &mut glyphs) + "\n").collect();
    let definitions: String = glyphs.into_iter().map(glyph).collect();
    let (width, height, title) = (scene.width.round(), scene.height.round(), escaped(title));
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" width=\"{width}\" \
         height=\"{height}\" viewBox=\"0 0 {width} {height}\" fill=\"{INK}\" stroke-linejoin=\"round\">\n\
         <title>{title}</title>\n<defs>\n{definitions}</defs>\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n{body}</svg>\n"
    )
}

fn element(shape: &Shape, glyphs: &mut BTreeSet<u16>) -> String {
    match shape {
        Shape::Lines(lines, pen) => {
            let path: String = lines.iter().map(|line| path(line)).collect();
            let lengths: Vec<String> = pen.dash.iter().map(f32::to_string).collect();
            let dash =
                if lengths.is_empty() { String::new() } else { format!(" stroke-dasharray=\"{}\"", lengths.join(" ")) };
            format!("<path {}{dash} d=\"{path}\"/>", stroke(pen))
        }
        Shape::Polygon(points, pen) => {
            format!("<path fill=\"{}\" fill-opacity=\"{}\" d=\"{}z\"/>", pen.colour, round(pen.opacity), path(points))
        }
        Shape::Dots(points, pen) => {
            let dot =
                |[x, y]: &Point| format!("<circle cx=\"{}\" cy=\"{}\" r=\"{}\"/>", round(*x), round(*y), pen.width);
            let dots: String = points.iter().map(dot).collect();
            format!("<g fill=\"{}\" fill-opacity=\"{}\">{dots}</g>", pen.colour, round(pen.opacity))
        }
        Shape::Cells { area, columns, colours } => cells(area, *columns, colours),
        Shape::Text { text, start: [x, y], size, reads } => {
            let letter = |(glyph, offset)| {
                glyphs.insert(glyph);
                format!("<use xlink:href=\"#g{glyph}\" x=\"{offset}\"/>")
            };
            let letters: String = font::glyphs(text).map(letter).collect();
            let scale = format!("{:.6}", font::scale(*size));
            let matrix = if *reads == Reads::Upwards {
                format!("0 -{scale} -{scale} 0")
            } else {
                format!("{scale} 0 0 -{scale}")
            };
            format!(
                "<g aria-label=\"{}\" transform=\"matrix({matrix} {} {})\">{letters}</g>",
                escaped(text),
                round(*x),
                round(*y)
            )
        }
    }
}

fn round(value: f64) -> f64 {
    (value * 100.0).round() / 100.0
}

fn stroke(pen: &Pen) -> String {
    let opacity = if pen.opacity < 1.0 { format!(" stroke-opacity=\"{}\"", round(pen.opacity)) } else { String::new() };
    format!("fill=\"none\" stroke=\"{}\" stroke-width=\"{}\"{opacity}", pen.colour, pen.width)
}

fn path(points: &[Point]) -> String {
    let pairs: Vec<String> = points.iter().map(|[x, y]| format!("{},{}", round(*x), round(*y))).collect();
    format!("M{}", pairs.join(" "))
}

/// One rectangle for each run of a colour, in a grid of unit cells.
fn cells(area: &Rect, columns: usize, colours: &[Option<Colour>]) -> String {
    let mut rectangles = String::new();
    for (y, row) in colours.chunks(columns).enumerate() {
        let mut x = 0;
        for run in row.chunk_by(|a, b| a == b) {
            if let Some(colour) = run[0] {
                rectangles += &format!("<path fill=\"{colour}\" d=\"M{x},{y}h{0}v1h-{0}z\"/>", run.len());
            }
            x += run.len();
        }
    }
    let (width, height) = (area.width() / columns as f64, area.height() / (colours.len() / columns) as f64);
    let matrix = format!("{width:.6} 0 0 {height:.6} {} {}", round(area.left), round(area.top));
    format!("<g shape-rendering=\"crispEdges\" transform=\"matrix({matrix})\">{rectangles}</g>")
}

fn glyph(glyph: u16) -> String {
    let segment = |segment| match segment {
        PathSegment::MoveTo(to) => format!("M{},{}", to.x, to.y),
        PathSegment::LineTo(to) => format!("L{},{}", to.x, to.y),
        PathSegment::QuadTo(by, to) => format!("Q{},{} {},{}", by.x, by.y, to.x, to.y),
        PathSegment::CubicTo(a, b, to) => format!("C{},{} {},{} {},{}", a.x, a.y, b.x, b.y, to.x, to.y),
        PathSegment::Close => "z".to_owned(),
    };
    let outline: String = font::outline(glyph).iter().flat_map(|outline| outline.segments()).map(segment).collect();
    format!("<path id=\"g{glyph}\" d=\"{outline}\"/>\n")
}
