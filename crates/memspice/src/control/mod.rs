//! ngspice's `.control` blocks: an interpreter that runs analyses and works on their results.
//!
//! A script is carried out twice. The *rehearsal* simulates nothing, and reads NaN for every result. It finds the
//! script's faults, the signals that it reads and the measures that it gives, which make a [`Plan`]. The
//! *performance* then runs the analyses. Each value knows whether it comes from a result, and a block whose condition
//! does is called *steered*: the rehearsal passes through it once, whatever the condition says.

mod alter;
mod analyses;
mod calculus;
mod evaluate;
mod expression;
mod flow;
mod functions;
mod measure;
mod output;
mod pause;
mod plots;
mod script;
mod variables;
mod vector;

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use memspice_engine::MeasureValue;
use memspice_netlist::{Diagnostic, Elaborated, Formula, Job, Limits, Output, Session, Span, Variant};

pub(crate) use self::measure::rehearsed;
pub(crate) use self::output::{Action, Destination, Request, Table};
use self::plots::Plots;
use self::script::{Class, Command};
use self::vector::{Origin, Vector};
use crate::simulation::{Analyser, Findings, Stage};
use crate::{Error, Simulation};

/// What the rehearsal of a script has found.
#[derive(Default)]
pub(crate) struct Plan {
    /// The jobs of each command that runs analyses.
    batches: Vec<Vec<Job>>,
    /// What the script reads, and so must be recorded besides the deck's own outputs.
    signals: Vec<Output>,
    /// Whether it reads every column that is recorded.
    reads_all: bool,
    /// Whether it reads the time or the swept value.
    reads_scale: bool,
    /// The commands that have been warned of.
    skipped: HashSet<usize>,
    /// By analysis. A measure that repeats has two values.
    pub measures: Vec<Vec<MeasureValue>>,
    /// The files that it is certain to name, each once.
    pub files: Vec<(Destination, Span)>,
    pub has_output: bool,
}

impl Plan {
    pub fn reads_signals(&self) -> bool {
        self.reads_all || !self.signals.is_empty()
    }
}

enum Fault {
    /// One command cannot be carried out, which may or may not end the script.
    Command(Diagnostic),
    Run(Error),
}

type Done<T = ()> = Result<T, Fault>;

impl From<Diagnostic> for Fault {
    fn from(error: Diagnostic) -> Self {
        Self::Command(error)
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Run(error)
    }
}

fn refuse<T>(message: impl Into<String>, remedy: impl Into<String>) -> Done<T> {
    Err(Diagnostic::error(message).remedy(remedy).into())
}

/// What the rehearsal lacks.
struct Performance<'a, 's> {
    plan: &'a Plan,
    analyser: &'a mut Analyser<'s>,
    stage: &'a mut dyn Stage,
    findings: &'a mut Findings,
}

struct Interpreter<'a, 's> {
    simulation: &'a Simulation,
    limits: Limits,
    session: Session<'a>,
    script: Rc<[Command]>,
    /// The commands from here on cannot change a result.
    tail: usize,
    performance: Option<Performance<'a, 's>>,
    /// Filled by the rehearsal.
    plan: Plan,

    /// The command that is being carried out, and where the values that it has read come from.
    span: Span,
    read: Origin,
    /// The same for those that `$` has put into its text.
    substituted: Origin,
    blocks: Vec<flow::Block>,
    /// Whether the circuits are still those of the rehearsal, and whether the analyses still come in its order.
    is_on_plan: bool,
    is_in_order: bool,
    batches_done: usize,

    variables: HashMap<String, variables::Variable>,
    plots: Plots,
    /// From `define`, by name and number of arguments.
    functions: HashMap<(String, usize), Rc<evaluate::Function>>,
    /// The deck's own functions, and the meaning of names as signals, as far as they have been looked up.
    formulas: HashMap<(String, usize), Rc<Formula>>,
    signals: HashMap<String, Option<Rc<Output>>>,
    /// The arguments of the function that is being evaluated.
    arguments: Vec<(String, Vector)>,
    depth: u64,
    draws: u64,
    work: u64,

    measures: Vec<Vec<MeasureValue>>,
    /// The numbers that a steered block changes. They count as measures.
    counters: HashSet<String>,
    /// The analysis and place of each measure that `let` made.
    assigned: HashMap<String, (usize, usize)>,
    stops: Vec<pause::Stop>,
    paused: Option<pause::Paused>,
    /// The commands that were skipped, each with its cause unless it only displays.
    skipped: Vec<(usize, Option<String>)>,
}

/// Works through a script without simulating.
pub(crate) fn rehearse(simulation: &Simulation, variant: &Variant) -> Result<(Elaborated, Plan), Error> {
    let mut interpreter = Interpreter::new(simulation, variant, None)?;
    interpreter.carry_out()?;
    let warning = interpreter.skipped_warning();
    let Interpreter { session, mut plan, measures, skipped, .. } = interpreter;
    let mut elaborated = session.finish(plan.batches.concat()).map_err(|error| simulation.input_error(&error))?;
    elaborated.warnings.extend(warning);
    (plan.measures, plan.skipped) = (measures, skipped.into_iter().map(|(index, _)| index).collect());
    Ok((elaborated, plan))
}

/// Runs a script. `findings` are kept even if it fails.
pub(crate) fn perform(
    simulation: &Simulation,
    variant: &Variant,
    plan: &Plan,
    analyser: &mut Analyser<'_>,
    stage: &mut dyn Stage,
    findings: &mut Findings,
) -> Result<(), Error> {
    let mut interpreter = Interpreter::new(simulation, variant, Some(Performance { plan, analyser, stage, findings }))?;
    let result = interpreter.carry_out();
    interpreter.end_transient();
    interpreter.skipped.retain(|(index, _)| !plan.skipped.contains(index));
    let warning = interpreter.skipped_warning();
    if let Some(Performance { stage, findings, .. }) = interpreter.performance {
        warning.into_iter().for_each(|warning| stage.warning(warning));
        findings.measures = interpreter.measures;
    }
    result
}

impl<'a, 's> Interpreter<'a, 's> {
    fn new(
        simulation: &'a Simulation,
        variant: &'a Variant,
        performance: Option<Performance<'a, 's>>,
    ) -> Result<Self, Error> {
        let (deck, refusal) = (&simulation.deck, |error| simulation.input_error(&error));
        let script = script::read(deck.commands(), deck.limits()).map_err(refusal)?;
        let mut session = deck.session(variant).map_err(refusal)?;
        let plots = Plots::new(session.constants().map_err(refusal)?);
        Ok(Self {
            simulation,
            limits: *deck.limits(),
            session,
            tail: script::tail(&script),
            span: script[0].span,
            script: script.into(),
            performance,
            plan: Plan::default(),
            read: Origin::Constant,
            substituted: Origin::Constant,
            blocks: Vec::new(),
            is_on_plan: true,
            is_in_order: true,
            batches_done: 0,
            variables: variables::initial(),
            plots,
            functions: HashMap::new(),
            formulas: HashMap::new(),
            signals: HashMap::new(),
            arguments: Vec::new(),
            depth: 0,
            draws: 0,
            work: 0,
            measures: Vec::new(),
            counters: HashSet::new(),
            assigned: HashMap::new(),
            stops: Vec::new(),
            paused: None,
            skipped: Vec::new(),
        })
    }

    fn is_rehearsal(&self) -> bool {
        self.performance.is_none()
    }

    fn carry_out(&mut self) -> Result<(), Error> {
        let mut first = 0;
        // With no analysis of its own, a script prepares the deck's analyses up to its first output, and then reports on them.
        if self.tail == 0 {
            let reports = |command: &Command| {
                ["print", "write", "wrdata", "meas", "quit"].contains(&&*command.verb) || command.class == Class::Block
            };
            first = self.script.iter().position(reports).unwrap_or(self.script.len());
            self.tail = first;
            self.commands(0..first)?;
            self.substituted = Origin::Constant;
            self.analyse("run", "").map_err(|fault| self.fatal(fault))?;
        }
        self.commands(first..self.script.len()).map(drop)
    }

    fn command(&mut self, verb: &str, written: &str) -> Done {
        if verb == "echo" {
            return self.echo(written);
        }
        let text = self.substitute(written)?;
        let lower = text.to_ascii_lowercase();
        match verb {
            "run" => self.analyse(verb, "").and_then(|()| if text.is_empty() { Ok(()) } else { self.write(&text) }),
            "stop" => self.stop(&lower),
            "delete" => self.delete(&lower),
            "resume" => self.resume(),
            "set" | "option" | "options" => self.set(verb, &text),
            "unset" => self.unset(&lower),
            "strcmp" => self.compare_words(&text),
            "setseed" => self.change(|session, span| session.set_option("seed", &text, span)),
            "reset" | "mc_source" => {
                self.end_transient();
                self.change(|session, _| session.reset())
            }
            "alter" | "altermod" => self.alter(&lower),
            "alterparam" => self.alter_parameter(&lower),
            "let" => self.assign(&lower),
            "unlet" => self.unlet(&lower),
            "compose" => self.compose(&lower),
            "define" => self.define(&lower),
            "setplot" => self.plots.choose(&lower),
            "setscale" => self.set_scale(&lower),
            "destroy" => self.destroy(&lower),
            "linearize" => self.linearize(&lower),
            "save" => self.save(&lower),
            "meas" => self.measure(&lower),
            "print" => self.print(&text),
            "write" => self.write(&text),
            "wrdata" => self.wrdata(&text),
            _ if script::class(verb) == Class::Analysis => self.analyse(verb, &lower),
            _ => refuse(
                format!("the command `{verb}` is not supported"),
                "it could change the results; remove it, or write the same with dot cards",
            ),
        }
    }

    /// Counts work against the limit, which is what ends an endless loop.
    fn spend(&mut self, work: usize) -> Done {
        self.work += work as u64;
        if self.work > self.limits.operations {
            return Err(self.exceeded("`.control` does not come to an end", "operations", self.limits.operations));
        }
        Ok(())
    }

    fn exceeded(&self, what: &str, name: &str, limit: u64) -> Fault {
        self.fatal(Limits::exceeded(what, name, limit).into()).into()
    }

    fn fatal(&self, fault: Fault) -> Error {
        match fault {
            Fault::Run(error) => error,
            Fault::Command(error) => {
                let span = error.span.unwrap_or(self.span);
                self.simulation.input_error(&error.at(span))
            }
        }
    }

    fn skip(&mut self, index: usize, cause: Option<String>) {
        if self.skipped.len() < 1000 && self.skipped.iter().all(|known| known.0 != index) {
            self.skipped.push((index, cause));
        }
    }

    fn skipped_warning(&self) -> Option<Diagnostic> {
        let (index, cause) = self.skipped.iter().find(|(_, cause)| cause.is_some()).or(self.skipped.first())?;
        let mut seen = HashSet::new();
        let verbs = self.skipped.iter().map(|(index, _)| &*self.script[*index].verb).filter(|verb| seen.insert(*verb));
        let verbs = verbs.take(20).collect::<Vec<_>>().join(", ");
        let remedy = match cause {
            Some(cause) => format!("here, {cause}; the simulation is not affected"),
            None => "they do not affect the simulation; for a picture, use `--plot FILE`".to_owned(),
        };
        let warning = Diagnostic::warning(format!("these commands of `.control` are skipped: {verbs}"));
        Some(warning.at(self.script[*index].span).remedy(remedy))
    }
}
