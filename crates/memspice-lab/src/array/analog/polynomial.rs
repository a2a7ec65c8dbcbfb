//! The cells' curves as short polynomials, which vector instructions can evaluate.

use std::f64::consts::PI;

use super::curves::Curves;

const TOLERANCE: f64 = 1e-4;
const CHECKED_VOLTAGES: i32 = 24;

/// The polynomial that stands for a chord, in x = cell voltage and y = column voltage, both as shares of the span.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    /// Linear cells need no coefficients.
    Constant,
    /// p(x), of three terms.
    Short,
    /// p(x), of seven terms.
    Long,
    /// p(x) + y (q(x) + r y), where p and q have seven terms.
    Gated,
}

impl Form {
    pub const fn terms(self) -> usize {
        match self {
            Self::Constant => 0,
            Self::Short => 3,
            Self::Long | Self::Gated => 7,
        }
    }

    pub const fn coefficients(self) -> usize {
        if matches!(self, Self::Gated) { 2 * self.terms() + 1 } else { self.terms() }
    }
}

/// The coefficients, lowest power first, of the polynomial through Chebyshev's points on -1 to 1.
fn interpolate(terms: usize, function: impl Fn(f64) -> f64) -> Vec<f64> {
    let points: Vec<f64> = (0..terms).map(|k| (PI * (k as f64 + 0.5) / terms as f64).cos()).collect();
    let mut values: Vec<f64> = points.iter().map(|&x| function(x)).collect();
    // Divided differences, and then Newton's form multiplied out.
    for order in 1..terms {
        (order..terms).rev().for_each(|k| values[k] = (values[k] - values[k - 1]) / (points[k] - points[k - order]));
    }
    for order in (0..terms - 1).rev() {
        (order..terms - 1).for_each(|k| values[k] -= points[order] * values[k + 1]);
    }
    values
}

fn evaluate(coefficients: &[f64], x: f64) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * x + coefficient)
}

fn fit_level(curves: &Curves, level: f64, form: Form) -> Option<Vec<f64>> {
    let (span, terms) = (curves.span, form.terms());
    let chord = |x: f64, y: f64| {
        let volts = span * if x == 0.0 { f64::EPSILON } else { x };
        curves.current(level, volts, y * span)[0] / volts
    };
    let [low, high] = curves.column_range.map(|volts| volts / span);
    let mut coefficients = interpolate(terms, |x| chord(x, 0.0));
    if form == Form::Gated {
        let secant = |x: f64, y: f64| (chord(x, y) - chord(x, 0.0)) / y;
        let bend = (secant(0.7, high) - secant(0.7, low)) / (high - low);
        coefficients.extend(interpolate(terms, |x| (secant(x, high) + secant(x, low) - bend * (high + low)) / 2.0));
        coefficients.push(bend);
    }
    let (own, gated) = coefficients.split_at(terms);
    let fits = |x: f64, y: f64| {
        let by_column = gated.split_last().map_or(0.0, |(bend, slope)| evaluate(slope, x) + bend * y);
        ((evaluate(own, x) + y * by_column) / chord(x, y) - 1.0).abs() <= TOLERANCE
    };
    let mut voltages = (-CHECKED_VOLTAGES..=CHECKED_VOLTAGES).map(|k| f64::from(k) / f64::from(CHECKED_VOLTAGES));
    voltages.all(|x| [low, 0.0, high / 2.0, high].iter().all(|&y| fits(x, y))).then_some(coefficients)
}

/// The shortest form that fits, with its coefficients at each of the curves' levels. A short one's slope is too coarse
/// for a gradient.
pub(super) fn fit(curves: &Curves, needs_slope: bool) -> Option<(Form, Vec<Vec<f64>>)> {
    let ungated = &[Form::Short, Form::Long][usize::from(needs_slope)..];
    let forms = if curves.depends_on_column() { &[Form::Gated] } else { ungated };
    forms.iter().find_map(|&form| {
        let levels = (0..curves.levels()).map(|level| fit_level(curves, level as f64, form));
        Some((form, levels.collect::<Option<_>>()?))
    })
}
