//! Tests through the public interface. They read the words of a picture from its SVG.

mod files;
mod kinds;
mod page;
mod robustness;

use memspice_plot::{Column, Figure, Format, Plot};

fn plot_with(panels: &[&str]) -> Plot {
    let mut plot = Plot::new("");
    panels.iter().for_each(|panel| plot.panel(panel.parse().unwrap()));
    plot
}

/// `names` are separated by spaces.
fn add(plot: &mut Plot, names: &str, rows: impl IntoIterator<Item = impl AsRef<[f64]>>) {
    let table = plot.table("", &names.split(' ').map(|name| Column::new(name, "")).collect::<Vec<_>>());
    rows.into_iter().for_each(|row| plot.row(table, row.as_ref()));
}

fn figure(panels: &[&str], names: &str, rows: impl IntoIterator<Item = impl AsRef<[f64]>>) -> Figure {
    let mut plot = plot_with(panels);
    add(&mut plot, names, rows);
    plot.finish().unwrap()
}

fn text(figure: &Figure, format: Format) -> String {
    String::from_utf8(figure.render(format).unwrap()).unwrap()
}

fn words(figure: &Figure) -> Vec<String> {
    let svg = text(figure, Format::Svg);
    svg.split("aria-label=\"").skip(1).map(|rest| rest.split('"').next().unwrap().to_owned()).collect()
}

#[track_caller]
fn assert_shows(figure: &Figure, wanted: &[&str]) {
    let words = words(figure);
    for word in wanted {
        assert!(words.iter().any(|found| found == word), "no `{word}` among {words:?}");
    }
}

/// Time, voltage, current and gap of a cell that sets at 0.8 V and resets at −0.8 V.
fn cell_rows() -> Vec<[f64; 4]> {
    let mut is_on = false;
    let row = |step: u32| {
        let voltage = (f64::from(step) / 400.0 * std::f64::consts::TAU).sin();
        is_on = voltage > 0.8 || (is_on && voltage > -0.8);
        let (resistance, gap) = if is_on { (1e4, 0.3e-9) } else { (1e6, 1.5e-9) };
        [f64::from(step) * 1e-8, voltage, voltage / resistance, gap]
    };
    (0..=400).map(row).collect()
}
