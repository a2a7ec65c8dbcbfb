//! `transition`, `absdelay` and the `laplace_*` filters, against the reference manual's rules and closed forms.

use std::f64::consts::TAU;

use super::{bench, dut, run};
use crate::support::{Ran, assert_near};

/// The module drives `v(y)` with `output`, and reads `v(a)` as `V(n)`.
fn driving(items: &str, statements: &str, output: &str, deck: &str) -> Ran {
    run(&format!("{items} analog begin {statements} V(p) <+ {output}; end"), &format!("X1 y a dut\nR1 y 0 1k\n{deck}"))
}

/// Measures `t0`, `t1` and so on of `v(y)`.
fn samples(times: &[f64]) -> String {
    times.iter().enumerate().map(|(k, time)| format!("\n.measure tran t{k} find v(y) at={time:e}")).collect()
}

#[track_caller]
fn assert_samples(ran: &Ran, wanted: &[f64], tolerance: f64) {
    for (k, wanted) in wanted.iter().enumerate() {
        let got = ran.measure(&format!("t{k}"));
        assert!((got - wanted).abs() <= tolerance, "sample {k} is {got}, not {wanted}");
    }
}

fn steps(ran: &Ran) -> f64 {
    let said = format!("{}{}", ran.stdout, ran.stderr);
    said.split("accepted steps:").nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap()
}

#[test]
fn an_interrupted_transition_takes_the_slope_of_a_whole_one() {
    // It leaves `first` at t = 1 for `second`, and is sent to `third` at t = 2. It rises in 4 s and falls in 2 s.
    for ([first, second, third], wanted) in [
        ([0, 8, 0], [2.0, 1.0, 0.0, 0.0]),
        ([0, 8, 16], [2.0, 3.0, 6.0, 16.0]),
        ([0, 8, 4], [2.0, 2.25, 3.0, 4.0]),
        ([8, 0, 8], [4.0, 4.5, 6.0, 8.0]),
        ([8, 0, -8], [4.0, 2.0, -4.0, -8.0]),
    ] {
        for delay in [0.0, 1.5] {
            let times = [2.0, 2.25, 3.0, 6.0].map(|time| time + delay);
            let ran = driving(
                &format!("real level = {first};"),
                &format!("@(timer(1)) level = {second}; @(timer(2)) level = {third};"),
                &format!("transition(level, {delay:?}, 4, 2)"),
                &format!("V1 a 0 0\n.tran 1 8{}", samples(&times)),
            );
            assert_samples(&ran, &wanted, 1e-6);
        }
    }
}

#[test]
fn a_source_with_steep_edges_is_treated_as_a_step() {
    for delay in [0.0, 10e-6] {
        let times = [10e-6, 15e-6, 21e-6, 31e-6].map(|time| time + delay);
        let deck = format!("V1 a 0 PWL(0 0 5u 0 5.001u 1 15u 1 15.001u 0)\n.tran 1u 60u{}", samples(&times));
        let ran = driving("", "", &format!("transition(V(n), {delay:e}, 20u, 30u)"), &deck);
        assert_samples(&ran, &[0.25, 0.5, 0.3, 0.0], 1e-3);
    }
}

#[test]
fn a_transition_with_no_rise_time_is_negligible_unless_the_file_gives_one() {
    let items = "integer s; analog begin @(timer(0.1)) s = 1; @(timer(0.1 + 20n)) s = 0; V(p) <+ transition(s); end";
    let deck = "X1 y 0 dut\nR1 y 0 1k\n.tran 1m 1\n.measure tran area integ v(y)\n.measure tran top max v(y)";
    let ran = run(items, deck);
    assert_eq!(ran.measure("top"), 1.0);
    assert_near(ran.measure("area"), 20e-9, 1e-3);
    let slow = bench(&format!("`define EDGE 80n\n`default_transition `EDGE\n{}", dut(items)), deck);
    assert_near(slow.run("run deck.cir").succeeds().measure("top"), 0.25, 1e-4);
}

#[test]
fn a_moving_input_passes_through_a_transition_in_few_steps() {
    for (arguments, wanted) in [("", 0.9), (", 100u, 1u", 0.8), (", 100u, 1p", 0.8), (", 0, 1n", 0.9), (", 1n", 0.9)] {
        let deck = format!("X1 y a dut\nR1 y 0 1k\nV1 a 0 PWL(0 0 1m 1)\n.tran 10u 1m{}", samples(&[0.9e-3]));
        let ran =
            bench(&dut(&format!("analog V(p) <+ transition(V(n){arguments});")), &deck).run("run deck.cir --stats");
        assert_samples(&ran, &[wanted], 1e-3);
        assert!(steps(&ran) < 4000.0, "{arguments}: {ran:?}");
    }
}

#[test]
fn an_edge_between_rippling_rails_keeps_its_timing() {
    let ran = driving(
        "integer high;",
        "@(timer(0.3m, 0.3m)) high = !high;",
        "transition(high ? V(n) : 0, 5n, 2n)",
        "V1 a 0 SIN(1 1m 7k)\n.tran 10u 1m\n.measure tran up when v(y)=0.5 rise=1\n.measure tran down when v(y)=0.5 fall=1",
    );
    assert_near(ran.measure("up") - 0.3e-3, 6e-9, 5e-3);
    assert_near(ran.measure("down") - 0.6e-3, 6e-9, 5e-3);
}

#[test]
fn any_number_of_changes_can_wait_and_an_earlier_one_cancels_them() {
    let deck = format!("V1 a 0 0\n.tran 1 200{}", samples(&[100.0, 101.3, 150.9]));
    let ran = driving("integer count;", "@(timer(1, 1)) count = count + 1;", "transition(count, 100.25, 0.1)", &deck);
    assert_samples(&ran, &[0.0, 0.5, 50.0], 1e-6);
    let deck = format!("V1 a 0 0\n.tran 1 9{}", samples(&[2.9, 3.5, 8.0]));
    let ran = driving("integer s;", "@(timer(1)) s = 5; @(timer(2)) s = 2;", "transition(s, s > 2 ? 5 : 1, 1)", &deck);
    assert_samples(&ran, &[0.0, 1.0, 2.0], 1e-6);
}

#[test]
fn a_delayed_sine_is_right_whether_the_delay_is_shorter_or_longer_than_a_step() {
    let times = [0.2e-6, 500.13e-6, 777.7e-6];
    for delay in [1e-9, 0.3e-6, 123.4e-6] {
        let deck = format!("V1 a 0 SIN(0.5 1 200k)\n.tran 10u 1m{}", samples(&times));
        let ran = driving("", "", &format!("absdelay(V(n), {delay:e})"), &deck);
        assert_samples(&ran, &times.map(|time| 0.5 + (TAU * 2e5 * (time - delay).max(0.0)).sin()), 2e-3);
    }
}

#[test]
fn a_narrow_pulse_survives_a_long_delay() {
    let deck = "V1 a 0 PULSE(0 1 0.1m 1n 1n 3n 1)\n.tran 10u 1m\n.measure tran area integ v(y)
        .measure tran up when v(y)=0.5 rise=1";
    let ran = driving("", "", "absdelay(V(n), 0.4m)", deck);
    assert_near(ran.measure("area"), 4e-9, 1e-3);
    assert_near(ran.measure("up"), 0.5e-3 + 0.5e-9, 1e-7);
}

#[test]
fn a_delay_moves_only_if_it_has_a_maximum() {
    let deck = format!("V1 a 0 PWL(0 0 8 8)\n.tran 0.1 8{}", samples(&[1.0, 2.5, 3.5, 4.5, 6.0]));
    let delay = "$abstime < 3 ? 2 : $abstime < 5 ? 9 : 1";
    assert_samples(&driving("", "", &format!("absdelay(V(n), {delay}, 4)"), &deck), &[0.0, 0.5, 0.0, 0.5, 5.0], 1e-6);
    assert_samples(&driving("", "", &format!("absdelay(V(n), {delay})"), &deck), &[0.0, 0.5, 1.5, 2.5, 4.0], 1e-6);
}

#[test]
fn delayed_feedback_follows_the_method_of_steps() {
    // y' = -y(t - 1), with y = 1 before the start. Five instances fill more than one chunk.
    let others: String = (2..6).map(|k| format!("\nX{k} y{k} 0 dut lag={k}")).collect();
    let deck =
        format!("V1 a 0 0{others}\n.tran 0.1 3{}\n.measure tran other find v(y2) at=3", samples(&[1.0, 2.0, 3.0]));
    let ran = driving("parameter real lag = 1;", "", "idt(-absdelay(V(p), lag), 1)", &deck);
    assert_samples(&ran, &[0.0, -0.5, -1.0 / 6.0], 1e-3);
    assert_near(ran.measure("other"), -1.5, 1e-3);
}

#[test]
fn every_form_of_a_filter_gives_the_step_response() {
    // (1 + s/4k) / (1 + s/2.5k + s²/5M) has the poles -1k ± 2k j.
    let (zeros, poles, above, below) = ("'{-4k, 0}", "'{-1k, 2k, -1k, -2k}", "'{1, 0.25m}", "'{1, 0.4m, 0.2u}");
    let times = [0.4e-3, 1e-3, 3e-3];
    let response = |time: f64| 1.0 - (-1e3 * time).exp() * ((2e3 * time).cos() - 0.125 * (2e3 * time).sin());
    let deck = format!("V1 a 0 PWL(0 0 1p 1)\n.tran 10u 3m{}", samples(&times));
    for (form, first, second) in
        [("zp", zeros, poles), ("zd", zeros, below), ("np", above, poles), ("nd", above, below)]
    {
        let ran = driving("", "", &format!("laplace_{form}(V(n), {first}, {second})"), &deck);
        assert_samples(&ran, &times.map(response), 2e-3);
    }
    assert_samples(
        &driving("", "", "laplace_zp(V(n), , '{-1k, 0})", &deck),
        &times.map(|t| 1.0 - (-1e3 * t).exp()),
        2e-3,
    );
    assert_samples(&driving("", "", "laplace_np(V(n), '{1k}, '{0, 0})", &deck), &times.map(|t| 1e3 * t), 1e-4);
    let high_pass = driving("", "", "1m * laplace_zp(V(n), '{0, 0}, '{-1k, 0})", &deck);
    assert_samples(&high_pass, &times.map(|t| (-1e3 * t).exp()), 2e-3);
    let unpaired = bench(&dut("analog V(p) <+ laplace_zp(V(n), , '{-1, 2});"), "X1 y 0 dut\n.op");
    unpaired.run("check deck.cir").fails(2).complains("lacks its conjugate (model.va:3)");
}

#[test]
fn small_signals_see_delays_and_integrators() {
    let deck = "V1 a 0 0 AC 1\n.ac lin 3 1k 3k\n.measure ac re find vr(y) at=2k\n.measure ac im find vi(y) at=2k";
    let ran = driving("", "", "2 * absdelay(absdelay(V(n), 10u), 20u)", deck);
    assert_near(ran.measure("re"), 2.0 * (TAU * 0.06).cos(), 1e-6);
    assert_near(ran.measure("im"), -2.0 * (TAU * 0.06).sin(), 1e-6);
    assert_near(driving("", "", "laplace_np(V(n), '{1k}, '{0, 0})", deck).measure("im"), -0.5 / TAU, 1e-6);
}
