//! Finds the voltage across each cell, to draw its I-V loop.
//!
//! A result file does not say which nodes a cell joins. But a cell is passive and stores no charge, so its
//! voltage has the sign of its current and vanishes with it.

use super::Table;
use crate::panel::Curve;
use crate::signal::{Signal, Source};
use crate::units;

const MOST_LOOPS: usize = 6;
const MOST_VOLTAGES: usize = 12;
const MOST_ROWS: usize = 20_000;

pub fn loops(table: &Table) -> Vec<Curve> {
    let with_unit = |unit: &str| -> Vec<usize> {
        table.result_columns().into_iter().filter(|&column| table.columns[column].unit == unit).collect()
    };
    let (voltages, currents) = (with_unit("V"), with_unit("A"));
    if voltages.len() > MOST_VOLTAGES || table.columns[0].unit != "s" {
        return Vec::new();
    }
    let cells: Vec<usize> = currents.iter().copied().filter(|&column| is_cell_current(table, column)).collect();
    let candidates = candidates(table, &voltages);
    let curve = |current: usize, voltage: &Signal| Curve::new(&table.columns[current].name, Some(&voltage.name));

    if let ([], &[current]) = (&cells[..], &currents[..]) {
        // A behavioural model, seen through its source: the current may have either sign.
        let fits = |voltage: &&Signal| {
            let pairs = pairs(table, voltage, current);
            (is_pinched(&pairs, 1.0) || is_pinched(&pairs, -1.0)) && resistance_spread(&pairs) > 1.5
        };
        return candidates.iter().find(fits).map(|voltage| curve(current, voltage)).into_iter().collect();
    }
    if cells.len() > MOST_LOOPS {
        return Vec::new();
    }
    let mut taken = Vec::new();
    let mut curves = Vec::new();
    for current in cells {
        // Cells that are driven alike are taken to be listed in the order of their voltages.
        let fitting = candidates.iter().filter(|voltage| is_pinched(&pairs(table, voltage, current), 1.0));
        let rank = |voltage: &&Signal| (matches!(voltage.source, Source::Difference(..)), taken.contains(voltage));
        if let Some(voltage) = fitting.min_by_key(rank) {
            taken.push(voltage);
            curves.push(curve(current, voltage));
        }
    }
    curves
}

fn is_cell_current(table: &Table, column: usize) -> bool {
    let name = table.columns[column].name.to_ascii_lowercase();
    let Some(element) = name.strip_prefix("i(").and_then(|rest| rest.strip_suffix(')')) else {
        return name == "i";
    };
    let has_state =
        |other: &crate::Column| units::device_and_quantity(&other.name).is_some_and(|(of, _)| of == element);
    element.rsplit('.').next().is_some_and(|own| own.starts_with('n')) || table.columns.iter().any(has_state)
}

/// Printed differences, then node voltages, then differences of those.
fn candidates(table: &Table, voltages: &[usize]) -> Vec<Signal> {
    let mut signals: Vec<Signal> = voltages.iter().map(|&column| Signal::column(&table.columns, column)).collect();
    signals.sort_by_key(|signal| !signal.name.contains(','));
    let node = |column: usize| {
        table.columns[column].name.strip_prefix("v(")?.strip_suffix(')').filter(|node| !node.contains(','))
    };
    for &plus in voltages {
        for &minus in voltages.iter().filter(|&&minus| minus != plus) {
            if let (Some(a), Some(b)) = (node(plus), node(minus)) {
                let source = Source::Difference(plus, minus);
                signals.push(Signal { name: format!("v({a},{b})"), unit: "V".to_owned(), source });
            }
        }
    }
    signals
}

/// Voltage and current, each as a share of its peak.
fn pairs(table: &Table, voltage: &Signal, current: usize) -> Vec<[f64; 2]> {
    let rows = table.rows().step_by(table.row_count / MOST_ROWS + 1);
    let pairs: Vec<[f64; 2]> = rows.map(|row| [voltage.source.value(row), row[current]]).collect();
    let [peak_v, peak_i] = [0, 1].map(|side| pairs.iter().fold(0.0, |peak, pair| pair[side].abs().max(peak)));
    pairs.iter().map(|[v, i]| [v / peak_v, i / peak_i]).filter(|[v, i]| v.is_finite() && i.is_finite()).collect()
}

fn is_pinched(pairs: &[[f64; 2]], sign: f64) -> bool {
    let is_active = |&[v, i]: &[f64; 2]| i.abs() > 0.01 && v * i * sign <= 0.0;
    let is_unrelated = |&[v, i]: &[f64; 2]| v.abs() > 0.1 && i.abs() < 1e-12;
    let varies = pairs.iter().any(|pair| pair[0].abs() < 0.5);
    varies && !pairs.iter().any(is_active) && pairs.iter().filter(|pair| is_unrelated(pair)).count() * 50 <= pairs.len()
}

fn resistance_spread(pairs: &[[f64; 2]]) -> f64 {
    let resistances = pairs.iter().filter(|pair| pair[0].abs() > 0.05).map(|[v, i]| (v / i).abs());
    resistances.clone().fold(0.0, f64::max) / resistances.fold(f64::INFINITY, f64::min)
}
