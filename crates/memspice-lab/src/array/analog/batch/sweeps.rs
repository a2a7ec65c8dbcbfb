//! Solves rows and columns in turn, with over-relaxation, for one vector in each lane.

use pulp::Simd;

use super::super::Stop;
use super::super::lines::Ladder;
use super::Batch;
use super::cells::{Cells, Lanes};

/// The rows or the columns.
pub(super) struct Side<'a, S: Simd> {
    /// At each cell.
    pub volts: &'a mut [Lanes<S>],
    /// The Norton current of each node with all beyond it: for every column, but only for the row in hand.
    pub feeds: &'a mut [Lanes<S>],
    /// For each line: its driver's voltage, and the current into a driver at 0 V.
    pub drive: &'a mut [Lanes<S>],
    pub currents: &'a mut [Lanes<S>],
}

pub(super) struct Sweeps<'a, S: Simd> {
    pub simd: S,
    pub batch: &'a Batch,
    pub rows: Side<'a, S>,
    pub columns: Side<'a, S>,
    /// The sensed currents of the last sweep.
    pub outputs: &'a mut [Lanes<S>],
    pub stop: Stop<'a>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sensed {
    Rows,
    Columns,
}

impl<S: Simd> Sweeps<'_, S> {
    /// Sweeps until the currents into the `sensed` drivers, which must be at 0 V, have settled in `outputs`. Returns
    /// the largest voltage on a nonlinear cell.
    #[inline(always)]
    pub fn settle(&mut self, cells: &impl Cells<S>, sensed: Sensed) -> Option<f32> {
        let Batch { wiring, coupling, tolerance, .. } = *self.batch;
        for (row, drive) in self.rows.volts.chunks_mut(wiring.columns()).zip(&*self.rows.drive) {
            row.fill(*drive);
        }
        for row in self.columns.volts.chunks_mut(wiring.columns()) {
            row.copy_from_slice(self.columns.drive);
        }
        self.outputs.fill([self.simd.splat_f32s(0.0); 2]);
        // Young's optimum for two blocks, at which every error shrinks by `relaxation - 1` in a sweep.
        let relaxation = 2.0 / (1.0 + (1.0 - coupling).sqrt());
        let (expected, mut previous) = ((relaxation - 1.0).sqrt().max(0.1), f64::INFINITY);
        for sweep in 0..(30.0 / (1.0 - expected)) as usize {
            let weight = if sweep == 0 { 1.0 } else { relaxation as f32 };
            let reach = self.sweep_rows(cells, weight);
            let change = self.take_outputs(sensed);
            if !change.is_finite() || (self.stop)() {
                return None;
            }
            let rate = expected.max(change / previous).min(0.99);
            if sweep > 0 && change * rate / (1.0 - rate) <= tolerance {
                return Some(reach);
            }
            previous = change.max(f64::MIN_POSITIVE);
            self.sweep_columns(weight);
        }
        None
    }

    /// Solves each row, from the last to the first, and reduces the columns on the way.
    #[inline(always)]
    fn sweep_rows<C: Cells<S>>(&mut self, cells: &C, weight: f32) -> f32 {
        let (simd, width) = (self.simd, self.batch.wiring.columns());
        let (weight, zero) = (simd.splat_f32s(weight), simd.splat_f32s(0.0));
        let (row_feeds, carried) = (&mut self.rows.feeds[..width], &mut self.columns.currents[..width]);
        let [first_ohms, other_ohms] = scaled_ohms(self.batch.wiring.row, self.batch.siemens);
        let mut reach = [zero; 2];
        carried.fill([zero; 2]);
        for row in (0..self.batch.wiring.rows()).rev() {
            let first = row * width;
            let (factors, row_volts) = (&self.batch.factors[first..][..width], &mut self.rows.volts[first..][..width]);
            let column_volts = &self.columns.volts[first..][..width];
            let column_feeds = &mut self.columns.feeds[first..][..width];
            let mut beyond = [zero; 2];
            for node in (0..width).rev() {
                let (slope, ratio) = (simd.splat_f32s(factors[node].slope), simd.splat_f32s(factors[node].row_ratio));
                for half in 0..2 {
                    let (own, other) = (row_volts[node][half], column_volts[node][half]);
                    let fed = if C::ARE_FACTORISED {
                        simd.mul_f32s(slope, other)
                    } else {
                        let across = simd.sub_f32s(own, other);
                        let [chord, _] = cells.chords(simd, first + node, half, across, other);
                        simd.sub_f32s(simd.mul_f32s(slope, own), simd.mul_f32s(chord, across))
                    };
                    beyond[half] = simd.mul_add_e_f32s(ratio, beyond[half], simd.mul_f32s(ratio, fed));
                }
                row_feeds[node] = beyond;
            }
            self.rows.currents[row] = beyond;
            let (mut volts, mut ohms) = (self.rows.drive[row], simd.splat_f32s(first_ohms));
            for node in 0..width {
                let (slope, ratio) = (simd.splat_f32s(factors[node].slope), simd.splat_f32s(factors[node].row_ratio));
                let column_ratio = simd.splat_f32s(factors[node].column_ratio);
                for half in 0..2 {
                    volts[half] = simd.mul_add_e_f32s(ratio, volts[half], simd.mul_f32s(ohms, row_feeds[node][half]));
                    let (old, other) = (row_volts[node][half], column_volts[node][half]);
                    let own = simd.mul_add_e_f32s(weight, simd.sub_f32s(volts[half], old), old);
                    row_volts[node][half] = own;
                    let fed = if C::ARE_FACTORISED {
                        simd.mul_add_e_f32s(slope, own, carried[node][half])
                    } else {
                        let across = simd.sub_f32s(own, other);
                        reach[half] = simd.max_f32s(reach[half], simd.abs_f32s(across));
                        let [_, chord] = cells.chords(simd, first + node, half, across, other);
                        simd.mul_add_e_f32s(chord, across, simd.mul_add_e_f32s(slope, other, carried[node][half]))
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
    pub fn sweep_columns(&mut self, weight: f32) {
        let (simd, width) = (self.simd, self.batch.wiring.columns());
        let (weight, all_ohms) = (simd.splat_f32s(weight), scaled_ohms(self.batch.wiring.column, self.batch.siemens));
        // The rows' feeds are free between their sweeps.
        let carried = &mut self.rows.feeds[..width];
        carried.copy_from_slice(self.columns.drive);
        for row in 0..self.batch.wiring.rows() {
            let (ohms, factors) = (simd.splat_f32s(all_ohms[row.min(1)]), &self.batch.factors[row * width..][..width]);
            let column_volts = &mut self.columns.volts[row * width..][..width];
            let column_feeds = &self.columns.feeds[row * width..][..width];
            for node in 0..width {
                let ratio = simd.splat_f32s(factors[node].column_ratio);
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

    /// Keeps the sensed currents. Returns the most that they have changed, as a share of their vector's largest; NaN if
    /// any is not finite.
    #[inline(always)]
    fn take_outputs(&mut self, sensed: Sensed) -> f64 {
        let (simd, side) = (self.simd, if sensed == Sensed::Rows { &self.rows } else { &self.columns });
        let (mut worst, mut total) = (simd.splat_f32s(0.0), simd.splat_f32s(0.0));
        for half in 0..2 {
            let (mut change, mut largest) = (simd.splat_f32s(0.0), simd.splat_f32s(f32::MIN_POSITIVE));
            for (old, new) in self.outputs.iter_mut().zip(&*side.currents) {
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
