//! What is wrong with a source is said at its own file and line.

use std::path::Path;

use super::{bench, dut};

const DECK: &str = "V1 a 0 2\nX1 a 0 dut\n.tran 1 2";

fn refusal(source: &str) -> String {
    let loaded = memspice_compile::veriloga::load_text(Path::new("model.va"), source, &Default::default());
    let fault = loaded.map_or_else(Some, |loaded| loaded.faults.into_iter().next());
    fault.unwrap_or_else(|| panic!("accepted: {source:.200}")).to_string()
}

#[test]
fn each_fault_has_its_cause_and_line() {
    for (items, cause) in [
        ("real gap; analog gap = Gap + 1;", "did you mean `gap`?"),
        ("real y; analog y = 1\n y = 2;", "expected `;`"),
        ("real y; analog y = sqroot(2);", "did you mean `sqrt`?"),
        ("real y; analog y = pow(2);", "`pow` takes 2 arguments, not 1"),
        ("real y; analog y = 1meg;", "scale factors"),
        ("real y; analog y = p;", "read it as V(p)"),
        ("real y; analog y = `P_K;", "constants.vams"),
        ("analog I(p, q) <+ 1;", "no net or branch called `q`"),
        ("analog Temp(p) <+ 1;", "use V() or I()"),
        ("analog V(p, n) = 1;", "written `<+`"),
        ("analog V(p) <+ zi_nd(V(n), '{1}, '{1}, 1n);", "`zi_nd` is not supported"),
        ("parameter real r = 1; analog r = 2;", "a parameter cannot be assigned to"),
        ("parameter real a = b, b = a;", "in terms of itself"),
        ("real y; analog while (V(p) > y) y = ddt(V(p));", "cannot stand in a loop"),
        ("diode d1(p, n);", "there is no module called `diode`"),
        ("always @(posedge p) ;", "`always` is not supported"),
        ("analog $system(\"date\");", "cannot read files or run programs"),
        ("`include \"absent.va\"", "cannot find the included file"),
        ("analog function real f; input x; f = f(x); endfunction analog V(p) <+ f(1);", "calls itself"),
        ("analog begin V(p) <+ 1;", "this `begin` has no `end`"),
    ] {
        let said = refusal(&dut(items));
        assert!(said.contains(cause) && said.contains("model.va:3:"), "{items}:\n{said}");
    }
}

#[test]
fn a_fault_in_a_macro_shows_its_text_and_its_use() {
    let folder = bench(&dut("`include \"macros.inc\"\nanalog begin\n`OUTER\nend"), DECK);
    folder.write("macros.inc", "`define INNER V(p, n) / ohms\n`define OUTER I(p, n) <+ `INNER;");
    let ran = folder.run("run deck.cir").fails(2).complains("`ohms` is not declared").complains("macros.inc:1:");
    ran.complains("in the macro `INNER, used at macros.inc:2").complains("in the macro `OUTER, used at model.va:5");
}

#[test]
fn faults_during_the_run_name_their_line() {
    for (items, cause) in [
        ("real y; analog while (V(p, n) > 1) y = y + 1;", "this loop does not end (model.va:3)"),
        ("real y, a[0:1]; analog y = a[V(p, n)];", "the index 2 is outside a[0:1] (model.va:3)"),
        ("analog if ($abstime > 1) $error(\"%g V is too much\", V(p, n));", "2 V is too much (model.va:3)"),
    ] {
        bench(&dut(items), DECK).run("run deck.cir").fails(1).complains(cause).complains("x1");
    }
    let items = "analog @(initial_step) begin $strobe(\"no oxide\"); $finish(1); end";
    bench(&dut(items), DECK).run("check deck.cir").fails(2).complains("no oxide");
    bench(&dut("analog while (1) ;"), DECK).run("check deck.cir").fails(2).complains("does not end");
}

#[test]
fn a_model_writes_no_file() {
    let folder =
        bench(&dut("integer log; analog begin log = $fopen(\"log.txt\"); $fstrobe(log, \"hello\"); end"), DECK);
    folder.run("run deck.cir").succeeds().complains("cannot open files");
    assert_eq!(folder.names(), ["deck.cir", "deck.csv", "model.va"]);
}

#[test]
fn size_and_depth_are_limited() {
    let doubling: String = (1..40).map(|k| format!("`define M{k} `M{0} `M{0}\n", k - 1)).collect();
    let calls: String = (1..40)
        .map(|k| format!("analog function f{k}; input x; f{k} = f{0}(x) + f{0}(x); endfunction ", k - 1))
        .collect();
    for (source, limit) in [
        ("`define A `A\n`A".to_owned(), "nest more than"),
        (format!("`define M0 ;\n{doubling}`M39"), "expands to more than"),
        (dut(&format!("analog V(p) <+ {}1;", "(".repeat(50_000))), "nested more than"),
        (dut(&format!("analog V(p) <+ 1{};", "+1".repeat(50_000))), "operations deep"),
        (dut(&format!("analog {}", "begin ".repeat(50_000))), "nested more than"),
        (dut("real a[0:2000000000];"), "at most"),
        (dut(&format!("analog function f0; input x; f0 = x; endfunction {calls} analog V(p) <+ f39(1);")), "too large"),
    ] {
        let said = refusal(&source);
        assert!(said.contains(limit), "{said:.300}");
    }
}

#[test]
fn a_damaged_source_loads_or_is_refused_at_a_line() {
    let source = std::fs::read_to_string(crate::support::repository("netlists/veriloga/threshold.va")).unwrap();
    let pieces: Vec<&str> =
        source.split_inclusive(|c: char| !c.is_alphanumeric()).filter(|piece| *piece != " ").collect();
    let (mut state, mut refused) = (1_u64, 0);
    let mut pick = |count: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % count
    };
    for _ in 0..600 {
        let mut damaged = pieces.clone();
        let at = pick(pieces.len());
        match pick(3) {
            0 => damaged.truncate(at),
            1 => damaged[at] = pieces[pick(pieces.len())],
            _ => damaged.insert(at, ["\"", "`", "\\", "(*", "/*", "'", "µ", "\0", "[", "<"][pick(10)]),
        }
        let loaded =
            memspice_compile::veriloga::load_text(Path::new("model.va"), &damaged.concat(), &Default::default());
        if let Some(error) = loaded.map_or_else(Some, |loaded| loaded.faults.into_iter().next()) {
            assert!(error.to_string().contains("model.va:"), "{error}");
            refused += 1;
        }
    }
    assert!(refused > 300, "{refused}");
}

#[test]
fn the_limits_can_be_raised() {
    let brackets = format!("analog I(p, n) <+ {}V(p, n){};", "(1 + ".repeat(1300), ")".repeat(1300));
    let blocks = format!("analog {} I(p, n) <+ V(p, n);", "if (V(p) > 0) ".repeat(3900));
    let array = "real a[0:30000]; analog I(p, n) <+ V(p, n) + a[7];".to_owned();
    for (items, limit, value) in
        [(brackets, "hdl_nesting", 4000), (blocks, "hdl_nesting", 4000), (array, "hdl_size", 8_000_000)]
    {
        let folder = bench(&dut(&items), DECK);
        folder.run("run deck.cir").fails(2).complains(&format!("--limit {limit}="));
        folder.run(&format!("run deck.cir --limit {limit}={value}")).succeeds();
    }
}
