//! A device's equations, as a front end leaves them.

use std::sync::Arc;

use memspice_devices::kernel::{Internal, OutputName, Pin};

use super::graph::{Graph, Value};
use crate::passes::traits::Marks;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// Shown, and the run goes on.
    Note,
    /// Ends the run.
    Fault,
    /// A fault if parameters alone decide it, since nothing can be simulated then. Otherwise it says nothing.
    Refusal,
}

pub(crate) type Wording = Arc<dyn Fn(&[f64]) -> String + Send + Sync>;

#[derive(Clone)]
pub(crate) struct Message {
    pub severity: Severity,
    pub condition: Value,
    pub arguments: Vec<Value>,
    pub wording: Wording,
}

#[derive(Clone, Debug)]
pub(crate) struct Retained {
    /// Saved states carry those that have one.
    pub name: Option<String>,
    /// A static point is solved again until it has settled.
    pub is_lagged: bool,
    pub start: Value,
    pub next: Value,
}

impl Retained {
    /// Whether it always keeps its start. `kept` is its value at the last accepted point.
    pub fn stays(&self, kept: Value) -> bool {
        self.next == kept || (self.next == self.start && self.name.is_none())
    }
}

/// What a device asks of the step control; see [`memspice_devices::kernel::Review`].
#[derive(Clone, Copy, Debug)]
pub(crate) enum Request {
    MaxStep,
    NextEvent,
    Error,
    Retry,
    Break,
    Finish,
}

impl Request {
    pub const ALL: [Self; 6] = [Self::MaxStep, Self::NextEvent, Self::Error, Self::Retry, Self::Break, Self::Finish];

    /// The value that asks for nothing.
    pub fn neutral(self) -> f64 {
        match self {
            Self::MaxStep | Self::NextEvent | Self::Retry => f64::INFINITY,
            Self::Error | Self::Break | Self::Finish => 0.0,
        }
    }
}

/// What [`super::Builder::finish`] returns.
#[derive(Clone, Default)]
pub struct Program {
    pub(crate) graph: Graph,
    pub(crate) terminals: usize,
    pub(crate) internals: Vec<Internal>,
    pub(crate) controls: Vec<[Pin; 2]>,
    pub(crate) flows: Vec<([Pin; 2], Value)>,
    pub(crate) retained: Vec<Retained>,
    /// The functions whose changes of sign are events.
    pub(crate) events: Vec<Value>,
    pub(crate) state_names: Vec<String>,
    pub(crate) outputs: Vec<(OutputName, Value)>,
    pub(crate) messages: Vec<Message>,
    pub(crate) collapses: Vec<([Pin; 2], Value)>,
    /// Pairs of unknowns, of which the first follows the second, each with the output that delays small signals between them.
    pub(crate) delays: Vec<([Pin; 2], usize)>,
    /// By [`Request`].
    pub(crate) requests: [Value; Request::ALL.len()],
}

impl Message {
    /// Whether parameters alone decide if it is due and what it says.
    pub fn is_fixed(&self, varying: &Marks) -> bool {
        !varying[self.condition] && !varying.any(&self.arguments)
    }
}
