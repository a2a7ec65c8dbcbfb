//! Names an axis and fits it to its values.

use crate::axis::Axis;
use crate::chart::Series;
use crate::panel::AxisWish;
use crate::signal::Signal;
use crate::units;

/// A log axis of a waveform shows no more than this ratio unless told to, since waveforms pass through zero.
const DEEPEST_DIP: f64 = 1e-9;

/// What an axis of a single signal is called.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Label {
    Signal,
    /// Such as `Voltage`, where the signal is named elsewhere.
    Quantity,
}

/// An axis for `signals`, with no range yet.
pub fn axis(signals: &[&Signal], wish: &AxisWish, named_by: Label) -> Axis {
    let first = signals[0];
    let is_one = signals.iter().all(|signal| signal.name == first.name);
    let state = units::quantity(&first.name)
        .filter(|state| signals.iter().all(|signal| units::quantity(&signal.name) == Some(state)));
    let counts = matches!(first.name.as_str(), "run" | "cycle");
    let label = match (state, units::dimension(&first.unit)) {
        _ if counts => capitalised(&first.name),
        _ if is_one
            && named_by == Label::Signal
            && !matches!(first.name.as_str(), "time" | "frequency" | "v" | "i") =>
        {
            first.name.clone()
        }
        (Some("gap"), _) => "Gap".to_owned(),
        (_, Some(dimension)) => dimension.to_owned(),
        (Some(state), _) => format!("State {state}"),
        _ if is_one => first.name.clone(),
        _ => "Value".to_owned(),
    };
    labelled(Axis { label, unit: first.unit.clone(), counts, ..Axis::default() }, wish)
}

/// Applies the wished label, whose unit stands in brackets at its end, and the wished scale.
pub fn labelled(mut axis: Axis, wish: &AxisWish) -> Axis {
    if let Some(label) = &wish.label {
        match label.strip_suffix(')').and_then(|label| label.rsplit_once(" (")) {
            Some((label, unit)) => (axis.label, axis.unit) = (label.to_owned(), units::typeset(unit).to_owned()),
            None => axis.label = label.clone(),
        }
    }
    axis.log = wish.log == Some(true);
    axis
}

fn capitalised(word: &str) -> String {
    word[..1].to_uppercase() + &word[1..]
}

pub fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let finite = values.filter(|value| value.abs() < 1e300);
    finite.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)))
}

/// Positive values over so many decades that a linear axis would hide the small ones.
pub fn suits_log(values: impl Iterator<Item = f64>, wish: &AxisWish) -> bool {
    let (low, high) = extent(values);
    wish.log.unwrap_or(low > 0.0 && high >= 50.0 * low && wish.limits.is_none_or(|(low, _)| low > 0.0))
}

pub fn fit(axis: &mut Axis, values: impl Iterator<Item = f64>, wish: &AxisWish, margin: f64) {
    let log = axis.log;
    let (low, high) = wish.limits.unwrap_or_else(|| extent(values.filter(|&value| !log || value > 1e-280)));
    axis.cover(low, high, if wish.limits.is_some() { 0.0 } else { margin });
}

/// A log axis shows magnitudes, and says so if any value is negative. `side` is 0 for x and 1 for y.
pub fn take_magnitudes(axis: &mut Axis, series: &mut [Series], side: usize) {
    let mut has_negative = false;
    for point in series.iter_mut().flat_map(|series| &mut series.points) {
        has_negative |= point[side] < 0.0;
        point[side] = point[side].abs();
    }
    if has_negative && !axis.label.contains('|') {
        axis.label = format!("|{}|", axis.label);
    }
}

/// The least magnitude worth showing on the log axis of waveforms. A loop's dip at x = 0 is bottomless, so
/// it does not count.
pub fn log_floor(series: &[Series], is_loop: bool) -> f64 {
    let points = || series.iter().flat_map(|series| &series.points);
    let near_zero = if is_loop { 0.02 * extent(points().map(|point| point[0].abs())).1 } else { 0.0 };
    let peak = extent(points().map(|point| point[1].abs())).1;
    let telling = points().filter(|point| point[0].abs() >= near_zero).map(|point| point[1].abs());
    extent(telling.filter(|&y| y >= DEEPEST_DIP * peak && y > 0.0)).0
}

/// A line through zero is a cusp on a log axis. Adds the points that show it, down to `floor`.
pub fn bend_for_log(points: &[[f64; 2]], floor: f64) -> Vec<[f64; 2]> {
    const RATIO: f64 = 1.4;
    const MOST_POINTS: usize = 400_000;
    let mut bent = Vec::with_capacity(points.len());
    for pair in points.windows(2) {
        let ([x0, y0], [x1, y1]) = (pair[0], pair[1]);
        bent.push(pair[0]);
        let nears_zero = y0 * y1 <= 0.0 || y0.abs().min(y1.abs()) < floor;
        if !nears_zero || !(y1 - y0).is_finite() || bent.len() > MOST_POINTS {
            continue;
        }
        let least = if y0 * y1 <= 0.0 { floor } else { y0.abs().min(y1.abs()).max(floor) };
        let ladder =
            |top: f64| std::iter::successors(Some(top / RATIO), |y| Some(y / RATIO)).take_while(|y| y.abs() > least);
        let rising: Vec<f64> = ladder(y1).take(100).collect();
        let levels = ladder(y0).take(100).chain((y0 * y1 < 0.0).then_some(0.0)).chain(rising.into_iter().rev());
        bent.extend(levels.map(|y| [x0 + (x1 - x0) * ((y - y0) / (y1 - y0)), y]));
    }
    bent.extend(points.last());
    bent
}
