//! What stands at each crossing, a cell with its selector or transistor, and its currents as the engine finds them.

use super::super::cell::{Cell, PROBE_VOLTS};
use super::super::deck::{Deck, number};
use super::super::definition::Definition;
use super::super::one_transistor::{READ_GATE_VOLTS, access_channel};
use super::super::switching::Switching;
use super::super::transistor::{Channel, Polarity, Transistor};
use super::super::trial::Trial;
use super::super::{Array, Error, selector};
use super::{Access, Options};

/// So many sites are simulated side by side.
const GAUGED: usize = 32;
const STRESSED: usize = 10;
/// Far tighter than usual, since tables are made of the results, down to a closed selector's current.
const TIGHT: &str = ".options reltol=1e-5 abstol=1e-17 vntol=1e-9";

pub(super) enum Series {
    Nothing,
    /// Between the row and the cell.
    Selector(Definition),
    /// Between the cell and the column.
    Transistor(Box<Transistor>, Channel),
}

pub(super) struct Site {
    pub cell: Cell,
    pub series: Series,
    pub read_voltage: f64,
    read_time: f64,
    gauge: Option<Trial>,
    stress: Option<Trial>,
}

/// The conditions of one reading.
#[derive(Clone, Copy)]
pub(super) struct Bias {
    pub state: f64,
    pub volts: f64,
    /// Against ground, which matters to a transistor.
    pub column_volts: f64,
}

impl Site {
    pub fn new(array: &Array, options: &Options, warnings: &mut Vec<String>) -> Result<Self, Error> {
        let is_gated = matches!(options.access, Access::Transistor { .. });
        let mut cell = Cell::new(array, if is_gated { ["stanford", "a"] } else { ["asu", "multibit"] })?;
        // The search also finds which way up a user's cell goes.
        let is_needed = options.read_voltage.is_none()
            || matches!(options.access, Access::Selector(_))
            || cell.state_signal("", "").is_none();
        let switching = is_needed.then(|| Switching::find(&mut cell, array).ok()).flatten();
        let cell_vread = switching.map_or(PROBE_VOLTS, |switching| switching.vread());
        let mut read_voltage = options.read_voltage.unwrap_or(cell_vread);
        let series = match &options.access {
            Access::Direct => Series::Nothing,
            Access::Selector(choice) => {
                let definition = selector::define(choice, &cell, cell_vread)?;
                let read = selector::Read { given: options.read_voltage, cell_vread, pulse: options.read_time };
                read_voltage = read.voltage(&cell, &definition, warnings)?;
                Series::Selector(definition)
            }
            Access::Transistor { transistors, width } => {
                let transistor = Transistor::new(transistors, Polarity::N)?;
                let channel = access_channel(&cell, &transistor, *width)?;
                Series::Transistor(Box::new(transistor), channel)
            }
        };
        Ok(Self { cell, series, read_voltage, read_time: options.read_time, gauge: None, stress: None })
    }

    /// The gates' voltage during a read, if there are any.
    pub fn read_gate(&self) -> Option<f64> {
        let Series::Transistor(transistor, _) = &self.series else { return None };
        Some(READ_GATE_VOLTS.min(transistor.max_gate))
    }

    /// The models and subcircuits, for a netlist that the user gets. Its parameters must be declared by now.
    pub fn define(&self, deck: &mut Deck) -> Result<(), Error> {
        self.cell.definition.write(deck)?;
        match &self.series {
            Series::Nothing => Ok(()),
            Series::Selector(selector) => selector.write(deck),
            Series::Transistor(transistor, _) => transistor.write(deck),
        }
    }

    pub fn trial_deck(&self, title: &str) -> Deck {
        let mut deck = Deck::new(title);
        self.cell.definition.write_for_trial(&mut deck);
        match &self.series {
            Series::Nothing => {}
            Series::Selector(selector) => selector.write_for_trial(&mut deck),
            Series::Transistor(transistor, _) => transistor.write_for_trial(&mut deck),
        }
        deck
    }

    /// One site, whose transistor is on the node `gate`. `suffix` ends each of its lines.
    pub fn place(&self, deck: &mut Deck, label: &str, [row, column]: [&str; 2], state: &str, suffix: &str) {
        let middle = format!("mid{label}");
        let cell = |top: &str, bottom: &str| self.cell.instance(label, top, bottom, state) + suffix;
        match &self.series {
            Series::Nothing => deck.line(cell(row, column)),
            Series::Selector(selector) => {
                deck.line(format_args!("xs{label} {row} {middle} {}{suffix}", selector.name));
                deck.line(cell(&middle, column));
            }
            Series::Transistor(transistor, Channel { width, length }) => {
                let nodes = format!("{middle} gate {column} 0");
                deck.line(cell(row, &middle));
                deck.line(transistor.instance(label, &nodes, &number(*width), &number(*length)) + suffix);
            }
        }
    }

    /// Independent sites that each get a read pulse, after a pulse of their own length if `is_stressed`. A real
    /// pulse, and not an operating point, lets a selector open by an event and a filament warm up.
    fn trial(&self, sites: usize, is_stressed: bool) -> Result<Trial, Error> {
        let mut deck = self.trial_deck("the cells' currents");
        deck.line(format_args!(".param tpulse={} tedge={{tpulse/10}} trial_time=1\n{TIGHT}", number(self.read_time)));
        self.read_gate().into_iter().for_each(|volts| deck.line(format_args!("vgate gate 0 {volts}")));
        let stress = is_stressed.then(|| deck.slot("stress", "trial_time", "tedge"));
        let read = deck.pulse("read");
        for k in 0..sites {
            deck.line(format_args!(".param trial_s{k}=0 trial_v{k}=0 trial_c{k}=0"));
            let (top, foot) = (format!("top{k}"), format!("foot{k}"));
            if let Some(stress) = &stress {
                deck.source(&top, "0", [(stress, format!("trial_v{k}")), (&read, number(self.read_voltage))], "");
            } else {
                deck.source(&top, "0", [(&read, format!("trial_v{k}+trial_c{k}"))], "");
            }
            deck.source(&foot, "0", self.read_gate().map(|_| (&read, format!("trial_c{k}"))), "");
            self.place(&mut deck, &k.to_string(), [&top, &foot], &format!("trial_s{k}"), "");
            deck.measure(&format!("i{k}"), format_args!("find i(v{top}) at={}", read.end()));
        }
        deck.line(".tran {tpulse} {start_read+tpulse+tedge/100}");
        Trial::new(&deck)
    }

    /// The current at the end of a read pulse.
    pub fn currents(&mut self, biases: &[Bias]) -> Result<Vec<f64>, Error> {
        let trial = self.gauge.take().map_or_else(|| self.trial(GAUGED, false), Ok)?;
        run(self.gauge.insert(trial), GAUGED, biases, 1.0)
    }

    /// The current of an ordinary read, after each bias has stood for `seconds`.
    pub fn currents_after(&mut self, biases: &[Bias], seconds: f64) -> Result<Vec<f64>, Error> {
        let trial = self.stress.take().map_or_else(|| self.trial(STRESSED, true), Ok)?;
        run(self.stress.insert(trial), STRESSED, biases, seconds)
    }

    /// Whether the card has spreads or noise, which all but programming leave out.
    pub fn varies(&self) -> bool {
        self.gauge.as_ref().is_some_and(Trial::varies)
    }
}

fn run(trial: &mut Trial, sites: usize, biases: &[Bias], seconds: f64) -> Result<Vec<f64>, Error> {
    let names: Vec<String> = (0..sites).flat_map(|k| ["s", "v", "c"].map(|name| format!("trial_{name}{k}"))).collect();
    let mut currents = Vec::with_capacity(biases.len());
    for batch in biases.chunks(sites) {
        let values = batch.iter().cycle().flat_map(|bias| [bias.state, bias.volts, bias.column_volts]);
        let overrides: Vec<_> = names.iter().map(String::as_str).zip(values).chain([("trial_time", seconds)]).collect();
        currents.extend(trial.measures(&overrides)?.iter().take(batch.len()).map(|current| -current));
    }
    Ok(currents)
}
