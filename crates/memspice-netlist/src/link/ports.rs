//! Paths such as `x1.plus` that name a port, and so stand for a node further out.

use foldhash::HashMap;

use crate::circuit::Run;
use crate::syntax::tree::{BodyId, Form, Symbol, Tree};

/// The X lines of the bodies that have been looked into, by lower-case name.
#[derive(Default)]
pub struct Ports {
    instances: HashMap<BodyId, HashMap<String, (Symbol, Run)>>,
}

impl Ports {
    fn instance(&mut self, tree: &Tree, body: BodyId, name: &str) -> Option<(Symbol, Run)> {
        let list = || {
            let instances = tree.body(body).cards.iter().filter_map(|card| match card.form {
                Form::Instance { letter: b'x', target, terminals, .. } => {
                    Some((tree.card_name(card).to_ascii_lowercase(), (target, terminals)))
                }
                _ => None,
            });
            instances.collect()
        };
        self.instances.entry(body).or_insert_with(list).get(name).copied()
    }

    /// The name, as seen from `body`, of the node that `path` leads to, if it leads to a port.
    pub fn outer_name(&mut self, tree: &Tree, mut body: BodyId, path: &str) -> Option<String> {
        let (instances, name) = path.rsplit_once('.').filter(|_| path.starts_with('x'))?;
        let mut calls = Vec::new();
        for instance in instances.split('.') {
            let (target, terminals) = self.instance(tree, body, instance)?;
            calls.push((body, instance, terminals));
            body = tree.lineage(body).find_map(|outer| tree.body(outer).subcircuits.last(target))?;
        }
        let (mut local, depth) = (tree.body(body).nodes.find(name)?, calls.len());
        while let Some(port) = tree.body(body).ports.iter().position(|&port| port == local)
            && let Some((caller, _, terminals)) = calls.pop()
        {
            (body, local) = (caller, *terminals.of(&tree.terminals).get(port)?);
        }
        let instances = calls.iter().map(|call| call.1).filter(|_| local != 0);
        (calls.len() < depth).then(|| instances.chain([tree.body(body).nodes.get(local)]).collect::<Vec<_>>().join("."))
    }
}
