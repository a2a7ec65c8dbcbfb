//! An outline of a waveform in bounded memory, by which two runs with different steps are compared.

use memspice_engine::Column;
use memspice_netlist::AnalysisKind;

const SLICES: usize = 4000;
const MOST_SIGNALS: usize = 500;

/// The least and the largest value of signals in each slice of an analysis, with straight lines between rows.
#[derive(Default)]
pub struct Envelope {
    axis: Axis,
    /// Those that are compared, each with its place in a row.
    pub signals: Vec<(usize, Column)>,
    pub all_signals: usize,
    /// Slice after slice, each with all signals.
    bounds: Vec<[f64; 2]>,
    rows: u64,
    /// The place in slices and the values of the row before.
    last_place: f64,
    last: Vec<f64>,
}

#[derive(Clone, Copy)]
enum Axis {
    Time {
        start: f64,
        stop: f64,
    },
    /// Sweeps have the same rows at any tolerance.
    Rows(f64),
}

impl Default for Axis {
    fn default() -> Self {
        Self::Rows(1.0)
    }
}

const EMPTY: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

fn union(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}

impl Envelope {
    pub fn new(kind: &AnalysisKind, columns: &[Column]) -> Self {
        let axis = match kind {
            AnalysisKind::Op => Axis::Rows(1.0),
            AnalysisKind::Ac(frequencies) => Axis::Rows(frequencies.len() as f64),
            AnalysisKind::Dc(sweeps) => Axis::Rows(sweeps.iter().map(|sweep| sweep.values.len() as f64).product()),
            AnalysisKind::Tran(tran) => Axis::Time { start: tran.start, stop: tran.stop },
        };
        let first = usize::from(*kind != AnalysisKind::Op);
        let all_signals = columns.len().saturating_sub(first);
        let stride = all_signals.div_ceil(MOST_SIGNALS).max(1);
        let signals: Vec<_> = columns.iter().cloned().enumerate().skip(first).step_by(stride).collect();
        let (bounds, last) = (vec![EMPTY; SLICES * signals.len()], vec![0.0; signals.len()]);
        Self { axis, signals, all_signals, bounds, rows: 0, last_place: 0.0, last }
    }

    pub fn add(&mut self, row: &[f64]) {
        let (share, joined) = match self.axis {
            Axis::Time { start, stop } => ((row[0] - start) / (stop - start), self.rows > 0),
            Axis::Rows(count) => (self.rows as f64 / count, false),
        };
        let to = (share * SLICES as f64).clamp(0.0, (SLICES as f64).next_down());
        let from = if joined { self.last_place } else { to };
        for slice in from as usize..=to as usize {
            let along =
                |edge: usize| if to > from { ((edge as f64 - from) / (to - from)).clamp(0.0, 1.0) } else { 1.0 };
            let bounds = &mut self.bounds[slice * self.signals.len()..];
            for (((column, _), last), bounds) in self.signals.iter().zip(&self.last).zip(bounds) {
                for share in [along(slice), along(slice + 1)] {
                    *bounds = union(*bounds, [last * (1.0 - share) + row[*column] * share; 2]);
                }
            }
        }
        self.last.iter_mut().zip(&self.signals).for_each(|(last, (column, _))| *last = row[*column]);
        (self.last_place, self.rows) = (to, self.rows + 1);
    }

    /// Over a range of slices, which may reach past the ends.
    fn over(&self, signal: usize, first: usize, last: usize) -> [f64; 2] {
        (first..=last.min(SLICES - 1)).map(|slice| self.bounds[slice * self.signals.len() + signal]).fold(EMPTY, union)
    }

    /// The largest distance of a signal from signal `same` of `tight`, as a share of its range, and the slice.
    pub fn distance(&self, signal: usize, tight: &Self, same: usize) -> (f64, usize) {
        // A steep edge that comes a little earlier is not a large error.
        let slack = usize::from(matches!(self.axis, Axis::Time { .. }));
        let outside = |own: [f64; 2], near: [f64; 2]| (near[0] - own[0]).max(own[1] - near[1]);
        let at = |slice: usize| {
            let (first, last) = (slice.saturating_sub(slack), slice + slack);
            let (own, other) = (self.over(signal, slice, slice), tight.over(same, slice, slice));
            if own == EMPTY || other == EMPTY {
                return 0.0;
            }
            outside(own, tight.over(same, first, last)).max(outside(other, self.over(signal, first, last)))
        };
        let [low, high] = tight.over(same, 0, SLICES);
        let floor = match self.signals[signal].1.unit {
            "V" => 1e-6,
            "A" => 1e-12,
            _ => f64::MIN_POSITIVE,
        };
        let scale = (high - low).max(0.1 * high.abs().max(low.abs())).max(floor);
        (0..SLICES).map(|slice| (at(slice) / scale, slice)).fold((0.0, 0), |a, b| if b.0 > a.0 { b } else { a })
    }

    /// The middle of a slice of a transient.
    pub fn time_of(&self, slice: usize) -> Option<f64> {
        let Axis::Time { start, stop } = self.axis else { return None };
        Some(start + (stop - start) * (slice as f64 + 0.5) / SLICES as f64)
    }
}
