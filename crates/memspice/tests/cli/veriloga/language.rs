//! The preprocessor, expressions, statements and functions.

use super::{bench, dut, y_of};
use crate::support::assert_near;

/// Each is worked out three ways: on a literal, on a parameter, and in the time loop.
#[test]
fn expressions_have_the_values_of_the_standard() {
    let cases = [
        ("7 / two", 3.0),
        ("-7 / two", -3.0),
        ("7 / x", 3.5),
        ("-7 % two", -1.0),
        ("7.5 % x", 1.5),
        ("two ** 3 * x", 16.0),
        ("-x ** 2", 4.0),
        ("1 + x * 3 < 8 && !(x == 3) ? 1.5k : 2M", 1500.0),
        ("(two << 3) + (two | 5) + (two & 3) + (two ^ 3) + (~two) + (64 >> two)", 39.0),
        ("(2147483647 + two + 2147483647) + two ** 32 + (two + 1) ** 21 / 1000 + two ** -1", 1_870_418.0),
        ("$clog2(two) + 10 * $clog2(two + 3) + 100 * $clog2(two - 2) + 1k * two[1]", 1031.0),
        ("(x > 1) & (x < 3) | (x > 5)", 1.0),
        ("log(50 * x) + ln(exp(x))", 4.0),
        ("hypot(x, 1.5) + abs(-x) + min(x, 1) + max(x, 3)", 8.5),
        ("floor(x + 0.5) + ceil(x + 0.5)", 5.0),
        ("atan2(x, x) * 4 / `M_PI + asinh(sinh(x)) + limexp(x - 2)", 4.0),
        ("(ln1p(x * 1e-20) + expm1(x * 1e-20)) * 1e20", 4.0),
        ("1 + sinh(1e4 * x) * (x > 5)", 1.0),
        ("x * 4'b0101 + 'h10 + 1_000", 1026.0),
        ("x * $vt(300) * `P_Q / `P_K", 600.0),
    ];
    let mut items = String::from("parameter real given = 0; real x; integer two;\n");
    let (mut body, mut deck) = (String::new(), String::from("V1 a 0 2\nX1 a 0 dut given=2\n.tran 0.1 1\n"));
    for (way, source) in ["2", "given", "V(p, n)"].iter().enumerate() {
        body += &format!("x = {source}; two = x;\n");
        for (k, (expression, _)) in cases.iter().enumerate() {
            items += &format!("real y{way}_{k};\n");
            body += &format!("y{way}_{k} = {expression};\n");
            deck += &format!(".measure tran y{way}_{k} find @x1[y{way}_{k}] at=1\n");
        }
    }
    let source = format!("`include \"constants.vams\"\n{}", dut(&format!("{items} analog begin {body} end")));
    let ran = bench(&source, &deck).run("run deck.cir").succeeds();
    for (k, (expression, wanted)) in cases.iter().enumerate() {
        for way in 0..3 {
            let got = ran.measure(&format!("y{way}_{k}"));
            assert!((got - wanted).abs() <= 1e-5 * wanted.abs(), "{expression} is {got} by way {way}");
        }
    }
}

#[test]
fn integers_round_halves_away_from_zero() {
    let items = "integer a, b; real y; analog begin a = V(p, n) + 0.5; b = -V(p, n) - 0.5; y = 10 * a + b; end";
    assert_eq!(y_of(&dut(items), ""), 27.0);
}

#[test]
fn a_parameter_with_no_type_takes_that_of_its_value() {
    let source = dut("parameter k = 3; real y; analog y = k / 2;");
    assert_eq!(y_of(&source, ""), 1.0);
    assert_eq!(y_of(&source, "k=3.5"), 1.75);
}

#[test]
fn macros_nest_and_take_arguments() {
    let source = "`define SQUARE(x) ((x) * (x))
        `define BOTH(target, a, b) \\
            target = a; /* a comment */ \\
            target = target + b; // and another
        `define NAME(stem) stem``2
        `define FAST
        `ifdef SLOW
          `define GAIN 1
          `ifdef FAST what's this? `endif
        `elsif FAST
          `define GAIN 10
        `else
          `define GAIN 100
        `endif
        `undef FAST
        `ifndef FAST
        module dut(inout electrical p, n);
          (* desc = \"result\" units = \"V\" *) real y, y2;
          analog begin `BOTH(y2, `SQUARE(`SQUARE(V(p, n))), max(1, `GAIN)) y = `NAME(y); end
        endmodule
        `endif";
    assert_eq!(y_of(source, ""), 26.0);
}

#[test]
fn includes_are_found_beside_the_file_that_names_them() {
    let deck = "V1 a 0 2\nX1 a 0 dut\n.tran 0.1 1\n.measure tran y find @x1[y] at=1";
    let folder = bench(&dut("`include \"parts\\\\Outer.inc\"\nreal y; analog y = `K * k;"), deck);
    folder
        .write("parts/outer.inc", "`include \"inner.inc\"`include \"/opt/vendor/constants.h\"\r\nparameter k = 3;\r\n");
    folder.write("parts/inner.inc", b"\xef\xbb\xbf// 5 \xb5m\n`define K 7");
    assert_eq!(folder.run("run deck.cir").succeeds().measure("y"), 21.0);
}

#[test]
fn loops_run_as_often_as_signals_and_parameters_say() {
    let source = dut("parameter integer terms = 4; real y, root; integer k;
        analog begin
            root = 1;
            while (abs(root * root - V(p, n)) > 1e-12) root = (root + V(p, n) / root) / 2;
            y = root;
            for (k = 1; k <= terms; k = k + 1) repeat (V(p, n)) y = y + k;
            for (k = 0; k < 100; k = k + 1) y = y + 1;
        end");
    assert_near(y_of(&source, ""), 2_f64.sqrt() + 120.0, 1e-6);
    assert_near(y_of(&source, "terms=30"), 2_f64.sqrt() + 1030.0, 1e-6);
}

#[test]
fn case_takes_the_first_arm_that_matches() {
    let source = dut("parameter integer mode = 0; real y;
        analog case (mode + V(p, n)) 1, 2: y = 10; default y = 30; 3: y = 20; 2: y = 40; endcase");
    assert_eq!(["", "mode=1", "mode=5"].map(|mode| y_of(&source, mode)), [10.0, 20.0, 30.0]);
}

#[test]
fn arrays_take_their_size_from_parameters_and_their_index_from_signals() {
    let source = dut("parameter integer size = 3; parameter real weights[3:1] = '{100, 10, 1};
        real squares[0:size], y; integer k;
        analog begin
            for (k = 0; k <= size; k = k + 1) squares[k] = k * k;
            y = squares[size] + weights[V(p, n) + 1] + squares[V(p, n)];
        end");
    assert_eq!(y_of(&source, ""), 113.0);
    assert_eq!(y_of(&source, "size=9"), 185.0);
}

#[test]
fn functions_return_through_their_names_and_arguments() {
    let source = dut("real y, rest, table[0:1]; integer calls;
        analog function integer split;
            input x; output fraction; inout count;
            real x, fraction; integer count;
            real unit = 1;
            begin split = floor(x); fraction = x - unit * split; count = count + 1; end
        endfunction
        analog function real total;
            input [0:1] values; real values[0:1];
            total = values[0] + values[1];
        endfunction
        analog begin : main
            real whole;
            calls = 0;
            whole = V(p, n) > 5 ? split(9, rest, calls) : split(V(p, n) + 0.25, rest, calls);
            table[0] = whole; table[1] = rest;
            y = total(table) + 100 * calls;
        end");
    assert_eq!(y_of(&source, ""), 102.25);
}

#[test]
fn a_variable_that_is_not_declared_is_real() {
    let deck = "V1 a 0 2\nX1 a 0 dut\n.tran 0.1 1\n.measure tran y find @x1[y] at=1";
    let ran = bench(&dut("analog y = V(p, n) / 4;;"), deck).run("run deck.cir").succeeds();
    assert_eq!(ran.complains("`y` is not declared").complains("model.va:3").measure("y"), 0.5);
}
