//! Signals against the flat circuit: other names for a node, and names of nothing.

use crate::Circuit;
use crate::analysis::{Measure, MeasureKind, Moment};
use crate::link::ports::Ports;
use crate::names::Finder;
use crate::signal::{Output, Signal, Trace};
use crate::syntax::expression::{PIN, element_path};
use crate::syntax::tree::{TOP, Tree};

pub struct Signals<'a> {
    tree: &'a Tree,
    circuit: &'a Circuit,
    ports: Ports,
    nodes: Finder,
    elements: Finder,
}

impl<'a> Signals<'a> {
    pub fn new(tree: &'a Tree, circuit: &'a Circuit) -> Self {
        Self { tree, circuit, ports: Ports::default(), nodes: Finder::default(), elements: Finder::default() }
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
            Signal::Across(element) => {
                let found = self.elements.find(&self.circuit.element_names, element);
                found.is_none_or(|element| self.circuit.terminals_of(element).len() != 2)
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

    /// Turns the current into a subcircuit's pin into the sum of its elements' currents.
    fn expand_pin(&mut self, trace: &mut Trace, input: usize) {
        let signal = trace.signals[input].clone();
        let Signal::Quantity { element: instance, name } = &signal else { return };
        let Some(pin) = name.strip_prefix(PIN) else { return };
        if trace.label == signal.to_string() {
            trace.label = format!("ix({}:{pin})", instance.replace('.', ":"));
        }
        let Some(elements) = self.ports.behind_pin(self.tree, instance, pin) else { return };
        let first = trace.signals.len() as u32;
        for (name, terminal) in elements {
            let parts = ["", "#rpar", "#cpar"].map(|part| format!("{name}{part}"));
            let present = parts.into_iter().filter(|element| self.has_element(element));
            trace.signals.extend(present.map(|element| Signal::Current { element, terminal }));
        }
        trace.signals[input] = Signal::Voltage("0".into(), None);
        trace.formula.substitute_sum(input as u32, first..trace.signals.len() as u32);
    }

    /// Gives ports the names of the nodes that they are, and ngspice's `device#node` its dot. The label stays.
    fn rename(&mut self, trace: &mut Trace) {
        (0..trace.signals.len()).for_each(|input| self.expand_pin(trace, input));
        for signal in &mut trace.signals {
            let Signal::Voltage(plus, minus) = signal else { continue };
            for node in [Some(plus), minus.as_mut()].into_iter().flatten() {
                if node.contains(['.', '#']) && self.nodes.find(&self.circuit.nodes, node).is_none() {
                    *node = self
                        .ports
                        .outer_name(self.tree, TOP, node)
                        .unwrap_or_else(|| element_path(node).replace('#', "."));
                }
            }
        }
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
        MeasureKind::Between { trace, bounds, .. } => (Some(trace), bounds.each_mut().map(Option::as_mut)),
        MeasureKind::Param(_) => (None, [None, None]),
    };
    let crossings = moments.into_iter().flatten().filter_map(|moment| match moment {
        Moment::Crossing { trace, level, .. } => Some([trace, level]),
        Moment::At(_) => None,
    });
    own.into_iter().chain(crossings.flatten())
}
