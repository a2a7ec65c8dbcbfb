//! Runs the small netlists by which a cell's drive is found.

use std::ops::ControlFlow;
use std::sync::Arc;

use memspice_compile::veriloga;
use memspice_devices::registry;
use memspice_devices::table::ModelType;
use memspice_engine::{Library, Observer, Settings, Simulator, Transient};
use memspice_netlist::circuit::Value;
use memspice_netlist::{Circuit, Elaborated, Job, ReadOptions, Variant};

use super::analog::Stop;
use super::deck::Deck;
use super::{Error, refusal};
use crate::units::round_to_digits;

/// A few pulses turn a signal round far less often. A threshold selector that its cell cannot hold open does not.
const MOST_TURNS: usize = 200;
/// A turn counts once the signal is back by this share of its peak, and by more than rounding.
const TURN_SHARE: f64 = 0.1;
const LEAST_TURN: f64 = 1e-9;

/// A small netlist that is run again and again with other parameters. Its cell is the nominal one, without noise.
pub(super) struct Trial {
    deck: memspice_netlist::Deck,
    /// The names of its Verilog-A modules.
    modules: Vec<String>,
    library: Arc<Library>,
    simulator: Simulator,
}

/// Which values the spreads and the noise of a trial take.
#[derive(Clone, Copy)]
pub(super) struct Draw<'a> {
    pub seed: u64,
    pub run: u64,
    /// Parameters that keep these values, whatever the run.
    pub shared: &'a [(String, f64)],
}

impl Trial {
    pub fn new(deck: &Deck) -> Result<Self, Error> {
        let deck = memspice_netlist::Deck::from_text("cell", &deck.text, &ReadOptions::default())
            .map_err(|error| Error::Card(error.to_string()))?;
        let loaded = veriloga::load(&deck).map_err(|error| Error::Card(error.to_string()))?.modules;
        let (library, modules) = (Arc::new(Library::new(&loaded)), loaded.into_iter().map(|(name, _)| name).collect());
        Ok(Self { deck, modules, simulator: Simulator::new(Arc::clone(&library)), library })
    }

    /// The built-in RRAM type that a card's type names, unless a module shadows it.
    pub fn built_in(&self, kind: &str) -> Option<&'static ModelType> {
        registry::find(kind).filter(|found| found.memory.is_some() && !self.modules.iter().any(|module| module == kind))
    }

    pub fn deck(&self) -> &memspice_netlist::Deck {
        &self.deck
    }

    /// Turns the noise off, and says whether there was any.
    fn silence(&self, circuit: &mut Circuit) -> bool {
        let mut was_noisy = false;
        let cards = circuit.models.iter_mut().filter(|card| self.built_in(&card.kind).is_some());
        for switch in cards.flat_map(|card| &mut card.parameters).filter(|parameter| parameter.name == "noise") {
            if switch.value == Value::Number(1.0) {
                (switch.value, was_noisy) = (Value::Number(0.0), true);
            }
        }
        was_noisy
    }

    pub fn elaborate(&self, overrides: &[(&str, f64)]) -> Result<Elaborated, Error> {
        self.elaborate_drawn(overrides, None)
    }

    fn elaborate_drawn(&self, overrides: &[(&str, f64)], draw: Option<Draw>) -> Result<Elaborated, Error> {
        let overrides = overrides.iter().map(|&(name, value)| (name.into(), value)).collect();
        let mut variant = Variant { overrides, modules: self.modules.clone(), nominal: true, ..Variant::default() };
        if let Some(Draw { seed, run, shared }) = draw {
            variant = Variant { nominal: false, seed: Some(seed), run, repeats: Some(run + 2), ..variant };
            variant.overrides.extend_from_slice(shared);
        }
        self.deck.elaborate(&variant).map_err(|diagnostic| Error::Card(self.deck.render(&diagnostic)))
    }

    /// The parameters that run 0 draws once for all instances.
    pub fn draws_of_run(&self, seed: u64) -> Result<Vec<(String, f64)>, Error> {
        let Elaborated { mut varied, variation, .. } =
            self.elaborate_drawn(&[], Some(Draw { seed, run: 0, shared: &[] }))?;
        let has = |name: &str, per_instance| variation.iter().any(|v| v.name == name && v.per_instance == per_instance);
        varied.retain(|(name, _)| has(name, false) && !has(name, true));
        Ok(varied)
    }

    /// The last analysis, as a transient that the caller steers. Without a `draw` it is nominal.
    pub fn start(&self, overrides: &[(&str, f64)], draw: Option<Draw>, stop: Stop) -> Result<Transient, Error> {
        let job = last_job(self.elaborate_drawn(overrides, draw)?)?;
        let mut circuit = Arc::unwrap_or_clone(job.circuit);
        if draw.is_none() {
            self.silence(&mut circuit);
        }
        let mut simulator = Simulator::new(Arc::clone(&self.library));
        let started = simulator.start(circuit, &job.analysis, &Settings::default(), &mut Stopper(stop));
        started.map_err(|error| self.explain(error))
    }

    /// Whether a run that is not nominal would differ, by spreads or by a built-in model's noise.
    pub fn varies(&self) -> bool {
        let variant = Variant { modules: self.modules.clone(), ..Variant::default() };
        self.deck.elaborate(&variant).is_ok_and(|Elaborated { mut circuit, variation, .. }| {
            !variation.is_empty() || self.silence(Arc::make_mut(&mut circuit))
        })
    }

    /// The measures of the last analysis.
    pub fn simulate(&mut self, overrides: &[(&str, f64)], observer: &mut dyn Observer) -> Result<Vec<f64>, Error> {
        let mut job = last_job(self.elaborate(overrides)?)?;
        self.silence(Arc::make_mut(&mut job.circuit));
        let outcome = self.simulator.run(&job.circuit, &job.analysis, &Settings::default(), observer);
        let measures = outcome.map_err(|error| self.explain(error))?.measures;
        measures.into_iter().flat_map(|measure| measure.values).map(|value| value.map_err(Error::Failed)).collect()
    }

    /// Likewise, for a netlist of single cells.
    pub fn measures(&mut self, overrides: &[(&str, f64)]) -> Result<Vec<f64>, Error> {
        let failure = |cause: &str| refusal(format!("a single cell cannot be simulated: {cause}"), "check its card");
        self.simulate(overrides, &mut OscillationGuard::default()).map_err(|error| match error {
            Error::Failed(cause) => failure(&cause),
            Error::Cancelled => failure("it oscillates"),
            error => error,
        })
    }

    /// The last of those; NaN if there is none.
    pub fn run(&mut self, overrides: &[(&str, f64)]) -> Result<f64, Error> {
        Ok(self.measures(overrides)?.pop().unwrap_or(f64::NAN))
    }

    pub fn explain(&self, error: memspice_engine::Error) -> Error {
        match error {
            memspice_engine::Error::Input(diagnostic) => Error::Card(self.deck.render(&diagnostic)),
            memspice_engine::Error::Stopped => Error::Cancelled,
            error => Error::Failed(error.to_string()),
        }
    }
}

fn last_job(mut elaborated: Elaborated) -> Result<Job, Error> {
    elaborated.jobs.pop().ok_or_else(|| Error::Failed("there is no analysis".into()))
}

/// Ends a simulation in which a signal keeps swinging.
#[derive(Default)]
struct OscillationGuard(Vec<Swing>);

#[derive(Clone, Default)]
struct Swing {
    peak: f64,
    /// The farthest value since the last turn. The signal rises after an even number of them.
    extreme: f64,
    turns: usize,
}

impl Observer for OscillationGuard {
    fn row(&mut self, values: &[f64]) -> ControlFlow<()> {
        self.0.resize(values.len(), Swing::default());
        for (swing, &value) in self.0.iter_mut().zip(values) {
            swing.peak = swing.peak.max(value.abs());
            let back = if swing.turns.is_multiple_of(2) { swing.extreme - value } else { value - swing.extreme };
            let has_turned = back > (TURN_SHARE * swing.peak).max(LEAST_TURN);
            if has_turned || back < 0.0 {
                (swing.extreme, swing.turns) = (value, swing.turns + usize::from(has_turned));
            }
            if swing.turns > MOST_TURNS {
                return ControlFlow::Break(());
            }
        }
        ControlFlow::Continue(())
    }
}

/// Ends a simulation when the caller says so.
pub(super) struct Stopper<'a>(pub Stop<'a>);

impl Observer for Stopper<'_> {
    fn progress(&mut self, _time: f64, _share: f64) -> ControlFlow<()> {
        self.searching()
    }

    fn searching(&mut self) -> ControlFlow<()> {
        if (self.0)() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

/// The least value from `low` to `high` that is `enough`, to four digits. It creeps upwards, because far more than
/// enough can undo a write, or be slow to simulate.
pub(super) fn least(low: f64, high: f64, mut enough: impl FnMut(f64) -> bool) -> Option<f64> {
    let (mut below, mut above) = (low, low);
    while !enough(above) {
        if above >= high {
            return None;
        }
        (below, above) = (above, (above * 1.15).min(high));
    }
    loop {
        let middle = round_to_digits((below + above) / 2.0, 4);
        if middle <= below || middle >= above {
            return Some(round_to_digits(above, 4));
        }
        *(if enough(middle) { &mut above } else { &mut below }) = middle;
    }
}
