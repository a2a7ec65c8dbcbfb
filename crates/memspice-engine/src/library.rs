//! The device types that a circuit may name.

use std::sync::Arc;

use memspice_compile::Behaviours;
use memspice_devices::model::{Complaint, Environment, Family, Given, Model};
use memspice_devices::registry;
use memspice_netlist::choose_from;

/// The built-in types, loaded modules, and the machine code of behavioural sources.
#[derive(Default)]
pub struct Library {
    loaded: Vec<(String, Arc<dyn Family>)>,
    pub(crate) behaviours: Behaviours,
}

/// A card that has been checked against its type.
pub(crate) struct Card {
    pub model: Box<dyn Model>,
    pub built_in: bool,
}

impl Library {
    /// Adds a type, which shadows any other of the same name.
    pub fn add(&mut self, name: &str, family: Arc<dyn Family>) {
        self.loaded.push((name.to_lowercase(), family));
    }

    pub(crate) fn card(
        &self,
        kind: &str,
        parameters: &[(&str, Given<'_>)],
        environment: &Environment,
        warnings: &mut Vec<Complaint>,
    ) -> Result<Card, Complaint> {
        if let Some((_, family)) = self.loaded.iter().rfind(|(name, _)| name == kind) {
            return Ok(Card { model: family.model(parameters, environment, warnings)?, built_in: false });
        }
        let Some(built_in) = registry::find(kind) else {
            let loaded = self.loaded.iter().map(|(name, _)| name.as_str());
            let known: Vec<_> = loaded.chain(registry::types().iter().map(|model| model.name)).collect();
            let remedy = format!("{} (a Verilog-A module needs `.hdl \"file.va\"`)", choose_from(kind, &known));
            return Err(Complaint::new(format!("there is no model type `{kind}`")).about(kind).remedy(remedy));
        };
        Ok(Card { model: built_in.model(parameters, environment, warnings)?, built_in: true })
    }
}
