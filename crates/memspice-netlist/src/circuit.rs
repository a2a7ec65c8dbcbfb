//! The flat circuit: subcircuits expanded, parameters evaluated, dialect forgotten.

use std::sync::Arc;

use crate::draw::Stream;
use crate::formula::OpId;
use crate::names::Names;
use crate::{Formula, Span};

/// Index of `Circuit::nodes`.
pub type Node = u32;
pub const GROUND: Node = 0;

/// A range of one of the circuit's pools, which keep a million-cell array compact.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Run {
    pub start: u32,
    pub len: u32,
}

impl Run {
    pub fn of<T>(self, pool: &[T]) -> &[T] {
        &pool[self.start as usize..][..self.len as usize]
    }
}

/// All names are lower case, with `.` between the levels of the hierarchy.
#[derive(Clone, Debug, Default)]
pub struct Circuit {
    /// Node 0 is ground, named `0`.
    pub nodes: Names,
    pub element_names: Names,
    pub elements: Vec<Element>,
    pub sources: Vec<Source>,
    /// The sources that have an AC value, by element index, with its real and imaginary parts.
    pub ac_sources: Vec<(u32, [f64; 2])>,
    pub models: Vec<ModelCard>,
    pub behaviours: Vec<Arc<Behaviour>>,
    pub behaviour_uses: Vec<BehaviourUse>,
    /// Pool of the nodes of `Kind::Device` elements.
    pub terminals: Vec<Node>,
    /// Pool of their parameters, each named by an index of `setting_names`.
    pub settings: Vec<(u32, f64)>,
    pub setting_names: Vec<String>,
    /// The card parameters that were drawn at random, as (model, parameter) indices in rising order.
    pub drawn_parameters: Vec<(u32, u32)>,
    /// Likewise, indices of `settings`.
    pub drawn_settings: Vec<u32>,
    /// `.ic`: held during a transient's operating point, and the start under `uic`.
    pub initial: Vec<NodeValue>,
    /// `.nodeset`: a first guess.
    pub guesses: Vec<NodeValue>,
    /// `IC=` of capacitors and inductors, by element index. They count under `uic`.
    pub element_initial: Vec<(u32, f64)>,
    /// Whether they also hold during a transient's operating point, as in Xyce.
    pub element_initial_holds: bool,
    pub options: Options,
    /// The keys of this run's random streams.
    pub seed: u64,
    pub run: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NodeValue {
    pub node: Node,
    pub value: f64,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Element {
    pub kind: Kind,
    pub span: Span,
}

/// Currents flow from `nodes[0]` through the element to `nodes[1]`.
/// A multiplier `m` is already part of the value, except where a field names it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// May be 0 or negative.
    Resistor {
        nodes: [Node; 2],
        ohms: f64,
    },
    Capacitor {
        nodes: [Node; 2],
        farads: f64,
    },
    Inductor {
        nodes: [Node; 2],
        henries: f64,
    },
    /// Between two inductors, by element index.
    Coupling {
        inductors: [u32; 2],
        factor: f64,
    },
    /// `source` indexes `Circuit::sources`.
    VoltageSource {
        nodes: [Node; 2],
        source: u32,
    },
    CurrentSource {
        nodes: [Node; 2],
        source: u32,
    },
    /// Linear E, F, G and H.
    Controlled {
        nodes: [Node; 2],
        drives: Drives,
        input: Input,
        gain: f64,
    },
    /// Source number `index` of `Circuit::behaviour_uses[usage]`.
    Behavioural {
        nodes: [Node; 2],
        usage: u32,
        index: u32,
    },
    /// Anything with a model: D, M, Q, N, S, W, and X lines that name a Verilog-A module.
    /// `sensed` is the element whose current controls a W switch.
    Device {
        model: u32,
        terminals: Run,
        settings: Run,
        sensed: Option<u32>,
        multiplier: f64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Drives {
    Voltage,
    Current,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    Voltage([Node; 2]),
    /// The current through any two-terminal element, by index.
    Current(u32),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Source {
    /// The value for `.op` and `.dc`, if it differs from the wave at time 0.
    pub dc: Option<f64>,
    pub wave: Wave,
    /// Compliance as magnitudes: the most that the source delivers in the positive and in the
    /// negative direction. Amperes on a voltage source, volts on a current source.
    pub limits: [Option<Wave>; 2],
}

/// Every default, and every dialect's reading of a zero edge, is already applied.
#[derive(Clone, Debug, PartialEq)]
pub enum Wave {
    Constant(f64),
    /// An edge of 0 is a true step. `width`, `period` and `cycles` may be infinite.
    Pulse {
        low: f64,
        high: f64,
        delay: f64,
        rise: f64,
        fall: f64,
        width: f64,
        period: f64,
        cycles: f64,
    },
    /// `phase` is in radians. After `cycles` periods it holds its value.
    Sine {
        offset: f64,
        amplitude: f64,
        frequency: f64,
        delay: f64,
        damping: f64,
        phase: f64,
        cycles: f64,
    },
    Exponential {
        low: f64,
        high: f64,
        rise_delay: f64,
        rise_tau: f64,
        fall_delay: f64,
        fall_tau: f64,
    },
    /// Phases are in radians.
    Fm {
        offset: f64,
        amplitude: f64,
        carrier: f64,
        index: f64,
        signal: f64,
        carrier_phase: f64,
        signal_phase: f64,
    },
    /// At least one point. Times never fall, and a repeated time is a step.
    /// After the last point the wave goes on for ever from point number `repeat_from`.
    Pwl {
        points: Arc<[(f64, f64)]>,
        repeat_from: Option<usize>,
    },
    Random(Box<RandomWave>),
}

/// ngspice's `trnoise` and `trrandom`: `offset` plus `gain` times a random process.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RandomWave {
    pub offset: f64,
    pub gain: f64,
    /// The time between two draws; infinite for telegraph noise alone.
    pub tick: f64,
    pub process: Process,
    pub stream: Stream,
}

impl RandomWave {
    /// About how many draws and flips there are before `stop`.
    pub fn changes_until(&self, stop: f64) -> f64 {
        match self.process {
            _ if self.gain == 0.0 => 0.0,
            Process::Noise { telegraph: 0.0, .. } => stop / self.tick,
            Process::Noise { dwell: [low, high], .. } => stop / self.tick + 2.0 * stop / (low + high),
            Process::Steps { delay, .. } => (stop - delay).max(0.0) / self.tick,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Process {
    /// Straight lines through Gaussian samples, white and with a spectrum of 1/f^`exponent`, plus a telegraph signal.
    Noise {
        white: f64,
        flicker: f64,
        exponent: f64,
        /// The height of the telegraph signal, and its mean times at 0 and at that height.
        telegraph: f64,
        dwell: [f64; 2],
    },
    /// Each draw is held for a tick. The value is 0 up to `delay`.
    Steps { distribution: Distribution, delay: f64 },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Distribution {
    /// Between −1 and 1.
    Uniform,
    Normal,
    /// With a mean of 1.
    Exponential,
    Poisson {
        mean: f64,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct ModelCard {
    pub name: String,
    /// The type as written: `nmos`, `d`, `sw`, `stanford`, a Verilog-A module.
    pub kind: String,
    /// In the order written.
    pub parameters: Vec<Parameter>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub name: String,
    pub value: Value,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Number(f64),
    /// A name that is no parameter of the deck, as in `window=biolek`, or a string.
    Word(String),
    /// The rows of a file of two columns.
    Table(Arc<[(f64, f64)]>),
}

/// The behavioural sources of one subcircuit body, or one such source of the top level.
///
/// Numbers that can differ between instances or runs are `Op::Param`, so equal behaviours
/// share their machine code.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Behaviour {
    pub formula: Formula,
    pub sources: Vec<BehaviouralSource>,
    /// What each `Op::Input` reads.
    pub inputs: Vec<LocalInput>,
    /// The number of local nodes, ground (local node 0) included.
    pub nodes: u32,
    pub params: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BehaviouralSource {
    /// Local nodes.
    pub nodes: [u32; 2],
    pub drives: Drives,
    pub value: OpId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LocalInput {
    /// Between local nodes.
    Voltage([u32; 2]),
    /// The current through `BehaviourUse::sensed[k]`.
    Current(u32),
}

#[derive(Clone, Debug, PartialEq)]
pub struct BehaviourUse {
    /// Index of `Circuit::behaviours`.
    pub behaviour: u32,
    /// The circuit node of each local node; the first is ground.
    pub nodes: Vec<Node>,
    /// Elements, by index.
    pub sensed: Vec<u32>,
    pub params: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Trapezoidal,
    Gear,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SolverChoice {
    Auto,
    Direct,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Options {
    pub reltol: f64,
    /// Amperes.
    pub abstol: f64,
    /// Volts.
    pub vntol: f64,
    /// Siemens across each junction.
    pub gmin: f64,
    pub method: Method,
    pub solver: SolverChoice,
    /// Degrees Celsius, as is `tnom`.
    pub temp: f64,
    pub tnom: f64,
    /// `delmax`, `maxstep` and their like.
    pub max_step: Option<f64>,
    /// The unit of drawn sizes, in metres. Only a diode's have yet to be multiplied by it, since its level decides.
    pub scale: f64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            reltol: 1e-3,
            abstol: 1e-12,
            vntol: 1e-6,
            gmin: 1e-12,
            method: Method::Trapezoidal,
            solver: SolverChoice::Auto,
            temp: 27.0,
            tnom: 27.0,
            max_step: None,
            scale: 1.0,
        }
    }
}

impl Circuit {
    /// The nodes through which an element's currents flow.
    #[inline]
    pub fn terminals_of(&self, element: u32) -> &[Node] {
        match &self.elements[element as usize].kind {
            Kind::Resistor { nodes, .. }
            | Kind::Capacitor { nodes, .. }
            | Kind::Inductor { nodes, .. }
            | Kind::VoltageSource { nodes, .. }
            | Kind::CurrentSource { nodes, .. }
            | Kind::Controlled { nodes, .. }
            | Kind::Behavioural { nodes, .. } => nodes,
            Kind::Device { terminals, .. } => terminals.of(&self.terminals),
            Kind::Coupling { .. } => &[],
        }
    }
}
