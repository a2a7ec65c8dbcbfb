//! Estimates how much of a value can be rounding error.

use foldhash::HashMap;

use crate::ir::graph::{Graph, Op};
use crate::ir::{Binary, Unary, Value};

/// For each root, the size of the terms that it is a sum of. Its error is about that times the machine epsilon.
pub(crate) fn term_sizes(g: &mut Graph, roots: &[Value]) -> Vec<Value> {
    let cone = g.reach(roots, |value, pending| pending.extend(g[value].operands()));
    let mut sizes: HashMap<Value, Value> = HashMap::default();
    for value in cone {
        let node = g[value];
        let [a, b, ..] = node.args;
        let [of_a, of_b, of_c, _] = node.args.map(|arg| sizes.get(&arg).copied().unwrap_or_default());
        let size = match node.op {
            Op::Binary(Binary::Add | Binary::Sub) => g.add(of_a, of_b),
            Op::Binary(Binary::Mul) => {
                let [first, second] = [(of_a, b), (of_b, a)].map(|(size, factor)| {
                    let product = g.mul(size, factor);
                    g.unary(Unary::Abs, product)
                });
                g.binary(Binary::Max, first, second)
            }
            Op::Binary(Binary::Div) => {
                let ratio = g.div(of_a, b);
                g.unary(Unary::Abs, ratio)
            }
            Op::Unary(Unary::Neg | Unary::Abs) => of_a,
            Op::Select => g.select(a, of_b, of_c),
            _ => g.unary(Unary::Abs, value),
        };
        sizes.insert(value, size);
    }
    roots.iter().map(|root| sizes[root]).collect()
}
