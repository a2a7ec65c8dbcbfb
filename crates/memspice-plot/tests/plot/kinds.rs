use super::*;

#[test]
fn a_cell_gets_a_panel_for_each_unit_and_its_loop() {
    let figure = figure(&[], "time v(top) i(n1) @n1[gap]", cell_rows());
    assert_shows(&figure, &["Time (µs)", "Voltage (V)", "Current (µA)", "Gap (nm)", "|Current|", "v(top) (V)", "1 µA"]);
}

#[test]
fn the_loop_finds_the_voltage_across_the_cell() {
    let rows = cell_rows().into_iter().map(|[time, v, i, _]| [time, 3.0, v.max(0.0), (-v).max(0.0), i]);
    assert_shows(&figure(&[], "time v(wl) v(bl) v(sl) i(n1)", rows), &["v(bl,sl) (V)"]);
}

#[test]
fn a_resistor_gets_no_loop() {
    let rows = cell_rows().into_iter().map(|[time, v, ..]| [time, v, -v / 1e3]);
    assert!(!words(&figure(&[], "time v(a) i(v1)", rows)).contains(&"|Current|".to_owned()));
}

#[test]
fn any_signal_is_drawn_against_any_other() {
    let figure = figure(&["v(top)/i(n1) vs @n1[gap] title 'A ratio'"], "time v(top) i(n1) @n1[gap]", cell_rows());
    assert_shows(&figure, &["Resistance", "100 kΩ", "@n1[gap] (nm)", "A ratio"]);
}

#[test]
fn notes_and_colours_are_drawn() {
    let figure = figure(&["v(top) colour #123456 note SET 1u 0.5 note outside 9u 0"], "time v(top)", cell_rows());
    assert!(words(&figure).contains(&"SET".to_owned()) && !words(&figure).contains(&"outside".to_owned()));
    assert!(text(&figure, Format::Svg).contains("stroke=\"#123456\""));
}

#[test]
fn a_family_is_named_by_its_swept_parameter() {
    let mut plot = plot_with(&[]);
    add(&mut plot, "time v(a) run", (0..30).map(|row| [f64::from(row / 3), f64::from(row), f64::from(row % 3)]));
    add(&mut plot, "run icomp peak", [[0.0, 1e-5, 0.123456789], [1.0, 3e-5, 0.2], [2.0, 1e-4, 0.4]]);
    assert_shows(&plot.finish().unwrap(), &["icomp = 10µ", "icomp = 100µ", "peak"]);
}

#[test]
fn an_ensemble_gets_its_distribution_and_histogram() {
    let figure = figure(&[], "run t_set", (0..200).map(|run| [f64::from(run), 2.0 + f64::from(run).sin()]));
    assert_shows(&figure, &["Cumulative probability (%)", "Count", "t_set"]);
    assert!(text(&figure, Format::Html).contains("200 values"));
}

#[test]
fn two_swept_parameters_give_a_map() {
    let rows = (0..6).map(|run| [run, run / 3 + 1, run % 3 + 1, run * run].map(f64::from));
    let figure = figure(&[], "run a b energy", rows);
    assert_shows(&figure, &["a", "b", "energy"]);
    assert!(text(&figure, Format::Html).contains("\"cells\":[0e0,9e0,1e0,1.6e1,4e0,2.5e1]"));
}

#[test]
fn a_mean_averages_the_runs_at_each_value() {
    let rows = [[0.0, 1.0, 0.0], [1.0, 1.0, 1.0], [2.0, 2.0, 1.0], [3.0, 2.0, 1.0]];
    let page = text(&figure(&["mean is_set vs amplitude"], "run amplitude is_set", rows), Format::Html);
    assert!(page.contains("\"x\":[1e0,2e0],\"y\":[5e-1,1e0]"));
}

#[test]
fn an_array_gets_an_envelope_and_a_heat_map_of_its_last_states() {
    let names: Vec<String> = (0..30).map(|cell| format!("@x{}_{}.n1[gap]", cell / 6, cell % 6)).collect();
    let rows = (0..3).map(|step| (0..31).map(|column| f64::from(step * (column + 1)) * 1e-11).collect::<Vec<_>>());
    let figure = figure(&[], &format!("time {}", names.join(" ")), rows);
    assert_shows(&figure, &["highest of 30", "Row", "Column", "At the end"]);
    assert!(text(&figure, Format::Html).contains("\"cells\":[4e-11,6e-11,8e-11,"));
}

#[test]
fn a_fit_shows_measured_dots_and_the_model() {
    let figure =
        figure(&[], "time v i_measured i_model", cell_rows().into_iter().map(|[t, v, i, _]| [t, v, i, 1.1 * i]));
    assert_shows(&figure, &["measured", "model", "|Current|", "Current (µA)"]);
    assert!(text(&figure, Format::Svg).matches("<circle").count() > 100);
}

#[test]
fn an_operating_point_lists_its_signals() {
    assert_shows(&figure(&[], "v(a) v(b) i(v1)", [[1.0, 0.5, -2e-3]]), &["v(a)", "v(b)", "i(v1)", "Current (mA)"]);
}

#[test]
fn one_row_in_a_million_stays_visible() {
    let rows = (0..1_000_000).map(|row| [f64::from(row), if row == 777_777 { 7.25 } else { f64::from(row % 7) / 7.0 }]);
    let figure = figure(&[], "time v(a)", rows);
    assert_shows(&figure, &["7"]);
    let page = text(&figure, Format::Html);
    assert!(page.contains(",7.25e0,") && page.len() < 6_000_000);
}

#[test]
fn a_deck_chooses_its_panels_unless_its_signals_are_gone() {
    let drawn = |names: &str| {
        let mut plot = Plot::new("* Title");
        plot.follow_deck("title\n* plot this\n*@panel i(n1)\r\n*@+ ylabel \"Read current (A)\"\n").unwrap();
        add(&mut plot, names, cell_rows());
        plot.finish().unwrap()
    };
    assert_shows(&drawn("time v(a) i(n1)"), &["Title", "Read current (µA)"]);
    let fallback = drawn("time v(a)");
    assert_shows(&fallback, &["Voltage (V)"]);
    assert!(fallback.warnings()[0].contains("there is no `i(n1)`"));
}

#[test]
fn a_png_has_the_size_and_the_curve() {
    let mut figure = figure(&[], "time v(a)", cell_rows());
    figure.set_size(300, 200);
    figure.set_dpi(192);
    let mut reader = png::Decoder::new(std::io::Cursor::new(figure.render(Format::Png).unwrap())).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let frame = reader.next_frame(&mut pixels).unwrap();
    assert_eq!((frame.width, frame.height), (600, 400));
    assert!(pixels.chunks(3).filter(|pixel| *pixel == [0x00, 0x72, 0xb2]).count() > 500);
}

#[test]
fn products_and_ratios_apply_from_the_left() {
    for equation in ["a*b=-24", "a/b*c=-24", "a/b/c=-1.5", "abs(a*b)/c=6", "a*-b=24"] {
        assert_shows(&figure(&[&format!("a where {equation}")], "a b c", [[12.0, -2.0, 4.0]]), &["a"]);
    }
}
