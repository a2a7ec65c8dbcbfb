//! Exact elimination of the unknowns inside cells, eight cells at a time.
//!
//! A cell's rows read `D·u + E·x = b`, where `x` are its ports. Condensing stores `D⁻¹E` and `D⁻¹b`. Each outside
//! row then folds its cells in by itself, so that no two threads write to one entry.

use std::num::NonZeroU8;

use super::gather::{Isa, vectorised};
use super::lanes::{Doubles, Indices, LANES, Lanes, Peak, Singles, larger};
use super::parallel::{Part, Workers};
use super::partition::Partition;
use crate::direct::System;

/// The most unknowns in a cell.
pub(super) const MAX_CELL: usize = 12;
/// Cells in a batch; a multiple of `LANES`.
const BATCH: usize = 1024;
/// The diagonal stays the pivot unless another entry of its row is this many times larger.
const DIAGONAL_PREFERENCE: f64 = 1e3;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Shape {
    pub size: usize,
    pub ports: usize,
}

impl Shape {
    /// A condensed cell holds `D⁻¹b`, a column of `D⁻¹E` for each port, and the weight that it asks of each port.
    #[inline(always)]
    pub fn stored(self) -> usize {
        self.weight_field(self.ports)
    }

    #[inline(always)]
    pub fn weight_field(self, port: usize) -> usize {
        self.size * (1 + self.ports) + port
    }
}

/// A square matrix for each lane, and what inverting it needs.
struct Square {
    size: usize,
    entries: Vec<Doubles>,
    /// Of the columns.
    weights: Vec<Doubles>,
    /// The columns that were exchanged, and in which lanes.
    exchanges: Vec<(usize, usize, NonZeroU8)>,
}

impl Square {
    fn new(size: usize) -> Self {
        let zeros = |length| vec![Doubles::default(); length];
        Self { size, entries: zeros(size * size), weights: zeros(size), exchanges: Vec::with_capacity(size * size) }
    }

    /// Gauss-Jordan in place, with threshold pivoting within rows. `size` repeats its own, so that it can be constant.
    #[inline(always)]
    fn invert(&mut self, size: usize) {
        let Self { entries, weights, exchanges, .. } = self;
        let exchange = |values: &mut [Doubles], a: usize, b: usize, lanes| {
            (values[a], values[b]) = values[a].exchanged(values[b], lanes)
        };
        for step in 0..size {
            let (row, pivot) = (step * size, step * size + step);
            for column in step + 1..size {
                let bar = Doubles::splat(DIAGONAL_PREFERENCE) * entries[pivot].abs() * weights[column];
                if let Some(lanes) = (entries[row + column].abs() * weights[step]).lanes_above(bar) {
                    for other in 0..size {
                        exchange(entries, other * size + step, other * size + column, lanes);
                    }
                    exchange(weights, step, column, lanes);
                    exchanges.push((step, column, lanes));
                }
            }
            let inverse = Doubles::splat(1.0) / std::mem::replace(&mut entries[pivot], Doubles::splat(1.0));
            for entry in &mut entries[row..][..size] {
                *entry = *entry * inverse;
            }
            for other in (0..size).filter(|&other| other != step).map(|other| other * size) {
                let factor = std::mem::take(&mut entries[other + step]);
                for column in 0..size {
                    entries[other + column] = entries[other + column] - factor * entries[row + column];
                }
            }
        }
        while let Some((a, b, lanes)) = exchanges.pop() {
            for column in 0..size {
                exchange(entries, a * size + column, b * size + column, lanes);
            }
        }
    }
}

/// Tells whether a cell's unknowns are determined once its ports are. The current of a voltage source is not.
#[derive(Default)]
pub(super) struct Regularity(Option<Square>);

impl Regularity {
    pub fn holds(&mut self, system: &System, unknowns: &[u32]) -> bool {
        let value = |row: u32, column: u32| {
            system.pattern.slot(row as usize, column as usize).map_or(0.0, |slot| system.values[slot])
        };
        if let [unknown] = *unknowns {
            return value(unknown, unknown).recip().is_finite();
        }
        let size = unknowns.len();
        self.0.take_if(|square| square.size != size);
        let square = self.0.get_or_insert_with(|| Square::new(size));
        for (index, &row) in unknowns.iter().enumerate() {
            square.weights[index] = Doubles::splat(system.weights[row as usize]);
            for (entry, &column) in square.entries[index * size..].iter_mut().zip(unknowns) {
                *entry = Doubles::splat(value(row, column));
            }
        }
        square.invert(size);
        square.entries.iter().all(|entry| entry.0[0].is_finite())
    }
}

/// Cells of one shape, in groups of eight.
struct Batch {
    shape: Shape,
    groups: usize,
    /// For each group: the unknowns, the slots of `D` by rows, and the slots of `E` by columns.
    sources: Vec<Indices>,
    square: Square,
    weights: Vec<Doubles>,
}

impl Part for Batch {
    fn extent(&self) -> usize {
        self.groups * self.shape.stored()
    }
}

impl Batch {
    #[inline(always)]
    fn condense(&mut self, isa: Isa, size: usize, system: &System, rhs: &[f64], stored: &mut [Doubles]) {
        let shape = Shape { size, ..self.shape };
        let groups = self.sources.chunks_exact(size * (1 + size + shape.ports));
        for (sources, stored) in groups.zip(stored.chunks_exact_mut(shape.stored())) {
            for (row, unknowns) in sources[..size].iter().enumerate() {
                self.weights[row] = isa.gather(system.weights, unknowns, 0.0);
                self.square.weights[row] = self.weights[row];
            }
            for (entry, slots) in self.square.entries.iter_mut().zip(&sources[size..][..size * size]) {
                *entry = isa.gather(system.values, slots, 0.0);
            }
            self.square.invert(size);
            for column in 0..=shape.ports {
                let (values, first) = if column == 0 { (rhs, 0) } else { (system.values, size * (size + column)) };
                let solved = &mut stored[size * column..][..size];
                for inner in 0..size {
                    let entry = isa.gather(values, &sources[first + inner], 0.0);
                    for (row, solved) in solved.iter_mut().enumerate() {
                        let term = self.square.entries[row * size + inner] * entry;
                        *solved = if inner == 0 { term } else { *solved + term };
                    }
                }
                if column > 0 {
                    let mut weight = Doubles::default();
                    for (gain, &own) in solved.iter().zip(&self.weights) {
                        weight = weight + gain.abs() * own;
                    }
                    stored[shape.weight_field(column - 1)] = weight;
                }
            }
        }
    }
}

/// The cells of a [`Batch`], on their way back.
struct Recovery {
    shape: Shape,
    groups: usize,
    /// Where the batch starts among the condensed cells.
    start: usize,
    /// One more than the largest place of a port.
    reach: usize,
    /// For each group: the unknowns, then the places of the ports.
    sources: Vec<Indices>,
}

impl Part for Recovery {
    fn extent(&self) -> usize {
        self.groups * self.shape.size
    }
}

impl Recovery {
    /// Returns the largest unknown, in tolerances.
    #[inline(always)]
    fn recover(&self, isa: Isa, stored: &[Doubles], x: &[f32], weights: &[f64], out: &mut [Singles]) -> f32 {
        let Shape { size, ports } = self.shape;
        assert!(x.len() >= self.reach);
        let mut peak = Peak::default();
        let groups =
            self.sources.chunks_exact(size + ports).zip(stored[self.start..].chunks_exact(self.shape.stored()));
        for ((sources, stored), out) in groups.zip(out.chunks_exact_mut(size)) {
            for (row, out) in out.iter_mut().enumerate() {
                let mut inner = stored[row];
                for (port, places) in sources[size..].iter().enumerate() {
                    // SAFETY: every place is below `reach`, which was checked against the length of `x`.
                    let outer = Singles::from_fn(
                        #[inline(always)]
                        |lane| unsafe { *x.get_unchecked(places.0[lane] as usize) },
                    );
                    inner = inner - stored[size * (1 + port) + row] * outer.widen();
                }
                *out = inner.narrow();
                peak.note(*out * isa.gather(weights, &sources[row], 0.0).narrow());
            }
        }
        peak.value()
    }
}

pub(super) struct Cells {
    batches: Vec<Batch>,
    recoveries: Vec<Recovery>,
    condensed: Vec<Doubles>,
    /// Where each cell's first field is in [`Self::stored`]. Its others follow, `LANES` apart.
    pub offsets: Vec<u32>,
}

impl Cells {
    /// Gives the cells' unknowns their `places`, from vector `*vectors` on. The ports must have theirs.
    pub fn new(system: &System, partition: &Partition, places: &mut [u32], vectors: &mut usize) -> Self {
        let Partition { cells, ports, .. } = partition;
        let shape = |cell: usize| Shape { size: cells.slots(cell).len(), ports: ports.slots(cell).len() };
        let mut order: Vec<usize> = (0..cells.size()).collect();
        order.sort_by_key(|&cell| shape(cell));
        let (mut batches, mut recoveries, mut offsets, mut length) = (Vec::new(), Vec::new(), vec![0; order.len()], 0);
        for members in order.chunk_by(|&a, &b| shape(a) == shape(b)).flat_map(|alike| alike.chunks(BATCH)) {
            let (shape, groups) = (shape(members[0]), members.len().div_ceil(LANES));
            let mut batch = Batch {
                shape,
                groups,
                sources: Vec::new(),
                square: Square::new(shape.size),
                weights: vec![Doubles::default(); shape.size],
            };
            let reach = members
                .iter()
                .flat_map(|&cell| ports.row(cell))
                .map(|&port| places[port as usize] as usize + 1)
                .max()
                .unwrap_or(0);
            let mut recovery = Recovery { shape, groups, start: length, reach, sources: Vec::new() };
            for group in members.chunks(LANES) {
                // Spare lanes repeat the last cell.
                let cell = |lane: usize| group[lane.min(group.len() - 1)];
                let unknowns = (0..shape.size).map(|index| Indices::from_fn(|lane| cells.row(cell(lane))[index]));
                let outside = (0..shape.ports).map(|index| Indices::from_fn(|lane| ports.row(cell(lane))[index]));
                let slots = |rows: Indices, columns: Indices| {
                    Indices::from_fn(|lane| system.pattern.slot_or_none(rows.0[lane], columns.0[lane]))
                };
                batch.sources.extend(unknowns.clone());
                batch.sources.extend(unknowns.clone().flat_map(|row| unknowns.clone().map(move |to| slots(row, to))));
                batch.sources.extend(outside.clone().flat_map(|to| unknowns.clone().map(move |row| slots(row, to))));
                recovery.sources.extend(unknowns);
                recovery.sources.extend(outside.map(|ports| Lanes(ports.0.map(|port| places[port as usize]))));
                for (lane, &cell) in group.iter().enumerate() {
                    for (vector, &unknown) in (*vectors..).zip(cells.row(cell)) {
                        places[unknown as usize] = (vector * LANES + lane) as u32;
                    }
                    offsets[cell] = u32::try_from(length * LANES + lane).expect("fewer than 2^32 condensed values");
                }
                length += shape.stored();
                *vectors += shape.size;
            }
            batches.push(batch);
            recoveries.push(recovery);
        }
        Self { batches, recoveries, condensed: vec![Doubles::default(); length], offsets }
    }

    pub fn stored(&self) -> &[f64] {
        Lanes::flatten(&self.condensed)
    }

    pub fn condense(&mut self, workers: Workers, system: &System, rhs: &[f64]) {
        workers.each(&mut self.batches, &mut self.condensed, &|batch, stored| {
            vectorised(
                #[inline(always)]
                |isa| match batch.shape.size {
                    1 => batch.condense(isa, 1, system, rhs, stored),
                    size => batch.condense(isa, size, system, rhs, stored),
                },
            );
        });
    }

    /// Finds the cells' unknowns from the ports in `x`. Returns the largest, in tolerances.
    pub fn recover(&mut self, workers: Workers, x: &[Singles], weights: &[f64], out: &mut [Singles]) -> f32 {
        let (stored, x) = (self.condensed.as_slice(), Singles::flatten(x));
        let task = |recovery: &mut Recovery, out: &mut [Singles]| {
            vectorised(
                #[inline(always)]
                |isa| recovery.recover(isa, stored, x, weights, out),
            )
        };
        workers.reduce(&mut self.recoveries, out, &task, larger)
    }
}
