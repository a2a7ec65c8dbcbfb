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
    /// Names are in lower case. A loaded type shadows a built-in or an earlier one of the same name.
    pub fn new(loaded: &[(String, Arc<dyn Family>)]) -> Self {
        Self { loaded: loaded.to_vec(), ..Self::default() }
    }

    /// Every type that a line may name without a `.model` card.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        // `memristor` has no defaults that anyone means, and is the name of many a subcircuit.
        let built_in = registry::types().iter().filter(|kind| kind.letter != 'a');
        self.loaded.iter().map(|(name, _)| name.as_str()).chain(built_in.map(|kind| kind.name))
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
            let known: Vec<_> = self.names().collect();
            let remedy = format!("{} (a Verilog-A module needs `.hdl \"file.va\"`)", choose_from(kind, &known));
            return Err(Complaint::new(format!("there is no model type `{kind}`")).about(kind).remedy(remedy));
        };
        Ok(Card { model: built_in.model(parameters, environment, warnings)?, built_in: true })
    }
}
