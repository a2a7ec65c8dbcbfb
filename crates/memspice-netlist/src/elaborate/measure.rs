//! Traces and measures, with their parameters evaluated.

use super::scope::Scope;
use crate::analysis::{AnalysisKind, Measure, MeasureKind, Moment};
use crate::formula::{Formula, Op, Unary};
use crate::link::graph::Vertex;
use crate::signal::{Output, Signal, Trace};
use crate::syntax::request::{self, OutputEntry, Placed};
use crate::syntax::tree::{ExprId, Probe, TOP, Value};
use crate::{Diagnostic, Dialect, Span};

/// What the moments of one measure share.
#[derive(Clone, Copy)]
struct Context<'a> {
    span: Span,
    earlier: &'a [Measure],
    every: Option<f64>,
}

impl Scope<'_> {
    pub fn output(&mut self, entry: &OutputEntry, span: Span) -> Result<Output, Diagnostic> {
        Ok(match entry {
            OutputEntry::All => Output::All,
            OutputEntry::Pattern(signal) => Output::Pattern(signal.clone(), Some(span)),
            OutputEntry::Trace { label, value } => {
                let trace = self.trace(*value)?;
                Output::Trace(Trace { label: label.clone().unwrap_or(trace.label), ..trace })
            }
        })
    }

    fn signal(&self, probe: Probe) -> Signal {
        let name = |symbol| self.tree.name(symbol).to_owned();
        let ground = self.tree.reading.rules.ground_names();
        let node = |symbol| if ground.contains(&self.tree.name(symbol)) { "0".to_owned() } else { name(symbol) };
        match probe {
            Probe::Voltage(plus, minus) => Signal::Voltage(node(plus), minus.map(node)),
            Probe::Across(element) => Signal::Across(name(element)),
            Probe::Current(element, terminal) => Signal::Current { element: name(element), terminal },
            Probe::Quantity(element, quantity) => Signal::Quantity { element: name(element), name: name(quantity) },
        }
    }

    /// `input` gives the number of each signal or measure.
    pub fn formula(
        &mut self,
        id: ExprId,
        mut input: impl FnMut(&Self, Vertex) -> Result<u32, Diagnostic>,
    ) -> Result<Formula, Diagnostic> {
        let (graph, span) = (&self.deck.bodies[TOP as usize].graph, self.tree.expressions[id as usize].span);
        let root = self.deck.roots[id as usize];
        if !graph.varies(root) {
            return Ok(Formula { ops: vec![Op::Const(self.number(Value::Expression(id))?)] });
        }
        let (formula, _) = graph.export(&[root], |vertex, _| match graph.varies(vertex) {
            true => input(self, graph.get(vertex)).map(Op::Input).map_err(|error| error.at(span)),
            false => Ok(Op::Const(self.vertex(0, vertex, span)?.value)),
        })?;
        if formula.ops.iter().any(|op| matches!(op, Op::Ddt(_) | Op::Idt { .. })) {
            let error = Diagnostic::error("ddt() and idt() work in sources only");
            return Err(error.at(span).remedy("use the measures `deriv` and `integ`, or print the node of a B source"));
        }
        Ok(formula)
    }

    fn trace(&mut self, id: ExprId) -> Result<Trace, Diagnostic> {
        let span = self.tree.expressions[id as usize].span;
        if let Vertex::Probe(probe) = self.deck.bodies[TOP as usize].graph.get(self.deck.roots[id as usize]) {
            let (trace, written) = (Trace::from(self.signal(probe)), self.tree.sources.slice(span));
            let is_xyce_name = written.starts_with("n(") || written.starts_with("N(");
            return Ok(Trace {
                span: Some(span),
                label: if is_xyce_name { label(written) } else { trace.label },
                ..trace
            });
        }
        let mut signals = Vec::new();
        let formula = self.formula(id, |scope, vertex| {
            let Vertex::Probe(probe) = vertex else {
                let remedy = "combine measures in a `param=` measure; a level or a signal cannot depend on one";
                return Err(Diagnostic::error("a measure's value is not known during the run").remedy(remedy));
            };
            signals.push(scope.signal(probe));
            Ok(signals.len() as u32 - 1)
        })?;
        Ok(Trace { label: label(self.tree.sources.slice(span)), formula, signals, span: Some(span) })
    }

    /// A formula of the measures called `names`.
    pub fn formula_of_measures(&mut self, id: ExprId, names: &[&str]) -> Result<Formula, Diagnostic> {
        self.formula(id, |scope, vertex| {
            let Vertex::Measure(name) = vertex else {
                return Err(Diagnostic::error("only measures and parameters can be combined here, not signals")
                    .remedy("take the signal with a measure of its own, such as `find`, `max` or `avg`"));
            };
            let name = scope.tree.name(name);
            names.iter().rposition(|other| *other == name).map(|index| index as u32).ok_or_else(|| {
                Diagnostic::error(format!("the measure `{name}` is not taken, or not before this one"))
                    .word(name)
                    .remedy("give both the same analysis, and let no measures depend on one another in a circle")
            })
        })
    }

    /// In the order written, but for those that read a measure further down, which wait for it.
    pub fn measures(
        &mut self,
        mut waiting: Vec<&Placed<request::Measure>>,
        analysis: &AnalysisKind,
    ) -> Result<Vec<Measure>, Diagnostic> {
        let mut measures = Vec::new();
        for pass in 0.. {
            let (count, mut first_error) = (measures.len(), None);
            waiting.retain(|written| match self.measure(&written.item, written.span, analysis, &measures) {
                Ok(measure) => {
                    measures.push(measure);
                    false
                }
                Err(error) => {
                    first_error.get_or_insert(error);
                    true
                }
            });
            match first_error {
                Some(error) if measures.len() == count || pass == self.tree.limits.nesting => return Err(error),
                Some(_) => {}
                None => break,
            }
        }
        Ok(measures)
    }

    pub fn measure(
        &mut self,
        measure: &request::Measure,
        span: Span,
        analysis: &AnalysisKind,
        earlier: &[Measure],
    ) -> Result<Measure, Diagnostic> {
        use request::MeasureKind as Written;
        let every = self.optional(measure.every)?;
        let mut limits = [measure.from, measure.to];
        let context = Context { span, earlier, every };
        let kind = match &measure.kind {
            Written::Find { trace, moment: Some(moment) } => {
                MeasureKind::Find { trace: self.trace(*trace)?, moment: self.moment(moment, context)? }
            }
            Written::Find { trace, moment: None } => {
                MeasureKind::Find { trace: self.trace(*trace)?, moment: Moment::At(end_of(analysis)) }
            }
            Written::Derivative { trace, moment } => {
                MeasureKind::Derivative { trace: self.trace(*trace)?, moment: self.moment(moment, context)? }
            }
            Written::When(moment) => MeasureKind::When(self.moment(moment, context)?),
            Written::Delay { trigger, target } => {
                MeasureKind::Delay { trigger: self.moment(trigger, context)?, target: self.moment(target, context)? }
            }
            Written::Statistic { statistic, trace, bounds } => {
                let (statistic, trace) = (*statistic, self.trace(*trace)?);
                let start = self.bound(bounds[0].as_ref(), &mut limits[0], context)?;
                match [start, self.bound(bounds[1].as_ref(), &mut limits[1], context)?] {
                    [None, None] => MeasureKind::Statistic { statistic, trace },
                    bounds => MeasureKind::Between { statistic, trace, bounds: Box::new(bounds) },
                }
            }
            Written::Param(value) => {
                let names: Vec<&str> = earlier.iter().map(|measure| measure.name.as_str()).collect();
                MeasureKind::Param(self.formula_of_measures(*value, &names)?)
            }
        };
        let from = [self.optional(limits[0])?, self.optional(measure.delay)?]
            .into_iter()
            .flatten()
            .fold(f64::NEG_INFINITY, f64::max);
        let to = self.optional(limits[1])?.unwrap_or(f64::INFINITY);
        let (from, to) =
            if matches!(analysis, AnalysisKind::Dc(_)) { (from.min(to), from.max(to)) } else { (from, to) };
        if from > to {
            let error = Diagnostic::error(format!("this measure ends at {to:e}, before it starts at {from:e}"));
            return Err(error.at(span).word("to").remedy("check `from=` and `to=`"));
        } else if every.is_some_and(|period| period <= 0.0) {
            return Err(Diagnostic::error("`every=` must be above 0")
                .at(span)
                .word("every")
                .remedy("give the length of one cycle"));
        }
        let mut measure = Measure { name: self.tree.name(measure.name).to_owned(), kind, from, to, every, span };
        // Of a plain phasor, ngspice and Xyce measure the real part, and the others the magnitude.
        if matches!(analysis, AnalysisKind::Ac(_))
            && !matches!(self.tree.reading.dialect, Dialect::Ngspice | Dialect::Xyce)
        {
            let plain = super::signals::traces(&mut measure).filter(|trace| trace.formula.ops == [Op::Input(0)]);
            plain.for_each(|trace| trace.formula.ops.push(Op::Unary(Unary::Abs, 0)));
        }
        Ok(measure)
    }

    /// The crossing at which a statistic starts or ends, if it is one. A plain time is left in `limit`.
    fn bound(
        &mut self,
        written: Option<&request::Moment>,
        limit: &mut Option<Value>,
        context: Context,
    ) -> Result<Option<Moment>, Diagnostic> {
        match written {
            Some(_) if limit.is_some() => {
                let error = Diagnostic::error("this measure has two starts or two ends").at(context.span);
                return Err(error.remedy("give `from=` or `trig`, and `to=` or `targ`"));
            }
            Some(request::Moment::At(time)) => *limit = Some(*time),
            Some(crossing) => return self.moment(crossing, context).map(Some),
            None => {}
        }
        let crossing = limit.and_then(|time| self.named_crossing(time, context));
        if crossing.is_some() {
            *limit = None;
        }
        Ok(crossing)
    }

    /// The crossing of the `when` measure that `time` names, if looking for it again finds the same one.
    fn named_crossing(&self, time: Value, context: Context) -> Option<Moment> {
        let name = self.tree.name(self.tree.lone_name(time).filter(|_| self.deck.varies(time))?);
        let named = context.earlier.iter().rfind(|measure| measure.name == name)?;
        let MeasureKind::When(moment) = &named.kind else { return None };
        let mut moment = moment.clone();
        if let Moment::Crossing { after, .. } = &mut moment {
            *after = after.max(named.from);
        }
        let is_same = named.to.is_infinite() && (named.every.is_none() || named.every == context.every);
        is_same.then_some(moment)
    }

    fn moment(&mut self, moment: &request::Moment, context: Context) -> Result<Moment, Diagnostic> {
        match *moment {
            request::Moment::At(time) => match self.named_crossing(time, context) {
                Some(crossing) => Ok(crossing),
                None => self.number(time).map(Moment::At),
            },
            request::Moment::Crossing { trace, level, edge, count, after } => Ok(Moment::Crossing {
                trace: self.trace(trace)?,
                level: self.trace(level)?,
                edge,
                count: match count {
                    // Xyce counts from the end with negative numbers.
                    Some(Value::Number(-1.0)) | None => None,
                    Some(count) => Some(self.count(count, "the number of the crossing", context.span)?),
                },
                after: self.optional(after)?.unwrap_or(f64::NEG_INFINITY),
            }),
        }
    }
}

pub fn end_of(analysis: &AnalysisKind) -> f64 {
    match analysis {
        AnalysisKind::Op => 0.0,
        AnalysisKind::Dc(sweeps) => sweeps.first().and_then(|sweep| sweep.values.last().copied()).unwrap_or(0.0),
        AnalysisKind::Tran(tran) => tran.stop,
        AnalysisKind::Ac(frequencies) => frequencies.last().copied().unwrap_or(0.0),
    }
}

/// An expression's text in lower case, without spaces and the brackets around it.
fn label(text: &str) -> String {
    let mut lines = text.lines();
    let mut label = lines.next().unwrap_or("").to_owned();
    label.extend(lines.filter_map(|line| line.trim_start().strip_prefix('+')));
    label.retain(|c| !c.is_whitespace());
    label.make_ascii_lowercase();
    let mut inner = label.as_str();
    for (open, close) in [("par('", "')"), ("par(\"", "\")"), ("{", "}"), ("'", "'")] {
        let bare = inner.strip_prefix(open).and_then(|rest| rest.strip_suffix(close));
        inner = bare.filter(|bare| !bare.contains(close)).unwrap_or(inner);
    }
    if inner.len() == label.len() { label } else { inner.to_owned() }
}
