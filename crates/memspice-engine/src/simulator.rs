//! The engine's front door.

use std::sync::Arc;
use std::time::Instant;

use memspice_linalg::Solver;
use memspice_netlist::circuit::SolverChoice;
use memspice_netlist::{Analysis, AnalysisKind, Circuit, Diagnostic};

use crate::analysis::ac::Ac;
use crate::analysis::{Prepared, dc};
use crate::probe::Recorder;
use crate::transient::{Running, forecast};
use crate::{Error, Library, Observer, Outcome, Settings, Stats, Transient, states};

/// Runs analyses one after another. Runs of the same circuit share the analysis of its matrix,
/// and yet no result depends on the runs before it.
pub struct Simulator {
    library: Arc<Library>,
    spare: Option<(SolverChoice, Solver)>,
}

impl Simulator {
    pub fn new(library: Arc<Library>) -> Self {
        Self { library, spare: None }
    }

    /// Sets the analysis up without running it, which finds every fault of the deck.
    pub fn check(
        &mut self,
        circuit: &Circuit,
        analysis: &Analysis,
        observer: &mut dyn Observer,
    ) -> Result<Stats, Error> {
        if let AnalysisKind::Ac(frequencies) = &analysis.kind {
            return Ok(Ac::new((circuit, analysis, frequencies), &self.library, &Settings::default(), observer)?.stats);
        }
        self.set_up(circuit, analysis, &Settings::default(), observer).map(|(_, _, stats)| stats)
    }

    pub fn run(
        &mut self,
        circuit: &Circuit,
        analysis: &Analysis,
        settings: &Settings<'_>,
        observer: &mut dyn Observer,
    ) -> Result<Outcome, Error> {
        if let AnalysisKind::Ac(frequencies) = &analysis.kind {
            return Ac::new((circuit, analysis, frequencies), &self.library, settings, observer)?
                .run(settings, observer);
        }
        let (mut prepared, mut recorder, mut stats) = self.set_up(circuit, analysis, settings, observer)?;
        if let AnalysisKind::Tran(tran) = &analysis.kind {
            prepared.plan.shrink();
            let mut running =
                Running::start((circuit, analysis, tran), settings, (prepared, recorder, stats), observer)?;
            running.complete(circuit, observer)?;
            (stats, prepared, recorder) = (running.stats(), running.prepared, running.recorder);
        } else {
            let began = Instant::now();
            let sweeps = if let AnalysisKind::Dc(sweeps) = &analysis.kind { sweeps.as_slice() } else { &[] };
            dc::run(circuit, &self.library, settings, sweeps, &mut prepared, &mut recorder, observer)?;
            stats.operating_point_time = began.elapsed();
        }
        let Prepared { plan, system, .. } = prepared;
        let states = if settings.save_states { states::save(circuit, &plan, &system, observer) } else { Vec::new() };
        let stats = system.complete_stats(stats);
        self.spare = Some((circuit.options.solver, system.solver));
        Ok(Outcome { measures: recorder.measures(), states, stats })
    }

    /// Starts a transient that the caller steers. The analysis gives its outputs, its measures and `uic`.
    pub fn start(
        &mut self,
        circuit: Circuit,
        analysis: &Analysis,
        settings: &Settings<'_>,
        observer: &mut dyn Observer,
    ) -> Result<Transient, Error> {
        let AnalysisKind::Tran(tran) = &analysis.kind else {
            let error = Diagnostic::error("only a transient can be steered").at(analysis.span);
            return Err(error.remedy("add `.tran STEP STOP`; its times only set the scale of the first steps").into());
        };
        let parts = self.set_up(&circuit, analysis, settings, observer)?;
        let running = Running::start((&circuit, analysis, tran), settings, parts, observer)?;
        Ok(Transient::new(circuit, running))
    }

    fn set_up(
        &mut self,
        circuit: &Circuit,
        analysis: &Analysis,
        settings: &Settings<'_>,
        observer: &mut dyn Observer,
    ) -> Result<(Prepared, Recorder, Stats), Error> {
        let began = Instant::now();
        let stop_time = if let AnalysisKind::Tran(tran) = &analysis.kind { tran.stop } else { 0.0 };
        let spare = self.spare.take().filter(|(choice, _)| *choice == circuit.options.solver).map(|(_, solver)| solver);
        let prepared = Prepared::new(circuit, &self.library, stop_time, settings, spare, observer)?;
        let recorder = Recorder::new(circuit, analysis, &prepared, observer)?;
        prepared.plan.warn_of_loose_ends(circuit, &|node| recorder.is_asked_for(node), observer);
        if let Some(warning) = forecast::of_deck(circuit, analysis, &prepared) {
            observer.warning(warning);
        }
        let stats =
            Stats { unknowns: prepared.system.numbering.unknowns, setup_time: began.elapsed(), ..Stats::default() };
        Ok((prepared, recorder, stats))
    }
}
