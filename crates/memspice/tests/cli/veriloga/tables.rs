//! `$table_model`. The splines' values are those of SciPy's `CubicSpline` with natural and clamped ends.

use super::{bench, dut, y_of};
use crate::support::{Folder, assert_near};

const ARRAYS: &str = "real xs[0:3] = '{3, 0, 1, 7}, ys[0:3] = '{2, 1, 5, 4}, y;";

/// A module that sets `y` from `V(p)`, swept over `inputs`, with `V(n)` at 0.25.
fn swept(items: &str, inputs: &[f64]) -> Folder {
    let measures: String =
        inputs.iter().enumerate().map(|(k, at)| format!("\n.measure dc y{k} find @x1[y] at={at}")).collect();
    bench(&dut(items), &format!("V1 a 0 0\nV2 b 0 0.25\nX1 a b dut\n.dc V1 -1 8 0.25{measures}"))
}

#[track_caller]
fn assert_values(folder: &Folder, wanted: &[f64]) {
    let ran = folder.run("run deck.cir").succeeds();
    wanted.iter().enumerate().for_each(|(k, &wanted)| assert_near(ran.measure(&format!("y{k}")), wanted, 1e-6));
}

#[test]
fn each_method_interpolates_and_extrapolates() {
    for (control, wanted) in [
        ("", [-3.0, 3.0, 3.5, 3.0, 4.5]),
        ("1CL", [1.0, 3.0, 3.5, 3.0, 4.5]),
        ("C", [1.0, 3.0, 3.5, 3.0, 4.0]),
        ("D", [1.0, 5.0, 2.0, 4.0, 4.0]),
        ("2CL", [1.0, 2.0, 8.25, -8.5, 16.0]),
        ("3", [-4.0294118, 3.3860294, 4.5367647, 0.9705882, 5.8529412]),
        ("3CC;1", [1.0, 2.5422794, 5.0330882, 1.7647059, 4.0]),
    ] {
        let items = format!("{ARRAYS} analog y = $table_model(V(p), xs, ys, \"{control}\");");
        assert_values(&swept(&items, &[-1.0, 0.5, 2.0, 5.0, 8.0]), &wanted);
    }
}

#[test]
fn a_file_holds_isolines_of_any_length_and_several_outputs() {
    // The outputs are x + 10 y and x y, which any of the methods reproduces.
    let rows = [(0.0, 0.0), (0.0, 2.0), (0.0, 5.0), (1.0, 4.0), (1.0, 1.0), (0.5, 6.0), (0.5, 0.0), (0.5, 0.0)];
    let text: String =
        rows.iter().map(|(y, x)| format!("9 {y}\t{x} {} {} # a sample\r\n\r\n", x + 10.0 * y, x * y)).collect();
    for (control, wanted) in [("I,1,1", [5.5, 9.5]), ("I,3,3;2", [0.75, 1.75]), ("I,2,1L;2", [0.75, 1.75])] {
        let folder = swept(
            &format!("real y; analog y = $table_model(V(n), V(p), \"data/iv.tbl\", \"{control}\");"),
            &[3.0, 7.0],
        );
        folder.write("data/iv.tbl", format!("\u{feff}# run y x\r\n{text}"));
        assert_values(&folder, &wanted);
    }
}

#[test]
fn a_table_can_be_the_law_of_a_device_and_be_named_by_a_card() {
    let items = "parameter string file = \"absent.tbl\"; analog I(p, n) <+ $table_model(V(p, n), file);";
    let deck = ".model cell dut file=\"iv.tbl\"\nI1 0 a 3m\nN1 a 0 cell\n.tran 1 2\n.measure tran v find v(a) at=1";
    let folder = bench(&dut(items), deck);
    folder.write("iv.tbl", "0 0\n1 1e-3\n2 5e-3\n");
    assert_near(folder.run("run deck.cir").succeeds().measure("v"), 1.5, 1e-6);
}

#[test]
fn arrays_may_be_filled_at_the_first_point_from_parameters() {
    let source = dut("parameter real gain = 1, pitch = 1; real xs[0:40], ys[0:40], y; integer k;
        analog begin
            @(initial_step) for (k = 0; k <= 40; k = k + 1) begin xs[k] = pitch * k; ys[k] = gain * k * k; end
            y = $table_model(V(p, n), xs, ys);
        end");
    assert_near(y_of(&source, ""), 4.0, 1e-9);
    assert_near(y_of(&source, "gain=3 pitch=0.8"), 19.5, 1e-9);
}

#[test]
fn a_faulty_table_is_refused_with_its_place() {
    for (call, table, status, cause) in [
        ("\"t.tbl\"", "0 1\n1 one\n", 2, "t.tbl, line 2: `one` is not a number"),
        ("\"t.tbl\"", "0 1\n1 2 3\n", 2, "line 2 has 3 numbers"),
        ("\"t.tbl\"", "0 1\n1 2\n1 3\n", 2, "two different values at (1)"),
        ("\"t.tbl\"", "# nothing\n", 2, "has no samples"),
        ("\"u.tbl\"", "", 2, "cannot find the table"),
        ("\"t.tbl\", \"1;2\"", "0 1\n1 2\n", 2, "needs 3 columns"),
        ("\"t.tbl\", \"4L\"", "0 1\n1 2\n", 2, "control string is wrong"),
        ("'{0, 1}, '{0, V(n)}", "", 2, "must follow from parameters"),
        ("\"t.tbl\", \"1LE\"", "0 1\n1 2\n", 1, "(1.25) lies outside the table"),
    ] {
        let folder = swept(&format!("real y; analog y = $table_model(V(p), {call});"), &[]);
        folder.write("t.tbl", table);
        folder.run("run deck.cir").fails(status).complains(cause).complains("model.va:3");
    }
}
