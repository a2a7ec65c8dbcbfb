//! A crossbar of any conductances, as an object: batches of reads, their gradient, compensation, and write-verify.
//!
//! Rows are driven before column 0, and columns are held at 0 V before row 0, with a segment of wire before each cell.
//! The engine measures the cell once ([`gauge`], [`states`], [`curves`]). Reads then need only the wires' equations:
//! [`batch`] sweeps many vectors at once, and [`newton`] solves whatever that cannot, one vector at a time. A cell
//! whose current jumps is left to the engine, on the full [`netlist`].

mod batch;
mod compensate;
mod curves;
mod disturb;
mod gauge;
mod gradient;
mod lines;
mod matrix;
mod modes;
mod netlist;
mod network;
mod newton;
mod polynomial;
mod program;
mod read;
mod site;
mod states;
mod workers;

use std::collections::HashMap;
use std::sync::Arc;

pub use compensate::Compensation;
pub use gradient::Gradient;
pub use matrix::Matrix;
pub use program::{Programmed, WriteVerify};

use super::cell::Spacing;
use super::{Array, Device, Error, Selector, Transistors, Wire, refusal};
use crate::units::si;
use curves::Curves;
use gauge::{Bias, Gauge};
use lines::{Ladder, Wiring};
use site::Site;
use states::States;
use workers::Workers;

const RESISTOR_READ_VOLTS: f64 = 0.2;
const MOST_CELLS: usize = 1 << 26;
/// A conductance may lie this share beyond the cell's reach, as a rounded one does.
const REACH: f64 = 1e-3;
/// With spreads on the card, it may lie beyond by this factor.
const SPREAD_REACH: f64 = 2.0;

/// Asked often, from any thread. `true` ends the call with [`Error::Cancelled`], and leaves the array as it was.
pub type Stop<'a> = &'a (dyn Fn() -> bool + Sync);

/// What is in series with each cell.
#[derive(Clone, Debug, Default)]
pub enum Access {
    /// Nothing: 1R.
    #[default]
    Direct,
    /// 1S1R.
    Selector(Selector),
    /// 1T1R, with an nMOS transistor between the cell and its column. A read turns all the gates on.
    Transistor { transistors: Transistors, width: Option<f64> },
}

#[derive(Clone, Debug)]
pub struct Options {
    /// Without one, the cells are resistors.
    pub cell: Option<Device>,
    /// The instance parameter that holds the cell's state, and its values at low and at high resistance.
    pub state: Option<String>,
    pub lrs: Option<f64>,
    pub hrs: Option<f64>,
    pub access: Access,
    /// The voltage at which conductances are defined. Without one, it is found for the cell.
    pub read_voltage: Option<f64>,
    /// How long each input vector is applied.
    pub read_time: f64,
    /// For each cell that a line passes.
    pub row_resistance: f64,
    pub column_resistance: f64,
    pub row_capacitance: f64,
    pub column_capacitance: f64,
    pub driver_resistance: f64,
    /// 0 means all cores. No result depends on it.
    pub threads: usize,
}

impl Default for Options {
    fn default() -> Self {
        let Array { row_wire, column_wire, driver_ohms, .. } = Array::default();
        Self {
            cell: None,
            state: None,
            lrs: None,
            hrs: None,
            access: Access::Direct,
            read_voltage: None,
            read_time: 1e-7,
            row_resistance: row_wire.ohms,
            column_resistance: column_wire.ohms,
            row_capacitance: row_wire.farads,
            column_capacitance: column_wire.farads,
            driver_resistance: driver_ohms,
            threads: 0,
        }
    }
}

/// Refuses a value that is given, and is not finite and above 0.
fn check_positive(name: &str, value: Option<f64>) -> Result<(), Error> {
    match value.filter(|value| !(value.is_finite() && *value > 0.0)) {
        Some(value) => Err(refusal(format!("{name} is {value}"), "give a finite number above 0")),
        None => Ok(()),
    }
}

impl Options {
    fn check(&self) -> Result<(), Error> {
        for (name, value) in [
            ("row_resistance", self.row_resistance),
            ("column_resistance", self.column_resistance),
            ("driver_resistance", self.driver_resistance),
            ("row_capacitance", self.row_capacitance),
            ("column_capacitance", self.column_capacitance),
        ] {
            if !(value.is_finite() && value >= 0.0) {
                return Err(refusal(format!("{name} is {value}"), "give a finite number, 0 or above"));
            }
        }
        for (name, value) in [("lrs", self.lrs), ("hrs", self.hrs)] {
            if let Some(value) = value.filter(|value| !value.is_finite()) {
                return Err(refusal(format!("{name} is {value}"), "give a finite number"));
            }
        }
        check_positive("read_voltage", self.read_voltage)?;
        check_positive("read_time", Some(self.read_time))?;
        let is_described = self.state.is_some() || self.lrs.is_some() || self.hrs.is_some();
        if self.cell.is_none() && (is_described || !matches!(self.access, Access::Direct)) {
            let message = "plain resistors have no state, selector or transistor";
            return Err(refusal(message, "name a cell; `vteam` is a linear one"));
        }
        Ok(())
    }

    /// As the netlist generators take them.
    fn array(&self) -> Array {
        let usual = Array::default();
        Array {
            device: self.cell.clone().unwrap_or(usual.device.clone()),
            state: self.state.clone(),
            lrs: self.lrs,
            hrs: self.hrs,
            row_wire: Wire { ohms: self.row_resistance, farads: self.row_capacitance },
            column_wire: Wire { ohms: self.column_resistance, farads: self.column_capacitance },
            driver_ohms: self.driver_resistance,
            ..usual
        }
    }
}

/// The cell, and what has been measured of it.
struct Model {
    site: Site,
    gauge: Gauge,
    stress: Option<Gauge>,
    states: States,
    /// By the step of their span; see [`Crossbar::law`].
    curves: HashMap<i32, Option<Arc<Curves>>>,
    /// Inputs of this size are known to move no cell in this time.
    harmless: [f64; 2],
}

pub struct Crossbar {
    options: Options,
    /// Absent for resistors.
    model: Option<Model>,
    conductance: Matrix,
    /// For linear cells: the columns' currents for 1 V on each row.
    response: Option<Matrix>,
    warnings: Vec<String>,
}

impl Crossbar {
    /// `conductance` is each cell's I/V at the read voltage, together with its selector or transistor.
    pub fn new(conductance: Matrix, options: &Options) -> Result<Self, Error> {
        let mut crossbar = Self::erased(conductance.rows, conductance.columns, options)?;
        crossbar.set_conductance(conductance)?;
        Ok(crossbar)
    }

    /// An array with every cell at its lowest conductance.
    pub fn erased(rows: usize, columns: usize, options: &Options) -> Result<Self, Error> {
        options.check()?;
        if !(1..=MOST_CELLS).contains(&rows.saturating_mul(columns)) {
            let message = format!("conductance has the shape ({rows}, {columns})");
            return Err(refusal(message, format!("give from 1 to {MOST_CELLS} cells")));
        }
        let (mut warnings, mut model) = (Vec::new(), None);
        if options.cell.is_some() {
            let site = Site::new(&options.array(), options, &mut warnings)?;
            let mut gauge = Gauge::of_reads(&site)?;
            if !gauge.is_repeatable(&site)? {
                let warning = "the module draws its own random numbers for its current, so the cells hold the \
                    conductances only as closely as that allows, and reads are slow; turn its spread off, or move it on to a card";
                warnings.push(warning.into());
            }
            let states = States::measure(&site, &mut gauge)?;
            model = Some(Model { site, gauge, stress: None, states, curves: HashMap::new(), harmless: [0.0; 2] });
        }
        let conductance = Matrix::filled(rows, columns, model.as_ref().map_or(0.0, |model| model.states.range()[0]));
        Ok(Self { options: options.clone(), model, conductance, response: None, warnings })
    }

    pub fn conductance(&self) -> &Matrix {
        &self.conductance
    }

    pub fn set_conductance(&mut self, conductance: Matrix) -> Result<(), Error> {
        self.check_storable("conductance", &conductance)?;
        (self.conductance, self.response) = (conductance, None);
        Ok(())
    }

    /// What the nominal cell can hold.
    pub fn conductance_range(&self) -> [f64; 2] {
        self.model.as_ref().map_or([0.0, f64::INFINITY], |model| model.states.range())
    }

    /// The conductances of the levels that the netlist generators give a crossbar, from the lowest.
    pub(super) fn levels(&mut self, count: usize) -> Result<Vec<f64>, Error> {
        let Some(Model { site, gauge, .. }) = &mut self.model else { return Ok(Vec::new()) };
        let (states, volts) = (site.cell.levels(count, Spacing::EqualSteps)?, site.read_voltage);
        let biases: Vec<_> = states.into_iter().map(|state| Bias { state, volts, column_volts: 0.0 }).collect();
        Ok(gauge.currents(&biases)?.iter().map(|current| current / volts).collect())
    }

    pub fn read_voltage(&self) -> f64 {
        let of_cell = self.model.as_ref().map(|model| model.site.read_voltage);
        of_cell.or(self.options.read_voltage).unwrap_or(RESISTOR_READ_VOLTS)
    }

    /// What the calls so far have warned of, each with a remedy.
    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    fn check_cells(&self, name: &str, values: &Matrix) -> Result<(), Error> {
        values.check(name, [self.conductance.rows, self.conductance.columns], "(rows, columns)")
    }

    fn check_volts(&self, volts: &Matrix) -> Result<(), Error> {
        volts.check("volts", [volts.rows, self.conductance.rows], "(vectors, rows)")
    }

    /// As [`Self::check_reach`]. Cells that differ from the nominal one may have been programmed beyond its range.
    pub(super) fn check_storable(&self, name: &str, conductance: &Matrix) -> Result<(), Error> {
        self.check_cells(name, conductance)?;
        let [low, high] = self.conductance_range();
        let is_near = |&siemens: &f64| siemens > low / SPREAD_REACH && siemens < high * SPREAD_REACH;
        let varies = || self.model.as_ref().is_some_and(|model| model.gauge.varies());
        self.check_reach(name, conductance)
            .or_else(|error| if conductance.values.iter().all(is_near) && varies() { Ok(()) } else { Err(error) })
    }

    /// Refuses conductances that the nominal cell cannot hold, under the caller's `name` for them.
    fn check_reach(&self, name: &str, conductance: &Matrix) -> Result<(), Error> {
        self.check_cells(name, conductance)?;
        let [low, high] = self.conductance_range();
        let has_gaps = self.model.as_ref().filter(|model| model.states.has_gaps());
        let nearest = |siemens: f64| has_gaps.map_or(siemens.clamp(low, high), |model| model.states.nearest(siemens).1);
        let is_beyond = |&siemens: &f64| (siemens - nearest(siemens)).abs() > REACH * siemens;
        // What programming left in a cell may always stay there.
        let is_new = |index: usize| conductance.values[index] != self.conductance.values[index];
        let Some(index) = (0..conductance.values.len()).find(|&k| is_beyond(&conductance.values[k]) && is_new(k))
        else {
            return Ok(());
        };
        let siemens = conductance.values[index];
        let message = format!("{} is {}", conductance.entry_name(name, index), si(siemens, "S"));
        if siemens < 0.0 {
            return Err(refusal(message, "no cell conducts negatively; map a signed weight on to a pair of columns"));
        }
        let volts = self.read_voltage();
        let remedy = match (low..=high).contains(&siemens) {
            true => format!("its conductance jumps there, and the nearest is {:.4e} S", nearest(siemens)),
            false => format!("at {volts} V it reaches {low:.4e} to {high:.4e} S; scale the values into that range"),
        };
        Err(refusal(format!("{message}, which the cell cannot hold"), remedy))
    }

    fn wiring(&self) -> Wiring {
        let line = |nodes, segment| Ladder { nodes, segment, driver: self.options.driver_resistance };
        Wiring {
            row: line(self.conductance.columns, self.options.row_resistance),
            column: line(self.conductance.rows, self.options.column_resistance),
        }
    }

    fn workers<'a>(&self, stop: Stop<'a>) -> Workers<'a> {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        Workers { threads: if self.options.threads == 0 { cores() } else { self.options.threads }, stop }
    }
}
