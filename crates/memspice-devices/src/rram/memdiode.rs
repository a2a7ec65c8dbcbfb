//! The dynamic memdiode (Miranda, Aguirre and Suñé): two opposed diodes whose parameters follow the state.

use super::{Cell, CellModel, Unknown};
use crate::kernel::Pack;
use crate::memory::{Extremes, Memory, SetPolarity};
use crate::model::{Complaint, Environment, Model};
use crate::number::{Dual, Portable, Real};
use crate::table::Range::{Any, Between, NotNegative, Positive};
use crate::table::{ModelType, OURS, Output, Parameter, Preset, Values};
use crate::vectorised::constants;

const AGUIRRE: &str = "Aguirre's HSPICE model";
/// Snapback sets in over this share of `isb`, since Newton could not follow a jump of the rate.
const ONSET: f64 = 1e-3;

const INSTANCE: &[Parameter] = &[Parameter::number("lambda", "", 0.0, Any, AGUIRRE, "Initial state")];

const PRESETS: &[Preset] = &[
    Preset {
        name: "snapback",
        card: "ioff=5e-8 ion=5e-3 aoff=4 aon=4 roff=60 ron=60 rp=1e10 etas=50 etar=100 vs=1.4 vr=-0.4 vt=0.4 \
               isb=2e-4 gamma=1",
        source: "Aguirre 2022, second-hand and approximate",
    },
    Preset {
        name: "early",
        card: "form=both ioff=1.8e-6 ion=1.23e-3 aoff=3 aon=3.8 roff=117 ron=256 beta=0.308 etas=11.1235 \
               etar=5.24934 vs=1.29466 vr=-0.930174",
        source: "Aguirre's earlier model, second-hand",
    },
];

pub(crate) fn model_type() -> ModelType {
    let (number, follows) = (Parameter::number, Parameter::follows);
    ModelType {
        name: "memdiode",
        summary: "Opposed diodes with memory, made for large arrays (Aguirre 2022). A positive voltage sets",
        letter: 'n',
        parameters: vec![
            number("ioff", "A", 3.894e-5, Positive, AGUIRRE, "Current prefactor at lambda = 0"),
            number("ion", "A", 4.737e-3, Positive, AGUIRRE, "The same at lambda = 1"),
            number("aoff", "1/V", 2.947, Positive, AGUIRRE, "Exponent of the diodes at lambda = 0"),
            number("aon", "1/V", 2.544, Positive, AGUIRRE, "The same at lambda = 1"),
            number("roff", "Ω", 1.0, NotNegative, AGUIRRE, "Series resistance at lambda = 0"),
            number("ron", "Ω", 1.0, NotNegative, AGUIRRE, "The same at lambda = 1"),
            number("beta", "", 0.5, Between(0.0, 1.0), AGUIRRE, "The forward diode's share of the exponent"),
            follows("rp", "Ω", "none", Positive, AGUIRRE, "Resistance in parallel"),
            number("etas", "1/V", 18.89, Positive, AGUIRRE, "Exponent of the SET rate"),
            number("etar", "1/V", 2.128, Positive, AGUIRRE, "Exponent of the RESET rate"),
            number("vs", "V", 0.8976, Any, AGUIRRE, "Voltage at which SET takes a second"),
            number("vr", "V", -1.57, Any, AGUIRRE, "Voltage at which RESET takes a second"),
            follows("isb", "A", "none", Positive, AGUIRRE, "Current above which vt stands for vs: snapback"),
            follows("vt", "V", "vs", Any, AGUIRRE, "vs after the snapback"),
            number("gamma", "", 0.0, NotNegative, AGUIRRE, "Power of lambda in the RESET exponent"),
            number("gamma0", "", 0.0, Any, AGUIRRE, "What is taken off that power, if gamma is above 0"),
            Parameter::word("form", &["signed", "both"], OURS, "One rate for each sign of V, or both at any V"),
        ],
        presets: PRESETS,
        instance: INSTANCE.to_vec(),
        outputs: Memdiode::OUTPUTS,
        memory: Some(Memory::new(SetPolarity::Positive, "lambda", Extremes::Typical(|_| [1.0, 0.0]))),
        aliases: &[],
        inert: &[],
        build,
    }
}

#[derive(Clone, Copy, PartialEq)]
struct Memdiode {
    /// The earlier form, in which SET and RESET compete at any terminal voltage.
    both_rates: bool,
}

constants! {
    struct Constants { ioff, ion, aoff, aon, roff, ron, beta, leak, etas, etar, vs, vr, per_isb, vt, gamma, gamma0 }
}

fn build(values: &Values<'_>, _: &Environment, _: &mut Vec<Complaint>) -> Result<Box<dyn Model>, Complaint> {
    let p = |name| values.number(name);
    let (ioff, ion) = values.rising("ioff", "ion")?;
    let constants = Constants {
        ioff,
        ion,
        aoff: p("aoff"),
        aon: p("aon"),
        roff: p("roff"),
        ron: p("ron"),
        beta: p("beta"),
        leak: values.get("rp").map_or(0.0, f64::recip),
        etas: p("etas"),
        etar: p("etar"),
        vs: p("vs"),
        vr: p("vr"),
        per_isb: values.get("isb").map_or(0.0, f64::recip),
        vt: values.get("vt").unwrap_or(p("vs")),
        gamma: p("gamma"),
        gamma0: if p("gamma") > 0.0 { p("gamma0") } else { 0.0 },
    };
    let knee = 1.0 / (p("aoff").max(p("aon")) * p("beta").max(1.0 - p("beta")));
    // Near lambda = 0 the current doubles over a small share of the range.
    let unknowns = [Unknown::inner(2.0 * knee), Unknown::bounded(0.0, (5.0 * ioff / ion).min(0.1), 0.0, 1.0)];
    let card = CellModel::new(&constants.to_array(), &unknowns, INSTANCE, |given, _, slots| {
        slots[1].start = given.number("lambda");
    });
    Ok(CellModel { knee, ..card }.model(Memdiode { both_rates: p("form") == 1.0 }))
}

impl Cell<3> for Memdiode {
    const CONSTANTS: usize = Constants::COUNT;
    const INNER: usize = 1;
    const OUTPUTS: &'static [Output] =
        &[Output { name: "lambda", unit: "", state: true, meaning: "State, from 0 (reset) to 1" }];

    fn unknowns(self) -> &'static [&'static str] {
        &["vd", "lambda"]
    }

    #[inline(always)]
    fn equations<R: Real>(self, constants: &[Pack], [v, vd, lambda]: [Dual<R, 3>; 3], noise: R) -> [Dual<R, 3>; 3] {
        let c = Constants::read(noise, constants);
        let exponent = vd * (lambda * (c.aon - c.aoff) + c.aoff);
        let diodes = (exponent * 0.5).scaled_sinh(exponent * (c.beta - 0.5)) * 2.0;
        let current = diodes * (lambda * (c.ion - c.ioff) + c.ioff);
        let residual = vd + current * (lambda * (c.ron - c.roff) + c.roff) - v;

        let drive = if self.both_rates { v } else { vd };
        let snapped = ((current * c.per_isb - 1.0) * (1.0 / ONSET)).clamp(noise.lit(0.0), noise.lit(1.0));
        let set = (1.0 - lambda) * ((drive - snapped * (c.vt - c.vs) - c.vs) * c.etas).exp();
        let mut steepness = v.lit(1.0);
        if c.gamma.is_positive().any() {
            // The offset keeps the slope finite at lambda = 0.
            steepness = (lambda + 1e-12).pow(c.gamma) - c.gamma0;
        }
        let reset = -lambda * ((drive - c.vr) * steepness * -c.etar).exp();
        let rate = if self.both_rates { set + reset } else { vd.value.is_negative().pick(reset, set) };
        [current + v * c.leak, residual, rate]
    }

    fn output(self, _: &[Pack], x: [Dual<Portable, 3>; 3], _: Portable, _: usize) -> Portable {
        x[2].value
    }
}
