//! `memspice -b` and `-s`: ngspice's batch and server conventions, for the tools that wrap it.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Parser;
use memspice_netlist::Dialect;

use super::deck::{self, DeckArgs};
use crate::Error;
use crate::cli::runner::{self, Batch, Options};
use crate::cli::shell::{Files, arguments, capitalise_warnings, log_to, note, say, warn};

const EXAMPLES: &str = "\
Examples:
  memspice -b -r out.raw -o out.log cell.cir
  memspice -b -D filetype=ascii -D dialect=ltspice -r out.raw cell.net";

/// Simulate as `ngspice -b` does
#[derive(Parser)]
#[command(name = "memspice", version, after_help = EXAMPLES, args_override_self = true)]
pub struct Args {
    /// Batch mode
    #[arg(short, long, required_unless_present = "server")]
    batch: bool,
    /// Server mode, for PySpice: the rawfile goes to standard output
    #[arg(short, long, conflicts_with_all = ["rawfile", "output"])]
    server: bool,
    /// The netlist [default: standard input]
    #[arg(value_name = "DECK")]
    deck: Option<PathBuf>,
    /// Write all analyses to this rawfile
    #[arg(short, long, value_name = "RAW")]
    rawfile: Option<PathBuf>,
    /// Write the measures and all messages to this file
    #[arg(short, long, value_name = "LOG")]
    output: Option<PathBuf>,
    /// filetype=ascii, num_threads=N, ngbehavior=MODE or dialect=D. Repeatable
    #[arg(short = 'D', long, value_name = "NAME=VALUE")]
    define: Vec<String>,
    /// Leave the `Command:` line out of rawfiles, for PySpice
    #[arg(long)]
    no_raw_command: bool,
    /// Let the deck's .control block write in this folder too. Repeatable
    #[arg(long, value_name = "FOLDER")]
    allow_write: Vec<PathBuf>,
    /// Change a limit on the size of a deck or its output. Repeatable
    #[arg(long, value_name = "NAME=N", value_parser = deck::limit)]
    limit: Vec<(String, u64)>,
    /// As messages about a guessed dialect name it; the same as -D dialect=D
    #[arg(long, value_name = "D", value_parser = deck::dialect, hide = true)]
    dialect: Option<Dialect>,
    #[arg(short, long, conflicts_with = "deck", hide = true)]
    circuitfile: Option<PathBuf>,
    // These two ask for what happens anyway.
    #[arg(short, long, hide = true)]
    autorun: bool,
    #[arg(short, long, hide = true)]
    no_spiceinit: bool,
}

/// The arguments, if they follow ngspice's convention. `is_command` knows the names of our own commands.
pub fn arguments(words: &[OsString], is_command: impl Fn(&OsString) -> bool) -> Option<Args> {
    let is_batch = words.iter().any(|word| ["-b", "--batch", "-s", "--server"].iter().any(|flag| word == flag));
    (is_batch && !words.get(1).is_some_and(is_command)).then(|| Args::parse_from(words))
}

pub fn execute(args: Args) -> Result<(), Error> {
    if !args.server {
        return simulate(args);
    }
    capitalise_warnings();
    // PySpice ignores the exit status. Without this line, it would take the rows before a failure for the result.
    simulate(Args { rawfile: Some("-".into()), ..args }).inspect_err(|_| note("run simulation(s) aborted"))
}

fn simulate(args: Args) -> Result<(), Error> {
    let started = Instant::now();
    let path = args.deck.or(args.circuitfile).unwrap_or_else(|| "-".into());
    let mut deck = DeckArgs { path, limit: args.limit, dialect: args.dialect, ..DeckArgs::default() };
    let ascii = !args.server && std::env::var_os("SPICE_ASCIIRAWFILE").is_some_and(|value| value == "1");
    let mut batch = Batch { ascii, server: args.server };
    let (mut threads, mut ignored) = (None, Vec::new());
    for definition in &args.define {
        let lower = definition.to_lowercase();
        let wrong = |why: String| Error::input(format!("in -D {definition}: {why}"));
        match lower.split_once('=').unwrap_or((&lower, "")) {
            ("filetype", kind @ ("ascii" | "binary")) => batch.ascii = kind == "ascii",
            ("num_threads", count) => threads = Some(arguments::count(count).map_err(wrong)?),
            ("dialect", name) => deck.dialect = Some(deck::dialect(name).map_err(wrong)?),
            ("ngbehavior", mode) => deck.dialect = deck.dialect.or(dialect_of(mode)),
            _ => ignored.push(definition),
        }
    }

    // The log must tell of a faulty deck too, and must not overwrite any of its files.
    let read = deck.read()?;
    let mut inputs = vec![deck.path.clone()];
    match &read {
        Ok(deck) => inputs.extend(deck.files().map(Path::to_owned)),
        Err(error) => inputs.extend(error.sources.paths().map(Path::to_owned)),
    }
    let loaded = read.map_err(Error::from).and_then(|read| deck.set_up(read));
    inputs.extend(loaded.iter().flat_map(|simulation| simulation.inputs().map(Path::to_owned)));
    let mut files = Files::new(inputs);
    if let Some(log) = &args.output {
        log_to(files.create(log)?);
    }
    ignored.iter().for_each(|definition| warn(format_args!("-D {definition} has no effect here")));

    let mut simulation = loaded?;
    say(format_args!("Circuit: {}\n", simulation.deck.title()));
    if args.server {
        let options = simulation.elaborate(&simulation.variant)?.circuit.options;
        say(format_args!("Doing analysis at TEMP = {:.6} and TNOM = {:.6}\n", options.temp, options.tnom));
    }
    // In ngspice only a save list limits the rawfile; `.print` does not.
    if args.rawfile.is_some() && !simulation.deck.has_save_list() {
        simulation.variant.probes.push(memspice_netlist::Output::All);
    }
    let Args { rawfile: output, no_raw_command, allow_write, .. } = args;
    let options = Options { output, no_raw_command, allow_write, threads, batch: Some(batch), ..Options::default() };
    runner::run(simulation, &deck.path, &options, files, started)
}

/// Wrappers set several modes at once to be safe, and `hs` for a foundry's files. Neither tells the dialect.
fn dialect_of(mode: &str) -> Option<Dialect> {
    match mode.trim_end_matches('a') {
        "lt" => deck::dialect("ltspice").ok(),
        "ps" => deck::dialect("pspice").ok(),
        _ => None,
    }
}
