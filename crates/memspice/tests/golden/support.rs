//! Finds, runs and compares the golden cases.

use std::fs;
use std::path::{Path, PathBuf};

use memspice::{Results, Simulation};

pub const METHODS: [&str; 2] = ["trap", "gear"];
pub const ONE_PERCENT: f64 = 0.01;

/// A sample may be met this share of the run early or late, since an edge has no single value.
const WINDOW: f64 = 5e-4;

pub fn golden(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../golden").join(path)
}

pub struct Case {
    pub name: String,
    pub deck: String,
    path: PathBuf,
}

impl Case {
    /// Those of a folder of `golden/`.
    pub fn all(folder: &str) -> Vec<Self> {
        let paths = fs::read_dir(golden(folder)).unwrap().map(|entry| entry.unwrap().path());
        let mut cases: Vec<_> = paths.filter(|path| path.extension() == Some("cir".as_ref())).map(Self::at).collect();
        cases.sort_by(|a, b| a.name.cmp(&b.name));
        assert!(!cases.is_empty(), "{folder} has no cases");
        cases
    }

    pub fn at(path: PathBuf) -> Self {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        Self { name, deck: fs::read_to_string(&path).unwrap(), path }
    }

    pub fn is_transient(&self) -> bool {
        self.deck.contains("\n.tran ")
    }

    /// The columns of its table, the axis first.
    pub fn expected(&self) -> Vec<(String, Vec<f64>)> {
        let mut reader = csv::Reader::from_path(self.path.with_extension("csv")).unwrap();
        let mut columns: Vec<_> = reader.headers().unwrap().iter().map(|name| (name.to_owned(), Vec::new())).collect();
        for row in reader.records() {
            columns.iter_mut().zip(&row.unwrap()).for_each(|(column, cell)| column.1.push(cell.parse().unwrap()));
        }
        columns
    }

    /// Its deck with further lines.
    pub fn with(&self, lines: &str) -> Simulation {
        let deck = format!("{}\n{lines}\n.end\n", self.deck.trim_end().strip_suffix(".end").unwrap());
        Simulation::from_text(&deck).unwrap_or_else(|error| panic!("{}: {error}", self.name))
    }

    /// `options` are as on an `.options` line.
    pub fn run(&self, options: &str) -> Result<Results, String> {
        self.with(&format!(".options {options}")).run().map_err(|error| error.to_string())
    }
}

/// Runs `check` on every case under both methods, and lists all that fail.
#[track_caller]
pub fn check_all(cases: &[Case], check: impl Fn(&Case, &str) -> Result<(), String>) {
    let runs = cases.iter().flat_map(|case| METHODS.map(|method| (case, method)));
    let failure =
        |(case, method): (&Case, _)| Some(format!("{} ({method}): {}", case.name, check(case, method).err()?));
    let failures: Vec<_> = runs.filter_map(failure).collect();
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

pub fn signal<'a>(results: &'a Results, name: &str) -> Result<&'a [f64], String> {
    results.signal(name).ok_or_else(|| format!("there is no column {name}"))
}

/// Straight lines between rows.
#[derive(Clone, Copy)]
pub struct Curve<'a> {
    pub times: &'a [f64],
    pub values: &'a [f64],
}

impl<'a> Curve<'a> {
    pub fn of(results: &'a Results, name: &str) -> Result<Self, String> {
        Ok(Self { times: signal(results, "time")?, values: signal(results, name)? })
    }

    pub fn at(self, time: f64) -> f64 {
        let k = self.times.partition_point(|&t| t < time);
        if k == 0 || k == self.times.len() {
            return self.values[k.min(self.times.len() - 1)];
        }
        let share = (time - self.times[k - 1]) / (self.times[k] - self.times[k - 1]);
        self.values[k - 1] + share * (self.values[k] - self.values[k - 1])
    }

    /// How far `value` lies outside what the curve takes within `window` of `time`.
    fn distance(self, time: f64, value: f64, window: f64) -> f64 {
        let [first, last] = [time - window, time + window].map(|edge| self.times.partition_point(|&t| t < edge));
        let edges = [self.at(time - window), self.at(time + window)];
        let (low, high) = extremes(self.values[first..last].iter().chain(&edges));
        (low - value).max(value - high).max(0.0)
    }

    /// Whether it passes every row of `wanted` within 1 % of that curve's range, or of a tenth
    /// of its peak if that is larger.
    pub fn follows(self, wanted: Self, name: &str) -> Result<(), String> {
        let (stop, end) = (wanted.times[wanted.times.len() - 1], self.times[self.times.len() - 1]);
        if end < stop * (1.0 - 1e-5) || self.values.iter().any(|value| !value.is_finite()) {
            return Err(format!("{name} ends at {end:e} s, or is not finite"));
        }
        let (low, high) = extremes(wanted.values.iter());
        let scale = (high - low).max(0.1 * high.max(-low));
        let errors = wanted.times.iter().zip(wanted.values).map(|(&t, &y)| (self.distance(t, y, WINDOW * stop), t));
        let (error, time) = errors.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
        if error <= ONE_PERCENT * scale {
            return Ok(());
        }
        Err(format!("{name} is off by {:.2} % of its range at {time:e} s", 100.0 * error / scale))
    }
}

fn extremes<'a>(values: impl Iterator<Item = &'a f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &value| (low.min(value), high.max(value)))
}
