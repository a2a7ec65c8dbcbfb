//! The data-driven model of Messaris et al. (2018): each voltage draws the resistance towards a limit of its own.

use super::{Cell, CellModel, Unknown};
use crate::kernel::Pack;
use crate::memory::{Extremes, Memory, SetPolarity};
use crate::model::{Complaint, Environment, Model};
use crate::number::{Dual, Mask, Portable, Real};
use crate::table::Range::{Any, NotNegative, Positive};
use crate::table::{ModelType, OURS, Output, Parameter, Preset, Values};
use crate::vectorised::constants;

const PAPER: &str = "Messaris 2018";

const INSTANCE: &[Parameter] =
    &[Parameter::follows("r", "Ω", "the limit at 1 V", Positive, OURS, "Initial state R, which is a·b times V/I")];

const PRESETS: &[Preset] = &[
    Preset {
        name: "device1",
        card: "ap=0.12 an=-79.03 tp=0.59 tn=1.12 kp=8.1e-3 kn=9.43e-3 rp0=3085 rp1=1862 rn0=5193 rn1=378 b=2.81",
        source: PAPER,
    },
    Preset { name: "device2", card: "", source: PAPER },
];

/// What a long pulse of this voltage leaves.
fn limit(card: &Values<'_>, volts: f64) -> f64 {
    let [base, slope] = if volts > 0.0 { ["rp0", "rp1"] } else { ["rn0", "rn1"] }.map(|name| card.number(name));
    (base + slope * volts).max(card.number("rmin"))
}

fn extremes(card: &Values<'_>) -> [f64; 2] {
    let (a, b) = (limit(card, -0.9), limit(card, 2.0));
    [a.min(b), a.max(b)]
}

pub(crate) fn model_type() -> ModelType {
    let (number, follows) = (Parameter::number, Parameter::follows);
    ModelType {
        name: "southampton",
        summary: "Analogue TiOx cells under trains of pulses (Messaris 2018). A positive voltage resets",
        letter: 'n',
        parameters: vec![
            number("ap", "Ω/s", 743.47, Any, PAPER, "Rate at a positive voltage; below 0 if that lowers R"),
            number("an", "Ω/s", -68012.0, Any, PAPER, "Rate at a negative voltage; above 0 if that raises R"),
            number("tp", "1/V", 6.51, NotNegative, PAPER, "Exponent of a positive voltage"),
            number("tn", "1/V", 0.31645, NotNegative, PAPER, "Exponent of a negative voltage"),
            number("kp", "1/Ω", 5.11e-4, NotNegative, PAPER, "Exponent of the distance to the positive limit"),
            number("kn", "1/Ω", 1.17e-3, NotNegative, PAPER, "Exponent of the distance to the negative limit"),
            number("rp0", "Ω", 16719.0, Any, PAPER, "The limit at a positive voltage is rp0 + rp1·V"),
            number("rp1", "Ω/V", 0.0, Any, PAPER, "Its slope"),
            number("rn0", "Ω", 29305.0, Any, PAPER, "The limit at a negative voltage is rn0 + rn1·V"),
            number("rn1", "Ω/V", 23693.0, Any, "Messaris's Verilog-A model", "Its slope"),
            number("a", "V", 0.24, Positive, PAPER, "Current prefactor, times R"),
            number("b", "1/V", 3.0, Positive, PAPER, "Curvature of the current"),
            follows("aneg", "V", "a", Positive, PAPER, "a at a negative voltage"),
            follows("bneg", "1/V", "b", Positive, PAPER, "b at a negative voltage"),
            number("rmin", "Ω", 100.0, Positive, OURS, "Least R, since the limits may fall below 0"),
        ],
        presets: PRESETS,
        instance: INSTANCE.to_vec(),
        outputs: Southampton::OUTPUTS,
        memory: Some(Memory::new(SetPolarity::Negative, "r", Extremes::Typical(extremes))),
        aliases: &[],
        inert: &[],
        build,
    }
}

#[derive(Clone, Copy, PartialEq)]
struct Southampton;

constants! {
    struct Constants { ap, an, tp, tn, kp, kn, rp0, rp1, rn0, rn1, a, b, aneg, bneg }
}

fn build(values: &Values<'_>, _: &Environment, _: &mut Vec<Complaint>) -> Result<Box<dyn Model>, Complaint> {
    let p = |name| values.number(name);
    let constants = Constants {
        ap: p("ap"),
        an: p("an"),
        tp: p("tp"),
        tn: p("tn"),
        kp: p("kp"),
        kn: p("kn"),
        rp0: p("rp0"),
        rp1: p("rp1"),
        rn0: p("rn0"),
        rn1: p("rn1"),
        a: p("a"),
        b: p("b"),
        aneg: values.get("aneg").unwrap_or(p("a")),
        bneg: values.get("bneg").unwrap_or(p("b")),
    };
    // The rate changes e-fold over 1/k.
    let start = limit(values, 1.0);
    let state = Unknown::bounded(start, start.min(1.0 / p("kp").max(p("kn"))), p("rmin"), 1e15);
    let card = CellModel::new(&constants.to_array(), &[state], INSTANCE, |given, _, slots| {
        slots[0].start = given.get("r").unwrap_or(slots[0].start);
    });
    Ok(CellModel { knee: 1.0 / constants.b.max(constants.bneg), ..card }.model(Southampton))
}

impl<R: Real> Constants<R> {
    /// How far the limit of this voltage lies ahead of the state.
    #[inline(always)]
    fn room(&self, [v, r]: [Dual<R, 2>; 2]) -> Dual<R, 2> {
        let positive = v.value.is_positive();
        let limit = v * positive.pick(self.rp1, self.rn1) + positive.pick(self.rp0, self.rn0);
        (limit - r).times_sign_of(positive.pick(self.ap, self.an))
    }
}

impl Cell<2> for Southampton {
    const CONSTANTS: usize = Constants::COUNT;
    const OUTPUTS: &'static [Output] =
        &[Output { name: "r", unit: "Ω", state: true, meaning: "State R; the resistance at low bias is R/(a·b)" }];

    fn unknowns(self) -> &'static [&'static str] {
        &["r"]
    }

    #[inline(always)]
    fn equations<R: Real>(self, constants: &[Pack], [v, r]: [Dual<R, 2>; 2], noise: R) -> [Dual<R, 2>; 2] {
        let c = Constants::read(noise, constants);
        let (positive, negative) = (v.value.is_positive(), v.value.is_negative());
        let current = (v * negative.pick(c.bneg, c.b)).sinh() / r * negative.pick(c.aneg, c.a);
        let drive = (v * positive.pick(c.tp, -c.tn)).exp_m1() * positive.pick(c.ap, c.an);
        [current, drive * (c.room([v, r]).positive_part() * positive.pick(c.kp, c.kn)).exp_m1()]
    }

    #[inline(always)]
    fn rests<R: Real>(self, constants: &[Pack], x: [Dual<R, 2>; 2]) -> Option<Mask<R>> {
        Some(!Constants::read(x[0].value, constants).room(x).value.is_positive())
    }

    fn output(self, _: &[Pack], x: [Dual<Portable, 2>; 2], _: Portable, _: usize) -> Portable {
        x[1].value
    }
}
