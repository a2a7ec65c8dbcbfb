//! Knowm's mean metastable switch (Molter and Nugent): the share of many small switches that are on.

use super::{BOLTZMANN, Cell, CellModel, RESISTANCE, Unknown, ambient, resistance};
use crate::kernel::Pack;
use crate::memory::{Extremes, Memory, SetPolarity};
use crate::model::Complaint;
use crate::number::{Dual, Portable, Real};
use crate::table::Range::{Any, Between, NotNegative, Positive};
use crate::table::{ModelType, Output, Parameter, Preset, Values};
use crate::vectorised::constants;

const SOURCE: &str = "Knowm's example";

const INSTANCE: &[Parameter] = &[Parameter::number("x", "", 0.0, Any, SOURCE, "Initial share that is on")];

/// All but the temperature.
pub(super) fn parameters() -> Vec<Parameter> {
    let number = Parameter::number;
    vec![
        number("ron", "Ω", 500.0, Positive, SOURCE, "Resistance at x = 1"),
        number("roff", "Ω", 1500.0, Positive, SOURCE, "Resistance at x = 0"),
        number("von", "V", 0.27, NotNegative, SOURCE, "Voltage at which SET has half its top rate"),
        number("voff", "V", 0.27, NotNegative, SOURCE, "The same for RESET, as a size"),
        number("tau", "s", 1e-4, Positive, SOURCE, "Shortest time constant"),
        number("phi", "", 1.0, Between(0.0, 1.0), SOURCE, "Weight of the switches; the diodes have the rest"),
        number("sfa", "A", 0.0, NotNegative, SOURCE, "Prefactor of the forward diode"),
        number("sfb", "1/V", 0.0, NotNegative, SOURCE, "Its exponent"),
        number("sra", "A", 0.0, NotNegative, SOURCE, "Prefactor of the reverse diode"),
        number("srb", "1/V", 0.0, NotNegative, SOURCE, "Its exponent"),
    ]
}

pub(crate) fn model_type() -> ModelType {
    let tamb = Parameter::number("tamb", "K", 298.5, Positive, SOURCE, "Ambient temperature");
    ModelType {
        name: "knowm",
        summary: "The mean of many metastable switches (Molter and Nugent). A positive voltage sets",
        letter: 'n',
        parameters: [parameters(), vec![tamb]].concat(),
        presets: &[Preset { name: "diodes", card: "phi=0.8 sfa=8e-4 sfb=4 sra=8e-4 srb=4", source: SOURCE }],
        instance: INSTANCE.to_vec(),
        outputs: Knowm::OUTPUTS,
        memory: Some(Memory::new(SetPolarity::Positive, "x", Extremes::Typical(|_| [1.0, 0.0]))),
        aliases: &[],
        inert: &[],
        build: |values, environment, warnings| Ok(card(values, ambient(values, environment, warnings))?.model(Knowm)),
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Knowm;

constants! {
    struct Constants { ron, roff, gon, goff, von, voff, per_vt, per_tau, forward, sfb, reverse, srb }
}

pub(super) fn card(values: &Values<'_>, kelvin: f64) -> Result<CellModel, Complaint> {
    let p = |name| values.number(name);
    let (ron, roff) = values.rising("ron", "roff")?;
    let constants = Constants {
        ron,
        roff,
        gon: p("phi") / ron,
        goff: p("phi") / roff,
        von: p("von"),
        voff: p("voff"),
        per_vt: 1.0 / (BOLTZMANN * kelvin),
        per_tau: 1.0 / p("tau"),
        forward: (1.0 - p("phi")) * p("sfa"),
        sfb: p("sfb"),
        reverse: (1.0 - p("phi")) * p("sra"),
        srb: p("srb"),
    };
    // Near x = 0 the conductance doubles over a small share of the range.
    let state = Unknown::bounded(0.0, (5.0 * ron / roff).min(0.1), 0.0, 1.0);
    let card = CellModel::new(&constants.to_array(), &[state], INSTANCE, |given, _, slots| {
        slots[0].start = given.number("x");
    });
    Ok(CellModel { knee: 1.0 / p("sfb").max(p("srb")).max(1e-100), ..card })
}

/// The state at which the switches alone have this resistance.
pub(super) fn state_at(ohms: f64, constants: &[f64]) -> f64 {
    let (ron, roff) = (constants[0], constants[1]);
    ron * (roff - ohms) / (ohms * (roff - ron))
}

impl<R: Real> Constants<R> {
    #[inline(always)]
    fn current(&self, [v, x]: [Dual<R, 2>; 2]) -> Dual<R, 2> {
        let ohmic = v * (x * (self.gon - self.goff) + self.goff);
        if !(self.forward + self.reverse).is_positive().any() {
            return ohmic;
        }
        let diodes = (v * self.sfb).exp_m1() * self.forward - (v * -self.srb).exp_m1() * self.reverse;
        ohmic + diodes + (self.forward - self.reverse)
    }
}

impl Cell<2> for Knowm {
    const CONSTANTS: usize = Constants::COUNT;
    const OUTPUTS: &'static [Output] =
        &[Output { name: "x", unit: "", state: true, meaning: "Share of the switches that are on" }, RESISTANCE];

    fn unknowns(self) -> &'static [&'static str] {
        &["x"]
    }

    #[inline(always)]
    fn equations<R: Real>(self, constants: &[Pack], [v, x]: [Dual<R, 2>; 2], noise: R) -> [Dual<R, 2>; 2] {
        let c = Constants::read(noise, constants);
        let (closing, opening) = (((v - c.von) * c.per_vt).logistic(), ((v + c.voff) * -c.per_vt).logistic());
        [c.current([v, x]), (closing * (1.0 - x) - opening * x) * c.per_tau]
    }

    fn output(self, constants: &[Pack], x: [Dual<Portable, 2>; 2], noise: Portable, output: usize) -> Portable {
        if output == 0 { x[1].value } else { resistance(Constants::read(noise, constants).current(x)) }
    }
}
