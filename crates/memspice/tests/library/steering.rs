//! Closed loops on a transient.

use std::sync::atomic::{AtomicU32, Ordering};

use memspice::{Cancel, ErrorKind};

use crate::simulation;

const RC: [&str; 3] = ["V1 in 0 0", "R1 in out 1k", "C1 out 0 1n"];

#[test]
fn a_deck_without_an_analysis_can_be_steered() {
    let mut live = simulation(&RC).set("r1", 2e3).start().unwrap();
    live.drive("V1", &[(0.0, 1.0)]).unwrap();
    assert!(live.advance_until(1.0, "V(out) >= 500m").unwrap());
    assert!((live.time() / (2e-6 * 2_f64.ln()) - 1.0).abs() < 0.01);
    assert!((live.read("v(in,out) / i(r1)").unwrap() - 2e3).abs() < 1e-6);
    assert!(!live.advance_until(1e-6, "v(out) > 2").unwrap());
}

#[test]
fn recorded_rows_and_measures_go_back_with_a_snapshot() {
    let deck = [&RC[..], &[".tran 10n 1u", ".measure tran top max v(out)"]].concat();
    let mut live = simulation(&deck).start_recording().unwrap();
    live.advance(1e-6).unwrap();
    let early = live.snapshot();
    live.drive("v1", &[(0.0, 1.0)]).unwrap();
    live.advance(20e-6).unwrap();
    let (late, whole) = (live.snapshot(), live.results());
    assert!((whole.measure("top").unwrap() - 1.0).abs() < 1e-3);

    live.restore(&early).unwrap();
    assert_eq!(live.results().signal("time").unwrap().last(), Some(&1e-6));
    assert_eq!(live.results().measure("top").unwrap(), 0.0);
    live.restore(&late).unwrap();
    assert_eq!(live.results().signal("v(out)"), whole.signal("v(out)"));
}

#[test]
fn a_cancelled_advance_is_undone() {
    let mut live = simulation(&["V1 a 0 sin(0 1 1meg)", "R1 a 0 1k"]).start_recording().unwrap();
    let looks = AtomicU32::new(0);
    live.cancel_with(&Cancel::when(move || looks.fetch_add(1, Ordering::Relaxed) > 5));
    assert_eq!(live.advance(1.0).unwrap_err().kind(), ErrorKind::Cancelled);
    assert_eq!((live.time(), live.results().signal("time").unwrap()), (0.0, &[0.0][..]));
    live.cancel_with(&Cancel::new()).advance(0.25e-6).unwrap();
    assert!((live.read("v(a)").unwrap() - 1.0).abs() < 1e-9);
}

#[test]
fn signals_stay_right_after_many_different_conditions() {
    let mut live = simulation(&["V1 a 0 3", "R1 a 0 1k"]).start().unwrap();
    for offset in 0..2500 {
        assert_eq!(live.read(&format!("v(a) + {offset}")).unwrap(), 3.0 + f64::from(offset));
        assert_eq!(live.read("v(a)").unwrap(), 3.0);
    }
}

#[test]
fn wrong_names_are_refused_with_a_remedy() {
    let mut live = simulation(&RC).start().unwrap();
    let errors = [live.read("v(ot)").unwrap_err(), live.read("v(*)").unwrap_err(), live.drive("v2", &[]).unwrap_err()];
    for (error, word) in errors.iter().zip(["out", "name one", "v1"]) {
        assert!(error.is_input() && error.help().unwrap().contains(word), "{error}");
    }
}
