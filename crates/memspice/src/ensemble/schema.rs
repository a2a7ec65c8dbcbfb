//! The columns of the table of measures, and the rows that a run gives it.

use std::collections::{HashMap, HashSet};

use memspice_engine::MeasureValue;
use memspice_netlist::Runs;

use crate::simulation::Run;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Run,
    Swept,
    Drawn,
    Cycle,
    /// A measure with one value a run.
    Once,
    Repeated,
}

/// The columns.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    pub names: Vec<String>,
    pub roles: Vec<Role>,
    /// Of the sweep: runs this far apart have the same swept values.
    pub points: u64,
}

impl Layout {
    pub fn columns(&self, wanted: impl Fn(Role) -> bool) -> impl Iterator<Item = usize> {
        (0..self.roles.len()).filter(move |column| wanted(self.roles[*column]))
    }
}

/// The rows of one run.
#[derive(Clone, Debug, Default)]
pub struct Record {
    pub run: u64,
    /// Row after row; NaN is an empty cell.
    pub cells: Vec<f64>,
    pub failure: Option<String>,
}

/// Where each column's values come from.
pub struct Schema {
    pub layout: Layout,
    varied: Vec<String>,
    /// The analysis, the place among its measures, and the name.
    measures: Vec<(usize, usize, String)>,
}

impl Schema {
    /// `sweep` has the runs of the deck without repeats.
    pub fn of(run: &Run, sweep: &Runs) -> Self {
        let mut taken: HashSet<String> = ["run".into()].into();
        let (expected, mut counts) = (run.measures(), HashMap::new());
        let has_cycles = expected.iter().flatten().any(|measure| measure.values.len() > 1);
        taken.extend(has_cycles.then(|| "cycle".into()));
        let mut unique = |name: &str, other: String| {
            let count: &mut u64 = counts.entry(name.to_owned()).or_insert(1);
            let numbered = std::iter::repeat_with(|| {
                *count += 1;
                format!("{name}.{count}")
            });
            let mut choices = [name.into(), other].into_iter().chain(numbered);
            choices.find(|choice| taken.insert(choice.clone())).unwrap_or_default()
        };

        let (mut measures, mut measure_columns) = (Vec::new(), Vec::new());
        for (number, job) in expected.iter().enumerate() {
            for (place, MeasureValue { name, values }) in job.iter().enumerate() {
                let role = if values.len() > 1 { Role::Repeated } else { Role::Once };
                measure_columns.push((unique(name, format!("{name}.{}", number + 1)), role));
                measures.push((number, place, name.clone()));
            }
        }
        let varied: Vec<String> = run.elaborated.varied.iter().map(|(name, _)| name.clone()).collect();
        let mut columns = vec![("run".into(), Role::Run)];
        for (place, name) in varied.iter().enumerate() {
            let role = if place < sweep.swept.len() { Role::Swept } else { Role::Drawn };
            columns.push((unique(name, format!("param.{name}")), role));
        }
        columns.extend(has_cycles.then(|| ("cycle".into(), Role::Cycle)));
        let (names, roles) = columns.into_iter().chain(measure_columns).unzip();
        Self { layout: Layout { names, roles, points: sweep.count }, varied, measures }
    }

    /// The name and role of each measure's column, and its values if its analysis gave any.
    pub fn readings<'a>(
        &'a self,
        outcomes: &'a [Vec<MeasureValue>],
    ) -> impl Iterator<Item = (&'a str, Role, &'a [Result<f64, String>])> + Clone {
        let first = self.layout.names.len() - self.measures.len();
        self.measures.iter().zip(first..).map(|((job, place, name), column)| {
            let found = outcomes.get(*job).and_then(|values| named(values, *place, |value| value.name == *name));
            (&*self.layout.names[column], self.layout.roles[column], found.map_or(&[][..], |found| &found.values))
        })
    }

    /// The same for measures that have no column, since results have decided their names.
    pub fn unexpected<'a>(
        &'a self,
        outcomes: &'a [Vec<MeasureValue>],
    ) -> impl Iterator<Item = (&'a str, Role, &'a [Result<f64, String>])> {
        let expected: HashSet<_> = self.measures.iter().map(|(job, _, name)| (*job, name)).collect();
        let all =
            outcomes.iter().enumerate().flat_map(|(job, measures)| measures.iter().map(move |measure| (job, measure)));
        let others = all.filter(move |(job, measure)| !expected.contains(&(*job, &measure.name)));
        others.map(|(_, measure)| (&*measure.name, Role::Once, &*measure.values))
    }

    /// Whether every value of this run has a column. `.if` can make runs differ.
    pub fn covers(&self, outcomes: &[Vec<MeasureValue>]) -> bool {
        let placed = self.readings(outcomes).filter(|(.., values)| !values.is_empty()).count();
        placed == outcomes.iter().map(Vec::len).sum()
    }

    pub fn record(&self, run: u64, varied: &[(String, f64)], outcomes: &[Vec<MeasureValue>]) -> Record {
        let readings = self.readings(outcomes);
        let rows = readings.clone().map(|(.., values)| values.len()).max().unwrap_or(0).max(1);
        let mut cells = Vec::with_capacity(rows * self.layout.names.len());
        let has_cycles = self.layout.roles.contains(&Role::Cycle);
        for row in 0..rows {
            cells.push(run as f64);
            cells.extend(self.varied.iter().enumerate().map(|(place, name)| {
                named(varied, place, |(found, _)| found == name).map_or(f64::NAN, |(_, value)| *value)
            }));
            cells.extend(has_cycles.then_some((row + 1) as f64));
            cells.extend(readings.clone().map(|(_, role, values)| {
                let value = values.get(if role == Role::Repeated { row } else { 0 });
                value.and_then(|value| value.as_ref().ok().copied()).unwrap_or(f64::NAN)
            }));
        }
        Record { run, cells, failure: None }
    }
}

/// Looks at its usual place first.
fn named<T>(items: &[T], place: usize, is_it: impl Fn(&T) -> bool) -> Option<&T> {
    items.get(place).into_iter().chain(items).find(|item| is_it(item))
}
