//! The syntax tree, before any name is looked up.

use std::sync::Arc;

use crate::veriloga::problem::{Place, Problem};

#[derive(Clone, Debug)]
pub struct Name {
    pub text: Arc<str>,
    pub place: Place,
}

/// What a file defines for all its modules.
#[derive(Default)]
pub struct Definitions {
    /// Each with its access function or its parent.
    pub natures: Vec<Nature>,
    pub disciplines: Vec<Discipline>,
}

pub struct Nature {
    pub name: Name,
    pub parent: Option<Name>,
    pub access: Option<Name>,
}

pub struct Discipline {
    pub name: Name,
    pub potential: Option<Name>,
    pub flow: Option<Name>,
}

pub struct Module {
    pub name: Name,
    /// Why it cannot be read. That matters only if it is used.
    pub fault: Option<Problem>,
    pub definitions: Arc<Definitions>,
    pub default_transition: Option<Expression>,
    pub ports: Vec<Name>,
    pub nets: Vec<Net>,
    pub branches: Vec<Branch>,
    pub scope: Scope,
    /// The alias, then the parameter.
    pub aliases: Vec<[Name; 2]>,
    pub functions: Vec<Function>,
    pub body: Vec<Statement>,
    pub parts: Vec<Part>,
}

impl Module {
    pub fn new(name: Name, fault: Option<Problem>) -> Self {
        let (definitions, default_transition, scope, parts) = Default::default();
        let (ports, nets, branches, aliases, functions, body) = Default::default();
        Self {
            name,
            fault,
            definitions,
            default_transition,
            ports,
            nets,
            branches,
            scope,
            aliases,
            functions,
            body,
            parts,
        }
    }
}

/// An instance, or what generates some.
pub enum Part {
    Instance(Instance),
    If(Expression, [Vec<Part>; 2]),
    /// The steps are the counter's start, the condition, and its next value.
    For {
        counter: Name,
        steps: Box<[Expression; 3]>,
        label: Option<Name>,
        body: Vec<Part>,
    },
}

pub struct Instance {
    pub module: Name,
    pub name: Name,
    pub parameters: Arc<[Binding]>,
    pub ports: Vec<Binding>,
}

/// What an instance gives a parameter or a port, by name or else by order.
pub struct Binding {
    pub name: Option<Name>,
    pub value: Expression,
}

/// The first and the last index.
pub type Dimension = [Expression; 2];

/// One of the declarations of a net: of its direction, its discipline, or that it is ground.
pub struct Net {
    pub name: Name,
    pub discipline: Option<Name>,
    pub ground: bool,
    pub dimensions: Vec<Dimension>,
}

pub struct Branch {
    pub name: Name,
    pub ends: Vec<Expression>,
}

#[derive(Default)]
pub struct Scope {
    pub parameters: Vec<Parameter>,
    pub variables: Vec<Variable>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Real,
    Integer,
    Text,
}

pub struct Parameter {
    pub name: Name,
    pub kind: Option<Type>,
    pub local: bool,
    pub dimensions: Vec<Dimension>,
    pub default: Expression,
    pub ranges: Vec<Range<Expression>>,
}

/// A single value is an interval from itself to itself.
pub struct Range<E> {
    pub excluded: bool,
    pub ends: [E; 2],
    pub closed: [bool; 2],
}

impl Parameter {
    pub fn is_text(&self) -> bool {
        self.kind.map_or(matches!(self.default.form, Form::Text(_)), |kind| kind == Type::Text)
    }
}

pub struct Variable {
    pub name: Name,
    pub kind: Type,
    pub dimensions: Vec<Dimension>,
    pub initial: Option<Expression>,
}

pub struct Function {
    pub name: Name,
    pub kind: Type,
    pub arguments: Vec<Argument>,
    pub scope: Scope,
    pub body: Vec<Statement>,
}

pub struct Argument {
    pub name: Name,
    pub direction: Direction,
    pub dimensions: Vec<Dimension>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Input,
    Output,
    Both,
}

pub enum Statement {
    Block(Scope, Vec<Statement>),
    Assign(Expression, Expression),
    Contribute(Expression, Expression),
    /// The first arm whose condition holds, or else the last part.
    If(Vec<(Expression, Statement)>, Option<Box<Statement>>),
    /// The default arm has no labels.
    Case(Expression, Vec<(Vec<Expression>, Statement)>),
    While(Expression, Box<Statement>),
    Repeat(Expression, Box<Statement>),
    On(Vec<Expression>, Box<Statement>),
    Task(Name, Vec<Expression>),
}

#[derive(Clone, Debug)]
pub struct Expression {
    pub form: Form,
    pub place: Place,
    /// Of the tree below. It is limited, so that no walk overflows the stack.
    pub height: usize,
}

#[derive(Clone, Debug)]
pub enum Form {
    Integer(f64),
    Real(f64),
    Text(Arc<str>),
    Name(Arc<str>),
    /// With an index for each dimension, and perhaps one more for bits.
    Element(Arc<str>, Vec<Expression>),
    /// `high:low` as an index.
    Span(Box<[Expression; 2]>),
    Call(Arc<str>, Vec<Expression>),
    /// `<port>`.
    Port(Box<Expression>),
    Unary(&'static str, Box<Expression>),
    Binary(&'static str, Box<[Expression; 2]>),
    Choice(Box<[Expression; 3]>),
    List(Vec<Expression>),
    /// An argument that is left out, as in `cross(x, , 1n)`.
    Missing,
}

impl Form {
    pub fn parts(&self) -> &[Expression] {
        match self {
            Self::Port(part) | Self::Unary(_, part) => std::slice::from_ref(part),
            Self::Element(_, parts) | Self::Call(_, parts) | Self::List(parts) => parts,
            Self::Binary(_, parts) | Self::Span(parts) => &**parts,
            Self::Choice(parts) => &**parts,
            _ => &[],
        }
    }
}

impl Expression {
    /// Visits this expression and all that it contains.
    pub fn visit<'a>(&'a self, see: &mut dyn FnMut(&'a Self)) {
        see(self);
        self.form.parts().iter().for_each(|part| part.visit(see));
    }
}
