//! A deck as written: subcircuit bodies, their cards and their expressions.

use std::path::PathBuf;

use foldhash::HashMap;

use super::alter::Alteration;
pub use super::card::*;
use super::request::Requests;
pub use super::term::*;
use crate::circuit::Run;
use crate::diagnostic::FileId;
use crate::dialect::Reading;
use crate::dialect::doubt::Doubts;
use crate::names::NameTable;
use crate::{Diagnostic, Limits, SourceMap, Span};

/// Index of `Tree::symbols`.
pub type Symbol = u32;
/// Index of `Tree::expressions`.
pub type ExprId = u32;
/// Index of `Tree::bodies`.
pub type BodyId = u32;
/// Index of `Body::nodes`. 0 is ground.
pub type Local = u32;
/// Index of `Body::branches`.
pub type BranchId = u16;

pub const TOP: BodyId = 0;
pub const ALWAYS: BranchId = 0;

#[derive(Debug)]
pub struct Tree {
    pub reading: Reading,
    pub limits: Limits,
    pub sources: SourceMap,
    /// Files by their canonical paths.
    pub loaded: HashMap<PathBuf, FileId>,
    pub loaded_bytes: u64,
    /// Those among them that hold statements.
    pub included: Vec<FileId>,
    pub symbols: NameTable,
    pub bodies: Vec<Body>,
    pub expressions: Vec<Expression>,
    pub models: Vec<Model>,
    /// Pools that cards and expressions point into, so that a line needs no allocation.
    pub terms: Vec<Term>,
    pub terminals: Vec<Local>,
    pub arguments: Vec<Argument>,
    pub elements: Vec<Element>,
    pub globals: Vec<Symbol>,
    /// Whether any X line has `m=`.
    pub multiplies: bool,
    pub requests: Requests,
    pub alteration: Alteration,
    /// The files of two columns that model cards name, by the text that stands for each.
    pub data_files: HashMap<Symbol, std::sync::Arc<[(f64, f64)]>>,
    pub missing_files: Vec<(String, Span)>,
    pub doubts: Doubts,
    pub warnings: Vec<Diagnostic>,
}

impl Tree {
    pub fn new(reading: Reading, limits: Limits) -> Self {
        let mut symbols = NameTable::default();
        let top = Body::new(symbols.intern(""), Span::default(), None);
        Self {
            reading,
            limits,
            sources: SourceMap::default(),
            loaded: HashMap::default(),
            loaded_bytes: 0,
            included: Vec::new(),
            symbols,
            bodies: vec![top],
            expressions: Vec::new(),
            models: Vec::new(),
            terms: Vec::new(),
            terminals: Vec::new(),
            arguments: Vec::new(),
            elements: Vec::new(),
            globals: Vec::new(),
            multiplies: false,
            requests: Requests::default(),
            alteration: Alteration::default(),
            data_files: HashMap::default(),
            missing_files: Vec::new(),
            doubts: Doubts::default(),
            warnings: Vec::new(),
        }
    }

    pub fn name(&self, symbol: Symbol) -> &str {
        self.symbols.get(symbol)
    }

    pub fn body(&self, body: BodyId) -> &Body {
        &self.bodies[body as usize]
    }

    /// The body and those in which it is defined, from the inside out.
    pub fn lineage(&self, body: BodyId) -> impl Iterator<Item = BodyId> {
        std::iter::successors(Some(body), |&body| self.body(body).parent)
    }

    /// In the case in which it is written.
    pub fn card_name(&self, card: &ElementLine) -> &str {
        let written = self.sources.slice(card.span.ending_at(card.span.start + u32::from(card.name_length)));
        // A Y line has two words, of which its reader has made one symbol.
        let joined = || {
            let (kind, name) = (written.split_whitespace().next()?, written.rsplit([' ', '\t', '+', ',']).next()?);
            self.symbols.find(&format!("{kind}!{name}").to_ascii_lowercase())
        };
        let is_y_line = matches!(card.form, Form::Instance { letter: b'y', .. });
        is_y_line.then(joined).flatten().map_or(written, |name| self.name(name))
    }

    /// The name, if that is all there is to a value.
    pub fn lone_name(&self, value: Value) -> Option<Symbol> {
        let Value::Expression(id) = value else { return None };
        match self.expressions[id as usize].terms.of(&self.terms) {
            [Term::Name(name) | Term::Text(name)] => Some(*name),
            _ => None,
        }
    }

    pub fn argument(&self, arguments: Run, key: &str) -> Option<Value> {
        arguments.of(&self.arguments).iter().rev().find(|given| self.name(given.key) == key).map(|given| given.value)
    }

    /// The voltage between two nodes of a body, as an expression would name it.
    pub fn voltage_between(&mut self, body: BodyId, nodes: [Local; 2]) -> Probe {
        let [plus, minus] = nodes.map(|node| self.symbols.intern(self.bodies[body as usize].nodes.get(node)));
        Probe::Voltage(plus, Some(minus))
    }

    pub fn warn(&mut self, warning: Diagnostic) {
        push_warning(&mut self.warnings, warning);
    }
}

/// Adds a warning unless it is a repeat, or there are more than anybody would read.
pub fn push_warning(warnings: &mut Vec<Diagnostic>, warning: Diagnostic) {
    const MOST: usize = 50;
    if warnings.len() < MOST && warnings.iter().all(|known| known.message != warning.message) {
        warnings.push(warning);
    }
}

/// The top level, or a subcircuit.
#[derive(Debug)]
pub struct Body {
    pub name: Symbol,
    pub span: Span,
    pub parent: Option<BodyId>,
    pub ports: Vec<Local>,
    pub nodes: NameTable,
    /// Whether a node's name has a dot, and so may lead into an instance.
    pub has_paths: bool,
    pub cards: Vec<ElementLine>,
    pub parameters: Definitions<(Value, Span)>,
    pub functions: HashMap<Symbol, Function>,
    /// Indices of `Tree::models`.
    pub models: Definitions<u32>,
    /// The models named `family.suffix`, by family, in the order written.
    pub bins: HashMap<Symbol, Vec<Bin>>,
    pub subcircuits: Definitions<BodyId>,
    pub branches: Vec<Branch>,
    pub initials: Vec<Initial>,
    /// The first error in a subcircuit. It counts only if the subcircuit is used, as libraries hold much that is not.
    pub fault: Option<Diagnostic>,
}

impl Body {
    pub fn new(name: Symbol, span: Span, parent: Option<BodyId>) -> Self {
        let mut nodes = NameTable::default();
        nodes.intern("0");
        Self {
            name,
            span,
            parent,
            ports: Vec::new(),
            nodes,
            has_paths: false,
            cards: Vec::new(),
            parameters: Definitions::default(),
            functions: HashMap::default(),
            models: Definitions::default(),
            bins: HashMap::default(),
            subcircuits: Definitions::default(),
            branches: vec![Branch { within: ALWAYS, after: None, condition: None, span }],
            initials: Vec::new(),
            fault: None,
        }
    }

    /// The node of a lower-case name, in which `:` may stand for `.`.
    pub fn node(&mut self, name: &str, ground: &[&str]) -> Local {
        if name == "0" || ground.contains(&name) {
            0
        } else if name.bytes().fold(false, |found, byte| found | matches!(byte, b'.' | b':')) {
            self.has_paths = true;
            self.nodes.intern(&name.replace(':', "."))
        } else {
            self.nodes.intern(name)
        }
    }
}

pub fn is_gnd(name: &str) -> bool {
    name == "gnd" || name == "gnd!"
}

/// Things by name, some of which count only in a branch of an `.if`.
#[derive(Debug)]
pub struct Definitions<T> {
    latest: HashMap<Symbol, u32>,
    /// With the index of the entry of the same name before it.
    entries: Vec<(T, BranchId, Option<u32>)>,
}

impl<T> Default for Definitions<T> {
    fn default() -> Self {
        Self { latest: HashMap::default(), entries: Vec::new() }
    }
}

impl<T: Copy> Definitions<T> {
    pub fn define(&mut self, name: Symbol, branch: BranchId, item: T) {
        let before = self.latest.insert(name, self.entries.len() as u32);
        self.entries.push((item, branch, before));
    }

    /// The last definition in a branch that is `active`.
    pub fn find(&self, name: Symbol, active: impl Fn(BranchId) -> bool) -> Option<T> {
        let entry = |index: u32| &self.entries[index as usize];
        let mut entries = std::iter::successors(Some(entry(*self.latest.get(&name)?)), |later| later.2.map(entry));
        entries.find(|entry| active(entry.1)).map(|entry| entry.0)
    }

    pub fn last(&self, name: Symbol) -> Option<T> {
        self.find(name, |_| true)
    }

    pub fn names(&self) -> impl Iterator<Item = Symbol> {
        self.latest.keys().copied()
    }
}

/// One arm of an `.if`.
#[derive(Clone, Copy, Debug)]
pub struct Branch {
    pub within: BranchId,
    /// The arm before it.
    pub after: Option<BranchId>,
    /// Absent for `.else`.
    pub condition: Option<Value>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Initial {
    pub node: Local,
    pub value: Value,
    /// `.nodeset`, not `.ic`.
    pub is_guess: bool,
    pub branch: BranchId,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub parameters: Vec<Symbol>,
    pub value: Result<ExprId, Diagnostic>,
}

#[derive(Debug)]
pub struct Model {
    pub name: Symbol,
    pub kind: Symbol,
    /// The error counts only if the model is used.
    pub parameters: Result<Vec<(Argument, Span)>, Diagnostic>,
    pub span: Span,
}

/// The keys that give the sizes for which a bin is meant.
pub const BIN_EDGES: [&str; 4] = ["lmin", "lmax", "wmin", "wmax"];

/// A model that serves one range of sizes of a binned MOSFET.
#[derive(Clone, Copy, Debug)]
pub struct Bin {
    pub family: Symbol,
    /// Index of `Tree::models`.
    pub model: u32,
    pub branch: BranchId,
    /// In the order of [`BIN_EDGES`].
    pub edges: [Option<Value>; 4],
}
