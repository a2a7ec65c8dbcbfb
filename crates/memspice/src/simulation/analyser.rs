//! Runs analyses, and stops one when it is cancelled, at the row limit, or when its listener fails.

use std::ops::ControlFlow;

use memspice_engine::{Column, Error as EngineError, Observer, Outcome, Settings, Simulator};
use memspice_netlist::{Analysis, Circuit, Diagnostic};

use super::{Simulation, size};
use crate::{Cancel, Error, SolverFailure};

/// An [`Observer`] that can say why it stops the run.
pub(crate) trait Listener {
    fn columns(&mut self, columns: &[Column]) -> Result<(), Error>;

    fn row(&mut self, values: &[f64]) -> Result<(), Error>;

    fn progress(&mut self, _time: f64, _share: f64) {}

    fn warning(&mut self, _warning: Diagnostic) {}

    fn message(&mut self, _text: &str) {}
}

struct Watch<'a, L> {
    listener: &'a mut L,
    cancel: &'a Cancel,
    rows_left: u64,
    error: Option<Error>,
}

impl<L> Watch<'_, L> {
    #[inline]
    fn verdict(&self) -> ControlFlow<()> {
        if self.error.is_some() || self.cancel.is_cancelled() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

impl<L: Listener> Observer for Watch<'_, L> {
    fn columns(&mut self, columns: &[Column]) {
        self.error = self.listener.columns(columns).err();
    }

    fn row(&mut self, values: &[f64]) -> ControlFlow<()> {
        self.verdict()?;
        if self.rows_left == 0 {
            return ControlFlow::Break(());
        }
        self.rows_left -= 1;
        if let Err(error) = self.listener.row(values) {
            self.error = Some(error);
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }

    fn progress(&mut self, time: f64, share: f64) -> ControlFlow<()> {
        self.listener.progress(time, share);
        self.verdict()
    }

    fn searching(&mut self) -> ControlFlow<()> {
        self.verdict()
    }

    fn warning(&mut self, warning: Diagnostic) {
        self.listener.warning(warning);
    }

    fn message(&mut self, text: &str) {
        self.listener.message(text);
    }
}

/// What the set-up of an analysis shows.
#[derive(Default)]
pub(crate) struct Preview {
    pub columns: Vec<Column>,
    pub warnings: Vec<Diagnostic>,
    pub unknowns: usize,
}

impl Observer for Preview {
    fn columns(&mut self, columns: &[Column]) {
        self.columns = columns.to_vec();
    }

    fn warning(&mut self, warning: Diagnostic) {
        self.warnings.push(warning);
    }
}

/// Solves one analysis after another. Runs of the same circuit share the ordering of its matrix.
pub(crate) struct Analyser<'a> {
    simulation: &'a Simulation,
    simulator: Simulator,
    /// The most that one analysis may use.
    pub threads: usize,
    pub keeps_states: bool,
    pub cancel: Cancel,
}

impl Simulation {
    pub(crate) fn analyser(&self) -> Analyser<'_> {
        Analyser {
            simulation: self,
            simulator: Simulator::new(self.library.clone()),
            threads: self.threads.unwrap_or(1),
            keeps_states: self.keeps_states,
            cancel: self.cancel.clone(),
        }
    }
}

impl Analyser<'_> {
    pub fn solve(
        &mut self,
        circuit: &Circuit,
        analysis: &Analysis,
        listener: &mut impl Listener,
    ) -> Result<Outcome, Error> {
        let simulation = self.simulation;
        let row_limit = simulation.row_limit;
        size::check(circuit, analysis, row_limit).map_err(|error| simulation.input_error(&error))?;
        let settings = Settings {
            threads: self.threads,
            load_states: &simulation.start_states.0,
            save_states: self.keeps_states,
            ..Settings::default()
        };
        let mut watch = Watch { listener, cancel: &self.cancel, rows_left: row_limit, error: None };
        let result = self.simulator.run(circuit, analysis, &settings, &mut watch);
        match (watch.error, result) {
            (Some(error), _) => Err(error),
            (None, Err(EngineError::Stopped)) if watch.rows_left == 0 => {
                Err(simulation.input_error(&size::refusal("the analysis has too many rows", analysis, row_limit)))
            }
            (None, result) => result.map_err(|error| simulation.explain(error)),
        }
    }

    pub fn preview(&mut self, circuit: &Circuit, analysis: &Analysis) -> Result<Preview, Error> {
        let simulation = self.simulation;
        size::check(circuit, analysis, simulation.row_limit).map_err(|error| simulation.input_error(&error))?;
        let mut preview = Preview::default();
        let stats = self.simulator.check(circuit, analysis, &mut preview).map_err(|error| simulation.explain(error))?;
        Ok(Preview { unknowns: stats.unknowns, ..preview })
    }
}

impl Simulation {
    /// Puts the deck's names and lines to an error of the engine.
    pub(super) fn explain(&self, error: EngineError) -> Error {
        match error {
            EngineError::Input(diagnostic) => self.input_error(&diagnostic),
            EngineError::Failed(failure) => {
                let diagnostic = Diagnostic::error(failure.to_string()).at(failure.place.span).remedy(failure.remedy);
                let failure = SolverFailure::new(failure);
                Error::solver(&self.deck.render(&diagnostic), failure)
            }
            EngineError::Stopped => Error::cancelled(),
        }
    }
}
