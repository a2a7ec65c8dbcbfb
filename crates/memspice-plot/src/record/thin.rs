//! Keeps a curve of any length in bounded memory without losing a spike.
//!
//! The curve is cut into stretches of equal travel along x, which for a waveform are equal spans of time.
//! A stretch keeps its ends and its extremes, so at that resolution the picture is the same. Widths are powers
//! of two: a wider stretch is a union of narrower ones, and thinning twice loses no more than thinning once.

#[derive(Clone, Copy, Debug)]
struct Sample {
    travel: f64,
    point: [f64; 2],
}

#[derive(Clone, Debug)]
pub struct Thinner {
    samples: Vec<Sample>,
    budget: usize,
    log_x: bool,
    travel: f64,
    position: f64,
    width: f64,
}

impl Thinner {
    /// Holds at most twice `budget` points.
    pub fn new(budget: usize, log_x: bool) -> Self {
        Self { samples: Vec::new(), budget: budget.max(64), log_x, travel: 0.0, position: f64::NAN, width: 0.0 }
    }

    #[inline]
    pub fn push(&mut self, point: [f64; 2]) {
        let position = if self.log_x { point[0].abs().ln() } else { point[0] };
        if position.is_finite() {
            let travel = self.travel + (position - self.position).abs();
            if travel.is_finite() {
                self.travel = travel;
            }
            self.position = position;
        }
        self.samples.push(Sample { travel: self.travel, point });
        if self.samples.len() >= 2 * self.budget {
            self.compact();
        }
    }

    pub fn lower_budget(&mut self, budget: usize) {
        self.budget = self.budget.min(budget.max(64));
        if self.samples.len() >= 2 * self.budget {
            self.compact();
            self.samples.shrink_to_fit();
        }
    }

    pub fn points(&self) -> Vec<[f64; 2]> {
        self.samples.iter().map(|sample| sample.point).collect()
    }

    fn compact(&mut self) {
        let finest = (self.travel / self.budget as f64).max(f64::MIN_POSITIVE).log2().floor().exp2();
        self.width = self.width.max(finest);
        loop {
            let mut kept = Vec::with_capacity(2 * self.budget);
            let mut rest = &self.samples[..];
            while let Some(first) = rest.first() {
                let end = ((first.travel / self.width).floor() + 1.0) * self.width;
                let (stretch, after) = rest.split_at(1 + rest[1..].iter().take_while(|next| next.travel < end).count());
                keep_extremes(stretch, &mut kept);
                rest = after;
            }
            self.samples = kept;
            if self.samples.len() <= self.budget {
                return;
            }
            self.width *= 2.0;
        }
    }
}

fn keep_extremes(stretch: &[Sample], kept: &mut Vec<Sample>) {
    // The least |y| is a spike too, on a log axis. A missing value stays as a break in the line.
    let mut least = [f64::INFINITY; 5];
    let mut chosen = [0, 0, 0, 0, 0, 0, 0, stretch.len() - 1];
    for (index, Sample { point: [x, y], .. }) in stretch.iter().enumerate() {
        if !(x.is_finite() && y.is_finite()) {
            chosen[5] = index;
            continue;
        }
        for (slot, value) in [*y, -y, y.abs(), *x, -x].into_iter().enumerate() {
            if value < least[slot] {
                (least[slot], chosen[slot]) = (value, index);
            }
        }
    }
    chosen.sort_unstable();
    kept.extend(chosen.chunk_by(|a, b| a == b).map(|same| stretch[same[0]]));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spikes_survive_where_rows_are_dense_and_where_they_are_sparse() {
        let mut thinner = Thinner::new(4000, false);
        let mut spikes = Vec::new();
        let dense = (0..500_000).map(|row| (f64::from(row) * 1e-6, row % 25_000 == 77));
        let sparse = (0..100).map(|row| (0.51 + f64::from(row) * 5e-3, row % 3 == 1));
        for (row, (time, is_spike)) in dense.chain(sparse).enumerate() {
            let height = if row % 2 == 0 { 5.0 + time } else { -5.0 - time };
            let point = [time, if is_spike { height } else { (row as f64).sin() }];
            spikes.extend(is_spike.then_some(point));
            thinner.push(point);
            assert!(thinner.samples.len() < 8000);
        }
        let points = thinner.points();
        assert!(points.is_sorted_by_key(|point| point[0]));
        assert_eq!(spikes.len(), 53);
        assert!(spikes.iter().all(|spike| points.contains(spike)));
    }

    #[test]
    fn curves_that_go_nowhere_stay_bounded() {
        for x in [0.0, f64::NAN, f64::MAX, f64::INFINITY] {
            let mut thinner = Thinner::new(100, false);
            (0..10_000).for_each(|row| thinner.push([if row % 2 == 0 { x } else { -x }, f64::from(row)]));
            assert!(thinner.points().len() < 200);
        }
    }
}
