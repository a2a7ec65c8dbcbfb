//! Batches of reads, each by the fastest method that holds for it.

use std::sync::Arc;

use super::super::Error;
use super::batch::{Batch, Purpose, VECTORS};
use super::curves::Curves;
use super::newton::{Circuit, Newton};
use super::workers::Workers;
use super::{Crossbar, Matrix, Stop};

/// The spans of the curves are the read voltage times powers of this.
const SPAN_STEP: f64 = 1.1;

/// The columns' currents for each vector, or `None` for one that these curves cannot answer.
type Answers = Vec<Option<Vec<f64>>>;

/// How the cells are known, for voltages up to some size.
pub(super) enum Law {
    Linear,
    Curved(Arc<Curves>),
    /// Only the engine can follow them.
    Abrupt,
}

impl Crossbar {
    /// The columns' currents, (vectors, columns), for the rows' voltages, (vectors, rows).
    pub fn read(&mut self, volts: &Matrix, stop: Stop) -> Result<Matrix, Error> {
        self.check_volts(volts)?;
        self.warn_of_disturb(volts)?;
        let (wiring, workers) = (self.wiring(), self.workers(stop));
        let is_worth_response = self.response.is_some() || volts.rows > wiring.rows().min(wiring.columns());
        if is_worth_response && self.is_linear(volts, stop)? {
            let conductance = &self.conductance;
            let response = self.response.take().map_or_else(|| response(wiring, conductance, workers), Ok)?;
            return multiply(volts, self.response.insert(response), workers);
        }
        self.read_with(&self.conductance.clone(), volts, stop)
    }

    /// The spans to try, in order. No cell can see more than the inputs' whole range, but few see more than their peak.
    pub(super) fn spans(volts: &Matrix) -> [f64; 2] {
        let [low, high] = volts.extremes();
        [(SPAN_STEP * high.max(-low)).min(high - low), high - low]
    }

    pub(super) fn is_linear(&mut self, volts: &Matrix, stop: Stop) -> Result<bool, Error> {
        let [first, whole] = Self::spans(volts);
        Ok(matches!(self.law(first, stop)?, Law::Linear) && matches!(self.law(whole, stop)?, Law::Linear))
    }

    pub(super) fn law(&mut self, span: f64, stop: Stop) -> Result<Law, Error> {
        let Some(model) = &mut self.model else { return Ok(Law::Linear) };
        let step = ((span / model.site.read_voltage).log(SPAN_STEP) - 1e-9).ceil().max(0.0) as i32;
        if !model.curves.contains_key(&step) {
            let span = model.site.read_voltage * SPAN_STEP.powi(step);
            model
                .curves
                .insert(step, Curves::measure(&model.site, &mut model.gauge, &model.states, span, stop)?.map(Arc::new));
        }
        Ok(match &model.curves[&step] {
            Some(curves) if curves.is_linear() => Law::Linear,
            Some(curves) => Law::Curved(Arc::clone(curves)),
            None => Law::Abrupt,
        })
    }

    /// The laws to try in turn, until there is none.
    pub(super) fn attempts(&mut self, volts: &Matrix, attempt: usize, stop: Stop) -> Result<Option<Law>, Error> {
        let spans = Self::spans(volts);
        if attempt > usize::from(spans[1] > spans[0]) {
            return Ok(None);
        }
        Ok(match self.law(spans[attempt], stop)? {
            // Linear cells are not watched for their span, so they must hold for the whole of it.
            Law::Linear => Some(self.law(spans[1], stop)?),
            law => Some(law),
        })
    }

    /// As [`Self::read`], with other conductances and no checks.
    pub(super) fn read_with(&mut self, conductance: &Matrix, volts: &Matrix, stop: Stop) -> Result<Matrix, Error> {
        let mut currents = Matrix::filled(volts.rows, conductance.columns, 0.0);
        let mut pending: Vec<usize> = (0..volts.rows).collect();
        for attempt in 0.. {
            if pending.is_empty() {
                break;
            }
            let inputs = Matrix::from_fn(pending.len(), volts.columns, |k, row| volts.at(pending[k], row));
            let circuit = Circuit { wiring: self.wiring(), conductance: &conductance.values, curves: None };
            let answers = match self.attempts(volts, attempt, stop)? {
                Some(Law::Linear) => solve(circuit, &inputs, Purpose::Read, self.workers(stop))?,
                Some(Law::Curved(curves)) => {
                    solve(Circuit { curves: Some(&curves), ..circuit }, &inputs, Purpose::Read, self.workers(stop))?
                }
                Some(Law::Abrupt) | None => self.simulate(conductance, &inputs, stop)?.into_iter().map(Some).collect(),
            };
            for (vector, answer) in std::mem::take(&mut pending).into_iter().zip(answers) {
                match answer {
                    Some(answer) => currents.values[vector * answer.len()..][..answer.len()].copy_from_slice(&answer),
                    None => pending.push(vector),
                }
            }
        }
        Ok(currents)
    }
}

fn solve(circuit: Circuit, volts: &Matrix, purpose: Purpose, workers: Workers) -> Result<Answers, Error> {
    let batch = Batch::new(circuit, volts, purpose);
    let jobs: Vec<&[f64]> = volts.values.chunks(volts.columns * if batch.is_some() { VECTORS } else { 1 }).collect();
    let job = |(scratch, newton): &mut (Vec<f32>, Option<_>), index: usize| -> Result<Answers, Error> {
        if let Some(currents) = batch.as_ref().and_then(|batch| batch.solve(jobs[index], None, scratch, workers.stop)) {
            return Ok(currents.chunks(circuit.wiring.columns()).map(|vector| Some(vector.to_vec())).collect());
        }
        let newton = newton.get_or_insert_with(|| Newton::new(circuit));
        jobs[index]
            .chunks(volts.columns)
            .map(|inputs| workers.check().and_then(|()| newton.read(inputs, workers.stop)))
            .collect()
    };
    Ok(workers.map(jobs.len(), Default::default, job)?.into_iter().flatten().collect())
}

/// The matrix by which an array of linear cells multiplies. By reciprocity, the fewer of its lines can be driven.
pub(super) fn response(wiring: super::Wiring, conductance: &Matrix, workers: Workers) -> Result<Matrix, Error> {
    if wiring.columns() < wiring.rows() {
        return Ok(response(wiring.transposed(), &conductance.transposed(), workers)?.transposed());
    }
    let circuit = Circuit { wiring, conductance: &conductance.values, curves: None };
    let answers = solve(circuit, &Matrix::diagonal(wiring.rows(), 1.0), Purpose::Response, workers)?;
    Ok(Matrix { values: answers.into_iter().flatten().flatten().collect(), ..*conductance })
}

fn multiply(volts: &Matrix, response: &Matrix, workers: Workers) -> Result<Matrix, Error> {
    let blocks: Vec<&[f64]> = volts.values.chunks(32 * volts.columns).collect();
    // A thread would take longer to start than a small product.
    let workers = Workers { threads: workers.threads.min(1 + ((volts.rows * response.values.len()) >> 22)), ..workers };
    let product = |(): &mut (), block: usize| {
        let mut sums = vec![0.0; blocks[block].len() / volts.columns * response.columns];
        super::matrix::add_product(&mut sums, blocks[block], &response.values, response.columns);
        Ok(sums)
    };
    let values = workers.map(blocks.len(), || (), product)?.concat();
    Ok(Matrix { rows: volts.rows, columns: response.columns, values })
}
