//! Long trains of weak pulses, each of which moves a state by far less than its tolerance.

use std::fmt::Write;

use crate::support::{Folder, assert_near};

const PULSES: f64 = 400.0;
const PERIOD: f64 = 1e-5;

/// Each is a source with a peak of 1 V, and the shares of a period on its edges and on its top.
const SHAPES: [(&str, f64, f64); 3] = [
    ("pulse(0 1 0 2u 2u 1u 10u)", 0.4, 0.1),
    ("pwl(0 0 5u 1 10u 0) r=0", 1.0, 0.0),
    ("pwl(0 0 9.99u 1 10u 0) r=0", 1.0, 0.0),
];

/// A rate of `RATE` at 1 V that falls e-fold every 50 mV.
const RATE: f64 = 20.0;
const MODULES: &str = "`include \"disciplines.vams\"
`define RATE (20 * exp((V(p, n) - 1) / 0.05))
`define CELL(name) module name(p, n); inout p, n; electrical p, n, s; real x, last;
`CELL(by_integral) analog begin x = idt(`RATE, 0.5); I(p, n) <+ 1m * x * V(p, n); V(s) <+ 0; end endmodule
`CELL(by_euler) analog begin
    @(initial_step) x = 0.5;
    x = x + `RATE * ($abstime - last); last = $abstime;
    I(p, n) <+ 1m * x * V(p, n); V(s) <+ 0;
end endmodule
`CELL(by_node) analog begin
    x = V(s, n); I(p, n) <+ 1m * x * V(p, n);
    I(s, n) <+ ddt(1p * V(s, n)) + (analysis(\"static\") ? x - 0.5 : -1p * `RATE);
end endmodule
`CELL(sliding) analog begin
    x = idt(x < V(p, n) ? 1e7 : 0, 0.5); I(p, n) <+ 1m * x * V(p, n); V(s) <+ 0;
end endmodule
`CELL(noisy) analog begin
    x = idt(`RATE * (1 + $rdist_normal(seed, 0, 1)), 0.5); I(p, n) <+ 1m * x * V(p, n); V(s) <+ 0;
end integer seed; endmodule
";

fn train(source: &str, cell: &str, state: &str) -> Folder {
    let mut deck = format!("*\n.hdl cells.va\nV1 p n {source}\nV2 m 0 0.25\nR1 m n 1m\n{cell}\n");
    writeln!(deck, ".tran 1u 4m\n.print tran v(p)\n.measure tran last find {state} at=4m").unwrap();
    let folder = Folder::with_deck(&deck);
    folder.write("cells.va", MODULES);
    folder
}

fn last_of(source: &str, cell: &str, state: &str) -> f64 {
    train(source, cell, state).run("run deck.cir").succeeds().measure("last")
}

#[test]
fn every_form_of_state_adds_up_an_exponential_rate() {
    let formula = "B1 0 x i=20*exp((v(p,n)-1)/0.05)*(time>0)\nC1 x 0 1\n.ic v(x)=0.5";
    let clamped = format!("{formula}\nD1 x top clamp\nV3 top 0 1\n.model clamp d");
    let cells = [
        (formula, "v(x)"),
        (&clamped, "v(x)"),
        ("X1 p n by_integral", "@x1[x]"),
        ("X1 p n by_euler", "@x1[x]"),
        ("X1 p n by_node", "@x1[x]"),
    ];
    for (source, edges, top) in SHAPES {
        for (cell, state) in cells {
            let wanted = RATE * PULSES * PERIOD * (0.05 * edges + top);
            let moved = last_of(source, cell, state) - 0.5;
            assert!((moved / wanted - 1.0).abs() < 0.01, "{moved} for {wanted}: {cell} under {source}");
        }
    }
}

#[test]
fn a_threshold_cell_adds_up_the_tips_of_the_pulses() {
    let cell = ".model cell vteam voff=0.8 koff=1e-6 alphaoff=2\nN1 p n cell w=1n";
    for (source, edges, top) in SHAPES {
        // A fifth of each edge is above the threshold, where the rate is a parabola.
        let wanted = 1e-6 * 0.25 * 0.25 * PULSES * PERIOD * (0.2 * edges / 3.0 + top);
        assert_near(last_of(source, cell, "@n1[w]") - 1e-9, wanted, 0.01);
    }
}

#[test]
fn a_rate_that_is_drawn_anew_at_every_point_does_not_crawl() {
    let folder = train(SHAPES[0].0, "X1 p n noisy", "@x1[x]");
    // Under the lowest floor it would take millions of steps.
    folder.run("run deck.cir --limit rows=300000").succeeds();
}

#[test]
fn a_rate_that_chatters_on_a_hard_edge_does_not_crawl() {
    let folder = train("pwl(0 0 4m 0.6)", "X1 p n sliding", "@x1[x]");
    assert_near(folder.run("run deck.cir --limit rows=300000").succeeds().measure("last"), 0.6, 1e-3);
}

#[test]
fn a_state_on_a_port_is_saved_or_gets_a_warning() {
    let module = "`include \"disciplines.vams\"\nmodule cell(p, n, s); inout p, n, s; electrical p, n, s;\n\
                  analog begin I(p, n) <+ 1m * V(p, n); I(s, n) <+ ddt(V(s, n)) + V(s, n) - V(p, n); end endmodule\n";
    let folder = Folder::with_deck(
        "*\n.hdl cell.va\nV1 a 0 1\nX1 a 0 s1 cell\nX2 a b s2 cell\nR1 b 0 1k\n.tran 0.1 1 uic\n\
         .measure tran first find v(s1) at=0\n",
    );
    folder.write("cell.va", module);
    folder.run("run deck.cir --save-states s.csv").succeeds().complains("leave out `s2`,");
    let first = folder.run("run deck.cir --load-states s.csv").succeeds().measure("first");
    assert_near(first, 1.0 - (-1.0_f64).exp(), 1e-3);
}
