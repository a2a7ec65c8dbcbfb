use memspice_linalg::{Solver, Strategy};
use rand::Rng;

use crate::circuits::{Matrix, grid, random};

#[derive(Clone, Copy, Debug)]
enum Cell {
    Resistor,
    /// In series with a selector of this conductance.
    Selector(f64),
    Transistor,
    /// With a state, a temperature and a zero-volt source that senses the current.
    Behavioural,
}

#[derive(Clone, Copy, Debug)]
enum Drive {
    Grounded,
    /// Only the last line of each direction is driven.
    Floating,
    /// Every third source is limited if this is set.
    Compliance(bool),
    /// The lines hang from a shared rail, by one end or by both.
    Rail(usize),
}

#[derive(Clone, Copy, Debug)]
struct Array {
    size: [usize; 2],
    segments: [f64; 2],
    siemens: f64,
    shunt: f64,
    cell: Cell,
    drive: Drive,
}

const EASY: Array = Array {
    size: [44, 52],
    segments: [0.4; 2],
    siemens: 1e-5,
    shunt: 0.0,
    cell: Cell::Resistor,
    drive: Drive::Grounded,
};

impl Array {
    fn lines(&self, matrix: &mut Matrix, direction: usize) -> Vec<Vec<usize>> {
        let (count, taps, segment) = (self.size[direction], self.size[1 - direction], self.segments[direction]);
        let driver = |line: usize| match self.drive {
            Drive::Grounded => segment,
            Drive::Floating if line == count - 1 => segment,
            _ => 0.0,
        };
        let lines: Vec<_> = (0..count).map(|line| matrix.line(taps, segment, driver(line), self.shunt)).collect();
        match self.drive {
            Drive::Compliance(limited) => {
                lines.iter().enumerate().for_each(|(k, line)| matrix.compliance_source(line[0], limited && k % 3 == 0));
            }
            Drive::Rail(ends) => {
                for end in [0, taps - 1].into_iter().take(ends) {
                    let rail = matrix.line(count, segment, segment, 0.0);
                    lines.iter().zip(rail).for_each(|(line, tap)| matrix.conductance(line[end], tap, segment));
                }
            }
            _ => {}
        }
        lines
    }

    fn matrix(&self) -> Matrix {
        let (mut matrix, mut random) = (Matrix::default(), random(7));
        let (words, bits) = (self.lines(&mut matrix, 0), self.lines(&mut matrix, 1));
        let sources = if let Cell::Transistor = self.cell { self.lines(&mut matrix, 1) } else { Vec::new() };
        for (row, column) in (0..self.size[0]).flat_map(|row| (0..self.size[1]).map(move |column| (row, column))) {
            let (word, bit) = (words[row][column], bits[column][row]);
            let siemens = self.siemens * random.random_range(0.1..1.0);
            match self.cell {
                Cell::Resistor => matrix.conductance(word, bit, siemens),
                Cell::Selector(selector) => {
                    let middle = matrix.unknown();
                    matrix.conductance(word, middle, if row == column { selector } else { selector.abs() });
                    matrix.conductance(middle, bit, siemens);
                }
                Cell::Transistor => {
                    let (drain, source) = (matrix.unknown(), sources[column][row]);
                    matrix.conductance(bit, drain, siemens);
                    matrix.conductance(drain, source, if row == 3 { 1e-4 } else { 1e-12 });
                    matrix.transconductance([drain, source], [word, source], if row == 3 { 2e-3 } else { 0.0 });
                    matrix.conductance(drain, word, 3.0 * self.shunt);
                }
                Cell::Behavioural => {
                    let [sense, top, state, heat] = [(); 4].map(|()| matrix.unknown());
                    for (node, sign) in [(word, 1.0), (top, -1.0)] {
                        matrix.add(node, sense, sign);
                        matrix.add(sense, node, sign);
                    }
                    matrix.conductance(top, bit, siemens);
                    for (row, column, value) in [
                        (top, state, -siemens),
                        (bit, state, siemens),
                        (state, state, 1e-6),
                        (state, heat, 1e-9),
                        (heat, heat, 1.0),
                        (heat, sense, -2e3),
                    ] {
                        matrix.add(row, column, value);
                    }
                }
            }
        }
        matrix
    }
}

/// Random values with a common offset, which is the error that decays most slowly.
fn update(size: usize, scale: f64, seed: u64) -> Vec<f64> {
    let mut random = random(seed);
    (0..size).map(|_| scale * random.random_range(0.0..1.0)).collect()
}

/// Updates from far below the tolerance to beyond single precision; returns the sweeps that they took.
fn check(array: Array) -> u64 {
    let matrix = array.matrix();
    let size = matrix.rows.len();
    let mut solver = Solver::new(matrix.pattern(), Strategy::Auto);
    for (seed, scale) in (0..).zip([1e-3, 1e-9, 3e-6, 1e-4, 1e-2, 1.0, 30.0]) {
        let (_, error) = matrix.recover(&mut solver, &update(size, scale, seed), &vec![1e6; size]);
        assert!(error < 1.5, "{array:?}: error {error} for an update of {scale}");
    }
    let name = solver.name();
    assert!(name.starts_with("iterative") && !name.contains("direct"), "{array:?}: {name}");
    solver.iterations()
}

#[test]
fn meets_the_tolerance_with_every_cell_and_drive() {
    for cell in [Cell::Resistor, Cell::Selector(1e-4), Cell::Transistor, Cell::Behavioural] {
        for drive in [Drive::Grounded, Drive::Floating, Drive::Compliance(true), Drive::Rail(1), Drive::Rail(2)] {
            check(Array { cell, drive, shunt: 1e-8, ..EASY });
        }
    }
}

#[test]
fn meets_the_tolerance_on_hard_arrays() {
    check(Array { siemens: 1e-3, ..EASY });
    check(Array { siemens: 1e-3, segments: [0.02; 2], ..EASY });
    check(Array { siemens: 1e-3, segments: [0.02, 10.0], drive: Drive::Floating, ..EASY });
    check(Array { size: [9, 300], ..EASY });
    check(Array { size: [4, 400], ..EASY });
    check(Array { siemens: 1e-4, cell: Cell::Selector(-3e-4), ..EASY });
    check(Array { shunt: 1e3, ..EASY });
}

#[test]
fn lines_continue_through_vias_and_jumpers() {
    let mut matrix = EASY.matrix();
    let [rows, columns] = EASY.size;
    for first in (0..rows).map(|row| row * columns) {
        matrix.conductance(first + 10, first + 11, 1e3);
        matrix.conductance(first + 30, first + 31, -0.39);
    }
    let size = matrix.rows.len();
    let mut solver = Solver::new(matrix.pattern(), Strategy::Auto);
    assert!(matrix.recover(&mut solver, &update(size, 1e-2, 1), &vec![1e6; size]).1 < 1.5);
    assert_eq!(solver.name(), format!("iterative ({} lines, 0 cells)", rows + columns));
}

#[test]
fn an_easy_array_takes_few_sweeps() {
    assert!(check(EASY) <= 24);
}

#[test]
fn an_update_within_the_tolerance_takes_one_sweep() {
    let matrix = EASY.matrix();
    let size = matrix.rows.len();
    let mut solver = Solver::new(matrix.pattern(), Strategy::Auto);
    matrix.recover(&mut solver, &update(size, 1e-3, 1), &vec![1e6; size]);
    let before = solver.iterations();
    matrix.recover(&mut solver, &update(size, 5e-7, 2), &vec![1e6; size]);
    assert_eq!(solver.iterations(), before + 1);
}

#[test]
fn follows_sources_in_and_out_of_compliance() {
    let matrices = [true, false].map(|limited| Array { drive: Drive::Compliance(limited), ..EASY }.matrix());
    let size = matrices[0].rows.len();
    let mut solver = Solver::new(matrices[0].pattern(), Strategy::Auto);
    for round in 0..6 {
        let (_, error) = matrices[round % 2].recover(&mut solver, &update(size, 1e-3, round as u64), &vec![1e6; size]);
        assert!(error < 1.5, "round {round}: {error}");
    }
    assert!(!solver.name().contains("direct"), "{}", solver.name());
}

#[test]
fn factorises_a_mesh() {
    let matrix = grid(50);
    let mut solver = Solver::new(matrix.pattern(), Strategy::Auto);
    assert!(matrix.error(&mut solver, 1) < 1e-10);
    assert!(solver.name().starts_with("direct"));
}

#[test]
fn falls_back_when_the_lines_vanish_and_returns_with_them() {
    let (easy, mesh) = (EASY.matrix(), Array { siemens: 50.0, ..EASY }.matrix());
    let size = easy.rows.len();
    let mut solver = Solver::new(easy.pattern(), Strategy::Auto);
    let mut run = |matrix: &Matrix, solves: u64| {
        for seed in 0..solves {
            assert!(matrix.recover(&mut solver, &update(size, 1.0, seed), &vec![1e6; size]).1 < 1.5);
        }
        (solver.iterations(), solver.name())
    };
    run(&easy, 2);
    let (stalled, name) = run(&mesh, 5);
    assert!(name.contains("solves by direct"), "{name}");
    assert!(run(&easy, 40).0 > stalled);
}

#[test]
fn names_a_floating_line() {
    let mut matrix = EASY.matrix();
    let line = matrix.line(8, 0.5, 0.0, 0.0);
    let size = matrix.rows.len();
    let outcome =
        Solver::new(matrix.pattern(), Strategy::Auto).solve(&matrix.values(), &mut vec![1.0; size], &vec![1e6; size]);
    assert!(outcome.is_err_and(|singular| line.contains(&singular.unknown)));
}

#[test]
fn neither_threads_nor_earlier_runs_change_the_result() {
    let array = Array { size: [180, 190], cell: Cell::Selector(1e-3), drive: Drive::Floating, ..EASY };
    let matrix = array.matrix();
    let size = matrix.rows.len();
    let solve =
        |solver: &mut Solver| (matrix.recover(solver, &update(size, 1.0, 1), &vec![1e6; size]).0, solver.name());
    let mut solver = Solver::new(matrix.pattern(), Strategy::Auto);
    let alone = solve(&mut solver);
    solver.reset();
    solver.set_threads(3);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    assert!(pool.install(|| solve(&mut solver)) == alone);
}
