//! Statistics of the measures over runs and cycles.

mod digest;
mod yields;

use self::digest::{Digest, EXACT_VALUES};
use self::yields::Yield;
use crate::formats::measures::{Layout, Record, Role};
use crate::formats::{counted, rounded};
use crate::shell::{Problem, note, say, say_table};

const QUANTILES: [(&str, f64); 7] =
    [("min", 0.0), ("1%", 0.01), ("5%", 0.05), ("median", 0.5), ("95%", 0.95), ("99%", 0.99), ("max", 1.0)];

/// Failures beyond this many are counted, and listed only in the file.
const FAILURES_SHOWN: u64 = 5;

/// A repeated sweep of more points is summarised as a whole.
const MOST_POINTS: u64 = 50;

pub struct Summary {
    layout: Layout,
    /// One for each point of a repeated sweep, or one for all runs.
    groups: Vec<Group>,
    pub runs: u64,
    pub failed: u64,
    first_failed: Option<u64>,
}

#[derive(Clone)]
struct Group {
    /// The swept values, if there are several groups.
    point: String,
    runs: u64,
    measures: Vec<Tally>,
    yields: Vec<Yield>,
}

#[derive(Clone, Default)]
struct Tally {
    column: usize,
    digest: Digest,
    missing: u64,
}

impl Summary {
    /// `runs` counts those of the whole ensemble.
    pub fn new(layout: &Layout, runs: u64, conditions: &[String]) -> Result<Self, Problem> {
        let columns = layout.columns(|role| role == Role::Repeated || (role == Role::Once && runs > 1));
        let group = Group {
            point: String::new(),
            runs: 0,
            measures: columns.map(|column| Tally { column, ..Tally::default() }).collect(),
            yields: conditions.iter().map(|text| Yield::new(text, layout)).collect::<Result<_, _>>()?,
        };
        let is_repeated = runs > layout.points || (runs > 1 && layout.roles.contains(&Role::Cycle));
        let groups = if is_repeated && layout.points <= MOST_POINTS { layout.points.max(1) } else { 1 };
        Ok(Self {
            layout: layout.clone(),
            groups: vec![group; groups as usize],
            runs: 0,
            failed: 0,
            first_failed: None,
        })
    }

    pub fn add(&mut self, record: &Record) {
        self.runs += 1;
        if let Some(cause) = &record.failure {
            self.failed += 1;
            self.first_failed.get_or_insert(record.run);
            if self.failed <= FAILURES_SHOWN {
                note(format_args!("run {} failed: {cause}", record.run));
            }
        }
        let (layout, groups) = (&self.layout, self.groups.len() as u64);
        let group = &mut self.groups[(record.run % groups) as usize];
        if groups > 1 && group.runs == 0 {
            let value = |column: usize| format!("{}={}", layout.names[column], rounded(record.cells[column], 6));
            group.point = layout.columns(|role| role == Role::Swept).map(value).collect::<Vec<_>>().join(" ");
        }
        group.runs += 1;
        for (index, row) in record.cells.chunks(layout.names.len()).enumerate() {
            for tally in &mut group.measures {
                match row[tally.column] {
                    _ if index > 0 && layout.roles[tally.column] == Role::Once => {}
                    value if value.is_nan() => tally.missing += 1,
                    value => tally.digest.add(value),
                }
            }
            group.yields.iter_mut().for_each(|condition| condition.add(index, row, record.failure.is_some()));
        }
    }

    pub fn print(&mut self) {
        let header = ["measure", "values", "missing", "mean", "deviation"].into_iter().chain(QUANTILES.map(|q| q.0));
        let mut table = vec![header.map(String::from).collect::<Vec<_>>()];
        let at = |point: &str| if point.is_empty() { String::new() } else { format!(" at {point}") };
        let mut is_estimated = false;
        for measure in 0..self.groups[0].measures.len() {
            for group in self.groups.iter_mut().filter(|group| group.runs > 0) {
                let Tally { column, digest, missing } = &mut group.measures[measure];
                let name = self.layout.names[*column].clone() + &at(&group.point);
                let figures =
                    [digest.mean(), digest.deviation()].into_iter().chain(QUANTILES.map(|q| digest.quantile(q.1)));
                let mut row = vec![name, digest.count().to_string(), missing.to_string()];
                row.extend(figures.map(|figure| figure.map_or("-".into(), |figure| rounded(figure, 5))));
                table.push(row);
                is_estimated |= digest.count() > EXACT_VALUES as u64;
            }
        }
        if table.len() > 1 {
            say_table(&table);
        }
        if is_estimated {
            say(format_args!("quantiles of more than {EXACT_VALUES} values are estimates"));
        }
        for condition in 0..self.groups[0].yields.len() {
            for Group { point, yields, .. } in self.groups.iter().filter(|group| group.runs > 0) {
                say(format_args!("yield of {}{}: {}", yields[condition].text, at(point), yields[condition]));
            }
        }
    }

    /// An error if a run failed.
    pub fn verdict(&self) -> Result<(), Problem> {
        let Some(first) = self.first_failed else { return Ok(()) };
        Err(Problem::failed(format!("{} of {} failed", self.failed, counted(self.runs, "run")))
            .remedy(format!("look at one alone by adding `--replay {first}` to `memspice run`")))
    }
}
