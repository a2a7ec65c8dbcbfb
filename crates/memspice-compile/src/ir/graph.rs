//! Operations in evaluation order, each stored once.

use foldhash::HashMap;

use super::table::Table;
use super::{Binary, Unary};

/// The result of an operation. Truth values are 1 and 0, and any value but 0 counts as true.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(u32);

impl Value {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// What the engine says about the point being solved for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Clock {
    Time,
    /// The time since the last accepted point.
    Length,
    /// True until a point has been accepted in this analysis.
    First,
    /// True in `.op` and `.dc`.
    Dc,
    /// True in a transient after its point at time 0.
    Stepping,
    Reltol,
    Gain,
    Span,
    /// How far into the step a probe looks, from 0 to 1.
    Share,
    /// True where held guards keep the outcome of the last accepted point.
    Holding,
}

/// An array of a batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Space {
    Constants,
    Controls,
    Bases,
    Kept,
    Out,
    Slots,
    Trial,
    Scratch,
}

/// A function of `a - b` that moves in jumps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Stair {
    Negative,
    NotPositive,
    Floor,
    Nearest,
}

/// What a delay line is asked about a time; see [`memspice_devices::delay::DelayLine`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Query {
    Value,
    Slope,
    Rise,
    Fall,
    Jumps,
    NextCorner,
}

/// A delay line is written through this many retained variables in a row: the beginning, end, value, rise time and fall
/// time of its latest change, and then the oldest and the newest time that it covers.
pub(crate) const LINE_VARIABLES: usize = 7;

/// A pure function of the host.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Helper(pub fn(f64, f64, f64) -> f64);

impl PartialEq for Helper {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::fn_addr_eq(self.0, other.0)
    }
}

impl Eq for Helper {}

impl std::hash::Hash for Helper {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        (self.0 as usize).hash(state);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    /// The bits of a double.
    Const(u64),
    Param(u32),
    Clock(Clock),
    /// True in the set-up, and in the time loop at the first point only. It keeps a loop of `@(initial_step)` that
    /// needs more than parameters from running in every step.
    Once,
    /// A retained variable, as of the last accepted point.
    Retained(u32),
    Load(Space, u32),
    Unary(Unary),
    Binary(Binary),
    /// A sum, difference, product or power of 32-bit integers, which wraps around.
    Wrapped(Binary),
    Select,
    /// `exp(x) - 1`, for `x` of at least 0.
    ExpM1,
    /// The first argument, negated if the second has its sign bit set.
    FlipSign,
    /// Its argument, with no derivative.
    Detach,
    /// A stair whose jumps are events.
    Watch(Stair),
    Ddt,
    /// The first argument, which is the time derivative of the second. It tells `derive` what to differentiate.
    Rate,
    /// Of a rate and a start, with the index of its name.
    Idt(u32),
    /// The derivative by the unknown at a pin.
    Ddx(u16),
    /// Of a condition and three arguments; 0 where the condition is false.
    Call(Helper),
    /// The entry at an index.
    Entry(Table),
    /// A list, with one more index and its value. Only loops use these arrays; see `exec::arrays`.
    With,
    /// Of an array and an index.
    Get,
    /// Of a condition, an array, an index and a value: the array, changed where the condition holds.
    Put,
    /// Of a delay line's first variable, a time and a tolerance. It has no derivative.
    Recall(Query),
    Begin(u32),
    /// A loop's variable at the start of a pass.
    Carried(u32, u32),
    End(u32),
    /// A loop's variable after the last pass.
    Exit(u32, u32),
}

impl Op {
    pub fn arity(self) -> usize {
        match self {
            Self::Unary(_) | Self::ExpM1 | Self::Detach | Self::Ddt | Self::Ddx(_) | Self::Entry(_) => 1,
            Self::Binary(_) | Self::FlipSign | Self::Watch(_) | Self::Idt(_) | Self::Rate => 2,
            Self::Wrapped(_) | Self::Get => 2,
            Self::Select | Self::With | Self::Recall(_) => 3,
            Self::Call(_) | Self::Put => 4,
            _ => 0,
        }
    }

    /// Leaves have a value everywhere, wherever they stand in the order.
    pub fn is_leaf(self) -> bool {
        matches!(
            self,
            Self::Const(_) | Self::Param(_) | Self::Clock(_) | Self::Once | Self::Retained(_) | Self::Load(..)
        )
    }

    /// Whether the result is always 1 or 0.
    pub fn is_truth(self) -> bool {
        use Binary::{And, Equal, Less, LessEqual, NotEqual, Or};
        matches!(
            self,
            Self::Unary(Unary::Not)
                | Self::Clock(Clock::First | Clock::Dc | Clock::Stepping)
                | Self::Binary(Less | LessEqual | Equal | NotEqual | And | Or)
                | Self::Watch(Stair::Negative | Stair::NotPositive)
        )
    }

    /// Whether the result is constant between jumps.
    pub fn is_flat(self) -> bool {
        use Unary::{Ceil, Floor, Nearest, Random, Sign, Trunc};
        self.is_truth()
            || matches!(self, Self::Wrapped(_) | Self::Entry(_) | Self::Recall(_))
            || matches!(
                self,
                Self::Unary(Floor | Ceil | Trunc | Nearest | Sign | Random) | Self::Watch(_) | Self::Call(_)
            )
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Node {
    pub op: Op,
    /// Those past the arity are [`Value::ZERO`].
    pub args: [Value; 4],
}

impl Node {
    pub fn new(op: Op, given: &[Value]) -> Self {
        let mut args = [Value::ZERO; 4];
        args[..given.len()].copy_from_slice(given);
        Self { op, args }
    }

    pub fn operands(&self) -> &[Value] {
        &self.args[..self.op.arity()]
    }
}

/// The operations between `Begin` and `End` run at least once. If `condition` then holds, the
/// variables take their next values and they run again.
#[derive(Clone, Debug, Default)]
pub(crate) struct Loop {
    pub begin: Value,
    pub end: Value,
    pub condition: Value,
    pub carries: Vec<Carry>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Carry {
    pub current: Value,
    pub start: Value,
    pub next: Value,
}

#[derive(Clone, Debug)]
pub(crate) struct Graph {
    pub nodes: Vec<Node>,
    pub loops: Vec<Loop>,
    known: HashMap<Node, Value>,
}

impl Default for Graph {
    fn default() -> Self {
        let mut graph = Self { nodes: Vec::new(), loops: Vec::new(), known: HashMap::default() };
        graph.constant(0.0);
        graph.constant(1.0);
        graph
    }
}

impl std::ops::Index<Value> for Graph {
    type Output = Node;

    fn index(&self, value: Value) -> &Node {
        &self.nodes[value.index()]
    }
}

impl Graph {
    pub fn values(&self) -> impl DoubleEndedIterator<Item = Value> + use<> {
        (0..self.nodes.len() as u32).map(Value)
    }

    /// The indices of those that it reads.
    pub fn parameters(&self) -> impl Iterator<Item = usize> {
        self.nodes.iter().filter_map(|node| if let Op::Param(index) = node.op { Some(index as usize) } else { None })
    }

    /// If `value` asks a delay line, the indices of that line's retained variables.
    pub fn line_of(&self, value: Value) -> Option<std::ops::Range<usize>> {
        match (self[value].op, self[self[value].args[0]].op) {
            (Op::Recall(_), Op::Retained(first)) => Some(first as usize..first as usize + LINE_VARIABLES),
            _ => None,
        }
    }

    /// The value of an operation: a simpler one, an earlier one, or else a new one.
    pub fn push(&mut self, op: Op, args: &[Value]) -> Value {
        let mut node = Node::new(op, args);
        if matches!(op, Op::Binary(Binary::Add | Binary::Mul | Binary::And | Binary::Or)) {
            node.args[..2].sort_unstable();
        }
        if let Some(simpler) = self.simplify(node) {
            return simpler;
        }
        *self.known.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            Value(self.nodes.len() as u32 - 1)
        })
    }

    pub fn constant(&mut self, number: f64) -> Value {
        // Adding 0 turns -0 into 0.
        self.push(Op::Const((number + 0.0).to_bits()), &[])
    }

    pub fn as_constant(&self, value: Value) -> Option<f64> {
        match self[value].op {
            Op::Const(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn clock(&mut self, clock: Clock) -> Value {
        self.push(Op::Clock(clock), &[])
    }

    pub fn load(&mut self, space: Space, column: usize) -> Value {
        self.push(Op::Load(space, column as u32), &[])
    }

    pub fn unary(&mut self, function: Unary, x: Value) -> Value {
        self.push(Op::Unary(function), &[x])
    }

    pub fn binary(&mut self, function: Binary, a: Value, b: Value) -> Value {
        self.push(Op::Binary(function), &[a, b])
    }

    /// `function(a, number)`.
    pub fn with(&mut self, function: Binary, a: Value, number: f64) -> Value {
        let b = self.constant(number);
        self.binary(function, a, b)
    }

    pub fn add(&mut self, a: Value, b: Value) -> Value {
        self.binary(Binary::Add, a, b)
    }

    pub fn sub(&mut self, a: Value, b: Value) -> Value {
        self.binary(Binary::Sub, a, b)
    }

    pub fn mul(&mut self, a: Value, b: Value) -> Value {
        self.binary(Binary::Mul, a, b)
    }

    pub fn div(&mut self, a: Value, b: Value) -> Value {
        self.binary(Binary::Div, a, b)
    }

    pub fn select(&mut self, condition: Value, then: Value, otherwise: Value) -> Value {
        self.push(Op::Select, &[condition, then, otherwise])
    }

    pub fn begin_loop(&mut self) -> u32 {
        let id = self.loops.len() as u32;
        let begin = self.push(Op::Begin(id), &[]);
        self.loops.push(Loop { begin, ..Loop::default() });
        id
    }

    /// Adds a variable to an open loop. `start` is a leaf, or stands before the loop.
    pub fn carry(&mut self, id: u32, start: Value) -> Value {
        let current = self.push(Op::Carried(id, self.loops[id as usize].carries.len() as u32), &[]);
        self.loops[id as usize].carries.push(Carry { current, start, next: current });
        current
    }

    /// Sets the next value of what [`Graph::carry`] returned.
    pub fn set_next(&mut self, current: Value, next: Value) {
        if let Op::Carried(id, k) = self[current].op {
            self.loops[id as usize].carries[k as usize].next = next;
        }
    }

    pub fn end_loop(&mut self, id: u32, condition: Value) {
        let end = self.push(Op::End(id), &[]);
        let closed = &mut self.loops[id as usize];
        (closed.end, closed.condition) = (end, condition);
    }

    /// The final value of what [`Graph::carry`] returned, once its loop has ended.
    pub fn exit(&mut self, current: Value) -> Value {
        let Op::Carried(id, k) = self[current].op else { return current };
        let closed = &self.loops[id as usize];
        let carry = closed.carries[k as usize];
        if carry.next == current || closed.condition == Value::ZERO {
            return carry.start;
        }
        self.push(Op::Exit(id, k), &[])
    }
}
