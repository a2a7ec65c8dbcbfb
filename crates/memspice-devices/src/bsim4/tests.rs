//! What the golden cases cannot show: refusals, lanes that differ, the bypass, and extreme voltages.

use std::collections::HashSet;
use std::sync::Arc;

use super::parameters::{INERT, ROWS};
use crate::kernel::{Batch, Kernel, Pack, Phase, Step};
use crate::model::{Complaint, Environment, Family, Given, Instance, Placement};
use crate::registry;

pub(crate) const LEAKY: &str = "nmos level=54 toxe=1.3e-9 vth0=0.3 k1=0.4 k2=0 k3=1 lpe0=0 ndep=2e18 ngate=2e20 dvt0=1 \
    dvt1=1.5 eta0=0.01 igcmod=1 igbmod=1 pigcd=1 dlcig=5e-9 agidl=1e-8 bgidl=8e8 egidl=0.2 alpha1=2 beta0=4 dvtp0=1e-8 \
    dvtp1=0.3 dvtp4=2 dvtp5=0.01 dvt0w=0.3 dvt1w=1e6 pdits=0.1 pditsd=0.3 fprout=300 pvag=1 ags=0.3 dwg=1e-8 dwb=1e-8 \
    cdscd=1e-3 pscbe1=1e8 cgsl=2e-10 cgdl=1e-10 jtss=10 rbodymod=1 rgatemod=1";

pub(crate) const RESISTIVE: &str = "pmos level=54 toxe=1.5e-9 vth0=-0.2 k1=0.4 k2=0 k3=1 lpe0=0 mobmod=1 ud=1e17 \
    capmod=1 cvchargemod=1 rdsmod=1 prwb=0.1 rgatemod=3 igcmod=2 gidlmod=1 agidl=1e-8 bgidl=8e8 egidl=0.2 kgidl=0.1 \
    diomod=2 bvs=0.3 jss=1 a1=0.2 a2=0.6 cgsl=1e-10 pbswgs=0.7";

type Placed = (Arc<dyn Kernel>, Placement);

fn pairs(text: &str) -> Vec<(&str, f64)> {
    let words = text.split_whitespace().filter_map(|pair| pair.split_once('='));
    words.map(|(name, value)| (name, value.parse().unwrap())).collect()
}

fn try_place(card: &str, line: &str, warnings: &mut Vec<Complaint>) -> Result<Placed, Complaint> {
    let given: Vec<_> = pairs(card).into_iter().map(|(name, value)| (name, Given::Number(value))).collect();
    let environment =
        Environment { temperature: 300.15, nominal_temperature: 300.15, gmin: 1e-12, scale: 1.0, stop_time: 0.0 };
    let instance = Instance { name: "m", terminals: 4, parameters: &pairs(line), multiplier: 1.0, seed: 0, run: 0 };
    let mut placement = Placement::default();
    let mut model = registry::find(&card[..4]).unwrap().model(&given, &environment, warnings)?;
    Ok((model.place(&instance, &mut placement)?, placement))
}

fn place(card: &str, line: &str) -> Placed {
    try_place(card, line, &mut Vec::new()).unwrap()
}

/// The results of one chunk at each set of controls in turn.
fn sweep(lanes: [&Placed; 4], phase: Phase, points: &[Vec<Pack>]) -> Vec<Vec<Pack>> {
    let (kernel, shape) = (&lanes[0].0, lanes[0].0.shape());
    let constants: Vec<Pack> = (0..shape.constants).map(|k| lanes.map(|(_, lane)| lane.constants[k])).collect();
    let zeros = |count| vec![[0.0; 4]; count];
    let (mut trial, mut scratch) = (zeros(shape.retained), zeros(shape.scratch));
    let step = Step { time: 0.0, length: 1.0, gain: 1.0, span: 1.0, reltol: 1e-3, iteration: 0, phase, first: false };
    let results = points.iter().map(|controls| {
        let mut out = zeros(shape.results());
        let mut batch = Batch {
            devices: 4,
            constants: &constants,
            constants_at: &[0],
            controls,
            out: &mut out,
            slots: &mut [],
            bases: &[],
            kept: &zeros(shape.retained),
            trial: &mut trial,
            scratch: &mut scratch,
            lines: &mut Vec::new(),
        };
        assert!((0..500).any(|_| !kernel.load(&step, &mut batch)), "limiting never ends at {controls:?}");
        out
    });
    results.collect()
}

/// Controls spread evenly over ±`reach`, which differ from lane to lane.
fn scattered(placed: &Placed, index: usize, reach: f64) -> Vec<Pack> {
    let value =
        |k: usize, lane| reach * (2.0 * ((4 * index + lane + 1) as f64 * (k as f64 + 1.5).cbrt()).fract() - 1.0);
    (0..placed.0.shape().controls.len()).map(|k| std::array::from_fn(|lane| value(k, lane))).collect()
}

#[test]
fn no_name_has_two_meanings() {
    let mut names: HashSet<String> = INERT.iter().flat_map(|line| line.split(' ')).map(str::to_uppercase).collect();
    for row in ROWS {
        for prefix in &["", "L", "W", "P"][..if row.binned { 4 } else { 1 }] {
            assert!(names.insert(format!("{prefix}{}", row.name)), "{prefix}{}", row.name);
        }
    }
}

#[test]
fn what_cannot_be_simulated_is_named() {
    for (card, line, message) in [
        ("capmod=0", "", "BSIM4's `capmod=0` is not built in"),
        ("mtrlmod=1", "", "`mtrlmod=1` (materials other than silicon) is not built in"),
        ("", "trnqsmod=1", "`trnqsmod=1` (non-quasi-static charges) is not built in"),
        ("", "geomod=1.5", "`geomod=1.5` is not built in"),
        ("lint=1e-7", "l=1e-7", "no length left"),
        ("wint=1e-7", "w=1e-6 nf=8", "no width left"),
        ("vsat=1e4 lvsat=-1e4", "l=1e-7", "`vsat` is -9.000e4 at this size"),
        ("toxe=0", "", "`toxe` is 0.000e0"),
        ("igbmod=1 nigbinv=0", "", "`nigbinv` is 0.000e0"),
        ("lpe0=-1e-5", "", "no value for this card"),
    ] {
        let complaint = try_place(&format!("nmos level=54 {card}"), line, &mut Vec::new()).err().unwrap();
        assert!(complaint.message.contains(message) && complaint.remedy.is_some(), "{complaint:?}");
    }
}

#[test]
fn bsim3_names_what_it_lacks_in_its_own_words() {
    for (card, message) in [
        ("version=3", "BSIM3's version 3 is not built in"),
        ("capmod=0", "BSIM3's `capmod=0` is not built in"),
        ("version=3.1 capmod=3", "`capmod=3` is not built in"),
        ("mobmod=0", "`mobmod=0` is not built in"),
        ("nqsmod=1", "`nqsmod=1` (non-quasi-static charges) is not built in"),
        ("acm=2", "`acm=2` (HSPICE's diffusion areas and resistances) is not built in"),
        ("tox=0", "BSIM3's `tox` is 0.000e0"),
        ("nlx=-1e-5", "BSIM3's equations have no value"),
    ] {
        let complaint = try_place(&format!("nmos level=49 {card}"), "", &mut Vec::new()).err().unwrap();
        assert!(complaint.message.contains(message) && complaint.remedy.is_some(), "{complaint:?}");
    }
    let mut warnings = Vec::new();
    try_place("nmos level=8 version=3.1 noia=1e20 cta=0 xw=0 xl=-2e-8 agidl=1e-9 lnch=1", "", &mut warnings).unwrap();
    let messages: Vec<_> = warnings.iter().map(|warning| warning.message.as_str()).collect();
    assert_eq!(messages, ["BSIM3 version 3.1 has no parameter `xl`, `agidl`, so it is ignored, as in ngspice"]);
}

#[test]
fn unknown_parameters_get_one_warning_and_raw_values_none() {
    let mut warnings = Vec::new();
    let card = "nmos level=54 noia=1e41 lmin=0 vsat=-1e5 lvsat=1e5 nigbinv=0 acm=12 hdif=1e-7";
    try_place(card, "l=1e-7", &mut warnings).unwrap();
    let messages: Vec<_> = warnings.iter().map(|warning| warning.message.as_str()).collect();
    assert_eq!(messages, ["ignoring `acm`, `hdif`, which BSIM4 does not have"]);
}

#[test]
fn early_versions_have_no_gisl_parameters() {
    let constants =
        |version, more| place(&format!("nmos level=54 version={version} agidl=1e-8 {more}"), "").1.constants;
    assert_eq!(constants(4.5, "agisl=5e-8"), constants(4.5, ""));
    assert_ne!(constants(4.62, "agisl=5e-8"), constants(4.62, ""));
}

/// ngspice cannot vouch for this one, so it is checked against (14.3) and (14.5).
#[test]
fn stress_scales_the_mobility() {
    let rho = |sa: f64, sb: f64| -4e-8 * (1.0 / (sa + 5e-8) + 1.0 / (sb + 5e-8));
    let factor = (1.0 + rho(2e-7, 4e-7)) / (1.0 + rho(1e-6, 1e-6));
    let lines = ["sa=2e-7 sb=4e-7".into(), format!("mulu0={factor}"), String::new()];
    let [stressed, scaled, plain] = lines.map(|line| {
        let device = place("nmos level=54 ku0=-4e-8", &format!("l=1e-7 {line}"));
        sweep([&device; 4], Phase::Dc, &[vec![[0.05; 4], [0.0; 4], [1.5; 4]]])[0][0][0]
    });
    assert!((stressed / scaled - 1.0).abs() < 1e-12 && stressed < 0.95 * plain, "{stressed} {scaled} {plain}");
}

/// An effect that is skipped unless some lane uses it must leave the other lanes alone.
#[test]
fn lanes_do_not_affect_each_other() {
    let bare = "pmos level=54 igcmod=1 igbmod=1 rbodymod=1";
    let rare = format!("{bare} a1=0.2 a2=0.5 lambda=2e-5 vtl=1e5 ud=1e17 diomod=2 bvs=0.5 dvt2=0 pbswgs=0.6 cjs=0");
    let devices = [(LEAKY, "l=5e-8 ad=1e-12"), (bare, ""), (&rare, "l=1e-7"), (LEAKY, "l=1e-6 w=1e-7")];
    let devices = devices.map(|(card, line)| place(card, line));
    assert!(devices.iter().all(|(kernel, _)| Arc::ptr_eq(kernel, &devices[0].0)));
    let points: Vec<_> = (0..50).map(|index| scattered(&devices[0], index, 1.0)).collect();
    let mixed = sweep(devices.each_ref(), Phase::Dc, &points);
    for (lane, device) in devices.iter().enumerate() {
        let own: Vec<Vec<_>> = points.iter().map(|point| point.iter().map(|pack| [pack[lane]; 4]).collect()).collect();
        for (mixed, alone) in mixed.iter().flatten().zip(sweep([device; 4], Phase::Dc, &own).iter().flatten()) {
            assert!(
                (mixed[lane] - alone[0]).abs() <= 1e-9 * alone[0].abs() + 1e-30,
                "lane {lane}: {mixed:?} {alone:?}"
            );
        }
    }
}

#[test]
fn the_bypass_stays_close_to_a_full_evaluation() {
    for (card, expected) in [(LEAKY, 60..160), (&format!("{RESISTIVE} pigcd=1"), 60..160), (RESISTIVE, 0..1)] {
        let device = place(card, "l=1e-7 ad=1e-12 as=1e-12");
        let shape = device.0.shape();
        let mut bypassed = 0;
        for index in 0..20 {
            let (start, direction) = (scattered(&device, index, 0.6), scattered(&device, index + 99, 9e-5));
            let at = |k: usize, steps: f64| std::array::from_fn(|lane| start[k][lane] + steps * direction[k][lane]);
            let points: Vec<Vec<_>> = (0..9).map(|n| (0..start.len()).map(|k| at(k, n.into())).collect()).collect();
            let [fast, full] = [Phase::Transient, Phase::Dc].map(|phase| sweep([&device; 4], phase, &points));
            bypassed += fast.iter().zip(&full).filter(|(fast, full)| fast != full).count();
            for (fast, full) in fast.iter().zip(&full) {
                for (first, count) in [(0, shape.flows.len()), (shape.first_charge(), shape.charges.len())] {
                    for lane in 0..4 {
                        let largest = full[first..][..count].iter().fold(0.0, |most, x| x[lane].abs().max(most));
                        let close = |k: usize| (fast[k][lane] - full[k][lane]).abs() <= 1e-4 * largest;
                        assert!((first..first + count).all(close), "{card}: {fast:?} and {full:?}");
                    }
                }
            }
        }
        assert!(expected.contains(&bypassed), "{bypassed} of 180 points");
    }
}

/// Newton's first guesses can be far outside any card's range.
#[test]
fn results_stay_finite() {
    for card in ["nmos level=54", "nmos level=54 k1=0 k2=0 igbmod=1 rdsw=0 diomod=0", LEAKY, RESISTIVE] {
        let device = place(card, "l=1e-7 ad=1e-12");
        for reach in [0.0, 1e-12, 3.0, 30.0, 1e3] {
            let points: Vec<_> = (0..100).map(|index| scattered(&device, index, reach)).collect();
            for (point, out) in points.iter().zip(sweep([&device; 4], Phase::Dc, &points)) {
                assert!(out.as_flattened().iter().all(|x| x.is_finite()), "{card} at {point:?}: {out:?}");
            }
        }
    }
}
