//! One finished panel, in the units of its data. Every format draws from this.

use crate::axis::Axis;
use crate::colour::Colour;

#[derive(Debug, Default)]
pub struct Chart {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
    pub legend: Vec<Entry>,
    pub notes: Vec<Note>,
    /// The scale of the colour ramp, if the chart uses it.
    pub colour_bar: Option<Axis>,
    /// A heat map's values, row after row from the lowest y, on axes of categories.
    pub cells: Vec<f64>,
    /// It may share its horizontal axis with the charts above and below.
    pub stacks: bool,
}

#[derive(Debug)]
pub struct Series {
    pub name: String,
    pub pen: Pen,
    /// The legend entries that stand for it.
    pub entries: Vec<usize>,
    pub points: Vec<[f64; 2]>,
}

/// A text centred on a point.
#[derive(Clone, Debug)]
pub struct Note {
    pub text: String,
    pub at: [f64; 2],
}

#[derive(Debug)]
pub struct Entry {
    pub label: String,
    pub pen: Pen,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pen {
    pub colour: Colour,
    pub opacity: f64,
    pub width: f64,
    /// Lengths on and off; empty for a solid line.
    pub dash: &'static [f32],
    pub mark: Mark,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Line,
    Dots,
    LineWithDots,
    /// The outline of a histogram.
    Area,
}

impl Pen {
    pub const fn line(colour: Colour, width: f64) -> Self {
        Self { colour, opacity: 1.0, width, dash: &[], mark: Mark::Line }
    }
}
