//! Moves what depends only on parameters into a set-up program, whose results are a device's constants.

use foldhash::HashMap;

use super::rewrite::Code;
use crate::ir::Value;
use crate::ir::graph::{Graph, Op, Space};

#[derive(Default)]
pub(crate) struct Hoister {
    /// Its roots are the columns of the constants.
    pub setup: Code,
    columns: HashMap<Value, usize>,
}

impl Hoister {
    /// The same code, reading constants in place of parameters.
    pub fn hoist(&mut self, code: &Code) -> Code {
        let Code { graph, roots } = code.graph.extract(&code.roots);
        // An array lasts only for one run of the code, so it cannot be a constant.
        let varying = graph.mark(|value, _| {
            (graph[value].op.varies() || matches!(graph[value].op, Op::With | Op::Put)).then_some(true)
        });
        let boundary: Vec<_> = graph
            .reach(&roots, |value, pending| {
                if varying[value] {
                    graph.inputs(value, pending);
                }
            })
            .into_iter()
            .filter(|&value| !varying[value] && graph.as_constant(value).is_none())
            .collect();
        let hoisted = self.adopt(&graph, &boundary);
        let columns: HashMap<_, _> =
            boundary.into_iter().zip(hoisted).map(|(old, new)| (old, self.column(new))).collect();
        let code = graph.rewrite(&roots, |g, old, _| columns.get(&old).map(|&column| g.load(Space::Constants, column)));
        code.graph.extract(&code.roots)
    }

    /// Copies values that depend only on parameters into the set-up program.
    pub fn adopt(&mut self, graph: &Graph, values: &[Value]) -> Vec<Value> {
        graph.rewrite_into(&mut self.setup.graph, values, |_, _, _| None)
    }

    fn column(&mut self, value: Value) -> usize {
        *self.columns.entry(value).or_insert_with(|| {
            self.setup.roots.push(value);
            self.setup.roots.len() - 1
        })
    }
}
