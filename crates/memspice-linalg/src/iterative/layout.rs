//! Turns a partition into bundles and cores, coloured so that the blocks of one colour do not touch.

use super::bundle::{Bundle, Position, Stretch, Wiring, field};
use super::cells::{Cells, MAX_CELL, Shape};
use super::core::{Core, CoreWiring, Tie};
use super::folds::{Fold, Folds, Layers};
use super::lanes::{Indices, LANES};
use super::partition::{MAX_PORTS, Partition, Role};
use super::sweep::{Colour, Sweeper};
use crate::direct::System;
use crate::pattern::{NONE, Pattern};

/// Blocks that find no free colour share the last, and see each other's values one sweep late.
const COLOURS: usize = 12;

/// Up to eight lines, and the first vector of the solution that they own.
struct Members {
    lines: Vec<usize>,
    start: usize,
}

struct Layout<'a> {
    pattern: &'a Pattern,
    partition: &'a Partition,
    /// Where each unknown is in the solution.
    places: &'a [u32],
    cell_offsets: &'a [u32],
}

pub(super) fn build(system: &System, partition: &Partition) -> Sweeper {
    let Partition { roles, groups, lines, ends, .. } = partition;
    let block_colours = colour_blocks(system.pattern, partition);
    let count = block_colours.iter().max().map_or(0, |&last| last as usize + 1);
    let colour_of = |unknown: usize| block_colours[groups[unknown] as usize];
    let coloured_lines = Pattern::grouped(count, (0..lines.size()).map(|line| colour_of(lines.row(line)[0] as usize)));
    let cores =
        Pattern::grouped(count, (0..roles.len()).map(|u| if roles[u] == Role::Core { colour_of(u) } else { NONE }));

    let mut places = vec![NONE; roles.len()];
    let mut vectors = 0;
    let mut plans = Vec::new();
    for colour in 0..count {
        let first = vectors;
        let length = |line: usize| lines.slots(line).len();
        // Padding would come between a line and the core unknown after it, so tied lines must be equally long.
        let kind = |line: usize| (ends[line][1] != NONE).then(|| length(line));
        let mut order: Vec<usize> = coloured_lines.row(colour).iter().map(|&line| line as usize).collect();
        order.sort_by_key(|&line| (kind(line), std::cmp::Reverse(length(line))));
        let mut bundles = Vec::new();
        for members in order.chunk_by(|&a, &b| kind(a) == kind(b)).flat_map(|alike| alike.chunks(LANES)) {
            for (lane, &line) in members.iter().enumerate() {
                for (vector, &unknown) in (vectors..).zip(lines.row(line)) {
                    places[unknown as usize] = (vector * LANES + lane) as u32;
                }
            }
            bundles.push(Members { lines: members.to_vec(), start: vectors });
            vectors += length(members[0]);
        }
        let range = first..vectors;
        for (place, &unknown) in (vectors * LANES..).zip(cores.row(colour)) {
            places[unknown as usize] = place as u32;
        }
        vectors += cores.row(colour).len().div_ceil(LANES);
        plans.push((range, bundles));
    }
    let iterated = vectors;
    let cells = Cells::new(system, partition, &mut places, &mut vectors);

    let layout = Layout { pattern: system.pattern, partition, places: &places, cell_offsets: &cells.offsets };
    let colours = plans.into_iter().enumerate().map(|(colour, (range, members))| {
        let (unknowns, start) = (cores.row(colour), range.end * LANES);
        Colour {
            bundles: members.iter().map(|members| Bundle::new(layout.wiring(&members.lines), members.start)).collect(),
            core: (!unknowns.is_empty()).then(|| Core::new(layout.core_wiring(unknowns, start, &members), start)),
            range,
        }
    });
    Sweeper::new(colours.collect(), cells, places, iterated, vectors)
}

/// Visits, with repeats, the columns that a row has once the cells are eliminated.
#[inline]
fn visit_condensed(pattern: &Pattern, partition: &Partition, row: usize, mut visit: impl FnMut(u32)) {
    for &column in pattern.row(row) {
        match partition.roles[column as usize] {
            Role::Cell => {
                partition.ports.row(partition.groups[column as usize] as usize).iter().for_each(|&p| visit(p))
            }
            _ => visit(column),
        }
    }
}

fn colour_blocks(pattern: &Pattern, partition: &Partition) -> Vec<u32> {
    let Partition { roles, groups, blocks, .. } = partition;
    let block_of = roles.iter().zip(groups).map(|(&role, &group)| if role == Role::Cell { NONE } else { group });
    let members = Pattern::grouped(*blocks, block_of);
    let mut reads = Pattern::without_rows();
    let mut last_reader = vec![NONE; *blocks];
    for block in 0..*blocks {
        for (_, row) in members.entries(block) {
            visit_condensed(pattern, partition, row, |column| {
                let other = groups[column as usize];
                if std::mem::replace(&mut last_reader[other as usize], block as u32) != block as u32 {
                    reads.columns.push(other);
                }
            });
        }
        reads.end_row();
    }
    let read_by = reads.transposed(*blocks);
    let mut colours: Vec<u32> = Vec::with_capacity(*blocks);
    for block in 0..*blocks {
        let neighbours = reads.row(block).iter().chain(read_by.row(block));
        let taken =
            neighbours.filter_map(|&other| colours.get(other as usize)).fold(0u32, |set, colour| set | 1 << colour);
        colours.push(taken.trailing_ones().min(COLOURS as u32 - 1));
    }
    colours
}

impl Layout<'_> {
    /// Visits the folds of a row's cells, given the targets of its weight, its right-hand side and its columns.
    fn fold_cells(
        &self,
        row: u32,
        own_targets: [usize; 2],
        target: impl Fn(u32) -> usize,
        mut visit: impl FnMut(Fold),
    ) {
        let Partition { roles, groups, cells, ports, .. } = self.partition;
        for &column in self.pattern.row(row as usize).iter().filter(|&&column| roles[column as usize] == Role::Cell) {
            let cell = groups[column as usize] as usize;
            let (unknowns, ports) = (cells.row(cell), ports.row(cell));
            let (mut slots, mut targets) = ([NONE; MAX_CELL], [NONE; 2 + MAX_PORTS]);
            slots.iter_mut().zip(unknowns).for_each(|(slot, &unknown)| *slot = self.pattern.slot_or_none(row, unknown));
            if unknowns.iter().zip(slots).any(|(&unknown, slot)| unknown < column && slot != NONE) {
                continue;
            }
            let found = own_targets.into_iter().chain(ports.iter().map(|&port| target(port)));
            targets.iter_mut().zip(found).for_each(|(target, found)| *target = found as u32);
            visit(Fold {
                shape: Shape { size: unknowns.len(), ports: ports.len() },
                offset: self.cell_offsets[cell],
                own_port: ports.iter().position(|&port| port == row),
                slots: &slots[..unknowns.len()],
                targets: &targets[..2 + ports.len()],
            });
        }
    }

    fn wiring(&self, members: &[usize]) -> Wiring {
        let Partition { lines, ends, .. } = self.partition;
        let tied = [0, 1].map(|side| members.iter().any(|&line| ends[line][side] != NONE));
        let mut wiring = Wiring { tied, ..Wiring::default() };
        let none = Indices::splat(NONE);
        let (mut weak, mut folds) = (Vec::new(), Layers::default());
        for index in 0..lines.slots(members[0]).len() {
            let mut position = Position { unknowns: none, lower: none, diagonal: none, upper: none };
            folds.clear();
            let first_coupling = wiring.coupling_slots.len();
            for (lane, &line) in members.iter().enumerate() {
                let path = lines.row(line);
                let Some(&row) = path.get(index) else { continue };
                let before = if index == 0 { ends[line][0] } else { path[index - 1] };
                let after = path.get(index + 1).copied().unwrap_or(ends[line][1]);
                position.unknowns.0[lane] = row;
                position.lower.0[lane] = self.pattern.slot_or_none(row, before);
                position.diagonal.0[lane] = self.pattern.slot_or_none(row, row);
                position.upper.0[lane] = self.pattern.slot_or_none(row, after);

                weak.clear();
                visit_condensed(self.pattern, self.partition, row as usize, |column| {
                    if ![before, row, after].contains(&column) && !weak.contains(&column) {
                        weak.push(column);
                    }
                });
                for (coupling, &column) in (first_coupling..).zip(&weak) {
                    if coupling == wiring.coupling_slots.len() {
                        wiring.coupling_slots.push(none);
                        wiring.coupling_places.push(Indices::splat(self.places[column as usize]));
                    }
                    wiring.coupling_slots[coupling].0[lane] = self.pattern.slot_or_none(row, column);
                    wiring.coupling_places[coupling].0[lane] = self.places[column as usize];
                }
                // The buffer's fields from `LOWER` on are in this order.
                let columns = [before, row, after].into_iter().chain(weak.iter().copied());
                let offset =
                    |column: u32| columns.clone().position(|other| other == column).expect("a port is a column");
                self.fold_cells(
                    row,
                    [field::WEIGHT, field::RHS],
                    |port| field::LOWER + offset(port),
                    |fold| folds.push(lane, fold),
                );
            }
            wiring.positions.push(position);
            wiring.layer_sources.extend(&folds.sources);
            let couplings = wiring.coupling_slots.len() - first_coupling;
            match wiring.stretches.last_mut() {
                Some(last) if last.couplings == couplings && last.layers == folds.layers => last.positions += 1,
                _ => wiring.stretches.push(Stretch { positions: 1, couplings, layers: folds.layers.clone() }),
            }
        }
        wiring
    }

    fn core_wiring(&self, unknowns: &[u32], start: usize, bundles: &[Members]) -> CoreWiring {
        let Partition { roles, groups, lines, ends, .. } = self.partition;
        let local = |unknown: u32| self.places[unknown as usize] as usize - start;
        let mut ties = Vec::new();
        // For each tie, its row and column, and the core unknowns at the ends of its line.
        let mut tied: Vec<([u32; 2], [u32; 2])> = Vec::new();
        let mut ties_of_row = vec![Vec::new(); unknowns.len()];
        for (bundle, members) in bundles.iter().enumerate() {
            for (lane, &line) in members.lines.iter().enumerate() {
                let (path, ends) = (lines.row(line), ends[line]);
                for side in (0..2).filter(|&side| ends[side] != NONE) {
                    ties_of_row[local(ends[side])].push(ties.len());
                    ties.push(Tie { bundle, lane, side, row: local(ends[side]), targets: [NONE; 2] });
                    tied.push(([ends[side], path[side * (path.len() - 1)]], ends));
                }
            }
        }

        let (mut exact, mut weak) = (Pattern::without_rows(), Pattern::without_rows());
        let mut columns = Vec::new();
        let tie_of = |row: usize, column: u32| ties_of_row[row].iter().copied().find(|&tie| tied[tie].0[1] == column);
        for (index, &row) in unknowns.iter().enumerate() {
            columns.clear();
            visit_condensed(self.pattern, self.partition, row as usize, |column| columns.push(column));
            columns.extend(ties_of_row[index].iter().flat_map(|&tie| tied[tie].1).filter(|&end| end != NONE));
            columns.sort_unstable();
            columns.dedup();
            for &column in columns.iter().filter(|&&column| tie_of(index, column).is_none()) {
                let is_exact = roles[column as usize] == Role::Core && groups[column as usize] == groups[row as usize];
                if is_exact { &mut exact } else { &mut weak }.columns.push(column);
            }
            exact.end_row();
            weak.end_row();
        }

        let mut slots = Vec::new();
        for entries in [&exact, &weak] {
            for (index, &row) in unknowns.iter().enumerate() {
                slots.extend(entries.row(index).iter().map(|&column| self.pattern.slot_or_none(row, column)));
            }
        }
        let first_tie = slots.len();
        for (tie, &([row, column], ends)) in ties.iter_mut().zip(&tied) {
            slots.push(self.pattern.slot_or_none(row, column));
            tie.targets = ends.map(|end| exact.slot_or_none(tie.row as u32, end));
        }
        let mut folds = Folds::default();
        for (index, &row) in unknowns.iter().enumerate() {
            let target = |port: u32| {
                (exact.slot(index, port as usize))
                    .or_else(|| Some(exact.columns.len() + weak.slot(index, port as usize)?))
                    .unwrap_or_else(|| first_tie + tie_of(index, port).expect("a port is a column"))
            };
            self.fold_cells(row, [slots.len() + unknowns.len() + index, slots.len() + index], target, |fold| {
                folds.push(fold)
            });
        }
        exact.columns.iter_mut().for_each(|column| *column = local(*column) as u32);
        weak.columns.iter_mut().for_each(|column| *column = self.places[*column as usize]);
        CoreWiring { unknowns: unknowns.to_vec(), exact, weak, ties, slots, folds }
    }
}
