//! The selector of a 1S1R array, and the voltage that reads a cell through it.

use super::cell::Cell;
use super::deck::number;
use super::definition::Definition;
use super::switching::trial_deck;
use super::trial::{Trial, least};
use super::{Error, Selector, refusal};
use crate::units::round_to_digits;

/// The ideality of the built-in selector's diodes, and its drop at the read current of a set cell.
const IDEALITY: f64 = 3.0;
const DROP_VOLTS: f64 = 1.0;
const THERMAL_VOLTS: f64 = 0.025_865;
const MOST_VOLTS: f64 = 20.0;
/// A selector that opens abruptly is driven this far past its threshold, to allow for the drop along the lines.
const OVERDRIVE: f64 = 1.1;
/// A selector counts as open once it leaves this share of the bare cell's read margin.
const OPEN: f64 = 0.5;

pub(super) fn define(selector: &Selector, cell: &Cell, cell_vread: f64) -> Result<Definition, Error> {
    let Selector::Card(card) = selector else {
        let current = cell.meter()?.current(cell.lrs, cell_vread)?;
        let saturation = round_to_digits(current * (-DROP_VOLTS / (IDEALITY * THERMAL_VOLTS)).exp(), 2);
        let text = format!(
            ".model array_diode d is={} n={IDEALITY}\n\
             .subckt array_selector a b\nd1 a b array_diode\nd2 b a array_diode\n.ends",
            number(saturation)
        );
        return Ok(Definition::subcircuit("array_selector", text));
    };
    let definition = Definition::read(card, "--selector-name")?;
    if !definition.is_subcircuit {
        return Err(refusal(
            format!("`{}` is a model", definition.name),
            "wrap the selector in a two-terminal .subckt",
        ));
    }
    Ok(definition)
}

/// A read through a selector.
pub(super) struct Read {
    /// The user's voltage across selector and cell.
    pub given: Option<f64>,
    /// The voltage that reads the bare cell.
    pub cell_vread: f64,
    pub pulse: f64,
}

/// What a read pulse does to a set and to a reset cell, each behind a selector.
#[derive(Clone, Copy, Default)]
struct Reading {
    /// Across the set cell.
    volts: f64,
    margin: f64,
}

impl Read {
    /// The given voltage, or else one that opens the selector and leaves `cell_vread` or more across a set cell.
    pub fn voltage(&self, cell: &Cell, selector: &Definition, warnings: &mut Vec<String>) -> Result<f64, Error> {
        let mut deck = trial_deck(cell, self.pulse);
        selector.write_for_trial(&mut deck);
        deck.line(".param trial_volts=0");
        let slot = deck.pulse("read");
        for (label, state) in [("lrs", cell.lrs), ("hrs", cell.hrs)] {
            deck.source(label, "0", [(&slot, "trial_volts".into())], "");
            deck.line(format_args!("xs{label} {label} mid{label} {}", selector.name));
            deck.line(cell.instance(label, &format!("mid{label}"), "0", &number(state)));
            deck.measure(&format!("i_{label}"), format_args!("find i(v{label}) at={}", slot.end()));
        }
        deck.measure("volts", format_args!("find v(midlrs) at={}", slot.end()));
        deck.transient();
        let mut trial = Trial::new(&deck)?;
        trial.measures(&[("trial_volts", self.cell_vread)])?;
        let mut read = |volts: f64| {
            let measures = trial.measures(&[("trial_volts", volts)]).ok();
            measures.map(|found| Reading { volts: found[2], margin: 1.0 - found[1] / found[0] }).unwrap_or_default()
        };
        let mut meter = cell.meter()?;
        let bare = 1.0 - meter.current(cell.hrs, self.cell_vread)? / meter.current(cell.lrs, self.cell_vread)?;
        let is_open = |reading: Reading| reading.margin >= OPEN * bare;

        if let Some(volts) = self.given.filter(|&volts| is_open(read(volts))) {
            return Ok(volts);
        }
        let mut search = |needs_margin: bool| {
            least(self.cell_vread, MOST_VOLTS, |volts| {
                let reading = read(volts);
                reading.volts >= self.cell_vread && (!needs_margin || is_open(reading))
            })
        };
        let found = search(true).or_else(|| search(false)).map(|volts| {
            let is_abrupt = read(1.01 * volts).volts > 1.5 * read(0.99 * volts).volts;
            round_to_digits(if is_abrupt { OVERDRIVE * volts } else { volts }, 3)
        });
        let no_voltage = || refusal("the selector does not open", "give --vread, or a longer --pulse");
        let volts = self.given.or(found).ok_or_else(no_voltage)?;
        let reading = read(volts);
        if !is_open(reading) {
            let remedy = match found.filter(|&found| is_open(read(found))) {
                Some(found) => format!("a read voltage of {found} V opens it"),
                None => {
                    "it may be too slow for the pulse, take too much of the voltage, or let the read switch the cell"
                        .into()
                }
            };
            let margin = round_to_digits(reading.margin, 2);
            warnings.push(format!("behind the selector, a read of {volts} V has a margin of only {margin}; {remedy}"));
        }
        Ok(volts)
    }
}
