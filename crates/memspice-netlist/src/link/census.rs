//! What can be known of each body without evaluating anything: global nodes, repeated names, size.

use std::hash::{BuildHasher, Hasher};

use foldhash::HashSet;
use foldhash::fast::RandomState;

use super::Linked;
use super::ports::Ports;
use crate::syntax::tree::{ALWAYS, BodyId, Form, TOP, Tree};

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

/// Sorting hashes finds them without a table of millions of names.
fn namesakes(tree: &Tree, body: BodyId) -> Vec<Vec<u32>> {
    let cards = &tree.body(body).cards;
    let name = |index: u32| tree.card_name(&cards[index as usize]);
    let state = RandomState::default();
    let index_bits = u64::BITS - (cards.len() as u64).leading_zeros();
    let key = |index: u32| {
        let mut hasher = state.build_hasher();
        for bytes in name(index).as_bytes().chunks(8) {
            // The bit that tells a letter's case is set in every byte.
            hasher.write_u64(bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte | 0x20)));
        }
        (hasher.finish() << index_bits) | u64::from(index)
    };
    let mut keys: Vec<u64> = (0..cards.len() as u32).map(key).collect();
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
