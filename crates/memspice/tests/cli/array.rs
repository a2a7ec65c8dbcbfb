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
fn a_write_does_not_depend_on_the_level_before_it() {
    let folder = Folder::new();
    folder.write("before.csv", "0,1,2,3\n");
    for level in ["0", "1", "2", "3"] {
        folder.write("after.csv", level);
        let stored = simulate(&folder, "1t1r --model asu --operation read --data after.csv").measure("i_read0");
        let written = simulate(&folder, &format!("1t1r --model asu --data before.csv --word {}", level.repeat(4)));
        (0..4).for_each(|column| assert_near(written.measure(&format!("i_read{column}")), stored, 0.2));
    }
    let eight = simulate(&folder, "1t1r --model asu --rows 4 --columns 8 --levels 8 --word 01234567");
    assert!(eight.measure("read_margin") > 0.4, "{eight:#?}");
}

#[test]
fn a_high_resistance_out_of_reach_moves_to_where_a_reset_ends() {
    let folder = Folder::new();
    for preset in ["d", "e"] {
        for kind in ["crossbar", "1t1r --word 0123"] {
            let ran = simulate(&folder, &format!("{kind} --rows 2 --columns 4 --preset {preset}"));
            assert!(ran.measure("read_margin") > 0.3, "{kind} of {preset}: {ran:#?}");
        }
        let tcam = format!("array tcam --rows 2 --columns 3 --preset {preset} --vdd 0.9");
        folder.run(&format!("{tcam} -o deck.cir")).succeeds().complains("no pulse writes gap=2.5n");
        assert!(folder.run("run deck.cir").succeeds().measure("match_margin") > 0.9);
        folder.run(&format!("{tcam} --hrs 2.5n")).fails(2).complains("no pulses");
    }
}

#[test]
fn a_write_that_will_fail_names_the_option_that_helps() {
    let folder = Folder::new();
    for (options, named, remedy, margin) in [
        ("1t1r --rows 1 --word 0123 --preset v1", "--param windup=0", "--param windup=0", "read_margin"),
        ("1t1r --word 0101 --model stanford", "--levels", "--levels 2", "read_margin"),
        ("crossbar --model stanford", "--selector", "--selector", "read_margin"),
        ("crossbar --rows 3 --columns 4 --model unipolar", "--compliance", "--selector --compliance 3m", "read_margin"),
        ("tcam --rows 2 --word x10 --preset e", "--vdd", "--vdd 0.9", "match_margin"),
        ("tcam --rows 2 --word x10 --model zc", "--pulse", "--pulse 1u", "match_margin"),
        ("tcam --rows 2 --word x10 --model simmons", "--pulse", "--pulse 1m", "match_margin"),
    ] {
        folder.run(&format!("array {options}")).succeeds().complains("warning").complains(named);
        assert!(simulate(&folder, &format!("{options} {remedy}")).measure(margin) > 0.7, "{options}");
    }
    folder.run("array tcam --vdd 0.7").succeeds();
    folder.run("array 1t1r --vreset 1").succeeds().complains("leave the cell at level 0");
    folder.run("array tcam --model vteam").succeeds().complains("searches misread a stored 0");
    folder.run("array tcam --model fluxcharge").succeeds().complains("searches misread");
    assert!(simulate(&folder, "1t1r --model unipolar --rows 2 --word 0101").measure("read_margin") > 0.9);
}

#[test]
fn the_drive_of_a_cell_that_varies_is_that_of_the_nominal_one() {
    let folder = Folder::new();
    let parameters = |cell: &str| {
        let netlist = folder.run(&format!("array 1t1r --rows 1 --word 33 {cell}")).succeeds().stdout;
        netlist.lines().filter(|line| line.starts_with(".param")).map(String::from).collect::<Vec<_>>()
    };
    folder.write("spread.lib", ".model mine stanford preset=a gamma0={normal_per_instance(16.5,1.5)}\n");
    let nominal = parameters("--param gamma0=16.5");
    assert_ne!(nominal, parameters(""));
    for cell in [
        "--card spread.lib",
        "--preset a --param gamma0={normal_per_instance(16.5,1.5)}",
        "--param gamma0=uniform_per_run(16,17)",
        "--param gamma0=16.5 --param noise=1",
    ] {
        assert_eq!(parameters(cell), nominal, "{cell}");
    }
    let ran = simulate(
        &folder,
        "1t1r --operation read --rows 1 --columns 9 --levels 2 --param i0=lognormal_per_instance(0.2m,0.2)",
    );
    let mut currents: Vec<f64> = (0..9).map(|column| ran.measure(&format!("i_read{column}"))).collect();
    currents.sort_by(f64::total_cmp);
    assert!(currents.windows(2).all(|pair| pair[1] > 1.0001 * pair[0]), "{currents:?}");
}

#[test]
fn no_row_of_the_data_is_lost() {
    let folder = Folder::new();
    let read = |data: &str| {
        folder.write("data.csv", data);
        folder.run("array crossbar --operation read --data data.csv -o deck.cir")
    };
    for (data, complaint) in [
        (",1,1\n1,0,1\n0,0,1\n", "data.csv:1: the first field is empty"),
        (",0,1\n1,0,1\n0,0,1\n", "data.csv:1: the first field is empty"),
        ("#REF!,1,1\n1,0,1\n", "data.csv:1: value 1 is `#REF!`"),
        ("#N/A,#N/A\n1,0\n", "data.csv:1: value 1 is `#N/A`"),
        ("1;0\n#NV;1\n1;0\n", "data.csv:2: value 1 is `#NV`"),
        ("1,#DIV/0!\n1,#DIV/0!\n", "data.csv:1: value 2"),
        ("NA,NA\n1,0\n", "data.csv:1: value 1"),
        ("10z1\n1001\n", "data.csv:1: value 1"),
        ("1,0\n,\n0,1\n", "data.csv:2: the row has no values"),
    ] {
        read(data).fails(2).complains(complaint);
    }
    for data in [",0,1\n0,1,1\n1,1,0\n", ",1,2\ntop,1,1\nlow,1,0\n", "c1,c2\n1,1\n1,0\n,\n"] {
        read(data).succeeds().complains("data.csv:1 is taken as a header").complains("2 x 2");
    }
    read("#WEIGHTS\n#0,0\n1,1 # top, set\n1,0\n").succeeds().complains("2 x 2");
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
    for card in ["mine.lib", "fixed.va"] {
        let cell = format!("--card {card} --state ohms --lrs 1k --hrs 50k --vread 1");
        let ran = simulate(&folder, &format!("crossbar --operation read --scheme grounded {cell} {IDEAL_WIRES}"));
        assert_near(ran.measure("i_hrs"), 20e-6, 1e-3);
    }
    folder.run("array crossbar --card fixed.va").fails(2).complains("--state");
    folder.run("example veriloga").succeeds();
    let cell = "--card veriloga/threshold.va --state x0 --lrs 1 --hrs 0";
    assert!(simulate(&folder, &format!("crossbar --rows 2 --columns 2 {cell}")).measure("read_margin") > 0.3);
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
        ("crossbar --param noise=3", "`noise`"),
        ("tcam --card clash.lib", "`vset`"),
        ("crossbar --param gmin=1n;", "arithmetic expression"),
        ("crossbar --card clash.lib --param gmin=1n", "cannot be used with"),
        ("crossbar --lrs 1.4n --hrs 0.7n", "conducts no better"),
        ("crossbar --model fluxcharge --pulse 1n", "no pulses"),
        ("tcam --columns 4 --word 101", "3 values"),
        ("tcam --data high.csv -o high.csv", "is an input"),
    ] {
        folder.run(&format!("array {options}")).fails(2).complains(complaint);
    }
}
