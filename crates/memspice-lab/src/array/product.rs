//! Makes an [`analog::Crossbar`] and its inputs from tables: of levels, of conductances, or of signed weights.

use super::analog::{self, Access, Matrix, Options};
use super::data::{self, Alphabet, Data, MOST_CELLS};
use super::table::numbers;
use super::{Array, Device, Error, Text, refusal};

/// The model's name that stands for no model.
const RESISTOR: &str = "resistor";
const USUAL_LEVELS: usize = 16;

/// What the cells are to hold.
#[derive(Clone, Debug)]
pub enum Stored {
    /// The array's own data, in so many equal steps of conductance.
    Levels(Option<usize>),
    /// In siemens.
    Conductances(Text),
    /// Weight C is column 2C less column 2C + 1. The largest takes this share of the cell's range.
    Weights(Text, f64),
}

#[derive(Clone, Debug)]
pub struct Product {
    pub stored: Stored,
    /// A line for each vector, in shares of the read voltage. Without it, one vector is drawn.
    pub inputs: Option<Text>,
    pub access: Access,
    pub vread: Option<f64>,
    pub threads: usize,
}

pub struct Loaded {
    /// Still erased.
    pub crossbar: analog::Crossbar,
    pub target: Matrix,
    pub volts: Matrix,
    /// For weights: the siemens that stand for 1.
    pub unit_weight: Option<f64>,
    pub notes: Vec<String>,
}

impl Product {
    /// Whether the inputs are several vectors, for the array's own data.
    pub fn has_several_vectors(array: &Array, levels: Option<usize>, inputs: &Text) -> Result<bool, Error> {
        let rows = Data::new(array, Alphabet::levels(levels.unwrap_or(USUAL_LEVELS))?, None, MOST_CELLS)?.rows;
        Ok(data::inputs(Some(inputs), rows, array.seed, &mut Vec::new())?.rows > 1)
    }

    fn options(&self, array: &Array) -> Result<Options, Error> {
        let is_resistor = matches!(&array.device,
            Device::Model { kind: Some(kind), parameters } if kind.eq_ignore_ascii_case(RESISTOR) && parameters.is_empty());
        if is_resistor && !matches!(self.stored, Stored::Conductances(_)) {
            return Err(refusal("a resistor has no range to map levels or weights on to", "give --conductances"));
        }
        let usual = Options::default();
        Ok(Options {
            cell: (!is_resistor).then(|| array.device.clone()),
            state: array.state.clone(),
            lrs: array.lrs,
            hrs: array.hrs,
            access: self.access.clone(),
            read_voltage: self.vread,
            read_time: array.pulse.unwrap_or(usual.read_time),
            row_resistance: array.row_wire.ohms,
            column_resistance: array.column_wire.ohms,
            row_capacitance: array.row_wire.farads,
            column_capacitance: array.column_wire.farads,
            driver_resistance: array.driver_ohms,
            threads: self.threads,
        })
    }

    pub fn load(&self, array: &Array) -> Result<Loaded, Error> {
        let (options, mut notes, mut unit_weight) = (self.options(array)?, Vec::new(), None);
        let mut read = |text: &Text| {
            let (table, note) = numbers(text)?;
            notes.extend(note);
            if array.rows.is_some_and(|rows| rows != table.rows) || array.columns.is_some_and(|n| n != table.columns) {
                let message = format!(
                    "{} holds {} x {} values, which is not the size given",
                    text.name, table.rows, table.columns
                );
                return Err(refusal(message, "leave out --rows and --columns"));
            }
            Ok(table)
        };
        let (crossbar, target) = match &self.stored {
            Stored::Levels(levels) => {
                let levels = levels.unwrap_or(USUAL_LEVELS);
                let data = Data::new(array, Alphabet::levels(levels)?, None, MOST_CELLS)?;
                notes.extend(data.note.clone());
                let mut crossbar = analog::Crossbar::erased(data.rows, data.columns, &options)?;
                let siemens = crossbar.levels(levels)?;
                (crossbar, Matrix::from_fn(data.rows, data.columns, |r, c| siemens[usize::from(data.at(r, c))]))
            }
            Stored::Conductances(text) => {
                let table = read(text)?;
                let crossbar = analog::Crossbar::erased(table.rows, table.columns, &options)?;
                crossbar.check_storable(&text.name, &table)?;
                (crossbar, table)
            }
            Stored::Weights(text, span) => {
                let weights = read(text)?;
                let crossbar = analog::Crossbar::erased(weights.rows, 2 * weights.columns, &options)?;
                let [low, high] = crossbar.conductance_range();
                let largest = weights.values.iter().fold(0.0, |most: f64, weight| most.max(weight.abs()));
                let unit = *unit_weight.insert(span * (high - low) / if largest.is_normal() { largest } else { 1.0 });
                let part = |row, column: usize| weights.at(row, column / 2) * [unit, -unit][column % 2];
                (crossbar, Matrix::from_fn(weights.rows, 2 * weights.columns, |r, c| low + part(r, c).max(0.0)))
            }
        };
        let mut volts = data::inputs(self.inputs.as_ref(), target.rows, array.seed, &mut notes)?;
        volts.values.iter_mut().for_each(|share| *share *= crossbar.read_voltage());
        Ok(Loaded { crossbar, target, volts, unit_weight, notes })
    }
}
