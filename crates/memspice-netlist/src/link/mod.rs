//! Work on the syntax tree that is done once, however many instances and runs follow.

pub(crate) mod behaviour;
mod builtin;
mod census;
pub(crate) mod graph;
mod lower;
pub(crate) mod ports;
pub(crate) mod spread;

use foldhash::{HashMap, HashSet};

use self::behaviour::{Sourced, Template};
use self::graph::{Graph, VertexId};
use self::spread::Draw;
use crate::dialect::Reading;
use crate::syntax::lines::{Comments, clean};
use crate::syntax::text::parse;
use crate::syntax::token::{Parsed, Text, finish};
use crate::syntax::tree::{ALWAYS, Local, Symbol, TOP, Tree, Value};
use crate::{Diagnostic, Limits, Span};

#[derive(Debug)]
pub struct Linked {
    pub tree: Tree,
    pub bodies: Vec<LinkedBody>,
    /// The vertex of each expression, in the graph of its body.
    pub roots: Vec<VertexId>,
    pub draws: Vec<Draw>,
    pub faults: Vec<Diagnostic>,
    /// The names that expressions read as parameters.
    pub loaded: HashSet<Symbol>,
    /// What became of the elements that are defined by a formula, by index of `Tree::elements`.
    pub sourced: HashMap<u32, Sourced>,
    pub templates: Vec<Template>,
}

#[derive(Debug, Default)]
pub struct LinkedBody {
    pub graph: Graph,
    /// Global nodes, with their numbers at the top level.
    pub globals: Vec<(Local, Local)>,
    /// Nodes that are named by the path of a port, with the nodes that they are.
    pub aliases: Vec<(Local, Local)>,
    /// Groups of cards that share a name.
    pub namesakes: Vec<Vec<u32>>,
    /// The number of elements and instances that it is certain to expand into.
    pub size: u64,
}

impl Linked {
    pub fn new(mut tree: Tree) -> Result<Self, Diagnostic> {
        let lower::Lowered { graphs, roots, draws, faults, loaded, doubts } = lower::lower(&tree)?;
        tree.doubts.extend(&doubts);
        let bodies = graphs.into_iter().map(|graph| LinkedBody { graph, ..LinkedBody::default() }).collect();
        let (sourced, templates) = Default::default();
        let mut linked = Self { tree, bodies, roots, draws, faults, loaded, sourced, templates };
        linked.build_behaviours()?;
        linked.take_census();
        let drawn = spread::drawn_names(&linked.tree);
        linked.bodies.iter_mut().for_each(|body| body.graph.seal(&drawn));
        Ok(linked)
    }

    /// A deck of one statement, in which `measures` are the names of measures.
    pub fn snippet<T>(
        text: &str,
        measures: &[&str],
        limits: Limits,
        rule: impl FnOnce(Text) -> Parsed<T>,
    ) -> Result<(Self, T), Diagnostic> {
        let mut tree = Tree::new(Reading::plain(), limits);
        let file = tree.sources.add("", text.to_owned());
        tree.requests.measure_names = measures.iter().map(|name| tree.symbols.intern(name)).collect();
        let mut code = String::new();
        clean(text, Comments::COMMON, &mut code);
        code.make_ascii_lowercase();
        let parsed =
            parse(&mut tree, [&code, text], Span { file, start: 0, end: text.len() as u32 }, (TOP, ALWAYS), |input| {
                rule(input).and_then(|(rest, parsed)| Ok((finish(rest)?.0, parsed)))
            })?;
        Ok((Self::new(tree)?, parsed))
    }

    pub fn varies(&self, value: Value) -> bool {
        let Value::Expression(id) = value else { return false };
        self.bodies[self.tree.expressions[id as usize].body as usize].graph.varies(self.roots[id as usize])
    }
}
