//! The contract between the engine and a batch of like devices.
//!
//! A device reads *controls*, which are differences between the unknowns at its pins, and gives
//! *flows*, which leave the equation of one pin and enter that of another. A current between two
//! nodes is a flow, and so is the residual of a branch equation. It gives its *charges* apart from
//! its flows, and the engine adds their time derivatives. The engine owns every array, and does all
//! gathering, stamping, integrating, committing and rolling back.
//!
//! Each Newton iteration calls [`Kernel::load`], solves the circuit, then calls
//! [`Kernel::advance`]. After convergence [`Kernel::settle`] runs once. The step may still be
//! rejected after that.

use crate::delay::DelayLine;

/// Devices are laid out in chunks of this many.
pub const LANES: usize = 4;

/// One quantity of the devices of one chunk.
pub type Pack = [f64; LANES];

/// Pin 0 is ground. Terminals count from 1; the shape's internals follow them.
pub type Pin = u16;
pub const GROUND: Pin = 0;

/// What every device of a batch has in common.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Shape {
    pub terminals: usize,
    pub internals: Vec<Internal>,
    /// Each is the unknown at the first pin minus that at the second.
    pub controls: Vec<[Pin; 2]>,
    /// How many of the last controls are time derivatives of such differences. No entry refers to them.
    pub rate_controls: usize,
    pub flows: Vec<Flow>,
    /// The derivatives of flows by controls, with all time derivatives held fixed. It must also have a
    /// place, if only for a 0, for each of `capacitances` and `rate_jacobian`.
    pub jacobian: Vec<Entry>,
    /// For each charge, the flow to which the engine adds its time derivative.
    pub charges: Vec<usize>,
    /// The derivatives of charges by controls, each named by its charge's flow. They also carry a charge
    /// across the last Newton update, so a device need not evaluate its charges again at the solution.
    pub capacitances: Vec<Entry>,
    /// The derivatives of flows by the controls' time derivatives, for what has no charge to give:
    /// Meyer's capacitances, or a `ddt` anywhere in a user's expression.
    pub rate_jacobian: Vec<Entry>,
    pub slots: Vec<Slot>,
    /// By slot, or empty: the two pins whose voltage a charge follows, and between which it flows. It may be a user's state.
    pub capacitors: Vec<Option<[Pin; 2]>>,
    /// Columns of [`Batch::constants`].
    pub constants: usize,
    /// Columns of [`Batch::kept`] and [`Batch::trial`].
    pub retained: usize,
    /// The retained columns that saved states carry, with their names.
    pub saved: Vec<(String, usize)>,
    /// The retained columns that a model reads before it assigns them. A static point is solved again until they settle.
    pub lagged: Vec<usize>,
    /// One of those is a latch: a plain `if` sets it to a constant, and otherwise it holds its value.
    pub latches: bool,
    /// Columns of [`Batch::scratch`].
    pub scratch: usize,
    /// What `@device[name]` can read, through [`Kernel::output`].
    pub outputs: Vec<OutputName>,
    /// The equations name time, so the step must not outgrow the deck's print step.
    pub reads_time: bool,
    /// It is a diode, and so may only be there to clamp a user's state.
    pub rectifies: bool,
    /// It can amplify between pins that all carry current, as a bipolar transistor does.
    pub may_latch: bool,
}

impl Shape {
    /// Columns of [`Batch::out`].
    pub fn results(&self) -> usize {
        self.first_charge() + self.charges.len() + self.capacitances.len() + self.rate_jacobian.len()
    }

    /// Whether a pin is an internal branch current.
    pub fn is_branch(&self, pin: Pin) -> bool {
        let internal = usize::from(pin).checked_sub(self.terminals + 1);
        internal.is_some_and(|k| self.internals[k].nature == Nature::Current)
    }

    /// The column of [`Batch::out`] that follows the flows and their Jacobian.
    pub fn first_charge(&self) -> usize {
        self.flows.len() + self.jacobian.len()
    }

    /// The capacitances and then the rate Jacobian, each with its column of [`Batch::out`].
    pub fn dynamic_entries(&self) -> impl Iterator<Item = (usize, Entry)> {
        (self.first_charge() + self.charges.len()..).zip(self.capacitances.iter().chain(&self.rate_jacobian).copied())
    }

    /// The flow that a column of [`Batch::out`] belongs to.
    pub fn flow_at(&self, column: usize) -> usize {
        let dynamic = self.dynamic_entries().map(|(_, entry)| entry.flow);
        let entries = self.jacobian.iter().map(|entry| entry.flow).chain(self.charges.iter().copied()).chain(dynamic);
        (0..self.flows.len()).chain(entries).nth(column).unwrap_or_default()
    }
}

/// An unknown of the circuit's matrix that belongs to one device.
#[derive(Clone, Debug, PartialEq)]
pub struct Internal {
    /// Read as `v(device.name)`.
    pub name: String,
    pub nature: Nature,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Nature {
    /// A node, whose equation sums the flows that leave it.
    Potential,
    /// A branch current, whose equation the device gives as a flow from this pin to ground.
    Current,
    /// No unknown but a given input: a unit Gaussian, drawn anew at each tick of the clock in
    /// [`crate::model::Placement::noise_clock`].
    Noise,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flow {
    pub from: Pin,
    pub to: Pin,
    /// Whether it is a DC path between its pins, as a resistor is and a current source is not.
    pub conducts: bool,
}

/// The place of a partial derivative.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    pub flow: usize,
    pub control: usize,
}

/// A quantity whose history the engine keeps, to predict it, differentiate it and control its error.
#[derive(Clone, Debug, PartialEq)]
pub struct Slot {
    pub name: String,
    pub role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The integral of a rate. The operating point holds it, and saved states carry it.
    State,
    /// The argument of a `ddt`, whose result the device uses by itself.
    Differentiated,
    /// An algebraic unknown inside the device: predicted, but not under error control.
    Inner,
    /// A function that [`Kernel::settle`] writes. Where it turns positive or ceases to be, the step ends just past that.
    Event,
    /// The same, but the device locates the crossing by itself. The engine only keeps a step from passing over two.
    Guard,
}

#[derive(Clone, Debug, PartialEq)]
pub struct OutputName {
    pub name: String,
    pub unit: &'static str,
    /// Written when the deck lists no outputs.
    pub listed: bool,
}

/// The point being solved for.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Step {
    pub time: f64,
    /// The time since the last accepted point; exact even where `time` cannot resolve it.
    pub length: f64,
    /// A slot's derivative is `gain * (value - base)`. It is 0 at an operating point.
    pub gain: f64,
    /// A slot with a given rate is `base + span * rate`. It is 1/`gain`, and 0 at an operating point.
    pub span: f64,
    pub reltol: f64,
    /// Newton iterations since the last accepted point or failed attempt.
    pub iteration: u32,
    pub phase: Phase,
    /// No point has been accepted yet in this analysis.
    pub first: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Phase {
    /// `.op` and `.dc`.
    Dc,
    /// The point at time 0 of a transient. Under `uic` it is a step of negligible length.
    Start,
    Transient,
}

/// The arrays of a batch. Column `c` of chunk `k` is at `k * columns + c`.
///
/// Lanes past `devices` repeat the last device; their results are ignored.
pub struct Batch<'a> {
    pub devices: usize,
    /// Chunk `k` has its constants from `constants[constants_at[k]]` on, so that equal chunks share them.
    pub constants: &'a [Pack],
    pub constants_at: &'a [u32],
    pub controls: &'a [Pack],
    /// The flows, their Jacobian, the charges, their capacitances, and the rate Jacobian.
    pub out: &'a mut [Pack],
    /// The slots' values: predicted before the first iteration, and the device's own after that.
    pub slots: &'a mut [Pack],
    pub bases: &'a [Pack],
    /// Retained values as of the last accepted point.
    pub kept: &'a [Pack],
    /// Becomes `kept` if the step is accepted. It equals `kept` before the first iteration.
    pub trial: &'a mut [Pack],
    /// Never reset, committed or rolled back; zero at first.
    pub scratch: &'a mut [Pack],
    /// The same holds for these, which are empty at first.
    pub lines: &'a mut Vec<DelayLine>,
}

impl Batch<'_> {
    #[inline]
    pub fn chunks(&self) -> usize {
        self.constants_at.len()
    }
}

/// What a batch has to say about a converged step.
#[derive(Clone, Debug, PartialEq)]
pub struct Review {
    /// An event lies inside the step, too far from its end: try again with this share of the length.
    /// The engine ignores it once the step is as short as an event needs to be located.
    pub retry: Option<f64>,
    /// The error of a model's own first-order integration, over its tolerance.
    pub error: f64,
    /// The device, counted within the batch, behind `retry` or `error`.
    pub culprit: usize,
    /// The longest step to take next, as `$bound_step` asks.
    pub max_step: f64,
    /// A time that the next steps must land on, such as a timer's.
    pub next_event: f64,
    /// What happens at the end of this step, if it is accepted. At an operating point, any
    /// break makes the engine accept `trial` and solve again.
    pub ends_in: Break,
    /// A corner lies inside the step, where a formula of second order would overshoot.
    pub spans_corner: bool,
    /// Text to show if the step is accepted.
    pub messages: Vec<String>,
    /// The analysis ends normally at this point, if it is accepted.
    pub finishes: bool,
    /// Ends the run: a device of the batch, and what is wrong with it.
    pub fault: Option<(usize, String)>,
}

impl Default for Review {
    #[inline]
    fn default() -> Self {
        Self {
            retry: None,
            error: 0.0,
            culprit: 0,
            max_step: f64::INFINITY,
            next_event: f64::INFINITY,
            ends_in: Break::None,
            spans_corner: false,
            messages: Vec::new(),
            finishes: false,
            fault: None,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Break {
    #[default]
    None,
    /// Slopes change.
    Corner,
    /// Values change.
    Jump,
}

/// A part of one Jacobian entry that small signals reach only after a delay.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DelayedPart {
    /// Index of [`Shape::jacobian`].
    pub entry: usize,
    pub value: f64,
    pub seconds: f64,
}

/// The equations of one kind of device. It holds nothing that changes during a run.
pub trait Kernel: Send + Sync {
    fn shape(&self) -> &Shape;

    /// Writes `out`, and the slots that follow from the controls.
    ///
    /// Returns whether the results are provisional, because a control was limited or a mode
    /// changed, so that Newton must go on.
    fn load(&self, step: &Step, batch: &mut Batch<'_>) -> bool;

    /// Follows the controls' Newton update with the unknowns that were eliminated inside the
    /// device. Returns their largest change over its tolerance; at most 1 counts as converged.
    fn advance(&self, _step: &Step, _batch: &mut Batch<'_>) -> f64 {
        0.0
    }

    /// Brings `slots` and `trial` to the converged controls, and adds its findings to `review`.
    /// It leaves `out` as the last [`Kernel::load`] wrote it.
    fn settle(&self, _step: &Step, _batch: &mut Batch<'_>, _review: &mut Review) {}

    /// Whether [`Kernel::advance`] and [`Kernel::settle`] do anything; the engine skips those that do not.
    fn advances_and_settles(&self) -> [bool; 2] {
        [true; 2]
    }

    /// The Newton update of a control, in `reltol` of itself, that leaves a negligible error.
    /// A law that bends gently allows more. `bare`: a pin is at a node that no capacitor touches.
    fn slack(&self, _bare: bool) -> f64 {
        0.5
    }

    /// For an AC analysis, after [`Kernel::load`] at the operating point.
    fn delayed_parts(&self, _step: &Step, _batch: &mut Batch<'_>, _device: usize) -> Vec<DelayedPart> {
        Vec::new()
    }

    /// The slot that an output shows unchanged, which the engine then reads by itself.
    fn slot_behind(&self, _output: usize) -> Option<usize> {
        None
    }

    /// The value of `shape().outputs[output]` after [`Kernel::settle`].
    fn output(&self, step: &Step, batch: &Batch<'_>, device: usize, output: usize) -> f64;
}
