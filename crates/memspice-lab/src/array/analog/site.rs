//! What stands at each crossing: a cell with its selector or transistor.

use super::super::cell::{Cell, PROBE_VOLTS};
use super::super::deck::{Deck, number};
use super::super::definition::Definition;
use super::super::one_transistor::{READ_GATE_VOLTS, access_channel};
use super::super::switching::Switching;
use super::super::transistor::{Channel, Polarity, Transistor};
use super::super::{Array, Error, selector};
use super::{Access, Options};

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
    pub read_time: f64,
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
        Ok(Self { cell, series, read_voltage, read_time: options.read_time })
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
}
