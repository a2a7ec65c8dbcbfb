//! One run under the direction of a script, which changes the circuit between its analyses.

use std::sync::Arc;

use crate::analysis::Tran;
use crate::circuit::{self, Kind};
use crate::draw::Stream;
use crate::elaborate::change::{Change, NewValue};
use crate::elaborate::options::{AllOptions, Setting};
use crate::elaborate::run::RunBuilder;
use crate::elaborate::scope::Scope;
use crate::elaborate::signals::Signals;
use crate::elaborate::wave::Timing;
use crate::link::Linked;
use crate::probe::placed;
use crate::syntax::directive::directive;
use crate::syntax::expression::element_path;
use crate::syntax::tree::{Pwl, PwlItem, Shape, Symbol, TOP, Value, Wave};
use crate::{Circuit, Diagnostic, Elaborated, Job, Output, Span};

/// [`crate::Deck::session`] makes one. Errors that have no place are about the command that is being carried out.
pub struct Session<'d> {
    run: RunBuilder<'d>,
    /// From `alterparam`, waiting for `reset`.
    parameters: Vec<(Symbol, f64)>,
}

impl<'d> Session<'d> {
    pub(crate) fn new(mut run: RunBuilder<'d>) -> Result<Self, Diagnostic> {
        run.apply_options()?;
        Ok(Self { run, parameters: Vec::new() })
    }

    /// What `.csparam` passes to the script.
    pub fn constants(&mut self) -> Result<Vec<(String, f64)>, Diagnostic> {
        let (scope, mut constants) = (&mut self.run.scope, Vec::new());
        for constant in &scope.tree.requests.constants {
            if scope.is_active(0, constant.branch) {
                constants.push((scope.tree.name(constant.item.key).to_owned(), scope.number(constant.item.value)?));
            }
        }
        Ok(constants)
    }

    pub fn stream(&self, name: &str) -> Stream {
        Stream::new(self.run.scope.seed, self.run.scope.run, name)
    }

    /// The analyses of the deck's dot cards.
    pub fn written_jobs(&mut self) -> Result<Vec<Job>, Diagnostic> {
        self.run.add_written_jobs().map(|()| std::mem::take(&mut self.run.jobs))
    }

    /// `command` is an analysis card without its dot.
    pub fn job(&mut self, command: &str, span: Span) -> Result<Job, Diagnostic> {
        let unplaced = |error: Diagnostic| error.at(None);
        let limits = self.run.scope.tree.limits;
        let (deck, ()) = Linked::snippet(&format!(".{command}"), &[], limits, directive).map_err(unplaced)?;
        deck.tree.warnings.iter().for_each(|warning| self.run.scope.warn(warning.clone().at(span)));
        let analysis = deck.tree.requests.analyses.first().filter(|_| deck.tree.requests.axes.is_empty());
        let analysis =
            analysis.ok_or_else(|| Diagnostic::error("a command cannot have a `sweep`").remedy("use `.step`"))?;
        let pending = Scope::new(&deck, Vec::new())?.analysis(&analysis.item, span).map_err(unplaced)?;
        self.run.job(pending, None, span)
    }

    /// The circuit as it stands.
    pub fn circuit_for(&mut self, tran: &Tran) -> Result<Arc<Circuit>, Diagnostic> {
        self.run.circuit(Timing { step: tran.step, stop: tran.stop, ..self.run.timing })
    }

    /// The present value of a resistor, a capacitor, an inductor or a constant source, as in `@r1[resistance]`.
    pub fn parameter(&mut self, element: &str, name: &str) -> Result<Option<f64>, Diagnostic> {
        let letter = element.rsplit('.').next().and_then(|own| own.bytes().next());
        if !matches!(
            (letter, name),
            (Some(b'r'), "r" | "resistance")
                | (Some(b'c'), "c" | "capacitance")
                | (Some(b'l'), "l" | "inductance")
                | (Some(b'v' | b'i'), "dc")
        ) {
            return Ok(None);
        }
        let circuit = self.run.circuit(self.run.timing)?;
        let found = circuit.element_names.iter().position(|other| other == element);
        Ok(found.and_then(|index| match circuit.elements[index].kind {
            Kind::Resistor { ohms: value, .. }
            | Kind::Capacitor { farads: value, .. }
            | Kind::Inductor { henries: value, .. } => Some(value),
            Kind::VoltageSource { source, .. } | Kind::CurrentSource { source, .. } => {
                match circuit.sources[source as usize] {
                    circuit::Source { dc: Some(value), .. }
                    | circuit::Source { wave: circuit::Wave::Constant(value), .. } => Some(value),
                    _ => None,
                }
            }
            _ => None,
        }))
    }

    /// Whether `set` changes an option of this name, and not just a variable.
    pub fn has_option(&self, name: &str) -> bool {
        AllOptions::is_known(name)
    }

    pub fn set_option(&mut self, name: &str, value: &str, span: Span) -> Result<(), Diagnostic> {
        self.run.set_option(name, Setting::from_text(value), span)
    }

    /// Changes an element or a model. An empty `key` is its main value, and the name of a waveform takes a list.
    pub fn alter(&mut self, owner: &str, key: &str, values: &[f64], span: Span) -> Result<(), Diagnostic> {
        let shape = |shape| NewValue::Wave(Wave::Shape(shape, values.iter().copied().map(Value::Number).collect()));
        let value = match (key, values) {
            (_, [value]) => NewValue::Number(*value),
            ("sin" | "sine", _) => shape(Shape::Sine),
            ("pulse", _) => shape(Shape::Pulse),
            ("exp", _) => shape(Shape::Exponential),
            ("sffm", _) => shape(Shape::Fm),
            ("trnoise", _) => shape(Shape::Noise),
            ("trrandom", _) => shape(Shape::Random),
            ("pwl", _) if values.len().is_multiple_of(2) && values.iter().all(|value| value.is_finite()) => {
                let points = values.chunks_exact(2).map(|pair| (pair[0], pair[1])).collect();
                NewValue::Wave(Wave::Pwl(Pwl { items: vec![PwlItem::Numbers(points)], ..Pwl::default() }))
            }
            _ => {
                let error = Diagnostic::error(format!("`{key}` cannot take a list of {} values", values.len()));
                return Err(
                    error.remedy("lists are for sin, pulse, exp, sffm, trnoise, trrandom, and the pairs of pwl")
                );
            }
        };
        let owner = element_path(owner);
        self.run.alter(Change::new(if key.is_empty() { owner } else { format!("{owner}.{key}") }, value, Some(span)));
        Ok(())
    }

    /// It counts from the next [`Self::reset`].
    pub fn alter_parameter(&mut self, name: &str, value: f64) -> Result<(), Diagnostic> {
        let tree = self.run.scope.tree;
        let symbol = tree.symbols.find(name).filter(|&name| tree.body(TOP).parameters.last(name).is_some());
        let symbol = symbol.ok_or_else(|| {
            Diagnostic::error(format!("`{name}` is not a top-level parameter"))
                .remedy("the form is `alterparam name=value`, followed by `reset`")
        })?;
        self.parameters.retain(|(other, _)| *other != symbol);
        self.parameters.push((symbol, value));
        Ok(())
    }

    /// Undoes every [`Self::alter`], and draws the deck's spreads anew.
    pub fn reset(&mut self) -> Result<(), Diagnostic> {
        self.run.reset(&self.parameters)
    }

    pub fn save(&mut self, output: Output, span: Span) {
        let output = placed(output, Some(span));
        self.run.saved.extend((!self.run.saved.contains(&output)).then_some(output));
    }

    pub fn has_saves(&self) -> bool {
        !self.run.saved.is_empty()
    }

    /// The outputs by the names that a circuit has for their signals, without those that it lacks.
    pub fn resolve(&self, outputs: &[Output], circuit: &Circuit, span: Span) -> Vec<Output> {
        let mut signals = Signals::new(self.run.scope.tree, circuit);
        let resolve = |output: &Output| {
            let mut output = placed(output.clone(), Some(span));
            signals.rename_in_output(&mut output);
            (!matches!(&output, Output::Trace(trace) if signals.missing(trace).is_some())).then_some(output)
        };
        outputs.iter().filter_map(resolve).collect()
    }

    pub fn take_warnings(&mut self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.run.scope.notes.warnings)
    }

    /// `jobs` are those that the script has asked for.
    pub fn finish(mut self, jobs: Vec<Job>) -> Result<Elaborated, Diagnostic> {
        self.run.jobs = jobs;
        self.run.finish()
    }
}
