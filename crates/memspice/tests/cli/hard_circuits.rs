//! Small circuits that Newton or the step control find hard.

use std::fmt::Write;

use crate::support::{Folder, assert_near};

const CMOS: &str = ".model n nmos vto=0.4 kp=200u\n.model p pmos vto=-0.4 kp=80u\nVdd vdd 0 1.8\n";

#[test]
fn a_long_chain_of_gates_with_unbounded_gain_has_its_operating_point() {
    let mut deck = format!("*\n{CMOS}Vin s0 0 0.7\n.op\n.print op v(s299) v(s300)\n");
    for k in 0..300 {
        writeln!(deck, "Mp{k} s{0} s{k} vdd vdd p w=2u l=0.1u\nMn{k} s{0} s{k} 0 0 n w=1u l=0.1u", k + 1).unwrap();
    }
    let folder = Folder::with_deck(&deck);
    folder.run("run deck.cir").succeeds();
    let row = &folder.table("deck.csv").rows[0];
    assert!((row[0] - 1.8).abs() < 1e-6 && row[1].abs() < 1e-6, "{row:?}");
}

#[test]
fn a_follower_that_only_leakage_loads_sits_at_its_threshold() {
    let folder = Folder::with_deck(&format!("*\n{CMOS}Vg g 0 PWL(0 1 1 1.8 2 1)\nM1 vdd g out 0 n\n.tran 10m 2\n"));
    folder.run("run deck.cir").succeeds();
    let table = folder.table("deck.csv");
    assert!(table.rows.len() < 1000, "{} rows", table.rows.len());
    for (gate, out) in table.column("v(g)").into_iter().zip(table.column("v(out)")) {
        let overdrive = (2.0 * (1e-12 * out + 1e-14) / 200e-6).sqrt();
        assert!((gate - 0.4 - overdrive - out).abs() < 2e-5, "{out} at {gate}");
    }
}

#[test]
fn a_short_or_an_open_circuit_takes_a_source_to_its_limit() {
    let deck = "*\nV1 a 0 PWL(0 0 1 1) icomp=1m\nV2 a 0 0\nI1 0 b 1m vcomp=2\nC1 b 0 1n\n.tran 0.1 1\n\
                .measure tran short find i(v2) at=0.5\n.measure tran open find v(b) at=0\n";
    let ran = Folder::with_deck(deck).run("run deck.cir").succeeds();
    assert!((ran.measure("short") - 1e-3).abs() < 1e-12 && (ran.measure("open") - 2.0).abs() < 1e-9);
}

#[test]
fn a_value_that_grows_without_bound_ends_the_run() {
    let deck = "*\nG1 0 a a 0 1\nC1 a 0 1m\n.ic v(a)=1\n.tran 1m 10\n";
    Folder::with_deck(deck).run("run deck.cir").fails(1).complains("v(a)").complains("at t = 3.4");
}

#[test]
fn a_source_that_jumps_out_of_range_ends_the_run() {
    let deck = "*\n.model cell asu\nV1 in 0 pwl(0 0 1n 0 1n 1e300)\nR1 in a 10\nN1 a 0 cell\n.tran 1n 3n\n";
    Folder::with_deck(deck).run("run deck.cir").fails(1).complains("at t = 1.0");
}

#[test]
fn a_runaway_late_in_a_slow_run_lands_on_its_bound() {
    let deck = "*\n.model cell stanford preset=d\nV1 a 0 PWL(0 0 1000 0 1000.000000001 10)\nN1 a 0 cell gap=2.5n\n\
                .tran 1 1001\n.measure tran least min @n1[gap]\n";
    assert_eq!(Folder::with_deck(deck).run("run deck.cir").succeeds().measure("least"), 1.03e-9);
}

#[test]
fn a_smooth_pulse_of_time_is_found_between_coarse_print_steps() {
    let deck = "*\nB1 a 0 V=exp(-((time-0.4321)/1m)**2)\nR1 a 0 1\n.tran 0.1 1\n.measure tran area integ v(a)\n";
    let area = Folder::with_deck(deck).run("run deck.cir").succeeds().measure("area");
    assert!((area / (1e-3 * std::f64::consts::PI.sqrt()) - 1.0).abs() < 1e-3, "{area}");
}

#[test]
fn a_sweep_that_returns_is_one_curve_and_a_nested_one_is_several() {
    let second_crossing = |sweep: &str| {
        let deck = format!("*\nV1 a b 0\nV2 b 0 0\nR1 a 0 1\n.dc {sweep}\n.measure dc x when v(a)=0.5 cross=2\n");
        Folder::with_deck(&deck).run("run deck.cir").succeeds().measure("x")
    };
    assert_eq!(second_crossing("v1 list 0 1 0"), 0.5);
    assert_eq!(second_crossing("v1 0 1 1 v2 0 0.25 0.25"), 0.25);
}

/// As the gap opens, the cell takes more of the voltage, so the RESET runs away at the threshold field.
#[test]
fn a_state_never_creeps_backwards_along_a_threshold() {
    let deck = "*\n.model cell stanford\nV1 in 0 PWL(0 0 3 -1.6 4 -1.6)\nR1 in a 52\nN1 a 0 cell gap=0.59n\n.tran 0.1 4\n\
                .measure tran least min @n1[gap]\n.measure tran last find @n1[gap] at=4\n";
    let folder = Folder::with_deck(deck);
    let ran = folder.run("run deck.cir").succeeds();
    assert!(ran.measure("least") > 0.5899e-9 && ran.measure("last") == 1.7e-9, "{}", ran.stdout);
    assert!(folder.table("deck.csv").rows.len() < 1000);
}

#[test]
fn noise_does_not_carry_a_gap_past_its_threshold_field() {
    // In compliance the voltage, and with it the field, grows with the gap. Past the threshold the gap falls at once.
    let folder = Folder::with_deck(
        "* edge\n.model cell stanford v0=7.5 i0=1.3 gmin=0.67n gmax=2.44n rth=1.3e6 ea=0.75 vel0=1.4m fmin=3.2e9\n\
         + alpha=0.5 beta=63 gamma0=148 noise=1 tnoise=24m dg0=1.5u\n\
         V1 in 0 pwl(0 0 1 1.2) icomp=0.5m\nN1 in 0 cell gap=2.44n\n.tran 20 20\n.print i(n1)\n\
         .meas tran field max par('(148 - 63*sqrt(@n1[gap]/1n)) * v(in) / 12n / 3.2e9') from=1\n",
    );
    for seed in 1..=5 {
        let ran = folder.run(&format!("run deck.cir --seed {seed} --limit rows=20000")).succeeds();
        assert_near(ran.measure("field"), 1.0, 1e-3);
    }
}

#[test]
fn a_set_that_starts_by_a_hair_runs_away_at_once() {
    let folder = Folder::with_deck(
        "* onset\n.model cell stanford v0=7.5 i0=15m gmin=0.18n gmax=1.33n rth=1.6e6 ea=0.85 vel0=3.6u fmin=4.95e9\n\
         + alpha=1.88 beta=28 gamma0=125 betar=0 gamma0r=95 noise=1 tnoise=24m dg0=1.44u\n\
         V1 in 0 pwl(0 0 1.2 1.2 3.6 -1.2 4.8 0) r=0 icomp=0.5m icompn=1\nN1 in 0 cell gap=1.33n\n.tran 48 48\n.print i(n1)\n",
    );
    for seed in 1..=10 {
        folder.run(&format!("run deck.cir --seed {seed} --limit rows=30000")).succeeds();
    }
}

#[test]
fn a_cell_with_a_constant_speed_slides_along_its_threshold() {
    // The divider keeps the cell at 0.5 V, which at the end leaves it a third of the resistor's 10 kΩ.
    let deck = "*\n.model c vteam ron=1k roff=100k von=-0.5 kon=-1m alphaon=0\nV1 a 0 pwl(0 0 1 -2)\nR1 a t 10k\n\
                N1 t 0 c w=10n\n.tran 10m 1\n.meas tran r find par('v(t)/i(n1)') at=1\n";
    let ran = Folder::with_deck(deck).run("run deck.cir --limit rows=5000").succeeds();
    assert_near(ran.measure("r"), 1e4 / 3.0, 1e-3);
}

#[test]
fn a_large_coupling_capacitor_between_high_resistances_keeps_its_voltage() {
    for (farads, start, uic) in [("1n", 0.0, "uic"), ("1u", 0.2, "uic"), ("1", 0.2, "uic"), ("1", 0.0, "")] {
        let deck = format!(
            "*\nV1 a 0 pulse(0 1 100n 1p 1p 100n)\nR1 a s 1G\nC1 s b {farads} ic={start}\nR2 b 0 1G\n.tran 1n 1u {uic}\n\
             .measure tran out find v(b) at=150n\n.measure tran through find i(c1) at=150n\n"
        );
        let ran = Folder::with_deck(&deck).run("run deck.cir").succeeds();
        assert_near(ran.measure("out"), 0.5 * (1.0 - start), 1e-6);
        assert_near(ran.measure("through"), 0.5e-9 * (1.0 - start), 1e-6);
    }
}

#[test]
fn a_node_behind_a_coupling_capacitor_is_a_voltage_and_no_state() {
    let deck = "*\nV1 in 0 pwl(0 0 100p 0 105p 1)\nR1 in a 50\nC1 a b 5p\nC2 b out 2n\nR2 out 0 50\n.tran 20p 4n\n\
                .measure tran out find v(out) at=1n\n";
    let folder = Folder::with_deck(deck);
    let ran = folder.run("run deck.cir --save-states s.csv").succeeds();
    let tau = 100.0 / (1.0 / 5e-12 + 1.0 / 2e-9);
    assert_near(ran.measure("out"), 0.5 * f64::exp(-897.5e-12 / tau), 5e-3);
    assert_eq!(folder.read("s.csv").lines().count(), 1);
    folder.write("s.csv", "device,state,value,version\nb,v,0,1\nout,v,0,1\n");
    assert_near(folder.run("run deck.cir --load-states s.csv").succeeds().measure("out"), ran.measure("out"), 1e-3);
}
