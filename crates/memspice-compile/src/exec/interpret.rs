//! Evaluates a graph for one device, an operation at a time.

use super::elementary::{Arithmetic, SATURATION, Scalar};
use crate::ir::graph::{Graph, Op};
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
        _ => f64::NAN,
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
    pub fn evaluate(&mut self, graph: &Graph, leaf: impl Fn(Op) -> f64) {
        self.0.resize(graph.nodes.len(), 0.0);
        let mut at = 0;
        while let Some(node) = graph.nodes.get(at) {
            match node.op {
                Op::Const(bits) => self.0[at] = f64::from_bits(bits),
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
                        at = owner.begin.index();
                    }
                }
                Op::Exit(id, k) => self.0[at] = self[graph.loops[id as usize].carries[k as usize].current],
                op => self.0[at] = apply(op, node.args.map(|arg| self[arg])),
            }
            at += 1;
        }
    }

    /// Evaluates a graph that depends only on parameters.
    pub fn evaluate_setup(&mut self, graph: &Graph, parameters: &[f64]) {
        self.evaluate(graph, |op| match op {
            Op::Param(index) => parameters.get(index as usize).copied().unwrap_or(f64::NAN),
            _ => f64::NAN,
        });
    }
}
