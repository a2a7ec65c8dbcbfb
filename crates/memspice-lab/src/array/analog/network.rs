//! The array as a linear network, solved for one set of sources in double precision.
//!
//! The rows are eliminated exactly. That leaves a symmetric system in the columns' voltages, which conjugate gradients
//! solve, preconditioned by the columns' own ladders and by [`Modes`].

use super::super::Error;
use super::Stop;
use super::lines::{Lines, Wiring};
use super::matrix::dot;
use super::modes::Modes;

const MOST_ITERATIONS: usize = 20_000;

/// What drives the rows, or the columns. An absent part is 0.
#[derive(Clone, Copy, Default)]
pub(super) struct Sources<'a> {
    /// The voltage of each line's driver.
    pub drive: Option<&'a [f64]>,
    /// A current into each node.
    pub fed: Option<&'a [f64]>,
}

pub(super) struct Network {
    lines: Lines,
    modes: Option<Modes>,
    /// Each cell's conductance. Call [`Self::factorise`] after a change.
    pub siemens: Vec<f64>,
    /// The solution. The next solve starts from the columns' voltages.
    pub row_volts: Vec<f64>,
    pub column_volts: Vec<f64>,
    scratch: [Vec<f64>; 5],
}

/// The current into a line's nodes if they were at 0 V, with the crossing lines at `volts`.
fn feed(into: &mut [f64], siemens: &[f64], volts: &[f64], fed: Option<&[f64]>) {
    into.iter_mut().zip(siemens.iter().zip(volts)).for_each(|(into, (siemens, volts))| *into = siemens * volts);
    fed.iter().for_each(|fed| add_scaled(into, 1.0, fed));
}

fn add_scaled(sum: &mut [f64], factor: f64, term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}

impl Network {
    pub fn new(wiring: Wiring) -> Self {
        let zeros = || vec![0.0; wiring.cells()];
        let (siemens, row_volts, column_volts) = (zeros(), zeros(), zeros());
        let scratch = std::array::from_fn(|_| zeros());
        Self { lines: Lines::new(wiring), modes: None, siemens, row_volts, column_volts, scratch }
    }

    pub fn wiring(&self) -> Wiring {
        self.lines.wiring
    }

    pub fn factorise(&mut self) {
        self.lines.factorise(&self.siemens);
        self.modes = Modes::new(self.wiring(), self.siemens.iter().sum::<f64>() / self.siemens.len() as f64);
    }

    /// From the row to the column.
    pub fn cell_volts(&self) -> impl Iterator<Item = f64> {
        self.row_volts.iter().zip(&self.column_volts).map(|(row, column)| row - column)
    }

    /// `tolerance` bounds the error's energy norm, as a share of the solution's.
    pub fn solve(&mut self, rows: Sources, columns: Sources, tolerance: f64, stop: Stop) -> Result<(), Error> {
        let Self { lines, modes, siemens, row_volts, column_volts, scratch } = self;
        let [residual, direction, own_load, first, second] = scratch;
        feed(row_volts, siemens, column_volts, rows.fed);
        lines.solve_rows(row_volts, rows.drive);
        feed(first, siemens, row_volts, columns.fed);
        column_volts.copy_from_slice(first);
        lines.solve_columns(column_volts, columns.drive);
        feed(row_volts, siemens, column_volts, None);
        let energy = dot(first, column_volts).abs().max(dot(row_volts, column_volts));
        rows.fed.iter().for_each(|fed| add_scaled(row_volts, 1.0, fed));
        lines.solve_rows(row_volts, rows.drive);
        feed(residual, siemens, row_volts, columns.fed);
        add_scaled(residual, -1.0, first);

        // `own_load` is the current that `direction` draws with the rows at 0 V. Keeping it by the same recurrence
        // spares multiplying by the wires' conductance, which may be infinite.
        let mut previous = f64::INFINITY;
        for vector in [&mut *direction, &mut *own_load] {
            vector.fill(0.0);
        }
        for _ in 0..MOST_ITERATIONS {
            first.copy_from_slice(residual);
            lines.solve_columns(first, None);
            if let Some(modes) = modes {
                modes.respond(residual, second);
                add_scaled(first, 1.0, second);
            }
            let error = dot(residual, first);
            if !(error + energy).is_finite() {
                break;
            }
            if error <= tolerance * tolerance * energy {
                feed(column_volts, siemens, row_volts, columns.fed);
                lines.solve_columns(column_volts, columns.drive);
                return Ok(());
            }
            if stop() {
                return Err(Error::Cancelled);
            }
            let kept = error / std::mem::replace(&mut previous, error);
            direction.iter_mut().zip(&*first).for_each(|(old, new)| *old = new + kept * *old);
            own_load.iter_mut().zip(&*residual).for_each(|(old, new)| *old = new + kept * *old);
            if modes.is_some() {
                add_own_load(own_load, lines.wiring, siemens, second);
            }
            feed(first, siemens, direction, None);
            lines.solve_rows(first, None);
            for ((load, own), (siemens, row)) in second.iter_mut().zip(&*own_load).zip(siemens.iter().zip(&*first)) {
                *load = own - siemens * row;
            }
            let step = error / dot(direction, second);
            add_scaled(row_volts, step, first);
            add_scaled(residual, -step, second);
        }
        Err(Error::Failed("the array's equations do not converge; check the sizes of its values".into()))
    }
}

/// Adds the current that the columns draw at `volts`, with the rows at 0 V. A column of no resistance has one voltage.
fn add_own_load(sum: &mut [f64], wiring: Wiring, siemens: &[f64], volts: &[f64]) {
    let (column, width) = (wiring.column, wiring.columns());
    sum.iter_mut().zip(siemens.iter().zip(volts)).for_each(|(sum, (siemens, volts))| *sum += siemens * volts);
    if column.segment == 0.0 {
        return add_scaled(sum, 1.0 / (column.driver * column.nodes as f64), volts);
    }
    add_scaled(&mut sum[..width], 1.0 / column.ohms_before(0), volts);
    let wire = 1.0 / column.segment;
    let drops = || volts[width..].iter().zip(volts).map(|(far, near)| wire * (far - near));
    sum[width..].iter_mut().zip(drops()).for_each(|(sum, current)| *sum += current);
    sum.iter_mut().zip(drops()).for_each(|(sum, current)| *sum -= current);
}
