//! The part of the syntax tree that holds values and expressions.

use super::tree::{BodyId, ExprId, Symbol};
use crate::Span;
use crate::circuit::Run;
use crate::formula::Binary;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    Number(f64),
    Expression(ExprId),
}

#[derive(Clone, Copy, Debug)]
pub struct Argument {
    pub key: Symbol,
    pub value: Value,
}

#[derive(Clone, Copy, Debug)]
pub struct Expression {
    /// In postfix order, so that nothing needs to recurse over them.
    pub terms: Run,
    pub span: Span,
    pub statement: Span,
    pub body: BodyId,
    pub role: Role,
    /// Together with the statement's name, this names the expression's random draws.
    pub key: Key,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Key {
    Name(Symbol),
    /// Among the statement's values, counted from 0.
    Position(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Constant,
    /// The value of a `.param`, or a subcircuit's default.
    Definition,
    /// A value on an X line.
    Argument,
    Behaviour,
    Output,
    /// It may name other measures.
    Measure,
    FunctionBody,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Term {
    Number(f64),
    Name(Symbol),
    /// A word that is no expression, as a model parameter's value.
    Text(Symbol),
    Probe(Probe),
    Call {
        name: Symbol,
        arguments: u32,
    },
    Negate,
    Not,
    Operator(Operator),
    Select,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Plain(Binary),
    /// With its operands exchanged, as `>` is `<`.
    Swapped(Binary),
    Power,
    Xor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Probe {
    Voltage(Symbol, Option<Symbol>),
    /// The voltage across an element, which only outputs and measures can read.
    Across(Symbol),
    Current(Symbol, u8),
    Quantity(Symbol, Symbol),
}
