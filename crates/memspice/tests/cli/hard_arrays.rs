//! Arrays that are hard for iteration, with every model, against the direct solver.

use std::fmt::Write;

use crate::support::{Folder, Ran};

/// A card, a state that the pulse moves, and that pulse.
#[derive(Clone, Copy)]
struct Model {
    card: &'static str,
    state: &'static str,
    start: f64,
    volts: f64,
    seconds: f64,
}

const fn model(card: &'static str, state: &'static str, start: f64, volts: f64, seconds: f64) -> Model {
    Model { card, state, start, volts, seconds }
}

const MODELS: [Model; 8] = [
    model("stanford preset=a", "gap", 0.4e-9, -1.8, 1e-6),
    model("asu preset=multibit", "gap", 0.8e-9, -1.9, 1e-7),
    model("zc preset=multibit", "gap", 0.8e-9, -1.9, 1e-7),
    model("vteam preset=magic", "w", 0.5e-9, 0.7, 1e-8),
    model("simmons", "w", 1.3e-9, 1.2, 1.0),
    model("granada", "gap", 1.2e-9, -0.9, 1.0),
    model("fluxcharge phi0=1u q0=0.1n", "phi", 1e-7, 1.0, 1e-6),
    model("unipolar roff=440k ron0=5k", "u", -0.95, 2.5, 1e-7),
];

#[derive(Clone, Copy)]
struct Shape {
    size: [usize; 2],
    ohms: [f64; 2],
    floating: bool,
    all_selected: bool,
    /// A resistor across each cell.
    shunt: Option<f64>,
    negative_selector: bool,
    limit: &'static str,
}

const PLAIN: Shape = Shape {
    size: [16, 16],
    ohms: [2.5, 2.5],
    floating: false,
    all_selected: false,
    shunt: None,
    negative_selector: false,
    limit: "",
};

fn netlist(shape: Shape, model: Model) -> String {
    let Model { card, state, start, volts, seconds } = model;
    let [rows, columns] = shape.size;
    let mut text = format!("* a hard array\n.model cell {card}\n.param t={seconds}\n.tran {{t/50}} {{t}}\n");
    for (side, prefix) in ["w", "b"].into_iter().enumerate() {
        for line in 0..shape.size[side] {
            let name = format!("{prefix}{line}");
            let selected = shape.all_selected || line == shape.size[side] - 1;
            let level = if selected { [volts, 0.0][side] } else { volts / 2.0 };
            if selected || !shape.floating {
                let limit = if side == 0 { shape.limit } else { "" };
                writeln!(text, "v{name} {name}_0 0 pwl(0 0 {{0.3*t}} {level}) {limit}").unwrap();
            }
            for tap in 1..=shape.size[1 - side] {
                let (before, ohms) = (tap - 1, shape.ohms[side]);
                writeln!(text, "r{name}_{tap} {name}_{before} {name}_{tap} {ohms}\nc{name}_{tap} {name}_{tap} 0 0.2f")
                    .unwrap();
            }
        }
    }
    for (row, column) in (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column))) {
        let (at, mut top, bottom) =
            (format!("{row}_{column}"), format!("w{row}_{}", column + 1), format!("b{column}_{}", row + 1));
        if let Some(ohms) = shape.shunt {
            writeln!(text, "rshunt{at} {top} {bottom} {ohms}").unwrap();
        }
        if shape.negative_selector {
            // A tunnel diode's hump across the cell: its slope is negative from 0.35 V to about 1 V.
            writeln!(text, "b{at} {top} {bottom} i=200u*v({top},{bottom})*exp(-4*v({top},{bottom})**2)").unwrap();
            writeln!(text, "rseries{at} {top} m{at} 50").unwrap();
            top = format!("m{at}");
        }
        let spread = 1.0 + 0.005 * ((7 * row + 3 * column) % 10) as f64;
        writeln!(text, "n{at} {top} {bottom} cell {state}={}", start * spread).unwrap();
    }
    let (row, column) = (rows - 1, columns - 1);
    writeln!(text, ".measure tran early find i(vb{column}) at={{0.03*t}}\n.measure tran charge integ i(vw{row})")
        .unwrap();
    writeln!(text, ".measure tran state find @n{row}_{column}[{state}] at={{t}}").unwrap();
    writeln!(text, ".measure tran corner find v(w0_{columns}) at={{t}}\n.save v(w0_1)").unwrap();
    text
}

fn run(folder: &Folder, options: &str) -> Ran {
    folder.run(&format!("run deck.cir --stats {options}")).succeeds()
}

fn agrees_with_the_direct_solver(shape: Shape) {
    for model in MODELS {
        let folder = Folder::with_deck(&netlist(shape, model));
        let (auto, direct) = (run(&folder, "--threads 1"), run(&folder, "--threads 1 --option solver=direct"));
        let iterated = |ran: &Ran| (ran.stdout.clone() + &ran.stderr).contains("iterative");
        assert!(iterated(&auto) && !iterated(&direct), "{}: {auto:#?}", model.card);
        for name in ["early", "charge", "state", "corner"] {
            let (got, wanted) = (auto.measure(name), direct.measure(name));
            assert!((got - wanted).abs() <= 2e-3 * wanted.abs(), "{}: {name} is {got:e}, not {wanted:e}", model.card);
        }
    }
}

#[test]
fn not_square_with_unequal_wires() {
    agrees_with_the_direct_solver(Shape { size: [9, 31], ohms: [0.1, 20.0], ..PLAIN });
}

#[test]
fn floating_unselected_lines() {
    agrees_with_the_direct_solver(Shape { floating: true, ..PLAIN });
}

#[test]
fn cells_of_one_kilohm() {
    agrees_with_the_direct_solver(Shape { shunt: Some(1e3), ..PLAIN });
}

#[test]
fn segments_of_fifty_ohms() {
    agrees_with_the_direct_solver(Shape { ohms: [50.0; 2], ..PLAIN });
}

#[test]
fn all_cells_switching_at_once() {
    agrees_with_the_direct_solver(Shape { all_selected: true, ..PLAIN });
}

#[test]
fn negative_resistance() {
    agrees_with_the_direct_solver(Shape { negative_selector: true, ..PLAIN });
}

#[test]
fn drivers_behind_compliance() {
    agrees_with_the_direct_solver(Shape { limit: "icomp=30u icompn=30u", ..PLAIN });
}

#[test]
fn the_thread_count_changes_no_digit() {
    let folder =
        Folder::with_deck(&netlist(Shape { size: [184, 184], ohms: [0.5; 2], floating: true, ..PLAIN }, MODELS[1]));
    let [one, three] = [1, 3].map(|threads| {
        let ran = folder.run(&format!("run deck.cir -o out.csv --threads {threads}")).succeeds();
        (ran.measure("charge"), folder.read("out.csv"))
    });
    assert_eq!(one, three);
}
