//! Removes from a program what its parameters decide, and what nothing needs.

use foldhash::HashMap;

use super::derive::derive;
use super::rewrite::Code;
use crate::ir::graph::Op;
use crate::ir::simplify::LARGEST_PRODUCT;
use crate::ir::{Binary, Clock, Program, Value};

/// A value that depends only on parameters, and on which the best code depends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Choice {
    /// A whole exponent makes a power a product.
    Exponent,
    Condition,
}

impl Choice {
    /// The outcome that leaves the code as it is.
    pub const OPEN: i8 = i8::MIN;

    pub fn outcome(self, number: f64) -> i8 {
        match self {
            Self::Condition => i8::from(number != 0.0),
            Self::Exponent if number.fract() == 0.0 && number.abs() <= LARGEST_PRODUCT => number as i8,
            Self::Exponent => Self::OPEN,
        }
    }
}

pub(crate) type Outcomes = HashMap<(Value, Choice), i8>;

impl Program {
    fn roots_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        let messages = self.messages.iter_mut().flat_map(|m| m.arguments.iter_mut().chain([&mut m.condition]));
        (self.flows.iter_mut().map(|(_, value)| value))
            .chain(self.outputs.iter_mut().map(|(_, value)| value))
            .chain(self.collapses.iter_mut().map(|(_, value)| value))
            .chain(messages)
            .chain(&mut self.events)
            .chain(&mut self.requests)
            .chain(self.retained.iter_mut().flat_map(|retained| [&mut retained.start, &mut retained.next]))
    }

    pub(crate) fn roots(&mut self) -> Vec<Value> {
        self.roots_mut().map(|root| *root).collect()
    }

    pub(crate) fn adopt(&mut self, code: Code) {
        self.roots_mut().zip(code.roots).for_each(|(root, value)| *root = value);
        self.graph = code.graph;
    }

    /// Drops dead code, and the retained variables that no evaluation reads.
    fn prune(&mut self) {
        self.messages.retain(|message| message.condition != Value::ZERO);
        let mut retained = std::mem::take(&mut self.retained);
        let mut read = vec![false; retained.len()];
        let roots = self.roots();
        self.graph.reach(&roots, |value, pending| {
            let own = if let Op::Retained(k) = self.graph[value].op { Some(k as usize) } else { None };
            for k in own.into_iter().chain(self.graph.line_of(value).unwrap_or_default()) {
                read[k] = true;
                pending.extend([retained[k].start, retained[k].next]);
            }
            self.graph.inputs(value, pending);
        });
        for (unread, _) in retained.iter_mut().zip(read).filter(|(_, read)| !read) {
            (unread.start, unread.next) = (Value::ZERO, Value::ZERO);
        }
        self.retained = retained;
        let roots = self.roots();
        self.adopt(self.graph.extract(&roots));
    }

    /// Works out every `ddx`, inner ones first.
    pub(crate) fn resolve_ddx(&mut self) {
        self.prune();
        loop {
            let graph = &self.graph;
            let is_ddx = |value: Value| matches!(graph[value].op, Op::Ddx(_));
            if !graph.values().any(is_ddx) {
                return;
            }
            let roots = self.roots();
            let (code, _) = derive(&self.graph, &roots, &self.controls);
            self.adopt(code);
            self.prune();
        }
    }

    /// Folds in the outcomes of choices, and all that follows from them.
    pub(crate) fn specialise(&mut self, outcomes: &Outcomes) {
        let roots = self.roots();
        let code = self.graph.rewrite(&roots, |g, old, mut node| {
            let mut decided = false;
            for (at, choice) in choosers(node.op) {
                let outcome = outcomes.get(&(self.graph[old].args[*at], *choice));
                if let Some(&outcome) = outcome.filter(|&&outcome| outcome != Choice::OPEN) {
                    (node.args[*at], decided) = (g.constant(f64::from(outcome)), true);
                }
            }
            decided.then(|| g.push(node.op, node.operands()))
        });
        self.adopt(code);
        self.prune();
        while self.fix_constants() {
            self.prune();
        }
    }

    /// Replaces the retained variables and the guards that cannot change. Returns whether there were any.
    fn fix_constants(&mut self) -> bool {
        let roots = self.roots();
        let graph = &self.graph;
        let (varying, moving) = (graph.varying(), graph.moving());
        let mut changed = false;
        let code = graph.rewrite(&roots, |g, old, node| {
            let [a, b, c, _] = graph[old].args;
            let replacement = match (node.op, graph[c].op) {
                (Op::Watch(stair), _) if !moving.any(&[a, b]) => stair.unwatched(g, node.args[0], node.args[1]),
                (Op::Retained(k), _) if self.retained[k as usize].stays(old) => {
                    g.constant(graph.as_constant(self.retained[k as usize].start)?)
                }
                (Op::Select, Op::Retained(k))
                    if graph[a].op == Op::Clock(Clock::First)
                        && !varying[b]
                        && self.retained[k as usize].next == old =>
                {
                    node.args[1]
                }
                _ => return None,
            };
            changed = true;
            Some(replacement)
        });
        self.adopt(code);
        changed
    }

    /// The choices that would simplify the code of the time loop.
    pub(crate) fn choices(&self) -> Vec<(Value, Choice)> {
        let varying = self.graph.varying();
        let mut choices = Vec::new();
        for value in self.graph.values().filter(|&value| varying[value]) {
            let node = self.graph[value];
            let candidates = choosers(node.op).iter().map(|&(at, choice)| (node.args[at], choice));
            choices.extend(
                candidates.filter(|&(chooser, _)| !varying[chooser] && self.graph.as_constant(chooser).is_none()),
            );
        }
        choices.sort_unstable();
        choices.dedup();
        choices
    }
}

/// The operands of an operation that can be choices.
fn choosers(op: Op) -> &'static [(usize, Choice)] {
    match op {
        Op::Select | Op::Call(_) => &[(0, Choice::Condition)],
        Op::Binary(Binary::And | Binary::Or) => &[(0, Choice::Condition), (1, Choice::Condition)],
        Op::Binary(Binary::Pow) => &[(1, Choice::Exponent)],
        _ => &[],
    }
}
