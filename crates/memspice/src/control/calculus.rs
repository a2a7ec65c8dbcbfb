//! Integrals, derivatives, means and interpolation of waveforms.
//!
//! Our rows are fewer than ngspice's, so between two of them a waveform is taken to bend as it does beside them.

use memspice_engine::Joint;

/// The points of a plot. Without any, elements are evenly spaced.
#[derive(Default)]
pub struct Axis<'a> {
    pub points: &'a [f64],
    /// How each row follows the one before. Without any, the lines between them are straight.
    pub joints: &'a [Joint],
}

impl Axis<'_> {
    /// Of the interval that ends at row `to`.
    fn width(&self, to: usize) -> f64 {
        self.points[to] - self.points[to - 1]
    }

    fn slope(&self, values: &[f64], to: usize) -> f64 {
        (values[to] - values[to - 1]) / self.width(to)
    }

    /// Half the second derivative at a row, unless that is a corner or an end.
    fn bend_at(&self, values: &[f64], row: usize) -> Option<f64> {
        let is_smooth = row > 0 && self.joints.get(row + 1).is_some_and(|joint| joint.is_smooth);
        is_smooth
            .then(|| (self.slope(values, row + 1) - self.slope(values, row)) / (self.width(row) + self.width(row + 1)))
    }

    /// The same within an interval. A function such as abs() makes corners of its own, so bends that disagree count little.
    fn bend(&self, values: &[f64], to: usize) -> f64 {
        match (self.bend_at(values, to - 1), self.bend_at(values, to)) {
            (Some(left), Some(right)) if left * right > 0.0 => 2.0 * left * right / (left + right),
            (Some(bend), None) | (None, Some(bend)) if bend.is_finite() => bend,
            _ => 0.0,
        }
    }

    pub fn integral(&self, values: &[f64]) -> Vec<f64> {
        let sums = (1..values.len()).scan(0.0, |sum, to| {
            let width = self.width(to);
            *sum += width * (0.5 * (values[to - 1] + values[to]) - self.bend(values, to) * width * width / 6.0);
            Some(*sum)
        });
        std::iter::once(0.0).chain(sums).collect()
    }

    /// At a corner, it is that of the side before.
    pub fn derivative(&self, values: &[f64]) -> Vec<f64> {
        // A sweep has no corners that are known.
        let smooth = vec![Joint { step: 0.0, is_smooth: true }; values.len()];
        let axis =
            if self.joints.iter().any(|joint| joint.is_smooth) { self } else { &Axis { joints: &smooth, ..*self } };
        let at = |row: usize| match row {
            0 => axis.slope(values, 1) - axis.bend(values, 1) * axis.width(1),
            _ => {
                axis.slope(values, row)
                    + axis.bend_at(values, row).unwrap_or_else(|| axis.bend(values, row)) * axis.width(row)
            }
        };
        (0..values.len()).map(at).collect()
    }

    /// Over time for a waveform, so that it does not depend on where the steps happen to be short.
    pub fn running_mean(&self, values: &[f64]) -> Vec<f64> {
        if self.points.is_empty() {
            let sums = values.iter().scan(0.0, |sum, value| {
                *sum += value;
                Some(*sum)
            });
            return sums.zip(1..).map(|(sum, count)| sum / f64::from(count)).collect();
        }
        let mean =
            |(area, time): (f64, &f64)| if *time > self.points[0] { area / (time - self.points[0]) } else { values[0] };
        self.integral(values).into_iter().zip(self.points).map(mean).collect()
    }

    pub fn mean(&self, values: &[f64]) -> f64 {
        self.running_mean(values)[values.len() - 1]
    }

    pub fn deviation(&self, values: &[f64]) -> f64 {
        let (mean, count) = (self.mean(values), values.len() as f64);
        let squares: Vec<f64> = values.iter().map(|value| (value - mean).powi(2)).collect();
        (self.mean(&squares).abs() * if self.points.is_empty() { count / (count - 1.0) } else { 1.0 }).sqrt()
    }

    /// The values at other `times`. The points must rise, and be two or more.
    pub fn resample(&self, values: &[f64], times: &[f64]) -> Vec<f64> {
        let at = |time: &f64| {
            let to = self.points.partition_point(|point| point < time).clamp(1, self.points.len() - 1);
            let (since, until) = (time - self.points[to - 1], time - self.points[to]);
            values[to] + until * (self.slope(values, to) + self.bend(values, to) * since)
        };
        times.iter().map(at).collect()
    }
}
