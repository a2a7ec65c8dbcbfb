//! Finds a compliance that the file does not state, and the voltage that was programmed during it.

use std::ops::Range;

use super::Point;
use crate::statistics::{median, peak};
use crate::units::round_to_digits;

/// The level of a flat top of the current in one excursion, if a limit and not the drive made it.
pub(super) fn plateau(points: &[Point]) -> Option<f64> {
    // One reading may overshoot as the limit takes hold.
    let pairs = points.windows(2).map(|pair| pair[0].current.abs().min(pair[1].current.abs()));
    let top = peak(pairs);
    let flat: Vec<usize> = (0..points.len()).filter(|&k| (points[k].current.abs() / top - 1.0).abs() < 2e-3).collect();
    let (&first, &last) = (flat.first()?, flat.last()?);
    if flat.len() < 3 || 10 * flat.len() < 8 * (last + 1 - first) {
        return None;
    }
    // Closely spaced points make any summit look flat, but only a limit is as wide at its top as just below it.
    let mut near = points.iter().filter(|point| point.current.abs() > 0.98 * top);
    let shoulders = near.next().zip(near.next_back()).map_or(0.0, |(first, last)| last.time - first.time);
    if points[last].time - points[first].time < 0.45 * shoulders {
        return None;
    }
    let size = |k: usize| points[k].voltage.abs();
    let (before, during) = (peak((0..=first).map(size)), peak(flat.iter().map(|&k| size(k))));
    let lowest = flat.iter().map(|&k| size(k)).fold(f64::INFINITY, f64::min);
    let after = peak((last..points.len()).map(size));
    // The peak of a RESET can be flat too, but the voltage goes on past it.
    let holds_to_the_turn = after <= before.max(during);
    let level = median(flat.iter().map(|&k| points[k].current.abs()))?;
    (holds_to_the_turn && lowest < 0.95 * before.max(during)).then(|| round_to_digits(level, 4))
}

/// Where a file holds the voltage on the cell, that collapses in compliance. This continues the
/// ramps on either side until they meet, and says whether it had to.
pub(super) fn restore_ramps(points: &mut [Point], excursion: Range<usize>) -> bool {
    let mut limited = excursion.clone().filter(|&k| points[k].in_compliance());
    let Some(first) = limited.next().filter(|&first| first > excursion.start + 1) else { return false };
    let last = limited.next_back().unwrap_or(first);
    let sign = points[first].current.signum();
    let size = |k: usize| sign * points[k].voltage;
    let line = |near: usize, far: usize| {
        let (time, value) = (points[near].time, size(near));
        let slope = (value - size(far)) / (time - points[far].time);
        move |at: f64| value + slope * (at - time)
    };
    let entry = first - 1;
    let rising = line(entry, (excursion.start..entry).rfind(|&k| size(k) < 0.9 * size(entry)).unwrap_or(entry - 1));
    let exit = last + 1;
    let falling = (exit + 1..points.len()).take(1000).find(|&k| size(k) < 0.8 * size(exit)).map(|far| line(exit, far));
    let ramp = |k: usize| rising(points[k].time).min(falling.map_or(f64::INFINITY, |line| line(points[k].time)));
    // A programmed voltage goes on rising after the limit is reached.
    let highest = peak((first..=last).skip_while(|&k| points[k].time <= points[entry].time).map(size));
    let expected = peak((first..=last).map(ramp));
    let collapsed = last > first + 1 && expected.is_finite() && highest < size(entry) + 0.2 * (expected - size(entry));
    if collapsed {
        let restored: Vec<f64> = (first..=last).map(|k| sign * ramp(k).max(size(k))).collect();
        points[first..=last].iter_mut().zip(restored).for_each(|(point, voltage)| point.voltage = voltage);
    }
    collapsed
}
