use memspice_netlist::Variant;

use crate::support::*;

#[test]
fn parameters_come_from_the_line_then_the_body_then_the_callers() {
    let circuit = flat(
        ".param g=1 n=7 late={early*2} early=4
        .subckt inner p params: r=10\n.param n={n} twice={2*r}
        R1 p 0 {twice}\nR2 p 0 {g}\nR3 p 0 {n}\n.ends wrong
        .subckt outer p g=3\nX1 p inner r = {g+1}, n=9\n.ends
        Xa a inner\nXb a outer\nXc a inner twice=late",
    );
    let values = |instance: &str| ["r1", "r2", "r3"].map(|name| value(&circuit, &format!("{instance}.{name}")));
    assert_eq!([values("xa"), values("xb.x1"), values("xc")], [[20.0, 1.0, 7.0], [8.0, 3.0, 9.0], [8.0, 1.0, 7.0]]);
}

#[test]
fn what_is_not_used_may_be_wrong() {
    let circuit =
        flat(".param a={missing(1)}\n.func f(x) {}\n.subckt s p\nA1 p m\n.ends\n.model m nmos level=54\nR1 a 0 1");
    assert_eq!(circuit.elements.len(), 1);
}

#[test]
fn nodes_are_local_global_or_named_by_path() {
    let circuit = flat(
        ".global vdd\n.subckt s p unused\nR1 p mid 1\nR2 mid vdd 1\nR3 mid $G_ref 1\nR4 mid gnd 1\n.ic v(mid)=1\n.ends
        C1 x1.mid 0 1\nX1 a b s\nX2 a b s\n.nodeset x2:mid 2",
    );
    assert_eq!(circuit.nodes.iter().collect::<Vec<_>>(), ["0", "x1.mid", "a", "vdd", "$g_ref", "x2.mid"]);
    assert_eq!(circuit.initial.iter().map(|initial| initial.node).collect::<Vec<_>>(), [1, 5]);
    assert_eq!((circuit.guesses[0].node, circuit.guesses[0].value), (5, 2.0));
}

#[test]
fn an_initial_value_on_a_port_waits_for_the_node() {
    let circuit = flat(".subckt s p\n.ic v(p)=3\n.ends\nX1 a s\nC1 a 0 1");
    assert_eq!((circuit.nodes.get(circuit.initial[0].node), circuit.initial[0].value), ("a", 3.0));
}

#[test]
fn models_belong_to_the_body_that_defines_them() {
    let circuit = flat(
        ".model m d n=1\n.subckt a p n=2\n.model m d n={n}\nD1 p 0 m\nX1 p b\n.ends\n.subckt b p\nD1 p 0 m\n.ends
        X1 p a\nX2 p a\nX3 p a n=3",
    );
    assert_eq!(["x1.d1", "x1.x1.d1", "x3.d1"].map(|name| number(&circuit, name, "n")), [2.0, 1.0, 3.0]);
    assert_eq!(circuit.models.len(), 3);
}

#[test]
fn branches_are_chosen_for_each_instance_and_can_end_a_recursion() {
    let circuit = flat(
        ".subckt ladder a n=1\n.if (n > 2)\n.param r=30\n.elseif (n = 2)\n.param r=20\n.else\n.param r=10\n.endif
        R1 a b {r}\n.if (n > 1)\nX1 b ladder n={n-1}\n.endif\nB1 b 0 i=v(a)*n\n.ends\nX1 in ladder n=3",
    );
    assert_eq!(["x1.r1", "x1.x1.r1", "x1.x1.x1.r1"].map(|name| value(&circuit, name)), [30.0, 20.0, 10.0]);
    assert_eq!(drive(&circuit, "x1.b1", 0.0, &[("in", 1.0)]), 3.0);
}

#[test]
fn copies_multiply_through_the_hierarchy() {
    let circuit = flat(
        ".subckt s p\nR1 p 0 8\nC1 p 0 1\nI1 p 0 1\nVs p q 0\nH1 h 0 vs 8\nB1 q 0 i=v(p)\nB2 r 0 v=i(vs)\n.ends
        .subckt own p\n.param m=1\nR1 p 0 {m}\n.ends\nX1 a s m=4\nX2 a own m=5",
    );
    assert_eq!(
        ["x1.r1", "x1.c1", "x1.i1", "x1.h1", "x2.r1"].map(|name| value(&circuit, name)),
        [2.0, 4.0, 4.0, 2.0, 5.0]
    );
    assert_eq!(["x1.b1", "x1.b2"].map(|name| drive(&circuit, name, 0.0, &[("a", 1.0), ("x1.vs", 8.0)])), [4.0, 2.0]);
}

#[test]
fn overrides_reach_parameters_models_and_elements() {
    let deck = read(
        ".param a=1 b={2*a}\n.model cell stanford i0=1m\n.subckt s p r=1\nR1 p 0 {r}\n.ends
        R1 p 0 {b}\nR2 p 0 1\nV1 p 0 1\nN1 p 0 cell gap=1n\nX1 p s\nX2 p s\nR3 p 0 {temper}",
        None,
    );
    let given =
        [("A", 3.0), ("r2", 4.0), ("v1", 5.0), ("cell.i0", 6.0), ("n1.gap", 7.0), ("x2.r", 8.0), ("temp", 85.0)];
    let overrides = given.map(|(name, value)| (name.to_owned(), value)).to_vec();
    let circuit = run(&deck, &Variant { overrides, ..Variant::default() }).circuit;
    let values = ["r1", "r2", "v1", "x1.r1", "x2.r1", "r3"].map(|name| value(&circuit, name));
    assert_eq!(values, [6.0, 4.0, 5.0, 1.0, 8.0, 85.0]);
    assert_eq!((number(&circuit, "n1", "i0"), settings(&circuit, "n1")), (6.0, vec![("gap", 7.0)]));
    for (name, remedy) in [("aa", "did you mean `a`?"), ("r", "`x1.r`")] {
        let error = deck.elaborate(&Variant { overrides: vec![(name.into(), 1.0)], ..Variant::default() }).unwrap_err();
        assert!(error.remedy.as_ref().unwrap().contains(remedy), "{error:?}");
    }
}

#[test]
fn a_path_to_a_port_is_the_node_outside() {
    let circuit = flat(
        ".subckt inner p\nR1 p 0 1\n.ends\n.subckt outer p\nR1 p mid 1\nX1 mid inner\n.ends
        B1 out 0 v=v(x1.p)+2*v(x1.x1.p)\nX1 a outer\n.ic v(x1.p)=1",
    );
    assert_eq!(drive(&circuit, "b1", 0.0, &[("a", 1.0), ("x1.mid", 10.0)]), 21.0);
    assert_eq!(circuit.nodes.get(circuit.initial[0].node), "a");
}
