//! What condensed cells add to the rows outside them.

use super::cells::Shape;
use super::gather::Isa;
use super::lanes::{Doubles, Indices, LANES};
use crate::pattern::NONE;

/// One row's dealings with one cell.
pub(super) struct Fold<'a> {
    pub shape: Shape,
    /// Where the cell is stored.
    pub offset: u32,
    /// Which of its ports the row is, if any.
    pub own_port: Option<usize>,
    /// The row's slots in the cell's columns.
    pub slots: &'a [u32],
    /// In the buffer where the row is assembled: its weight, its right-hand side, and its entry for each port.
    pub targets: &'a [u32],
}

#[inline(always)]
pub(super) fn value_or_zero(values: &[f64], index: u32) -> f64 {
    *values.get(index as usize).unwrap_or(&0.0)
}

/// The folds of rows that are assembled one number at a time.
#[derive(Default)]
pub(super) struct Folds {
    heads: Vec<(Shape, u32, Option<usize>)>,
    /// The slots and the targets of each.
    operands: Vec<u32>,
}

impl Folds {
    pub fn push(&mut self, fold: Fold) {
        self.heads.push((fold.shape, fold.offset, fold.own_port));
        self.operands.extend(fold.slots.iter().chain(fold.targets));
    }

    /// Predicted processor cycles.
    pub fn cost(&self) -> f64 {
        4.0 * self.operands.len() as f64
    }

    pub fn apply(&self, values: &[f64], stored: &[f64], buffer: &mut [f64]) {
        let mut rest = self.operands.as_slice();
        for &(shape, offset, own_port) in &self.heads {
            let (slots, targets);
            (slots, rest) = rest.split_at(shape.size);
            (targets, rest) = rest.split_at(2 + shape.ports);
            let field = |field: usize| stored[offset as usize + field * LANES];
            if let Some(port) = own_port {
                buffer[targets[0] as usize] = buffer[targets[0] as usize].max(field(shape.weight_field(port)));
            }
            for (inner, &slot) in slots.iter().enumerate() {
                let entry = value_or_zero(values, slot);
                for (column, &target) in targets[1..].iter().enumerate() {
                    buffer[target as usize] -= entry * field(column * shape.size + inner);
                }
            }
        }
    }
}

/// Folds that have the same shape and the same targets, one for each lane that takes part.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Layer {
    shape: Shape,
    own_port: Option<usize>,
    targets: Vec<u32>,
}

/// The layers of one position of a bundle, as they are collected.
#[derive(Default)]
pub(super) struct Layers {
    pub layers: Vec<Layer>,
    /// For each layer, the cells' offsets and then the slots.
    pub sources: Vec<Indices>,
    /// The lanes that each layer has.
    taken: Vec<[bool; LANES]>,
}

impl Layers {
    pub fn clear(&mut self) {
        self.layers.clear();
        self.sources.clear();
        self.taken.clear();
    }

    pub fn push(&mut self, lane: usize, fold: Fold) {
        let Fold { shape, offset, own_port, slots, targets } = fold;
        let suits = |layer: &Layer| layer.shape == shape && layer.own_port == own_port && layer.targets == targets;
        let found = self.layers.iter().zip(&self.taken).position(|(layer, taken)| !taken[lane] && suits(layer));
        let index = found.unwrap_or_else(|| {
            self.layers.push(Layer { shape, own_port, targets: targets.to_vec() });
            self.taken.push([false; LANES]);
            // A lane without a cell reads another's, and multiplies it by zero.
            self.sources.push(Indices::splat(offset));
            self.sources.extend(slots.iter().map(|_| Indices::splat(NONE)));
            self.layers.len() - 1
        });
        self.taken[index][lane] = true;
        let start: usize = self.layers[..index].iter().map(Layer::sources).sum();
        for (source, &value) in self.sources[start..].iter_mut().zip([offset].iter().chain(slots)) {
            source.0[lane] = value;
        }
    }
}

impl Layer {
    #[inline(always)]
    pub fn sources(&self) -> usize {
        1 + self.shape.size
    }

    /// Predicted processor cycles.
    pub fn cost(&self) -> f64 {
        (20 + 6 * self.shape.size * (2 + self.shape.ports)) as f64
    }

    #[inline(always)]
    pub fn apply(&self, isa: Isa, sources: &[Indices], values: &[f64], stored: &[f64], buffer: &mut [Doubles]) {
        let shape = self.shape;
        let cells = isa.records(stored, &sources[0], shape.stored());
        if let Some(port) = self.own_port {
            let weight = &mut buffer[self.targets[0] as usize];
            *weight = weight.max(cells.field(shape.weight_field(port)));
        }
        for (inner, slots) in sources[1..=shape.size].iter().enumerate() {
            if slots.0 == [NONE; LANES] {
                continue;
            }
            let entries = isa.gather(values, slots, 0.0);
            for (column, &target) in self.targets[1..].iter().enumerate() {
                buffer[target as usize] = buffer[target as usize] - entries * cells.field(column * shape.size + inner);
            }
        }
    }
}
