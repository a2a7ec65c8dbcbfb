//! What a run says on the terminal.

use std::collections::HashSet;
use std::time::Duration;

use memspice_engine::Stats;
use memspice_netlist::circuit::{Kind, Value};
use memspice_netlist::{Circuit, Diagnostic, Elaborated};

use crate::Simulation;
use crate::shell::{note, say, say_table};

/// Prints each warning once, however many analyses or runs repeat it.
#[derive(Default)]
pub struct Warnings {
    seen: HashSet<Diagnostic>,
}

impl Warnings {
    const MOST: usize = 50;

    pub fn show(&mut self, simulation: &Simulation, warning: &Diagnostic) {
        if self.seen.len() > Self::MOST || self.seen.contains(warning) {
            return;
        }
        self.seen.insert(warning.clone());
        if self.seen.len() > Self::MOST {
            note("further warnings are not shown");
        } else {
            note(simulation.deck.render(warning));
        }
    }
}

/// Prints the seed and what it drives, and returns whether there is any such thing.
pub fn variation(simulation: &Simulation, elaborated: &Elaborated, always: bool) -> bool {
    const MOST: usize = 20;
    let mut sources: Vec<String> = elaborated.variation.iter().map(ToString::to_string).collect();
    sources.extend(noisy_models(&elaborated.circuit).map(|name| format!("{name}: noise, from cycle to cycle")));
    let is_used = |module: &&String| elaborated.circuit.models.iter().any(|card| card.kind == **module);
    let drawing = simulation.veriloga.drawing.iter().filter(is_used);
    sources.extend(drawing.map(|module| format!("{module}: the module's own random numbers, for each instance")));
    if always || !sources.is_empty() {
        say(format_args!("seed: {}", elaborated.circuit.seed));
    }
    sources.iter().take(MOST).for_each(|source| say(format_args!("varies: {source}")));
    if sources.len() > MOST {
        say(format_args!("varies: {} more", sources.len() - MOST));
    }
    !sources.is_empty()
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

pub fn add_stats(total: &mut Stats, part: Stats) {
    total.unknowns = total.unknowns.max(part.unknowns);
    total.accepted_steps += part.accepted_steps;
    total.rejected_steps += part.rejected_steps;
    total.newton_iterations += part.newton_iterations;
    total.linear_iterations += part.linear_iterations;
    total.setup_time += part.setup_time;
    total.operating_point_time += part.operating_point_time;
    total.stepping_time += part.stepping_time;
    if total.solver.is_empty() {
        total.solver = part.solver;
    } else if !total.solver.contains(&part.solver) && total.solver.len() < 200 {
        total.solver = format!("{}; {}", total.solver, part.solver);
    }
}

pub fn stats(stats: &Stats, reading: Duration, total: Duration) {
    let seconds = |time: Duration| format!("{:.4} s", time.as_secs_f64());
    let lines = [
        ("unknowns:", stats.unknowns.to_string()),
        ("accepted steps:", stats.accepted_steps.to_string()),
        ("rejected steps:", stats.rejected_steps.to_string()),
        ("Newton iterations:", stats.newton_iterations.to_string()),
        ("linear iterations:", stats.linear_iterations.to_string()),
        ("solver:", stats.solver.clone()),
        ("reading time:", seconds(reading)),
        ("set-up time:", seconds(stats.setup_time)),
        ("operating point time:", seconds(stats.operating_point_time)),
        ("stepping time:", seconds(stats.stepping_time)),
        ("total time:", seconds(total)),
    ];
    say_table(&lines.map(|(name, value)| vec![name.into(), value]));
}
