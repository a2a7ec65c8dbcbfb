//! The pieces of `trnoise` and `trrandom` sources, drawn as a transient reaches them.

use std::f64::consts::PI;

use memspice_netlist::circuit::{Distribution, Process, RandomWave};

/// The logits of the flicker filters' poles. They span time constants of up to 10¹⁰ samples.
const POLES: std::ops::RangeInclusive<i32> = -10..=23;

#[derive(Clone, Debug)]
pub(crate) struct Generator {
    wave: RandomWave,
    /// The end of the last piece, and the number of ticks up to the next one after it.
    time: f64,
    ticks: u64,
    /// The samples at the ticks on either side of `time`.
    samples: [f64; 2],
    /// The pole, weight and state of each.
    filters: Vec<[f64; 3]>,
    /// Of the telegraph signal, which is high after an odd number.
    flips: u64,
    next_flip: f64,
}

/// Kasdin's filter for 1/f^α noise (1995) has the response Γ(k + α/2) / (Γ(α/2) k!), which is a mixture of decays xᵏ over a
/// beta distribution of x. The trapezoidal rule over the logit of x turns it into a few first-order filters.
fn flicker_filters(exponent: f64) -> Vec<[f64; 3]> {
    let order = exponent / 2.0;
    let filter = |logit: i32| {
        let pole = 1.0 / (1.0 + f64::from(-logit).exp());
        let rest = 1.0 / (1.0 + f64::from(logit).exp());
        [pole, (PI * order).sin() / PI * pole.powf(order) * rest.powf(1.0 - order), 0.0]
    };
    let mut filters: Vec<_> = POLES.map(filter).collect();
    // Slower poles count as the slowest, and faster ones as none, so that the response starts at 1.
    filters.last_mut().into_iter().for_each(|slowest| slowest[1] /= -(order - 1.0).exp_m1());
    filters.push([0.0, 1.0 - filters.iter().map(|filter| filter[1]).sum::<f64>(), 0.0]);
    filters
}

/// The range within which the wave mostly stays.
pub(crate) fn extremes(wave: &RandomWave) -> (f64, f64) {
    let (low, high) = match wave.process {
        Process::Noise { white, flicker, telegraph, .. } => {
            let spread = 3.0 * (white.abs() + flicker.abs());
            (telegraph.min(0.0) - spread, telegraph.max(0.0) + spread)
        }
        Process::Steps { distribution: Distribution::Uniform, .. } => (-1.0, 1.0),
        Process::Steps { distribution: Distribution::Normal, .. } => (-3.0, 3.0),
        Process::Steps { distribution: Distribution::Exponential, .. } => (0.0, 5.0),
        Process::Steps { distribution: Distribution::Poisson { mean }, .. } => (0.0, mean + 3.0 * mean.sqrt() + 1.0),
    };
    let (a, b) = (wave.offset + wave.gain * low, wave.offset + wave.gain * high);
    (a.min(b), a.max(b))
}

impl Generator {
    pub fn new(wave: RandomWave) -> Self {
        let mut generator = Self {
            wave,
            time: 0.0,
            ticks: 0,
            samples: [0.0; 2],
            filters: Vec::new(),
            flips: 0,
            next_flip: f64::INFINITY,
        };
        if let Process::Noise { flicker, exponent, telegraph, dwell, .. } = wave.process {
            generator.filters = if flicker == 0.0 { Vec::new() } else { flicker_filters(exponent) };
            generator.next_flip = if telegraph == 0.0 { f64::INFINITY } else { generator.stay(dwell) };
        }
        generator
    }

    /// How long the telegraph signal keeps its present level.
    fn stay(&self, dwell: [f64; 2]) -> f64 {
        dwell[(self.flips % 2) as usize] * self.wave.stream.exponential(3 * self.flips + 2)
    }

    /// The start and end of the next straight line, and its values there.
    pub fn next_line(&mut self) -> [f64; 4] {
        let (RandomWave { offset, gain, tick, process, stream }, start) = (self.wave, self.time);
        let [from, to] = match process {
            _ if gain == 0.0 => return [start, f64::INFINITY, offset, offset],
            Process::Steps { delay, .. } if start < delay => {
                self.time = delay;
                [0.0; 2]
            }
            Process::Steps { distribution, delay } => {
                self.ticks += 1;
                self.time = delay + self.ticks as f64 * tick;
                [match distribution {
                    Distribution::Uniform => 2.0 * stream.uniform(self.ticks) - 1.0,
                    Distribution::Normal => stream.normal(self.ticks),
                    Distribution::Exponential => stream.exponential(self.ticks),
                    Distribution::Poisson { mean } => stream.poisson(self.ticks, mean),
                }; 2]
            }
            Process::Noise { white, flicker, telegraph, dwell, .. } => {
                if self.ticks == 0 || start >= self.ticks as f64 * tick {
                    self.ticks += 1;
                    let mut sample = white * stream.normal(3 * self.ticks);
                    let kick = if flicker == 0.0 { 0.0 } else { flicker * stream.normal(3 * self.ticks + 1) };
                    for [pole, weight, state] in &mut self.filters {
                        *state = *pole * *state + kick;
                        sample += *weight * *state;
                    }
                    self.samples = [self.samples[1], if tick.is_finite() { sample } else { 0.0 }];
                }
                if start >= self.next_flip {
                    self.flips += 1;
                    self.next_flip += self.stay(dwell);
                }
                self.time = self.next_flip.min(self.ticks as f64 * tick);
                let share = |time: f64| if tick.is_finite() { time / tick - (self.ticks - 1) as f64 } else { 0.0 };
                let level = telegraph * (self.flips % 2) as f64 + self.samples[0];
                [start, self.time].map(|time| level + (self.samples[1] - self.samples[0]) * share(time))
            }
        };
        [start, self.time, offset + gain * from, offset + gain * to]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_filters_have_kasdins_response() {
        for exponent in [0.2, 1.0, 1.8] {
            let (filters, mut exact) = (flicker_filters(exponent), 1.0);
            for k in 0..100_000 {
                let response: f64 = filters.iter().map(|[pole, weight, _]| weight * pole.powi(k)).sum();
                assert!((response / exact - 1.0).abs() < 2e-3, "{exponent} {k}: {response} {exact}");
                exact *= (f64::from(k) + exponent / 2.0) / f64::from(k + 1);
            }
        }
    }
}
