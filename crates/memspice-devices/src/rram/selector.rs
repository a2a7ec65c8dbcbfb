//! The NbO₂ threshold switch (Pickett and Williams 2012): Joule heat grows a metallic core in an insulating channel.
//!
//! The core's relative radius u spans six decades, so its logarithm is integrated.

use std::f64::consts::PI;

use super::{Cell, CellModel, RESISTANCE, Unknown};
use crate::kernel::Pack;
use crate::model::{Complaint, Environment, Model};
use crate::number::{Dual, Portable, Real};
use crate::table::Range::{Between, NotNegative, Positive};
use crate::table::{ModelType, Output, Parameter, Values};
use crate::vectorised::constants;

const QUOTED: &str = "Pickett 2012, second-hand";
const SMALLEST: f64 = 1e-6;
const LARGEST: f64 = 0.99999;

const INSTANCE: &[Parameter] =
    &[Parameter::number("u", "", SMALLEST, Between(SMALLEST, LARGEST), QUOTED, "Initial radius of the core")];

pub(crate) fn model_type() -> ModelType {
    let number = Parameter::number;
    ModelType {
        name: "selector",
        summary: "A volatile NbO₂ threshold switch (Pickett 2012). Either sign turns it on, and it stores nothing",
        letter: 'n',
        parameters: vec![
            number("rch", "m", 30e-9, Positive, QUOTED, "Radius of the channel"),
            number("l", "m", 20e-9, Positive, QUOTED, "Length of the channel"),
            number("rhoi", "Ω·m", 7e-3, Positive, QUOTED, "Resistivity of the insulating phase"),
            number("rhom", "Ω·m", 1e-4, Positive, QUOTED, "Resistivity of the metallic phase"),
            number("kappa", "W/m·K", 1.5, Positive, QUOTED, "Thermal conductivity"),
            number("dt", "K", 784.0, Positive, QUOTED, "Temperature of the transition, above the ambient"),
            number("cp", "J/m³K", 2.6e6, Positive, QUOTED, "Heat capacity"),
            number("dh", "J/m³", 1.6e8, NotNegative, QUOTED, "Enthalpy of the transition"),
        ],
        presets: &[],
        instance: INSTANCE.to_vec(),
        outputs: Selector::OUTPUTS,
        memory: None,
        aliases: &[],
        inert: &[],
        build,
    }
}

#[derive(Clone, Copy, PartialEq)]
struct Selector;

constants! {
    struct Constants { goff, gcore, cooling, sensible, latent }
}

fn build(values: &Values<'_>, _: &Environment, _: &mut Vec<Complaint>) -> Result<Box<dyn Model>, Complaint> {
    let p = |name| values.number(name);
    let (rhom, rhoi) = values.rising("rhom", "rhoi")?;
    let (area, length) = (PI * p("rch").powi(2), p("l"));
    let constants = Constants {
        goff: area / (rhoi * length),
        gcore: area / length * (1.0 / rhom - 1.0 / rhoi),
        cooling: 2.0 * PI * length * p("kappa") * p("dt"),
        sensible: 0.5 * area * length * p("cp") * p("dt"),
        latent: 2.0 * area * length * p("dh"),
    };
    let state = Unknown::bounded(0.0, 0.5, SMALLEST.ln(), LARGEST.ln());
    let card = CellModel::new(&constants.to_array(), &[state], INSTANCE, |given, _, slots| {
        slots[0].start = given.number("u").ln();
    });
    Ok(card.model(Selector))
}

impl Cell<2> for Selector {
    const CONSTANTS: usize = Constants::COUNT;
    const OUTPUTS: &'static [Output] = &[
        Output { name: "u", unit: "", state: true, meaning: "Radius of the metallic core over that of the channel" },
        RESISTANCE,
    ];

    fn unknowns(self) -> &'static [&'static str] {
        &["logu"]
    }

    #[inline(always)]
    fn equations<R: Real>(self, constants: &[Pack], [v, log]: [Dual<R, 2>; 2], noise: R) -> [Dual<R, 2>; 2] {
        let c = Constants::read(noise, constants);
        let shell = -(log * 2.0).exp_m1();
        let core = 1.0 - shell;
        let current = v * (core * c.gcore + c.goff);
        // The enthalpy's derivative by ln u.
        let capacity = (shell + core * log * 2.0) / log.square() * c.sensible + core * c.latent;
        [current, (v * current + log.recip() * c.cooling) / capacity]
    }

    fn output(self, constants: &[Pack], x: [Dual<Portable, 2>; 2], noise: Portable, output: usize) -> Portable {
        let (c, u) = (Constants::read(noise, constants), x[1].value.exp());
        if output == 0 { u } else { (u * u * c.gcore + c.goff).recip() }
    }
}
