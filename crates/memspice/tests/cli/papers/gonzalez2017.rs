use super::*;

#[test]
fn the_loop_is_bipolar_and_the_filament_heats_at_both_polarities() {
    let measures = measures("gonzalez2017/loop");
    // Reference: the paper gives no numbers.
    assert_all_near(&["r_on", "r_off", "t_set"].map(|name| measures.column(name)[0]), &[2.0e3, 117e3, 412.0], 0.01);
    assert!(measures.column("t_reset")[0] > 330.0);
}

#[test]
fn cycles_vary_in_every_figure_while_the_window_stays_open() {
    let folder = run_with("gonzalez2017/cycles", "--set cycles=40");
    folder.run("extract waves.csv -o figures.csv").succeeds();
    let figures = folder.table("figures.csv");
    assert_eq!(figures.rows.len(), 40);
    for name in ["vset", "iset", "vreset", "ireset", "r_lrs", "r_hrs"] {
        let [low, median, high] = [0.1, 0.5, 0.9].map(|share| quantile(&figures.column(name), share));
        assert!((0.02..1.0).contains(&((high - low) / median.abs())), "{name}: {low} to {high}");
    }
    assert!(quantile(&figures.column("r_hrs"), 0.0) > 5.0 * quantile(&figures.column("r_lrs"), 1.0));
    assert!(quantile(&figures.column("vset"), 0.0) > 0.0 && quantile(&figures.column("vreset"), 1.0) < 0.0);
}
