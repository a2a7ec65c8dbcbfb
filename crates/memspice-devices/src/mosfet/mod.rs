//! SPICE's MOSFETs of levels 1 and 3. They differ in the channel alone.

mod card;
mod equations;
mod level1;
mod level3;

use crate::model::{Complaint, Environment, Model};
use crate::table::Range::{Any, Between, NotNegative, Positive};
use crate::table::{Build, ModelType, Output, Parameter, Values};

use card::Card;
use level1::Level1;
use level3::Level3;

const SPICE: &str = "SPICE";
const NGSPICE: &str = "ngspice";

const INSTANCE: &[Parameter] = &[
    Parameter::follows("w", "m", "the card's", Positive, SPICE, "Channel width"),
    Parameter::follows("l", "m", "the card's", Positive, SPICE, "Channel length"),
    Parameter::number("ad", "m²", 0.0, NotNegative, SPICE, "Drain area"),
    Parameter::number("as", "m²", 0.0, NotNegative, SPICE, "Source area"),
    Parameter::number("pd", "m", 0.0, NotNegative, SPICE, "Drain perimeter"),
    Parameter::number("ps", "m", 0.0, NotNegative, SPICE, "Source perimeter"),
    Parameter::number("nrd", "", 1.0, NotNegative, SPICE, "Squares of drain diffusion"),
    Parameter::number("nrs", "", 1.0, NotNegative, SPICE, "Squares of source diffusion"),
    Parameter::follows("temp", "°C", "the circuit's", Between(-273.0, 1e4), SPICE, "Temperature"),
    Parameter::number("dtemp", "K", 0.0, Between(-273.0, 1e4), SPICE, "Temperature above the circuit's"),
    Parameter::number("off", "", 0.0, Any, SPICE, "Accepted; the operating point needs no hint"),
];

const OUTPUTS: &[Output] = &[
    Output {
        name: "id",
        unit: "A",
        state: false,
        meaning: "Channel current, positive from drain to source in an NMOS",
    },
    Output { name: "vgs", unit: "V", state: false, meaning: "Gate to source; a PMOS has the opposite sign" },
    Output { name: "vds", unit: "V", state: false, meaning: "Drain to source, likewise" },
    Output { name: "vbs", unit: "V", state: false, meaning: "Bulk to source, likewise" },
    Output { name: "gm", unit: "S", state: false, meaning: "Transconductance" },
    Output { name: "gds", unit: "S", state: false, meaning: "Output conductance" },
];

pub(crate) fn nmos() -> ModelType {
    model_type("nmos", "N-channel MOSFET, level 1", |values, environment, _| {
        Card::boxed(Level1, 1.0, values, environment)
    })
}

pub(crate) fn pmos() -> ModelType {
    model_type("pmos", "P-channel MOSFET, level 1", |values, environment, _| {
        Card::boxed(Level1, -1.0, values, environment)
    })
}

pub(crate) fn nmos_level3() -> ModelType {
    level3(nmos(), "N-channel MOSFET, level 3", |values, environment, warnings| {
        level3_card(1.0, values, environment, warnings)
    })
}

pub(crate) fn pmos_level3() -> ModelType {
    level3(pmos(), "P-channel MOSFET, level 3", |values, environment, warnings| {
        level3_card(-1.0, values, environment, warnings)
    })
}

fn model_type(name: &'static str, summary: &'static str, build: Build) -> ModelType {
    let (number, follows) = (Parameter::number, Parameter::follows);
    ModelType {
        name,
        summary,
        letter: 'm',
        parameters: vec![
            Parameter::level(&[1]),
            number("vto", "V", 0.0, Any, SPICE, "Threshold at zero bias; from nsub and tox if they are given"),
            number("kp", "A/V²", 2e-5, NotNegative, SPICE, "Transconductance; from uo and tox if tox is given"),
            number("gamma", "√V", 0.0, NotNegative, SPICE, "Body effect; from nsub and tox if they are given"),
            number("phi", "V", 0.6, Positive, SPICE, "Surface potential; from nsub if it and tox are given"),
            number("lambda", "1/V", 0.0, Any, SPICE, "Channel-length modulation"),
            number("w", "m", 100e-6, Positive, SPICE, "Width of an instance that gives none"),
            number("l", "m", 100e-6, Positive, SPICE, "Length of an instance that gives none"),
            number("ld", "m", 0.0, Any, SPICE, "Lateral diffusion"),
            number("rd", "Ω", 0.0, NotNegative, SPICE, "Drain resistance"),
            number("rs", "Ω", 0.0, NotNegative, SPICE, "Source resistance"),
            number("rsh", "Ω", 0.0, NotNegative, SPICE, "Sheet resistance, where rd or rs is not given"),
            number("is", "A", 1e-14, NotNegative, SPICE, "Saturation current of the bulk diodes"),
            number("js", "A/m²", 0.0, NotNegative, SPICE, "The same by area"),
            number("cgso", "F/m", 0.0, NotNegative, SPICE, "Gate-source overlap by width"),
            number("cgdo", "F/m", 0.0, NotNegative, SPICE, "Gate-drain overlap by width"),
            number("cgbo", "F/m", 0.0, NotNegative, SPICE, "Gate-bulk overlap by length"),
            follows("cbd", "F", "cj·ad", NotNegative, SPICE, "Zero-bias capacitance of the drain junction"),
            follows("cbs", "F", "cj·as", NotNegative, SPICE, "Zero-bias capacitance of the source junction"),
            number("cj", "F/m²", 0.0, NotNegative, SPICE, "Junction capacitance by area"),
            number("mj", "", 0.5, NotNegative, SPICE, "Its grading coefficient"),
            number("cjsw", "F/m", 0.0, NotNegative, SPICE, "Junction capacitance by perimeter"),
            number("mjsw", "", 0.5, NotNegative, SPICE, "Its grading coefficient"),
            number("pb", "V", 0.8, Positive, SPICE, "Junction potential"),
            number("fc", "", 0.5, Between(0.0, 0.95), SPICE, "Share of pb above which the capacitance is linear"),
            number("tox", "m", 0.0, NotNegative, SPICE, "Oxide thickness; 0 leaves out Meyer's capacitances"),
            number("uo", "cm²/(V·s)", 600.0, NotNegative, SPICE, "Mobility"),
            number("nsub", "1/cm³", 0.0, NotNegative, SPICE, "Substrate doping"),
            number("nss", "1/cm²", 0.0, Any, SPICE, "Density of surface states"),
            number(
                "tpg",
                "",
                1.0,
                Between(-1.0, 1.0),
                SPICE,
                "Gate: 1 doped against the substrate, -1 like it, 0 metal",
            ),
            follows("tnom", "°C", "the circuit's", Between(-273.0, 1e4), SPICE, "Temperature of the parameters"),
        ],
        presets: &[],
        instance: INSTANCE.to_vec(),
        outputs: OUTPUTS,
        memory: None,
        aliases: &[("vt0", "vto"), ("u0", "uo"), ("tref", "tnom")],
        // Cards keep `xj` from higher levels, and it would be taken for a misspelt `cj`.
        inert: &["kf", "af", "mfg", "xj"],
        build,
    }
}

/// Level 1's table, with the rows that level 3 changes or adds.
fn level3(level1: ModelType, summary: &'static str, build: Build) -> ModelType {
    let number = Parameter::number;
    let own = [
        Parameter::level(&[3]),
        Parameter::follows("kp", "A/V²", "from uo and tox", NotNegative, SPICE, "Transconductance"),
        number("tox", "m", 1e-7, Positive, SPICE, "Oxide thickness"),
        number("mjsw", "", 0.33, NotNegative, SPICE, "Its grading coefficient"),
        number("theta", "1/V", 0.0, NotNegative, SPICE, "Fall of the mobility with the gate voltage"),
        number("vmax", "m/s", 0.0, NotNegative, SPICE, "Saturation velocity; 0 for none"),
        number("eta", "", 0.0, Any, SPICE, "Static feedback from the drain on the threshold"),
        number("kappa", "", 0.2, NotNegative, SPICE, "Channel-length modulation; it needs nsub"),
        number("xj", "m", 0.0, NotNegative, SPICE, "Junction depth, for the short-channel effect; it needs nsub"),
        number("delta", "", 0.0, NotNegative, SPICE, "Narrow-channel effect"),
        number("nfs", "1/cm²", 0.0, NotNegative, SPICE, "Density of fast surface states; 0 leaves out weak inversion"),
        number("wd", "m", 0.0, Any, NGSPICE, "Narrowing on each side"),
        number("xl", "m", 0.0, Any, NGSPICE, "Added to the length"),
        number("xw", "m", 0.0, Any, NGSPICE, "Added to the width"),
        number("delvto", "V", 0.0, Any, NGSPICE, "Added to vto"),
    ];
    let mut parameters = level1.parameters;
    parameters.retain(|row| row.name != "lambda");
    for row in own {
        match parameters.iter_mut().find(|known| known.name == row.name) {
            Some(known) => *known = row,
            None => parameters.push(row),
        }
    }
    parameters.push(number("lambda", "1/V", 0.0, Any, SPICE, "Ignored, with a warning unless it is 0"));
    let aliases = &[("vt0", "vto"), ("u0", "uo"), ("tref", "tnom"), ("delvt0", "delvto")];
    ModelType { summary, parameters, aliases, inert: &["kf", "af", "mfg"], build, ..level1 }
}

fn level3_card(
    polarity: f64,
    values: &Values<'static>,
    environment: &Environment,
    warnings: &mut Vec<Complaint>,
) -> Result<Box<dyn Model>, Complaint> {
    if values.number("lambda") != 0.0 {
        let warning = Complaint::new("`lambda` has no effect at level 3").about("lambda");
        warnings.push(warning.remedy("set the output conductance with `kappa` and `eta`"));
    }
    Card::boxed(Level3, polarity, values, environment)
}
