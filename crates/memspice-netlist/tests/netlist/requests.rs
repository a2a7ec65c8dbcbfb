use memspice_netlist::analysis::{Edge, MeasureKind, Moment, Statistic, Tran};
use memspice_netlist::circuit::Method;
use memspice_netlist::{AnalysisKind, Dialect, Output, Signal, Variant, parse_condition, parse_probe};

use crate::support::*;

const CIRCUIT: &str = ".param k=2\nV1 a 0 1\nR1 a b 1\n.subckt s p\nR1 p n 1\n.ends\nX1 b s";

#[test]
fn transients() {
    let tran = |line: &str, dialect| {
        run(&read(&format!("{CIRCUIT}\n{line}"), dialect), &Variant::default()).jobs[0].analysis.kind.clone()
    };
    let plain = Tran { step: 1.0, stop: 4.0, start: 0.0, max_step: None, uic: false };
    assert_eq!(tran(".tran 1 {2*k}", None), AnalysisKind::Tran(plain));
    assert_eq!(tran(".tran 4", None), AnalysisKind::Tran(Tran { step: 0.0, ..plain }));
    assert_eq!(
        tran(".tran 1 4 2 .5 UIC", None),
        AnalysisKind::Tran(Tran { start: 2.0, max_step: Some(0.5), uic: true, ..plain })
    );
    assert_eq!(tran(".tran 1 2 0.5 4 start=-1", Some(Dialect::Hspice)), AnalysisKind::Tran(plain));
}

#[test]
fn dc_sweeps_hit_round_values() {
    let run = elaborate(&format!("{CIRCUIT}\n.dc v1 0.3 -0.1 0.1 dec r1 1 100 1"));
    let AnalysisKind::Dc(sweeps) = &run.jobs[0].analysis.kind else { panic!() };
    assert_eq!((sweeps[0].element, &sweeps[0].values[..]), (Some(0), &[0.3, 0.2, 0.1, 0.0, -0.1][..]));
    assert_eq!((sweeps[1].element, &sweeps[1].values[..]), (Some(1), &[1.0, 10.0, 100.0][..]));
}

#[test]
fn outputs_go_to_their_analysis() {
    let lists = ".print tran format=csv V(X1:N) v(x*.*) par('k * v(a)') gain={v(b)/v(a)} p(r1)\n.save a nothing\n.print op i(v1) v(a)";
    let run = elaborate(&format!("{CIRCUIT}\n{lists}\n.tran 1 2\n.op"));
    assert_eq!(labels(&run.jobs[0].analysis.outputs), ["v(x1.n)", "v(x*.*)", "k*v(a)", "gain", "p(r1)", "v(a)"]);
    assert_eq!(labels(&run.jobs[1].analysis.outputs), ["v(a)", "i(v1)"]);
    let Output::Trace(power) = &run.jobs[0].analysis.outputs[4] else { panic!() };
    assert_eq!(power.signals, [Signal::Across("r1".into()), Signal::Current { element: "r1".into(), terminal: 0 }]);
}

#[test]
fn probes_replace_the_lists_and_may_name_ports() {
    let probes = ["V(x1.P)", "@N1[Gap]", "v(a, b) / i(v1)", "id(m1)", "i(v.x1.vs)", "v1#branch"]
        .map(|text| parse_probe(text).unwrap());
    let run = run(
        &read(&format!("{CIRCUIT}\n.save v(a)\n.op"), None),
        &Variant { probes: probes.to_vec(), ..Variant::default() },
    );
    let outputs = &run.jobs[0].analysis.outputs;
    assert_eq!(labels(outputs), ["v(x1.p)", "@n1[gap]", "v(a,b)/i(v1)", "i(m1)", "i(x1.vs)", "i(v1)"]);
    assert!(matches!(&outputs[0], Output::Trace(trace) if trace.signals == [Signal::Voltage("b".into(), None)]));
    assert!(parse_probe("v(a").is_err() && parse_probe("").is_err());
}

#[test]
fn measures() {
    let cards = ".meas tran t when v(a)=k fall=last td=1
        .meas tran at find v(b) at=t
        .meas tran d trig v(a) val=0.5 rise=2 targ at 3
        .meas e integ -v(a) * i(v1) from=1 to='k' every=4
        .meas tran r param='e/d+k'";
    let run = elaborate(&format!("{CIRCUIT}\n{cards}\n.tran 1 9\n.op"));
    let measures = &run.jobs[0].analysis.measures;
    assert!(run.jobs[1].analysis.measures.is_empty());
    let MeasureKind::When(moment) = &measures[0].kind else { panic!() };
    assert!(matches!(moment, Moment::Crossing { edge: Edge::Fall, count: None, after: 1.0, .. }));
    assert!(matches!(&measures[1].kind, MeasureKind::Find { moment: same, .. } if same == moment));
    assert!(matches!(
        measures[2].kind,
        MeasureKind::Delay { trigger: Moment::Crossing { count: Some(2), .. }, target: Moment::At(3.0) }
    ));
    let MeasureKind::Statistic { statistic: Statistic::Integral, trace } = &measures[3].kind else { panic!() };
    assert_eq!(trace.formula.evaluate(0.0, |_| 3.0, &mut Vec::new()), -9.0);
    assert_eq!((measures[3].from, measures[3].to, measures[3].every), (1.0, 2.0, Some(4.0)));
    let MeasureKind::Param(formula) = &measures[4].kind else { panic!() };
    assert_eq!(formula.evaluate(0.0, f64::from, &mut Vec::new()), 3.5);
}

#[test]
fn the_command_line_wins_over_options() {
    let deck = read(".options reltol=1e-4 method gear abstol=1f post\n.temp 50\nR1 a 0 1", None);
    let variant = |name: &str| Variant { options: vec![(name.into(), "1u".into())], ..Variant::default() };
    let options = run(&deck, &variant("RELTOL")).circuit.options;
    assert_eq!((options.reltol, options.abstol, options.method, options.temp), (1e-6, 1e-15, Method::Gear, 50.0));
    assert_eq!(deck.elaborate(&variant("reltl")).unwrap_err().remedy.unwrap(), "did you mean `reltol`?");
}

#[test]
fn conditions_on_measures() {
    let formula = parse_condition("R_off/r_on > 10 && t < 1u", &["t", "r_on", "r_off"]).unwrap();
    let holds = |values: [f64; 3]| formula.evaluate(0.0, |index| values[index as usize], &mut Vec::new());
    assert_eq!([holds([0.0, 1.0, 20.0]), holds([0.0, 1.0, 5.0]), holds([1.0, 1.0, 20.0])], [1.0, 0.0, 0.0]);
    assert_eq!(parse_condition("r_of > 1", &["r_off"]).unwrap_err().remedy.unwrap(), "did you mean `r_off`?");
}

#[test]
fn a_dc_sweep_of_a_parameter_that_is_one_sources_value() {
    let run = elaborate(".param level=0\nR1 a 0 1\nV1 a 0 level\n.dc level 0 1 1");
    assert!(matches!(&run.jobs[0].analysis.kind, AnalysisKind::Dc(sweeps) if sweeps[0].element == Some(1)));
}

#[test]
fn dc_refuses_to_sweep_what_other_values_were_worked_out_from() {
    let elaborated = |lines: &str| read(&format!("{CIRCUIT}\n{lines}"), None).elaborate(&Variant::default());
    for lines in [
        "R2 a 0 1 tc1=0.01\n.dc temp 0 100 50",
        "B1 a 0 i=v(a)*temper\n.dc temp 0 100 50",
        "R2 a 0 1 m=2\n.dc r2 1 2 1",
        "R2 a 0 1 tc1=0.01\n.temp 85\n.dc r2 1 2 1",
        "I1 0 b 1 m=2\n.dc i1 1 2 1",
    ] {
        assert!(elaborated(lines).is_err_and(|error| error.message.contains("cannot sweep")), "{lines}");
    }
    for lines in ["R2 a 0 1 tc1=0.01 temp=50\n.dc temp 0 100 50", "R2 a 0 1 m=2\n.dc r1 1 2 1"] {
        assert!(elaborated(lines).is_ok(), "{lines}");
    }
}

#[test]
fn an_empty_table_is_refused_even_in_an_unused_subcircuit() {
    let text = "title\nR1 a 0 1\n.subckt s a\n.data rows p\n.enddata\n.ends\n.tran 1 2 sweep data=rows";
    let said = messages(text, &memspice_netlist::ReadOptions::default(), &Variant::default());
    assert!(said.contains("but 0 values"), "{said}");
}
