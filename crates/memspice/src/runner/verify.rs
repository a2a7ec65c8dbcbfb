//! `--verify`: the same run at tighter tolerances, and how far the results move.

use memspice_engine::{Column, MeasureValue, Settings, Simulator};
use memspice_netlist::{Analysis, Circuit, Job};

use super::Task;
use super::clock::Clock;
use super::envelope::Envelope;
use crate::formats::rounded;
use crate::shell::{Problem, say, say_table, warn};
use crate::simulation::Listener;

const TIGHTER: f64 = 100.0;
/// Below this, rounding errors take over.
const LEAST_RELTOL: f64 = 1e-10;
/// The accuracy that the defaults aim for.
const NOTABLE: f64 = 0.01;
const SIGNALS_SHOWN: usize = 5;

struct Repeat<'a> {
    analysis: &'a Analysis,
    envelope: Envelope,
    clock: Clock,
}

impl Listener for Repeat<'_> {
    fn columns(&mut self, columns: &[Column]) -> Result<(), Problem> {
        self.envelope = Envelope::new(&self.analysis.kind, columns);
        Ok(())
    }

    fn row(&mut self, values: &[f64]) -> Result<(), Problem> {
        self.envelope.add(values);
        Ok(())
    }

    fn progress(&mut self, time: f64, share: f64) {
        self.clock.tick(time, share);
    }
}

/// How far one result moved.
struct Move {
    share: f64,
    /// Its row in the report.
    row: Vec<String>,
}

impl Move {
    fn new(name: &str, share: f64, detail: String) -> Self {
        Self { share, row: vec![format!("  {name}"), format!("moved {}", percent(share)), detail] }
    }
}

/// `measures` and `envelopes` are the first run's, by analysis.
pub fn compare(
    task: &Task<'_>,
    simulator: &mut Simulator,
    jobs: &[Job],
    measures: &[Vec<MeasureValue>],
    envelopes: &[Envelope],
) -> Result<(), Problem> {
    let settings = Settings { threads: task.threads, load_states: &task.start_states, ..Settings::default() };
    let (mut worst, mut suggestion) = (0.0_f64, 0.0);
    for ((job, measures), envelope) in jobs.iter().zip(measures).zip(envelopes) {
        let mut circuit = Circuit::clone(&job.circuit);
        let options = &mut circuit.options;
        suggestion = options.reltol / 10.0;
        options.reltol = (options.reltol / TIGHTER).max(LEAST_RELTOL.min(options.reltol));
        (options.abstol, options.vntol) = (options.abstol / 10.0, options.vntol / 10.0);
        say(format_args!("verify: again with reltol={}", rounded(options.reltol, 3)));
        let mut repeat =
            Repeat { analysis: &job.analysis, envelope: Envelope::default(), clock: Clock::new(&job.analysis) };
        let outcome = task.simulation.solve(simulator, &circuit, &job.analysis, &settings, &mut repeat)?;
        let mut moves: Vec<_> =
            measures.iter().zip(&outcome.measures).map(|(first, tight)| moved(first, tight)).collect();
        moves.extend(moved_signals(envelope, &repeat.envelope));
        worst = moves.iter().fold(worst, |worst, moved| worst.max(moved.share));
        say_table(&moves.into_iter().map(|moved| moved.row).collect::<Vec<_>>());
        if envelope.signals.len() < envelope.all_signals {
            say(format_args!("  {} of the {} signals were compared", envelope.signals.len(), envelope.all_signals));
        }
    }
    if worst > NOTABLE {
        warn(format_args!("results moved by more than 1 %; try `--option reltol={}`", rounded(suggestion, 3)));
    } else {
        say(format_args!("verify: nothing moved by more than {}", percent(worst.max(1e-5))));
    }
    Ok(())
}

fn percent(share: f64) -> String {
    format!("{} %", rounded((1e5 * share).round() / 1e3, 2))
}

/// Of a repeated measure, the cycle that moved most.
fn moved(first: &MeasureValue, tight: &MeasureValue) -> Move {
    let text = |value: &Result<f64, String>| value.as_ref().map_or("no value".into(), |value| rounded(*value, 7));
    let share = |(a, b): (&Result<f64, String>, &Result<f64, String>)| match (a, b) {
        (Ok(a), Ok(b)) if a != b => (a - b).abs() / a.abs().max(b.abs()),
        _ => f64::from(a.is_ok() != b.is_ok()),
    };
    let pairs = first.values.iter().zip(&tight.values).zip(1..);
    let Some((pair, cycle)) = pairs.max_by(|a, b| share(a.0).total_cmp(&share(b.0))) else {
        return Move { share: 0.0, row: Vec::new() };
    };
    let place = if first.values.len() > 1 { format!(", in cycle {cycle}") } else { String::new() };
    let change = format!("from {} to {}{place}", text(pair.0), text(pair.1));
    Move::new(&first.name, share(pair), change)
}

fn moved_signals(first: &Envelope, tight: &Envelope) -> Vec<Move> {
    let signals = first.signals.iter().enumerate().filter_map(|(signal, (_, column))| {
        let namesake = tight.signals.iter().position(|(_, other)| other == column)?;
        let (share, slice) = first.distance(signal, tight, namesake);
        let place = if share > 5e-6 { first.place(slice) } else { String::new() };
        Some(Move::new(&column.name, share, format!("of its range{place}")))
    });
    let mut signals: Vec<_> = signals.collect();
    signals.sort_by(|a, b| b.share.total_cmp(&a.share));
    signals.truncate(SIGNALS_SHOWN);
    signals
}
