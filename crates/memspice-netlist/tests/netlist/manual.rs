use memspice_netlist::{Limits, ReadOptions, Variant};

use crate::support::messages;

fn page(name: &str) -> String {
    std::fs::read_to_string(format!("{}/../../docs/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[test]
fn the_examples_are_read_without_a_word() {
    let page = page("netlist.md");
    let decks: Vec<&str> =
        page.split("```spice").skip(1).filter_map(|rest| rest.trim_start().split("```").next()).collect();
    assert!(!decks.is_empty());
    for deck in decks {
        assert_eq!(messages(deck, &ReadOptions::default(), &Variant::default()), "", "{deck}");
    }
}

#[test]
fn the_table_of_limits_has_the_defaults() {
    let (page, mut listed) = (page("limits.md"), Limits::default());
    for name in Limits::NAMES {
        let row = page.split(&format!("| `{name}` |")).nth(1).unwrap_or_else(|| panic!("{name} is not listed"));
        listed.set(name, row.split('|').next().unwrap().replace(' ', "").parse().unwrap()).unwrap();
    }
    assert_eq!(listed, Limits::default());
}
