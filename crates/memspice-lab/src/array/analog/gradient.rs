//! The derivatives of a weighted sum of the currents that a batch of reads gives.

use super::super::{Error, refusal};
use super::batch::{Adjoint, Batch, Purpose, VECTORS};
use super::newton::{Circuit, Newton};
use super::read::{Law, response};
use super::workers::Workers;
use super::{Crossbar, Matrix, Stop};

/// The vectors are summed in at most so many groups, whatever the number of threads.
const GROUPS: usize = 16;

#[derive(Clone, Debug)]
pub struct Gradient {
    /// (vectors, rows)
    pub by_volts: Matrix,
    /// (rows, columns)
    pub by_conductance: Matrix,
}

impl Crossbar {
    /// The gradient of the sum of `weights` times [`Self::read`] of `volts`, by the adjoint of the circuit.
    pub fn gradient(&mut self, volts: &Matrix, weights: &Matrix, stop: Stop) -> Result<Gradient, Error> {
        self.check_volts(volts)?;
        weights.check("weights", [volts.rows, self.conductance.columns], "(vectors, columns)")?;
        self.warn_of_disturb(volts)?;
        let conductance = self.conductance.clone();
        if volts.rows > 2 * volts.columns && self.is_linear(volts, stop)? {
            // The sum is then linear in the array's response, so one vector for each row says all.
            let (wiring, workers) = (self.wiring(), self.workers(stop));
            let (units, weights_of_units) = (Matrix::diagonal(volts.columns, 1.0), volts.transposed().times(weights));
            let circuit = Circuit { wiring, conductance: &conductance.values, curves: None };
            let found = adjoints(circuit, &units, &|vector, _| weights_of_units.row(vector).to_vec(), workers)?;
            let by_volts = weights.times(&response(wiring, &conductance, workers)?.transposed());
            return found.map(|(_, gradient)| Gradient { by_volts, ..gradient }).ok_or_else(no_gradient);
        }
        Ok(self.gradient_with(&conductance, volts, &|vector, _| weights.row(vector).to_vec(), stop)?.1)
    }

    /// The currents and the gradient for other conductances, with no checks.
    pub(super) fn gradient_with(
        &mut self,
        conductance: &Matrix,
        volts: &Matrix,
        weights: Weights,
        stop: Stop,
    ) -> Result<(Matrix, Gradient), Error> {
        for attempt in 0.. {
            let curves = match self.attempts(volts, attempt, stop)? {
                Some(Law::Linear) => None,
                Some(Law::Curved(curves)) => Some(curves),
                Some(Law::Abrupt) | None => break,
            };
            let circuit =
                Circuit { wiring: self.wiring(), conductance: &conductance.values, curves: curves.as_deref() };
            if let Some(found) = adjoints(circuit, volts, weights, self.workers(stop))? {
                return Ok(found);
            }
        }
        Err(no_gradient())
    }
}

/// Gives a vector's weights, from its index and its currents.
pub(super) type Weights<'a> = &'a (dyn Fn(usize, &[f64]) -> Vec<f64> + Sync);

fn no_gradient() -> Error {
    refusal(
        "at these inputs the cells' current jumps, falls or leaks through a junction, so the read has no gradient",
        "lower the inputs, or use a selector that opens smoothly",
    )
}

/// The currents and the gradient. `None` if the curves do not hold for some vector.
fn adjoints(
    circuit: Circuit,
    volts: &Matrix,
    weights: Weights,
    workers: Workers,
) -> Result<Option<(Matrix, Gradient)>, Error> {
    let (rows, columns) = (circuit.wiring.rows(), circuit.wiring.columns());
    let batch = Batch::new(circuit, volts, Purpose::Gradient);
    let size = volts.rows.div_ceil(GROUPS).max(1).next_multiple_of(if batch.is_some() { VECTORS } else { 1 });
    let groups: Vec<&[f64]> = volts.values.chunks(size * rows).collect();
    let group = |(scratch, newton): &mut (Vec<f32>, Option<_>), group: usize| {
        let weights = |vector: usize, currents: &[f64]| weights(group * size + vector, currents);
        let (mut by_volts, mut by_conductance) = (Vec::new(), vec![0.0; rows * columns]);
        if let Some(batch) = &batch {
            let adjoint = Adjoint { weights: &weights, by_volts: &mut by_volts, by_conductance: &mut by_conductance };
            if let Some(currents) = batch.solve(groups[group], Some(adjoint), scratch, workers.stop) {
                return Ok(Some([currents, by_volts, by_conductance]));
            }
            by_volts.clear();
            by_conductance.fill(0.0);
        }
        let (newton, mut currents) = (newton.get_or_insert_with(|| Newton::new(circuit)), Vec::new());
        for (vector, inputs) in groups[group].chunks(rows).enumerate() {
            workers.check()?;
            let Some(read) = newton.read(inputs, workers.stop)? else { return Ok(None) };
            by_volts.extend(newton.adjoint(&weights(vector, &read), &mut by_conductance, workers.stop)?);
            currents.extend(read);
        }
        Ok(Some([currents, by_volts, by_conductance]))
    };
    let mut currents = Matrix { rows: volts.rows, columns, values: Vec::new() };
    let by_volts = Matrix { rows: volts.rows, columns: rows, values: Vec::new() };
    let mut gradient = Gradient { by_volts, by_conductance: Matrix::filled(rows, columns, 0.0) };
    for part in workers.map(groups.len(), Default::default, group)? {
        let Some([read, by_volts, by_conductance]) = part else { return Ok(None) };
        currents.values.extend(read);
        gradient.by_volts.values.extend(by_volts);
        gradient.by_conductance.values.iter_mut().zip(by_conductance).for_each(|(sum, part)| *sum += part);
    }
    Ok(Some((currents, gradient)))
}
