//! `--verify` on the terminal.

use memspice_engine::MeasureValue;

use super::clock::Clock;
use crate::cli::shell::{say, say_table, warn};
use crate::simulation::{Analyser, Run};
use crate::verify::{self, Envelope};
use crate::wording::rounded;
use crate::{Comparison, Error, MeasureChange, SignalChange, Simulation};

const SIGNALS_SHOWN: usize = 5;

/// `measures` and `envelopes` are the first run's, by analysis.
pub fn report(
    simulation: &Simulation,
    run: &Run,
    analyser: &mut Analyser<'_>,
    measures: &[Vec<MeasureValue>],
    envelopes: &[Envelope],
) -> Result<(), Error> {
    let announce = |reltol| say(format_args!("verify: again with reltol={}", rounded(reltol, 3)));
    announce(verify::tighter_reltol(run.elaborated.circuit.options.reltol));
    let verification = simulation.compare(run, analyser, measures, envelopes, None::<Clock>)?;
    for (number, comparison) in verification.analyses.iter().enumerate() {
        if number > 0 {
            announce(comparison.reltol[1]);
        }
        print(comparison);
    }
    match verification.suggested_reltol() {
        Some(reltol) => {
            warn(format_args!("results moved by more than 1 %; try `--option reltol={}`", rounded(reltol, 3)))
        }
        None => {
            say(format_args!("verify: nothing moved by more than {}", percent(verification.largest_change().max(1e-5))))
        }
    }
    Ok(())
}

fn print(Comparison { measures, signals, signal_count, .. }: &Comparison) {
    let row = |name: &str, change: f64, detail: String| {
        vec![format!("  {name}"), format!("moved {}", percent(change)), detail]
    };
    let of_measure = |MeasureChange { name, change, values, cycle }: &MeasureChange| {
        let [first, tight] = values.map(|value| value.map_or("no value".into(), |value| rounded(value, 7)));
        let cycle = cycle.map_or(String::new(), |cycle| format!(", in cycle {cycle}"));
        row(name, *change, format!("from {first} to {tight}{cycle}"))
    };
    let of_signal = |SignalChange { name, change, time }: &SignalChange| {
        // A change that prints as 0 % has no time worth giving.
        let time = time.filter(|_| *change > 5e-6);
        let time = time.map_or(String::new(), |time| format!(", near t = {} s", rounded(time, 4)));
        row(name, *change, format!("of its range{time}"))
    };
    let rows = measures.iter().map(of_measure).chain(signals.iter().take(SIGNALS_SHOWN).map(of_signal));
    say_table(&rows.collect::<Vec<_>>());
    if signals.len() < *signal_count {
        say(format_args!("  {} of the {signal_count} signals were compared", signals.len()));
    }
}

fn percent(share: f64) -> String {
    format!("{} %", rounded((1e5 * share).round() / 1e3, 2))
}
