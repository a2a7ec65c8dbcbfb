//! Finds a crossbar's write voltages, by simulating the path through the selected cell.

use std::collections::BTreeMap;

use super::{Design, Site};
use crate::array::Error;
use crate::array::deck::{Deck, number};
use crate::array::switching::{Switching, WriteTrial, trial_deck};
use crate::array::trial::least;
use crate::array::wire::{Line, Metal, lumps};
use crate::units::round_to_digits;

/// Write voltages are this much above the least that work.
const OVERDRIVE: f64 = 1.05;
/// The most that IR drop may raise them, before half-selected cells would switch.
const MOST_BOOST: f64 = 1.7;

/// Whether a trial has the cells that share the target's two lines.
#[derive(Clone, Copy, PartialEq)]
enum Neighbours {
    Absent,
    Lumped,
}

impl Design<'_> {
    fn trial_deck(&self, pulse: f64) -> Deck {
        let mut deck = trial_deck(&self.cell, pulse);
        self.selector.iter().for_each(|selector| selector.write_for_trial(&mut deck));
        deck
    }

    /// A write of the target through its two lines.
    fn write_trial(
        &self,
        pulse: f64,
        target: [usize; 2],
        vread: f64,
        neighbours: Neighbours,
    ) -> Result<WriteTrial, Error> {
        let mut deck = self.trial_deck(pulse);
        deck.line(format_args!(".param trial_set=0 trial_reset=0 trial_read={vread}"));
        Metal::declare(self.array, &mut deck);
        let slots = ["set", "reset", "read"].map(|name| deck.pulse(name));
        let pulses = || slots.iter().zip(["trial_set", "-trial_reset", "trial_read"]);
        deck.source("w", "0", pulses().map(|(slot, volts)| (slot, volts.into())), &self.compliance());
        let lines = [
            Line::new("w".into(), "w", Metal::of_rows(self.array)),
            Line::new("b".into(), "0", Metal::of_columns(self.array)),
        ];
        for (side, length) in [self.data.columns, self.data.rows].into_iter().enumerate() {
            let (across, along) = (1 - side, target[1 - side]);
            let others = format!("others{across}");
            let levels = pulses().map(|(slot, volts)| (slot, self.options.scheme.levels(volts)[across].clone()));
            deck.source(&others, "0", levels, "");
            let lumps = lumps(length, &[along]);
            lines[side].write(&lumps, &mut deck);
            for lump in lumps.iter().filter(|lump| neighbours == Neighbours::Lumped && lump.start != along) {
                let mut counts = BTreeMap::new();
                for index in lump.clone() {
                    let level = if side == 0 { self.data.at(target[0], index) } else { self.data.at(index, target[1]) };
                    *counts.entry(level).or_insert(0) += 1;
                }
                let tap = lines[side].tap(lump.end - 1);
                for (level, count) in counts {
                    let nodes = if side == 0 { [tap.as_str(), &others] } else { [others.as_str(), &tap] };
                    let state = number(self.states[level as usize]);
                    self.site(&mut deck, &format!("{side}_{}_{level}", lump.end), nodes, &state, Site::Plain(count));
                }
            }
        }
        self.site(&mut deck, "1", [&lines[0].tap(target[1]), &lines[1].tap(target[0])], "trial_state", Site::Measured);
        deck.transient();
        deck.measure("current", format_args!("find i(vcell1) at={}", slots[2].end()));
        WriteTrial::new(&deck, &self.cell)
    }

    /// What helps a write that falls short.
    fn remedy(&self, is_set: bool, is_given: bool) -> &'static str {
        match (is_set, self.options.compliance) {
            _ if self.cell.is_unipolar() => {
                "a unipolar cell needs a limit on its SET current, which its neighbours take from it: \
                 use a 1t1r array, or a small one with --selector and --compliance"
            }
            (true, Some(_)) if is_given => "raise --compliance or --vset",
            (true, Some(_)) => "raise --compliance",
            (true, None) if is_given => "raise --vset, or leave it out",
            (false, _) if is_given => "raise --vreset, or leave it out",
            _ => {
                "the lines lose too much: try --selector, fewer --rows and --columns, \
                 or a lower --driver-resistance, --row-resistance and --column-resistance"
            }
        }
    }

    /// Declares `vset` and `vreset`, raised for the selector and for the drop along the lines.
    pub(super) fn write_voltages(
        &self,
        deck: &mut Deck,
        switching: Switching,
        target: [usize; 2],
        vread: f64,
    ) -> Result<Vec<String>, Error> {
        let mut alone = self.write_trial(switching.pulse, target, vread, Neighbours::Absent)?;
        let mut loaded = self.write_trial(switching.pulse, target, vread, Neighbours::Lumped)?;
        let (mut warnings, mut vset) = (Vec::new(), 0.0);
        for (name, given, bare) in
            [("set", self.array.vset, switching.vset), ("reset", self.array.vreset, switching.vreset)]
        {
            let works = |trial: &mut WriteTrial, volts: f64| match name {
                "set" => trial.sets(&[("trial_set", volts)]),
                _ => {
                    trial.resets(&[("trial_reset", volts)])
                        && trial.returns(&[("trial_set", vset), ("trial_reset", volts)])
                }
            };
            let volts = given.unwrap_or_else(|| {
                let unloaded =
                    least(bare, 2.0 * (bare + vread), |volts| works(&mut alone, volts)).unwrap_or(bare + vread);
                let found = least(unloaded, MOST_BOOST * unloaded, |volts| works(&mut loaded, volts));
                round_to_digits(OVERDRIVE * found.unwrap_or(unloaded), 3)
            });
            if !works(&mut loaded, volts) {
                let remedy = self.remedy(name == "set", given.is_some());
                warnings.push(format!("at {volts} V the selected cell is not expected to {name} fully; {remedy}"));
            }
            if name == "set" {
                vset = volts;
            }
            deck.parameter(
                &format!("v{name}"),
                volts,
                &format!("across the selected lines during {}", name.to_uppercase()),
            );
        }
        Ok(warnings)
    }
}
