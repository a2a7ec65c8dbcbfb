//! A solver that has settled does not allocate.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use memspice_linalg::{Solver, Strategy};

use crate::circuits::{Matrix, grid, ring};

thread_local! {
    static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every request goes unchanged to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller keeps the contract, which is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as in `alloc`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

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
            solver.solve(&values, &mut x, &weights).unwrap();
            ALLOCATIONS.get()
        });
        assert!(solver.name().contains(method) && counts[2] == counts[1], "{}: {counts:?}", solver.name());
    }
}
