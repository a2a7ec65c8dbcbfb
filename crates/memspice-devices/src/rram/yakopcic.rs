//! Yakopcic's generalised model (2011, 2013): thresholds, and a state that slows down towards its ends.

use super::{Cell, CellModel, RESISTANCE, Unknown, resistance};
use crate::kernel::Pack;
use crate::memory::{Extremes, Memory, SetPolarity};
use crate::model::Complaint;
use crate::number::{Dual, Mask, Portable, Real};
use crate::table::Range::{Any, Between, NotNegative, Positive};
use crate::table::{ModelType, Output, Parameter, Preset, Values};
use crate::vectorised::constants;

const PAPER: &str = "Yakopcic 2013";
const QUOTED: &str = "Yakopcic 2013, second-hand";

const INSTANCE: &[Parameter] = &[Parameter::number("x", "", 0.11, Any, PAPER, "Initial state")];

const PRESETS: &[Preset] = &[
    Preset { name: "boise", card: "a1=0.097 a2=0.097", source: QUOTED },
    Preset {
        name: "hp",
        card: "a1=2.3e-4 a2=3.8e-4 b=1 vp=1.2 vn=0.6 ap=5 an=30 xp=0.7 xn=0.8 alphap=4 alphan=24",
        source: QUOTED,
    },
    Preset {
        name: "michigan",
        card: "a1=3.7e-7 a2=4.35e-7 b=0.7 vp=1.5 vn=0.5 ap=0.005 an=0.08 xp=0.2 xn=0.5 alphap=1.2 alphan=3",
        source: QUOTED,
    },
];

pub(super) fn parameters() -> Vec<Parameter> {
    let number = Parameter::number;
    vec![
        number("a1", "A", 0.17, Positive, PAPER, "Current prefactor at a positive voltage"),
        number("a2", "A", 0.17, Positive, PAPER, "Current prefactor at a negative voltage"),
        number("b", "1/V", 0.05, Positive, PAPER, "Curvature of the current"),
        number("vp", "V", 0.16, NotNegative, PAPER, "Positive threshold"),
        number("vn", "V", 0.15, NotNegative, PAPER, "Size of the negative threshold"),
        number("ap", "1/s", 4000.0, NotNegative, PAPER, "Rate above vp"),
        number("an", "1/s", 4000.0, NotNegative, PAPER, "Rate below -vn"),
        number("xp", "", 0.3, Between(0.0, 1.0), PAPER, "A rising state slows down above this"),
        number("xn", "", 0.5, Between(0.0, 1.0), PAPER, "A falling state slows down below 1 - xn"),
        number("alphap", "", 1.0, NotNegative, PAPER, "How fast a rising state slows down"),
        number("alphan", "", 5.0, NotNegative, PAPER, "How fast a falling state slows down"),
        number("eta", "", 1.0, Between(-1.0, 1.0), PAPER, "1 if a positive voltage sets, -1 if it resets"),
    ]
}

pub(crate) fn model_type() -> ModelType {
    ModelType {
        name: "yakopcic",
        summary: "Thresholds and gradual switching, fitted to many devices (Yakopcic 2013). A positive voltage sets",
        letter: 'n',
        parameters: parameters(),
        presets: PRESETS,
        instance: INSTANCE.to_vec(),
        outputs: Yakopcic::OUTPUTS,
        memory: Some(Memory::new(SetPolarity::Positive, "x", Extremes::Typical(|_| [1.0, 0.02]))),
        aliases: &[],
        inert: &[],
        build: |values, _, _| Ok(card(values)?.model(Yakopcic)),
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Yakopcic;

constants! {
    struct Constants { a1, a2, b, vp, vn, set_speed, reset_speed, xp, xn, per_top, per_bottom, alphap, alphan, eta }
}

pub(super) fn card(values: &Values<'_>) -> Result<CellModel, Complaint> {
    let p = |name| values.number(name);
    if p("eta").abs() != 1.0 {
        return Err(Complaint::new("`eta` is only a direction").about("eta").remedy("give 1 or -1"));
    }
    let constants = Constants {
        a1: p("a1"),
        a2: p("a2"),
        b: p("b"),
        vp: p("vp"),
        vn: p("vn"),
        set_speed: p("eta") * p("ap") * p("vp").exp(),
        reset_speed: -p("eta") * p("an") * p("vn").exp(),
        xp: p("xp"),
        xn: p("xn"),
        per_top: 1.0 / (1.0 - p("xp")).max(1e-100),
        per_bottom: 1.0 / (1.0 - p("xn")).max(1e-100),
        alphap: p("alphap"),
        alphan: p("alphan"),
        eta: p("eta"),
    };
    // The current is in proportion to x, so small states need their digits.
    let state = Unknown::bounded(0.0, 0.01, 0.0, 1.0);
    let card = CellModel::new(&constants.to_array(), &[state], INSTANCE, |given, _, slots| {
        slots[0].start = given.number("x");
    });
    Ok(CellModel { knee: 1.0 / p("b"), ..card })
}

impl<R: Real> Constants<R> {
    #[inline(always)]
    fn current(&self, [v, x]: [Dual<R, 2>; 2]) -> Dual<R, 2> {
        (v * self.b).sinh() * x * v.value.is_negative().pick(self.a2, self.a1)
    }
}

impl Cell<2> for Yakopcic {
    const CONSTANTS: usize = Constants::COUNT;
    const OUTPUTS: &'static [Output] =
        &[Output { name: "x", unit: "", state: true, meaning: "State, from 0 (open) to 1" }, RESISTANCE];

    fn unknowns(self) -> &'static [&'static str] {
        &["x"]
    }

    #[inline(always)]
    fn equations<R: Real>(self, constants: &[Pack], [v, x]: [Dual<R, 2>; 2], noise: R) -> [Dual<R, 2>; 2] {
        let c = Constants::read(noise, constants);
        let current = c.current([v, x]);
        let above = v.value.gt(c.vp);
        let overdrive = above.pick(v - c.vp, -v - c.vn);
        let driven = overdrive.value.is_positive();
        if !driven.any() {
            return [current, v.lit(0.0)];
        }
        let rises = (v.value * c.eta).is_positive();
        let depth = rises.pick(x - c.xp, 1.0 - x - c.xn);
        let room = rises.pick((1.0 - x) * c.per_top, x * c.per_bottom);
        let slowed = (depth * -rises.pick(c.alphap, c.alphan)).exp() * room;
        let window = depth.value.is_positive().pick(slowed, v.lit(1.0));
        [current, (overdrive.exp_m1() * window * above.pick(c.set_speed, c.reset_speed)).only(driven)]
    }

    #[inline(always)]
    fn rests<R: Real>(self, constants: &[Pack], [v, _]: [Dual<R, 2>; 2]) -> Option<Mask<R>> {
        let c = Constants::read(v.value, constants);
        Some(v.value.le(c.vp) & v.value.ge(-c.vn))
    }

    fn output(self, constants: &[Pack], x: [Dual<Portable, 2>; 2], noise: Portable, output: usize) -> Portable {
        if output == 0 { x[1].value } else { resistance(Constants::read(noise, constants).current(x)) }
    }
}
