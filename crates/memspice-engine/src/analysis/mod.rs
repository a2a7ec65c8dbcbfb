//! Points without time: the operating point, DC sweeps, and the first point of a transient.

pub(crate) mod ac;
pub(crate) mod continuation;
pub(crate) mod dc;
mod holds;
mod start;

use memspice_netlist::Circuit;

pub(crate) use start::static_step;

use crate::blame::Trouble;
use crate::plan::Plan;
use crate::system::System;
use crate::system::stability::Lag;
use crate::{Error, Library, Moment, Observer, Settings, states};

/// A circuit that is ready to be solved.
pub(crate) struct Prepared {
    pub plan: Plan,
    pub system: System,
    pub loaded: states::Loaded,
    /// They are listed when first needed.
    lags: Option<Vec<Lag>>,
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
        Ok(Self { plan, system, loaded, lags: None })
    }

    pub fn explain(&self, circuit: &Circuit, halt: Halt, moment: Moment) -> Error {
        match halt {
            Halt::Trouble(trouble) => trouble.into_failure(circuit, &self.plan, moment).into(),
            Halt::Error(error) => error,
        }
    }
}

/// Why an analysis cannot go on.
pub(crate) enum Halt {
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
