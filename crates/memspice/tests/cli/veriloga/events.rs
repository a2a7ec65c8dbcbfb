//! Events that act on their own cause, and what a static point does with a module's memory.

use super::{bench, dut, run};
use crate::support::assert_near;

#[test]
fn an_event_that_undoes_its_crossing_runs_once_each_time() {
    // A capacitor charges to 1 V in ln 2 ms, and each event empties it through 1 Ω until it is below 1 mV.
    let items = "integer on, count; analog begin
        @(cross(V(p, n) - 1, 1)) begin on = 1; count = count + 1; end
        @(cross(V(p, n) - 1m, -1)) on = 0;
        I(p, n) <+ on * V(p, n) * 10;
    end";
    let deck =
        "V1 s 0 2\nR1 s a 1k\nC1 a 0 1u\nX1 a 0 dut\n.tran 1m 10m uic\n.measure tran count find @x1[count] at=10m";
    assert_eq!(run(items, deck).measure("count"), 14.0);
}

#[test]
fn a_crossing_narrower_than_a_step_is_found_by_a_comparison_too() {
    let deck = "V1 a 0 sin(0 1 10k)\nB1 0 s i=v(a) > 0.9995 ? 1 : 0\nC1 s 0 1\n.ic v(s)=0\nX1 a 0 dut\n.tran 10u 1m\n\
                .print tran v(s)\n.measure tran time_above find v(s) at=1m";
    let ran = run("analog I(p, n) <+ V(p, n);", deck);
    assert_near(ran.measure("time_above"), 1e-3 * 0.9995_f64.acos() / std::f64::consts::PI, 0.02);
}

#[test]
fn a_lagged_variable_settles_but_a_counter_does_not_count() {
    let items = "real heat; integer calls; analog begin
        I(p, n) <+ V(p, n) / (1k + heat) + 1n * calls;
        heat = 2e6 * V(p, n) * V(p, n) / (1k + heat);
        calls = calls + 1;
    end";
    let ran = run(items, "V1 a 0 1\nX1 a 0 dut\n.op\n.measure op i find i(v1)\n.measure op calls find @x1[calls]");
    assert_near(ran.measure("i"), -0.5e-3, 1e-4);
    assert_eq!(ran.measure("calls"), 1.0);
}

#[test]
fn only_the_states_without_a_dc_solution_start_from_zero() {
    let items = "electrical x, t; analog begin
        I(x) <+ ddt(V(x)) - V(p, n) * (1 + V(x) * V(x));
        I(t) <+ ddt(V(t)) + V(t) - 3 * V(p, n);
        I(p, n) <+ V(p, n) * (1 + V(x) + V(t));
    end";
    let deck =
        "V1 a 0 1\nX1 a 0 dut\n.tran 10m 1\n.measure tran x find v(x1.x) at=1\n.measure tran t find v(x1.t) at=0";
    let ran = run(items, deck).complains("node `x1.x` is floating at DC and has no solution");
    assert_near(ran.measure("x"), 1_f64.tan(), 0.01);
    assert_near(ran.measure("t"), 3.0, 1e-6);
}

#[test]
fn a_bound_that_implies_very_many_steps_is_named_early() {
    let source = dut("analog begin $bound_step(1n); I(p, n) <+ V(p, n); end");
    let ran = bench(&source, "V1 a 0 1\nX1 a 0 dut\n.tran 1m 1").run("run deck.cir --limit rows=5000").fails(2);
    ran.complains("1.0e9 more steps for as long as `$bound_step` in `x1` keeps them within 1.000e-9 s");
}

#[test]
fn a_selector_that_starts_above_its_threshold_turns_on_and_holds() {
    let items = "integer on; analog begin
        @(above(V(p, n) - 1.5)) on = 1;
        @(above(0.2 - V(p, n))) on = 0;
        I(p, n) <+ V(p, n) / (on ? 10k : 1M);
    end";
    for analysis in [".op\n.measure op a find v(a)", ".tran 1u 1m uic\n.measure tran a find v(a) at=0"] {
        assert_near(run(items, &format!("V1 s 0 2\nR1 s a 10k\nX1 a 0 dut\n{analysis}")).measure("a"), 1.0, 1e-6);
    }
}

#[test]
fn events_at_one_instant_read_the_voltages_from_before_it() {
    let source = "module flop(d, c, q); inout d, c, q; electrical d, c, q; real held;
        analog begin @(cross(V(c) - 0.5, 1)) held = V(d); V(q) <+ held; end endmodule";
    let deck = "V1 c 0 pulse(0 1 1u 100n 100n 0.4u 1u)\nV2 d0 0 1\nX0 d0 c d1 flop\nX1 d1 c d2 flop\nX2 d2 c d3 flop\n\
                .tran 1u 6u\n.measure tran arrives when v(d3)=0.5";
    let ran = bench(&format!("`include \"disciplines.vams\"\n{source}"), deck).run("run deck.cir").succeeds();
    assert_near(ran.measure("arrives"), 3.05e-6, 1e-4);
}

#[test]
fn finish_ends_an_analysis_normally_after_the_final_step() {
    let items = "analog begin @(final_step) $strobe(\"last at %.2f V\", V(p, n)); @(cross(V(p, n) - 0.6)) $finish; end";
    let deck =
        "V1 a 0 PWL(0 0 1 1)\nX1 a 0 dut\n.tran 0.1 1\n.measure tran top max v(a)\n.measure tran late find v(a) at=0.9";
    let ran = run(items, deck).prints("last at 0.60 V").prints("the model called $finish").prints("late = failed");
    assert_near(ran.measure("top"), 0.6, 1e-4);
    let sweep =
        run("analog if (V(p, n) > 0.5) $finish;", "V1 a 0 0\nX1 a 0 dut\n.dc V1 0 1 0.2\n.measure dc top max v(a)");
    assert_near(sweep.measure("top"), 0.6, 1e-9);
}
