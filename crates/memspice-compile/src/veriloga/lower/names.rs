//! Parameters and variables: declaring and finding them.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};
use memspice_devices::kernel::OutputName;

use super::{Lowering, Term};
use crate::ir::graph::Op;
use crate::ir::{Value, Variable};
use crate::veriloga::problem::{Place, Problem, Result, suggestion};
use crate::veriloga::read::syntax::{self, Expression, Form, Name, Scope, Type};

/// The indices of an array, which may count down.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Indices {
    first: i64,
    last: i64,
}

impl Indices {
    pub fn iter(self) -> impl Iterator<Item = i64> {
        let direction = (self.last - self.first).signum();
        (0..=(self.last - self.first).abs()).map(move |offset| self.first + direction * offset)
    }

    pub fn position(self, index: i64) -> Option<usize> {
        let inside = (self.first.min(self.last)..=self.first.max(self.last)).contains(&index);
        inside.then_some(index.abs_diff(self.first) as usize)
    }

    /// `name`, or each `name[index]`.
    pub fn names(indices: Option<Self>, name: &str) -> Vec<String> {
        let name = name.to_lowercase();
        indices.map_or(vec![name.clone()], |indices| indices.iter().map(|index| format!("{name}[{index}]")).collect())
    }
}

impl std::fmt::Display for Indices {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "[{}:{}]", self.first, self.last)
    }
}

/// A scalar or an array.
pub(super) struct Storage {
    /// The values before any statement runs.
    pub starts: Vec<Value>,
    /// One for each start; none if the values never change.
    pub variables: Vec<Variable>,
    pub indices: Option<Indices>,
    pub whole: Value,
}

/// A variable of the module's author that keeps its value from one point to the next.
pub(super) struct Retained {
    pub name: Name,
    pub variable: Variable,
    pub start: Value,
    /// Its place among the program's retained values.
    pub index: usize,
    pub whole: bool,
}

#[derive(Clone, Copy)]
enum Declaration<'a> {
    Parameter(usize),
    Variable(&'a syntax::Variable),
}

pub(super) type Frame<'a> = HashMap<&'a str, Rc<Storage>>;

#[derive(Default)]
pub(super) struct Names<'a> {
    module: Frame<'a>,
    /// Declarations of the module are lowered at their first use, so that their order is free.
    waiting: HashMap<&'a str, Declaration<'a>>,
    /// Open blocks, or a function and its open blocks.
    pub frames: Vec<Frame<'a>>,
    /// By the address of their declaration: the variables of blocks and functions, which are entered many times.
    locals: HashMap<*const Name, Rc<Storage>>,
    /// By name: whether the parameter is given.
    pub given: HashMap<&'a str, Value>,
    pub retained: Vec<Retained>,
    saved_names: HashSet<String>,
    /// A declaration is being lowered, so variables read as their starts.
    pub declaring: bool,
}

impl<'a> Lowering<'a> {
    pub fn declare_module_values(&mut self) -> Result<()> {
        let Scope { parameters, variables } = &self.module.scope;
        let parameters =
            parameters.iter().enumerate().map(|(k, parameter)| (&parameter.name, Declaration::Parameter(k)));
        let all: Vec<_> =
            parameters.chain(variables.iter().map(|one| (&one.name, Declaration::Variable(one)))).collect();
        for &(name, declaration) in &all {
            let twice = || Problem::new(name.place, format!("`{}` is declared twice", name.text));
            match (self.names.waiting.insert(&name.text, declaration), declaration) {
                (None, _) => {}
                (Some(Declaration::Variable(old)), Declaration::Variable(new))
                    if old.kind == new.kind && old.initial.is_none() =>
                {
                    self.warnings.push(twice());
                }
                _ => return Err(twice().remedy("remove one of the declarations")),
            }
        }
        for (name, _) in all {
            self.find(&name.text, name.place)?;
        }
        self.names.declaring = true;
        self.module.scope.parameters.iter().try_for_each(|parameter| self.check_range(parameter))?;
        self.names.declaring = false;
        Ok(())
    }

    pub fn find(&mut self, name: &'a str, place: Place) -> Result<Rc<Storage>> {
        let local = self.names.frames.iter().rev().find_map(|frame| frame.get(name));
        if let Some(storage) = local.or_else(|| self.names.module.get(name)) {
            return Ok(storage.clone());
        }
        let outer = (std::mem::take(&mut self.names.frames), std::mem::replace(&mut self.names.declaring, true));
        let storage = match self.names.waiting.remove(name) {
            Some(Declaration::Parameter(index)) => self.parameter(&self.module.scope.parameters[index], Some(index))?,
            Some(Declaration::Variable(variable)) => self.lasting_variable(variable)?,
            None => self.undeclared(name, place, &outer.0)?,
        };
        (self.names.frames, self.names.declaring) = outer;
        Ok(self.names.module.entry(name).or_insert(Rc::new(storage)).clone())
    }

    fn undeclared(&mut self, name: &'a str, place: Place, frames: &[Frame<'a>]) -> Result<Storage> {
        if name == "inf" {
            let starts = vec![self.code.number(f64::INFINITY)];
            return Ok(Storage { starts, variables: Vec::new(), indices: None, whole: Value::ZERO });
        }
        let scope = &self.module.scope;
        let mut declared =
            scope.parameters.iter().map(|one| &one.name).chain(scope.variables.iter().map(|one| &one.name));
        if declared.any(|declared| &*declared.text == name) {
            return Err(Problem::new(place, format!("`{name}` is defined in terms of itself")));
        }
        if self.assigned.ever.contains(name) {
            let problem = Problem::new(place, format!("`{name}` is not declared, and is taken to be a real variable"));
            self.warnings.push(problem.remedy(format!("add `real {name};`")));
            return Ok(self.retain(&Name { text: name.into(), place }, false, None, vec![Value::ZERO]));
        }
        let known = frames.iter().chain([&self.names.module]).flat_map(|frame| frame.keys().copied());
        let remedy = match self.nets.contains(name) {
            true => Some(format!("it is a net: read it as V({name})")),
            false => suggestion(name, known.chain(self.names.waiting.keys().copied())),
        };
        Err(Problem::new(place, format!("`{name}` is not declared")).remedy_if_any(remedy))
    }

    pub fn indices(&mut self, range: &'a Option<[Expression; 2]>) -> Result<Option<Indices>> {
        let Some([first, last]) = range else { return Ok(None) };
        let place = first.place;
        let (first, last) = (self.structural(first, "a size")?, self.structural(last, "a size")?);
        let bound = self.unit.sources.bounds.array;
        if last.abs_diff(first) >= bound.most as u64 {
            return Err(bound.refusal(place, "an array may have at most", "elements"));
        }
        self.spend(last.abs_diff(first) as usize, place)?;
        Ok(Some(Indices { first, last }))
    }

    pub fn initial_terms(&mut self, initial: Option<&'a Expression>, indices: Option<Indices>) -> Result<Vec<Term>> {
        let count = indices.map_or(1, |indices| indices.iter().count());
        let Some(initial) = initial else { return Ok(vec![Term::integer(Value::ZERO); count]) };
        if indices.is_none() {
            return Ok(vec![self.term(initial)?]);
        }
        let terms = self.array(initial)?;
        if terms.len() != count {
            return Err(Problem::new(initial.place, format!("the array needs {count} values, not {}", terms.len())));
        }
        Ok(terms)
    }

    /// The values of a list, or of a whole array.
    pub fn array(&mut self, expression: &'a Expression) -> Result<Vec<Term>> {
        match &expression.form {
            Form::List(items) => items.iter().map(|item| self.term(item)).collect(),
            Form::Name(name) => {
                let storage = self.find(name, expression.place)?;
                self.spend(storage.starts.len(), expression.place)?;
                Ok((0..storage.starts.len()).map(|position| self.element(&storage, position)).collect())
            }
            _ => Err(Problem::new(expression.place, "expected an array, or a list such as '{1, 2}")),
        }
    }

    pub fn converted(&self, term: Term, whole: Value) -> Value {
        match whole == Value::ONE && term.whole != Value::ONE {
            true => self.code.round(term.value),
            false => term.value,
        }
    }

    fn lasting_variable(&mut self, variable: &'a syntax::Variable) -> Result<Storage> {
        let whole = if variable.kind == Type::Real { Value::ZERO } else { Value::ONE };
        let indices = self.indices(&variable.indices)?;
        let outer = std::mem::replace(&mut self.names.declaring, true);
        let terms = self.initial_terms(variable.initial.as_ref(), indices)?;
        self.names.declaring = outer;
        let starts: Vec<Value> = terms.into_iter().map(|term| self.converted(term, whole)).collect();
        if variable.initial.is_some() && starts.iter().any(|&start| self.code.inputs_of(start).is_none()) {
            return Err(Problem::new(variable.name.place, "an initial value must follow from parameters alone")
                .remedy("assign it in @(initial_step)"));
        }
        if !self.assigned.ever.contains(&*variable.name.text) {
            return Ok(Storage { starts, variables: Vec::new(), indices, whole });
        }
        self.spend(1, variable.name.place)?;
        Ok(self.retain(&variable.name, whole == Value::ONE, indices, starts))
    }

    fn retain(&mut self, name: &Name, whole: bool, indices: Option<Indices>, starts: Vec<Value>) -> Storage {
        let mut variables = Vec::new();
        for (mut saved, &start) in Indices::names(indices, &name.text).into_iter().zip(&starts) {
            if !self.names.saved_names.insert(saved.clone()) {
                saved = format!("{saved}${}", self.names.retained.len());
            }
            let variable = self.code.with(|builder| builder.retained(Some(&saved), start));
            if let Op::Retained(index) = self.code.operation(self.code.previous(variable)) {
                self.names.retained.push(Retained {
                    name: name.clone(),
                    variable,
                    start,
                    index: index as usize,
                    whole,
                });
            }
            variables.push(variable);
        }
        self.variables += variables.len();
        Storage { starts, variables, indices, whole: if whole { Value::ONE } else { Value::ZERO } }
    }

    /// A variable of a function, which every call starts afresh.
    pub fn local(&mut self, name: &'a Name, kind: Type, range: &'a Option<[Expression; 2]>) -> Result<Rc<Storage>> {
        let storage = match self.names.locals.get(&std::ptr::from_ref(name)) {
            Some(storage) => storage.clone(),
            None => {
                let indices = self.indices(range)?;
                let starts = vec![Value::ZERO; indices.map_or(1, |indices| indices.iter().count())];
                let variables = starts.iter().map(|_| self.temporary()).collect();
                let whole = if kind == Type::Real { Value::ZERO } else { Value::ONE };
                Rc::new(Storage { starts, variables, indices, whole })
            }
        };
        self.spend(storage.variables.len(), name.place)?;
        storage.variables.iter().for_each(|&variable| self.code.set(variable, Value::ZERO));
        self.bind(name, storage.clone());
        Ok(storage)
    }

    fn bind(&mut self, name: &'a Name, storage: Rc<Storage>) {
        self.names.locals.insert(name, storage.clone());
        if let Some(frame) = self.names.frames.last_mut() {
            frame.insert(&name.text, storage);
        }
    }

    /// Opens a frame with the declarations of a block or a function.
    pub fn enter(&mut self, scope: &'a Scope) -> Result<()> {
        self.names.frames.push(Frame::default());
        for parameter in &scope.parameters {
            let storage = self.parameter(parameter, None)?;
            self.bind(&parameter.name, Rc::new(storage));
        }
        for variable in &scope.variables {
            if self.calls.is_empty() {
                let storage = match self.names.locals.get(&std::ptr::from_ref(&variable.name)) {
                    Some(storage) => storage.clone(),
                    None => Rc::new(self.lasting_variable(variable)?),
                };
                self.bind(&variable.name, storage);
            } else {
                let storage = self.local(&variable.name, variable.kind, &variable.indices)?;
                let terms = self.initial_terms(variable.initial.as_ref(), storage.indices)?;
                self.fill(&storage, &terms);
            }
        }
        Ok(())
    }

    pub fn fill(&self, storage: &Storage, terms: &[Term]) {
        for (&variable, &term) in storage.variables.iter().zip(terms) {
            self.code.set(variable, self.converted(term, storage.whole));
        }
    }

    pub fn element(&self, storage: &Storage, position: usize) -> Term {
        let variable = storage.variables.get(position).filter(|_| !self.names.declaring || !self.calls.is_empty());
        Term { value: variable.map_or(storage.starts[position], |&one| self.code.get(one)), whole: storage.whole }
    }

    /// Lets `@instance[name]` read the module's variables.
    pub fn list_outputs(&mut self) {
        let mut variables: Vec<_> =
            self.names.module.iter().filter(|(name, _)| !self.names.given.contains_key(*name)).collect();
        // Of names that differ only in case, the one in lower case wins.
        variables.sort_by_key(|(name, _)| (name.to_lowercase(), std::cmp::Reverse(**name)));
        variables.dedup_by_key(|(name, _)| name.to_lowercase());
        for (name, storage) in variables.into_iter().filter(|(name, _)| **name != "inf") {
            for (position, name) in Indices::names(storage.indices, name).into_iter().enumerate() {
                let value = self.element(storage, position).value;
                self.code.with(|builder| builder.output(OutputName { name, unit: "", listed: false }, value));
            }
        }
    }
}
