//! `memspice array`: writes the netlist of a crossbar, a 1T1R array or a TCAM.

use std::path::{Path, PathBuf};

use memspice_lab::array::analog::Access;
use memspice_lab::array::{Array, Crossbar, CrossbarOperation, OneTransistor, Product, Scheme, Selector, Tcam};

use super::array_common::{Common, explain, refuse_unused, text};
use super::array_product::{ProductArgs, Request};
use super::array_transistors::TransistorArgs;
use crate::Error;
use crate::cli::shell::{Files, arguments, note, warn};

const EXAMPLES: &str = "\
Examples:
  memspice array crossbar --rows 64 --columns 64 --scheme v3 -o xbar.cir
  memspice array crossbar --operation mvm --data weights.csv --inputs x.csv | memspice run -
  memspice array 1t1r --operation mvm --weights w.csv --inputs x.csv --compensate --results y.csv
  memspice array 1t1r --operation program --levels 16 --results cells.csv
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
    /// A passive array: write or read a cell, multiply by vectors, or program all cells
    Crossbar(CrossbarArgs),
    /// One transistor and one cell: write and read a row, multiply by vectors, or program all cells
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
    /// Matrix-vector products
    Mvm,
    /// Write all cells by write-verify
    Program,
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
    /// Levels that a cell stores, in equal steps of conductance [default: 2, or 16 for mvm and program]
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
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    product: ProductArgs,
}

#[derive(clap::Args)]
struct OneTransistorArgs {
    /// `write` also reads the row afterwards; `mvm` multiplies by vectors; `program` writes all cells by write-verify
    #[arg(long, default_value = "write", value_parser = ["write", "read", "mvm", "program"])]
    operation: String,
    /// Levels that a cell stores, in equal ratios of conductance [default: 4; for mvm and program 16, in equal steps]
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
    #[command(flatten)]
    product: ProductArgs,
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

impl CrossbarArgs {
    fn scheme(&self) -> Option<Scheme> {
        self.scheme.map(|bias| match bias {
            Bias::V2 => Scheme::Half,
            Bias::V3 => Scheme::Third,
            Bias::Floating => Scheme::Floating,
            Bias::Grounded => Scheme::Grounded,
        })
    }

    fn selector(&self) -> Option<Selector> {
        let card = self.selector_card.as_ref().map(|path| self.common.card(path, self.selector_name.as_ref()));
        card.map(Selector::Card).or(self.selector.then_some(Selector::Diodes))
    }

    fn job(&self, array: &Array) -> Result<Job<'_>, Error> {
        let (operation, name) = match self.operation {
            CrossbarAction::Write => (CrossbarOperation::Write, "a write"),
            CrossbarAction::Read => (CrossbarOperation::Read, "a read"),
            CrossbarAction::Mvm => (CrossbarOperation::Multiply, "a product"),
            CrossbarAction::Program => (CrossbarOperation::Multiply, "programming"),
        };
        let (is_product, only_programs) =
            (operation == CrossbarOperation::Multiply, self.operation == CrossbarAction::Program);
        if self.operation != CrossbarAction::Write {
            refuse_unused(name, &[("--row", self.row.is_some()), ("--column", self.column.is_some())])?;
        }
        if !is_product {
            self.product.refuse_all(name)?;
        }
        // One vector on whole levels keeps its levels as parameters of the netlist.
        let inputs = self.product.inputs.as_deref().map(text).transpose()?;
        let has_several = |inputs| Product::has_several_vectors(array, self.levels, inputs).map_err(explain);
        if only_programs || self.product.is_used() || inputs.as_ref().map_or(Ok(false), has_several)? {
            refuse_unused(
                "many vectors, conductances or write-verify",
                &[("--compliance", self.compliance.is_some())],
            )?;
            let access = self.selector().map_or(Access::Direct, Access::Selector);
            let request = Request {
                only_programs,
                access,
                levels: self.levels,
                vread: self.vread,
                scheme: self.scheme(),
                inputs,
            };
            return Ok(Job::Product(&self.product, request));
        }
        refuse_unused(name, &[("--scheme", is_product && self.scheme.is_some())])?;
        if self.operation != CrossbarAction::Write {
            self.common.refuse_writing(name)?;
        }
        Ok(Job::Crossbar(Crossbar {
            operation,
            scheme: self.scheme().unwrap_or_default(),
            selector: self.selector(),
            levels: self.levels,
            row: self.row,
            column: self.column,
            vread: self.vread,
            compliance: self.compliance,
            inputs,
        }))
    }
}

impl OneTransistorArgs {
    fn job(&self) -> Result<Job<'_>, Error> {
        let (read_only, only_programs) = (self.operation == "read", self.operation == "program");
        let transistors = self.transistors.options(None, |path, name| self.common.card(path, name));
        let Self { levels, row, vread, width, .. } = *self;
        if only_programs || self.operation == "mvm" {
            refuse_unused("the whole array", &[("--row", row.is_some()), ("--word", self.word.is_some())])?;
            let (access, inputs) =
                (Access::Transistor { transistors, width }, self.product.inputs.as_deref().map(text).transpose()?);
            return Ok(Job::Product(
                &self.product,
                Request { only_programs, access, levels, vread, scheme: None, inputs },
            ));
        }
        self.product.refuse_all(if read_only { "a read" } else { "a write" })?;
        if read_only {
            self.common.refuse_writing("a read")?;
            refuse_unused("a read", &[("--word", self.word.is_some())])?;
        }
        Ok(Job::OneTransistor(OneTransistor {
            read_only,
            levels,
            row,
            word: self.word.clone(),
            vread,
            width,
            transistors,
        }))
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

/// What the options ask for.
enum Job<'a> {
    Crossbar(Crossbar),
    OneTransistor(OneTransistor),
    Tcam(Tcam),
    Product(&'a ProductArgs, Request),
}

pub fn execute(args: &Args) -> Result<(), Error> {
    let (common, inputs): (_, Vec<_>) = match &args.kind {
        Kind::Crossbar(args) => (&args.common, args.selector_card.iter().chain(args.product.files()).collect()),
        Kind::OneTransistor(args) => (&args.common, args.transistors.files().chain(args.product.files()).collect()),
        Kind::Tcam(args) => (&args.common, args.transistors.files().collect()),
    };
    let mut files = Files::new(inputs.into_iter().chain(&common.card).chain(&common.data));
    let array = common.array()?;
    let job = match &args.kind {
        Kind::Crossbar(args) => args.job(&array)?,
        Kind::OneTransistor(args) => args.job()?,
        Kind::Tcam(args) => Job::Tcam(args.options()?),
    };
    let mut create = || files.create(common.output());
    let (output, netlist) = match job {
        Job::Crossbar(options) => (create()?, options.netlist(&array)),
        Job::OneTransistor(options) => (create()?, options.netlist(&array)),
        Job::Tcam(options) => (create()?, options.netlist(&array)),
        Job::Product(args, request) => return args.execute(&array, &request, common.output.as_deref(), files),
    };
    let netlist = netlist.map_err(explain)?;
    netlist.notes.iter().for_each(note);
    netlist.warnings.iter().for_each(warn);
    output.finish(netlist.text.as_bytes())?;
    if common.output() != Path::new("-") {
        note(format_args!("wrote {}: {}", common.output().display(), netlist.title));
    }
    Ok(())
}
