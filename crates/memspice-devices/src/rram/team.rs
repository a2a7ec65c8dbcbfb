//! Xyce's `memristor level=2`: TEAM (Kvatinsky et al. 2013), which is VTEAM with thresholds of current.

use super::xyce::{self, XYCE};
use super::{Cell, CellModel, RESISTANCE, Unknown};
use crate::kernel::Pack;
use crate::model::{Complaint, Environment, Model};
use crate::number::{Dual, Mask, Portable, Real};
use crate::table::Range::{Any, Between, Flag, Negative, NotNegative, Positive};
use crate::table::{ModelType, OURS, Output, Parameter, Values};
use crate::vectorised::constants;

const INSTANCE: &[Parameter] =
    &[Parameter::number("ivrelation", "", 0.0, Flag, XYCE, "1 makes the resistance exponential in the state")];

pub(crate) fn model_type() -> ModelType {
    let number = Parameter::number;
    let parameters = vec![
        Parameter::level(&[2]),
        number("ron", "Ω", 50.0, Positive, XYCE, "Resistance at xon"),
        number("roff", "Ω", 1e3, Positive, XYCE, "Resistance at xoff"),
        number("ion", "A", -8.9e-6, Negative, "Xyce, with our sign", "SET threshold"),
        number("ioff", "A", 115e-6, Positive, XYCE, "RESET threshold"),
        number("kon", "m/s", -8e-13, Any, XYCE, "SET rate"),
        number("koff", "m/s", 8e-13, Any, XYCE, "RESET rate"),
        number("alphaon", "", 3.0, NotNegative, XYCE, "Power of the SET overdrive"),
        number("alphaoff", "", 3.0, NotNegative, XYCE, "Power of the RESET overdrive"),
        number("xon", "m", 0.0, Any, XYCE, "State of the resistance ron"),
        number("xoff", "m", 3e-9, Any, XYCE, "State of the resistance roff"),
        number("xscaling", "", 1.0, Positive, XYCE, "Factor from metres to the output x"),
        number("wt", "", 0.0, Between(0.0, 4.0), XYCE, "Window: 0 none, 1 Joglekar, 2 Biolek, 4 TEAM"),
        number("d", "", 1.15e-4, Positive, XYCE, "Width of windows 1 and 2, in the unit of the output x"),
        number("p", "", 1.0, Positive, OURS, "Exponent of those windows"),
        number("aon", "m", 0.0, Any, XYCE, "SET edge of window 4"),
        number("aoff", "m", 3e-9, Any, XYCE, "RESET edge of window 4"),
        number("wc", "m", 1.07e-12, Positive, XYCE, "Width of those edges"),
        xyce::NO_RESISTANCE_NOISE,
    ];
    let summary = "Xyce's TEAM model, with thresholds of current (Kvatinsky 2013). A positive current resets";
    let inert = &["j", "resseed", "reslambda", "restd", "reseptd", "resdelta", "resdeltagrad"];
    ModelType { inert, ..xyce::level(summary, parameters, INSTANCE, Team::OUTPUTS, build) }
}

#[derive(Clone, Copy, PartialEq)]
enum Team {
    Unwindowed,
    Joglekar,
    Biolek,
    Edges,
}

constants! {
    struct Constants {
        /// 1 or 0, from the instance line.
        exponential,
        ron, roff, log_ratio, xon, per_range, per_ion, per_ioff, kon, koff, alphaon, alphaoff, d, p, aon, aoff, per_wc,
    }
}

fn build(values: &Values<'_>, _: &Environment, _: &mut Vec<Complaint>) -> Result<Box<dyn Model>, Complaint> {
    let p = |name| values.number(name);
    let team = match p("wt") {
        0.0 => Team::Unwindowed,
        1.0 => Team::Joglekar,
        2.0 => Team::Biolek,
        4.0 => Team::Edges,
        other => {
            let complaint = Complaint::new(format!("the window `wt={other}` is not built in")).about("wt");
            return Err(complaint.remedy("give 0, 1, 2 or 4; the `vteam` model has Prodromakis's window"));
        }
    };
    let ((ron, roff), (xon, xoff), unit) =
        (values.rising("ron", "roff")?, values.rising("xon", "xoff")?, p("xscaling"));
    let range = (xoff - xon) * unit;
    let constants = Constants {
        exponential: 0.0,
        ron,
        roff,
        log_ratio: (roff / ron).ln(),
        xon: xon * unit,
        per_range: 1.0 / range,
        per_ion: 1.0 / p("ion"),
        per_ioff: 1.0 / p("ioff"),
        kon: p("kon") * unit,
        koff: p("koff") * unit,
        alphaon: p("alphaon"),
        alphaoff: p("alphaoff"),
        d: p("d"),
        p: p("p"),
        aon: p("aon") * unit,
        aoff: p("aoff") * unit,
        per_wc: 1.0 / (p("wc") * unit),
    };
    // Xyce bounds the state nowhere. Here it stops where a linear resistance is down to a hundredth of ron.
    let least = xon * unit - 0.99 * range * ron / (roff - ron);
    let state = Unknown::bounded(0.0, range * (5.0 * ron / roff).min(1.0), least, 1e6 * range + xon * unit);
    let card = CellModel::new(&constants.to_array(), &[state], INSTANCE, |given, constants, _| {
        constants[0] = given.number("ivrelation");
    });
    Ok(card.model(team))
}

impl<R: Real> Constants<R> {
    #[inline(always)]
    fn resistance(&self, x: Dual<R, 2>) -> Dual<R, 2> {
        let u = (x - self.xon) * self.per_range;
        self.exponential
            .is_positive()
            .pick((u * self.log_ratio).exp() * self.ron, u * (self.roff - self.ron) + self.ron)
    }

    #[inline(always)]
    fn overdrive(&self, current: Dual<R, 2>) -> Dual<R, 2> {
        current * current.value.is_positive().pick(self.per_ioff, self.per_ion) - 1.0
    }
}

impl Cell<2> for Team {
    const CONSTANTS: usize = Constants::COUNT;
    const OUTPUTS: &'static [Output] =
        &[Output { name: "x", unit: "", state: true, meaning: "State, in metres times xscaling" }, RESISTANCE];

    fn unknowns(self) -> &'static [&'static str] {
        &["x"]
    }

    #[inline(always)]
    fn equations<R: Real>(self, constants: &[Pack], [v, x]: [Dual<R, 2>; 2], noise: R) -> [Dual<R, 2>; 2] {
        let c = Constants::read(noise, constants);
        let current = v / c.resistance(x);
        let (resets, overdrive) = (v.value.is_positive(), c.overdrive(current));
        let u = x.chain(x.value / c.d, c.d.recip());
        let weight = match self {
            Self::Unwindowed => v.lit(1.0),
            Self::Edges => (-(resets.pick(x - c.aoff, -x + c.aon) * c.per_wc).exp()).exp(),
            // Xyce turns Biolek's window round, so that it vanishes at the end that the state leaves.
            _ => {
                let distance = if self == Self::Joglekar { u * 2.0 - 1.0 } else { resets.pick(u - 1.0, u) };
                1.0 - distance.abs().pow(c.p * 2.0)
            }
        };
        let speed = overdrive.pow(resets.pick(c.alphaoff, c.alphaon)) * resets.pick(c.koff, c.kon);
        [current, (speed * weight).only(overdrive.value.is_positive())]
    }

    #[inline(always)]
    fn rests<R: Real>(self, constants: &[Pack], [v, x]: [Dual<R, 2>; 2]) -> Option<Mask<R>> {
        let c = Constants::read(v.value, constants);
        Some(!c.overdrive(v / c.resistance(x)).value.is_positive())
    }

    fn output(self, constants: &[Pack], x: [Dual<Portable, 2>; 2], noise: Portable, output: usize) -> Portable {
        if output == 0 { x[1].value } else { Constants::read(noise, constants).resistance(x[1]).value }
    }
}
