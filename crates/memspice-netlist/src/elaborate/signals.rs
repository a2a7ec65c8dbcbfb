//! Signals against the flat circuit: other names for a node, and names of nothing.

use crate::Circuit;
use crate::analysis::{Measure, MeasureKind, Moment};
use crate::names::Finder;
use crate::signal::{Output, Signal, Trace};
use crate::syntax::tree::{Form, TOP, Tree};

pub struct Signals<'a> {
    tree: &'a Tree,
    circuit: &'a Circuit,
    nodes: Finder,
    elements: Finder,
}

impl<'a> Signals<'a> {
    pub fn new(tree: &'a Tree, circuit: &'a Circuit) -> Self {
        Self { tree, circuit, nodes: Finder::default(), elements: Finder::default() }
    }

    fn has_element(&mut self, name: &str) -> bool {
        self.elements.find(&self.circuit.element_names, name).is_some()
    }

    /// Only its model knows the nodes inside a device.
    fn has_node(&mut self, name: &str) -> bool {
        self.nodes.find(&self.circuit.nodes, name).is_some()
            || name.rsplit_once('.').is_some_and(|(device, _)| self.has_element(device))
    }

    /// The first signal of a trace that names nothing in the circuit.
    pub fn missing<'t>(&mut self, trace: &'t Trace) -> Option<&'t Signal> {
        trace.signals.iter().find(|signal| match signal {
            Signal::Voltage(plus, minus) => {
                ![Some(plus), minus.as_ref()].into_iter().flatten().all(|node| self.has_node(node))
            }
            Signal::Current { element, .. } | Signal::Quantity { element, .. } => !self.has_element(element),
        })
    }

    pub fn rename_in_output(&mut self, output: &mut Output) {
        if let Output::Trace(trace) = output {
            self.rename(trace);
        }
    }

    pub fn rename_in_measure(&mut self, measure: &mut Measure) {
        for trace in traces(measure) {
            self.rename(trace);
        }
    }

    /// Gives ports the names of the nodes that they are, and ngspice's `device#node` its dot. The label stays.
    fn rename(&mut self, trace: &mut Trace) {
        for signal in &mut trace.signals {
            let Signal::Voltage(plus, minus) = signal else { continue };
            for node in [Some(plus), minus.as_mut()].into_iter().flatten() {
                if node.contains(['.', '#']) && self.nodes.find(&self.circuit.nodes, node).is_none() {
                    *node = self.outer_name(node).unwrap_or_else(|| node.replace('#', "."));
                }
            }
        }
    }

    fn outer_name(&self, path: &str) -> Option<String> {
        let tree = self.tree;
        let (instances, name) = path.rsplit_once('.').filter(|_| path.starts_with('x'))?;
        let (mut body, mut calls) = (TOP, Vec::new());
        for instance in instances.split('.') {
            let card = tree.body(body).cards.iter().find(|card| tree.card_name(card).eq_ignore_ascii_case(instance))?;
            let Form::Instance { letter: b'x', target, terminals, .. } = card.form else { return None };
            calls.push((body, instance, terminals));
            body = tree.lineage(body).find_map(|outer| tree.body(outer).subcircuits.last(target))?;
        }
        let mut local = tree.body(body).nodes.find(name)?;
        while let Some(port) = tree.body(body).ports.iter().position(|&port| port == local) {
            let (caller, _, terminals) = calls.pop()?;
            (body, local) = (caller, *terminals.of(&tree.terminals).get(port)?);
        }
        let instances = calls.iter().map(|call| call.1).filter(|_| local != 0);
        Some(instances.chain([tree.body(body).nodes.get(local)]).collect::<Vec<_>>().join("."))
    }
}

pub fn traces(measure: &mut Measure) -> impl Iterator<Item = &mut Trace> {
    let (own, moments) = match &mut measure.kind {
        MeasureKind::Find { trace, moment } | MeasureKind::Derivative { trace, moment } => {
            (Some(trace), [Some(moment), None])
        }
        MeasureKind::When(moment) => (None, [Some(moment), None]),
        MeasureKind::Delay { trigger, target } => (None, [Some(trigger), Some(target)]),
        MeasureKind::Statistic { trace, .. } => (Some(trace), [None, None]),
        MeasureKind::Param(_) => (None, [None, None]),
    };
    let crossings = moments.into_iter().flatten().filter_map(|moment| match moment {
        Moment::Crossing { trace, level, .. } => Some([trace, level]),
        Moment::At(_) => None,
    });
    own.into_iter().chain(crossings.flatten())
}
