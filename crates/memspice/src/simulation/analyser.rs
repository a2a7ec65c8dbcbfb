//! Runs analyses, and stops one when it is cancelled, at the row limit, or when its listener fails.

use std::borrow::Cow;
use std::ops::ControlFlow;

use memspice_engine::{
    Column, Error as EngineError, Joint, Observer, Outcome, Settings, Simulator, Transient, Watched,
};
use memspice_netlist::{Analysis, AnalysisKind, Circuit, Diagnostic};

use super::{Simulation, size};
use crate::{Cancel, Error, SolverFailure};

/// An [`Observer`] that can say why it stops the run.
pub(crate) trait Listener {
    fn columns(&mut self, columns: &[Column]) -> Result<(), Error>;

    fn joint(&mut self, _joint: Joint) {}

    fn row(&mut self, values: &[f64]) -> Result<(), Error>;

    fn progress(&mut self, _time: f64, _share: f64) {}

    fn warning(&mut self, _warning: Diagnostic) {}

    fn message(&mut self, _text: &str) {}
}

/// Discards everything.
impl Listener for () {
    fn columns(&mut self, _columns: &[Column]) -> Result<(), Error> {
        Ok(())
    }

    fn row(&mut self, _values: &[f64]) -> Result<(), Error> {
        Ok(())
    }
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

    fn joint(&mut self, joint: Joint) {
        self.listener.joint(joint);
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
    /// Whether every analysis is run at the tolerances of a verification.
    pub is_strict: bool,
    pub cancel: Cancel,
}

impl Simulation {
    pub(crate) fn analyser(&self) -> Analyser<'_> {
        Analyser {
            simulation: self,
            simulator: Simulator::new(self.library.clone()),
            threads: self.threads.unwrap_or(1),
            keeps_states: self.keeps_states,
            is_strict: false,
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
        let circuit = self.admit(circuit, analysis)?;
        self.watch(analysis, listener, |simulator, settings, observer| {
            simulator.run(&circuit, analysis, settings, observer)
        })
    }

    /// Starts a transient that a script may pause.
    pub fn start(
        &mut self,
        circuit: &Circuit,
        analysis: &Analysis,
        listener: &mut impl Listener,
    ) -> Result<Transient, Error> {
        let circuit = self.admit(circuit, analysis)?.into_owned();
        self.watch(analysis, listener, |simulator, settings, observer| {
            simulator.start(circuit, analysis, settings, observer)
        })
    }

    pub fn advance(
        &mut self,
        transient: &mut Transient,
        analysis: &Analysis,
        duration: f64,
        until: Option<Watched>,
        listener: &mut impl Listener,
    ) -> Result<(), Error> {
        self.watch(analysis, listener, |_, _, observer| transient.advance(duration, until, observer).map(drop))
    }

    /// A transient of an altered circuit that goes on from where `paused` is, if the two are alike enough.
    pub fn take_over(
        &mut self,
        circuit: &Circuit,
        analysis: &Analysis,
        paused: &Transient,
    ) -> Result<Option<Transient>, Error> {
        let (circuit, mut analysis) = (self.admit(circuit, analysis)?.into_owned(), analysis.clone());
        // Its own operating point would be thrown away.
        if let AnalysisKind::Tran(tran) = &mut analysis.kind {
            tran.uic = true;
        }
        let started = self.watch(&analysis, &mut (), |simulator, settings, observer| {
            simulator.start(circuit, &analysis, settings, observer)
        });
        started.map(|mut altered| altered.take_over(paused).then_some(altered))
    }

    fn admit<'c>(&self, circuit: &'c Circuit, analysis: &Analysis) -> Result<Cow<'c, Circuit>, Error> {
        size::check(circuit, analysis, self.simulation.row_limit)
            .map_err(|error| self.simulation.input_error(&error))?;
        let mut circuit = Cow::Borrowed(circuit);
        if self.is_strict {
            crate::verify::tighten(&mut circuit.to_mut().options);
        }
        Ok(circuit)
    }

    fn watch<T>(
        &mut self,
        analysis: &Analysis,
        listener: &mut impl Listener,
        work: impl FnOnce(&mut Simulator, &Settings<'_>, &mut dyn Observer) -> Result<T, EngineError>,
    ) -> Result<T, Error> {
        let simulation = self.simulation;
        let row_limit = simulation.row_limit;
        let settings = Settings {
            threads: self.threads,
            load_states: &simulation.start_states.0,
            save_states: self.keeps_states,
            ..Settings::default()
        };
        let mut watch = Watch { listener, cancel: &self.cancel, rows_left: row_limit, error: None };
        let result = work(&mut self.simulator, &settings, &mut watch);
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
