//! The linear elements, as links.

use memspice_netlist::Diagnostic;
use memspice_netlist::circuit::{Drives, GROUND, Input, Kind};

use super::devices::Placer;
use super::{Link, Plan, Planner, Sort, Variable};

/// A smaller resistor gets a branch current, since its conductance would swamp its neighbours'.
const SMALLEST_PLAIN_OHMS: f64 = 1e-4;
/// So does a larger capacitor between two free nodes, which would swamp theirs in a short step.
const LARGEST_PLAIN_FARADS: f64 = 1e-10;
/// Stands for 0 Ω, so that shorts in parallel share their current.
const SHORT_OHMS: f64 = 1e-15;

impl Plan {
    /// Whether the element's current is an unknown with an equation of its own.
    pub fn has_branch(&self, kind: &Kind, limited: bool) -> bool {
        match kind {
            Kind::Resistor { ohms, .. } => ohms.abs() < SMALLEST_PLAIN_OHMS,
            Kind::Capacitor { nodes, farads } => {
                *farads > LARGEST_PLAIN_FARADS
                    && nodes.iter().all(|&node| self.facts[node as usize].sort != Sort::Given)
            }
            Kind::VoltageSource { .. } => !limited,
            Kind::Inductor { .. } | Kind::Controlled { drives: Drives::Voltage, .. } => true,
            _ => false,
        }
    }
}

impl Planner<'_> {
    pub(super) fn add_element(&mut self, element: u32, placer: &mut Placer) -> Result<(), Diagnostic> {
        let kind = self.circuit.elements[element as usize].kind;
        match kind {
            Kind::Resistor { nodes, ohms } if self.plan.has_branch(&kind, false) => {
                let current = self.add_branch(element, nodes);
                self.add_to_equation(current, [current, GROUND], if ohms == 0.0 { -SHORT_OHMS } else { -ohms }, false);
            }
            Kind::Resistor { nodes, ohms } => self.add_flow(nodes, nodes, 1.0 / ohms, false),
            Kind::Capacitor { nodes, farads } if self.plan.has_branch(&kind, false) => {
                let current = self.current_of(element);
                self.add_flow(nodes, [current, GROUND], 1.0, false);
                self.add_to_equation(current, nodes, farads, true);
                self.add_to_equation(current, [current, GROUND], -1.0, false);
            }
            Kind::Capacitor { nodes, farads } => self.add_flow(nodes, nodes, farads, true),
            Kind::Inductor { nodes, henries } => {
                let current = self.add_branch(element, nodes);
                self.add_to_equation(current, [current, GROUND], -henries, true);
            }
            Kind::Coupling { inductors, factor } => {
                let henries = inductors.map(|inductor| match self.circuit.elements[inductor as usize].kind {
                    Kind::Inductor { henries, .. } => henries,
                    _ => 0.0,
                });
                let ([a, b], mutual) =
                    (inductors.map(|l| self.current_of(l)), factor * (henries[0] * henries[1]).abs().sqrt());
                self.add_to_equation(a, [b, GROUND], -mutual, true);
                self.add_to_equation(b, [a, GROUND], -mutual, true);
            }
            Kind::VoltageSource { nodes, source } => {
                self.add_source(element, nodes, source, Drives::Voltage, placer)?
            }
            Kind::CurrentSource { nodes, source } => {
                self.add_source(element, nodes, source, Drives::Current, placer)?
            }
            Kind::Controlled { nodes, drives, input, gain } => {
                let control = match input {
                    Input::Voltage(nodes) => nodes,
                    Input::Current(sensed) => [self.current_of(sensed), GROUND],
                };
                self.add_controlled(element, nodes, drives, control, gain);
            }
            Kind::Behavioural { usage, .. } => self.add_behavioural(element, usage, placer)?,
            Kind::Device { .. } => self.add_device(element, placer)?,
        }
        let added = &self.plan.links[self.plan.first_link[element as usize] as usize..];
        if added.iter().any(|link| !link.value.is_finite()) {
            let message = format!("the value of `{}` is not a finite number", self.name(element));
            return Err(self.error(element, message).remedy("check the expression that gives it"));
        }
        Ok(())
    }

    pub(super) fn add_controlled(
        &mut self,
        element: u32,
        nodes: [Variable; 2],
        drives: Drives,
        control: [Variable; 2],
        gain: f64,
    ) {
        match drives {
            Drives::Current => self.add_flow(nodes, control, gain, false),
            Drives::Voltage => {
                let current = self.add_branch(element, nodes);
                self.add_to_equation(current, control, -gain, false);
            }
        }
    }

    /// A flow through a two-terminal element.
    fn add_flow(&mut self, ends: [Variable; 2], control: [Variable; 2], value: f64, dynamic: bool) {
        self.plan.links.push(Link { ends, control, value, pins: [1, 2], dynamic });
    }

    fn add_to_equation(&mut self, row: Variable, control: [Variable; 2], value: f64, dynamic: bool) {
        self.plan.links.push(Link { ends: [row, GROUND], control, value, pins: [0, 0], dynamic });
    }

    /// Makes the element's current an unknown, whose equation begins with the element's voltage.
    fn add_branch(&mut self, element: u32, nodes: [Variable; 2]) -> Variable {
        let current = self.current_of(element);
        self.add_flow(nodes, [current, GROUND], 1.0, false);
        self.add_to_equation(current, nodes, 1.0, false);
        current
    }

    /// Equates a sensed current that has no equation yet with the flows through its element.
    pub(super) fn sense(&mut self, element: u32) {
        let kind = self.circuit.elements[element as usize].kind;
        if self.plan.has_branch(&kind, self.is_limited(&kind)) {
            return;
        }
        let row = self.current_of(element);
        for link in self.plan.links_of(element).to_vec() {
            self.add_to_equation(row, link.control, link.value * link.sign_at(1), link.dynamic);
        }
        self.add_to_equation(row, [row, GROUND], -1.0, false);
        if let Some(member) = self.plan.members[element as usize] {
            let group = &mut self.plan.groups[member.group as usize];
            for (flow, sign) in group.flows_into(&kind, 1) {
                group.taps.push((member.index, flow, if sign > 0.0 { [row, GROUND] } else { [GROUND, row] }));
            }
        }
    }
}
