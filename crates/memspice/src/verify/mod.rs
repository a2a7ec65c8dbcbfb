//! The same run at tighter tolerances, and how far its results move.

mod envelope;

use memspice_engine::{Column, MeasureValue};
use memspice_netlist::circuit::Options;
use memspice_netlist::{AnalysisKind, Job};

pub(crate) use self::envelope::Envelope;
use crate::simulation::{Analyser, Findings, Listener, Run, Stage};
use crate::{Error, Simulation};

const TIGHTER: f64 = 100.0;
/// Below this, rounding errors take over.
const LEAST_RELTOL: f64 = 1e-10;
/// The accuracy that the defaults aim for.
const NOTABLE: f64 = 0.01;

/// What [`Simulation::verify`] found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Verification {
    /// One for each analysis, in the deck's order.
    pub analyses: Vec<Comparison>,
}

/// One analysis, at the deck's tolerances and at tighter ones.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Comparison {
    /// The deck's, and the tighter one.
    pub reltol: [f64; 2],
    /// In the deck's order.
    pub measures: Vec<MeasureChange>,
    /// The largest change first. Of more than 500 signals, an evenly spaced selection is compared.
    pub signals: Vec<SignalChange>,
    /// How many signals the analysis has.
    pub signal_count: usize,
}

/// How far a measure moved. Of a repeated measure, this is the cycle that moved most.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MeasureChange {
    /// As in the deck, in lower case.
    pub name: String,
    /// As a share of the larger value; 1 if only one run has a value.
    pub change: f64,
    /// At the deck's tolerances, and at the tighter ones.
    pub values: [Option<f64>; 2],
    /// Counted from 1, if the measure has several.
    pub cycle: Option<usize>,
}

/// How far a waveform moved.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SignalChange {
    /// Such as `v(out)`.
    pub name: String,
    /// The largest distance, as a share of the signal's range.
    pub change: f64,
    /// About when that was, in a transient.
    pub time: Option<f64>,
}

impl Verification {
    /// The largest change of any measure or signal.
    pub fn largest_change(&self) -> f64 {
        let measures = self.analyses.iter().flat_map(|analysis| &analysis.measures).map(|measure| measure.change);
        let signals = self.analyses.iter().flat_map(|analysis| &analysis.signals).map(|signal| signal.change);
        measures.chain(signals).fold(0.0, f64::max)
    }

    /// The `reltol` to try next, if a result moved by more than 1 %.
    pub fn suggested_reltol(&self) -> Option<f64> {
        self.analyses.last().filter(|_| self.largest_change() > NOTABLE).map(|analysis| analysis.reltol[0] / 10.0)
    }
}

impl Simulation {
    /// Simulates one run twice, the second time with a hundredth of `reltol`, and compares the two.
    ///
    /// `run` is 0, but for a sweep or an ensemble.
    pub fn verify(&self, run: u64) -> Result<Verification, Error> {
        let run = self.prepare(self.variant_of(run)?)?;
        self.require_analysis(&run.elaborated)?;
        let (mut analyser, mut first, mut findings) = (self.analyser(), Outliner::new(()), Findings::default());
        self.perform(&run, &mut analyser, &mut first, &mut findings)?;
        self.compare(&run, &mut analyser, &findings.measures, &first.envelopes, ())
    }

    /// Repeats a run that gave `measures` and `envelopes`, by analysis. `stage` hears of its progress.
    pub(crate) fn compare(
        &self,
        run: &Run,
        analyser: &mut Analyser<'_>,
        measures: &[Vec<MeasureValue>],
        envelopes: &[Envelope],
        stage: impl Stage,
    ) -> Result<Verification, Error> {
        let (mut tight, mut findings) = (Outliner::new(stage), Findings::default());
        analyser.is_strict = true;
        self.perform(run, analyser, &mut tight, &mut findings)?;
        let comparison = |job: usize| Comparison {
            reltol: [tight.reltols[job], tighter_reltol(tight.reltols[job])],
            measures: (measures[job].iter().zip(&findings.measures[job]))
                .filter(|(first, tight)| first.name == tight.name)
                .filter_map(|(first, tight)| measure_change(first, tight))
                .collect(),
            signals: signal_changes(&envelopes[job], &tight.envelopes[job]),
            signal_count: envelopes[job].all_signals,
        };
        Ok(Verification { analyses: (0..envelopes.len().min(tight.envelopes.len())).map(comparison).collect() })
    }
}

pub(crate) fn tighter_reltol(reltol: f64) -> f64 {
    (reltol / TIGHTER).max(LEAST_RELTOL.min(reltol))
}

pub(crate) fn tighten(options: &mut Options) {
    (options.reltol, options.abstol, options.vntol) =
        (tighter_reltol(options.reltol), options.abstol / 10.0, options.vntol / 10.0);
}

struct Outliner<S> {
    kind: AnalysisKind,
    /// By analysis.
    reltols: Vec<f64>,
    envelopes: Vec<Envelope>,
    stage: S,
}

impl<S> Outliner<S> {
    fn new(stage: S) -> Self {
        Self { kind: AnalysisKind::Op, reltols: Vec::new(), envelopes: Vec::new(), stage }
    }
}

impl<S: Stage> Stage for Outliner<S> {
    fn begin(&mut self, number: usize, job: &Job) -> Result<(), Error> {
        self.kind = job.analysis.kind.clone();
        self.reltols.push(job.circuit.options.reltol);
        self.stage.begin(number, job)
    }

    fn rest(&mut self) {
        self.stage.rest();
    }
}

impl<S: Stage> Listener for Outliner<S> {
    fn columns(&mut self, columns: &[Column]) -> Result<(), Error> {
        self.envelopes.push(Envelope::new(&self.kind, columns));
        Ok(())
    }

    fn row(&mut self, values: &[f64]) -> Result<(), Error> {
        self.envelopes.last_mut().into_iter().for_each(|envelope| envelope.add(values));
        Ok(())
    }

    fn progress(&mut self, time: f64, share: f64) {
        self.stage.progress(time, share);
    }
}

fn measure_change(first: &MeasureValue, tight: &MeasureValue) -> Option<MeasureChange> {
    let change = |values: [Option<f64>; 2]| match values {
        [Some(a), Some(b)] if a != b => (a - b).abs() / a.abs().max(b.abs()),
        [a, b] => f64::from(a.is_some() != b.is_some()),
    };
    let pairs = first.values.iter().zip(&tight.values).map(|(a, b)| [a, b].map(|value| value.as_ref().ok().copied()));
    let (values, cycle) = pairs.zip(1..).max_by(|a, b| change(a.0).total_cmp(&change(b.0)))?;
    let cycle = (first.values.len() > 1).then_some(cycle);
    Some(MeasureChange { name: first.name.clone(), change: change(values), values, cycle })
}

fn signal_changes(first: &Envelope, tight: &Envelope) -> Vec<SignalChange> {
    let signals = first.signals.iter().enumerate().filter_map(|(signal, (_, column))| {
        let same = tight.signals.iter().position(|(_, other)| other == column)?;
        let (change, slice) = first.distance(signal, tight, same);
        Some(SignalChange { name: column.name.clone(), change, time: first.time_of(slice) })
    });
    let mut signals: Vec<_> = signals.collect();
    signals.sort_by(|a, b| b.change.total_cmp(&a.change));
    signals
}
