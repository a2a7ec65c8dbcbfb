//! Carries the devices' states from one run to the next.

use foldhash::HashMap;
use memspice_devices::kernel::{Pack, Role};
use memspice_netlist::{Circuit, Diagnostic};

use crate::plan::{Plan, Sort};
use crate::system::System;
use crate::system::block::place_of;
use crate::{DeviceState, Observer, blame};

/// The state that a subcircuit or a module keeps as the voltage of a node.
const NODE_STATE: &str = "v";

#[derive(Clone, Copy)]
enum Home {
    /// A block, and a place among its slots.
    Slot(usize, usize),
    /// A block, and a place among its retained values.
    Retained(usize, usize),
    Node(u32),
}

/// Calls `visit(device, state, home)` for every state, in the order of the netlist.
fn for_each_state(circuit: &Circuit, plan: &Plan, system: &System, mut visit: impl FnMut(&str, &str, Home)) {
    for (element, member) in (0..).zip(&plan.members) {
        let Some(member) = *member else { continue };
        let group = &plan.groups[member.group as usize];
        if group.elements[member.index as usize] != element {
            continue;
        }
        let (name, shape, (block, device)) =
            (circuit.element_names.get(element), group.kernel.shape(), system.locate(member));
        for (column, slot) in shape.slots.iter().enumerate().filter(|(_, slot)| slot.role == Role::State) {
            visit(name, &slot.name, Home::Slot(block, place_of(device, column, shape.slots.len())));
        }
        for (state, column) in &shape.saved {
            visit(name, state, Home::Retained(block, place_of(device, *column, shape.retained)));
        }
    }
    for (variable, facts) in (0..).zip(&plan.facts) {
        let owner = (variable as usize)
            .checked_sub(circuit.nodes.len())
            .and_then(|extra| plan.members[plan.owners[extra].0 as usize]);
        let charged = owner.is_some_and(|member| {
            plan.groups[member.group as usize].kernel.shape().slots.iter().any(|slot| slot.role == Role::Charge)
        });
        if facts.sort == Sort::Potential && !facts.electrical && !facts.dictated && (facts.stored || charged) {
            visit(&blame::node_name(circuit, plan, variable), NODE_STATE, Home::Node(system.numbering.of(variable)));
        }
    }
}

pub(crate) fn save(circuit: &Circuit, plan: &Plan, system: &System) -> Vec<DeviceState> {
    let mut states = Vec::new();
    for_each_state(circuit, plan, system, |device, state, home| {
        let (packs, place): (&[Pack], _) = match home {
            Home::Slot(block, place) => (&system.blocks[block].arrays.slots, place),
            Home::Retained(block, place) => (&system.blocks[block].arrays.kept, place),
            Home::Node(place) => (&system.values, place as usize),
        };
        states.push(DeviceState { device: device.into(), state: state.into(), value: packs.as_flattened()[place] });
    });
    states
}

/// Puts `states` in place of the instance lines' own. Returns those that nodes must be held at.
pub(crate) fn load(
    circuit: &Circuit,
    plan: &Plan,
    system: &mut System,
    states: &[DeviceState],
    observer: &mut dyn Observer,
) -> Result<Vec<(u32, f64)>, Diagnostic> {
    if states.is_empty() {
        return Ok(Vec::new());
    }
    let index: HashMap<_, _> =
        states.iter().enumerate().map(|(k, saved)| ((saved.device.as_str(), saved.state.as_str()), k)).collect();
    let (mut homes, mut missing) = (vec![None; states.len()], Vec::new());
    for_each_state(circuit, plan, system, |device, state, home| match index.get(&(device, state)) {
        Some(&k) => homes[k] = Some(home),
        None => missing.push(format!("{device}[{state}]")),
    });

    let mut nodes = Vec::new();
    for (k, (DeviceState { device, state, value }, home)) in states.iter().zip(homes).enumerate() {
        let problem = |what: &str| Diagnostic::error(format!("the loaded state `{state}` of `{device}` {what}"));
        match home {
            None if index[&(device.as_str(), state.as_str())] != k => {
                return Err(problem("is given twice").remedy("remove one row"));
            }
            None => {
                let remedy = "load states that this circuit saved, or remove the row; `--save-states` shows the names";
                return Err(problem("is not in this circuit").remedy(remedy));
            }
            Some(Home::Node(place)) => nodes.push((place, *value)),
            Some(Home::Retained(block, place)) => {
                let arrays = &mut system.blocks[block].arrays;
                arrays.kept.as_flattened_mut()[place] = *value;
                arrays.trial.as_flattened_mut()[place] = *value;
            }
            Some(Home::Slot(block, place)) => {
                let (block, [low, high]) = (block, system.blocks[block].history.bounds_at(place));
                if !(low..=high).contains(value) {
                    return Err(problem(&format!("is {value:e}, outside its bounds"))
                        .remedy(format!("give a value from {low:e} to {high:e}")));
                }
                system.blocks[block].arrays.slots.as_flattened_mut()[place] = *value;
            }
        }
    }
    system.start();
    if !missing.is_empty() {
        let names = blame::listed(missing.iter().map(String::as_str));
        let message = format!("the loaded states leave out {names}, which start as the netlist says");
        observer.warning(Diagnostic::warning(message).remedy("add their rows if that is not meant"));
    }
    Ok(nodes)
}
