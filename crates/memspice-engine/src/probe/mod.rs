//! Reads signals from each point, and passes them on as rows and to the measures.

mod directory;
mod drawing;
mod gauge;
mod layout;
mod resolve;
mod spectrum;
mod tally;

use memspice_devices::kernel::{LANES, Pack, Step};
use memspice_devices::number::Real;
use memspice_netlist::signal::Output;
use memspice_netlist::{Analysis, AnalysisKind, Circuit, Diagnostic, Signal};

use crate::analysis::{Prepared, dc};
use crate::measure::Measures;
use crate::system::{Formula, System};
use crate::{Column, Error, Failure, Joint, MeasureValue, Moment, Observer, Place};
use drawing::Drawing;
pub(crate) use gauge::Gauge;
use layout::{Expression, Layout};
use resolve::{Readings, Wanted};
pub(crate) use spectrum::Spectrum;

pub(crate) struct Recorder {
    wanted: Vec<Wanted>,
    readings: Readings,
    expressions: Vec<Expression>,
    /// The cells of the time or of the sweeps' values.
    axes: Vec<usize>,
    /// The written columns, then what only measures and expressions read.
    row: Vec<Pack>,
    written: usize,
    all_finite: bool,
    /// By cell, the least change that the rows must show; infinite if they need show none.
    floors: Vec<Pack>,
    axis: f64,
    last_written: f64,
    /// The point before was no corner.
    smooth: bool,
    drawing: Drawing,
    measures: Measures,
    scratch: Vec<f64>,
}

/// What a recorder remembers of the rows so far.
#[derive(Clone)]
pub(crate) struct Recording {
    last_written: f64,
    smooth: bool,
    drawing: Drawing,
    measures: Measures,
}

impl Recorder {
    pub fn new(
        circuit: &Circuit,
        analysis: &Analysis,
        prepared: &Prepared,
        observer: &mut dyn Observer,
    ) -> Result<Self, Diagnostic> {
        let mut axes = match &analysis.kind {
            AnalysisKind::Op | AnalysisKind::Ac(_) => Vec::new(),
            AnalysisKind::Dc(sweeps) => sweeps.iter().map(|sweep| dc::column(circuit, sweep)).collect(),
            AnalysisKind::Tran(_) => vec![Column { name: "time".into(), unit: "s" }],
        };
        let mut columns: Vec<_> = axes.drain(..axes.len().min(1)).collect();
        let mut layout = Layout::default();
        columns.iter().for_each(|_| layout.add_axis());
        let outputs = if analysis.outputs.is_empty() { &[Output::All][..] } else { &analysis.outputs };
        let mut labels = foldhash::HashSet::default();
        for trace in directory::expand(circuit, &prepared.plan, outputs, observer) {
            if labels.insert(trace.label.clone()) {
                layout.add(&trace);
                columns.push(Column { name: trace.label.clone(), unit: "" });
            }
        }
        axes.iter().for_each(|_| layout.add_axis());
        columns.extend(axes);
        let measures = Measures::new(&analysis.measures, &mut |trace| Ok(layout.find_or_add(trace)))?;

        let drawn = layout.cells;
        let Layout { cells, wanted, expressions, axes, .. } = layout.with_inputs();
        let readings = Readings::new(circuit, prepared, &wanted)?;
        let mut floors = vec![[f64::INFINITY; LANES]; drawn.div_ceil(LANES)];
        for (k, &Wanted { cell, .. }) in wanted.iter().enumerate().filter(|(_, wanted)| wanted.cell < drawn) {
            floors.as_flattened_mut()[cell] = readings.floors[k];
            columns.get_mut(cell).into_iter().for_each(|column| column.unit = readings.units[k]);
        }
        expressions.iter().for_each(|expression| floors.as_flattened_mut()[expression.cell] = 0.0);
        observer.columns(&columns);
        Ok(Self {
            drawing: Drawing::new(floors.len(), circuit.options.reltol),
            row: vec![[0.0; LANES]; cells.div_ceil(LANES)],
            written: columns.len(),
            all_finite: true,
            floors,
            wanted,
            readings,
            expressions,
            axes,
            axis: 0.0,
            last_written: f64::NEG_INFINITY,
            smooth: false,
            measures,
            scratch: Vec::new(),
        })
    }

    /// Whether a line of the deck names the node's voltage.
    pub fn is_asked_for(&self, node: &str) -> bool {
        let mut written = self.wanted.iter().filter(|wanted| wanted.span.is_some());
        written.any(|wanted| resolve::nodes_of(&wanted.signal).any(|other| other == node))
    }

    /// Finds the same signals in a system that was built anew.
    pub fn rebind(&mut self, circuit: &Circuit, prepared: &Prepared) -> Result<(), Diagnostic> {
        self.readings = Readings::new(circuit, prepared, &self.wanted)?;
        Ok(())
    }

    /// Fills the row from a converged point.
    #[inline(always)]
    pub fn read(&mut self, system: &mut System, step: &Step, axes: &[f64]) {
        let row = self.row.as_flattened_mut();
        self.all_finite = self.readings.read(system, step, row);
        self.axis = axes.first().copied().unwrap_or(0.0);
        axes.iter().zip(&self.axes).for_each(|(&value, &cell)| row[cell] = value);
        for Expression { cell, formula, inputs } in &self.expressions {
            row[*cell] =
                formula.evaluate(self.axis, |input| row[self.wanted[inputs[input as usize]].cell], &mut self.scratch);
        }
    }

    /// How far straight lines to this row would stray from the waveforms, over the tolerance.
    #[inline(always)]
    pub fn drawing_error<R: Real>(&mut self, zero: R, formula: &Formula) -> f64 {
        let error = self.drawing.error(zero, formula, &self.row, &self.floors);
        if error <= 0.3 || self.expressions.is_empty() {
            return error;
        }
        self.raise_floors_to_noise();
        let error = self.drawing.error(zero, formula, &self.row, &self.floors);
        self.expressions.iter().for_each(|expression| self.floors.as_flattened_mut()[expression.cell] = 0.0);
        error
    }

    /// An expression may be a small difference of large signals, and then shows little but their
    /// rounding. Its floor is what the signals' own floors would move it by.
    fn raise_floors_to_noise(&mut self) {
        let (row, wanted) = (self.row.as_flattened(), &self.wanted);
        for Expression { cell, formula, inputs } in &self.expressions {
            let moved_by = |&shaken: &usize| {
                let shake = self.readings.floors[shaken] + 1e-8 * row[wanted[shaken].cell].abs();
                let value = |signal: usize| row[wanted[signal].cell] + if signal == shaken { shake } else { 0.0 };
                (formula.evaluate(self.axis, |k| value(inputs[k as usize]), &mut self.scratch) - row[*cell]).abs()
            };
            self.floors.as_flattened_mut()[*cell] = inputs.iter().map(moved_by).sum();
        }
    }

    pub fn restart(&mut self, jumped: bool) {
        self.drawing.restart(jumped);
        self.smooth = false;
    }

    /// No line joins the next row to the last.
    pub fn start_over(&mut self) {
        self.last_written = f64::NEG_INFINITY;
    }

    pub fn write_static(&mut self, observer: &mut dyn Observer, moment: impl Fn() -> Moment) -> Result<(), Error> {
        self.refuse_non_finite(moment)?;
        let step = (self.axis - self.last_written).abs();
        self.measures.sample(self.axis, step, false, self.row.as_flattened());
        self.emit(Joint { step, is_smooth: false }, observer)
    }

    pub fn write_first(&mut self, shown: bool, observer: &mut dyn Observer) -> Result<(), Error> {
        self.drawing.start(&self.row);
        if shown { self.write_static(observer, || Moment::Time(0.0)) } else { Ok(()) }
    }

    #[inline(always)]
    pub fn write_step<R: Real>(
        &mut self,
        zero: R,
        formula: &Formula,
        ends_in_kink: bool,
        shown: bool,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        self.refuse_non_finite(|| Moment::Time(self.axis))?;
        self.drawing.accept(zero, formula, &self.row);
        if !shown {
            return Ok(());
        }
        let joint = Joint { step: formula.length, is_smooth: self.smooth && !ends_in_kink };
        self.measures.sample(self.axis, joint.step, joint.is_smooth, self.row.as_flattened());
        self.smooth = !ends_in_kink;
        // Steps too short for a double to tell apart share one row.
        if self.axis > self.last_written { self.emit(joint, observer) } else { Ok(()) }
    }

    #[inline(always)]
    fn emit(&mut self, joint: Joint, observer: &mut dyn Observer) -> Result<(), Error> {
        observer.joint(joint);
        self.last_written = self.axis;
        if observer.row(&self.row.as_flattened()[..self.written]).is_break() { Err(Error::Stopped) } else { Ok(()) }
    }

    /// An expression of signals may have no value, as V/I at 0 V has none. A signal always has one.
    #[inline]
    fn refuse_non_finite(&self, moment: impl Fn() -> Moment) -> Result<(), Error> {
        let mut suspects = self.wanted.iter().take_while(|_| !self.all_finite);
        let Some(Wanted { signal, span, .. }) =
            suspects.find(|wanted| !self.row.as_flattened()[wanted.cell].is_finite())
        else {
            return Ok(());
        };
        let remedy =
            "look in its source for a division by zero, an overflow, or a root or logarithm of a negative number";
        let device = match signal {
            Signal::Voltage(..) => None,
            Signal::Across(element) | Signal::Current { element, .. } | Signal::Quantity { element, .. } => {
                Some(element.clone())
            }
        };
        let place = Box::new(Place { quantity: signal.to_string(), neighbours: None, device, span: *span });
        Err(Failure { cause: "a value that is not finite".into(), moment: moment(), place, remedy }.into())
    }

    /// The measures over the rows so far.
    pub fn measures(&self) -> Vec<MeasureValue> {
        self.measures.clone().finish()
    }

    pub fn recording(&self) -> Recording {
        let Self { last_written, smooth, .. } = *self;
        Recording { last_written, smooth, drawing: self.drawing.clone(), measures: self.measures.clone() }
    }

    pub fn set_recording(&mut self, recording: &Recording) {
        Recording {
            last_written: self.last_written,
            smooth: self.smooth,
            drawing: self.drawing,
            measures: self.measures,
        } = recording.clone();
    }
}
