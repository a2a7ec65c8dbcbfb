//! The options that every kind of `memspice array` takes.

use std::path::{Path, PathBuf};

use memspice_lab::array::{Array, Card, Device, Error as ArrayError, Text, Wire};

use crate::Error;
use crate::cli::shell::arguments;

#[derive(clap::Args)]
pub struct Common {
    /// Where to write the netlist, or for program the conductances [default for a netlist: `-`, standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,

    /// [default: 16]
    #[arg(long, value_name = "N", value_parser = arguments::count, help_heading = "Size and data")]
    rows: Option<u64>,
    /// [default: 16]
    #[arg(long, alias = "cols", value_name = "N", value_parser = arguments::count, help_heading = "Size and data")]
    columns: Option<u64>,
    /// A CSV of the stored values, a line for each row; it also gives the size
    #[arg(long, value_name = "FILE", help_heading = "Size and data")]
    pub data: Option<PathBuf>,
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
    pub card: Option<PathBuf>,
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

pub fn text(path: &Path) -> Result<Text, Error> {
    let bytes = std::fs::read(path).map_err(|error| Error::reading(path, error))?;
    Ok(Text { name: path.display().to_string(), content: memspice_netlist::decode(bytes) })
}

pub fn explain(error: ArrayError) -> Error {
    match error {
        ArrayError::Refused { message, remedy } => Error::input(message).remedy(remedy),
        ArrayError::Card(diagnostic) => Error::rendered(&diagnostic),
        ArrayError::Failed(cause) => Error::failed(cause),
        ArrayError::Cancelled => Error::cancelled(),
    }
}

/// Refuses the first option that was given although the operation does not use it.
pub fn refuse_unused(operation: &str, options: &[(&str, bool)]) -> Result<(), Error> {
    match options.iter().find(|(_, unused)| *unused) {
        Some((name, _)) => {
            Err(Error::input(format!("{name} has no effect on {operation}"))
                .remedy("leave it out, or change --operation"))
        }
        None => Ok(()),
    }
}

impl Common {
    pub fn output(&self) -> &Path {
        self.output.as_deref().unwrap_or(Path::new("-"))
    }

    /// The netlist names a card relative to itself if the card is in its folder, so that they can move together.
    pub fn card(&self, path: &Path, name: Option<&String>) -> Card {
        let mut included_as = path.to_owned();
        if let Ok(absolute) = path.canonicalize() {
            let folder = self
                .output()
                .parent()
                .map(|folder| Path::new(".").join(folder))
                .and_then(|folder| folder.canonicalize().ok());
            let inside = folder
                .filter(|_| self.output() != Path::new("-"))
                .and_then(|folder| absolute.strip_prefix(folder).ok());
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

    pub fn array(&self) -> Result<Array, Error> {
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

    pub fn refuse_writing(&self, operation: &str) -> Result<(), Error> {
        refuse_unused(operation, &[("--vset", self.vset.is_some()), ("--vreset", self.vreset.is_some())])
    }
}
