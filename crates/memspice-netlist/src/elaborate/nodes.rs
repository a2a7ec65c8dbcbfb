//! From the nodes of a body to those of the circuit. A node exists only once something uses it.

use super::flatten::{Done, Flattener};
use crate::circuit::{GROUND, Node, NodeValue, Run};
use crate::suggest::did_you_mean;
use crate::syntax::tree::{Initial, Local};
use crate::{Diagnostic, Span};

#[derive(Clone, Copy)]
enum Binding {
    Unused,
    Node(Node),
    /// A node of the caller.
    Port(Local),
    /// A node of the top level.
    Global(Local),
    /// Another node of the same body.
    Alias(Local),
}

#[derive(Default)]
pub struct Wiring {
    /// The local nodes of all open frames, and where each frame's start.
    bindings: Vec<Binding>,
    starts: Vec<usize>,
    /// By circuit node: whether an element touches it.
    connected: Vec<bool>,
    /// Nodes that a formula read before any element touched them.
    read: Vec<(Node, Span)>,
    /// For each frame, the initial values that instances gave its nodes before any element touched them.
    waiting: Vec<Vec<(Initial, f64)>>,
}

impl Wiring {
    /// Follows ports and globals to the frame that owns a node.
    fn origin(&self, mut frame: usize, mut local: Local) -> (usize, Local, Option<Node>) {
        loop {
            (frame, local) = match self.bindings[self.starts[frame] + local as usize] {
                Binding::Unused => return (frame, local, None),
                Binding::Node(node) => return (frame, local, Some(node)),
                Binding::Port(outer) => (frame - 1, outer),
                Binding::Global(top) => (0, top),
                Binding::Alias(other) => (frame, other),
            };
        }
    }

    pub fn is_ground(&self, frame: usize, local: Local) -> bool {
        self.origin(frame, local).2 == Some(GROUND)
    }
}

impl Flattener<'_, '_> {
    /// Starts on the innermost frame, whose ports meet `terminals`.
    pub fn open_wiring(&mut self, terminals: Run) {
        let depth = self.scope.depth();
        let (body, start) = (self.scope.body(depth), self.wiring.bindings.len());
        self.wiring.starts.push(start);
        self.wiring.waiting.push(Vec::new());
        self.wiring.bindings.resize(start + body.nodes.len(), Binding::Unused);
        let own = &mut self.wiring.bindings[start..];
        let linked = &self.scope.deck.bodies[self.scope.frames[depth].body as usize];
        for &(local, other) in &linked.aliases {
            own[local as usize] = Binding::Alias(other);
        }
        for &(local, top) in &linked.globals {
            own[local as usize] = Binding::Global(top);
        }
        for (&port, &outer) in body.ports.iter().zip(terminals.of(&self.tree.terminals)) {
            own[port as usize] = Binding::Port(outer);
        }
        own[0] = Binding::Node(GROUND);
        self.wiring.connected.resize(self.circuit.nodes.len(), true);
    }

    pub fn close_wiring(&mut self) {
        for (initial, value) in self.wiring.waiting.pop().unwrap_or_default() {
            self.initial(&initial, value);
        }
        let start = self.wiring.starts.pop().unwrap_or(0);
        self.wiring.bindings.truncate(start);
    }

    /// The node that an element of the innermost frame touches.
    pub fn connect(&mut self, local: Local) -> Node {
        let node = self.node(self.scope.depth(), local);
        self.wiring.connected[node as usize] = true;
        node
    }

    pub fn connect_pair(&mut self, nodes: [Local; 2]) -> [Node; 2] {
        nodes.map(|local| self.connect(local))
    }

    /// The node that a formula reads.
    pub fn read(&mut self, local: Local, span: Span) -> Node {
        let node = self.node(self.scope.depth(), local);
        if !self.wiring.connected[node as usize] {
            self.wiring.read.push((node, span));
        }
        node
    }

    /// A new node inside the current element.
    pub fn inner_node(&mut self) -> Node {
        self.wiring.connected.push(true);
        self.circuit.nodes.push_joined(&self.scope.path, &format!("{}#inner", self.scope.site.element))
    }

    fn node(&mut self, frame: usize, local: Local) -> Node {
        let (frame, local, known) = self.wiring.origin(frame, local);
        if let Some(node) = known {
            return node;
        }
        let (path, name) =
            (&self.scope.path[..self.scope.frames[frame].path_length], self.scope.body(frame).nodes.get(local));
        // An outer body may name this node by its path.
        let alias = (0..frame).filter(|&outer| self.scope.body(outer).has_paths).find_map(|outer| {
            let relative = [&path[self.scope.frames[outer].path_length..], name].concat();
            Some((outer, self.scope.body(outer).nodes.find(&relative)?))
        });
        let node = match alias {
            Some((outer, local)) => self.node(outer, local),
            None => {
                self.wiring.connected.push(false);
                self.circuit.nodes.push_joined(path, name)
            }
        };
        self.wiring.bindings[self.wiring.starts[frame] + local as usize] = Binding::Node(node);
        node
    }

    /// Takes an `.ic` or `.nodeset` of the innermost frame, whose elements are all there.
    pub fn initial(&mut self, initial: &Initial, value: f64) {
        let (depth, span) = (self.scope.depth(), initial.span);
        match self.wiring.origin(depth, initial.node) {
            (.., Some(GROUND)) => {}
            (.., Some(node)) if initial.is_guess => self.circuit.guesses.push(NodeValue { node, value, span }),
            (.., Some(node)) => self.circuit.initial.push(NodeValue { node, value, span }),
            (frame, node, None) if frame < depth => {
                self.wiring.waiting[frame].push((Initial { node, ..*initial }, value))
            }
            (_, local, None) => {
                let name = self.scope.body(depth).nodes.get(local);
                let known = self.circuit.nodes.iter().filter_map(|other| other.strip_prefix(self.scope.path.as_str()));
                let otherwise = "a device's own state is set on its line, as in `N1 a b cell gap=1n`";
                if self.scope.notes.warnings.len() < 10 {
                    let warning =
                        Diagnostic::warning(format!("there is no node `{name}`, so its initial value is ignored"));
                    let remedy = did_you_mean(name, known, otherwise);
                    self.scope.warn(warning.at(span).remedy(remedy));
                }
            }
        }
    }

    /// Ends the top level.
    pub fn check_wiring(&mut self) -> Done {
        self.close_wiring();
        let Wiring { connected, read, .. } = &self.wiring;
        let Some(&(node, span)) = read.iter().find(|(node, _)| !connected[*node as usize]) else { return Ok(()) };
        let name = self.circuit.nodes.get(node);
        let (path, own) = name.split_at(name.rfind('.').map_or(0, |dot| dot + 1));
        let known =
            self.circuit.nodes.iter().filter(|other| *other != name).filter_map(|other| other.strip_prefix(path));
        let otherwise = "a subcircuit sees its own nodes, its ports, and those named in `.global`";
        let remedy = did_you_mean(own, known, if path.is_empty() { "check the node's name" } else { otherwise });
        Err(Diagnostic::error(format!("no element is connected to the node `{name}`"))
            .at(span)
            .word(own)
            .remedy(remedy))
    }
}
