//! The measures CSV: one row a run, or one for each cycle of a run if a measure repeats.

use std::collections::HashSet;
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use memspice_engine::MeasureValue;
use memspice_netlist::analysis::{Measure, MeasureKind};
use memspice_netlist::formula::Op;
use memspice_netlist::{Elaborated, Runs};

use super::counted;
use crate::shell::{Ending, Files, OutputFile, Problem, cells, sibling};

const FAILURES_HEADER: &[u8] = b"run,cause\n";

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
    pub fn of(elaborated: &Elaborated, sweep: &Runs) -> Self {
        let mut taken: HashSet<String> = ["run".into()].into();
        let repeats: Vec<_> = elaborated.jobs.iter().map(|job| repeating(&job.analysis.measures)).collect();
        let has_cycles = repeats.iter().flatten().any(|repeats| *repeats);
        taken.extend(has_cycles.then(|| "cycle".into()));
        let mut unique = |name: &str, other: String| {
            let mut choices = [name.into(), other].into_iter().chain((2..).map(|number| format!("{name}.{number}")));
            choices.find(|choice| taken.insert(choice.clone())).unwrap_or_default()
        };

        let (mut measures, mut measure_columns) = (Vec::new(), Vec::new());
        for (number, job) in elaborated.jobs.iter().enumerate() {
            for (place, Measure { name, .. }) in job.analysis.measures.iter().enumerate() {
                let role = if repeats[number][place] { Role::Repeated } else { Role::Once };
                measure_columns.push((unique(name, format!("{name}.{}", number + 1)), role));
                measures.push((number, place, name.clone()));
            }
        }
        let varied: Vec<String> = elaborated.varied.iter().map(|(name, _)| name.clone()).collect();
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

/// A `param` measure repeats if one that it reads does.
fn repeating(measures: &[Measure]) -> Vec<bool> {
    let mut repeats: Vec<bool> = Vec::with_capacity(measures.len());
    for measure in measures {
        let is_repeated = |op: &Op| matches!(op, Op::Input(k) if repeats.get(*k as usize) == Some(&true));
        repeats.push(match &measure.kind {
            MeasureKind::Param(formula) => formula.ops.iter().any(is_repeated),
            _ => measure.every.is_some(),
        });
    }
    repeats
}

/// A row without its line end.
pub fn push_cells(line: &mut Vec<u8>, row: &[f64]) {
    for (index, value) in row.iter().enumerate() {
        if index > 0 {
            line.push(b',');
        }
        if !value.is_nan() {
            cells::push_number(line, *value);
        }
    }
}

/// The table, and beside it `NAME.failures.csv` if a run failed. Keeping causes apart leaves the table all numbers.
pub struct MeasuresFile {
    table: OutputFile,
    failures: Option<OutputFile>,
    width: usize,
    rows: u64,
    failed: u64,
    line: Vec<u8>,
}

impl MeasuresFile {
    pub fn create(files: &mut Files, path: &Path, layout: &Layout) -> Result<Self, Problem> {
        let mut table = files.create(path)?;
        let mut line = Vec::new();
        cells::push_header(&mut line, layout.names.iter().map(String::as_str));
        table.put(&line)?;
        Ok(Self { table, failures: None, width: layout.names.len(), rows: 0, failed: 0, line })
    }

    pub fn is_stream(&self) -> bool {
        self.table.is_stream()
    }

    fn failures_path(&self) -> PathBuf {
        sibling(self.table.path(), "failures")
    }

    pub fn add(&mut self, files: &mut Files, record: &Record) -> Result<(), Problem> {
        for row in record.cells.chunks(self.width) {
            self.line.clear();
            push_cells(&mut self.line, row);
            self.line.push(b'\n');
            self.table.put(&self.line)?;
            self.rows += 1;
        }
        let Some(cause) = record.failure.as_deref().filter(|_| !self.is_stream()) else { return Ok(()) };
        self.line.clear();
        let path = self.failures_path();
        let failures = match &mut self.failures {
            Some(failures) => failures,
            empty => {
                self.line.extend_from_slice(FAILURES_HEADER);
                empty.insert(files.create(&path)?)
            }
        };
        cells::push_header(&mut self.line, [&*record.run.to_string(), cause]);
        self.failed += 1;
        failures.put(&self.line)
    }

    pub fn close(self, files: &Files, ending: Ending) -> Result<(), Problem> {
        let stale = (ending == Ending::Complete && !self.is_stream()).then(|| self.failures_path());
        files.close(self.table, ending, &counted(self.rows, "row"))?;
        if let Some(failures) = self.failures {
            return files.close(failures, ending, &counted(self.failed, "failed run"));
        }
        // The failures of the table that was just replaced no longer apply.
        if let Some(path) = stale.filter(|path| !files.is_taken(path) && is_failures_file(path)) {
            fs::remove_file(&path).map_err(|error| Problem::writing(&path, &error))?;
        }
        Ok(())
    }
}

fn is_failures_file(path: &Path) -> bool {
    let mut start = [0; FAILURES_HEADER.len()];
    path.is_file()
        && fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == FAILURES_HEADER
}
