//! ngspice's `memristor` code model: the threshold model of Pershin and Di Ventra (2012).

use super::{Cell, CellModel, Unknown};
use crate::kernel::Pack;
use crate::model::{Complaint, Environment, Model};
use crate::number::{Dual, Mask, Portable, Real};
use crate::table::Range::{Any, NotNegative, Positive};
use crate::table::{ModelType, Output, Parameter, Values};
use crate::vectorised::constants;

pub(crate) fn model_type() -> ModelType {
    const NGSPICE: &str = "ngspice";
    let number = Parameter::number;
    ModelType {
        name: "memristor",
        summary: "ngspice's code model, with a threshold (Pershin and Di Ventra 2012). A positive voltage resets",
        letter: 'a',
        parameters: vec![
            Parameter::level(&[1]),
            number("rmin", "Ω", 10.0, Positive, NGSPICE, "Least resistance"),
            number("rmax", "Ω", 10e3, Positive, NGSPICE, "Greatest resistance"),
            number("rinit", "Ω", 7e3, Positive, NGSPICE, "Initial resistance"),
            number("alpha", "Ω/V·s", 0.0, Any, NGSPICE, "Slope of the rate below the threshold"),
            number("beta", "Ω/V·s", 1.0, Any, NGSPICE, "Slope of the rate above it"),
            number("vt", "V", 0.0, NotNegative, NGSPICE, "Threshold"),
        ],
        presets: &[],
        instance: Vec::new(),
        outputs: Pershin::OUTPUTS,
        memory: None,
        aliases: &[],
        inert: &[],
        build,
    }
}

#[derive(Clone, Copy, PartialEq)]
struct Pershin;

constants! {
    struct Constants { alpha, beta, vt }
}

fn build(values: &Values<'_>, _: &Environment, _: &mut Vec<Complaint>) -> Result<Box<dyn Model>, Complaint> {
    let p = |name| values.number(name);
    let (rmin, rmax) = values.rising("rmin", "rmax")?;
    let constants = Constants { alpha: p("alpha"), beta: p("beta"), vt: p("vt") };
    let state = Unknown::bounded(p("rinit"), (5.0 * rmin).min(rmax), rmin, rmax);
    Ok(CellModel::new(&constants.to_array(), &[state], &[], |_, _, _| {}).model(Pershin))
}

impl Cell<2> for Pershin {
    const CONSTANTS: usize = Constants::COUNT;
    const OUTPUTS: &'static [Output] = &[Output { name: "r", unit: "Ω", state: true, meaning: "Resistance" }];

    fn unknowns(self) -> &'static [&'static str] {
        &["r"]
    }

    #[inline(always)]
    fn equations<R: Real>(self, constants: &[Pack], [v, r]: [Dual<R, 2>; 2], noise: R) -> [Dual<R, 2>; 2] {
        let c = Constants::read(noise, constants);
        let within = v.clamp(-c.vt, c.vt);
        [v / r, within * c.alpha + (v - within) * c.beta]
    }

    #[inline(always)]
    fn rests<R: Real>(self, constants: &[Pack], [v, _]: [Dual<R, 2>; 2]) -> Option<Mask<R>> {
        Some(v.value.abs().le(Constants::read(v.value, constants).vt))
    }

    fn output(self, _: &[Pack], x: [Dual<Portable, 2>; 2], _: Portable, _: usize) -> Portable {
        x[1].value
    }
}
