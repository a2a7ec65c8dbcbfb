//! Constant folding and identities, applied as each operation is added.

use super::graph::{Graph, Node, Op, Stair, Value};
use super::{Binary, Unary};

/// Higher powers go through `exp` and `ln`.
pub(crate) const LARGEST_PRODUCT: f64 = 64.0;

impl Stair {
    /// The same function, with no events.
    pub fn unwatched(self, graph: &mut Graph, a: Value, b: Value) -> Value {
        match self {
            Self::Negative => graph.binary(Binary::Less, a, b),
            Self::NotPositive => graph.binary(Binary::LessEqual, a, b),
            Self::Floor => graph.unary(Unary::Floor, a),
            Self::Nearest => graph.unary(Unary::Nearest, a),
        }
    }
}

impl Graph {
    pub(super) fn simplify(&mut self, node: Node) -> Option<Value> {
        let [a, b, c, _] = node.args;
        match node.op {
            Op::Unary(function) => self.simplify_unary(function, a),
            Op::Binary(function) => self.simplify_binary(function, a, b),
            Op::Select => self.simplify_select(a, b, c),
            Op::Watch(stair) => {
                self.as_constant(a).and(self.as_constant(b))?;
                Some(stair.unwatched(self, a, b))
            }
            Op::Ddt | Op::Ddx(_) => self.as_constant(a).map(|_| Value::ZERO),
            Op::Detach => self.as_constant(a).map(|_| a),
            Op::Call(_) if a == Value::ZERO => Some(Value::ZERO),
            Op::Wrapped(_) | Op::Entry(_) => {
                let known = [self.as_constant(a)?, self.as_constant(b)?, 0.0, 0.0];
                Some(self.constant(crate::exec::interpret::apply(node.op, known)))
            }
            Op::With if c == Value::ZERO => Some(a),
            Op::Get if a == Value::ZERO => Some(Value::ZERO),
            Op::Put if a == Value::ZERO => Some(b),
            _ => None,
        }
    }

    /// 1 where `x` is not 0.
    pub fn truth(&mut self, x: Value) -> Value {
        self.binary(Binary::NotEqual, x, Value::ZERO)
    }

    fn simplify_unary(&mut self, function: Unary, x: Value) -> Option<Value> {
        if let Some(number) = self.as_constant(x) {
            let overflows =
                matches!(function, Unary::Exp | Unary::Sinh | Unary::Cosh) && function.apply(number).is_infinite();
            let saturated = || crate::exec::interpret::apply(Op::Unary(function), [number; 4]);
            return Some(self.constant(if overflows { saturated() } else { function.apply(number) }));
        }
        let Node { op, args: [inner, other, ..] } = self[x];
        match (function, op) {
            (Unary::Neg, Op::Unary(Unary::Neg)) => Some(inner),
            (Unary::Not, Op::Unary(Unary::Not)) => Some(self.truth(inner)),
            (Unary::Abs, Op::Unary(Unary::Neg | Unary::Abs)) => Some(self.unary(Unary::Abs, inner)),
            // ln(1 + exp(x)) must stay right where the exponential saturates.
            (Unary::Ln, Op::Binary(Binary::Add)) if inner == Value::ONE && self[other].op == Op::Unary(Unary::Exp) => {
                let exponent = self[other].args[0];
                let moderate = self.with(Binary::Less, exponent, 40.0);
                let bounded = self.with(Binary::Min, x, f64::MAX);
                let plain = self.unary(Unary::Ln, bounded);
                Some(self.select(moderate, plain, exponent))
            }
            _ => None,
        }
    }

    fn simplify_binary(&mut self, function: Binary, a: Value, b: Value) -> Option<Value> {
        let (left, right) = (self.as_constant(a), self.as_constant(b));
        if let (Some(left), Some(right)) = (left, right) {
            return Some(self.constant(function.apply(left, right)));
        }
        let known = left.map(|number| (number, b)).or(right.map(|number| (number, a)));
        match (function, known) {
            (Binary::Add, Some((0.0, x))) | (Binary::Mul, Some((1.0, x))) => Some(x),
            (Binary::Mul | Binary::And, Some((0.0, _))) => Some(Value::ZERO),
            (Binary::Mul, Some((-1.0, x))) => Some(self.unary(Unary::Neg, x)),
            (Binary::And, Some((_, x))) | (Binary::Or, Some((0.0, x))) => Some(self.truth(x)),
            (Binary::Or, Some(_)) => Some(Value::ONE),
            (Binary::Sub, _) if b == Value::ZERO => Some(a),
            (Binary::Sub, _) if a == Value::ZERO => Some(self.unary(Unary::Neg, b)),
            (Binary::Div, _) if b == Value::ONE || a == Value::ZERO => Some(a),
            (Binary::Min | Binary::Max, _) if a == b => Some(a),
            (Binary::NotEqual, _) if b == Value::ZERO && self[a].op.is_truth() => Some(a),
            (Binary::Pow, _) => self.power_as_product(a, right?),
            _ => None,
        }
    }

    fn power_as_product(&mut self, base: Value, exponent: f64) -> Option<Value> {
        if exponent.fract() != 0.0 || exponent.abs() > LARGEST_PRODUCT {
            return None;
        }
        let (mut product, mut square, mut rest) = (Value::ONE, base, exponent.abs() as u32);
        while rest > 0 {
            if rest % 2 == 1 {
                product = self.mul(product, square);
            }
            square = self.mul(square, square);
            rest /= 2;
        }
        Some(if exponent < 0.0 { self.div(Value::ONE, product) } else { product })
    }

    fn simplify_select(&mut self, condition: Value, then: Value, otherwise: Value) -> Option<Value> {
        if let Some(number) = self.as_constant(condition) {
            return Some(if number != 0.0 { then } else { otherwise });
        }
        let repeats = |arm: Value| self[arm].op == Op::Select && self[arm].args[0] == condition;
        if then == otherwise {
            Some(then)
        } else if repeats(then) {
            Some(self.select(condition, self[then].args[1], otherwise))
        } else if repeats(otherwise) {
            Some(self.select(condition, then, self[otherwise].args[2]))
        } else if self[condition].op == Op::Unary(Unary::Not) {
            Some(self.select(self[condition].args[0], otherwise, then))
        } else if (then, otherwise) == (Value::ONE, Value::ZERO) {
            Some(self.truth(condition))
        } else {
            None
        }
    }
}
