//! Heat maps: a measure over two parameters, and the states of an array.

use super::scale::{self, Label};
use super::{Part, statistics};
use crate::axis::Axis;
use crate::chart::Chart;
use crate::panel::{AxisWish, Panel};
use crate::record::{self, GridCell, distinct};
use crate::signal::Signal;
use crate::units;

const MOST_CELLS: usize = 1 << 24;

/// Runs that fall on the same point are averaged.
pub fn map(Part { plan, .. }: Part) -> Option<Chart> {
    let (trace, by) = (plan.traces.first()?, plan.by.as_ref()?);
    let rows: Vec<Vec<[f64; 2]>> = (0..plan.members.len()).map(|member| trace.points(member)).collect();
    let xs = distinct(rows.iter().flatten().map(|point| point[0]));
    let ys = distinct(plan.members.iter().copied());
    let mut cells = empty_cells(&xs, &ys)?;
    let mut is_averaged = false;
    for (row, &y) in rows.into_iter().zip(&plan.members) {
        let count = row.iter().filter(|point| point[1].is_finite()).count();
        let means = statistics::means(row);
        is_averaged |= means.len() < count;
        for [x, value] in means {
            cells[place(&ys, y) * xs.len() + place(&xs, x)] = value;
        }
    }
    let levels = |signal: &Signal, values: &[f64], wish: &AxisWish| {
        let axis = scale::axis(&[signal], wish, Label::Signal);
        Axis::of_categories(&axis.label, values.iter().map(|&value| units::short(value, &axis.unit)).collect())
    };
    let panel = &plan.panel;
    let mut bar = scale::axis(&[&trace.y], &panel.z, Label::Signal);
    if is_averaged && panel.z.label.is_none() {
        bar.label = format!("Mean of {}", bar.label);
    }
    heat_map(panel, levels(&trace.x, &xs, &panel.x), levels(by, &ys, &panel.y), bar, cells)
}

/// The states in the table's last row, with row 0 at the top as in a schematic.
pub fn states(Part { table, plan }: Part) -> Vec<Chart> {
    let panel = &plan.panel;
    let is_wanted = |state: &str| {
        panel.curves.is_empty() || panel.curves.iter().any(|curve| curve.signal.eq_ignore_ascii_case(state))
    };
    let chart = |(_, grid): (&str, Vec<GridCell>)| {
        let rows = distinct(grid.iter().map(|cell| cell.row as f64));
        let columns = distinct(grid.iter().map(|cell| cell.column as f64));
        let mut cells = empty_cells(&columns, &rows)?;
        for &GridCell { row, column, index } in &grid {
            cells[place(&rows, row as f64) * columns.len() + place(&columns, column as f64)] = table.last_row[index];
        }
        let numbered =
            |label, numbers: &[f64]| Axis::of_categories(label, numbers.iter().map(f64::to_string).collect());
        let mut y = numbered("Row", &rows);
        y.range = (y.range.1, y.range.0);
        let bar = scale::axis(&[&Signal::column(&table.columns, grid[0].index)], &panel.z, Label::Quantity);
        let mut chart = heat_map(panel, numbered("Column", &columns), y, bar, cells)?;
        if chart.title.is_empty() && !table.is_snapshot() {
            let of_run = table.family_column().map(|column| format!(" of run {}", table.last_row[column]));
            chart.title = format!("At the end{}", of_run.unwrap_or_default());
        }
        Some(chart)
    };
    record::state_grids(&table.columns).into_iter().filter(|(state, _)| is_wanted(state)).filter_map(chart).collect()
}

fn empty_cells(xs: &[f64], ys: &[f64]) -> Option<Vec<f64>> {
    xs.len().checked_mul(ys.len()).filter(|&count| count <= MOST_CELLS).map(|count| vec![f64::NAN; count])
}

fn place(levels: &[f64], value: f64) -> usize {
    levels.partition_point(|&level| level < value)
}

fn heat_map(panel: &Panel, x: Axis, y: Axis, mut bar: Axis, mut cells: Vec<f64>) -> Option<Chart> {
    cells.iter().find(|value| value.is_finite())?;
    bar.log = scale::suits_log(cells.iter().copied(), &panel.z);
    if bar.log && cells.iter().any(|&value| value < 0.0) {
        bar.label = format!("|{}|", bar.label);
        cells.iter_mut().for_each(|value| *value = value.abs());
    }
    scale::fit(&mut bar, cells.iter().copied(), &panel.z, 0.0);
    Some(Chart { title: panel.title.clone(), x, y, colour_bar: Some(bar), cells, ..Chart::default() })
}
