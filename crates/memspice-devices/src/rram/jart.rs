//! JART VCM v1b (Cüppers et al. 2019, Bengel et al. 2020): vacancies in a thin disc behind a Schottky contact.
//!
//! The density spans three decades and SET runs away, so its logarithm is integrated.

use std::f64::consts::PI;

use super::{BOLTZMANN, Cell, CellModel, Unknown, ambient};
use crate::kernel::Pack;
use crate::memory::{Extremes, Memory, SetPolarity};
use crate::model::{Complaint, Environment, Model};
use crate::number::{Dual, Portable, Real};
use crate::table::Range::{NotNegative, Positive};
use crate::table::{ModelType, Output, Parameter, Values};
use crate::vectorised::constants;

const RELEASE: &str = "JART release of 2021";
const CHARGE: f64 = 1.602_176_634e-19;
const PLANCK: f64 = 6.626_070_15e-34;
const ELECTRON_MASS: f64 = 9.109_38e-31;
const EPSILON_0: f64 = 8.854_187_813e-12;
const RICHARDSON: f64 = 6.01e5;
/// The charge number of a vacancy.
const Z: f64 = 2.0;

const INSTANCE: &[Parameter] = &[Parameter::follows("n", "1/m³", "nmin", Positive, RELEASE, "Initial density")];

pub(crate) fn model_type() -> ModelType {
    let number = Parameter::number;
    ModelType {
        name: "jart",
        summary: "A physical valence-change cell, JART VCM v1b (Bengel 2020). A positive voltage resets",
        letter: 'n',
        parameters: vec![
            number("nmin", "1/m³", 8e23, Positive, RELEASE, "Least density of vacancies in the disc"),
            number("nmax", "1/m³", 2e27, Positive, RELEASE, "Greatest density"),
            number("nplug", "1/m³", 2e27, Positive, RELEASE, "Density in the plug"),
            number("rfil", "m", 45e-9, Positive, RELEASE, "Radius of the filament"),
            number("rdet", "m", 45e-9, Positive, RELEASE, "Radius to which rth refers"),
            number("lcell", "m", 3e-9, Positive, RELEASE, "Length of disc and plug"),
            number("ldisc", "m", 0.4e-9, Positive, RELEASE, "Length of the disc"),
            number("eps", "", 17.0, Positive, RELEASE, "Static permittivity"),
            number("epsphib", "", 5.5, Positive, RELEASE, "Permittivity that lowers the barrier"),
            number("phibn0", "V", 0.18, Positive, RELEASE, "Schottky barrier"),
            number("phin", "V", 0.1, NotNegative, RELEASE, "Conduction band edge above the Fermi level"),
            number("un", "m²/V·s", 4e-6, Positive, RELEASE, "Mobility of the electrons"),
            number("a", "m", 0.25e-9, Positive, RELEASE, "Hopping distance"),
            number("nu0", "Hz", 2e13, NotNegative, RELEASE, "Attempt frequency"),
            number("dwa", "eV", 1.35, Positive, RELEASE, "Activation energy"),
            number("rth", "K/W", 15.72e6, NotNegative, RELEASE, "Thermal resistance during SET"),
            number("rthreset", "", 0.27, NotNegative, RELEASE, "Share of it during RESET"),
            number("rtiox", "Ω", 650.0, NotNegative, RELEASE, "Resistance of the TiOx layer"),
            number("r0", "Ω", 719.2437, NotNegative, RELEASE, "Resistance of the cold lines"),
            number("rthline", "K/W", 90471.47, NotNegative, RELEASE, "Their thermal resistance"),
            number("alphaline", "1/K", 3.92e-3, NotNegative, RELEASE, "Their temperature coefficient"),
            number("tamb", "K", 293.0, Positive, RELEASE, "Ambient temperature"),
        ],
        presets: &[],
        instance: INSTANCE.to_vec(),
        outputs: Jart::OUTPUTS,
        memory: Some(Memory::new(SetPolarity::Negative, "n", Extremes::Bounds(["nmax", "nmin"]))),
        aliases: &[],
        inert: &[],
        build,
    }
}

#[derive(Clone, Copy, PartialEq)]
struct Jart;

constants! {
    /// Densities are in units of `nmax`.
    struct Constants {
        nmax, log_nmin, nplug,
        /// The disc's resistance at `nmax`, the plug's, and the rest, which is `rseries + heating·I²`.
        rdisc, rplug, rseries, heating,
        rth_set, rth_reset, tamb, emission, phi0, flat_band,
        /// The fourth power of the barrier's lowering, per volt of band bending, and the tunnelling energy in eV.
        lowering, tunnelling,
        per_lcell, per_ldisc, per_field, dwa, attempts,
    }
}

fn build(
    values: &Values<'_>,
    around: &Environment,
    warnings: &mut Vec<Complaint>,
) -> Result<Box<dyn Model>, Complaint> {
    let p = |name| values.number(name);
    let ((nmin, nmax), (ldisc, lcell)) = (values.rising("nmin", "nmax")?, values.rising("ldisc", "lcell")?);
    let area = PI * p("rfil").powi(2);
    let (conduction, rth) = (Z * CHARGE * p("un") * area, p("rth") * (p("rdet") / p("rfil")).powi(2));
    let constants = Constants {
        nmax,
        log_nmin: (nmin / nmax).ln(),
        nplug: p("nplug") / nmax,
        rdisc: ldisc / (conduction * nmax),
        rplug: (lcell - ldisc) / (conduction * p("nplug")),
        rseries: p("rtiox") + p("r0"),
        heating: p("alphaline") * p("rthline") * p("r0").powi(2),
        rth_set: rth,
        rth_reset: rth * p("rthreset"),
        tamb: ambient(values, around, warnings),
        emission: area * RICHARDSON,
        phi0: p("phibn0"),
        flat_band: p("phibn0") - p("phin"),
        lowering: CHARGE.powi(3) * Z * nmax / (8.0 * PI * PI * (p("epsphib") * EPSILON_0).powi(3)),
        tunnelling: PLANCK / (4.0 * PI) * (Z * nmax / (ELECTRON_MASS * p("eps") * EPSILON_0)).sqrt(),
        per_lcell: 1.0 / lcell,
        per_ldisc: 1.0 / ldisc,
        per_field: Z * p("a") / (PI * p("dwa")),
        dwa: p("dwa"),
        attempts: p("a") * p("nu0") / ldisc,
    };
    let contact = Unknown { stride: 0.15, ..Unknown::free(0.0, 0.1) };
    let unknowns = [contact, Unknown::bounded(constants.log_nmin, 0.5, constants.log_nmin, 0.0)];
    let card = CellModel::new(&constants.to_array(), &unknowns, INSTANCE, |given, constants, slots| {
        slots[1].start = given.get("n").map_or(slots[1].start, |n| (n / constants[0]).ln());
    });
    Ok(CellModel { knee: 0.3, ..card }.model(Jart))
}

type Number<R> = Dual<R, 3>;

/// √(1 − γ²) + γ·asin γ, for γ from 0 to 1.
#[inline(always)]
fn hopping_barrier<R: Real>(gamma: Number<R>) -> Number<R> {
    let (sine, cosine) = (gamma.value, (-gamma.value * gamma.value + 1.0).sqrt());
    // The tangent of an eighth of the angle is small enough for a short series.
    let mut tangent = sine / (cosine + 1.0);
    for _ in 0..2 {
        tangent = tangent / ((tangent * tangent + 1.0).sqrt() + 1.0);
    }
    let mut series = sine.lit(0.0);
    for odd in [13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0] {
        series = -series * tangent * tangent + 1.0 / odd;
    }
    let angle = series * tangent * 8.0;
    gamma.chain(cosine + sine * angle, angle)
}

impl<R: Real> Constants<R> {
    /// The current, the voltage across the disc, that across the cell without its lines, and the temperature.
    #[inline(always)]
    fn conduction(&self, v: Number<R>, vs: Number<R>, n: Number<R>) -> [Number<R>; 4] {
        let rdisc = n.recip() * self.rdisc;
        let per_cold = (rdisc + (self.rplug + self.rseries)).recip();
        let cold_current = (v - vs) * per_cold;
        // The root of the cubic that the heating of the lines makes.
        let load = cold_current.abs() * (per_cold * (self.heating * 6.75)).sqrt();
        let root = ((load + (load.square() + 1.0).sqrt()).ln() * (2.0 / 3.0)).exp();
        let current = cold_current * 3.0 / (root + root.recip() + 1.0);
        let across = vs + current * (rdisc + self.rplug);
        let rise = (across * current).positive_part() * v.value.is_positive().pick(self.rth_reset, self.rth_set);
        [current, current * rdisc, across, rise + self.tamb]
    }

    /// The current of the Schottky contact.
    #[inline(always)]
    fn contact(&self, vs: Number<R>, n: Number<R>, temperature: Number<R>) -> Number<R> {
        let (per_kt, lowering) = ((temperature * BOLTZMANN).recip(), n * self.lowering);
        // Just below flat band the lowering vanishes and the current falls, which would give three solutions.
        // So the current stays at its peak until that of the bare barrier has caught up.
        let last_of_zero_barrier = lowering.recip() * (self.phi0 * self.phi0 * self.phi0 * self.phi0);
        let bending_at_peak = ((lowering * (1.0 / 256.0)).ln() * (1.0 / 3.0)).exp().min(last_of_zero_barrier);
        let held = vs.min((-bending_at_peak + self.flat_band).at_least((self.flat_band * 0.5).max(vs.value.lit(0.0))));
        let barrier =
            (-(lowering * (-held + self.flat_band).positive_part()).sqrt().sqrt() + self.phi0).positive_part();
        let lowered = (-barrier * per_kt).exp() * (held * per_kt).exp_m1();
        let bare = (per_kt * -self.phi0).exp() * (vs * per_kt).exp_m1();
        let forward = lowered.max(bare) * temperature.square();

        let (energy, bias) = (n.sqrt() * self.tunnelling, -vs);
        let tanh = (energy * per_kt).tanh();
        let width = (energy * (bias + barrier * (1.0 - tanh.square())) * PI).positive_part().sqrt();
        let slope = tanh / energy;
        let reverse = width * (-barrier * slope).exp() * (bias * (per_kt - slope)).exp_m1() * temperature;
        vs.value.is_negative().pick(reverse * (-1.0 / BOLTZMANN), forward) * self.emission
    }
}

impl Cell<3> for Jart {
    const CONSTANTS: usize = Constants::COUNT;
    const INNER: usize = 1;
    const OUTPUTS: &'static [Output] = &[
        Output { name: "n", unit: "1/m³", state: true, meaning: "Density of vacancies in the disc" },
        Output { name: "temp", unit: "K", state: false, meaning: "Temperature of the filament" },
    ];

    fn unknowns(self) -> &'static [&'static str] {
        &["vs", "logn"]
    }

    #[inline(always)]
    fn equations<R: Real>(self, constants: &[Pack], [v, vs, log]: [Number<R>; 3], noise: R) -> [Number<R>; 3] {
        let (c, n) = (Constants::read(noise, constants), log.exp());
        let [current, on_disc, across, temperature] = c.conduction(v, vs, n);
        let resets = v.value.is_positive();
        let field = resets.pick(across * c.per_lcell, on_disc * c.per_ldisc);
        // Beyond 1 the field has flattened the barrier.
        let gamma = (field * c.per_field).clamp(noise.lit(-1.0), noise.lit(1.0));
        let height = (temperature * BOLTZMANN).recip() * c.dwa;
        let hops = (height * gamma * (PI / 2.0)).scaled_sinh(-height * hopping_barrier(gamma.abs()));
        let window = -(resets.pick(-log + c.log_nmin, log) * 10.0).exp_m1();
        let rate = (n.recip() * c.nplug + 1.0) * window * hops * -c.attempts;
        [current, c.contact(vs, n, temperature) - current, rate]
    }

    fn output(
        self,
        constants: &[Pack],
        [v, vs, log]: [Number<Portable>; 3],
        zero: Portable,
        output: usize,
    ) -> Portable {
        let (c, n) = (Constants::read(zero, constants), log.exp());
        if output == 0 { n.value * c.nmax } else { c.conduction(v, vs, n)[3].value }
    }
}
