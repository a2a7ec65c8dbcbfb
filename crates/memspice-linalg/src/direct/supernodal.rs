//! faer's factorisations: LDLᵀ for large symmetric matrices, and LU with partial pivoting as the last resort.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::cholesky::{SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky};
use faer::sparse::linalg::solvers::{Lu, SymbolicLu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

use super::{System, column_scale};
use crate::Pattern;

/// Compressed rows, read as compressed columns.
fn transpose(pattern: &Pattern) -> SymbolicSparseColMatRef<'_, u32> {
    let size = pattern.size();
    SymbolicSparseColMatRef::new_checked(size, size, &pattern.row_starts, None, &pattern.columns)
}

pub(crate) fn is_symmetric(system: &System) -> bool {
    let System { pattern, values, .. } = system;
    (0..pattern.size()).all(|row| {
        pattern.entries(row).all(|(slot, column)| {
            let mirror = pattern.slot(column, row).map_or(0.0, |slot| values[slot]);
            (values[slot] - mirror).abs() <= 1e-12 * mirror.abs() && (row != column || mirror != 0.0)
        })
    })
}

pub(super) struct Ldlt {
    symbolic: SymbolicCholesky<u32>,
    factor: Vec<f64>,
    scratch: MemBuffer,
}

impl Ldlt {
    pub fn new(pattern: &Pattern) -> Option<Self> {
        let symbolic =
            factorize_symbolic_cholesky(transpose(pattern), Side::Upper, SymmetricOrdering::Amd, Default::default())
                .ok()?;
        let factoring = symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
        let scratch = MemBuffer::new(factoring.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)));
        Some(Self { factor: vec![0.0; symbolic.len_val()], symbolic, scratch })
    }

    /// Returns false at a zero pivot.
    pub fn solve(&mut self, system: &System, rhs: &mut [f64]) -> bool {
        let matrix = SparseColMatRef::new(transpose(system.pattern), system.values);
        let stack = MemStack::new(&mut self.scratch);
        let (exact, defaults) = (Default::default(), Default::default());
        let factored = self.symbolic.factorize_numeric_ldlt(
            &mut self.factor,
            matrix,
            Side::Upper,
            exact,
            Par::Seq,
            stack,
            defaults,
        );
        let Ok(factor) = factored else { return false };
        let column = MatMut::from_column_major_slice_mut(rhs, system.pattern.size(), 1);
        factor.solve_in_place_with_conj(Conj::No, column, Par::Seq, stack);
        true
    }
}

/// Orders and pivots afresh, always on the largest entry. Returns false if that finds no solution.
pub(super) fn solve_with_partial_pivoting(system: &System, rhs: &mut [f64]) -> bool {
    let System { pattern, values, weights } = system;
    let scales = pattern.columns.iter().map(|&column| column_scale(weights[column as usize]));
    let scaled: Vec<f64> = values.iter().zip(scales).map(|(value, scale)| value * scale).collect();
    let matrix = SparseColMatRef::new(transpose(pattern), &scaled);
    let Ok(symbolic) = SymbolicLu::try_new(matrix.symbolic()) else { return false };
    let Ok(factors) = Lu::try_new_with_symbolic(symbolic, matrix) else { return false };
    factors.solve_transpose_in_place(MatMut::from_column_major_slice_mut(rhs, pattern.size(), 1));
    rhs.iter_mut().zip(*weights).for_each(|(value, &weight)| *value *= column_scale(weight));
    rhs.iter().all(|value| value.is_finite())
}
