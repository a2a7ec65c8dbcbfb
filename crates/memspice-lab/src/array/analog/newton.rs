//! One input vector at a time, in double precision: Newton's method, and the adjoint at its solution.

use super::super::Error;
use super::Stop;
use super::curves::{Curves, Point};
use super::lines::Wiring;
use super::network::{Network, Sources};

/// Of the linear solves, and of the cells' currents as a share of their sum.
const TOLERANCE: f64 = 1e-7;
const MOST_ITERATIONS: usize = 100;
const MOST_HALVINGS: usize = 20;
/// A transistor's dependence on its column's voltage makes the Jacobian slightly unsymmetric. The adjoint takes that
/// part from its previous solution, at most so many times.
const MOST_CORRECTIONS: usize = 30;

/// An array to be solved.
#[derive(Clone, Copy)]
pub(super) struct Circuit<'a> {
    pub wiring: Wiring,
    pub conductance: &'a [f64],
    /// Absent for linear cells.
    pub curves: Option<&'a Curves>,
}

pub(super) struct Newton<'a> {
    circuit: Circuit<'a>,
    network: Network,
    /// Where each cell lies among the curves.
    positions: Vec<f64>,
    /// The last iterate: each cell's voltage, its column's, and the current that the wires bring it.
    volts: Vec<f64>,
    column_volts: Vec<f64>,
    supplied: Vec<f64>,
    /// The current sources of the cells' linearisations, as the rows and as the columns see them.
    offsets: [Vec<f64>; 2],
}

impl<'a> Newton<'a> {
    pub fn new(circuit: Circuit<'a>) -> Self {
        let mut network = Network::new(circuit.wiring);
        let positions: Vec<f64> = match circuit.curves {
            Some(curves) => circuit.conductance.iter().map(|&siemens| curves.position(siemens)).collect(),
            None => {
                network.siemens.copy_from_slice(circuit.conductance);
                network.factorise();
                Vec::new()
            }
        };
        let zeros = || vec![0.0; circuit.wiring.cells()];
        let (volts, column_volts, supplied, offsets) = (zeros(), zeros(), zeros(), [zeros(), zeros()]);
        Self { circuit, network, positions, volts, column_volts, supplied, offsets }
    }

    /// The columns' currents. `None` if the iteration fails, or leaves the voltages that the curves cover.
    pub fn read(&mut self, inputs: &[f64], stop: Stop) -> Result<Option<Vec<f64>>, Error> {
        self.network.column_volts.fill(0.0);
        if let Some(curves) = self.circuit.curves {
            let covered = |(&volts, &column): (&f64, &f64)| curves.covers(volts, column);
            if !(self.iterate(curves, inputs, stop)? && self.volts.iter().zip(&self.column_volts).all(covered)) {
                return Ok(None);
            }
        } else {
            self.network.solve(Sources { drive: Some(inputs), fed: None }, Sources::default(), TOLERANCE, stop)?;
            for (cell, volts) in self.network.cell_volts().enumerate() {
                (self.volts[cell], self.supplied[cell]) = (volts, volts * self.circuit.conductance[cell]);
            }
        }
        let mut currents = vec![0.0; self.circuit.wiring.columns()];
        for row in self.supplied.chunks(currents.len()) {
            currents.iter_mut().zip(row).for_each(|(sum, current)| *sum += current);
        }
        Ok(Some(currents))
    }

    /// Linearises the cells at the iterate. Returns by what share their currents differ from what the wires supply,
    /// and the slope of the circuit's co-content along `step`.
    fn linearise(&mut self, curves: &Curves, step: &[[f64; 3]]) -> (f64, f64) {
        let (mut mismatch, mut total, mut slope) = (0.0, f64::MIN_POSITIVE, 0.0);
        for (cell, &siemens) in self.circuit.conductance.iter().enumerate() {
            let [current, by_volts] =
                curves.current(self.positions[cell], self.volts[cell], self.column_volts[cell]).map(|x| x * siemens);
            let offset = current - by_volts * self.volts[cell];
            (self.network.siemens[cell], self.offsets[0][cell], self.offsets[1][cell]) = (by_volts, -offset, offset);
            mismatch += (current - self.supplied[cell]).abs();
            total += current.abs();
            slope += step.get(cell).map_or(0.0, |step| step[0] * (current - self.supplied[cell]));
        }
        (mismatch / total, slope)
    }

    fn iterate(&mut self, curves: &Curves, inputs: &[f64], stop: Stop) -> Result<bool, Error> {
        let width = self.circuit.wiring.columns();
        self.volts.chunks_mut(width).zip(inputs).for_each(|(row, &input)| row.fill(input));
        self.column_volts.fill(0.0);
        self.supplied.fill(0.0);
        let (mut mismatch, _) = self.linearise(curves, &[]);
        let mut step = vec![[0.0; 3]; self.volts.len()];
        for _ in 0..MOST_ITERATIONS {
            // Early solves need not be exact, but the last must be.
            let tolerance = (1e-3 * mismatch).clamp(TOLERANCE, 1e-4);
            let [rows, columns] = [0, 1].map(|side| Sources { drive: None, fed: Some(&self.offsets[side]) });
            self.network.factorise();
            self.network.solve(Sources { drive: Some(inputs), ..rows }, columns, tolerance, stop)?;
            let mut descent = 0.0;
            for (cell, volts) in self.network.cell_volts().enumerate() {
                let current = |volts: f64| self.network.siemens[cell] * volts + self.offsets[1][cell];
                let column_step = self.network.column_volts[cell] - self.column_volts[cell];
                step[cell] = [volts - self.volts[cell], column_step, current(volts) - self.supplied[cell]];
                descent += step[cell][0] * (self.supplied[cell] - current(self.volts[cell]));
            }
            // Where a curve bends both ways, as a selector's does, full steps could cycle. Halve a step that goes far
            // past the least co-content on its way.
            let (mut share, is_close) = (1.0_f64, mismatch < 1e-3);
            for _ in 0..MOST_HALVINGS {
                for (cell, [volts, column, supplied]) in step.iter().enumerate() {
                    self.volts[cell] += share * volts;
                    self.column_volts[cell] += share * column;
                    self.supplied[cell] += share * supplied;
                }
                let slope;
                (mismatch, slope) = self.linearise(curves, &step);
                if is_close || slope <= 0.5 * descent.abs() {
                    break;
                }
                share = -share.abs() / 2.0;
            }
            if mismatch <= TOLERANCE && tolerance <= 10.0 * TOLERANCE {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// After a read, the gradient of the columns' currents, summed with `weights`. It adds the part by conductance
    /// to `by_conductance`, and returns the part by input.
    ///
    /// By reciprocity this takes one more solve of the linearised array, with the columns driven at `weights`.
    pub fn adjoint(&mut self, weights: &[f64], by_conductance: &mut [f64], stop: Stop) -> Result<Vec<f64>, Error> {
        let Self { circuit, network, volts, offsets: [fed, by_column], .. } = self;
        // From here on, `volts` holds each cell's derivative of current by conductance.
        if let Some(curves) = circuit.curves {
            network.factorise();
            for (cell, volts) in volts.iter_mut().enumerate() {
                let point = curves.point(self.positions[cell], *volts, self.column_volts[cell]);
                let Point { by_conductance, by_column_volts } = point;
                (*volts, by_column[cell]) = (by_conductance, by_column_volts * circuit.conductance[cell]);
            }
        }
        let is_gated = circuit.curves.is_some_and(Curves::depends_on_column);
        network.column_volts.chunks_mut(weights.len()).for_each(|row| row.copy_from_slice(weights));
        fed.fill(0.0);
        for _ in 0..if is_gated { MOST_CORRECTIONS } else { 1 } {
            network.solve(Sources::default(), Sources { drive: Some(weights), fed: Some(fed) }, TOLERANCE, stop)?;
            let (mut change, mut total) = (0.0, 0.0);
            for ((fed, by_column), volts) in fed.iter_mut().zip(&*by_column).zip(network.cell_volts()) {
                change += (by_column * volts + *fed).abs();
                *fed = -by_column * volts;
                total += fed.abs();
            }
            if change <= 1e-4 * total {
                break;
            }
        }
        let mut by_input = vec![0.0; circuit.wiring.rows()];
        for (cell, adjoint) in network.cell_volts().enumerate() {
            by_conductance[cell] -= adjoint * volts[cell];
            by_input[cell / weights.len()] -= adjoint * network.siemens[cell];
        }
        Ok(by_input)
    }
}
