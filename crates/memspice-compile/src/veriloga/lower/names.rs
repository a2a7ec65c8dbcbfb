//! Parameters and variables: declaring and finding them.

use std::cell::Cell;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};
use memspice_devices::kernel::OutputName;

use super::arrays::Indices;
use super::{Lowering, Term};
use crate::ir::graph::Op;
use crate::ir::{Value, Variable};
use crate::veriloga::problem::{Place, Problem, Result, suggestion};
use crate::veriloga::read::syntax::{self, Dimension, Expression, Name, Scope, Type};

/// A scalar or an array.
pub(super) struct Storage {
    /// The values before any statement runs.
    pub starts: Vec<Value>,
    /// One for each start; none if the values never change.
    pub variables: Vec<Variable>,
    /// None for a scalar.
    pub dimensions: Vec<Indices>,
    pub whole: Value,
    pub is_text: bool,
    /// Inside a loop that has packed the array, the variable that holds all of it.
    pub packed: Cell<Option<Variable>>,
}

impl Storage {
    pub fn constant(starts: Vec<Value>, dimensions: Vec<Indices>, whole: Value) -> Self {
        Self { starts, variables: Vec::new(), dimensions, whole, is_text: false, packed: Cell::new(None) }
    }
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

impl Names<'_> {
    /// What a name means here, if it has been declared so far.
    pub fn visible(&self, name: &str) -> Option<Rc<Storage>> {
        self.frames.iter().rev().chain([&self.module]).find_map(|frame| frame.get(name)).cloned()
    }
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
        for [_, target] in self.module.aliases.iter().filter(|[_, target]| !target.text.starts_with('$')) {
            if !matches!(self.names.waiting.get(&*target.text), Some(Declaration::Parameter(_))) {
                return Err(Problem::new(target.place, format!("there is no parameter called `{}`", target.text)));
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
        if let Some(storage) = self.names.visible(name) {
            return Ok(storage);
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
            return Ok(Storage::constant(vec![self.code.number(f64::INFINITY)], Vec::new(), Value::ZERO));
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
            return Ok(self.retain(&Name { text: name.into(), place }, false, Vec::new(), vec![Value::ZERO]));
        }
        let known = frames.iter().chain([&self.names.module]).flat_map(|frame| frame.keys().copied());
        let remedy = match self.nets.contains(name) {
            true => Some(format!("it is a net: read it as V({name})")),
            false => suggestion(name, known.chain(self.names.waiting.keys().copied())),
        };
        Err(Problem::new(place, format!("`{name}` is not declared")).remedy_if_any(remedy))
    }

    pub fn initial_terms(&mut self, initial: Option<&'a Expression>, dimensions: &[Indices]) -> Result<Vec<Term>> {
        let count = Indices::count(dimensions);
        let Some(initial) = initial else { return Ok(vec![Term::integer(Value::ZERO); count]) };
        if dimensions.is_empty() {
            return Ok(vec![self.term(initial)?]);
        }
        let terms = self.array(initial)?;
        if terms.len() != count {
            return Err(Problem::new(initial.place, format!("the array needs {count} values, not {}", terms.len())));
        }
        Ok(terms)
    }

    pub fn converted(&self, term: Term, whole: Value) -> Value {
        match whole == Value::ONE && term.whole != Value::ONE {
            true => self.code.round(term.value),
            false => term.value,
        }
    }

    fn lasting_variable(&mut self, variable: &'a syntax::Variable) -> Result<Storage> {
        let whole = if variable.kind == Type::Real { Value::ZERO } else { Value::ONE };
        let dimensions = self.dimensions(&variable.dimensions)?;
        let outer = std::mem::replace(&mut self.names.declaring, true);
        let terms = self.initial_terms(variable.initial.as_ref(), &dimensions)?;
        self.names.declaring = outer;
        let starts: Vec<Value> = terms.into_iter().map(|term| self.converted(term, whole)).collect();
        if variable.initial.is_some() && self.code.inputs_of_all(&starts).is_none() {
            return Err(Problem::new(variable.name.place, "an initial value must follow from parameters alone")
                .remedy("assign it in @(initial_step)"));
        }
        self.spend(1, variable.name.place)?;
        let storage = match self.assigned.ever.contains(&*variable.name.text) {
            true => self.retain(&variable.name, whole == Value::ONE, dimensions, starts),
            false => Storage::constant(starts, dimensions, whole),
        };
        Ok(Storage { is_text: variable.kind == Type::Text, ..storage })
    }

    fn retain(&mut self, name: &Name, whole: bool, dimensions: Vec<Indices>, starts: Vec<Value>) -> Storage {
        let mut variables = Vec::new();
        for (mut saved, &start) in self.full_names(&dimensions, &name.text).into_iter().zip(&starts) {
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
        Storage { variables, ..Storage::constant(starts, dimensions, if whole { Value::ONE } else { Value::ZERO }) }
    }

    /// The names of a variable's elements, as the netlist knows them.
    fn full_names(&self, dimensions: &[Indices], name: &str) -> Vec<String> {
        Indices::names(dimensions, &format!("{}{name}", self.site.prefix))
    }

    /// A variable of a function, which every call starts afresh.
    pub fn local(&mut self, name: &'a Name, kind: Type, declared: &'a [Dimension]) -> Result<Rc<Storage>> {
        let storage = match self.names.locals.get(&std::ptr::from_ref(name)) {
            Some(storage) => storage.clone(),
            None => {
                let dimensions = self.dimensions(declared)?;
                let starts = vec![Value::ZERO; Indices::count(&dimensions)];
                let variables = starts.iter().map(|_| self.temporary()).collect();
                let whole = if kind == Type::Real { Value::ZERO } else { Value::ONE };
                Rc::new(Storage { variables, ..Storage::constant(starts, dimensions, whole) })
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
                let storage = self.local(&variable.name, variable.kind, &variable.dimensions)?;
                let terms = self.initial_terms(variable.initial.as_ref(), &storage.dimensions)?;
                self.fill(&storage, &terms);
            }
        }
        Ok(())
    }

    /// Lets `@instance[name]` read the module's variables.
    pub fn list_outputs(&mut self) {
        let mut variables: Vec<_> =
            self.names.module.iter().filter(|(name, _)| !self.names.given.contains_key(*name)).collect();
        // Of names that differ only in case, the one in lower case wins.
        variables.sort_by_key(|(name, _)| (name.to_lowercase(), std::cmp::Reverse(**name)));
        variables.dedup_by_key(|(name, _)| name.to_lowercase());
        for (name, storage) in variables.into_iter().filter(|(name, _)| **name != "inf") {
            for (position, name) in self.full_names(&storage.dimensions, name).into_iter().enumerate() {
                let value = self.element(storage, position).value;
                self.code.with(|builder| builder.output(OutputName { name, unit: "", listed: false }, value));
            }
        }
    }
}
