//! Integrals, filters and events, against closed forms.

use super::run;
use crate::support::assert_near;

#[test]
fn an_integral_is_accurate_at_its_own_scale() {
    let ran = run(
        "real gap; analog gap = idt(1e-9 * V(p, n), 1e-15);",
        "V1 a 0 SIN(0 1 100k)\nX1 a 0 dut\n.tran 5u 5u\n.measure tran gap find @x1[gap] at=5u",
    );
    assert_near(ran.measure("gap"), 1e-15 + 1e-14 / std::f64::consts::PI, 3e-3);
}

#[test]
fn an_integral_can_be_reset_and_wrapped() {
    let ran = run(
        "integer reset; real held, phase;
        analog begin
            reset = 0;
            @(timer(1)) reset = 1;
            held = idt(V(p, n), 5, reset);
            phase = idtmod(V(p, n), 0, 1, -0.5);
        end",
        "V1 a 0 2\nX1 a 0 dut\n.tran 0.1 2\n.measure tran before find @x1[held] at=0.9
        .measure tran after find @x1[held] at=1.5\n.measure tran phase find @x1[phase] at=1.4",
    );
    assert_near(ran.measure("before"), 6.8, 1e-4);
    assert_near(ran.measure("after"), 6.0, 1e-4);
    assert_near(ran.measure("phase"), -0.2, 1e-4);
}

#[test]
fn crossings_are_found_once_each_and_at_their_time() {
    let ran = run(
        "integer rises, falls, both, overs; real at, latest;
        analog begin
            @(cross(V(p, n) - 0.5, +1)) begin rises = rises + 1; at = $abstime; end
            @(cross(V(p, n) - 0.5, -1)) falls = falls + 1;
            @(cross(V(p, n) - 0.5) or initial_step) both = both + 1;
            @(above(V(p, n) + 0.5)) overs = overs + 1;
            latest = last_crossing(V(p, n) - 0.5, -1);
        end",
        "V1 a 0 SIN(0 1 1)\nX1 a 0 dut\n.tran 0.1 3.25
        .measure tran rises find @x1[rises] at=3.25\n.measure tran falls find @x1[falls] at=3.25
        .measure tran both find @x1[both] at=3.25\n.measure tran overs find @x1[overs] at=3.25
        .measure tran moment find @x1[at] at=3.25\n.measure tran latest find @x1[latest] at=3.25",
    );
    assert_eq!(["rises", "falls", "both", "overs"].map(|name| ran.measure(name)), [4.0, 3.0, 8.0, 4.0]);
    assert_near(ran.measure("moment"), 3.0 + 1.0 / 12.0, 1e-5);
    assert_near(ran.measure("latest"), 2.0 + 5.0 / 12.0, 1e-5);
}

#[test]
fn timers_tick_on_time_and_may_move_themselves() {
    let ran = run(
        "integer ticks, doublings; real sample, next = 1m;
        analog begin
            @(timer(0, 10m)) begin ticks = ticks + 1; sample = V(p, n); end
            @(timer(next)) begin doublings = doublings + 1; next = 2 * next; end
            @(final_step) $strobe(\"%d ticks, the last at %.2f V\", ticks, sample);
        end",
        "V1 a 0 PWL(0 0 1 1)\nX1 a 0 dut\n.tran 0.2 0.995
        .measure tran sample find @x1[sample] at=0.509\n.measure tran doublings find @x1[doublings] at=0.99",
    );
    assert_near(ran.measure("sample"), 0.5, 1e-5);
    assert_eq!(ran.measure("doublings"), 10.0);
    let said = ran.stdout + &ran.stderr;
    assert_eq!(said.matches("100 ticks, the last at 0.99 V").count(), 1, "{said}");
}

#[test]
fn a_transition_delays_and_ramps_every_edge() {
    let ran = run(
        "integer level; analog begin @(timer(1, 1)) level = !level; V(p, n) <+ transition(2 * level, 2.5, 0.2, 0.4); end",
        "X1 a 0 dut\nR1 a 0 1k\n.tran 1 7\n.measure tran up when v(a)=1 rise=1
        .measure tran down when v(a)=1 fall=1\n.measure tran again when v(a)=0.5 rise=2",
    );
    assert_near(ran.measure("up"), 3.6, 1e-4);
    assert_near(ran.measure("down"), 4.7, 1e-4);
    assert_near(ran.measure("again"), 5.55, 1e-4);
}

#[test]
fn filters_follow_a_step() {
    let ran = run(
        "electrical low, slow;
        analog begin
            V(low) <+ laplace_nd(V(p, n), '{3}, '{1, 2u, 1p});
            V(slow) <+ slew(V(p, n), 0.25M);
        end",
        "V1 a 0 PWL(0 0 1p 1)\nX1 a 0 dut\n.tran 20n 2u
        .measure tran low find v(x1.low) at=2u\n.measure tran slow find v(x1.slow) at=2u",
    );
    assert_near(ran.measure("low"), 3.0 * (1.0 - 3.0 * (-2.0_f64).exp()), 3e-3);
    assert_near(ran.measure("slow"), 0.5, 1e-4);
}

#[test]
fn a_module_knows_the_analysis() {
    let items = "analog V(p, n) <+ analysis(\"dc\") + 2 * analysis(\"tran\") + 4 * analysis(\"static\", \"noise\");";
    let ran =
        run(items, "X1 a 0 dut\n.tran 1 2\n.measure tran start find v(a) at=0\n.measure tran later find v(a) at=1");
    assert_eq!([ran.measure("start"), ran.measure("later")], [6.0, 2.0]);
    let ran = run(items, "X1 a 0 dut\nV1 b 0 1\n.dc V1 0 1 1\n.measure dc swept find v(a) at=1");
    assert_eq!(ran.measure("swept"), 5.0);
}

#[test]
fn a_crossing_just_before_a_corner_is_passed() {
    let ran = run(
        "real moment; analog @(cross(V(p, n) - 1e-3, -1)) moment = $abstime;",
        "V1 a 0 PWL(0 1 1 0 2 1)\nX1 a 0 dut\n.tran 40m 2\n.measure tran moment find @x1[moment] at=2",
    );
    assert_near(ran.measure("moment"), 0.999, 1e-5);
}

#[test]
fn an_integral_from_zero_takes_the_scale_of_what_it_is_added_to() {
    // Near 0 V the rate is all rounding error.
    let items = "real x; integer points;
        analog begin x = 1 + idt(exp(V(p, n) - 30) - exp(-V(p, n) - 30), 0); points = points + 1; end";
    let deck = "V1 a 0 PWL(0 0 1 30)\nX1 a 0 dut\n.tran 0.1 1
        .measure tran x find @x1[x] at=1\n.measure tran points find @x1[points] at=1";
    let ran = run(items, deck);
    assert_near(ran.measure("x") - 1.0, 1.0 / 30.0, 1e-2);
    assert!(ran.measure("points") < 1000.0, "{ran:?}");
}
