//! What can be known of each body without evaluating anything: global nodes, repeated names, size.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use foldhash::{HashMap, HashSet};

use super::Linked;
use super::ports::Ports;
use crate::syntax::tree::{ALWAYS, BodyId, Form, Local, Probe, Symbol, TOP, Term, Tree};

impl Linked {
    /// An alias always leads to a node that is none, so that there is no circle.
    fn find_aliases(&mut self) {
        let mut ports = Ports::default();
        for (id, linked) in (0..).zip(&mut self.bodies) {
            let body = self.tree.body(id);
            let named = (0..).zip(body.nodes.iter()).take_while(|_| body.has_paths);
            let aliases: Vec<_> =
                named.filter_map(|(local, path)| Some((local, ports.outer_name(&self.tree, id, path)?))).collect();
            for (local, name) in aliases {
                if ports.outer_name(&self.tree, id, &name).is_none() {
                    linked.aliases.push((local, self.tree.bodies[id as usize].node(&name, &[])));
                }
            }
        }
    }

    pub(super) fn take_census(&mut self) {
        self.find_aliases();
        let globals: HashSet<String> = self.tree.globals.iter().map(|&name| self.tree.name(name).to_owned()).collect();
        let (top, subcircuits) = self.tree.bodies.split_at_mut(1);
        for (body, linked) in subcircuits.iter().zip(&mut self.bodies[1..]) {
            let named = (0..).zip(body.nodes.iter()).skip(1);
            let global = named.filter(|(_, name)| name.starts_with("$g_") || globals.contains(*name));
            linked.globals = global.map(|(local, name)| (local, top[0].nodes.intern(name))).collect();
        }
        let mut sizes = vec![None; self.bodies.len()];
        size(&self.tree, TOP, 0, &mut sizes);
        for (id, linked) in (0..).zip(&mut self.bodies) {
            linked.namesakes = namesakes(&self.tree, id);
            linked.size = sizes[id as usize].unwrap_or(0);
        }
    }
}

/// Gives each `p(element)` the voltage across the element.
pub fn fill_in_powers(tree: &mut Tree) {
    let powers = std::mem::take(&mut tree.powers);
    let element = |tree: &Tree, at: usize| match tree.terms.get(at) {
        Some(&Term::Probe(Probe::Current(element, _))) => Some(element),
        _ => None,
    };
    let mut ends: HashMap<Symbol, Option<[Local; 2]>> =
        powers.iter().filter_map(|&at| Some((element(tree, at)?, None))).collect();
    for card in tree.body(TOP).cards.iter().take_while(|_| !powers.is_empty()) {
        let name = tree.symbols.find(&tree.card_name(card).to_ascii_lowercase());
        let Some(nodes) = name.and_then(|name| ends.get_mut(&name)) else { continue };
        *nodes = match card.form {
            Form::Plain { nodes, .. } => Some(nodes),
            Form::Other(index) => Some(tree.elements[index as usize].nodes),
            Form::Instance { terminals, .. } => terminals.of(&tree.terminals).try_into().ok(),
        };
    }
    for at in powers {
        let Some(name) = element(tree, at) else { continue };
        tree.terms[at] = match ends[&name] {
            Some(nodes) => {
                let [plus, minus] = nodes.map(|node| tree.symbols.intern(tree.bodies[TOP as usize].nodes.get(node)));
                Term::Probe(Probe::Voltage(plus, Some(minus)))
            }
            None => Term::UnknownPower(name),
        };
    }
}

/// Sorting hashes finds them without a table of millions of names.
fn namesakes(tree: &Tree, body: BodyId) -> Vec<Vec<u32>> {
    let cards = &tree.body(body).cards;
    let name = |index: u32| tree.card_name(&cards[index as usize]);
    let (hasher, mut lower) = (RandomState::default(), Vec::new());
    let index_bits = u64::BITS - (cards.len() as u64).leading_zeros();
    let mut key = |index: u32| {
        lower.clear();
        lower.extend(name(index).bytes().map(|byte| byte.to_ascii_lowercase()));
        (hasher.hash_one(&lower) << index_bits) | u64::from(index)
    };
    let mut keys: Vec<u64> = (0..cards.len() as u32).map(&mut key).collect();
    keys.sort_unstable();
    let mut groups = Vec::new();
    for alike in keys.chunk_by(|a, b| a >> index_bits == b >> index_bits).filter(|alike| alike.len() > 1) {
        let mut indices: Vec<u32> = alike.iter().map(|key| (key & ((1 << index_bits) - 1)) as u32).collect();
        indices.sort_by_cached_key(|&index| name(index).to_ascii_lowercase());
        let same = indices.chunk_by(|&a, &b| name(a).eq_ignore_ascii_case(name(b)));
        groups.extend(same.filter(|group| group.len() > 1).map(<[u32]>::to_vec));
    }
    groups.sort_unstable();
    groups
}

/// Cycles and great depths count as nothing here; expansion reports them.
fn size(tree: &Tree, body: BodyId, depth: u64, sizes: &mut [Option<u64>]) -> u64 {
    if let Some(known) = sizes[body as usize] {
        return known;
    }
    sizes[body as usize] = Some(0);
    let mut total = 0_u64;
    for card in tree.body(body).cards.iter().filter(|card| card.branch == ALWAYS) {
        total = total.saturating_add(1);
        if let Form::Instance { letter: b'x', target, .. } = card.form
            && depth < tree.limits.subcircuit_depth
            && let Some(inner) =
                tree.lineage(body).find_map(|outer| tree.body(outer).subcircuits.find(target, |b| b == ALWAYS))
        {
            total = total.saturating_add(size(tree, inner, depth + 1, sizes));
        }
    }
    sizes[body as usize] = Some(total);
    total
}
