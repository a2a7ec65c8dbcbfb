//! Evaluates a graph for one device, an operation at a time.

use memspice_devices::delay::DelayLine;

use super::arrays::{ARRAYS, Arrays};
use super::elementary::{Arithmetic, SATURATION, Scalar};
use crate::ir::graph::{Graph, Op, Query};
use crate::ir::{Binary, Unary, Value};

/// The result of an operation that is neither a leaf nor part of a loop.
#[inline]
pub(crate) fn apply(op: Op, [a, b, c, d]: [f64; 4]) -> f64 {
    match op {
        Op::Unary(Unary::Exp) => Scalar.exp(a),
        Op::Unary(Unary::Ln) => Scalar.ln(a),
        Op::Unary(function @ (Unary::Sinh | Unary::Cosh)) => function.apply(a.clamp(-SATURATION, SATURATION)),
        Op::Unary(function) => function.apply(a),
        Op::Binary(Binary::Min) => Scalar.if_less(b, a, b, a),
        Op::Binary(Binary::Max) => Scalar.if_less(a, b, b, a),
        Op::Binary(function) => function.apply(a, b),
        Op::Select if a != 0.0 => b,
        Op::Select => c,
        Op::ExpM1 => Scalar.exp_m1(a),
        Op::FlipSign if b.is_sign_negative() => -a,
        Op::FlipSign | Op::Detach => a,
        Op::Call(helper) if a != 0.0 => helper.0(b, c, d),
        Op::Call(_) => 0.0,
        Op::Wrapped(function) => wrapped(function, low_bits(a), low_bits(b)).into(),
        Op::Entry(table) => table.entry(a),
        Op::With => ARRAYS.with_borrow_mut(|arrays| arrays.with(a, b, c)),
        Op::Get => ARRAYS.with_borrow_mut(|arrays| arrays.get(a, b)),
        Op::Put if a != 0.0 => ARRAYS.with_borrow_mut(|arrays| arrays.put(b, c, d)),
        Op::Put => b,
        _ => f64::NAN,
    }
}

/// As [`apply`], for a device that may have delay lines.
#[inline]
pub(crate) fn apply_among(lines: &[DelayLine], op: Op, operands: [f64; 4]) -> f64 {
    let (Op::Recall(query), [line, time, tolerance, _]) = (op, operands) else { return apply(op, operands) };
    lines.get(line as usize).map_or(0.0, |line| match query {
        Query::Value => line.value_and_slope(time).0,
        Query::Slope => line.value_and_slope(time).1,
        Query::Rise => line.edges(time)[0],
        Query::Fall => line.edges(time)[1],
        Query::Jumps => line.jumps_until(time),
        Query::NextCorner => line.next_corner(time, tolerance),
    })
}

pub(crate) fn low_bits(number: f64) -> i32 {
    number as i64 as i32
}

fn wrapped(function: Binary, a: i32, b: i32) -> i32 {
    match function {
        Binary::Add => a.wrapping_add(b),
        Binary::Sub => a.wrapping_sub(b),
        Binary::Mul => a.wrapping_mul(b),
        _ if b < 0 && a.unsigned_abs() != 1 => 0,
        _ => a.wrapping_pow(b.unsigned_abs()),
    }
}

/// The values of a graph's operations.
#[derive(Default)]
pub(crate) struct Values(Vec<f64>);

impl std::ops::Index<Value> for Values {
    type Output = f64;

    fn index(&self, value: Value) -> &f64 {
        &self.0[value.index()]
    }
}

impl Values {
    /// The graph's leaves must stand before its loops, as they do in any rewritten graph.
    pub fn evaluate(&mut self, graph: &Graph, leaf: impl Fn(Op) -> f64, lines: &[DelayLine]) {
        self.evaluate_with(graph, leaf, lines, |_, _| {});
    }

    /// `between_passes` sees the number of a loop that goes on, and may move its variables further.
    pub fn evaluate_with(
        &mut self,
        graph: &Graph,
        leaf: impl Fn(Op) -> f64,
        lines: &[DelayLine],
        mut between_passes: impl FnMut(usize, &mut [f64]),
    ) {
        ARRAYS.with_borrow_mut(Arrays::clear);
        self.0.resize(graph.nodes.len(), 0.0);
        let mut at = 0;
        while let Some(node) = graph.nodes.get(at) {
            match node.op {
                Op::Const(bits) => self.0[at] = f64::from_bits(bits),
                Op::Once => self.0[at] = 1.0,
                op if op.is_leaf() => self.0[at] = leaf(op),
                Op::Begin(id) => {
                    for carry in &graph.loops[id as usize].carries {
                        self.0[carry.current.index()] = self[carry.start];
                    }
                }
                Op::Carried(..) => {}
                Op::End(id) => {
                    let owner = &graph.loops[id as usize];
                    if self[owner.condition] != 0.0 {
                        // One variable's next value can be another's current one.
                        for carry in &owner.carries {
                            self.0.push(self[carry.next]);
                        }
                        for carry in owner.carries.iter().rev() {
                            self.0[carry.current.index()] = self.0.pop().unwrap_or_default();
                        }
                        between_passes(id as usize, &mut self.0);
                        at = owner.begin.index();
                    }
                }
                Op::Exit(id, k) => self.0[at] = self[graph.loops[id as usize].carries[k as usize].current],
                op => self.0[at] = apply_among(lines, op, node.args.map(|arg| self[arg])),
            }
            at += 1;
        }
    }

    /// Evaluates a graph that depends only on parameters.
    pub fn evaluate_setup(&mut self, graph: &Graph, parameters: &[f64]) {
        let parameter = |op| match op {
            Op::Param(index) => parameters.get(index as usize).copied().unwrap_or(f64::NAN),
            _ => f64::NAN,
        };
        self.evaluate(graph, parameter, &[]);
    }
}
