//! Turns a module into a [`Program`], looking up names and checking as it goes.
//!
//! Functions and instances are written out. Parameters stay symbolic, but for those that decide the module's
//! structure, such as the size of an array: the module is lowered again with these fixed.

mod arrays;
mod assigned;
mod branches;
mod code;
mod cone;
mod delays;
mod equations;
mod events;
mod expressions;
mod filters;
mod first_point;
mod format;
mod functions;
mod hierarchy;
mod integers;
mod motion;
mod names;
mod nets;
mod operators;
mod parameters;
mod random;
mod statements;
mod system;
mod table_data;
mod table_model;
mod transition;

use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::Unit;
use super::problem::{Place, Problem, Result};
use super::read::syntax::{Expression, Module};
use crate::ir::{Clock, Program, Severity, Value, Variable};
use code::Code;
pub(super) use format::text_code;

/// The numbers that a program is placed with.
#[derive(Clone, Copy)]
pub(super) enum Input {
    Temperature,
    NominalTemperature,
    Gmin,
    StopTime,
    Multiplier,
    /// Stands for the seed, the run and the instance's name.
    RandomKey,
    /// Of the parameter with this index, if it is given.
    Value(usize),
    Given(usize),
}

impl Input {
    const FIXED: usize = 6;

    pub fn column(self) -> usize {
        match self {
            Self::Temperature => 0,
            Self::NominalTemperature => 1,
            Self::Gmin => 2,
            Self::StopTime => 3,
            Self::Multiplier => 4,
            Self::RandomKey => 5,
            Self::Value(index) => Self::FIXED + 2 * index,
            Self::Given(index) => Self::FIXED + 2 * index + 1,
        }
    }

    pub fn count(parameters: usize) -> usize {
        Self::Value(parameters).column()
    }

    fn parameter_at(column: usize) -> Option<usize> {
        Some(column.checked_sub(Self::FIXED)? / 2)
    }
}

/// What a program takes for granted about its instances.
pub(super) struct Structure {
    pub terminals: usize,
    /// Parameters, each with the value that was given for it.
    fixed: Vec<(usize, Option<f64>)>,
}

impl Structure {
    pub fn suits(&self, terminals: usize, given: impl Fn(usize) -> Option<f64>) -> bool {
        self.terminals == terminals && self.fixed.iter().all(|&(index, value)| given(index) == value)
    }
}

pub(super) struct Lowered {
    pub program: Program,
    pub structure: Structure,
    /// It reads [`Input::RandomKey`].
    pub draws: bool,
    /// Those of its tables.
    pub files: Vec<PathBuf>,
}

/// The instance that a program is wanted for.
pub(super) struct Request<'a> {
    /// The program has this many terminals if the module allows that, and otherwise one for each port.
    pub connected: Option<usize>,
    /// The value of a parameter, by its index.
    pub given: &'a dyn Fn(usize) -> Option<f64>,
    /// The strings among those values, by [`text_code`].
    pub words: HashMap<u64, Arc<str>>,
}

/// What one attempt at lowering teaches the next.
#[derive(Clone, Default, PartialEq)]
struct Plan {
    terminals: usize,
    fixed: HashSet<usize>,
    /// Branches whose flow is read before it is complete, and so must be an unknown.
    implicit: HashSet<branches::Key>,
}

/// `work` counts towards the limit on a module's size.
pub(super) fn lower(
    unit: &Arc<Unit>,
    module: &Module,
    request: &Request<'_>,
    warnings: &mut Vec<Problem>,
    work: &mut usize,
) -> Result<Lowered> {
    module.fault.clone().map_or(Ok(()), Err)?;
    let mut plan = Plan { terminals: module.ports.len(), ..Plan::default() };
    loop {
        let code = Code::new(plan.terminals);
        let mut lowering = Lowering::new(unit, module, &code, &plan, request, *work);
        let outcome = lowering.module();
        *work = lowering.work;
        let Lowering {
            lessons, warnings: mut found, draws, last_time, retained: variables, set_by_events, files, ..
        } = lowering;
        if lessons != plan && *work <= unit.sources.bounds.work.most {
            plan = lessons;
            continue;
        }
        outcome?;
        let last_time = code.previous(last_time);
        let mut program = code.finish();
        first_point::report_on_placing(&mut program);
        first_point::avoid_zero_divisors(&mut program, &variables);
        first_point::mark_lagged(&mut program, &variables, &set_by_events);
        motion::govern(&mut program, &variables, last_time, &mut found);
        warnings.append(&mut found);
        let fixed = plan.fixed.iter().map(|&index| (index, (request.given)(index))).collect();
        return Ok(Lowered { program, structure: Structure { terminals: plan.terminals, fixed }, draws, files });
    }
}

/// A value with its type.
#[derive(Clone, Copy)]
struct Term {
    value: Value,
    /// Whether it is an integer. For a parameter with no type, that depends on whether it is given.
    whole: Value,
}

impl Term {
    fn real(value: Value) -> Self {
        Self { value, whole: Value::ZERO }
    }

    fn integer(value: Value) -> Self {
        Self { value, whole: Value::ONE }
    }
}

struct Lowering<'a> {
    unit: &'a Arc<Unit>,
    code: &'a Code,
    plan: &'a Plan,
    lessons: Plan,
    request: &'a Request<'a>,
    warnings: Vec<Problem>,
    files: Vec<PathBuf>,
    /// These five belong to the instance being lowered.
    module: &'a Module,
    site: hierarchy::Site,
    assigned: Rc<assigned::Assigned<'a>>,
    names: names::Names<'a>,
    nets: nets::Nets<'a>,
    /// The prefixes of the inner instances so far, and the facts about their modules.
    instances: HashSet<String>,
    analysed: HashMap<*const Module, Rc<assigned::Assigned<'a>>>,
    /// The variables of the instances that are done.
    retained: Vec<names::Retained>,
    pins: nets::Pins,
    branches: branches::Branches,
    /// The string literals so far, by [`text_code`].
    texts: HashMap<u64, Arc<str>>,
    /// The functions being inlined.
    calls: Vec<&'a str>,
    /// For each open loop that is not unrolled, its first condition.
    loops: Vec<Value>,
    /// How many open loops are being written out.
    unrolling: usize,
    /// The variable being assigned to, after which an integral is named.
    target: Option<&'a str>,
    /// The time of the last accepted point.
    last_time: Variable,
    /// `$finish` has been called.
    finishing: Variable,
    /// The run starts from a saved state.
    resumed: Value,
    /// Inside `@(initial_step)`.
    initialising: bool,
    /// Inside the statement of `cross`, `above` or `timer`.
    in_event: bool,
    /// The variables that such statements assign.
    set_by_events: HashSet<Variable>,
    draws: bool,
    /// How many draws and integrals there are so far, to tell them apart.
    sites: usize,
    variables: usize,
    work: usize,
    depth: usize,
}

impl<'a> Lowering<'a> {
    fn new(
        unit: &'a Arc<Unit>,
        module: &'a Module,
        code: &'a Code,
        plan: &'a Plan,
        request: &'a Request<'a>,
        work: usize,
    ) -> Self {
        let last_time = code.with(|builder| builder.retained(None, Value::ZERO));
        code.set(last_time, code.clock(Clock::Time));
        let started = code.with(|builder| builder.retained(Some("$started"), Value::ZERO));
        code.set(started, Value::ONE);
        let finishing = code.with(|builder| builder.retained(None, Value::ZERO));
        code.set(finishing, Value::ZERO);
        Self {
            unit,
            module,
            code,
            plan,
            lessons: plan.clone(),
            request,
            files: Vec::new(),
            site: hierarchy::Site::top(),
            warnings: Vec::new(),
            assigned: Rc::new(assigned::Assigned::of(module)),
            names: names::Names::default(),
            nets: nets::Nets::default(),
            instances: HashSet::default(),
            analysed: HashMap::default(),
            retained: Vec::new(),
            pins: nets::Pins::default(),
            branches: branches::Branches::default(),
            texts: request.words.clone(),
            calls: Vec::new(),
            loops: Vec::new(),
            unrolling: 0,
            target: None,
            last_time,
            finishing,
            resumed: code.previous(started),
            initialising: false,
            in_event: false,
            set_by_events: HashSet::default(),
            draws: false,
            sites: 0,
            variables: 0,
            work,
            depth: 0,
        }
    }

    fn module(&mut self) -> Result<()> {
        self.declare_module_values()?;
        self.declare_nets(self.request.connected)?;
        if self.lessons != *self.plan {
            return Ok(());
        }
        self.contents()?;
        self.finish_if_asked();
        self.write_equations()
    }

    /// The instances and the analog block of a module whose declarations are known.
    fn contents(&mut self) -> Result<()> {
        self.parts(&self.module.parts, "")?;
        self.statements(&self.module.body)?;
        self.list_outputs();
        self.retained.append(&mut self.names.retained);
        Ok(())
    }

    fn spend(&mut self, work: usize, place: Place) -> Result<()> {
        self.work += work;
        let bounds = &self.unit.sources.bounds;
        if self.work > bounds.work.most || self.variables > bounds.variables.most {
            return Err(Problem::new(place, "the module is too large, with its functions and loops written out")
                .remedy(bounds.work.remedy()));
        }
        Ok(())
    }

    fn nested<T>(&mut self, place: Place, inner: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let bound = self.unit.sources.bounds.inlined_depth;
        if self.depth >= bound.most {
            return Err(bound.refusal(place, "this is nested more than", "deep, with its functions"));
        }
        self.spend(1, place)?;
        self.depth += 1;
        let result = inner(self);
        self.depth -= 1;
        result
    }

    /// A variable that starts each evaluation at 0.
    fn temporary(&mut self) -> Variable {
        self.variables += 1;
        self.code.with(|builder| builder.variable())
    }

    /// A retained variable of an operator or an event, which saved states do not carry.
    fn memory(&mut self) -> Variable {
        self.variables += 1;
        self.code.with(|builder| builder.retained(None, Value::ZERO))
    }

    /// Asks for another attempt, with the parameters behind `values` fixed.
    fn fix_parameters_of(&mut self, values: &[Value]) {
        let inputs = self.code.inputs_of_all(values).unwrap_or_default();
        self.lessons.fixed.extend(inputs.into_iter().filter_map(Input::parameter_at));
    }

    /// An integer that shapes the module.
    fn structural(&mut self, expression: &'a Expression, what: &str) -> Result<i64> {
        let value = self.value(expression)?;
        if let Some(number) = self.code.known(value) {
            return Ok(number.round().clamp(i32::MIN.into(), i32::MAX.into()) as i64);
        }
        self.fix_parameters_of(&[value]);
        self.fix_loop_counts();
        Err(Problem::new(expression.place, format!("{what} must follow from parameters and loop counters alone")))
    }

    fn fix_loop_counts(&mut self) {
        for condition in self.loops.clone() {
            self.fix_parameters_of(&[condition]);
        }
    }

    /// Refuses what has a memory of its own inside a loop that cannot be written out.
    fn outside_loops(&mut self, what: &str, place: Place) -> Result<()> {
        if self.loops.is_empty() {
            return Ok(());
        }
        self.fix_loop_counts();
        Err(Problem::new(place, format!("`{what}` cannot stand in a loop whose count changes during the run"))
            .remedy("let the count follow from parameters alone"))
    }

    /// Every branch copies the variables.
    fn spend_on_branch(&mut self, place: Place) -> Result<()> {
        self.spend(self.variables / 256, place)
    }

    /// Adds a message, with the place that it comes from, for where `condition` holds.
    fn report(
        &mut self,
        condition: Value,
        severity: Severity,
        place: Place,
        numbers: &[Value],
        wording: impl Fn(&[f64]) -> String + Send + Sync + 'static,
    ) {
        let unit = self.unit.clone();
        self.say(condition, severity, numbers, move |numbers| {
            format!("{} ({})", wording(numbers), unit.sources.line(place))
        });
    }

    fn say(
        &mut self,
        condition: Value,
        severity: Severity,
        numbers: &[Value],
        wording: impl Fn(&[f64]) -> String + Send + Sync + 'static,
    ) {
        let code = self.code;
        if condition != Value::ZERO {
            self.work += self.variables / 256;
            // A loop passes its messages on through variables, and must not depend on the clock for them.
            let needs_clock = self.initialising && self.loops.is_empty();
            let condition = if needs_clock { code.and(condition, code.clock(Clock::First)) } else { condition };
            code.only_if(condition, || code.with(|builder| builder.message(severity, numbers, wording)));
        }
    }
}

/// The arguments of a call, of which the first `N` are needed and `optional` more may follow.
fn arguments<'a, const N: usize>(
    name: &str,
    given: &'a [Expression],
    optional: usize,
    place: Place,
) -> Result<(&'a [Expression; N], &'a [Expression])> {
    given.split_first_chunk().filter(|(_, rest)| rest.len() <= optional).ok_or_else(|| {
        let wanted = match (N, optional) {
            (1, 0) => "1 argument".into(),
            (_, 0) => format!("{N} arguments"),
            _ => format!("{N} to {} arguments", N + optional),
        };
        Problem::new(place, format!("`{name}` takes {wanted}, not {}", given.len()))
    })
}
