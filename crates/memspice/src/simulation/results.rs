//! The results of a run, in memory.

use memspice_engine::{Column, MeasureValue};
use memspice_netlist::{Diagnostic, Job};

use super::{Listener, Stage};
use crate::control::{Action, Request};
use crate::{Error, ErrorKind, States};

/// What [`Simulation::run`](super::Simulation::run) found. Names ignore case, and values are in SI units.
#[derive(Clone, Debug, Default)]
pub struct Results {
    pub(super) waveforms: Vec<Waveform>,
    pub(super) measures: Vec<MeasureValue>,
    pub(super) warnings: Vec<String>,
    pub(super) messages: Vec<String>,
    pub(super) states: Option<States>,
}

impl Results {
    /// A column of the deck's last analysis, such as `time`, `v(out)` or `@n1[gap]`.
    pub fn signal(&self, name: &str) -> Option<&[f64]> {
        self.waveforms.last()?.signal(name)
    }

    /// One for each analysis, in the deck's order.
    pub fn waveforms(&self) -> &[Waveform] {
        &self.waveforms
    }

    /// The value of a `.measure`, or of its first cycle if it repeats. The error says why there is none.
    pub fn measure(&self, name: &str) -> Result<f64, Error> {
        let first =
            self.readings(name)?.first().map_or(Err("it has no cycle"), |value| value.as_ref().map_err(|why| &**why));
        first.copied().map_err(|why| Error::new(ErrorKind::Measure, format!("measure `{name}` has no value: {why}")))
    }

    /// The value in each cycle of a `.measure` with `every=`.
    pub fn cycles(&self, name: &str) -> Result<Vec<Option<f64>>, Error> {
        Ok(self.readings(name)?.iter().map(|value| value.as_ref().ok().copied()).collect())
    }

    /// The name of each `.measure`, in the deck's order.
    pub fn measure_names(&self) -> impl Iterator<Item = &str> {
        self.measures.iter().map(|measure| measure.name.as_str())
    }

    /// As the program would print them.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The lines that models printed, as with `$strobe`, and those of `echo` in `.control`.
    pub fn messages(&self) -> &[String] {
        &self.messages
    }

    /// The final states, after [`keep_states`](super::Simulation::keep_states): of the last transient, or else of the
    /// last analysis.
    pub fn states(&self) -> Option<&States> {
        self.states.as_ref()
    }

    fn readings(&self, name: &str) -> Result<&[Result<f64, String>], Error> {
        let lower = name.to_lowercase();
        let found = self.measures.iter().rfind(|measure| measure.name == lower);
        found.map(|measure| &*measure.values).ok_or_else(|| Error::input(format!("there is no measure `{name}`")))
    }
}

/// The rows of one analysis, by column.
#[derive(Clone, Debug, Default)]
pub struct Waveform {
    columns: Vec<(Column, Vec<f64>)>,
}

impl Waveform {
    /// The first is `time` or the swept source, except at an operating point.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|(column, _)| column.name.as_str())
    }

    /// The column with this name.
    pub fn signal(&self, name: &str) -> Option<&[f64]> {
        let name = name.to_lowercase();
        self.columns.iter().find(|(found, _)| found.name == name).map(|(_, values)| values.as_slice())
    }

    /// The name, the unit and the values of each column. An unknown unit is empty.
    pub fn columns(&self) -> impl Iterator<Item = (&str, &str, &[f64])> {
        self.columns.iter().map(|(column, values)| (column.name.as_str(), column.unit, values.as_slice()))
    }

    pub(super) fn rows(&self) -> usize {
        self.columns.first().map_or(0, |(_, values)| values.len())
    }

    pub(super) fn truncate(&mut self, rows: usize) {
        self.columns.iter_mut().for_each(|(_, values)| values.truncate(rows));
    }
}

#[derive(Default)]
pub(super) struct Keeper {
    /// That of the analysis under way, and those before it.
    pub waveform: Waveform,
    pub earlier: Vec<Waveform>,
    pub warnings: Vec<Diagnostic>,
    pub messages: Vec<String>,
}

impl Stage for Keeper {
    fn begin(&mut self, number: usize, _job: &Job) -> Result<(), Error> {
        self.earlier.extend((number > 0).then(|| std::mem::take(&mut self.waveform)));
        Ok(())
    }

    fn carry_out(&mut self, request: &Request) -> Result<(), Error> {
        if let Request { action: Action::Text(text), file: None, .. } = request {
            self.message(text);
        }
        Ok(())
    }
}

impl Listener for Keeper {
    fn columns(&mut self, columns: &[Column]) -> Result<(), Error> {
        self.waveform.columns = columns.iter().map(|column| (column.clone(), Vec::new())).collect();
        Ok(())
    }

    fn row(&mut self, values: &[f64]) -> Result<(), Error> {
        for ((_, column), value) in self.waveform.columns.iter_mut().zip(values) {
            column.try_reserve(1).map_err(|_| {
                Error::failed("the waveforms do not fit in memory").remedy("probe fewer signals, or a shorter time")
            })?;
            column.push(*value);
        }
        Ok(())
    }

    fn warning(&mut self, warning: Diagnostic) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    fn message(&mut self, text: &str) {
        self.messages.push(text.trim_end().into());
    }
}
