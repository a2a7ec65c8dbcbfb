//! Turns statements with variables, branches and loops into a [`Program`].

use std::sync::Arc;

use foldhash::HashMap;
use memspice_devices::kernel::{Break, Internal, Nature, OutputName, Pin};

use super::graph::{Clock, Graph, Helper, Op, Space, Stair, Value};
use super::program::{Message, Program, Request, Retained, Severity};
use super::{Binary, Unary};

/// A place whose value [`Builder::set`] changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Variable(usize);

const FUEL_LEFT: Variable = Variable(Request::ALL.len());

enum Block {
    If { condition: Value, other_arm: Vec<Value>, in_else: bool },
    Loop { id: u32, condition: Value, carried: Vec<Value> },
}

/// Statements take effect only where the enclosing conditions hold. A [`Value`] computed inside
/// a loop may leave it only through a variable.
pub struct Builder {
    program: Program,
    control_columns: HashMap<[Pin; 2], usize>,
    /// By variable: what it holds before any statement, and what it holds now.
    initial: Vec<Value>,
    current: Vec<Value>,
    /// The open blocks, each with the condition for reaching it.
    blocks: Vec<(Block, Value)>,
    reached: Value,
    retained: Vec<Variable>,
    /// The retained variables that always follow a value.
    followers: Vec<(usize, Value)>,
    /// By message: whether it is due, then its arguments.
    messages: Vec<Vec<Variable>>,
}

impl Builder {
    /// A device whose terminals are the pins from 1 to `terminals`.
    pub fn new(terminals: usize) -> Self {
        let mut builder = Self {
            program: Program { terminals, ..Program::default() },
            control_columns: HashMap::default(),
            initial: Vec::new(),
            current: Vec::new(),
            blocks: Vec::new(),
            reached: Value::ONE,
            retained: Vec::new(),
            followers: Vec::new(),
            messages: Vec::new(),
        };
        for number in Request::ALL.map(Request::neutral).into_iter().chain([0.0]) {
            let leaf = builder.constant(number);
            builder.variable_from(leaf);
        }
        builder
    }

    /// Adds an unknown of the device's own.
    pub fn internal(&mut self, name: &str, nature: Nature) -> Pin {
        self.program.internals.push(Internal { name: name.into(), nature });
        (self.program.terminals + self.program.internals.len()) as Pin
    }

    pub(crate) fn graph(&self) -> &Graph {
        &self.program.graph
    }

    pub(crate) fn push(&mut self, op: Op, operands: &[Value]) -> Value {
        self.program.graph.push(op, operands)
    }

    /// Whether the enclosing conditions hold.
    pub(crate) fn reached(&self) -> Value {
        self.reached
    }

    pub fn constant(&mut self, number: f64) -> Value {
        self.program.graph.constant(number)
    }

    pub fn as_constant(&self, value: Value) -> Option<f64> {
        self.program.graph.as_constant(value)
    }

    /// One of the numbers given when a device is placed. What follows from these alone is computed once.
    pub fn parameter(&mut self, index: usize) -> Value {
        self.program.graph.push(Op::Param(index as u32), &[])
    }

    pub fn clock(&mut self, clock: Clock) -> Value {
        self.program.graph.clock(clock)
    }

    /// The unknown at `plus` minus that at `minus`.
    pub fn control(&mut self, plus: Pin, minus: Pin) -> Value {
        if plus == minus {
            return Value::ZERO;
        }
        if let Some(&column) = self.control_columns.get(&[minus, plus]) {
            let reversed = self.program.graph.load(Space::Controls, column);
            return self.unary(Unary::Neg, reversed);
        }
        let column = *self.control_columns.entry([plus, minus]).or_insert_with(|| {
            self.program.controls.push([plus, minus]);
            self.program.controls.len() - 1
        });
        self.program.graph.load(Space::Controls, column)
    }

    pub fn unary(&mut self, function: Unary, x: Value) -> Value {
        self.program.graph.unary(function, x)
    }

    pub fn binary(&mut self, function: Binary, a: Value, b: Value) -> Value {
        self.program.graph.binary(function, a, b)
    }

    pub fn select(&mut self, condition: Value, then: Value, otherwise: Value) -> Value {
        self.program.graph.select(condition, then, otherwise)
    }

    /// As [`Builder::unary`], but the step control finds the jumps of `Sign`, `Floor` and their like.
    pub fn watched_unary(&mut self, function: Unary, x: Value) -> Value {
        match function {
            Unary::Floor => self.watch(Stair::Floor, x, Value::ZERO),
            Unary::Nearest => self.watch(Stair::Nearest, x, Value::ZERO),
            Unary::Ceil => {
                let negated = self.unary(Unary::Neg, x);
                let floor = self.watched_unary(Unary::Floor, negated);
                self.unary(Unary::Neg, floor)
            }
            Unary::Trunc => {
                let size = self.unary(Unary::Abs, x);
                let (whole, sign) = (self.watched_unary(Unary::Floor, size), self.unary(Unary::Sign, x));
                self.binary(Binary::Mul, whole, sign)
            }
            Unary::Sign => {
                let above = self.watch(Stair::Negative, Value::ZERO, x);
                let below = self.watch(Stair::Negative, x, Value::ZERO);
                self.binary(Binary::Sub, above, below)
            }
            Unary::Random => {
                let tick = self.watched_unary(Unary::Floor, x);
                self.unary(Unary::Random, tick)
            }
            _ => self.unary(function, x),
        }
    }

    /// As [`Builder::binary`], but the step control finds the jumps that `Less`, `LessEqual` and `Rem` cause.
    pub fn watched_binary(&mut self, function: Binary, a: Value, b: Value) -> Value {
        match function {
            Binary::Less => self.watch(Stair::Negative, a, b),
            Binary::LessEqual => self.watch(Stair::NotPositive, a, b),
            Binary::Rem => {
                let ratio = self.binary(Binary::Div, a, b);
                let times = self.watched_unary(Unary::Trunc, ratio);
                let whole = self.binary(Binary::Mul, times, b);
                self.binary(Binary::Sub, a, whole)
            }
            _ => self.binary(function, a, b),
        }
    }

    fn watch(&mut self, stair: Stair, a: Value, b: Value) -> Value {
        if self.in_loop() {
            return stair.unwatched(&mut self.program.graph, a, b);
        }
        self.program.graph.push(Op::Watch(stair), &[a, b])
    }

    /// The time derivative. Not for use inside a loop.
    pub fn ddt(&mut self, x: Value) -> Value {
        if self.in_loop() { self.constant(f64::NAN) } else { self.program.graph.push(Op::Ddt, &[x]) }
    }

    /// The time integral, which is `start` at an operating point. Not for use inside a loop.
    pub fn idt(&mut self, name: &str, rate: Value, start: Value) -> Value {
        if self.in_loop() {
            return self.constant(f64::NAN);
        }
        let rate = self.select(self.reached, rate, Value::ZERO);
        self.program.state_names.push(name.into());
        self.program.graph.push(Op::Idt(self.program.state_names.len() as u32 - 1), &[rate, start])
    }

    /// The derivative by the unknown at `pin`, with the other unknowns fixed.
    pub fn ddx(&mut self, x: Value, pin: Pin) -> Value {
        self.program.graph.push(Op::Ddx(pin), &[x])
    }

    /// Calls a pure function that never panics. The result has no derivative.
    pub fn call(&mut self, helper: fn(f64, f64, f64) -> f64, [a, b, c]: [Value; 3]) -> Value {
        self.program.graph.push(Op::Call(Helper(helper)), &[self.reached, a, b, c])
    }

    /// A variable that is 0 at the start of each evaluation.
    pub fn variable(&mut self) -> Variable {
        self.variable_from(Value::ZERO)
    }

    /// A variable that starts each evaluation as the last accepted point left it, and at first as
    /// `start`, which depends on parameters alone. It costs nothing if it is always set before it is read.
    /// Saved states carry it if it has a name.
    pub fn retained(&mut self, name: Option<&str>, start: Value) -> Variable {
        let kept = self.program.graph.push(Op::Retained(self.retained.len() as u32), &[]);
        self.program.retained.push(Retained { name: name.map(Into::into), is_lagged: false, start, next: kept });
        let variable = self.variable_from(kept);
        self.retained.push(variable);
        variable
    }

    /// What `value` was at the last accepted point, whatever the enclosing conditions. It must not come from a loop.
    pub fn last_value(&mut self, value: Value) -> Value {
        let variable = self.retained(None, Value::ZERO);
        self.followers.push((self.retained.len() - 1, value));
        self.previous(variable)
    }

    fn variable_from(&mut self, leaf: Value) -> Variable {
        let mut value = leaf;
        for (block, _) in &mut self.blocks {
            match block {
                Block::If { other_arm, .. } => other_arm.push(value),
                Block::Loop { id, carried, .. } => {
                    value = self.program.graph.carry(*id, value);
                    carried.push(value);
                }
            }
        }
        self.initial.push(leaf);
        self.current.push(value);
        Variable(self.current.len() - 1)
    }

    pub fn get(&self, variable: Variable) -> Value {
        self.current[variable.0]
    }

    /// What the variable held at the start of the evaluation.
    pub fn previous(&self, variable: Variable) -> Value {
        self.initial[variable.0]
    }

    pub fn set(&mut self, variable: Variable, value: Value) {
        self.current[variable.0] = value;
    }

    pub fn begin_if(&mut self, condition: Value) {
        self.blocks.push((Block::If { condition, other_arm: self.current.clone(), in_else: false }, self.reached));
        self.reached = self.binary(Binary::And, self.reached, condition);
    }

    /// As `begin_if(First)`, but loops, calls and messages inside do not see the condition, so they can
    /// follow from parameters alone.
    pub(crate) fn begin_first(&mut self) {
        let (first, reached) = (self.clock(Clock::First), self.reached);
        self.begin_if(first);
        self.reached = reached;
    }

    pub fn begin_else(&mut self) {
        if let Some((Block::If { condition, other_arm, in_else }, outer)) = self.blocks.last_mut() {
            std::mem::swap(other_arm, &mut self.current);
            *in_else = true;
            let failed = self.program.graph.unary(Unary::Not, *condition);
            self.reached = self.program.graph.binary(Binary::And, *outer, failed);
        }
    }

    pub fn end_if(&mut self) {
        let Some((Block::If { condition, other_arm, in_else }, outer)) = self.blocks.pop() else { return };
        for (value, other) in self.current.iter_mut().zip(other_arm).filter(|(value, other)| **value != *other) {
            let (then, otherwise) = if in_else { (other, *value) } else { (*value, other) };
            *value = self.program.graph.select(condition, then, otherwise);
        }
        self.reached = outer;
    }

    pub fn in_loop(&self) -> bool {
        self.blocks.iter().any(|(block, _)| matches!(block, Block::Loop { .. }))
    }

    /// Opens a loop. Compute its condition, then call [`Builder::loop_while`], add the body, and
    /// call [`Builder::end_loop`]. An outermost loop and those inside it may take `passes` in all.
    pub fn begin_loop(&mut self, passes: usize) {
        if !self.in_loop() {
            let fuel = self.constant(passes as f64);
            self.set(FUEL_LEFT, fuel);
        }
        let id = self.program.graph.begin_loop();
        for value in &mut self.current {
            *value = self.program.graph.carry(id, *value);
        }
        self.blocks.push((Block::Loop { id, condition: Value::ZERO, carried: self.current.clone() }, self.reached));
    }

    pub fn loop_while(&mut self, holds: Value) {
        let fuel = self.get(FUEL_LEFT);
        let fuelled = self.binary(Binary::Less, Value::ZERO, fuel);
        let goes_on = self.binary(Binary::And, holds, fuelled);
        self.reached = self.binary(Binary::And, self.reached, goes_on);
        let rest = self.binary(Binary::Sub, fuel, Value::ONE);
        self.set(FUEL_LEFT, rest);
        if let Some((Block::Loop { condition, .. }, _)) = self.blocks.last_mut() {
            *condition = self.reached;
        }
    }

    /// Closes a loop. If it does not end by itself, the run ends with the fault `endless`.
    pub fn end_loop(&mut self, endless: &str) {
        let Some((Block::Loop { id, condition, carried }, outer)) = self.blocks.pop() else { return };
        let graph = &mut self.program.graph;
        graph.end_loop(id, condition);
        for (value, current) in self.current.iter_mut().zip(carried) {
            graph.set_next(current, *value);
            *value = graph.exit(current);
        }
        self.reached = outer;
        if !self.in_loop() {
            let spent = self.binary(Binary::LessEqual, self.get(FUEL_LEFT), Value::ZERO);
            let endless = endless.to_owned();
            self.begin_if(spent);
            self.message(Severity::Fault, &[], move |_| endless.clone());
            self.end_if();
        }
    }

    /// Adds a flow, whatever the enclosing conditions.
    pub fn flow(&mut self, from: Pin, to: Pin, value: Value) {
        self.program.flows.push(([from, to], value));
    }

    /// Lets `@device[name]` read a value, whatever the enclosing conditions.
    pub fn output(&mut self, name: OutputName, value: Value) {
        self.program.outputs.push((name, value));
    }

    /// The equation of the first pin reads the second, and small signals take `seconds` for that.
    pub(crate) fn delay_small_signals(&mut self, pins: [Pin; 2], seconds: Value) {
        let name = format!("$delay{}", self.program.delays.len() + 1);
        self.program.delays.push((pins, self.program.outputs.len()));
        self.output(OutputName { name, unit: "s", listed: false }, seconds);
    }

    /// Makes the internal `pin` the same as `onto` in devices for which `condition` holds, whatever
    /// the enclosing conditions. A condition that needs more than parameters counts as false.
    pub fn collapse(&mut self, pin: Pin, onto: Pin, condition: Value) {
        self.program.collapses.push(([pin, onto], condition));
    }

    /// Reports at each accepted point that reaches this statement; or once, as the device is placed,
    /// if parameters alone decide the matter. In a loop, the last pass that reaches it counts.
    pub fn message(
        &mut self,
        severity: Severity,
        arguments: &[Value],
        wording: impl Fn(&[f64]) -> String + Send + Sync + 'static,
    ) {
        let (condition, arguments) = (self.reached, arguments.to_vec());
        let mut variables = Vec::new();
        if self.in_loop() {
            for &value in [Value::ONE].iter().chain(&arguments) {
                variables.push(self.variable());
                self.set(variables[variables.len() - 1], value);
            }
        }
        self.messages.push(variables);
        self.program.messages.push(Message { severity, condition, arguments, wording: Arc::new(wording) });
    }

    /// Reports as the device is placed, whatever the enclosing conditions. Parameters alone must decide the matter.
    pub(crate) fn note_if(
        &mut self,
        condition: Value,
        arguments: &[Value],
        wording: impl Fn(&[f64]) -> String + Send + Sync + 'static,
    ) {
        let (severity, arguments) = (Severity::Note, arguments.to_vec());
        self.messages.push(Vec::new());
        self.program.messages.push(Message { severity, condition, arguments, wording: Arc::new(wording) });
    }

    /// Keeps the next step within `seconds`, if that is positive.
    pub fn bound_step(&mut self, seconds: Value) {
        let (positive, none) = (self.binary(Binary::Less, Value::ZERO, seconds), self.constant(f64::INFINITY));
        let bound = self.select(positive, seconds, none);
        self.request(Request::MaxStep, Binary::Min, bound);
    }

    /// Makes a step land on `time`, if that lies ahead.
    pub fn next_event(&mut self, time: Value) {
        let (now, none) = (self.clock(Clock::Time), self.constant(f64::INFINITY));
        let ahead = self.binary(Binary::Less, now, time);
        let time = self.select(ahead, time, none);
        self.request(Request::NextEvent, Binary::Min, time);
    }

    /// Makes a step end just past each change of sign of `function`.
    pub fn locate(&mut self, function: Value) {
        let function = self.select(self.reached, function, Value::ZERO);
        self.program.events.push(function);
    }

    /// Asks for the step to be taken again with this share of its length.
    pub fn retry(&mut self, share: Value) {
        self.request(Request::Retry, Binary::Min, share);
    }

    /// Announces that this step ends in a corner or a jump.
    pub fn discontinuity(&mut self, kind: Break) {
        let level = self.constant(f64::from(kind as u8));
        self.request(Request::Break, Binary::Max, level);
    }

    pub(crate) fn request(&mut self, request: Request, merge: Binary, value: Value) {
        let variable = Variable(request as usize);
        let merged = self.binary(merge, self.get(variable), value);
        self.set(variable, merged);
    }

    /// Every block must have been closed.
    pub fn finish(mut self) -> Program {
        for (retained, variable) in self.program.retained.iter_mut().zip(&self.retained) {
            retained.next = self.current[variable.0];
        }
        self.followers.iter().for_each(|&(index, value)| self.program.retained[index].next = value);
        for (message, variables) in self.program.messages.iter_mut().zip(&self.messages) {
            if let Some((due, arguments)) = variables.split_first() {
                message.condition = self.current[due.0];
                message.arguments = arguments.iter().map(|variable| self.current[variable.0]).collect();
            }
        }
        self.program.requests = Request::ALL.map(|request| self.current[request as usize]);
        self.program
    }
}
