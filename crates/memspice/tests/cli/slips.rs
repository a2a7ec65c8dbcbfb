//! Decks that are valid, but easily mean something else than their author thinks.

use crate::support::{Folder, assert_near};

#[test]
fn capitals_that_seem_to_mean_mega_or_farad_give_a_warning() {
    for line in ["R2 a 0 1M", "R2 a 0 2.2MΩ", ".param roff = 10M", "V2 b 0 sin(0 1 1MHz)", "C1 a 0 1F"] {
        let folder = Folder::with_deck(&format!("units\nV1 a 0 1\nR1 a 0 1\n{line}\n.op\n"));
        folder.run("run deck.cir").succeeds().complains("in SPICE, ");
    }
    let clear = "units\nV1 a 0 1M\nR1 a 0 1m TC1=1M\nR2 a 0 1MEG\nC1 a 0 1f\nC2 a 0 10F\n.TRAN 1M 10M\n";
    assert_eq!(Folder::with_deck(clear).run("run deck.cir").succeeds().stderr, "");
}

#[test]
fn ground_is_node_0_in_hspice() {
    let folder = Folder::with_deck("ground\nV1 a 0 1\nR1 a ground 2\n.op\n.meas op x find v(a,ground)*i(r1)\n");
    assert_near(folder.run("run deck.cir --dialect hspice").succeeds().measure("x"), 0.5, 1e-9);
    assert!(folder.run("run deck.cir --dialect ngspice").succeeds().measure("x").abs() < 1e-12);
}

#[test]
fn a_dc_sweep_says_that_cells_do_not_switch() {
    let folder = Folder::with_deck("sweep\nV1 a 0 0\nN1 a 0 stanford\n.dc v1 0 1 0.5\n");
    folder.run("run deck.cir").succeeds().complains("`n1` keep their states");
}

#[test]
fn an_operating_point_after_the_transient_does_not_replace_the_saved_states() {
    let folder = Folder::with_deck("set\nV1 a 0 pwl(0 0 1m 2)\nN1 a 0 stanford gap=1.7n\n.tran 1u 1m\n.op\n");
    folder.run("run deck.cir --save-states states.csv").succeeds();
    assert!(folder.read("states.csv").contains("n1,gap,2e-10,"));
}
