//! A loaded deck, its runs and its ensembles.

use std::path::PathBuf;

use memspice::{Cancel, Simulation, States};
use memspice_netlist::ReadOptions;
use pyo3::prelude::*;

use crate::convert::{Floats, Run, StateList, state_list};
use crate::errors::{exception, refusal};
use crate::transient::Transient;
use crate::work::{interruptible, on_threads};

/// It never changes, so threads can share it. Each call brings its own [`Settings`].
#[pyclass(frozen, module = "memspice._native")]
pub struct Deck(Simulation);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    parameters: Vec<(String, f64)>,
    options: Vec<(String, String)>,
    probes: Vec<String>,
    states: StateList,
    seed: Option<u64>,
    threads: usize,
}

#[derive(IntoPyObject)]
pub struct Runs {
    columns: Vec<(String, Floats)>,
    failures: Vec<(u64, PyErr)>,
    warnings: Vec<String>,
}

fn read_options(dialect: Option<&str>, limits: Vec<(String, u64)>) -> PyResult<ReadOptions> {
    let remedy = "the dialects are ngspice, hspice, ltspice, pspice and xyce";
    let parse = |name: &str| name.parse().map_err(|_| refusal(format!("there is no dialect `{name}`"), remedy));
    let mut options = ReadOptions { dialect: dialect.map(parse).transpose()?, ..ReadOptions::default() };
    for (name, value) in limits {
        options.limits.set(&name, value).map_err(|error| refusal(error.message, error.remedy.unwrap_or_default()))?;
    }
    Ok(options)
}

impl Deck {
    fn load(deck: Result<memspice_netlist::Deck, memspice_netlist::ReadError>) -> PyResult<Self> {
        Simulation::new(deck.map_err(exception)?).map(Self).map_err(exception)
    }

    /// Does `work` on the deck as `settings` change it.
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        settings: Settings,
        work: impl FnOnce(&mut Simulation) -> Result<T, memspice::Error> + Send,
    ) -> PyResult<T> {
        interruptible(py, |cancel| {
            let threads = settings.threads;
            let mut simulation = self.changed(settings, cancel).map_err(exception)?;
            on_threads(threads, || work(&mut simulation).map_err(exception))
        })
    }

    fn changed(&self, settings: Settings, cancel: &Cancel) -> Result<Simulation, memspice::Error> {
        let mut simulation = self.0.clone();
        simulation.cancel_with(cancel).threads(settings.threads).load_states(settings.states.into_iter().collect());
        for (name, value) in &settings.parameters {
            simulation.set(name, *value);
        }
        for (name, value) in &settings.options {
            simulation.option(name, value);
        }
        for signal in &settings.probes {
            simulation.probe(signal)?;
        }
        if let Some(seed) = settings.seed {
            simulation.seed(seed);
        }
        Ok(simulation)
    }
}

#[pymethods]
impl Deck {
    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf, dialect: Option<&str>, limits: Vec<(String, u64)>) -> PyResult<Self> {
        let options = read_options(dialect, limits)?;
        interruptible(py, |_| Self::load(memspice_netlist::Deck::read(&path, &options)))
    }

    #[staticmethod]
    fn from_text(py: Python<'_>, text: &str, dialect: Option<&str>, limits: Vec<(String, u64)>) -> PyResult<Self> {
        let options = read_options(dialect, limits)?;
        interruptible(py, |_| Self::load(memspice_netlist::Deck::from_text("netlist", text, &options)))
    }

    fn title(&self) -> &str {
        self.0.deck().title()
    }

    /// The lines that choose the panels of a plot.
    fn panel_lines(&self) -> String {
        let lines = self.0.deck().sources().text(0).lines().filter(|line| line.trim_start().starts_with("*@"));
        lines.collect::<Vec<_>>().join("\n")
    }

    fn check(&self, py: Python<'_>, settings: Settings) -> PyResult<()> {
        self.with(py, settings, |simulation| simulation.check_settings())
    }

    fn run_count(&self, py: Python<'_>, settings: Settings) -> PyResult<u64> {
        self.with(py, settings, |simulation| simulation.run_count())
    }

    fn run(&self, py: Python<'_>, settings: Settings, number: u64, keep_states: bool) -> PyResult<Run> {
        self.with(py, settings, |simulation| simulation.keep_states(keep_states).run_number(number).map(Run::from))
    }

    fn ensemble(&self, py: Python<'_>, settings: Settings, runs: Option<u64>, shard: (u64, u64)) -> PyResult<Runs> {
        self.with(py, settings, |simulation| {
            if let Some(runs) = runs {
                simulation.repeats(runs);
            }
            let table = simulation.ensemble()?.run_shard(shard.0, shard.1)?;
            let column = |name: &str| Some((name.into(), Floats(table.column(name)?)));
            Ok(Runs {
                columns: table.names().filter_map(column).collect(),
                failures: table.failures().iter().map(|(run, error)| (*run, exception(error.clone()))).collect(),
                warnings: table.warnings().into(),
            })
        })
    }

    fn start(&self, py: Python<'_>, settings: Settings, record: bool) -> PyResult<Transient> {
        let threads = settings.threads;
        let start = if record { Simulation::start_recording } else { Simulation::start };
        self.with(py, settings, |simulation| Ok(Transient::new(start(simulation)?, threads)))
    }
}

#[pyfunction]
pub fn read_states(py: Python<'_>, path: PathBuf) -> PyResult<StateList> {
    interruptible(py, |_| States::read(path).map(|states| state_list(&states)).map_err(exception))
}

#[pyfunction]
pub fn states_file(states: StateList) -> PyResult<Vec<u8>> {
    let mut file = Vec::new();
    states.into_iter().collect::<States>().write(&mut file)?;
    Ok(file)
}
