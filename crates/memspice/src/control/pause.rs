//! `stop`, `resume` and `delete`: a transient that the script interrupts, changes and continues.

use std::sync::Arc;

use memspice_engine::{Outcome, Transient};
use memspice_netlist::analysis::Tran;
use memspice_netlist::circuit::Kind;
use memspice_netlist::signal::Trace;
use memspice_netlist::{Analysis, AnalysisKind, Circuit, Job, Output, parse_probe};

use super::analyses::{Recording, drawn_anew};
use super::{Done, Interpreter, expression, refuse};

const FORM: &str = "the form is `stop when v(out) > 0.5`, or `stop when time = 1u`";

/// It ends a transient once all of its conditions hold.
pub struct Stop {
    /// Each as a difference that is positive when it holds, and whether it is an equation, which holds at one moment.
    conditions: Vec<(String, bool)>,
    /// A stop that is deleted keeps its number.
    is_armed: bool,
}

pub struct Paused {
    transient: Transient,
    circuit: Arc<Circuit>,
    /// With the outputs that the script reads.
    analysis: Analysis,
    tran: Tran,
    number: usize,
    recording: Recording,
    /// The stops with an equation that have been met in this transient.
    met: Vec<usize>,
}

fn trace(text: &str) -> Done<Trace> {
    match parse_probe(&format!("difference={{{text}}}"))? {
        Output::Trace(trace) => Ok(trace),
        _ => refuse("a condition cannot have a pattern", FORM),
    }
}

impl Interpreter<'_, '_> {
    pub(super) fn stop(&mut self, text: &str) -> Done {
        let spaced = ["<=", ">=", "<", ">", "="].iter().zip([" le ", " ge ", " lt ", " gt ", " eq "]);
        let words = expression::list(&spaced.fold(text.to_owned(), |text, (sign, word)| text.replace(sign, word)));
        let mut conditions = Vec::new();
        for clause in words.chunks(4) {
            let [when, left, relation, right] = clause else { return refuse("this `stop` cannot be read", FORM) };
            let (left, right) = (self.stop_operand(left)?, self.stop_operand(right)?);
            conditions.push(match (&**when, &**relation) {
                ("when", "gt" | "ge") => (format!("({left})-({right})"), false),
                ("when", "lt" | "le") => (format!("({right})-({left})"), false),
                ("when", "eq") => (format!("({left})-({right})"), true),
                _ => return refuse("this `stop` cannot be read", FORM),
            });
        }
        if conditions.is_empty() {
            return refuse("this `stop` has no condition", FORM);
        }
        conditions.iter().try_for_each(|(difference, _)| trace(difference).map(drop))?;
        self.spend(100)?;
        self.stops.push(Stop { conditions, is_armed: true });
        Ok(())
    }

    /// A number of the script's, or else a signal.
    fn stop_operand(&mut self, word: &str) -> Done<String> {
        if self.plots.made(word).is_some() {
            return Ok(format!(
                "{:e}",
                self.number(word).or_else(|fault| if self.is_rehearsal() { Ok(0.0) } else { Err(fault) })?
            ));
        }
        let is_node = word != "time" && !word.ends_with("#branch") && matches!(expression::name(word), Ok(("", _)));
        Ok(if is_node { format!("v({word})") } else { word.to_owned() })
    }

    /// `delete all`, or with the numbers of stops, which count from 1.
    pub(super) fn delete(&mut self, text: &str) -> Done {
        for (number, stop) in (1..).zip(&mut self.stops) {
            stop.is_armed &= !text.split_whitespace().any(|word| word == "all" || word.parse() == Ok(number));
        }
        self.spend(self.stops.len())
    }

    pub(super) fn start_transient(
        &mut self,
        job: &Job,
        analysis: Analysis,
        number: usize,
        recording: &mut Recording,
    ) -> Done {
        let AnalysisKind::Tran(tran) = analysis.kind else { return Ok(()) };
        let transient = self.record(number, recording, |analyser, tap| analyser.start(&job.circuit, &analysis, tap))?;
        let (circuit, recording) = (job.circuit.clone(), std::mem::replace(recording, Recording::begun()));
        self.go_on(Paused { transient, circuit, analysis, tran, number, recording, met: Vec::new() }, true)
    }

    pub(super) fn resume(&mut self) -> Done {
        if self.is_rehearsal() {
            return Ok(());
        }
        // A transient that has come to its end stays there.
        let Some(mut paused) = self.paused.take() else { return Ok(()) };
        let circuit = drawn_anew(self.session.circuit_for(&paused.tran)?, paused.number);
        if !Arc::ptr_eq(&circuit, &paused.circuit) && !is_same(&circuit, &paused.circuit, false) {
            let live = self.performance.as_mut().filter(|_| is_same(&circuit, &paused.circuit, true));
            let altered =
                live.map(|live| live.analyser.take_over(&circuit, &paused.analysis, &paused.transient)).transpose()?;
            let Some(altered) = altered.flatten() else {
                return refuse(
                    "only sources and resistors can be altered between `stop` and `resume`",
                    "let a source control what is to change, or start a new `tran`",
                );
            };
            (paused.transient, paused.circuit) = (altered, circuit);
        }
        self.go_on(paused, false)
    }

    /// Simulates up to the first stop whose conditions hold, or to the end.
    fn go_on(&mut self, mut paused: Paused, is_first: bool) -> Done {
        let Paused { transient, analysis, tran, number, recording, met, .. } = &mut paused;
        let mut armed = Vec::new();
        for (index, stop) in self.stops.iter().enumerate().filter(|(index, stop)| stop.is_armed && !met.contains(index))
        {
            let mut least = String::from("1");
            for (difference, is_equation) in &stop.conditions {
                let watched = transient.watch(&trace(difference)?)?;
                // An equation is met from the side on which the transient is now.
                let sign = if *is_equation && transient.read(watched) > 0.0 { "-" } else { "" };
                least = format!("min({least},{sign}({difference}))");
            }
            armed.push((index, transient.watch(&trace(&least)?)?, least));
        }
        let any = armed.iter().fold("-1".to_owned(), |any, (.., least)| format!("max({any},{least})"));
        let until = transient.watch(&trace(&any)?)?;
        // As in ngspice, a condition that holds already lets one step pass.
        let (left, holds) = (tran.stop - transient.time(), transient.read(until) > 0.0);
        let step = if tran.step > 0.0 { tran.step } else { tran.stop / 1000.0 };
        let (duration, until) = if holds { (left.min(step), None) } else { (left, Some(until)) };
        self.spend(100 + 100 * armed.len())?;
        self.record(*number, recording, |analyser, tap| analyser.advance(transient, analysis, duration, until, tap))?;
        let has_equation = |index: usize| self.stops[index].conditions.iter().any(|(_, is_equation)| *is_equation);
        met.extend(
            armed
                .iter()
                .filter(|(index, own, _)| has_equation(*index) && transient.read(*own) > 0.0)
                .map(|stop| stop.0),
        );
        let (measures, number) = (transient.measures(), *number);
        let has_ended = transient.time() >= tran.stop * (1.0 - 1e-12);
        self.paused = Some(paused);
        if has_ended {
            self.end_transient();
        }
        measures.into_iter().try_for_each(|measure| self.retake_measure(measure, (!is_first).then_some(number)))
    }

    /// Gives up a paused transient, and keeps what it has found.
    pub(super) fn end_transient(&mut self) {
        if let (Some(Paused { transient, analysis, .. }), Some(live)) = (self.paused.take(), &mut self.performance) {
            let states = if live.analyser.keeps_states { transient.states(&mut ()) } else { Vec::new() };
            live.findings.add(&analysis, Outcome { measures: Vec::new(), states, stats: transient.stats() });
        }
    }
}

/// Whether two circuits of one deck are the same, or would be but for their sources and resistors.
fn is_same(new: &Circuit, old: &Circuit, may_be_altered: bool) -> bool {
    let is_resistor = |kind: &Kind| may_be_altered && matches!(kind, Kind::Resistor { .. });
    let mut pairs = new.elements.iter().zip(&old.elements);
    new.elements.len() == old.elements.len()
        && pairs.all(|(new, old)| new == old || (is_resistor(&new.kind) && is_resistor(&old.kind)))
        && (may_be_altered || new.sources == old.sources)
        && (&new.models, &new.settings, &new.behaviour_uses, new.options)
            == (&old.models, &old.settings, &old.behaviour_uses, old.options)
}
