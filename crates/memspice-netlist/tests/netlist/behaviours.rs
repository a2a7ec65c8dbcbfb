use memspice_netlist::Variant;
use memspice_netlist::formula::{Binary, Op};

use crate::support::*;

const INPUTS: &str = "Va a 0 0\nVb b 0 0";
const SIGNALS: [(&str, f64); 4] = [("a", 2.0), ("b", 3.0), ("va", 5.0), ("out", 8.0)];

#[test]
fn every_spelling_gives_its_formula() {
    let cases = [
        ("B1 out 0 V = v(a) * v(a,b) + time", -1.5),
        ("B1 out 0 i='v(a)' m=3", 6.0),
        ("B1 out 0 V={POLY(1) V(a) 3 2 1}", 11.0),
        ("B1 out 0 v=pwl(v(b), 0,0, 1,2, 2,3)", 4.0),
        ("E1 out 0 value={i(va) + 1}", 6.0),
        ("E1 out 0 VALUE {v(a)}", 2.0),
        ("E1 out 0 vol='v(b)' max=2.5", 2.5),
        ("G1 out 0 cur='{v(a)} + 1'", 3.0),
        ("G1 out 0 a 0 cur='v(b)'", 3.0),
        ("E1 out 0 a 0 10 max=5", 5.0),
        ("E1 out 0 poly(2) (a,0) (b,0) 1 10 100 1k 10k 100k", 964_321.0),
        ("E1 out 0 poly(1) a 0 7", 14.0),
        ("F1 out 0 poly(1) va 1 0 2", 51.0),
        ("E1 out 0 table {v(a)} = (0,0) (4,8)", 4.0),
        ("G1 out 0 a 0 table=(4,8, 0,0)", 4.0),
        ("G1 out 0 pwl(1) b 0 0,0 1,7", 7.0),
        ("R1 out 0 r='2*v(a)'", 2.0),
        ("R1 out 0 {v(a)} tc1=0.01\n.temp 127", 2.0),
        ("V1 out 0 {2*time}", 1.0),
        ("B1 out 0 v=p*2\n.param p={q} q={v(a)+time}", 5.0),
        ("B1 out 0 v=f(1)\n.func f(a) {a+v(a)}", 3.0),
        ("B1 out 0 v=f(v(a))*f\n.param f(x)='x*x' f=10", 40.0),
    ];
    for (line, expected) in cases {
        let circuit = flat(&format!("{INPUTS}\n{line}"));
        assert_eq!(drive(&circuit, &line[..2].to_lowercase(), 0.5, &SIGNALS), expected, "{line}");
    }
}

#[test]
fn a_formula_without_signals_is_a_plain_source() {
    assert_eq!(value(&flat(".param a=2\nB1 out 0 v=a*3"), "b1"), 6.0);
}

#[test]
fn charge_and_capacitance_are_differentiated_differently() {
    let last_op = |line: &str| flat(&format!("{INPUTS}\n{line}")).behaviours[0].formula.ops.last().cloned().unwrap();
    assert!(matches!(last_op("C1 a 0 Q=1p*x**2"), Op::Ddt(_)));
    assert!(matches!(last_op("C1 a 0 C={1p*v(b)}"), Op::Binary(Binary::Mul, ..)));
}

#[test]
fn instances_share_one_behaviour_with_shared_subexpressions() {
    let circuit = flat(
        ".subckt cell t b k=1\n.func rate(v) {k*2*sinh(v)**3}
        B1 t b i=rate(v(t,b))\nB2 0 x i=rate(v(t,b))+1\nC1 x 0 1\n.ends\nX1 a 0 cell\nX2 a 0 cell k=5",
    );
    let [behaviour] = &circuit.behaviours[..] else { panic!("{:?}", circuit.behaviours) };
    let ops = &behaviour.formula.ops;
    assert_eq!((behaviour.sources.len(), ops.len()), (2, 8));
    assert!(ops.contains(&Op::Const(3.0)), "the exponent stays a literal");
    assert_eq!(circuit.behaviour_uses.iter().map(|usage| usage.params.clone()).collect::<Vec<_>>(), [[2.0], [10.0]]);
}

#[test]
fn many_alike_lines_share_one_behaviour() {
    let lines: String = (1..=100).map(|k| format!("B{k} n{k} 0 i={k}.5*v(n{k})**2\n")).collect();
    let circuit = flat(&lines);
    assert_eq!((circuit.behaviours.len(), drive(&circuit, "b7", 0.0, &[("n7", 2.0)])), (1, 30.0));
}

#[test]
fn pwl_takes_its_points_in_either_order() {
    let circuit = flat("B1 a 0 v=pwl(time, 0,0, 1,10, 2,30)\nB2 b 0 v=pwl(time, 2,30, 1,10, 0,0)");
    for (time, expected) in [(-1.0, -10.0), (0.5, 5.0), (3.0, 50.0)] {
        assert_eq!(["b1", "b2"].map(|name| drive(&circuit, name, time, &[])), [expected; 2], "{time}");
    }
}

#[test]
fn a_new_multiplier_for_a_formula_is_refused() {
    let variant = Variant { overrides: vec![("b1.m".into(), 3.0)], ..Variant::default() };
    let error = read("B1 a 0 i=time m=1\nR1 a 0 1", None).elaborate(&variant).unwrap_err();
    assert_eq!(error.message, "`B1` has a formula, so its `m` cannot be changed");
}
