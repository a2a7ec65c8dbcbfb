//! A deck that is ready to run: the entry point of the library.

mod analyser;
mod findings;
mod results;
mod run;
mod size;
mod transient;
mod variation;
mod warnings;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use memspice_compile::veriloga;
use memspice_engine::Library;
use memspice_netlist::{Deck, Diagnostic, Elaborated, ReadOptions, Runs, Variant};

pub(crate) use self::analyser::{Analyser, Listener};
pub(crate) use self::findings::{Findings, add_stats};
pub use self::results::{Results, Waveform};
pub(crate) use self::run::{Run, Stage};
pub use self::transient::{Snapshot, Transient};
pub(crate) use self::warnings::Warnings;
use crate::{Cancel, Ensemble, Error, States};

/// A netlist, with its includes and Verilog-A modules loaded. It can be run many times, and a clone shares
/// what was loaded.
#[derive(Clone)]
pub struct Simulation {
    pub(crate) deck: Arc<Deck>,
    pub(crate) variant: Variant,
    /// The most rows that one analysis may have.
    pub(crate) row_limit: u64,
    pub(crate) start_states: States,
    keeps_states: bool,
    /// `None` is one thread for a run, and all cores for an ensemble.
    pub(crate) threads: Option<usize>,
    pub(crate) cancel: Cancel,
    veriloga: Arc<veriloga::Loaded>,
    library: Arc<Library>,
}

impl Simulation {
    pub(crate) const ROW_LIMIT: u64 = 1_000_000_000;
    pub(crate) const MOST_THREADS: usize = 1024;

    /// Reads a netlist file. Its dialect is inferred, unless it has `.options dialect=`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::new(Deck::read(path.as_ref(), &ReadOptions::default())?)
    }

    /// Reads a netlist whose first line is its title. Includes are looked for in the working folder.
    pub fn from_text(text: &str) -> Result<Self, Error> {
        Self::new(Deck::from_text("netlist", text, &ReadOptions::default())?)
    }

    /// For our own front ends, which choose the dialect and the limits.
    #[doc(hidden)]
    pub fn new(deck: Deck) -> Result<Self, Error> {
        let veriloga = veriloga::load(&deck).map_err(|error| Error::rendered(&error.to_string()))?;
        let library = Arc::new(Library::new(&veriloga.modules));
        let modules = library.names().map(str::to_owned).collect();
        let variant = Variant { modules, declaring_m: veriloga.declaring_m.clone(), ..Variant::default() };
        Ok(Self {
            deck: Arc::new(deck),
            variant,
            row_limit: Self::ROW_LIMIT,
            start_states: States::default(),
            keeps_states: false,
            threads: None,
            cancel: Cancel::new(),
            veriloga: Arc::new(veriloga),
            library,
        })
    }

    #[doc(hidden)]
    pub fn deck(&self) -> &Deck {
        &self.deck
    }

    /// Overrides a `.param`, `temp`, `model.parameter`, `element` or `element.parameter`.
    ///
    /// A name that the deck does not have is an error of [`Self::run`].
    pub fn set(&mut self, name: &str, value: f64) -> &mut Self {
        replace(&mut self.variant.overrides, name, value);
        self
    }

    /// Overrides an entry of `.options`, such as `reltol` or `method`.
    pub fn option(&mut self, name: &str, value: &str) -> &mut Self {
        replace(&mut self.variant.options, name, value.to_owned());
        self
    }

    /// Records a signal, such as `v(out)` or `@n1[gap]`. Probes replace the deck's own output list.
    pub fn probe(&mut self, signal: &str) -> Result<&mut Self, Error> {
        let probe = memspice_netlist::parse_probe(signal).map_err(|error| Error::argument("probe", signal, &error))?;
        self.variant.probes.push(probe);
        Ok(self)
    }

    /// Sets the seed of all random numbers.
    pub fn seed(&mut self, seed: u64) -> &mut Self {
        self.variant.seed = Some(seed);
        self
    }

    /// Repeats the deck, or each point of its sweep, this often with new random numbers. It wins over `monte=`.
    pub fn repeats(&mut self, count: u64) -> &mut Self {
        self.variant.repeats = Some(count);
        self
    }

    /// The most threads to use, or 0 for all cores. Results do not depend on it.
    ///
    /// By default a run stays on the calling thread, and an ensemble uses all cores. One large run takes its
    /// threads from the current rayon pool.
    pub fn threads(&mut self, count: usize) -> &mut Self {
        self.threads = Some(if count == 0 { all_cores() } else { count.min(Self::MOST_THREADS) });
        self
    }

    /// Lets `cancel`, or any clone of it, stop this simulation's runs.
    pub fn cancel_with(&mut self, cancel: &Cancel) -> &mut Self {
        self.cancel = cancel.clone();
        self
    }

    /// Starts each analysis from these states, in place of those on the instance lines.
    pub fn load_states(&mut self, states: States) -> &mut Self {
        self.start_states = states;
        self
    }

    /// Whether a run keeps the final states of its devices, as [`Results::states`].
    pub fn keep_states(&mut self, keep: bool) -> &mut Self {
        self.keeps_states = keep;
        self
    }

    /// Finds a wrong name or value of [`Self::set`] or [`Self::option`] without simulating.
    pub fn check_settings(&self) -> Result<(), Error> {
        self.elaborate(&self.variant).map(drop)
    }

    /// How many runs the deck's `.step`, `.data` and `monte=`, and [`Self::repeats`], ask for.
    pub fn run_count(&self) -> Result<u64, Error> {
        Ok(self.deck.runs(&self.variant).map_err(|error| self.input_error(&error))?.count)
    }

    /// Runs every analysis, and keeps the results in memory. Nothing is printed or written.
    ///
    /// Of a sweep or an ensemble, this is run 0.
    pub fn run(&self) -> Result<Results, Error> {
        self.run_number(0)
    }

    /// One run of a sweep or an ensemble. Past [`Self::run_count`], the sweep repeats with new random numbers.
    pub fn run_number(&self, run: u64) -> Result<Results, Error> {
        let run = self.prepare(self.variant_of(run)?)?;
        self.require_analysis(&run.elaborated)?;
        let (mut keeper, mut findings) = (results::Keeper::default(), Findings::default());
        keeper.warnings.clone_from(&run.elaborated.warnings);
        self.perform(&run, &mut self.analyser(), &mut keeper, &mut findings)?;
        keeper.earlier.push(keeper.waveform);
        let mut results = Results { waveforms: keeper.earlier, messages: keeper.messages, ..Results::default() };
        results.warnings.extend(self.reading_warnings());
        results.warnings.extend(keeper.warnings.iter().map(|warning| self.deck.render(warning)));
        results.measures = findings.measures.concat();
        results.states = self.keeps_states.then_some(findings.states);
        Ok(results)
    }

    /// Checks the deck and prepares all of its runs. An error that every run would meet is reported here.
    pub fn ensemble(&self) -> Result<Ensemble<'_>, Error> {
        Ensemble::new(self).map(|(ensemble, _)| ensemble)
    }

    /// The runs without repeats.
    pub(crate) fn sweep(&self) -> Result<Runs, Error> {
        self.deck.runs(&Variant { repeats: Some(1), ..self.variant.clone() }).map_err(|error| self.input_error(&error))
    }

    /// With enough repeats to include `run`.
    pub(crate) fn variant_of(&self, run: u64) -> Result<Variant, Error> {
        let mut variant = Variant { run, ..self.variant.clone() };
        if run > 0 && run >= self.run_count()? {
            variant.repeats = Some((run / self.sweep()?.count.max(1)).saturating_add(1));
        }
        Ok(variant)
    }

    pub(crate) fn elaborate(&self, variant: &Variant) -> Result<Elaborated, Error> {
        self.prepare(variant.clone()).map(|run| run.elaborated)
    }

    pub(crate) fn require_analysis(&self, elaborated: &Elaborated) -> Result<(), Error> {
        if elaborated.jobs.is_empty() {
            return Err(Error::input("the deck asks for no analysis").remedy("add `.tran STEP STOP`, `.dc` or `.op`"));
        }
        Ok(())
    }

    /// Every file that was read.
    pub(crate) fn inputs(&self) -> impl Iterator<Item = &Path> {
        self.deck.files().chain(self.veriloga.files.iter().map(PathBuf::as_path))
    }

    pub(crate) fn reading_warnings(&self) -> impl Iterator<Item = String> {
        self.deck
            .warnings()
            .iter()
            .map(|warning| self.deck.render(warning))
            .chain(self.veriloga.warnings.iter().cloned())
    }

    pub(crate) fn input_error(&self, diagnostic: &Diagnostic) -> Error {
        Error::rendered(&self.deck.render(diagnostic))
    }
}

fn replace<T>(entries: &mut Vec<(String, T)>, name: &str, value: T) {
    let name = name.to_lowercase();
    entries.retain(|(other, _)| *other != name);
    entries.push((name, value));
}

pub(crate) fn all_cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}
