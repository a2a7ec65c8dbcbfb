use memspice_netlist::Dialect::{self, Hspice, Ltspice, Ngspice, Pspice, Xyce};
use memspice_netlist::circuit::Wave;
use memspice_netlist::{ReadOptions, Variant};

use crate::support::*;

const ORDER: [Dialect; 5] = [Ngspice, Hspice, Ltspice, Pspice, Xyce];

#[test]
fn expressions_common_to_all() {
    let cases = [
        ("1+2*3-4/8", 6.5),
        ("1--1", 2.0),
        ("2**-1", 0.5),
        ("0 ? 1 : 0 ? 2 : 3", 3.0),
        ("(1<2) && !(2<=1) || 0", 1.0),
        ("if(2>1 & 1==1, 4, 5)", 4.0),
        ("limit(5, 2, 0)", 2.0),
        ("7%4 + nint(2.5) + int(-1.9) + sgn(-3)", 3.0),
        ("pwrs(-2,2) + uramp(3) + u2(5) + stp(0)", 0.0),
        ("table(1.5, 1,10, 2,20) + max(1,2,3)", 18.0),
        ("{1+'2'}*hypot(3,4)", 15.0),
    ];
    for dialect in ORDER {
        for (text, expected) in cases {
            assert_eq!(value(&flat_in(dialect, &format!("V1 a 0 {{{text}}}")), "v1"), expected, "{text} in {dialect}");
        }
    }
}

#[test]
fn expressions_that_differ() {
    let ln = 100_f64.ln();
    let cases = [
        ("log(100)", [ln, ln, ln, ln, 2.0]),
        ("2^3", [8.0, 8.0, 0.0, 8.0, 0.0]),
        ("(2>1)^(1>2)", [1.0; 5]),
        ("(1>2)^(1>2)", [1.0, 1.0, 0.0, 0.0, 0.0]),
        ("2>1 ^ 3>1", [0.0; 5]),
        ("1>2 ^ 3>1", [0.0, 0.0, 1.0, 1.0, 1.0]),
        ("9>2^3", [1.0, 1.0, 0.0, 1.0, 0.0]),
        ("(-2)**3", [-8.0; 5]),
        ("pow(4,1.5)", [8.0, 4.0, 8.0, 8.0, 8.0]),
        ("pwr(-2,2)", [-4.0, -4.0, 4.0, 4.0, 4.0]),
        ("-2**2", [-4.0, -4.0, 4.0, -4.0, -4.0]),
        ("2**3**2", [64.0, 64.0, 64.0, 64.0, 512.0]),
        ("if(0.25,1,2)", [1.0, 1.0, 2.0, 1.0, 1.0]),
        ("u(0)", [0.5, 0.5, 0.0, 0.0, 0.0]),
        ("1x", [1.0, 1e6, 1.0, 1.0, 1e6]),
        ("5a", [5.0, 5e-18, 5.0, 5.0, 5.0]),
    ];
    for (text, expected) in cases {
        for (dialect, expected) in ORDER.into_iter().zip(expected) {
            let got = value(&flat_in(dialect, &format!("B1 a 0 v={{{text}}}")), "b1");
            assert!((got - expected).abs() <= 1e-14 * expected.abs(), "{text} in {dialect} is {got}");
        }
    }
    assert_eq!(value(&flat_in(Hspice, "V1 a 0 'sqrt(-4)'"), "v1"), -2.0);
    let parameter = ".param p={(-2)**3}\nV1 a 0 {p}";
    assert_eq!([flat_in(Ngspice, parameter), flat(parameter)].map(|circuit| value(&circuit, "v1")), [8.0, -8.0]);
}

#[test]
fn parameter_scopes_that_differ() {
    let clash = ".param r=1\n.subckt s p r=2\nR1 p 0 {r}\n.ends\nX1 a s";
    assert_eq!(ORDER.map(|dialect| value(&flat_in(dialect, clash), "x1.r1")), [2.0, 1.0, 2.0, 2.0, 2.0]);
    assert_eq!(value(&flat_in(Hspice, &format!(".option parhier=local\n{clash}")), "x1.r1"), 2.0);
    let argument = ".param c=1\n.subckt s a p=0\n.param c=2\nR1 a 0 {p}\n.ends\nX1 a s p={c}";
    assert_eq!([Ngspice, Ltspice].map(|dialect| value(&flat_in(dialect, argument), "x1.r1")), [2.0, 1.0]);
}

#[test]
fn elements_that_differ() {
    let circuits = ORDER.map(|dialect| flat_in(dialect, "V1 a gnd pulse(0 1 0 0 0 5 20)\n R1 a 0 1\n.tran 2 100"));
    let rise = |circuit: &memspice_netlist::Circuit| match source(circuit, "v1").wave {
        Wave::Pulse { rise, .. } => rise,
        _ => f64::NAN,
    };
    assert_eq!(circuits.each_ref().map(rise), [2.0, 2.0, 0.5, 2.0, 0.0]);
    assert_eq!(circuits.each_ref().map(|circuit| circuit.elements.len()), [2, 2, 2, 2, 1]);
    assert_eq!(circuits.each_ref().map(|circuit| nodes(circuit, "v1")[1]), ["0", "0", "0", "gnd", "gnd"]);
    assert_eq!(circuits.each_ref().map(|circuit| circuit.element_initial_holds), [false, false, true, false, true]);
}

#[test]
fn the_dialect_is_inferred() {
    let cases = [
        ("R1 a 0 1\n.tran 1 2", Ngspice),
        ("B1 a 0 v=if(time>1,1,0)\n.control\nrun\n.endc", Ngspice),
        ("E1 a 0 value={if(time>1,time^2,0)}", Ngspice),
        ("N1 a 0 cell\n.print tran {v(a)*2}\n.step param x 1 2 1", Ngspice),
        (".option post=2\nG1 a 0 cur='v(a)'", Hspice),
        ("V1 a 0 SINE(0 1 1)\n.tran 1", Ltspice),
        ("R1 a 0 1\n.tran 0 1\n.backanno", Ltspice),
        ("G1 a 0 value={stp(v(a))}\n.print tran v(a)\n.probe", Pspice),
        ("R1 a 0 1\n.options timeint reltol=1e-4", Xyce),
        ("E1 a 0 value={sdt(v(a))}\n.print tran v(a)", Xyce),
        ("R1 a gnd1 1\nR2 a gnd 1\nR3 a 0 {if(1,1,2)}\n.print tran v(a)", Ltspice),
        (".options dialect=pspice\n.backanno", Pspice),
    ];
    for (text, expected) in cases {
        assert_eq!(read(text, None).dialect(), expected, "{text}");
    }
}

#[test]
fn a_guess_is_mentioned_once_and_only_where_it_matters() {
    let mentions = |text: &str, dialect| {
        messages(&format!("title\n{text}\n"), &ReadOptions { dialect, ..ReadOptions::default() }, &Variant::default())
            .matches("--dialect")
            .count()
    };
    let doubtful = "B1 a 0 v=log(time)+log(2)\nV1 b 0 pulse(0 1 0 0 0 1)";
    assert_eq!(mentions(doubtful, None), 1);
    assert_eq!(mentions(doubtful, Some(Ngspice)), 0);
    assert_eq!(mentions(&format!("{doubtful}\n.control\n.endc"), None), 0);
    assert_eq!(mentions("B1 a 0 v=ln(time)**2\nV1 b 0 pulse(0 1 0 1n 1n 1)", None), 0);
}
