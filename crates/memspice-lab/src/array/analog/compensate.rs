//! The conductances with which the real array gives a wanted product.
//!
//! The squared error of the currents is minimised within the cell's range, by L-BFGS on the adjoint's gradient. The
//! variables are scaled by how much of each cell's current reaches its column's driver.

use std::collections::VecDeque;

use super::super::{Error, refusal};
use super::matrix::dot;
use super::read::response;
use super::{Crossbar, Matrix, Stop};
use crate::units::round_to_digits;
use crate::wording::counted;

/// The search ends at this error, or once [`PATIENCE`] steps have together gained less than [`LEAST_GAIN`] of it.
const GOOD_ENOUGH: f64 = 2e-5;
const PATIENCE: usize = 5;
const LEAST_GAIN: f64 = 0.02;
const MOST_STEPS: usize = 200;
const REMEMBERED_STEPS: usize = 8;
const MOST_HALVINGS: usize = 12;
/// Rounds of the first guess, which scales each cell by the share that its own product lacks.
const RESCALINGS: usize = 30;
/// A resistor stays below this multiple of the largest target, since no conductance makes up for some wires.
const MOST_BOOST: f64 = 100.0;
const WARNED_ERROR: f64 = 0.01;

#[derive(Clone, Debug)]
pub struct Compensation {
    pub conductance: Matrix,
    /// The root mean square of the currents' error, as a share of the wanted currents': with the target itself in the
    /// cells, and with the result.
    pub error_before: f64,
    pub error_after: f64,
    /// The cells that end on a bound of their range.
    pub clipped: usize,
}

/// A trial of conductances, with half its squared relative error and the gradient of that.
struct Candidate {
    conductance: Matrix,
    loss: f64,
    gradient: Vec<f64>,
}

impl Candidate {
    fn error(&self) -> f64 {
        (2.0 * self.loss).sqrt()
    }
}

impl Crossbar {
    /// The conductances with which reads come nearest to the inputs times `target`. `volts` are typical inputs; without
    /// them, each row is driven alone at the read voltage, which for linear cells covers all inputs.
    pub fn compensate(&mut self, target: &Matrix, volts: Option<&Matrix>, stop: Stop) -> Result<Compensation, Error> {
        self.check_cells("target", target)?;
        if let Some(index) = target.values.iter().position(|&siemens| siemens < 0.0) {
            let message = format!("{} is {:e}", target.entry_name("target", index), target.values[index]);
            return Err(refusal(message, "no cell conducts negatively; map a signed weight on to a pair of columns"));
        }
        let units = Matrix::diagonal(if volts.is_some() { 0 } else { target.rows }, self.read_voltage());
        let volts = volts.unwrap_or(&units);
        self.check_volts(volts)?;
        let wanted = volts.times(target);
        let power = dot(&wanted.values, &wanted.values);
        if !power.is_normal() {
            return Err(refusal("volts times target gives no currents to aim at", "give some values other than 0"));
        }
        let [low, high] = self.conductance_range();
        let range = [low, if high.is_finite() { high } else { MOST_BOOST * target.extremes()[1] }];
        let weights = |vector: usize, currents: &[f64]| -> Vec<f64> {
            currents.iter().zip(wanted.row(vector)).map(|(current, wanted)| (current - wanted) / power).collect()
        };
        let (guess, scales) = self.rescale(target, range, stop)?;
        let mut evaluate = |mut conductance: Matrix| -> Result<Candidate, Error> {
            conductance.values.iter_mut().for_each(|siemens| *siemens = siemens.clamp(range[0], range[1]));
            let (currents, gradient) = self.gradient_with(&conductance, volts, &weights, stop)?;
            let squares: f64 = currents.values.iter().zip(&wanted.values).map(|(a, b)| (a - b).powi(2)).sum();
            Ok(Candidate { conductance, loss: squares / (2.0 * power), gradient: gradient.by_conductance.values })
        };
        let (plain, rescaled) = (evaluate(target.clone())?, evaluate(guess)?);
        let error_before = plain.error();
        let best = minimise(if rescaled.loss < plain.loss { rescaled } else { plain }, &scales, range, &mut evaluate)?;

        let clipped = best.conductance.values.iter().filter(|siemens| range.contains(siemens)).count();
        let error_after = best.error();
        if error_after > WARNED_ERROR {
            let cause = match clipped {
                0 => "the cells' curves bend, so lower the inputs".into(),
                _ => format!(
                    "the range of {} is used up, so keep the target further inside it, or use smaller arrays",
                    counted(clipped, "cell")
                ),
            };
            self.warn(format!(
                "compensation leaves an error of {} %: {cause}",
                round_to_digits(100.0 * error_after, 2)
            ));
        }
        Ok(Compensation { conductance: best.conductance, error_before, error_after, clipped })
    }

    /// A first guess that takes the cells as linear, and about the inverse of the loss's curvature for each cell.
    fn rescale(&self, target: &Matrix, [low, high]: [f64; 2], stop: Stop) -> Result<(Matrix, Vec<f64>), Error> {
        let clamped = target.values.iter().map(|siemens| siemens.clamp(low, high));
        let mut guess = Matrix { values: clamped.collect(), ..*target };
        let (mut best, mut least) = ((guess.clone(), vec![1.0; guess.values.len()]), f64::INFINITY);
        for _ in 0..RESCALINGS {
            let found = response(self.wiring(), &guess, self.workers(stop))?.values;
            let squares: f64 = found.iter().zip(&target.values).map(|(a, b)| (a - b).powi(2)).sum();
            if squares >= 0.9 * least {
                break;
            }
            let loss =
                |(own, found): (&f64, &f64)| if *found > 0.0 { (own / found).clamp(1.0, MOST_BOOST) } else { 1.0 };
            let losses = guess.values.iter().zip(&found).map(loss);
            (best, least) = ((guess.clone(), losses.map(|loss| loss * loss).collect()), squares);
            for ((own, found), target) in guess.values.iter_mut().zip(&found).zip(&target.values) {
                *own = if *found > 0.0 { (*own * target / found).clamp(low, high) } else { *own };
            }
        }
        Ok(best)
    }
}

/// Projected L-BFGS. Cells that the gradient presses against a bound stay out of each step.
fn minimise(
    mut best: Candidate,
    scales: &[f64],
    [low, high]: [f64; 2],
    evaluate: &mut dyn FnMut(Matrix) -> Result<Candidate, Error>,
) -> Result<Candidate, Error> {
    let difference = |a: &[f64], b: &[f64]| -> Vec<f64> { a.iter().zip(b).map(|(a, b)| a - b).collect() };
    let (mut history, mut errors) = (VecDeque::new(), vec![best.error()]);
    while errors.len() <= MOST_STEPS && best.error() > GOOD_ENOUGH {
        let is_held =
            |(&siemens, &slope): (&f64, &f64)| siemens <= low && slope > 0.0 || siemens >= high && slope < 0.0;
        let free: Vec<bool> = best.conductance.values.iter().zip(&best.gradient).map(|cell| !is_held(cell)).collect();
        let direction = descent(&best, scales, &free, &history);
        let (mut share, mut better) = (1.0, None);
        for _ in 0..MOST_HALVINGS {
            let values = best.conductance.values.iter().zip(&direction).map(|(now, step)| now - share * step).collect();
            better = Some(evaluate(Matrix { values, ..best.conductance })?).filter(|trial| trial.loss < best.loss);
            if better.is_some() {
                break;
            }
            share /= 4.0;
        }
        let Some(better) = better else { break };
        let step = difference(&better.conductance.values, &best.conductance.values);
        history.push_front([step, difference(&better.gradient, &best.gradient)]);
        history.truncate(REMEMBERED_STEPS);
        best = better;
        errors.push(best.error());
        if errors.iter().nth_back(PATIENCE).is_some_and(|earlier| best.error() > (1.0 - LEAST_GAIN) * earlier) {
            break;
        }
    }
    Ok(best)
}

/// The estimated inverse Hessian times the gradient, over the free cells. `history` has the latest step first, each with
/// the change of gradient that it caused.
fn descent(at: &Candidate, scales: &[f64], free: &[bool], history: &VecDeque<[Vec<f64>; 2]>) -> Vec<f64> {
    let masked =
        |values: &[f64]| -> Vec<f64> { values.iter().zip(free).map(|(v, &f)| if f { *v } else { 0.0 }).collect() };
    let scaled = |values: &[f64]| -> Vec<f64> { values.iter().zip(scales).map(|(v, scale)| v * scale).collect() };
    let add = |sum: &mut [f64], factor: f64, term: &[f64]| sum.iter_mut().zip(term).for_each(|(s, t)| *s += factor * t);
    let pairs = history.iter().map(|[step, change]| (masked(step), masked(change)));
    let pairs: Vec<_> = pairs.filter(|(step, change)| dot(step, change) > 0.0).collect();
    let (mut direction, mut shares) = (masked(&at.gradient), Vec::new());
    for (step, change) in &pairs {
        let share = dot(step, &direction) / dot(step, change);
        add(&mut direction, -share, change);
        shares.push(share);
    }
    // The first step is the one that would take a quadratic loss to 0.
    let size = match pairs.first() {
        Some((step, change)) => dot(step, change) / dot(change, &scaled(change)),
        None => 2.0 * at.loss / dot(&direction, &scaled(&direction)),
    };
    direction = scaled(&direction).iter().map(|value| if size.is_finite() { size * value } else { 0.0 }).collect();
    for ((step, change), share) in pairs.iter().zip(shares).rev() {
        let correction = share - dot(change, &direction) / dot(step, change);
        add(&mut direction, correction, step);
    }
    direction
}
