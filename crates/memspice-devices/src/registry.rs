//! The built-in `.model` types.

use std::sync::LazyLock;

use crate::table::ModelType;
use crate::{bjt, diode, mosfet, rram, switch};

static TYPES: LazyLock<Vec<ModelType>> = LazyLock::new(|| {
    vec![
        rram::stanford::model_type(),
        rram::asu::model_type(),
        rram::zc::model_type(),
        rram::vteam::model_type(),
        rram::simmons::model_type(),
        rram::granada::model_type(),
        rram::fluxcharge::model_type(),
        rram::unipolar::model_type(),
        diode::model_type(),
        mosfet::nmos(),
        mosfet::pmos(),
        bjt::npn(),
        bjt::pnp(),
        switch::sw(),
        switch::csw(),
        switch::vswitch(),
        switch::iswitch(),
    ]
});

pub fn types() -> &'static [ModelType] {
    &TYPES
}

pub fn find(name: &str) -> Option<&'static ModelType> {
    types().iter().find(|model| model.name == name)
}
