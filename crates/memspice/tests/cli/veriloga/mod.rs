//! Verilog-A modules, from their source to the measures of a deck.

mod arrays;
mod branches;
mod delays;
mod events;
mod hierarchy;
mod instances;
mod language;
mod messages;
mod operators;
mod state;
mod tables;

use crate::support::{Folder, Ran};

/// A folder with `model.va`, and a `deck.cir` that loads it.
fn bench(source: &str, deck: &str) -> Folder {
    let folder = Folder::with_deck(&format!("* test\n.hdl \"model.va\"\n{deck}\n.end\n"));
    folder.write("model.va", source);
    folder
}

/// A module `dut` with the ports `p` and `n`.
fn dut(items: &str) -> String {
    format!("`include \"disciplines.vams\"\nmodule dut(p, n); inout p, n; electrical p, n;\n{items}\nendmodule\n")
}

#[track_caller]
fn run(items: &str, deck: &str) -> Ran {
    bench(&dut(items), deck).run("run deck.cir").succeeds()
}

/// The variable `y` at the end of a transient, with 2 V across the module.
#[track_caller]
fn y_of(source: &str, parameters: &str) -> f64 {
    let deck = format!("V1 a 0 2\nX1 a 0 dut {parameters}\n.tran 0.1 1\n.measure tran y find @x1[y] at=1");
    bench(source, &deck).run("run deck.cir").succeeds().measure("y")
}
