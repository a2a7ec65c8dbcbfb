//! What is random in a run.

use std::collections::HashSet;

use memspice_netlist::circuit::{Kind, Value, Wave};
use memspice_netlist::{Circuit, Elaborated};

use super::Simulation;

impl Simulation {
    /// A line for each spread, each noisy model or source, and each Verilog-A module that draws random numbers.
    pub(crate) fn random_sources(&self, elaborated: &Elaborated) -> Vec<String> {
        let mut sources: Vec<String> = elaborated.variation.iter().map(ToString::to_string).collect();
        sources.extend(noisy_models(&elaborated.circuit).map(|name| format!("{name}: noise, from cycle to cycle")));
        let circuit = &elaborated.circuit;
        for (element, name) in circuit.elements.iter().zip(circuit.element_names.iter()) {
            if let Kind::VoltageSource { source, .. } | Kind::CurrentSource { source, .. } = element.kind
                && matches!(circuit.sources[source as usize].wave, Wave::Random(_))
            {
                sources.push(format!("{name}: a random waveform"));
            }
        }
        let is_used = |module: &&String| elaborated.circuit.models.iter().any(|card| card.kind == **module);
        let drawing = self.veriloga.drawing.iter().filter(is_used);
        sources.extend(drawing.map(|module| format!("{module}: the module's own random numbers, for each instance")));
        sources
    }
}

fn noisy_models(circuit: &Circuit) -> impl Iterator<Item = &str> {
    let mut noisy: Vec<bool> = (circuit.models.iter())
        .map(|card| card.parameters.iter().rfind(|parameter| parameter.name == "noise"))
        .map(|noise| noise.is_some_and(|noise| noise.value != Value::Number(0.0)))
        .collect();
    if let Some(noise) = circuit.setting_names.iter().position(|name| name == "noise") {
        for element in &circuit.elements {
            if let Kind::Device { model, settings, .. } = element.kind {
                let is_on = |&(name, value): &(u32, f64)| name as usize == noise && value != 0.0;
                noisy[model as usize] |= settings.of(&circuit.settings).iter().any(is_on);
            }
        }
    }
    let mut seen = HashSet::new();
    let names = circuit.models.iter().zip(noisy).filter(|(_, noisy)| *noisy).map(|(card, _)| card.name.as_str());
    names.filter(move |name| seen.insert(*name))
}
