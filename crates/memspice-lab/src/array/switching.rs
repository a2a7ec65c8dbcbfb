//! Finds the pulses that write a cell, alone or behind a transistor, by simulating it.

use super::cell::{Cell, PROBE_VOLTS};
use super::deck::{Deck, number, transistor};
use super::trial::{Trial, least};
use super::{Array, Error, refusal};
use crate::units::{round_to_digits, si};

/// Tried in turn, until one writes the cell at a usual voltage.
const PULSES: [f64; 7] = [1e-7, 1e-5, 1e-3, 0.1, 10.0, 1e3, 1e4];
const USUAL_VOLTS: f64 = 4.0;
const MOST_VOLTS: f64 = 20.0;
/// A write counts once it has covered this share of the way, in the logarithm of the read current.
const WRITTEN: f64 = 0.9;
/// Likewise for the extreme levels of a multi-level cell, which a write can only approach.
const SETTLED: f64 = 0.98;
const ERASED: f64 = 0.9999;
/// A write that misses its level by more than this share is warned of.
const MISS: f64 = 0.1;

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
    fn level(&mut self, state: f64, overrides: &[(&str, f64)]) -> f64 {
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
        let pulses = array.pulse.as_ref().map_or(PULSES.as_slice(), std::slice::from_ref);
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

    fn at(cell: &Cell, pulse: f64, most_volts: f64) -> Result<Option<Self>, Error> {
        let mut deck = trial_deck(cell, pulse);
        deck.line(format_args!(".param trial_volts=0 trial_read={}", PROBE_VOLTS / 10.0));
        let (write, read) = (deck.pulse("write"), deck.pulse("read"));
        deck.source("top", "0", [(&write, "trial_volts".into()), (&read, "trial_read".into())], "");
        deck.line(cell.instance("1", "top", "0", "trial_state"));
        deck.transient();
        deck.measure("current", format_args!("find i(vtop) at={}", read.end()));
        let mut trial = WriteTrial::new(&deck, cell)?;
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

/// The width and the length of a transistor.
#[derive(Clone, Copy)]
pub(super) struct Channel {
    pub width: f64,
    pub length: f64,
}

impl Channel {
    pub fn with_ratio(ratio: f64) -> Self {
        let size = |factor: f64| round_to_digits(transistor::LEAST * factor.max(1.0), 2);
        Self { width: size(ratio), length: size(1.0 / ratio) }
    }
}

/// A cell whose bottom is on an nMOS transistor's drain. SET drives its top, with the gate limiting the current.
/// RESET then drives the transistor's source.
pub(super) struct Access {
    trial: WriteTrial,
    pub vset: f64,
    /// The gate voltage of SET.
    pub vlimit: f64,
    /// A gate voltage that passes any RESET voltage.
    pub vgate: f64,
    pub warnings: Vec<String>,
}

impl Access {
    /// `ohms` is the resistance of the way to the cell, and of the way back.
    pub fn new(
        cell: &Cell,
        array: &Array,
        switching: Switching,
        channel: Channel,
        ohms: [f64; 2],
    ) -> Result<Self, Error> {
        let vgate = round_to_digits(1.5 * array.vreset.unwrap_or(switching.vreset).max(switching.vreset) + 1.5, 2);
        let mut deck = trial_deck(cell, switching.pulse);
        deck.transistor_model("nmos");
        deck.line(format_args!(".param trial_set=0 trial_limit=0 trial_reset=0 trial_gate=0 trial_on={vgate}"));
        deck.line(format_args!(".param trial_read={}", switching.vread()));
        let [set, reset, read] = ["set", "reset", "read"].map(|name| deck.pulse(name));
        deck.source("bit", "0", [(&set, "trial_set".into()), (&read, "trial_read".into())], "");
        deck.source("source", "0", [(&reset, "trial_reset".into())], "");
        deck.source(
            "gate",
            "0",
            [(&set, "trial_limit".into()), (&reset, "trial_gate".into()), (&read, "trial_on".into())],
            "",
        );
        let [there, back] = ohms.map(|ohms| number(ohms.max(1e-3)));
        deck.line(format_args!("rthere bit top {there}\nrback foot source {back}"));
        deck.line(cell.instance("1", "top", "drain", "trial_state"));
        deck.line(format_args!(
            "m1 drain gate foot 0 array_nmos w={} l={}",
            number(channel.width),
            number(channel.length)
        ));
        deck.transient();
        deck.measure("current", format_args!("find i(vbit) at={}", read.end()));
        let mut trial = WriteTrial::new(&deck, cell)?;

        let mut level = |vset: f64, vlimit: f64| trial.level(cell.hrs, &[("trial_set", vset), ("trial_limit", vlimit)]);
        // A SET that ends on the state's bound erases the cell's history, so that RESET always starts alike.
        let found = [ERASED, SETTLED].into_iter().find_map(|goal| {
            let mut needed = || least(switching.vset, 3.0 * switching.vset + 1.0, |vset| level(vset, vgate) >= goal);
            let vset = array.vset.or_else(|| Some(round_to_digits(1.15 * needed()?, 3)))?;
            let vlimit = least(transistor::THRESHOLD, vgate, |vlimit| level(vset, vlimit) >= goal)?;
            let generous = round_to_digits(1.15 * vlimit - 0.15 * transistor::THRESHOLD, 3);
            Some((vset, if level(vset, generous) < 2.0 - SETTLED { generous } else { vlimit }))
        });
        let (vset, vlimit) = found.unzip();
        let vset = vset.or(array.vset).unwrap_or(round_to_digits(1.5 * switching.vset, 3));
        let mut warnings = Vec::new();
        if vlimit.is_none() {
            warnings.push(format!("SET at {vset} V does not take the cell all the way to its low resistance"));
        }
        Ok(Self { trial, vset, vlimit: vlimit.unwrap_or(vgate), vgate, warnings })
    }

    /// The source voltage for which a RESET after SET reaches `state`.
    pub fn reset_to(&mut self, state: f64, name: &str, least_volts: f64) -> f64 {
        let wanted = self.trial.level(state, &[]).max(1.0 - SETTLED);
        let (lrs, hrs) = (self.trial.lrs, self.trial.hrs);
        let set = [("trial_set", self.vset), ("trial_limit", self.vlimit)];
        let mut level = |start: f64, volts: f64| {
            self.trial.level(start, &[set[0], set[1], ("trial_reset", volts), ("trial_gate", self.vgate)])
        };
        let volts = least(least_volts, self.vgate, |volts| level(hrs, volts) <= wanted).unwrap_or(self.vgate);
        if ![hrs, lrs].into_iter().all(|start| (level(start, volts) - wanted).abs() <= MISS) {
            self.warnings.push(format!("no RESET pulse was found that reliably leaves the cell at {name}"));
        }
        volts
    }

    /// The source and the gate voltage of a full RESET, for a transistor that may be too weak for the usual ones.
    pub fn erase(&mut self, given: Option<f64>, least_volts: f64) -> [f64; 2] {
        let gate = |volts: f64| round_to_digits(1.2 * volts + 1.0, 3);
        let mut erases = |volts: f64| {
            self.trial.level(self.trial.lrs, &[("trial_reset", volts), ("trial_gate", gate(volts))]) <= 1.0 - SETTLED
        };
        let found = given.or_else(|| Some(round_to_digits(1.05 * least(least_volts, MOST_VOLTS, &mut erases)?, 3)));
        let volts = found.unwrap_or(round_to_digits(1.5 * least_volts, 3));
        if !erases(volts) {
            self.warnings.push(format!("RESET at {volts} V does not take the cell all the way to its high resistance"));
        }
        [volts, gate(volts)]
    }

    /// The gate voltage that stops a SET at `state`.
    pub fn limit_for(&mut self, state: f64, name: &str) -> f64 {
        let wanted = self.trial.level(state, &[]);
        let mut level =
            |gate: f64| self.trial.level(self.trial.hrs, &[("trial_set", self.vset), ("trial_limit", gate)]);
        let gate = least(transistor::THRESHOLD, self.vgate, |gate| level(gate) >= wanted).unwrap_or(self.vgate);
        if !(-MISS..=MISS).contains(&(level(gate) - wanted)) {
            self.warnings.push(format!("no current limit was found that stops a SET at {name}"));
        }
        gate
    }
}
