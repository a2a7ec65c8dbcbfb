//! Carries out `run`: sends one run or many to their files and to the terminal.

mod clock;
mod control;
mod ensemble;
mod ledger;
mod names;
mod options;
mod picture;
mod report;
mod single;
mod summary;
mod verify;

use std::path::Path;
use std::time::Instant;

pub use self::options::{Batch, Options};
pub use self::summary::SummaryPrinter;
use crate::cli::formats::waveforms::{Format, Waveforms};
use crate::cli::shell::{Files, arguments, interrupt, note};
use crate::{Error, Simulation, States};

/// What one run and many have in common.
struct Task<'a> {
    simulation: &'a Simulation,
    options: &'a Options,
    /// The deck's file name without its ending, for default names.
    stem: String,
    started: Instant,
}

/// Gives the simulation its runs, seed and starting states. Returns the number of runs.
fn apply(simulation: &mut Simulation, options: &Options) -> Result<u64, Error> {
    simulation.variant.repeats = options.runs;
    simulation.variant.seed = options.seed;
    let count = simulation.run_count()?;
    if let Some(run) = options.replay.filter(|run| options.runs.is_some() && *run >= count) {
        return Err(Error::input(format!("there is no run {run}")).remedy(format!("the runs are 0 to {}", count - 1)));
    }
    if let Some(path) = &options.load_states {
        simulation.load_states(States::read(path)?);
    }
    Ok(count)
}

/// Refuses the options that a run would, but touches no output.
pub fn check_options(simulation: &mut Simulation, options: &Options) -> Result<(), Error> {
    let count = apply(simulation, options)?;
    if options.is_for_many(count) {
        options.refuse_for_many(count)?;
    }
    options.output.as_ref().map(|path| Format::of(path, options.raw_style())).transpose()?;
    options.plot.as_deref().map(memspice_plot::Format::of).transpose()?;
    let (ensemble, _) = crate::Ensemble::new(simulation)?;
    SummaryPrinter::new(&ensemble.schema.layout, count, &options.yields).map(drop)
}

/// `files` knows the inputs. `started` is when reading began.
pub fn run(
    mut simulation: Simulation,
    deck: &Path,
    options: &Options,
    mut files: Files,
    started: Instant,
) -> Result<(), Error> {
    simulation.reading_warnings().for_each(note);
    let count = apply(&mut simulation, options)?;
    let stem =
        if deck == Path::new("-") { "stdin".into() } else { deck.file_stem().unwrap_or_default().to_string_lossy() };
    let threads = arguments::threads(options.threads);
    simulation.threads(threads).keep_states(options.save_states.is_some()).cancel_with(interrupt::token());
    let task = Task {
        // Freeing a large circuit takes time, and the process is about to end.
        simulation: Box::leak(Box::new(simulation)),
        options,
        stem: stem.into(),
        started,
    };
    if options.threads.is_some() && threads > 1 {
        // Without it, the first parallel step makes a pool of all cores, which works too.
        let _ = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
    }
    if options.is_for_many(count) { ensemble::run(&task, &mut files, count) } else { single::run(&task, &mut files) }
}

impl Task<'_> {
    /// The waveform files that the command line names.
    fn named_waveforms(&self, files: &mut Files, jobs: usize) -> Result<Option<Waveforms>, Error> {
        let Some(path) = &self.options.output else { return Ok(None) };
        let style = self.options.raw_style();
        let format = if self.options.batch.is_some() { Format::Raw(style) } else { Format::of(path, style)? };
        Waveforms::create(files, path, format, jobs).map(Some)
    }
}
