//! The past of a signal, for devices that delay it.

use std::collections::VecDeque;

/// A search for the next corner gives up after this many changes, and names the last of them.
const LOOK_AHEAD: usize = 64;

/// The signal moves to `value` in a straight line. It jumps if the two times are equal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Change {
    pub begins: f64,
    pub ends: f64,
    pub value: f64,
    /// The rise time and the fall time that a filter is to use for this change.
    pub edges: [f64; 2],
}

/// A piecewise linear signal, which rests between its changes.
#[derive(Clone, Debug, Default)]
pub struct DelayLine {
    /// In the order of time, each with the count of jumps up to it.
    changes: VecDeque<(Change, f64)>,
    known_until: f64,
}

impl DelayLine {
    /// Cancels the changes that do not end before this one. Adding the same change twice is harmless.
    pub fn add(&mut self, mut change: Change) {
        while self.changes.back().is_some_and(|(last, _)| last.ends >= change.ends) {
            self.changes.pop_back();
        }
        let is_jump = change.begins >= change.ends;
        let (earliest, jumps) = self.changes.back().map_or((change.ends, 0.0), |(last, jumps)| (last.ends, *jumps));
        change.begins = change.begins.max(earliest);
        self.changes.push_back((change, jumps + f64::from(is_jump)));
    }

    /// Nothing before `oldest` will be asked for, and the signal has no further change before `newest`.
    pub fn keep_between(&mut self, oldest: f64, newest: f64) {
        // One more than is needed stays, so that the last change can be added again.
        while self.changes.get(2).is_some_and(|(third, _)| third.ends < oldest) {
            self.changes.pop_front();
        }
        self.known_until = newest;
    }

    /// How many changes have ended by `time`. The first always counts.
    fn ended(&self, time: f64) -> usize {
        self.changes.partition_point(|(change, _)| change.ends <= time).max(1)
    }

    /// The last change that has ended, and the one that is under way.
    fn around(&self, time: f64) -> Option<(&Change, Option<&Change>)> {
        let ended = self.ended(time);
        let moving = self.changes.get(ended).map(|(next, _)| next).filter(|next| next.begins <= time);
        Some((&self.changes.get(ended - 1)?.0, moving))
    }

    pub fn value_and_slope(&self, time: f64) -> (f64, f64) {
        match self.around(time) {
            Some((last, Some(next))) => {
                let slope = (next.value - last.value) / (next.ends - next.begins);
                (last.value + slope * (time - next.begins), slope)
            }
            Some((last, None)) => (last.value, 0.0),
            None => (0.0, 0.0),
        }
    }

    /// Those of the latest change that has begun.
    pub fn edges(&self, time: f64) -> [f64; 2] {
        self.around(time).map_or([0.0; 2], |(last, next)| next.unwrap_or(last).edges)
    }

    pub fn jumps_until(&self, time: f64) -> f64 {
        self.changes.get(self.ended(time) - 1).map_or(0.0, |(_, jumps)| *jumps)
    }

    /// The furthest corner to which a straight line from `time` stays within `tolerance` of the signal, and passes no
    /// jump. It is infinite if all that is known is so straight.
    pub fn next_corner(&self, time: f64, tolerance: f64) -> f64 {
        let (ended, (start, _)) = (self.ended(time), self.value_and_slope(time));
        let Some((last, _)) = self.changes.get(ended - 1) else { return f64::INFINITY };
        let (mut least, mut most, mut reached) = (f64::NEG_INFINITY, f64::INFINITY, time);
        // Each corner narrows the range of slopes that pass all corners so far.
        let mut passes = |reached: &mut f64, at: f64, value: f64| {
            if at <= *reached {
                return true;
            }
            let (slope, slack) = ((value - start) / (at - time), tolerance / (at - time));
            let fits = (least..=most).contains(&slope);
            if fits {
                (least, most, *reached) = (least.max(slope - slack), most.min(slope + slack), at);
            }
            fits
        };
        let mut level = last.value;
        for (count, (change, _)) in self.changes.range(ended..).enumerate() {
            let goes_on = passes(&mut reached, change.begins, level)
                && change.begins < change.ends
                && passes(&mut reached, change.ends, change.value);
            if !goes_on || count == LOOK_AHEAD {
                return reached;
            }
            level = change.value;
        }
        if passes(&mut reached, self.known_until, level) { f64::INFINITY } else { reached }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line(changes: &[[f64; 3]], known_until: f64) -> DelayLine {
        let mut line = DelayLine::default();
        for &[begins, ends, value] in [[-1.0, -1.0, 0.0]].iter().chain(changes) {
            line.add(Change { begins, ends, value, edges: [0.0; 2] });
        }
        line.keep_between(0.0, known_until);
        line
    }

    #[test]
    fn a_ramp_in_many_pieces_has_two_corners() {
        let ramp = line(&[[1.0, 2.0, 1.0], [2.0, 3.0, 2.0], [3.0, 5.0, 4.0]], 9.0);
        assert_eq!([0.5, 4.0, 7.0].map(|time| ramp.value_and_slope(time)), [(0.0, 0.0), (3.0, 1.0), (4.0, 0.0)]);
        assert_eq!([0.0, 1.0, 5.0].map(|time| ramp.next_corner(time, 0.01)), [1.0, 5.0, f64::INFINITY]);
    }

    #[test]
    fn an_earlier_change_cancels_later_ones_and_no_jump_is_too_small() {
        let steps = line(&[[1.0, 1.0, 1e-9], [5.0, 5.0, 2.0], [3.0, 3.0, 7.0], [3.0, 3.0, 7.0]], 3.0);
        assert_eq!([2.0, 6.0].map(|time| steps.value_and_slope(time).0), [1e-9, 7.0]);
        assert_eq!(steps.jumps_until(6.0) - steps.jumps_until(0.0), 2.0);
        assert_eq!([0.0, 1.0].map(|time| steps.next_corner(time, 0.01)), [1.0, 3.0]);
    }
}
