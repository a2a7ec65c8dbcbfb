//! Expressions with names, user functions and dialect differences resolved.

/// Index of an operation in its formula.
pub type OpId = u32;

/// Operations in evaluation order: each refers to earlier ones only.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Formula {
    pub ops: Vec<Op>,
}

/// Truth values are 1 and 0, and any value but 0 counts as true.
#[derive(Clone, Debug, PartialEq)]
pub enum Op {
    Const(f64),
    /// A number that differs between instances or runs.
    Param(u32),
    /// A circuit signal.
    Input(u32),
    /// Time, or the swept value in a DC sweep's outputs.
    Time,
    Unary(Unary, OpId),
    Binary(Binary, OpId, OpId),
    Select {
        condition: OpId,
        then: OpId,
        otherwise: OpId,
    },
    /// Straight lines through points with rising x, constant beyond the ends.
    Table {
        x: OpId,
        points: Vec<(OpId, OpId)>,
    },
    Ddt(OpId),
    Idt {
        rate: OpId,
        start: OpId,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Neg,
    Not,
    Abs,
    Sqrt,
    Exp,
    Ln,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Floor,
    Ceil,
    Trunc,
    /// To the nearest integer, ties to even.
    Nearest,
    /// −1, 0 or 1.
    Sign,
    /// A number in [0, 1) that depends on the integer part of the argument alone.
    Random,
    /// The parts of a phasor, in the outputs of an AC analysis.
    Real,
    Imaginary,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    /// The remainder, with the sign of the dividend.
    Rem,
    /// The real part of the power, so that a negative base is allowed.
    Pow,
    Atan2,
    Min,
    Max,
    Less,
    LessEqual,
    Equal,
    NotEqual,
    And,
    Or,
}

impl Unary {
    /// The functions that every dialect and Verilog-A spell and mean alike.
    pub const COMMON: [(&str, Self); 17] = [
        ("exp", Self::Exp),
        ("limexp", Self::Exp),
        ("ln", Self::Ln),
        ("sin", Self::Sin),
        ("cos", Self::Cos),
        ("tan", Self::Tan),
        ("asin", Self::Asin),
        ("acos", Self::Acos),
        ("atan", Self::Atan),
        ("sinh", Self::Sinh),
        ("cosh", Self::Cosh),
        ("tanh", Self::Tanh),
        ("asinh", Self::Asinh),
        ("acosh", Self::Acosh),
        ("atanh", Self::Atanh),
        ("floor", Self::Floor),
        ("ceil", Self::Ceil),
    ];

    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Neg => -x,
            Self::Real => x,
            Self::Imaginary => 0.0,
            Self::Not => f64::from(x == 0.0),
            Self::Abs => x.abs(),
            Self::Sqrt => x.sqrt(),
            Self::Exp => x.exp(),
            Self::Ln => x.ln(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Asinh => x.asinh(),
            Self::Acosh => x.acosh(),
            Self::Atanh => x.atanh(),
            Self::Floor => x.floor(),
            Self::Ceil => x.ceil(),
            Self::Trunc => x.trunc(),
            Self::Nearest => x.round_ties_even(),
            Self::Sign => f64::from(x > 0.0) - f64::from(x < 0.0),
            Self::Random => crate::draw::Stream::new(0, 0, "rand").uniform(x.floor() as i64 as u64),
        }
    }
}

impl Binary {
    /// Whether it gives only 0 and 1.
    pub fn is_logical(self) -> bool {
        matches!(self, Self::Less | Self::LessEqual | Self::Equal | Self::NotEqual | Self::And | Self::Or)
    }

    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Rem => a % b,
            Self::Pow if a < 0.0 && b.fract() != 0.0 => (-a).powf(b) * (std::f64::consts::PI * b).cos(),
            Self::Pow => a.powf(b),
            Self::Atan2 => a.atan2(b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Less => f64::from(a < b),
            Self::LessEqual => f64::from(a <= b),
            Self::Equal => f64::from(a == b),
            Self::NotEqual => f64::from(a != b),
            Self::And => f64::from(a != 0.0 && b != 0.0),
            Self::Or => f64::from(a != 0.0 || b != 0.0),
        }
    }
}

impl Formula {
    /// Appends an operation and returns its index.
    pub fn push(&mut self, op: Op) -> OpId {
        self.ops.push(op);
        (self.ops.len() - 1) as OpId
    }

    /// Puts the sum of the inputs `terms` in the place of input number `input`.
    pub(crate) fn substitute_sum(&mut self, input: u32, terms: impl Iterator<Item = u32>) {
        let mut new = Self::default();
        let zero = new.push(Op::Const(0.0));
        let sum = terms.fold(zero, |sum, term| {
            let term = new.push(Op::Input(term));
            new.push(Op::Binary(Binary::Add, sum, term))
        });
        let by = new.ops.len() as OpId;
        new.ops.extend(self.ops.drain(..).map(|op| match op {
            Op::Input(own) if own == input => Op::Binary(Binary::Add, sum, zero),
            Op::Const(_) | Op::Param(_) | Op::Input(_) | Op::Time => op,
            Op::Unary(function, x) => Op::Unary(function, x + by),
            Op::Binary(function, a, b) => Op::Binary(function, a + by, b + by),
            Op::Select { condition, then, otherwise } => {
                Op::Select { condition: condition + by, then: then + by, otherwise: otherwise + by }
            }
            Op::Table { x, points } => {
                Op::Table { x: x + by, points: points.iter().map(|(x, y)| (x + by, y + by)).collect() }
            }
            Op::Ddt(x) => Op::Ddt(x + by),
            Op::Idt { rate, start } => Op::Idt { rate: rate + by, start: start + by },
        }));
        *self = new;
    }

    /// The value of the last operation. `values` is scratch space, kept to avoid allocation.
    ///
    /// `Param`, `Ddt` and `Idt` belong to behavioural sources, and have no value here.
    pub fn evaluate(&self, time: f64, input: impl Fn(u32) -> f64, values: &mut Vec<f64>) -> f64 {
        values.clear();
        for op in &self.ops {
            let of = |id: &OpId| values[*id as usize];
            let value = match op {
                Op::Const(value) => *value,
                Op::Input(index) => input(*index),
                Op::Time => time,
                Op::Unary(function, x) => function.apply(of(x)),
                Op::Binary(function, a, b) => function.apply(of(a), of(b)),
                Op::Select { condition, then, otherwise } => of(if of(condition) != 0.0 { then } else { otherwise }),
                Op::Table { x, points } => interpolate(of(x), points.iter().map(|(x, y)| (of(x), of(y)))),
                Op::Param(_) | Op::Ddt(_) | Op::Idt { .. } => f64::NAN,
            };
            values.push(value);
        }
        values.last().copied().unwrap_or(f64::NAN)
    }
}

/// The value at `x` of straight lines through `points`, constant beyond the ends.
pub fn interpolate(x: f64, mut points: impl Iterator<Item = (f64, f64)>) -> f64 {
    let Some(mut before) = points.next() else { return f64::NAN };
    if x <= before.0 {
        return before.1;
    }
    for after in points {
        if x < after.0 {
            return before.1 + (after.1 - before.1) * (x - before.0) / (after.0 - before.0);
        }
        before = after;
    }
    before.1
}
