//! VTEAM (Kvatinsky et al. 2015): a voltage-threshold model with a choice of windows.

use super::{Cell, CellModel, Unknown};
use crate::kernel::Pack;
use crate::memory::{Extremes, Memory, SetPolarity};
use crate::model::{Complaint, Environment, Model};
use crate::number::{Dual, Mask, Portable, Real};
use crate::table::Range::{Any, Negative, NotNegative, Positive};
use crate::table::{ModelType, OURS, Output, Parameter, Preset, Values};
use crate::vectorised::constants;

/// With an exponent below [`ABRUPT`], the rate sets in over this share of the threshold.
const ONSET: f64 = 1e-3;
const ABRUPT: f64 = 1.0;

const QUOTED: &str = "Kvatinsky 2015, second-hand";
const TECHNION: &str = "Technion Verilog-A model";

const INSTANCE: &[Parameter] = &[Parameter::follows("w", "m", "won", Any, OURS, "Initial state")];

const PRESETS: &[Preset] = &[
    Preset { name: "pthfti", card: "", source: QUOTED },
    Preset {
        name: "ferro",
        card: "ron=150e3 roff=50e6 von=-5.7 voff=1.4 kon=-30 koff=1e-4 alphaon=5 alphaoff=5",
        source: QUOTED,
    },
    Preset {
        name: "nanowire",
        card: "ron=17.3 roff=34 von=-0.09 voff=0.145 kon=-1.32e-6 koff=5e-4 alphaon=9 alphaoff=3 iv=exp",
        source: "Kvatinsky 2015, unchecked",
    },
    Preset {
        name: "magic",
        card: "ron=1e3 roff=300e3 von=-1.5 voff=0.3 kon=-216.2 koff=0.091 alphaon=4 alphaoff=4 woff=3e-9",
        source: "second-hand",
    },
    Preset {
        name: "pershin",
        card: "ron=1e3 roff=10e3 von=-4.6 voff=4.6 kon=-51.1111 koff=51.1111 alphaon=1 alphaoff=1",
        source: "Biolek, Di Ventra and Pershin 2013",
    },
];

pub(crate) fn model_type() -> ModelType {
    let (number, follows) = (Parameter::number, Parameter::follows);
    ModelType {
        name: "vteam",
        summary: "Voltage thresholds with power-law rates (Kvatinsky 2015). A positive voltage resets",
        letter: 'n',
        parameters: vec![
            number("ron", "Ω", 100.0, Positive, QUOTED, "Resistance at won"),
            number("roff", "Ω", 2.5e3, Positive, QUOTED, "Resistance at woff"),
            number("von", "V", -0.53, Negative, QUOTED, "SET threshold"),
            number("voff", "V", 0.5, Positive, QUOTED, "RESET threshold"),
            number("kon", "m/s", -80.0, Negative, QUOTED, "SET rate"),
            number("koff", "m/s", 4.03e-8, Positive, QUOTED, "RESET rate"),
            number("alphaon", "", 3.0, NotNegative, QUOTED, "Power of the SET overdrive"),
            number("alphaoff", "", 1.0, NotNegative, QUOTED, "Power of the RESET overdrive"),
            number("won", "m", 0.0, Any, QUOTED, "Lower bound of the state"),
            number("woff", "m", 10e-9, Any, QUOTED, "Upper bound of the state"),
            Parameter::word("iv", &["linear", "exp"], QUOTED, "How the resistance follows the state"),
            Parameter::word(
                "window",
                &["none", "joglekar", "biolek", "prodromakis", "team"],
                TECHNION,
                "Window function",
            ),
            number("p", "", 2.0, Positive, TECHNION, "Exponent of the window"),
            number("j", "", 1.0, Positive, TECHNION, "Height of the Prodromakis window"),
            follows("aon", "m", "won", Any, OURS, "SET edge of the TEAM window"),
            follows("aoff", "m", "woff", Any, OURS, "RESET edge of the TEAM window"),
            number("wc", "m", 107e-12, Positive, TECHNION, "Width of the TEAM window's edges"),
        ],
        presets: PRESETS,
        instance: INSTANCE.to_vec(),
        outputs: Vteam::OUTPUTS,
        memory: Some(Memory::new(SetPolarity::Negative, "w", Extremes::Bounds(["won", "woff"]))),
        aliases: &[],
        inert: &[],
        build,
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Window {
    None,
    Joglekar,
    Biolek,
    Prodromakis,
    Team,
}

#[derive(Clone, Copy, PartialEq)]
struct Vteam {
    window: Window,
    exponential: bool,
}

constants! {
    struct Constants {
        ron, roff, log_ratio, per_von, per_voff, kon, koff, alphaon, alphaoff, won, range, p, j, aon, aoff, per_wc,
    }
}

fn build(values: &Values<'_>, _: &Environment, _: &mut Vec<Complaint>) -> Result<Box<dyn Model>, Complaint> {
    let p = |name| values.number(name);
    let (won, woff) = values.rising("won", "woff")?;
    let constants = Constants {
        ron: p("ron"),
        roff: p("roff"),
        log_ratio: (p("roff") / p("ron")).ln(),
        per_von: 1.0 / p("von"),
        per_voff: 1.0 / p("voff"),
        kon: p("kon"),
        koff: p("koff"),
        alphaon: p("alphaon"),
        alphaoff: p("alphaoff"),
        won,
        range: woff - won,
        p: p("p"),
        j: p("j"),
        aon: values.get("aon").unwrap_or(won),
        aoff: values.get("aoff").unwrap_or(woff),
        per_wc: 1.0 / p("wc"),
    };
    let window =
        [Window::None, Window::Joglekar, Window::Biolek, Window::Prodromakis, Window::Team][p("window") as usize];
    let exponential = p("iv") == 1.0;
    let share = match window {
        // The way back from a bound takes as long as the logarithm of the distance to it.
        Window::Joglekar | Window::Prodromakis => 1e-7,
        _ if exponential => 1.0,
        // Near won, a linear resistance doubles over a small share of the range.
        _ => (20.0 * p("ron").min(p("roff")) / p("ron").max(p("roff"))).min(1.0),
    };
    let state = Unknown::bounded(won, share * (woff - won), won, woff);
    let card = CellModel::new(&constants.to_array(), &[state], INSTANCE, |given, _, slots| {
        slots[0].start = given.get("w").unwrap_or(slots[0].start);
    });
    Ok(card.model(Vteam { window, exponential }))
}

impl Cell<2> for Vteam {
    const CONSTANTS: usize = Constants::COUNT;
    const OUTPUTS: &'static [Output] =
        &[Output { name: "w", unit: "m", state: true, meaning: "State, from won to woff" }];

    fn unknowns(self) -> &'static [&'static str] {
        &["w"]
    }

    #[inline(always)]
    fn equations<R: Real>(self, constants: &[Pack], [v, w]: [Dual<R, 2>; 2], noise: R) -> [Dual<R, 2>; 2] {
        let c = Constants::read(noise, constants);
        // A true division, so that the windows vanish exactly at woff.
        let u = w.chain((w.value - c.won) / c.range, c.range.recip());
        let resistance = if self.exponential { (u * c.log_ratio).exp() * c.ron } else { u * (c.roff - c.ron) + c.ron };
        let current = v / resistance;

        let resets = v.value.is_positive();
        let overdrive = v * resets.pick(c.per_voff, c.per_von) - 1.0;
        let driven = overdrive.value.is_positive();
        if !driven.any() {
            return [current, v.lit(0.0)];
        }
        let weight = match self.window {
            Window::None => v.lit(1.0),
            Window::Joglekar => 1.0 - (u * 2.0 - 1.0).abs().pow(c.p * 2.0),
            Window::Biolek => 1.0 - resets.pick(u, 1.0 - u).pow(c.p * 2.0),
            Window::Prodromakis => (1.0 - ((u - 0.5).square() + 0.75).pow(c.p)) * c.j,
            Window::Team => (-(resets.pick(w - c.aoff, -w + c.aon) * c.per_wc).exp()).exp(),
        };
        let exponent = resets.pick(c.alphaoff, c.alphaon);
        let speed = overdrive.pow(exponent) * resets.pick(c.koff, c.kon);
        // At a jump or an infinite slope, Newton could not follow a cell that slides along its threshold.
        let ramp = (overdrive * (1.0 / ONSET)).clamp(noise.lit(0.0), noise.lit(1.0));
        let onset = exponent.lt(noise.lit(ABRUPT)).pick(ramp, v.lit(1.0));
        [current, (speed * weight * onset).only(driven)]
    }

    #[inline(always)]
    fn rests<R: Real>(self, constants: &[Pack], [v, _]: [Dual<R, 2>; 2]) -> Option<Mask<R>> {
        let c = Constants::read(v.value, constants);
        Some((v.value * v.value.is_positive().pick(c.per_voff, c.per_von)).le(v.value.lit(1.0)))
    }

    fn output(self, _: &[Pack], x: [Dual<Portable, 2>; 2], _: Portable, _: usize) -> Portable {
        x[1].value
    }
}
