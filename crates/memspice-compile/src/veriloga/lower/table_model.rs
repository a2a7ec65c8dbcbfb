//! `$table_model`, by section 9.21 of the Verilog-AMS reference manual: a binary search and an interpolation along
//! each axis in turn, written as ordinary operations so that they have their derivatives.

use super::Lowering;
use super::code::{Code, Column};
use super::table_data::{Axis, Beyond, Method};
use crate::ir::{Severity, Value};
use crate::veriloga::problem::{Place, Result};
use crate::veriloga::read::syntax::Expression;

/// About the work of one interpolation.
const LOOK_UP_WORK: usize = 40;

/// An axis, ready for look-ups.
struct Level<'t> {
    axis: &'t Axis,
    knots: Column,
    starts: Column,
    /// The most knots of any isoline.
    longest: usize,
    /// At every knot. The last axis has the samples, and a spline needs all; otherwise two are looked up as needed.
    values: Option<Column>,
    /// Those of a spline.
    slopes: Option<Column>,
}

/// A result, and whether an input lay beyond an end that forbids it.
type Found = (Value, Value);

impl<'a> Lowering<'a> {
    pub fn table_model(&mut self, given: &'a [Expression], place: Place) -> Result<Value> {
        let (code, (axes, samples)) = (self.code, self.table_data(given, place)?);
        let numbers =
            |numbers: &mut dyn Iterator<Item = f64>| code.column(numbers.map(|one| code.number(one)).collect());
        let (mut levels, mut samples, mut is_refused) = (Vec::<Level<'_>>::new(), Some(samples), Value::ZERO);
        for axis in axes.iter().rev() {
            self.spend(axis.knots.len(), place)?;
            let is_spline = matches!(axis.method, Method::Quadratic | Method::Cubic);
            let mut values = samples.take();
            if is_spline && values.is_none() {
                let found = (0..axis.knots.len()).map(|knot| self.look_up(&levels, code.number(knot as f64), place));
                let found = found.collect::<Result<Vec<_>>>()?;
                is_refused = found.iter().fold(is_refused, |any, found| code.or(any, found.1));
                values = Some(found.into_iter().map(|found| found.0).collect());
            }
            let slopes = values.as_ref().filter(|_| is_spline).map(|values| {
                let of_isoline =
                    |ends: &[usize]| slopes(code, axis, &axis.knots[ends[0]..ends[1]], &values[ends[0]..ends[1]]);
                code.column(axis.starts.windows(2).flat_map(of_isoline).collect())
            });
            levels.push(Level {
                axis,
                knots: numbers(&mut axis.knots.iter().copied()),
                starts: numbers(&mut axis.starts.iter().map(|&start| start as f64)),
                longest: axis.starts.windows(2).map(|ends| ends[1] - ends[0]).max().unwrap_or(0),
                values: values.map(|values| code.column(values)),
                slopes,
            });
        }
        let (value, is_beyond) = self.look_up(&levels, Value::ZERO, place)?;
        let inputs: Vec<_> = axes.iter().map(|axis| axis.input).collect();
        self.report(code.or(is_refused, is_beyond), Severity::Fault, place, &inputs, |inputs| {
            let inputs: Vec<_> = inputs.iter().map(|&input| super::format::shortest(input)).collect();
            format!("({}) lies outside the table, whose control string forbids that with E", inputs.join(", "))
        });
        Ok(value)
    }

    /// Interpolates along one isoline of the last of `levels`, which is the outermost.
    fn look_up(&mut self, levels: &[Level<'_>], isoline: Value, place: Place) -> Result<Found> {
        let code = self.code;
        let Some((level, inner)) = levels.split_last() else { return Ok((Value::ZERO, Value::ZERO)) };
        self.spend(LOOK_UP_WORK + level.values.iter().chain(&level.slopes).map(Column::work).sum::<usize>(), place)?;
        let (&Axis { input, method, beyond, .. }, knot) = (level.axis, |at| code.entry(&level.knots, at));
        let first = code.entry(&level.starts, isoline);
        let last = code.sub(code.entry(&level.starts, code.add(isoline, Value::ONE)), Value::ONE);
        let mut left = first;
        for power in (0..usize::BITS - level.longest.saturating_sub(2).leading_zeros()).rev() {
            let further = code.add(left, code.number(f64::from(power).exp2()));
            left = code.select(code.and(code.less(further, last), code.at_most(knot(further), input)), further, left);
        }
        let right = code.min(code.add(left, Value::ONE), last);
        let within = code.min(code.max(input, knot(first)), knot(last));
        let (offset, width) = (code.sub(within, knot(left)), code.sub(knot(right), knot(left)));

        let outside = [code.less(input, knot(first)), code.less(knot(last), input)];
        let forbidden = |end: usize| if beyond[end] == Beyond::Error { outside[end] } else { Value::ZERO };
        let mut is_refused = code.or(forbidden(0), forbidden(1));
        let mut value_at = |at| -> Result<Value> {
            let Some(values) = &level.values else {
                let (value, is_beyond) = self.nested(place, |this| this.look_up(inner, at, place))?;
                is_refused = code.or(is_refused, is_beyond);
                return Ok(value);
            };
            Ok(code.entry(values, at))
        };
        if method == Method::Closest {
            // A tie goes away from 0.
            let (twice, is_outer) = (code.add(offset, offset), code.less(code.abs(knot(left)), code.abs(knot(right))));
            let goes_right = code.or(code.less(width, twice), code.and(code.equal(width, twice), is_outer));
            return Ok((value_at(code.select(goes_right, right, left))?, is_refused));
        }
        let (low, high) = (value_at(left)?, value_at(right)?);
        let width = code.select(width, width, Value::ONE);
        let chord = code.div(code.sub(high, low), width);
        let (mut mean_slope, mut end_slopes) = (chord, [chord; 2]);
        if let Some(slopes) = &level.slopes {
            // Hermite's cubic, which is a parabola for the slopes of a quadratic spline.
            end_slopes = [left, right].map(|at| code.entry(slopes, at));
            let ([before, after], share) = (end_slopes.map(|slope| code.sub(slope, chord)), code.div(offset, width));
            let bulge = code.sub(before, code.mul(share, code.add(before, after)));
            mean_slope = code.add(chord, code.mul(code.sub(Value::ONE, share), bulge));
        }
        let onward = |end: usize| if beyond[end] == Beyond::Constant { Value::ZERO } else { end_slopes[end] };
        let extrapolated = code.mul(code.sub(input, within), code.select(outside[0], onward(0), onward(1)));
        Ok((code.add(code.add(low, code.mul(offset, mean_slope)), extrapolated), is_refused))
    }
}

/// A spline's slope at each knot. It ends flat before a constant extrapolation, and otherwise with no curvature.
fn slopes(code: &Code, axis: &Axis, knots: &[f64], values: &[Value]) -> Vec<Value> {
    let widths: Vec<f64> = knots.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let chord = |k: usize| code.scaled(code.sub(values[k + 1], values[k]), 1.0 / widths[k]);
    let (last, is_flat) = (widths.len(), axis.beyond.map(|beyond| beyond == Beyond::Constant));
    let mut slopes = vec![Value::ZERO; knots.len()];
    if last == 0 {
        return slopes;
    }
    if axis.method == Method::Quadratic {
        // It can meet the condition of only one end.
        if is_flat == [false, true] {
            (0..last).rev().for_each(|k| slopes[k] = code.sub(code.scaled(chord(k), 2.0), slopes[k + 1]));
        } else {
            slopes[0] = if is_flat[0] { Value::ZERO } else { chord(0) };
            (0..last).for_each(|k| slopes[k + 1] = code.sub(code.scaled(chord(k), 2.0), slopes[k]));
        }
        return slopes;
    }
    // Continuous curvature gives a tridiagonal system, which is eliminated downwards and then solved upwards.
    let mut ratios = vec![0.0; knots.len()];
    for k in (0..=last).filter(|&k| !(k == 0 && is_flat[0] || k == last && is_flat[1])) {
        let (mut pivot, mut sum) = (0.0, Value::ZERO);
        if k > 0 {
            pivot += (2.0 - ratios[k - 1]) / widths[k - 1];
            sum = code.scaled(code.sub(code.scaled(chord(k - 1), 3.0), slopes[k - 1]), 1.0 / widths[k - 1]);
        }
        if k < last {
            pivot += 2.0 / widths[k];
            sum = code.add(sum, code.scaled(chord(k), 3.0 / widths[k]));
            ratios[k] = 1.0 / (widths[k] * pivot);
        }
        slopes[k] = code.scaled(sum, 1.0 / pivot);
    }
    (0..last).rev().for_each(|k| slopes[k] = code.sub(slopes[k], code.scaled(slopes[k + 1], ratios[k])));
    slopes
}
