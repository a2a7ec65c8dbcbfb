//! A panel's `where COLUMN=VALUE`.

use crate::signal::Signal;

#[derive(Clone, Debug)]
pub struct Filter {
    signal: Signal,
    wanted: f64,
    /// Among the rows so far; infinite before the first.
    nearest: f64,
}

impl Filter {
    pub fn new(signal: Signal, wanted: f64) -> Self {
        Self { signal, wanted, nearest: f64::INFINITY }
    }

    pub fn admits(&mut self, row: &[f64]) -> bool {
        let value = self.signal.source.value(row);
        if (value - self.wanted).abs() < (self.nearest - self.wanted).abs() {
            self.nearest = value;
        }
        self.is_met_by(value)
    }

    fn is_met_by(&self, value: f64) -> bool {
        (value - self.wanted).abs() <= 1e-9 * self.wanted.abs()
    }

    pub fn why_never_met(&self) -> Option<String> {
        // In full, so that it can be typed back.
        let exact = |value: f64| match value == 0.0 || (1e-3..1e6).contains(&value.abs()) {
            true => format!("{value}"),
            false => format!("{value:e}"),
        };
        let name = &self.signal.name;
        match self.nearest {
            nearest if self.is_met_by(nearest) => None,
            f64::INFINITY => Some(format!("no row has a value of {name}")),
            nearest => Some(format!("no row has that value of {name}; the nearest is {}", exact(nearest))),
        }
    }
}
