//! One run: waveforms, measures, overrides and states.

use std::f64::consts::LN_2;
use std::fs::{self, File};

use crate::decks::{RC, with};
use crate::support::{Folder, Ran, Table, assert_near, rawfile};

#[test]
fn a_transient_goes_to_a_csv_named_after_the_deck() {
    let folder = Folder::with_deck(RC);
    let ran = folder.run("run deck.cir").succeeds().prints("wrote deck.csv");
    assert_eq!(ran.stderr, "");
    assert_near(ran.measure("half"), 1e-6 * LN_2, 0.01);
    let table = folder.table("deck.csv");
    assert_eq!(table.header[0], "time");
    assert_eq!(table.column("time").last(), Some(&2e-6));
    for (time, volts) in table.column("time").into_iter().zip(table.column("v(out)")) {
        assert!((volts - (1.0 - (-time / 1e-6).exp())).abs() < 0.005, "{volts} at {time}");
    }
    folder.run("run deck.cir").succeeds();
    assert_eq!(folder.names(), ["deck.cir", "deck.csv"]);
}

#[test]
fn the_rawfile_and_the_csv_hold_the_same_numbers() {
    let folder = Folder::with_deck(RC);
    folder.run("run deck.cir -o out.csv").succeeds();
    folder.run("run deck.cir -o out.raw").succeeds();
    let (csv, [(_, raw)]) = (folder.table("out.csv"), &rawfile(&folder.path("out.raw"))[..]) else { panic!() };
    assert_eq!((&csv.header, &csv.rows), (&raw.header, &raw.rows));
}

#[test]
fn standard_input_and_output_carry_the_deck_and_nothing_but_the_table() {
    let folder = Folder::with_deck(RC);
    let mut command = folder.command(&["run", "-", "-o", "-", "--probe", "V(In,Out)", "--probe", "i(r1)"]);
    let ran = Ran::from(command.stdin(File::open(folder.path("deck.cir")).unwrap()).output().unwrap());
    let ran = ran.succeeds().complains("half = ").prints("time,\"v(in,out)\",i(r1)\n");
    let table = Table::parse(&ran.stdout);
    assert_near(*table.column("i(r1)").last().unwrap(), 1e-3 * (-2.0_f64).exp(), 0.01);
}

#[test]
fn later_analyses_get_numbered_files() {
    let folder = Folder::with_deck("* divider\nV1 a 0 2\nR1 a b 1k\nR2 b 0 3k\n.control\nop\ndc v1 0 4 2\n.endc\n");
    folder.run("run deck.cir -o out.csv --probe v(b)").succeeds();
    let (point, sweep) = (folder.table("out.csv"), folder.table("out.2.csv"));
    assert_eq!((point.header, point.rows.len()), (vec!["v(b)".into()], 1));
    assert_eq!(sweep.column("v1"), [0.0, 2.0, 4.0]);
    assert_near(sweep.column("v(b)")[2], 3.0, 1e-9);
}

#[test]
fn overrides_apply_and_a_misspelt_one_is_refused() {
    let folder = Folder::with_deck(RC);
    let ran = folder.run("run deck.cir --set R=2k --option reltol=1e-6 --option method=gear --stats").succeeds();
    assert_near(ran.prints("accepted steps").measure("half"), 2e-6 * LN_2, 2e-4);
    folder.run("run deck.cir --set rr=2k").fails(2).complains("rr");
    folder.run("run deck.cir --probe v(otu)").fails(2).complains("otu");
}

#[test]
fn a_measure_without_a_value_is_an_empty_cell_with_a_reason() {
    let folder = Folder::with_deck(&with(RC, ".measure tran never when v(out)=2"));
    folder.run("run deck.cir --measures m.csv").succeeds().prints("never = failed").complains("v(out) crosses 2");
    assert!(folder.read("m.csv").starts_with("run,half,never\n0,6.9"));
    assert!(folder.read("m.csv").ends_with(",\n"));
}

#[test]
fn a_repeated_measure_has_a_row_for_each_cycle() {
    let folder = Folder::with_deck(
        "* ramp\nV1 a 0 PWL(0 0 4u 4)\nR1 a 0 1\n.tran 1u 4u\n.measure tran mid find v(a) at=0.5u every=1u\n\
         .measure tran top max v(a)\n.measure tran share param='mid/top'\n",
    );
    let ran = folder.run_with(&["run", "deck.cir", "--measures", "m.csv", "--yield", "mid > 1"]).succeeds();
    ran.prints("top = 4").prints("3 of 4 cycles");
    let table = folder.table("m.csv");
    assert_eq!(table.header, ["run", "cycle", "mid", "top", "share"]);
    assert_eq!(table.column("cycle"), [1.0, 2.0, 3.0, 4.0]);
    assert_near(table.column("share")[3], 3.5 / 4.0, 1e-9);
}

#[test]
fn verify_tells_a_loose_run_from_a_converged_one() {
    let ringing = "* LC\nC1 a 0 1n\nL1 a 0 1m\n.ic v(a)=1\n.tran 200u 200u uic\n.measure tran last find v(a) at=200u\n";
    let folder = Folder::with_deck(ringing);
    folder.run("run deck.cir --verify --option reltol=0.03 --option method=gear").succeeds().complains("more than 1 %");
    folder.write("deck.cir", RC);
    folder.run("run deck.cir --verify").succeeds().prints("nothing moved by more than").prints("v(out)");
}

const READ: &str = "* read\n.model cell stanford\nN1 top 0 cell gap=1.7n\nV1 top 0 0.1\n.tran 1n 10n
.measure tran gap find @n1[gap] at=10n\n";

#[test]
fn states_carry_over_from_one_run_to_the_next() {
    let folder = Folder::with_deck(READ);
    folder.write("set.cir", READ.replace("top 0 0.1", "top 0 PWL(0 0 1n 3)"));
    let written = folder.run("run set.cir --save-states cells.csv").succeeds().measure("gap");
    assert!(written < 1e-9 && folder.read("cells.csv").starts_with("device,state,value,version\nn1,gap,"));
    assert_near(folder.run("run deck.cir --load-states cells.csv").succeeds().measure("gap"), written, 1e-6);
    assert_near(folder.run("run deck.cir").succeeds().measure("gap"), 1.7e-9, 1e-6);
}

#[test]
fn one_file_may_carry_the_states_from_run_to_run() {
    // Each run moves the state by 0.25² × 0.1 nm.
    let deck = "* creep\n.model c vteam voff=0.8 koff=1e-4 alphaoff=2\nV1 a 0 1\nN1 a 0 c w=1n\n.tran 10n 1u
.measure tran w find @n1[w] at=1u\n";
    let folder = Folder::with_deck(deck);
    folder.run("run deck.cir --save-states s.csv").succeeds();
    for runs in [2.0, 3.0] {
        let ran = folder.run("run deck.cir --load-states s.csv --save-states ./s.csv").succeeds();
        assert_near(ran.measure("w") - 1e-9, runs * 6.25e-12, 1e-3);
    }
    let saved = folder.read("s.csv");
    folder.run("run deck.cir --load-states s.csv --save-states s.csv -o s.csv").fails(2);
    folder.write("deck.cir", format!("{deck}B1 b 0 v=ln(0.5u-time)\nR1 b 0 1\n"));
    folder.run("run deck.cir --load-states s.csv --save-states s.csv").fails(1);
    assert_eq!(folder.read("s.csv"), saved);
}

#[test]
fn a_states_file_reads_as_a_spreadsheet_saves_it_and_faults_name_their_line() {
    let folder = Folder::with_deck(READ);
    let load = |text: &str| {
        folder.write("cells.csv", text);
        folder.run("run deck.cir --load-states cells.csv")
    };
    let saved = "\u{feff}sep=;\r\nValue;Note;Device;State;Version\r\n;;;\r\n5,5E-10;mine;N1;GAP;1,0\r\n";
    assert_near(load(saved).succeeds().measure("gap"), 5.5e-10, 1e-6);
    load("device,state,value\n\nn1,gap,small\n").fails(2).complains("cells.csv:3");
    load("device,state,value\nn1,gap,1n\nn1,gap,0.5n\n").fails(2).complains("twice");
    load("device,state,value,version\nn1,gap,1n,2\n").fails(2).complains("version");
    load("device,state,value\nn7,gap,1n\n").fails(2).complains("n7");
}

#[test]
fn a_verilog_a_module_is_loaded() {
    let folder = Folder::with_deck("* va\n.hdl \"res.va\"\nV1 a 0 2\nX1 a 0 res r=4k\n.op\n");
    let module = "`include \"disciplines.vams\"\nmodule res(p, n); inout p, n; electrical p, n;
        parameter real r = 1; analog I(p, n) <+ V(p, n) / r; endmodule\n";
    folder.write("res.va", module);
    folder.run("run deck.cir").succeeds();
    assert_near(folder.table("deck.csv").column("i(v1)")[0], -0.5e-3, 1e-6);
    folder.run("run deck.cir --measures res.va").fails(2).complains("is an input");
}

#[test]
fn one_run_and_a_sweep_are_drawn() {
    let folder = Folder::with_deck(RC);
    folder.run("run deck.cir --plot one.html").succeeds().prints("wrote one.html");
    assert!(folder.read("one.html").contains("half"));
    fs::remove_file(folder.path("deck.csv")).unwrap();
    folder.write("deck.cir", with(RC, ".step param r list 1k 2k"));
    folder.run("run deck.cir --plot family.svg").succeeds();
    assert!(folder.read("family.svg").contains("v(out)"));
    assert_eq!(folder.names(), ["deck.cir", "family.svg", "one.html"]);
}

#[test]
fn check_counts_devices_and_writes_nothing() {
    let folder = Folder::with_deck(READ);
    folder.run("check deck.cir --dialect xyce").succeeds().prints("dialect: xyce").prints("stanford        1");
    assert_eq!(folder.names(), ["deck.cir"]);
    folder.write("deck.cir", READ.replace("stanford", "stanford gama0=16"));
    folder.run("check deck.cir").fails(2).complains("deck.cir:2").complains("gamma0");
}

#[test]
fn models_lists_types_and_their_parameters() {
    let folder = Folder::new();
    folder.run("models").succeeds().prints("fluxcharge");
    folder.run("models Stanford").succeeds().prints("gamma0").prints("preset").prints("@n1[NAME]");
    folder.run("models standford").fails(2).complains("`stanford`");
}

#[test]
fn an_expression_that_shows_only_rounding_costs_no_steps() {
    let rows = |expression: &str| {
        let folder = Folder::with_deck(&format!(
            "*\nV1 a 0 SIN(1 0.5 1k)\nR1 a b 3\nR2 b 0 7\n.tran 10u 1m\n.print tran v(a) par('{expression}')\n"
        ));
        folder.run("run deck.cir").succeeds();
        folder.table("deck.csv").rows.len()
    };
    assert_eq!(rows("v(b)-0.7*v(a)"), rows("0*v(b)"));
}

#[test]
fn power_can_be_probed_at_any_level() {
    let folder = Folder::with_deck(
        "* power\n.subckt load p\nR1 p 0 4\n.ends\nV1 a 0 2\nX1 a load\nM1 a a 0 0 n\n.model n nmos\n.op\n",
    );
    folder.run("run deck.cir --probe p(x1.r1)").succeeds();
    assert_eq!(folder.table("deck.csv").column("p(x1.r1)"), [1.0]);
    folder.run("run deck.cir --probe p(m1)").fails(2).complains("two terminals");
    folder.write("saved.cir", folder.read("deck.cir") + ".save v(a) p(m1)\n");
    folder.run("run saved.cir").succeeds().complains("no `p(m1)`");
    folder.run("run deck.cir --probe i(x1)").fails(2).complains("such as `x1.r1`");
}

#[test]
fn an_operating_point_without_measures_shows_its_values() {
    let ran = Folder::with_deck("* divider\nV1 a 0 2\nR1 a b 3\nR2 b 0 1\n.op\n").run("run deck.cir").succeeds();
    assert!(ran.stdout.lines().any(|line| line.split_whitespace().eq(["v(b)", "0.5", "V"])), "{}", ran.stdout);
}
