//! The points of sweeps, and the runs that they make.

use super::scope::Scope;
use crate::limits::{exceeded, stated};
use crate::suggest::did_you_mean;
use crate::syntax::request::{Axis, DataTable, Points, Spacing};
use crate::{Diagnostic, Span};

/// The values of one sweep, each computed when asked for.
pub enum Sequence {
    List(Vec<f64>),
    Linear {
        start: f64,
        step: f64,
        count: u64,
    },
    /// `per` points for each factor of `base`.
    Geometric {
        start: f64,
        base: f64,
        per: f64,
        count: u64,
    },
}

impl Sequence {
    pub fn len(&self) -> u64 {
        match *self {
            Self::List(ref values) => values.len() as u64,
            Self::Linear { count, .. } | Self::Geometric { count, .. } => count,
        }
    }

    pub fn get(&self, index: u64) -> f64 {
        match *self {
            Self::List(ref values) => values[index as usize],
            Self::Linear { start, step, .. } => {
                let offset = index as f64 * step;
                tidy(start + offset, start.abs().max(offset.abs()))
            }
            Self::Geometric { start, base, per, .. } => {
                let value = start * base.powf(index as f64 / per);
                tidy(value, value.abs())
            }
        }
    }
}

/// Removes rounding error, so that the fourth point from 0 in steps of 0.1 reads 0.3.
fn tidy(value: f64, scale: f64) -> f64 {
    if value.abs() <= 1e-14 * scale {
        return 0.0;
    }
    let digits = 14.0 - (scale.log10().floor() - value.abs().log10().floor());
    format!("{value:.*e}", digits.clamp(0.0, 14.0) as usize).parse().unwrap_or(value)
}

/// All the directions in which runs differ.
#[derive(Default)]
pub struct Plan<'d> {
    axes: Vec<(Column<'d>, Span)>,
    /// From `monte=`.
    pub repeats: Option<u64>,
}

enum Column<'d> {
    Sweep(&'d str, Sequence),
    Table(&'d DataTable),
}

impl Column<'_> {
    fn len(&self) -> u64 {
        match self {
            Self::Sweep(_, sequence) => sequence.len(),
            Self::Table(table) => (table.values.len() / table.columns.len()) as u64,
        }
    }
}

impl<'d> Plan<'d> {
    pub fn points(&self) -> u64 {
        self.axes.iter().fold(1, |points, (axis, _)| points.saturating_mul(axis.len()))
    }

    /// The name, value and line of each swept quantity in one run.
    pub fn values(&self, mut run: u64) -> Vec<(&'d str, f64, Span)> {
        let mut values = Vec::new();
        for (axis, span) in &self.axes {
            let index = run % axis.len();
            run /= axis.len();
            match axis {
                Column::Sweep(name, sequence) => values.push((*name, sequence.get(index), *span)),
                Column::Table(table) => {
                    let row = &table.values[index as usize * table.columns.len()..];
                    values.extend(table.columns.iter().zip(row).map(|(name, &value)| (name.as_str(), value, *span)));
                }
            }
        }
        values
    }
}

impl<'d> Scope<'d> {
    pub fn plan(&mut self) -> Result<Plan<'d>, Diagnostic> {
        let (requests, mut plan) = (&self.tree.requests, Plan::default());
        for (index, axis) in requests.axes.iter().enumerate() {
            // Each analysis may repeat the same `sweep`.
            let is_repeat = requests.axes[..index]
                .iter()
                .take(100)
                .any(|earlier| earlier.item == axis.item && earlier.branch == axis.branch);
            if is_repeat || !self.is_active(0, axis.branch) {
                continue;
            }
            match &axis.item {
                Axis::Sweep(sweep) => {
                    plan.axes.push((Column::Sweep(&sweep.name, self.sequence(&sweep.points, axis.span)?), axis.span))
                }
                Axis::Monte(count) => plan.repeats = Some(self.count(*count, "the number of runs", axis.span)?),
                Axis::Data(name) => {
                    let table = requests.tables.iter().rfind(|table| table.name == *name).ok_or_else(|| {
                        let (name, known) =
                            (self.tree.name(*name), requests.tables.iter().map(|table| self.tree.name(table.name)));
                        let remedy = did_you_mean(name, known, "define it between `.data` and `.enddata`");
                        Diagnostic::error(format!("the table `{name}` is not defined"))
                            .at(axis.span)
                            .word(name)
                            .remedy(remedy)
                    })?;
                    plan.axes.push((Column::Table(table), axis.span));
                }
            }
        }
        Ok(plan)
    }

    pub fn count(&mut self, value: crate::syntax::tree::Value, what: &str, span: Span) -> Result<u64, Diagnostic> {
        let count = self.number(value)?;
        let error =
            || Diagnostic::error(format!("{what} is {count}")).at(span).remedy("it must be a whole number, from 1");
        if count >= 1.0 && (count - count.round()).abs() < 1e-6 { Ok(count.round() as u64) } else { Err(error()) }
    }

    pub fn sequence(&mut self, points: &Points, span: Span) -> Result<Sequence, Diagnostic> {
        let (start, stop, spacing, amount) = match *points {
            Points::List(ref values) => {
                return values.iter().map(|&value| self.number(value)).collect::<Result<_, _>>().map(Sequence::List);
            }
            Points::Range { start, stop, spacing, amount } => {
                (self.number(start)?, self.number(stop)?, spacing, amount)
            }
        };
        let whole = |steps: f64| ((steps + 1e-9).floor() as u64).saturating_add(1);
        let wrong = |message: &str, remedy: &str| Err(Diagnostic::error(message).at(span).remedy(remedy));
        Ok(match spacing {
            _ if start == stop => Sequence::List(vec![start]),
            Spacing::Step => {
                let step = self.number(amount)?.copysign(stop - start);
                if step == 0.0 {
                    return wrong("a sweep's step cannot be 0", "the order is start, stop, step");
                }
                Sequence::Linear { start, step, count: whole((stop - start) / step) }
            }
            Spacing::Count => {
                let count = self.count(amount, "the number of points", span)?;
                Sequence::Linear { start, step: (stop - start) / (count - 1).max(1) as f64, count }
            }
            Spacing::Ratio(_) if stop / start <= 0.0 || start == 0.0 => {
                return wrong("a logarithmic sweep cannot reach or cross 0", "start and stop at values of one sign");
            }
            Spacing::Ratio(base) => {
                let factors = (stop / start).log(base);
                let per = (self.count(amount, "the number of points", span)? as f64).copysign(factors);
                Sequence::Geometric { start, base, per, count: whole(factors * per) }
            }
        })
    }

    /// All the values of a DC sweep.
    pub fn values(&mut self, points: &Points, span: Span) -> Result<Vec<f64>, Diagnostic> {
        let (sequence, limit) = (self.sequence(points, span)?, self.tree.limits.operations);
        if sequence.len() > limit {
            let what = format!("this sweep has {} points", stated(sequence.len()));
            return Err(exceeded(&what, "operations", limit).at(span));
        }
        Ok((0..sequence.len()).map(|index| sequence.get(index)).collect())
    }
}
