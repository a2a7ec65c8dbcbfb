use super::*;

#[test]
fn pulses_of_3_and_1_volts_toggle_the_cell() {
    let measures = measures("akou2010/pulses");
    assert_all_near(&measures.column("after_3v"), &[1.0; 3], 1e-3);
    assert_all_near(&measures.column("after_1v"), &[-1.0; 3], 1e-3);
}

#[test]
fn a_sweep_sets_at_1_75_volts_and_resets_near_14_milliamperes() {
    let measures = measures("akou2010/sweep");
    let got = ["vset", "ireset", "r_on", "r_off"].map(|name| measures.column(name)[0]);
    assert_all_near(&got, &[1.75, 1.38 * 10e-3, 47.2 - 538.0 * 10e-3, 4400.0], 0.005);
}

#[test]
fn on_resistance_and_reset_current_follow_the_compliance() {
    let measures = measures("akou2010/compliance");
    let limits: Vec<f64> = (1..=10).map(|step| f64::from(step) * 2e-3).collect();
    assert_all_near(
        &measures.column("r_on"),
        &limits.iter().map(|limit| 47.2 - 538.0 * limit).collect::<Vec<_>>(),
        1e-3,
    );
    assert_all_near(&measures.column("ireset"), &limits.iter().map(|limit| 1.38 * limit).collect::<Vec<_>>(), 0.01);
}
