//! Takes a table's rows as they come, and keeps what its panels need.

mod cell;
mod choose;
mod filter;
mod grid;
mod plan;
mod sweep;
mod thin;

pub use grid::{GridCell, state_grids};
pub use plan::{Plan, Trace};

use crate::{Column, Panel};

/// A waveform's panels are chosen once this many values have arrived.
const HEAD_VALUES: usize = 1 << 20;

#[derive(Debug)]
pub struct Table {
    pub name: String,
    pub columns: Vec<Column>,
    /// The rows before the panels were chosen, end to end. For samples that is all of them.
    head: Vec<f64>,
    pub last_row: Vec<f64>,
    pub row_count: usize,
    wanted: Vec<Panel>,
    /// Why each wanted panel cannot be drawn from this table, if it cannot.
    refusals: Vec<Option<String>>,
    pub plans: Vec<Plan>,
    is_planned: bool,
    /// The columns of the swept parameters, in a table of samples.
    pub swept: Vec<usize>,
    /// It lists the parameters of runs, and has no panels of its own.
    pub only_labels_runs: bool,
}

impl Table {
    pub fn new(name: &str, columns: &[Column], wanted: &[Panel]) -> Self {
        let mut columns = columns.to_vec();
        if columns.first().is_some_and(is_counter) {
            // Among parameters and measures, these are just names.
            columns.iter_mut().filter(|column| column.is("v") || column.is("i")).for_each(|column| column.unit.clear());
        }
        Self {
            name: name.to_owned(),
            head: Vec::new(),
            last_row: vec![f64::NAN; columns.len()],
            columns,
            row_count: 0,
            wanted: wanted.to_vec(),
            refusals: Vec::new(),
            plans: Vec::new(),
            is_planned: false,
            swept: Vec::new(),
            only_labels_runs: false,
        }
    }

    pub fn push(&mut self, values: &[f64]) {
        for (column, kept) in self.last_row.iter_mut().enumerate() {
            // Differences of larger values would overflow.
            *kept = values.get(column).copied().filter(|value| value.abs() < 1e300).unwrap_or(f64::NAN);
        }
        self.row_count += 1;
        if self.is_planned {
            self.plans.iter_mut().for_each(|plan| plan.push(&self.last_row));
        } else {
            self.head.extend_from_slice(&self.last_row);
            if self.head.len() >= HEAD_VALUES && self.row_count > 1 && !self.holds_samples() {
                self.close();
            }
        }
    }

    /// Settles the panels, if that is still to do.
    pub fn close(&mut self) {
        if std::mem::replace(&mut self.is_planned, true) || self.columns.is_empty() {
            return;
        }
        if self.holds_samples() {
            self.swept = sweep::swept_columns(self);
        }
        if self.only_labels_runs {
            return;
        }
        let mut plans = Vec::new();
        for (index, panel) in self.wanted.iter().enumerate() {
            let outcome = plan::for_panel(self, panel, Some(index));
            self.refusals.push(outcome.map(|found| plans.extend(found)).err());
        }
        if plans.is_empty() {
            plans =
                choose::panels(self).iter().flat_map(|panel| plan::for_panel(self, panel, None)).flatten().collect();
        }
        plan::share_budget(&mut plans);
        for row in self.rows() {
            plans.iter_mut().for_each(|plan| plan.push(row));
        }
        self.plans = plans;
    }

    /// Each row is a run or a cycle, not a moment of a waveform.
    pub fn holds_samples(&self) -> bool {
        self.columns.first().is_some_and(is_counter)
    }

    /// The column that tells the runs of a waveform table apart.
    pub fn family_column(&self) -> Option<usize> {
        self.columns.last().filter(|last| is_counter(last) && !self.holds_samples()).map(|_| self.columns.len() - 1)
    }

    /// An operating point or a set of states: one row, and no axis.
    pub fn is_snapshot(&self) -> bool {
        self.row_count == 1
    }

    /// The columns that hold results rather than the axis, counters or swept parameters.
    pub fn result_columns(&self) -> Vec<usize> {
        let is_result = |index: &usize| !is_counter(&self.columns[*index]) && !self.swept.contains(index);
        (usize::from(!self.is_snapshot())..self.columns.len()).filter(is_result).collect()
    }

    /// The number of combinations of the swept parameters.
    pub fn grid_points(&self) -> usize {
        self.swept.iter().map(|&column| distinct(self.values(column)).len()).product()
    }

    /// All rows of a table of samples; the first rows of a waveform.
    pub fn rows(&self) -> impl Iterator<Item = &[f64]> + Clone {
        self.head.chunks_exact(self.columns.len().max(1))
    }

    pub fn values(&self, column: usize) -> impl Iterator<Item = f64> + Clone {
        self.rows().map(move |row| row[column])
    }
}

fn is_counter(column: &Column) -> bool {
    column.is("run") || column.is("cycle")
}

/// Why no table can give the wanted panel number `index`, if none can.
pub fn why_not_drawn(tables: &[Table], index: usize) -> Option<String> {
    let refusals = tables.iter().filter_map(|table| {
        let filtered_out = || table.plans.iter().find(|plan| plan.wanted == Some(index))?.why_no_rows();
        Some(table.refusals.get(index)?.clone().or_else(filtered_out))
    });
    let mut causes = refusals.collect::<Option<Vec<String>>>()?;
    causes.dedup();
    (!causes.is_empty()).then(|| causes.join("; in the next table "))
}

/// The finite values, rising, each once.
pub fn distinct(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values = sorted(values);
    values.dedup();
    values
}

/// The finite values, rising.
pub fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.filter(|value| value.is_finite()).collect();
    values.sort_unstable_by(f64::total_cmp);
    values
}
