//! A dense table of numbers, and the checks on those that a caller hands in.

use super::super::{Error, refusal};

/// Stored row by row.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    pub rows: usize,
    pub columns: usize,
    pub values: Vec<f64>,
}

impl Matrix {
    pub fn filled(rows: usize, columns: usize, value: f64) -> Self {
        Self { rows, columns, values: vec![value; rows * columns] }
    }

    pub fn from_fn(rows: usize, columns: usize, mut value: impl FnMut(usize, usize) -> f64) -> Self {
        let mut values = Vec::with_capacity(rows * columns);
        for row in 0..rows {
            values.extend((0..columns).map(|column| value(row, column)));
        }
        Self { rows, columns, values }
    }

    pub(super) fn diagonal(size: usize, value: f64) -> Self {
        Self::from_fn(size, size, |row, column| if row == column { value } else { 0.0 })
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.columns..][..self.columns]
    }

    pub fn at(&self, row: usize, column: usize) -> f64 {
        self.values[row * self.columns + column]
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |row, column| self.at(column, row))
    }

    pub fn times(&self, right: &Self) -> Self {
        let mut product = Self::filled(self.rows, right.columns, 0.0);
        add_product(&mut product.values, &self.values, &right.values, right.columns);
        product
    }

    /// The lowest and the highest of the values and 0.
    pub(super) fn extremes(&self) -> [f64; 2] {
        let widen = |[low, high]: [f64; 2], &value: &f64| {
            [if value < low { value } else { low }, if value > high { value } else { high }]
        };
        self.values.iter().fold([0.0; 2], widen)
    }

    /// As `volts[3, 17]`.
    pub(super) fn entry_name(&self, name: &str, index: usize) -> String {
        format!("{name}[{}, {}]", index / self.columns, index % self.columns)
    }

    /// Refuses another shape, and values that are not finite. `layout` says what the two sizes stand for.
    pub(super) fn check(&self, name: &str, [rows, columns]: [usize; 2], layout: &str) -> Result<(), Error> {
        if [self.rows, self.columns] != [rows, columns] {
            let message = format!("{name} has the shape ({}, {}), not ({rows}, {columns})", self.rows, self.columns);
            return Err(refusal(message, format!("give it as {layout}")));
        }
        if Some(self.values.len()) != rows.checked_mul(columns) {
            let message = format!("{name} has {} values, for the shape ({rows}, {columns})", self.values.len());
            return Err(refusal(message, "give every row a value for each column"));
        }
        match self.values.iter().position(|value| !value.is_finite()) {
            Some(index) => Err(refusal(
                format!("{} is {}", self.entry_name(name, index), self.values[index]),
                "give finite numbers",
            )),
            None => Ok(()),
        }
    }
}

/// Adds `left` times `right` to `sum`. The last two have `columns` columns.
pub(super) fn add_product(sum: &mut [f64], left: &[f64], right: &[f64], columns: usize) {
    if right.is_empty() {
        return;
    }
    let inner = right.len() / columns;
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || {
            // Four rows of `right` at a time stay in the cache, and spare three of four stores.
            let mut blocks = right.chunks_exact(4 * columns);
            for (block, rows) in (&mut blocks).enumerate() {
                let [a, b, c, d] = [0, 1, 2, 3].map(|row| &rows[row * columns..][..columns]);
                for (sum, left) in sum.chunks_exact_mut(columns).zip(left.chunks_exact(inner)) {
                    let [p, q, r, s] = [0, 1, 2, 3].map(|row| left[4 * block + row]);
                    for k in 0..columns {
                        sum[k] += (p * a[k] + q * b[k]) + (r * c[k] + s * d[k]);
                    }
                }
            }
            for (index, row) in (inner / 4 * 4..).zip(blocks.remainder().chunks_exact(columns)) {
                for (sum, left) in sum.chunks_exact_mut(columns).zip(left.chunks_exact(inner)) {
                    sum.iter_mut().zip(row).for_each(|(sum, value)| *sum += left[index] * value);
                }
            }
        },
    );
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Several sums, so that each addition need not wait for the one before.
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        (0..8).for_each(|k| sums[k] += a[k] * b[k]);
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}
