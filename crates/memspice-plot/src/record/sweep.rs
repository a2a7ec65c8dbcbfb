//! Tells the swept parameters of a measures table from its results.

use std::collections::HashMap;

use super::{Table, is_counter};

/// The leading columns whose values form a complete grid, each point of it visited equally often.
pub fn swept_columns(table: &Table) -> Vec<usize> {
    if !table.columns[0].is("run") {
        return Vec::new();
    }
    let mut swept = Vec::new();
    let mut grid_points = 1;
    let candidates = (1..table.columns.len()).filter(|&column| !is_counter(&table.columns[column]));
    for column in candidates {
        let levels = super::distinct(table.values(column));
        if levels.len() == 1 {
            continue;
        }
        if table.values(column).any(f64::is_nan) || !looks_chosen(&levels) {
            break;
        }
        grid_points *= levels.len();
        swept.push(column);
        if grid_points > table.row_count || !is_even_grid(table, &swept, grid_points) {
            swept.pop();
            break;
        }
    }
    swept
}

/// Someone wrote these values: they are round, or evenly spaced on a linear or a log scale.
fn looks_chosen(levels: &[f64]) -> bool {
    let is_round = |level: &f64| format!("{level:.6e}").parse().is_ok_and(|round: f64| is_near(round, *level, 1e-13));
    let is_even = |step: fn(f64, f64) -> f64| {
        levels.len() > 2
            && levels.windows(3).all(|three| is_near(step(three[0], three[1]), step(three[1], three[2]), 1e-9))
    };
    is_even(|a, b| b - a) || is_even(|a, b| b / a) || (levels.len() <= 100 && levels.iter().all(is_round))
}

fn is_near(a: f64, b: f64, tolerance: f64) -> bool {
    (a - b).abs() <= tolerance * a.abs()
}

fn is_even_grid(table: &Table, columns: &[usize], grid_points: usize) -> bool {
    let mut visits: HashMap<Vec<u64>, usize> = HashMap::new();
    for row in table.rows() {
        *visits.entry(columns.iter().map(|&column| row[column].to_bits()).collect()).or_default() += 1;
    }
    visits.len() == grid_points && visits.values().all(|&count| count * grid_points == table.row_count)
}
