//! The order in which rows are eliminated: block-triangular form, then minimum degree within the blocks.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use crate::pattern::{NONE, Pattern};

/// Below this many multiplications for each unknown, waiting for results costs more than computing them.
const LATENCY_BOUND_WORK: f64 = 12.0;
/// Beyond this size the cache matters more than short dependency chains.
const LATENCY_BOUND_SIZE: usize = 20_000;

pub(crate) struct Ordering {
    /// The rows in the order of elimination.
    pub rows: Vec<u32>,
    /// The stage of each unknown. A row refers only to its own stage and to earlier ones, which are solved first.
    pub stages: Vec<u32>,
    /// Predicted multiplications of a factorisation.
    pub work: f64,
    /// Predicted entries of one triangular factor.
    pub fill: f64,
}

impl Ordering {
    pub fn new(pattern: &Pattern) -> Self {
        let size = pattern.size();
        let stages = stages(pattern);
        let mut within = Pattern::without_rows();
        for row in 0..size {
            within.columns.extend(pattern.row(row).iter().filter(|&&column| stages[column as usize] == stages[row]));
            within.end_row();
        }
        let (mut rows, counts) = approximate_minimum_degree(&within);
        if size <= LATENCY_BOUND_SIZE && counts.n_mult_subs_lu <= LATENCY_BOUND_WORK * size as f64 {
            rows = independent_rounds(&within);
        }
        rows.sort_by_key(|&row| stages[row as usize]);
        Self { rows, stages, work: counts.n_mult_subs_lu, fill: counts.n_div }
    }
}

fn approximate_minimum_degree(pattern: &Pattern) -> (Vec<u32>, amd::FlopCount) {
    let size = pattern.size();
    let (mut order, mut inverse) = (vec![0u32; size], vec![0u32; size]);
    let matrix = SymbolicSparseColMatRef::new_checked(size, size, &pattern.row_starts, None, &pattern.columns);
    let mut scratch = MemBuffer::new(amd::order_scratch::<u32>(size, pattern.columns.len()));
    let counts = amd::order(&mut order, &mut inverse, matrix, amd::Control::default(), MemStack::new(&mut scratch))
        .expect("the pattern's indices fit 31 bits");
    (order, counts)
}

/// Minimum degree, many unconnected pivots at a time. A chain halves in each round, so the processor can overlap
/// the divisions.
fn independent_rounds(pattern: &Pattern) -> Vec<u32> {
    let size = pattern.size();
    let transposed = pattern.transposed(size);
    let mut neighbours: Vec<Vec<u32>> =
        (0..size).map(|node| pattern.row(node).iter().chain(transposed.row(node)).copied().collect()).collect();
    let mut order = Vec::with_capacity(size);
    let mut gone = vec![false; size];
    let mut touched = vec![true; size];
    let mut left: Vec<usize> = (0..size).collect();
    while !left.is_empty() {
        for &node in &left {
            if std::mem::take(&mut touched[node]) {
                neighbours[node].retain(|&other| other as usize != node && !gone[other as usize]);
                neighbours[node].sort_unstable();
                neighbours[node].dedup();
            }
        }
        left.sort_by_key(|&node| neighbours[node].len());
        let limit = neighbours[left[0]].len().max(2);
        for &node in &left {
            if touched[node] || neighbours[node].len() > limit {
                continue;
            }
            let clique = std::mem::take(&mut neighbours[node]);
            for &other in &clique {
                neighbours[other as usize].extend(&clique);
                touched[other as usize] = true;
            }
            gone[node] = true;
            order.push(node as u32);
        }
        left.retain(|&node| !gone[node]);
    }
    order
}

/// The depth of each unknown's strongly connected component, by Tarjan's search without recursion.
fn stages(pattern: &Pattern) -> Vec<u32> {
    let size = pattern.size();
    let mut stage = vec![NONE; size];
    let mut visit = vec![NONE; size];
    let mut lowest = vec![0; size];
    let mut open: Vec<u32> = Vec::new();
    let mut path: Vec<(usize, std::ops::Range<usize>, usize)> = Vec::new();
    let mut visits = 0;
    for root in 0..size {
        let mut enter = (visit[root] == NONE).then_some(root);
        loop {
            if let Some(node) = enter.take() {
                (visit[node], lowest[node]) = (visits, visits);
                visits += 1;
                path.push((node, pattern.slots(node), open.len()));
                open.push(node as u32);
            }
            let Some((node, slots, first)) = path.last_mut() else { break };
            let (node, first) = (*node, *first);
            if let Some(slot) = slots.next() {
                let next = pattern.columns[slot] as usize;
                if visit[next] == NONE {
                    enter = Some(next);
                } else if stage[next] == NONE {
                    lowest[node] = lowest[node].min(visit[next]);
                }
                continue;
            }
            path.pop();
            if lowest[node] == visit[node] {
                let needed = open[first..].iter().flat_map(|&row| pattern.row(row as usize));
                let earlier = needed.map(|&column| stage[column as usize]).filter(|&stage| stage != NONE);
                let depth = earlier.max().map_or(0, |deepest| deepest + 1);
                open.drain(first..).for_each(|member| stage[member as usize] = depth);
            } else if let Some(&(parent, ..)) = path.last() {
                lowest[parent] = lowest[parent].min(lowest[node]);
            }
        }
    }
    stage
}
