//! `memspice array`: its netlists are run, and their measures checked.

use crate::support::{Folder, Ran, assert_near};

const IDEAL_WIRES: &str = "--row-resistance 0 --column-resistance 0 --driver-resistance 0";
/// Linear cells of 10 kΩ and 1 MΩ, which nothing below 0.3 V moves.
const LINEAR: &str = "--model vteam --preset magic --param ron=10k --param roff=1meg --vread 0.1";

#[track_caller]
fn simulate(folder: &Folder, options: &str) -> Ran {
    let written = folder.run(&format!("array {options} -o deck.cir")).succeeds();
    assert!(!written.stderr.contains("warning"), "{}", written.stderr);
    folder.run("run deck.cir --threads 1").succeeds()
}

#[test]
fn a_read_has_the_sneak_current_of_its_scheme() {
    let folder = Folder::new();
    folder.write("data.csv", "1,1,1,1\n1,1,1,1\n1,1,1,1\n1,1,0,1\n");
    let cell = 0.1 / 10e3;
    for (scheme, sneak) in [("v2", 1.5 * cell), ("v3", cell), ("grounded", 0.0)] {
        let ran = simulate(
            &folder,
            &format!("crossbar --operation read --scheme {scheme} --data data.csv {LINEAR} {IDEAL_WIRES}"),
        );
        assert_near(ran.measure("i_lrs"), cell + sneak, 1e-3);
        assert_near(ran.measure("i_hrs"), cell / 100.0 + sneak, 1e-3);
        assert_near(ran.measure("i_sneak_lrs") + cell, sneak + cell, 1e-3);
        assert_near(ran.measure("read_margin"), 0.99 * cell / (cell + sneak), 1e-3);
    }
    // Floating lines put groups of 3, 9 and 3 cells in series.
    let ran = simulate(
        &folder,
        &format!("crossbar --operation read --scheme floating --data data.csv {LINEAR} {IDEAL_WIRES}"),
    );
    assert_near(ran.measure("i_sneak_hrs"), cell * 9.0 / 7.0, 1e-3);
}

#[test]
fn the_ir_drop_is_that_of_the_wires_and_drivers() {
    let folder = Folder::new();
    folder.write("data.csv", "1");
    let wires = "--row-resistance 300 --column-resistance 500 --driver-resistance 100";
    let ran = simulate(&folder, &format!("crossbar --operation read --data data.csv {LINEAR} {wires}"));
    assert_near(ran.measure("ir_drop_read"), 0.1 / 11.0, 1e-3);
}

#[test]
fn a_product_on_ideal_wires_is_exact() {
    let folder = Folder::new();
    folder.write("weights.csv", "\u{feff},a,b\r\n0,2,0\r\n1,1,2\r\n2,0,1\r\n");
    folder.write("x.csv", "1\n-0.5\n0.25\n");
    let options = format!("crossbar --operation mvm --levels 3 --data weights.csv --inputs x.csv {LINEAR}");
    let ran = simulate(&folder, &format!("{options} {IDEAL_WIRES}"));
    let [low, middle, high] = [1e-6, 50.5e-6, 100e-6];
    assert_near(ran.measure("i_out0"), 0.1 * (high - 0.5 * middle + 0.25 * low), 1e-3);
    assert_near(ran.measure("i_out1"), 0.1 * (low - 0.5 * high + 0.25 * middle), 1e-3);
    assert!(ran.measure("product_error") < 1e-3);
    assert!(simulate(&folder, &format!("{options} --row-resistance 500")).measure("product_error") > 0.02);
}

#[test]
fn every_scheme_writes_its_cell_and_spares_the_others() {
    let folder = Folder::new();
    for options in ["--scheme v2", "--scheme v3", "--scheme floating", "--selector", "--selector --scheme floating"] {
        let ran = simulate(&folder, &format!("crossbar --rows 6 --columns 5 {options}"));
        let cell = |state: &str| ran.measure(&format!("i_{state}")) - ran.measure(&format!("i_sneak_{state}"));
        assert!(cell("lrs") > 2.0 * cell("hrs") && ran.measure("t_set") > 0.0, "{options}: {ran:#?}");
        assert!(ran.measure("disturb") < 1e-2 && ran.measure("e_reset") > 0.0, "{options}: {ran:#?}");
    }
}

#[test]
fn a_gradual_reset_disturbs_half_selected_cells() {
    let disturb = |scheme| {
        simulate(&Folder::new(), &format!("crossbar --rows 4 --columns 4 --preset a --scheme {scheme}"))
            .measure("disturb")
    };
    assert!(disturb("v2") > 0.1 && disturb("v3") < disturb("v2") / 2.0);
}

#[test]
fn a_written_row_reads_like_a_stored_one() {
    let folder = Folder::new();
    folder.write("before.csv", "0,1,2,3\n3,2,0,0\n");
    folder.write("after.csv", "0,1,2,3\n0,1,2,3\n");
    for cell in ["", "--model asu --preset multibit", "--model vteam --preset magic"] {
        let written = simulate(&folder, &format!("1t1r --data before.csv --word 0,1,2,3 {cell}"));
        let stored = simulate(&folder, &format!("1t1r --operation read --data after.csv {cell}"));
        for name in ["i_read0", "i_read1", "i_read2", "i_read3"] {
            assert_near(written.measure(name), stored.measure(name), 0.2);
        }
        assert!(written.measure("read_margin") > 0.5);
    }
}

#[test]
fn the_tcam_follows_its_truth_table_whatever_it_held_before() {
    let folder = Folder::new();
    for before in ["0", "1", "x"] {
        folder.write("data.csv", format!("1\nx\n0\n{before}\n"));
        for (word, matches) in [("0", [true, false, true]), ("1", [false, true, true]), ("x", [true; 3])] {
            let ran = simulate(&folder, &format!("tcam --data data.csv --word {word} --key 0 --key 1 --key x"));
            for (key, matches) in (1..).zip(matches) {
                let line = ran.measure(&format!("v_ml{key}"));
                assert!(if matches { line > 0.9 } else { line < 0.1 }, "{word} over {before}, key {key}: {line} V");
            }
        }
    }
}

#[test]
fn writing_a_tcam_row_spares_the_others() {
    let folder = Folder::new();
    folder.write("data.csv", "000\n111\nxxx\n000\n");
    folder.run("array tcam --data data.csv --word 10x -o deck.cir").succeeds();
    let cells = (0..3).flat_map(|row| (0..3).map(move |column| format!("@x{row}_{column}.nr1[gap]")));
    let cells: Vec<String> = cells.collect();
    folder.run(&format!("run deck.cir --probe {}", cells.join(" --probe "))).succeeds();
    let table = folder.table("deck.csv");
    for gaps in cells.iter().map(|cell| table.column(cell)) {
        assert_near(gaps[gaps.len() - 1], gaps[0], 0.01);
    }
}

#[test]
fn the_worst_case_is_within_five_percent_of_the_full_tcam() {
    let folder = Folder::new();
    let options = "tcam --rows 64 --columns 64 --operation search";
    let (full, reduced) = (simulate(&folder, options), simulate(&folder, &format!("{options} --worst-case")));
    for name in ["t_miss2", "t_miss3", "search_delay", "match_margin", "e_search"] {
        assert_near(reduced.measure(name), full.measure(name), 0.05);
    }
}

#[test]
fn the_worst_case_writes_with_the_same_energy() {
    let folder = Folder::new();
    let options = "tcam --rows 20 --columns 24";
    let (full, reduced) = (simulate(&folder, options), simulate(&folder, &format!("{options} --worst-case")));
    for name in ["e_write_1", "e_write_0", "e_write_x", "e_write_row", "search_delay"] {
        assert_near(reduced.measure(name), full.measure(name), 0.05);
    }
}

#[test]
fn takes_a_card_of_the_users() {
    let folder = Folder::new();
    folder.write("cards/plain.lib", "* mine\n.model mine asu preset=multibit\n");
    folder.write(
        "cards/wrapped.lib",
        ".subckt mine a b gap=1n\n.model inner asu preset=multibit\nr1 a m 1k\nn1 m b inner gap={gap}\n.ends\n",
    );
    folder.write("cards/fixed.lib", ".subckt mine a b ohms=1k\nr1 a b {ohms}\n.ends\n");
    for card in ["plain", "wrapped"] {
        let ran = simulate(&folder, &format!("crossbar --rows 3 --columns 3 --card cards/{card}.lib"));
        assert!(ran.measure("read_margin") > 0.3 && ran.measure("disturb") < 1e-2);
        assert!(folder.read("deck.cir").contains(&format!(".include \"cards/{card}.lib\"")));
    }
    let fixed = "crossbar --operation read --scheme grounded --card cards/fixed.lib";
    folder.run(&format!("array {fixed}")).fails(2).complains("--state");
    let ran = simulate(&folder, &format!("{fixed} --state ohms --lrs 1k --hrs 50k --vread 1 {IDEAL_WIRES}"));
    assert_near(ran.measure("i_hrs"), 20e-6, 1e-3);
}

#[test]
fn takes_a_verilog_a_cell() {
    let folder = Folder::new();
    let module = "module fixed(a, b); inout a, b; electrical a, b;\n\
        (* type=\"instance\" *) parameter real ohms = 1k; analog I(a, b) <+ V(a, b) / ohms; endmodule\n";
    folder.write("fixed.va", format!("`include \"disciplines.vams\"\n{module}"));
    folder.write("mine.lib", ".hdl \"fixed.va\"\n.model mine fixed\n");
    let cell = "--card mine.lib --state ohms --lrs 1k --hrs 50k --vread 1";
    let ran = simulate(&folder, &format!("crossbar --operation read --scheme grounded {cell} {IDEAL_WIRES}"));
    assert_near(ran.measure("i_hrs"), 20e-6, 1e-3);
}

#[test]
fn a_seed_fixes_the_data() {
    let netlist = |seed| Folder::new().run(&format!("array 1t1r --operation read --seed {seed}")).succeeds().stdout;
    assert!(netlist(4) == netlist(4) && netlist(4) != netlist(5));
}

#[test]
fn refuses_what_it_cannot_write() {
    let folder = Folder::new();
    folder.write("ragged.csv", "0,1\n1\n");
    folder.write("high.csv", "0,1\n1,7\n");
    folder.write("clash.lib", ".param vset=2\n.model mine asu\n");
    for (options, complaint) in [
        ("crossbar --data ragged.csv", "ragged.csv:2"),
        ("crossbar --data high.csv", "raise --levels"),
        ("crossbar --data high.csv --levels 8 --rows 3", "holds 2 x 2"),
        ("crossbar --rows 100k --columns 100k", "cannot be written"),
        ("crossbar --row 16", "no row 16"),
        ("crossbar --operation read --vset 2", "no effect"),
        ("crossbar --model nmos", "not an RRAM model"),
        ("crossbar --model asu --param gmun=1n", "gmin"),
        ("crossbar --card clash.lib", "`vset`"),
        ("crossbar --lrs 1.4n --hrs 0.7n", "conducts no better"),
        ("crossbar --model fluxcharge --pulse 1n", "no pulses"),
        ("tcam --columns 4 --word 101", "3 values"),
        ("tcam --data high.csv -o high.csv", "is an input"),
    ] {
        folder.run(&format!("array {options}")).fails(2).complains(complaint);
    }
}
