//! The part of the syntax tree that says what to do with the circuit.

use std::path::PathBuf;

use foldhash::HashSet;

use super::tree::{Argument, BranchId, ExprId, Symbol, Value};
use crate::Span;
use crate::analysis::{Edge, Statistic};
use crate::signal::Signal;

#[derive(Debug, Default)]
pub struct Requests {
    pub analyses: Vec<Placed<Analysis>>,
    pub axes: Vec<Placed<Axis>>,
    pub tables: Vec<DataTable>,
    pub options: Vec<Placed<Argument>>,
    pub outputs: Vec<Placed<OutputList>>,
    pub measures: Vec<Placed<Measure>>,
    pub measure_names: HashSet<Symbol>,
    /// The lines of `.control` blocks, without comments.
    pub commands: Vec<(String, Span)>,
    /// `.csparam`.
    pub constants: Vec<Placed<Argument>>,
    pub hdl_files: Vec<HdlFile>,
    /// The compiled libraries that have no source of the same name.
    pub libraries: Vec<(String, Span)>,
    pub module_lines: Vec<ModuleLine>,
}

impl Requests {
    /// Whether a card or a command asks for an AC analysis. Otherwise the sources' AC values are not evaluated.
    pub fn has_ac(&self) -> bool {
        let is_ac = |command: &str| command.get(..3).is_some_and(|verb| verb.eq_ignore_ascii_case("ac "));
        self.analyses.iter().any(|analysis| matches!(analysis.item, Analysis::Ac(_)))
            || self.commands.iter().any(|(command, _)| is_ac(command))
    }
}

/// A Y line that names a Verilog-A module, by its place among the cards of its body.
#[derive(Clone, Copy, Debug)]
pub struct ModuleLine {
    pub module: Symbol,
    pub body: super::tree::BodyId,
    pub card: usize,
}

/// A Verilog-A source that the deck loads.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HdlFile {
    pub path: PathBuf,
    /// The line that names it.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Placed<T> {
    pub item: T,
    pub branch: BranchId,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Analysis {
    Op,
    /// Without a sweep of its own, as in `.dc data=table`, each run is an operating point.
    Dc(Vec<Sweep>),
    Tran {
        times: Vec<Value>,
        start: Option<Value>,
        uic: bool,
        startup: bool,
    },
    Ac(Points),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AnalysisType {
    Op,
    Dc,
    Tran,
    Ac,
    /// One that is not supported; what is asked of it is never due.
    Other,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Sweep {
    pub name: String,
    pub points: Points,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Points {
    List(Vec<Value>),
    Range { start: Value, stop: Value, spacing: Spacing, amount: Value },
}

/// What the `amount` of a range is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spacing {
    Step,
    Count,
    /// The number of points for each such factor.
    Ratio(f64),
}

/// One direction in which runs differ.
#[derive(Clone, Debug, PartialEq)]
pub enum Axis {
    Sweep(Sweep),
    Data(Symbol),
    Monte(Value),
}

#[derive(Debug)]
pub struct DataTable {
    pub name: Symbol,
    pub columns: Vec<String>,
    /// Row after row.
    pub values: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct OutputList {
    pub analysis: Option<AnalysisType>,
    pub entries: Vec<OutputEntry>,
    /// An entry that names nothing in the circuit is dropped with a warning.
    pub lenient: bool,
}

#[derive(Clone, Debug)]
pub enum OutputEntry {
    All,
    Pattern(Signal),
    Trace { label: Option<String>, value: ExprId },
}

#[derive(Clone, Debug)]
pub struct Measure {
    pub name: Symbol,
    pub analysis: Option<AnalysisType>,
    pub kind: MeasureKind,
    pub from: Option<Value>,
    pub delay: Option<Value>,
    pub to: Option<Value>,
    pub every: Option<Value>,
}

#[derive(Clone, Debug)]
pub enum MeasureKind {
    /// Without a moment, at the end.
    Find {
        trace: ExprId,
        moment: Option<Moment>,
    },
    Derivative {
        trace: ExprId,
        moment: Moment,
    },
    When(Moment),
    Delay {
        trigger: Moment,
        target: Moment,
    },
    Statistic {
        statistic: Statistic,
        trace: ExprId,
        /// LTspice's `trig` and `targ`.
        bounds: [Option<Moment>; 2],
    },
    Param(ExprId),
}

#[derive(Clone, Debug)]
pub enum Moment {
    At(Value),
    /// Without a count, the last crossing.
    Crossing {
        trace: ExprId,
        level: ExprId,
        edge: Edge,
        count: Option<Value>,
        after: Option<Value>,
    },
}
