//! Quantities that a deck can print or measure.

use std::fmt;

use crate::{Formula, Span};

/// Names are lower case, with `.` between the levels of the hierarchy.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Signal {
    /// `v(a)` or `v(a,b)`.
    Voltage(String, Option<String>),
    /// The voltage across a two-terminal element, a factor of its `p(name)`.
    Across(String),
    /// `i(name)`: the current into an element's terminal number `terminal`, counted from 0.
    Current { element: String, terminal: u8 },
    /// `@element[name]`: a state or another output of a device.
    Quantity { element: String, name: String },
}

impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Voltage(node, None) => write!(f, "v({node})"),
            Self::Voltage(plus, Some(minus)) => write!(f, "v({plus},{minus})"),
            Self::Across(element) => write!(f, "p({element})"),
            Self::Current { element, terminal: 0 } => write!(f, "i({element})"),
            Self::Current { element, terminal } => write!(f, "i{}({element})", terminal + 1),
            Self::Quantity { element, name } => write!(f, "@{element}[{name}]"),
        }
    }
}

/// A signal, or an expression of signals.
#[derive(Clone, Debug, PartialEq)]
pub struct Trace {
    /// The column's name.
    pub label: String,
    /// `Op::Input` indexes `signals`; parameters are already numbers.
    pub formula: Formula,
    pub signals: Vec<Signal>,
    /// Absent for a trace from the command line.
    pub span: Option<Span>,
}

impl From<Signal> for Trace {
    fn from(signal: Signal) -> Self {
        let formula = Formula { ops: vec![crate::formula::Op::Input(0)] };
        Self { label: signal.to_string(), formula, signals: vec![signal], span: None }
    }
}

/// One entry of an output list.
#[derive(Clone, Debug, PartialEq)]
pub enum Output {
    Trace(Trace),
    /// A signal whose names hold `*` or `?`; it stands for every signal that matches.
    Pattern(Signal, Option<Span>),
    /// Every node voltage, source and inductor current, RRAM current and RRAM state.
    All,
}
