//! Matrices of typical circuits, with right-hand sides made from known solutions.

use std::collections::BTreeMap;

use memspice_linalg::{Pattern, Solver};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub fn random(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

#[derive(Clone, Default)]
pub struct Matrix {
    pub rows: Vec<BTreeMap<usize, f64>>,
}

impl Matrix {
    pub fn new(size: usize) -> Self {
        Self { rows: (0..size).map(|row| BTreeMap::from([(row, 0.0)])).collect() }
    }

    pub fn unknown(&mut self) -> usize {
        self.rows.push(BTreeMap::from([(self.rows.len(), 0.0)]));
        self.rows.len() - 1
    }

    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        *self.rows[row].entry(column).or_default() += value;
    }

    /// A current from `a` to `b` that follows the voltage from `plus` to `minus`.
    pub fn transconductance(&mut self, [a, b]: [usize; 2], [plus, minus]: [usize; 2], siemens: f64) {
        self.add(a, plus, siemens);
        self.add(a, minus, -siemens);
        self.add(b, plus, -siemens);
        self.add(b, minus, siemens);
    }

    pub fn conductance(&mut self, a: usize, b: usize, siemens: f64) {
        self.transconductance([a, b], [a, b], siemens);
    }

    /// A grounded source that sets either its voltage or, when limited, its current.
    pub fn compliance_source(&mut self, node: usize, limited: bool) {
        let branch = self.unknown();
        self.add(node, branch, 1.0);
        self.add(branch, node, if limited { 0.0 } else { 1.0 });
        self.add(branch, branch, if limited { 1.0 } else { 0.0 });
    }

    /// A ladder whose first tap has the conductance `driver` to ground, and every tap `shunt`.
    pub fn line(&mut self, taps: usize, segment: f64, driver: f64, shunt: f64) -> Vec<usize> {
        let nodes: Vec<usize> = (0..taps).map(|_| self.unknown()).collect();
        self.add(nodes[0], nodes[0], driver);
        nodes.iter().for_each(|&node| self.add(node, node, shunt));
        nodes.windows(2).for_each(|pair| self.conductance(pair[0], pair[1], segment));
        nodes
    }

    pub fn pattern(&self) -> Pattern {
        let mut pattern = Pattern { row_starts: vec![0], columns: Vec::new() };
        for row in &self.rows {
            pattern.columns.extend(row.keys().map(|&column| column as u32));
            pattern.row_starts.push(pattern.columns.len() as u32);
        }
        pattern
    }

    pub fn values(&self) -> Vec<f64> {
        self.rows.iter().flat_map(|row| row.values().copied()).collect()
    }

    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        self.rows.iter().map(|row| row.iter().map(|(&column, value)| value * x[column]).sum()).collect()
    }

    /// Solves for a known `x`; returns the solution and its largest error in tolerances.
    pub fn recover(&self, solver: &mut Solver, x: &[f64], weights: &[f64]) -> (Vec<f64>, f64) {
        let mut found = self.times(x);
        solver.solve(&self.values(), &mut found, weights).expect("a regular matrix");
        assert!(found.iter().all(|value| value.is_finite()));
        let errors = found.iter().zip(x).zip(weights).map(|((found, x), weight)| (found - x).abs() * weight);
        let error = errors.fold(0.0, f64::max);
        (found, error)
    }

    /// The largest error in recovering a random solution of order one.
    pub fn error(&self, solver: &mut Solver, seed: u64) -> f64 {
        let mut random = random(seed);
        let x: Vec<f64> = self.rows.iter().map(|_| random.random_range(-1.0..1.0)).collect();
        self.recover(solver, &x, &vec![1.0; x.len()]).1
    }
}

pub fn ring(stages: usize) -> Matrix {
    let mut matrix = Matrix::new(stages);
    for stage in 0..stages {
        let input = (stage + stages - 1) % stages;
        matrix.add(stage, stage, 1e-3);
        matrix.add(stage, input, 4e-4);
        matrix.conductance(stage, input, 4e-5);
    }
    matrix
}

pub fn grid(side: usize) -> Matrix {
    let mut matrix = Matrix::default();
    let lines: Vec<_> = (0..side).map(|_| matrix.line(side, 1.0, 1.0, 0.0)).collect();
    for pair in lines.windows(2) {
        pair[0].iter().zip(&pair[1]).for_each(|(&a, &b)| matrix.conductance(a, b, 0.7));
    }
    matrix
}
