//! `meas`, and the table of the run's measures.
//!
//! A number that `let` takes from results counts as a measure too, and so does one that a steered block changes. The
//! table has the same entries in every run of an ensemble, so under steering a name keeps only its last value.

use memspice_engine::{MeasureValue, measure_rows};
use memspice_netlist::analysis::{Measure, MeasureKind};
use memspice_netlist::formula::Op;
use memspice_netlist::{AnalysisKind, Diagnostic, Signal, parse_measure};

use super::output::{Action, Request};
use super::vector::{Origin, Vector};
use super::{Done, Interpreter, expression, refuse};
use crate::wording::rounded;

/// The words of a `meas` command that are no vectors.
const KEYWORDS: &str = "= find when trig targ at val td rise fall cross last from to min max min_at max_at avg rms pp \
    integ integral deriv derivative param every";
/// What reading a measure counts against the limit on operations.
const MEASURE_COST: usize = 50;

impl Interpreter<'_, '_> {
    /// The operands are worked out here. The deck's own grammar then reads the command, with `v(k)` for vector number `k`.
    pub(super) fn measure(&mut self, text: &str) -> Done {
        let words = expression::list(&text.replace('=', " = "));
        let mut words = words.into_iter().skip_while(|word| ["tran", "dc", "op", "ac"].contains(&word.as_str()));
        let name = words.next().unwrap_or_default();
        let (mut card, mut operands, mut lost) = (name.clone(), Vec::<(String, Vector)>::new(), None);
        let mut follows_key = false;
        for word in words {
            let is_keyword = KEYWORDS.split(' ').any(|keyword| keyword == word);
            let is_keyword = is_keyword && !(follows_key && self.plots.made(&word).is_some());
            follows_key = word == "=";
            card += &match (!is_keyword).then(|| self.value(&word)).transpose()? {
                None => format!(" {word}"),
                Some(vector) if vector.len() > 1 || (vector.origin == Origin::Signal && !follows_key) => {
                    operands.push((word, vector));
                    format!(" v({})", operands.len())
                }
                Some(number) if number.at(0).is_finite() => format!(" {{{:e}}}", number.at(0)),
                Some(_) => {
                    lost = Some(word);
                    " 1".to_owned()
                }
            };
        }
        let plot = self.plots.current();
        let (points, kind) =
            (plot.axis().map_or(&[0.0][..], |axis| axis.points), plot.kind().unwrap_or(&AnalysisKind::Op));
        if self.measures.is_empty() {
            return refuse("there are no results yet", "run an analysis first");
        } else if let Some((word, _)) = operands.iter().find(|(_, vector)| vector.len() != points.len()) {
            return refuse(format!("`{word}` does not belong to `{}`", plot.name), "choose its plot with `setplot`");
        }
        let values = match (parse_measure(&card, kind), lost) {
            (measure, _) if self.is_rehearsal() => rehearsed(&[measure?]).swap_remove(0).values,
            (_, Some(word)) => vec![Err(format!("it needs `{word}`, which has no value"))],
            (measure, None) => {
                let signal = |signal: &Signal| match signal {
                    Signal::Voltage(number, None) => {
                        operands.get(number.parse::<usize>().ok()?.checked_sub(1)?).map(|(_, vector)| &vector.real[..])
                    }
                    _ => None,
                };
                let named = |why: String| {
                    (1..).zip(&operands).fold(why.replace("v(", "v\0("), |why, (number, (word, _))| {
                        why.replace(&format!("v\0({number})"), word)
                    })
                };
                let values = measure_rows(&measure?, points, &plot.joints, &signal)
                    .map_err(|error| Diagnostic { span: None, ..error })?;
                values.into_iter().map(|value| value.map_err(named)).collect()
            }
        };
        self.spend(MEASURE_COST + points.len() / 100)?;
        self.take_measure(MeasureValue { name, values })
    }

    /// Enters a measure in the table, and makes it a vector.
    pub(super) fn take_measure(&mut self, measure: MeasureValue) -> Done {
        self.retake_measure(measure, None)
    }

    /// The same for one that analysis number `job` may have given before it was resumed.
    pub(super) fn retake_measure(&mut self, measure: MeasureValue, job: Option<usize>) -> Done {
        let values: Vec<f64> =
            measure.values.iter().map(|value| value.as_ref().map_or(f64::NAN, |value| *value)).collect();
        // As in ngspice, a number that was set beforehand outlasts a failure, which is how scripts tell of one.
        let preset =
            self.plots.made(&measure.name).and_then(Option::as_ref).filter(|known| known.origin < Origin::Measure);
        let vector = match (preset, &measure.values[..]) {
            (Some(preset), [Err(_)]) => Vector { origin: Origin::Measure, ..preset.clone() },
            _ => Vector::new(values, Origin::Measure),
        };
        self.plots.store(&measure.name, Some(vector));
        if self.is_steered()
            && !self.is_rehearsal()
            && let [value] = &measure.values[..]
        {
            let value = value.as_ref().map_or("failed".into(), |value| rounded(*value, 7));
            self.request(Request {
                action: Action::Text(format!("{} = {value}\n", measure.name)),
                file: None,
                span: self.span,
            })?;
        }
        self.assigned.remove(&measure.name);
        match job.and_then(|job| self.measures[job].iter_mut().find(|known| known.name == measure.name)) {
            Some(known) => *known = measure,
            None => drop(self.enter(measure)),
        }
        Ok(())
    }

    /// Returns the analysis and the place of the entry.
    fn enter(&mut self, measure: MeasureValue) -> (usize, usize) {
        let latest = || {
            let place = |job: usize| self.measures[job].iter().rposition(|known| known.name == measure.name);
            (0..self.measures.len()).rev().find_map(|job| Some((job, place(job)?)))
        };
        let is_open = self.is_steered() || !self.is_in_order;
        if let Some((job, place)) = is_open.then(latest).flatten() {
            self.measures[job][place] = measure;
            return (job, place);
        }
        let job = if self.is_in_order { self.job_number() } else { 0 };
        self.measures[job].push(measure);
        (job, self.measures[job].len() - 1)
    }

    /// The analysis to which a new measure belongs.
    fn job_number(&self) -> usize {
        self.plots.current().job.as_ref().map_or(self.measures.len() - 1, |(_, number)| *number)
    }

    /// Gives a vector its name.
    pub(super) fn store(&mut self, name: &str, vector: Vector) -> Done {
        self.check_size(vector.len() as f64)?;
        let least = if self.is_steered() { Origin::Steered } else { Origin::Constant };
        let origin = vector.origin.max(least).max(self.substituted.min(Origin::Measure));
        let is_measure = origin == Origin::Measure || self.counters.contains(name);
        if is_measure && vector.len() == 1 && vector.imaginary.is_none() && !self.measures.is_empty() {
            let value = Some(vector.at(0)).filter(|value| value.is_finite());
            let measure = MeasureValue {
                name: name.to_owned(),
                values: vec![value.ok_or_else(|| "it is not a finite number".into())],
            };
            // A loop may set it a million times after one analysis.
            match self.assigned.get(name).filter(|(job, _)| *job == self.job_number()) {
                Some(&(job, place)) => self.measures[job][place] = measure,
                None => {
                    let place = self.enter(measure);
                    self.assigned.insert(name.to_owned(), place);
                }
            }
        }
        self.plots.store(name, Some(Vector { origin, ..vector }));
        Ok(())
    }

    /// Notes that a steered block may change a vector, if it exists already.
    pub(super) fn count(&mut self, name: &str) {
        if let Some(Some(vector)) = self.plots.made(name).cloned() {
            if vector.origin == Origin::Constant {
                self.counters.insert(name.to_owned());
            }
            let (substituted, _) =
                (std::mem::replace(&mut self.substituted, Origin::Constant), self.store(name, vector));
            self.substituted = substituted;
        }
    }

    /// Stands in for a value that the rehearsal cannot work out.
    pub(super) fn guess_vector(&mut self, name: &str) {
        let known = self.plots.made(name).cloned().flatten().unwrap_or(Vector::number(f64::NAN, Origin::Measure));
        let _ = self.store(name, Vector { origin: known.origin.max(Origin::Measure), ..known });
    }
}

/// Measures without their values. One that repeats has two, and a `param` measure repeats if one that it reads does.
pub(crate) fn rehearsed(measures: &[Measure]) -> Vec<MeasureValue> {
    let mut all: Vec<MeasureValue> = Vec::with_capacity(measures.len());
    for measure in measures {
        let is_repeated =
            |op: &Op| matches!(op, Op::Input(k) if all.get(*k as usize).is_some_and(|read| read.values.len() > 1));
        let repeats = match &measure.kind {
            MeasureKind::Param(formula) => formula.ops.iter().any(is_repeated),
            _ => measure.every.is_some(),
        };
        all.push(MeasureValue { name: measure.name.clone(), values: vec![Ok(f64::NAN); 1 + usize::from(repeats)] });
    }
    all
}
