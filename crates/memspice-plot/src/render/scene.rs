//! Shapes on a page, in units of 1/96 inch from its top left corner.

use crate::chart::Pen;
use crate::colour::Colour;

pub type Point = [f64; 2];

#[derive(Clone, Copy, Debug)]
pub struct Rect {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Rect {
    pub fn width(&self) -> f64 {
        self.right - self.left
    }

    pub fn height(&self) -> f64 {
        self.bottom - self.top
    }

    /// The point at these shares of the way to the right and upwards.
    pub fn at(&self, x: f64, y: f64) -> Point {
        [self.left + x * self.width(), self.bottom - y * self.height()]
    }

    pub fn outline(&self) -> Vec<Point> {
        [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)].map(|(x, y)| self.at(x, y)).to_vec()
    }
}

/// The direction of a text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reads {
    Across,
    Upwards,
}

#[derive(Debug)]
pub enum Shape {
    Lines(Vec<Vec<Point>>, Pen),
    /// Filled with the pen's colour and opacity.
    Polygon(Vec<Point>, Pen),
    /// Discs whose radius is the pen's width.
    Dots(Vec<Point>, Pen),
    /// Equal cells, row after row from the top; `None` is left blank.
    Cells {
        area: Rect,
        columns: usize,
        colours: Vec<Option<Colour>>,
    },
    /// `start` is the beginning of the baseline.
    Text {
        text: String,
        start: Point,
        size: f64,
        reads: Reads,
    },
}

#[derive(Debug)]
pub struct Scene {
    pub width: f64,
    pub height: f64,
    pub shapes: Vec<Shape>,
}
