//! Sparse direct and iterative solvers for circuit matrices.
//!
//! A [`Solver`] is made for one [`Pattern`], and then solves many systems whose values differ.

mod direct;
mod iterative;
mod pattern;
mod solver;

pub use pattern::Pattern;
pub use solver::{Singular, Solver, Strategy};
