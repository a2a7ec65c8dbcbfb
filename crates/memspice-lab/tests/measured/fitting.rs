use std::ops::ControlFlow;
use std::sync::Arc;

use memspice_engine::{Column, Observer, Settings, Simulator};
use memspice_lab::fit::{self, Error, Fit, Options, Selection, Standing};
use memspice_lab::measured::{Drive, Record};
use memspice_netlist::{Deck, Variant};

use crate::device::*;

#[derive(Default)]
struct Rows {
    header: String,
    rows: Vec<Vec<f64>>,
}

impl Observer for Rows {
    fn columns(&mut self, columns: &[Column]) {
        self.header = columns.iter().map(|column| &*column.name).collect::<Vec<_>>().join(",");
    }

    fn row(&mut self, values: &[f64]) -> ControlFlow<()> {
        self.rows.push(values.to_vec());
        ControlFlow::Continue(())
    }
}

fn run(deck: &str) -> Rows {
    let deck = Deck::from_text("deck", deck, &Default::default()).unwrap();
    let job = &deck.elaborate(&Variant::default()).unwrap().jobs[0];
    let mut rows = Rows::default();
    Simulator::new(Arc::default()).run(&job.circuit, &job.analysis, &Settings::default(), &mut rows).unwrap();
    rows
}

fn simulated(circuit: &str) -> Record {
    let Rows { header, rows } = run(&format!("sweep\n{circuit}\n.print tran v(top) i(n1)\n.end\n"));
    record(&[&rows.iter().fold(header, |text, row| format!("{text}\n{},{},{}", row[0], row[1], row[2]))])
}

fn fit_with(record: &Record, model: &str, change: impl FnOnce(&mut Options)) -> Result<Fit, Error> {
    let mut options = Options { effort: 0.06, ..Options::default() };
    change(&mut options);
    fit::fit(record, model, &options, &|_| ControlFlow::Continue(()))
}

#[track_caller]
fn value(fit: &Fit, name: &str) -> (f64, Standing) {
    let parameter = fit.parameters.iter().find(|parameter| parameter.name == name).unwrap();
    (parameter.value.parse().unwrap(), parameter.standing)
}

#[track_caller]
fn assert_deck_replays(fit: &Fit) {
    let (rows, drive) = (run(&fit.deck("cell")).rows, fit.measured.drive);
    let most = fit.modelled.points.iter().map(|point| point.response(drive).abs()).fold(0.0, f64::max);
    for point in &fit.modelled.points {
        let row = &rows[rows.partition_point(|row| row[0] < point.time * (1.0 - 1e-13))];
        let (got, wanted) = (row[if drive == Drive::Voltage { 2 } else { 1 }], point.response(drive));
        assert!((got - wanted).abs() < 0.01 * wanted.abs() + 1e-6 * most, "{got} is not {wanted} at {}", point.time);
    }
}

#[track_caller]
fn assert_recovers(model: &str, circuit: &str) -> Fit {
    // `vteam` needs starts for each of its windows and resistance laws.
    let effort = if model == "vteam" { 0.3 } else { 0.08 };
    let fit = fit_with(&simulated(circuit), model, |options| options.effort = effort).unwrap();
    assert!(fit.errors.relative < 0.01 && fit.errors.log < 0.01, "{}", fit.card("cell"));
    assert_deck_replays(&fit);
    fit
}

const SWEEP: &str = "V1 top 0 PWL(0 0 1.5 1.5 3 0 4.5 -1.5 6 0) icomp=200u icompn=1\n.tran 30m 6";

#[test]
fn stanford_fits_its_own_sweep() {
    let card = "stanford i0=0.4m g0=0.2n v0=0.45 vel0=1e6 ea=1.1 gamma0=28 beta=2 gamma0r=33 betar=14 alpha=1.3";
    assert_recovers("stanford", &format!(".model c {card} rth=2e5 fmin=0 gmax=1.3n\nN1 top 0 c gap=1.2n\n{SWEEP}"));
}

#[test]
fn asu_fits_its_own_sweep() {
    let card = "asu i0=0.2m v0=0.5 ea=1.3 ear=1.28 gamma0=19 beta=2 rth=3e5 gmin=0.3n gmax=1.4n";
    assert_recovers("asu", &format!(".model c {card}\nN1 top 0 c gap=1.4n\n{SWEEP}"));
}

#[test]
fn zc_fits_its_own_sweep() {
    let card = "zc i0=0.2m v0=0.5 ea=1.3 gamma0=19 beta=2 rth=3e5 gmin=0.5n gmax=1.4n";
    assert_recovers("zc", &format!(".model c {card}\nN1 top 0 c gap=1.4n\n{SWEEP}"));
}

#[test]
fn vteam_fits_its_own_sweep() {
    let card = "vteam ron=8k roff=90k von=-0.6 voff=0.4 kon=-40n koff=15n alphaon=2 alphaoff=1.5 iv=exp";
    let fit = assert_recovers("vteam", &format!(".model c {card}\nN1 top 0 c w=1n\n{SWEEP}"));
    assert!((value(&fit, "ron").0 / 8e3 - 1.0).abs() < 0.02, "{}", fit.card("cell"));
}

#[test]
fn simmons_fits_its_own_sweep_behind_a_resistor() {
    let card = "simmons foff=6u fon=20u ioff=90u ion=12u rs=300 area=1.5e-14";
    let source = "V1 in 0 PWL(0 0 1.5 5 3 0 4.5 -3 6 0)\nR1 in top 2k\n.tran 10m 6";
    let fit = assert_recovers("simmons", &format!(".model c {card}\nN1 top 0 c w=1.2n\n{source}"));
    assert!(fit.selection.contains("behind 2 kohm"), "{}", fit.selection);
}

#[test]
fn a_set_that_snaps_back_has_its_threshold_and_no_compliance() {
    let source = "V1 in 0 PWL(0 0 1.5 6 3 0 4.5 -3 6 0)\nR1 in top 2.4k\n.tran 10m 6";
    let record = simulated(&format!(".model c simmons\nN1 top 0 c w=1.2n\n{source}"));
    assert!(record.points.iter().all(|point| point.limit.is_infinite()), "{:?}", record.notes);
    let lowest = record.points.iter().map(|point| point.voltage).fold(0.0, f64::min);
    let vset = figures(&record)[0].vset;
    assert!(vset.is_some_and(|vset| (vset - lowest).abs() < 0.02), "{vset:?} is not {lowest}");
}

#[test]
fn granada_fits_its_own_sweep() {
    let card = "granada j0=2e13 g0=0.35n v0=0.5 ea=0.8 er=1.8 sigma0=3e5 gmax=1.8n";
    assert_recovers("granada", &format!(".model c {card}\nN1 top 0 c\n{SWEEP}"));
}

#[test]
fn fluxcharge_recovers_its_law_from_a_forced_current() {
    let source = "I1 0 top PWL(0 0 20 1m 40 0 70 3m 100 0)\n.tran 0.5 100";
    let fit =
        assert_recovers("fluxcharge", &format!(".model c fluxcharge q0=0.11 phi0=60 n=0.6\nN1 top 0 c\n{source}"));
    // The source delivers 0.11 C in all, so the largest flux is phi0.
    for (name, wanted) in [("q0", 0.11), ("phi0", 60.0), ("n", 0.6)] {
        assert!((value(&fit, name).0 / wanted - 1.0).abs() < 0.01, "{}", fit.card("cell"));
    }
}

#[test]
fn unipolar_fits_its_own_sweep() {
    let source = "V1 top 0 PWL(0 0 2 2 4 0 5 -1 6 0) icomp=4m icompn=1\n.tran 30m 6";
    let card = "unipolar roff=9k ron0=80 vset=1.4 kreset=1.7 tau1=1m";
    let fit = assert_recovers("unipolar", &format!(".model c {card}\nN1 top 0 c\n{source}"));
    assert!((value(&fit, "vset").0 - 1.4).abs() < 0.02 && (value(&fit, "kreset").0 - 1.7).abs() < 0.05);
}

#[test]
fn the_card_depends_on_the_seed_and_not_on_the_threads() {
    let record = record(&[&csv(&CELL.cycle())]);
    let card = |threads: usize, seed: u64| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| fit_with(&record, "vteam", |options| options.seed = seed).unwrap().parameters)
    };
    let first = card(1, 5);
    assert_eq!(first, card(3, 5));
    assert_ne!(first, card(1, 6));
}

#[test]
fn fixed_and_bounded_parameters_are_kept_and_flagged() {
    let fit = fit_with(&record(&[&csv(&CELL.set())]), "vteam", |options| {
        options.fixed =
            [("rseries", "100"), ("iv", "exp"), ("window", "none")].map(|(n, v)| (n.into(), Some(v.into()))).into();
        options.freed = vec![("roff".into(), Some([1e4, 5e4]))];
    });
    let fit = fit.unwrap();
    assert_eq!(value(&fit, "rseries"), (100.0, Standing::Fixed));
    assert_eq!(value(&fit, "roff"), (5e4, Standing::AtUpperBound));
    // A SET sweep says nothing of RESET.
    assert_ne!(value(&fit, "koff").1, Standing::Fitted);
    assert!(fit.card("cell").contains(".subckt cell top bottom") && fit.card("cell").contains("iv=exp"));
    assert_deck_replays(&fit);
}

#[test]
fn wrong_constraints_are_refused_with_a_remedy() {
    let record = record(&[&csv(&CELL.cycle())]);
    let refusal = |change: fn(&mut Options)| fit_with(&record, "stanford", change).err().unwrap().to_string();
    assert!(refusal(|o| o.fixed = vec![("gama0".into(), None)]).contains("did you mean `gamma0`"));
    assert!(refusal(|o| o.fixed = vec![("i0".into(), Some("-1".into()))]).contains("above 0"));
    assert!(refusal(|o| o.freed = vec![("ea".into(), Some([2.0, 1.0]))]).contains("must rise"));
    assert!(refusal(|o| o.selection = Selection::Cycle(2)).contains("from 1 to 1"));
}

#[test]
fn many_cycles_give_a_median_fit_and_a_noise_amplitude() {
    let highs = [0.7, 1.0, 1.5, 0.8, 1.2, 0.9, 1.1].map(|factor| Device { high: factor * CELL.high, ..CELL });
    let fit = fit_with(&record(&[&csv(&highs.map(Device::cycle).concat())]), "stanford", |_| ()).unwrap();
    assert_is_cell(&fit.measured);
    let noise = fit.noise.as_ref().unwrap_or_else(|| panic!("{:?}", fit.warnings));
    assert!((noise.measured[1] - 0.092).abs() < 0.005, "{noise:?}");
    assert!((noise.modelled[0].hypot(noise.modelled[1]) / noise.measured[1] - 1.0).abs() < 0.05, "{noise:?}");
    assert_deck_replays(&fit);
}

#[test]
fn a_compliance_that_changes_between_cycles_is_replayed() {
    let cycles = [CELL, Device { limit: 2e-4, ..CELL }].map(Device::cycle).concat();
    let fit = fit_with(&record(&[&csv(&cycles)]), "vteam", |_| ()).unwrap();
    let at_turns = [24, 122].map(|point| fit.modelled.points[point].current);
    assert!((at_turns[0] - 5e-4).abs() < 1e-7 && (at_turns[1] - 2e-4).abs() < 1e-7, "{at_turns:?}");
    assert_deck_replays(&fit);
}
