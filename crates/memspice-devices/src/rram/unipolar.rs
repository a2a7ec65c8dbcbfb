//! The unipolar model (Akou et al. 2010): a bistable switch that remembers its compliance.
//!
//! The paper's `u` is integrated as `off` = (1 − u)/2, which keeps its precision in the ON state,
//! where any error in it drains `imem`.

use super::{Cell, CellModel, Unknown};
use crate::kernel::Pack;
use crate::memory::{Extremes, Memory, SetPolarity};
use crate::model::{Complaint, Environment, Model};
use crate::number::{Dual, Portable, Real};
use crate::table::Range::{Any, NotNegative, Positive};
use crate::table::{ModelType, OURS, Output, Parameter, Values};
use crate::vectorised::constants;

const PAPER: &str = "Akou 2010";

const INSTANCE: &[Parameter] = &[
    Parameter::number("u", "", -1.0, Any, PAPER, "Initial state: -1 is OFF and 1 is ON"),
    Parameter::number("ctl", "", 0.0, Any, PAPER, "Initial control variable"),
    Parameter::number("imem", "A", 0.0, Any, PAPER, "Initial remembered compliance; a cell that starts ON needs it"),
];

const MEMORY: Memory = Memory {
    // The cell stays on only below the current that it remembers.
    companions: Some(|state| format!("imem={{5m*(1+{state})}}")),
    line_for_resistance: Some(|card, ohms| {
        let p = |name| card.number(name);
        let imem = ((p("ron0") - ohms) / p("ronk")).max(p("ithmin"));
        let imem = if imem.is_finite() { imem } else { 0.01 };
        if ohms * ohms > p("ron0") * p("roff") { vec![("u", -1.0)] } else { vec![("u", 1.0), ("imem", imem)] }
    }),
    ..Memory::new(SetPolarity::Unipolar, "u", Extremes::Typical(|_| [1.0, -1.0]))
};

pub(crate) fn model_type() -> ModelType {
    let (number, follows) = (Parameter::number, Parameter::follows);
    ModelType {
        name: "unipolar",
        summary: "A bistable switch, set by voltage and reset by current of either sign (Akou 2010)",
        letter: 'n',
        parameters: vec![
            number("roff", "Ω", 4400.0, Positive, PAPER, "OFF resistance"),
            number("ron0", "Ω", 47.2, Positive, PAPER, "ON resistance at zero compliance"),
            number("ronk", "Ω/A", 538.0, NotNegative, PAPER, "Fall of the ON resistance with the compliance"),
            number("vset", "V", 1.75, Positive, PAPER, "SET voltage"),
            number("kreset", "", 1.38, Positive, PAPER, "RESET current over the compliance"),
            number("beta", "", 1e6, Positive, PAPER, "Sharpness of the switch"),
            number("tau1", "s", 100e-9, Positive, PAPER, "Switching time; the paper uses 1e-3 for sweeps"),
            follows("tau2", "s", "tau1", Positive, PAPER, "Time constant of the control variable"),
            follows("tau3", "s", "tau1/1000", Positive, PAPER, "Time constant of the remembered compliance"),
            number("ronmin", "Ω", 1.0, Positive, OURS, "Least ON resistance"),
            number("ithmin", "A", 1e-6, Positive, OURS, "Least RESET current"),
        ],
        presets: &[],
        instance: INSTANCE.to_vec(),
        outputs: Unipolar::OUTPUTS,
        memory: Some(MEMORY),
        aliases: &[],
        inert: &[],
        build,
    }
}

#[derive(Clone, Copy, PartialEq)]
struct Unipolar;

constants! {
    struct Constants { roff, ron0, ronk, ronmin, per_vset, kreset, ithmin, beta, per_tau1, per_tau2, per_tau3 }
}

fn build(values: &Values<'_>, _: &Environment, _: &mut Vec<Complaint>) -> Result<Box<dyn Model>, Complaint> {
    let p = |name| values.number(name);
    let constants = Constants {
        roff: p("roff"),
        ron0: p("ron0"),
        ronk: p("ronk"),
        ronmin: p("ronmin"),
        per_vset: 1.0 / p("vset"),
        kreset: p("kreset"),
        ithmin: p("ithmin"),
        beta: p("beta"),
        per_tau1: 1.0 / p("tau1"),
        per_tau2: 1.0 / values.get("tau2").unwrap_or(p("tau1")),
        per_tau3: 1.0 / values.get("tau3").unwrap_or(1e-3 * p("tau1")),
    };
    let unknowns =
        [Unknown::bounded(1.0, 0.005, 0.0, 1.0), Unknown::bounded(0.0, 1.0, -1e100, 1e100), Unknown::free(0.0, 1e-4)];
    let card = CellModel::new(&constants.to_array(), &unknowns, INSTANCE, |given, _, slots| {
        slots[0].start = (1.0 - given.number("u")) / 2.0;
        slots[1].start = given.number("ctl");
        slots[2].start = given.number("imem");
    });
    Ok(card.model(Unipolar))
}

impl Cell<4> for Unipolar {
    const CONSTANTS: usize = Constants::COUNT;
    const OUTPUTS: &'static [Output] = &[
        Output { name: "u", unit: "", state: true, meaning: "-1 when OFF and 1 when ON; saved as off = (1 - u)/2" },
        Output { name: "ctl", unit: "", state: true, meaning: "Control variable, the paper's v" },
        Output { name: "imem", unit: "A", state: true, meaning: "Remembered compliance, the paper's I_comp" },
    ];

    fn unknowns(self) -> &'static [&'static str] {
        &["off", "ctl", "imem"]
    }

    #[inline(always)]
    fn equations<R: Real>(self, constants: &[Pack], [v, off, ctl, imem]: [Dual<R, 4>; 4], noise: R) -> [Dual<R, 4>; 4] {
        let c = Constants::read(noise, constants);
        let u = 1.0 - off * 2.0;
        let ron = (imem.abs() * -c.ronk + c.ron0).at_least(c.ronmin);
        let current = v / (ron + (-ron + c.roff) * off);
        let toward_on = v.abs() * c.per_vset;
        let toward_off = current.abs() / (imem.abs() * c.kreset).at_least(c.ithmin);
        [
            current,
            (((ctl - u) * (c.beta * 2.0)).logistic() - off) * c.per_tau1,
            (u * (off * toward_on + (1.0 - off) * toward_off) - ctl) * c.per_tau2,
            off * (current - imem) * c.per_tau3,
        ]
    }

    fn output(self, _: &[Pack], x: [Dual<Portable, 4>; 4], _: Portable, output: usize) -> Portable {
        [1.0 - x[1] * 2.0, x[2], x[3]][output].value
    }
}
