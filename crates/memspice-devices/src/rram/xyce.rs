//! The levels of Xyce's `memristor` that are built-in models with other defaults and starts.

use super::drift::{self, Drift};
use super::knowm::{self, Knowm};
use super::yakopcic::{self, Yakopcic};
use super::{Cell, CellModel};
use crate::table::Range::{Any, Between, Positive};
use crate::table::{Build, ModelType, Output, Parameter, Preselected};

pub(super) const XYCE: &str = "Xyce";
const KNOWM: &str = "Knowm's Xyce device";

pub(super) const NO_RESISTANCE_NOISE: Parameter =
    Parameter::number("resnoise", "", 0.0, Between(0.0, 0.0), XYCE, "Telegraph noise, which is not built in");

const R_INIT: &[Parameter] = &[Parameter::follows("r_init", "Ω", "roff", Positive, KNOWM, "Initial resistance")];

pub(super) fn level(
    summary: &'static str,
    parameters: Vec<Parameter>,
    instance: &[Parameter],
    outputs: &'static [Output],
    build: Build,
) -> ModelType {
    let (name, instance) = ("memristor", instance.to_vec());
    let (presets, aliases, inert) = (&[], &[], &[]);
    ModelType {
        name,
        summary,
        letter: 'y',
        parameters,
        presets,
        instance,
        outputs,
        memory: None,
        aliases,
        inert,
        build,
    }
}

/// A built-in model's table under a level. `default` gives the values that differ.
fn table(
    levels: &'static [u32],
    rows: Vec<Parameter>,
    source: &'static str,
    default: fn(&str) -> Option<f64>,
) -> Vec<Parameter> {
    let changed = |row: Parameter| Parameter {
        default: default(row.name).map_or(row.default, Preselected::Number),
        source,
        ..row
    };
    [Parameter::level(levels)].into_iter().chain(rows.into_iter().map(changed)).collect()
}

pub(crate) fn yakopcic() -> ModelType {
    const INSTANCE: &[Parameter] = &[Parameter::number("xo", "", 0.0, Any, XYCE, "Initial state")];
    let mut parameters = table(&[3], yakopcic::parameters(), XYCE, |name| match name {
        "vp" => Some(0.01),
        "vn" => Some(-0.01),
        _ => Some(1.0),
    });
    parameters.iter_mut().filter(|row| row.name == "vn").for_each(|row| row.range = Any);
    parameters.extend([NO_RESISTANCE_NOISE, Parameter { name: "xnoise", ..NO_RESISTANCE_NOISE }]);
    let build: Build = |values, _, _| {
        let card = CellModel { instance: INSTANCE, ..yakopcic::card(values)? };
        Ok(CellModel { start: |given, _, slots| slots[0].start = given.number("xo"), ..card }.model(Yakopcic))
    };
    #[rustfmt::skip]
    let inert = &[
        "xscaling", "resseed", "reslambda", "restd", "reseptd", "resdelta", "resdeltagrad",
        "xseed", "xlambda", "xtd", "xeptd", "xdelta", "xdeltagrad",
    ];
    ModelType { inert, ..level("Xyce's form of `yakopcic`", parameters, INSTANCE, Yakopcic::OUTPUTS, build) }
}

pub(crate) fn joglekar() -> ModelType {
    let build: Build = |values, _, _| {
        let mut card = CellModel { instance: R_INIT, ..drift::card(values, Drift::Joglekar)? };
        // Knowm's device moves a state that is at an end this far in, where the window lets it go.
        card.start = |given, constants, slots| {
            let x = given.get("r_init").map_or(0.0, |ohms| drift::state_at(ohms, constants));
            drift::start_logit(if x > 0.0 && x < 1.0 { x } else { x.clamp(0.001, 0.999) }, slots);
        };
        Ok(card.model(Drift::Joglekar))
    };
    let summary = "Knowm's form of `drift` for Xyce. Its parameters tell it from the other level 4";
    level(summary, table(&[4], drift::parameters(), KNOWM, |_| None), R_INIT, Drift::OUTPUTS, build)
}

pub(crate) fn knowm() -> ModelType {
    let mut parameters = table(&[5], knowm::parameters(), KNOWM, |name| match name {
        "ron" => Some(100.0),
        "roff" => Some(16e3),
        "von" | "voff" => Some(1.0),
        "tau" => Some(10e-9),
        _ => None,
    });
    parameters.push(Parameter::follows("rinit", "Ω", "roff", Positive, "JSpice", "r_init of the lines without one"));
    let build: Build = |values, environment, _| {
        let mut card = CellModel { instance: R_INIT, ..knowm::card(values, environment.temperature)? };
        card.unknowns[0].range.start = values.get("rinit").map_or(0.0, |ohms| knowm::state_at(ohms, &card.constants));
        card.start = |given, constants, slots| {
            slots[0].start = given.get("r_init").map_or(slots[0].start, |ohms| knowm::state_at(ohms, constants));
        };
        Ok(card.model(Knowm))
    };
    level("Knowm's form of `knowm` for Xyce, at the circuit's temperature", parameters, R_INIT, Knowm::OUTPUTS, build)
}
