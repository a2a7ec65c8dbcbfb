//! Many input vectors at once, one in each lane of the vector registers, in single precision.
//!
//! The lines are factorised once, for a typical slope of each cell. What a cell's current differs from that is a source.

mod cells;
mod job;
mod sweeps;

use pulp::Arch;

use super::curves::Curves;
use super::gradient::Weights;
use super::lines::{Lines, Wiring};
use super::newton::Circuit;
use super::polynomial::{self, Form};
use super::{Matrix, Stop};
use job::Job;

/// The vectors of one job, which fill two AVX2 registers.
pub(super) const VECTORS: usize = 16;
/// Below so many cells times vectors, double precision takes next to no time.
const LEAST_WORK: usize = 1 << 15;
/// Beyond this coupling the sweeps grow many, and gather rounding errors.
const MOST_COUPLING: f64 = 0.98;
const ROUNDING: f64 = 1e-6;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Read,
    /// The reads of single rows, whose sums may cancel.
    Response,
    Gradient,
}

impl Purpose {
    /// As a share of a vector's largest output.
    fn tolerance(self) -> f64 {
        match self {
            Self::Read => 1e-4,
            Self::Response => 3e-6,
            Self::Gradient => 2e-5,
        }
    }
}

/// What the lines' factorisation holds for one cell.
#[derive(Clone, Copy)]
struct Factors {
    slope: f32,
    row_ratio: f32,
    column_ratio: f32,
}

/// An array, prepared for sweeps. Voltages are shares of `volts`, and conductances of `siemens`.
pub(super) struct Batch {
    wiring: Wiring,
    volts: f64,
    siemens: f64,
    factors: Vec<Factors>,
    /// The coefficients of each cell's I/V; for a gradient, also of its derivative by the cell's conductance.
    form: Form,
    chords: Vec<f32>,
    chords_by_conductance: Vec<f32>,
    coupling: f64,
    tolerance: f64,
}

/// Asks a job for its gradient too.
pub(super) struct Adjoint<'a> {
    /// By a vector's index within the job.
    pub weights: Weights<'a>,
    /// Each vector's part is appended to the first, and added to the second.
    pub by_volts: &'a mut Vec<f64>,
    pub by_conductance: &'a mut [f64],
}

impl Batch {
    /// `None` if these inputs are better left to the general solver.
    pub fn new(circuit: Circuit, inputs: &Matrix, purpose: Purpose) -> Option<Self> {
        let (Circuit { wiring, conductance, curves }, [low, high]) = (circuit, inputs.extremes());
        // The sweeps do not watch the columns' voltages, which lie between the inputs'.
        let is_covered = curves.is_none_or(|curves| curves.covers(0.0, low));
        if !(is_covered && inputs.rows > 1 && inputs.rows * wiring.cells() >= LEAST_WORK && high > low) {
            return None;
        }
        let (peak, siemens) = (high.max(-low), conductance.iter().copied().fold(f64::MIN_POSITIVE, f64::max));
        let (mut form, mut slopes) = (Form::Constant, conductance.to_vec());
        let (mut chords, mut chords_by_conductance) = (Vec::new(), Vec::new());
        if let Some(curves) = curves {
            let levels;
            (form, levels) = polynomial::fit(curves, purpose == Purpose::Gradient)?;
            let typical: Vec<f64> = (0..levels.len()).map(|level| typical_slope(curves, level as f64, peak)).collect();
            for (slope, &cell) in slopes.iter_mut().zip(conductance) {
                let blend = curves.blend(curves.position(cell));
                *slope = cell * blend.clone().map(|(level, [weight, _])| weight * typical[level]).sum::<f64>();
                let term =
                    |k: usize, part: usize| blend.clone().map(|(level, w)| w[part] * levels[level][k]).sum::<f64>();
                chords.extend((0..form.coefficients()).map(|k| (cell / siemens * term(k, 0)) as f32));
                if purpose == Purpose::Gradient {
                    chords_by_conductance.extend((0..form.coefficients()).map(|k| (term(k, 0) + term(k, 1)) as f32));
                }
            }
        }
        let coupling = wiring.coupling(slopes.iter().sum::<f64>() / slopes.len() as f64);
        if coupling > MOST_COUPLING {
            return None;
        }
        let mut lines = Lines::new(wiring);
        lines.factorise(&slopes);
        let factors = (0..wiring.cells()).map(|cell| Factors {
            slope: (slopes[cell] / siemens) as f32,
            row_ratio: lines.row_ratios[cell] as f32,
            column_ratio: lines.column_ratios[cell] as f32,
        });
        let (volts, factors) = (curves.map_or(peak, |curves| curves.span), factors.collect());
        let tolerance = purpose.tolerance().max(ROUNDING / (1.0 - coupling));
        Some(Self { wiring, volts, siemens, factors, form, chords, chords_by_conductance, coupling, tolerance })
    }

    /// The columns' currents for some of the inputs. `None` if the sweeps do not settle, if a cell's voltage leaves
    /// its polynomial's span, or on a stop.
    pub fn solve(
        &self,
        inputs: &[f64],
        adjoint: Option<Adjoint>,
        scratch: &mut Vec<f32>,
        stop: Stop,
    ) -> Option<Vec<f64>> {
        Arch::new().dispatch(Job { batch: self, inputs, adjoint, scratch, stop })
    }
}

/// The sweeps would diverge where a cell is twice as steep as the slope that they assume.
fn typical_slope(curves: &Curves, level: f64, peak: f64) -> f64 {
    let slope = |share: f64| curves.current(level, share * peak, 0.0)[1];
    slope(0.55).max(0.55 * slope(1.0).max(slope(-1.0)))
}

#[test]
fn the_portable_sweeps_agree_with_the_vector_ones() {
    let line = |nodes| super::lines::Ladder { nodes, segment: 10.0, driver: 10.0 };
    let wiring = Wiring { row: line(30), column: line(40) };
    let conductance: Vec<f64> = (0..1200).map(|cell| 1e-4 * f64::from(1 + cell % 11)).collect();
    let inputs = Matrix::from_fn(29, 40, |vector, row| ((vector + 3 * row) % 7) as f64);
    let batch =
        Batch::new(Circuit { wiring, conductance: &conductance, curves: None }, &inputs, Purpose::Response).unwrap();
    let vector = batch.solve(&inputs.values, None, &mut Vec::new(), &|| false).unwrap();
    let job = Job { batch: &batch, inputs: &inputs.values, adjoint: None, scratch: &mut Vec::new(), stop: &|| false };
    let portable = pulp::WithSimd::with_simd(job, pulp::Scalar::new()).unwrap();
    assert_eq!(portable.len(), 29 * 30);
    assert!(vector.iter().zip(portable).all(|(a, b)| (a / b - 1.0).abs() < 1e-4));
}
