//! One run: its overrides and options, and the jobs that it gathers.

use std::sync::Arc;

use super::analysis::{Pending, held_states};
use super::change::{Change, NewValue};
use super::flatten::Flattener;
use super::options::{AllOptions, Setting};
use super::scope::Scope;
use super::signals::Signals;
use super::wave::Timing;
use crate::diagnostic::Severity;
use crate::dialect::doubt::Doubt;
use crate::limits::{exceeded, stated};
use crate::link::Linked;
use crate::signal::{Output, Signal};
use crate::syntax::request::AnalysisType;
use crate::syntax::tree::{Symbol, TOP};
use crate::{Analysis, AnalysisKind, Circuit, Diagnostic, Elaborated, Job, Runs, Span, Variant};

pub struct RunBuilder<'d> {
    pub scope: Scope<'d>,
    variant: &'d Variant,
    /// The name, value and line of each swept quantity.
    swept: Vec<(&'d str, f64, Span)>,
    count: u64,
    /// The same without repeats.
    pub points: u64,
    alter: Option<usize>,
    /// The variant's and the sweeps' come first, and `alter`'s after them.
    changes: Vec<Change>,
    own_changes: usize,
    /// From `.control`.
    later_options: Vec<(String, Setting, Span)>,
    options: AllOptions,
    /// The circuit as it stands, and the times that it was made for.
    circuit: Option<Arc<Circuit>>,
    pub timing: Timing,
    /// From `save`.
    pub saved: Vec<Output>,
    pub jobs: Vec<Job>,
}

impl<'d> RunBuilder<'d> {
    /// `run` counts among the runs of `deck`, which has so many `.alter` blocks if the netlist has any.
    pub fn new(deck: &'d Linked, variant: &'d Variant, run: u64, alter: Option<usize>) -> Result<Self, Diagnostic> {
        let given = variant.overrides.iter().map(|(name, value)| (name.to_ascii_lowercase().replace(':', "."), *value));
        let (mut parameters, mut changes) = (Vec::new(), Vec::new());
        for (name, value) in given {
            if !value.is_finite() {
                return Err(
                    Diagnostic::error(format!("`{name}` cannot be set to {value}")).remedy("give a finite number")
                );
            }
            match parameter(deck, &name) {
                Some(symbol) => parameters.push((symbol, value)),
                None => changes.push(Change::new(name, NewValue::Number(value), None)),
            }
        }
        let mut scope = Scope::new(deck, parameters)?;
        if variant.nominal {
            scope.is_nominal = true;
            scope.restart()?;
        }
        let plan = scope.plan()?;
        let repeats = variant.repeats.or(plan.repeats);
        let (count, limit) = (plan.points().saturating_mul(repeats.unwrap_or(1)), deck.tree.limits.runs);
        if count > limit {
            let span = deck.tree.requests.axes.last().map(|axis| axis.span);
            return Err(exceeded(&format!("there are {} runs", stated(count)), "runs", limit).at(span));
        }
        let swept = plan.values(run);
        for (index, &(name, value, span)) in swept.iter().enumerate() {
            if variant.overrides.iter().any(|(other, _)| other.eq_ignore_ascii_case(name)) {
                let error = Diagnostic::error(format!("`{name}` is swept, so it cannot be set as well"));
                return Err(error.at(span).word(name).remedy("remove the sweep, or leave out `--set`"));
            } else if swept[..index].iter().take(1000).any(|(other, ..)| *other == name) {
                let error = Diagnostic::error(format!("`{name}` is swept twice"));
                return Err(error
                    .at(span)
                    .word(name)
                    .remedy("remove one of the sweeps; all analyses of a run share them"));
            }
            scope.swept.extend(name.rsplit('.').next().and_then(|key| deck.tree.symbols.find(key)));
            match parameter(deck, name) {
                Some(symbol) => scope.frames[0].overrides.push((symbol, value)),
                None => changes.push(Change::new(name.to_owned(), NewValue::Number(value), Some(span))),
            }
        }
        (scope.run, scope.is_single_run) = (run, repeats.is_none());
        Ok(Self {
            scope,
            variant,
            swept,
            count,
            points: plan.points(),
            alter,
            own_changes: changes.len(),
            changes,
            later_options: Vec::new(),
            options: AllOptions::default(),
            circuit: None,
            timing: Timing::default(),
            saved: Vec::new(),
            jobs: Vec::new(),
        })
    }

    pub fn runs(&self) -> Runs {
        Runs { count: self.count, swept: self.all_swept().map(|(name, _)| name.to_owned()).collect() }
    }

    pub fn swept_values(&self) -> Vec<f64> {
        self.all_swept().map(|(_, value)| value).collect()
    }

    fn all_swept(&self) -> impl Iterator<Item = (&str, f64)> {
        let alter = self.alter.map(|blocks| ("alter", blocks as f64));
        self.swept.iter().map(|&(name, value, _)| (name, value)).chain(alter)
    }

    /// Settles the options, on which the temperature and the seed of all other values depend.
    pub fn apply_options(&mut self) -> Result<(), Diagnostic> {
        let (tree, scope, mut options) = (self.scope.tree, &mut self.scope, AllOptions::default());
        scope.restart()?;
        let mut set = |scope: &mut Scope, name: &str, setting: &Setting, span: Span| match options.set(name, setting) {
            Err(problem) if problem.severity == Severity::Warning => {
                scope.warn(problem.at(span));
                Ok(())
            }
            result => result.map_err(|error| error.at(span)),
        };
        for option in &tree.requests.options {
            if scope.is_active(0, option.branch) {
                let setting = match scope.word(0, option.item.value) {
                    Some(word) => Setting::Word(tree.name(word).to_owned()),
                    None => Setting::Number(scope.number(option.item.value)?),
                };
                set(scope, tree.name(option.item.key), &setting, option.span)?;
            }
        }
        for (name, setting, span) in &self.later_options {
            set(scope, name, setting, *span)?;
        }
        for (name, text) in &self.variant.options {
            let name = name.to_ascii_lowercase();
            options.set(&name, &Setting::from_text(text)).map_err(|problem| match problem.severity {
                Severity::Error => problem,
                Severity::Warning => Diagnostic {
                    message: format!("there is no option `{name}={text}`"),
                    severity: Severity::Error,
                    ..problem
                },
            })?;
        }
        for change in self.changes.iter().filter(|change| change.name == "temp") {
            let celsius = Setting::Number(change.take_number().unwrap_or(f64::NAN));
            options.set("temp", &celsius).map_err(|error| error.at(change.span))?;
        }
        let settings = (self.variant.seed.unwrap_or(options.seed), options.solver.temp, options.solver.tnom);
        scope.top_level_wins = options.top_level_wins.unwrap_or(tree.reading.rules.top_level_wins);
        (self.options, self.circuit) = (options, None);
        if settings == (scope.seed, scope.temp, scope.tnom) {
            return Ok(());
        }
        (scope.seed, scope.temp, scope.tnom) = settings;
        scope.restart()
    }

    pub fn set_option(&mut self, name: &str, setting: Setting, span: Span) -> Result<(), Diagnostic> {
        self.later_options.retain(|(other, ..)| other != name);
        self.later_options.push((name.to_owned(), setting, span));
        self.apply_options()
    }

    pub fn alter(&mut self, change: Change) {
        let own = self.changes.split_off(self.own_changes);
        self.changes.extend(own.into_iter().filter(|other| other.name != change.name).chain([change.clone()]));
        self.circuit = None;
    }

    /// Undoes all `alter`s, and gives top-level parameters new values.
    pub fn reset(&mut self, parameters: &[(Symbol, f64)]) -> Result<(), Diagnostic> {
        self.changes.truncate(self.own_changes);
        self.scope.resets += 1;
        let overrides = &mut self.scope.frames[0].overrides;
        overrides.retain(|(name, _)| parameters.iter().all(|(other, _)| other != name));
        overrides.extend_from_slice(parameters);
        self.apply_options()
    }

    pub fn circuit(&mut self, timing: Timing) -> Result<Arc<Circuit>, Diagnostic> {
        if let Some(circuit) = &self.circuit
            && self.timing.serves(&timing)
        {
            return Ok(Arc::clone(circuit));
        }
        let mut flattener = Flattener::new(&mut self.scope, self.options, self.variant, &self.changes, timing);
        flattener.flatten()?;
        let (circuit, timing) = (Arc::new(flattener.circuit), flattener.timing);
        self.scope.begin("");
        for change in self.changes.iter().filter(|change| !change.used.get()) {
            let is_counter = self.swept.iter().any(|(name, ..)| *name == change.name) && !change.name.contains('.');
            let error = change.unmatched(self.scope.tree, &circuit);
            // `.step param run 1 100 1` is how LTspice repeats a run.
            if !is_counter {
                return Err(error);
            } else if self.scope.deck.draws.is_empty() {
                let message = format!("nothing uses `{}`, so its sweep only repeats the run", change.name);
                self.scope.warn(Diagnostic { message, severity: Severity::Warning, ..error });
            }
        }
        (self.circuit, self.timing) = (Some(Arc::clone(&circuit)), timing);
        Ok(circuit)
    }

    /// Adds the analyses of the deck's dot cards.
    pub fn add_written_jobs(&mut self) -> Result<(), Diagnostic> {
        let mut analyses = Vec::new();
        for written in &self.scope.tree.requests.analyses {
            if self.scope.is_active(0, written.branch) {
                analyses.push((self.scope.analysis(&written.item, written.span)?, written.span));
            }
        }
        let timing = analyses.iter().find_map(|(analysis, _)| analysis.timing());
        let limit = self.scope.tree.limits.analyses;
        if let Some((_, span)) = analyses.get(limit as usize) {
            return Err(exceeded("the deck asks for too many analyses", "analyses", limit).at(*span));
        }
        self.jobs =
            analyses.into_iter().map(|(analysis, span)| self.job(analysis, timing, span)).collect::<Result<_, _>>()?;
        Ok(())
    }

    /// `timing` is that of a transient beside it, if there is one.
    pub fn job(&mut self, pending: Pending, timing: Option<Timing>, span: Span) -> Result<Job, Diagnostic> {
        let tree = self.scope.tree;

        let analysis_type = pending.analysis_type();
        let circuit = self.circuit(pending.timing().or(timing).unwrap_or_default())?;
        let kind = pending.bind(tree, &circuit, span)?;
        if matches!(kind, AnalysisKind::Tran(tran) if !tran.uic) {
            self.note_element_initial(&circuit);
        } else if matches!(kind, AnalysisKind::Dc(_))
            && let Some(warning) = held_states(&circuit)
        {
            self.scope.warn(warning.at(span));
        }
        let mut signals = Signals::new(tree, &circuit);
        let is_due = |due: AnalysisType| due == analysis_type || (due == AnalysisType::Op && kind == AnalysisKind::Op);
        let outputs = self.outputs(is_due, &mut signals)?;
        let unnamed = if timing.is_some() { AnalysisType::Tran } else { analysis_type };
        let due = tree.requests.measures.iter().filter(|measure| is_due(measure.item.analysis.unwrap_or(unnamed)));
        let due = due.filter(|measure| self.scope.is_active(0, measure.branch)).collect();
        let mut measures = self.scope.measures(due, &kind)?;
        measures.iter_mut().for_each(|measure| signals.rename_in_measure(measure));
        self.scope.check_sweeps(&kind, &circuit)?;
        Ok(Job { circuit, analysis: Analysis { kind, outputs, measures, span } })
    }

    fn note_element_initial(&mut self, circuit: &Circuit) {
        let Some(&(element, _)) = circuit.element_initial.first() else { return };
        let span = circuit.elements[element as usize].span;
        self.scope.notes.doubts.note(Doubt::ElementInitial, span);
        let reading = &self.scope.tree.reading;
        if !circuit.element_initial_holds && reading.rivals.is_empty() {
            let warning = Diagnostic::warning(format!("as in {}, `ic=` has no effect without `uic`", reading.dialect));
            self.scope.warn(warning.at(span).word("ic").remedy("add `uic` to `.tran`, or set the node with `.ic`"));
        }
    }

    fn outputs(
        &mut self,
        is_due: impl Fn(AnalysisType) -> bool,
        signals: &mut Signals,
    ) -> Result<Vec<Output>, Diagnostic> {
        let mut outputs = self.variant.probes.clone();
        outputs.iter_mut().for_each(|output| signals.rename_in_output(output));
        if !outputs.is_empty() {
            return Ok(outputs);
        }
        let mut listed = Vec::new();
        for list in &self.scope.tree.requests.outputs {
            if list.item.analysis.is_none_or(&is_due) && self.scope.is_active(0, list.branch) {
                for entry in &list.item.entries {
                    match self.scope.output(entry, list.span) {
                        Ok(output) => listed.push((output, list.item.lenient)),
                        Err(error) if list.item.lenient => {
                            let message = format!("this output is left out: {}", error.message);
                            self.scope.warn(Diagnostic { message, severity: Severity::Warning, ..error });
                        }
                        Err(error) => return Err(error),
                    }
                }
            }
        }
        let mut labels = foldhash::HashSet::default();
        let is_long = listed.len() + self.saved.len() > 16;
        for (mut output, lenient) in listed.into_iter().chain(self.saved.iter().map(|output| (output.clone(), true))) {
            signals.rename_in_output(&mut output);
            let is_new = match &output {
                Output::Trace(trace) if lenient && let Some(signal) = signals.missing(trace) => {
                    let warning = Diagnostic::warning(format!("the circuit has no `{signal}`, so it is not saved"));
                    self.scope
                        .warn(warning.at(trace.span).remedy("check the name; inside an instance it is `x1.name`"));
                    false
                }
                Output::Trace(trace) if is_long => labels.insert(trace.label.clone()),
                Output::Trace(trace) => {
                    !outputs.iter().any(|known| matches!(known, Output::Trace(known) if known.label == trace.label))
                }
                _ => !outputs.contains(&output),
            };
            outputs.extend(is_new.then_some(output));
        }
        if self.options.save_currents {
            outputs.extend(outputs.is_empty().then_some(Output::All));
            outputs.push(Output::Pattern(Signal::Current { element: "*".into(), terminal: 0 }, None));
        }
        Ok(outputs)
    }

    pub fn finish(mut self) -> Result<Elaborated, Diagnostic> {
        let circuit = match self.jobs.first() {
            Some(job) => Arc::clone(&job.circuit),
            None => self.circuit(Timing::default())?,
        };
        self.check_overrides(&circuit)?;
        self.check_measures();
        self.warn_of_unread();
        let mut varied: Vec<_> = self.all_swept().map(|(name, value)| (name.to_owned(), value)).collect();
        let (tree, mut notes) = (self.scope.tree, self.scope.notes);
        if !tree.reading.rivals.is_empty() {
            let mut doubts = tree.doubts.clone();
            doubts.extend(&notes.doubts);
            notes.warnings.extend(doubts.warning(&tree.reading));
        }
        varied.extend(notes.drawn);
        Ok(Elaborated { jobs: self.jobs, circuit, varied, variation: notes.variation, warnings: notes.warnings })
    }

    /// A name that only subcircuits define cannot be set from outside.
    fn check_overrides(&self, circuit: &Circuit) -> Result<(), Diagnostic> {
        let tree = self.scope.tree;
        let is_idle =
            |name: Symbol| tree.body(TOP).parameters.last(name).is_none() && !self.scope.notes.used.contains(&name);
        let is_inner = |name: Symbol| tree.bodies.iter().any(|body| body.parameters.last(name).is_some());
        let Some(&(name, _)) =
            self.scope.frames[0].overrides.iter().find(|(name, _)| is_idle(*name) && is_inner(*name))
        else {
            return Ok(());
        };
        let (name, instance) = (tree.name(name), circuit.element_names.iter().find_map(|name| name.split_once('.')));
        let span = self.swept.iter().find(|swept| swept.0 == name).map(|swept| swept.2);
        Err(Diagnostic::error(format!("`{name}` is a parameter of a subcircuit, not of the top level"))
            .at(span)
            .word(name)
            .remedy(format!(
                "name the instance too, as in `{}.{name}`, or pass a top-level `.param` on the X line",
                instance.map_or("x1", |split| split.0)
            )))
    }

    /// A run counter is the exception, in a deck that draws.
    fn warn_of_unread(&mut self) {
        let (deck, tree) = (self.scope.deck, self.scope.tree);
        let given = self.variant.overrides.iter().map(|(name, _)| (name.as_str(), None));
        let swept = self.swept.iter().filter(|_| deck.draws.is_empty()).map(|&(name, _, span)| (name, Some(span)));
        for (name, span) in given.chain(swept).filter(|_| tree.requests.commands.is_empty()) {
            if parameter(deck, name).is_some_and(|symbol| !deck.loaded.contains(&symbol)) {
                let warning = Diagnostic::warning(format!("nothing uses `{name}`, so changing it has no effect"));
                self.scope
                    .warn(warning.at(span).word(name).remedy(format!("write `{{{name}}}` where it should count")));
            }
        }
    }

    fn check_measures(&mut self) {
        for measure in &self.scope.tree.requests.measures {
            let is_taken = |job: &Job| {
                let due = measure.item.analysis;
                job.analysis.measures.iter().any(|taken| taken.span == measure.span)
                    || matches!(
                        (due, &job.analysis.kind),
                        (None, _)
                            | (Some(AnalysisType::Op), AnalysisKind::Op)
                            | (Some(AnalysisType::Dc), AnalysisKind::Dc(_))
                            | (Some(AnalysisType::Ac), AnalysisKind::Ac(_))
                            | (Some(AnalysisType::Tran), AnalysisKind::Tran(_))
                    )
            };
            if !self.jobs.is_empty() && !self.jobs.iter().any(is_taken) && self.scope.is_active(0, measure.branch) {
                let warning = Diagnostic::warning("this measure is for an analysis that the deck does not run");
                self.scope.warn(warning.at(measure.span).remedy("add the analysis, or name the right one"));
            }
        }
    }
}

/// The symbol of a name that is, or is read as, a top-level parameter.
fn parameter(deck: &Linked, name: &str) -> Option<Symbol> {
    let symbol = deck.tree.symbols.find(name)?;
    (deck.tree.body(TOP).parameters.last(symbol).is_some() || (name != "temp" && deck.loaded.contains(&symbol)))
        .then_some(symbol)
}
