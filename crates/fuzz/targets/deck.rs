//! What the two netlist targets share.

use memspice_netlist::{Deck, Limits, ReadOptions, Variant};

/// Reads and elaborates a deck, and renders every message. Small limits keep each input quick.
pub fn exercise(bytes: Vec<u8>) {
    let limits = Limits { elements: 2000, operations: 20_000, file_bytes: 100_000, analyses: 20, ..Limits::default() };
    let deck = match Deck::from_bytes("fuzz.cir", bytes, &ReadOptions { dialect: None, limits }) {
        Ok(deck) => deck,
        Err(error) => return drop(error.to_string()),
    };
    let mut variant = Variant::default();
    variant.run = deck.runs(&variant).map_or(0, |runs| runs.count / 2);
    let messages = deck.elaborate(&variant).map_or_else(|error| vec![error], |elaborated| elaborated.warnings);
    deck.warnings().iter().chain(&messages).for_each(|message| drop(deck.render(message)));
}
