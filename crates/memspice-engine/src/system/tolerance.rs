//! The tolerance of each kind of integrated quantity. It depends on that quantity and on what drives it alone.

/// A step's truncation error may be `reltol` times the sum of a size and a share of the step's own change.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tolerance {
    pub size: f64,
    /// The size grows to this share of the largest swing so far. A state's swing counts from 0.
    pub of_swing: f64,
    /// It is positive for states alone.
    pub of_change: f64,
}

/// Keeps a quotient by a size finite.
const NOT_ZERO: f64 = 1e-100;

/// A signal that has not moved yet counts as having swung by this share of its value.
pub(super) const LEAST_SWING: f64 = 0.02;

impl Tolerance {
    pub const NONE: Self = Self { size: 1e200, of_swing: 0.0, of_change: 0.0 };

    /// For a quantity whose errors decay. `absolute` is its absolute tolerance over `reltol`.
    pub fn signal(absolute: f64) -> Self {
        Self { size: absolute + NOT_ZERO, of_swing: 0.5, ..Self::NONE }
    }

    /// For a node with capacitance, in a part of the circuit whose sources have the given `swing`. That spares the
    /// steps which would follow its first microvolts, or a slight crosstalk, as closely as a signal.
    pub fn voltage(absolute: f64, swing: f64) -> Self {
        Self::signal(absolute + (0.05 * swing).min(0.1))
    }

    /// For an inductor's current. A resonance adds up the phase errors of many periods.
    pub fn current(absolute: f64) -> Self {
        Self { of_swing: 0.02, ..Self::signal(absolute) }
    }

    /// For states. An error in a slow drift shifts the switching that follows, so it is measured against the
    /// step's own change, with only a small share of the scale as the absolute tolerance.
    pub fn state(scale: f64, grows: bool) -> Self {
        let share = 0.01;
        Self { size: share * scale + NOT_ZERO, of_swing: if grows { share } else { 0.0 }, of_change: 2.0 }
    }

    /// For the function of an event, whose error is not judged. Its size tells rounding noise from a crossing.
    pub fn event(scale: f64) -> Self {
        Self::signal(scale)
    }
}
