//! Takes a few vectors into the lanes, through the sweeps and the adjoint, and out again.

use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::super::Stop;
use super::super::polynomial::Form;
use super::cells::{Lanes, Polynomials, Resistors, Slopes, evaluate};
use super::sweeps::{Sensed, Side, Sweeps};
use super::{Adjoint, Batch};

/// Left free after each of the twelve arrays. At multiples of 4 KiB apart, their loads would wait for each other's stores.
const STAGGER: usize = 11;

pub(super) struct Job<'a, 'b> {
    pub batch: &'a Batch,
    pub inputs: &'a [f64],
    pub adjoint: Option<Adjoint<'b>>,
    pub scratch: &'a mut Vec<f32>,
    pub stop: Stop<'a>,
}

impl WithSimd for Job<'_, '_> {
    type Output = Option<Vec<f64>>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { batch, inputs, mut adjoint, scratch, stop } = self;
        let (rows, columns, lanes) = (batch.wiring.rows(), batch.wiring.columns(), size_of::<Lanes<S>>() / 4);
        let (cells, kept) = (rows * columns, if adjoint.is_some() { rows * columns } else { 0 });
        let length = lanes * (3 * cells + 3 * kept + 3 * rows + 4 * columns + 12 * STAGGER);
        scratch.resize(length + lanes, 0.0);
        let start = scratch.as_ptr().align_offset(size_of::<Lanes<S>>());
        let (mut rest, _) = cast_slice_mut::<f32, S::f32s>(&mut scratch[start..start + length]).as_chunks_mut::<2>();
        let mut take =
            |count: usize| rest.split_off_mut(..count + STAGGER).map_or(&mut [][..], |part| &mut part[..count]);
        let mut sweeps = Sweeps {
            simd,
            batch,
            rows: Side { volts: take(cells), feeds: take(columns), drive: take(rows), currents: take(rows) },
            columns: Side { volts: take(cells), feeds: take(cells), drive: take(columns), currents: take(columns) },
            outputs: take(rows + columns),
            stop,
        };
        let mut linearised = [take(kept), take(kept), take(kept)];
        let mut currents = Vec::with_capacity(inputs.len() / rows * columns);
        for inputs in inputs.chunks(lanes * rows) {
            let (first, count) = (currents.len() / columns, inputs.len() / rows);
            load::<S>(sweeps.rows.drive, inputs, batch.volts);
            load::<S>(sweeps.columns.drive, &[], 1.0);
            read(&mut sweeps)?;
            unload::<S>(&sweeps.outputs[..columns], count, batch.volts * batch.siemens, &mut currents);
            if let Some(adjoint) = &mut adjoint {
                let vectors = currents.chunks(columns).enumerate().skip(first);
                let weights: Vec<f64> = vectors.flat_map(|(vector, read)| (adjoint.weights)(vector, read)).collect();
                differentiate(&mut sweeps, &mut linearised, &weights, adjoint)?;
            }
        }
        Some(currents)
    }
}

/// Puts one of `vectors` in each lane, as shares of `unit`. The other lanes get 0.
fn load<S: Simd>(lines: &mut [Lanes<S>], vectors: &[f64], unit: f64) {
    let (length, lanes) = (lines.len(), size_of::<Lanes<S>>() / 4);
    let values: &mut [f32] = cast_slice_mut(lines.as_flattened_mut());
    values.fill(0.0);
    for (lane, vector) in vectors.chunks(length).enumerate() {
        values[lane..].iter_mut().step_by(lanes).zip(vector).for_each(|(value, given)| *value = (given / unit) as f32);
    }
}

fn unload<S: Simd>(lines: &[Lanes<S>], count: usize, unit: f64, vectors: &mut Vec<f64>) {
    let values: &[f32] = cast_slice(lines.as_flattened());
    for lane in 0..count {
        vectors.extend(values[lane..].iter().step_by(size_of::<Lanes<S>>() / 4).map(|&value| f64::from(value) * unit));
    }
}

#[inline(always)]
fn read<S: Simd>(sweeps: &mut Sweeps<S>) -> Option<()> {
    const SHORT: usize = Form::Short.coefficients();
    const LONG: usize = Form::Long.coefficients();
    const GATED: usize = Form::Gated.coefficients();
    let chords = &sweeps.batch.chords;
    let reach = match sweeps.batch.form {
        Form::Constant => sweeps.settle(&Resistors, Sensed::Columns),
        Form::Short => sweeps.settle(&Polynomials(chords.as_chunks::<SHORT>().0), Sensed::Columns),
        Form::Long => sweeps.settle(&Polynomials(chords.as_chunks::<LONG>().0), Sensed::Columns),
        Form::Gated => sweeps.settle(&Polynomials(chords.as_chunks::<GATED>().0), Sensed::Columns),
    };
    (reach? <= 1.001).then_some(())
}

/// After a read, drives the columns of the linearised array at `weights`, as the adjoint in `newton` does.
#[inline(always)]
fn differentiate<S: Simd>(
    sweeps: &mut Sweeps<S>,
    [row_slopes, column_slopes, by_conductance]: &mut [&mut [Lanes<S>]; 3],
    weights: &[f64],
    adjoint: &mut Adjoint,
) -> Option<()> {
    let (simd, batch, count) = (sweeps.simd, sweeps.batch, sweeps.batch.form.coefficients());
    sweeps.sweep_columns(1.0);
    for cell in 0..batch.wiring.cells() {
        for half in 0..2 {
            let y = sweeps.columns.volts[cell][half];
            let x = simd.sub_f32s(sweeps.rows.volts[cell][half], y);
            by_conductance[cell][half] = x;
            if count > 0 {
                let [chord, by_x, by_y] = evaluate(simd, &batch.chords[cell * count..][..count], x, y);
                row_slopes[cell][half] = simd.mul_add_e_f32s(x, by_x, chord);
                column_slopes[cell][half] = simd.mul_add_e_f32s(x, simd.sub_f32s(by_x, by_y), chord);
                let [growth, ..] = evaluate(simd, &batch.chords_by_conductance[cell * count..][..count], x, y);
                by_conductance[cell][half] = simd.mul_f32s(x, growth);
            }
        }
    }
    let unit = weights.iter().fold(f64::MIN_POSITIVE, |most, weight| most.max(weight.abs()));
    load::<S>(sweeps.rows.drive, &[], 1.0);
    load::<S>(sweeps.columns.drive, weights, unit);
    match count {
        0 => sweeps.settle(&Resistors, Sensed::Rows)?,
        _ => sweeps.settle(&Slopes([&**row_slopes, &**column_slopes]), Sensed::Rows)?,
    };
    sweeps.sweep_columns(1.0);
    let vectors = weights.len() / batch.wiring.columns();
    unload::<S>(&sweeps.outputs[..batch.wiring.rows()], vectors, unit * batch.siemens, adjoint.by_volts);
    for (cell, total) in adjoint.by_conductance.iter_mut().enumerate() {
        let mut sum = simd.splat_f32s(0.0);
        for (half, &by_conductance) in by_conductance[cell].iter().enumerate() {
            let across = simd.sub_f32s(sweeps.columns.volts[cell][half], sweeps.rows.volts[cell][half]);
            sum = simd.mul_add_e_f32s(across, by_conductance, sum);
        }
        *total += f64::from(simd.reduce_sum_f32s(sum)) * unit * batch.volts;
    }
    Some(())
}
