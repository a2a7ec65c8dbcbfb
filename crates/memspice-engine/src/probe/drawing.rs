//! Keeps the steps short enough that straight lines between the rows draw each waveform.
//!
//! The integration's own control cannot: a current that is an exponential of a ramp has no
//! truncation error at all.

use crate::system::Formula;
use crate::{larger, smaller};

/// The most that a line may stray at the default `reltol`, as a share of the range so far.
const STRAY: f64 = 0.006;

struct Curve {
    cell: usize,
    last: f64,
    slope: f64,
    bend: f64,
    last_miss: f64,
    low: f64,
    high: f64,
    /// Changes below this are rounding or of no interest.
    floor: f64,
}

impl Curve {
    /// How far `value` lies from the parabola through the last three rows; 0 if there are fewer.
    #[inline]
    fn miss(&self, formula: &Formula, value: f64) -> f64 {
        if formula.depth < 2 {
            0.0
        } else {
            value - self.last - formula.length * (self.slope + formula.reach * self.bend)
        }
    }
}

pub(super) struct Drawing {
    curves: Vec<Curve>,
    share: f64,
}

impl Drawing {
    /// `floors` has an entry for each cell of the row, `None` for an axis.
    pub fn new(floors: impl Iterator<Item = Option<f64>>, reltol: f64) -> Self {
        let curve = |(cell, floor): (usize, Option<f64>)| {
            Some(Curve {
                cell,
                last: 0.0,
                slope: 0.0,
                bend: 0.0,
                last_miss: 0.0,
                low: f64::INFINITY,
                high: f64::NEG_INFINITY,
                floor: floor? + 1e-300,
            })
        };
        // This power makes the steps shrink with `reltol` as those of the integration do.
        Self { curves: floors.enumerate().filter_map(curve).collect(), share: STRAY * (reltol / 1e-3).powf(2.0 / 3.0) }
    }

    pub fn start(&mut self, row: &[f64]) {
        self.accept(&Formula::default(), row);
    }

    #[inline(always)]
    pub fn error(&self, formula: &Formula, row: &[f64]) -> f64 {
        self.error_with_floors(formula, row, |_| 0.0)
    }

    /// `further_floor` adds to the floor of a cell.
    #[inline(always)]
    pub fn error_with_floors(
        &self,
        formula: &Formula,
        row: &[f64],
        mut further_floor: impl FnMut(usize) -> f64,
    ) -> f64 {
        let length = formula.length;
        // A parabola strays a quarter of bend·h² from its chord.
        let of_line = if formula.depth == 0 { 0.6 } else { 0.25 * length * formula.per_two_steps };
        let mut worst = 0.0;
        for curve in &self.curves {
            let value = row[curve.cell];
            let off_line = value - curve.last - length * curve.slope;
            // A smooth curve misses the parabola through the earlier rows much as it did last time.
            // Any other miss is a kink or a cusp, which can stray by more than all of it.
            let miss = curve.miss(formula, value);
            let of_miss = if 4.0 * miss * curve.last_miss > miss * miss { 0.4 } else { 1.5 };
            let stray = larger(of_line * off_line.abs(), of_miss * miss.abs());
            let range = larger(larger(curve.high - curve.low, 0.01 * value.abs()), (value - curve.last).abs());
            // An expression without a value compares as false, and so sets no limit.
            worst = larger(stray / (self.share * range + curve.floor + further_floor(curve.cell)), worst);
        }
        worst
    }

    #[inline(always)]
    pub fn accept(&mut self, formula: &Formula, row: &[f64]) {
        for curve in &mut self.curves {
            let value = row[curve.cell];
            curve.last_miss = curve.miss(formula, value);
            let slope = (value - curve.last) * formula.per_length;
            (curve.last, curve.slope, curve.bend) = (value, slope, (slope - curve.slope) * formula.per_two_steps);
            if value.is_finite() {
                (curve.low, curve.high) = (smaller(value, curve.low), larger(value, curve.high));
            }
        }
    }

    pub fn restart(&mut self, jumped: bool) {
        for curve in &mut self.curves {
            (curve.slope, curve.bend) = (if jumped { 0.0 } else { curve.slope }, 0.0);
        }
    }
}
