//! The RRAM models. Each gives a current and the rates of its states, and nothing else.

pub(crate) mod asu;
pub(crate) mod drift;
mod elimination;
pub(crate) mod fluxcharge;
pub(crate) mod from_resistance;
mod gap;
pub(crate) mod granada;
pub(crate) mod jart;
pub(crate) mod knowm;
pub(crate) mod memdiode;
pub(crate) mod pem;
pub(crate) mod pershin;
mod placement;
pub(crate) mod selector;
pub(crate) mod simmons;
pub(crate) mod southampton;
pub(crate) mod stanford;
pub(crate) mod team;
pub(crate) mod unipolar;
pub(crate) mod vteam;
pub(crate) mod xyce;
pub(crate) mod yakopcic;
pub(crate) mod zc;

use crate::kernel::Pack;
use crate::model::{Complaint, Environment};
use crate::number::{Dual, Mask, Portable, Real};
use crate::table::{Output, Values};

use placement::{CellModel, Unknown};

/// Boltzmann's constant in eV/K.
const BOLTZMANN: f64 = 8.617_333_262e-5;
const NM: f64 = 1e-9;

const RESISTANCE: Output =
    Output { name: "r", unit: "Ω", state: false, meaning: "Resistance dV/dI at the present voltage and state" };

/// The output [`RESISTANCE`]. An open cell reads as 1 TΩ.
fn resistance(current: Dual<Portable, 2>) -> Portable {
    current.partials[0].max(current.value.lit(1e-12)).recip()
}

/// A two-terminal cell with `N` − 1 unknowns of its own. The value selects a variant.
trait Cell<const N: usize>: Copy + PartialEq + Send + Sync + 'static {
    const CONSTANTS: usize;
    const OUTPUTS: &'static [Output];
    /// Whether the noise is a jitter whose size is fixed at each tick by [`Cell::jitter`].
    const JITTERS: bool = false;

    /// Whether the current has a cusp where the last state passes 0, which a step must then land on.
    const CUSP: bool = false;

    /// How many of the unknowns are algebraic. They come first, and the states follow.
    const INNER: usize = 0;

    /// The names of the unknowns.
    fn unknowns(self) -> &'static [&'static str];

    /// `x` is the voltage and then the unknowns. The result is the current and then, for each
    /// unknown, a state's rate or an inner unknown's residual. Must be `inline(always)`.
    fn equations<R: Real>(self, constants: &[Pack], x: [Dual<R, N>; N], noise: R) -> [Dual<R, N>; N];

    /// The lanes that are below a threshold, where the rate's tangent tells nothing of what lies beyond it.
    #[inline(always)]
    fn rests<R: Real>(self, _constants: &[Pack], _x: [Dual<R, N>; N]) -> Option<Mask<R>> {
        None
    }

    /// The value of `OUTPUTS[output]`.
    fn output(self, constants: &[Pack], x: [Dual<Portable, N>; N], noise: Portable, output: usize) -> Portable;

    /// The factor of the next unit draw.
    #[inline(always)]
    fn jitter<R: Real>(self, _constants: &[Pack], _x: [Dual<R, N>; N], noise: R) -> R {
        noise.lit(0.0)
    }
}

/// The cell's ambient temperature, which `.temp` does not move.
fn ambient(values: &Values<'_>, environment: &Environment, warnings: &mut Vec<Complaint>) -> f64 {
    let tamb = values.number("tamb");
    if !environment.is_at_room_temperature() && (environment.temperature - tamb).abs() > 3.0 {
        let message =
            format!("the circuit is at {} K, but this cell stays at tamb = {tamb} K", environment.temperature);
        warnings.push(Complaint::new(message).remedy("to make it follow, add `tamb={temp+273.15}` to the card"));
    }
    tamb
}

/// The noise clock of a card with `noise=1`.
fn noise_clock(values: &Values<'_>, environment: &Environment, warnings: &mut Vec<Complaint>) -> Option<f64> {
    let clock = (values.number("noise") == 1.0).then(|| values.number("tnoise"))?;
    let ticks = environment.stop_time / clock;
    if ticks > 2e6 {
        let message = format!("the noise clock ticks {ticks:.1e} times in this run, and each tick costs a few steps");
        let remedy = format!("raise `tnoise`, for instance to {:.0e}", environment.stop_time / 1e4);
        warnings.push(Complaint::new(message).about("tnoise").remedy(remedy));
    }
    Some(clock)
}
