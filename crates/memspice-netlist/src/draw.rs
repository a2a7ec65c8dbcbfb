//! Random numbers that depend on a key alone, never on the order in which they are asked for.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Poisson, StandardNormal};

/// The random numbers of one name in one run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stream {
    seed: u64,
    run: u64,
    name: u64,
}

impl Stream {
    pub fn new(seed: u64, run: u64, name: &str) -> Self {
        // FNV-1a: stored results depend on this hash, so it must never change.
        let name = name
            .bytes()
            .fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
        Self { seed, run, name }
    }

    /// Another stream for each `number`. Number 0 is this one.
    #[must_use]
    pub fn branch(self, number: u64) -> Self {
        Self { name: self.name ^ number.wrapping_mul(0x9e37_79b9_7f4a_7c15), ..self }
    }

    /// The generator of draw number `tick`.
    pub fn generator(self, tick: u64) -> ChaCha8Rng {
        let mut key = [0; 32];
        for (bytes, word) in key.chunks_exact_mut(8).zip([self.seed, self.run, self.name, tick]) {
            bytes.copy_from_slice(&word.to_le_bytes());
        }
        ChaCha8Rng::from_seed(key)
    }

    /// A unit Gaussian.
    pub fn normal(self, tick: u64) -> f64 {
        self.generator(tick).sample(StandardNormal)
    }

    /// With a mean of 1.
    pub fn exponential(self, tick: u64) -> f64 {
        -(1.0 - self.uniform(tick)).ln()
    }

    pub fn poisson(self, tick: u64, mean: f64) -> f64 {
        Poisson::new(mean).map_or(mean, |poisson| self.generator(tick).sample(poisson))
    }

    /// Uniform in [0, 1).
    pub fn uniform(self, tick: u64) -> f64 {
        self.generator(tick).random()
    }
}
