//! Many runs of one deck on several threads, delivered in order. The results are the same for any number of threads.

mod fingerprint;
mod ordered;
mod remarks;
pub(crate) mod schema;
mod shard;
mod table;

use std::ops::Range;

use memspice_engine::{Column, Stats};
use memspice_netlist::{Diagnostic, Job, Variant};

pub(crate) use self::remarks::Remarks;
use self::schema::{Record, Schema};
pub(crate) use self::shard::Shard;
pub use self::table::Table;
use crate::simulation::{Analyser, Findings, Listener, Run, Stage};
use crate::{Error, ErrorKind, Simulation};

/// Lines that models may print, over all runs.
pub(crate) const MOST_MESSAGES: usize = 100;

/// All runs of a [`Simulation`]: each point of its sweep, as often as it repeats.
///
/// ```
/// # let deck = "* A divider\n.param r=agauss(1k, 100, 1)\nV1 a 0 1\nR1 a b {r}\nR2 b 0 1k\n.tran 1n 2n
/// # .measure tran out find v(b) at=1n\n.end";
/// let mut simulation = memspice::Simulation::from_text(deck)?;
/// let table = simulation.repeats(200).seed(7).ensemble()?.run()?;
/// assert_eq!(table.column("out").unwrap().len(), 200);
///
/// let summary = table.summary(&["out > 0.45"])?;
/// assert!((summary.statistics[0].mean().unwrap() - 0.5).abs() < 0.01);
/// assert!(summary.yields[0].passed > 180);
/// # Ok::<(), memspice::Error>(())
/// ```
pub struct Ensemble<'a> {
    simulation: &'a Simulation,
    pub(crate) schema: Schema,
    /// The names of the swept quantities.
    pub(crate) swept: Vec<String>,
    count: u64,
    seed: u64,
}

/// Takes the waveforms of one run, on the thread that simulates it. An error ends the whole ensemble.
pub(crate) trait Recorder: Send {
    /// Analysis `number` of a run with these swept and drawn values is about to start.
    fn begin(&mut self, _varied: &[(String, f64)], _number: usize, _job: &Job) {}

    fn columns(&mut self, _columns: &[Column]) {}

    fn row(&mut self, _values: &[f64]) -> Result<(), Error> {
        Ok(())
    }
}

/// Keeps no waveforms.
impl Recorder for () {}

/// One run, whether it failed or not.
pub(crate) struct Finished<R> {
    pub record: Record,
    /// Why it failed.
    pub error: Option<Error>,
    pub recorder: R,
    pub messages: Vec<String>,
    findings: Findings,
    varied: Vec<(String, f64)>,
    warnings: Vec<Diagnostic>,
    recorder_failed: bool,
}

impl<R> Finished<R> {
    pub fn stats(&self) -> &Stats {
        &self.findings.stats
    }
}

impl<'a> Ensemble<'a> {
    /// Also returns the run from which the columns were taken.
    pub(crate) fn new(simulation: &'a Simulation) -> Result<(Self, Run), Error> {
        let count = simulation.run_count()?;
        let example = representative(simulation, count)?;
        let sweep = simulation.sweep()?;
        let (schema, seed) = (Schema::of(&example, &sweep), example.elaborated.circuit.seed);
        Ok((Self { simulation, schema, swept: sweep.swept, count, seed }, example))
    }

    /// The points of the sweep, times the repeats.
    pub fn run_count(&self) -> u64 {
        self.count
    }

    /// The seed of all random numbers.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Simulates every run, and keeps its measures. A run that fails is listed in [`Table::failures`].
    pub fn run(&self) -> Result<Table, Error> {
        self.run_shard(0, 1)
    }

    /// Simulates part `index` of `count`, counted from 0. The parts' rows, one after another, are those of [`Self::run`].
    pub fn run_shard(&self, index: u64, count: u64) -> Result<Table, Error> {
        if index >= count {
            return Err(Error::input(format!("there is no shard {index} of {count}")).remedy("shards count from 0"));
        }
        let mut table = Table::new(self);
        let mut remarks = Remarks::default();
        let keep = |finished: Finished<()>| {
            table.add(remarks.on(self, &finished), finished);
            Ok(())
        };
        self.for_each(Shard { index, count }.runs(self.count), |_| (), keep)?;
        Ok(table)
    }

    /// Simulates `runs`, each with a new recorder, and delivers them in order. The first error ends all work.
    pub(crate) fn for_each<R: Recorder>(
        &self,
        runs: Range<u64>,
        recorder: impl Fn(u64) -> R + Sync,
        deliver: impl FnMut(Finished<R>) -> Result<(), Error> + Send,
    ) -> Result<(), Error> {
        let simulation = self.simulation;
        let all_threads = simulation.threads.unwrap_or_else(crate::simulation::all_cores);
        let threads = all_threads.min((runs.end - runs.start).max(1) as usize);
        let cancel = simulation.cancel.child();
        let worker = || {
            let (mut analyser, recorder) = (simulation.analyser(), &recorder);
            (analyser.threads, analyser.keeps_states, analyser.cancel) = (all_threads / threads, false, cancel.clone());
            move |run| self.simulate(&mut analyser, run, recorder(run))
        };
        ordered::for_each(runs, threads, &cancel, worker, deliver)
    }

    fn simulate<R: Recorder>(
        &self,
        analyser: &mut Analyser<'_>,
        number: u64,
        recorder: R,
    ) -> Result<Finished<R>, Error> {
        if analyser.cancel.is_cancelled() {
            return Err(Error::cancelled());
        }
        let (record, messages, findings, varied, warnings) = Default::default();
        let mut finished =
            Finished { record, error: None, recorder, messages, findings, varied, warnings, recorder_failed: false };
        let variant = || Variant { run: number, ..self.simulation.variant.clone() };
        let mut findings = Findings::default();
        let solved = match self.simulation.prepare(variant()) {
            Ok(mut run) => {
                finished.warnings = std::mem::take(&mut run.elaborated.warnings);
                finished.varied = std::mem::take(&mut run.elaborated.varied);
                self.simulation.perform(&run, analyser, &mut finished, &mut findings)
            }
            Err(error) => {
                let values = self.simulation.deck.swept_values(&variant()).unwrap_or_default();
                finished.varied = self.swept.iter().cloned().zip(values).collect();
                Err(error)
            }
        };
        finished.record = self.schema.record(number, &finished.varied, &findings.measures);
        finished.findings = findings;
        match solved {
            Err(error) if error.kind() == ErrorKind::Cancelled || finished.recorder_failed => return Err(error),
            Err(error) => (finished.record.failure, finished.error) = (Some(error.cause().into()), Some(error)),
            Ok(()) => {}
        }
        Ok(finished)
    }
}

/// A run that shows what the columns are. It is the same for every shard.
///
/// Some runs are checked, evenly spaced. If all have the same input error, the deck is at fault and that is the
/// result. Otherwise the error comes from a swept or drawn value, and only fails the runs that have it.
fn representative(simulation: &Simulation, count: u64) -> Result<Run, Error> {
    const TRIED: u64 = 32;
    let mut analyser = simulation.analyser();
    let (mut faults, mut readable) = (Vec::<Error>::new(), None);
    let tried = TRIED.min(count);
    for step in 0..tried {
        let run = (u128::from(count - 1) * u128::from(step) / u128::from((tried - 1).max(1))) as u64;
        let checked = simulation.prepare(Variant { run, ..simulation.variant.clone() }).and_then(|run| {
            simulation.require_analysis(&run.elaborated)?;
            let jobs = &readable.insert(run).elaborated.jobs;
            jobs.iter().try_for_each(|job| analyser.preview(&job.circuit, &job.analysis).map(drop))
        });
        match checked {
            Err(fault) if fault.is_input() => faults.push(fault),
            _ => break,
        }
    }
    let is_shared = faults.len() as u64 == tried && faults.iter().all(|fault| fault.cause() == faults[0].cause());
    let no_runs = || Error::input("the ensemble has no runs").remedy("ask for 1 or more repeats");
    readable.filter(|_| !is_shared).ok_or_else(|| faults.into_iter().next().unwrap_or_else(no_runs))
}

impl<R: Recorder> Stage for Finished<R> {
    fn begin(&mut self, number: usize, job: &Job) -> Result<(), Error> {
        self.recorder.begin(&self.varied, number, job);
        Ok(())
    }
}

impl<R: Recorder> Listener for Finished<R> {
    fn columns(&mut self, columns: &[Column]) -> Result<(), Error> {
        self.recorder.columns(columns);
        Ok(())
    }

    #[inline]
    fn row(&mut self, values: &[f64]) -> Result<(), Error> {
        self.recorder.row(values).inspect_err(|_| self.recorder_failed = true)
    }

    fn warning(&mut self, warning: Diagnostic) {
        self.warnings.push(warning);
    }

    fn message(&mut self, text: &str) {
        if self.messages.len() <= MOST_MESSAGES {
            self.messages.push(text.trim_end().into());
        }
    }
}
