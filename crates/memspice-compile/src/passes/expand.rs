//! Writes powers and hyperbolic functions in terms of `exp` and `ln`, which they then share.

use std::f64::consts::PI;

use super::rewrite::Code;
use crate::ir::graph::{Graph, Op};
use crate::ir::{Binary, Unary, Value};

/// Added to divisors, it makes 0/0 come out as 0, since signals rest at 0. Anything else over 0 still overflows.
const NEARLY_ZERO: f64 = 1e-150;

/// The result is no longer fit for differentiation.
pub(crate) fn expand(code: &Code) -> Code {
    let varying = code.graph.varying();
    code.graph.rewrite(&code.roots, |g, old, node| {
        let [a, b, ..] = node.args;
        match node.op {
            Op::Detach => Some(a),
            _ if !varying[old] => None,
            Op::Unary(function @ (Unary::Sinh | Unary::Cosh)) => Some(hyperbolic(g, function, a)),
            Op::Unary(Unary::Tanh) => {
                let size = g.unary(Unary::Abs, a);
                let twice = g.add(size, size);
                let rise = g.push(Op::ExpM1, &[twice]);
                let sum = g.with(Binary::Add, rise, 2.0);
                let ratio = g.div(rise, sum);
                Some(g.push(Op::FlipSign, &[ratio, a]))
            }
            Op::Unary(Unary::Sign) => {
                let (above, below) = (g.binary(Binary::Less, Value::ZERO, a), g.binary(Binary::Less, a, Value::ZERO));
                Some(g.sub(above, below))
            }
            Op::Binary(Binary::Div) if varying[code.graph[old].args[1]] => {
                let divisor = g.with(Binary::Add, b, NEARLY_ZERO);
                Some(g.div(a, divisor))
            }
            Op::Binary(Binary::Pow) => Some(power(g, a, b)),
            // Only a NaN in first place survives, and a limit must not hide one.
            Op::Binary(function @ (Binary::Min | Binary::Max)) if !varying[code.graph[old].args[0]] => {
                Some(g.binary(function, b, a))
            }
            _ => None,
        }
    })
}

/// Through `exp(|x|) - 1`, which keeps the sine accurate near 0.
fn hyperbolic(g: &mut Graph, function: Unary, x: Value) -> Value {
    let size = g.unary(Unary::Abs, x);
    let rise = g.push(Op::ExpM1, &[size]);
    let (exponential, half) = (g.add(rise, Value::ONE), g.constant(0.5));
    let half_reciprocal = g.div(half, exponential);
    if function == Unary::Cosh {
        let half_exponential = g.mul(exponential, half);
        return g.add(half_exponential, half_reciprocal);
    }
    let factor = g.add(half, half_reciprocal);
    let sine = g.mul(rise, factor);
    g.push(Op::FlipSign, &[sine, x])
}

/// The real part of the power.
fn power(g: &mut Graph, base: Value, exponent: Value) -> Value {
    if g.as_constant(exponent) == Some(0.5) {
        let positive = g.binary(Binary::Max, base, Value::ZERO);
        return g.unary(Unary::Sqrt, positive);
    }
    let size = g.unary(Unary::Abs, base);
    let logarithm = g.unary(Unary::Ln, size);
    let product = g.mul(exponent, logarithm);
    // At base 0 and exponent 0, the product is NaN.
    let product = g.select(exponent, product, Value::ZERO);
    let magnitude = g.unary(Unary::Exp, product);
    if size == base {
        return magnitude;
    }
    let angle = g.with(Binary::Mul, exponent, PI);
    let (phase, negative) = (g.unary(Unary::Cos, angle), g.binary(Binary::Less, base, Value::ZERO));
    let turned = g.mul(magnitude, phase);
    g.select(negative, turned, magnitude)
}
