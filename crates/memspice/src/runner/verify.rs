//! `--verify`: the same run at tighter tolerances, and how far the results move.

use memspice_engine::{Column, MeasureValue, Settings, Simulator};
use memspice_netlist::{Analysis, AnalysisKind, Circuit, Job};

use super::Task;
use super::single::Clock;
use crate::formats::rounded;
use crate::shell::{Problem, say, say_table, warn};
use crate::simulation::Listener;

const TIGHTER: f64 = 100.0;
/// Below this, rounding errors take over.
const LEAST_RELTOL: f64 = 1e-10;
/// The accuracy that the defaults aim for.
const NOTABLE: f64 = 0.01;
const SLICES: usize = 4000;
const MOST_SIGNALS: usize = 500;
const SIGNALS_SHOWN: usize = 5;

/// The least and the largest value of signals in each slice of an analysis, with straight lines between rows.
#[derive(Default)]
pub struct Envelope {
    axis: Axis,
    signals: Vec<(usize, Column)>,
    all_signals: usize,
    /// Slice after slice, each with all signals.
    bounds: Vec<[f64; 2]>,
    rows: u64,
    /// The place in slices and the values of the row before.
    last_place: f64,
    last: Vec<f64>,
}

#[derive(Clone, Copy)]
enum Axis {
    Time {
        start: f64,
        stop: f64,
    },
    /// Sweeps have the same rows at any tolerance.
    Rows(f64),
}

impl Default for Axis {
    fn default() -> Self {
        Self::Rows(1.0)
    }
}

const EMPTY: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

fn union(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}

impl Envelope {
    pub fn new(kind: &AnalysisKind, columns: &[Column]) -> Self {
        let axis = match kind {
            AnalysisKind::Op => Axis::Rows(1.0),
            AnalysisKind::Dc(sweeps) => Axis::Rows(sweeps.iter().map(|sweep| sweep.values.len() as f64).product()),
            AnalysisKind::Tran(tran) => Axis::Time { start: tran.start, stop: tran.stop },
        };
        let first = usize::from(*kind != AnalysisKind::Op);
        let all_signals = columns.len().saturating_sub(first);
        let stride = all_signals.div_ceil(MOST_SIGNALS).max(1);
        let signals: Vec<_> = columns.iter().cloned().enumerate().skip(first).step_by(stride).collect();
        let (bounds, last) = (vec![EMPTY; SLICES * signals.len()], vec![0.0; signals.len()]);
        Self { axis, signals, all_signals, bounds, rows: 0, last_place: 0.0, last }
    }

    pub fn add(&mut self, row: &[f64]) {
        let (share, joined) = match self.axis {
            Axis::Time { start, stop } => ((row[0] - start) / (stop - start), self.rows > 0),
            Axis::Rows(count) => (self.rows as f64 / count, false),
        };
        let to = (share * SLICES as f64).clamp(0.0, (SLICES as f64).next_down());
        let from = if joined { self.last_place } else { to };
        for slice in from as usize..=to as usize {
            let along =
                |edge: usize| if to > from { ((edge as f64 - from) / (to - from)).clamp(0.0, 1.0) } else { 1.0 };
            let bounds = &mut self.bounds[slice * self.signals.len()..];
            for (((column, _), last), bounds) in self.signals.iter().zip(&self.last).zip(bounds) {
                for share in [along(slice), along(slice + 1)] {
                    *bounds = union(*bounds, [last * (1.0 - share) + row[*column] * share; 2]);
                }
            }
        }
        self.last.iter_mut().zip(&self.signals).for_each(|(last, (column, _))| *last = row[*column]);
        (self.last_place, self.rows) = (to, self.rows + 1);
    }

    /// Over a range of slices, which may reach past the ends.
    fn over(&self, signal: usize, first: usize, last: usize) -> [f64; 2] {
        (first..=last.min(SLICES - 1)).map(|slice| self.bounds[slice * self.signals.len() + signal]).fold(EMPTY, union)
    }

    /// The largest distance of a signal from its namesake in `tight`, as a share of its range, and the slice.
    fn distance(&self, signal: usize, tight: &Self, namesake: usize) -> (f64, usize) {
        // A steep edge that comes a little earlier is not a large error.
        let slack = usize::from(matches!(self.axis, Axis::Time { .. }));
        let outside = |own: [f64; 2], near: [f64; 2]| (near[0] - own[0]).max(own[1] - near[1]);
        let at = |slice: usize| {
            let (first, last) = (slice.saturating_sub(slack), slice + slack);
            let (own, other) = (self.over(signal, slice, slice), tight.over(namesake, slice, slice));
            if own == EMPTY || other == EMPTY {
                return 0.0;
            }
            outside(own, tight.over(namesake, first, last)).max(outside(other, self.over(signal, first, last)))
        };
        let [low, high] = tight.over(namesake, 0, SLICES);
        let floor = match self.signals[signal].1.unit {
            "V" => 1e-6,
            "A" => 1e-12,
            _ => f64::MIN_POSITIVE,
        };
        let scale = (high - low).max(0.1 * high.abs().max(low.abs())).max(floor);
        (0..SLICES).map(|slice| (at(slice) / scale, slice)).fold((0.0, 0), |a, b| if b.0 > a.0 { b } else { a })
    }

    fn place(&self, slice: usize) -> String {
        let Axis::Time { start, stop } = self.axis else { return String::new() };
        format!(", near t = {} s", rounded(start + (stop - start) * (slice as f64 + 0.5) / SLICES as f64, 4))
    }
}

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
        worst = moves.iter().fold(worst, |worst, (share, _)| worst.max(*share));
        say_table(&moves.into_iter().map(|(_, row)| row).collect::<Vec<_>>());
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
fn moved(first: &MeasureValue, tight: &MeasureValue) -> (f64, Vec<String>) {
    let text = |value: &Result<f64, String>| value.as_ref().map_or("no value".into(), |value| rounded(*value, 7));
    let share = |(a, b): (&Result<f64, String>, &Result<f64, String>)| match (a, b) {
        (Ok(a), Ok(b)) if a != b => (a - b).abs() / a.abs().max(b.abs()),
        _ => f64::from(a.is_ok() != b.is_ok()),
    };
    let pairs = first.values.iter().zip(&tight.values).zip(1..);
    let Some((pair, cycle)) = pairs.max_by(|a, b| share(a.0).total_cmp(&share(b.0))) else { return (0.0, Vec::new()) };
    let place = if first.values.len() > 1 { format!(", in cycle {cycle}") } else { String::new() };
    let change = format!("from {} to {}{place}", text(pair.0), text(pair.1));
    (share(pair), vec![format!("  {}", first.name), format!("moved {}", percent(share(pair))), change])
}

fn moved_signals(first: &Envelope, tight: &Envelope) -> Vec<(f64, Vec<String>)> {
    let signals = first.signals.iter().enumerate().filter_map(|(signal, (_, column))| {
        let namesake = tight.signals.iter().position(|(_, other)| other == column)?;
        let (share, slice) = first.distance(signal, tight, namesake);
        let place = if share > 5e-6 { first.place(slice) } else { String::new() };
        Some((
            share,
            vec![format!("  {}", column.name), format!("moved {}", percent(share)), format!("of its range{place}")],
        ))
    });
    let mut signals: Vec<_> = signals.collect();
    signals.sort_by(|a, b| b.0.total_cmp(&a.0));
    signals.truncate(SIGNALS_SHOWN);
    signals
}
