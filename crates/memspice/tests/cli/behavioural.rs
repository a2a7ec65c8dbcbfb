//! Behavioural sources, from deck to measure. Expected values are closed forms unless a test names another source.

use std::f64::consts::{LN_2, PI};

use crate::support::{Folder, Ran, assert_near, repository};

fn run(cards: &str) -> Ran {
    Folder::with_deck(&format!("* test\n{cards}\n.end\n")).run("run deck.cir -o out.csv")
}

fn run_example(name: &str) -> Ran {
    let deck = repository(&format!("netlists/behavioural/{name}"));
    Folder::new().run_with(&["run", deck.to_str().unwrap(), "-o", "out.csv"]).succeeds()
}

#[test]
fn a_state_lands_on_its_hard_bounds_and_leaves_them() {
    let ran = run("V1 in 0 SIN(0 1 1)
        B1 0 x I=10*v(in)*(v(in)>0 ? v(x)<1 : v(x)>0)
        C1 x 0 1
        .ic v(x)=0
        .tran 10m 3
        .measure tran top max v(x)
        .measure tran bottom min v(x)
        .measure tran half when v(x)=0.5 fall=3")
    .succeeds();
    assert_near(ran.measure("top"), 1.0, 1e-4);
    assert!(ran.measure("bottom").abs() < 1e-4);
    assert_near(ran.measure("half") - 2.5, (1.0 - 0.1 * PI).acos() / (2.0 * PI), 5e-3);
}

#[test]
fn the_threshold_example_stays_within_its_bounds() {
    let ran = run_example("threshold.cir");
    assert_near(ran.measure("highest"), 1.0, 1e-4);
    assert!(ran.measure("lowest").abs() < 1e-4);
}

#[test]
fn a_state_far_faster_than_the_run_stops_at_its_bounds() {
    let ran = run("V1 in 0 PWL(0 -1 1 1 2 -1)
        B1 0 x I=v(in)>0 ? 1e13*(v(x)<1) : -1e13*(v(x)>0)
        C1 x 0 1
        .ic v(x)=0
        .tran 10m 2
        .measure tran top max v(x)
        .measure tran bottom min v(x)")
    .succeeds();
    assert_near(ran.measure("top"), 1.0, 1e-3);
    assert!(ran.measure("bottom").abs() < 1e-3);
}

#[test]
fn rounding_noise_in_a_dead_zone_is_no_event() {
    let folder = Folder::with_deck(
        "* test
        .func drive(v) {3.3*v-1.65*(abs(v+1.6)-abs(v-1.6))}
        V1 in 0 SIN(0 1.5 1)
        B1 0 x I=drive(v(in))>0 ? 2*drive(v(in)) : 0
        C1 x 0 1
        R1 x 0 1
        .tran 10m 1
        .print tran v(in)
        .end",
    );
    folder.run("run deck.cir -o out.csv").succeeds();
    assert!(folder.table("out.csv").rows.len() < 400);
}

#[test]
fn a_guard_that_saturates_is_located() {
    let ran = run("V1 in 0 PULSE(0 1 0 1n 1n 1 2)
        B1 0 x I=v(in)>0.5 ? 7*(min(v(x), 1)<1) : -7*(v(x)>0.1)
        C1 x 0 1
        .ic v(x)=0.1
        .tran 0.1 8
        .measure tran top max v(x)")
    .succeeds();
    assert_near(ran.measure("top"), 1.0, 1e-3);
}

#[test]
fn a_leaking_state_slides_along_its_bound() {
    // Switching at every crossing would take some 1e10 steps.
    let ran = run("V1 drive 0 PWL(0 2e6 1 2e6 2 0)
        B1 0 x I=(v(x)<1 ? v(drive) : 0) - 1e6*v(x)
        C1 x 0 1
        .ic v(x)=0
        .tran 10m 2
        .measure tran held find v(x) at=1.4
        .measure tran released find v(x) at=1.75")
    .succeeds();
    assert_near(ran.measure("held"), 1.0, 1e-3);
    assert_near(ran.measure("released"), 0.5, 1e-3);
}

#[test]
fn a_state_slides_along_zero() {
    let ran = run("B1 0 x I=-sgn(v(x)) + 0.5*time
        C1 x 0 1
        .ic v(x)=0.1
        .tran 10m 3
        .measure tran held find v(x) at=1.5
        .measure tran released find v(x) at=3")
    .succeeds();
    assert!(ran.measure("held").abs() < 1e-4);
    assert_near(ran.measure("released"), 0.25, 2e-3);
}

#[test]
fn a_tiny_state_on_one_farad_is_accurate() {
    let ran = run("B1 0 x I=-1e27*v(x)*v(x)*v(x)
        C1 x 0 1
        .ic v(x)=1n
        .tran 1n 100n
        .measure tran early find v(x) at=1.5n
        .measure tran late find v(x) at=100n")
    .succeeds();
    assert_near(ran.measure("early"), 0.5e-9, 3e-3);
    assert_near(ran.measure("late"), 1e-9 / 201f64.sqrt(), 5e-3);
}

#[test]
fn integrals_and_derivatives_follow_their_arguments() {
    let ran = run("V1 in 0 SIN(0 1 1)
        B1 area 0 V=idt(v(in), 2)
        B2 slope 0 V=ddt(v(in)*v(in))
        .tran 10m 1
        .measure tran area find v(area) at=0.5
        .measure tran slope find v(slope) at=0.625")
    .succeeds();
    assert_near(ran.measure("area") - 2.0, 1.0 / PI, 3e-3);
    assert_near(ran.measure("slope"), 2.0 * PI, 1e-2);
}

#[test]
fn comparators_and_stairs_switch_on_time() {
    let ran = run("V1 in 0 PWL(0 0 1n 1)
        R1 in rc 1k
        C1 rc 0 1m
        B1 high 0 V=v(rc)>0.5
        B2 stair 0 V=floor(2.5*time)
        B3 blip 0 V=(time>1.3)*(time<1.3+100u)
        B4 started 0 V=v(in)>0
        .tran 0.1 2
        .measure tran high when v(high)=0.5
        .measure tran stair when v(stair)=2.5
        .measure tran blip integ v(blip)
        .measure tran started when v(started)=0.5")
    .succeeds();
    assert_near(ran.measure("high"), LN_2, 2e-3);
    assert_near(ran.measure("stair"), 1.2, 1e-5);
    assert_near(ran.measure("blip"), 1e-4, 1e-3);
    assert!(ran.measure("started") < 1e-9);
}

#[test]
fn a_comparator_with_hysteresis_oscillates() {
    let ran = run("B1 out 0 V=v(c) < (v(out)>0 ? 0.5 : -0.5) ? 1 : -1
        R1 out c 1k
        C1 c 0 1u
        .ic v(c)=-0.6
        .tran 0.1m 20m
        .measure tran period trig v(out) val=0 rise=2 targ v(out) val=0 rise=3")
    .succeeds();
    assert_near(ran.measure("period"), 2e-3 * 3f64.ln(), 3e-3);
}

#[test]
fn a_state_does_not_run_on_while_one_jump_trips_another() {
    let ran = run("B1 0 x I=v(reset)>0.5 ? -1e6 : 1
        C1 x 0 1
        B2 reset 0 V=v(reset)>0.5 ? v(x)>0 : v(x)>1
        .ic v(x)=0
        .tran 10m 3.5
        .measure tran last find v(x) at=3.5")
    .succeeds();
    assert_near(ran.measure("last"), 0.5, 1e-3);
}

#[test]
fn a_guard_that_crosses_and_comes_back_within_a_step_is_found() {
    // Past the compliance lies a pole, and beyond it the current is below the limit again.
    for rate in ["3e3", "1e4", "2e4", "1e6"] {
        let ran = run(&format!(
            "V1 in 0 PWL(0 0 1 2)
            B1 0 x I=v(in)>1 && v(in)/(10k-9.9k*v(x))<1m ? {rate} : 0
            C1 x 0 1
            .ic v(x)=0
            .tran 10m 1
            .measure tran last find v(x) at=1"
        ));
        assert_near(ran.succeeds().measure("last"), 9.0 / 9.9, 1e-3);
    }
}

#[test]
fn friction_holds_a_node_without_a_capacitor_at_zero() {
    let ran = run("V1 in 0 SIN(0 1 1k)
        R1 in out 1k
        B1 out 0 I=0.5m*sgn(v(out))
        .tran 10u 2m
        .measure tran top max v(out)
        .measure tran bottom min v(out)
        .measure tran held find v(out) at=1.05m")
    .succeeds();
    assert_near(ran.measure("top"), 0.5, 1e-3);
    assert_near(ran.measure("bottom"), -0.5, 1e-3);
    assert!(ran.measure("held").abs() < 1e-4);
}

#[test]
fn a_branch_is_not_taken_outside_its_domain() {
    let ran = run("V1 in 0 PWL(0 2 2 0)
        B1 out 0 V=v(in)>0.7 ? 1+sqrt(v(in)-0.7) : 0
        .tran 0.1 2
        .measure tran drop when v(out)=0.5")
    .succeeds();
    assert_near(ran.measure("drop"), 1.3, 1e-4);
}

#[test]
fn overflow_in_a_trial_is_recovered_from() {
    let ran = run("V1 in 0 PULSE(100 -100 1u 1p 1p 1u 2u)
        R1 in d 1k
        B1 d 0 I=1e-14*sinh(v(d)/25m)
        .tran 0.1u 3u
        .measure tran before find v(d) at=0
        .measure tran after find v(d) at=1.5u")
    .succeeds();
    let drop = (0..5).fold(0.0, |drop: f64, _| 25e-3 * ((100.0 - drop) / 1e3 / 1e-14).asinh());
    assert_near(ran.measure("before"), drop, 1e-3);
    assert_near(ran.measure("after"), -drop, 1e-3);
}

#[test]
fn expressions_without_a_value_at_zero_find_their_operating_point() {
    let ran = run("V1 in 0 2
        B1 r 0 V=500*v(in)
        R1 in mid 1k
        B2 mid 0 I=v(mid)/v(r)
        B3 out 0 V=ln(v(mid)*3)+1/v(mid)
        .tran 1 2
        .measure tran out find v(out) at=0")
    .succeeds();
    assert_near(ran.measure("out"), 3f64.ln() + 1.0, 1e-3);
}

#[test]
fn a_result_that_is_not_finite_names_its_source() {
    for expression in ["sqrt(v(in))", "ln(v(in))", "exp(-1000*v(in))", "1/max(v(in),0)"] {
        let sources = format!("Bfine a 0 V=2*v(in)*v(in)\nBbroken b 0 V={expression}");
        let ran = run(&format!("V1 in 0 PWL(0 1 2 -1)\n.subckt pair in\n{sources}\n.ends\nX1 in pair\n.tran 0.1 2"));
        ran.fails(1).complains("x1.bbroken");
    }
}

#[test]
fn the_unipolar_subcircuit_matches_the_built_in_model_and_the_paper() {
    let ran = run_example("unipolar.cir");
    for (name, published) in [("vset", 1.75), ("von", 0.4182), ("ireset", -13.8e-3)] {
        assert_near(ran.measure(name), ran.measure(&format!("{name}_builtin")), 5e-3);
        assert_near(ran.measure(name), published, 1e-2);
    }
}

#[test]
fn every_cell_has_its_state_saved_or_gets_a_warning() {
    let cell = |name: &str, store: &str| format!(".subckt {name} p n\nB1 p n i=v(p,n)*(1+v(x))\n{store}\n.ends\n");
    let cells = [
        cell("by_ddt", "B2 x 0 i=ddt(v(x))-v(p,n)"),
        cell("on_source", "B2 0 x i=v(p,n)\nC1 x r 1\nV2 r 0 0.1"),
        cell("clamped", "B2 0 x i=v(p,n)\nC1 x 0 1\nD1 0 x clamp"),
        cell("leaky", "B2 0 x i=v(p,n)\nC1 x 0 1\nR1 x p 1T"),
    ];
    let folder = Folder::with_deck(&format!(
        "* cells\n{}.model clamp d\nV1 a 0 1e8\nX1 a 0 by_ddt\nX2 a 0 on_source\nX3 a 0 clamped\nX4 a 0 leaky\n.tran 1n 5n uic\n\
         .meas tran first find v(x1.x) at=0\n.meas tran second find v(x2.x) at=0\n.meas tran third find v(x3.x) at=0\n",
        cells.concat()
    ));
    folder.run("run deck.cir --save-states s.csv").succeeds().complains("leave out `x4.x`,");
    let ran = folder.run("run deck.cir --load-states s.csv").succeeds();
    assert_near(ran.measure("first"), 0.5, 1e-4);
    assert_near(ran.measure("second"), 0.6, 1e-4);
    assert_near(ran.measure("third"), 0.5, 1e-4);
}
