//! The part of the syntax tree that holds elements.

use std::sync::Arc;

use super::tree::{BranchId, ExprId, Local, Symbol, Value};
use crate::Span;
use crate::circuit::{Drives, Run};

/// An element's line. A large array has millions, so the common kinds are kept small.
#[derive(Clone, Copy, Debug)]
pub struct ElementLine {
    pub span: Span,
    pub name_length: u16,
    pub branch: BranchId,
    pub form: Form,
}

#[derive(Clone, Copy, Debug)]
pub enum Form {
    /// R, C or L with a number and nothing else.
    Plain { passive: Passive, nodes: [Local; 2], value: f64 },
    /// A line that names a model or a subcircuit.
    Instance { letter: u8, target: Symbol, terminals: Run, arguments: Run },
    /// Index of `Tree::elements`.
    Other(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passive {
    Resistor,
    Capacitor,
    Inductor,
}

#[derive(Clone, Debug)]
pub struct Element {
    pub nodes: [Local; 2],
    pub kind: ElementKind,
    pub arguments: Run,
}

#[derive(Clone, Debug)]
pub enum ElementKind {
    /// If `stored`, the value is a charge or a flux. `words` are the values without a key, one of which may be a model.
    Passive {
        passive: Passive,
        value: Option<Value>,
        stored: bool,
        words: [Option<Value>; 2],
    },
    Source {
        drives: Drives,
        source: Box<Source>,
    },
    Linear {
        drives: Drives,
        control: Control,
        gain: Value,
    },
    Behavioural {
        drives: Drives,
        value: ExprId,
    },
    Coupling {
        inductors: Vec<Symbol>,
        factor: Value,
    },
    CurrentSwitch {
        sensed: Symbol,
        model: Symbol,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum Control {
    Voltage([Local; 2]),
    Current(Symbol),
}

#[derive(Clone, Debug, Default)]
pub struct Source {
    pub dc: Option<Value>,
    pub wave: Option<Wave>,
    pub limits: [Option<Wave>; 2],
    /// What follows `ac`: the magnitude and the phase, as far as they are given.
    pub ac: Option<Vec<Value>>,
}

impl Source {
    /// The keys that give `limits`.
    pub fn limit_keys(drives: Drives) -> [&'static str; 2] {
        if drives == Drives::Voltage { ["icomp", "icompn"] } else { ["vcomp", "vcompn"] }
    }
}

#[derive(Clone, Debug)]
pub enum Wave {
    Shape(Shape, Vec<Value>),
    Pwl(Pwl),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Constant,
    Pulse,
    Sine,
    Exponential,
    Fm,
    Noise,
    Random,
}

#[derive(Clone, Debug, Default)]
pub struct Pwl {
    pub items: Vec<PwlItem>,
    /// How its pairs are written, as in HSPICE's `pl`.
    pub value_first: bool,
    /// `td`, `r` and the scale factors.
    pub delay: Option<Value>,
    pub repeat: Option<Value>,
    pub scales: [Option<Value>; 2],
}

#[derive(Clone, Debug)]
pub enum PwlItem {
    /// Points that are plain numbers, shared by all runs.
    Numbers(Arc<[(f64, f64)]>),
    /// A `relative` time counts from the point before.
    Point { time: Value, relative: bool, value: Value },
    /// Without a count, for ever.
    Repeat { count: Option<Value>, items: Vec<PwlItem> },
}
