//! Facts about a module that are needed before its statements are reached.

use foldhash::{HashMap, HashSet};

use crate::veriloga::read::syntax::{Direction, Expression, Form, Function, Module, Statement};

/// Names go by their spelling alone, whatever their scope.
#[derive(Default)]
pub(super) struct Assigned<'a> {
    pub functions: HashMap<&'a str, &'a Function>,
    /// Those that some statement changes.
    pub ever: HashSet<&'a str>,
    /// Those that change after the first point.
    pub evolving: HashSet<&'a str>,
    /// The module asks which of its ports are connected.
    pub optional_ports: bool,
    /// The ports whose flow it reads.
    pub probed_ports: HashSet<&'a str>,
}

pub(super) fn is_initial(event: &Expression) -> bool {
    matches!(&event.form, Form::Name(name) | Form::Call(name, _) if name.starts_with("initial_"))
}

/// How a statement uses an expression.
#[derive(Clone, Copy)]
pub(super) struct Usage {
    assigned: bool,
    /// At the first point only.
    initial: bool,
}

/// Visits every expression of a statement, which if `initial` runs at the first point only.
pub(super) fn visit<'a>(statement: &'a Statement, initial: bool, see: &mut dyn FnMut(&'a Expression, Usage)) {
    let mut read = |expressions: &'a [Expression], bodies: &[&'a Statement], inner_initial: bool| {
        for expression in expressions {
            expression.visit(&mut |part| see(part, Usage { assigned: false, initial }));
        }
        for body in bodies {
            visit(body, inner_initial, see);
        }
    };
    let one = std::slice::from_ref;
    match statement {
        Statement::Block(_, statements) => statements.iter().for_each(|inner| read(&[], &[inner], initial)),
        Statement::Assign(target, value) | Statement::Contribute(target, value) => {
            read(one(target), &[], initial);
            read(one(value), &[], initial);
            see(target, Usage { assigned: true, initial });
        }
        Statement::If(arms, otherwise) => {
            arms.iter().for_each(|(condition, body)| read(one(condition), &[body], initial));
            otherwise.iter().for_each(|body| read(&[], &[body], initial));
        }
        Statement::Case(subject, arms) => {
            read(one(subject), &[], initial);
            arms.iter().for_each(|(labels, body)| read(labels, &[body], initial));
        }
        Statement::While(count, body) | Statement::Repeat(count, body) => read(one(count), &[body], initial),
        Statement::On(events, body) => read(events, &[body], initial || events.iter().all(is_initial)),
        Statement::Task(_, arguments) => read(arguments, &[], initial),
    }
}

impl<'a> Assigned<'a> {
    pub fn of(module: &'a Module) -> Self {
        let functions = module.functions.iter().map(|function| (&*function.name.text, function)).collect();
        let mut facts = Self { functions, ..Self::default() };
        for statement in module.body.iter().chain(module.functions.iter().flat_map(|function| &function.body)) {
            visit(statement, false, &mut |expression, usage| facts.see(expression, usage));
        }
        module
            .branches
            .iter()
            .flat_map(|branch| &branch.ends)
            .for_each(|end| facts.see(end, Usage { assigned: false, initial: false }));
        facts
    }

    fn see(&mut self, expression: &'a Expression, usage: Usage) {
        let written = Usage { assigned: true, ..usage };
        match &expression.form {
            Form::Name(name) | Form::Element(name, _) if usage.assigned => {
                self.ever.insert(name);
                self.evolving.extend((!usage.initial).then_some(&**name));
            }
            Form::Port(port) => {
                if let Form::Name(name) | Form::Element(name, _) = &port.form {
                    self.probed_ports.insert(name);
                }
            }
            Form::Call(name, _) if &**name == "$port_connected" => self.optional_ports = true,
            Form::Call(name, arguments) if super::random::is_random(name) => {
                arguments.iter().take(1).for_each(|seed| self.see(seed, written));
            }
            Form::Call(name, arguments) => {
                let Some(&function) = self.functions.get(&**name) else { return };
                for (formal, actual) in function.arguments.iter().zip(arguments) {
                    if formal.direction != Direction::Input && !matches!(actual.form, Form::Call(..)) {
                        self.see(actual, written);
                    }
                }
            }
            _ => {}
        }
    }
}
