//! Chooses the length of each step.

use memspice_netlist::circuit::Method;

use crate::system::{Formula, Refund};
use crate::{larger, smaller};

/// Steps aim this far below the length that would just meet the tolerance.
const SAFETY: f64 = 0.85;
/// The most that a step may grow by; twice this just after a break.
const GROWTH: f64 = 4.0;
/// The same while no source moves, so that nothing new is about to begin.
const STEADY_GROWTH: f64 = 50.0;

/// A first step with less error than this has met no fast transient.
const CALM_START: f64 = 1e-3;

/// Where a circuit may resonate, after a source's corner the first step's distance from its prediction counts this many times.
const RESONANT_START: f64 = 10.0;

/// Each attempt has this weight in the recent share of rejections.
const RECENT: f64 = 1.0 / 64.0;
/// A higher share, in steps far shorter than anything that the sources do, is the mark of chatter.
const CHATTERING: f64 = 0.15;
/// A higher share yet says that the steps cannot get past something, such as a jump in a state's rate.
const STUCK: f64 = 0.35;

/// A step's errors, each over its tolerance.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Verdict {
    /// Of the integration formula, which grows with the cube of the step.
    pub truncation: f64,
    /// Of straight lines between the rows, which grows with its square.
    pub drawing: f64,
    /// Of a model's own first-order integration, in proportion to it.
    pub model: f64,
}

impl Verdict {
    pub fn passes(self) -> bool {
        self.truncation <= 1.0 && self.drawing <= 1.0 && self.model <= 1.0
    }
}

pub(super) struct Stepper {
    method: Method,
    /// There are inductors. Euler's formula damps an oscillation, and many corners would add that up.
    may_resonate: bool,
    /// The length that accuracy alone asks for.
    pub wanted: f64,
    /// The steps since the last break, the latest first.
    earlier: [f64; 2],
    /// The length that would have met the tolerance exactly on the last step, if that is known.
    last_ideal: f64,
    pub rejected_in_a_row: u32,
    recently_rejected: f64,
    /// Since the last break.
    started_again: bool,
    starts_gently: bool,
}

impl Stepper {
    pub fn new(method: Method, wanted: f64, may_resonate: bool) -> Self {
        Self {
            method,
            may_resonate,
            wanted,
            earlier: [0.0; 2],
            last_ideal: 0.0,
            rejected_in_a_row: 0,
            recently_rejected: 0.0,
            started_again: false,
            starts_gently: false,
        }
    }

    /// The next length, and whether it ends on the target that lies `remaining` ahead.
    #[inline]
    pub fn length(&self, longest: f64, remaining: f64) -> (f64, bool) {
        let length = smaller(self.wanted, longest);
        // A step that was refused must not be stretched back to its old length.
        let stretch = if self.rejected_in_a_row == 0 { 1.05 } else { 1.0 };
        if remaining <= smaller(stretch * self.wanted, longest * (1.0 + 1e-9)) {
            (remaining, true)
        } else if remaining < 2.0 * length {
            (0.5 * remaining, false)
        } else {
            (length, false)
        }
    }

    #[inline]
    pub fn formula(&self, length: f64) -> Formula {
        let formula = Formula::new(self.method, length, self.earlier);
        if formula.depth == 0 && self.starts_gently {
            Formula { error_share: RESONANT_START, ..formula }
        } else {
            formula
        }
    }

    /// The factor that would bring the largest error to its tolerance.
    #[inline]
    fn ideal_factor(verdict: Verdict, depth: u8) -> f64 {
        let Verdict { truncation, drawing, model } = verdict;
        let over = match depth {
            // After a corner the old slope misses in proportion to the step.
            0 => larger(truncation, drawing),
            1 => larger(truncation, drawing).sqrt(),
            _ => larger(cube_root(truncation), drawing.sqrt()),
        };
        1.0 / larger(larger(over, model), 1e-3)
    }

    #[inline]
    pub fn accept(&mut self, formula: &Formula, verdict: Verdict, steady: bool) {
        let length = formula.length;
        let ideal = length * Self::ideal_factor(verdict, formula.depth);
        let growth = if self.rejected_in_a_row > 0 {
            1.0
        } else if steady {
            STEADY_GROWTH
        } else if formula.depth < 2 {
            2.0 * GROWTH
        } else {
            GROWTH
        };
        self.wanted = if formula.depth == 0 {
            length * (2.0 * GROWTH).min(if verdict.model > 0.0 { SAFETY / verdict.model } else { f64::INFINITY })
        } else {
            // While a cell runs away, each step must shrink as much as the last one had to.
            let trend = if ideal < self.last_ideal && ideal < 4.0 * length {
                larger(ideal / self.last_ideal, 0.5)
            } else {
                1.0
            };
            // A step that was cut short to land somewhere does not hold the next one back.
            smaller(SAFETY * trend * ideal, larger(growth * length, smaller(self.wanted, 10.0 * length)))
        };
        self.last_ideal = if formula.depth == 2 && ideal < 4.0 * length { ideal } else { 0.0 };
        self.earlier = [length, self.earlier[0]];
        self.rejected_in_a_row = 0;
        // The floor keeps it out of the slow subnormal range.
        self.recently_rejected = larger(self.recently_rejected * (1.0 - RECENT), 1e-9);
    }

    #[inline]
    pub fn is_stuck(&self) -> bool {
        self.recently_rejected > STUCK
    }

    /// Which errors of a step look like noise. `stretch` is the time over which the sources change markedly.
    #[inline]
    pub fn refund(&self, length: f64, stretch: f64) -> Refund {
        if length < 1e-3 * stretch && self.recently_rejected > CHATTERING {
            Refund::Everything
        } else if length < 1e-2 * stretch {
            Refund::Alternating
        } else {
            Refund::Nothing
        }
    }

    /// Decides whether a second step of first order follows the first, whose signals had `error`.
    ///
    /// A stiff node all but jumps at a corner. Formulas of second order would take that for its slope, and ring.
    pub fn start_again(&mut self, length: f64, error: f64, verdict: Verdict) -> bool {
        if self.started_again || self.may_resonate || error < CALM_START {
            return false;
        }
        self.restart(length * SAFETY / verdict.truncation.sqrt());
        self.started_again = true;
        true
    }

    pub fn reject(&mut self, formula: &Formula, verdict: Verdict) {
        let least = if formula.depth == 0 { 0.01 } else { 0.1 };
        // An error that keeps failing is not shrinking as its order says.
        let most = if self.rejected_in_a_row >= 2 { 0.4 } else { 0.9 };
        self.shorten(formula.length * (SAFETY * Self::ideal_factor(verdict, formula.depth)).clamp(least, most));
    }

    pub fn shorten(&mut self, length: f64) {
        self.wanted = length;
        self.rejected_in_a_row += 1;
        self.recently_rejected += RECENT * (1.0 - self.recently_rejected);
    }

    /// Forgets the steps so far, and takes at most `length` next.
    pub fn restart(&mut self, length: f64) {
        (self.earlier, self.last_ideal, self.started_again) = ([0.0; 2], 0.0, false);
        (self.wanted, self.starts_gently) = (self.wanted.min(length), false);
    }

    /// Says that the restart is for a source's corner. A device's own would, in such short steps, trip it again.
    pub fn mark_corner(&mut self) {
        self.starts_gently = self.may_resonate;
    }
}

/// To about 0.1 %, which is ample for a step's length and several times quicker than `cbrt`.
#[inline]
fn cube_root(x: f64) -> f64 {
    let guess = f64::from_bits(x.to_bits() / 3 + (0x2a9f_7893 << 32));
    (2.0 * guess + x / (guess * guess)) * (1.0 / 3.0)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_quick_cube_root_is_close() {
        for k in -300..300 {
            let x = 1.37_f64.powi(k);
            assert!((super::cube_root(x) / x.cbrt() - 1.0).abs() < 2e-3, "at {x}");
        }
    }
}
