//! `.measure`, evaluated as the samples arrive, so that no waveform is stored.

mod between;
mod crossing;
mod curve;
mod gauge;
mod statistic;
#[cfg(test)]
mod tests;

use memspice_netlist::analysis::{Measure, MeasureKind};
use memspice_netlist::formula::Op;
use memspice_netlist::signal::Trace;
use memspice_netlist::{Diagnostic, Formula, Signal};

use self::curve::{History, Window};
use self::gauge::Gauge;
use crate::{Joint, MeasureValue};

/// Bounds the memory and time that a mistyped `every=` can take.
const MOST_PERIODS: usize = 1_000_000;

type Reading = Result<f64, String>;

#[derive(Clone)]
pub(crate) struct Measures {
    history: History,
    meters: Vec<Meter>,
    /// In the deck's order.
    entries: Vec<(String, Origin)>,
}

#[derive(Clone)]
enum Origin {
    /// The next of `Measures::meters`.
    Meter,
    Formula(Formula),
}

impl Measures {
    /// `column_of` gives the index in `row` of a trace's value; the engine evaluates traces.
    pub(crate) fn new(
        measures: &[Measure],
        column_of: &mut dyn FnMut(&Trace) -> Result<usize, Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let mut history = History::default();
        let mut meters = Vec::with_capacity(measures.len());
        let mut entries = Vec::with_capacity(measures.len());
        for measure in measures {
            if measure.every.is_some_and(|period| !(period > 0.0 && period.is_finite())) {
                return Err(Diagnostic::error(format!("the period of measure `{}` is not positive", measure.name))
                    .at(measure.span)
                    .word("every")
                    .remedy("give the length of one cycle, as in every=10u"));
            }
            let origin = if let MeasureKind::Param(formula) = &measure.kind {
                Origin::Formula(formula.clone())
            } else {
                let gauge = Gauge::new(&measure.kind, &mut |trace| history.follow(trace, column_of))?;
                meters.extend(gauge.map(|gauge| Meter::new(measure, gauge)));
                Origin::Meter
            };
            entries.push((measure.name.clone(), origin));
        }
        Ok(Self { history, meters, entries })
    }

    /// `x` is the time or swept value (a DC sweep may fall; an operating point is one sample).
    /// `step` is the exact distance from the sample before, even where `x` cannot resolve it.
    /// It is infinite where no line joins the two, as when a nested sweep starts over.
    /// `smooth`: the sample before was no corner, so a parabola through the last three is valid.
    #[inline(always)]
    pub(crate) fn sample(&mut self, x: f64, step: f64, smooth: bool, row: &[f64]) {
        if self.meters.is_empty() || !self.history.push(x, step, smooth, row) {
            return;
        }
        let reach = self.history.extent().high;
        for meter in &mut self.meters {
            if reach >= meter.due {
                meter.advance(&self.history);
            }
        }
    }

    pub(crate) fn finish(self) -> Vec<MeasureValue> {
        let mut meters = self.meters.into_iter().map(|meter| {
            let repeated = meter.every.is_some();
            (meter.finish(&self.history), repeated)
        });
        let mut done: Vec<MeasureValue> = Vec::with_capacity(self.entries.len());
        let mut repeats = Vec::with_capacity(self.entries.len());
        for (name, origin) in self.entries {
            let (values, repeated) = match origin {
                Origin::Formula(formula) => combine(&formula, &done, &repeats),
                Origin::Meter => meters.next().unwrap_or_default(),
            };
            done.push(MeasureValue { name, values });
            repeats.push(repeated);
        }
        done
    }
}

/// Takes a measure from rows that were kept. `signal` gives a value for each of the `points`. Without `joints`, straight
/// lines join them.
pub fn measure_rows<'a>(
    measure: &Measure,
    points: &[f64],
    joints: &[Joint],
    signal: &dyn Fn(&Signal) -> Option<&'a [f64]>,
) -> Result<Vec<Reading>, Diagnostic> {
    let mut traces = Vec::new();
    let mut measures = Measures::new(std::slice::from_ref(measure), &mut |trace| {
        let inputs = trace.signals.iter().map(signal).collect::<Option<Vec<_>>>();
        traces
            .push((trace.formula.clone(), inputs.ok_or_else(|| Diagnostic::error("one of its signals is not known"))?));
        Ok(traces.len() - 1)
    })?;
    let (mut row, mut scratch, mut last) = (Vec::new(), Vec::new(), f64::NEG_INFINITY);
    for (at, &x) in points.iter().enumerate() {
        row.clear();
        row.extend(
            traces.iter().map(|(formula, inputs)| formula.evaluate(x, |k| inputs[k as usize][at], &mut scratch)),
        );
        let Joint { step, is_smooth } =
            joints.get(at).copied().unwrap_or(Joint { step: (x - last).abs(), is_smooth: false });
        measures.sample(x, step, is_smooth, &row);
        last = x;
    }
    Ok(measures.finish().swap_remove(0).values)
}

/// A gauge, with the part of the run that it looks at and its readings so far.
#[derive(Clone)]
struct Meter {
    /// Nothing below this `x` concerns it.
    due: f64,
    gauge: Gauge,
    /// As written, so relative to the period's start.
    window: Window,
    every: Option<f64>,
    /// The present period; without `every=`, the whole run.
    origin: f64,
    end: f64,
    readings: Vec<Reading>,
}

impl Meter {
    fn new(measure: &Measure, gauge: Gauge) -> Self {
        // A falling sweep names its larger limit first.
        let window = Window::between(measure.from, measure.to);
        let (every, readings) = (measure.every, Vec::new());
        let mut meter = Self { due: 0.0, gauge, window, every, origin: 0.0, end: f64::INFINITY, readings };
        meter.open();
        meter
    }

    fn open(&mut self) {
        let mut window = self.window;
        if let Some(period) = self.every {
            let number = self.readings.len() as f64;
            (self.origin, self.end) = (number * period, (number + 1.0) * period);
            window = Window { low: self.origin + window.low.max(0.0), high: self.end.min(self.origin + window.high) };
        }
        self.gauge.open(window, self.origin, self.end);
        self.due = self.gauge.due().min(self.end);
    }

    #[inline]
    fn advance(&mut self, history: &History) {
        if self.gauge.advance(history) {
            self.due = self.gauge.due().min(self.end);
        }
        if history.x() >= self.end {
            self.close_periods(history);
        }
    }

    #[cold]
    fn close_periods(&mut self, history: &History) {
        while history.x() >= self.end {
            if self.readings.len() == MOST_PERIODS {
                self.readings = vec![Err(format!("every= makes more than {MOST_PERIODS} periods"))];
                (self.due, self.end) = (f64::INFINITY, f64::INFINITY);
                return;
            }
            self.readings.push(self.gauge.read(history, self.origin));
            self.open();
            self.gauge.advance(history);
        }
    }

    fn finish(mut self, history: &History) -> Vec<Reading> {
        if self.every.is_some() && self.end.is_infinite() {
            return self.readings;
        }
        // An unfinished period counts only if more of it could not change the reading.
        let whole = self.every.is_none() || history.has_reached(self.end);
        let begun = !curve::nearly(history.x(), self.origin);
        if whole || (begun && self.gauge.is_settled(history)) {
            self.readings.push(self.gauge.read(history, self.origin));
        } else if self.readings.is_empty() {
            self.readings.push(Err("the run ends within the first period".into()));
        }
        self.readings
    }
}

/// A `param` measure. It repeats if any measure that it reads does.
fn combine(formula: &Formula, earlier: &[MeasureValue], repeats: &[bool]) -> (Vec<Reading>, bool) {
    let inputs = || formula.ops.iter().filter_map(|op| if let Op::Input(k) = op { Some(*k as usize) } else { None });
    if inputs().any(|k| k >= earlier.len()) {
        return (vec![Err("it reads a measure that comes after it".into())], false);
    }
    let periods = inputs().filter(|&k| repeats[k]).map(|k| earlier[k].values.len()).min();
    let mut scratch = Vec::new();
    let values = (0..periods.unwrap_or(1)).map(|period| {
        let value = |k: usize| earlier[k].values.get(if repeats[k] { period } else { 0 })?.as_ref().ok().copied();
        if let Some(k) = inputs().find(|&k| value(k).is_none()) {
            return Err(format!("it needs `{}`, which has no value", earlier[k].name));
        }
        finite(formula.evaluate(0.0, |k| value(k as usize).unwrap_or(f64::NAN), &mut scratch))
    });
    (values.collect(), periods.is_some())
}

fn finite(value: f64) -> Reading {
    if value.is_finite() { Ok(value) } else { Err("its value is not a finite number".into()) }
}
