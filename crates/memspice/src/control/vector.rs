//! The values of a script: real or complex vectors, of which a number is the shortest.

use std::rc::Rc;

/// Where a value comes from. What is worked out from several has the greatest of their origins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    /// The rehearsal knows it.
    Constant,
    /// A steered block has set it, or might have.
    Steered,
    /// Numbers that were taken from results.
    Measure,
    /// A result at each point of an analysis.
    Signal,
}

#[derive(Clone, Debug)]
pub struct Vector {
    /// Never empty.
    pub real: Rc<Vec<f64>>,
    pub imaginary: Option<Rc<Vec<f64>>>,
    pub unit: &'static str,
    pub origin: Origin,
}

/// The real and the imaginary part.
pub type Complex = (f64, f64);

impl Vector {
    pub fn new(values: Vec<f64>, origin: Origin) -> Self {
        let values = if values.is_empty() { vec![f64::NAN] } else { values };
        Self { real: Rc::new(values), imaginary: None, unit: "", origin }
    }

    pub fn number(value: f64, origin: Origin) -> Self {
        Self::new(vec![value], origin)
    }

    pub fn complex(values: impl Iterator<Item = Complex>, origin: Origin) -> Self {
        let (real, imaginary) = values.unzip();
        Self { imaginary: Some(Rc::new(imaginary)), ..Self::new(real, origin) }
    }

    pub fn len(&self) -> usize {
        self.real.len()
    }

    /// As in ngspice, the shorter of two vectors goes on with its last element.
    pub fn at(&self, index: usize) -> f64 {
        self.real[index.min(self.len() - 1)]
    }

    pub fn complex_at(&self, index: usize) -> Complex {
        (self.at(index), self.imaginary.as_ref().map_or(0.0, |parts| parts[index.min(parts.len() - 1)]))
    }

    /// A real function of each element.
    pub fn map(&self, function: impl Fn(Complex) -> f64) -> Self {
        Self::new((0..self.len()).map(|index| function(self.complex_at(index))).collect(), self.origin)
    }

    /// A linear operation, which treats the real and the imaginary parts alike.
    pub fn linear(&self, operation: impl Fn(&[f64]) -> Vec<f64>) -> Self {
        let imaginary = self.imaginary.as_ref().map(|parts| Rc::new(operation(parts)));
        Self { imaginary, ..Self::new(operation(&self.real), self.origin) }
    }

    /// The same, as numbers that no longer belong to the points of an analysis.
    pub fn taken(self) -> Self {
        Self { origin: self.origin.min(Origin::Measure), ..self }
    }
}

/// The shortest text that reads back as the same number.
pub fn number_text(value: f64) -> String {
    if value == 0.0 || (1e-4..1e6).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}
