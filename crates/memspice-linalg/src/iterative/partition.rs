//! Finds the lines of a matrix from its values alone.
//!
//! - A *line* is a path of conductances that are among the largest at both their ends.
//! - A *cell* is a small group of other unknowns, which is eliminated exactly.
//! - The *core* is the rest: junctions of lines, sources that drive them, and logic that is too large for a cell.
//! - A *block* is a connected set of lines and core unknowns. It is solved exactly; iteration joins the blocks.

use super::cells::{MAX_CELL, Regularity};
use crate::direct::System;
use crate::pattern::{NONE, Pattern};

/// A conductance is strong if it is this share of the largest one at each of its ends.
const STRONG: f64 = 0.1;
/// The least share for a conductance that joins two pieces of a line.
const BRIDGE: f64 = 1e-3;
/// Fewer strongly joined unknowns than this are left to the cells.
const MIN_LINE: u32 = 5;
/// An unknown with more neighbours than this is a rail; it must not join all of them into one cell.
const CROWDED: u32 = 32;
/// The most outside unknowns that a cell may depend on.
pub(super) const MAX_PORTS: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Line,
    Core,
    Cell,
}

#[derive(PartialEq, Eq)]
pub(crate) struct Partition {
    pub(super) roles: Vec<Role>,
    /// The block of a line or core unknown, or the cell of a cell unknown.
    pub(super) groups: Vec<u32>,
    pub(super) blocks: usize,
    /// The unknowns of each line, in order.
    pub(super) lines: Pattern,
    /// The core unknowns before and after each line. A line with only one has it after.
    pub(super) ends: Vec<[u32; 2]>,
    /// The unknowns of each cell.
    pub(super) cells: Pattern,
    /// The outside unknowns in each cell's rows.
    pub(super) ports: Pattern,
}

impl Partition {
    /// Returns nothing if so much is core that iteration cannot pay.
    pub fn new(system: &System) -> Option<Self> {
        let pattern = system.pattern;
        let size = pattern.size();
        let mut blocks = Sets::new(size);
        let mut links = vec![[NONE; 2]; size];
        let mut junction = vec![false; size];
        for (a, b) in strong_conductances(system) {
            blocks.join(a as usize, b as usize);
            for (node, other) in [(a as usize, b), (b as usize, a)] {
                match links[node].iter_mut().find(|link| **link == NONE) {
                    Some(link) => *link = other,
                    None => junction[node] = true,
                }
            }
        }

        let mut in_column = vec![0u32; size];
        pattern.columns.iter().for_each(|&column| in_column[column as usize] += 1);
        let crowded = |node: usize| in_column[node].max(pattern.slots(node).len() as u32) > CROWDED;
        let mut roles: Vec<Role> = (0..size)
            .map(|node| match blocks.size_of(node) >= MIN_LINE {
                _ if crowded(node) => Role::Core,
                true if junction[node] => Role::Core,
                true => Role::Line,
                false => Role::Cell,
            })
            .collect();

        let mut groups = vec![NONE; size];
        let (cells, ports, tangled) = find_cells(system, &roles, &mut groups);
        for node in (0..size).filter(|&node| tangled[node]) {
            roles[node] = Role::Core;
        }
        if tangled.contains(&true) {
            for row in 0..size {
                for (_, column) in pattern.entries(row).filter(|&(_, column)| tangled[row] || tangled[column]) {
                    blocks.join(row, column);
                    (roles[row], roles[column]) = (Role::Core, Role::Core);
                }
            }
        }
        let (lines, ends) = trace_lines(&links, &mut roles);
        if 3 * (0..size).filter(|&node| roles[node] == Role::Core && !crowded(node)).count() > size {
            return None;
        }
        let blocks = blocks.number((0..size).filter(|&node| roles[node] != Role::Cell), &mut groups);
        Some(Self { roles, groups, blocks, lines, ends, cells, ports })
    }
}

fn strong_conductances(system: &System) -> impl Iterator<Item = (u32, u32)> {
    let System { pattern, values, .. } = *system;
    let diagonal: Vec<f64> = (0..pattern.size()).map(|row| values[pattern.diagonal(row)]).collect();
    let mut largest = vec![0.0f64; pattern.size()];
    let mut conductances = Vec::new();
    for row in 0..pattern.size() {
        for (slot, column) in pattern.entries(row).filter(|&(slot, column)| column > row && values[slot] < 0.0) {
            let mirror = pattern.slot(column, row).map_or(0.0, |slot| -values[slot]);
            let siemens = mirror.min(-values[slot]);
            let is_conductance = mirror.max(-values[slot]) <= 2.0 * siemens;
            if is_conductance && siemens <= 2.0 * diagonal[row].min(diagonal[column]) {
                conductances.push((row as u32, column as u32, siemens));
                largest[row] = largest[row].max(siemens);
                largest[column] = largest[column].max(siemens);
            }
        }
    }
    let is_strong =
        |&(a, b, siemens): &(u32, u32, f64)| siemens >= STRONG * largest[a as usize].max(largest[b as usize]);
    let (mut links, mut weak_total) = (vec![0u32; pattern.size()], vec![0.0; pattern.size()]);
    for conductance @ &(a, b, siemens) in &conductances {
        for node in [a as usize, b as usize] {
            if is_strong(conductance) {
                links[node] += 1;
            } else {
                weak_total[node] += siemens;
            }
        }
    }
    // A via or a jumper makes one segment unlike its neighbours. It still outweighs the cells at both its ends.
    let is_bridge = |&(a, b, siemens): &(u32, u32, f64)| {
        let ends = [a as usize, b as usize];
        let ends_a_piece = |node: usize| links[node] == 1 && weak_total[node] > siemens;
        ends.into_iter().all(|node| ends_a_piece(node) && STRONG * siemens >= weak_total[node] - siemens)
            && ends.into_iter().any(|node| siemens >= BRIDGE * largest[node])
    };
    conductances.retain(|conductance| is_strong(conductance) || is_bridge(conductance));
    conductances.into_iter().map(|(a, b, _)| (a, b))
}

/// Groups the candidates into cells. Returns their unknowns, their ports, and the candidates that form no cell.
fn find_cells(system: &System, roles: &[Role], groups: &mut [u32]) -> (Pattern, Pattern, Vec<bool>) {
    let pattern = system.pattern;
    let size = pattern.size();
    let candidates = || (0..size).filter(|&node| roles[node] == Role::Cell);
    let mut sets = Sets::new(size);
    for row in candidates() {
        pattern.entries(row).filter(|entry| roles[entry.1] == Role::Cell).for_each(|entry| sets.join(row, entry.1));
    }
    let count = sets.number(candidates(), groups);
    let members = Pattern::grouped(count, (0..size).map(|node| groups[node]));

    let (mut cells, mut ports, mut tangled) = (Pattern::without_rows(), Pattern::without_rows(), vec![false; size]);
    let (mut outside, mut regularity) = (Vec::new(), Regularity::default());
    for unknowns in (0..count).map(|group| members.row(group)) {
        let neighbours = unknowns.iter().flat_map(|&row| pattern.row(row as usize));
        outside.clear();
        outside.extend(neighbours.filter(|&&column| roles[column as usize] != Role::Cell));
        outside.sort_unstable();
        outside.dedup();
        if unknowns.len() <= MAX_CELL && outside.len() <= MAX_PORTS && regularity.holds(system, unknowns) {
            unknowns.iter().for_each(|&node| groups[node as usize] = cells.size() as u32);
            cells.columns.extend(unknowns);
            cells.end_row();
            ports.columns.extend(&outside);
            ports.end_row();
        } else {
            unknowns.iter().for_each(|&node| tangled[node as usize] = true);
        }
    }
    (cells, ports, tangled)
}

/// Follows each path from one of its ends. Closed loops get a core unknown, and very short paths join the core.
fn trace_lines(links: &[[u32; 2]], roles: &mut [Role]) -> (Pattern, Vec<[u32; 2]>) {
    let (mut lines, mut ends) = (Pattern::without_rows(), Vec::new());
    let mut traced = vec![false; roles.len()];
    let mut path: Vec<u32> = Vec::new();
    for only_loops_remain in [false, true] {
        for node in 0..roles.len() {
            if roles[node] != Role::Line || traced[node] {
                continue;
            }
            let mut first = node;
            if only_loops_remain {
                roles[node] = Role::Core;
                first = links[node][0] as usize;
            }
            let on_line = |node: u32| node != NONE && roles[node as usize] == Role::Line;
            let Some(side) = links[first].iter().position(|&link| !on_line(link)) else { continue };
            let (before, mut next) = (links[first][side], links[first][1 - side]);
            path.clear();
            path.push(first as u32);
            while on_line(next) {
                let [a, b] = links[next as usize];
                let previous = path[path.len() - 1];
                path.push(next);
                next = if a == previous { b } else { a };
            }
            path.iter().for_each(|&node| traced[node as usize] = true);
            if path.len() < 3 {
                path.iter().for_each(|&node| roles[node as usize] = Role::Core);
                continue;
            }
            let reversed = next == NONE && before != NONE;
            if reversed {
                path.reverse();
            }
            ends.push(if reversed { [next, before] } else { [before, next] });
            lines.columns.extend(&path);
            lines.end_row();
        }
    }
    (lines, ends)
}

/// Disjoint sets.
struct Sets {
    parents: Vec<u32>,
    sizes: Vec<u32>,
}

impl Sets {
    fn new(size: usize) -> Self {
        Self { parents: (0..size as u32).collect(), sizes: vec![1; size] }
    }

    fn root(&self, mut node: usize) -> usize {
        while self.parents[node] as usize != node {
            node = self.parents[node] as usize;
        }
        node
    }

    fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        if a != b {
            let (large, small) = if self.sizes[a] >= self.sizes[b] { (a, b) } else { (b, a) };
            self.parents[small] = large as u32;
            self.sizes[large] += self.sizes[small];
        }
    }

    fn size_of(&self, node: usize) -> u32 {
        self.sizes[self.root(node)]
    }

    /// Numbers the sets of `nodes` in order of appearance, and returns their count.
    fn number(&self, nodes: impl Iterator<Item = usize>, groups: &mut [u32]) -> usize {
        let mut numbers = vec![NONE; self.parents.len()];
        let mut count = 0;
        for node in nodes {
            let number = &mut numbers[self.root(node)];
            if *number == NONE {
                *number = count;
                count += 1;
            }
            groups[node] = *number;
        }
        count as usize
    }
}
