//! Netlists of whole arrays, with their drive and their measures.
//!
//! Voltages, pulse widths and transistor sizes that the caller leaves open are found by simulating the cell.

mod access;
pub mod analog;
mod cell;
mod crossbar;
mod data;
mod deck;
mod definition;
mod one_transistor;
mod product;
mod selector;
mod switching;
mod table;
mod tcam;
mod transistor;
mod trial;
mod wire;

use std::path::PathBuf;

pub use crossbar::{Crossbar, CrossbarOperation, Scheme, Selector};
pub use one_transistor::OneTransistor;
pub use product::{Loaded, Product, Stored};
pub use tcam::Tcam;
pub use transistor::{TransistorLibrary, Transistors};

/// Why there is no netlist, or no result.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    #[error("{message}")]
    Refused { message: String, remedy: String },
    /// A diagnostic about the cell's card, laid out with its source line.
    #[error("{0}")]
    Card(String),
    /// The circuit could not be solved.
    #[error("{0}")]
    Failed(String),
    #[error("the run was stopped")]
    Cancelled,
}

fn refusal(message: impl Into<String>, remedy: impl Into<String>) -> Error {
    Error::Refused { message: message.into(), remedy: remedy.into() }
}

/// A file that defines a model or a two-terminal subcircuit.
#[derive(Clone, Debug)]
pub struct Card {
    pub path: PathBuf,
    /// The path as the netlist is to give it.
    pub included_as: PathBuf,
    /// Which definition to use, if the file has several.
    pub name: Option<String>,
}

#[derive(Clone, Debug)]
pub enum Device {
    /// A built-in type, or else the array's usual cell, with the `name=value` pairs of its card.
    Model {
        kind: Option<String>,
        parameters: Vec<(String, String)>,
    },
    Card(Card),
}

/// The resistance and the capacitance to ground of a line, for each cell that it passes.
#[derive(Clone, Copy, Debug)]
pub struct Wire {
    pub ohms: f64,
    pub farads: f64,
}

/// A table or a list of values, and what to call it in messages.
#[derive(Clone, Debug)]
pub struct Text {
    pub name: String,
    pub content: String,
}

/// What all kinds of array share. Whatever is `None` gets a value that suits the cell.
#[derive(Clone, Debug)]
pub struct Array {
    pub rows: Option<usize>,
    pub columns: Option<usize>,
    pub device: Device,
    /// The instance parameter that holds the cell's state, and its values at low and at high resistance.
    pub state: Option<String>,
    pub lrs: Option<f64>,
    pub hrs: Option<f64>,
    pub row_wire: Wire,
    pub column_wire: Wire,
    pub driver_ohms: f64,
    /// The stored values; without them they are drawn from `seed`.
    pub data: Option<Text>,
    pub seed: u64,
    /// The width of a write pulse.
    pub pulse: Option<f64>,
    /// Magnitudes, at the drivers.
    pub vset: Option<f64>,
    pub vreset: Option<f64>,
}

impl Default for Array {
    fn default() -> Self {
        let wire = Wire { ohms: 2.5, farads: 0.2e-15 };
        Self {
            rows: None,
            columns: None,
            device: Device::Model { kind: None, parameters: Vec::new() },
            state: None,
            lrs: None,
            hrs: None,
            row_wire: wire,
            column_wire: wire,
            driver_ohms: 10.0,
            data: None,
            seed: 1,
            pulse: None,
            vset: None,
            vreset: None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Netlist {
    pub text: String,
    /// One line that says what the netlist holds.
    pub title: String,
    /// What was decided that the caller may not expect.
    pub notes: Vec<String>,
    /// Reasons to expect that the array will not work as driven, each with a remedy.
    pub warnings: Vec<String>,
}
