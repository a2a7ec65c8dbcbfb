//! The decisions of write-verify for one cell: pulses of rising strength, which ease off as the target comes near.

use super::calibration::{Calibration, Direction};

/// The usual rise from one pulse to the next, as a share of the strongest pulse.
const STEP: f64 = 0.015;
/// Each overshoot halves the step of its direction, down to this share.
const FINEST: f64 = 0.125;
/// The next pulse should cover this share of what is left.
const AIM: f64 = 0.7;
/// As shares of the tolerance: the error at which pulsing ends, and the least change that counts as one.
const ACCEPTED: f64 = 0.8;
const NOTICED: f64 = 0.2;
/// A cell is given up after so many of the strongest pulses have not moved it.
const MOST_FUTILE: u32 = 3;

#[derive(Clone, Copy)]
struct Last {
    direction: Direction,
    level: f64,
    /// Over the pulse before it.
    rise: f64,
    /// Before the pulse.
    conductance: f64,
    /// Whether any pulse of this ramp has moved the cell yet.
    has_moved: bool,
}

pub(super) struct Ramp {
    target: f64,
    pub pulses: u32,
    futile: u32,
    last: Option<Last>,
    /// For each direction: the step, and how far from the nominal cell's onset this cell's ramps start.
    steps: [f64; 2],
    offsets: [f64; 2],
}

impl Ramp {
    pub fn new(target: f64) -> Self {
        Self { target, pulses: 0, futile: 0, last: None, steps: [STEP; 2], offsets: [-STEP; 2] }
    }

    /// The direction and the level of the next pulse, for a cell that now reads as `conductance`.
    pub fn next(&mut self, conductance: f64, calibration: &Calibration) -> Option<(Direction, f64)> {
        let (last, left) = (self.last.take(), (self.target - conductance).abs());
        // A cell that was accepted is left alone until it is really out, so that slight disturb costs no pulses.
        let accepted = calibration.tolerance * if last.is_some() { ACCEPTED } else { 0.98 };
        if left <= accepted || self.pulses as usize >= calibration.max_pulses || self.futile >= MOST_FUTILE {
            return None;
        }
        let direction = if conductance < self.target { Direction::Set } else { Direction::Reset };
        let mut next = Last { direction, level: f64::NAN, rise: 0.0, conductance, has_moved: false };
        if let Some(last) = last {
            let (index, step) = (last.direction as usize, self.steps[last.direction as usize]);
            let moved = (conductance - last.conductance) * if last.direction == Direction::Set { 1.0 } else { -1.0 };
            let is_noticed = moved >= NOTICED * calibration.tolerance;
            if is_noticed && !last.has_moved {
                self.offsets[index] = last.level - calibration.onset(last.direction, last.conductance) - step;
            }
            self.futile = if last.level >= 1.0 && !is_noticed { self.futile + 1 } else { 0 };
            if last.direction == direction {
                next.rise = match AIM * left / moved {
                    _ if !is_noticed => step,
                    // The same pulse again would go too far, if time and not the cell's resistance ends it.
                    wanted if wanted < 0.5 => -step / 2.0,
                    wanted => (last.rise.max(step / 2.0) * (wanted - 0.5).min(2.0)).min(4.0 * step),
                };
                (next.level, next.has_moved) = (last.level + next.rise, last.has_moved || is_noticed);
            } else {
                self.offsets[index] -= if last.rise == 0.0 { STEP } else { 0.0 };
                self.steps[index] = (step / 2.0).max(FINEST * STEP);
            }
        }
        if next.level.is_nan() {
            next.level = calibration.onset(direction, conductance) + self.offsets[direction as usize];
        }
        next.level = next.level.clamp(0.0, 1.0);
        (self.last, self.pulses) = (Some(next), self.pulses + 1);
        Some((direction, next.level))
    }
}
