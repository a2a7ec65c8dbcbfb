use memspice_netlist::{Circuit, Deck, Dialect, Variant};

use crate::support::*;

fn sample(deck: &Deck, number: u64) -> Circuit {
    (*run(deck, &Variant { run: number, repeats: Some(10_000), ..Variant::default() }).circuit).clone()
}

#[test]
fn sweeps_nest_with_the_first_innermost() {
    let deck = read(
        ".model cell stanford\nN1 p 0 cell\nR1 p 0 {a*c}\n.step param a 1 2 1\n.step stanford cell(i0) list 1m 2m 3m
        .data rows b c\n+ 1 10\n2 20\n.enddata\n.tran 1 2 sweep data=rows\n.temp 0 100",
        None,
    );
    let runs = deck.runs(&Variant { repeats: Some(5), ..Variant::default() }).unwrap();
    assert_eq!((runs.count, runs.swept), (120, ["a", "cell.i0", "b", "c", "temp"].map(String::from).to_vec()));
    let variant = Variant { run: 24 + 12 + 6 + 4 + 1, ..Variant::default() };
    assert_eq!(deck.swept_values(&variant).unwrap(), [2.0, 3e-3, 2.0, 20.0, 100.0]);
    let circuit = run(&deck, &variant).circuit;
    assert_eq!((value(&circuit, "r1"), number(&circuit, "n1", "i0"), circuit.options.temp), (40.0, 3e-3, 100.0));
}

#[test]
fn sweep_spacings() {
    let cases: [(&str, &[f64]); 5] = [
        (".step dec param a 1 100 1", &[1.0, 10.0, 100.0]),
        (".step oct a 8 1 1", &[8.0, 4.0, 2.0, 1.0]),
        (".tran 1 2 sweep a lin 3 0 1", &[0.0, 0.5, 1.0]),
        (".tran 1 2 sweep a poi 2 5 7", &[5.0, 7.0]),
        (".step param a 0 0.35 0.1", &[0.0, 0.1, 0.2, 0.3]),
    ];
    for (line, expected) in cases {
        let deck = read(&format!("R1 p 0 {{a}}\n{line}"), None);
        let count = deck.runs(&Variant::default()).unwrap().count;
        assert_eq!((0..count).map(|run| value(&sample(&deck, run), "r1")).collect::<Vec<_>>(), expected, "{line}");
    }
}

#[test]
fn spreads_have_their_means_and_deviations() {
    let uniform = 1.0 / 3_f64.sqrt();
    let cases = [
        ("normal_per_run(10, 2)", 10.0, 2.0),
        ("ln(lognormal_per_instance(exp(1), 0.5))", 1.0, 0.5),
        ("uniform_per_run(2, 6)", 4.0, 2.0 * uniform),
        ("agauss(10, 6, 3)", 10.0, 2.0),
        ("gauss(10, 0.6, 3)", 10.0, 2.0),
        ("gauss(2)", 0.0, 2.0),
        ("aunif(10, 2)", 10.0, 2.0 * uniform),
        ("unif(10, 0.2)", 10.0, 2.0 * uniform),
        ("mc(10, 0.2)", 10.0, 2.0 * uniform),
        ("flat(2)", 0.0, 2.0 * uniform),
        ("limit(10, 2)", 10.0, 2.0),
        ("f(1) - f(1)", 0.0, 2_f64.sqrt()),
    ];
    const RUNS: u64 = 2000;
    for (text, mean, deviation) in cases {
        let deck = read(&format!(".func f(s) {{agauss(0,s,1)}}\nV1 a 0 {{{text}}}"), None);
        let errors: Vec<f64> = (0..RUNS).map(|run| (value(&sample(&deck, run), "v1") - mean) / deviation).collect();
        let moment = |power| errors.iter().map(|error| error.powi(power)).sum::<f64>() / RUNS as f64;
        let bound = 4.0 / (RUNS as f64).sqrt();
        assert!(moment(1).abs() < bound && (moment(2).sqrt() - 1.0).abs() < bound, "{text}");
    }
}

const CELLS: &str = ".param g=normal_per_instance(1n, 0.1n) lot=normal_per_run(16, 1)
    .model cell stanford i0={lognormal_per_instance(1m, 0.1)} gamma0={lot} v0=0.25
    N1 a 0 cell gap={g}\nN2 a 0 cell gap={g}";

#[test]
fn each_instance_has_its_own_card_and_all_share_the_run() {
    let run = elaborate(CELLS);
    let circuit = &run.circuit;
    assert_ne!(number(circuit, "n1", "i0"), number(circuit, "n2", "i0"));
    assert_ne!(settings(circuit, "n1"), settings(circuit, "n2"));
    assert_eq!(number(circuit, "n1", "gamma0"), number(circuit, "n2", "gamma0"));
    assert_eq!(
        (&circuit.drawn_parameters[..], &circuit.drawn_settings[..]),
        (&[(0, 0), (0, 1), (1, 0), (1, 1)][..], &[0, 1][..])
    );
    assert_eq!(
        run.varied.iter().map(|(name, _)| name).collect::<Vec<_>>(),
        ["n1.i0", "lot", "n1.gap", "n2.i0", "n2.gap"]
    );
    let sources: Vec<String> = run.variation.iter().map(ToString::to_string).collect();
    assert_eq!(sources, ["cell.i0: log-normal, per instance", "lot: normal, per run", "g: normal, per instance"]);
}

#[test]
fn a_draw_depends_on_seed_run_and_name_alone() {
    let draws = |text: &str, seed, number| {
        let circuit = run(&read(text, None), &Variant { seed: Some(seed), run: number, ..Variant::default() }).circuit;
        [
            crate::support::number(&circuit, "n2", "i0"),
            crate::support::number(&circuit, "n2", "gamma0"),
            settings(&circuit, "n2")[0].1,
        ]
    };
    let crowded = format!("R9 a 0 {{agauss(1,1,1)}}\nN0 a 0 cell gap={{g}}\n{CELLS}");
    assert_eq!(draws(CELLS, 1, 3), draws(&crowded, 1, 3));
    for other in [draws(CELLS, 2, 3), draws(CELLS, 1, 4)] {
        assert!(draws(CELLS, 1, 3).iter().zip(other).all(|(a, b)| *a != b));
    }
}

#[test]
fn a_subcircuit_parameter_is_drawn_once_for_its_instance() {
    let circuit =
        flat(".param g=uniform_per_instance(1,2)\n.subckt s p r={g}\nR1 p 0 {r}\nR2 p 0 {r}\n.ends\nX1 a s\nX2 a s");
    assert_eq!(value(&circuit, "x1.r1"), value(&circuit, "x1.r2"));
    assert_ne!(value(&circuit, "x1.r1"), value(&circuit, "x2.r1"));
}

#[test]
fn borrowed_spellings_keep_their_simulators_scopes() {
    let text = ".param a=agauss(1,0.1,1) fixed=a\nR1 p 0 {a}\nR2 p 0 {a}\nR3 p 0 {fixed}\nR4 p 0 {fixed}
        .model m d n={a}\nD1 p 0 m\nD2 p 0 m";
    for (dialect, redraws) in [(Dialect::Hspice, true), (Dialect::Ngspice, true), (Dialect::Ltspice, false)] {
        let circuit = sample(&read(text, dialect), 0);
        assert_eq!(value(&circuit, "r1") != value(&circuit, "r2"), redraws, "{dialect}");
        assert_eq!((value(&circuit, "r3"), circuit.models.len()), (value(&circuit, "r4"), 1), "{dialect}");
    }
    assert_eq!(value(&flat_in(Dialect::Hspice, text), "r1"), 1.0);
    let deck = read(&format!("{text}\n.tran 1 2 sweep monte=30"), Dialect::Hspice);
    assert_eq!(deck.runs(&Variant::default()).unwrap().count, 30);
    assert_ne!(value(&run(&deck, &Variant::default()).circuit, "r1"), 1.0);
}

#[test]
fn a_nominal_run_gives_each_spread_its_centre() {
    let deck = read(".param r={lognormal_per_run(5, 1)}\nR1 a 0 {r}\nR2 a 0 {uniform_per_instance(1, 3)}", None);
    let circuit = run(&deck, &Variant { nominal: true, ..Variant::default() }).circuit;
    assert_eq!([value(&circuit, "r1"), value(&circuit, "r2")], [5.0, 2.0]);
}
