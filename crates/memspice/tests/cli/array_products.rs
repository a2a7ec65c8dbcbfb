//! `memspice array` on conductances and weights: batches, compensation, write-verify, and threshold selectors.

use crate::support::{Folder, assert_near};

const IDEAL_WIRES: &str = "--row-resistance 0 --column-resistance 0 --driver-resistance 0";
const LINEAR: &str = "--model vteam --preset magic --param ron=10k --param roff=1meg --vread 0.1";

fn with_tables() -> Folder {
    let folder = Folder::new();
    folder.write("g.csv", "10u,2e-5\n30u,45e-6\n5.5u,60u\n");
    folder.write("w.csv", "a;b\r\n0,5;-2\r\n-1,25;0\r\n1;0,75\r\n");
    folder.write("x.csv", "1,-0.5,0.25\n0,1,1\n");
    folder
}

#[test]
fn conductances_and_weights_multiply_exactly_on_ideal_wires() {
    let folder = with_tables();
    let product = format!("array crossbar --operation mvm --inputs x.csv --results y.csv {IDEAL_WIRES}");
    let ran = folder.run(&format!("{product} --conductances g.csv --model resistor")).succeeds();
    assert_eq!(ran.stdout.lines().count(), 1, "{ran:#?}");
    let currents = folder.table("y.csv");
    assert_near(currents.column("i_out0")[0], 0.2 * (10e-6 - 15e-6 + 1.375e-6), 1e-9);
    assert_near(currents.column("i_out1")[1], 0.2 * 105e-6, 1e-9);
    folder.run(&format!("{product} --weights w.csv {LINEAR}")).succeeds().complains("header");
    let products = folder.table("y.csv");
    assert_near(products.column("y0")[0], 0.5 + 0.625 + 0.25, 1e-6);
    assert_near(products.column("y1")[1], 0.75, 1e-6);
}

#[test]
fn the_netlist_of_a_batch_gives_its_results() {
    let folder = with_tables();
    for kind in ["crossbar", "crossbar --selector", "1t1r"] {
        let options = "--operation mvm --weights w.csv --inputs x.csv --row-resistance 200 --results y.csv -o deck.cir";
        folder.run(&format!("array {kind} {options}")).succeeds();
        let (ran, results) = (folder.run("run deck.cir").succeeds(), folder.table("y.csv"));
        for (vector, column) in [(0, 0), (0, 3), (1, 1), (1, 2)] {
            let wanted = ran.measure(&format!("i_out{vector}_{column}"));
            assert_near(results.column(&format!("i_out{column}"))[vector], wanted, 1e-3);
        }
    }
}

#[test]
fn levels_read_alike_with_one_vector_and_with_two() {
    let folder = with_tables();
    folder.write("one.csv", "1,-0.5,0.25\n");
    let [one, two] = ["one", "x"].map(|inputs| {
        folder.run(&format!("array crossbar --operation mvm --rows 3 --inputs {inputs}.csv -o deck.cir")).succeeds();
        folder.run("run deck.cir").succeeds()
    });
    assert_near(two.measure("i_out0_15"), one.measure("i_out15"), 1e-4);
}

#[test]
fn compensation_undoes_the_wires() {
    let folder = with_tables();
    let product = format!("array crossbar --operation mvm --weights w.csv --inputs x.csv --results y.csv {LINEAR}");
    let wanted = |options: &str| {
        folder.run(&format!("{product} --driver-resistance 500 {options}")).succeeds();
        folder.table("y.csv").column("y0")[0]
    };
    assert!(wanted("") < 0.95 * 1.375);
    assert_near(wanted("--compensate"), 1.375, 1e-3);
}

#[test]
fn programmed_conductances_can_be_multiplied_later() {
    let folder = with_tables();
    let cell = "--param gamma0=normal_per_instance(16.5,0.2)";
    let ran =
        folder.run(&format!("array 1t1r --operation program --weights w.csv {cell} -o held.csv --results cells.csv"));
    let (ran, cells) = (ran.succeeds(), folder.table("cells.csv"));
    assert!(ran.measure("missed") == 0.0 && ran.measure("max_error") < 0.01 && ran.measure("energy") > 0.0);
    assert_eq!(cells.column("pulses").iter().sum::<f64>(), ran.measure("pulses"));
    let product = format!("array 1t1r --operation mvm --inputs x.csv {cell}");
    folder.run(&format!("{product} --conductances held.csv --results later.csv")).succeeds();
    folder.run(&format!("{product} --weights w.csv --write-verify --results now.csv")).succeeds();
    assert_eq!(folder.table("later.csv").column("i_out2"), folder.table("now.csv").column("i_out2"));
}

#[test]
fn faults_in_tables_and_options_are_named() {
    let folder = with_tables();
    folder.write("slip.csv", "1u,2u\n3u,4o\n");
    folder.write("short.csv", "1,0,0\n1,0\n");
    for (options, message) in [
        ("--operation mvm --conductances slip.csv", "slip.csv:2: value 2 is `4o`"),
        ("--operation mvm --conductances g.csv", "g.csv[0, 1] is 20 uS, which the cell cannot hold"),
        ("--operation mvm --weights w.csv --inputs short.csv", "short.csv:2 has 2 inputs, for 3 rows"),
        ("--operation mvm --weights w.csv --results w.csv", "w.csv is an input"),
        ("--operation mvm --weights w.csv --tolerance 0.1", "--tolerance has no effect"),
        ("--operation mvm --weights w.csv --model resistor", "give --conductances"),
        ("--operation program --scheme floating", "V/2 or V/3"),
        ("--operation read --compensate", "--compensate has no effect on a read"),
    ] {
        folder.run(&format!("array crossbar {options}")).fails(2).complains(message);
    }
}

#[test]
fn a_threshold_selector_is_opened_or_warned_of() {
    let folder = Folder::new();
    folder.write(
        "snap.lib",
        ".subckt snap a b\ns1 a b a b snap\n.model snap sw vt=0.4775 vh=0.4725 ron=20k roff=1g\n.ends\n",
    );
    let read = "array crossbar --operation read --selector-card snap.lib -o deck.cir";
    assert!(!folder.run(read).succeeds().stderr.contains("warning"));
    assert!(folder.run("run deck.cir").succeeds().measure("read_margin") > 0.8);
    folder.run(&format!("{read} --vread 0.9")).succeeds().complains("margin of only").complains("V opens it");
    folder.write("snap.lib", folder.read("snap.lib").replace("vt=0.4775 vh=0.4725", "vt=0.5 vh=0.45"));
    folder.run(read).succeeds().complains("too little current to hold it open");
}
