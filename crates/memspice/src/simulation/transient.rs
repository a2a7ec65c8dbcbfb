//! A transient that its caller steers: drive, advance, read, and go back.

use std::collections::HashMap;
use std::ops::ControlFlow;

use memspice_engine::{self as engine, Column, Observer, Reached, Settings, Simulator, Watched};
use memspice_netlist::analysis::Tran;
use memspice_netlist::{Analysis, AnalysisKind, Circuit, Diagnostic, Job, Output, Span, parse_probe};

use super::{Listener, Results, Simulation, Warnings, Waveform, results::Keeper};
use crate::ensemble::MOST_MESSAGES;
use crate::{Cancel, Error, States};

/// For a deck without `.tran`. It only scales the first steps.
const UNSTATED: Tran = Tran { step: 0.0, stop: 1e-6, start: 0.0, max_step: None, uic: false };

/// A transient with no fixed end, for closed loops such as write-verify. [`Simulation::start`] makes one.
///
/// ```
/// let deck = "* An RC low-pass\nV1 in 0 0\nR1 in out 1k\nC1 out 0 1n\n.end";
/// let mut live = memspice::Simulation::from_text(deck)?.start()?;
/// live.drive("v1", &[(0.0, 1.0)])?;
/// let saved = live.snapshot();
///
/// assert!(live.advance_until(1e-3, "v(out) > 0.5")?);
/// assert!((live.time() / (1e-6 * 2_f64.ln()) - 1.0).abs() < 0.01);
///
/// live.restore(&saved)?;
/// live.advance(1e-6)?;
/// assert!((live.read("v(out)")? - (1.0 - (-1.0_f64).exp())).abs() < 0.01);
/// # Ok::<(), memspice::Error>(())
/// ```
pub struct Transient {
    engine: engine::Transient,
    log: Log,
    /// The signals and conditions that have been looked up, by their text.
    watched: HashMap<String, Watched>,
    /// A loop may ask for a new condition each time, so `watched` is emptied at this size.
    most_watched: usize,
}

/// A point that a [`Transient`] can go back to, any number of times.
#[derive(Clone)]
pub struct Snapshot {
    engine: engine::Snapshot,
    waveform: Waveform,
}

/// Receives what the engine reports.
struct Log {
    simulation: Simulation,
    keeper: Keeper,
    keeps_rows: bool,
    seen: Warnings,
    warnings: Vec<String>,
    /// Why the engine was told to stop, if it was not cancelled.
    error: Option<Error>,
}

impl Simulation {
    /// Starts a transient at time 0, from the operating point or under `uic` from the initial conditions.
    ///
    /// The deck's first `.tran` gives the outputs, the measures and `uic`, but no end. A deck may also have none.
    /// Of a sweep or an ensemble, this is run 0. No rows are kept, so memory does not grow with time.
    pub fn start(&self) -> Result<Transient, Error> {
        Transient::new(self, false)
    }

    /// As [`Self::start`], but [`Transient::results`] also has the waveforms so far.
    pub fn start_recording(&self) -> Result<Transient, Error> {
        Transient::new(self, true)
    }
}

impl Transient {
    fn new(simulation: &Simulation, keeps_rows: bool) -> Result<Self, Error> {
        let elaborated = simulation.elaborate(&simulation.variant)?;
        let is_transient = |job: &&Job| matches!(job.analysis.kind, AnalysisKind::Tran(_));
        let (circuit, analysis) = match elaborated.jobs.iter().find(is_transient) {
            Some(job) => (&job.circuit, job.analysis.clone()),
            None => {
                let (kind, outputs) = (AnalysisKind::Tran(UNSTATED), simulation.variant.probes.clone());
                (&elaborated.circuit, Analysis { kind, outputs, measures: Vec::new(), span: Span::default() })
            }
        };
        let mut log = Log {
            simulation: simulation.clone(),
            keeper: Keeper::default(),
            keeps_rows,
            seen: Warnings::default(),
            warnings: simulation.reading_warnings().collect(),
            error: None,
        };
        elaborated.warnings.iter().for_each(|warning| log.warning(warning.clone()));
        let settings = Settings {
            threads: simulation.threads.unwrap_or(1),
            load_states: &simulation.start_states.0,
            ..Settings::default()
        };
        let started =
            Simulator::new(simulation.library.clone()).start(Circuit::clone(circuit), &analysis, &settings, &mut log);
        let engine = started.map_err(|error| log.explain(error))?;
        Ok(Self { engine, log, watched: HashMap::new(), most_watched: 1000 + 4 * circuit.elements.len() })
    }

    /// The present time, in seconds.
    pub fn time(&self) -> f64 {
        self.engine.time()
    }

    /// The present value of a signal or of an expression, such as `@n1[gap]` or `v(top) / i(n1)`.
    pub fn read(&mut self, signal: &str) -> Result<f64, Error> {
        let watched = self.watch("signal", signal)?;
        Ok(self.engine.read(watched))
    }

    /// Replaces the waveform of an independent source: straight lines from its present value through `points`, and
    /// then the last value. Each point is a time from now and a value. A point at time 0 is a step.
    pub fn drive(&mut self, source: &str, points: &[(f64, f64)]) -> Result<(), Error> {
        self.engine.drive(&source.to_lowercase(), points).map_err(|error| self.log.simulation.input_error(&error))
    }

    /// Simulates `duration` seconds. After an error, or if it is cancelled, the transient is back where it was.
    pub fn advance(&mut self, duration: f64) -> Result<(), Error> {
        self.march(duration, None).map(drop)
    }

    /// As [`Self::advance`], but it ends as soon as `condition`, such as `i(n1) > 50u`, holds. Returns whether it does.
    pub fn advance_until(&mut self, duration: f64, condition: &str) -> Result<bool, Error> {
        let until = self.watch("condition", condition)?;
        Ok(self.march(duration, Some(until))? == Reached::Condition)
    }

    /// Saves the present point, with the sources' waveforms, the random numbers and any recorded rows.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot { engine: self.engine.snapshot(), waveform: self.log.keeper.waveform.clone() }
    }

    /// Goes to a snapshot of this transient. The same calls then give the same results, to the last bit.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<(), Error> {
        self.engine.restore(&snapshot.engine).map_err(|error| self.log.simulation.input_error(&error))?;
        self.log.keeper.waveform.clone_from(&snapshot.waveform);
        Ok(())
    }

    /// The devices' present states, from which another run can start.
    pub fn states(&mut self) -> States {
        States(self.engine.states(&mut self.log))
    }

    /// The deck's measures over the time so far, the first lines that models printed, and any recorded waveforms.
    pub fn results(&self) -> Results {
        let Log { keeper, keeps_rows, .. } = &self.log;
        Results {
            waveforms: keeps_rows.then(|| keeper.waveform.clone()).into_iter().collect(),
            measures: self.engine.measures(),
            warnings: self.log.warnings.clone(),
            messages: keeper.messages.clone(),
            states: None,
        }
    }

    /// All so far, each once, as the program would print them.
    pub fn warnings(&self) -> &[String] {
        &self.log.warnings
    }

    /// Lets `cancel` stop this transient, in place of its simulation's flag.
    pub fn cancel_with(&mut self, cancel: &Cancel) -> &mut Self {
        self.log.simulation.cancel_with(cancel);
        self
    }

    fn march(&mut self, duration: f64, until: Option<Watched>) -> Result<Reached, Error> {
        let rows = self.log.keeper.waveform.rows();
        self.engine.advance(duration, until, &mut self.log).map_err(|error| {
            self.log.keeper.waveform.truncate(rows);
            self.log.explain(error)
        })
    }

    fn watch(&mut self, role: &str, text: &str) -> Result<Watched, Error> {
        if let Some(watched) = self.watched.get(text) {
            return Ok(*watched);
        }
        if self.watched.len() >= self.most_watched {
            self.watched.clear();
            self.engine.forget_watched();
        }
        let wrong = |error: Diagnostic| Error::argument(role, text, &error);
        let Output::Trace(trace) = parse_probe(text).map_err(wrong)? else {
            return Err(wrong(Diagnostic::error("it stands for several signals").remedy("name one, without `*`")));
        };
        let watched = self.engine.watch(&trace).map_err(wrong)?;
        self.watched.insert(text.into(), watched);
        Ok(watched)
    }
}

impl Log {
    fn verdict(&self) -> ControlFlow<()> {
        let stops = self.error.is_some() || self.simulation.cancel.is_cancelled();
        if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn explain(&mut self, error: engine::Error) -> Error {
        self.error.take().unwrap_or_else(|| self.simulation.explain(error))
    }
}

impl Observer for Log {
    fn columns(&mut self, columns: &[Column]) {
        if self.keeps_rows {
            self.error = self.keeper.columns(columns).err();
        }
    }

    fn row(&mut self, values: &[f64]) -> ControlFlow<()> {
        if self.keeps_rows
            && let Err(error) = self.keeper.row(values)
        {
            self.error = Some(error);
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }

    fn progress(&mut self, _time: f64, _share: f64) -> ControlFlow<()> {
        self.verdict()
    }

    fn searching(&mut self) -> ControlFlow<()> {
        self.verdict()
    }

    fn warning(&mut self, warning: Diagnostic) {
        self.warnings.extend(self.seen.add(&self.simulation, &warning));
    }

    fn message(&mut self, text: &str) {
        if self.keeps_rows || self.keeper.messages.len() < MOST_MESSAGES {
            self.keeper.message(text);
        }
    }
}
