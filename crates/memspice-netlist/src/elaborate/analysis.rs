//! Analyses, with their numbers evaluated.

use super::scope::Scope;
use super::wave::Timing;
use crate::analysis::{AnalysisKind, DcSweep, Tran};
use crate::circuit::Kind;
use crate::suggest::did_you_mean;
use crate::syntax::request::{Analysis, AnalysisType, Points, Spacing};
use crate::syntax::tree::{ElementKind, ElementLine, Form, TOP, Term, Tree, Value};
use crate::{Circuit, Diagnostic, Dialect, Span};

/// An analysis that does not yet refer to a circuit.
#[derive(Clone, Debug)]
pub enum Pending {
    Op,
    Dc(Vec<(String, Vec<f64>)>),
    Ac(Vec<f64>),
    Tran {
        tran: Tran,
        /// LTspice's: constant sources rise from 0.
        startup: bool,
    },
}

impl Pending {
    pub fn analysis_type(&self) -> AnalysisType {
        match self {
            Self::Op => AnalysisType::Op,
            Self::Dc(_) => AnalysisType::Dc,
            Self::Ac(_) => AnalysisType::Ac,
            Self::Tran { .. } => AnalysisType::Tran,
        }
    }

    pub fn timing(&self) -> Option<Timing> {
        let Self::Tran { tran, startup } = *self else { return None };
        Some(Timing { step: tran.step, stop: tran.stop, startup, used: false })
    }

    pub fn bind(self, tree: &Tree, circuit: &Circuit, span: Span) -> Result<AnalysisKind, Diagnostic> {
        let sweeps = match self {
            Self::Op => return Ok(AnalysisKind::Op),
            Self::Dc(sweeps) if sweeps.is_empty() => return Ok(AnalysisKind::Op),
            Self::Tran { tran, .. } => return Ok(AnalysisKind::Tran(tran)),
            Self::Ac(frequencies) => return Ok(AnalysisKind::Ac(frequencies)),
            Self::Dc(sweeps) => sweeps,
        };
        let bind = |(name, values): (String, Vec<f64>)| {
            let element = if name == "temp" {
                None
            } else {
                Some(swept_element(tree, circuit, &name).map_err(|error| error.at(span))?)
            };
            Ok(DcSweep { element, values })
        };
        sweeps.into_iter().map(bind).collect::<Result<_, _>>().map(AnalysisKind::Dc)
    }
}

/// A parameter analyser's "DC sweep" switches a cell, and `.dc` does not.
pub fn held_states(circuit: &Circuit) -> Option<Diagnostic> {
    let is_cell = |name: &&str| name.rsplit('.').next().is_some_and(|own| own.starts_with('n'));
    let cell = circuit.element_names.iter().find(is_cell)?;
    let warning = Diagnostic::warning(format!("`.dc` takes no time, so cells such as `{cell}` keep their states"));
    Some(warning.remedy("for a switching loop, ramp the source in `.tran`, as in `pwl(0 0 1 2 3 -2 4 0)`"))
}

fn swept_element(tree: &Tree, circuit: &Circuit, name: &str) -> Result<u32, Diagnostic> {
    let can_sweep = |index: &usize| {
        matches!(
            circuit.elements[*index].kind,
            Kind::VoltageSource { .. } | Kind::CurrentSource { .. } | Kind::Resistor { .. }
        )
    };
    let own = [".dcv0", ".dc", ".r"].into_iter().find_map(|key| name.strip_suffix(key)).unwrap_or(name);
    let source = source_set_by(tree, name);
    let own = source.as_deref().unwrap_or(own);
    let found = circuit.element_names.iter().position(|other| other == name || other == own);
    found.filter(can_sweep).map(|index| index as u32).ok_or_else(|| {
        let is_parameter = tree.symbols.find(name).is_some_and(|name| tree.body(TOP).parameters.last(name).is_some());
        let remedy = match is_parameter {
            true => format!("sweep the source that uses it, or write `.step param {name} start stop step` and `.op`"),
            false => {
                let known = circuit.element_names.iter().filter(|other| *other != name);
                did_you_mean(name, known, "name a V or I source, a resistor, or `temp`")
            }
        };
        Diagnostic::error(format!("`.dc` cannot sweep `{name}`")).word(name).remedy(remedy)
    })
}

/// The top-level source whose value is the parameter `name`, if nothing else uses that.
fn source_set_by(tree: &Tree, name: &str) -> Option<String> {
    let name = tree.symbols.find(name)?;
    if tree.terms.iter().filter(|term| **term == Term::Name(name)).count() != 1 {
        return None;
    }
    let is_set = |card: &&ElementLine| {
        let Form::Other(index) = card.form else { return false };
        let element = &tree.elements[index as usize];
        let ElementKind::Source { source, .. } = &element.kind else { return false };
        element.arguments.len == 0 && source.dc.is_some_and(|value| tree.lone_name(value) == Some(name))
    };
    Some(tree.card_name(tree.body(TOP).cards.iter().find(is_set)?).to_ascii_lowercase())
}

impl Scope<'_> {
    pub fn analysis(&mut self, analysis: &Analysis, span: Span) -> Result<Pending, Diagnostic> {
        self.begin("");
        match analysis {
            Analysis::Op => Ok(Pending::Op),
            Analysis::Ac(points) => self.frequencies(points, span).map(Pending::Ac),
            Analysis::Dc(sweeps) => {
                let sweeps = sweeps.iter().map(|sweep| Ok((sweep.name.clone(), self.values(&sweep.points, span)?)));
                sweeps.collect::<Result<_, _>>().map(Pending::Dc)
            }
            Analysis::Tran { times, start, uic, startup } => {
                Ok(Pending::Tran { tran: self.tran(times, *start, *uic, span)?, startup: *startup })
            }
        }
    }

    /// `.dc` changes one number of the finished circuit, so nothing may have been worked out from that number.
    pub fn check_sweeps(&self, kind: &AnalysisKind, circuit: &Circuit) -> Result<(), Diagnostic> {
        let AnalysisKind::Dc(sweeps) = kind else { return Ok(()) };
        for sweep in sweeps {
            let (name, span, cause) = match sweep.element {
                None => ("temp", self.notes.warmed, "this value depends on it"),
                Some(index) => {
                    let span = Some(circuit.elements[index as usize].span).filter(|at| self.notes.scaled.contains(at));
                    (circuit.element_names.get(index), span, "`m=`, `scale=`, its model or the temperature scales it")
                }
            };
            if let Some(span) = span {
                let error = Diagnostic::error(format!("`.dc` cannot sweep `{name}`, because {cause}"));
                return Err(error.at(span).remedy(format!("write `.step {name} start stop step` and `.op`")));
            }
        }
        Ok(())
    }

    fn frequencies(&mut self, points: &Points, span: Span) -> Result<Vec<f64>, Diagnostic> {
        let mut frequencies = self.values(points, span)?;
        if frequencies.iter().any(|&hertz| hertz < 0.0) || !frequencies.is_sorted() {
            let error = Diagnostic::error("the frequencies must rise, from 0 or more").at(span);
            return Err(error.remedy("the form is `.ac dec points start stop`; `m` is milli, and `meg` is mega"));
        }
        // ngspice stretches its decades, so that the last point is the stop frequency.
        if let (&Points::Range { stop, spacing: Spacing::Ratio(10.0), .. }, &[start, .., last]) =
            (points, &frequencies[..])
            && self.tree.reading.dialect == Dialect::Ngspice
        {
            let (stop, steps) = (self.number(stop)?, (frequencies.len() - 1) as f64);
            if stop > last * (1.0 + 1e-9) {
                let stretched = |step: usize| stop * (start / stop).powf(1.0 - step as f64 / steps);
                frequencies.iter_mut().enumerate().skip(1).for_each(|(step, hertz)| *hertz = stretched(step));
            }
        }
        Ok(frequencies)
    }

    fn tran(&mut self, times: &[Value], start: Option<Value>, uic: bool, span: Span) -> Result<Tran, Diagnostic> {
        let times = times.iter().map(|&time| self.number(time)).collect::<Result<Vec<f64>, _>>()?;
        let wrong = |message: String| {
            Err(Diagnostic::error(message).at(span).remedy("the form is `.tran step stop [start [max_step]] [uic]`"))
        };
        let is_hspice = self.tree.reading.dialect == Dialect::Hspice;
        let (step, stop, first, max_step) = match times[..] {
            [stop] => (0.0, stop, 0.0, 0.0),
            [step, stop] => (step, stop, 0.0, 0.0),
            [step, stop, first] => (step, stop, first, 0.0),
            // HSPICE gives a step and a stop time for each of several intervals.
            [step, stop, .., last] if is_hspice && times.len() % 2 == 0 && last > stop => (step, last, 0.0, 0.0),
            [step, stop, first, max_step] => (step, stop, first, max_step),
            _ => return wrong(format!("`.tran` takes at most 4 times, not {}", times.len())),
        };
        let start = self.optional(start)?.map_or(first, |start| start.max(0.0));
        if stop <= 0.0 {
            wrong(format!("the stop time is {stop:e}, but it must be above 0"))
        } else if step < 0.0 || start < 0.0 || max_step < 0.0 {
            wrong("the times of `.tran` cannot be negative".to_owned())
        } else if start >= stop {
            wrong(format!("the start time, {start:e}, is not before the stop time, {stop:e}"))
        } else {
            Ok(Tran { step, stop, start, max_step: (max_step > 0.0).then_some(max_step), uic })
        }
    }
}
