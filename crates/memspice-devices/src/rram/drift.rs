//! Linear ion drift (Strukov et al. 2008), with the windows of Joglekar and of Biolek.
//!
//! Joglekar's window vanishes at both ends, where a state that rounding has put there would stay for ever. So with
//! that window the logit ln(x/(1 − x)) is integrated in place of x.

use super::{Cell, CellModel, RESISTANCE, Unknown};
use crate::kernel::Pack;
use crate::memory::{Extremes, Memory, SetPolarity};
use crate::model::{Complaint, Environment, Model, SlotRange};
use crate::number::{Dual, Portable, Real};
use crate::table::Range::{Between, NotNegative, Positive};
use crate::table::{ModelType, Output, Parameter, Preset, Values};
use crate::vectorised::constants;

const COPIED: &str = "Biolek 2009, second-hand";
/// The logit of a state that is exactly at an end.
const AT_END: f64 = 1e9;
const USUAL_START: f64 = 5.0 / 15.9;

const INSTANCE: &[Parameter] = &[
    Parameter::follows("x", "", "0.3145", Between(0.0, 1.0), COPIED, "Initial state; the default gives 11 kΩ"),
    Parameter::follows("r", "Ω", "none", Positive, COPIED, "Initial resistance, in place of x"),
];

const PRESETS: &[Preset] = &[
    Preset { name: "listing", card: "ron=1e3 roff=100e3", source: "Biolek 2009" },
    Preset { name: "biolek", card: "roff=1e3 d=16e-9 uv=4e-14 p=7 window=biolek", source: COPIED },
];

const MEMORY: Memory = Memory {
    write_limitation: |_| Some("`drift` has no threshold, so every voltage moves it: read only, or take `yakopcic`"),
    ..Memory::new(
        SetPolarity::Positive,
        "x",
        Extremes::Typical(|card| [1.0 - 0.01 * card.number("ron") / card.number("roff"), 0.01]),
    )
};

/// All but the choice of the window.
pub(super) fn parameters() -> Vec<Parameter> {
    let number = Parameter::number;
    vec![
        number("ron", "Ω", 100.0, Positive, COPIED, "Resistance at x = 1"),
        number("roff", "Ω", 16e3, Positive, COPIED, "Resistance at x = 0"),
        number("d", "m", 10e-9, Positive, COPIED, "Thickness of the film"),
        number("uv", "m²/V·s", 1e-14, NotNegative, COPIED, "Mobility of the dopants"),
        number("p", "", 1.0, Positive, COPIED, "Exponent of the window"),
    ]
}

pub(crate) fn model_type() -> ModelType {
    let window = Parameter::word("window", &["joglekar", "biolek", "none"], COPIED, "Window function");
    ModelType {
        name: "drift",
        summary: "Linear ion drift, the HP model (Strukov 2008). A positive voltage sets",
        letter: 'n',
        parameters: [parameters(), vec![window]].concat(),
        presets: PRESETS,
        instance: INSTANCE.to_vec(),
        outputs: Drift::OUTPUTS,
        memory: Some(MEMORY),
        aliases: &[("mu", "uv")],
        inert: &[],
        build,
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Drift {
    Joglekar,
    Biolek,
    Unwindowed,
}

constants! {
    struct Constants { ron, roff, speed, p }
}

fn build(values: &Values<'_>, _: &Environment, _: &mut Vec<Complaint>) -> Result<Box<dyn Model>, Complaint> {
    let drift = [Drift::Joglekar, Drift::Biolek, Drift::Unwindowed][values.number("window") as usize];
    let mut card = card(values, drift)?;
    if drift == Drift::Joglekar {
        card.start = |given, constants, slots| start_logit(start(given, constants), slots);
    }
    card.caution = if drift == Drift::Joglekar { stuck } else { card.caution };
    Ok(card.model(drift))
}

pub(super) fn card(values: &Values<'_>, drift: Drift) -> Result<CellModel, Complaint> {
    let (ron, roff) = values.rising("ron", "roff")?;
    let speed = values.number("uv") * ron / values.number("d").powi(2);
    let state = match drift {
        Drift::Joglekar => Unknown::bounded(0.0, 1.0, -1e100, 1e100),
        // Near x = 1 the resistance doubles over a small share of the range.
        _ => Unknown::bounded(0.0, (20.0 * ron / roff).min(1.0), 0.0, 1.0),
    };
    let constants = Constants { ron, roff, speed, p: values.number("p") };
    Ok(CellModel::new(&constants.to_array(), &[state], INSTANCE, |given, constants, slots| {
        slots[0].start = start(given, constants);
    }))
}

fn start(given: &Values<'_>, constants: &[f64]) -> f64 {
    given.get("x").or(given.get("r").map(|ohms| state_at(ohms, constants))).unwrap_or(USUAL_START)
}

pub(super) fn state_at(ohms: f64, constants: &[f64]) -> f64 {
    let (ron, roff) = (constants[0], constants[1]);
    (roff - ohms) / (roff - ron)
}

pub(super) fn start_logit(x: f64, slots: &mut [SlotRange]) {
    let x = x.clamp(0.0, 1.0);
    slots[0].start = (x / (1.0 - x)).ln().clamp(-AT_END, AT_END);
}

fn stuck(given: &Values<'_>, constants: &[f64]) -> Option<Complaint> {
    let x = start(given, constants);
    (x <= 0.0 || x >= 1.0).then(|| {
        Complaint::new("the cell starts at an end of its range, which Joglekar's window never lets it leave")
            .remedy("start it between `ron` and `roff`, or give `window=biolek`")
    })
}

impl Drift {
    /// x and 1 − x, each to full precision.
    #[inline(always)]
    fn shares<R: Real>(self, state: Dual<R, 2>) -> [Dual<R, 2>; 2] {
        if self != Self::Joglekar {
            return [state, 1.0 - state];
        }
        let lesser = (-state.abs()).logistic();
        let is_low = state.value.is_negative();
        [is_low.pick(lesser, 1.0 - lesser), is_low.pick(1.0 - lesser, lesser)]
    }
}

impl Cell<2> for Drift {
    const CONSTANTS: usize = Constants::COUNT;
    const OUTPUTS: &'static [Output] =
        &[Output { name: "x", unit: "", state: true, meaning: "Doped share of the film, from 0 to 1" }, RESISTANCE];

    fn unknowns(self) -> &'static [&'static str] {
        if self == Self::Joglekar { &["logit"] } else { &["x"] }
    }

    #[inline(always)]
    fn equations<R: Real>(self, constants: &[Pack], [v, state]: [Dual<R, 2>; 2], noise: R) -> [Dual<R, 2>; 2] {
        let c = Constants::read(noise, constants);
        let [x, rest] = self.shares(state);
        let current = v / (x * c.ron + rest * c.roff);
        let weight = match self {
            Self::Joglekar => {
                // The window over x·(1 − x), which tends to 4p at the ends.
                let inside = (x * rest * 4.0).at_least(noise.lit(1e-7));
                -((1.0 - inside).at_least(noise.lit(1e-100)).ln() * c.p).exp_m1() / inside * 4.0
            }
            Self::Biolek => 1.0 - v.value.is_negative().pick(rest, x).pow(c.p * 2.0),
            Self::Unwindowed => v.lit(1.0),
        };
        [current, current * weight * c.speed]
    }

    fn output(self, constants: &[Pack], x: [Dual<Portable, 2>; 2], noise: Portable, output: usize) -> Portable {
        let (c, [x, rest]) = (Constants::read(noise, constants), self.shares(x[1]));
        if output == 0 { x.value } else { x.value * c.ron + rest.value * c.roff }
    }
}
