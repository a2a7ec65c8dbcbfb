//! Reads the phasors of each frequency, and passes them on as rows and to the measures.
//!
//! Rows are real. A complex output takes two columns, `real(NAME)` and `imag(NAME)`.

use memspice_devices::kernel::Step;
use memspice_netlist::formula::{Binary, Op, Unary};
use memspice_netlist::signal::{Output, Trace};
use memspice_netlist::{Analysis, Circuit, Diagnostic, Formula, Signal};
use num_complex::Complex64 as Complex;

use super::directory;
use super::resolve::{self, Readings, Wanted};
use crate::analysis::Prepared;
use crate::measure::Measures;
use crate::system::{SmallSignal, System};
use crate::{Column, Error, MeasureValue, Observer};

struct Expression {
    formula: Formula,
    /// Where its signals begin among the wanted ones.
    first: usize,
    is_complex: bool,
}

pub(crate) struct Spectrum {
    wanted: Vec<Wanted>,
    readings: Readings,
    /// By signal. Only voltages and currents have phasors; a device's other outputs keep these values.
    at_operating_point: Vec<f64>,
    /// The written ones, and then the real parts of those that measures read.
    expressions: Vec<Expression>,
    written: usize,
    measures: Measures,
    last_frequency: f64,
}

/// Whether the formula's result may have an imaginary part, given that of each input.
fn is_complex(formula: &Formula, input: impl Fn(usize) -> bool) -> bool {
    let mut marks: Vec<bool> = Vec::new();
    for op in &formula.ops {
        let of = |id: &u32| marks[*id as usize];
        let mark = match op {
            Op::Input(index) => input(*index as usize),
            Op::Unary(Unary::Neg | Unary::Sqrt | Unary::Exp | Unary::Ln, x) => of(x),
            Op::Binary(Binary::Add | Binary::Sub | Binary::Mul | Binary::Div | Binary::Pow, a, b) => of(a) || of(b),
            Op::Select { then, otherwise, .. } => of(then) || of(otherwise),
            _ => false,
        };
        marks.push(mark);
    }
    marks.last() == Some(&true)
}

/// The formula's value over complex numbers. A function that has no complex form takes the real part.
fn evaluate(formula: &Formula, hertz: f64, inputs: &[Complex], values: &mut Vec<Complex>) -> Complex {
    values.clear();
    for op in &formula.ops {
        let of = |id: &u32| values[*id as usize];
        let value = match op {
            Op::Const(value) => value.into(),
            Op::Input(index) => inputs[*index as usize],
            Op::Time => hertz.into(),
            Op::Unary(function, x) => match (function, of(x)) {
                (Unary::Abs, x) => x.norm().into(),
                (Unary::Imaginary, x) => x.im.into(),
                (Unary::Neg, x) => -x,
                (Unary::Sqrt, x) if x.im != 0.0 => x.sqrt(),
                (Unary::Exp, x) if x.im != 0.0 => x.exp(),
                (Unary::Ln, x) if x.im != 0.0 => x.ln(),
                (function, x) => function.apply(x.re).into(),
            },
            Op::Binary(function, a, b) => match (function, of(a), of(b)) {
                (function, a, b) if a.im == 0.0 && b.im == 0.0 => function.apply(a.re, b.re).into(),
                (Binary::Add, a, b) => a + b,
                (Binary::Sub, a, b) => a - b,
                (Binary::Mul, a, b) => a * b,
                (Binary::Div, a, b) => a.fdiv(b),
                (Binary::Pow, a, b) => a.powc(b),
                (function, a, b) => function.apply(a.re, b.re).into(),
            },
            Op::Select { condition, then, otherwise } => of(if of(condition).re != 0.0 { then } else { otherwise }),
            Op::Table { x, points } => {
                memspice_netlist::formula::interpolate(of(x).re, points.iter().map(|(x, y)| (of(x).re, of(y).re)))
                    .into()
            }
            _ => f64::NAN.into(),
        };
        values.push(value);
    }
    values.last().copied().unwrap_or_default()
}

impl Spectrum {
    pub fn new(
        circuit: &Circuit,
        analysis: &Analysis,
        prepared: &Prepared,
        observer: &mut dyn Observer,
    ) -> Result<Self, Diagnostic> {
        let outputs = if analysis.outputs.is_empty() { &[Output::All][..] } else { &analysis.outputs };
        let mut traces = directory::expand(circuit, &prepared.plan, outputs, observer);
        let mut labels = foldhash::HashSet::default();
        let is_listed_state =
            |trace: &Trace| trace.span.is_none() && matches!(trace.signals[..], [Signal::Quantity { .. }]);
        traces.retain(|trace| {
            labels.insert(trace.label.clone()) && !(analysis.outputs.is_empty() && is_listed_state(trace))
        });

        let (mut wanted, mut expressions) = (Vec::new(), Vec::new());
        let mut add = |trace: &Trace| {
            expressions.push(Expression { formula: trace.formula.clone(), first: wanted.len(), is_complex: false });
            for signal in &trace.signals {
                wanted.push(Wanted { signal: signal.clone(), span: trace.span, cell: wanted.len() });
            }
            expressions.len() - 1
        };
        for trace in &traces {
            add(trace);
        }
        let measures = Measures::new(&analysis.measures, &mut |trace| Ok(add(trace) - traces.len()))?;
        let readings = Readings::new(circuit, prepared, &wanted)?;

        let mut columns = vec![Column { name: "frequency".into(), unit: "Hz" }];
        for (trace, Expression { formula, first, is_complex: has_two }) in traces.iter().zip(&mut expressions) {
            *has_two = is_complex(formula, |input| readings.has_phasor(*first + input));
            let unit = match formula.ops[..] {
                [Op::Input(0)] | [Op::Input(0), Op::Unary(Unary::Abs | Unary::Real | Unary::Imaginary, 0)] => {
                    readings.units[*first]
                }
                _ => "",
            };
            match has_two {
                true => columns
                    .extend(["real", "imag"].map(|part| Column { name: format!("{part}({})", trace.label), unit })),
                false => columns.push(Column { name: trace.label.clone(), unit }),
            }
        }
        observer.columns(&columns);
        let (at_operating_point, written) = (vec![0.0; wanted.len()], traces.len());
        Ok(Self {
            wanted,
            readings,
            at_operating_point,
            expressions,
            written,
            measures,
            last_frequency: f64::NEG_INFINITY,
        })
    }

    /// Whether a line of the deck names the node's voltage.
    pub fn is_asked_for(&self, node: &str) -> bool {
        let mut written = self.wanted.iter().filter(|wanted| wanted.span.is_some());
        written.any(|wanted| resolve::nodes_of(&wanted.signal).any(|other| other == node))
    }

    pub fn read_operating_point(&mut self, system: &mut System, step: &Step) {
        self.readings.read(system, step, &mut self.at_operating_point);
    }

    pub fn write(
        &mut self,
        hertz: f64,
        system: &System,
        small: &SmallSignal,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        let signal = |(index, value): (usize, &f64)| self.readings.phasor(index, system, small).unwrap_or(value.into());
        let signals: Vec<_> = self.at_operating_point.iter().enumerate().map(signal).collect();
        let (mut row, mut measured, mut scratch) = (vec![hertz], Vec::new(), Vec::new());
        for (index, Expression { formula, first, is_complex }) in self.expressions.iter().enumerate() {
            let value = evaluate(formula, hertz, &signals[*first..], &mut scratch);
            if index < self.written { &mut row } else { &mut measured }.push(value.re);
            row.extend(is_complex.then_some(value.im));
        }
        self.measures.sample(hertz, (hertz - self.last_frequency).abs(), false, &measured);
        self.last_frequency = hertz;
        if observer.row(&row).is_break() { Err(Error::Stopped) } else { Ok(()) }
    }

    pub fn measures(self) -> Vec<MeasureValue> {
        self.measures.finish()
    }
}
