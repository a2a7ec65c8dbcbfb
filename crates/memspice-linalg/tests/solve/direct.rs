use memspice_linalg::{Pattern, Singular, Solver, Strategy};
use rand::Rng;

use crate::circuits::{Matrix, grid, random, ring};

fn direct(matrix: &Matrix) -> Solver {
    Solver::new(matrix.pattern(), Strategy::Direct)
}

#[test]
fn solves_no_unknowns() {
    for pattern in [Pattern::default(), Matrix::new(0).pattern()] {
        assert_eq!(Solver::new(pattern, Strategy::Auto).solve(&[], &mut [], &[]), Ok(()));
    }
}

#[test]
fn solves_rings_without_a_pivot_search() {
    for stages in [1, 2, 3, 10, 103] {
        let matrix = ring(stages);
        let mut solver = direct(&matrix);
        assert!(matrix.error(&mut solver, 1) < 1e-14);
        assert_eq!(solver.name(), "direct LU");
    }
}

/// Dominant entries on a random permutation, so that the diagonal is zero or tiny, under wild scaling.
#[test]
fn pivots_through_zero_diagonals_and_bad_scaling() {
    for seed in 0..600 {
        let mut random = random(seed);
        let size = random.random_range(1..40);
        let mut dominant: Vec<usize> = (0..size).collect();
        for _ in 0..seed % 20 {
            dominant.swap(random.random_range(0..size), random.random_range(0..size));
        }
        let mut scales = || (0..size).map(|_| 10f64.powf(random.random_range(-15.0..15.0))).collect::<Vec<_>>();
        let (row_scales, weights) = (scales(), scales());
        let mut matrix = Matrix::new(size);
        for row in 0..size {
            let mut add =
                |column: usize, value: f64| matrix.add(row, column, value * row_scales[row] * weights[column]);
            add(dominant[row], 4.0);
            add(row, [0.0, 1e-17, 1e-9][seed as usize % 3]);
            for _ in 0..seed % 4 {
                add(random.random_range(0..size), random.random_range(-1.0..1.0));
            }
        }
        let x: Vec<f64> = weights.iter().map(|weight| random.random_range(-1.0..1.0) / weight).collect();
        let (_, error) = matrix.recover(&mut direct(&matrix), &x, &weights);
        assert!(error < 1e-8, "seed {seed}: {error}");
    }
}

fn limited_ring(limited: bool) -> Matrix {
    let mut matrix = ring(5);
    matrix.compliance_source(2, limited);
    matrix
}

#[test]
fn remembers_the_pivots_of_both_compliance_modes() {
    let mut solver = direct(&limited_ring(true));
    for round in 0..20 {
        assert!(limited_ring(round % 2 == 0).error(&mut solver, round) < 1e-11);
    }
    assert_eq!(solver.name(), "direct LU, pivot searches: 1");
}

#[test]
fn notices_a_pivot_that_has_become_tiny() {
    let inductor = |impedance: f64| {
        let mut matrix = ring(4);
        let branch = matrix.unknown();
        for (node, sign) in [(0, 1.0), (2, -1.0)] {
            matrix.add(node, branch, sign);
            matrix.add(branch, node, sign);
        }
        matrix.add(branch, branch, -impedance);
        matrix
    };
    let mut solver = direct(&inductor(1.0));
    for exponent in -3..30 {
        assert!(inductor(10f64.powi(-exponent)).error(&mut solver, 2) < 1e-7, "1e-{exponent}");
    }
}

#[test]
fn a_reset_solver_repeats_a_new_one() {
    let solve = |solver: &mut Solver, limited| {
        limited_ring(limited).recover(solver, &[0.1, 0.7, -0.3, 0.9, 1.1, 1e-3], &[1e3; 6]).0
    };
    let mut used = direct(&limited_ring(true));
    for modes in [[false, true, false], [true, true, false], [false, false, true]] {
        let mut fresh = direct(&limited_ring(true));
        used.reset();
        assert_eq!(modes.map(|mode| solve(&mut used, mode)), modes.map(|mode| solve(&mut fresh, mode)));
        assert_eq!(used.name(), fresh.name());
    }
}

#[test]
fn names_an_undetermined_unknown() {
    let mut matrix = ring(4);
    let floating = matrix.unknown();
    let outcome = direct(&matrix).solve(&matrix.values(), &mut [0.0; 5], &[1.0; 5]);
    assert_eq!(outcome, Err(Singular { unknown: floating }));

    let other = matrix.unknown();
    matrix.conductance(floating, other, 0.5);
    let outcome = direct(&matrix).solve(&matrix.values(), &mut [1.0; 6], &[1.0; 6]);
    assert!(outcome.is_err_and(|singular| singular.unknown >= floating));
}

#[test]
fn solves_large_matrices_of_each_kind() {
    let mut matrix = grid(70);
    let mut solver = direct(&matrix);
    assert!(matrix.error(&mut solver, 3) < 1e-11);
    assert_eq!(solver.name(), "direct supernodal LDLT");

    matrix.transconductance([100, 101], [170, 171], 0.1);
    matrix.compliance_source(2000, false);
    let follower = matrix.unknown();
    matrix.add(follower, follower, 1.0);
    matrix.add(follower, 17, -2.0);
    let mut solver = direct(&matrix);
    for seed in 0..2 {
        assert!(matrix.error(&mut solver, seed) < 1e-10);
    }
    assert_eq!(solver.name(), "direct LU, pivot searches: 1");
}
