//! The crossbar that is read in batches, differentiated and programmed.

use std::sync::Mutex;

use memspice_lab::array::analog::{self, Access, Matrix, Options, Stop, WriteVerify};
use memspice_lab::array::{self};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{SCHEMES, array_exception, device, selector, transistors};
use crate::convert::Floats;
use crate::errors::{all_with_keywords, refusal};
use crate::keywords::Keywords;
use crate::transient::lock;
use crate::work::interruptible;

#[pyclass(frozen, module = "memspice._native")]
pub struct Crossbar(Mutex<analog::Crossbar>);

/// Rows, columns, and the values row by row.
#[derive(FromPyObject)]
pub struct Grid(usize, usize, Floats);

impl From<Grid> for Matrix {
    fn from(Grid(rows, columns, Floats(values)): Grid) -> Self {
        Self { rows, columns, values }
    }
}

#[derive(IntoPyObject)]
pub struct Programmed {
    pulses: Vec<u32>,
    energy: f64,
    duration: f64,
    missed: Vec<[usize; 2]>,
    rms_error: f64,
    max_error: f64,
}

fn access(keywords: &Keywords<'_>) -> PyResult<Access> {
    let kind = keywords.choice("access", &["1r", "1s1r", "1t1r"].map(|word| (word, word)))?;
    let (selector, transistors) = (selector(keywords)?, transistors(keywords, None)?);
    let width = keywords.positive("width")?;
    if kind != Some("1t1r") {
        keywords.refuse(&["width", "library", "max_gate"], "without access='1t1r'")?;
    }
    match (kind, selector) {
        (None | Some("1r"), None) => Ok(Access::Direct),
        (None | Some("1s1r"), selector) => Ok(Access::Selector(selector.unwrap_or(array::Selector::Diodes))),
        (_, None) => Ok(Access::Transistor { transistors, width }),
        (_, Some(_)) => Err(refusal("a selector needs access='1s1r'", "leave out one of the two")),
    }
}

fn options(keywords: &Keywords<'_>, has_cell: bool, threads: usize) -> PyResult<Options> {
    if !has_cell {
        keywords.refuse(&["preset", "parameters", "state", "lrs", "hrs"], "without `cell`")?;
    }
    let usual = Options::default();
    Ok(Options {
        cell: Some(device(keywords)?).filter(|_| has_cell),
        state: keywords.text("state")?,
        lrs: keywords.finite("lrs")?,
        hrs: keywords.finite("hrs")?,
        access: access(keywords)?,
        read_voltage: keywords.positive("read_voltage")?,
        read_time: keywords.positive("read_time")?.unwrap_or(usual.read_time),
        row_resistance: keywords.not_negative("row_resistance")?.unwrap_or(usual.row_resistance),
        column_resistance: keywords.not_negative("column_resistance")?.unwrap_or(usual.column_resistance),
        driver_resistance: keywords.not_negative("driver_resistance")?.unwrap_or(usual.driver_resistance),
        row_capacitance: keywords.not_negative("row_capacitance")?.unwrap_or(usual.row_capacitance),
        column_capacitance: keywords.not_negative("column_capacitance")?.unwrap_or(usual.column_capacitance),
        threads,
    })
}

impl Crossbar {
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut analog::Crossbar, Stop<'_>) -> Result<T, array::Error> + Send,
    ) -> PyResult<T> {
        interruptible(py, |cancel| work(&mut *lock(&self.0)?, &|| cancel.is_cancelled()).map_err(array_exception))
    }
}

#[pymethods]
impl Crossbar {
    /// Without `conductance`, the cells are erased.
    #[new]
    fn new(
        py: Python<'_>,
        shape: (usize, usize),
        conductance: Option<Grid>,
        has_cell: bool,
        threads: usize,
        keywords: Bound<'_, PyDict>,
    ) -> PyResult<Self> {
        let keywords = Keywords::new(keywords);
        let options = options(&keywords, has_cell, threads)?;
        keywords.finish()?;
        let make = || match conductance {
            Some(conductance) => analog::Crossbar::new(conductance.into(), &options),
            None => analog::Crossbar::erased(shape.0, shape.1, &options),
        };
        interruptible(py, |_| Ok(Self(Mutex::new(make().map_err(array_exception)?))))
    }

    fn conductance(&self) -> PyResult<Floats> {
        Ok(Floats(lock(&self.0)?.conductance().values.clone()))
    }

    fn set_conductance(&self, py: Python<'_>, conductance: Grid) -> PyResult<()> {
        self.with(py, |array, _| array.set_conductance(conductance.into()))
    }

    fn conductance_range(&self) -> PyResult<(f64, f64)> {
        Ok(lock(&self.0)?.conductance_range().into())
    }

    fn read_voltage(&self) -> PyResult<f64> {
        Ok(lock(&self.0)?.read_voltage())
    }

    fn take_warnings(&self) -> PyResult<Vec<String>> {
        Ok(all_with_keywords([lock(&self.0)?.take_warnings()]))
    }

    fn read(&self, py: Python<'_>, volts: Grid) -> PyResult<Floats> {
        self.with(py, |array, stop| Ok(Floats(array.read(&volts.into(), stop)?.values)))
    }

    fn gradient(&self, py: Python<'_>, volts: Grid, weights: Grid) -> PyResult<(Floats, Floats)> {
        let found = self.with(py, |array, stop| array.gradient(&volts.into(), &weights.into(), stop))?;
        Ok((Floats(found.by_volts.values), Floats(found.by_conductance.values)))
    }

    fn netlist(&self, py: Python<'_>, volts: Grid) -> PyResult<String> {
        self.with(py, |array, _| array.netlist(&volts.into()))
    }

    /// The conductances, the errors before and after, and how many cells are on a bound.
    fn compensate(&self, py: Python<'_>, target: Grid, volts: Option<Grid>) -> PyResult<(Floats, f64, f64, usize)> {
        let volts = volts.map(Matrix::from);
        let found = self.with(py, |array, stop| array.compensate(&target.into(), volts.as_ref(), stop))?;
        Ok((Floats(found.conductance.values), found.error_before, found.error_after, found.clipped))
    }

    fn program(&self, py: Python<'_>, target: Grid, keywords: Bound<'_, PyDict>) -> PyResult<Programmed> {
        let (keywords, usual) = (Keywords::new(keywords), WriteVerify::default());
        let options = WriteVerify {
            tolerance: keywords.positive("tolerance")?.unwrap_or(usual.tolerance),
            max_pulses: keywords.whole("max_pulses")?.unwrap_or(usual.max_pulses),
            pulse: keywords.positive("pulse")?,
            vset: keywords.magnitude("vset")?,
            vreset: keywords.magnitude("vreset")?,
            scheme: keywords.choice("scheme", &SCHEMES[..2])?.unwrap_or(usual.scheme),
            seed: keywords.seed()?.unwrap_or(usual.seed),
        };
        keywords.finish()?;
        let analog::Programmed { pulses, energy, duration, missed, rms_error, max_error, .. } =
            self.with(py, |array, stop| array.program(&target.into(), &options, stop))?;
        Ok(Programmed { pulses, energy, duration, missed, rms_error, max_error })
    }
}
