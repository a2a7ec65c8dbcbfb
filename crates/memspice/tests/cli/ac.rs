//! Small-signal analysis, against closed forms. `golden/ngspice` has the diodes and transistors.

use std::f64::consts::TAU;

use crate::support::{Folder, assert_near};

/// 1 kΩ and 1 µF, at the corner frequency and at ten times that.
const LOW_PASS: &str = "* low-pass\nV1 in 0 ac 2\nR1 in out 1k\nC1 out 0 1u\n.ac list 159.154943 1591.54943\n";

#[test]
fn a_phasor_has_two_columns_and_its_parts_have_one() {
    let outputs = ".print ac v(out) vm(out) vdb(out) vp(out) ip(c1) im(v1) z={mag(v(in)/i(r1))} imag(v(in,out))\n";
    let folder = Folder::with_deck(&format!("{LOW_PASS}{outputs}"));
    folder.run("run deck.cir --dialect hspice").succeeds();
    let table = folder.table("deck.csv");
    let root = 2_f64.sqrt();
    for (name, wanted) in [
        ("frequency", 159.154943),
        ("real(v(out))", 1.0),
        ("imag(v(out))", -1.0),
        ("vm(out)", root),
        ("vdb(out)", 20.0 * root.log10()),
        ("vp(out)", -45.0),
        ("ip(c1)", 45.0),
        ("im(v1)", root * 1e-3),
        ("z", root * 1e3),
        ("imag(v(in,out))", 1.0),
    ] {
        assert_near(table.column(name)[0], wanted, 1e-7);
    }
    folder.run("run deck.cir --dialect ngspice").succeeds();
    assert_near(folder.table("deck.csv").column("vp(out)")[1], -10_f64.atan(), 1e-7);
}

#[test]
fn a_rawfile_is_complex_and_draws_as_a_bode_plot() {
    let folder = Folder::with_deck(&format!("{LOW_PASS}.print ac v(out)\n"));
    folder.run("run deck.cir -o out.raw --plot direct.svg").succeeds();
    let bytes = std::fs::read(folder.path("out.raw")).unwrap();
    let (header, data) = bytes.split_at(bytes.len() - 2 * 2 * 16);
    let header = String::from_utf8_lossy(header);
    assert!(header.contains("Plotname: AC Analysis\nFlags: complex\nNo. Variables: 2\n"), "{header}");
    assert!(header.ends_with("\t0\tfrequency\tfrequency\n\t1\tv(out)\tvoltage\nBinary:\n"), "{header}");
    let values: Vec<_> = data.as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes)).collect();
    assert_eq!(values[1], 0.0);
    assert_near(values[3], -1.0, 1e-7);
    folder.run("plot out.raw -o read.svg").succeeds();
    for picture in ["direct.svg", "read.svg"].map(|name| folder.read(name)) {
        assert!(["Frequency", "(dB)", "(°)"].iter().all(|label| picture.contains(label)));
    }
}

#[test]
fn a_script_reads_complex_vectors() {
    let script = ".control\nac dec 200 10 10k\nlet gain = db(v(out)/v(in))\nmeas ac corner when gain=-3.0103\n\
                  alter v1 acmag=4\nac lin 1 159.154943 159.154943\nlet level = mag(v(out))[0]\n.endc\n";
    let ran = Folder::with_deck(&format!("{LOW_PASS}{script}")).run("run deck.cir").succeeds();
    assert_near(ran.measure("corner"), 159.155, 1e-4);
    assert_near(ran.measure("level"), 8_f64.sqrt(), 1e-6);
}

/// The magnitude of `signal` at 1 Hz.
fn at_one_hertz(lines: &str, signal: &str) -> f64 {
    let deck = format!("* case\n{lines}\n.ac list 1\n.measure ac size find {{mag({signal})}} at=1\n");
    let folder = Folder::with_deck(&deck);
    folder.write("filter.va", FILTER);
    folder.run("run deck.cir").succeeds().measure("size")
}

const FILTER: &str = "`include \"disciplines.vams\"
module filter(a, y); inout a, y; electrical a, y;
analog V(y) <+ laplace_nd(V(a), {1, 0.1}, {1, 0.3, 0.02});
endmodule
module resonator(p, n); inout p, n; electrical p, n;
analog V(p, n) <+ 3 * I(p, n) + 2 * ddt(I(p, n)) + 50 * idt(I(p, n), 0);
endmodule
";

#[test]
fn cells_keep_their_states_under_any_bias() {
    let bias = "V1 a 0 dc 0.5 ac 1";
    assert_near(at_one_hertz(&format!("{bias}\nN1 a 0 drift r=11k"), "i(n1)"), 1.0 / 11e3, 1e-8);
    let slope = 1e-3 * (-4_f64).exp() * 2_f64.cosh() / 0.25;
    assert_near(at_one_hertz(&format!("{bias}\nN1 a 0 stanford gap=1n"), "i(v1)"), slope, 1e-7);
    let integral = "B1 a 0 i=v(a)/(1k + 1k*idt(v(a), 2))";
    assert_near(at_one_hertz(&format!("{bias}\n{integral}"), "i(v1)"), 1.0 / 3e3, 1e-7);
    let on_a_node = "Bx 0 x i=100*v(a)\nCx x 0 1\nRx x 0 1e12\n.ic v(x)=2\nB1 a 0 i=v(a)/(1k + 1k*v(x))";
    assert_near(at_one_hertz(&format!("{bias}\n{on_a_node}"), "i(v1)"), 1.0 / 3e3, 1e-7);
}

#[test]
fn integrals_and_derivatives_of_a_filter_follow_the_frequency() {
    let size = |lines: &str, signal| at_one_hertz(&format!("V1 a 0 dc 0 ac 1\n.hdl filter.va\n{lines}"), signal);
    assert_near(size("B1 y 0 v=idt(idt(v(a), 0), 0)", "v(y)"), 1.0 / (TAU * TAU), 1e-8);
    assert_near(size("B1 y 0 v=v(a) + ddt(ddt(v(a)))", "v(y)"), TAU * TAU - 1.0, 1e-8);
    assert_near(size("B1 0 y i=v(a)\nC1 y 0 1\n.ic v(y)=0.3", "v(y)"), 1.0 / TAU, 1e-8);
    assert_near(
        size("N1 a y filter", "v(y)"),
        1_f64.hypot(0.1 * TAU) / (1.0 - 0.02 * TAU * TAU).hypot(0.3 * TAU),
        1e-8,
    );
    assert_near(size("N1 a 0 resonator", "i(v1)"), 1.0 / 3_f64.hypot(2.0 * TAU - 50.0 / TAU), 1e-8);
}

#[test]
fn a_source_at_its_compliance_passes_no_signal() {
    assert_near(at_one_hertz("V1 a 0 dc 1 ac 1 icomp=2m\nR1 a 0 1k", "v(a)"), 1.0, 1e-8);
    assert!(at_one_hertz("V1 a 0 dc 3 ac 1 icomp=2m\nR1 a 0 1k", "v(a)") < 1e-12);
}

#[test]
fn slips_are_named() {
    let run = |lines: &str| Folder::with_deck(&format!("* slip\nR1 a 0 1k\n{lines}\n")).run("run deck.cir");
    run("V1 a 0 1\n.ac dec 5 1 1k").succeeds().complains("no source has an AC value");
    run("V1 a 0 ac 1\n.ac dec 5 1 10m").fails(2).complains("`m` is milli");
    run("V1 a 0 ac 1\n.ac dec 5 0 1k").fails(2).complains("cannot reach or cross 0");
    run("V1 a 0 ac 1\nR2 a 0 1 ac=1e9\n.ac dec 5 1 1k").fails(2).complains("remove `ac=`");
}
