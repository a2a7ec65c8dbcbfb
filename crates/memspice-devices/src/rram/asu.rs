//! The ASU model (Chen and Yu 2015): separate barriers for generation and recombination.

use super::gap::{self, Kinetics};
use crate::kernel::Pack;
use crate::number::{Dual, Real};
use crate::table::{ModelType, Parameter, Preset, Range};

const SOURCE: &str = "ASU Verilog-A model";

pub(super) const DEFAULTS: [(&str, f64, &str); 12] = [
    ("i0", 6.14e-5, SOURCE),
    ("g0", 2.7505e-10, SOURCE),
    ("v0", 0.43, SOURCE),
    ("vel0", 150.0, SOURCE),
    ("ea", 1.501, SOURCE),
    ("tox", 5e-9, SOURCE),
    ("gamma0", 16.5, SOURCE),
    ("beta", 1.25, SOURCE),
    ("rth", 7.227e5, SOURCE),
    ("tauth", 2.3e-10, SOURCE),
    ("gmin", 0.1e-9, SOURCE),
    ("fmin", 0.0, SOURCE),
];

const PRESETS: &[Preset] =
    &[MULTIBIT, Preset { name: "sky130", card: "tamb=300 g0=0.2751e-9", source: "SkyWater's sky130_fd_pr_reram" }];

pub(super) const MULTIBIT: Preset = Preset {
    name: "multibit",
    card: "gmin=0.694e-9 gmax=1.428e-9",
    source: "ours, to give Berikaa's 86.6 kΩ and 1.25 MΩ at 0.1 V",
};

pub(crate) fn model_type() -> ModelType {
    let mut parameters = gap::parameters_with(&DEFAULTS);
    parameters.insert(5, Parameter::number("ear", "eV", 1.5, Range::NotNegative, SOURCE, "Activation energy of RESET"));
    ModelType {
        name: "asu",
        summary: "Filament gap with two barriers and a thermal time constant (Chen and Yu 2015). A positive voltage sets",
        letter: 'n',
        parameters,
        presets: PRESETS,
        instance: gap::INSTANCE.to_vec(),
        outputs: gap::OUTPUTS,
        memory: Some(gap::MEMORY),
        aliases: &[],
        inert: &[],
        build: |values, environment, warnings| {
            let bounds = values.rising("gmin", "gmax")?;
            gap::model(TwoBarriers, &[values.number("ear")], bounds, values, environment, warnings)
        },
    }
}

#[derive(Clone, Copy, PartialEq)]
struct TwoBarriers;

impl Kinetics for TwoBarriers {
    const CONSTANTS: usize = 1;

    #[inline(always)]
    fn drift<R: Real, const N: usize>(
        self,
        own: &[Pack],
        ea: R,
        _gap: Dual<R, N>,
        lowering: Dual<R, N>,
        per_kt: Dual<R, N>,
    ) -> Dual<R, N> {
        let ear = ea.load(own[0]);
        ((-lowering - ear) * per_kt).exp() - ((lowering - ea) * per_kt).exp()
    }
}
