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

pub struct Summary {
    width: usize,
    measures: Vec<Tally>,
    yields: Vec<Yield>,
    pub runs: u64,
    pub failed: u64,
    first_failed: Option<u64>,
}

struct Tally {
    name: String,
    column: usize,
    repeated: bool,
    digest: Digest,
    missing: u64,
}

impl Summary {
    pub fn new(layout: &Layout, conditions: &[String]) -> Result<Self, Problem> {
        let columns = layout.roles.iter().enumerate().filter(|(_, role)| matches!(role, Role::Once | Role::Repeated));
        let tally = |(column, role): (usize, &Role)| Tally {
            name: layout.names[column].clone(),
            column,
            repeated: *role == Role::Repeated,
            digest: Digest::default(),
            missing: 0,
        };
        Ok(Self {
            width: layout.names.len(),
            measures: columns.map(tally).collect(),
            yields: conditions.iter().map(|text| Yield::new(text, layout)).collect::<Result<_, _>>()?,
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
        for (index, row) in record.cells.chunks(self.width).enumerate() {
            for tally in self.measures.iter_mut().filter(|tally| tally.repeated || index == 0) {
                match row[tally.column] {
                    value if value.is_nan() => tally.missing += 1,
                    value => tally.digest.add(value),
                }
            }
            self.yields.iter_mut().for_each(|condition| condition.add(index, row, record.failure.is_some()));
        }
    }

    /// The measures that can have more than one value, and the yields.
    pub fn print(&mut self) {
        let header = ["measure", "values", "missing", "mean", "deviation"].into_iter().chain(QUANTILES.map(|q| q.0));
        let mut table = vec![header.map(String::from).collect::<Vec<_>>()];
        for Tally { name, digest, missing, .. } in self.measures.iter_mut().filter(|m| m.repeated || self.runs > 1) {
            let figures =
                [digest.mean(), digest.deviation()].into_iter().chain(QUANTILES.map(|q| digest.quantile(q.1)));
            let mut row = vec![name.clone(), digest.count().to_string(), missing.to_string()];
            row.extend(figures.map(|figure| figure.map_or("-".into(), |figure| rounded(figure, 5))));
            table.push(row);
        }
        if table.len() > 1 {
            say_table(&table);
        }
        if self.measures.iter().any(|tally| tally.digest.count() > EXACT_VALUES as u64) {
            say(format_args!("quantiles of more than {EXACT_VALUES} values are estimates"));
        }
        self.yields.iter().for_each(say);
    }

    /// An error if a run failed.
    pub fn verdict(&self) -> Result<(), Problem> {
        let Some(first) = self.first_failed else { return Ok(()) };
        Err(Problem::failed(format!("{} of {} failed", self.failed, counted(self.runs, "run")))
            .remedy(format!("look at one alone by adding `--replay {first}` to `memspice run`")))
    }
}
