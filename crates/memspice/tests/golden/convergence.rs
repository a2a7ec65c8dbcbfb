//! Errors fall as the tolerance tightens, and with the square of the step.

use std::f64::consts::TAU;

use memspice::Simulation;

use crate::figures;
use crate::support::{Case, Curve, METHODS, check_all};

#[test]
fn a_tight_reltol_gives_every_figure_within_a_thousandth() {
    check_all(&Case::all("models"), |case, method| {
        figures::within(1e-3, case, &format!("method={method} reltol=1e-6"))
    });
}

#[test]
fn each_decade_of_reltol_at_least_halves_the_errors() {
    let cases = Case::all("models");
    for method in METHODS {
        let totals = [1e-3, 1e-4, 1e-5].map(|reltol| {
            let errors = cases.iter().flat_map(|case| {
                let errors = figures::errors(case, &format!("method={method} reltol={reltol}"));
                errors.unwrap_or_else(|why| panic!("{} ({method}, {reltol}): {why}", case.name))
            });
            errors.map(|(error, _)| error).sum::<f64>()
        });
        assert!(totals.is_sorted_by(|looser, tighter| *tighter < 0.5 * looser), "{method}: {totals:?}");
    }
}

/// How far an LC tank of 1 rad/s lags after ten periods in steps of `step`, which are too short
/// for the error control to act.
fn phase_lag(method: &str, step: f64) -> f64 {
    let deck = format!(
        "* A lossless tank\nC1 a 0 1 ic=1\nL1 a 0 1\n.options method={method}\n\
         .tran {step} {} 0 {step} uic\n.print tran v(a) i(l1)\n.end\n",
        10.0 * TAU
    );
    let results = Simulation::from_text(&deck).unwrap().run().unwrap();
    let [cosine, sine] = ["v(a)", "i(l1)"].map(|name| Curve::of(&results, name).unwrap().at(10.0 * TAU));
    -sine.atan2(cosine)
}

/// In each radian Gear's formula lags by h²/3 and the plain trapezoidal rule by h²/12. Against
/// ringing, `trap` takes a share s = 3/4 of that rule, and so lags by (s/6 + (1 − s)/3)·h²/(1 + s).
#[test]
fn each_method_is_of_second_order_with_its_own_error_constant() {
    for (method, constant) in [("trap", 5.0 / 42.0), ("gear", 1.0 / 3.0)] {
        for step in [0.02, 0.01, 0.005] {
            let (lag, wanted) = (phase_lag(method, step), constant * step * step * 10.0 * TAU);
            assert!((lag / wanted - 1.0).abs() < 0.03, "{method} lags by {lag:e} at h = {step}, not by {wanted:e}");
        }
    }
}

#[test]
fn the_current_of_a_stiff_node_does_not_ring_after_a_corner() {
    // On the ramp the current is C·dV/dt = 50 nA, and after it 0; the node follows within 3 ps.
    let deck = "* stiff\nV1 g 0 pwl(0 0 100n 0 120n 1)\nC1 g x 1f\nR1 x 0 3k\n.tran 200n 10u 0 200n\n\
                .meas tran swing pp i(v1) from=121n to=10u\n";
    let swing = Simulation::from_text(deck).unwrap().run().unwrap().measure("swing").unwrap();
    assert!(swing < 0.01 * 50e-9, "{swing:e}");
}

#[test]
fn many_corners_do_not_damp_a_resonance() {
    // Straight lines through points of a sine keep sinc² of it. At resonance the envelope rises to Q times that.
    let (ohms, henries, farads, points) = (2.0, 1e-12 / (TAU * TAU * 1e-9), 1e-9, 40.0);
    let point = |k: u32| format!("{:e} {:e} ", 1e-6 * f64::from(k) / points, (TAU * f64::from(k) / points).sin());
    let wave: String = (0..=points as u32).map(point).collect();
    let deck = format!(
        "* tank\nV1 a 0 pwl({wave}) r=0\nR1 a b {ohms}\nL1 b c {henries}\nC1 c 0 {farads}\n\
         .tran 100n 200u\n.print v(c)\n.meas tran peak max v(c)\n"
    );
    let peak = Simulation::from_text(&deck).unwrap().run().unwrap().measure("peak").unwrap();
    let (angle, quality) = (0.5 * TAU / points, (henries / farads).sqrt() / ohms);
    let envelope = (angle.sin() / angle).powi(2) * quality * (1.0 - (-200e-6 * ohms / (2.0 * henries)).exp());
    assert!((peak / envelope - 1.0).abs() < 3e-3, "{peak} for {envelope}");
}
