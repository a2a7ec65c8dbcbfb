//! What goes into a simulation besides the circuit, and what comes out.

use std::fmt;
use std::ops::ControlFlow;
use std::time::Duration;

use memspice_netlist::{Diagnostic, Span};

#[derive(Clone, Copy, Debug, Default)]
pub struct Settings<'a> {
    /// Threads of the current rayon pool that this one run may use; 0 counts as 1.
    pub threads: usize,
    /// States to start from, in place of those on the instance lines.
    pub load_states: &'a [DeviceState],
    /// Fill [`Outcome::states`].
    pub save_states: bool,
    /// Rising times at which a transient must have a row.
    pub sample_times: &'a [f64],
}

/// One state of one device.
#[derive(Clone, Debug, PartialEq)]
pub struct DeviceState {
    pub device: String,
    pub state: String,
    pub value: f64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Column {
    pub name: String,
    /// `s`, `V`, `A`, `m` and so on; empty if unknown.
    pub unit: &'static str,
}

/// How a row follows the one before it, which a measure needs to know to interpolate.
#[derive(Clone, Copy, Debug)]
pub struct Joint {
    /// The exact distance. It is infinite where no line joins the two.
    pub step: f64,
    /// Whether the row before was no corner.
    pub is_smooth: bool,
}

impl Column {
    /// The name of the complex signal whose real and imaginary parts these first two columns are, if they are.
    pub fn complex_name(columns: &[Self]) -> Option<&str> {
        let [real, imaginary, ..] = columns else { return None };
        let name = real.name.strip_prefix("real(")?;
        imaginary.name.strip_prefix("imag(").filter(|other| *other == name)?.strip_suffix(')')
    }
}

/// Receives the results as they are found.
pub trait Observer {
    /// The first column is the time or the swept source, except at an operating point.
    fn columns(&mut self, _columns: &[Column]) {}

    /// It comes before each row.
    fn joint(&mut self, _joint: Joint) {}

    /// Breaking ends the run with [`Error::Stopped`].
    fn row(&mut self, _values: &[f64]) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// The simulated time and its share of the whole. It is called often, also where no row is
    /// written. Breaking ends the run with [`Error::Stopped`].
    fn progress(&mut self, _time: f64, _share: f64) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// Asked between the tries for a point that is hard to solve. Breaking ends the run with [`Error::Stopped`].
    fn searching(&mut self) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    fn warning(&mut self, _warning: Diagnostic) {}

    /// Text that a model prints.
    fn message(&mut self, _text: &str) {}
}

/// Discards everything.
impl Observer for () {}

#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// In the order of the analysis's measures.
    pub measures: Vec<MeasureValue>,
    pub states: Vec<DeviceState>,
    pub stats: Stats,
}

#[derive(Clone, Debug, PartialEq)]
pub struct MeasureValue {
    pub name: String,
    /// One value, or one a period for a repeated measure; each may instead say why there is none.
    pub values: Vec<Result<f64, String>>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stats {
    /// Rows of the matrix.
    pub unknowns: usize,
    pub accepted_steps: u64,
    pub rejected_steps: u64,
    pub newton_iterations: u64,
    pub linear_iterations: u64,
    pub solver: String,
    pub setup_time: Duration,
    pub operating_point_time: Duration,
    pub stepping_time: Duration,
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// The deck is wrong.
    #[error(transparent)]
    Input(#[from] Diagnostic),
    /// The circuit could not be solved.
    #[error(transparent)]
    Failed(#[from] Failure),
    /// The observer asked to stop.
    #[error("the run was stopped")]
    Stopped,
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("{cause} {moment}: {place}")]
pub struct Failure {
    /// Such as "no convergence".
    pub cause: String,
    pub moment: Moment,
    pub place: Box<Place>,
    pub remedy: &'static str,
}

/// When a solve failed.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Moment {
    #[error("at t = {0:.9e} s")]
    Time(f64),
    /// Such as "the operating point" or "v1 = 0.5".
    #[error("at {0}")]
    Static(String),
}

/// Where a solve failed.
#[derive(Clone, Debug, Default)]
pub struct Place {
    /// Such as `v(out)` or `@n1[gap]`.
    pub quantity: String,
    /// The devices that meet at a node, as a list for the message.
    pub(crate) neighbours: Option<String>,
    /// The device at fault or the first of those, and its line.
    pub device: Option<String>,
    pub span: Option<Span>,
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.quantity)?;
        self.neighbours.iter().try_for_each(|neighbours| write!(formatter, ", at {neighbours}"))
    }
}
