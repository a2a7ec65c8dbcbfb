//! The integration formulas for one step of given length.

use memspice_devices::number::Real;
use memspice_netlist::circuit::Method;

/// The trapezoidal rule's share in its blend with Gear's. Both are of second order and A-stable,
/// and so is the blend; a stiff mode that would ring for ever shrinks by this factor each step.
const TRAPEZOIDAL_SHARE: f64 = 0.75;
/// While the steps grow, the share falls so that the area of that ringing still shrinks by this factor.
const RINGING_AREA: f64 = 0.9;

/// With `slope` and `bend` the first two divided differences at the last point, a quantity's
/// derivative at the new one is `gain·(value − last) − by_rate·rate − by_slope·slope`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Formula {
    pub length: f64,
    pub gain: f64,
    pub span: f64,
    by_rate: f64,
    by_slope: f64,
    /// The weight of `bend` in the prediction, over `length`.
    pub reach: f64,
    /// The truncation error, in units of `reltol`, that a distance of 1 from the prediction implies; and its inverse.
    pub error_per_miss: f64,
    pub miss_per_error: f64,
    pub per_length: f64,
    /// One over this step and the last together; 0 on the first step after a restart.
    pub per_two_steps: f64,
    /// The steps taken since the last restart, up to 2. The first is a backward Euler step.
    pub depth: u8,
    /// The step is too short for any stored quantity to move much, and something jumps within it.
    pub crosses_jump: bool,
}

impl Formula {
    /// `earlier` holds the lengths of the steps since the last restart, the latest first, then 0.
    #[inline]
    pub fn new(method: Method, reltol: f64, length: f64, earlier: [f64; 2]) -> Self {
        let with_error_constant = |formula: Self, constant: f64| Self {
            error_per_miss: constant / reltol,
            miss_per_error: reltol / constant,
            ..formula
        };
        let per_length = 1.0 / length;
        let euler = Self { length, gain: per_length, span: length, per_length, ..Self::default() };
        if earlier[0] == 0.0 {
            return with_error_constant(euler, 0.5);
        }
        let share = if method == Method::Trapezoidal { TRAPEZOIDAL_SHARE } else { 0.0 };
        let share = crate::smaller(share, RINGING_AREA * earlier[0] * per_length);
        // Backward Euler's derivative lags by half its step. Unless that was short, the trapezoidal rule would ring.
        let share = if earlier[1] == 0.0 && 3.0 * earlier[0] > length { 0.0 } else { share };
        let two_steps = length + earlier[0];
        let per_two_steps = 1.0 / two_steps;
        let lean = length * per_two_steps;
        let gain = (2.0 * share + (1.0 - share) * (1.0 + lean)) * per_length;
        let second_order =
            Self { gain, span: 1.0 / gain, by_rate: share, by_slope: (1.0 - share) * lean, per_two_steps, ..euler };
        if earlier[1] == 0.0 {
            // Only a straight line predicts this step, so its distance overstates the error.
            return with_error_constant(Self { depth: 1, ..second_order }, 0.15);
        }
        let constant = (share * lean + 1.0 - share) * length / ((1.0 + share) * (two_steps + earlier[1]));
        // Gear takes more steps for the same error in each, so its errors would add up to more.
        let constant = if method == Method::Gear { 1.7 * constant } else { constant };
        with_error_constant(Self { reach: two_steps, depth: 2, ..second_order }, constant)
    }

    /// The value from which a quantity's derivative at the new point is `gain * (value - base)`.
    #[inline(always)]
    pub fn base<R: Real>(&self, last: R, slope: R, rate: R) -> R {
        rate.mul_add(last.lit(self.by_rate), slope * self.by_slope).mul_add(last.lit(self.span), last)
    }
}

#[cfg(test)]
mod tests {
    use memspice_devices::number::Portable;

    use super::*;

    #[test]
    fn both_methods_differentiate_a_parabola_exactly_at_uneven_steps() {
        let (y, rate) = (|t: f64| 3.0 * t * t - t, |t: f64| 6.0 * t - 1.0);
        for method in [Method::Trapezoidal, Method::Gear] {
            let formula = Formula::new(method, 1e-3, 0.7, [0.2, 0.1]);
            let [last, slope, last_rate] = [y(1.0), (y(1.0) - y(0.8)) / 0.2, rate(1.0)].map(|x| Portable::ZERO.lit(x));
            let base = formula.base(last, slope, last_rate).greatest();
            assert!((formula.gain * (y(1.7) - base) - rate(1.7)).abs() < 1e-12);
        }
    }
}
