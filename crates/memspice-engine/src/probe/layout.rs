//! Gives each output, and each thing that a measure reads, its cell of the row.

use foldhash::HashMap;
use memspice_netlist::formula::Op;
use memspice_netlist::signal::Trace;
use memspice_netlist::{Formula, Signal, Span};

use super::resolve::Wanted;

/// The cell of a signal that so far only expressions read.
const UNPLACED: usize = usize::MAX;

pub(super) struct Expression {
    pub cell: usize,
    pub formula: Formula,
    /// Indices of [`Layout::wanted`].
    pub inputs: Vec<usize>,
}

#[derive(Default)]
pub(super) struct Layout {
    pub cells: usize,
    pub axes: Vec<usize>,
    pub wanted: Vec<Wanted>,
    pub expressions: Vec<Expression>,
    /// The first entry of `wanted` for each signal.
    known: HashMap<Signal, usize>,
}

fn lone_signal(trace: &Trace) -> Option<&Signal> {
    if let [Op::Input(input)] = trace.formula.ops[..] { Some(&trace.signals[input as usize]) } else { None }
}

impl Layout {
    fn next_cell(&mut self) -> usize {
        self.cells += 1;
        self.cells - 1
    }

    fn want(&mut self, signal: &Signal, span: Option<Span>) -> usize {
        if let Some(&known) = self.known.get(signal) {
            return known;
        }
        self.known.insert(signal.clone(), self.wanted.len());
        self.wanted.push(Wanted { signal: signal.clone(), span, cell: UNPLACED });
        self.wanted.len() - 1
    }

    pub fn add_axis(&mut self) {
        let cell = self.next_cell();
        self.axes.push(cell);
    }

    /// Gives the trace the next cell, and returns that.
    pub fn add(&mut self, trace: &Trace) -> usize {
        let cell = self.next_cell();
        let Some(signal) = lone_signal(trace) else {
            let inputs = trace.signals.iter().map(|signal| self.want(signal, trace.span)).collect();
            self.expressions.push(Expression { cell, formula: trace.formula.clone(), inputs });
            return cell;
        };
        let first = self.want(signal, trace.span);
        match self.wanted[first].cell {
            UNPLACED => self.wanted[first].cell = cell,
            _ => self.wanted.push(Wanted { signal: signal.clone(), span: trace.span, cell }),
        }
        cell
    }

    pub fn find_or_add(&mut self, trace: &Trace) -> usize {
        let known = lone_signal(trace).and_then(|signal| self.known.get(signal)).map(|&first| self.wanted[first].cell);
        known.filter(|&cell| cell != UNPLACED).unwrap_or_else(|| self.add(trace))
    }

    /// Adds cells for the signals that only expressions read.
    pub fn with_inputs(mut self) -> Self {
        for wanted in self.wanted.iter_mut().filter(|wanted| wanted.cell == UNPLACED) {
            wanted.cell = self.cells;
            self.cells += 1;
        }
        self
    }
}
