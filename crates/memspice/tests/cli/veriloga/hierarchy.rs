//! Instances inside modules, and modules that are not used.

use super::{bench, dut, y_of};
use crate::support::assert_near;

const PARTS: &str = "module res(a, b); inout a, b; electrical a, b; parameter real r = 1k from (0:inf);
    aliasparam ohms = r; real through; analog begin I(a, b) <+ V(a, b) / r; through = I(<a>); end endmodule
module count(clock); input clock; electrical clock; parameter integer by = 1; integer total;
    analog begin @(initial_step) total = 100; @(cross(V(clock) - 0.5, 1)) total = total + by; end endmodule
module amp(in, out, ref); inout in, out, ref; electrical in, out, ref;
    analog begin V(out, ref) <+ 2 * V(in, ref) + $port_connected(in); I(out) <+ V(out) / 1k; end endmodule\n";

fn with_parts(items: &str) -> String {
    format!("{PARTS}{}", dut(items))
}

/// The current that the module draws at 2 V.
fn current(items: &str, parameters: &str) -> f64 {
    let deck = format!("V1 a 0 2\nX1 a 0 dut {parameters}\n.tran 1 2\n.measure tran i find i(v1) at=1");
    -bench(&with_parts(items), &deck).run("run deck.cir").succeeds().measure("i")
}

#[test]
fn parameters_and_ports_go_by_order_or_by_name() {
    let items = "parameter real top = 1k; res #(top) r1(p, mid); res #(.ohms(2 * top)) r2(.b(n), .a(mid)), r3(mid, n);";
    assert_near(current(items, ""), 1e-3, 1e-9);
    assert_near(current(items, "top=4k m=2"), 0.5e-3, 1e-9);
    assert_near(current("res #(.$mfactor(3)) r1(p, n); analog I(p, n) <+ 1m;", ""), 7e-3, 1e-9);
    assert_near(
        current("resistor #(.r(500)) r1(p, x); inductor #(.l(1n)) l1(x, n); capacitor #(1p) c1(p, n);", ""),
        4e-3,
        1e-6,
    );
}

#[test]
fn each_instance_has_its_own_state_and_the_netlist_can_read_it() {
    let items = "electrical mid; count slow(p); count #(10) fast(p); res #(3k) r1(p, mid); res r2(mid, n);";
    let deck = "V1 a 0 PULSE(0 2 0.1 0.1 0.1 0.3 1)\nX1 a 0 dut\n.tran 0.1 2.4
        .measure tran slow find @x1[slow.total] at=2.4\n.measure tran fast find @x1[fast.total] at=2.4
        .measure tran mid find v(x1.mid) at=2.4\n.measure tran through find @x1[r1.through] at=2.4";
    let ran = bench(&with_parts(items), deck).run("run deck.cir").succeeds();
    assert_eq!(["slow", "fast", "mid", "through"].map(|name| ran.measure(name)), [103.0, 130.0, 0.5, 0.5e-3]);
}

#[test]
fn branches_stay_apart_where_ports_meet() {
    let items = "electrical out, open; ground gnd; amp a1(p, out, gnd), a2(, open, gnd); real y; analog y = V(out) + 10 * V(open);";
    assert_near(y_of(&with_parts(items), ""), 5.0, 1e-9);
    let nested = format!("{}module outer(a); inout a; dut d(a, 0); endmodule", with_parts(items));
    let ran =
        bench(&nested, "V1 a 0 1\nX1 a outer\n.tran 1 2\n.measure tran out find v(x1.d.out) at=1").run("run deck.cir");
    assert_near(ran.measure("out"), 3.0, 1e-9);
}

#[test]
fn loops_and_conditions_generate_instances_on_vectors() {
    let items = "parameter integer size = 4, shunt = 0; electrical [0:size] tap; genvar k;
        generate
            for (k = 0; k < size; k = k + 1) begin : rung res #(1k * (k + 1)) r(tap[k], tap[k + 1]); end
            if (shunt) pair both({p, tap[size:size]});
        endgenerate
        analog begin V(tap[0], p) <+ 0; V(tap[size], n) <+ 0; end";
    let items = format!(
        "{items} endmodule module pair(ends); inout [1:0] ends; electrical [1:0] ends; res r(ends[1], ends[0]);"
    );
    assert_near(current(&items, ""), 0.2e-3, 1e-9);
    assert_near(current(&items, "size=2 shunt=1"), 2e-3 + 2e-3 / 3.0, 1e-8);
}

#[test]
fn a_module_may_contain_one_from_another_file() {
    let deck = ".hdl \"parts.va\"\nV1 a 0 2\nX1 a 0 dut\n.tran 1 2\n.measure tran i find i(v1) at=1";
    let folder = bench(&dut("res r1(p, n);"), deck);
    folder.write("parts.va", PARTS);
    assert_near(folder.run("run deck.cir").succeeds().measure("i"), -2e-3, 1e-9);
}

#[test]
fn a_wrong_instance_is_refused() {
    for (items, cause) in [
        ("rez r1(p, n);", "did you mean `res`?"),
        ("res #(.rr(1)) r1(p, n);", "has no parameter `rr`"),
        ("res #(-1) r1(p, n);", "r1.r = -1 is outside its range"),
        ("res #(V(p)) r1(p, n);", "must follow from parameters"),
        ("res r1(p, n, p);", "has only 2 ports"),
        ("res r1(.a(p), .a(n));", "is given twice"),
        ("res r1({p, n}, n);", "has 1 nets, but 2 are connected"),
        ("res r1(p, n), r1(p, n);", "already an instance called `r1`"),
        ("dut again(p, n);", "contains itself"),
    ] {
        let folder = bench(&with_parts(items), "V1 a 0 2\nX1 a 0 dut\n.op");
        folder.run("check deck.cir").fails(2).complains(cause).complains("model.va:");
    }
}

#[test]
fn a_module_that_is_not_used_never_refuses_its_file() {
    let broken = "module digital(q); output q; reg q; always #5 q = 1'bx; endmodule
        module macro(a); analog V(a) <+ `ABSENT; endmodule
        module partial(a); `include \"absent.inc\" endmodule
        module sampled(a); analog V(a) <+ zi_nd(V(a), '{1}, '{1}, 1); endmodule
        paramset preset dut; .r = 1; endparamset\n";
    let source = format!("{broken}{}", dut("real y; analog y = 7;"));
    assert_eq!(y_of(&source, ""), 7.0);
    for (module, line) in [("digital", 1), ("macro", 2), ("partial", 3), ("sampled", 4), ("preset", 5)] {
        let folder = bench(&source, &format!("X1 a {module}\n.op"));
        folder.run("check deck.cir").fails(2).complains(&format!("model.va:{line}:"));
    }
}
