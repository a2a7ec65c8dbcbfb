//! From a `.model` card and an instance line to a device that the engine can place.

use std::sync::Arc;

use crate::kernel::{Kernel, Pin};

/// The value of a model parameter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Given<'a> {
    Number(f64),
    Word(&'a str),
    /// The rows of a file of two columns.
    Table(&'a [(f64, f64)]),
}

/// What surrounds every device.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Environment {
    /// Kelvin, as is `nominal_temperature`.
    pub temperature: f64,
    pub nominal_temperature: f64,
    pub gmin: f64,
    /// `.options scale`. The sizes on a MOSFET's line hold it already.
    pub scale: f64,
    /// The end of the transient, or 0.
    pub stop_time: f64,
}

impl Environment {
    /// Whether the deck has left the temperature at about its default.
    pub(crate) fn is_at_room_temperature(&self) -> bool {
        (self.temperature - 300.15).abs() <= 3.0
    }
}

/// Something wrong with a card or an instance.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{message}")]
pub struct Complaint {
    pub message: String,
    /// The parameter to point at.
    pub parameter: Option<String>,
    pub remedy: Option<String>,
    /// What `parameter` could have been, if there is none of that name.
    pub choices: Option<Box<[&'static str]>>,
}

impl Complaint {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), parameter: None, remedy: None, choices: None }
    }

    /// A parameter that needs a number has a word.
    pub(crate) fn undefined(name: &str, word: &str) -> Self {
        Self::new(format!("`{name}` needs a number, and `{word}` is not defined"))
            .about(name)
            .remedy(format!("give a number, or define it with `.param {word}=...`"))
    }

    pub fn not_a_file(name: &str) -> Self {
        Self::new(format!("`{name}` takes no file")).about(name).remedy("give a number")
    }

    #[must_use]
    pub fn about(self, parameter: &str) -> Self {
        Self { parameter: Some(parameter.into()), ..self }
    }

    #[must_use]
    pub fn remedy(self, remedy: impl Into<String>) -> Self {
        Self { remedy: Some(remedy.into()), ..self }
    }
}

/// A `.model` type, built in or loaded.
pub trait Family: Send + Sync {
    /// Reads a card. Names are lower case.
    fn model(
        &self,
        parameters: &[(&str, Given<'_>)],
        environment: &Environment,
        warnings: &mut Vec<Complaint>,
    ) -> Result<Box<dyn Model>, Complaint>;
}

/// A checked card.
pub trait Model {
    /// Fills the empty `placement` for one instance, and returns its equations.
    ///
    /// Instances whose kernels are the same allocation share a batch.
    fn place(&mut self, instance: &Instance<'_>, placement: &mut Placement) -> Result<Arc<dyn Kernel>, Complaint>;
}

/// A model that remembers its last few instance lines, since an array repeats them a million times.
pub(crate) struct Remembered<M> {
    model: M,
    placed: Vec<Placed>,
}

/// An instance line's parameters, and what they gave.
type Placed = (Vec<(String, f64)>, Placement, Arc<dyn Kernel>);

impl<M> Remembered<M> {
    const LINES: usize = 8;

    pub fn new(model: M) -> Self {
        Self { model, placed: Vec::new() }
    }
}

impl<M: Model> Model for Remembered<M> {
    fn place(&mut self, instance: &Instance<'_>, placement: &mut Placement) -> Result<Arc<dyn Kernel>, Complaint> {
        let same = |known: &[(String, f64)]| {
            known.iter().map(|(name, value)| (name.as_str(), *value)).eq(instance.parameters.iter().copied())
        };
        if let Some((_, known, kernel)) = self.placed.iter().find(|(parameters, ..)| same(parameters)) {
            placement.copy_from(known);
            return Ok(Arc::clone(kernel));
        }
        let kernel = self.model.place(instance, placement)?;
        self.placed.truncate(Self::LINES - 1);
        let parameters = instance.parameters.iter().map(|&(name, value)| (name.to_owned(), value)).collect();
        self.placed.insert(0, (parameters, placement.clone(), Arc::clone(&kernel)));
        Ok(kernel)
    }
}

pub struct Instance<'a> {
    pub name: &'a str,
    /// The engine checks this against the shape; a model may use it to choose one.
    pub terminals: usize,
    pub parameters: &'a [(&'a str, f64)],
    /// The engine multiplies the flows by it.
    pub multiplier: f64,
    /// The keys of this run's random streams.
    pub seed: u64,
    pub run: u64,
}

/// What distinguishes one device from the others of its batch.
#[derive(Clone, Debug, Default)]
pub struct Placement {
    /// One for each of the shape's constants.
    pub constants: Vec<f64>,
    /// One for each of the shape's slots.
    pub slots: Vec<SlotRange>,
    /// The retained values before the first point; zero where missing.
    pub retained: Vec<f64>,
    /// Linear parts, which the engine stamps once.
    pub resistors: Vec<([Pin; 2], f64)>,
    pub capacitors: Vec<([Pin; 2], f64)>,
    /// Each first pin is an internal that needs no unknown, because it is the same as the second.
    pub collapsed: Vec<[Pin; 2]>,
    /// Seconds between the draws of a [`crate::kernel::Nature::Noise`] pin; without it the pin reads 0.
    pub noise_clock: Option<f64>,
    pub warnings: Vec<Complaint>,
}

impl Placement {
    /// Fills an empty placement without allocating.
    pub fn copy_from(&mut self, other: &Self) {
        self.constants.extend(&other.constants);
        self.slots.extend(&other.slots);
        self.retained.extend(&other.retained);
        self.resistors.extend(&other.resistors);
        self.capacitors.extend(&other.capacitors);
        self.collapsed.extend(&other.collapsed);
        self.noise_clock = other.noise_clock;
        self.warnings.extend_from_slice(&other.warnings);
    }

    /// Joins an internal to a terminal by a resistor, or directly if that is under 10 µΩ. Rounding in the
    /// current of so large a conductance would hide a junction's leakage.
    pub(crate) fn series_resistance(&mut self, outer: Pin, inner: Pin, ohms: f64) {
        if ohms < 1e-5 {
            self.collapsed.push([inner, outer]);
        } else {
            self.resistors.push(([outer, inner], ohms));
        }
    }

    pub fn clear(&mut self) {
        self.constants.clear();
        self.slots.clear();
        self.retained.clear();
        self.resistors.clear();
        self.capacitors.clear();
        self.collapsed.clear();
        self.noise_clock = None;
        self.warnings.clear();
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SlotRange {
    pub start: f64,
    /// The least size to measure errors against. The engine raises it to the largest magnitude
    /// that an unbounded slot reaches, so 0 means "its own scale".
    pub scale: f64,
    /// The device keeps the slot within these; the engine keeps its prediction within them.
    pub low: f64,
    pub high: f64,
}

impl SlotRange {
    pub fn unbounded(start: f64, scale: f64) -> Self {
        Self { start, scale, low: f64::NEG_INFINITY, high: f64::INFINITY }
    }
}
