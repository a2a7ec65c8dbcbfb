//! Spells out retained variables, slots and guards as reads of a batch's columns.

use foldhash::HashMap;

use super::layout::{Guard, Layout, SLIDING};
use crate::ir::graph::{Graph, Node, Op, Space, Stair};
use crate::ir::{Binary, Clock, Program, Unary, Value};
use crate::passes::junctions::{limited, tangent};
use crate::passes::rewrite::Code;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    /// A Newton iteration, in which junctions are limited.
    Iterate,
    Settle,
    /// A look inside the step, along the straight line between its ends.
    Probe,
}

/// With `sliding`, a comparison can have an outcome between true and false.
pub(super) fn lower(program: &Program, layout: &Layout, roots: &[Value], purpose: Purpose, sliding: bool) -> Code {
    let graph = &program.graph;
    let guards: HashMap<_, _> = layout.guards.iter().map(|guard| (guard.value, guard)).collect();
    let tracks: HashMap<_, _> = layout.tracks.iter().copied().filter(|_| purpose == Purpose::Probe).collect();
    let junctions: HashMap<_, _> = layout.junctions.iter().copied().filter(|_| purpose == Purpose::Iterate).collect();
    let soft = graph.mark(|value, _| match graph[value].op {
        Op::Watch(Stair::Negative | Stair::NotPositive) => Some(sliding && !guards[&value].timed),
        Op::Unary(Unary::Not) | Op::Binary(Binary::And | Binary::Or) => None,
        _ => Some(false),
    });
    let varying = graph.varying();
    graph.rewrite(roots, |g, old, node| {
        let [a, b, ..] = node.args;
        if let Some(&column) = tracks.get(&old) {
            return Some(within_step(g, column));
        }
        let slot = || layout.slots.binary_search(&old).unwrap_or_default();
        match node.op {
            Op::Clock(Clock::Length) if purpose == Purpose::Probe => {
                let (share, length) = (g.clock(Clock::Share), g.clock(Clock::Length));
                Some(g.mul(share, length))
            }
            Op::Once => Some(g.clock(Clock::First)),
            Op::Retained(k) => Some(g.load(Space::Kept, layout.variables.binary_search(&(k as usize)).ok()?)),
            Op::Recall(_) => {
                let first = graph.line_of(old).and_then(|line| layout.variables.binary_search(&line.start).ok());
                let line = layout.lines.iter().find(|&&[column, _]| Some(column) == first);
                let line = line.map(|&[_, place]| g.load(Space::Scratch, place));
                Some(line.map_or(Value::ZERO, |line| g.push(node.op, &[line, b, node.args[2]])))
            }
            Op::Ddt => {
                let (gain, base) = (g.clock(Clock::Gain), g.load(Space::Bases, slot()));
                let change = g.sub(a, base);
                let rate = g.mul(gain, change);
                Some(if purpose == Purpose::Iterate { g.push(Op::Rate, &[rate, a]) } else { rate })
            }
            Op::Idt(_) => {
                let (span, base) = (g.clock(Clock::Span), g.load(Space::Bases, slot()));
                let growth = g.mul(span, a);
                let growth = g.select(span, growth, Value::ZERO);
                let (state, stepping) = (g.add(base, growth), g.clock(Clock::Stepping));
                Some(if varying[graph[old].args[1]] { g.select(stepping, state, b) } else { state })
            }
            Op::Watch(_) => Some(outcome(g, guards[&old], a, b, soft[old])),
            Op::Unary(function) if junctions.contains_key(&old) => {
                let last = g.load(Space::Scratch, junctions[&old]);
                let at = limited(g, function, a, last);
                Some(tangent(g, function, a, at))
            }
            Op::Select if soft[graph[old].args[0]] => Some(blend(g, node)),
            _ if soft[old] => Some(soft_logic(g, node, [0, 1].map(|k| soft[graph[old].args[k]]))),
            _ => None,
        }
    })
}

/// Exact at both ends of the step, and for a value that stands still.
fn within_step(g: &mut Graph, column: usize) -> Value {
    let (start, end, share) = (g.load(Space::Kept, column), g.load(Space::Trial, column), g.clock(Clock::Share));
    let change = g.sub(end, start);
    let part = g.mul(share, change);
    let (between, inside) = (g.add(start, part), g.binary(Binary::Less, share, Value::ONE));
    g.select(inside, between, end)
}

fn outcome(g: &mut Graph, guard: &Guard, a: Value, b: Value, may_slide: bool) -> Value {
    let (mode, hold, holding) =
        (g.load(Space::Kept, guard.mode), g.load(Space::Scratch, guard.hold), g.clock(Clock::Holding));
    let hold = g.mul(hold, holding);
    let (held, live) = (g.binary(Binary::Less, Value::ZERO, hold), guard.stair.unwatched(g, a, b));
    let firm = g.select(held, mode, live);
    if !may_slide {
        return firm;
    }
    let (distance, width, half) = (g.sub(a, b), g.load(Space::Scratch, guard.width), g.constant(0.5));
    let ramp = g.div(distance, width);
    let (weight, slides) = (g.sub(half, ramp), g.with(Binary::Equal, mode, SLIDING));
    let (hold, stepping) = (g.load(Space::Scratch, guard.hold), g.clock(Clock::Stepping));
    let hold = g.mul(hold, stepping);
    let caught = g.binary(Binary::Less, Value::ZERO, hold);
    let (goes_on, begins) = (g.binary(Binary::And, slides, caught), g.with(Binary::Equal, hold, SLIDING));
    let slides = g.binary(Binary::Or, goes_on, begins);
    g.select(slides, weight, firm)
}

/// A selection that mixes its arms, but ignores one of no weight, which may not be finite.
fn blend(g: &mut Graph, node: Node) -> Value {
    let [weight, then, otherwise, _] = node.args;
    let difference = g.sub(then, otherwise);
    let part = g.mul(weight, difference);
    let (mixed, whole) = (g.add(otherwise, part), g.binary(Binary::Equal, weight, Value::ONE));
    let unless_false = g.select(whole, then, mixed);
    g.select(weight, unless_false, otherwise)
}

fn soft_logic(g: &mut Graph, node: Node, soft: [bool; 2]) -> Value {
    let [a, b] = [0, 1].map(|k| if soft[k] { node.args[k] } else { g.truth(node.args[k]) });
    let both = g.mul(a, b);
    match node.op {
        Op::Binary(Binary::And) => both,
        Op::Binary(Binary::Or) => {
            let sum = g.add(a, b);
            g.sub(sum, both)
        }
        _ => g.sub(Value::ONE, a),
    }
}
