//! A coarse correction for arrays whose cells conduct well beside their wires.
//!
//! Solving the lines in turn hardly reduces an error in which rows and columns rise together, smoothly. If all cells
//! were alike, those errors would be products of the lines' cosine modes, each with a known response. That uniform
//! array preconditions the real one, and makes the number of iterations nearly independent of size and resistance.

use std::f64::consts::PI;

use super::lines::{Ladder, Wiring};
use super::matrix::{Matrix, add_product};

/// A mode is corrected if the line resists it with less than this share of a cell's conductance.
const SOFT: f64 = 0.25;
const MOST_MODES: usize = 96;

/// The soft modes of a line: a row of unit length for each, and its eigenvalue in siemens.
fn soft_modes(line: Ladder, cell_siemens: f64) -> (Matrix, Vec<f64>) {
    let nodes = line.nodes as f64;
    let mode = |index: usize| {
        if line.segment == 0.0 {
            return (0.0, if index == 0 { 1.0 / (line.driver * nodes) } else { f64::INFINITY });
        }
        // A cosine that is flat at the open end; bisect for the angle that satisfies the driver's end too.
        let mismatch = |angle: f64| {
            line.segment * (angle * (nodes - 0.5)).cos()
                - 2.0 * line.ohms_before(0) * (angle * nodes).sin() * (angle / 2.0).sin()
        };
        let (mut low, mut high) = (index as f64 * PI / nodes, (index as f64 + 0.5) * PI / (nodes + 0.5));
        for _ in 0..30 {
            let middle = (low + high) / 2.0;
            *(if (mismatch(middle) > 0.0) == index.is_multiple_of(2) { &mut low } else { &mut high }) = middle;
        }
        (high, (2.0 * (high / 2.0).sin()).powi(2) / line.segment)
    };
    let soft = (0..line.nodes.min(MOST_MODES)).map(mode).take_while(|(_, siemens)| *siemens < SOFT * cell_siemens);
    let (angles, eigenvalues): (Vec<f64>, Vec<f64>) = soft.unzip();
    let mut shapes =
        Matrix::from_fn(angles.len(), line.nodes, |mode, node| (angles[mode] * (nodes - 0.5 - node as f64)).cos());
    for shape in shapes.values.chunks_mut(line.nodes) {
        let length = shape.iter().map(|value| value * value).sum::<f64>().sqrt();
        shape.iter_mut().for_each(|value| *value /= length);
    }
    (shapes, eigenvalues)
}

pub(super) struct Modes {
    /// The shapes along a row and along a column, each also transposed.
    along_row: [Matrix; 2],
    along_column: [Matrix; 2],
    /// For each pair of modes, the response that solving the columns alone leaves out.
    missing_ohms: Matrix,
}

impl Modes {
    /// `None` if no mode needs help.
    pub fn new(wiring: Wiring, cell: f64) -> Option<Self> {
        if wiring.coupling(cell) < 0.5 {
            return None;
        }
        let [(along_row, of_row), (along_column, of_column)] =
            [wiring.row, wiring.column].map(|line| soft_modes(line, cell));
        let missing_ohms = Matrix::from_fn(of_column.len(), of_row.len(), |j, i| {
            1.0 / (of_column[j] + cell * of_row[i] / (cell + of_row[i])) - 1.0 / (of_column[j] + cell)
        });
        let both = |shapes: Matrix| [shapes.clone(), shapes.transposed()];
        let modes = Self { along_row: both(along_row), along_column: both(along_column), missing_ohms };
        (!modes.missing_ohms.values.is_empty()).then_some(modes)
    }

    /// The columns' voltages that these residual currents cause through the soft modes.
    pub fn respond(&self, residual: &[f64], volts: &mut [f64]) {
        let columns = self.along_row[0].columns;
        let mut partial = Matrix::filled(self.missing_ohms.rows, columns, 0.0);
        add_product(&mut partial.values, &self.along_column[0].values, residual, columns);
        let mut amplitudes = partial.times(&self.along_row[1]);
        amplitudes.values.iter_mut().zip(&self.missing_ohms.values).for_each(|(value, ohms)| *value *= ohms);
        let partial = amplitudes.times(&self.along_row[0]);
        for (volts, shares) in volts.chunks_mut(columns).zip(self.along_column[1].values.chunks(partial.rows)) {
            volts.fill(0.0);
            add_product(volts, shares, &partial.values, columns);
        }
    }
}
