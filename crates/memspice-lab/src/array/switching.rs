//! Finds the pulses that write a cell with nothing in series, by simulating it.

use super::cell::{Cell, PROBE_VOLTS, Spacing};
use super::deck::{Deck, number};
use super::trial::{Trial, least};
use super::{Array, Error, refusal};
use crate::units::{round_to_digits, si};

/// Tried in turn, until one writes the cell at a usual voltage.
const PULSES: [f64; 7] = [1e-7, 1e-5, 1e-3, 0.1, 10.0, 1e3, 1e4];
const USUAL_VOLTS: f64 = 4.0;
pub(super) const MOST_VOLTS: f64 = 20.0;
/// A high resistance that no pulse reaches gives way to the one that a RESET of this voltage leaves, if the ratio of
/// the resistances stays above the least.
const REACH_VOLTS: f64 = 3.0;
const LEAST_RATIO: f64 = 2.0;
/// A write counts once it has covered this share of the way, in the logarithm of the read current.
const WRITTEN: f64 = 0.9;

/// A trial that starts a cell in `trial_state`, writes it, and measures its read current.
pub(super) struct WriteTrial {
    trial: Trial,
    lrs: f64,
    hrs: f64,
    /// The read currents of those states.
    on: f64,
    off: f64,
}

impl WriteTrial {
    /// With the deck's own parameters, it must not write.
    pub fn new(deck: &Deck, cell: &Cell) -> Result<Self, Error> {
        let mut trial = Trial::new(deck)?;
        let mut read = |state| trial.run(&[("trial_state", state)]).map(f64::abs);
        Ok(Self { on: read(cell.lrs)?, off: read(cell.hrs)?, trial, lrs: cell.lrs, hrs: cell.hrs })
    }

    /// Where the cell ends up, from 0 at high resistance to 1 at low; NaN if the simulation fails.
    pub fn level(&mut self, state: f64, overrides: &[(&str, f64)]) -> f64 {
        let current = self.trial.run(&[overrides, &[("trial_state", state)]].concat()).unwrap_or(f64::NAN);
        (current.abs() / self.off).ln() / (self.on / self.off).ln()
    }

    pub fn sets(&mut self, overrides: &[(&str, f64)]) -> bool {
        self.level(self.hrs, overrides) >= WRITTEN
    }

    /// Whether a cell that starts at high resistance ends there too.
    pub fn returns(&mut self, overrides: &[(&str, f64)]) -> bool {
        self.level(self.hrs, overrides) <= 1.0 - WRITTEN
    }

    pub fn resets(&mut self, overrides: &[(&str, f64)]) -> bool {
        self.level(self.lrs, overrides) <= 1.0 - WRITTEN
    }
}

/// Starts a trial's deck with the cell's definition, its state and the pulse width.
pub(super) fn trial_deck(cell: &Cell, pulse: f64) -> Deck {
    let mut deck = Deck::new("a trial write");
    cell.definition.write_for_trial(&mut deck);
    deck.line(format_args!(".param trial_state=0 tpulse={} tedge={{tpulse/10}}", number(pulse)));
    deck
}

fn pulses(array: &Array) -> &[f64] {
    array.pulse.as_ref().map_or(PULSES.as_slice(), std::slice::from_ref)
}

/// How a cell switches with nothing in series.
#[derive(Clone, Copy)]
pub(super) struct Switching {
    pub pulse: f64,
    pub vset: f64,
    pub vreset: f64,
}

impl Switching {
    /// Also turns the cell over if a negative voltage sets it.
    pub fn find(cell: &mut Cell, array: &Array) -> Result<Self, Error> {
        let pulses = pulses(array);
        for most_volts in [USUAL_VOLTS, MOST_VOLTS] {
            for &pulse in pulses {
                for _ in 0..2 {
                    if let Some(switching) = Self::at(cell, pulse, most_volts)? {
                        return Ok(switching);
                    }
                    cell.flipped = !cell.flipped;
                }
            }
        }
        if let (Some(vset), Some(vreset)) = (array.vset, array.vreset) {
            return Ok(Self { pulse: pulses[0], vset, vreset });
        }
        let width = array.pulse.map_or(String::new(), |pulse| format!(" of {}", si(pulse, "s")));
        let message = format!("no pulses{width} up to {MOST_VOLTS} V both set and reset `{}`", cell.definition.name);
        Err(refusal(message, "give --vset, --vreset and --pulse, or bring --lrs and --hrs within the cell's reach"))
    }

    /// As [`Self::find`], but a high-resistance state that was not given may move to where a RESET ends.
    pub fn for_writing(cell: &mut Cell, array: &Array, notes: &mut Vec<String>) -> Result<Self, Error> {
        let failure = match Self::find(cell, array) {
            Err(failure) if array.hrs.is_none() => failure,
            outcome => return outcome,
        };
        let bound = cell.hrs;
        for &pulse in pulses(array) {
            let mut trial = Self::trial(cell, pulse)?;
            let reached = trial.level(cell.lrs, &[("trial_volts", -REACH_VOLTS)]);
            if reached > 0.0 && (trial.on / trial.off).powf(1.0 - reached) >= LEAST_RATIO {
                cell.hrs = round_to_digits(cell.states_at([reached], Spacing::EqualRatios)?[0], 4);
                if let Some(switching) = Self::at(cell, pulse, USUAL_VOLTS)? {
                    let (state, [bound, hrs]) = (cell.state_name(), [bound, cell.hrs].map(number));
                    notes.push(format!(
                        "no pulse writes {state}={bound}, so the high resistance is {state}={hrs}, \
                         where a RESET of {REACH_VOLTS} V ends (--hrs)"
                    ));
                    return Ok(switching);
                }
                cell.hrs = bound;
            }
        }
        Err(failure)
    }

    fn trial(cell: &Cell, pulse: f64) -> Result<WriteTrial, Error> {
        let mut deck = trial_deck(cell, pulse);
        deck.line(format_args!(".param trial_volts=0 trial_read={}", PROBE_VOLTS / 10.0));
        let (write, read) = (deck.pulse("write"), deck.pulse("read"));
        deck.source("top", "0", [(&write, "trial_volts".into()), (&read, "trial_read".into())], "");
        deck.line(cell.instance("1", "top", "0", "trial_state"));
        deck.transient();
        deck.measure("current", format_args!("find i(vtop) at={}", read.end()));
        WriteTrial::new(&deck, cell)
    }

    fn at(cell: &Cell, pulse: f64, most_volts: f64) -> Result<Option<Self>, Error> {
        let mut trial = Self::trial(cell, pulse)?;
        let Some(vset) = least(0.05, most_volts, |volts| trial.sets(&[("trial_volts", volts)])) else {
            return Ok(None);
        };
        let vreset = least(0.05, most_volts, |volts| trial.resets(&[("trial_volts", -volts)]));
        Ok(vreset.map(|vreset| Self { pulse, vset, vreset }))
    }

    /// A read voltage that is far too low to write.
    pub fn vread(&self) -> f64 {
        round_to_digits((self.vset.min(self.vreset) / 5.0).min(0.2), 2)
    }
}
