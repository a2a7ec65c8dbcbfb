//! `memspice array`: writes the netlist of a crossbar, a 1T1R array or a TCAM.

use std::path::{Path, PathBuf};

use memspice_lab::array::{
    Array, Card, Crossbar, CrossbarOperation, Device, Error as ArrayError, OneTransistor, Scheme, Selector, Tcam, Text,
    Wire,
};

use super::array_transistors::TransistorArgs;
use crate::Error;
use crate::cli::shell::{Files, arguments, note, warn};

const EXAMPLES: &str = "\
Examples:
  memspice array crossbar --rows 64 --columns 64 --scheme v3 -o xbar.cir
  memspice array crossbar --operation mvm --data weights.csv --inputs x.csv | memspice run -
  memspice array 1t1r --card cell.lib --word 0,3,1,2 -o row.cir
  memspice array tcam --rows 4096 --columns 2048 --worst-case -o macro.cir

Voltages, pulse widths and transistor sizes that are not given are found by simulating the cell.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, subcommand_value_name = "KIND", subcommand_help_heading = "Kinds")]
pub struct Args {
    #[command(subcommand)]
    kind: Kind,
}

#[derive(clap::Subcommand)]
enum Kind {
    /// A passive array: write or read a cell, or multiply by a vector
    Crossbar(CrossbarArgs),
    /// One transistor and one cell: write a row of multi-level values and read it
    #[command(name = "1t1r")]
    OneTransistor(OneTransistorArgs),
    /// The 3T1R ternary content-addressable memory: write a row and search for it
    Tcam(TcamArgs),
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum CrossbarAction {
    /// Set and reset one cell, and read it after each
    Write,
    /// Read the farthest cells of the highest and of the lowest level
    Read,
    /// A matrix-vector product
    Mvm,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Bias {
    /// Unselected lines at V/2
    V2,
    /// Unselected word lines at V/3, and bit lines at 2V/3
    V3,
    /// Unselected lines have no driver
    Floating,
    /// Unselected lines at 0
    Grounded,
}

#[derive(clap::Args)]
struct CrossbarArgs {
    #[arg(long, default_value = "write")]
    operation: CrossbarAction,
    /// The bias of a write or a read [default: v2]
    #[arg(long)]
    scheme: Option<Bias>,
    /// Put a selector of two opposed diodes in series with each cell (1S1R)
    #[arg(long)]
    selector: bool,
    /// Take the selector from a file with a two-terminal .subckt or Verilog-A module
    #[arg(long, value_name = "FILE")]
    selector_card: Option<PathBuf>,
    /// Which subcircuit of that file
    #[arg(long, value_name = "NAME", requires = "selector_card")]
    selector_name: Option<String>,
    /// Levels that a cell stores, in equal steps of conductance [default: 2, or 16 for mvm]
    #[arg(long, value_name = "N")]
    levels: Option<usize>,
    /// The row of the cell to write, from 0 [default: the last]
    #[arg(long, value_name = "N")]
    row: Option<usize>,
    /// Its column [default: the last]
    #[arg(long, value_name = "N")]
    column: Option<usize>,
    /// The voltage of a read, and of a full-scale input
    #[arg(long, value_name = "VOLTS", value_parser = arguments::positive)]
    vread: Option<f64>,
    /// Limit the SET current of the selected word line's driver
    #[arg(long, value_name = "AMPERES", value_parser = arguments::positive)]
    compliance: Option<f64>,
    /// For mvm, a CSV with one input from -1 to 1 for each row [default: drawn from the seed]
    #[arg(long, value_name = "FILE")]
    inputs: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

#[derive(clap::Args)]
struct OneTransistorArgs {
    /// `write` also reads the row afterwards
    #[arg(long, default_value = "write", value_parser = ["write", "read"])]
    operation: String,
    /// Levels that a cell stores, in equal ratios of conductance [default: 4]
    #[arg(long, value_name = "N")]
    levels: Option<usize>,
    /// The row to write and read, from 0 [default: the last]
    #[arg(long, value_name = "N")]
    row: Option<usize>,
    /// The levels to write, as in 0,3,1,2 [default: drawn from the seed]
    #[arg(long, value_name = "LEVELS")]
    word: Option<String>,
    /// The bit lines' voltage during the read
    #[arg(long, value_name = "VOLTS", value_parser = arguments::positive)]
    vread: Option<f64>,
    /// The width of the transistors, which are 100 nm or --min-length long
    #[arg(long, value_name = "METRES", value_parser = arguments::positive)]
    width: Option<f64>,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    transistors: TransistorArgs,
}

#[derive(clap::Args)]
struct TcamArgs {
    /// `write` also searches afterwards
    #[arg(long, default_value = "write", value_parser = ["write", "search"])]
    operation: String,
    /// The row to write and watch, from 0 [default: the last]
    #[arg(long, value_name = "N")]
    row: Option<usize>,
    /// The row's word, as in 10x1 [default: drawn from the seed]
    #[arg(long, value_name = "BITS")]
    word: Option<String>,
    /// A key to search for, where x masks a bit; repeatable [default: a match, two one-bit misses, a masked miss]
    #[arg(long, value_name = "BITS")]
    key: Vec<String>,
    /// Keep the slowest path, and lump the rest of the macro into its loads
    #[arg(long)]
    worst_case: bool,
    /// The supply of the search [default: 1]
    #[arg(long, value_name = "VOLTS", value_parser = arguments::positive)]
    vdd: Option<f64>,
    /// The length of a search, and of a precharge
    #[arg(long, value_name = "SECONDS", value_parser = arguments::positive)]
    search_time: Option<f64>,
    /// Between two cells along SLr, SLn and SLp [default: 0.1, and less beyond 64 cells]
    #[arg(long, value_name = "OHMS", value_parser = arguments::not_negative)]
    rail_resistance: Option<f64>,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    transistors: TransistorArgs,
    /// The library's pMOS transistor
    #[arg(long, value_name = "NAME", requires = "library", help_heading = "Transistors")]
    pmos: Option<String>,
}

#[derive(clap::Args)]
struct Common {
    /// Where to write the netlist; `-` is standard output
    #[arg(short, long, value_name = "FILE", default_value = "-")]
    output: PathBuf,

    /// [default: 16]
    #[arg(long, value_name = "N", value_parser = arguments::count, help_heading = "Size and data")]
    rows: Option<u64>,
    /// [default: 16]
    #[arg(long, alias = "cols", value_name = "N", value_parser = arguments::count, help_heading = "Size and data")]
    columns: Option<u64>,
    /// A CSV of the stored values, a line for each row; it also gives the size
    #[arg(long, value_name = "FILE", help_heading = "Size and data")]
    data: Option<PathBuf>,
    /// The seed of all values that are not given
    #[arg(long, value_name = "S", default_value_t = 1, help_heading = "Size and data")]
    seed: u64,

    /// A built-in type, as `memspice models` lists them
    #[arg(long, value_name = "TYPE", help_heading = "Cell")]
    model: Option<String>,
    /// One of its presets
    #[arg(long, value_name = "NAME", help_heading = "Cell")]
    preset: Option<String>,
    /// A parameter of its card, or a spread such as 'gamma0=normal_per_instance(16.5, 0.3)'; repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = arguments::assignment, help_heading = "Cell")]
    param: Vec<(String, String)>,
    /// A file with your own .model card, two-terminal .subckt or Verilog-A module
    #[arg(long, value_name = "FILE", conflicts_with_all = ["model", "preset", "param"], help_heading = "Cell")]
    card: Option<PathBuf>,
    /// Which definition of that file
    #[arg(long, value_name = "NAME", requires = "card", help_heading = "Cell")]
    card_name: Option<String>,
    /// The instance parameter that holds the state, if it is not the model's usual one
    #[arg(long, value_name = "NAME", help_heading = "Cell")]
    state: Option<String>,
    /// The state at low resistance, such as a gap of 0.8n [default: its bound]
    #[arg(long, value_name = "STATE", value_parser = arguments::number, allow_hyphen_values = true, help_heading = "Cell")]
    lrs: Option<f64>,
    /// The state at high resistance [default: its bound]
    #[arg(long, value_name = "STATE", value_parser = arguments::number, allow_hyphen_values = true, help_heading = "Cell")]
    hrs: Option<f64>,

    /// Between two cells along a row [default: 2.5]
    #[arg(long, value_name = "OHMS", value_parser = arguments::not_negative, help_heading = "Wires")]
    row_resistance: Option<f64>,
    /// To ground at each cell of a row [default: 0.2f]
    #[arg(long, value_name = "FARADS", value_parser = arguments::not_negative, help_heading = "Wires")]
    row_capacitance: Option<f64>,
    /// Between two cells along a column [default: 2.5]
    #[arg(long, value_name = "OHMS", value_parser = arguments::not_negative, help_heading = "Wires")]
    column_resistance: Option<f64>,
    /// To ground at each cell of a column [default: 0.2f]
    #[arg(long, value_name = "FARADS", value_parser = arguments::not_negative, help_heading = "Wires")]
    column_capacitance: Option<f64>,
    /// In series with each driver [default: 10]
    #[arg(long, value_name = "OHMS", value_parser = arguments::not_negative, help_heading = "Wires")]
    driver_resistance: Option<f64>,

    /// The width of each pulse
    #[arg(long, value_name = "SECONDS", value_parser = arguments::positive, help_heading = "Writing")]
    pulse: Option<f64>,
    /// The drivers' voltage during SET
    #[arg(long, value_name = "VOLTS", value_parser = arguments::magnitude, allow_hyphen_values = true, help_heading = "Writing")]
    vset: Option<f64>,
    /// Their voltage during a full RESET. Signs do not matter
    #[arg(long, value_name = "VOLTS", value_parser = arguments::magnitude, allow_hyphen_values = true, help_heading = "Writing")]
    vreset: Option<f64>,
}

fn text(path: &Path) -> Result<Text, Error> {
    let bytes = std::fs::read(path).map_err(|error| Error::reading(path, error))?;
    Ok(Text { name: path.display().to_string(), content: memspice_netlist::decode(bytes) })
}

/// Refuses the first option that was given although the operation does not use it.
fn refuse_unused(operation: &str, options: &[(&str, bool)]) -> Result<(), Error> {
    match options.iter().find(|(_, unused)| *unused) {
        Some((name, _)) => {
            Err(Error::input(format!("{name} has no effect on {operation}"))
                .remedy("leave it out, or change --operation"))
        }
        None => Ok(()),
    }
}

impl Common {
    /// The netlist names a card relative to itself if the card is in its folder, so that they can move together.
    fn card(&self, path: &Path, name: Option<&String>) -> Card {
        let mut included_as = path.to_owned();
        if let Ok(absolute) = path.canonicalize() {
            let folder = self
                .output
                .parent()
                .map(|folder| Path::new(".").join(folder))
                .and_then(|folder| folder.canonicalize().ok());
            let inside =
                folder.filter(|_| self.output != Path::new("-")).and_then(|folder| absolute.strip_prefix(folder).ok());
            included_as = inside.unwrap_or(&absolute).into();
        }
        Card { path: path.into(), included_as, name: name.cloned() }
    }

    fn device(&self) -> Device {
        if let Some(path) = &self.card {
            return Device::Card(self.card(path, self.card_name.as_ref()));
        }
        let preset = self.preset.iter().map(|preset| ("preset".to_owned(), preset.clone()));
        Device::Model { kind: self.model.clone(), parameters: preset.chain(self.param.iter().cloned()).collect() }
    }

    fn array(&self) -> Result<Array, Error> {
        let usual = Array::default();
        let size = |cells: u64| usize::try_from(cells).unwrap_or(usize::MAX);
        let wire = |usual: Wire, ohms: Option<f64>, farads: Option<f64>| Wire {
            ohms: ohms.unwrap_or(usual.ohms),
            farads: farads.unwrap_or(usual.farads),
        };
        Ok(Array {
            rows: self.rows.map(size),
            columns: self.columns.map(size),
            device: self.device(),
            state: self.state.clone(),
            lrs: self.lrs,
            hrs: self.hrs,
            row_wire: wire(usual.row_wire, self.row_resistance, self.row_capacitance),
            column_wire: wire(usual.column_wire, self.column_resistance, self.column_capacitance),
            driver_ohms: self.driver_resistance.unwrap_or(usual.driver_ohms),
            data: self.data.as_deref().map(text).transpose()?,
            seed: self.seed,
            pulse: self.pulse,
            vset: self.vset,
            vreset: self.vreset,
        })
    }

    fn refuse_writing(&self, operation: &str) -> Result<(), Error> {
        refuse_unused(operation, &[("--vset", self.vset.is_some()), ("--vreset", self.vreset.is_some())])
    }
}

impl CrossbarArgs {
    fn options(&self) -> Result<Crossbar, Error> {
        let (operation, name) = match self.operation {
            CrossbarAction::Write => (CrossbarOperation::Write, "a write"),
            CrossbarAction::Read => (CrossbarOperation::Read, "a read"),
            CrossbarAction::Mvm => (CrossbarOperation::Multiply, "a product"),
        };
        let is_product = self.operation == CrossbarAction::Mvm;
        refuse_unused(
            name,
            &[("--inputs", !is_product && self.inputs.is_some()), ("--scheme", is_product && self.scheme.is_some())],
        )?;
        if self.operation != CrossbarAction::Write {
            self.common.refuse_writing(name)?;
            refuse_unused(name, &[("--row", self.row.is_some()), ("--column", self.column.is_some())])?;
        }
        let scheme = match self.scheme {
            None | Some(Bias::V2) => Scheme::Half,
            Some(Bias::V3) => Scheme::Third,
            Some(Bias::Floating) => Scheme::Floating,
            Some(Bias::Grounded) => Scheme::Grounded,
        };
        let card = self.selector_card.as_ref().map(|path| self.common.card(path, self.selector_name.as_ref()));
        Ok(Crossbar {
            operation,
            scheme,
            selector: card.map(Selector::Card).or(self.selector.then_some(Selector::Diodes)),
            levels: self.levels,
            row: self.row,
            column: self.column,
            vread: self.vread,
            compliance: self.compliance,
            inputs: self.inputs.as_deref().map(text).transpose()?,
        })
    }
}

impl OneTransistorArgs {
    fn options(&self) -> Result<OneTransistor, Error> {
        let read_only = self.operation == "read";
        if read_only {
            self.common.refuse_writing("a read")?;
            refuse_unused("a read", &[("--word", self.word.is_some())])?;
        }
        Ok(OneTransistor {
            read_only,
            levels: self.levels,
            row: self.row,
            word: self.word.clone(),
            vread: self.vread,
            width: self.width,
            transistors: self.transistors.options(None, |path, name| self.common.card(path, name)),
        })
    }
}

impl TcamArgs {
    fn options(&self) -> Result<Tcam, Error> {
        let search_only = self.operation == "search";
        if search_only {
            self.common.refuse_writing("a search")?;
            refuse_unused("a search of given data", &[("--word", self.word.is_some() && self.common.data.is_some())])?;
        }
        Ok(Tcam {
            search_only,
            row: self.row,
            word: self.word.clone(),
            keys: self.key.clone(),
            vdd: self.vdd,
            search_time: self.search_time,
            rail_ohms: self.rail_resistance,
            worst_case: self.worst_case,
            transistors: self.transistors.options(self.pmos.as_ref(), |path, name| self.common.card(path, name)),
        })
    }
}

pub fn execute(args: &Args) -> Result<(), Error> {
    let (common, inputs): (_, Vec<_>) = match &args.kind {
        Kind::Crossbar(args) => (&args.common, args.selector_card.iter().chain(&args.inputs).collect()),
        Kind::OneTransistor(args) => (&args.common, args.transistors.files().collect()),
        Kind::Tcam(args) => (&args.common, args.transistors.files().collect()),
    };
    let output = Files::new(inputs.into_iter().chain(&common.card).chain(&common.data)).create(&common.output)?;
    let array = common.array()?;
    let netlist = match &args.kind {
        Kind::Crossbar(args) => args.options()?.netlist(&array),
        Kind::OneTransistor(args) => args.options()?.netlist(&array),
        Kind::Tcam(args) => args.options()?.netlist(&array),
    };
    let netlist = netlist.map_err(|error| match error {
        ArrayError::Refused { message, remedy } => Error::input(message).remedy(remedy),
        ArrayError::Card(diagnostic) => Error::rendered(&diagnostic),
        error => Error::input(error.to_string()),
    })?;
    netlist.notes.iter().for_each(note);
    netlist.warnings.iter().for_each(warn);
    output.finish(netlist.text.as_bytes())?;
    if common.output != Path::new("-") {
        note(format_args!("wrote {}: {}", common.output.display(), netlist.title));
    }
    Ok(())
}
