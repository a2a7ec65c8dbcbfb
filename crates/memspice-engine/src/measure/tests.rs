use std::f64::consts::{PI, TAU};

use memspice_netlist::analysis::{Edge, Moment, Statistic};
use memspice_netlist::formula::Binary;
use memspice_netlist::{Signal, Span};

use super::*;

fn signal() -> Trace {
    Signal::Voltage("a".into(), None).into()
}

fn measure(kind: MeasureKind) -> Measure {
    Measure { name: "m".into(), kind, from: f64::NEG_INFINITY, to: f64::INFINITY, every: None, span: Span::default() }
}

fn crossing(level: f64, edge: Edge, count: Option<u64>) -> Moment {
    let formula = Formula { ops: vec![Op::Const(level)] };
    let level = Trace { label: level.to_string(), formula, signals: Vec::new(), span: None };
    Moment::Crossing { trace: signal(), level, edge, count, after: 0.0 }
}

fn when(level: f64, edge: Edge, count: Option<u64>) -> Measure {
    measure(MeasureKind::When(crossing(level, edge, count)))
}

fn find(at: f64) -> Measure {
    measure(MeasureKind::Find { trace: signal(), moment: Moment::At(at) })
}

fn statistic(statistic: Statistic) -> Measure {
    measure(MeasureKind::Statistic { statistic, trace: signal() })
}

fn start(measures: &[Measure]) -> Measures {
    Measures::new(measures, &mut |trace| {
        assert!(!trace.signals.is_empty(), "a level needs no column");
        Ok(0)
    })
    .unwrap()
}

/// The readings of the last measure.
fn take(measures: &[Measure], points: &[(f64, f64)]) -> Vec<Reading> {
    let mut measures = start(measures);
    let mut before = points[0].0;
    for &(x, y) in points {
        measures.sample(x, (x - before).abs(), true, &[y]);
        before = x;
    }
    measures.finish().pop().unwrap().values
}

fn one(measure: Measure, points: &[(f64, f64)]) -> f64 {
    take(&[measure], points).remove(0).unwrap()
}

/// Uneven steps, 40 a period.
fn sine(periods: f64) -> Vec<(f64, f64)> {
    let count = (40.0 * periods) as usize;
    let time = |k: usize| if k == count { periods } else { (k as f64 + 0.2 * (k as f64).sin()) / 40.0 };
    (0..=count).map(|k| (time(k), (TAU * time(k)).sin())).collect()
}

#[track_caller]
fn assert_near(got: f64, wanted: f64, tolerance: f64) {
    assert!((got - wanted).abs() <= tolerance, "{got} is not {wanted}");
}

#[test]
fn a_coarse_sine_gives_its_closed_forms() {
    let wave = sine(3.0);
    assert_near(one(find(0.21), &wave), (TAU * 0.21).sin(), 3e-4);
    assert_near(one(when(0.5, Edge::Rise, Some(2)), &wave), 1.0 + 1.0 / 12.0, 1e-4);
    assert_near(one(when(0.5, Edge::Either, None), &wave), 2.0 + 5.0 / 12.0, 1e-4);
    assert_near(one(Measure { to: 1.0, ..statistic(Statistic::Max) }, &wave), 1.0, 1e-4);
    assert_near(one(Measure { to: 1.0, ..statistic(Statistic::MinAt) }, &wave), 0.75, 2e-3);
    assert_near(one(statistic(Statistic::Rms), &wave), 0.5_f64.sqrt(), 2e-4);
    assert_near(one(Measure { from: 1.0, to: 1.5, ..statistic(Statistic::Integral) }, &wave), 1.0 / PI, 1e-4);
    let slope = measure(MeasureKind::Derivative { trace: signal(), moment: Moment::At(0.2) });
    assert_near(one(slope, &wave), TAU * (TAU * 0.2).cos(), 0.03);
}

#[test]
fn kinks_and_plateaus_do_not_overshoot() {
    let wave: Vec<_> = [0., 0., 0., 1., 2., 3., 3., 3., 0., 0.].iter().zip(0..).map(|(&y, x)| (x.into(), y)).collect();
    assert_eq!(one(statistic(Statistic::PeakToPeak), &wave), 3.0);
    assert_eq!(one(find(5.5), &wave), 3.0);
    assert_eq!(one(find(2.5), &wave), 0.5);
    assert_eq!(one(statistic(Statistic::Integral), &wave), 12.0);
    assert_eq!(one(when(3.0, Edge::Rise, Some(1)), &wave), 5.0);
    assert_eq!(one(when(3.0, Edge::Fall, Some(1)), &wave), 7.0);
}

#[test]
fn an_event_shorter_than_the_spacing_of_doubles_keeps_its_length() {
    let (trigger, target) = (crossing(0.25, Edge::Rise, Some(1)), crossing(0.75, Edge::Rise, Some(1)));
    let integral = statistic(Statistic::Integral);
    let mut measures = start(&[measure(MeasureKind::Delay { trigger, target }), integral]);
    for k in 0..=10 {
        measures.sample(1.0, 1e-20, true, &[f64::from(k) / 10.0]);
    }
    for found in measures.finish() {
        assert_near(found.values[0].clone().unwrap(), 5e-20, 1e-30);
    }
}

#[test]
fn sweeps_may_fall_nest_or_be_one_point() {
    let falling = [(1.0, 2.0), (0.0, 0.0), (-1.0, -2.0)];
    assert_eq!(one(find(-0.5), &falling), -1.0);
    assert_eq!(one(when(-1.0, Edge::Fall, Some(1)), &falling), -0.5);
    assert_eq!(one(Measure { from: 1.0, to: 0.0, ..statistic(Statistic::Avg) }, &falling), 1.0);
    let there_and_back = [(0.0, 0.0), (1.0, 1.0), (0.0, 0.0)];
    assert_eq!(one(when(0.5, Edge::Fall, Some(1)), &there_and_back), 0.5);
    assert_eq!(one(find(0.0), &[(0.0, 7.0)]), 7.0);
    assert_eq!(one(statistic(Statistic::Avg), &[(0.0, 7.0)]), 7.0);
}

#[test]
fn a_repeated_measure_counts_from_each_period_and_drops_an_unfinished_one() {
    let every = |measure: Measure| Measure { every: Some(1.0), ..measure };
    let times = take(&[every(when(0.5, Edge::Rise, Some(1)))], &sine(3.5));
    assert_eq!(times.len(), 4);
    times.into_iter().for_each(|time| assert_near(time.unwrap(), 1.0 / 12.0, 1e-4));
    assert_eq!(take(&[every(statistic(Statistic::Max))], &sine(3.5)).len(), 3);
    assert_eq!(take(&[every(find(0.0))], &sine(3.0)).len(), 3);

    let ratio = Formula { ops: vec![Op::Input(0), Op::Input(1), Op::Binary(Binary::Div, 0, 1)] };
    let ramp = [(0.0, 0.0), (3.0, 3.0)];
    let ratios = take(&[every(find(1.0)), find(2.0), measure(MeasureKind::Param(ratio))], &ramp);
    assert_eq!(ratios, [Ok(0.5), Ok(1.0), Ok(1.5)]);
}

#[test]
fn a_measure_without_a_value_says_why() {
    let why = |measures: &[Measure]| take(measures, &sine(1.0)).remove(0).unwrap_err();
    assert_eq!(why(&[when(2.0, Edge::Rise, Some(1))]), "there is no point where v(a) rises through 2");
    assert_eq!(why(&[when(0.5, Edge::Fall, Some(2))]), "v(a) falls through 0.5 only once, and number 2 is wanted");
    assert!(why(&[Measure { from: 2.0, ..statistic(Statistic::Min) }]).contains("outside"));
    assert!(why(&[find(2.0), measure(MeasureKind::Param(Formula { ops: vec![Op::Input(0)] }))]).contains("needs `m`"));
    assert!(why(&[Measure { every: Some(1e-12), ..find(0.0) }]).contains("periods"));
}
