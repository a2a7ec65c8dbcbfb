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

#[test]
fn a_capital_m_in_an_option_gives_a_warning() {
    let folder = Folder::with_deck("units\n.param r=1\nV1 a 0 1\nR1 a 0 {r}\n.op\n.meas op x find v(a)/i(r1)\n");
    folder.run("run deck.cir --set r=2M").succeeds().complains("write `2meg`");
    folder.run("run deck.cir --yield x<1.5M").succeeds().complains("write `1.5meg`");
    assert_eq!(folder.run("run deck.cir --set r=2Meg --yield x>1m").succeeds().stderr, "");
}

#[test]
fn attofarads_in_a_dialect_without_atto_give_a_warning() {
    let folder = Folder::with_deck("atto\nV1 a 0 1\nC1 a 0 5aF\n.op\n");
    folder.run("run deck.cir --dialect ltspice").succeeds().complains("write `5e-18`");
    assert_eq!(folder.run("run deck.cir --dialect ngspice").succeeds().stderr, "");
}

#[test]
fn a_temperature_that_no_cell_feels_gives_a_warning() {
    let deck = |card: &str, line: &str| format!("hot\n.model cell {card}\nV1 a 0 0.1\nN1 a 0 cell {line}\n.op\n");
    let run =
        |card, line, options| Folder::with_deck(&deck(card, line)).run(&format!("run deck.cir{options}")).succeeds();
    run("stanford preset=a", "", " --set temp=85").complains("tamb={temp+273.15}");
    run("vteam", "", " --set temp=85").complains("no effect on a `vteam` cell");
    run("stanford", "temp=358", "").complains("`temp` has no effect");
    Folder::with_deck(&deck("stanford", "\n.dc temp 27 87 30")).run("run deck.cir").complains("tamb={temp");
    assert_eq!(run("stanford tamb={temp+273.15}", "", " --set temp=85").stderr, "");
    assert_eq!(run("stanford tamb=350 tauth=1n", "temp=358", "").stderr, "");
}

#[test]
fn a_change_without_effect_gives_a_warning() {
    let folder = Folder::with_deck("idle\n.param idle=1 r=1k\nV1 a 0 pwl(0 0 1 1)\nR1 a 0 {r}\n.tran 0.1 1\n");
    folder.run("run deck.cir --set v1=2").succeeds().complains("`V1` follows its waveform");
    folder.run("run deck.cir --set idle=2").succeeds().complains("nothing uses `idle`");
    assert_eq!(folder.run("run deck.cir --set r=2").succeeds().stderr, "");
}

#[test]
fn an_overridden_spread_is_not_said_to_vary() {
    let folder = Folder::with_deck(
        "fixed\n.model cell stanford gamma0={normal_per_run(16,1)}\nV1 a 0 0.1\n\
         N1 a 0 cell gap={uniform_per_instance(1n,1.5n)}\n.op\n.meas op i find i(n1)\n",
    );
    let ran = folder.run("run deck.cir --runs 3 --set cell.gamma0=17 --set n1.gap=1n").succeeds();
    assert!(!ran.complains("nothing in the deck is random").stdout.contains("varies"));
}

#[test]
fn a_misspelt_node_gives_a_warning() {
    let folder = Folder::with_deck("slip\nV1 top 0 1\nN1 tpo 0 stanford\n.op\n");
    folder.run("run deck.cir").succeeds().complains("node `tpo` connects `n1` to nothing").complains("`top`?");
    folder.write("deck.cir", "open\nV1 a 0 1\nR1 a out 1k\n.op\n.print v(out)\n");
    assert_eq!(folder.run("run deck.cir").succeeds().stderr, "");
    folder.write("deck.cir", "shown\nV1 a 0 1\nR1 a b 1k\nE1 shown 0 b 0 2\n.op\n");
    assert_eq!(folder.run("run deck.cir").succeeds().stderr, "");
}

#[test]
fn the_unit_in_the_header_of_a_pwl_file_gives_a_warning() {
    let folder = Folder::with_deck("file\nV1 a 0 pwl file=wave.csv\nR1 a 0 1\n.tran 1 2\n");
    folder.write("wave.csv", "time (ms),V (V)\n0,0\n1,1\n");
    folder.run("run deck.cir").succeeds().complains("wave.csv:1").complains("time_scale_factor");
}
