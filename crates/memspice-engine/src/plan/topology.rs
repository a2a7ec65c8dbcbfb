//! What the circuit's graph says: loops of sources, floating nodes, and which nodes are voltages.

use foldhash::{HashMap, HashSet};
use memspice_netlist::Diagnostic;
use memspice_netlist::circuit::{Drives, GROUND, Kind, Node, Wave};

use super::{Adrift, Link, Planner, Sort, Variable};
use crate::blame;

/// Disjoint sets whose representative is the lowest member, so that ground stands for its own.
#[derive(Clone)]
pub(super) struct Islands(Vec<Variable>);

impl Islands {
    pub fn new(count: usize) -> Self {
        Self((0..count as Variable).collect())
    }

    pub fn find(&mut self, mut variable: Variable) -> Variable {
        while self.0[variable as usize] != variable {
            self.0[variable as usize] = self.0[self.0[variable as usize] as usize];
            variable = self.0[variable as usize];
        }
        variable
    }

    /// Returns the first of them.
    pub fn join_all(&mut self, mut variables: impl Iterator<Item = Variable>) -> Option<Variable> {
        let first = variables.next()?;
        for other in variables {
            self.join([first, other]);
        }
        Some(first)
    }

    /// Returns whether they were apart.
    pub fn join(&mut self, [a, b]: [Variable; 2]) -> bool {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b) as usize] = a.min(b);
        a != b
    }
}

impl Planner<'_> {
    /// The nodes of an element that dictates the voltage between them.
    fn dictated_by(&self, kind: &Kind) -> Option<[Node; 2]> {
        match *kind {
            Kind::VoltageSource { nodes, .. } if !self.is_limited(kind) => Some(nodes),
            Kind::Controlled { nodes, drives: Drives::Voltage, .. } => Some(nodes),
            Kind::Behavioural { nodes, usage, index } => {
                let used = &self.circuit.behaviour_uses[usage as usize];
                let behaviour = &self.circuit.behaviours[used.behaviour as usize];
                // One that reads a current may be a resistor in disguise.
                (behaviour.sources[index as usize].drives == Drives::Voltage && used.sensed.is_empty()).then_some(nodes)
            }
            _ => None,
        }
    }

    pub(super) fn refuse_source_loops(&mut self) -> Result<(), Diagnostic> {
        let mut tied = Islands::new(self.plan.facts.len());
        let mut sources = Vec::new();
        for (element, kind) in (0..).zip(self.circuit.elements.iter().map(|element| &element.kind)) {
            let Some(nodes) = self.dictated_by(kind) else { continue };
            sources.push((element, nodes));
            if nodes[0] == nodes[1] {
                let (name, node) = (self.name(element), self.circuit.nodes.get(nodes[0]));
                let error = self.error(
                    element,
                    format!("the voltage source `{name}` is shorted: both of its ends are at node `{node}`"),
                );
                return Err(error.remedy(if nodes[0] == GROUND {
                    "check its nodes; `gnd` and `gnd!` are node 0 too"
                } else {
                    "check its nodes, or remove it"
                }));
            } else if !tied.join(nodes) {
                let names = blame::listed(on_the_loop(sources).into_iter().map(|element| self.name(element)));
                return Err(self
                    .error(element, format!("a loop of voltage sources: {names}"))
                    .remedy("remove one of them, or put a resistor in the loop"));
            }
        }
        for node in sources.into_iter().flat_map(|(_, nodes)| nodes) {
            self.plan.facts[node as usize].dictated = tied.find(node) == GROUND;
        }
        Ok(())
    }

    /// Calls `visit` with the ends of each flow, and whether it conducts at DC.
    fn for_each_path(&self, mut visit: impl FnMut([Variable; 2], bool)) {
        let facts = &self.plan.facts;
        for link in self.plan.links.iter().filter(|link| link.value != 0.0) {
            let own = link.control == link.ends || link.control == [link.ends[1], link.ends[0]];
            if facts[link.ends[0] as usize].sort == Sort::Current {
                // A branch equation ties the nodes whose voltage it reads first.
                let is_branch_voltage = !link.dynamic && link.value == 1.0 && link.pins == [0, 0];
                if is_branch_voltage && link.control.iter().all(|&node| facts[node as usize].sort != Sort::Current) {
                    visit(link.control, true);
                }
            } else if own {
                visit(link.ends, !link.dynamic);
            } else if link.control.iter().any(|&node| facts[node as usize].sort != Sort::Given) {
                visit(link.ends, false);
            }
        }
        for group in &self.plan.groups {
            for pins in group.pins.chunks_exact(group.roots.len()) {
                for flow in &group.kernel.shape().flows {
                    visit([pins[flow.from as usize], pins[flow.to as usize]], flow.conducts);
                }
            }
        }
        for fixed in &self.plan.fixed {
            visit([fixed.node, fixed.parent], true);
        }
    }

    pub(super) fn survey(&mut self) -> Result<(), Diagnostic> {
        let count = self.plan.facts.len();
        let (mut above_ground, mut coupled) = (Islands::new(count), Islands::new(count));
        let mut grounded = Vec::new();
        self.for_each_path(|ends, conducts| {
            coupled.join(ends);
            if conducts && ends.contains(&GROUND) {
                grounded.push(ends);
            } else if conducts {
                above_ground.join(ends);
            }
        });
        self.mark_voltages(above_ground.clone());
        for link in self.plan.links.iter().filter(|link| link.dynamic && link.value != 0.0) {
            link.control.iter().for_each(|&variable| self.plan.facts[variable as usize].stored = true);
        }
        for group in &self.plan.groups {
            let shape = group.kernel.shape();
            let mut plates: Vec<_> =
                shape.dynamic_entries().flat_map(|(_, entry)| shape.controls[entry.control]).collect();
            plates.sort_unstable();
            plates.dedup();
            for pins in group.pins.chunks_exact(group.roots.len()) {
                plates.iter().for_each(|&pin| self.plan.facts[pins[pin as usize] as usize].capacitive = true);
            }
        }
        self.mark_state_nodes();

        let mut conducting = above_ground;
        for ends in grounded {
            conducting.join(ends);
        }
        let initial: HashMap<_, _> =
            self.circuit.initial.iter().enumerate().map(|(k, ic)| (conducting.find(ic.node), k)).collect();
        let precharged = self.circuit.element_initial.iter().flat_map(|&(element, _)| {
            match self.circuit.elements[element as usize].kind {
                Kind::Capacitor { nodes, .. } => nodes,
                _ => [GROUND; 2],
            }
        });
        let precharged: HashSet<_> = precharged.map(|node| conducting.find(node)).collect();
        for node in 1..count as Variable {
            if self.plan.facts[node as usize].sort == Sort::Potential && conducting.find(node) == node {
                if coupled.find(node) != GROUND {
                    self.refuse_floating(node)?;
                }
                self.plan.adrift.push(Adrift {
                    node,
                    initial: initial.get(&node).copied(),
                    precharged: precharged.contains(&node),
                });
            }
        }
        Ok(())
    }

    /// A node is a voltage if it conducts to a voltage source or a built-in device, other than through ground,
    /// or if a capacitor makes it follow such a node.
    fn mark_voltages(&mut self, mut islands: Islands) {
        let mut is_constant = vec![false; self.plan.facts.len()];
        is_constant[GROUND as usize] = true;
        for fixed in &self.plan.fixed {
            is_constant[fixed.node as usize] = is_constant[fixed.parent as usize]
                && matches!(self.circuit.elements[fixed.element as usize].kind, Kind::VoltageSource { source, .. }
                    if matches!(self.circuit.sources[source as usize].wave, Wave::Constant(_)));
        }
        for link in self.plan.links.iter().filter(|link| link.dynamic && link.value != 0.0) {
            if !link.control.iter().any(|&node| is_constant[node as usize]) {
                islands.join(link.control);
            }
        }
        let sources = self.circuit.elements.iter().filter_map(|element| match &element.kind {
            // A source of 0 V away from ground only senses a current.
            Kind::VoltageSource { nodes, source }
                if nodes.contains(&GROUND) || self.circuit.sources[*source as usize].wave != Wave::Constant(0.0) =>
            {
                Some(nodes.as_slice())
            }
            _ => None,
        });
        let devices = self.plan.groups.iter().filter(|group| group.built_in).map(|group| group.pins.as_slice());
        for &node in sources.chain(devices).flatten() {
            self.plan.facts[islands.find(node) as usize].electrical = true;
        }
        for node in 0..self.plan.facts.len() {
            self.plan.facts[node].electrical = self.plan.facts[islands.find(node as Variable) as usize].electrical;
        }
    }

    /// A device's unused internal node, or a node that no element touches, does no harm.
    fn refuse_floating(&mut self, node: Variable) -> Result<(), Diagnostic> {
        let is_internal = node as usize >= self.circuit.nodes.len();
        let elements = if is_internal { Vec::new() } else { blame::elements_at(self.circuit, &self.plan, node) };
        let Some(&element) = elements.first() else {
            self.plan.links.push(Link {
                ends: [node, GROUND],
                control: [node, GROUND],
                value: 1e-12,
                pins: [0, 0],
                dynamic: false,
            });
            return Ok(());
        };
        let name = self.circuit.nodes.get(node);
        Err(self
            .error(element, format!("node `{name}` is floating: nothing connects it to ground"))
            .word(name)
            .remedy("check the node's spelling, or connect it to node 0, if need be through a large resistor"))
    }
}

/// Of a forest of sources that the last one has closed, those on the loop.
fn on_the_loop(mut sources: Vec<(u32, [Node; 2])>) -> Vec<u32> {
    loop {
        let mut degree = HashMap::<Node, usize>::default();
        sources.iter().flat_map(|(_, nodes)| nodes).for_each(|&node| *degree.entry(node).or_default() += 1);
        let before = sources.len();
        sources.retain(|(_, nodes)| nodes.iter().all(|node| degree[node] > 1));
        if sources.len() == before {
            return sources.into_iter().map(|(element, _)| element).collect();
        }
    }
}
