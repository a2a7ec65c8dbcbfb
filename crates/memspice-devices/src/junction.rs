//! The pn junction, as the diode and the transistors share it.

use crate::model::{Complaint, Environment, Instance, Placement};
use crate::number::{Dual, Real};
use crate::table::{Parameter, Values};
use crate::vectorised::constants;

/// k/q in V/K.
pub(crate) const THERMAL: f64 = 8.617_333_262e-5;
pub(crate) const ELECTRON: f64 = 1.602_176_634e-19;
/// Permittivities in F/m, from SPICE's value for the vacuum.
pub(crate) const SILICON: f64 = 11.7 * VACUUM;
pub(crate) const OXIDE: f64 = 3.9 * VACUUM;
const VACUUM: f64 = 8.854_214_871e-12;
pub(crate) const REFERENCE_KELVIN: f64 = 300.15;
const ZERO_CELSIUS: f64 = 273.15;

/// A device's temperature and that at which its card was measured, in kelvin.
#[derive(Clone, Copy)]
pub(crate) struct Temperatures {
    pub actual: f64,
    pub nominal: f64,
}

impl Temperatures {
    /// Takes `tnom` from a card.
    pub fn of_card(card: &Values<'_>, environment: &Environment) -> Self {
        let nominal = card.get("tnom").map_or(environment.nominal_temperature, |celsius| celsius + ZERO_CELSIUS);
        Self { actual: environment.temperature, nominal }
    }

    /// Takes `temp` or `dtemp` from an instance line.
    pub fn of_instance(self, instance: &Values<'_>) -> Self {
        let offset = self.actual + instance.get("dtemp").unwrap_or(0.0);
        Self { actual: instance.get("temp").map_or(offset, |celsius| celsius + ZERO_CELSIUS), ..self }
    }

    pub fn thermal_voltage(self) -> f64 {
        THERMAL * self.actual
    }

    /// Kelvin above the nominal temperature.
    pub fn rise(self) -> f64 {
        self.actual - self.nominal
    }

    /// The factor by which a saturation current moves from the nominal temperature to the actual one.
    pub fn saturation_factor(self, gap: f64, exponent: f64, emission: f64) -> f64 {
        let ratio = self.actual / self.nominal;
        (((ratio - 1.0) * gap / self.thermal_voltage() + exponent * ratio.ln()) / emission).exp()
    }

    /// A built-in potential, moved from the nominal temperature to the actual one.
    pub fn potential(self, nominal: f64) -> f64 {
        self.at_reference(nominal) * self.actual / REFERENCE_KELVIN + potential_shift(self.actual)
    }

    /// The factor by which a zero-bias depletion capacitance moves with it.
    pub fn capacitance_factor(self, nominal_potential: f64, grading: f64) -> f64 {
        let reference = self.at_reference(nominal_potential);
        let factor = |kelvin: f64, potential: f64| {
            1.0 + grading * (4e-4 * (kelvin - REFERENCE_KELVIN) - (potential - reference) / reference)
        };
        factor(self.actual, self.potential(nominal_potential)) / factor(self.nominal, nominal_potential)
    }

    fn at_reference(self, nominal: f64) -> f64 {
        (nominal - potential_shift(self.nominal)) * REFERENCE_KELVIN / self.nominal
    }
}

/// Reads an instance line, whose `ic=` gets a warning: charges start from the nodes' voltages.
pub(crate) fn instance_values(
    table: &'static [Parameter],
    instance: &Instance<'_>,
    placement: &mut Placement,
) -> Result<Values<'static>, Complaint> {
    let is_start = |(name, _): &(&str, f64)| matches!(*name, "ic" | "ic2" | "ic3");
    if !instance.parameters.iter().any(is_start) {
        return Values::of_instance(table, instance.parameters);
    }
    let warning = Complaint::new("`ic=` on a diode or a transistor has no effect").about("ic");
    placement.warnings.push(warning.remedy("give the nodes' voltages with `.ic`"));
    let others: Vec<_> = instance.parameters.iter().copied().filter(|given| !is_start(given)).collect();
    Values::of_instance(table, &others)
}

/// Silicon's band gap in eV.
pub(crate) fn band_gap(kelvin: f64) -> f64 {
    1.16 - 7.02e-4 * kelvin * kelvin / (kelvin + 1108.0)
}

fn potential_shift(kelvin: f64) -> f64 {
    let ratio = kelvin / REFERENCE_KELVIN;
    band_gap(kelvin) - band_gap(REFERENCE_KELVIN) * ratio - 3.0 * THERMAL * kelvin * ratio.ln()
}

/// The voltage above which an exponential bends too sharply for a plain Newton step.
pub(crate) fn critical_voltage(saturation: f64, thermal: f64) -> f64 {
    thermal * (thermal / (std::f64::consts::SQRT_2 * saturation.max(1e-300))).ln()
}

/// Holds back a forward voltage so that the current grows no more than its tangent predicted.
#[inline(always)]
pub(crate) fn limit<R: Real>(wanted: R, last: R, thermal: R, critical: R) -> (R, bool) {
    let from = last.max(last.lit(0.0));
    let beyond = wanted.gt(critical) & wanted.gt(thermal.mul_add(last.lit(2.0), from));
    if !beyond.any() {
        return (wanted, false);
    }
    let held = thermal.mul_add(((wanted - from) / thermal + 1.0).ln(), from);
    (beyond.pick(held.max(critical - thermal * 8.0), wanted), true)
}

/// `exp(x) - 1`. A MOSFET's junctions are nearly always reverse biased or at 0 V, and then need no exponential.
#[inline(always)]
pub(crate) fn ideal_diode<R: Real>(x: Dual<R, 1>) -> Dual<R, 1> {
    let is_blocking = x.value.lt(x.value.lit(-30.0));
    if (!is_blocking & !x.value.abs().lt(x.value.lit(1e-3))).any() {
        return x.exp_m1();
    }
    is_blocking.pick(Dual::constant(x.value.lit(-1.0)), x * (x * 0.5 + 1.0))
}

constants! {
    /// A depletion capacitance, which goes on as a straight line above `knee`.
    pub(crate) struct Depletion { scale, per_potential, power, knee, at_knee, slope }
}

impl Depletion<f64> {
    /// The same as [`Self::new`], from values at the nominal temperature.
    pub fn at(temperatures: Temperatures, zero_bias: f64, potential: f64, grading: f64, share: f64) -> Self {
        let zero_bias = zero_bias * temperatures.capacitance_factor(potential, grading);
        Self::new(zero_bias, temperatures.potential(potential), grading, share)
    }

    /// `zero_bias` in farads; `share` is SPICE's `fc`.
    pub fn new(zero_bias: f64, potential: f64, grading: f64, share: f64) -> Self {
        let at_knee = zero_bias * (1.0 - share).powf(-grading);
        // A grading of exactly 1 has a logarithm for its charge, which this approaches.
        let power = if (1.0 - grading).abs() < 1e-5 { 1e-5 } else { 1.0 - grading };
        Self {
            scale: zero_bias * potential / power,
            per_potential: 1.0 / potential,
            power,
            knee: share * potential,
            at_knee,
            slope: at_knee * grading / (potential * (1.0 - share)),
        }
    }
}

impl<R: Real> Depletion<R> {
    /// The current of recombination in the depletion layer, which follows its width, over `isr`.
    #[inline(always)]
    pub fn recombination(&self, v: Dual<R, 1>, per_thermal: R) -> Dual<R, 1> {
        let width = ((1.0 - v * self.per_potential).square() + 0.005).pow((-self.power + 1.0) * 0.5);
        (v * per_thermal).exp_m1() * width
    }

    #[inline(always)]
    pub fn charge<const N: usize>(&self, v: Dual<R, N>) -> Dual<R, N> {
        if !self.at_knee.is_positive().any() {
            return v.lit(0.0);
        }
        let beyond = (v - self.knee).positive_part();
        let curved = ((1.0 - (v - beyond) * self.per_potential).ln() * self.power).exp_m1() * -self.scale;
        curved + beyond * (beyond * (self.slope * 0.5) + self.at_knee)
    }
}

#[test]
fn the_ideal_diode_stays_close_to_its_exponential() {
    for x in [-100.0, -30.1, -29.0, -9e-4, 0.0, 1e-9, 9e-4, 2e-3, 20.0_f64] {
        let Dual { value, partials: [slope] } = ideal_diode(Dual::variable(crate::number::Portable::ZERO.lit(x), 0));
        assert!((value.greatest() - x.exp_m1()).abs() <= 1e-6 * x.exp_m1().abs(), "at {x}");
        assert!((slope.greatest() - x.exp()).abs() <= 1e-6 * x.exp() + 1e-12, "at {x}");
    }
}
