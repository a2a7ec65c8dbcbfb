//! A deck that is ready to run: the library's front door, and the core of the commands.

mod listener;
mod results;
mod size;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use memspice_compile::veriloga;
use memspice_engine::{Library, Settings, Simulator};
use memspice_netlist::{Deck, Diagnostic, Elaborated, ReadOptions, Runs, Variant};

pub(crate) use self::listener::Listener;
pub use self::results::{Results, Waveform};
use crate::shell::Problem;

/// A netlist, with its includes and Verilog-A modules loaded. It can be run many times.
pub struct Simulation {
    pub(crate) deck: Deck,
    pub(crate) variant: Variant,
    /// The most rows that one analysis may have.
    pub(crate) row_limit: u64,
    pub(crate) veriloga: veriloga::Loaded,
    library: Arc<Library>,
}

impl Simulation {
    pub(crate) const ROW_LIMIT: u64 = 1_000_000_000;

    /// Reads a netlist file. Its dialect is inferred, unless it has `.options dialect=`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Problem> {
        Self::new(Deck::read(path.as_ref(), &ReadOptions::default())?)
    }

    /// Reads a netlist whose first line is its title. Includes are looked for in the working folder.
    pub fn from_text(text: &str) -> Result<Self, Problem> {
        Self::new(Deck::from_text("netlist", text, &ReadOptions::default())?)
    }

    pub(crate) fn new(deck: Deck) -> Result<Self, Problem> {
        let veriloga = veriloga::load(&deck).map_err(|error| Problem::rendered(&error.to_string()))?;
        let library = Arc::new(Library::new(&veriloga.modules));
        let variant = Variant { modules: library.names().map(str::to_owned).collect(), ..Variant::default() };
        Ok(Self { deck, variant, row_limit: Self::ROW_LIMIT, veriloga, library })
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
    pub fn probe(&mut self, signal: &str) -> Result<&mut Self, Problem> {
        let probe =
            memspice_netlist::parse_probe(signal).map_err(|error| Problem::argument("probe", signal, &error))?;
        self.variant.probes.push(probe);
        Ok(self)
    }

    /// Sets the seed of all random numbers.
    pub fn seed(&mut self, seed: u64) -> &mut Self {
        self.variant.seed = Some(seed);
        self
    }

    /// How many runs the deck's `.step`, `.data` and `monte=` ask for.
    pub fn run_count(&self) -> Result<u64, Problem> {
        Ok(self.deck.runs(&self.variant).map_err(|error| self.problem(&error))?.count)
    }

    /// Runs every analysis on the calling thread, and keeps the results in memory. Nothing is printed or written.
    ///
    /// Of a sweep or an ensemble, this is run 0.
    pub fn run(&self) -> Result<Results, Problem> {
        self.run_number(0)
    }

    /// One run of a sweep or an ensemble. Past [`Self::run_count`], the sweep repeats with new random numbers.
    pub fn run_number(&self, run: u64) -> Result<Results, Problem> {
        let elaborated = self.elaborate(&self.variant_of(run)?)?;
        self.require_analysis(&elaborated)?;
        let mut results = Results::default();
        results.warnings.extend(self.reading_warnings());
        results.warnings.extend(elaborated.warnings.iter().map(|warning| self.deck.render(warning)));
        let mut simulator = self.simulator();
        for job in &elaborated.jobs {
            let mut keeper = results::Keeper::default();
            let outcome = self.solve(&mut simulator, &job.circuit, &job.analysis, &Settings::default(), &mut keeper)?;
            results.warnings.extend(keeper.warnings.iter().map(|warning| self.deck.render(warning)));
            results.waveforms.push(keeper.waveform);
            results.measures.extend(outcome.measures);
        }
        Ok(results)
    }

    /// The runs without repeats.
    pub(crate) fn sweep(&self) -> Result<Runs, Problem> {
        self.deck.runs(&Variant { repeats: Some(1), ..self.variant.clone() }).map_err(|error| self.problem(&error))
    }

    /// With enough repeats to include `run`.
    pub(crate) fn variant_of(&self, run: u64) -> Result<Variant, Problem> {
        let mut variant = Variant { run, ..self.variant.clone() };
        if run > 0 && run >= self.run_count()? {
            variant.repeats = Some((run / self.sweep()?.count.max(1)).saturating_add(1));
        }
        Ok(variant)
    }

    pub(crate) fn elaborate(&self, variant: &Variant) -> Result<Elaborated, Problem> {
        self.deck.elaborate(variant).map_err(|error| self.problem(&error))
    }

    pub(crate) fn require_analysis(&self, elaborated: &Elaborated) -> Result<(), Problem> {
        if elaborated.jobs.is_empty() {
            return Err(Problem::input("the deck asks for no analysis").remedy("add `.tran STEP STOP`, `.dc` or `.op`"));
        }
        Ok(())
    }

    pub(crate) fn simulator(&self) -> Simulator {
        Simulator::new(Arc::clone(&self.library))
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

    pub(crate) fn problem(&self, diagnostic: &Diagnostic) -> Problem {
        Problem::rendered(&self.deck.render(diagnostic))
    }
}

fn replace<T>(entries: &mut Vec<(String, T)>, name: &str, value: T) {
    let name = name.to_lowercase();
    entries.retain(|(other, _)| *other != name);
    entries.push((name, value));
}

impl From<memspice_netlist::ReadError> for Problem {
    fn from(error: memspice_netlist::ReadError) -> Self {
        Self::rendered(&error.to_string())
    }
}
