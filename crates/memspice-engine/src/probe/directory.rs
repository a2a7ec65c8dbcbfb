//! The signals that a circuit has, for default output lists and wildcards.

use std::borrow::Cow;

use memspice_devices::kernel::{Nature, Role};
use memspice_netlist::circuit::Kind;
use memspice_netlist::signal::{Output, Trace};
use memspice_netlist::{Circuit, Diagnostic, Signal};

use crate::Observer;
use crate::plan::{Group, Plan};

/// Whether `name` fits `pattern`, in which `*` is any text and `?` any one character.
fn fits(pattern: &str, name: &str) -> bool {
    let (pattern, name) = (pattern.as_bytes(), name.as_bytes());
    let (mut p, mut n, mut star) = (0, 0, None);
    while n < name.len() {
        match (pattern.get(p), star) {
            (Some(b'*'), _) => (star, p) = (Some((p + 1, n)), p + 1),
            (Some(&byte), _) if byte == b'?' || byte == name[n] => (p, n) = (p + 1, n + 1),
            (_, Some((after, tried))) => (star, p, n) = (Some((after, tried + 1)), after, tried + 1),
            (_, None) => return false,
        }
    }
    pattern[p..].iter().all(|&byte| byte == b'*')
}

fn group_of(plan: &Plan, element: usize) -> Option<&Group> {
    plan.members[element].map(|member| &plan.groups[member.group as usize])
}

fn voltages(circuit: &Circuit, plan: &Plan, pattern: &str) -> Vec<Signal> {
    let loaded = circuit.elements.iter().enumerate().filter(|(_, element)| matches!(element.kind, Kind::Device { .. }));
    let internals = loaded.filter_map(|(k, _)| Some((k, group_of(plan, k).filter(|group| !group.built_in)?))).flat_map(
        |(k, group)| {
            let nodes = group.kernel.shape().internals.iter().filter(|internal| internal.nature == Nature::Potential);
            nodes.map(move |node| format!("{}.{}", circuit.element_names.get(k as u32), node.name))
        },
    );
    let names = circuit.nodes.iter().skip(1).map(String::from).chain(internals);
    names.filter(|name| fits(pattern, name)).map(|name| Signal::Voltage(name, None)).collect()
}

/// `chosen` picks among the elements that have a current, by index.
fn currents(circuit: &Circuit, terminal: u8, chosen: impl Fn(usize) -> bool) -> Vec<Signal> {
    let elements = (0..).zip(circuit.element_names.iter());
    let elements =
        elements.filter(|&(k, _)| usize::from(terminal) < circuit.terminals_of(k).len() && chosen(k as usize));
    elements.map(|(_, name)| Signal::Current { element: name.into(), terminal }).collect()
}

/// `chosen` picks by the element's name, the output's name and whether that is listed by default.
fn quantities(circuit: &Circuit, plan: &Plan, chosen: impl Fn(&str, &str, bool) -> bool) -> Vec<Signal> {
    let mut found = Vec::new();
    for (k, element) in circuit.element_names.iter().enumerate() {
        let outputs = group_of(plan, k).into_iter().flat_map(|group| &group.kernel.shape().outputs);
        let outputs = outputs.filter(|output| chosen(element, &output.name, output.listed));
        found.extend(outputs.map(|output| Signal::Quantity { element: element.into(), name: output.name.clone() }));
    }
    found
}

fn everything(circuit: &Circuit, plan: &Plan) -> Vec<Signal> {
    let is_listed = |k: usize| match circuit.elements[k].kind {
        Kind::VoltageSource { .. } | Kind::Inductor { .. } => true,
        Kind::Device { terminals, .. } => group_of(plan, k).is_some_and(|group| {
            terminals.len == 2
                && (!group.built_in || group.kernel.shape().slots.iter().any(|slot| slot.role == Role::State))
        }),
        _ => false,
    };
    [voltages(circuit, plan, "*"), currents(circuit, 0, is_listed), quantities(circuit, plan, |_, _, listed| listed)]
        .concat()
}

pub(super) fn expand<'a>(
    circuit: &Circuit,
    plan: &Plan,
    outputs: &'a [Output],
    observer: &mut dyn Observer,
) -> Vec<Cow<'a, Trace>> {
    let mut traces = Vec::new();
    for output in outputs {
        let signals = match output {
            Output::Trace(trace) => {
                traces.push(Cow::Borrowed(trace));
                continue;
            }
            Output::All => everything(circuit, plan),
            Output::Pattern(Signal::Voltage(nodes, _), _) => voltages(circuit, plan, nodes),
            Output::Pattern(Signal::Current { element, terminal }, _) => {
                currents(circuit, *terminal, |k| fits(element, circuit.element_names.get(k as u32)))
            }
            Output::Pattern(Signal::Across(_), _) => Vec::new(),
            Output::Pattern(Signal::Quantity { element, name }, _) => {
                quantities(circuit, plan, |owner, output, _| fits(element, owner) && fits(name, output))
            }
        };
        if let (Output::Pattern(pattern, span), true) = (output, signals.is_empty()) {
            observer.warning(
                Diagnostic::warning(format!("no signal matches `{pattern}`")).at(*span).remedy("check its spelling"),
            );
        }
        traces.extend(signals.into_iter().map(|signal| Cow::Owned(signal.into())));
    }
    traces
}

#[cfg(test)]
mod tests {
    #[test]
    fn wildcards_match_as_in_a_shell() {
        for (pattern, name, fits) in
            [("*", "", true), ("n*_3", "n1_2_3", true), ("n?", "n12", false), ("x*.g", "x1.gap", false)]
        {
            assert_eq!(super::fits(pattern, name), fits, "{pattern} and {name}");
        }
    }
}
