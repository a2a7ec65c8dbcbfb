use super::*;

#[test]
fn a_wrong_panel_says_what_to_write() {
    for (panel, remedy) in [
        ("v(a) vs", "needs a signal"),
        ("map energy", "map MEASURE vs"),
        ("v(a) xlimit 2 1", "lower limit first"),
        ("v(a) ylog ylimit 0 1", "above zero"),
        ("v(a) title \"open", "closing \""),
        ("v(a) where run=one", "not a number"),
    ] {
        let message = panel.parse::<memspice_plot::Panel>().unwrap_err().to_string();
        assert!(message.contains(remedy), "{message}");
    }
    let mut plot = plot_with(&["v(tip)"]);
    add(&mut plot, "time v(top)", cell_rows());
    assert!(plot.finish().unwrap_err().to_string().contains("there is no `v(tip)`; the columns are time, v(top)"));
}

#[test]
fn no_values_make_it_panic_or_write_nonsense() {
    const VALUES: [f64; 12] =
        [0.0, -0.0, 1.0, -1.0, 1.0 + 2e-16, 3.0, 5e-324, 1e-270, 9e299, -9e299, f64::INFINITY, f64::NAN];
    const PANELS: [&[&str]; 8] = [
        &[],
        &["* xlog ylog"],
        &["cdf *", "histogram *"],
        &["cdf * xlog", "histogram * xlog ylog"],
        &["points i(n1) vs v(a) by b", "mean v(a) vs b"],
        &["map b vs v(a) i(n1)", "map b vs v(a) i(n1) zlog"],
        &["v(a)/i(n1) vs b xlimit 1 1.000000000000001"],
        &["i(n1) vs v(a) ylog ylimit 1e-300 1e300"],
    ];
    let mut seed = 1u64;
    let mut draw = |below: usize| {
        seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (seed >> 33) as usize % below
    };
    let mut drawn = 0;
    for case in 0..600 {
        let mut plot = plot_with(PANELS[case % PANELS.len()]);
        let (first, choices) = (draw(VALUES.len()), 1 + draw(VALUES.len()));
        let rows: Vec<_> =
            (0..draw(9)).map(|_| [0; 4].map(|_| VALUES[(first + draw(choices)) % VALUES.len()])).collect();
        add(&mut plot, ["time v(a) i(n1) b", "run v(a) i(n1) b"][draw(2)], &rows);
        let Ok(mut figure) = plot.finish() else { continue };
        figure.set_dpi(12);
        figure.render(Format::Png).unwrap();
        let svg = text(&figure, Format::Svg);
        assert!(!svg.contains("NaN") && !svg.contains("inf"), "case {case}: {rows:?}");
        drawn += 1;
    }
    assert!(drawn > 300);
}
