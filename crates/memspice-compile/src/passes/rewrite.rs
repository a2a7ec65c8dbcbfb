//! Copies the live part of a graph into another, which folds and shares it anew.

use foldhash::HashSet;

use crate::ir::Value;
use crate::ir::graph::{Graph, Node, Op};

/// A graph, and the values wanted from it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Code {
    pub graph: Graph,
    pub roots: Vec<Value>,
}

impl Graph {
    /// Adds what `value` is computed from to `inputs`.
    pub fn inputs(&self, value: Value, inputs: &mut Vec<Value>) {
        match self[value].op {
            Op::Exit(id, k) => inputs.push(self.loops[id as usize].carries[k as usize].current),
            Op::Carried(id, k) => {
                let owner = &self.loops[id as usize];
                let carry = owner.carries[k as usize];
                inputs.extend([carry.start, carry.next, owner.condition, owner.begin, owner.end]);
            }
            _ => inputs.extend(self[value].operands()),
        }
    }

    /// The roots and all that `follow` leads to from them, in evaluation order.
    pub fn reach(&self, roots: &[Value], mut follow: impl FnMut(Value, &mut Vec<Value>)) -> Vec<Value> {
        let (mut seen, mut found, mut pending) = (HashSet::default(), Vec::new(), roots.to_vec());
        while let Some(value) = pending.pop() {
            if seen.insert(value) {
                found.push(value);
                follow(value, &mut pending);
            }
        }
        found.sort_unstable();
        found
    }

    pub fn live(&self, roots: &[Value]) -> Vec<Value> {
        self.reach(roots, |value, pending| self.inputs(value, pending))
    }

    /// Only what `roots` need.
    pub fn extract(&self, roots: &[Value]) -> Code {
        self.rewrite(roots, |_, _, _| None)
    }

    /// Offers each live operation to `replace`, with its old value and its operands in the new graph.
    pub fn rewrite(&self, roots: &[Value], replace: impl FnMut(&mut Graph, Value, Node) -> Option<Value>) -> Code {
        let mut graph = Graph::default();
        let roots = self.rewrite_into(&mut graph, roots, replace);
        Code { graph, roots }
    }

    pub fn rewrite_into(
        &self,
        target: &mut Graph,
        roots: &[Value],
        mut replace: impl FnMut(&mut Graph, Value, Node) -> Option<Value>,
    ) -> Vec<Value> {
        let mut copier = Copier::new(self, roots);
        for value in copier.order() {
            let node = copier.translated(value);
            let structural = matches!(node.op, Op::Begin(_) | Op::Carried(..) | Op::End(_));
            match if structural { None } else { replace(target, value, node) } {
                Some(replacement) => copier.map[value.index()] = replacement,
                None => copier.copy(target, value),
            }
        }
        roots.iter().map(|&root| copier.get(root)).collect()
    }
}

pub(crate) struct Copier<'a> {
    source: &'a Graph,
    live: Vec<Value>,
    pub map: Vec<Value>,
    /// By old loop: its new number.
    pub loops: Vec<u32>,
}

impl<'a> Copier<'a> {
    pub fn new(source: &'a Graph, roots: &[Value]) -> Self {
        let (map, loops) = (vec![Value::ZERO; source.nodes.len()], vec![0; source.loops.len()]);
        Self { source, live: source.live(roots), map, loops }
    }

    /// The live values. Leaves come first, because a loop can start from one that stands inside it.
    pub fn order(&self) -> Vec<Value> {
        let (mut leaves, others): (Vec<_>, Vec<_>) = self.live.iter().partition(|&&v| self.source[v].op.is_leaf());
        leaves.extend(others);
        leaves
    }

    pub fn is_live(&self, value: Value) -> bool {
        self.live.binary_search(&value).is_ok()
    }

    pub fn get(&self, value: Value) -> Value {
        self.map[value.index()]
    }

    pub fn translated(&self, value: Value) -> Node {
        let node = self.source[value];
        Node { op: node.op, args: node.args.map(|arg| self.get(arg)) }
    }

    pub fn copy(&mut self, target: &mut Graph, value: Value) {
        let source = self.source;
        let node = self.translated(value);
        match node.op {
            Op::Begin(old) => {
                let id = target.begin_loop();
                self.loops[old as usize] = id;
                for carry in &source.loops[old as usize].carries {
                    if self.is_live(carry.current) {
                        let start = self.get(carry.start);
                        let changes = carry.next != carry.current;
                        self.map[carry.current.index()] = if changes { target.carry(id, start) } else { start };
                    }
                }
            }
            Op::Carried(..) => {}
            Op::End(old) => {
                let owner = &source.loops[old as usize];
                for carry in &owner.carries {
                    if carry.next != carry.current && self.is_live(carry.current) {
                        target.set_next(self.get(carry.current), self.get(carry.next));
                    }
                }
                target.end_loop(self.loops[old as usize], self.get(owner.condition));
            }
            Op::Exit(old, k) => {
                let carry = source.loops[old as usize].carries[k as usize];
                let current = self.get(carry.current);
                self.map[value.index()] = if carry.next == carry.current { current } else { target.exit(current) };
            }
            op => self.map[value.index()] = target.push(op, node.operands()),
        }
    }
}
