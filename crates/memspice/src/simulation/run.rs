//! One run of a deck: its analyses in turn, or its script.

use memspice_engine::MeasureValue;
use memspice_netlist::{Elaborated, Job, Variant};

use super::{Analyser, Findings, Listener, Simulation};
use crate::Error;
use crate::control::{self, Plan, Request};

/// Takes all that a run gives, one analysis after another.
pub(crate) trait Stage: Listener {
    /// Analysis `number`, counted from 0, is about to start.
    fn begin(&mut self, number: usize, job: &Job) -> Result<(), Error>;

    /// The analysis has ended, or the script has paused it.
    fn rest(&mut self) {}

    /// An output command of the script.
    fn carry_out(&mut self, _request: &Request) -> Result<(), Error> {
        Ok(())
    }
}

impl Stage for () {
    fn begin(&mut self, _number: usize, _job: &Job) -> Result<(), Error> {
        Ok(())
    }
}

/// A run that is ready to be simulated.
pub(crate) struct Run {
    pub variant: Variant,
    /// With a script, its jobs are those of the rehearsal. Results may lead to more or fewer.
    pub elaborated: Elaborated,
    pub script: Option<Plan>,
}

impl Run {
    /// The measures to expect of each analysis. One that repeats has two values.
    pub fn measures(&self) -> Vec<Vec<MeasureValue>> {
        match &self.script {
            Some(plan) => plan.measures.clone(),
            None => self.elaborated.jobs.iter().map(|job| control::rehearsed(&job.analysis.measures)).collect(),
        }
    }

    pub fn has_output_commands(&self) -> bool {
        self.script.as_ref().is_some_and(|plan| plan.has_output)
    }
}

impl Simulation {
    pub(crate) fn prepare(&self, variant: Variant) -> Result<Run, Error> {
        let (elaborated, script) = match self.deck.commands() {
            [] => (self.deck.elaborate(&variant).map_err(|error| self.input_error(&error))?, None),
            _ => control::rehearse(self, &variant).map(|(elaborated, plan)| (elaborated, Some(plan)))?,
        };
        Ok(Run { variant, elaborated, script })
    }

    /// `findings` are kept even if the run fails.
    pub(crate) fn perform(
        &self,
        run: &Run,
        analyser: &mut Analyser<'_>,
        stage: &mut impl Stage,
        findings: &mut Findings,
    ) -> Result<(), Error> {
        if let Some(plan) = &run.script {
            return control::perform(self, &run.variant, plan, analyser, stage, findings);
        }
        for (number, job) in run.elaborated.jobs.iter().enumerate() {
            stage.begin(number, job)?;
            let outcome = analyser.solve(&job.circuit, &job.analysis, stage);
            stage.rest();
            findings.add(&job.analysis, outcome?);
        }
        Ok(())
    }
}
