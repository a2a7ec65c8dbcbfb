//! The commands that simulate, and the recording of what the script will read.

use std::collections::HashSet;
use std::rc::Rc;
use std::sync::Arc;

use memspice_engine::{Column, Joint};
use memspice_netlist::circuit::Wave;
use memspice_netlist::signal::Trace;
use memspice_netlist::{Analysis, AnalysisKind, Circuit, Diagnostic, Job, Output, Signal};

use super::measure::rehearsed;
use super::vector::Origin;
use super::{Done, Fault, Interpreter, Performance};
use crate::simulation::{Listener, Stage};
use crate::{Error, ErrorKind};

/// The label of a column that parts the deck's own outputs from those that only the script reads.
const DIVIDER: &str = "\0";

/// The rows of one analysis, as far as the script reads them.
#[derive(Default)]
pub struct Recording {
    /// The labels that it reads, unless it reads all.
    wanted: Option<HashSet<String>>,
    /// Each with its place in a row.
    kept: Vec<(usize, Column, Rc<Vec<f64>>)>,
    joints: Vec<Joint>,
    /// The columns that the deck does not ask for. The axes of outer sweeps follow them.
    added: std::ops::Range<usize>,
    outer_axes: usize,
    own_row: Vec<f64>,
    /// How many more numbers may be kept.
    room: u64,
    has_begun: bool,
    is_full: bool,
}

impl Recording {
    /// What is left in place of one that a paused transient has taken along.
    pub fn begun() -> Self {
        Self { has_begun: true, ..Self::default() }
    }
}

/// Keeps rows for the script, and passes on the deck's own columns.
pub struct Tap<'a> {
    pub stage: &'a mut dyn Stage,
    pub recording: &'a mut Recording,
}

impl Listener for Tap<'_> {
    fn columns(&mut self, columns: &[Column]) -> Result<(), Error> {
        let recording = &mut *self.recording;
        let end = columns.len() - recording.outer_axes;
        recording.added = columns.iter().position(|column| column.name.contains(DIVIDER)).unwrap_or(end)..end;
        let is_kept = |(place, column): &(usize, &Column)| match &recording.wanted {
            Some(labels) => {
                labels.contains(&column.name)
                    || whole(&column.name).is_some_and(|name| labels.contains(name))
                    || (*place == 0 && !labels.is_empty())
            }
            None => !column.name.contains(DIVIDER),
        };
        let kept = columns.iter().enumerate().filter(is_kept);
        recording.kept = kept.map(|(place, column)| (place, column.clone(), Rc::default())).collect();
        recording.has_begun = true;
        self.stage.columns(&[&columns[..recording.added.start], &columns[end..]].concat())
    }

    fn joint(&mut self, joint: Joint) {
        if !self.recording.kept.is_empty() {
            self.recording.joints.push(joint);
        }
    }

    fn row(&mut self, values: &[f64]) -> Result<(), Error> {
        let Recording { kept, added, own_row, room, is_full, .. } = &mut *self.recording;
        *is_full = *room < kept.len() as u64;
        *room = room.checked_sub(kept.len() as u64).ok_or_else(Error::cancelled)?;
        kept.iter_mut().for_each(|(place, _, column)| Rc::make_mut(column).push(values[*place]));
        own_row.clear();
        own_row.extend(values[..added.start].iter().chain(&values[added.end..]));
        self.stage.row(own_row)
    }

    fn progress(&mut self, time: f64, share: f64) {
        self.stage.progress(time, share);
    }

    fn warning(&mut self, warning: Diagnostic) {
        self.stage.warning(warning);
    }

    fn message(&mut self, text: &str) {
        self.stage.message(text);
    }
}

/// The signal of which a column is the real or the imaginary part.
fn whole(column: &str) -> Option<&str> {
    column.strip_prefix("real(").or(column.strip_prefix("imag("))?.strip_suffix(')')
}

fn plot_kind(kind: &AnalysisKind) -> &'static str {
    match kind {
        AnalysisKind::Op => "op",
        AnalysisKind::Dc(_) => "dc",
        AnalysisKind::Ac(_) => "ac",
        AnalysisKind::Tran(_) => "tran",
    }
}

impl Interpreter<'_, '_> {
    /// `run`, or an analysis with its operands.
    pub(super) fn analyse(&mut self, verb: &str, operands: &str) -> Done {
        self.end_transient();
        if self.substituted > Origin::Constant {
            (self.is_on_plan, self.is_in_order) = (false, false);
            if self.is_rehearsal() {
                // The analysis is not known, but what follows needs a plot of its kind.
                let job = self.plots.current().job.clone().or_else(|| Some((self.plan.batches.concat().pop()?, 0)));
                job.into_iter().for_each(|(job, number)| self.imagine(verb, job, number));
                return Ok(());
            }
        }
        let planned = self.performance.as_ref().and_then(|live| live.plan.batches.get(self.batches_done));
        let jobs = match planned.filter(|_| self.is_on_plan) {
            Some(jobs) => jobs.clone(),
            None if verb == "run" => self.session.written_jobs()?,
            None => vec![self.session.job(&format!("{verb} {operands}"), self.span)?],
        };
        self.batches_done += 1;
        match &mut self.performance {
            Some(live) => self.session.take_warnings().into_iter().for_each(|warning| live.stage.warning(warning)),
            None => self.plan.batches.push(jobs.clone()),
        }
        jobs.into_iter().try_for_each(|job| self.run_job(job))
    }

    fn run_job(&mut self, mut job: Job) -> Done {
        let (number, limit) = (self.measures.len(), self.limits.analyses);
        if number as u64 >= limit {
            return Err(self.exceeded("the deck asks for too many analyses", "analyses", limit));
        }
        self.end_transient();
        self.measures.push(Vec::new());
        job.circuit = drawn_anew(job.circuit, number);
        if self.is_rehearsal() {
            let measures = rehearsed(&job.analysis.measures);
            self.imagine(plot_kind(&job.analysis.kind), job, number);
            return measures.into_iter().try_for_each(|measure| self.take_measure(measure));
        }
        self.plots.open(plot_kind(&job.analysis.kind)).job = Some((job.clone(), number));
        self.solve(&job, number)
    }

    /// A plot of two points, or of one at an operating point, whose signals are made as they are read.
    fn imagine(&mut self, kind: &str, job: Job, number: usize) {
        let axis = match &job.analysis.kind {
            AnalysisKind::Dc(sweeps) => {
                sweeps[0].element.map_or("temp", |element| job.circuit.element_names.get(element))
            }
            AnalysisKind::Ac(_) => "frequency",
            _ => "time",
        };
        let axis = (Column { name: axis.to_owned(), unit: "" }, Rc::new(vec![f64::NAN; 2]));
        let plot = self.plots.open(kind);
        plot.record((kind != "op").then_some(axis).into_iter());
        plot.job = Some((job, number));
        self.plots.held += self.plots.current().signals.len() * 2;
    }

    fn solve(&mut self, job: &Job, number: usize) -> Done {
        let Some(Performance { plan, stage, .. }) = &mut self.performance else { return Ok(()) };
        stage.begin(number, job)?;
        let mut added = self.session.resolve(&plan.signals, &job.circuit, job.analysis.span);
        let label = |output: &Output| if let Output::Trace(trace) = output { Some(trace.label.clone()) } else { None };
        let mut recording = Recording {
            wanted: (!plan.reads_all)
                .then(|| added.iter().filter_map(label).chain(plan.reads_scale.then(String::new)).collect()),
            outer_axes: if let AnalysisKind::Dc(sweeps) = &job.analysis.kind { sweeps.len() - 1 } else { 0 },
            ..Recording::default()
        };
        loop {
            let analysis = with_outputs(&job.analysis, &added);
            let result = match matches!(analysis.kind, AnalysisKind::Tran(_)) && !self.stops.is_empty() {
                true => self.start_transient(job, analysis, number, &mut recording),
                false => self.solve_whole(job, &analysis, number, &mut recording),
            };
            // Only its model knows whether a device has an output. One that is missing fails its own command, and not the run.
            let (Err(Fault::Run(error)), Some(live)) = (&result, &mut self.performance) else { return result };
            let count = added.len();
            if error.kind() == ErrorKind::Input
                && !recording.has_begun
                && live.analyser.preview(&job.circuit, &job.analysis).is_ok()
            {
                let mut exists = |output: &Output| {
                    live.analyser
                        .preview(&job.circuit, &with_outputs(&job.analysis, std::slice::from_ref(output)))
                        .is_ok()
                };
                added.retain(&mut exists);
            }
            if added.len() == count {
                return result;
            }
        }
    }

    fn solve_whole(&mut self, job: &Job, analysis: &Analysis, number: usize, recording: &mut Recording) -> Done {
        let outcome = self.record(number, recording, |analyser, tap| analyser.solve(&job.circuit, analysis, tap))?;
        let measures = outcome.measures.clone();
        if let Some(live) = &mut self.performance {
            live.findings.add(analysis, outcome);
        }
        measures.into_iter().try_for_each(|measure| self.take_measure(measure))
    }

    /// Does some work of the engine's, and puts the rows so far into the plot of analysis `number`.
    pub(super) fn record<T>(
        &mut self,
        number: usize,
        recording: &mut Recording,
        work: impl FnOnce(&mut crate::simulation::Analyser, &mut Tap) -> Result<T, Error>,
    ) -> Done<T> {
        // Without the plot's share in them, the columns grow in place.
        self.plots.update(number, |plot| {
            plot.record(std::iter::empty());
            recording.joints = std::mem::take(&mut plot.joints);
        });
        let held = self.plots.held + recording.kept.iter().map(|(.., column)| column.len()).sum::<usize>();
        recording.room = self.limits.vector_values.saturating_sub(held as u64);
        let Some(Performance { analyser, stage, .. }) = &mut self.performance else {
            return Err(Error::cancelled().into());
        };
        let result = work(analyser, &mut Tap { stage: *stage, recording });
        stage.rest();
        if recording.is_full {
            self.check_size(f64::INFINITY)?;
        }
        self.plots.update(number, |plot| {
            plot.record(recording.kept.iter().map(|(_, column, values)| (column.clone(), values.clone())));
            plot.joints = std::mem::take(&mut recording.joints);
        });
        Ok(result?)
    }
}

/// Gives the random sources other numbers in each analysis of a script, as ngspice does.
pub fn drawn_anew(mut circuit: Arc<Circuit>, number: usize) -> Arc<Circuit> {
    if number > 0 && circuit.sources.iter().any(|source| matches!(source.wave, Wave::Random(_))) {
        for source in &mut Arc::make_mut(&mut circuit).sources {
            if let Wave::Random(wave) = &mut source.wave {
                wave.stream = wave.stream.branch(number as u64);
            }
        }
    }
    circuit
}

/// The analysis with further outputs after its own.
fn with_outputs(analysis: &Analysis, added: &[Output]) -> Analysis {
    let mut analysis = analysis.clone();
    if !added.is_empty() {
        let divider = Trace { label: DIVIDER.into(), ..Signal::Voltage("0".into(), None).into() };
        analysis.outputs.extend(analysis.outputs.is_empty().then_some(Output::All));
        analysis.outputs.extend(std::iter::once(Output::Trace(divider)).chain(added.iter().cloned()));
    }
    analysis
}
