//! Paths such as `x1.plus` that name a port, and so stand for a node further out.

use foldhash::HashMap;

use crate::circuit::Run;
use crate::syntax::tree::{BodyId, Form, Local, Symbol, TOP, Tree};

/// The X lines of the bodies that have been looked into, by lower-case name.
#[derive(Default)]
pub struct Ports {
    instances: HashMap<BodyId, HashMap<String, (Symbol, Run)>>,
}

fn subcircuit(tree: &Tree, body: BodyId, name: Symbol) -> Option<BodyId> {
    tree.lineage(body).find_map(|outer| tree.body(outer).subcircuits.last(name))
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

    /// The elements that meet a pin from inside an instance, each with the number of its terminal there.
    ///
    /// As in LTspice, an instance's name may lack its `x`. A pin is named as in its `.subckt` line, or else counted from 1.
    pub fn behind_pin(&mut self, tree: &Tree, instances: &str, pin: &str) -> Option<Vec<(String, u8)>> {
        let (mut body, mut path) = (TOP, String::new());
        for name in instances.split('.') {
            let name = if self.instance(tree, body, name).is_some() { name.to_owned() } else { format!("x{name}") };
            body = subcircuit(tree, body, self.instance(tree, body, &name)?.0)?;
            path += &format!("{name}.");
        }
        let ports = &tree.body(body).ports;
        let named = tree.body(body).nodes.find(pin).filter(|node| ports.contains(node));
        let node = named
            .or_else(|| ports.get(pin.parse::<usize>().ok()?.checked_sub(1)?).copied())
            .filter(|node| *node != 0)?;
        let (mut found, mut open, mut work): (_, Vec<(BodyId, Local, String)>, u64) =
            (Vec::new(), vec![(body, node, path)], 0);
        while let Some((body, node, path)) = open.pop() {
            // A subcircuit may hold itself under an `.if`.
            work += (tree.body(body).cards.len() + path.len()) as u64;
            if work > tree.limits.operations {
                return None;
            }
            for card in &tree.body(body).cards {
                let (nodes, inner): (&[Local], _) = match &card.form {
                    Form::Plain { nodes, .. } => (nodes, None),
                    Form::Other(element) => (&tree.elements[*element as usize].nodes, None),
                    Form::Instance { letter, target, terminals, .. } => {
                        (terminals.of(&tree.terminals), subcircuit(tree, body, *target).filter(|_| *letter == b'x'))
                    }
                };
                for (terminal, _) in nodes.iter().enumerate().filter(|(_, other)| **other == node) {
                    let name = format!("{path}{}", tree.card_name(card).to_ascii_lowercase());
                    match inner {
                        Some(inner) => open.push((
                            inner,
                            *tree.body(inner).ports.get(terminal).filter(|port| **port != 0)?,
                            name + ".",
                        )),
                        None => found.push((name, u8::try_from(terminal).ok()?)),
                    }
                }
            }
        }
        Some(found)
    }

    /// The name, as seen from `body`, of the node that `path` leads to, if it leads to a port.
    pub fn outer_name(&mut self, tree: &Tree, mut body: BodyId, path: &str) -> Option<String> {
        let (instances, name) = path.rsplit_once('.').filter(|_| path.starts_with('x'))?;
        let mut calls = Vec::new();
        for instance in instances.split('.') {
            let (target, terminals) = self.instance(tree, body, instance)?;
            calls.push((body, instance, terminals));
            body = subcircuit(tree, body, target)?;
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
