//! Sums the matrix and the residual of one Newton iteration.

use memspice_devices::kernel::{Pack, Step};
use memspice_devices::number::Real;
use rayon::prelude::*;

use super::assemble::entry;
use super::block::{Loaded, Refresh, has_overflowed};
use super::{STRIPE, System, fold};

/// A conductance that pulls the difference of two variables towards a value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tie {
    /// Places in the vectors.
    pub ends: [u32; 2],
    pub conductance: f64,
    pub target: f64,
}

impl System {
    #[inline(always)]
    pub(super) fn stamp<R: Real>(&mut self, zero: R, refresh: Refresh, step: &Step) -> Loaded {
        let mut loaded = Loaded::Exact;
        if self.parallel {
            loaded = self.stamp_on_all_threads(zero, refresh, step);
        } else {
            let values = self.values.as_flattened();
            let residual = &mut self.residual.as_flattened_mut()[..self.numbering.unknowns];
            self.linear.negated_product(0, values, residual);
            linear_matrix(zero, &mut self.matrix, &self.parts, step.gain);
            for block in &mut self.blocks {
                loaded = loaded.max(block.refresh(zero, refresh, step, values));
                block.to_residual.apply(block.arrays.out.as_flattened(), residual);
                block.to_matrix.apply(block.arrays.out.as_flattened(), self.matrix.as_flattened_mut());
            }
        }
        if !self.ties.is_empty() {
            self.stamp_ties();
        }
        if has_overflowed(zero, &self.matrix) || has_overflowed(zero, &self.residual) {
            Loaded::NotFinite
        } else {
            loaded
        }
    }

    #[inline(never)]
    fn stamp_on_all_threads<R: Real>(&mut self, zero: R, refresh: Refresh, step: &Step) -> Loaded {
        let values = self.values.as_flattened();
        let residual = &mut self.residual.as_flattened_mut()[..self.numbering.unknowns];
        let worst = (Loaded::Exact, Loaded::max);
        let loaded = fold(
            zero,
            true,
            &mut self.blocks,
            worst,
            #[inline(always)]
            |block| block.refresh(zero, refresh, step, values),
        );
        // Each target is summed in the same order as on one thread.
        let (blocks, linear, parts, matrix) = (&self.blocks, &self.linear, &self.parts, &mut self.matrix);
        rayon::join(
            || {
                let stripes = residual.par_chunks_mut(4 * STRIPE).enumerate();
                stripes.for_each(|(k, rows)| linear.negated_product(4 * STRIPE * k, values, rows));
                blocks.iter().for_each(|block| block.to_residual.apply(block.arrays.out.as_flattened(), residual));
            },
            || {
                let stripes = (matrix.par_chunks_mut(4 * STRIPE), parts.par_chunks(4 * STRIPE)).into_par_iter();
                stripes.for_each(|(matrix, parts)| {
                    zero.within(
                        #[inline(always)]
                        || linear_matrix(zero, matrix, parts, step.gain),
                    )
                });
                let matrix = matrix.as_flattened_mut();
                blocks.iter().for_each(|block| block.to_matrix.apply(block.arrays.out.as_flattened(), matrix));
            },
        );
        loaded
    }

    fn stamp_ties(&mut self) {
        let (values, unknowns) = (self.values.as_flattened(), self.numbering.unknowns as u32);
        for &Tie { ends, conductance, target } in &self.ties {
            let flow = conductance * (values[ends[0] as usize] - values[ends[1] as usize] - target);
            let signed = || ends.into_iter().zip([1.0, -1.0]).filter(|(place, _)| *place < unknowns);
            for (row, sign) in signed() {
                self.residual.as_flattened_mut()[row as usize] -= sign * flow;
                for (column, other) in signed() {
                    if let Some(k) = entry(self.solver.pattern(), row, column) {
                        self.matrix.as_flattened_mut()[k] += sign * other * conductance;
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn linear_matrix<R: Real>(zero: R, matrix: &mut [Pack], parts: &[[Pack; 2]], gain: f64) {
    for (entries, [conductance, capacitance]) in matrix.iter_mut().zip(parts) {
        *entries = zero.load(*capacitance).mul_add(zero.lit(gain), zero.load(*conductance)).pack();
    }
}
