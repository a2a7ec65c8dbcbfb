//! Sparse direct and iterative solvers for circuit matrices.
