//! HSPICE's `.alter`. The deck is read once for each block, up to that block's end, and what a block defines takes the
//! place of what had the same name.

use std::mem::discriminant;

use foldhash::HashSet;

use super::tree::{ALWAYS, TOP, Tree};
use crate::Span;

/// What one reading knows of the `.alter` blocks.
#[derive(Clone, Debug, Default)]
pub struct Alteration {
    /// How many blocks count in this reading, and how many of those have begun.
    pub wanted: usize,
    pub begun: usize,
    /// The first `.alter` that does not count.
    pub next: Option<Span>,
    /// The `.lib` lines that `.del lib` has taken back.
    pub deleted: Vec<Span>,
    /// The numbers of elements, analyses and measures before the open block.
    pub marks: [usize; 3],
}

impl Tree {
    /// Ends the open block, if there is one, by removing what it replaces.
    pub fn close_alteration(&mut self) {
        let [cards, analyses, measures] = self.alteration.marks;
        if self.alteration.begun > 0 {
            self.replace_elements(cards);
            let requests = &mut self.requests;
            let new = requests.analyses.split_off(analyses);
            let replaced = requests
                .analyses
                .extract_if(.., |old| new.iter().any(|new| discriminant(&new.item) == discriminant(&old.item)));
            replaced.for_each(|old| requests.axes.retain(|axis| axis.span != old.span));
            requests.analyses.extend(new);
            for new in requests.measures.split_off(measures) {
                match requests.measures[..measures].iter_mut().find(|old| old.item.name == new.item.name) {
                    Some(old) => *old = new,
                    None => requests.measures.push(new),
                }
            }
        }
        self.alteration.marks =
            [self.body(TOP).cards.len(), self.requests.analyses.len(), self.requests.measures.len()];
    }

    fn replace_elements(&mut self, first_new: usize) {
        let mut cards = std::mem::take(&mut self.bodies[TOP as usize].cards);
        let new = cards.split_off(first_new);
        let named =
            new.iter().filter(|card| card.branch == ALWAYS).map(|card| self.card_name(card).to_ascii_lowercase());
        let names: HashSet<String> = named.collect();
        cards.retain(|card| names.is_empty() || !names.contains(&self.card_name(card).to_ascii_lowercase()));
        cards.extend(new);
        self.bodies[TOP as usize].cards = cards;
    }
}
