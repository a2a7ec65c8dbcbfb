//! What to simulate, and what to take from it.

use crate::Span;
use crate::signal::{Output, Trace};

#[derive(Clone, Debug, PartialEq)]
pub struct Analysis {
    pub kind: AnalysisKind,
    /// Empty when the deck lists none, which means [`Output::All`].
    pub outputs: Vec<Output>,
    pub measures: Vec<Measure>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum AnalysisKind {
    Op,
    /// The first sweep is the inner one.
    Dc(Vec<DcSweep>),
    Tran(Tran),
    /// The frequencies, in hertz.
    Ac(Vec<f64>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct DcSweep {
    /// A V or I source or a resistor, as an index of `Circuit::elements`; `None` is the temperature.
    pub element: Option<u32>,
    pub values: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tran {
    /// The print step; 0 if the deck gives none.
    pub step: f64,
    pub stop: f64,
    /// Rows before this time are not written.
    pub start: f64,
    pub max_step: Option<f64>,
    pub uic: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Measure {
    pub name: String,
    pub kind: MeasureKind,
    /// The part of the run that counts; infinite where the deck sets no limit.
    pub from: f64,
    pub to: f64,
    /// `every=`: repeat the measure in each period of this length, with its times counted
    /// from the period's start.
    pub every: Option<f64>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum MeasureKind {
    Find {
        trace: Trace,
        moment: Moment,
    },
    Derivative {
        trace: Trace,
        moment: Moment,
    },
    When(Moment),
    Delay {
        trigger: Moment,
        target: Moment,
    },
    Statistic {
        statistic: Statistic,
        trace: Trace,
    },
    /// A statistic from and to crossings, which are looked for in the whole run or period.
    Between {
        statistic: Statistic,
        trace: Trace,
        bounds: Box<[Option<Moment>; 2]>,
    },
    /// `Op::Input(k)` is the analysis's measure number `k`, an earlier one.
    Param(crate::Formula),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Statistic {
    Min,
    Max,
    MinAt,
    MaxAt,
    Avg,
    Rms,
    PeakToPeak,
    Integral,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Moment {
    At(f64),
    Crossing {
        trace: Trace,
        level: Trace,
        edge: Edge,
        /// Counted from 1; `None` is the last one.
        count: Option<u64>,
        /// Earlier crossings are ignored (`td=`).
        after: f64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    Rise,
    Fall,
    Either,
}
