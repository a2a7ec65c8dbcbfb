//! `memspice check`

use std::collections::BTreeMap;

use memspice_netlist::circuit::Kind;
use memspice_netlist::{Analysis, AnalysisKind, Circuit};

use super::deck::DeckArgs;
use crate::cli::shell::{note, say, say_table, warn};
use crate::simulation::Warnings;
use crate::wording::{counted, rounded};
use crate::{Error, Simulation};

const EXAMPLES: &str = "\
Examples:
  memspice check cell.cir
  memspice check model_test.sp --dialect hspice";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    deck: DeckArgs,
}

pub fn execute(args: &Args) -> Result<(), Error> {
    report(&args.deck.load()?)
}

pub fn report(simulation: &Simulation) -> Result<(), Error> {
    let deck = &simulation.deck;
    simulation.reading_warnings().for_each(note);
    let runs = simulation.run_count()?;
    let elaborated = simulation.elaborate(&simulation.variant)?;
    let mut warnings = Warnings::default();
    elaborated.warnings.iter().filter_map(|warning| warnings.add(simulation, warning)).for_each(note);

    let mut analyser = simulation.analyser();
    let mut analyses = Vec::new();
    for job in &elaborated.jobs {
        let preview = analyser.preview(&job.circuit, &job.analysis)?;
        preview.warnings.iter().filter_map(|warning| warnings.add(simulation, warning)).for_each(note);
        let sizes = [
            (preview.unknowns, "unknown"),
            (preview.columns.len(), "column"),
            (job.analysis.measures.len(), "measure"),
        ];
        let sizes = sizes.map(|(count, thing)| counted(count as u64, thing)).join(", ");
        analyses.push(format!("analysis: {}; {sizes}", describe(&job.analysis)));
    }
    if analyses.is_empty() {
        warn("the deck asks for no analysis, so its models and connections were not checked; add `.op`");
    }

    say(format_args!("dialect: {}{}", deck.dialect(), if deck.dialect_is_inferred() { " (inferred)" } else { "" }));
    let circuit = &elaborated.circuit;
    say(format_args!("nodes: {}, besides ground", circuit.nodes.len().saturating_sub(1)));
    say(format_args!("devices: {}", circuit.elements.len()));
    let counts = census(circuit).into_iter().map(|(kind, count)| vec![format!("  {kind}"), count.to_string()]);
    say_table(&counts.collect::<Vec<_>>());
    analyses.iter().for_each(say);
    if runs > 1 {
        say(format_args!("runs: {runs}, of which the first was checked"));
    }
    elaborated.variation.iter().for_each(|source| say(format_args!("varies: {source}")));
    // Freeing a large circuit takes time, and the process is about to end.
    std::mem::forget((analyser, elaborated));
    Ok(())
}

fn describe(analysis: &Analysis) -> String {
    match &analysis.kind {
        AnalysisKind::Op => "operating point".into(),
        AnalysisKind::Dc(sweeps) => {
            let points = sweeps.iter().fold(1, |all: u64, sweep| all.saturating_mul(sweep.values.len() as u64));
            format!("DC sweep of {}", counted(points, "point"))
        }
        AnalysisKind::Ac(frequencies) => format!("AC sweep of {}", counted(frequencies.len() as u64, "point")),
        AnalysisKind::Tran(tran) => format!("transient to {} s", rounded(tran.stop, 6)),
    }
}

fn census(circuit: &Circuit) -> BTreeMap<&str, u64> {
    let mut counts = BTreeMap::new();
    for element in &circuit.elements {
        let kind = match element.kind {
            Kind::Resistor { .. } => "resistor",
            Kind::Capacitor { .. } => "capacitor",
            Kind::Inductor { .. } => "inductor",
            Kind::Coupling { .. } => "coupling",
            Kind::VoltageSource { .. } => "voltage source",
            Kind::CurrentSource { .. } => "current source",
            Kind::Controlled { .. } => "controlled source",
            Kind::Behavioural { .. } => "behavioural source",
            Kind::Device { model, .. } => &circuit.models[model as usize].kind,
        };
        *counts.entry(kind).or_default() += 1;
    }
    counts
}
