//! Blocks, assignments, conditions and loops.

use super::{Lowering, assigned};
use crate::ir::graph::Op;
use crate::ir::{Builder, Value, Variable};
use crate::veriloga::problem::{Place, Result};
use crate::veriloga::read::syntax::{Expression, Form, Statement};

/// The passes of a loop that are written out although it could run as a loop.
const FEW_PASSES: usize = 8;
/// The work after which a loop over arrays is no longer written out.
const UNROLLING_WORK: usize = 100_000;

/// What is gained by writing a loop out.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Unrolling {
    Little,
    FixedIndices,
    Needed,
}

#[derive(Clone, Copy)]
enum Limit<'a> {
    While(&'a Expression),
    Countdown(Variable),
}

impl<'a> Lowering<'a> {
    pub fn statements(&mut self, statements: &'a [Statement]) -> Result<()> {
        statements.iter().try_for_each(|statement| self.statement(statement))
    }

    pub fn statement(&mut self, statement: &'a Statement) -> Result<()> {
        self.nested(self.module.name.place, |this| match statement {
            Statement::Block(scope, statements) => {
                this.enter(scope)?;
                this.statements(statements)?;
                this.names.frames.pop();
                Ok(())
            }
            Statement::Assign(target, value) => this.assign(target, value),
            Statement::Contribute(target, value) => this.contribute(target, value),
            Statement::If(arms, otherwise) => {
                let arms = arms.iter().map(|(condition, body)| (std::slice::from_ref(condition), body));
                this.first_of(None, arms, otherwise.as_deref())
            }
            Statement::Case(subject, arms) => {
                let subject = this.value(subject)?;
                let default = arms.iter().find(|(labels, _)| labels.is_empty()).map(|(_, body)| body);
                this.first_of(Some(subject), arms.iter().map(|(labels, body)| (&labels[..], body)), default)
            }
            Statement::While(condition, body) => this.repeat(Limit::While(condition), condition.place, body),
            Statement::Repeat(count, body) => {
                let (passes, left) = (this.term(count)?, this.temporary());
                this.code.set(left, this.converted(passes, Value::ONE));
                this.repeat(Limit::Countdown(left), count.place, body)
            }
            Statement::On(events, body) => this.on_events(events, body),
            Statement::Task(name, arguments) => this.system_task(&name.text, arguments, name.place),
        })
    }

    fn assign(&mut self, target: &'a Expression, value: &'a Expression) -> Result<()> {
        if let Form::Name(name) = &target.form {
            let storage = self.find(name, target.place)?;
            if !storage.dimensions.is_empty() && !storage.variables.is_empty() {
                let terms = self.initial_terms(Some(value), &storage.dimensions)?;
                self.fill(&storage, &terms);
                return Ok(());
            }
            self.target = Some(name);
        }
        let term = self.term(value)?;
        self.target = None;
        self.write(target, term)
    }

    /// Runs the first arm that has a label equal to `subject`, or with no subject, a true one.
    fn first_of(
        &mut self,
        subject: Option<Value>,
        arms: impl Iterator<Item = (&'a [Expression], &'a Statement)>,
        mut otherwise: Option<&'a Statement>,
    ) -> Result<()> {
        let code = self.code;
        let mut open = 0;
        for (labels, body) in arms {
            let mut chosen = Value::ZERO;
            for label in labels {
                let value = self.value(label)?;
                chosen = code.or(chosen, subject.map_or(value, |subject| code.equal(subject, value)));
            }
            if chosen == Value::ONE {
                otherwise = Some(body);
                break;
            }
            if chosen != Value::ZERO {
                // An open branch holds its copy of the variables until the last arm.
                self.spend((1 + open / 16) * self.variables / 256, labels[0].place)?;
                code.with(|builder| builder.begin_if(chosen));
                self.statement(body)?;
                code.with(Builder::begin_else);
                open += 1;
            }
        }
        otherwise.map(|body| self.statement(body)).transpose()?;
        (0..open).for_each(|_| code.with(Builder::end_if));
        Ok(())
    }

    fn gain_from_unrolling(&self, body: &'a Statement) -> Unrolling {
        let mut gain = Unrolling::Little;
        assigned::visit(body, false, &mut |expression, _| {
            let found = match &expression.form {
                Form::Call(name, _) if super::operators::has_memory(name) => Unrolling::Needed,
                Form::Element(name, _) if self.nets.contains(name) => Unrolling::Needed,
                // Inside a loop of the set-up, more code costs more than it saves.
                Form::Element(..) if self.initialising && !self.loops.is_empty() => Unrolling::Little,
                Form::Element(..) => Unrolling::FixedIndices,
                _ => Unrolling::Little,
            };
            if found > gain {
                gain = found;
            }
        });
        gain
    }

    fn goes_on(&mut self, limit: Limit<'a>) -> Result<Value> {
        match limit {
            Limit::While(condition) => self.value(condition),
            Limit::Countdown(left) => Ok(self.code.less(Value::ZERO, self.code.get(left))),
        }
    }

    fn pass(&mut self, limit: Limit<'a>, body: &'a Statement) -> Result<()> {
        if let Limit::Countdown(left) = limit {
            self.code.set(left, self.code.sub(self.code.get(left), Value::ONE));
        }
        self.statement(body)
    }

    /// Writes out the passes that are certain, as far as that pays, and leaves the rest to a loop.
    fn repeat(&mut self, limit: Limit<'a>, place: Place, body: &'a Statement) -> Result<()> {
        let code = self.code;
        let (gain, work_before) = (self.gain_from_unrolling(body), self.work);
        let mut holds = Value::ONE;
        // A condition with side effects cannot be tried beforehand.
        if !matches!(limit, Limit::While(condition) if self.has_effects(condition)) {
            for passes in 0.. {
                holds = self.goes_on(limit)?;
                let spent = self.work - work_before;
                let pays = match gain {
                    Unrolling::Little => passes < FEW_PASSES && spent < UNROLLING_WORK / 100,
                    Unrolling::FixedIndices => spent < UNROLLING_WORK,
                    Unrolling::Needed => true,
                };
                if holds == Value::ZERO {
                    return Ok(());
                }
                if !pays || code.known(holds).is_none() {
                    break;
                }
                self.unrolling += 1;
                self.pass(limit, body)?;
                self.unrolling -= 1;
            }
        }
        self.spend(self.variables / 2, place)?;
        let condition = if let Limit::While(condition) = limit { Some(condition) } else { None };
        let arrays = if self.loops.is_empty() { self.pack_arrays(condition, body) } else { Vec::new() };
        let lists: Vec<_> = arrays.iter().filter_map(|storage| Some(code.get(storage.packed.get()?))).collect();
        let bounds = &self.unit.sources.bounds;
        let passes = if self.initialising { bounds.initial_passes } else { bounds.passes };
        self.loops.push(holds);
        code.with(|builder| builder.begin_loop(passes.most));
        let holds = self.goes_on(limit)?;
        let holds = if self.initialising { code.and(holds, code.push(Op::Once, &[])) } else { holds };
        code.with(|builder| builder.loop_while(holds));
        self.pass(limit, body)?;
        let (line, remedy) = (self.unit.sources.line(place), passes.remedy());
        let endless = format!("this loop does not end ({line}) within {} passes; {remedy}", passes.most);
        code.with(|builder| builder.end_loop(&endless));
        self.loops.pop();
        self.unpack_arrays(&arrays, &lists, place)
    }
}
