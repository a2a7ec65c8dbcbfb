//! The builder behind a shared reference, so that formulas can be written as nested calls.

use std::cell::RefCell;

use memspice_devices::kernel::Pin;

use super::cone;
use crate::ir::graph::Op;
use crate::ir::table::Table;
use crate::ir::{Binary, Builder, Clock, Program, Unary, Value, Variable};

pub(super) struct Code(RefCell<Builder>);

/// Values to choose from by an index.
pub(super) enum Column {
    Constant(Table),
    Computed(Vec<Value>),
}

impl Column {
    /// What it costs to choose one.
    pub fn work(&self) -> usize {
        if let Self::Computed(values) = self { values.len() } else { 1 }
    }
}

macro_rules! binary_operations {
    ($($name:ident $function:ident),*) => {$(
        pub fn $name(&self, a: Value, b: Value) -> Value {
            self.binary(Binary::$function, a, b)
        }
    )*};
}

impl Code {
    pub fn new(terminals: usize) -> Self {
        Self(RefCell::new(Builder::new(terminals)))
    }

    pub fn finish(self) -> Program {
        self.0.into_inner().finish()
    }

    /// `action` must not use this `Code`.
    pub fn with<T>(&self, action: impl FnOnce(&mut Builder) -> T) -> T {
        action(&mut self.0.borrow_mut())
    }

    binary_operations!(add Add, sub Sub, mul Mul, div Div, min Min, max Max, and And, or Or);
    binary_operations!(less Less, at_most LessEqual, equal Equal, unequal NotEqual);

    pub fn binary(&self, function: Binary, a: Value, b: Value) -> Value {
        self.with(|builder| builder.binary(function, a, b))
    }

    pub fn unary(&self, function: Unary, x: Value) -> Value {
        self.with(|builder| builder.unary(function, x))
    }

    pub fn push(&self, op: Op, operands: &[Value]) -> Value {
        self.with(|builder| builder.push(op, operands))
    }

    pub fn scaled(&self, x: Value, factor: f64) -> Value {
        self.mul(x, self.number(factor))
    }

    pub fn abs(&self, x: Value) -> Value {
        self.unary(Unary::Abs, x)
    }

    pub fn sqrt(&self, x: Value) -> Value {
        self.unary(Unary::Sqrt, x)
    }

    pub fn column(&self, values: Vec<Value>) -> Column {
        let numbers: Option<Vec<f64>> = values.iter().map(|&value| self.known(value)).collect();
        numbers.map_or(Column::Computed(values), |numbers| Column::Constant(Table::new(&numbers)))
    }

    /// The index counts from 0. Past the end, the entry is 0.
    pub fn entry(&self, column: &Column, index: Value) -> Value {
        match (column, self.known(index)) {
            (Column::Constant(table), _) => self.push(Op::Entry(*table), &[index]),
            (Column::Computed(values), Some(at)) => values.get(at as usize).copied().unwrap_or(Value::ZERO),
            (Column::Computed(values), None) => values.iter().enumerate().fold(Value::ZERO, |other, (at, &value)| {
                self.select(self.equal(index, self.number(at as f64)), value, other)
            }),
        }
    }

    pub fn not(&self, x: Value) -> Value {
        self.unary(Unary::Not, x)
    }

    pub fn negative(&self, x: Value) -> Value {
        self.unary(Unary::Neg, x)
    }

    pub fn select(&self, condition: Value, then: Value, otherwise: Value) -> Value {
        self.with(|builder| builder.select(condition, then, otherwise))
    }

    /// To the nearest integer, with ties away from zero.
    pub fn round(&self, x: Value) -> Value {
        let half = self.mul(self.unary(Unary::Sign, x), self.number(0.5));
        self.unary(Unary::Trunc, self.add(x, half))
    }

    pub fn number(&self, number: f64) -> Value {
        self.with(|builder| builder.constant(number))
    }

    pub fn known(&self, value: Value) -> Option<f64> {
        self.with(|builder| builder.as_constant(value))
    }

    pub fn operation(&self, value: Value) -> Op {
        self.with(|builder| builder.graph()[value].op)
    }

    /// The inputs that a value follows from, or nothing if it changes during a run.
    pub fn inputs_of(&self, value: Value) -> Option<Vec<usize>> {
        self.inputs_of_all(&[value])
    }

    pub fn inputs_of_all(&self, values: &[Value]) -> Option<Vec<usize>> {
        self.with(|builder| cone::inputs_of_all(builder.graph(), values))
    }

    pub fn input(&self, input: super::Input) -> Value {
        self.with(|builder| builder.parameter(input.column()))
    }

    pub fn clock(&self, clock: Clock) -> Value {
        self.with(|builder| builder.clock(clock))
    }

    pub fn control(&self, plus: Pin, minus: Pin) -> Value {
        self.with(|builder| builder.control(plus, minus))
    }

    pub fn flow(&self, from: Pin, to: Pin, value: Value) {
        if from != to && value != Value::ZERO {
            self.with(|builder| builder.flow(from, to, value));
        }
    }

    /// A pure function of up to three numbers, folded if they are known.
    pub fn call(&self, helper: fn(f64, f64, f64) -> f64, arguments: [Value; 3]) -> Value {
        match arguments.map(|argument| self.known(argument)) {
            [Some(a), Some(b), Some(c)] => self.number(helper(a, b, c)),
            _ => self.with(|builder| builder.call(helper, arguments)),
        }
    }

    pub fn get(&self, variable: Variable) -> Value {
        self.with(|builder| builder.get(variable))
    }

    pub fn previous(&self, variable: Variable) -> Value {
        self.with(|builder| builder.previous(variable))
    }

    pub fn set(&self, variable: Variable, value: Value) {
        self.with(|builder| builder.set(variable, value));
    }

    /// What `action` adds takes effect only where `condition` holds.
    pub fn only_if<T>(&self, condition: Value, action: impl FnOnce() -> T) -> T {
        self.with(|builder| builder.begin_if(condition));
        let result = action();
        self.with(Builder::end_if);
        result
    }
}
