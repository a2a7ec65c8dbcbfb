//! A solver that has settled does not allocate.

use memspice_linalg::{Solver, Strategy};

use crate::circuits::{Matrix, grid, ring};

/// Floating lines with cells and a compliance source, so that every part of the iterative solver runs.
fn array(side: usize) -> Matrix {
    let mut matrix = Matrix::default();
    let lines: Vec<_> = (0..2 * side).map(|_| matrix.line(side, 0.4, 0.0, 0.0)).collect();
    matrix.compliance_source(lines[0][0], false);
    for (row, column) in (0..side).flat_map(|row| (0..side).map(move |column| (row, column))) {
        let middle = matrix.unknown();
        matrix.conductance(lines[row][column], middle, 1e-4);
        matrix.conductance(middle, lines[side + column][row], 1e-5);
    }
    matrix
}

#[test]
fn repeated_solves_do_not_allocate() {
    for (matrix, method) in [(ring(3), "LU"), (ring(103), "LU"), (grid(70), "LDLT"), (array(40), "iterative")] {
        let mut solver =
            Solver::new(matrix.pattern(), if method == "LDLT" { Strategy::Direct } else { Strategy::Auto });
        let size = matrix.rows.len();
        let (values, weights, rhs) = (matrix.values(), vec![1e6; size], matrix.times(&vec![1.0; size]));
        let mut x = rhs.clone();
        let counts = [(); 3].map(|()| {
            x.copy_from_slice(&rhs);
            allocation_counter::measure(|| solver.solve(&values, &mut x, &weights).unwrap()).count_total
        });
        assert!(solver.name().contains(method), "{}", solver.name());
        // The first solve must allocate, or nothing is being counted.
        assert!(counts[0] > 0 && counts[2] == 0, "{method}: {counts:?}");
    }
}
