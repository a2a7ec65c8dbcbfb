//! `extract` and `fit`, on files' contents.

use std::ops::ControlFlow;

use memspice_lab::extract::Figures;
use memspice_lab::fit::{Fit, Options, Selection, rank};
use memspice_lab::measured::{self, Drive, Point, Polarity, ReadOptions, Record};
use memspice_lab::units::{Quantity, Unit};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyDict;

use crate::convert::{Column, Floats};
use crate::errors::{all_with_keywords, keyword_exception};
use crate::keywords::Keywords;
use crate::work::{interruptible, pool};

/// Each with its name.
type Files = Vec<(String, PyBackedBytes)>;

fn read_options(keywords: &Keywords<'_>) -> PyResult<ReadOptions> {
    let unit = |name, quantity: Quantity, examples: &str| {
        keywords.checked(name, &format!("a unit such as {examples}"), |text: String| {
            Unit::parse(&text).filter(|unit| unit.quantity == quantity).map(|unit| unit.size)
        })
    };
    let limit = |name| keywords.number(name, "amperes above 0, or math.inf for no limit", |value| value > 0.0);
    let (usual, sweep_rate) = (ReadOptions::default(), keywords.positive("sweep_rate")?);
    if sweep_rate.is_some() {
        keywords.refuse(&["time_step"], "beside `sweep_rate`")?;
    }
    let polarities = [("positive", Polarity::Positive), ("negative", Polarity::Negative)];
    Ok(ReadOptions {
        voltage: keywords.text("voltage")?,
        currents: keywords.get("current", "the names of columns")?.unwrap_or_default(),
        time: keywords.text("time")?,
        voltage_unit: unit("voltage_unit", Quantity::Voltage, "'V' or 'mV'")?,
        current_unit: unit("current_unit", Quantity::Current, "'A' or 'uA'")?,
        time_unit: unit("time_unit", Quantity::Time, "'s' or 'ms'")?,
        sheets: keywords.get("sheet", "the names of sheets")?.unwrap_or_default(),
        series: keywords.not_negative("series")?.unwrap_or(0.0),
        sweep_rate,
        time_step: keywords.positive("time_step")?,
        set_compliance: limit("compliance")?,
        reset_compliance: limit("reset_compliance")?,
        set_polarity: keywords.choice("set_polarity", &polarities)?,
        drive: keywords.choice("drive", &[("voltage", Drive::Voltage), ("current", Drive::Current)])?,
        max_bytes: keywords.positive("max_size")?.map_or(usual.max_bytes, |megabytes| (megabytes * 1e6) as u64),
    })
}

fn read(files: &Files, options: &ReadOptions) -> PyResult<Record> {
    let files: Vec<(&str, &[u8])> = files.iter().map(|(name, bytes)| (&**name, &**bytes)).collect();
    measured::read(&files, options).map_err(keyword_exception)
}

fn cycle_columns(cycles: &[Figures]) -> Vec<Column> {
    let numbers = ("cycle".into(), String::new(), (1..=cycles.len()).map(|cycle| cycle as f64).collect());
    let figures = Figures::COLUMNS.iter().enumerate().map(|(index, &(name, unit))| {
        (name.into(), unit.into(), cycles.iter().map(|cycle| cycle.values()[index].unwrap_or(f64::NAN)).collect())
    });
    [numbers].into_iter().chain(figures).collect()
}

#[derive(IntoPyObject)]
pub struct Cycles {
    columns: Vec<Column>,
    notes: Vec<String>,
    warnings: Vec<String>,
}

#[pyfunction]
pub fn extract(py: Python<'_>, files: Files, keywords: Bound<'_, PyDict>) -> PyResult<Cycles> {
    let keywords = Keywords::new(keywords);
    let options = read_options(&keywords)?;
    let read_voltage = keywords.magnitude("read_voltage")?.unwrap_or(Options::default().read_voltage);
    keywords.finish()?;
    interruptible(py, |_| {
        let record = read(&files, &options)?;
        let found = memspice_lab::extract::extract(&record, read_voltage);
        let warnings = all_with_keywords([record.warnings, found.warnings]);
        Ok(Cycles { columns: cycle_columns(&found.cycles), notes: record.notes, warnings })
    })
}

#[derive(IntoPyObject)]
pub struct Fitted {
    model: &'static str,
    card: String,
    deck: String,
    /// The name, the value and the standing of each.
    parameters: Vec<(&'static str, String, &'static str)>,
    relative_error: f64,
    log_error: f64,
    curve: Vec<Column>,
    /// As measured, and as modelled.
    cycles: [Vec<Column>; 2],
    selection: String,
    warnings: Vec<String>,
}

impl Fitted {
    fn new(fit: Fit, name: &str) -> Self {
        let column = |name: &str, unit: &str, record: &Record, value: fn(&Point) -> f64| -> Column {
            (name.into(), unit.into(), record.points.iter().map(value).collect::<Floats>())
        };
        let mut curve = vec![
            column("time", "s", &fit.measured, |point| point.time),
            column("v", "V", &fit.measured, |point| point.voltage),
            column("i_measured", "A", &fit.measured, |point| point.current),
            column("i_model", "A", &fit.modelled, |point| point.current),
        ];
        if fit.measured.drive == Drive::Current {
            curve.push(column("v_model", "V", &fit.modelled, |point| point.voltage));
        }
        let parameters =
            fit.parameters.iter().map(|found| (found.name, found.value.clone(), found.standing.describe()));
        Self {
            model: fit.model,
            card: fit.card(name),
            deck: fit.deck(name),
            parameters: parameters.collect(),
            relative_error: fit.errors.relative,
            log_error: fit.errors.log,
            curve,
            cycles: fit.figures.each_ref().map(|cycles| cycle_columns(cycles)),
            selection: fit.selection,
            warnings: all_with_keywords([fit.warnings]),
        }
    }
}

#[derive(IntoPyObject)]
pub struct Fits {
    /// The best first.
    fits: Vec<Fitted>,
    notes: Vec<String>,
    warnings: Vec<String>,
}

fn fit_options(keywords: &Keywords<'_>) -> PyResult<Options> {
    let selection = keywords.checked("cycle", "a number from 1, 'median' or 'all'", |text: String| match &*text {
        "median" => Some(Selection::Median),
        "all" => Some(Selection::All),
        _ => text.parse().map(Selection::Cycle).ok(),
    })?;
    let usual = Options::default();
    Ok(Options {
        selection: selection.unwrap_or_default(),
        preset: keywords.text("preset")?.map(|preset| preset.to_lowercase()),
        fixed: keywords.get("fix", "names and values")?.unwrap_or_default(),
        freed: keywords.get("free", "names, and bounds as (low, high)")?.unwrap_or_default(),
        relative_weight: keywords.not_negative("relative_weight")?.unwrap_or(usual.relative_weight),
        effort: keywords.number("effort", "0.01 to 100", |x| (0.01..=100.0).contains(&x))?.unwrap_or(usual.effort),
        seed: keywords.seed()?.unwrap_or(usual.seed),
        read_voltage: keywords.magnitude("read_voltage")?.unwrap_or(usual.read_voltage),
    })
}

#[pyfunction]
pub fn fit(
    py: Python<'_>,
    files: Files,
    models: Vec<String>,
    name: &str,
    threads: usize,
    keywords: Bound<'_, PyDict>,
) -> PyResult<Fits> {
    let keywords = Keywords::new(keywords);
    let (reading, options) = (read_options(&keywords)?, fit_options(&keywords)?);
    keywords.finish()?;
    interruptible(py, |cancel| {
        let record = read(&files, &reading)?;
        let watcher =
            |_: &str, _| if cancel.is_cancelled() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
        let ranking =
            pool(threads)?.install(|| rank(&record, &models, &options, &watcher)).map_err(keyword_exception)?;
        let fits = ranking.fits.into_iter().map(|fit| Fitted::new(fit, name)).collect();
        Ok(Fits { fits, notes: record.notes, warnings: all_with_keywords([record.warnings, ranking.failures]) })
    })
}
