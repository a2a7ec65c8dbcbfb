//! The panels that a table gets when none are asked for.

use super::{Table, cell, state_grids};
use crate::Panel;
use crate::panel::{Curve, Kind};

pub fn panels(table: &Table) -> Vec<Panel> {
    let has = |name: &str| table.columns.iter().any(|column| column.is(name));
    if has("r_lrs") && has("r_hrs") && has("vset") && has("vreset") && table.columns[0].is("cycle") {
        cycles()
    } else if table.holds_samples() {
        samples(table)
    } else if table.columns[0].is("frequency") && !table.is_snapshot() {
        bode(table)
    } else if has("v") && has("i_measured") {
        fitted(table)
    } else {
        waveforms(table)
    }
}

fn panel(kind: Kind, signals: &[&str], against: Option<&str>) -> Panel {
    Panel { kind, curves: signals.iter().map(|signal| Curve::new(signal, against)).collect(), ..Panel::default() }
}

fn on_log_current(curves: Vec<Curve>) -> Panel {
    let mut panel = Panel { curves, ..Panel::default() };
    panel.y.log = Some(true);
    panel
}

fn waveforms(table: &Table) -> Vec<Panel> {
    if table.columns[0].is("v") && table.columns.get(1).is_some_and(|column| column.is("i")) {
        return vec![on_log_current(vec![Curve::new("i", Some("v"))])];
    }
    let is_array = !state_grids(&table.columns).is_empty();
    let mut panels = Vec::new();
    if !(is_array && table.is_snapshot()) {
        panels.push(panel(Kind::Lines, &["*"], None));
    }
    if is_array {
        panels.push(panel(Kind::States, &[], None));
    } else if !table.is_snapshot() {
        panels.extend(Some(cell::loops(table)).filter(|loops| !loops.is_empty()).map(on_log_current));
    }
    panels
}

/// The magnitude in decibels and the phase of each complex signal, and any real ones as they are.
fn bode(table: &Table) -> Vec<Panel> {
    const MOST_COMPLEX: usize = 12;
    let has = |name: String| table.columns.iter().any(|column| column.is(&name));
    let (mut complex, mut real) = (Vec::new(), Vec::new());
    for column in table.result_columns() {
        let name = table.columns[column].name.as_str();
        let whole = |part: &str| name.strip_prefix(part)?.strip_suffix(')');
        if let Some(whole) = whole("real(").filter(|whole| has(format!("imag({whole})"))) {
            // A supply's node has no signal, and so no decibels.
            let moves =
                (column..table.columns.len()).take(2).flat_map(|part| table.values(part)).any(|part| part != 0.0);
            complex.extend(moves.then_some(whole));
        } else if !whole("imag(").is_some_and(|whole| has(format!("real({whole})"))) {
            real.push(name);
        }
    }
    // Decibels of amperes would dwarf those of volts.
    if complex.iter().any(|name| !name.starts_with("i(")) && complex.len() > 2 {
        complex.retain(|name| !name.starts_with("i("));
    }
    let curves = |function: &str| {
        let curve =
            |name: &&str| Curve { label: Some((*name).to_owned()), ..Curve::new(&format!("{function}({name})"), None) };
        Panel { curves: complex.iter().take(MOST_COMPLEX).map(curve).collect(), ..Panel::default() }
    };
    let mut panels = vec![curves("db"), curves("ph")];
    // Magnitudes and phases have no unit to tell them apart by.
    let (phases, others): (Vec<&str>, Vec<&str>) =
        real.iter().partition(|name| ["vp(", "ip(", "ph(", "phase("].iter().any(|start| name.starts_with(start)));
    panels.extend([panel(Kind::Lines, &others, None), panel(Kind::Lines, &phases, None)]);
    panels[3].y.label = Some("Phase".to_owned());
    panels.retain(|panel| !panel.curves.is_empty());
    let is_logarithmic = table.values(0).all(|hertz| hertz > 0.0) && table.last_row[0] >= 10.0 * table.head[0];
    panels.iter_mut().for_each(|panel| panel.x.log = Some(is_logarithmic));
    panels
}

/// Measured points under the model's line, on a log and on a linear current axis.
fn fitted(table: &Table) -> Vec<Panel> {
    let curves: Vec<Curve> = (table.columns.iter())
        .filter_map(|column| {
            let label = column.name.strip_prefix("i_")?;
            // Where the current was forced, the model has a voltage of its own.
            let own_voltage = table.columns.iter().find(|other| other.name.strip_prefix("v_") == Some(label));
            let curve = Curve::new(&column.name, Some(own_voltage.map_or("v", |voltage| &voltage.name)));
            Some(Curve { label: Some(label.to_owned()), as_points: label == "measured", ..curve })
        })
        .collect();
    let mut panels = vec![on_log_current(curves.clone()), Panel { curves, ..Panel::default() }];
    panels.iter_mut().for_each(|panel| panel.y.label = Some("Current (A)".to_owned()));
    panels[0].y.label = Some("|Current| (A)".to_owned());
    panels
}

fn cycles() -> Vec<Panel> {
    let mut over_cycles = panel(Kind::Points, &["r_lrs", "r_hrs"], Some("cycle"));
    over_cycles.y.log = Some(true);
    let mut resistances = panel(Kind::Cdf, &["r_lrs", "r_hrs"], None);
    resistances.x.log = Some(true);
    vec![over_cycles, resistances, panel(Kind::Cdf, &["vset", "vreset"], None)]
}

fn samples(table: &Table) -> Vec<Panel> {
    let name = |column: usize| table.columns[column].name.as_str();
    let mut results = table.result_columns();
    results.retain(|&column| table.values(column).any(f64::is_finite));
    // Drawn parameters, such as `cell.i0`, are causes and not results.
    if results.iter().any(|&column| !name(column).contains('.')) {
        results.retain(|&column| !name(column).contains('.'));
    }
    let grid_points = table.grid_points();
    let mut panels = Vec::new();
    for &result in results.iter().filter(|_| table.row_count > 1) {
        let of_result = |kind, against| panel(kind, &[name(result)], against);
        match table.swept[..] {
            [] if results.len() <= 3 => panels.extend([of_result(Kind::Cdf, None), of_result(Kind::Histogram, None)]),
            [] => panels.push(of_result(Kind::Cdf, None)),
            [only] if grid_points == table.row_count => panels.push(of_result(Kind::Lines, Some(name(only)))),
            [only] => panels.push(Panel { by: Some(name(only).to_owned()), ..of_result(Kind::Cdf, None) }),
            [first, second, ..] => {
                let second_axis = Some(name(second).to_owned());
                panels.push(Panel { second_axis, ..of_result(Kind::Map, Some(name(first))) });
            }
        }
    }
    panels
}
