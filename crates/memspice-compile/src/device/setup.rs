//! What is computed once for each device, from its parameters.

use memspice_devices::kernel::{Pin, Role};
use memspice_devices::model::{Complaint, Placement, SlotRange};

use super::layout::Layout;
use crate::exec::VALUES;
use crate::ir::graph::Op;
use crate::ir::program::Message;
use crate::ir::{Binary, Program, Severity, Value};
use crate::passes::hoist::Hoister;
use crate::passes::rewrite::Code;

/// In `x0 + idt(rate, 0)`, the integral's scale is at least this share of `x0`. Measured against
/// itself alone, its first steps would chase the rounding errors of the rate.
const OFFSET_SHARE: f64 = 1e-3;

/// The scale of an event's function and of a guard's, where the threshold is 0 and gives none. Guards such as
/// `v > 0` are everywhere, and the solver's noise in an idle array must not look like a narrow crossing of them.
const EVENT_SCALES: [f64; 2] = [1e-3, 10.0];

pub(super) struct Setup {
    /// Its roots are the constants; the other fields are values of its graph too.
    code: Code,
    /// The start of each slot, and the offset that it is added to.
    slots: Vec<[Value; 2]>,
    /// What the function of each event is compared with, or 0.
    thresholds: Vec<(Value, Role)>,
    retained: Vec<Value>,
    collapses: Vec<([Pin; 2], Value)>,
    messages: Vec<Message>,
}

impl Setup {
    pub fn new(program: &Program, layout: &Layout, mut hoister: Hoister) -> Self {
        let graph = &program.graph;
        let varying = graph.varying();
        let slot_start = |&slot: &Value| if graph[slot].op == Op::Ddt { Value::ZERO } else { graph[slot].args[1] };
        let offset = |slot: Value| {
            let sums = graph.nodes.iter().filter(|node| matches!(node.op, Op::Binary(Binary::Add | Binary::Sub)));
            let terms = sums.filter(|sum| graph[slot].op != Op::Ddt && sum.operands().contains(&slot));
            terms.flat_map(|sum| sum.operands()).copied().find(|&term| !varying[term]).unwrap_or(Value::ZERO)
        };
        let threshold = |&([a, b], role): &([Value; 2], Role)| {
            let is_difference = b == Value::ZERO && graph[a].op == Op::Binary(Binary::Sub);
            let sides = if is_difference { [graph[a].args[0], graph[a].args[1]] } else { [a, b] };
            (sides.into_iter().find(|&side| !varying[side]).unwrap_or(Value::ZERO), role)
        };
        let mut setup = Self {
            code: Code::default(),
            slots: layout.slots.iter().map(|slot| [slot_start(slot), offset(*slot)]).collect(),
            thresholds: layout.events.iter().map(threshold).collect(),
            retained: layout.variables.iter().map(|&k| program.retained[k].start).collect(),
            collapses: program.collapses.clone(),
            messages: program.messages.iter().filter(|message| message.is_fixed(&varying)).cloned().collect(),
        };
        let fixed: Vec<_> =
            setup.values_mut().map(|value| if varying[*value] { Value::ZERO } else { *value }).collect();
        setup.values_mut().zip(hoister.adopt(graph, &fixed)).for_each(|(value, adopted)| *value = adopted);
        setup.code = hoister.setup;
        setup
    }

    fn values_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        (self.slots.iter_mut().flatten().chain(&mut self.retained))
            .chain(self.thresholds.iter_mut().map(|(threshold, _)| threshold))
            .chain(self.collapses.iter_mut().map(|(_, condition)| condition))
            .chain(self.messages.iter_mut().flat_map(|m| m.arguments.iter_mut().chain([&mut m.condition])))
    }

    /// Returns the first fault.
    pub fn place(&self, parameters: &[f64], placement: &mut Placement) -> Option<Complaint> {
        VALUES.with_borrow_mut(|values| {
            values.evaluate_setup(&self.code.graph, parameters);
            placement.constants.extend(self.code.roots.iter().map(|&root| values[root]));
            let range = |&[start, offset]: &[Value; 2]| {
                SlotRange::unbounded(values[start], OFFSET_SHARE * values[offset].abs())
            };
            placement.slots.extend(self.slots.iter().map(range));
            placement.slots.extend(self.thresholds.iter().map(|&(threshold, role)| {
                let unknown = EVENT_SCALES[usize::from(role == Role::Guard)];
                SlotRange::unbounded(0.0, if values[threshold] == 0.0 { unknown } else { values[threshold].abs() })
            }));
            placement.retained.extend(self.retained.iter().map(|&start| values[start]));
            let collapsed = self.collapses.iter().filter(|&&(_, condition)| values[condition] != 0.0);
            placement.collapsed.extend(collapsed.map(|&(pins, _)| pins));
            for message in self.messages.iter().filter(|message| values[message.condition] != 0.0) {
                let arguments: Vec<_> = message.arguments.iter().map(|&argument| values[argument]).collect();
                let complaint = Complaint::new((message.wording)(&arguments));
                match message.severity {
                    Severity::Note => placement.warnings.push(complaint),
                    Severity::Fault | Severity::Refusal => return Some(complaint),
                }
            }
            None
        })
    }
}
