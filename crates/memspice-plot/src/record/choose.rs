//! The panels that a table gets when none are asked for.

use std::collections::BTreeMap;

use super::{Table, cell};
use crate::panel::{Curve, Kind};
use crate::{Column, Panel, units};

pub fn panels(table: &Table) -> Vec<Panel> {
    let has = |name: &str| table.columns.iter().any(|column| column.is(name));
    if has("r_lrs") && has("r_hrs") && has("vset") && has("vreset") && table.columns[0].is("cycle") {
        cycles()
    } else if table.holds_samples() {
        samples(table)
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

/// The cells of an array that share a state: row, column in the array, and column in the table.
pub type Grid = Vec<(u64, u64, usize)>;

/// The states that lie on a grid, by name. A device's row and column are the first two numbers that vary
/// among the names, as in `@n3_7[gap]` or `@x3_7.n1[gap]`.
pub fn state_grids(columns: &[Column]) -> Vec<(&str, Grid)> {
    let mut by_state: BTreeMap<(&str, String), Vec<_>> = BTreeMap::new();
    for (index, column) in columns.iter().enumerate() {
        if let Some((device, state)) = units::device_and_quantity(&column.name) {
            let numbers: Vec<u64> = device.split(|c: char| !c.is_ascii_digit()).flat_map(str::parse).collect();
            by_state
                .entry((state, device.replace(|c: char| c.is_ascii_digit(), "")))
                .or_default()
                .push((numbers, index));
        }
    }
    let grid = |devices: &[(Vec<u64>, usize)]| -> Option<Grid> {
        let first = &devices[0].0;
        let varying =
            (0..first.len()).filter(|&place| devices.iter().any(|device| device.0.get(place) != first.get(place)));
        let &[row, column] = &varying.collect::<Vec<_>>()[..] else { return None };
        devices.iter().map(|(numbers, index)| Some((*numbers.get(row)?, *numbers.get(column)?, *index))).collect()
    };
    let arrays = by_state.iter().filter(|(_, devices)| devices.len() >= 4);
    arrays.filter_map(|((state, _), devices)| Some((*state, grid(devices)?))).collect()
}
