//! Piecewise linear waves, as pairs of a time and a value.

/// The corners of a wave that holds each level from its time on.
pub(super) fn staircase(steps: &[(f64, f64)], end: f64) -> Vec<(f64, f64)> {
    let until = steps.iter().skip(1).map(|step| step.0 - 1e-9 * end).chain([end]);
    steps.iter().zip(until).flat_map(|(&(from, level), until)| [(from, level), (until.max(from), level)]).collect()
}

/// The values of a wave, which is not empty, at rising times.
pub(super) fn interpolate(wave: &[(f64, f64)], times: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut next = 0;
    let value_at = |time: f64| {
        while next + 1 < wave.len() && wave[next].0 < time {
            next += 1;
        }
        let (before, after) = (wave[next.saturating_sub(1)], wave[next]);
        if time >= after.0 || after.0 == before.0 {
            return after.1;
        }
        before.1 + (after.1 - before.1) * (time - before.0) / (after.0 - before.0)
    };
    times.map(value_at).collect()
}

/// The mean of a piecewise linear wave between each two edges.
pub(super) fn interval_means(wave: &[(f64, f64)], edges: &[f64]) -> Vec<f64> {
    if wave.is_empty() {
        return vec![0.0; edges.len() - 1];
    }
    let at_edges = interpolate(wave, edges.iter().copied());
    let mut rows = wave.iter().skip_while(|row| row.0 < edges[0]).peekable();
    let mean = |k: usize| {
        let (mut last, mut area) = ((edges[k], at_edges[k]), 0.0);
        let inside = std::iter::from_fn(|| rows.next_if(|row| row.0 < edges[k + 1]).copied());
        for row in inside.chain([(edges[k + 1], at_edges[k + 1])]) {
            area += (row.0 - last.0) * row.1.midpoint(last.1);
            last = row;
        }
        area / (edges[k + 1] - edges[k])
    };
    (0..edges.len() - 1).map(mean).collect()
}

/// The points between which straight lines stay within `tolerance` of all the others.
pub(super) fn corners(wave: &[(f64, f64)], tolerance: f64) -> Vec<(f64, f64)> {
    let mut kept = vec![wave[0]];
    let (mut anchor, mut least, mut most) = (wave[0], f64::NEG_INFINITY, f64::INFINITY);
    for pair in wave.windows(2) {
        let (time, value) = pair[1];
        if !(least..=most).contains(&((value - anchor.1) / (time - anchor.0))) {
            (anchor, least, most) = (pair[0], f64::NEG_INFINITY, f64::INFINITY);
            kept.push(anchor);
        }
        least = least.max((value - tolerance - anchor.1) / (time - anchor.0));
        most = most.min((value + tolerance - anchor.1) / (time - anchor.0));
    }
    kept.extend(wave.last());
    kept
}
