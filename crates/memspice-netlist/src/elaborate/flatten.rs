//! Expands subcircuits into the flat circuit.

use foldhash::HashMap;

use super::change::Change;
use super::model::Evaluated;
use super::nodes::Wiring;
use super::options::AllOptions;
use super::scope::Scope;
use super::wave::Timing;
use crate::circuit::{Element, Input, Kind, Run};
use crate::limits::{exceeded, stated};
use crate::names::{Finder, NameTable};
use crate::suggest::did_you_mean;
use crate::syntax::tree::{BodyId, ElementLine, Form, Symbol, TOP, Tree};
use crate::{Circuit, Diagnostic, Span, Variant};

pub type Done = Result<(), Diagnostic>;

/// Bytes of names that the limit on elements allows for each.
const NAME_BYTES: u64 = 20;
/// Likewise, operations and points of waves.
pub const WORK_PER_ELEMENT: u64 = 20;

pub struct Flattener<'s, 'd> {
    pub scope: &'s mut Scope<'d>,
    pub tree: &'d Tree,
    pub circuit: Circuit,
    pub wiring: Wiring,
    pub options: AllOptions,
    pub modules: &'s [String],
    pub declaring_m: &'s [String],
    pub changes: &'s [Change],
    pub timing: Timing,
    /// By the name on the line, index of `Tree::models` and letter: a card, and the frame whose devices share it.
    pub cards: HashMap<(Symbol, u32, u8), (u32, u32)>,
    /// By the name on the line, index of `Tree::models` and the values of its expressions.
    pub alike_cards: HashMap<(Symbol, u32, Vec<Evaluated>), u32>,
    /// By the name of a type that needs no `.model`.
    pub implicit_cards: HashMap<Symbol, u32>,
    /// By the card, key and word from which they were made.
    pub worded_cards: HashMap<(u32, Symbol, Symbol), u32>,
    pub setting_names: NameTable,
    /// By template and depth: its latest use, and the frame for which that was made.
    pub usages: HashMap<(u32, usize), (u32, u32)>,
    /// By the identity of a template: its index in `Circuit::behaviours`.
    pub behaviours: HashMap<u32, u32>,
    references: Vec<Reference>,
    instances: u64,
    work: u64,
}

/// An element's name that is looked up once all elements are known.
struct Reference {
    name: String,
    /// The length of the instance's name in front.
    prefix: usize,
    target: Target,
    span: Span,
}

#[derive(Clone, Copy)]
pub enum Target {
    /// Of an element; a coupling has two.
    Element(u32, usize),
    Usage(u32, usize),
}

impl<'s, 'd> Flattener<'s, 'd> {
    pub fn new(
        scope: &'s mut Scope<'d>,
        options: AllOptions,
        variant: &'s Variant,
        changes: &'s [Change],
        timing: Timing,
    ) -> Self {
        let tree = scope.tree;
        let circuit = Circuit {
            options: options.solver,
            seed: scope.seed,
            run: scope.run,
            element_initial_holds: tree.reading.rules.element_initial_holds,
            ..Circuit::default()
        };
        Self {
            scope,
            tree,
            circuit,
            wiring: Wiring::default(),
            options,
            modules: &variant.modules,
            declaring_m: &variant.declaring_m,
            changes,
            timing,
            cards: HashMap::default(),
            alike_cards: HashMap::default(),
            implicit_cards: HashMap::default(),
            worded_cards: HashMap::default(),
            setting_names: NameTable::default(),
            usages: HashMap::default(),
            behaviours: HashMap::default(),
            references: Vec::new(),
            instances: 0,
            work: 0,
        }
    }

    pub fn flatten(&mut self) -> Done {
        let (size, limit) = (self.scope.deck.bodies[TOP as usize].size, self.tree.limits.elements);
        if size > limit {
            let span = self
                .tree
                .body(TOP)
                .cards
                .iter()
                .rfind(|card| matches!(card.form, Form::Instance { letter: b'x', .. }))
                .map(|card| card.span);
            let what = format!("the circuit expands to {} elements and instances", stated(size));
            return Err(exceeded(&what, "elements", limit).at(span));
        }
        self.circuit.elements.reserve(size as usize);
        self.circuit.element_names.reserve(size as usize);
        self.circuit.nodes.reserve(self.tree.body(TOP).nodes.len());
        self.circuit.nodes.push("0");
        self.open_wiring(Run::default());
        self.body()?;
        self.check_wiring()?;
        self.resolve_references()?;
        self.add_shunts();
        if let (true, Some((written, span))) = (self.circuit.elements.is_empty(), self.tree.missing_files.first()) {
            let error = Diagnostic::error(format!("cannot find `{written}`, and without it there is no circuit"));
            return Err(error.at(*span).remedy("put the file beside the deck"));
        }
        Ok(())
    }

    /// `rshunt` and `cshunt` become elements named like `x1.rshunt#node`.
    fn add_shunts(&mut self) {
        let (Circuit { nodes, elements, element_names, .. }, [siemens, farads]) =
            (&mut self.circuit, self.options.shunt);
        for (node, name) in (0..).zip(nodes.iter()).skip(1).take_while(|_| siemens > 0.0 || farads > 0.0) {
            let ((path, own), nodes) = (name.split_at(name.rfind('.').map_or(0, |dot| dot + 1)), [node, 0]);
            let resistor = (siemens > 0.0).then_some(('r', Kind::Resistor { nodes, ohms: 1.0 / siemens }));
            for (letter, kind) in
                resistor.into_iter().chain((farads > 0.0).then_some(('c', Kind::Capacitor { nodes, farads })))
            {
                elements.push(Element { kind, span: Span::default() });
                element_names.push_joined(path, &format!("{letter}shunt#{own}"));
            }
        }
    }

    /// Expands the innermost frame.
    fn body(&mut self) -> Done {
        let depth = self.scope.depth();
        let body = self.scope.body(depth);
        self.check_names(depth)?;
        for card in &body.cards {
            if !self.scope.is_active(depth, card.branch) {
                continue;
            }
            self.scope.begin(self.tree.card_name(card));
            match card.form {
                Form::Plain { passive, nodes, value } => self.plain(card, passive, nodes, value)?,
                Form::Instance { letter, target, terminals, arguments } => {
                    let search = || self.scope.search(|body, active| body.subcircuits.find(target, active));
                    match (letter == b'x').then(search).flatten() {
                        Some((_, inner)) => self.instance(card, inner, terminals, arguments)?,
                        None => {
                            self.device(card, letter, target, terminals.of(&self.tree.terminals), arguments, None)?
                        }
                    }
                }
                Form::Other(element) => self.element(card, element)?,
            }
        }
        self.scope.begin("");
        for initial in body.initials.iter() {
            if !self.scope.is_active(depth, initial.branch) {
                continue;
            }
            let value = self.scope.number(initial.value)?;
            self.initial(initial, value);
        }
        Ok(())
    }

    fn check_names(&self, depth: usize) -> Done {
        let cards = &self.scope.body(depth).cards;
        for group in &self.scope.deck.bodies[self.scope.frames[depth].body as usize].namesakes {
            let group = group.iter().map(|&index| &cards[index as usize]);
            let mut present = group.filter(|card| self.scope.is_active(depth, card.branch));
            if let (Some(first), Some(second)) = (present.next(), present.next()) {
                let (name, place) = (self.tree.card_name(second), self.tree.sources.place(first.span));
                let error = Diagnostic::error(format!("there is already an element `{name}`, at {place}"));
                return Err(error.at(second.span).word(name).remedy("rename one of them; names ignore case"));
            }
        }
        Ok(())
    }

    fn instance(&mut self, card: &ElementLine, id: BodyId, terminals: Run, arguments: Run) -> Done {
        let body = self.tree.body(id);
        self.check_instance(card, id, terminals)?;
        let copies_key =
            self.tree.symbols.find("m").filter(|&m| self.tree.multiplies && body.parameters.last(m).is_none());
        let mut multiplier = self.scope.multiplier();
        for argument in arguments.of(&self.tree.arguments) {
            if Some(argument.key) == copies_key {
                let copies = self.scope.number(argument.value)?;
                multiplier *= self.copies(card, copies)?;
            } else if body.parameters.last(argument.key).is_none() && !self.scope.deck.loaded.contains(&argument.key) {
                self.warn_of_unused(card, id, argument.key);
            }
        }
        let name = self.tree.card_name(card);
        let overrides = self.changes.iter().filter_map(|change| {
            let key = self.tree.symbols.find(change.key_for(&self.scope.path, name)?)?;
            body.parameters.last(key).and_then(|_| Some((key, change.take_number()?)))
        });
        let overrides = overrides.collect();
        let start = self.scope.path.len();
        self.scope.path.push_str(name);
        self.scope.path[start..].make_ascii_lowercase();
        self.scope.path.push('.');
        self.scope.enter(id, arguments, copies_key, overrides, multiplier)?;
        self.open_wiring(terminals);
        self.warn_of_grounded_ports(card, terminals);
        self.body()?;
        self.close_wiring();
        self.scope.leave();
        Ok(())
    }

    fn check_instance(&mut self, card: &ElementLine, id: BodyId, terminals: Run) -> Done {
        let (body, limits) = (self.tree.body(id), self.tree.limits);
        let name = self.tree.name(body.name);
        if let Some(fault) = &body.fault {
            return Err(fault.clone());
        }
        if terminals.len as usize != body.ports.len() {
            let ports: Vec<&str> = body.ports.iter().map(|&port| body.nodes.get(port)).collect();
            let message = format!("`{name}` has {} ports, but this line gives {} nodes", ports.len(), terminals.len);
            return Err(Diagnostic::error(message).at(card.span).remedy(format!("its ports are: {}", ports.join(" "))));
        }
        // A subcircuit may hold itself if an `.if` can end the descent.
        let open = self.scope.frames.iter().rev().map(|frame| frame.body);
        if open.take_while(|&open| self.tree.body(open).branches.len() == 1).any(|open| open == id) {
            let error = Diagnostic::error(format!("the subcircuit `{name}` contains itself"));
            return Err(error.at(card.span).word(name).remedy("remove this line, which closes the circle"));
        }
        if self.scope.depth() as u64 >= limits.subcircuit_depth {
            return Err(exceeded("subcircuits are nested too deeply", "subcircuit_depth", limits.subcircuit_depth)
                .at(card.span));
        }
        let vertices = self.scope.deck.bodies[id as usize].graph.vertices.len();
        // Names are looked up through all the open instances.
        let lookups = 8 * self.scope.depth();
        self.spend(
            (lookups + vertices / 4 + body.cards.len() + body.nodes.len() + body.initials.len()) as u64,
            card.span,
        )?;
        self.instances += 1;
        let names = (self.circuit.element_names.bytes() + self.circuit.nodes.bytes()) as u64;
        if (self.instances + self.circuit.elements.len() as u64).max(names / NAME_BYTES) > limits.elements.max(1) {
            return Err(exceeded("the circuit expands to too many elements", "elements", limits.elements).at(card.span));
        }
        Ok(())
    }

    /// Counts work that makes no element, so that few elements cannot take for ever.
    pub fn spend(&mut self, work: u64, span: Span) -> Done {
        let limit = self.tree.limits.elements;
        self.work += work;
        match self.work / WORK_PER_ELEMENT > limit {
            true => Err(exceeded("the circuit is too large once it is expanded", "elements", limit).at(span)),
            false => Ok(()),
        }
    }

    fn warn_of_unused(&mut self, card: &ElementLine, id: BodyId, key: Symbol) {
        if self.instances > 1000 {
            return;
        }
        let (body, key) = (self.tree.body(id), self.tree.name(key));
        let remedy = did_you_mean(key, body.parameters.names().map(|name| self.tree.name(name)), "remove it");
        let message =
            format!("the subcircuit `{}` has no parameter `{key}`, so it has no effect", self.tree.name(body.name));
        self.scope.warn(Diagnostic::warning(message).at(card.span).word(key).remedy(remedy));
    }

    fn warn_of_grounded_ports(&mut self, card: &ElementLine, terminals: Run) {
        let depth = self.scope.depth();
        let mut pairs = self.scope.body(depth).ports.iter().zip(terminals.of(&self.tree.terminals));
        if pairs.any(|(&port, &outer)| port == 0 && !self.wiring.is_ground(depth - 1, outer)) {
            let warning = Diagnostic::warning("a port named `0` or `gnd` is ground, whatever this line connects to it");
            self.scope
                .warn(warning.at(card.span).remedy("rename the port in the subcircuit if it should follow the line"));
        }
    }

    pub fn copies(&self, card: &ElementLine, copies: f64) -> Result<f64, Diagnostic> {
        let error = || Diagnostic::error(format!("`m` must be above 0, not {copies}")).at(card.span).word("m");
        if copies > 0.0 { Ok(copies) } else { Err(error().remedy("`m` is the number of copies in parallel")) }
    }

    /// Adds the element of a card, and returns its index.
    pub fn add(&mut self, card: &ElementLine, kind: Kind) -> u32 {
        self.circuit.elements.push(Element { kind, span: card.span });
        self.circuit.element_names.push_joined(&self.scope.path, self.scope.site.element)
    }

    /// Adds a part that a card implies, such as a series resistance.
    pub fn add_part(&mut self, card: &ElementLine, part: &str, kind: Kind) -> u32 {
        self.circuit.elements.push(Element { kind, span: card.span });
        self.circuit.element_names.push_joined(&self.scope.path, &format!("{}#{part}", self.scope.site.element))
    }

    /// The last change to the current element that has one of `keys`.
    pub fn changed(&self, keys: &[&str]) -> Option<f64> {
        let applies = |change: &&Change| {
            change.key_for(&self.scope.path, self.scope.site.element).is_some_and(|key| keys.contains(&key))
        };
        self.changes.iter().filter(applies).filter_map(Change::take_number).last()
    }

    pub fn refer(&mut self, name: Symbol, target: Target, span: Span) {
        let (prefix, name) = (self.scope.path.len(), [&self.scope.path, self.tree.name(name)].concat());
        self.references.push(Reference { name, prefix, target, span });
    }

    fn resolve_references(&mut self) -> Done {
        let Circuit { element_names: names, elements, behaviour_uses, .. } = &mut self.circuit;
        let mut finder = Finder::default();
        for Reference { name, prefix, target, span } in &self.references {
            let own = &name[*prefix..];
            let found = finder.find(names, name).or_else(|| finder.find(names, own)).ok_or_else(|| {
                let siblings = names.iter().filter_map(|other| other.strip_prefix(&name[..*prefix]));
                let otherwise = "name an element of this subcircuit; to sense a wire's current, put a 0 V source in it";
                let error = Diagnostic::error(format!("there is no element `{own}` whose current could be used"));
                error.at(*span).word(own).remedy(did_you_mean(own, siblings, otherwise))
            })?;
            let is_inductor = matches!(elements[found as usize].kind, Kind::Inductor { .. });
            match *target {
                Target::Usage(usage, index) => behaviour_uses[usage as usize].sensed[index] = found,
                Target::Element(element, index) => match &mut elements[element as usize].kind {
                    Kind::Coupling { inductors, .. } if is_inductor => inductors[index] = found,
                    Kind::Controlled { input, .. } => *input = Input::Current(found),
                    Kind::Device { sensed, .. } => *sensed = Some(found),
                    _ => {
                        let error =
                            Diagnostic::error(format!("`{own}` is not a linear inductor, so it cannot be coupled"));
                        return Err(error.at(*span).word(own).remedy("name two L elements with constant values"));
                    }
                },
            }
        }
        Ok(())
    }
}
