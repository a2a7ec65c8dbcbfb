//! The past of integrated quantities: prediction, truncation error and acceptance.

use memspice_devices::kernel::{LANES, Pack};
use memspice_devices::number::{Portable, Real};

use super::formula::Formula;
use super::savings::{Savings, Tariff};

/// How a quantity's truncation error is judged: the tolerance is `reltol` times the sum of a
/// size and a share of the step's own change.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rule {
    pub size: f64,
    /// The size grows to this share of the largest magnitude reached.
    pub of_peak: f64,
    pub of_change: f64,
}

impl Rule {
    pub const UNCONTROLLED: Self = Self { size: 1e200, of_peak: 0.0, of_change: 0.0 };

    /// For voltages, currents and charges, whose errors decay.
    pub fn signal(scale: f64) -> Self {
        let share = 0.5;
        Self { size: share * scale + 1e-100, of_peak: share, of_change: 0.0 }
    }

    /// For an inductor's current. A resonance adds up the phase errors of many periods.
    pub fn resonant(scale: f64) -> Self {
        Self { size: scale + 1e-100, of_peak: 0.03, of_change: 0.0 }
    }

    /// For states. An error in a slow crawl shifts the switching that follows, so it is measured
    /// against the step's own change, with only a small share of the scale as a floor.
    pub fn state(scale: f64, grows: bool) -> Self {
        let share = 0.01;
        Self { size: share * scale + 1e-100, of_peak: if grows { share } else { 0.0 }, of_change: 2.0 }
    }
}

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Track {
    last: Pack,
    /// The first and second divided differences that end at `last`.
    slope: Pack,
    bend: Pack,
    /// The derivative that the integration formula gave at `last`.
    rate: Pack,
    size: Pack,
    of_peak: Pack,
    of_change: Pack,
}

#[derive(Default)]
pub(crate) struct History {
    tracks: Vec<Track>,
    /// Empty if no quantity has any.
    bounds: Vec<[Pack; 2]>,
    /// Up to the last track that has a state.
    savings: Vec<Savings>,
    /// The tracks from here on have no error to judge.
    judged: usize,
}

/// The most that a state may move in the step that lands on a bound, as a share of its range.
const LONGEST_LANDING: f64 = 0.01;

/// No state's tolerance falls below this share of its value.
const ROUNDING: f64 = 1e-14;

/// The largest errors, by lane or overall.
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
}

impl History {
    pub fn push(&mut self, rules: [Rule; LANES], bounds: Option<[Pack; 2]>) {
        let (size, of_peak, of_change) = (rules.map(|r| r.size), rules.map(|r| r.of_peak), rules.map(|r| r.of_change));
        self.tracks.push(Track { size, of_peak, of_change, ..Track::default() });
        self.bounds.extend(bounds);
        if size != [Rule::UNCONTROLLED.size; LANES] || bounds.is_some() {
            self.judged = self.tracks.len();
        }
        if of_change != [0.0; LANES] {
            self.savings.resize(self.tracks.len(), Savings::default());
        }
    }

    pub fn bounds_at(&self, place: usize) -> [f64; 2] {
        self.bounds[place / LANES].map(|bound| bound[place % LANES])
    }

    /// Makes `values` the last point, with no past.
    pub fn start(&mut self, values: &[Pack]) {
        for (track, values) in self.tracks.iter_mut().zip(values) {
            let size = std::array::from_fn(|k| track.size[k].max(track.of_peak[k] * values[k].abs()));
            *track =
                Track { last: *values, size, of_peak: track.of_peak, of_change: track.of_change, ..Track::default() };
        }
        for (savings, track) in self.savings.iter_mut().zip(&self.tracks) {
            *savings = Savings::new(track.size, track.of_change.map(|share| share > 0.0));
        }
    }

    pub fn expect_pulses(&mut self, pulses: f64) {
        self.savings.iter_mut().for_each(|savings| savings.expect_pulses(pulses));
    }

    pub fn restore_floors(&mut self) {
        self.savings.iter_mut().zip(&self.tracks).for_each(|(savings, track)| savings.refill(track.size));
    }

    /// Forgets the past before the last point. After a jump, only a state's rate means anything.
    pub fn restart(&mut self, jumped: bool) {
        for track in &mut self.tracks {
            track.slope =
                std::array::from_fn(|k| if jumped && track.of_change[k] == 0.0 { 0.0 } else { track.rate[k] });
            (track.rate, track.bend) = (track.slope, [0.0; LANES]);
        }
        self.savings.iter_mut().for_each(Savings::pass_break);
    }

    /// Puts `values` back to the last point.
    pub fn restore(&self, values: &mut [Pack]) {
        values.iter_mut().zip(&self.tracks).for_each(|(values, track)| *values = track.last);
    }

    #[inline(always)]
    pub fn predict<R: Real>(&self, zero: R, formula: &Formula, values: &mut [Pack], bases: &mut [Pack]) {
        for (k, track) in self.tracks.iter().enumerate() {
            values[k] = track.prediction(zero, self.bounds.get(k), formula).pack();
            let carry =
                zero.load(track.rate).mul_add(zero.lit(formula.by_rate), zero.load(track.slope) * formula.by_slope);
            bases[k] = carry.mul_add(zero.lit(formula.span), zero.load(track.last)).pack();
        }
    }

    /// The distances from the prediction, which are too far where they exceed `tolerated`.
    #[inline(always)]
    pub fn errors<R: Real>(&self, zero: R, formula: &Formula, tolerated: f64, values: &[Pack]) -> Errors<R> {
        let mut errors = Errors::none(zero);
        for (k, (track, value)) in self.tracks[..self.judged].iter().zip(values).enumerate() {
            errors = track
                .errors(zero.load(*value), self.bounds.get(k), self.savings.get(k), formula, tolerated)
                .max(errors);
        }
        errors
    }

    /// Whether a state has moved by more than ten times its tolerance.
    pub fn states_moved(&self, reltol: f64, values: &[Pack]) -> bool {
        self.tracks.iter().zip(values).any(|(track, values)| {
            (0..LANES)
                .any(|k| track.of_change[k] > 0.0 && (values[k] - track.last[k]).abs() > 10.0 * reltol * track.size[k])
        })
    }

    /// The quantity with the largest error, counted through packs and lanes, and a measure of it.
    pub fn worst(&self, formula: &Formula, values: &[Pack]) -> Option<(usize, f64)> {
        let lanes = self.tracks.iter().zip(values).enumerate().flat_map(|(k, (track, value))| {
            let errors =
                track.errors(Portable::ZERO.load(*value), self.bounds.get(k), self.savings.get(k), formula, 0.0);
            errors.signals.max(errors.states).max(Portable::ZERO).pack()
        });
        lanes.enumerate().max_by(|a, b| a.1.total_cmp(&b.1))
    }

    #[inline(always)]
    pub fn accept<R: Real>(&mut self, zero: R, formula: &Formula, tariff: Tariff, values: &[Pack], bases: &[Pack]) {
        let Self { tracks, bounds, savings, .. } = self;
        for (k, track) in tracks.iter_mut().enumerate() {
            let value = zero.load(values[k]);
            if let Some(savings) = savings.get_mut(k) {
                let miss = value - track.prediction(zero, bounds.get(k), formula);
                savings.book(tariff, miss, track.earned(value, bounds.get(k)));
            }
            let mut slope = (value - zero.load(track.last)) * formula.per_length;
            let mut bend = (slope - zero.load(track.slope)) * formula.per_two_steps;
            let mut rate = (value - zero.load(bases[k])) * formula.gain;
            if let Some([low, high]) = bounds.get(k) {
                // A state on a bound is at rest, however fast it arrived.
                let free = value.gt(zero.load(*low)) & value.lt(zero.load(*high));
                (slope, bend, rate) = (free.keep(slope), free.keep(bend), free.keep(rate));
            }
            (track.last, track.slope, track.bend, track.rate) = (value.pack(), slope.pack(), bend.pack(), rate.pack());
            track.size = zero.load(track.size).max(zero.load(track.of_peak) * value.abs()).pack();
        }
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

    /// The part of the tolerance that the step's own change gives.
    #[inline(always)]
    fn earned<R: Real>(&self, value: R, bounds: Option<&[Pack; 2]>) -> R {
        let change = value - value.load(self.last);
        let earned = change.abs() * value.load(self.of_change);
        let Some([low, high]) = bounds else { return earned };
        // A state that slows down forgets its errors, where one that runs away multiplies them.
        // That is no comfort if the state's fine detail matters, as a scale far below its range says.
        let is_coarse = (value.load(*high) - value.load(*low)).lt(value.load(self.size) * 2e3);
        ((change * value.load(self.bend)).is_negative() & is_coarse).pick(earned * 3.0, earned)
    }

    #[inline(always)]
    fn errors<R: Real>(
        &self,
        value: R,
        bounds: Option<&[Pack; 2]>,
        savings: Option<&Savings>,
        formula: &Formula,
        tolerated: f64,
    ) -> Errors<R> {
        let zero = value.lit(0.0);
        let size = zero.load(self.size).max(zero.load(self.of_peak) * value.abs());
        let miss = (value - self.prediction(zero, bounds, formula)).abs();
        let Some(savings) = savings else {
            return Errors { signals: miss / size, states: zero };
        };
        let rounding = value.abs() * (ROUNDING / tolerated).clamp(1e-9, 1e-2);
        let mut error = miss
            / (self.earned(value, bounds) + savings.grant(size).max(size.mul_add(zero.lit(formula.leeway), rounding)));
        if let Some([low, high]) = bounds {
            let (low, high, change) = (zero.load(*low), zero.load(*high), value - zero.load(self.last));
            // On a bound the prediction is exact whatever happened on the way, so the way must be short.
            let landed = (value.le(low) | value.ge(high)) & change.differs(zero);
            if landed.any() {
                let leap = change / ((high - low) * LONGEST_LANDING);
                error = landed.keep(leap * leap * tolerated).max(error);
            }
        }
        let is_state = zero.load(self.of_change).is_positive();
        Errors { signals: (!is_state).keep(error), states: is_state.keep(error) }
    }
}
