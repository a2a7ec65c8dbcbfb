//! Exact elimination of the unknowns inside cells.
//!
//! A cell's rows read `D·u + E·x = b`, where `x` are its ports. Condensing stores `D⁻¹E` and `D⁻¹b`. Each outside
//! row then folds its cells in by itself, so that no two threads write to one entry.

use super::lanes::{LANES, Singles, larger};
use super::parallel::{Part, Workers};
use super::partition::Partition;
use crate::direct::System;
use crate::pattern::NONE;

/// The most unknowns in a cell.
pub(super) const MAX_CELL: usize = 12;
/// Cells in a batch; a multiple of `LANES`.
const BATCH: usize = 1024;
/// The diagonal stays the pivot unless another entry of its row is this many times larger.
const DIAGONAL_PREFERENCE: f64 = 1e3;

/// Inverts the leading `size` rows and columns in place, by Gauss-Jordan with threshold pivoting within rows.
#[inline(always)]
fn invert<const N: usize>(matrix: &mut [[f64; N]; N], mut weights: [f64; N], size: usize) {
    let mut swaps = [0; N];
    for step in 0..size {
        let mut best = step;
        let mut margin = DIAGONAL_PREFERENCE;
        for column in step + 1..size {
            if matrix[step][column].abs() * weights[best] > margin * matrix[step][best].abs() * weights[column] {
                (best, margin) = (column, 1.0);
            }
        }
        swaps[step] = best;
        if best != step {
            matrix[..size].iter_mut().for_each(|row| row.swap(step, best));
            weights.swap(step, best);
        }
        let inverse = 1.0 / std::mem::replace(&mut matrix[step][step], 1.0);
        matrix[step][..size].iter_mut().for_each(|entry| *entry *= inverse);
        let pivot_row = matrix[step];
        for row in (0..size).filter(|&row| row != step) {
            let factor = std::mem::take(&mut matrix[row][step]);
            matrix[row][..size].iter_mut().zip(&pivot_row).for_each(|(entry, pivot)| *entry -= factor * pivot);
        }
    }
    for step in (0..size).rev() {
        if swaps[step] != step {
            matrix.swap(step, swaps[step]);
        }
    }
}

/// Whether the unknowns are determined once their ports are. The current of a voltage source is not.
pub(super) fn is_regular(system: &System, unknowns: &[u32]) -> bool {
    if let [unknown] = *unknowns {
        return system.values[system.pattern.diagonal(unknown as usize)].recip().is_finite();
    }
    let (mut matrix, mut weights) = ([[0.0; MAX_CELL]; MAX_CELL], [0.0; MAX_CELL]);
    for (index, &row) in unknowns.iter().enumerate() {
        weights[index] = system.weights[row as usize];
        for (entry, &column) in matrix[index].iter_mut().zip(unknowns) {
            *entry = system.pattern.slot(row as usize, column as usize).map_or(0.0, |slot| system.values[slot]);
        }
    }
    invert(&mut matrix, weights, unknowns.len());
    matrix[..unknowns.len()].iter().all(|row| row[..unknowns.len()].iter().all(|entry| entry.is_finite()))
}

#[inline(always)]
pub(super) fn value_or_zero(values: &[f64], index: u32) -> f64 {
    *values.get(index as usize).unwrap_or(&0.0)
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Shape {
    pub size: usize,
    pub ports: usize,
}

impl Shape {
    /// A condensed cell holds `D⁻¹b`, a column of `D⁻¹E` for each port, and the weight that it asks of each port.
    #[inline(always)]
    fn stored(self) -> usize {
        self.size * (1 + self.ports) + self.ports
    }

    /// Where, in a condensed cell, the weight of a port is.
    pub fn weight_offset(self, port: usize) -> usize {
        self.size * (1 + self.ports) + port
    }
}

/// Expands to `$body` with a constant `$shape` for each common shape, and `$n` an array length that holds its size.
macro_rules! for_shape {
    ($value:expr, |$shape:ident, $n:ident| $body:expr) => {
        for_shape!($value, $shape, $n, $body; (1, 2), (1, 3), (1, 4), (1, 6), (2, 2), (3, 2), (3, 3); 1, 2, 3, 4)
    };
    ($value:expr, $shape:ident, $n:ident, $body:expr; $(($size:literal, $ports:literal)),*; $($any:literal),*) => {
        match $value {
            $(Shape { size: $size, ports: $ports } => {
                const $n: usize = $size;
                let $shape = Shape { size: $size, ports: $ports };
                $body
            })*
            $(Shape { size: $any, ports } => {
                const $n: usize = $any;
                let $shape = Shape { size: $any, ports };
                $body
            })*
            $shape => {
                const $n: usize = MAX_CELL;
                $body
            }
        }
    };
}

/// Cells of one shape.
struct Batch {
    shape: Shape,
    count: usize,
    /// For each cell: its unknowns, the slots of `D` by rows, and the slots of `E` by columns.
    sources: Vec<u32>,
}

impl Part for Batch {
    fn extent(&self) -> usize {
        self.count * self.shape.stored()
    }
}

impl Batch {
    #[inline(always)]
    fn condense<const N: usize>(&self, shape: Shape, system: &System, rhs: &[f64], stored: &mut [f64]) {
        let Shape { size, ports } = shape;
        let cells = self.sources.chunks_exact(size * (1 + size + ports));
        for (sources, stored) in cells.zip(stored.chunks_exact_mut(shape.stored())) {
            let (mut inverse, mut weights, mut column) = ([[0.0; N]; N], [0.0; N], [0.0; N]);
            for row in 0..size {
                (weights[row], column[row]) = (system.weights[sources[row] as usize], rhs[sources[row] as usize]);
                for (entry, &slot) in inverse[row][..size].iter_mut().zip(&sources[size * (1 + row)..]) {
                    *entry = value_or_zero(system.values, slot);
                }
            }
            invert(&mut inverse, weights, size);
            let solve = |row: usize, column: &[f64; N]| (0..size).map(|k| inverse[row][k] * column[k]).sum::<f64>();
            (0..size).for_each(|row| stored[row] = solve(row, &column));
            for port in 0..ports {
                (0..size).for_each(|row| {
                    column[row] = value_or_zero(system.values, sources[size * (1 + size + port) + row])
                });
                let mut weight = 0.0;
                for row in 0..size {
                    let gain = solve(row, &column);
                    stored[size * (1 + port) + row] = gain;
                    weight += gain.abs() * weights[row];
                }
                stored[shape.weight_offset(port)] = weight;
            }
        }
    }
}

/// The cells of a [`Batch`], on their way back.
struct Recovery {
    shape: Shape,
    stored: std::ops::Range<usize>,
    /// For each cell: its unknowns, then the places of its ports.
    sources: Vec<u32>,
    vectors: usize,
}

impl Part for Recovery {
    fn extent(&self) -> usize {
        self.vectors
    }
}

impl Recovery {
    /// Returns the largest unknown, in tolerances.
    #[inline(always)]
    fn recover<const N: usize>(
        &self,
        shape: Shape,
        stored: &[f64],
        x: &[f32],
        weights: &[f64],
        out: &mut [f32],
    ) -> f32 {
        let Shape { size, ports } = shape;
        let mut peak = 0.0;
        let cells = self.sources.chunks_exact(size + ports).zip(stored.chunks_exact(shape.stored()));
        for ((sources, stored), out) in cells.zip(out.chunks_exact_mut(size)) {
            let mut inner = [0.0; N];
            inner[..size].copy_from_slice(&stored[..size]);
            for port in 0..ports {
                let outer = f64::from(x[sources[size + port] as usize]);
                (0..size).for_each(|row| inner[row] -= stored[size * (1 + port) + row] * outer);
            }
            for row in 0..size {
                out[row] = inner[row] as f32;
                peak = larger(peak, out[row] * weights[sources[row] as usize] as f32);
            }
        }
        peak
    }
}

pub(super) struct Cells {
    batches: Vec<Batch>,
    recoveries: Vec<Recovery>,
    /// The condensed cells.
    pub stored: Vec<f64>,
    /// Where each cell starts in `stored`.
    pub offsets: Vec<u32>,
}

impl Cells {
    /// Gives the cells' unknowns their `places`, from vector `*vectors` on. The ports must have theirs.
    pub fn new(system: &System, partition: &Partition, places: &mut [u32], vectors: &mut usize) -> Self {
        let Partition { cells, ports, .. } = partition;
        let shape = |cell: usize| Shape { size: cells.slots(cell).len(), ports: ports.slots(cell).len() };
        let slot = |row: u32, column: u32| system.pattern.slot_or_none(row, column);
        let mut order: Vec<usize> = (0..cells.size()).collect();
        order.sort_by_key(|&cell| shape(cell));
        let (mut batches, mut recoveries, mut offsets, mut length) = (Vec::new(), Vec::new(), vec![0; order.len()], 0);
        for members in order.chunk_by(|&a, &b| shape(a) == shape(b)).flat_map(|alike| alike.chunks(BATCH)) {
            let shape = shape(members[0]);
            let mut batch = Batch { shape, count: members.len(), sources: Vec::new() };
            let (stored, extent) = (length..length + batch.extent(), (members.len() * shape.size).div_ceil(LANES));
            let mut recovery = Recovery { shape, stored, sources: Vec::new(), vectors: extent };
            let mut next_place = (*vectors * LANES) as u32..;
            for &cell in members {
                let (unknowns, ports) = (cells.row(cell), ports.row(cell));
                batch.sources.extend(unknowns);
                batch.sources.extend(unknowns.iter().flat_map(|&row| unknowns.iter().map(move |&to| slot(row, to))));
                batch.sources.extend(ports.iter().flat_map(|&port| unknowns.iter().map(move |&row| slot(row, port))));
                recovery.sources.extend(unknowns);
                recovery.sources.extend(ports.iter().map(|&port| places[port as usize]));
                unknowns.iter().zip(&mut next_place).for_each(|(&unknown, place)| places[unknown as usize] = place);
                offsets[cell] = u32::try_from(length).expect("fewer than 2^32 condensed values");
                length += shape.stored();
            }
            *vectors += extent;
            batches.push(batch);
            recoveries.push(recovery);
        }
        Self { batches, recoveries, stored: vec![0.0; length], offsets }
    }

    pub fn condense(&mut self, workers: Workers, system: &System, rhs: &[f64]) {
        workers.each(&mut self.batches, &mut self.stored, &|batch, stored| {
            for_shape!(batch.shape, |shape, N| batch.condense::<N>(shape, system, rhs, stored));
        });
    }

    /// Finds the cells' unknowns from the ports in `x`. Returns the largest, in tolerances.
    pub fn recover(&mut self, workers: Workers, x: &[Singles], weights: &[f64], out: &mut [Singles]) -> f32 {
        let task = |recovery: &mut Recovery, out: &mut [Singles]| {
            let (stored, x, out) =
                (&self.stored[recovery.stored.clone()], Singles::flatten(x), Singles::flatten_mut(out));
            for_shape!(recovery.shape, |shape, N| recovery.recover::<N>(shape, stored, x, weights, out))
        };
        workers.reduce(&mut self.recoveries, out, &task, larger)
    }
}

/// What cells add to some outside rows, whose entries are in a buffer.
#[derive(Default)]
pub(super) struct Folds {
    /// Each shape, with the number of operands in its run.
    runs: Vec<(Shape, u32)>,
    /// For each row and cell: the cell's offset, and that of the weight it asks of the row; the row's slots in the
    /// cell's columns; and the targets of the weight, of the right-hand side and of each port.
    operands: Vec<u32>,
    /// How many runs are closed.
    closed: usize,
}

/// How far into its [`Folds`] a caller is.
#[derive(Default)]
pub(super) struct FoldCursor {
    run: usize,
    operand: usize,
}

impl Folds {
    pub fn push(&mut self, shape: Shape, offset: u32, own_port: Option<usize>, operands: impl Iterator<Item = u32>) {
        let start = self.operands.len();
        self.operands.extend([offset, own_port.map_or(NONE, |port| offset + shape.weight_offset(port) as u32)]);
        self.operands.extend(operands);
        let length = (self.operands.len() - start) as u32;
        match self.runs[self.closed..].last_mut() {
            Some((last, total)) if *last == shape => *total += length,
            _ => self.runs.push((shape, length)),
        }
    }

    /// Ends the folds of one buffer, and returns the count to pass to [`Self::apply`].
    pub fn close(&mut self) -> usize {
        self.runs.len() - std::mem::replace(&mut self.closed, self.runs.len())
    }

    pub fn operands(&self) -> usize {
        self.operands.len()
    }

    #[inline(never)]
    pub fn apply(&self, cursor: &mut FoldCursor, runs: usize, values: &[f64], stored: &[f64], buffer: &mut [f64]) {
        for &(shape, length) in &self.runs[cursor.run..][..runs] {
            let run = &self.operands[cursor.operand..][..length as usize];
            for_shape!(shape, |shape, N| fold::<N>(shape, run, values, stored, buffer));
            cursor.operand += length as usize;
        }
        cursor.run += runs;
    }
}

#[inline(always)]
fn fold<const N: usize>(shape: Shape, mut run: &[u32], values: &[f64], stored: &[f64], buffer: &mut [f64]) {
    let Shape { size, ports } = shape;
    while let Some((operands, rest)) = run.split_at_checked(4 + size + ports) {
        run = rest;
        let cell = &stored[operands[0] as usize..][..size * (1 + ports)];
        let mut entries = [0.0; N];
        (0..size).for_each(|inner| entries[inner] = value_or_zero(values, operands[2 + inner]));
        let (asked, weight) = (value_or_zero(stored, operands[1]), &mut buffer[operands[2 + size] as usize]);
        *weight = if asked > *weight { asked } else { *weight };
        for column in 0..=ports {
            let change: f64 = (0..size).map(|inner| entries[inner] * cell[column * size + inner]).sum();
            buffer[operands[3 + size + column] as usize] -= change;
        }
    }
}
