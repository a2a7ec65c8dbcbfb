//! Factorisation and solution as one flat list of operations, for small matrices.
//!
//! Every operand is an index into one work array: the values, the fill, the right-hand side and the solution.
//! Pivots that do not wait for each other and have the same shape form a run, which is one unrolled loop.

use super::ordering::Ordering;
use super::pivots::Factors;
use super::{Growth, System};
use crate::pattern::Pattern;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Operation {
    /// Operands: a right-hand side, a value and the unknown of an earlier stage that it multiplies.
    Subtract,
    /// Operands: the pivot, its right-hand side, its unknown and the `across` entries of its row; then for each of
    /// the `below` rows, its entry under the pivot, its right-hand side and the `across` entries that change.
    Eliminate { below: u32, across: u32 },
    /// Operands: the unknown; then `across` pairs of an entry and the unknown that it multiplies.
    Substitute { across: u32 },
}

pub(super) struct Program {
    /// Each operation, with the number of operands in its run.
    runs: Vec<(Operation, u32)>,
    operands: Vec<u32>,
    work: Vec<f64>,
    entries: usize,
    size: usize,
}

impl Program {
    pub fn new(pattern: &Pattern, ordering: &Ordering, factors: &Factors) -> Self {
        let (size, entries) = (pattern.size(), pattern.columns.len());
        let below = factors.lower.transposed(size);
        let rhs = |step: usize| entries as u32 + ordering.rows[step];
        let unknown = |column: u32| (entries + size) as u32 + column;

        // The slot of every entry of each step's row, fill included, sorted by column.
        let mut length = entries + 2 * size;
        let slots: Vec<Vec<(u32, u32)>> = (0..size)
            .map(|step| {
                let left = factors.lower.row(step).iter().map(|&earlier| &factors.pivots[earlier as usize]);
                let columns = left.chain([&factors.pivots[step]]).chain(factors.upper.row(step));
                let mut place = |column: u32| {
                    pattern.slot(ordering.rows[step] as usize, column as usize).unwrap_or_else(|| {
                        length += 1;
                        length - 1
                    })
                };
                let mut row: Vec<_> = columns.map(|&column| (column, place(column) as u32)).collect();
                row.sort_unstable();
                row
            })
            .collect();
        let slot = |step: usize, column: u32| slots[step][slots[step].partition_point(|entry| entry.0 < column)].1;

        let mut program = Self { runs: Vec::new(), operands: Vec::new(), work: vec![0.0; length], entries, size };
        let mut operands = Vec::new();
        for (operation, step) in schedule(ordering, factors, &below) {
            let (pivot, across) = (factors.pivots[step], factors.upper.row(step));
            match operation {
                Operation::Subtract => {
                    let row = ordering.rows[step] as usize;
                    for (slot, column) in pattern.entries(row) {
                        if ordering.stages[column] != ordering.stages[row] {
                            operands.extend([rhs(step), slot as u32, unknown(column as u32)]);
                        }
                    }
                }
                Operation::Eliminate { .. } => {
                    operands.extend([slot(step, pivot), rhs(step), unknown(pivot)]);
                    operands.extend(across.iter().map(|&column| slot(step, column)));
                    for (_, later) in below.entries(step) {
                        operands.extend([slot(later, pivot), rhs(later)]);
                        operands.extend(across.iter().map(|&column| slot(later, column)));
                    }
                }
                Operation::Substitute { .. } => {
                    operands.push(unknown(pivot));
                    operands.extend(across.iter().flat_map(|&column| [slot(step, column), unknown(column)]));
                }
            }
            program.push(operation, &mut operands);
        }
        assert!(program.operands.iter().all(|&operand| (operand as usize) < length));
        program
    }

    fn push(&mut self, operation: Operation, operands: &mut Vec<u32>) {
        match self.runs.last_mut() {
            _ if operands.is_empty() => {}
            Some((last, length)) if *last == operation => *length += operands.len() as u32,
            _ => self.runs.push((operation, operands.len() as u32)),
        }
        self.operands.append(operands);
    }

    #[inline]
    pub fn solution(&self) -> &[f64] {
        &self.work[self.entries + self.size..][..self.size]
    }

    pub fn solve(&mut self, system: &System, rhs: &[f64]) -> Growth {
        let (values, rest) = self.work.split_at_mut(self.entries);
        values.copy_from_slice(system.values);
        rest[..self.size].copy_from_slice(rhs);
        if rest.len() > 2 * self.size {
            rest[2 * self.size..].fill(0.0);
        }
        let mut machine = Machine { work: &mut self.work, values: system.values, growth: Growth::NONE };
        let mut remaining = self.operands.as_slice();
        for &(operation, length) in &self.runs {
            let run;
            (run, remaining) = remaining.split_at(length as usize);
            match operation {
                Operation::Subtract => machine.subtract(run),
                Operation::Eliminate { below: 0, across: 0 } => machine.eliminate::<0, 0>(run),
                Operation::Eliminate { below: 1, across: 1 } => machine.eliminate::<1, 1>(run),
                Operation::Eliminate { below: 1, across: 2 } => machine.eliminate::<1, 2>(run),
                Operation::Eliminate { below: 2, across: 1 } => machine.eliminate::<2, 1>(run),
                Operation::Eliminate { below: 2, across: 2 } => machine.eliminate::<2, 2>(run),
                Operation::Eliminate { below: 3, across: 3 } => machine.eliminate::<3, 3>(run),
                Operation::Eliminate { below: 4, across: 4 } => machine.eliminate::<4, 4>(run),
                Operation::Eliminate { below: 5, across: 5 } => machine.eliminate::<5, 5>(run),
                Operation::Eliminate { below: 6, across: 6 } => machine.eliminate::<6, 6>(run),
                Operation::Eliminate { below, across } => machine.eliminate_any(run, below as usize, across as usize),
                Operation::Substitute { across: 1 } => machine.substitute(run, 1),
                Operation::Substitute { across: 2 } => machine.substitute(run, 2),
                Operation::Substitute { across: 3 } => machine.substitute(run, 3),
                Operation::Substitute { across } => machine.substitute(run, across as usize),
            }
        }
        machine.growth
    }
}

/// The operations of all steps: stage by stage, and within a stage by the length of the chain that they wait for.
fn schedule(ordering: &Ordering, factors: &Factors, below: &Pattern) -> impl Iterator<Item = (Operation, usize)> {
    let size = ordering.rows.len();
    let mut row_ready = vec![0i32; size];
    let mut column_ready = vec![0i32; size];
    let mut list = Vec::with_capacity(3 * size);
    for step in 0..size {
        let level = row_ready[step].max(column_ready[factors.pivots[step] as usize]);
        for (_, later) in below.entries(step) {
            row_ready[later] = row_ready[later].max(level + 1);
        }
        for (_, column) in factors.upper.entries(step) {
            column_ready[column] = column_ready[column].max(level + 1);
        }
        let stage = ordering.stages[ordering.rows[step] as usize];
        let (below, across) = (below.slots(step).len() as u32, factors.upper.slots(step).len() as u32);
        list.push((stage, -1, Operation::Subtract, step));
        list.push((stage, level, Operation::Eliminate { below, across }, step));
        if across > 0 {
            list.push((stage, i32::MAX - level, Operation::Substitute { across }, step));
        }
    }
    list.sort_unstable();
    list.into_iter().map(|(_, _, operation, step)| (operation, step))
}

/// Runs operands of the [`Program`] that owns `work`, and no others.
struct Machine<'a> {
    work: &'a mut [f64],
    values: &'a [f64],
    growth: Growth,
}

impl Machine<'_> {
    #[inline(always)]
    fn at(&mut self, operand: u32) -> &mut f64 {
        // SAFETY: `Program::new` checks every operand against the length of `work`, and neither changes later.
        unsafe { self.work.get_unchecked_mut(operand as usize) }
    }

    #[inline(always)]
    fn subtract(&mut self, run: &[u32]) {
        for &[rhs, value, unknown] in run.as_chunks().0 {
            *self.at(rhs) -= *self.at(value) * *self.at(unknown);
        }
    }

    /// Divides the right-hand side by the pivot; returns one over the pivot and that quotient.
    #[inline(always)]
    fn start_pivot(&mut self, operands: &[u32]) -> (f64, f64) {
        let inverse = 1.0 / *self.at(operands[0]);
        self.growth.note(self.values.get(operands[0] as usize).copied().unwrap_or(0.0), inverse);
        let partial = *self.at(operands[1]) * inverse;
        *self.at(operands[2]) = partial;
        (inverse, partial)
    }

    #[inline(always)]
    fn eliminate<const BELOW: usize, const ACROSS: usize>(&mut self, mut run: &[u32]) {
        while let Some((operands, rest)) = run.split_at_checked(3 + ACROSS + BELOW * (2 + ACROSS)) {
            run = rest;
            let (inverse, partial) = self.start_pivot(operands);
            let mut row = [0.0; ACROSS];
            for (entry, &operand) in row.iter_mut().zip(&operands[3..]) {
                *entry = *self.at(operand) * inverse;
                *self.at(operand) = *entry;
            }
            for below in 0..BELOW {
                let targets = &operands[3 + ACROSS + below * (2 + ACROSS)..];
                let factor = *self.at(targets[0]);
                *self.at(targets[1]) -= factor * partial;
                for (entry, &target) in row.iter().zip(&targets[2..]) {
                    *self.at(target) -= factor * entry;
                }
            }
        }
    }

    #[inline(always)]
    fn eliminate_any(&mut self, mut run: &[u32], below: usize, across: usize) {
        while let Some((operands, rest)) = run.split_at_checked(3 + across + below * (2 + across)) {
            run = rest;
            let (inverse, partial) = self.start_pivot(operands);
            let (row, mut rows) = operands[3..].split_at(across);
            for &entry in row {
                *self.at(entry) *= inverse;
            }
            while let Some((targets, rest)) = rows.split_at_checked(2 + across) {
                rows = rest;
                let factor = *self.at(targets[0]);
                *self.at(targets[1]) -= factor * partial;
                for (&entry, &target) in row.iter().zip(&targets[2..]) {
                    *self.at(target) -= factor * *self.at(entry);
                }
            }
        }
    }

    #[inline(always)]
    fn substitute(&mut self, mut run: &[u32], across: usize) {
        while let Some((operands, rest)) = run.split_at_checked(1 + 2 * across) {
            run = rest;
            let mut value = *self.at(operands[0]);
            for &[entry, unknown] in operands[1..].as_chunks().0 {
                value -= *self.at(entry) * *self.at(unknown);
            }
            *self.at(operands[0]) = value;
        }
    }
}
