//! Runs one analysis, and stops it on Ctrl-C, at the row limit, or when its output cannot be written.

use std::ops::ControlFlow;

use memspice_engine::{Column, Error, Observer, Outcome, Settings, Simulator};
use memspice_netlist::{Analysis, Circuit, Diagnostic};

use super::{Simulation, size};
use crate::shell::{Problem, interrupt};

/// An [`Observer`] that can say why it stops the run.
pub(crate) trait Listener {
    fn columns(&mut self, columns: &[Column]) -> Result<(), Problem>;

    fn row(&mut self, values: &[f64]) -> Result<(), Problem>;

    fn progress(&mut self, _time: f64, _share: f64) {}

    fn warning(&mut self, _warning: Diagnostic) {}

    fn message(&mut self, _text: &str) {}
}

struct Watch<'a, L> {
    listener: &'a mut L,
    rows_left: u64,
    problem: Option<Problem>,
}

impl<L> Watch<'_, L> {
    #[inline]
    fn verdict(&self) -> ControlFlow<()> {
        if self.problem.is_some() || interrupt::requested() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

impl<L: Listener> Observer for Watch<'_, L> {
    fn columns(&mut self, columns: &[Column]) {
        self.problem = self.listener.columns(columns).err();
    }

    fn row(&mut self, values: &[f64]) -> ControlFlow<()> {
        self.verdict()?;
        if self.rows_left == 0 {
            return ControlFlow::Break(());
        }
        self.rows_left -= 1;
        if let Err(problem) = self.listener.row(values) {
            self.problem = Some(problem);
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

impl Simulation {
    pub(crate) fn solve(
        &self,
        simulator: &mut Simulator,
        circuit: &Circuit,
        analysis: &Analysis,
        settings: &Settings<'_>,
        listener: &mut impl Listener,
    ) -> Result<Outcome, Problem> {
        size::check(circuit, analysis, self.row_limit).map_err(|error| self.problem(&error))?;
        let mut watch = Watch { listener, rows_left: self.row_limit, problem: None };
        let result = simulator.run(circuit, analysis, settings, &mut watch);
        match (watch.problem, result) {
            (Some(problem), _) => Err(problem),
            (None, Err(Error::Stopped)) if watch.rows_left == 0 => {
                Err(self.problem(&size::refusal("the analysis has too many rows", analysis, self.row_limit)))
            }
            (None, result) => result.map_err(|error| self.explain(error)),
        }
    }

    pub(crate) fn preview(
        &self,
        simulator: &mut Simulator,
        circuit: &Circuit,
        analysis: &Analysis,
    ) -> Result<Preview, Problem> {
        size::check(circuit, analysis, self.row_limit).map_err(|error| self.problem(&error))?;
        let mut preview = Preview::default();
        let stats = simulator.check(circuit, analysis, &mut preview).map_err(|error| self.explain(error))?;
        Ok(Preview { unknowns: stats.unknowns, ..preview })
    }

    fn explain(&self, error: Error) -> Problem {
        match error {
            Error::Input(diagnostic) => self.problem(&diagnostic),
            Error::Failed(failure) => {
                let diagnostic = Diagnostic::error(failure.to_string()).at(failure.span).remedy(failure.remedy);
                self.problem(&diagnostic).into_failure()
            }
            Error::Stopped => Problem::interrupted(),
        }
    }
}
