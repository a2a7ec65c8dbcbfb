//! From postfix terms to the graph, with user functions written out.

use foldhash::{HashMap, HashSet};

use super::graph::{Graph, Lookup, Vertex, VertexId};
use super::spread::{self, Draw};
use crate::dialect::Rules;
use crate::dialect::doubt::{Doubt, Doubts};
use crate::formula::{Binary, Unary};
use crate::limits::exceeded;
use crate::suggest::did_you_mean;
use crate::syntax::tree::{BodyId, ExprId, Expression, Function, Key, Operator, Role, Symbol, TOP, Term, Tree, Value};
use crate::{Diagnostic, Span};

#[derive(Default)]
pub struct Lowered {
    pub graphs: Vec<Graph>,
    pub roots: Vec<VertexId>,
    pub draws: Vec<Draw>,
    pub faults: Vec<Diagnostic>,
    pub loaded: HashSet<Symbol>,
    pub doubts: Doubts,
}

pub struct Lowerer<'t> {
    pub tree: &'t Tree,
    pub rules: Rules,
    pub out: Lowered,
    /// The expression that is being lowered, and the part of it, or of a function, that is.
    pub site: Expression,
    pub span: Span,
    /// The number of draws that `site` has made.
    pub site_draws: u32,
    /// Whether a random `.param` is being written into another, which fixes it for the run.
    pub fixing: bool,
    /// The functions and parameters that are being written out.
    open: Vec<ExprId>,
    calls: HashMap<(BodyId, Role, ExprId, Vec<VertexId>), VertexId>,
    /// Parameters that hold signals or time, and so stand for their expressions.
    macros: HashSet<Symbol>,
    work: u64,
}

/// An error is returned only for passing a limit. Others wait in the graph until their value is needed.
pub fn lower(tree: &Tree) -> Result<Lowered, Diagnostic> {
    let out = Lowered { graphs: tree.bodies.iter().map(|_| Graph::default()).collect(), ..Lowered::default() };
    let Some(&site) = tree.expressions.first() else { return Ok(out) };
    let mut lowerer = Lowerer {
        tree,
        rules: tree.reading.rules,
        out,
        site,
        span: site.span,
        site_draws: 0,
        fixing: false,
        open: Vec::new(),
        calls: HashMap::default(),
        macros: macros(tree),
        work: 0,
    };
    for (id, &site) in (0..).zip(&tree.expressions) {
        (lowerer.site, lowerer.site_draws) = (site, 0);
        let root = if site.role == Role::FunctionBody { 0 } else { lowerer.expression(id, &[], &[])? };
        lowerer.out.roots.push(root);
    }
    Ok(lowerer.out)
}

/// The names of parameters and functions that, in some body, lead to a signal or to time.
fn macros(tree: &Tree) -> HashSet<Symbol> {
    let time = tree.symbols.find("time");
    let is_signal = |term| matches!(term, Term::Probe(_)) || time.map(Term::Name) == Some(term);
    let mut macros = names_that_reach(tree, &[Role::Definition, Role::FunctionBody], is_signal);
    macros.extend(time);
    macros
}

/// The names that an expression of one of `roles` defines, and that lead to a term which `is_wanted`.
pub fn names_that_reach(tree: &Tree, roles: &[Role], is_wanted: impl Fn(Term) -> bool) -> HashSet<Symbol> {
    let mut users: HashMap<Symbol, Vec<Symbol>> = HashMap::default();
    let mut found = Vec::new();
    for expression in tree.expressions.iter().filter(|expression| roles.contains(&expression.role)) {
        let Key::Name(name) = expression.key else { continue };
        for &term in expression.terms.of(&tree.terms) {
            match term {
                _ if is_wanted(term) => found.push(name),
                Term::Name(used) | Term::Call { name: used, .. } => users.entry(used).or_default().push(name),
                _ => {}
            }
        }
    }
    let mut names = HashSet::default();
    while let Some(name) = found.pop() {
        names.insert(name);
        found.extend(users.remove(&name).unwrap_or_default());
    }
    names
}

impl<'t> Lowerer<'t> {
    pub fn graph(&mut self) -> &mut Graph {
        &mut self.out.graphs[self.site.body as usize]
    }

    pub fn fault(&mut self, error: Diagnostic) -> VertexId {
        let error = if error.span.is_some() { error } else { error.at(self.span) };
        // A message is dear to make, and a function can be written out very often.
        self.work += if self.open.is_empty() { 0 } else { 200 };
        if self.out.faults.last() != Some(&error) {
            self.out.faults.push(error);
        }
        let index = self.out.faults.len() as u32 - 1;
        self.graph().add(Vertex::Fault(index))
    }

    pub fn doubt(&mut self, doubt: Doubt) {
        self.out.doubts.note(doubt, self.span);
    }

    fn expression(&mut self, id: ExprId, names: &[Symbol], values: &[VertexId]) -> Result<VertexId, Diagnostic> {
        let expression = self.tree.expressions[id as usize];
        let mut stack: Vec<VertexId> = Vec::new();
        for &term in expression.terms.of(&self.tree.terms) {
            self.span = expression.span;
            let count = match term {
                Term::Call { arguments, .. } => arguments as usize,
                Term::Negate | Term::Not => 1,
                Term::Operator(_) => 2,
                Term::Select => 3,
                _ => 0,
            };
            let first = stack.len() - count;
            let operands = &stack[first..];
            let vertex = match term {
                Term::Number(value) => self.graph().number(value),
                Term::Name(name) => match names.iter().position(|&other| other == name) {
                    Some(position) => values[position],
                    None => self.name(name)?,
                },
                Term::Text(text) => {
                    self.fault(Diagnostic::error(format!("`{}` is not a number", self.tree.name(text))))
                }
                Term::Probe(probe) => {
                    let is_in_copy = self.tree.multiplies && self.site.body != TOP;
                    self.graph().probe(probe, is_in_copy)
                }
                Term::Call { name, .. } => self.call(name, operands)?,
                Term::Negate => self.graph().unary(Unary::Neg, operands[0]),
                Term::Not => {
                    let truth = self.truth(operands[0]);
                    self.graph().unary(Unary::Not, truth)
                }
                Term::Operator(operator) => self.operator(operator, operands[0], operands[1]),
                Term::Select => self.graph().select(operands[0], operands[1], operands[2]),
            };
            stack.truncate(first);
            stack.push(vertex);
        }
        Ok(stack[0])
    }

    fn operator(&mut self, operator: Operator, a: VertexId, b: VertexId) -> VertexId {
        match operator {
            Operator::Plain(function @ (Binary::And | Binary::Or)) => {
                let (a, b) = (self.truth(a), self.truth(b));
                self.graph().binary(function, a, b)
            }
            Operator::Plain(function) => self.graph().binary(function, a, b),
            Operator::Swapped(function) => self.graph().binary(function, b, a),
            Operator::Power => self.power(self.rules.power[self.power_column()], a, b),
            Operator::Xor => self.xor(a, b),
        }
    }

    /// The index into `Rules::power` and `Rules::pwr`, which differ between parameters and behavioural sources.
    pub fn power_column(&self) -> usize {
        usize::from(matches!(self.site.role, Role::Behaviour | Role::Output | Role::Measure))
    }

    fn name(&mut self, name: Symbol) -> Result<VertexId, Diagnostic> {
        let (tree, site) = (self.tree, self.site);
        if site.role == Role::Measure && tree.requests.measure_names.contains(&name) && !self.is_own_measure(name) {
            return Ok(self.graph().add(Vertex::Measure(name)));
        }
        let is_own = site.key == Key::Name(name) && self.open.is_empty();
        let lookup = match site.role {
            Role::Definition if is_own && site.body != TOP => Lookup::Outside,
            Role::Argument if !is_own => Lookup::Argument,
            _ => Lookup::Here,
        };
        let mut bodies = tree.lineage(site.body).skip(usize::from(lookup == Lookup::Outside));
        match bodies.find_map(|body| tree.body(body).parameters.last(name)) {
            Some((Value::Expression(id), _)) if self.macros.contains(&name) && !self.open.contains(&id) => {
                let vertex = self.write_out(id, &[], &[])?;
                if self.graph().varies(vertex) {
                    return Ok(vertex);
                }
            }
            Some((Value::Expression(id), _)) if spread::has_borrowed(tree, id) => {
                let fixes = site.role == Role::Definition && site.body == TOP && !is_own && !self.fixing;
                if tree.expressions[id as usize].body == TOP {
                    self.doubt(Doubt::Redraw);
                }
                if fixes && self.rules.draws_at_each_use {
                    self.fixing = true;
                    let vertex = self.write_out(id, &[], &[]);
                    self.fixing = false;
                    return vertex;
                }
            }
            None if tree.name(name) == "time" => return Ok(self.graph().add(Vertex::Time)),
            None if matches!(site.role, Role::Output | Role::Measure)
                && matches!(tree.name(name), "frequency" | "freq" | "hertz")
                && tree.requests.has_ac() =>
            {
                return Ok(self.graph().add(Vertex::Time));
            }
            _ => {}
        }
        self.out.loaded.insert(name);
        Ok(self.graph().add(Vertex::Load(name, lookup)))
    }

    /// In `.measure tran vdd param='vdd'` the second name can only be a parameter.
    fn is_own_measure(&self, name: Symbol) -> bool {
        let words = self.tree.sources.slice(self.site.statement.ending_at(self.site.span.start)).split_whitespace();
        words.skip(1).take(2).any(|word| word.eq_ignore_ascii_case(self.tree.name(name)))
            && self.tree.body(TOP).parameters.last(name).is_some()
    }

    fn function(&self, name: Symbol) -> Option<&'t Function> {
        let tree = self.tree;
        tree.lineage(self.site.body).find_map(|body| tree.body(body).functions.get(&name))
    }

    fn call(&mut self, name: Symbol, arguments: &[VertexId]) -> Result<VertexId, Diagnostic> {
        let text = self.tree.name(name);
        let error = match self.function(name) {
            Some(Function { value: Err(error), .. }) => error.clone(),
            // A function may wrap the built-in one of its name.
            Some(Function { value: Ok(id), .. }) if self.open.contains(id) => match self.builtin(text, arguments) {
                Some(vertex) => return Ok(vertex),
                None => Diagnostic::error(format!("the function `{text}` calls itself"))
                    .remedy("write it without recursion"),
            },
            Some(Function { parameters, value: Ok(id) }) if parameters.len() == arguments.len() => {
                return self.write_out(*id, parameters, arguments);
            }
            Some(Function { parameters, .. }) => {
                let names: Vec<&str> = parameters.iter().map(|&name| self.tree.name(name)).collect();
                Diagnostic::error(format!("`{text}` takes {} arguments, not {}", names.len(), arguments.len()))
                    .remedy(format!("it is defined as `{text}({})`", names.join(", ")))
            }
            None => match self.builtin(text, arguments) {
                Some(vertex) => return Ok(vertex),
                None => self.unknown_function(text),
            },
        };
        Ok(self.fault(error.word(text)))
    }

    fn unknown_function(&self, name: &str) -> Diagnostic {
        let tree = self.tree;
        let own = tree.lineage(self.site.body).flat_map(|body| tree.body(body).functions.keys());
        let known = own.map(|&name| tree.name(name)).take(1000).chain(super::builtin::names());
        let remedy = did_you_mean(name, known, "define it with `.func`");
        tree.blame_missing_file(
            Diagnostic::error(format!("the function `{name}` is not defined")).remedy(remedy),
            name,
            0,
        )
    }

    fn write_out(&mut self, id: ExprId, names: &[Symbol], values: &[VertexId]) -> Result<VertexId, Diagnostic> {
        let key = (self.site.body, self.site.role, id, values.to_vec());
        if let Some(&vertex) = self.calls.get(&key) {
            return Ok(vertex);
        }
        let limits = self.tree.limits;
        self.work += u64::from(self.tree.expressions[id as usize].terms.len) + values.len() as u64;
        if self.work > limits.operations {
            let what = "written out, the functions have too many operations";
            return Err(exceeded(what, "operations", limits.operations).at(self.site.span));
        } else if self.open.len() as u64 >= limits.nesting {
            return Err(exceeded("functions call each other too deeply", "nesting", limits.nesting).at(self.site.span));
        }
        let (span, draws) = (self.span, self.site_draws);
        self.open.push(id);
        let vertex = self.expression(id, names, values)?;
        self.open.pop();
        self.span = span;
        // Each call of a function that draws makes a draw of its own.
        if self.site_draws == draws {
            self.calls.insert(key, vertex);
        }
        Ok(vertex)
    }
}
