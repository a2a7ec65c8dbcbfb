//! Many input vectors at once, one in each lane of the vector registers, in single precision.
//!
//! The lines are factorised once, for a typical slope of each cell; what a cell's current differs from that is a
//! source. Rows and columns are then solved in turn, with over-relaxation.

use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};

use super::Stop;
use super::lines::{Ladder, Lines, Wiring};
use super::newton::Circuit;
use super::polynomial::{self, Form};

/// The vectors of one job, which fill two AVX2 registers.
pub(super) const VECTORS: usize = 16;
/// Beyond this coupling the sweeps grow many, and gather rounding errors.
const MOST_COUPLING: f64 = 0.98;
const ROUNDING: f64 = 1e-6;

/// An array, prepared for sweeps. Voltages are shares of `volts`, and conductances of `siemens`.
pub(super) struct Batch {
    wiring: Wiring,
    form: Form,
    volts: f64,
    siemens: f64,
    /// For each cell: its typical slope, the ratios of its row and its column, and its polynomial.
    constants: Vec<f32>,
    coupling: f64,
    tolerance: f64,
}

impl Batch {
    /// `None` if the array needs the general solver. No input may exceed `peak` in size. `tolerance` is a share of a
    /// vector's largest output.
    pub fn new(circuit: Circuit, peak: f64, tolerance: f64) -> Option<Self> {
        let Circuit { wiring, conductance, curves } = circuit;
        let siemens = conductance.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let (form, levels) = curves.map_or(Some((Form::Constant, Vec::new())), polynomial::fit)?;
        // The sweeps would diverge where a cell is twice as steep as its typical slope.
        let typical: Vec<f64> = (0..levels.len())
            .filter_map(|level| {
                let slope = |share: f64| curves.map(|curves| curves.current(level as f64, share * peak, 0.0)[1]);
                Some(slope(0.55)?.max(0.55 * slope(1.0)?.max(slope(-1.0)?)))
            })
            .collect();
        let stride = 3 + form.coefficients();
        let (mut constants, mut slopes) = (vec![0.0; stride * wiring.cells()], conductance.to_vec());
        if let Some(curves) = curves {
            for (constants, slope) in constants.chunks_mut(stride).zip(&mut slopes) {
                let cell = std::mem::take(slope);
                for (level, weight) in curves.blend(curves.position(cell)) {
                    *slope += cell * weight * typical[level];
                    let terms = constants[3..].iter_mut().zip(&levels[level]);
                    terms.for_each(|(sum, term)| *sum += (cell / siemens * weight * term) as f32);
                }
            }
        }
        let coupling = wiring.coupling(slopes.iter().sum::<f64>() / slopes.len() as f64);
        if coupling > MOST_COUPLING {
            return None;
        }
        let mut lines = Lines::new(wiring);
        lines.factorise(&slopes);
        for (cell, constants) in constants.chunks_mut(stride).enumerate() {
            let values = [slopes[cell] / siemens, lines.row_ratios[cell], lines.column_ratios[cell]];
            constants[..3].copy_from_slice(&values.map(|value| value as f32));
        }
        let (volts, tolerance) =
            (curves.map_or(peak, |curves| curves.span), tolerance.max(ROUNDING / (1.0 - coupling)));
        Some(Self { wiring, form, volts, siemens, constants, coupling, tolerance })
    }

    /// The columns' currents for up to [`VECTORS`] vectors. `None` if the sweeps do not settle, if a cell's voltage
    /// leaves its polynomial's span, or on a stop.
    pub fn read(&self, inputs: &[f64], scratch: &mut Vec<f32>, stop: Stop) -> Option<Vec<f64>> {
        Arch::new().dispatch(Job { batch: self, inputs, scratch, stop })
    }
}

struct Job<'a> {
    batch: &'a Batch,
    inputs: &'a [f64],
    scratch: &'a mut Vec<f32>,
    stop: Stop<'a>,
}

/// Two registers, so that one can be worked on while the other waits for its result.
type Lanes<S> = [<S as Simd>::f32s; 2];

impl WithSimd for Job<'_> {
    type Output = Option<Vec<f64>>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { batch, inputs, scratch, stop } = self;
        let (rows, columns, lanes) = (batch.wiring.rows(), batch.wiring.columns(), size_of::<Lanes<S>>() / 4);
        let length = lanes * (3 * rows * columns + 3 * columns + rows);
        scratch.resize(length + lanes, 0.0);
        let start = scratch.as_ptr().align_offset(size_of::<Lanes<S>>());
        let (vectors, _) = cast_slice_mut::<f32, S::f32s>(&mut scratch[start..start + length]).as_chunks_mut::<2>();
        let (row_volts, rest) = vectors.split_at_mut(rows * columns);
        let (column_volts, rest) = rest.split_at_mut(rows * columns);
        let (column_feeds, rest) = rest.split_at_mut(rows * columns);
        let (row_feeds, rest) = rest.split_at_mut(columns);
        let (carried, rest) = rest.split_at_mut(columns);
        let (outputs, drive) = rest.split_at_mut(columns);
        let mut sweeps =
            Sweeps { simd, batch, row_volts, column_volts, column_feeds, row_feeds, carried, outputs, drive };
        let mut currents = Vec::with_capacity(inputs.len() / rows * columns);
        for inputs in inputs.chunks(lanes * rows) {
            let drive: &mut [f32] = cast_slice_mut(sweeps.drive.as_flattened_mut());
            drive.fill(0.0);
            for (lane, vector) in inputs.chunks(rows).enumerate() {
                for (row, input) in vector.iter().enumerate() {
                    drive[row * lanes + lane] = (input / batch.volts) as f32;
                }
            }
            sweeps.settle(stop)?;
            let outputs: &[f32] = cast_slice(sweeps.outputs.as_flattened());
            for lane in 0..inputs.len() / rows {
                let own = outputs[lane..].iter().step_by(lanes);
                currents.extend(own.map(|&current| f64::from(current) * batch.volts * batch.siemens));
            }
        }
        Some(currents)
    }
}

struct Sweeps<'a, S: Simd> {
    simd: S,
    batch: &'a Batch,
    row_volts: &'a mut [Lanes<S>],
    column_volts: &'a mut [Lanes<S>],
    /// The Norton currents of what lies beyond each node, for all columns and for the row in hand.
    column_feeds: &'a mut [Lanes<S>],
    row_feeds: &'a mut [Lanes<S>],
    /// What each column hands from one row to the next.
    carried: &'a mut [Lanes<S>],
    outputs: &'a mut [Lanes<S>],
    drive: &'a mut [Lanes<S>],
}

impl<S: Simd> Sweeps<'_, S> {
    #[inline(always)]
    fn settle(&mut self, stop: Stop) -> Option<()> {
        let Batch { wiring, form, coupling, tolerance, .. } = *self.batch;
        let zero = [self.simd.splat_f32s(0.0); 2];
        for (row, drive) in self.row_volts.chunks_mut(wiring.columns()).zip(&*self.drive) {
            row.fill(*drive);
        }
        self.column_volts.fill(zero);
        self.outputs.fill(zero);
        // Young's optimum for two blocks, at which every error shrinks by `relaxation - 1` in a sweep.
        let relaxation = 2.0 / (1.0 + (1.0 - coupling).sqrt());
        let (expected, mut previous) = ((relaxation - 1.0).sqrt().max(0.1), f64::INFINITY);
        for sweep in 0..(30.0 / (1.0 - expected)) as usize {
            let weight = if sweep == 0 { 1.0 } else { relaxation as f32 };
            let reach = match form {
                Form::Constant => self.sweep_rows::<0, 3>(weight),
                Form::Short => self.sweep_rows::<{ Form::Short.terms() }, { 3 + Form::Short.coefficients() }>(weight),
                Form::Long => self.sweep_rows::<{ Form::Long.terms() }, { 3 + Form::Long.coefficients() }>(weight),
                Form::Gated => self.sweep_rows::<{ Form::Gated.terms() }, { 3 + Form::Gated.coefficients() }>(weight),
            };
            let change = self.take_outputs();
            if !change.is_finite() || stop() {
                return None;
            }
            let rate = expected.max(change / previous).min(0.99);
            if sweep > 0 && change * rate / (1.0 - rate) <= tolerance {
                return (reach <= 1.001).then_some(());
            }
            previous = change.max(f64::MIN_POSITIVE);
            self.sweep_columns(weight);
        }
        None
    }

    /// Solves each row, from the last to the first, and reduces the columns on the way. Returns the largest voltage on a
    /// nonlinear cell.
    #[inline(always)]
    fn sweep_rows<const TERMS: usize, const STRIDE: usize>(&mut self, weight: f32) -> f32 {
        let (simd, width) = (self.simd, self.batch.wiring.columns());
        let (weight, zero) = (simd.splat_f32s(weight), simd.splat_f32s(0.0));
        let (constants, _) = self.batch.constants.as_chunks::<STRIDE>();
        let (row_feeds, carried) = (&mut self.row_feeds[..width], &mut self.carried[..width]);
        let [first_ohms, other_ohms] = scaled_ohms(self.batch.wiring.row, self.batch.siemens);
        let mut reach = [zero; 2];
        carried.fill([zero; 2]);
        for row in (0..self.batch.wiring.rows()).rev() {
            let constants = &constants[row * width..][..width];
            let row_volts = &mut self.row_volts[row * width..][..width];
            let column_volts = &self.column_volts[row * width..][..width];
            let column_feeds = &mut self.column_feeds[row * width..][..width];
            let mut beyond = [zero; 2];
            for node in (0..width).rev() {
                let cell = &constants[node];
                let (slope, ratio) = (simd.splat_f32s(cell[0]), simd.splat_f32s(cell[1]));
                for half in 0..2 {
                    let (own, other) = (row_volts[node][half], column_volts[node][half]);
                    let fed = if TERMS == 0 {
                        simd.mul_f32s(slope, other)
                    } else {
                        let back = simd.sub_f32s(other, own);
                        let chord = chord::<S, TERMS, STRIDE>(simd, cell, simd.sub_f32s(own, other), other);
                        simd.mul_add_e_f32s(chord, back, simd.mul_f32s(slope, own))
                    };
                    beyond[half] = simd.mul_add_e_f32s(ratio, beyond[half], simd.mul_f32s(ratio, fed));
                }
                row_feeds[node] = beyond;
            }
            let (mut volts, mut ohms) = (self.drive[row], simd.splat_f32s(first_ohms));
            for node in 0..width {
                let cell = &constants[node];
                let (slope, ratio) = (simd.splat_f32s(cell[0]), simd.splat_f32s(cell[1]));
                let column_ratio = simd.splat_f32s(cell[2]);
                for half in 0..2 {
                    volts[half] = simd.mul_add_e_f32s(ratio, volts[half], simd.mul_f32s(ohms, row_feeds[node][half]));
                    let (old, other) = (row_volts[node][half], column_volts[node][half]);
                    let own = simd.mul_add_e_f32s(weight, simd.sub_f32s(volts[half], old), old);
                    row_volts[node][half] = own;
                    let fed = if TERMS == 0 {
                        simd.mul_add_e_f32s(slope, own, carried[node][half])
                    } else {
                        let across = simd.sub_f32s(own, other);
                        reach[half] = simd.max_f32s(reach[half], simd.abs_f32s(across));
                        let linear = simd.mul_add_e_f32s(slope, other, carried[node][half]);
                        simd.mul_add_e_f32s(chord::<S, TERMS, STRIDE>(simd, cell, across, other), across, linear)
                    };
                    carried[node][half] = simd.mul_f32s(column_ratio, fed);
                }
                column_feeds[node] = carried[node];
                ohms = simd.splat_f32s(other_ohms);
            }
        }
        simd.reduce_max_f32s(simd.max_f32s(reach[0], reach[1]))
    }

    /// The columns' voltages, from their drivers outwards.
    #[inline(always)]
    fn sweep_columns(&mut self, weight: f32) {
        let (simd, width, stride) = (self.simd, self.batch.wiring.columns(), 3 + self.batch.form.coefficients());
        let (weight, all_ohms) = (simd.splat_f32s(weight), scaled_ohms(self.batch.wiring.column, self.batch.siemens));
        let carried = &mut self.carried[..width];
        carried.fill([simd.splat_f32s(0.0); 2]);
        for row in 0..self.batch.wiring.rows() {
            let ohms = simd.splat_f32s(all_ohms[row.min(1)]);
            let constants = &self.batch.constants[row * width * stride..][..width * stride];
            let column_volts = &mut self.column_volts[row * width..][..width];
            let column_feeds = &self.column_feeds[row * width..][..width];
            for node in 0..width {
                let ratio = simd.splat_f32s(constants[node * stride + 2]);
                for half in 0..2 {
                    let rise = simd.mul_f32s(ohms, column_feeds[node][half]);
                    let (volts, old) =
                        (simd.mul_add_e_f32s(ratio, carried[node][half], rise), column_volts[node][half]);
                    carried[node][half] = volts;
                    column_volts[node][half] = simd.mul_add_e_f32s(weight, simd.sub_f32s(volts, old), old);
                }
            }
        }
    }

    /// Keeps the currents that reach the columns' drivers. Returns the most that they have changed, as a share of
    /// their vector's largest; NaN if any is not finite.
    #[inline(always)]
    fn take_outputs(&mut self) -> f64 {
        let simd = self.simd;
        let (mut worst, mut total) = (simd.splat_f32s(0.0), simd.splat_f32s(0.0));
        for half in 0..2 {
            let (mut change, mut largest) = (simd.splat_f32s(0.0), simd.splat_f32s(f32::MIN_POSITIVE));
            for (old, new) in self.outputs.iter_mut().zip(&*self.carried) {
                change = simd.max_f32s(change, simd.abs_f32s(simd.sub_f32s(new[half], old[half])));
                largest = simd.max_f32s(largest, simd.abs_f32s(new[half]));
                total = simd.add_f32s(total, new[half]);
                old[half] = new[half];
            }
            worst = simd.max_f32s(worst, simd.div_f32s(change, largest));
        }
        if simd.reduce_sum_f32s(total).is_finite() { simd.reduce_max_f32s(worst).into() } else { f64::NAN }
    }
}

/// Before a line's first node, and before the others.
fn scaled_ohms(line: Ladder, siemens: f64) -> [f32; 2] {
    [0, 1].map(|node| (line.ohms_before(node) * siemens) as f32)
}

/// A cell's I/V, by the polynomial that follows its three other constants.
#[inline(always)]
fn chord<S: Simd, const TERMS: usize, const STRIDE: usize>(
    simd: S,
    cell: &[f32; STRIDE],
    volts: S::f32s,
    column_volts: S::f32s,
) -> S::f32s {
    let own = horner(simd, &cell[3..3 + TERMS], volts);
    if STRIDE == 3 + TERMS {
        return own;
    }
    let slope = horner(simd, &cell[3 + TERMS..STRIDE - 1], volts);
    let secant = simd.mul_add_e_f32s(simd.splat_f32s(cell[STRIDE - 1]), column_volts, slope);
    simd.mul_add_e_f32s(secant, column_volts, own)
}

#[inline(always)]
fn horner<S: Simd>(simd: S, coefficients: &[f32], x: S::f32s) -> S::f32s {
    let mut sum = simd.splat_f32s(coefficients[coefficients.len() - 1]);
    for &coefficient in coefficients.iter().rev().skip(1) {
        sum = simd.mul_add_e_f32s(sum, x, simd.splat_f32s(coefficient));
    }
    sum
}

#[test]
fn the_portable_sweeps_agree_with_the_vector_ones() {
    let line = |nodes| Ladder { nodes, segment: 30.0, driver: 10.0 };
    let wiring = Wiring { row: line(7), column: line(9) };
    let conductance: Vec<f64> = (0..63).map(|cell| 1e-4 * f64::from(1 + cell % 11)).collect();
    let inputs: Vec<f64> = (0..9 * 5).map(|k| f64::from(k % 7) / 6.0).collect();
    let batch = Batch::new(Circuit { wiring, conductance: &conductance, curves: None }, 1.0, 1e-6).unwrap();
    let vector = batch.read(&inputs, &mut Vec::new(), &|| false).unwrap();
    let job = Job { batch: &batch, inputs: &inputs, scratch: &mut Vec::new(), stop: &|| false };
    let portable = job.with_simd(pulp::Scalar::new()).unwrap();
    assert_eq!(portable.len(), 5 * 7);
    assert!(vector.iter().zip(portable).all(|(a, b)| (a / b - 1.0).abs() < 1e-4));
}
