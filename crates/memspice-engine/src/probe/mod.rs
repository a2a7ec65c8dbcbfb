//! Reads signals from each point, and passes them on as rows and to the measures.

mod directory;
mod drawing;
mod resolve;
mod tally;

use foldhash::HashMap;
use memspice_devices::kernel::Step;
use memspice_netlist::signal::{Output, Trace};
use memspice_netlist::{Analysis, AnalysisKind, Circuit, Diagnostic, Signal, Span};

use crate::analysis::{Prepared, dc};
use crate::measure::Measures;
use crate::system::{Formula, System};
use crate::{Column, Error, Failure, MeasureValue, Observer};
use drawing::Drawing;
use resolve::{Readings, Wanted};

/// Where a cell of the row comes from.
enum Cell {
    /// The time or the value of a sweep.
    Axis(usize),
    Signal(usize),
    /// Its inputs are signals.
    Formula(memspice_netlist::Formula, Vec<usize>),
}

pub(crate) struct Recorder {
    wanted: Vec<Wanted>,
    readings: Readings,
    signals: Vec<f64>,
    /// The written columns, then those that only measures read.
    cells: Vec<Cell>,
    row: Vec<f64>,
    written: usize,
    axis: f64,
    last_written: f64,
    /// The point before was no corner.
    smooth: bool,
    drawing: Drawing,
    has_expressions: bool,
    measures: Measures,
    scratch: Vec<f64>,
}

/// Collects the distinct signals and the cells that use them.
#[derive(Default)]
struct Layout {
    wanted: Vec<Wanted>,
    known: HashMap<Signal, usize>,
    cells: Vec<Cell>,
    /// The first cell that shows each signal as it is.
    plain: HashMap<usize, usize>,
}

impl Layout {
    fn signal(&mut self, signal: &Signal, span: Option<Span>) -> usize {
        if let Some(&known) = self.known.get(signal) {
            return known;
        }
        self.known.insert(signal.clone(), self.wanted.len());
        self.wanted.push(Wanted { signal: signal.clone(), span });
        self.wanted.len() - 1
    }

    /// The trace's cell, and whether that is new.
    fn cell(&mut self, trace: &Trace) -> (usize, bool) {
        let inputs: Vec<_> = trace.signals.iter().map(|signal| self.signal(signal, trace.span)).collect();
        let next = self.cells.len();
        self.cells.push(match trace.formula.ops[..] {
            [memspice_netlist::formula::Op::Input(input)] => {
                match *self.plain.entry(inputs[input as usize]).or_insert(next) {
                    cell if cell == next => Cell::Signal(inputs[input as usize]),
                    cell => return (cell, false),
                }
            }
            _ => Cell::Formula(trace.formula.clone(), inputs),
        });
        (next, true)
    }
}

impl Recorder {
    pub fn new(
        circuit: &Circuit,
        analysis: &Analysis,
        prepared: &Prepared,
        observer: &mut dyn Observer,
    ) -> Result<Self, Diagnostic> {
        let mut axes = match &analysis.kind {
            AnalysisKind::Op => Vec::new(),
            AnalysisKind::Dc(sweeps) => sweeps.iter().map(|sweep| dc::column(circuit, sweep)).collect(),
            AnalysisKind::Tran(_) => vec![Column { name: "time".into(), unit: "s" }],
        };
        let mut layout = Layout::default();
        let mut columns: Vec<_> = axes.drain(..axes.len().min(1)).collect();
        layout.cells.extend(columns.iter().map(|_| Cell::Axis(0)));
        let outputs = if analysis.outputs.is_empty() { &[Output::All][..] } else { &analysis.outputs };
        let mut labels = foldhash::HashSet::default();
        for trace in directory::expand(circuit, &prepared.plan, outputs, observer) {
            if labels.insert(trace.label.clone()) {
                if let (cell, false) = layout.cell(&trace)
                    && let Cell::Signal(signal) = layout.cells[cell]
                {
                    layout.cells.push(Cell::Signal(signal));
                }
                columns.push(Column { name: trace.label.clone(), unit: "" });
            }
        }
        layout.cells.extend((1..=axes.len()).map(Cell::Axis));
        columns.extend(axes);
        let measures = Measures::new(&analysis.measures, &mut |trace| Ok(layout.cell(trace).0))?;

        let Layout { wanted, cells, .. } = layout;
        let readings = Readings::new(circuit, prepared, &wanted)?;
        for (column, cell) in columns.iter_mut().zip(&cells) {
            if let Cell::Signal(signal) = cell {
                column.unit = readings.units[*signal];
            }
        }
        observer.columns(&columns);
        let floors = cells.iter().map(|cell| match cell {
            Cell::Axis(_) => None,
            Cell::Signal(signal) => Some(readings.floors[*signal]),
            Cell::Formula(..) => Some(0.0),
        });
        Ok(Self {
            drawing: Drawing::new(floors, circuit.options.reltol),
            has_expressions: cells.iter().any(|cell| matches!(cell, Cell::Formula(..))),
            signals: vec![0.0; wanted.len()],
            row: vec![0.0; cells.len()],
            written: columns.len(),
            wanted,
            readings,
            cells,
            axis: 0.0,
            last_written: f64::NEG_INFINITY,
            smooth: false,
            measures,
            scratch: Vec::new(),
        })
    }

    /// Finds the same signals in a system that was built anew.
    pub fn rebind(&mut self, circuit: &Circuit, prepared: &Prepared) -> Result<(), Diagnostic> {
        self.readings = Readings::new(circuit, prepared, &self.wanted)?;
        Ok(())
    }

    /// Fills the row from a converged point.
    #[inline(always)]
    pub fn read(&mut self, system: &mut System, step: &Step, axes: &[f64]) {
        self.readings.read(system, step, &mut self.signals);
        self.axis = axes.first().copied().unwrap_or(0.0);
        for (value, cell) in self.row.iter_mut().zip(&self.cells) {
            *value = match cell {
                Cell::Axis(axis) => axes[*axis],
                Cell::Signal(signal) => self.signals[*signal],
                Cell::Formula(formula, inputs) => {
                    formula.evaluate(self.axis, |input| self.signals[inputs[input as usize]], &mut self.scratch)
                }
            };
        }
    }

    /// How far straight lines to this row would stray from the waveforms, over the tolerance.
    #[inline(always)]
    pub fn drawing_error(&mut self, formula: &Formula) -> f64 {
        let error = self.drawing.error(formula, &self.row);
        if error > 0.3 && self.has_expressions { self.drawing_error_above_noise(formula) } else { error }
    }

    /// An expression may be a small difference of large signals, and then shows little but their
    /// rounding. Its floor is what the signals' own floors would move it by.
    fn drawing_error_above_noise(&mut self, formula: &Formula) -> f64 {
        let Self { cells, signals, readings, row, scratch, axis, .. } = self;
        self.drawing.error_with_floors(formula, row, |cell| {
            let Cell::Formula(expression, inputs) = &cells[cell] else { return 0.0 };
            let moved_by = |&shaken: &usize| {
                let shake = readings.floors[shaken] + 1e-8 * signals[shaken].abs();
                let input =
                    |k: u32| signals[inputs[k as usize]] + if inputs[k as usize] == shaken { shake } else { 0.0 };
                (expression.evaluate(*axis, input, scratch) - row[cell]).abs()
            };
            inputs.iter().map(moved_by).sum()
        })
    }

    pub fn restart(&mut self, jumped: bool) {
        self.drawing.restart(jumped);
        self.smooth = false;
    }

    /// No line joins the next row to the last.
    pub fn start_over(&mut self) {
        self.last_written = f64::NEG_INFINITY;
    }

    pub fn write_static(&mut self, observer: &mut dyn Observer, moment: impl Fn() -> String) -> Result<(), Error> {
        self.refuse_non_finite(moment)?;
        self.measures.sample(self.axis, (self.axis - self.last_written).abs(), false, &self.row);
        self.emit(observer)
    }

    pub fn write_first(&mut self, shown: bool, observer: &mut dyn Observer) -> Result<(), Error> {
        self.drawing.start(&self.row);
        if shown { self.write_static(observer, || "at t = 0".into()) } else { Ok(()) }
    }

    #[inline(always)]
    pub fn write_step(&mut self, formula: &Formula, shown: bool, observer: &mut dyn Observer) -> Result<(), Error> {
        self.refuse_non_finite(|| format!("at t = {:.9e} s", self.axis))?;
        self.drawing.accept(formula, &self.row);
        if !shown {
            return Ok(());
        }
        self.measures.sample(self.axis, formula.length, self.smooth, &self.row);
        self.smooth = true;
        // Steps too short for a double to tell apart share one row.
        if self.axis > self.last_written { self.emit(observer) } else { Ok(()) }
    }

    #[inline]
    fn emit(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        self.last_written = self.axis;
        if observer.row(&self.row[..self.written]).is_break() { Err(Error::Stopped) } else { Ok(()) }
    }

    /// An expression of signals may have no value, as V/I at 0 V has none. A signal always has one.
    #[inline]
    fn refuse_non_finite(&self, moment: impl Fn() -> String) -> Result<(), Error> {
        let Some(broken) = self.signals.iter().position(|value| !value.is_finite()) else { return Ok(()) };
        let Wanted { signal, span } = &self.wanted[broken];
        let remedy =
            "look in its source for a division by zero, an overflow, or a root or logarithm of a negative number";
        Err(Failure {
            cause: "a value that is not finite".into(),
            moment: moment(),
            quantity: signal.to_string(),
            span: *span,
            remedy,
        }
        .into())
    }

    pub fn finish(self) -> Vec<MeasureValue> {
        self.measures.finish()
    }
}
