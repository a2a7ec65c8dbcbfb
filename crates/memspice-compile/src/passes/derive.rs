//! Sparse forward derivatives by the controls.

use std::f64::consts::PI;

use memspice_devices::kernel::Pin;

use super::rewrite::{Code, Copier};
use crate::ir::graph::{Graph, Node, Op, Space};
use crate::ir::{Binary, Clock, Unary, Value};

/// The derivatives that can be nonzero, by rising control. With `n` controls, `n + k` is the time derivative of control `k`.
pub(crate) type Gradient = Vec<(u32, Value)>;

/// A copy of the code with each innermost `Ddx` worked out, and the gradient of each root.
///
/// `Ddt` and `Idt` count as constant; lower them first to differentiate through them.
pub(crate) fn derive(source: &Graph, roots: &[Value], controls: &[[Pin; 2]]) -> (Code, Vec<Gradient>) {
    let mut graph = Graph::default();
    let mut copier = Copier::new(source, roots);
    let is_ddx = |value: Value| matches!(source[value].op, Op::Ddx(_));
    // One inside a loop would wait for itself.
    let in_loop = |value: Value| source.loops.iter().any(|owner| (owner.begin..owner.end).contains(&value));
    let after_ddx = source.mark(|value, _| (is_ddx(value) && !in_loop(value)).then_some(true));
    let mut gradients = vec![Gradient::new(); source.nodes.len()];
    for value in copier.order() {
        let old = source[value];
        if let Op::Ddx(pin) = old.op
            && (in_loop(value) || !after_ddx[old.args[0]])
        {
            copier.map[value.index()] = by_pin(&mut graph, &gradients[old.args[0].index()], controls, pin);
            continue;
        }
        if old.op == Op::Rate {
            copier.map[value.index()] = copier.get(old.args[0]);
            gradients[value.index()] = by_rates(&mut graph, &gradients[old.args[1].index()], controls.len() as u32);
            continue;
        }
        if let Op::End(id) = old.op {
            for carry in source.loops[id as usize].carries.iter().filter(|carry| carry.next != carry.current) {
                for &(control, current) in &gradients[carry.current.index()] {
                    graph.set_next(current, entry(&gradients[carry.next.index()], control));
                }
            }
        }
        copier.copy(&mut graph, value);
        match old.op {
            Op::Load(Space::Controls, control) => gradients[value.index()] = vec![(control, Value::ONE)],
            Op::Begin(id) => {
                let felt = controls_in_loop(source, id, &gradients);
                for carry in source.loops[id as usize].carries.iter().filter(|carry| copier.is_live(carry.current)) {
                    let start = gradients[carry.start.index()].clone();
                    let carried = |&control| (control, graph.carry(copier.loops[id as usize], entry(&start, control)));
                    gradients[carry.current.index()] =
                        if carry.next == carry.current { start.clone() } else { felt.iter().map(carried).collect() };
                }
            }
            Op::Exit(id, k) => {
                let carry = source.loops[id as usize].carries[k as usize];
                let mut gradient = gradients[carry.current.index()].clone();
                if carry.next != carry.current {
                    gradient.iter_mut().for_each(|(_, slope)| *slope = graph.exit(*slope));
                }
                gradients[value.index()] = gradient;
            }
            Op::Carried(..) | Op::Detach | Op::Ddt | Op::Idt(_) => {}
            // An array's derivative is an array too, and that of a constant one is the empty list.
            op @ (Op::With | Op::Get | Op::Put) => {
                let (node, array, last) = (copier.translated(value), usize::from(op == Op::Put), op.arity() - 1);
                let stored = if op == Op::Get { &[][..] } else { &gradients[old.args[last].index()] };
                gradients[value.index()] = merge(&gradients[old.args[array].index()], stored, |of_array, of_value| {
                    let mut operands = node.args;
                    operands[array] = of_array;
                    if op != Op::Get {
                        operands[last] = of_value;
                    }
                    graph.push(op, &operands[..=last])
                });
            }
            op if op.is_flat() => {}
            _ => {
                let [a, b, c] = [0, 1, 2].map(|k| gradients[old.args[k].index()].as_slice());
                gradients[value.index()] = chain(&mut graph, copier.translated(value), copier.get(value), [a, b, c]);
            }
        }
    }
    let code = Code { graph, roots: roots.iter().map(|&root| copier.get(root)).collect() };
    (code, roots.iter().map(|root| gradients[root.index()].clone()).collect())
}

fn entry(gradient: &[(u32, Value)], control: u32) -> Value {
    gradient.binary_search_by_key(&control, |&(control, _)| control).map_or(Value::ZERO, |at| gradient[at].1)
}

/// The gradient of a time derivative. A second derivative follows the first by the integration formula's gain.
fn by_rates(graph: &mut Graph, gradient: &Gradient, controls: u32) -> Gradient {
    let (direct, nested) = gradient.split_at(gradient.partition_point(|&(control, _)| control < controls));
    let direct: Gradient = direct.iter().map(|&(control, partial)| (controls + control, partial)).collect();
    merge(&direct, nested, |direct, nested| {
        let gain = graph.clock(Clock::Gain);
        let nested = graph.mul(gain, nested);
        graph.add(direct, nested)
    })
}

fn by_pin(graph: &mut Graph, gradient: &Gradient, controls: &[[Pin; 2]], pin: Pin) -> Value {
    gradient.iter().fold(Value::ZERO, |sum, &(control, slope)| match controls[control as usize] {
        [plus, _] if plus == pin => graph.add(sum, slope),
        [_, minus] if minus == pin => graph.sub(sum, slope),
        _ => sum,
    })
}

/// The controls that reach a loop from outside it.
fn controls_in_loop(source: &Graph, id: u32, gradients: &[Gradient]) -> Vec<u32> {
    let owner = &source.loops[id as usize];
    let variables: Vec<_> = owner.carries.iter().filter(|c| c.next != c.current).map(|c| c.current).collect();
    let used = source.reach(&variables, |value, pending| {
        if value > owner.begin {
            source.inputs(value, pending);
        }
    });
    let mut felt: Vec<_> = used.iter().flat_map(|value| &gradients[value.index()]).map(|entry| entry.0).collect();
    felt.sort_unstable();
    felt.dedup();
    felt
}

fn merge(a: &[(u32, Value)], b: &[(u32, Value)], mut join: impl FnMut(Value, Value) -> Value) -> Gradient {
    let mut controls: Vec<_> = a.iter().chain(b).map(|&(control, _)| control).collect();
    controls.sort_unstable();
    controls.dedup();
    let slopes = controls.into_iter().map(|control| (control, join(entry(a, control), entry(b, control))));
    slopes.filter(|&(_, slope)| slope != Value::ZERO).collect()
}

/// The gradient of `y`, the result of `node`, from those of its operands.
fn chain(g: &mut Graph, node: Node, y: Value, [da, db, dc]: [&[(u32, Value)]; 3]) -> Gradient {
    if da.is_empty() && db.is_empty() && dc.is_empty() {
        return Gradient::new();
    }
    let [a, b, ..] = node.args;
    let (by_a, by_b) = match node.op {
        Op::Select => return merge(db, dc, |then, otherwise| g.select(a, then, otherwise)),
        Op::Binary(Binary::Add) => return merge(da, db, |da, db| g.add(da, db)),
        Op::Binary(Binary::Sub) => return merge(da, db, |da, db| g.sub(da, db)),
        Op::Binary(function @ (Binary::Min | Binary::Max)) => {
            let (low, high) = if function == Binary::Min { (b, a) } else { (a, b) };
            let second_wins = g.binary(Binary::Less, low, high);
            return merge(da, db, |da, db| g.select(second_wins, db, da));
        }
        Op::Binary(Binary::Div) => {
            let reciprocal = finite_ratio(g, Value::ONE, b);
            return merge(da, db, |da, db| {
                let change = g.mul(y, db);
                let excess = g.sub(da, change);
                g.mul(excess, reciprocal)
            });
        }
        Op::Binary(Binary::Mul) if a == b => (g.add(a, a), Value::ZERO),
        Op::Binary(function) => binary_partials(g, function, a, b, y),
        Op::Unary(function) => (unary_slope(g, function, a, y), Value::ZERO),
        _ => return Gradient::new(),
    };
    merge(da, db, |da, db| {
        let (first, second) = (g.mul(by_a, da), g.mul(by_b, db));
        g.add(first, second)
    })
}

/// `a / b`, but 0 where `b` is. An endless slope would stop Newton's method where it stands.
fn finite_ratio(g: &mut Graph, a: Value, b: Value) -> Value {
    let ratio = g.div(a, b);
    g.select(b, ratio, Value::ZERO)
}

/// The derivative at `x` of the function whose value there is `y`.
pub(crate) fn unary_slope(g: &mut Graph, function: Unary, x: Value, y: Value) -> Value {
    let one_plus = |g: &mut Graph, sign: Binary, z: Value| {
        let square = g.mul(z, z);
        g.binary(sign, Value::ONE, square)
    };
    let (numerator, denominator) = match function {
        Unary::Neg => return g.constant(-1.0),
        Unary::Abs => return g.push(Op::FlipSign, &[Value::ONE, x]),
        Unary::Exp => return y,
        Unary::Sin => return g.unary(Unary::Cos, x),
        Unary::Cos => {
            let sine = g.unary(Unary::Sin, x);
            return g.unary(Unary::Neg, sine);
        }
        Unary::Sinh => return g.unary(Unary::Cosh, x),
        Unary::Cosh => return g.unary(Unary::Sinh, x),
        Unary::Tan => return one_plus(g, Binary::Add, y),
        Unary::Tanh => return one_plus(g, Binary::Sub, y),
        Unary::Sqrt => (0.5, y),
        Unary::Ln => (1.0, x),
        Unary::Asin | Unary::Acos => {
            let rest = one_plus(g, Binary::Sub, x);
            (if function == Unary::Asin { 1.0 } else { -1.0 }, g.unary(Unary::Sqrt, rest))
        }
        Unary::Atan => (1.0, one_plus(g, Binary::Add, x)),
        Unary::Atanh => (1.0, one_plus(g, Binary::Sub, x)),
        Unary::Asinh => (1.0, g.unary(Unary::Cosh, y)),
        Unary::Acosh => (1.0, g.unary(Unary::Sinh, y)),
        Unary::Real => (1.0, Value::ONE),
        Unary::Imaginary => return Value::ZERO,
        Unary::Not | Unary::Floor | Unary::Ceil | Unary::Trunc | Unary::Nearest | Unary::Sign | Unary::Random => {
            return Value::ZERO;
        }
    };
    let numerator = g.constant(numerator);
    finite_ratio(g, numerator, denominator)
}

fn binary_partials(g: &mut Graph, function: Binary, a: Value, b: Value, y: Value) -> (Value, Value) {
    match function {
        Binary::Mul => (b, a),
        Binary::Rem => {
            let whole = g.sub(y, a);
            (Value::ONE, g.div(whole, b))
        }
        Binary::Pow => {
            let scaled = g.mul(b, y);
            let (slope, linear) = (g.div(scaled, a), g.binary(Binary::Equal, b, Value::ONE));
            let size = g.unary(Unary::Abs, a);
            let logarithm = g.unary(Unary::Ln, size);
            // A negative base also turns with the exponent.
            let (angle, negative) = (g.with(Binary::Mul, b, PI), g.binary(Binary::Less, a, Value::ZERO));
            let tangent = g.unary(Unary::Tan, angle);
            let turn = g.with(Binary::Mul, tangent, PI);
            let turn = g.select(negative, turn, Value::ZERO);
            let rate = g.sub(logarithm, turn);
            let growth = g.mul(y, rate);
            (g.select(a, slope, linear), g.select(a, growth, Value::ZERO))
        }
        Binary::Atan2 => {
            let (aa, bb, minus_a) = (g.mul(a, a), g.mul(b, b), g.unary(Unary::Neg, a));
            let norm = g.add(aa, bb);
            (finite_ratio(g, b, norm), finite_ratio(g, minus_a, norm))
        }
        _ => (Value::ZERO, Value::ZERO),
    }
}
