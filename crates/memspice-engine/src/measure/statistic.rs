//! Extremes and integrals of one trace over a window.

use memspice_netlist::analysis::Statistic;

use super::Reading;
use super::curve::{History, Track, Window, nearly};

#[derive(Clone)]
pub(super) struct Accumulator {
    statistic: Statistic,
    track: Track,
    window: Window,
    totals: Totals,
}

#[derive(Clone, Copy)]
struct Totals {
    /// The value and its place.
    least: (f64, f64),
    most: (f64, f64),
    /// Of the trace, or of its square.
    integral: f64,
    length: f64,
}

const NOTHING: Totals =
    Totals { least: (f64::INFINITY, 0.0), most: (f64::NEG_INFINITY, 0.0), integral: 0.0, length: 0.0 };

impl Totals {
    #[inline]
    fn visit(&mut self, value: f64, x: impl Fn() -> f64) {
        if value < self.least.0 || value.is_nan() {
            self.least = (value, x());
        }
        if value > self.most.0 || value.is_nan() {
            self.most = (value, x());
        }
    }

    fn is_empty(&self) -> bool {
        self.least.0 > self.most.0
    }
}

impl Accumulator {
    pub fn new(statistic: Statistic, track: Track) -> Self {
        Self { statistic, track, window: Window::default(), totals: NOTHING }
    }

    pub fn open(&mut self, window: Window) {
        (self.window, self.totals) = (window, NOTHING);
    }

    pub fn clear(&mut self) {
        self.totals = NOTHING;
    }

    pub fn is_empty(&self) -> bool {
        self.totals.is_empty()
    }

    pub fn due(&self) -> f64 {
        self.window.low
    }

    pub fn is_settled(&self, history: &History) -> bool {
        history.has_reached(self.window.high)
    }

    #[inline]
    pub fn advance(&mut self, history: &History) {
        self.advance_within(history, Window { low: 0.0, high: 1.0 });
    }

    /// Takes in only the part of the newest step between two shares.
    #[inline]
    pub fn advance_within(&mut self, history: &History, part: Window) {
        if self.window.meets(history.extent()) && self.window.low <= self.window.high {
            let shares = history.shares(self.window);
            if shares.meets(part) {
                self.add(history, Window { low: shares.low.max(part.low), high: shares.high.min(part.high) });
            }
        }
    }

    fn add(&mut self, history: &History, shares: Window) {
        let Window { low, high } = shares;
        let curve = history.curve(self.track);
        let (middle, width) = (0.5 * (low + high), high - low);
        let mut visit = |share: f64| self.totals.visit(curve.at(share), || history.position(share).value());
        visit(low);
        let mean = match self.statistic {
            Statistic::Avg | Statistic::Integral => (curve.at(low) + 4.0 * curve.at(middle) + curve.at(high)) / 6.0,
            Statistic::Rms => {
                // Three-point Gauss quadrature is exact for the square of a parabola.
                let square = |offset: f64| curve.at(middle + offset * width).powi(2);
                let offset = 0.15_f64.sqrt();
                (5.0 * (square(-offset) + square(offset)) + 8.0 * square(0.0)) / 18.0
            }
            _ => {
                if let Some(vertex) = curve.vertex().filter(|&vertex| shares.holds(vertex)) {
                    visit(vertex);
                }
                return visit(high);
            }
        };
        let length = width * history.step();
        // An integral follows the direction of the sweep, and a mean does not.
        self.totals.integral += mean * if self.statistic == Statistic::Integral { length } else { length.abs() };
        self.totals.length += length.abs();
    }

    pub fn read(&self, history: &History, origin: f64) -> Reading {
        let mut totals = self.totals;
        if totals.is_empty() {
            if history.is_empty() || !(self.window.holds(history.x()) || nearly(self.window.low, history.x())) {
                return Err("its from= and to= lie outside the simulated range".into());
            }
            totals.visit(history.value(self.track, 0), || history.x());
        }
        let Totals { least, most, integral, length } = totals;
        if least.0.is_nan() {
            let place = least.1 - origin;
            return Err(format!("its signal is not a finite number at {place:e}; leave that out with from= or to="));
        }
        Ok(match self.statistic {
            Statistic::Min => least.0,
            Statistic::Max => most.0,
            Statistic::MinAt => least.1 - origin,
            Statistic::MaxAt => most.1 - origin,
            Statistic::PeakToPeak => most.0 - least.0,
            Statistic::Integral => integral,
            Statistic::Avg if length == 0.0 => most.0,
            Statistic::Rms if length == 0.0 => most.0.abs(),
            Statistic::Avg => integral / length,
            Statistic::Rms => (integral / length).sqrt(),
        })
    }
}
