//! Finds, on the nominal cell, the strongest pulses and the weakest that move it.

use super::super::site::Series;
use super::super::{Model, Options, Stop};
use super::WriteVerify;
use super::bench::{LoneCell, Pulse};
use crate::array::switching::{MOST_VOLTS, Switching};
use crate::array::trial::least;
use crate::array::{Array, Error, Scheme, refusal};

/// The highest amplitude, beside the least that writes the nominal cell fully. A half-selected cell gets half of it.
const HEADROOM: f64 = 1.5;
/// Behind a transistor a SET always has one amplitude, and the gate decides how far it goes.
const GATED_SET_HEADROOM: f64 = 1.2;
/// A write is full at this share of the way, in the logarithm of the conductance.
const FULL: f64 = 0.9;
const TRIED_STATES: usize = 9;
const COARSE_LEVELS: usize = 20;
const HALVINGS: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    Set,
    Reset,
}

/// The pulses from the weakest, at level 0, to the strongest, at level 1.
#[derive(Clone, Copy)]
pub(super) struct Drive {
    width: f64,
    amplitudes: [f64; 2],
    /// A transistor's threshold, and its highest gate voltage.
    gate: Option<[f64; 2]>,
}

impl Drive {
    pub fn pulse(&self, direction: Direction, level: f64) -> Pulse {
        let (full, width) = (self.amplitudes[direction as usize], self.width);
        let passing = |volts: f64| self.gate.map_or(0.0, |[_, most]| most.min(1.2 * volts + 1.5));
        match (direction, self.gate) {
            (Direction::Set, Some([threshold, _])) => {
                Pulse { row: full, column: 0.0, gate: threshold + level * (passing(full) - threshold), width }
            }
            (Direction::Set, None) => Pulse { row: level * full, column: 0.0, gate: 0.0, width },
            (Direction::Reset, _) => Pulse { row: 0.0, column: level * full, gate: passing(level * full), width },
        }
    }
}

pub(super) struct Calibration {
    pub drive: Drive,
    /// In siemens.
    pub tolerance: f64,
    pub max_pulses: usize,
    /// For each direction: rising conductances, each with the level that moves it by half the tolerance.
    onsets: [Vec<[f64; 2]>; 2],
}

impl Calibration {
    pub fn find(
        model: &Model,
        lone: &LoneCell,
        array: &Options,
        options: &WriteVerify,
        stop: Stop,
    ) -> Result<Self, Error> {
        let [low, high] = model.states.range();
        // Where a pulse leaves a conductance; NaN if it cannot be simulated.
        let after = |siemens: f64, pulse: Pulse| {
            let cell = lone.start(model.states.nearest(siemens).0, 0, None, stop);
            cell.and_then(|mut cell| cell.write(pulse).and_then(|()| cell.verify())).unwrap_or(f64::NAN)
        };
        let (switching, written_low) = switching(model, array, options)?;
        let gate = match &model.site.series {
            Series::Transistor(transistor, _) => Some([transistor.threshold, transistor.max_gate]),
            _ => None,
        };
        let amplitude = |direction: Direction, bare: f64| {
            let [from, to] = if direction == Direction::Set { [written_low, high] } else { [high, written_low] };
            let is_full = |volts: f64| {
                let pulse = Drive { width: switching.pulse, amplitudes: [volts; 2], gate }.pulse(direction, 1.0);
                (after(from, pulse) / from).ln() / (to / from).ln() >= FULL
            };
            let most = MOST_VOLTS.min(3.0 * (bare + model.site.read_voltage));
            let headroom = if direction == Direction::Set && gate.is_some() { GATED_SET_HEADROOM } else { HEADROOM };
            headroom * least(bare, most, is_full).unwrap_or(bare + model.site.read_voltage)
        };
        let amplitudes = [
            options.vset.unwrap_or_else(|| amplitude(Direction::Set, switching.vset)),
            options.vreset.unwrap_or_else(|| amplitude(Direction::Reset, switching.vreset)),
        ];
        let (drive, tolerance) = (Drive { width: switching.pulse, amplitudes, gate }, options.tolerance * (high - low));

        let onsets = [Direction::Set, Direction::Reset].map(|direction| {
            let onset = |siemens: f64| {
                let (siemens, sign) =
                    (model.states.nearest(siemens).1, if direction == Direction::Set { 1.0 } else { -1.0 });
                let moves =
                    |level: f64| sign * (after(siemens, drive.pulse(direction, level)) - siemens) >= tolerance / 2.0;
                let mut above = (1..=COARSE_LEVELS).map(|k| k as f64 / COARSE_LEVELS as f64).find(|&k| moves(k))?;
                let mut below = above - 1.0 / COARSE_LEVELS as f64;
                for _ in 0..HALVINGS {
                    let middle = (below + above) / 2.0;
                    *(if moves(middle) { &mut above } else { &mut below }) = middle;
                }
                Some([siemens, below])
            };
            // Closer at the low end, where an exponential cell's state changes most.
            let shares = (0..TRIED_STATES).map(|k| (k as f64 / (TRIED_STATES - 1) as f64).powi(2));
            shares.filter_map(|share| onset(low + share * (high - low))).collect()
        });
        if stop() {
            return Err(Error::Cancelled);
        }
        Ok(Self { drive, tolerance, max_pulses: options.max_pulses, onsets })
    }

    /// The level at which a nominal cell of this conductance starts to move.
    pub fn onset(&self, direction: Direction, siemens: f64) -> f64 {
        let onsets = &self.onsets[direction as usize];
        let above = onsets.partition_point(|onset| onset[0] < siemens);
        match (onsets.get(above.wrapping_sub(1)), onsets.get(above)) {
            (Some(low), Some(high)) => low[1] + (high[1] - low[1]) * (siemens - low[0]) / (high[0] - low[0]),
            (Some(end), None) | (None, Some(end)) => end[1],
            (None, None) => 1.0,
        }
    }
}

/// How the bare cell switches, and about the lowest conductance that a RESET reaches.
fn switching(model: &Model, array: &Options, options: &WriteVerify) -> Result<(Switching, f64), Error> {
    let mut cell = model.site.cell.clone();
    if cell.is_unipolar() {
        return Err(refusal("a unipolar cell is either on or off, and cannot be tuned", "choose a bipolar cell"));
    }
    if !matches!(options.scheme, Scheme::Half | Scheme::Third) {
        return Err(refusal("write-verify drives the other lines at V/2 or V/3", "choose the scheme v2 or v3"));
    }
    let array = Array { pulse: options.pulse, vset: options.vset, vreset: options.vreset, ..array.array() };
    let switching = Switching::for_writing(&mut cell, &array, &mut Vec::new())?;
    if cell.flipped != model.site.cell.flipped {
        let remedy = "leave the read voltage out; the search for it also turns the cell over";
        return Err(refusal("this cell is set by the other sign than its model usually is", remedy));
    }
    Ok((switching, model.states.conductance(cell.hrs)))
}
