//! Every built-in device's derivatives against finite differences, and its fast path against the plain one.

use std::cell::Cell;
use std::sync::Arc;

use crate::kernel::{Batch, Kernel, Pack, Phase, Role, Step};
use crate::model::{Environment, Family, Given, Instance, Placement};
use crate::registry;

thread_local! {
    pub(crate) static PORTABLE: Cell<bool> = const { Cell::new(false) };
}

/// A card, an instance line, the largest control and a step over which the state moves noticeably.
const CASES: &[(&str, &str, f64, f64)] = &[
    ("stanford fmin=0", "gap=1e-9", 1.3, 1e-9),
    ("stanford fwidth=0.5 windup=1 tauth=1e-9", "gap=1e-9", 1.4, 1e-9),
    ("stanford preset=d noise=1", "gap=1.3e-9", 0.6, 1e-9),
    ("asu", "gap=1e-9", 1.8, 1e-10),
    ("zc window=butterworth preset=multibit", "gap=0.7e-9", 1.5, 1e-10),
    ("zc window=exp preset=multibit", "gap=1.4e-9", 1.9, 1e-10),
    ("zc window=tanh", "gap=0.7e-9", 1.5, 1e-10),
    ("zc window=sigmoid preset=multibit", "gap=0.72e-9", 1.5, 1e-10),
    ("vteam preset=magic", "w=1e-9", 2.0, 1e-12),
    ("vteam preset=magic iv=exp window=joglekar", "w=1e-9", 2.0, 1e-12),
    ("vteam preset=magic window=biolek", "w=1e-9", 2.0, 1e-12),
    ("vteam preset=magic window=prodromakis", "w=1e-9", 2.0, 1e-12),
    ("vteam preset=magic window=team", "w=2.9e-9", 2.0, 1e-12),
    ("simmons", "w=1.6e-9", 1.3, 1e-7),
    ("granada", "gap=1e-9", 0.7, 1e-9),
    ("granada cp=1e-15", "gap=1e-9", 0.7, 1e-9),
    ("fluxcharge", "phi=10", 2.0, 1.0),
    ("unipolar beta=3", "u=0.2 ctl=0.1 imem=0.002", 2.0, 1e-9),
    ("drift p=2.5", "x=0.8", 2.0, 1e-3),
    ("drift preset=biolek", "r=300", 2.0, 1e-4),
    ("drift window=none", "x=0.3", 2.0, 1e-2),
    ("yakopcic preset=hp", "x=0.75", 2.0, 1e-3),
    ("yakopcic eta=-1", "x=0.4", 1.0, 1e-5),
    ("memdiode", "lambda=0.3", 1.2, 1e-4),
    ("memdiode preset=snapback etas=2 etar=3 gamma=0.5", "lambda=0.3", 1.0, 1e-2),
    ("memdiode preset=early", "lambda=0.3", 1.5, 1e-2),
    ("knowm preset=diodes", "x=0.4", 0.5, 1e-5),
    ("jart", "n=1e26", 0.9, 1e-12),
    ("jart rth=1e6", "n=1e24", 1.5, 1e-12),
    ("southampton aneg=0.3 bneg=2", "r=14000", 0.8, 1e-3),
    ("selector", "u=0.1", 1.5, 1e-11),
    ("memristor alpha=1e5 beta=1e6 vt=0.5", "", 1.0, 1e-3),
    ("memristor level=2 wt=4 wc=1e-9 xon=-1e-9 xscaling=1e9", "ivrelation=1", 0.1, 1e-5),
    ("memristor level=2 wt=2 d=3e-9 xon=-1e-9", "", 0.1, 1e-5),
    ("memristor level=3", "xo=0.5", 1.0, 1e-2),
    ("memristor level=4 fxpdata=table fxmdata=table d2=-2 c2=-1", "xo=0.4", 1.0, 1e-2),
    ("memristor level=4 p=2", "r_init=5000", 1.0, 1e-3),
    ("memristor level=5 rinit=1000", "", 1.2, 1e-9),
    ("d", "", 0.7, 1e-9),
    ("d cjo=1e-12 tt=1e-9 bv=0.6 isr=1e-10 ikf=1e-3 m=0.33", "area=2", 0.7, 1e-9),
    ("nmos vto=0.2 gamma=0.4 lambda=0.05", "w=1e-6 l=1e-7", 0.7, 1e-9),
    ("pmos vto=-0.2 gamma=0.4 lambda=0.05 tox=1e-8 cj=1e-3 cjsw=1e-9", "ad=1e-10 as=2e-10 pd=1e-5 ps=1e-5", 0.7, 1e-9),
    (
        "nmos level=3 vto=0.1 tox=2e-8 nsub=3e16 vmax=1e5 theta=0.1 eta=0.05 xj=2e-7 ld=1e-7 delta=1 nfs=5e11",
        "l=1e-6",
        0.7,
        1e-9,
    ),
    ("pmos level=3 vto=-0.1 tox=2e-8 nsub=1e15 kappa=2 theta=0.1 cj=1e-3", "l=1e-6 ad=1e-10 as=1e-10", 0.7, 1e-9),
    ("njf vto=-0.4 lambda=0.05 b=0.7 cgs=1e-12 cgd=2e-12", "area=2", 0.7, 1e-9),
    ("pjf vto=-0.4 isr=1e-10 n=1.2 m=0.3 alpha=0.1 vk=0.3", "", 0.7, 1e-9),
    ("d level=3 jsw=1e-13 ns=1.4 jtun=1e-9 ntun=4 ikr=1e-8 ikf=1e-4 bv=0.5 cjp=1e-12 tt=1e-9", "w=2 l=3", 0.7, 1e-9),
    ("d ron=2 roff=1e3 vfwd=0.2 vrev=0.3 rrev=5 epsilon=0.2 revepsilon=0.1 ilimit=0.1 cjo=1e-12", "", 0.7, 1e-9),
    ("d ron=1e-6 roff=1e3 vfwd=0.2 vrev=0.3 cjo=1e-12", "", 0.7, 1e-9),
    (
        "nmos level=49 vth0=0.2 rdsw=200 prwg=0.2 prwb=0.1 pvag=0.3 alpha0=1e-6 beta0=2 dvt0w=1 ags=0.2",
        "l=5e-7",
        0.8,
        1e-9,
    ),
    ("pmos level=8 version=3.1 vth0=-0.2 mobmod=2 xpart=1 cgsl=1e-10", "l=5e-7 ad=1e-12 pd=9e-6", 0.8, 1e-9),
    ("nmos level=54", "l=1e-7", 0.8, 1e-9),
    (crate::bsim4::tests::LEAKY, "l=5e-8 w=1e-6 ad=1e-12 as=2e-12 pd=4e-6 ps=3e-6", 0.9, 1e-9),
    (crate::bsim4::tests::RESISTIVE, "l=2e-7 w=2e-6 nf=2 ad=1e-12 as=2e-12 pd=4e-6 ps=3e-6", 0.9, 1e-9),
    ("nmos level=14 vth0=0.2 mobmod=3 ud=0.5 rgatemod=2 xpart=0.5 lambda=2e-5 vtl=1e5 a1=-0.3", "l=2e-7", 0.8, 1e-9),
    ("pmos level=14 vth0=-0.2 mobmod=6 ua=1e-15 ud=1e17 xpart=1 keta=1.5 dvt2=1 etab=0.2", "l=2e-7", 0.8, 1e-9),
    ("npn vaf=30 var=8 ikf=1e-5 ikr=1e-6 ise=1e-14 isc=1e-13 rb=100 rbm=10", "area=2", 0.7, 1e-9),
    ("npn rb=100 rbm=10 irb=1e-8 tf=1e-9 xtf=3 vtf=2 itf=1e-6 ptf=30 tr=1e-8", "", 0.7, 1e-9),
    ("pnp cje=1e-12 cjc=2e-12 xcjc=0.6 cjs=1e-12 mjs=0.4 ikf=1e-6 nkf=0.7", "", 0.7, 1e-9),
    ("sw ron=10 roff=1e4", "on=1", 1.0, 1e-9),
    ("sw ron=10 roff=1e4 vh=-0.2 level=2 ilimit=0.03 lser=1e-8", "", 1.0, 1e-9),
    ("csw ron=1e-6 it=0.1 ih=0.1", "on=1", 1.0, 1e-9),
    ("vswitch ron=10 von=0.6 voff=-0.5 ilimit=0.03", "", 1.0, 1e-9),
    ("iswitch ron=1e-4 roff=10 ion=-0.5 ioff=0.5", "", 1.0, 1e-9),
];

fn pairs(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split_whitespace().filter_map(|pair| pair.split_once('='))
}

fn given(card: &str) -> Vec<(&str, Given<'_>)> {
    let word =
        |text| if text == "table" { Given::Table(&[(0.0, 1.0), (0.6, 0.7), (1.0, 0.1)]) } else { Given::Word(text) };
    pairs(card).map(|(name, text)| (name, text.parse().map_or(word(text), Given::Number))).collect()
}

fn place(card: &str, line: &str) -> (Arc<dyn Kernel>, Placement) {
    let family = registry::find(card.split(' ').next().unwrap()).unwrap();
    let given = given(card);
    let environment =
        Environment { temperature: 300.15, nominal_temperature: 300.15, gmin: 1e-12, scale: 1.0, stop_time: 0.0 };
    let parameters: Vec<_> = pairs(line).map(|(name, text)| (name, text.parse().unwrap())).collect();
    let instance = Instance { name: "x", terminals: 2, parameters: &parameters, multiplier: 1.0, seed: 0, run: 0 };
    let mut placement = Placement::default();
    let kernel = family.model(&given, &environment, &mut Vec::new()).unwrap().place(&instance, &mut placement).unwrap();
    (kernel, placement)
}

/// The results at fixed controls, once the device's own unknowns have converged.
fn solve(kernel: &dyn Kernel, placement: &Placement, controls: &[f64], span: f64) -> Vec<f64> {
    let shape = kernel.shape();
    let packs = |values: &[f64]| -> Vec<Pack> { values.iter().map(|value| [*value; 4]).collect() };
    let zeros = |count| vec![[0.0; 4]; count];
    let bases = packs(&placement.slots.iter().map(|slot| slot.start).collect::<Vec<_>>());
    let mut batch = Batch {
        devices: 1,
        constants: &packs(&placement.constants),
        constants_at: &[0],
        controls: &packs(controls),
        out: &mut zeros(shape.results()),
        slots: &mut bases.clone(),
        bases: &bases,
        kept: &zeros(shape.retained),
        trial: &mut zeros(shape.retained),
        scratch: &mut zeros(shape.scratch),
        lines: &mut Vec::new(),
    };
    let mut step = Step {
        time: 0.0,
        length: span,
        gain: 0.0,
        span: 0.0,
        reltol: 1e-9,
        iteration: 0,
        phase: Phase::Transient,
        first: false,
    };
    // The inner unknowns settle first, as they do at an operating point.
    for (gain, span) in [(0.0, 0.0), (1.0 / span, span)] {
        (step.gain, step.span) = (gain, span);
        for _ in 0..40 {
            kernel.load(&step, &mut batch);
            kernel.advance(&step, &mut batch);
        }
    }
    assert!(
        !kernel.load(&step, &mut batch) && kernel.advance(&step, &mut batch) <= 1.0,
        "no convergence at {controls:?} for {:?}",
        shape.slots
    );
    batch.out.iter().map(|pack| pack[0]).collect()
}

/// Spread evenly over ±`reach` without ever repeating.
fn sample(index: usize, count: usize, reach: f64) -> Vec<f64> {
    const PRIMES: [f64; 10] = [2.0, 3.0, 5.0, 7.0, 11.0, 13.0, 17.0, 19.0, 23.0, 29.0];
    (0..count).map(|k| reach * (2.0 * ((index + 1) as f64 * PRIMES[k].sqrt()).fract() - 1.0)).collect()
}

#[test]
fn derivatives_match_finite_differences() {
    for &(card, line, reach, span) in CASES {
        let (kernel, placement) = place(card, line);
        let shape = kernel.shape();
        // Each check is a column, its control, and the column of its derivative.
        let mut checks: Vec<_> =
            (shape.flows.len()..).zip(&shape.jacobian).map(|(at, entry)| (entry.flow, entry.control, at)).collect();
        for (k, (at, entry)) in shape.dynamic_entries().enumerate() {
            assert!(shape.jacobian.contains(&entry), "{card}: the Jacobian has no place for {entry:?}");
            checks.push(if k < shape.capacitances.len() {
                let charge = shape.charges.iter().position(|&flow| flow == entry.flow).unwrap();
                (shape.first_charge() + charge, entry.control, at)
            } else {
                let rate = shape.controls.iter().rposition(|&pins| pins == shape.controls[entry.control]).unwrap();
                (entry.flow, rate, at)
            });
        }
        // Rates of the size that a nanosecond edge has.
        let unit = |control: usize| if control + shape.rate_controls < shape.controls.len() { 1.0 } else { 1e8 };
        for index in 0..60 {
            let samples = sample(index, shape.controls.len(), reach).into_iter().enumerate();
            let controls: Vec<_> = samples.map(|(control, value)| value * unit(control)).collect();
            let out = solve(&*kernel, &placement, &controls, span);
            for &(column, control, at) in &checks {
                let shift = 1e-6 * unit(control);
                let shifted = |shift: f64| {
                    let mut moved = controls.clone();
                    moved[control] += shift;
                    solve(&*kernel, &placement, &moved, span)[column]
                };
                let (wanted, got) = ((shifted(shift) - shifted(-shift)) / (2.0 * shift), out[at]);
                let allowed = 1e-5 * wanted.abs() + 1e-6 * out[column].abs() / unit(control);
                assert!((got - wanted).abs() <= allowed, "{card} at {controls:?}: column {at} is {got}, not {wanted}");
            }
        }
    }
}

#[test]
fn vector_instructions_match_portable_code() {
    for &(card, line, reach, span) in CASES {
        let (kernel, placement) = place(card, line);
        for index in 0..20 {
            let controls = sample(index, kernel.shape().controls.len(), reach);
            let [fast, plain] = [false, true].map(|portable| {
                PORTABLE.set(portable);
                solve(&*kernel, &placement, &controls, span)
            });
            for (fast, plain) in fast.iter().zip(&plain) {
                assert!(
                    (fast - plain).abs() <= 1e-9 * plain.abs() + 1e-18,
                    "{card} at {controls:?}: {fast} and {plain}"
                );
            }
        }
    }
}

#[test]
fn every_type_is_covered_and_every_preset_loads() {
    for model in registry::entries() {
        let selects = |card: &str| {
            let first = registry::find(card.split(' ').next().unwrap()).unwrap();
            std::ptr::eq(registry::for_card(first, &given(card)).unwrap(), model)
        };
        assert!(CASES.iter().any(|(card, ..)| selects(card)), "{} has no case", model.selector());
        for preset in model.presets {
            let (kernel, placement) = place(&format!("{} preset={}", model.selector(), preset.name), "");
            assert_eq!(placement.constants.len(), kernel.shape().constants);
            assert!(kernel.shape().slots.iter().any(|slot| slot.role == Role::State));
        }
    }
}

#[test]
fn any_cell_starts_from_a_resistance() {
    for model in registry::entries().iter().filter(|model| model.memory.is_some() && model.name != "southampton") {
        let ohms = match model.name {
            "unipolar" => 40.0,
            "vteam" | "knowm" | "simmons" | "memdiode" => 1200.0,
            "asu" | "zc" => 2e5,
            _ => 11e3,
        };
        let (kernel, placement) = place(model.name, &format!("r={ohms}"));
        let current = solve(&*kernel, &placement, &[0.1], 1e-30)[0];
        assert!((0.1 / current / ohms - 1.0).abs() < 1e-6, "{} reads as {}", model.name, 0.1 / current);
        assert_eq!(placement.warnings, [], "{}", model.name);
        assert!(model.name == "fluxcharge" || !place(model.name, "r=1e-3").1.warnings.is_empty(), "{}", model.name);
    }
}
