//! The ZC model (Berikaa et al.): the Stanford rate, confined by a window in place of hard bounds.

use super::asu;
use super::gap::{self, Kinetics};
use super::stanford::Hopping;
use crate::kernel::Pack;
use crate::memory::{Extremes, Memory};
use crate::model::{Complaint, Environment, Model};
use crate::number::{Dual, Real};
use crate::table::Range::Positive;
use crate::table::{ModelType, OURS, Parameter, Values};
use crate::vectorised::constants;

pub(crate) fn model_type() -> ModelType {
    const PAPER: &str = "Berikaa";
    const BORROWED: &str = "ours, from the ASU model";
    let own = [("vel0", 300.0, BORROWED), ("ea", 1.5, BORROWED), ("tauth", 0.0, OURS)];
    let published = [("tox", 5e-9, PAPER), ("gmin", 0.1e-9, PAPER), ("gmax", 1.7e-9, PAPER)];
    let borrowed = asu::DEFAULTS.map(|(name, value, _)| (name, value, BORROWED));
    let mut parameters = gap::parameters_with(&[&own[..], &published, &borrowed].concat());
    parameters.extend([
        Parameter::word("window", &["butterworth", "exp", "tanh", "sigmoid"], PAPER, "Window family"),
        Parameter::follows("wn", "", "750, 20, 4 or 20, by window", Positive, OURS, "Exponent of the SET window"),
        Parameter::follows("wm", "", "250, 50, 1 or 50, by window", Positive, OURS, "Exponent of the RESET window"),
        Parameter::number("wa", "", 20.0, Positive, OURS, "Outer exponent of the sigmoid SET window"),
        Parameter::number("wb", "", 20.0, Positive, OURS, "Outer exponent of the sigmoid RESET window"),
    ]);
    ModelType {
        name: "zc",
        summary: "Filament gap with soft window bounds, for multi-bit cells (Berikaa). A positive voltage sets",
        letter: 'n',
        parameters,
        presets: &[asu::MULTIBIT],
        instance: gap::INSTANCE.to_vec(),
        outputs: gap::OUTPUTS,
        memory: Some(Memory { extremes: Extremes::SoftBounds(["gmin", "gmax"]), ..gap::MEMORY }),
        aliases: &[],
        inert: &[],
        build,
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Window {
    Butterworth,
    Exp,
    Tanh,
    Sigmoid,
}

constants! {
    struct Constants { per_gmin, per_gmax, per_tox, reach, wn, wm, wa, wb }
}

fn build(
    values: &Values<'_>,
    environment: &Environment,
    warnings: &mut Vec<Complaint>,
) -> Result<Box<dyn Model>, Complaint> {
    let (window, wn, wm) = [
        (Window::Butterworth, 750.0, 250.0),
        (Window::Exp, 20.0, 50.0),
        (Window::Tanh, 4.0, 1.0),
        (Window::Sigmoid, 20.0, 50.0),
    ][values.number("window") as usize];
    let (gmin, gmax) = values.rising("gmin", "gmax")?;
    let (_, tox) = values.rising("gmin", "tox")?;
    let constants = Constants {
        per_gmin: 1.0 / gmin.max(1e-30),
        per_gmax: 1.0 / gmax,
        per_tox: 1.0 / tox,
        reach: 1.0 + gmin / tox,
        wn: values.get("wn").unwrap_or(wn),
        wm: values.get("wm").unwrap_or(wm),
        wa: values.number("wa"),
        wb: values.number("wb"),
    };
    gap::model(window, &constants.to_array(), (0.0, tox), values, environment, warnings)
}

impl Kinetics for Window {
    const CONSTANTS: usize = Constants::COUNT;

    #[inline(always)]
    fn drift<R: Real, const N: usize>(
        self,
        own: &[Pack],
        ea: R,
        gap: Dual<R, N>,
        lowering: Dual<R, N>,
        per_kt: Dual<R, N>,
    ) -> Dual<R, N> {
        let c = Constants::read(ea, own);
        let sets = lowering.value.is_positive();
        let (ratio, exponent) = (gap * sets.pick(c.per_gmin, c.per_gmax), sets.pick(c.wn, c.wm));
        let weight = match self {
            Self::Butterworth => {
                let power = sets.pick(gap * -c.per_tox + c.reach, ratio).pow(exponent);
                (power + 1.0).sqrt().recip()
            }
            Self::Exp => {
                let power = -ratio.pow(exponent);
                sets.pick(-power.exp_m1(), power.exp())
            }
            Self::Tanh => {
                let power = ratio.tanh().pow(exponent);
                sets.pick(power, 1.0 - power)
            }
            Self::Sigmoid => {
                let log = ratio.pow(exponent).ln_logistic() * sets.pick(c.wa, c.wb);
                sets.pick(log.exp(), -log.exp_m1())
            }
        };
        Hopping.drift(own, ea, gap, lowering, per_kt) * weight
    }
}
