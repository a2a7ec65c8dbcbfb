//! The past of integrated quantities: prediction, truncation error and acceptance.

use memspice_devices::kernel::{LANES, Pack};
use memspice_devices::number::{Portable, Real};

use super::budget::{Budget, Motion};
use super::formula::Formula;
use super::tolerance::{LEAST_SWING, Tolerance};

/// The most that a state may move in the step that lands on a bound, as a share of its range.
const LONGEST_LANDING: f64 = 0.01;

/// The most that a state may move in the first step after a restart, in absolute tolerances over `reltol`. Its
/// prediction may be exact there, and yet nothing is known of what the devices will meet on the way.
const LONGEST_START: f64 = 10.0;

/// No state's tolerance falls below this share of its value. A temperature follows the rounding noise of the voltages,
/// which low-ohmic wires magnify.
const ROUNDING: f64 = 1e-12;
/// Nor below this, if it lies on a node, whose currents are what is left of sums of order 1.
const NODE_NOISE: f64 = 1e-18;

/// In the step across a jump, a state's distance from its prediction is its whole change, and no error.
/// It may be this many times the absolute tolerance.
const ACROSS_JUMP: f64 = 50.0;

/// A quantity without capacitance has jumped, or met a kink, if its slope changes by this share in one step.
const JUMP: f64 = 0.5;

/// One pack of quantities.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Track {
    last: Pack,
    /// The first and second divided differences that end at `last`.
    slope: Pack,
    bend: Pack,
    /// The derivative that the integration formula gave at `last`.
    rate: Pack,
    /// The value from which the swing counts, and the parts of the [`Tolerance`].
    origin: Pack,
    size: Pack,
    of_swing: Pack,
    of_change: Pack,
}

#[derive(Clone, Default)]
pub(crate) struct History {
    tracks: Vec<Track>,
    /// Empty if no quantity has any.
    bounds: Vec<[Pack; 2]>,
    /// Up to the last track that has a state.
    budgets: Vec<Budget>,
    /// The tracks whose errors count.
    judged: Vec<usize>,
    /// By track, or empty: the [`JUMP`] of each lane, and its last slope, even where that is not extrapolated.
    jumps: Vec<[Pack; 2]>,
    /// A distance from the prediction that is always rounding noise.
    noise: f64,
}

/// The largest errors over their tolerances, by lane or overall.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Errors<R> {
    pub signals: R,
    pub states: R,
}

impl<R: Real> Errors<R> {
    #[inline(always)]
    pub fn none(zero: R) -> Self {
        Self { signals: zero, states: zero }
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self { signals: self.signals.max(other.signals), states: self.states.max(other.states) }
    }

    #[inline(always)]
    pub fn greatest(self) -> Errors<f64> {
        Errors { signals: self.signals.greatest(), states: self.states.greatest() }
    }
}

/// One quantity at the last accepted point.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Past {
    pub value: f64,
    /// Its mean slope in the last step.
    pub slope: f64,
    pub size: f64,
}

impl History {
    pub fn of_variables() -> Self {
        Self { noise: NODE_NOISE, ..Self::default() }
    }

    /// `judged`: whether the truncation errors of this pack count.
    pub fn push(&mut self, tolerances: [Tolerance; LANES], bounds: Option<[Pack; 2]>, judged: bool) {
        let part = |of: fn(Tolerance) -> f64| tolerances.map(of);
        let (size, of_swing, of_change) = (part(|t| t.size), part(|t| t.of_swing), part(|t| t.of_change));
        if judged && tolerances != [Tolerance::NONE; LANES] {
            self.judged.push(self.tracks.len());
        }
        self.tracks.push(Track { size, of_swing, of_change, ..Track::default() });
        self.bounds.extend(bounds);
        if of_change != [0.0; LANES] {
            self.budgets.resize(self.tracks.len(), Budget::default());
        }
    }

    /// Marks the lanes of the last pack that may jump to another solution. Extrapolating such a jump would throw
    /// Newton back to the solution that the circuit has just left.
    pub fn expect_jumps(&mut self, may_jump: [bool; LANES]) {
        self.jumps.push([may_jump.map(|may_jump| if may_jump { JUMP } else { f64::INFINITY }), Pack::default()]);
    }

    pub fn bounds_at(&self, place: usize) -> [f64; 2] {
        self.bounds[place / LANES].map(|bound| bound[place % LANES])
    }

    #[inline(always)]
    pub fn past(&self, pack: usize, lane: usize) -> Past {
        let track = &self.tracks[pack];
        Past { value: track.last[lane], slope: track.slope[lane], size: track.size[lane] }
    }

    /// Makes `values` the last point, with no past.
    pub fn start(&mut self, values: &[Pack]) {
        for (track, &last) in self.tracks.iter_mut().zip(values) {
            let Track { mut size, of_swing, of_change, .. } = *track;
            let mut origin = Pack::default();
            for k in 0..LANES {
                let swing = if of_change[k] > 0.0 { 1.0 } else { LEAST_SWING };
                origin[k] = if of_change[k] > 0.0 { 0.0 } else { last[k] };
                size[k] = size[k].max(of_swing[k] * swing * last[k].abs());
            }
            *track = Track { last, origin, size, of_swing, of_change, ..Track::default() };
        }
        self.budgets.fill(Budget::default());
    }

    /// Forgets the past before the last point. After a jump, only a state's rate means anything.
    pub fn restart(&mut self, jumped: bool) {
        for track in &mut self.tracks {
            track.slope =
                std::array::from_fn(|k| if jumped && track.of_change[k] == 0.0 { 0.0 } else { track.rate[k] });
            (track.rate, track.bend) = (track.slope, [0.0; LANES]);
        }
        self.budgets.iter_mut().for_each(Budget::restart);
    }

    /// Puts `values` back to the last point.
    pub fn restore(&self, values: &mut [Pack]) {
        values.iter_mut().zip(&self.tracks).for_each(|(values, track)| *values = track.last);
    }

    #[inline(always)]
    pub fn predict<R: Real>(&self, zero: R, formula: &Formula, values: &mut [Pack], bases: &mut [Pack]) {
        for (k, track) in self.tracks.iter().enumerate() {
            values[k] = track.prediction(zero, self.bounds.get(k), formula).pack();
            bases[k] = formula.base(zero.load(track.last), zero.load(track.slope), zero.load(track.rate)).pack();
        }
    }

    /// Writes each value's distance from its prediction, which is in proportion to its truncation error.
    #[inline(always)]
    pub fn misses<R: Real>(&self, zero: R, formula: &Formula, values: &[Pack], misses: &mut [Pack]) {
        for (k, track) in self.tracks.iter().enumerate() {
            misses[k] = (zero.load(values[k]) - track.prediction(zero, self.bounds.get(k), formula)).pack();
        }
    }

    /// The truncation errors of a step to `values`.
    #[inline(always)]
    pub fn errors<R: Real>(&self, zero: R, formula: &Formula, values: &[Pack]) -> Errors<R> {
        let mut errors = Errors::none(zero);
        for &k in &self.judged {
            errors = self.errors_at(k, formula, zero.load(values[k])).max(errors);
        }
        errors
    }

    /// The errors where the circuit has damped each distance from the prediction down to `filtered`. A quantity
    /// must still come within `discount` times its tolerance, or it would not have settled.
    #[inline(always)]
    pub fn filtered_errors<R: Real>(
        &self,
        zero: R,
        formula: &Formula,
        values: &[Pack],
        (filtered, discount): (&[Pack], f64),
    ) -> Errors<R> {
        let mut errors = Errors::none(zero);
        for &k in &self.judged {
            let (track, value) = (&self.tracks[k], zero.load(values[k]));
            let miss = (value - track.prediction(zero, None, formula)).abs();
            let allowed = self.allowed_miss(k, formula, value);
            let unsettled = miss / (allowed * discount);
            let error = (zero.load(filtered[k]).abs().min(miss) / allowed).max(unsettled);
            errors = track.by_kind(error).max(errors);
        }
        errors
    }

    /// The quantity with the largest error, counted through packs and lanes, and that error.
    pub fn worst(&self, formula: &Formula, values: &[Pack]) -> Option<(usize, f64)> {
        let lanes = self.judged.iter().flat_map(|&k| {
            let errors = self.errors_at(k, formula, Portable::ZERO.load(values[k]));
            (k * LANES..).zip(errors.signals.max(errors.states).max(Portable::ZERO).pack())
        });
        lanes.max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Whether a quantity has moved by more than twice its absolute tolerance.
    pub fn has_moved(&self, reltol: f64, values: &[Pack]) -> bool {
        self.judged.iter().any(|&k| {
            let Track { last, size, .. } = &self.tracks[k];
            (0..LANES).any(|lane| (values[k][lane] - last[lane]).abs() > 2.0 * reltol * size[lane])
        })
    }

    /// Returns whether a state has just landed on a bound.
    #[inline(always)]
    pub fn accept<R: Real>(&mut self, zero: R, formula: &Formula, values: &[Pack], bases: &[Pack]) -> bool {
        let mut landed = zero.lt(zero);
        let Self { tracks, bounds, budgets, jumps, .. } = self;
        for (k, track) in tracks.iter_mut().enumerate() {
            let value = zero.load(values[k]);
            if let Some(budget) = budgets.get_mut(k).filter(|_| !formula.crosses_jump) {
                let error = (value - track.prediction(zero, bounds.get(k), formula)).abs() * formula.error_per_miss;
                let (full, relative) = (zero.load(track.size), track.relative_tolerance(value, bounds.get(k)));
                budget.book(full, track.motion(value, formula), error, relative);
            }
            let mut slope = (value - zero.load(track.last)) * formula.per_length;
            let mut bend = (slope - zero.load(track.slope)) * formula.per_two_steps;
            let mut rate = (value - zero.load(bases[k])) * formula.gain;
            if let Some([low, high]) = bounds.get(k) {
                // A state on a bound is at rest, however fast it arrived.
                let free = value.gt(zero.load(*low)) & value.lt(zero.load(*high));
                landed = landed | !free & slope.differs(zero);
                (slope, bend, rate) = (free.keep(slope), free.keep(bend), free.keep(rate));
            }
            if let Some([share, last_slope]) = jumps.get_mut(k) {
                let last = zero.load(std::mem::replace(last_slope, slope.pack()));
                let jumped = (slope - last).abs().gt(slope.abs().max(last.abs()) * zero.load(*share));
                bend = zero.load(*share).lt(zero.lit(1.0)).pick((slope - last) * formula.per_two_steps, bend);
                (slope, bend, rate) = ((!jumped).keep(slope), (!jumped).keep(bend), (!jumped).keep(rate));
            }
            (track.last, track.slope, track.bend, track.rate) = (value.pack(), slope.pack(), bend.pack(), rate.pack());
            track.size = track.size_at(value).pack();
        }
        landed.any()
    }

    /// The distance from the prediction at which the error of track `k` just meets its tolerance.
    #[inline(always)]
    fn allowed_miss<R: Real>(&self, k: usize, formula: &Formula, value: R) -> R {
        let track = &self.tracks[k];
        let size = track.size_at(value);
        let Some(budget) = self.budgets.get(k) else { return size * formula.miss_per_error };
        let absolute = if formula.crosses_jump {
            size * ACROSS_JUMP
        } else {
            budget.tolerance(size, track.motion(value, formula))
        };
        let of_state = track.relative_tolerance(value, self.bounds.get(k)) + absolute;
        let allowed = value.load(track.of_change).is_positive().pick(of_state, size) * formula.miss_per_error;
        allowed.max(value.abs().mul_add(value.lit(ROUNDING), value.lit(self.noise)))
    }

    #[inline(always)]
    fn errors_at<R: Real>(&self, k: usize, formula: &Formula, value: R) -> Errors<R> {
        let (track, bounds) = (&self.tracks[k], self.bounds.get(k));
        let mut error = (value - track.prediction(value, bounds, formula)).abs() / self.allowed_miss(k, formula, value);
        if let Some([low, high]) = bounds {
            let (low, high, change) = (value.load(*low), value.load(*high), value - value.load(track.last));
            // On a bound the prediction is exact whatever happened on the way, so the way must be short.
            let landed = (value.le(low) | value.ge(high)) & change.differs(value.lit(0.0));
            if landed.any() {
                let leap = change / ((high - low) * LONGEST_LANDING);
                error = landed.keep(leap * leap).max(error);
            }
        }
        if formula.depth == 0 && !formula.crosses_jump {
            let leap = (value - value.load(track.last)).abs() / (value.load(track.size) * LONGEST_START);
            error = value.load(track.of_change).is_positive().keep(leap).max(error);
        }
        track.by_kind(error)
    }
}

impl Track {
    #[inline(always)]
    fn prediction<R: Real>(&self, zero: R, bounds: Option<&[Pack; 2]>, formula: &Formula) -> R {
        let slope = zero.load(self.bend).mul_add(zero.lit(formula.reach), zero.load(self.slope));
        let value = slope.mul_add(zero.lit(formula.length), zero.load(self.last));
        match bounds {
            Some([low, high]) => value.clamp(zero.load(*low), zero.load(*high)),
            None => value,
        }
    }

    #[inline(always)]
    fn size_at<R: Real>(&self, value: R) -> R {
        (value.load(self.of_swing) * (value - value.load(self.origin)).abs()).max(value.load(self.size))
    }

    #[inline(always)]
    fn motion<R: Real>(&self, value: R, formula: &Formula) -> Motion<R> {
        let change = value - value.load(self.last);
        Motion { change, speed: change.abs() * formula.per_length, last_speed: value.load(self.slope).abs() }
    }

    /// The part of a state's tolerance that the step's own change gives.
    #[inline(always)]
    fn relative_tolerance<R: Real>(&self, value: R, bounds: Option<&[Pack; 2]>) -> R {
        let change = value - value.load(self.last);
        let relative = change.abs() * value.load(self.of_change);
        let Some([low, high]) = bounds else { return relative };
        // A state that slows down forgets its errors, where one that runs away multiplies them. That does not
        // hold if its scale is far below its range, for then its fine detail matters.
        let is_coarse = (value.load(*high) - value.load(*low)).lt(value.load(self.size) * 2e3);
        ((change * value.load(self.bend)).is_negative() & is_coarse).pick(relative * 3.0, relative)
    }

    #[inline(always)]
    fn by_kind<R: Real>(&self, error: R) -> Errors<R> {
        let is_state = error.load(self.of_change).is_positive();
        Errors { signals: (!is_state).keep(error), states: is_state.keep(error) }
    }
}

#[test]
fn a_signal_that_has_not_moved_yet_is_judged_against_its_value() {
    let error_of_ten_microvolts = |volts: f64| {
        let (mut history, zero) = (History::default(), Portable::ZERO);
        history.push([Tolerance::signal(1e-3); LANES], None, true);
        history.start(&[[volts; LANES]]);
        let formula = Formula::new(memspice_netlist::circuit::Method::Gear, 1e-3, 1.0, [0.0; 2]);
        history.errors(zero, &formula, &[[volts + 1e-5; LANES]]).greatest().signals
    };
    assert!(error_of_ten_microvolts(0.0) > 1.0 && error_of_ten_microvolts(10.0) < 0.1);
}
