//! What each paper states, checked on the shipped netlist: a number where it gives one, otherwise the trend.
//!
//! "Reference" marks a value from the independent integrator in `golden/reference`.

use crate::support::{Folder, Table, assert_near, repository};

/// Runs a netlist with its figure, and leaves `waves.csv` and `measures.csv`.
fn run_with(deck: &str, more: &str) -> Folder {
    let folder = Folder::new();
    let path = repository(&format!("netlists/{deck}.cir"));
    let arguments = ["run", path.to_str().unwrap(), "-o", "waves.csv", "--measures", "measures.csv", "--plot", "a.svg"];
    let ran = folder.run_with(&arguments.into_iter().chain(more.split_whitespace()).collect::<Vec<_>>()).succeeds();
    assert!(!ran.stderr.contains("warning"), "{deck}: {}", ran.stderr);
    folder
}

fn measures(deck: &str) -> Table {
    run_with(deck, "").table("measures.csv")
}

/// A column's values in the rows where the column `key` is `level`.
fn select(table: &Table, name: &str, key: &str, level: f64) -> Vec<f64> {
    let rows = table.column(name).into_iter().zip(table.column(key));
    rows.filter(|(_, found)| (found - level).abs() <= 1e-9 * level.abs()).map(|(value, _)| value).collect()
}

fn at(times: &[f64], values: &[f64], time: f64) -> f64 {
    let after = times.partition_point(|&found| found < time);
    let share = (time - times[after - 1]) / (times[after] - times[after - 1]);
    values[after - 1] + share * (values[after] - values[after - 1])
}

fn quantile(values: &[f64], share: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[(share * (sorted.len() - 1) as f64).round() as usize]
}

#[track_caller]
fn assert_all_near(got: &[f64], wanted: &[f64], tolerance: f64) {
    assert_eq!(got.len(), wanted.len());
    got.iter().zip(wanted).for_each(|(&got, &wanted)| assert_near(got, wanted, tolerance));
}

#[track_caller]
fn assert_rises(values: &[f64]) {
    assert!(values.len() > 1 && values.is_sorted_by(|a, b| a < b), "{values:?} does not rise");
}

#[track_caller]
fn assert_falls(values: &[f64]) {
    assert!(values.len() > 1 && values.is_sorted_by(|a, b| a > b), "{values:?} does not fall");
}

mod akou2010;
mod alchawa;
mod berikaa;
mod gonzalez2017;
mod jiang2016;
mod starters;
