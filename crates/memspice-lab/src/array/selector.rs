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
/// It counts as abrupt if 2 % more voltage gives the cell this many times more.
const ABRUPT: f64 = 1.3;
/// To open a smooth selector further, the cell may get this many times its usual read voltage.
const MOST_BOOST: f64 = 2.0;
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
    /// Across the set cell; 0 if its selector does not settle.
    volts: f64,
    /// `None` if either selector does not settle.
    margin: Option<f64>,
}

impl Read {
    fn trial(&self, cell: &Cell, selector: &Definition) -> Result<Trial, Error> {
        let mut deck = trial_deck(cell, self.pulse);
        selector.write_for_trial(&mut deck);
        deck.line(".param trial_volts=0");
        let slot = deck.pulse("read");
        deck.source("top", "0", [(&slot, "trial_volts".into())], "");
        deck.line(format_args!("xs1 top mid1 {}", selector.name));
        deck.line(cell.instance("1", "mid1", "0", "trial_state"));
        deck.measure("volts", format_args!("find v(mid1) at={}", slot.end()));
        deck.measure("current", format_args!("find i(vtop) at={}", slot.end()));
        deck.transient();
        let mut trial = Trial::new(&deck)?;
        // What is wrong with the selector's card shows here.
        trial.measures(&[("trial_state", cell.lrs)])?;
        Ok(trial)
    }

    /// The given voltage, or else one that opens the selector and leaves `cell_vread` or more across a set cell.
    pub fn voltage(&self, cell: &Cell, selector: &Definition, warnings: &mut Vec<String>) -> Result<f64, Error> {
        let mut trial = self.trial(cell, selector)?;
        let mut read = |volts: f64| {
            let mut run = |state| trial.measures(&[("trial_state", state), ("trial_volts", volts)]).ok();
            let Some(set) = run(cell.lrs) else { return Reading::default() };
            Reading { volts: set[0], margin: run(cell.hrs).map(|reset| 1.0 - reset[1] / set[1]) }
        };
        let mut meter = cell.meter()?;
        let bare = 1.0 - meter.current(cell.hrs, self.cell_vread)? / meter.current(cell.lrs, self.cell_vread)?;
        let is_open = |reading: Reading| reading.margin.is_some_and(|margin| margin >= OPEN * bare);
        if let Some(volts) = self.given.filter(|&volts| is_open(read(volts))) {
            return Ok(volts);
        }

        let strong = least(self.cell_vread, MOST_VOLTS, |volts| read(volts).volts >= self.cell_vread);
        // A leaky selector passes that much while it is still closed.
        let open = strong.and_then(|strong| least(strong, MOST_VOLTS, |volts| is_open(read(volts))));
        let mut is_abrupt = |volts: f64| read(1.01 * volts).volts > ABRUPT * read(0.99 * volts).volts;
        let snap = open.into_iter().chain(strong).find(|&volts| is_abrupt(volts));
        let gentle = open.filter(|&volts| read(volts).volts <= MOST_BOOST * self.cell_vread).or(strong);
        let found = snap.map(|volts| OVERDRIVE * volts).or(gentle).map(|volts| round_to_digits(volts, 3));
        let no_voltage =
            || refusal("the selector does not open, or does not stay open", "give --vread, or a longer --pulse");
        let volts = self.given.or(found).ok_or_else(no_voltage)?;
        let reading = read(volts);
        if !is_open(reading) {
            let fault = reading.margin.map_or("does not settle".into(), |margin| {
                format!("has a margin of only {}", round_to_digits(margin, 2))
            });
            let remedy = match found.filter(|&found| is_open(read(found))) {
                Some(found) => format!("a read voltage of {found} V opens it"),
                None if reading.margin.is_none() => "the cell passes too little current to hold it open".into(),
                None => {
                    "it may be too slow for the pulse, take too much of the voltage, or let the read switch the cell"
                        .into()
                }
            };
            warnings.push(format!("behind the selector, a read of {volts} V {fault}; {remedy}"));
        }
        Ok(volts)
    }
}
