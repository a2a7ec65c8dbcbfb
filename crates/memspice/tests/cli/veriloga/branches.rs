//! Contributions, probes and nodes.

use super::{bench, dut, run};
use crate::support::assert_near;

/// The current into the module, from 2 V through 1 kΩ.
#[track_caller]
fn current(items: &str, parameters: &str) -> f64 {
    run(items, &format!("V1 a 0 2\nR1 a b 1k\nX1 b 0 dut {parameters}\n.tran 1 2\n.measure tran i find i(r1) at=2"))
        .measure("i")
}

#[test]
fn every_way_to_write_a_resistor_gives_its_current() {
    for items in [
        "analog I(p, n) <+ V(p, n) / 3k;",
        "analog V(p, n) <+ 3k * I(p, n);",
        "analog V(n, p) <+ -3k * I(p, n);",
        "analog begin I(p, n) <+ V(p, n) / 6k; I(n, p) <+ V(n, p) / 6k; end",
        "analog I(p, n) <+ V(p, n) / 6k + I(p, n) / 2;",
        "analog begin I(p, n) <+ V(p, n) / 6k; I(p, n) <+ I(p, n) / 2; end",
        "branch (p, n) one, two; analog begin V(one) <+ 6k * I(one); I(two) <+ V(two) / 6k; end",
        "electrical m; analog begin V(p, m) <+ 0; I(m, n) <+ V(m, n) / 3k; end",
        "electrical m; analog V(m, n) <+ 3k * I(p, m);",
        "analog V(p, n) <+ 3k * I(<p>);",
        "analog V(p, n) : V(p, n) / 3k == I(p, n);",
        "electrical m, unused; analog begin V(m) <+ V(p, n) / 3; I(p, n) <+ V(m) / 1k; end",
        "ground g; analog I(p, g) <+ V(p, g) / 3k + white_noise(1e-6, \"thermal\") + flicker_noise(1, 1);",
        "analog begin V(p, n) <+ 5; I(p, n) <+ V(p, n) / 3k; V(p, n) <+ white_noise(1); end",
        "analog I(p, n) <+ ddx(V(p, n) * V(p, n), V(p)) / 6k;",
    ] {
        let got = current(items, "");
        assert!((got - 0.5e-3).abs() < 1e-8, "{items} takes {got}");
    }
}

#[test]
fn parameters_collapse_chains_of_nodes() {
    let items = "parameter real r1 = 0, r2 = 0, r3 = 0; electrical x, y;
        analog begin
            if (r1 > 0) I(p, x) <+ V(p, x) / r1; else V(p, x) <+ 0;
            if (r2 > 0) I(x, y) <+ V(x, y) / r2; else V(x, y) <+ 0;
            if (r3 > 0) I(y, n) <+ V(y, n) / r3; else V(y, n) <+ 0;
        end";
    for choice in 0..8 {
        let [r1, r2, r3] = [1, 2, 4].map(|bit| f64::from(choice & bit) * 1e3);
        assert_near(current(items, &format!("r1={r1} r2={r2} r3={r3}")), 2.0 / (1e3 + r1 + r2 + r3), 1e-5);
    }
}

#[test]
fn a_switch_branch_changes_its_kind_during_the_run() {
    let ran = run(
        "electrical m, k; integer closed;
        analog begin
            @(timer(1)) closed = 1;
            if (closed) V(p, m) <+ 0; else I(p, m) <+ V(p, m) / 2k;
            V(m, k) <+ 0;
            I(k, n) <+ V(k, n) / 1k;
        end",
        "V1 a 0 3\nX1 a 0 dut\n.tran 0.1 2
        .measure tran open find v(x1.m) at=0.999\n.measure tran closed find v(x1.k) at=1.001",
    );
    assert_near(ran.measure("open"), 1.0, 1e-5);
    assert_near(ran.measure("closed"), 3.0, 1e-5);
}

#[test]
fn a_thermal_node_heats_with_the_power_of_its_own_current() {
    let ran = run(
        "thermal t;
        analog begin
            I(p, n) <+ V(p, n) / 1k;
            Pwr(t) <+ Temp(t) / 1e4 + ddt(1e-4 * Temp(t)) - V(p, n) * I(p, n);
        end",
        "V1 a 0 PWL(0 0 1n 2)\nX1 a 0 dut\n.tran 10m 1\n.measure tran rise find v(x1.t) at=1",
    );
    assert_near(ran.measure("rise"), 40.0 * (1.0 - (-1.0_f64).exp()), 2e-3);
}

#[test]
fn a_discipline_of_its_own_can_drive_a_port() {
    let source = "nature Level; access = L; units = \"\"; abstol = 1u; endnature
        discipline level; potential Level; enddiscipline
        module dut(a, out); input a; output out; electrical a; level out; analog L(out) <+ 3 * V(a); endmodule";
    let deck = "V1 a 0 2\nX1 a b dut\n.tran 1 2\n.measure tran b find v(b) at=1";
    assert_near(bench(source, deck).run("run deck.cir").succeeds().measure("b"), 6.0, 1e-6);
}

#[test]
fn a_ladder_is_as_long_as_its_parameter_says() {
    let items = "parameter integer cells = 2; electrical [0:cells] tap; genvar k;
        analog begin
            V(p, tap[0]) <+ 0;
            for (k = 0; k < cells; k = k + 1) I(tap[k], tap[k + 1]) <+ V(tap[k], tap[k + 1]) / 1k + ddt(1p * V(tap[k]));
            V(tap[cells], n) <+ 0;
        end";
    assert_near(current(items, ""), 2.0 / 3e3, 1e-5);
    assert_near(current(items, "cells=19"), 1e-4, 1e-5);
}

#[test]
fn a_diode_converges_from_far_away() {
    let deck = "V1 a 0 50\nR1 a b 1k\nX1 b 0 dut\n.tran 1 2\n.measure tran v find v(b) at=0";
    let voltage = bench(&dut("analog I(p, n) <+ 1e-14 * (limexp(V(p, n) / 0.025) - 1);"), deck).run("run deck.cir");
    let voltage = voltage.succeeds().measure("v");
    assert_near(voltage, 0.025 * ((50.0 - voltage) / 1e3 / 1e-14).ln(), 1e-4);
}

#[test]
fn a_divisor_may_be_read_before_it_is_assigned() {
    let items = "real r, half; analog begin I(p, n) <+ V(p, n) / r; r = 6e6 / half; half = 2k; end";
    assert_near(current(items, ""), 0.5e-3, 1e-5);
}

#[test]
fn an_exponential_in_an_arm_that_is_not_taken_does_not_hold_newton_up() {
    let items = "real excess;
        analog begin
            excess = V(p, n) - 1.5001;
            I(p, n) <+ V(p, n) / 3k;
            if (excess > 0) I(p, n) <+ 1m * exp(-30 / excess);
        end";
    assert_near(current(items, ""), 0.5e-3, 1e-5);
}
