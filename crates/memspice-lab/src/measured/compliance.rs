//! Finds the compliance of each excursion, and the voltage that was programmed during it.

use std::ops::Range;

use super::sweep::Sweep;
use super::{Drive, Point, halves};
use crate::statistics::{median, peak};
use crate::units::{round_to_digits, si};

/// The compliances of one file.
#[derive(Default)]
pub(super) struct Limits {
    found: Vec<Limit>,
    /// Whether a programmed voltage had to be reconstructed.
    pub restored: bool,
}

struct Limit {
    level: String,
    source: &'static str,
    reached: bool,
}

impl Limits {
    /// Gives the points of one sweep their limits.
    pub fn find(&mut self, points: &mut [Point], sweep: &Sweep) {
        for range in halves::excursions(points, Drive::Voltage) {
            let excursion = &mut points[range.clone()];
            let most = sustained_peak(excursion);
            let stated = sweep.setup.compliance.map(f64::abs).filter(|&limit| limit > 0.0 && most < 1.05 * limit);
            let reached = |limit: &f64| (most / limit - 1.0).abs() < 0.01;
            let found = (stated.filter(reached).map(|limit| (limit, "the header")))
                .or_else(|| Some((plateau(excursion)?, "the flat top of the current")))
                .or(sweep.marked_limit.filter(reached).map(|limit| (limit, "the status letters")))
                .or(stated.map(|limit| (limit, "the header")));
            let Some((limit, source)) = found else { continue };
            excursion.iter_mut().for_each(|point| point.limit = limit);
            let (level, reached) = (si(limit, "A"), excursion.iter().any(Point::in_compliance));
            self.restored |= restore_ramps(points, range);
            if let Some(known) = self.found.iter_mut().find(|known| known.level == level) {
                known.reached |= reached;
            } else if self.found.len() < 7 {
                self.found.push(Limit { level, source, reached });
            }
        }
    }

    pub fn describe(&self) -> String {
        let one = |Limit { level, source, reached }: &Limit| {
            format!("{level} from {source}{}", if *reached { "" } else { ", not reached" })
        };
        let list = self.found.iter().take(6).map(one).collect::<Vec<_>>().join("; ");
        match self.found.len() {
            0 => "no compliance is stated or seen (--compliance)".into(),
            1..=6 => format!("compliance {list}"),
            _ => format!("compliance {list}; and others"),
        }
    }
}

/// The largest current of two readings in a row, since one may overshoot as the limit takes hold.
fn sustained_peak(points: &[Point]) -> f64 {
    peak(points.windows(2).map(|pair| pair[0].current.abs().min(pair[1].current.abs())))
}

/// The level of a flat top of the current in one excursion, if a limit and not the drive made it.
fn plateau(points: &[Point]) -> Option<f64> {
    let top = sustained_peak(points);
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
fn restore_ramps(points: &mut [Point], excursion: Range<usize>) -> bool {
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
