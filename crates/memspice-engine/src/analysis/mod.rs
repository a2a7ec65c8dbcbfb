//! The analyses, each of which steps a system and hands its points to the recorder.

mod continuation;
pub(crate) mod dc;
mod start;
mod stepping;
pub(crate) mod transient;

use memspice_netlist::Circuit;

use crate::blame::Trouble;
use crate::plan::Plan;
use crate::system::System;
use crate::{Error, Library, Observer, Settings, states};

/// A circuit that is ready to be solved.
pub(crate) struct Prepared {
    pub plan: Plan,
    pub system: System,
    pub loaded: states::Loaded,
}

impl Prepared {
    pub fn new(
        circuit: &Circuit,
        library: &Library,
        stop_time: f64,
        settings: &Settings<'_>,
        spare: Option<memspice_linalg::Solver>,
        observer: &mut dyn Observer,
    ) -> Result<Self, Error> {
        let mut plan = Plan::new(circuit, library, stop_time, observer)?;
        let mut system = System::new(&mut plan, &circuit.options, settings.threads, spare);
        let loaded = states::load(circuit, &plan, &mut system, settings.load_states, observer)?;
        Ok(Self { plan, system, loaded })
    }

    fn explain(&self, circuit: &Circuit, halt: Halt, moment: String) -> Error {
        match halt {
            Halt::Trouble(trouble) => trouble.into_failure(circuit, &self.plan, moment).into(),
            Halt::Error(error) => error,
        }
    }
}

/// Why an analysis cannot go on.
enum Halt {
    /// The solver's, which still needs its names.
    Trouble(Trouble),
    Error(Error),
}

impl From<Trouble> for Halt {
    fn from(trouble: Trouble) -> Self {
        Self::Trouble(trouble)
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}
