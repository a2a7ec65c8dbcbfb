//! Curves that summarise samples.

use crate::axis::round_step;

/// Linear between the `sorted` values, of which there is at least one.
pub fn quantile(sorted: &[f64], share: f64) -> f64 {
    let position = share * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[position.floor() as usize], sorted[position.ceil() as usize]);
    below + (above - below) * position.fract()
}

/// The staircase of the percentage of values at or below each one. Both tails keep every step.
pub fn cumulative(sorted: &[f64]) -> Vec<[f64; 2]> {
    const STEPS: usize = 2000;
    let count = sorted.len();
    let stride = count.div_ceil(STEPS).max(1);
    let mut points = Vec::new();
    let mut level = 0.0;
    for rank in (0..count).filter(|rank| rank % stride == 0 || *rank < STEPS / 4 || count - rank <= STEPS / 4) {
        points.push([sorted[rank], level]);
        level = 100.0 * (rank + 1) as f64 / count as f64;
        points.push([sorted[rank], level]);
    }
    points
}

/// The edges of equal bins that cover the `sorted` values, of which there is at least one.
pub fn bin_edges(sorted: &[f64], log: bool) -> Vec<f64> {
    let forward = |value: f64| if log { value.log10() } else { value };
    let (low, high) = (forward(sorted[0]), forward(sorted[sorted.len() - 1]));
    let bins = (2.5 * (sorted.len() as f64).cbrt()).clamp(5.0, 80.0);
    let is_flat = high - low <= 1e-9 * high.abs().max(1e-280);
    let width = round_step(if !is_flat {
        (high - low) / bins
    } else if high.abs() < 1e-280 {
        1.0
    } else {
        0.02 * high.abs()
    });
    let (first, last) = ((low / width).floor(), (high / width).floor());
    let edges = (0..=(last - first) as usize + 1).map(|index| (first + index as f64) * width);
    edges.map(|edge| if log { 10f64.powf(edge) } else { edge }).collect()
}

/// The outline of the bars.
pub fn histogram(sorted: &[f64], edges: &[f64]) -> Vec<[f64; 2]> {
    let mut points = vec![[edges[0], 0.0]];
    let mut counted = 0;
    for (index, bin) in edges.windows(2).enumerate() {
        let is_last = index + 2 == edges.len();
        let upto = if is_last { sorted.len() } else { sorted.partition_point(|&value| value < bin[1]) };
        let count = (upto - counted) as f64;
        points.extend([[bin[0], count], [bin[1], count], [bin[1], 0.0]]);
        counted = upto;
    }
    points
}

/// The mean of y at each x.
pub fn means(mut points: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    points.retain(|[x, y]| x.is_finite() && y.is_finite());
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let mean = |same: &[[f64; 2]]| [same[0][0], same.iter().map(|point| point[1]).sum::<f64>() / same.len() as f64];
    points.chunk_by(|a, b| a[0] == b[0]).map(mean).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_histogram_counts_every_value_once() {
        let values: Vec<f64> = (1..=1000).map(|index| f64::from(index).powi(2) * 0.1).collect();
        for log in [false, true] {
            let outline = histogram(&values, &bin_edges(&values, log));
            assert_eq!(outline.iter().map(|point| point[1]).sum::<f64>(), 2000.0);
        }
    }

    #[test]
    fn a_distribution_rises_to_all() {
        assert_eq!(cumulative(&[1.0, 3.0]), [[1.0, 0.0], [1.0, 50.0], [3.0, 50.0], [3.0, 100.0]]);
        let many = cumulative(&(0..100_000).map(f64::from).collect::<Vec<_>>());
        assert!(many.len() < 7000);
        assert_eq!(many.last(), Some(&[99_999.0, 100.0]));
    }
}
