//! The command line: one file for each command, with its `Args` and its `execute`.

mod array;
mod array_common;
mod array_product;
mod array_transistors;
mod batch;
mod check;
mod completions;
mod deck;
mod example;
mod extract;
mod fit;
mod measured;
mod merge;
mod models;
mod plot;
mod run;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::Error;
use crate::cli::shell::{self};

const EXAMPLES: &str = "\
Examples:
  memspice example                              list the shipped netlists
  memspice run cell.cir --plot cell.html        simulate, and draw the result
  memspice run cell.cir --runs 1000 --measures runs.csv
  memspice -b -r out.raw -o out.log cell.cir    stand in for ngspice

Exit status: 0 done, 1 the simulation failed, 2 the input or the command line is wrong.";

/// A SPICE-like transient simulator for RRAM
#[derive(Parser)]
#[command(name = "memspice", version, after_help = EXAMPLES, arg_required_else_help = true, disable_version_flag = true)]
struct Cli {
    // Wrappers of ngspice ask with `-v`.
    /// Print version
    #[arg(short = 'V', long, short_alias = 'v', action = clap::ArgAction::Version)]
    version: (),
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Simulate a netlist, once or many times
    Run(Box<run::Args>),
    /// Read and set up a netlist without simulating it
    Check(check::Args),
    /// Describe the built-in models
    Models(models::Args),
    /// Join the measures of an ensemble's shards
    Merge(merge::Args),
    /// List the shipped netlists, or write them out
    Example(example::Args),
    /// Write the netlist of a crossbar, a 1T1R array or a TCAM
    Array(Box<array::Args>),
    /// Draw a result file
    Plot(plot::Args),
    /// Give the figures of each cycle of measured or simulated I-V data
    Extract(Box<extract::Args>),
    /// Fit a model to measured I-V data
    Fit(Box<fit::Args>),
    /// Print a completion script for a shell
    Completions(completions::Args),
}

fn execute(command: Command) -> Result<(), Error> {
    match command {
        Command::Run(args) => run::execute(&args),
        Command::Check(args) => check::execute(&args),
        Command::Models(args) => models::execute(&args),
        Command::Merge(args) => merge::execute(&args),
        Command::Example(args) => example::execute(&args),
        Command::Array(args) => array::execute(&args),
        Command::Plot(args) => plot::execute(&args),
        Command::Fit(args) => fit::execute(&args),
        Command::Extract(args) => extract::execute(&args),
        Command::Completions(args) => completions::execute(&args),
    }
}

/// The whole program.
pub fn main() -> ExitCode {
    main_with(std::env::args_os().collect()).into()
}

/// For a process that has other arguments, as Python's has. `words` start with the program's name.
pub fn main_with(words: Vec<OsString>) -> u8 {
    shell::conclude(match batch::arguments(&words, |word| word.to_str().is_some_and(Command::has_subcommand)) {
        Some(args) => batch::execute(args),
        None => refuse_bare_deck(&words).and_then(|()| execute(Cli::parse_from(words).command)),
    })
}

/// Other simulators take the deck as their first argument.
fn refuse_bare_deck(words: &[OsString]) -> Result<(), Error> {
    match words.get(1).map(PathBuf::from) {
        Some(path) if path.extension().is_some() && path.is_file() => {
            Err(Error::input("a command must come first").remedy(format!("memspice run {}", path.display())))
        }
        _ => Ok(()),
    }
}
