//! Cuts a curve to its frame, and drops the points that would not show.

use super::scene::{Point, Rect};

/// How far the drawn line may stray from the true one.
const TOLERANCE: f64 = 0.08;
/// Points within a strip of this width are one vertical stroke.
const STRIP: f64 = 0.25;

/// The visible stretches of a curve, which breaks at points that are not finite.
pub fn visible(points: &[Point], frame: &Rect) -> Vec<Vec<Point>> {
    let mut stretches: Vec<Vec<Point>> = Vec::new();
    for (from, to) in points.windows(2).filter_map(|pair| clipped(pair[0], pair[1], frame)) {
        match stretches.last_mut() {
            Some(stretch) if stretch.last() == Some(&from) => stretch.push(to),
            _ => stretches.push(vec![from, to]),
        }
    }
    stretches.iter().map(|stretch| straightened(&strokes(stretch))).collect()
}

fn clipped(from: Point, to: Point, frame: &Rect) -> Option<(Point, Point)> {
    let (mut enter, mut leave) = (0.0f64, 1.0f64);
    for (side, low, high) in [(0, frame.left, frame.right), (1, frame.top, frame.bottom)] {
        let (low, high) = (low - 1e-6, high + 1e-6);
        let step = to[side] - from[side];
        if !step.is_finite() || (step == 0.0 && !(low..=high).contains(&from[side])) {
            return None;
        }
        if step != 0.0 {
            let (a, b) = ((low - from[side]) / step, (high - from[side]) / step);
            (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
        }
    }
    let at =
        |share: f64| if share == 1.0 { to } else { [0, 1].map(|side| from[side] + share * (to[side] - from[side])) };
    (enter <= leave).then(|| (at(enter), at(leave)))
}

/// Keeps the ends and the extremes of each run of points within one strip.
fn strokes(points: &[Point]) -> Vec<Point> {
    let mut kept = Vec::new();
    for run in points.chunk_by(|a, b| (a[0] / STRIP).floor() == (b[0] / STRIP).floor()) {
        let by_height = |&a: &usize, &b: &usize| run[a][1].total_cmp(&run[b][1]);
        let extremes =
            [(0..run.len()).min_by(by_height), (0..run.len()).max_by(by_height)].map(Option::unwrap_or_default);
        let mut chosen = [0, extremes[0], extremes[1], run.len() - 1];
        chosen.sort_unstable();
        kept.extend(chosen.map(|index| run[index]));
    }
    kept.dedup();
    kept
}

/// Douglas and Peucker's simplification, in pieces so that its worst case stays linear.
fn straightened(points: &[Point]) -> Vec<Point> {
    const PIECE: usize = 256;
    let last = points.len() - 1;
    let mut kept = vec![points[0]];
    let mut spans: Vec<_> = (0..last).step_by(PIECE).rev().map(|start| (start, last.min(start + PIECE))).collect();
    while let Some((start, end)) = spans.pop() {
        let distances =
            (start + 1..end).map(|index| (squared_distance(points[index], points[start], points[end]), index));
        match distances.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((squared, index)) if squared > TOLERANCE * TOLERANCE => spans.extend([(index, end), (start, index)]),
            _ => kept.push(points[end]),
        }
    }
    kept
}

fn squared_distance(point: Point, from: Point, to: Point) -> f64 {
    let ([x, y], [dx, dy]) = ([point[0] - from[0], point[1] - from[1]], [to[0] - from[0], to[1] - from[1]]);
    let along = ((x * dx + y * dy) / (dx * dx + dy * dy).max(1e-30)).clamp(0.0, 1.0);
    (x - along * dx).powi(2) + (y - along * dy).powi(2)
}

#[cfg(test)]
mod tests {
    use super::*;

    const FRAME: Rect = Rect { left: 0.0, top: 0.0, right: 100.0, bottom: 100.0 };

    #[test]
    fn a_flat_line_shrinks_but_keeps_its_spike() {
        let mut points: Vec<Point> = (0..100_000).map(|index| [f64::from(index) / 1000.0, 50.0]).collect();
        points[31_415][1] = 7.0;
        let stretches = visible(&points, &FRAME);
        assert!(stretches[0].len() < 20);
        assert!(stretches[0].contains(&points[31_415]));
    }

    #[test]
    fn a_line_breaks_at_a_missing_value_and_outside_the_frame() {
        let points = [[0.0, 9.0], [10.0, 9.0], [20.0, f64::NAN], [30.0, 9.0], [40.0, 1e8], [50.0, 9.0]];
        let stretches = visible(&points, &FRAME);
        assert_eq!(stretches.len(), 3);
        assert!(stretches.concat().iter().all(|point| point[1] < 100.001));
    }
}
