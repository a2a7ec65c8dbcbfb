//! Write-verify: pulse, read and decide, in a transient of the real cells and lines.
//!
//! A passive array is simulated whole, a row at a time, so that every cell feels every pulse. In a 1T1R array one cell
//! conducts at a time, since the other word lines are off and the other columns float. Each is simulated alone, with its
//! own lengths of line.

mod bench;
mod calibration;
mod passive;
mod ramp;

use super::super::trial::Draw;
use super::super::{Error, Scheme, refusal};
use super::curves::Curves;
use super::read::Law;
use super::{Crossbar, Matrix, Stop, check_positive};
use crate::units::round_to_digits;
use crate::wording::counted;
use bench::LoneCell;
use calibration::Calibration;
use ramp::Ramp;

#[derive(Clone, Debug)]
pub struct WriteVerify {
    /// How far a cell may end from its target, as a share of the range of conductance.
    pub tolerance: f64,
    /// For each cell.
    pub max_pulses: usize,
    /// The width and the highest amplitudes of the pulses. Those that are not given are found for the cell.
    pub pulse: Option<f64>,
    pub vset: Option<f64>,
    pub vreset: Option<f64>,
    /// The bias of a passive array's other lines: V/2 or V/3.
    pub scheme: Scheme,
    /// Of the spreads and the noise on the cell's card.
    pub seed: u64,
}

impl Default for WriteVerify {
    fn default() -> Self {
        Self { tolerance: 0.01, max_pulses: 100, pulse: None, vset: None, vreset: None, scheme: Scheme::Half, seed: 1 }
    }
}

#[derive(Clone, Debug)]
pub struct Programmed {
    /// What the cells hold at the end, after all disturb.
    pub conductance: Matrix,
    /// SET and RESET pulses, for each cell, row by row.
    pub pulses: Vec<u32>,
    /// Joules from all the drivers, and simulated seconds, with the verifying reads.
    pub energy: f64,
    pub duration: f64,
    /// The row and the column of each cell that ends outside the tolerance.
    pub missed: Vec<[usize; 2]>,
    /// As shares of the range of conductance.
    pub rms_error: f64,
    pub max_error: f64,
}

/// What programming some cells gave, in their order.
#[derive(Default)]
struct Outcome {
    conductance: Vec<f64>,
    pulses: Vec<u32>,
    energy: f64,
    duration: f64,
}

impl Crossbar {
    /// Writes `target` into the array, starting from what it holds. Afterwards it holds what was reached.
    pub fn program(&mut self, target: &Matrix, options: &WriteVerify, stop: Stop) -> Result<Programmed, Error> {
        self.check_reach("target", target)?;
        let WriteVerify { tolerance, pulse, vset, vreset, .. } = *options;
        for (name, value) in [("tolerance", Some(tolerance)), ("pulse", pulse), ("vset", vset), ("vreset", vreset)] {
            check_positive(name, value)?;
        }
        if tolerance >= 1.0 {
            return Err(refusal(format!("tolerance is {tolerance}"), "give a share of the range, such as 0.01"));
        }
        let curves = match self.law(self.read_voltage(), stop)? {
            Law::Curved(curves) => Some(curves),
            Law::Linear | Law::Abrupt => None,
        };
        let (wiring, workers) = (self.wiring(), self.workers(stop));
        let Some(model) = &self.model else {
            return Err(refusal("plain resistors cannot be programmed", "name a cell"));
        };
        let lone = LoneCell::new(&model.site, &self.options, wiring, curves.clone())?;
        let calibration = Calibration::find(model, &lone, &self.options, options, stop)?;
        let outcome = if model.site.read_gate().is_some() {
            let starts: Vec<f64> = self.conductance.values.iter().map(|&held| model.states.nearest(held).0).collect();
            let shared = lone.shared_draws(options.seed)?;
            let program = |(): &mut (), cell: usize| {
                let draw = Draw { seed: options.seed, run: cell as u64, shared: &shared };
                program_alone(&lone, &calibration, draw, [starts[cell], target.values[cell]], stop)
            };
            workers.map(starts.len(), || (), program)?.into_iter().fold(Outcome::default(), Outcome::joined)
        } else {
            self.program_rows(target, &calibration, curves.as_deref(), options, stop)?
        };
        Ok(self.accept(outcome, target, options))
    }

    fn accept(&mut self, outcome: Outcome, target: &Matrix, options: &WriteVerify) -> Programmed {
        let (Outcome { conductance, pulses, energy, duration }, [low, high]) = (outcome, self.conductance_range());
        let errors: Vec<f64> =
            conductance.iter().zip(&target.values).map(|(a, b)| (a - b).abs() / (high - low)).collect();
        let missed = (0..errors.len()).filter(|&cell| errors[cell] > options.tolerance);
        let missed: Vec<_> = missed.map(|cell| [cell / target.columns, cell % target.columns]).collect();
        let rms_error = (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt();
        let max_error = errors.iter().copied().fold(0.0, f64::max);
        if let Some([row, column]) = missed.first() {
            let remedy = match self.model.as_ref().and_then(|model| model.site.read_gate()) {
                Some(_) => "allow more pulses or a wider tolerance, or keep the targets away from the range's ends",
                None => "allow more pulses or a wider tolerance; against disturb, use V/3, a selector or a transistor",
            };
            let varies = self.model.as_ref().is_some_and(|model| model.gauge.varies());
            let noise = if varies { "; the card's noise may also exceed the tolerance" } else { "" };
            self.warn(format!(
                "{} of {} missed the target by up to {} % of the range, the first in row {row}, column {column}; {remedy}{noise}",
                missed.len(),
                counted(errors.len(), "cell"),
                round_to_digits(100.0 * max_error, 2)
            ));
        }
        (self.conductance.values, self.response) = (conductance, None);
        Programmed { conductance: self.conductance.clone(), pulses, energy, duration, missed, rms_error, max_error }
    }
}

impl Outcome {
    fn joined(mut self, other: Self) -> Self {
        self.conductance.extend(other.conductance);
        self.pulses.extend(other.pulses);
        Self { energy: self.energy + other.energy, duration: self.duration + other.duration, ..self }
    }
}

/// Programs the cell whose index is the draw's run.
fn program_alone(
    lone: &LoneCell,
    calibration: &Calibration,
    draw: Draw,
    [state, target]: [f64; 2],
    stop: Stop,
) -> Result<Outcome, Error> {
    let (mut cell, mut ramp) = (lone.start(state, draw.run as usize, Some(draw), stop)?, Ramp::new(target));
    let mut conductance = cell.verify()?;
    while let Some((direction, level)) = ramp.next(conductance, calibration) {
        cell.write(calibration.drive.pulse(direction, level))?;
        conductance = cell.verify()?;
    }
    let (energy, duration) = cell.bench.totals();
    Ok(Outcome { conductance: vec![conductance], pulses: vec![ramp.pulses], energy, duration })
}

/// The conductance at the read voltage of a site that passes `current` at another bias.
fn conductance_of(curves: Option<&Curves>, current: f64, volts: f64, column_volts: f64) -> f64 {
    let chord = (current / volts).max(0.0);
    let Some(curves) = curves.filter(|_| chord.is_normal()) else { return if chord.is_finite() { chord } else { 0.0 } };
    let (mut low, mut high) = (chord * 1e-3, chord * 1e6);
    for _ in 0..32 {
        let middle = (low * high).sqrt();
        let passed = middle * curves.current(curves.position(middle), volts, column_volts)[0];
        *(if passed.abs() < current.abs() { &mut low } else { &mut high }) = middle;
    }
    high
}
