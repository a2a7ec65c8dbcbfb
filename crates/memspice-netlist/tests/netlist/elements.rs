use memspice_netlist::circuit::{Input, Kind, Value, Wave};
use memspice_netlist::{Deck, Dialect, ReadOptions, Variant, parse_number};

use crate::support::*;

#[test]
fn numbers_are_rounded_once() {
    let cases = [
        ("0.1u", 1e-7),
        ("1MEG", 1e6),
        ("1M", 1e-3),
        ("10uF", 1e-5),
        ("2.5e-3k", 2.5),
        ("4k7", 4700.0),
        (".5", 0.5),
        ("5.", 5.0),
        ("-3mA", -3e-3),
        ("1µ", 1e-6),
        ("1μs", 1e-6),
        ("1kΩ", 1e3),
        ("3aF", 3e-18),
        ("0.30000000000000004", 0.30000000000000004),
        ("1e-300", 1e-300),
    ];
    for (text, expected) in cases {
        assert_eq!(parse_number(text), Some(expected), "{text}");
    }
    assert_near(parse_number("2mil").unwrap(), 50.8e-6);
    for text in ["", "k", "1.2.3", "1e999", "1 k", "."] {
        assert_eq!(parse_number(text), None, "{text}");
    }
}

#[test]
fn passives_take_values_in_every_form() {
    let circuit = flat(
        ".param r0=2k\n.temp 127\n.model sheet r rsh=10 tc1=0.01
        R1 a 0 1k\nR2 a 0 r0\nR3 a 0 r = r0 / 4 m=2\nR4 a 0 '2*r0' tc=1m,1u\nR5 a 0 sheet l=4u w=2u\nR6 a 0 0
        C1 a 0 1p m=3 IC=0.5\nL1 a 0 {1m} ic=2m",
    );
    let expected = [("r1", 1e3), ("r2", 2e3), ("r3", 250.0), ("r4", 4440.0), ("r5", 40.0), ("r6", 0.0), ("c1", 3e-12)];
    for (name, expected) in expected {
        assert_near(value(&circuit, name), expected);
    }
    assert_eq!(circuit.element_initial, [(6, 0.5), (7, 2e-3)]);
}

#[test]
fn series_resistance_becomes_an_element() {
    let circuit = flat("V1 a 0 1 Rser=50\nC1 a 0 1n Rpar=1meg");
    assert_eq!((nodes(&circuit, "v1"), nodes(&circuit, "v1#rser")), (vec!["a", "v1#inner"], vec!["v1#inner", "0"]));
    assert_eq!((value(&circuit, "v1#rser"), value(&circuit, "c1#rpar")), (50.0, 1e6));
}

#[test]
fn waveforms_get_their_defaults() {
    let circuit = flat(
        "V1 a 0 dc 2 ac 1 0 pulse 0, 1, td\n.param td=1u\nV2 b 0 SIN(0 1)\nI1 c 0 exp(0 1 1u) m=2\nV3 d 0\n.tran 1n 4u",
    );
    let (width, period, cycles) = (f64::INFINITY, f64::INFINITY, f64::INFINITY);
    let pulse = Wave::Pulse { low: 0.0, high: 1.0, delay: 1e-6, rise: 1e-9, fall: 1e-9, width, period, cycles };
    assert_eq!((source(&circuit, "v1").dc, &source(&circuit, "v1").wave), (Some(2.0), &pulse));
    assert!(matches!(source(&circuit, "v2").wave, Wave::Sine { frequency: 250e3, .. }));
    assert!(matches!(source(&circuit, "i1").wave, Wave::Exponential { high: 2.0, rise_tau: 1e-9, .. }));
    assert_eq!(value(&circuit, "v3"), 0.0);
}

#[test]
fn pwl_in_every_spelling() {
    let ramp = [(0.0, 0.0), (1.0, 2.0), (3.0, 0.0)];
    let twice = [(0.0, 0.0), (1.0, 2.0), (3.0, 0.0), (4.0, 2.0), (6.0, 0.0)];
    let cases: [(_, &[_], _); 11] = [
        ("pwl 0 0 td 2 3 0\n.param td=1", &ramp, None),
        ("pwl(0 0 1 2 3 0)", &ramp, None),
        ("pwl 0 0, 1 {1+1}, 3 0", &ramp, None),
        ("pwl (0,0) (1,2) (3,0)", &ramp, None),
        ("pl(0 0 2 1 0 3)", &ramp, None),
        ("pwl(0 0 +1 2 +2 0)", &ramp, None),
        ("pwl(0 0 1 2 3 0) r=1", &ramp, Some(1)),
        ("pwl(0 0 1 2 3 0 R)", &ramp, Some(0)),
        ("pwl(0 0 2 2) r=1 td=1", &[(1.0, 0.0), (2.0, 1.0), (3.0, 2.0)], Some(1)),
        ("pwl repeat for 2 (0 0 1 2 3 0) endrepeat", &twice, None),
        ("pwl repeat forever (0 0 1 2 3 0) endrepeat", &twice, Some(2)),
    ];
    for (text, points, repeat_from) in cases {
        let circuit = flat(&format!("V1 a 0 {text}"));
        assert_eq!(source(&circuit, "v1").wave, Wave::Pwl { points: points.into(), repeat_from }, "{text}");
    }
}

#[test]
fn pwlz_disconnects_up_to_the_next_point() {
    let circuit = flat("V1 a 0 pwlz(0 0 2 1 3 z 5 0.5)");
    let current = |time| drive(&circuit, "v1", time, &[("a", 1.0)]);
    assert_eq!([1.0, 2.5, 4.0, 6.0].map(current), [500.0, 0.0, 0.0, 500.0]);
}

#[test]
fn startup_ramps_constant_sources() {
    let circuit = flat("V1 a 0 3\n.tran 1m startup");
    assert_eq!(source(&circuit, "v1").wave, Wave::Pwl { points: [(0.0, 0.0), (20e-6, 3.0)].into(), repeat_from: None });
}

#[test]
fn compliance_limits() {
    let circuit = flat("V1 a 0 1 icomp=1m\nV2 b 0 pwl(0 0 1 1) icomp=pwl(0 1m 1 2m) icompn=-5m\nI1 c 0 1m vcompn=3");
    let constant = |value| Some(Wave::Constant(value));
    let lifted = Some(Wave::Pwl { points: [(0.0, 1e-3), (1.0, 2e-3)].into(), repeat_from: None });
    assert_eq!(source(&circuit, "v1").limits, [constant(1e-3), constant(1e-3)]);
    assert_eq!(source(&circuit, "v2").limits, [lifted, constant(5e-3)]);
    assert_eq!(source(&circuit, "i1").limits, [None, constant(3.0)]);
}

#[test]
fn devices_split_nodes_from_model_and_area() {
    let circuit = flat(
        ".option scale=1u\n.model 2n2222 npn\n.model nch nmos (vto 0.4, kp=1m)\n.model d d\n.model sw sw
        Q1 c b e 2N2222 2 off\nQ2 c b e s 2n2222\nM1 d g s nch w=2 l=1 ad=4 m=2\nD1 a b d 3\nS1 a b (c 0) sw on",
    );
    assert_eq!(
        (nodes(&circuit, "q1"), settings(&circuit, "q1")),
        (vec!["c", "b", "e"], vec![("area", 2.0), ("off", 1.0)])
    );
    assert_eq!(nodes(&circuit, "q2"), ["c", "b", "e", "s"]);
    assert_eq!(nodes(&circuit, "m1"), ["d", "g", "s", "s"]);
    assert_eq!(settings(&circuit, "m1"), [("w", 2e-6), ("l", 1e-6), ("ad", 4e-12)]);
    assert!(matches!(kind(&circuit, "m1"), Kind::Device { multiplier: 2.0, .. }));
    assert_eq!((number(&circuit, "m1", "vto"), settings(&circuit, "d1")), (0.4, vec![("area", 3.0)]));
    assert_eq!(settings(&circuit, "s1"), [("on", 1.0)]);
}

#[test]
fn words_on_cards_and_lines() {
    let circuit = flat(
        ".param d=1\n.model cell zc preset=d window=exp\nN1 a 0 cell\nN2 a 0 cell window=tanh\nN3 a 0 cell window=tanh",
    );
    let word = |name, key| match parameter(&circuit, name, key) {
        Value::Word(word) => word.as_str(),
        Value::Table(_) => "a table",
        Value::Number(_) => "a number",
    };
    assert_eq!([word("n1", "preset"), word("n1", "window"), word("n3", "window")], ["d", "exp", "tanh"]);
    assert_eq!(circuit.models.len(), 2);
}

#[test]
fn an_x_line_can_name_a_module() {
    let deck = read("X1 a 0 g RRAM tstep=1p\nX2 a 0 g rram", None);
    let circuit = run(&deck, &Variant { modules: vec!["rram".into()], ..Variant::default() }).circuit;
    assert_eq!((circuit.models.len(), circuit.models[0].kind.as_str()), (1, "rram"));
    assert_eq!((nodes(&circuit, "x1"), settings(&circuit, "x1")), (vec!["a", "0", "g"], vec![("tstep", 1e-12)]));
}

#[test]
fn references_may_point_forward() {
    let circuit = flat("F1 a 0 vs 2\nK1 L1 L2 L3 0.5\nVs a b 0\nL1 b 0 1\nL2 c 0 1\nL3 d 0 1");
    assert!(matches!(kind(&circuit, "f1"), Kind::Controlled { input: Input::Current(4), gain: 2.0, .. }));
    let pairs = ["k1", "k1#2", "k1#3"].map(|name| kind(&circuit, name));
    assert_eq!(pairs, [[5, 6], [5, 7], [6, 7]].map(|inductors| Kind::Coupling { inductors, factor: 0.5 }));
}

#[test]
fn comments_and_continuations() {
    let text =
        "R1 a 0 ; one\n* between\n\n+ 1k $ two\nR2 a 0 2k * in ohms\nR3 a 0 \\\n 3k // three\nV1 a 0 pwl(0 0 1 1\n )";
    let circuit = flat_in(Dialect::Hspice, text);
    assert_eq!(["r1", "r2", "r3"].map(|name| value(&circuit, name)), [1e3, 2e3, 3e3]);
    assert_eq!(value(&flat(".param a = 2 * 3\nR1 n<1> n#2! {a}"), "r1"), 6.0);
}

#[test]
fn the_short_cut_for_plain_lines_reads_as_the_parser_does() {
    let nodes = ["0", "00", "a", "A", "Gnd", "ground", "n_1", "x1.b", "params", "1k"];
    let values = [
        "1", "2.5K", "4k7", "1e-16", ".2f", "1F", "1M", "1Meg", "5a", "5af", "3x", "1e999", "10uH", "1µ", "-1", "2 3",
        "1e",
    ];
    let dice = memspice_netlist::draw::Stream::new(1, 0, "plain lines");
    for case in 0..2000 {
        let pick =
            |place: u64, words: &[&'static str]| words[(dice.uniform(8 * case + place) * words.len() as f64) as usize];
        let words = [pick(0, &["R1", "c_a", "L", "r.1"]), pick(1, &nodes), pick(2, &nodes), pick(3, &values)];
        let line = words.join(pick(4, &[" ", "\t", "   "]));
        let options = ReadOptions { dialect: Some(Dialect::ALL[case as usize % 5]), ..ReadOptions::default() };
        // A comment keeps a line from being plain.
        let [short, parsed] = ["", ";"].map(|comment| {
            let deck = Deck::from_text("deck", &format!("title\n{line}{comment}\n"), &options).ok()?;
            let circuit = deck.elaborate(&Variant::default()).ok()?.circuit;
            let warnings: Vec<_> = deck.warnings().iter().map(|warning| warning.message.clone()).collect();
            Some((circuit.elements[0].kind, circuit.nodes.clone(), circuit.element_names.clone(), warnings))
        });
        assert_eq!(short, parsed, "{line}");
    }
}
