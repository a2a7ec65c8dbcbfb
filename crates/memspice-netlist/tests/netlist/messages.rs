//! `messages.txt` holds decks, each followed by what it is answered with.
//! After a deliberate change, `MEMSPICE_BLESS=1 cargo test` writes the new answers.

use memspice_netlist::{ReadOptions, Variant};

use crate::support::messages;

const NEXT_DECK: &str = "========\n";
const ANSWER: &str = "--------\n";

#[test]
fn messages_match_their_snapshots() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/netlist/messages.txt");
    let stored = std::fs::read_to_string(path).unwrap().replace('\r', "");
    let answered = |case: &str| {
        let deck = case.split(ANSWER).next().unwrap();
        let said = messages(deck, &ReadOptions::default(), &Variant::default());
        assert!(said.contains("help: "), "there is no remedy for:\n{deck}{said}");
        format!("{deck}{ANSWER}{said}\n")
    };
    let fresh: Vec<String> = stored.split(NEXT_DECK).map(answered).collect();
    if std::env::var_os("MEMSPICE_BLESS").is_some() {
        return std::fs::write(path, fresh.join(NEXT_DECK)).unwrap();
    }
    for (stored, fresh) in stored.split(NEXT_DECK).zip(&fresh) {
        assert!(stored == fresh, "expected:\n{stored}\ngot:\n{fresh}");
    }
}
