//! Nodes that one terminal alone touches, which are usually misspelt.

use memspice_netlist::circuit::{GROUND, Kind, Node};
use memspice_netlist::{Circuit, Diagnostic, suggest};

use super::Plan;
use crate::{Observer, blame};

const MOST_WARNINGS: usize = 3;

impl Plan {
    /// `is_shown` tells the nodes that the deck prints or measures by name, and so means to leave open.
    pub fn warn_of_loose_ends(&self, circuit: &Circuit, is_shown: &dyn Fn(&str) -> bool, observer: &mut dyn Observer) {
        let elements = 0..circuit.elements.len() as u32;
        let mut uses = vec![0_u8; circuit.nodes.len()];
        for element in elements.clone() {
            let mut count = |&node: &Node| uses[node as usize] = uses[node as usize].saturating_add(1);
            circuit.terminals_of(element).iter().for_each(&mut count);
            blame::nodes_read_by(circuit, element).iter().for_each(count);
        }
        if !uses.get(1..).is_some_and(|uses| uses.contains(&1)) {
            return;
        }
        let suspects = elements.filter(|&element| self.needs_both_ends(circuit, element));
        let ends = suspects.flat_map(|element| circuit.terminals_of(element).iter().map(move |&node| (element, node)));
        let loose = ends.filter(|&(_, node)| node != GROUND && uses[node as usize] == 1);
        let named = loose.map(|(element, node)| (element, circuit.nodes.get(node)));
        // The inside of a subcircuit is often someone else's.
        let own = named.filter(|(_, name)| !name.contains('.')).take(100 * MOST_WARNINGS);
        for (element, name) in own.filter(|(_, name)| !is_shown(name)).take(MOST_WARNINGS) {
            let owner = circuit.element_names.get(element);
            let meant = suggest(name, circuit.nodes.iter().filter(|other| *other != name));
            let warning = Diagnostic::warning(format!("node `{name}` connects `{owner}` to nothing"))
                .at(circuit.elements[element as usize].span)
                .word(name)
                .remedy(meant.map_or("check the node's spelling".into(), |meant| format!("did you mean `{meant}`?")));
            observer.warning(warning);
        }
    }

    /// Sources and modules may well drive a node just to show it.
    fn needs_both_ends(&self, circuit: &Circuit, element: u32) -> bool {
        match circuit.elements[element as usize].kind {
            Kind::Resistor { .. } | Kind::Inductor { .. } => true,
            Kind::Device { .. } => {
                self.members[element as usize].is_some_and(|member| self.groups[member.group as usize].built_in)
            }
            _ => false,
        }
    }
}
