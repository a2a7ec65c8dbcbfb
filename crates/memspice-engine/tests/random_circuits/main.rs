//! Random circuits always finish with their states in bounds, and nearly all agree within 1 % with
//! a tight run by the other method.
//!
//! `CIRCUITS=10000` runs more of them and lists those that differ; `FIRST` gives the first seed,
//! and `KEEP` a folder for the decks of those that differ.

mod generate;

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use memspice_engine::{Library, Observer, Settings, Simulator};
use memspice_netlist::{Deck, ReadOptions, Variant};
use rayon::prelude::*;

use generate::Case;

/// A run that reports its progress this often counts as hung. There is a report for about every 60 steps.
const HANG: usize = 50_000;
/// At the default tolerance, this many are a crawl.
const CRAWL: usize = 2000;
/// Waveforms may be shifted by this share of the run.
const WINDOW: f64 = 5e-4;

/// Time, voltage, current and state.
struct Rows {
    rows: Vec<[f64; 4]>,
    reports_left: usize,
}

impl Observer for Rows {
    fn row(&mut self, values: &[f64]) -> ControlFlow<()> {
        self.rows.push(values.try_into().unwrap());
        ControlFlow::Continue(())
    }

    fn progress(&mut self, _time: f64, _share: f64) -> ControlFlow<()> {
        self.reports_left -= 1;
        if self.reports_left > 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

/// The rows and the energy.
type Run = (Vec<[f64; 4]>, f64);

fn simulate(deck: &str, method: &str, reltol: &str, most_reports: usize) -> Result<Run, String> {
    let deck = Deck::from_text("random.cir", deck, &ReadOptions::default()).map_err(|error| error.to_string())?;
    let options = vec![("method".into(), method.into()), ("reltol".into(), reltol.into())];
    let elaborated = deck.elaborate(&Variant { options, ..Variant::default() }).map_err(|error| deck.render(&error))?;
    let (job, mut rows) = (&elaborated.jobs[0], Rows { rows: Vec::new(), reports_left: most_reports });
    let outcome =
        Simulator::new(Arc::new(Library::default())).run(&job.circuit, &job.analysis, &Settings::default(), &mut rows);
    let outcome = outcome.map_err(|error| format!("{method} at {reltol}: {error}"))?;
    Ok((rows.rows, outcome.measures[0].values[0].clone()?))
}

fn value_at(rows: &[[f64; 4]], column: usize, time: f64) -> f64 {
    let after = rows.partition_point(|row| row[0] < time).clamp(1, rows.len() - 1);
    let (a, b) = (rows[after - 1], rows[after]);
    a[column] + (b[column] - a[column]) * ((time - a[0]) / (b[0] - a[0])).clamp(0.0, 1.0)
}

/// The largest distance of 500 samples of `tight` from `rows`, as a share of the range.
fn distance(rows: &[[f64; 4]], tight: &[[f64; 4]], column: usize) -> f64 {
    let extremes = |values: &mut dyn Iterator<Item = f64>| {
        values.fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)))
    };
    let stop = tight[tight.len() - 1][0];
    let samples: Vec<_> =
        (0..=500).map(|k| stop * f64::from(k) / 500.0).map(|time| (time, value_at(tight, column, time))).collect();
    let (low, high) = extremes(&mut samples.iter().map(|sample| sample.1));
    let range = (high - low).max(0.1 * high.max(-low)).max([0.0, 1e-6, 1e-12, 1e-12][column]);
    let distances = samples.into_iter().map(|(time, wanted)| {
        let ends = [time - WINDOW * stop, time + WINDOW * stop];
        let [first, last] = ends.map(|end| rows.partition_point(|row| row[0] < end));
        let within = rows[first..last].iter().map(|row| row[column]);
        let (low, high) = extremes(&mut within.chain(ends.map(|end| value_at(rows, column, end))));
        (low - wanted).max(wanted - high).max(0.0) / range
    });
    distances.fold(0.0, f64::max)
}

/// The largest error with what it is in, or else why the circuit did not finish.
fn examine(seed: u64) -> Result<(f64, &'static str), String> {
    let case = generate::case(seed, 1.0);
    let (usual, tight) = (simulate(&case.deck, "trap", "1e-3", CRAWL)?, simulate(&case.deck, "gear", "1e-6", HANG)?);
    check_bounds(&case, &usual).and(check_bounds(&case, &tight))?;
    Ok(difference(&usual, &tight))
}

fn check_bounds(case: &Case, (rows, _): &Run) -> Result<(), String> {
    let (low, high) = case.cell.bounds;
    let outside = rows.iter().find(|row| !(low..=high).contains(&row[3]));
    outside.map_or(Ok(()), |row| Err(format!("the state is {:e} at {:e} s", row[3], row[0])))
}

fn seeds() -> Range<u64> {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    setting("FIRST", 0)..setting("FIRST", 0) + setting("CIRCUITS", 200)
}

fn keep(name: &str, case: &Case) {
    if let Some(folder) = std::env::var_os("KEEP") {
        std::fs::write(std::path::Path::new(&folder).join(format!("{name}.cir")), &case.deck).unwrap();
    }
}

fn difference((rows, energy): &Run, (tight, tight_energy): &Run) -> (f64, &'static str) {
    let errors = [
        (distance(rows, tight, 1), "voltage"),
        (distance(rows, tight, 2), "current"),
        (distance(rows, tight, 3), "state"),
        ((energy / tight_energy - 1.0).abs(), "energy"),
    ];
    errors.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
}

/// How far the tight run itself moves when the drive changes by 0.1 %.
fn sensitivity(seed: u64) -> Result<f64, String> {
    let [lower, tight, higher] =
        [0.999, 1.0, 1.001].map(|gain| simulate(&generate::case(seed, gain).deck, "gear", "1e-6", HANG));
    let tight = tight?;
    Ok(difference(&lower?, &tight).0.max(difference(&higher?, &tight).0))
}

#[test]
fn random_circuits_finish_and_agree_with_a_tight_run() {
    let count = seeds().count();
    let results: Vec<_> = seeds().into_par_iter().map(|seed| (seed, examine(seed))).collect();
    let (mut unfinished, mut differing) = (0, 0);
    for (seed, result) in results {
        let case = generate::case(seed, 1.0);
        let card = case.deck.lines().nth(1).unwrap().trim_start_matches(".model cell ");
        match result {
            Ok((error, _)) if error <= 0.01 => continue,
            Ok((error, what)) => {
                differing += 1;
                let moved = sensitivity(seed).unwrap();
                println!(
                    "{seed} ({card}): the {what} is off by {:.2} %; 0.1 % of drive moves it by {:.2} %",
                    100.0 * error,
                    100.0 * moved
                );
            }
            Err(why) => {
                unfinished += 1;
                println!("{seed} ({card}): {why}");
            }
        }
        keep(&seed.to_string(), &case);
    }
    println!("{count} circuits: {unfinished} unfinished, {differing} off by more than 1 %");
    assert_eq!(unfinished, 0);
    assert!(100 * differing <= count);
}

/// Runs each of the seeds, and the `hard` ones, at the defaults alone.
fn assert_all_finish(kind: &str, generate: fn(u64) -> Case, hard: &[u64]) {
    let fault = |seed| {
        let case = generate(seed);
        let checked = simulate(&case.deck, "trap", "1e-3", CRAWL).and_then(|run| check_bounds(&case, &run));
        let why = checked.err()?;
        keep(&format!("{kind}-{seed}"), &case);
        Some(format!("{seed} ({}): {why}", case.deck.lines().nth(1).unwrap()))
    };
    let faults: Vec<_> = seeds().into_par_iter().chain(hard.to_vec()).filter_map(fault).collect();
    println!("{} {kind} circuits: {} unfinished or crawling", seeds().count(), faults.len());
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn detuned_and_noisy_circuits_finish_without_a_crawl() {
    // These slide along a very steep threshold, or deep into a window's tail.
    assert_all_finish("detuned", generate::detuned, &[435, 1674, 3264, 6003, 6971, 7288]);
}

#[test]
fn circuits_with_coupling_capacitors_finish_without_a_crawl() {
    assert_all_finish("coupled", generate::coupled, &[]);
}

#[test]
fn circuits_with_a_switch_finish_without_a_crawl() {
    // These close on a cell that moves at its fastest, beside a floating capacitance.
    assert_all_finish("switched", generate::switched, &[260, 1548, 1665, 2412, 7617, 7961]);
}
