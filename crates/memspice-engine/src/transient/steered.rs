//! A transient under its caller's control: advance, read, drive, save and restore.

use std::sync::Arc;

use memspice_devices::kernel::{Break, Phase, Review, Step};
use memspice_netlist::names::Finder;
use memspice_netlist::signal::Trace;
use memspice_netlist::{Circuit, Diagnostic, choose_from};

use super::Running;
use super::march::{Condition, Progress};
use crate::analysis::static_step;
use crate::probe::{Gauge, Recording};
use crate::system::SystemState;
use crate::system::history::Past;
use crate::{DeviceState, Error, MeasureValue, Observer, Stats, states};

/// A transient with no fixed end. [`crate::Simulator::start`] makes one.
pub struct Transient {
    circuit: Circuit,
    running: Running,
    gauges: Vec<Gauge>,
    /// Tells this transient's snapshots from others'.
    identity: Arc<()>,
}

/// A signal, or an expression of signals, that a [`Transient`] has looked up.
#[derive(Clone, Copy, Debug)]
pub struct Watched(usize);

/// What ended [`Transient::advance`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reached {
    Time,
    Condition,
}

/// All that a [`Transient`] needs to go on from one point.
#[derive(Clone)]
pub struct Snapshot {
    system: SystemState,
    recording: Recording,
    progress: Progress,
    pending: Option<Review>,
    identity: Arc<()>,
}

impl Transient {
    pub(crate) fn new(circuit: Circuit, running: Running) -> Self {
        Self { circuit, running, gauges: Vec::new(), identity: Arc::new(()) }
    }

    pub fn time(&self) -> f64 {
        self.running.progress.clock.time
    }

    pub fn watch(&mut self, trace: &Trace) -> Result<Watched, Diagnostic> {
        self.gauges.push(Gauge::new(&self.circuit, &self.running.prepared, trace)?);
        Ok(Watched(self.gauges.len() - 1))
    }

    /// Frees all that was looked up. No earlier [`Watched`] may be used again.
    pub fn forget_watched(&mut self) {
        self.gauges.clear();
    }

    /// The present value.
    pub fn read(&mut self, watched: Watched) -> f64 {
        let start = static_step(self.circuit.options.reltol, Phase::Start);
        let step: Step = self.running.progress.last_step.unwrap_or(start);
        self.gauges[watched.0].read(&mut self.running.prepared.system, &step)
    }

    /// Simulates `duration` seconds, or less if `until` turns positive sooner. After an error, the transient is
    /// back where it was.
    pub fn advance(
        &mut self,
        duration: f64,
        until: Option<Watched>,
        observer: &mut dyn Observer,
    ) -> Result<Reached, Error> {
        let end = self.time() + duration;
        if !(duration >= 0.0 && end.is_finite()) {
            let error = Diagnostic::error(format!("cannot advance by {duration} s"));
            return Err(error.remedy("give a finite duration of 0 or more").into());
        }
        let value = until.map_or(0.0, |until| self.read(until));
        if value <= 0.0 && end > self.time() {
            let before = self.snapshot();
            // The solver's choices would otherwise depend on more than a snapshot holds.
            self.running.prepared.system.solver.reset();
            let past = Past { value, slope: 0.0, size: value.abs() };
            let condition = until.map(|until| Condition { gauge: &mut self.gauges[until.0], past });
            if let Err(error) = self.running.advance(&self.circuit, end, condition, observer) {
                self.restore(&before)?;
                return Err(error);
            }
        }
        Ok(if until.is_some_and(|until| self.read(until) > 0.0) { Reached::Condition } else { Reached::Time })
    }

    /// Replaces a source's waveform with straight lines from its present value through `points`, whose times count
    /// from now. It then holds the last value.
    pub fn drive(&mut self, source: &str, points: &[(f64, f64)]) -> Result<(), Diagnostic> {
        let (names, Running { prepared, progress, pending, .. }) = (&self.circuit.element_names, &mut self.running);
        let element = Finder::default().find(names, source);
        let Some(&drive) = element.and_then(|element| prepared.plan.drive_of.get(&element)) else {
            let mut sources: Vec<_> = prepared.plan.drive_of.keys().map(|&element| names.get(element)).collect();
            sources.sort_unstable();
            let error = Diagnostic::error(format!("there is no independent source `{source}`"));
            return Err(error.remedy(choose_from(source, &sources)));
        };
        let mut earliest = 0.0;
        for (index, &(time, value)) in points.iter().enumerate() {
            if !(time >= earliest && time.is_finite() && value.is_finite()) {
                let error = Diagnostic::error(format!("point {index} for `{source}` is ({time:e}, {value:e})"));
                return Err(error.remedy("give finite values, at times that start from 0 or later and never fall"));
            }
            earliest = time;
        }
        prepared.system.drives[drive].redirect(progress.clock, points);
        progress.schedule.break_at(progress.clock);
        pending.get_or_insert_with(|| Review {
            max_step: progress.bound,
            next_event: progress.schedule.timer(),
            ..Review::default()
        });
        Ok(())
    }

    pub fn snapshot(&self) -> Snapshot {
        let Running { prepared, recorder, progress, pending, .. } = &self.running;
        Snapshot {
            system: prepared.system.state(),
            recording: recorder.recording(),
            progress: progress.clone(),
            pending: pending.clone(),
            identity: Arc::clone(&self.identity),
        }
    }

    /// Goes back to a snapshot, after which the same calls give the same results to the last bit.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<(), Diagnostic> {
        if !Arc::ptr_eq(&snapshot.identity, &self.identity) {
            let error = Diagnostic::error("this snapshot belongs to another transient");
            return Err(error.remedy("restore it to the one that made it, or carry the devices' states over"));
        }
        let Running { prepared, recorder, progress, pending, .. } = &mut self.running;
        prepared.system.set_state(&snapshot.system);
        recorder.set_recording(&snapshot.recording);
        progress.clone_from(&snapshot.progress);
        pending.clone_from(&snapshot.pending);
        Ok(())
    }

    /// Goes on from where `other` is, whose circuit must be the same but for its resistors and its sources' waveforms.
    /// Returns false if the two have different unknowns, as a resistor of 0 can cause.
    pub fn take_over(&mut self, other: &Self) -> bool {
        let system = &mut self.running.prepared.system;
        if system.numbering.variables != other.running.prepared.system.numbering.variables {
            return false;
        }
        let drives = std::mem::take(&mut system.drives);
        let is_restored = self.restore(&Snapshot { identity: Arc::clone(&self.identity), ..other.snapshot() }).is_ok();
        let Running { prepared, progress, pending, .. } = &mut self.running;
        prepared.system.drives = drives;
        progress.schedule.break_at(progress.clock);
        let (max_step, next_event) = (progress.bound, progress.schedule.timer());
        *pending = Some(Review { ends_in: Break::Jump, max_step, next_event, ..Review::default() });
        is_restored
    }

    /// The devices' present states, as a later run can load them.
    pub fn states(&self, observer: &mut dyn Observer) -> Vec<DeviceState> {
        states::save(&self.circuit, &self.running.prepared.plan, &self.running.prepared.system, observer)
    }

    /// The deck's measures over the time so far.
    pub fn measures(&self) -> Vec<MeasureValue> {
        self.running.recorder.measures()
    }

    pub fn stats(&self) -> Stats {
        self.running.prepared.system.complete_stats(self.running.stats())
    }
}
