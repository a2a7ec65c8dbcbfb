//! From a program and its parameters to a kernel.

mod crossing;
mod events;
mod kernel;
mod layout;
mod lower;
mod prelude;
mod reused;
mod routines;
mod setup;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use foldhash::HashMap;
use memspice_devices::kernel::Kernel;
use memspice_devices::model::{Complaint, Placement};

use crate::exec::VALUES;
use crate::ir::{Program, Value};
use crate::passes::rewrite::Code;
use crate::passes::specialise::{Choice, Outcomes};
use kernel::ProgramKernel;
use prelude::Prelude;
use setup::Setup;

/// A program, with the kernels made of it so far: one for each way that parameters decide its branches.
pub struct Compiled(Arc<Stage>);

/// A program that is specialised to the choices before it. Each outcome can make further
/// conditions depend on parameters alone, so stages form a tree.
struct Stage {
    program: Program,
    prelude: Option<Prelude>,
    /// How many the program has, with the results of preludes.
    parameters: usize,
    choices: Vec<(Value, Choice)>,
    /// Computes the choices.
    chooser: Code,
    next: Mutex<HashMap<Vec<i8>, Arc<Stage>>>,
    finished: OnceLock<(Setup, Arc<ProgramKernel>)>,
}

impl Stage {
    fn new(mut program: Program, outcomes: &Outcomes, parameters: usize) -> Self {
        program.specialise(outcomes);
        let prelude = Prelude::split_off(&mut program, parameters);
        let parameters = prelude.as_ref().map_or(parameters, Prelude::end);
        let choices = program.choices();
        let chooser = program.graph.extract(&choices.iter().map(|&(value, _)| value).collect::<Vec<_>>());
        Self { program, prelude, parameters, choices, chooser, next: Mutex::default(), finished: OnceLock::new() }
    }

    /// The stage that these parameters lead to, unless they decide nothing more.
    fn next(&self, parameters: &[f64]) -> Option<Arc<Self>> {
        let outcomes: Vec<_> = VALUES.with_borrow_mut(|values| {
            values.evaluate_setup(&self.chooser.graph, parameters);
            self.choices
                .iter()
                .zip(&self.chooser.roots)
                .map(|((_, choice), &root)| choice.outcome(values[root]))
                .collect()
        });
        if outcomes.iter().all(|&outcome| outcome == Choice::OPEN) {
            return None;
        }
        let mut next = self.next.lock().unwrap_or_else(PoisonError::into_inner);
        let stage = next.entry(outcomes).or_insert_with_key(|outcomes| {
            let outcomes = self.choices.iter().copied().zip(outcomes.iter().copied()).collect();
            Arc::new(Self::new(self.program.clone(), &outcomes, self.parameters))
        });
        Some(Arc::clone(stage))
    }
}

impl Compiled {
    pub fn new(mut program: Program) -> Self {
        program.resolve_ddx();
        let parameters = program.graph.parameters().max().map_or(0, |last| last + 1);
        Self(Arc::new(Stage::new(program, &Outcomes::default(), parameters)))
    }

    /// Fills the empty `placement` for a device with these parameters, and returns its equations.
    pub fn place(&self, parameters: &[f64], placement: &mut Placement) -> Result<Arc<dyn Kernel>, Complaint> {
        let (kernel, fault) = self.place_anyway(parameters, placement);
        fault.map_or(Ok(kernel), Err)
    }

    pub(crate) fn place_anyway(
        &self,
        parameters: &[f64],
        placement: &mut Placement,
    ) -> (Arc<dyn Kernel>, Option<Complaint>) {
        let (stage, parameters) = self.last_stage(parameters);
        let (setup, kernel) = stage.finished.get_or_init(|| {
            let (setup, kernel) = ProgramKernel::new(stage.program.clone());
            (setup, Arc::new(kernel))
        });
        (kernel.clone(), setup.place(&parameters, placement))
    }

    /// The stage that these parameters lead to, and the parameters with the results of the preludes on the way.
    fn last_stage<'a>(&self, parameters: &'a [f64]) -> (Arc<Stage>, Cow<'a, [f64]>) {
        let (mut stage, mut parameters) = (Arc::clone(&self.0), Cow::Borrowed(parameters));
        loop {
            if let Some(prelude) = &stage.prelude {
                prelude.run(parameters.to_mut());
            }
            match stage.next(&parameters) {
                Some(next) => stage = next,
                None => return (stage, parameters),
            }
        }
    }
}
