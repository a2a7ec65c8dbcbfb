//! Finds the exponentials that Newton's method would overshoot, and limits their growth.

use foldhash::HashMap;
use memspice_devices::kernel::{GROUND, Pin};

use super::derive::unary_slope;
use crate::ir::graph::{Graph, Op, Space};
use crate::ir::{Binary, Program, Unary, Value};

/// An argument may rise by this much in one iteration, counted from at least `HARMLESS`.
const GROWTH: f64 = 4.0;
const HARMLESS: f64 = 4.0;

/// What `roots` grow in proportion to.
fn factors(graph: &Graph, roots: &[Value]) -> Vec<Value> {
    graph.reach(roots, |value, pending| {
        let node = &graph[value];
        pending.extend(match node.op {
            Op::Binary(Binary::Add | Binary::Sub | Binary::Mul | Binary::Max) => node.operands(),
            Op::Binary(Binary::Div) | Op::Unary(Unary::Neg | Unary::Abs) | Op::Ddt => &node.args[..1],
            Op::Select => &node.args[1..3],
            _ => &[],
        });
    })
}

/// For each factor of `roots`, the condition under which the selections above it let it count.
pub(crate) fn conditions(g: &mut Graph, roots: &[Value]) -> HashMap<Value, Value> {
    let mut counts: HashMap<_, _> = roots.iter().map(|&root| (root, Value::ONE)).collect();
    for value in factors(g, roots).into_iter().rev() {
        let (node, Some(&own)) = (g[value], counts.get(&value)) else { continue };
        for (k, &operand) in node.operands().iter().enumerate() {
            let chosen = match (node.op, k) {
                (Op::Select, 0) => continue,
                (Op::Select, 1) => node.args[0],
                (Op::Select, _) => g.unary(Unary::Not, node.args[0]),
                _ => Value::ONE,
            };
            let (here, elsewhere) = (g.binary(Binary::And, own, chosen), counts.get(&operand).copied());
            let either =
                elsewhere.filter(|&other| other != here).map_or(here, |other| g.binary(Binary::Or, other, here));
            counts.insert(operand, either);
        }
    }
    counts
}

/// The controls that `root` follows smoothly at an operating point.
pub(crate) fn steady_controls(graph: &Graph, root: Value) -> Vec<usize> {
    let cone = graph.reach(&[root], |value, pending| match graph[value].op {
        Op::Select => pending.extend(&graph[value].args[1..3]),
        Op::Ddt | Op::Idt(_) => {}
        op if op.is_flat() => {}
        _ => graph.inputs(value, pending),
    });
    let control =
        |value| if let Op::Load(Space::Controls, column) = graph[value].op { Some(column as usize) } else { None };
    cone.into_iter().filter_map(control).collect()
}

/// The exponentials by which a flow grows with the voltage across it.
///
/// Limiting any other only costs iterations: a smooth step swings its argument by thousands, and
/// the rate of a state is not what holds its argument down.
pub(crate) fn junctions(program: &Program) -> Vec<Value> {
    let graph = &program.graph;
    let taming = graph.nodes.iter().filter_map(|node| match node.op {
        Op::Binary(Binary::Div) => Some(node.args[1]),
        Op::Unary(Unary::Ln) => Some(node.args[0]),
        _ => None,
    });
    let tamed = factors(graph, &taming.collect::<Vec<_>>());
    let is_junction = |value: Value, [from, to]: [Pin; 2]| {
        if !matches!(graph[value].op, Op::Unary(Unary::Exp | Unary::Sinh | Unary::Cosh))
            || tamed.binary_search(&value).is_ok()
        {
            return false;
        }
        let pins: Vec<_> = steady_controls(graph, value).into_iter().flat_map(|k| program.controls[k]).collect();
        if from == GROUND || to == GROUND {
            pins.contains(&from.max(to)) && pins.iter().all(|&pin| pin == from || pin == to)
        } else {
            pins.contains(&from) && pins.contains(&to)
        }
    };
    let mut found = Vec::new();
    for &(pins, flow) in &program.flows {
        found.extend(factors(graph, &[flow]).into_iter().filter(|&value| is_junction(value, pins)));
    }
    found.sort_unstable();
    found.dedup();
    found
}

/// `x`, but no further out than one iteration may go from `last`.
pub(crate) fn limited(g: &mut Graph, function: Unary, x: Value, last: Value) -> Value {
    let two_sided = function != Unary::Exp;
    let last = if two_sided { g.unary(Unary::Abs, last) } else { last };
    // In this order, a NaN left by a failed iteration counts as harmless.
    let harmless = g.constant(HARMLESS);
    let beyond = g.binary(Binary::Less, harmless, last);
    let from = g.select(beyond, last, harmless);
    let ceiling = g.with(Binary::Add, from, GROWTH);
    let below = g.binary(Binary::Min, x, ceiling);
    let floor = g.unary(Unary::Neg, ceiling);
    if two_sided { g.binary(Binary::Max, below, floor) } else { below }
}

/// The function's tangent at `at`, evaluated at `x`.
pub(crate) fn tangent(g: &mut Graph, function: Unary, x: Value, at: Value) -> Value {
    let at = g.push(Op::Detach, &[at]);
    let value = g.unary(function, at);
    let (slope, distance) = (unary_slope(g, function, at, value), g.sub(x, at));
    let rise = g.mul(slope, distance);
    g.add(value, rise)
}
