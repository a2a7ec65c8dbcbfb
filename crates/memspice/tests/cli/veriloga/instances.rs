//! Cards, instance lines and parameters.

use super::{bench, dut, run, y_of};
use crate::support::assert_near;

const RESISTOR: &str = "parameter real R = 1k from (0:inf) exclude 5; parameter real twice = 2 * R;
    aliasparam ohms = R; localparam real unit = 1;
    analog I(p, n) <+ unit * V(p, n) / twice;";

#[test]
fn an_instance_overrides_its_card() {
    let ran = run(
        RESISTOR,
        ".model big dut r=4k\nV1 a 0 1\nV2 b 0 1\nV3 c 0 1\nN1 a 0 big\nN2 b 0 big OHMS=2k\nX3 c 0 DUT m=3\n.tran 1 2
        .measure tran card find i(v1) at=1\n.measure tran own find i(v2) at=1\n.measure tran three find i(v3) at=1",
    );
    assert_near(ran.measure("card"), -1.0 / 8e3, 1e-5);
    assert_near(ran.measure("own"), -1.0 / 4e3, 1e-5);
    assert_near(ran.measure("three"), -3.0 / 2e3, 1e-5);
}

#[test]
fn parameters_are_checked() {
    for (given, complaint) in [
        ("r=-1", "R = -1 is outside its range, from (0:inf) exclude 5 (model.va:3)"),
        ("r=5", "R = 5 is outside its range"),
        ("twise=1", "did you mean `twice`?"),
        ("unit=2", "is a localparam"),
    ] {
        let folder = bench(&dut(RESISTOR), &format!("V1 a 0 1\nX1 a 0 dut {given}\n.op"));
        folder.run("check deck.cir").fails(2).complains(complaint).complains("deck.cir:4");
    }
    bench(&dut(RESISTOR), "V1 a 0 1\nX1 a 0 b dut\n.op").run("check deck.cir").fails(2).complains("connect p, n");
}

#[test]
fn a_module_sees_its_surroundings() {
    let source = dut("parameter real r = 1; parameter string kind = \"soft\"; real y;
        analog y = $temperature + 1k * $param_given(r) + 10k * $mfactor + $simparam(\"absent\", 0.5) + 100k * (kind == \"Hard\");");
    assert_near(y_of(&source, ""), 10_300.65, 1e-6);
    assert_near(y_of(&source, "r=1 m=2 dtemp=10 kind=hard"), 121_310.65, 1e-5);
}

#[test]
fn a_module_that_declares_m_is_not_multiplied_by_it() {
    let items = "parameter real M = 1; analog I(p, n) <+ V(p, n) * (M + 5) * 1m;";
    let deck =
        ".subckt pair a\nX1 a 0 dut m=-2\n.ends\nV1 a 0 1\nX1 a pair m=2\n.tran 1 2\n.measure tran i find i(v1) at=1";
    assert_near(run(items, deck).measure("i"), -6e-3, 1e-9);
}

#[test]
fn a_port_that_the_module_asks_about_may_stay_open() {
    let source = "module dut(p, n, extra); inout p, n, extra; electrical p, n, extra; real y;
        analog begin y = 5 + $port_connected(extra); if (!$port_connected(extra)) V(extra) <+ 0; end endmodule";
    assert_eq!(y_of(source, ""), 5.0);
}

#[test]
fn sweeps_reach_the_parameters() {
    let deck = ".param r=1k\n.step param r list 1k 2k 4k\nV1 a 0 1\nX1 a 0 dut r={r}\n.tran 1 2\n.measure tran i find i(v1) at=1";
    let folder = bench(&dut(RESISTOR), deck);
    folder.run("run deck.cir --measures runs.csv").succeeds();
    let currents = folder.table("runs.csv").column("i");
    currents.iter().zip([2e3, 4e3, 8e3]).for_each(|(current, ohms)| assert_near(*current, -1.0 / ohms, 1e-6));
    assert_eq!(currents.len(), 3);
}

#[test]
fn a_module_shadows_a_built_in_type_and_stands_in_for_its_compiled_form() {
    let folder = bench(&dut(RESISTOR).replace("dut", "stanford"), "");
    folder.write(
        "deck.cir",
        "* ngspice\n.model cell stanford r=2k\nV1 a 0 1\nN1 a 0 cell\n.tran 1 2\n.measure tran i find i(v1) at=1
.control\npre_osdi model.osdi\n.endc\n.end\n",
    );
    assert_near(folder.run("run deck.cir").succeeds().measure("i"), -0.25e-3, 1e-5);
}

#[test]
fn the_source_of_a_compiled_library_is_found_by_its_module() {
    let deck = |library: &str| {
        format!(
            "* ngspice\n.control\npre_osdi {library}\n.endc\n.model cell dut\nV1 a 0 1\nN1 a 0 cell\n.tran 1 2\n.measure tran i find i(v1) at=1\n"
        )
    };
    let folder = crate::support::Folder::new();
    folder.write("work/decoy.va", "// module dut\n/* module dut */ module other(p); endmodule");
    folder.write("work/deck.cir", deck("/home/someone/dut.osdi"));
    folder.run("check work/deck.cir").fails(2).complains("its source is needed").complains("deck.cir:3");
    folder.write("models/patched.va", dut(RESISTOR));
    for library in ["/home/someone/dut.osdi", "cells.osdi"] {
        folder.write("work/deck.cir", deck(library));
        assert_near(folder.run("run work/deck.cir").succeeds().complains("patched.va").measure("i"), -0.5e-3, 1e-6);
    }
    folder.write("models/older.va", dut(""));
    folder.run("check work/deck.cir").fails(2).complains("older.va").complains("define the module `dut`");
}

#[test]
fn a_y_line_names_a_module_with_or_without_a_card() {
    let deck = "* Xyce\nV1 a 0 1\nYDUT R1 a 0\nYdut R2 a 0 big\nYdut R3 a 0 big r=2k\n.model big dut r=4k\n.tran 1 2
.measure tran all find i(v1) at=1\n.measure tran one find i(ydut!r2) at=1\n";
    let folder = crate::support::Folder::new();
    folder.write("work/deck.cir", deck.replace("YDUT R1 a 0\n", ""));
    folder.run("check work/deck.cir").fails(2).complains("there is no model type `dut`");
    folder.write("work/deck.cir", deck);
    folder.run("check work/deck.cir").fails(2).complains("the module `dut` is not defined");
    folder.write("work/resistor.va", dut(RESISTOR));
    let ran = folder.run("run work/deck.cir").succeeds().complains("resistor.va");
    assert_near(ran.measure("all"), -0.875e-3, 1e-6);
    assert_near(ran.measure("one"), 0.125e-3, 1e-6);
}
