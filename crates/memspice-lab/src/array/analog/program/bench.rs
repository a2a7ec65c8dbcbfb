//! Pulses on a transient under control.

use std::sync::Arc;

use memspice_engine::{Transient, Watched};
use memspice_netlist::{Output, parse_probe};

use super::super::curves::Curves;
use super::super::lines::Wiring;
use super::super::site::Site;
use super::super::{Options, Stop};
use super::conductance_of;
use crate::array::Error;
use crate::array::deck::{Deck, number, power};
use crate::array::trial::{Draw, Stopper, Trial};

/// The edges, and the rest after a pulse, as shares of its width.
const EDGE: f64 = 0.1;
const REST: f64 = 0.5;

pub(super) struct Bench<'a> {
    pub transient: Transient,
    trial: &'a Trial,
    stop: Stop<'a>,
}

impl<'a> Bench<'a> {
    /// Ends a bench's netlist with a source at each of `nodes`, and the analysis.
    pub fn complete(deck: &mut Deck, nodes: &[String], read_time: f64) {
        nodes.iter().for_each(|node| deck.source(node, "0", None, ""));
        deck.measure("energy", format_args!("integ {}", power(nodes)));
        deck.line(format_args!(".print tran v({})\n.tran {1} {{10*{1}}}", nodes[0], number(read_time)));
    }

    pub fn start(
        trial: &'a Trial,
        overrides: &[(&str, f64)],
        draw: Option<Draw>,
        stop: Stop<'a>,
    ) -> Result<Self, Error> {
        Ok(Self { transient: trial.start(overrides, draw, stop)?, trial, stop })
    }

    pub fn watch(&mut self, signal: &str) -> Result<Watched, Error> {
        let Ok(Output::Trace(trace)) = parse_probe(signal) else {
            return Err(Error::Failed(format!("{signal} is not a signal")));
        };
        self.transient.watch(&trace).map_err(|diagnostic| self.trial.explain(diagnostic.into()))
    }

    fn advance(&mut self, seconds: f64) -> Result<(), Error> {
        let reached = self.transient.advance(seconds, None, &mut Stopper(self.stop));
        reached.map(drop).map_err(|error| self.trial.explain(error))
    }

    /// Gives each source one pulse from 0 V, and returns the `signals` at its end.
    pub fn pulse(
        &mut self,
        sources: impl IntoIterator<Item = (impl AsRef<str>, f64)>,
        width: f64,
        signals: &[Watched],
    ) -> Result<Vec<f64>, Error> {
        for (source, volts) in sources.into_iter().filter(|(_, volts)| *volts != 0.0) {
            let points = [(EDGE * width, volts), (width, volts), ((1.0 + EDGE) * width, 0.0)];
            self.transient.drive(source.as_ref(), &points).map_err(|error| self.trial.explain(error.into()))?;
        }
        if signals.is_empty() {
            return self.advance((1.0 + REST) * width).map(|()| Vec::new());
        }
        self.advance(width)?;
        let values = signals.iter().map(|&signal| self.transient.read(signal)).collect();
        self.advance(REST * width).map(|()| values)
    }

    /// The drivers' energy and the time so far.
    pub fn totals(&self) -> (f64, f64) {
        let energy = self.transient.measures().pop().and_then(|mut measure| measure.values.pop()?.ok());
        (energy.unwrap_or(f64::NAN), self.transient.time())
    }
}

/// The drivers' voltages during a write of one cell.
#[derive(Clone, Copy)]
pub(super) struct Pulse {
    pub row: f64,
    pub column: f64,
    pub gate: f64,
    pub width: f64,
}

/// The netlist of one site at the ends of its lines, each with all its capacitance.
pub(super) struct LoneCell {
    trial: Trial,
    wiring: Wiring,
    curves: Option<Arc<Curves>>,
    read: Pulse,
}

impl LoneCell {
    pub fn new(site: &Site, options: &Options, wiring: Wiring, curves: Option<Arc<Curves>>) -> Result<Self, Error> {
        let mut deck = site.trial_deck("one cell under write-verify");
        deck.line(".param trial_state=0 trial_row=0 trial_column=0");
        let row_farads = options.row_capacitance * wiring.columns() as f64;
        let column_farads = options.column_capacitance * wiring.rows() as f64;
        let lines =
            [("w", "top", "row", row_farads), ("b", "foot", "column", column_farads), ("g", "gate", "row", row_farads)];
        for (driver, end, along, farads) in lines {
            deck.line(format_args!("r{driver} {driver} {end} {{trial_{along}}}\nc{driver} {end} 0 {}", number(farads)));
        }
        site.place(&mut deck, "1", ["top", "foot"], "trial_state", "");
        Bench::complete(&mut deck, &["w", "b", "g"].map(String::from), options.read_time);
        let gate = site.read_gate().unwrap_or(0.0);
        let read = Pulse { row: site.read_voltage, column: 0.0, gate, width: options.read_time };
        Ok(Self { trial: Trial::new(&deck)?, wiring, curves, read })
    }

    /// Each cell is a run of its own, so the values that a run draws for all its cells must be handed to each.
    pub fn shared_draws(&self, seed: u64) -> Result<Vec<(String, f64)>, Error> {
        self.trial.draws_of_run(seed)
    }

    /// `cell` counts row by row. Without a `draw`, the cell is the nominal one.
    pub fn start<'a>(
        &'a self,
        state: f64,
        cell: usize,
        draw: Option<Draw>,
        stop: Stop<'a>,
    ) -> Result<LiveCell<'a>, Error> {
        let Wiring { row, column } = self.wiring;
        let ohms = [(row, cell % row.nodes), (column, cell / row.nodes)]
            .map(|(line, node)| line.driver + (node + 1) as f64 * line.segment);
        let overrides = [("trial_state", state), ("trial_row", ohms[0]), ("trial_column", ohms[1])];
        let mut bench = Bench::start(&self.trial, &overrides, draw, stop)?;
        Ok(LiveCell { sensed: bench.watch("i(vb)")?, bench, lone: self, ohms })
    }
}

pub(super) struct LiveCell<'a> {
    pub bench: Bench<'a>,
    lone: &'a LoneCell,
    sensed: Watched,
    /// Of the way along the row, and along the column.
    ohms: [f64; 2],
}

impl LiveCell<'_> {
    fn apply(&mut self, Pulse { row, column, gate, width }: Pulse, signals: &[Watched]) -> Result<Vec<f64>, Error> {
        self.bench.pulse([("vw", row), ("vb", column), ("vg", gate)], width, signals)
    }

    pub fn write(&mut self, pulse: Pulse) -> Result<(), Error> {
        self.apply(pulse, &[]).map(drop)
    }

    /// The conductance, from the column's current and the known resistance of the lines.
    pub fn verify(&mut self) -> Result<f64, Error> {
        let current = self.apply(self.lone.read, &[self.sensed])?[0];
        let [row_drop, column_drop] = self.ohms.map(|ohms| ohms * current);
        Ok(conductance_of(
            self.lone.curves.as_deref(),
            current,
            self.lone.read.row - row_drop - column_drop,
            column_drop,
        ))
    }
}
