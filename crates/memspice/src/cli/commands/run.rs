//! `memspice run`

use std::path::Path;
use std::time::Instant;

use super::deck::DeckArgs;
use crate::Error;
use crate::cli::runner::{self, Options};
use crate::cli::shell::{Files, resolve};

const EXAMPLES: &str = "\
Examples:
  memspice run cell.cir                                  print the measures, and write cell.csv
  memspice run cell.cir --set vset=1.8 --probe '@n1[gap]' --plot cell.html
  memspice run cell.cir --verify                         see whether the default accuracy is enough
  memspice run write.cir --save-states cells.csv         program once...
  memspice run read.cir --load-states cells.csv          ...and read many times
  memspice run cell.cir --runs 10k --measures runs.csv --yield 'r_hrs > 10 * r_lrs'
  memspice run cell.cir --runs 10k --replay 4711         one of those runs, with its waveforms";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    deck: DeckArgs,
    #[command(flatten)]
    options: Options,
    /// Check the deck and these options, and simulate nothing
    #[arg(long, help_heading = None)]
    dry_run: bool,
}

pub fn execute(Args { deck, options, dry_run }: &Args) -> Result<(), Error> {
    let started = Instant::now();
    let mut simulation = deck.load()?;
    if *dry_run {
        runner::check_options(&mut simulation, options)?;
        return super::check::report(&simulation);
    }
    // Saved states may replace the loaded ones, since they do so only once the run is complete.
    let is_replaced =
        |loaded: &&Path| options.save_states.as_deref().is_some_and(|saved| resolve(saved) == resolve(loaded));
    let states = options.load_states.as_deref().filter(|loaded| !is_replaced(loaded));
    let files = Files::new(simulation.inputs().chain(states).chain([deck.path.as_path()]));
    runner::run(simulation, &deck.path, options, files, started)
}
