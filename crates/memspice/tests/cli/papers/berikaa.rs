use super::*;

const MODELS: [&str; 5] = ["simmons", "vteam", "stanford", "asu", "zc"];

#[test]
fn every_model_opens_a_loop_within_the_compliance() {
    let waves = run_with("berikaa/loops", "").table("waves.csv");
    for model in MODELS {
        let sign = if matches!(model, "simmons" | "vteam") { -1.0 } else { 1.0 };
        let currents: Vec<f64> = waves.column(&format!("i(n{model})")).iter().map(|current| sign * current).collect();
        // At 0.25 V: before SET, after SET, and after RESET.
        let [before, set, reset] = [4e-3, 96e-3, 196e-3].map(|time| at(&waves.column("time"), &currents, time).abs());
        assert!(set > 3.0 * before && set > 3.0 * reset, "{model}");
        assert_near(quantile(&currents, 1.0), 10e-6, 1e-3);
    }
}

#[test]
fn windows_are_table_one_and_butterworth_is_a_root_of_a_half_at_its_bound() {
    let measures = measures("berikaa/windows");
    for (row, gap) in measures.column("start").into_iter().enumerate() {
        let (low, high) = (gap / 0.1e-9, gap / 1.7e-9);
        let wanted = if measures.column("v")[row] > 0.0 {
            let butterworth = (1.0 + ((5.1e-9 - gap) / 5e-9).powi(750)).powf(-0.5);
            [butterworth, 1.0 - (-low.powi(20)).exp(), low.tanh().powi(4), (1.0 + (-low.powi(20)).exp()).powi(-20)]
        } else {
            let sigmoid = 1.0 - (1.0 + (-high.powi(50)).exp()).powi(-20);
            [(1.0 + high.powi(250)).powf(-0.5), (-high.powi(50)).exp(), 1.0 - high.tanh(), sigmoid]
        };
        for (name, wanted) in ["butterworth", "exponential", "hyperbolic", "sigmoid"].into_iter().zip(wanted) {
            assert!((measures.column(name)[row] - wanted).abs() < 0.005, "{name} at {gap}");
        }
    }
    for name in ["butterworth", "soft", "other"] {
        assert_all_near(&select(&measures, name, "start", 1.7e-9), &[0.5f64.sqrt()], 0.005);
    }
}

#[test]
fn the_stand_in_device_spans_the_papers_resistances() {
    let waves = run_with("berikaa/device", "").table("waves.csv");
    let read = |time| 0.1 / at(&waves.column("time"), &waves.column("i(n1)"), time);
    assert_all_near(&[read(8.5e-6), read(9.5e-6)], &[1.25e6, 86.6e3], 0.005);
}

#[test]
fn asu_repeats_its_levels_zc_depends_on_history_and_stanford_fails() {
    let measures = measures("berikaa/multibit");
    let every_other =
        |model: &str, first: usize| measures.column(model).into_iter().skip(first).step_by(2).collect::<Vec<_>>();
    assert_all_near(&every_other("asu", 0), &[100e3, 600e3, 1.25e6, 1.25e6, 600e3, 100e3], 0.01);
    for model in ["simmons", "vteam", "asu"] {
        let writes = every_other(model, 0);
        assert_rises(&writes[..3]);
        assert_all_near(&writes, &writes.iter().rev().copied().collect::<Vec<_>>(), 1e-3);
        assert_all_near(&every_other(model, 1), &[86.6e3; 6], 0.05);
    }
    // Reference.
    assert_all_near(&every_other("zc", 0), &[100e3, 597e3, 1369e3, 1369e3, 597e3, 78e3], 0.01);
    assert_all_near(&every_other("stanford", 0)[1..], &[86.5e3; 5], 0.01);
}

#[test]
fn raw_stanford_bears_a_microvolt_but_not_a_millivolt() {
    let measures = measures("berikaa/sensitivity");
    let written = |model, errors: [f64; 2]| errors.map(|error| select(&measures, model, "error", error)[0]);
    assert_all_near(&written("stanford", [-1e-6, 1e-6]), &[600e3; 2], 0.01);
    assert_all_near(&written("asu", [-1e-3, 1e-3]), &[600e3; 2], 0.01);
    // Reference.
    assert_all_near(&written("stanford", [-1e-3, 1e-3]), &[86.5e3, 1012e3], 0.01);
}

#[test]
fn a_pulse_train_moves_vteam_linearly_and_simmons_saturates_first() {
    let measures = measures("berikaa/train");
    let steps = |model: &str| measures.column(model).windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>();
    assert_all_near(&steps("vteam")[..5], &[steps("vteam")[0]; 5], 0.01);
    for model in ["simmons", "stanford", "asu", "zc"] {
        assert_rises(&measures.column(model));
        assert_falls(&steps(model));
    }
    assert!(steps("simmons").iter().sum::<f64>() < steps("asu").iter().sum());
}

#[test]
fn the_reset_amplitude_of_a_1t1r_cell_chooses_among_many_levels() {
    let measures = measures("berikaa/levels");
    assert_eq!(measures.rows.len(), 81);
    for model in MODELS {
        let levels = measures.column(model);
        assert_near(levels[0], 86.6e3, 0.05);
        assert!(levels.is_sorted_by(|a, b| *a <= b * 1.001) && levels[80] > 10.0 * levels[0], "{model}");
        assert!(levels.windows(2).filter(|pair| pair[1] > 1.05 * pair[0]).count() >= 8, "{model}");
    }
}
