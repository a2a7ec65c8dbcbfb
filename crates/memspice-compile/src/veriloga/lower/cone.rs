//! What a value depends on, and what it would be if some of that were different.

use foldhash::HashSet;

use crate::ir::Value;
use crate::ir::graph::{Graph, Op};

/// The values that `value` is computed from, through loops too.
pub(super) fn operands(graph: &Graph, value: Value) -> Vec<Value> {
    match graph[value].op {
        Op::Carried(id, index) | Op::Exit(id, index) => {
            let repeated = &graph.loops[id as usize];
            let carry = repeated.carries[index as usize];
            vec![carry.start, carry.next, repeated.condition]
        }
        _ => graph[value].operands().to_vec(),
    }
}

/// Every value that can be reached from `roots` by `onward`, each once.
pub(super) fn reach(roots: impl IntoIterator<Item = Value>, mut onward: impl FnMut(Value) -> Vec<Value>) -> Vec<Value> {
    let mut waiting: Vec<Value> = roots.into_iter().collect();
    let (mut seen, mut found) = (HashSet::default(), Vec::new());
    while let Some(value) = waiting.pop() {
        if seen.insert(value) {
            found.push(value);
            waiting.extend(onward(value));
        }
    }
    found
}

pub(super) fn cone(graph: &Graph, root: Value) -> Vec<Value> {
    reach([root], |value| operands(graph, value))
}

/// The inputs that a value follows from, or nothing if it changes during a run.
pub(super) fn inputs_of(graph: &Graph, root: Value) -> Option<Vec<usize>> {
    inputs_of_all(graph, &[root])
}

pub(super) fn inputs_of_all(graph: &Graph, roots: &[Value]) -> Option<Vec<usize>> {
    let mut inputs = Some(Vec::new());
    reach(roots.iter().copied(), |value| {
        match (graph[value].op, &mut inputs) {
            (Op::Param(column), Some(inputs)) => inputs.push(column as usize),
            (Op::Clock(_) | Op::Retained(_) | Op::Load(..) | Op::Ddt | Op::Idt(_) | Op::Ddx(_), _) => inputs = None,
            _ => {}
        }
        if inputs.is_some() { operands(graph, value) } else { Vec::new() }
    });
    inputs
}

/// The values that `root` chooses between, by conditions, `min` and `max`.
pub(super) fn alternatives(graph: &Graph, root: Value) -> Vec<Value> {
    use crate::ir::Binary::{Max, Min};
    let choices = |value: Value| match graph[value].op {
        Op::Select => graph[value].operands()[1..].to_vec(),
        Op::Binary(Min | Max) => graph[value].operands().to_vec(),
        _ => Vec::new(),
    };
    reach([root], choices).into_iter().filter(|&value| choices(value).is_empty()).collect()
}

/// For each of the first `count` values, a copy that is built on replacements.
///
/// `replace` sees each value with the copies so far. In the copy, no loop runs and no jump is watched.
pub(super) fn substitute(
    graph: &mut Graph,
    count: usize,
    mut replace: impl FnMut(&mut Graph, Value, &[Value]) -> Option<Value>,
) -> Vec<Value> {
    let mut copies: Vec<Value> = Vec::with_capacity(count);
    for value in graph.values().take(count) {
        let node = graph[value];
        let copy = replace(graph, value, &copies).unwrap_or_else(|| {
            let operands: Vec<Value> = node.operands().iter().map(|operand| copies[operand.index()]).collect();
            match node.op {
                Op::Exit(id, index) => copies[graph.loops[id as usize].carries[index as usize].start.index()],
                _ if operands == node.operands() => value,
                Op::Watch(stair) => stair.unwatched(graph, operands[0], operands[1]),
                op => graph.push(op, &operands),
            }
        });
        copies.push(copy);
    }
    copies
}
