//! What `run` is asked to do with a deck.

use std::path::PathBuf;

use crate::Error;
use crate::cli::formats::raw::Style;
use crate::cli::shell::arguments;
use crate::ensemble::Shard;

const OUTPUT: &str = "Output";
const MANY_RUNS: &str = "Many runs";

#[derive(clap::Args, Default)]
pub struct Options {
    /// Waveforms: .csv, .raw, or - for CSV on standard output [default: DECK.csv; none for many runs]
    #[arg(short, long, value_name = "FILE", help_heading = OUTPUT)]
    pub output: Option<PathBuf>,
    /// A CSV of the varied parameters and the measures, one row a run
    #[arg(long, value_name = "FILE", help_heading = OUTPUT)]
    pub measures: Option<PathBuf>,
    /// A picture of the results: .html, .svg or .png
    #[arg(long, value_name = "FILE", help_heading = OUTPUT)]
    pub plot: Option<PathBuf>,
    /// Print unknowns, steps, iterations, the solver used and the time of each phase
    #[arg(long, help_heading = OUTPUT)]
    pub stats: bool,
    /// Write every device's final state
    #[arg(long, value_name = "FILE", help_heading = OUTPUT)]
    pub save_states: Option<PathBuf>,
    /// Let the deck's .control block write in this folder too. Repeatable
    #[arg(long, value_name = "FOLDER", help_heading = OUTPUT)]
    pub allow_write: Vec<PathBuf>,
    /// Leave the `Command:` line out of rawfiles, for PySpice
    #[arg(long, help_heading = OUTPUT)]
    pub no_raw_command: bool,

    /// Start from the states that --save-states wrote
    #[arg(long, value_name = "FILE", help_heading = None)]
    pub load_states: Option<PathBuf>,
    /// Run again at tighter tolerances, and tell how far the results move
    #[arg(long, help_heading = None)]
    pub verify: bool,
    /// The most threads to use [default: all cores]
    #[arg(long, value_name = "N", value_parser = arguments::count, help_heading = None)]
    pub threads: Option<u64>,

    /// Repeat the deck, or each point of its sweep, with new random numbers
    #[arg(long, value_name = "N", value_parser = arguments::count, help_heading = MANY_RUNS)]
    pub runs: Option<u64>,
    /// The seed of all random numbers [default: the deck's, or 1]
    #[arg(long, value_name = "S", help_heading = MANY_RUNS)]
    pub seed: Option<u64>,
    /// Report the share of runs that meet a condition on the measures. Repeatable
    #[arg(long = "yield", value_name = "CONDITION", allow_hyphen_values = true, help_heading = MANY_RUNS)]
    pub yields: Vec<String>,
    /// Simulate only this run, counted from 0, with its waveforms
    #[arg(long, value_name = "RUN", conflicts_with_all = ["shard", "resume"], help_heading = MANY_RUNS)]
    pub replay: Option<u64>,
    /// Do part I of N, counted from 0; `memspice merge` joins the parts
    #[arg(long, value_name = "I/N", help_heading = MANY_RUNS)]
    pub shard: Option<Shard>,
    /// Refuse to start over if the unfinished runs are of another ensemble, and skip a finished shard
    #[arg(long, conflicts_with = "output", help_heading = MANY_RUNS)]
    pub resume: bool,

    /// Present when standing in for ngspice.
    #[arg(skip)]
    pub batch: Option<Batch>,
}

#[derive(Clone, Copy, Default)]
pub struct Batch {
    pub ascii: bool,
    /// `ngspice -s`.
    pub server: bool,
}

impl Options {
    pub fn refuse_for_many(&self, runs: u64) -> Result<(), Error> {
        for (is_given, option) in [(self.save_states.is_some(), "--save-states"), (self.verify, "--verify")] {
            if is_given {
                return Err(Error::input(format!("{option} is for one run, and there are {runs}"))
                    .remedy("choose the run with --replay RUN"));
            }
        }
        Ok(())
    }

    pub fn is_for_many(&self, runs: u64) -> bool {
        self.replay.is_none() && (runs > 1 || self.shard.is_some())
    }

    pub fn raw_style(&self) -> Style {
        Style {
            ascii: self.batch.is_some_and(|batch| batch.ascii),
            without_command: self.no_raw_command,
            sweep_names: self.batch.is_some(),
            aliases: self.batch.is_some(),
            piped: self.batch.is_some_and(|batch| batch.server),
        }
    }
}
