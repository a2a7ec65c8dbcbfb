//! Simulates single sites, many side by side, to find their currents.

use std::ops::ControlFlow;

use memspice_engine::Observer;

use super::super::Error;
use super::super::deck::number;
use super::super::trial::Trial;
use super::site::{Series, Site};

const SITES: usize = 32;
/// Tables are made of the results, down to a closed selector's current.
const OPTIONS: &str = ".options abstol=1e-17 vntol=1e-9 method=gear";
/// An operating point stands for a pulse if they agree to this share.
const AGREEMENT: f64 = 2e-4;
/// A built-in cell is compared in this share of the read time: enough to warm it, and too little to move it.
const BRIEF: f64 = 0.05;

/// The conditions of one reading.
#[derive(Clone, Copy)]
pub(super) struct Bias {
    pub state: f64,
    pub volts: f64,
    /// Against ground, which matters to a transistor.
    pub column_volts: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Drive {
    /// An operating point, which holds the states.
    Steady,
    /// A read pulse, which lets a selector open by an event and a filament warm up.
    Pulse,
    /// A pulse of any length, and then an ordinary read.
    Stress,
}

pub(super) struct Gauge {
    trial: Trial,
    drive: Drive,
}

impl Gauge {
    /// Gives the currents at the end of a read: by operating points, which are far quicker, where those suffice.
    pub fn of_reads(site: &Site) -> Result<Self, Error> {
        let (mut steady, mut pulsed) = (Self::new(site, Drive::Steady)?, Self::new(site, Drive::Pulse)?);
        let states =
            (0..SITES / 4).map(|k| site.cell.hrs + (site.cell.lrs - site.cell.hrs) * k as f64 / (SITES / 4 - 1) as f64);
        let volts = [1.0, 0.5, -0.5, -1.0].map(|share| share * site.read_voltage);
        let biases: Vec<_> =
            states.flat_map(|state| volts.map(|volts| Bias { state, volts, column_volts: 0.0 })).collect();
        let is_built_in = site.cell.state_signal("", "").is_some() && !matches!(site.series, Series::Selector(_));
        let wanted = pulsed.run(&biases, &[("tpulse", site.read_time * if is_built_in { BRIEF } else { 1.0 })])?;
        let agree = |found: Vec<f64>| found.iter().zip(&wanted).all(|(a, b)| (a - b).abs() <= AGREEMENT * b.abs());
        Ok(if steady.currents(&biases).is_ok_and(agree) { steady } else { pulsed })
    }

    /// For [`Self::currents_after`].
    pub fn of_stress(site: &Site) -> Result<Self, Error> {
        Self::new(site, Drive::Stress)
    }

    fn sites(drive: Drive) -> usize {
        if drive == Drive::Stress { 10 } else { SITES }
    }

    fn new(site: &Site, drive: Drive) -> Result<Self, Error> {
        let mut deck = site.trial_deck("the cells' currents");
        deck.line(format_args!(".param tpulse={} tedge={{tpulse/10}} trial_time=1\n{OPTIONS}", number(site.read_time)));
        site.read_gate().into_iter().for_each(|volts| deck.line(format_args!("vgate gate 0 {volts}")));
        let stress = (drive == Drive::Stress).then(|| deck.slot("stress", "trial_time", "tedge"));
        let read = deck.pulse("read");
        for k in 0..Self::sites(drive) {
            deck.line(format_args!(".param trial_s{k}=0 trial_v{k}=0 trial_c{k}=0"));
            let (top, foot) = (format!("top{k}"), format!("foot{k}"));
            let bias = [(&top, format!("trial_v{k}+trial_c{k}")), (&foot, format!("trial_c{k}"))];
            for ((node, level), in_read) in bias.into_iter().zip([site.read_voltage, 0.0]) {
                match &stress {
                    Some(stress) => deck.source(node, "0", [(stress, level), (&read, number(in_read))], ""),
                    None if drive == Drive::Pulse => deck.source(node, "0", [(&read, level)], ""),
                    None => deck.source(node, &level, None, ""),
                }
            }
            site.place(&mut deck, &k.to_string(), [&top, &foot], &format!("trial_s{k}"), "");
            deck.measure(&format!("i{k}"), format_args!("find i(v{top}) at={}", read.end()));
        }
        deck.print((0..Self::sites(drive)).map(|k| format!("i(vtop{k})")));
        // The state of a subcircuit may be an initial condition, which only a transient applies.
        deck.line(if drive == Drive::Steady {
            ".options reltol=1e-5\n.tran 1f 10f"
        } else {
            ".tran {tpulse} {start_read+tpulse+tedge/100}"
        });
        Ok(Self { trial: Trial::new(&deck)?, drive })
    }

    pub fn currents(&mut self, biases: &[Bias]) -> Result<Vec<f64>, Error> {
        self.run(biases, &[])
    }

    /// The current of an ordinary read, after each bias has stood for `seconds`.
    pub fn currents_after(&mut self, biases: &[Bias], seconds: f64) -> Result<Vec<f64>, Error> {
        self.run(biases, &[("trial_time", seconds)])
    }

    /// Whether like sites pass like currents. A Verilog-A module's own random numbers cannot be turned off.
    pub fn is_repeatable(&mut self, site: &Site) -> Result<bool, Error> {
        let biases = [site.cell.hrs, site.cell.lrs]
            .map(|state| [Bias { state, volts: site.read_voltage, column_volts: 0.0 }; 2]);
        let currents = self.currents(biases.as_flattened())?;
        Ok(currents.chunks(2).all(|pair| (pair[0] - pair[1]).abs() <= AGREEMENT * pair[0].abs()))
    }

    /// Whether the card has spreads or noise, which all but programming leave out.
    pub fn varies(&self) -> bool {
        self.trial.varies()
    }

    fn run(&mut self, biases: &[Bias], more: &[(&str, f64)]) -> Result<Vec<f64>, Error> {
        let sites = Self::sites(self.drive);
        let names: Vec<_> = (0..sites).flat_map(|k| ["s", "v", "c"].map(|name| format!("trial_{name}{k}"))).collect();
        let mut currents = Vec::with_capacity(biases.len());
        for batch in biases.chunks(sites) {
            let values = batch.iter().cycle().flat_map(|bias| [bias.state, bias.volts, bias.column_volts]);
            let overrides: Vec<_> = names.iter().map(String::as_str).zip(values).chain(more.iter().copied()).collect();
            let found = if self.drive == Drive::Steady {
                let mut first = FirstRow(None);
                let ended = self.trial.simulate(&overrides, &mut first);
                first.0.map_or(ended, Ok)?
            } else {
                self.trial.measures(&overrides)?
            };
            currents.extend(found.iter().take(batch.len()).map(|current| -current));
        }
        Ok(currents)
    }
}

/// Keeps the signals at time 0, and ends the run there.
struct FirstRow(Option<Vec<f64>>);

impl Observer for FirstRow {
    fn row(&mut self, values: &[f64]) -> ControlFlow<()> {
        self.0.get_or_insert_with(|| values[1..].to_vec());
        ControlFlow::Break(())
    }
}
