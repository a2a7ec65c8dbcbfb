//! Gives each quantity of a program its column in a batch.

use memspice_devices::kernel::{Flow, GROUND, Nature, Pin, Role, Shape, Slot};

use crate::ir::graph::{Op, Space, Stair};
use crate::ir::program::{Message, Request};
use crate::ir::{Binary, Clock, Program, Severity, Value};
use crate::passes::junctions::{junctions, steady_controls};
use crate::passes::traits::Marks;

/// Scratch columns of programs with guards. The first device's `SLID` says whether any of the batch has ever slid.
pub(super) const SLID: usize = 0;
/// Whether some guard's outcome is not its kept mode.
pub(super) const CHANGED: usize = 1;
/// Whether some guard bends so much within the step that it may have crossed and come back.
pub(super) const BENT: usize = 2;

/// The mode of a comparison that chatters, and has been replaced with a steep ramp.
/// As a hold, it makes the guard slide from the start of the present step.
pub(super) const SLIDING: f64 = 2.0;

/// A stair whose jumps are events.
pub(super) struct Guard {
    pub value: Value,
    pub stair: Stair,
    /// It follows nothing but time, so its crossings can be hit exactly.
    pub timed: bool,
    /// Retained column: the outcome at the last accepted point, or [`SLIDING`].
    pub mode: usize,
    /// Retained column: how far the last event overshot, or 0 once the guard has moved further off.
    /// It is negative if the signal jumped over the threshold.
    pub band: usize,
    /// Scratch column: positive if the mode is held through a step, negative if holding it has failed.
    pub hold: usize,
    /// Scratch column: the width of the ramp.
    pub width: usize,
}

impl Guard {
    pub fn compares(&self) -> bool {
        matches!(self.stair, Stair::Negative | Stair::NotPositive)
    }
}

#[derive(Default)]
pub(super) struct Layout {
    /// Each `Ddt` and `Idt`.
    pub slots: Vec<Value>,
    /// The further slots: the functions of events, and the two sides of guards that the engine watches.
    pub events: Vec<([Value; 2], Role)>,
    /// The first retained columns, as indices of the program's retained variables.
    pub variables: Vec<usize>,
    pub guards: Vec<Guard>,
    /// The comparisons that can bend, with the retained columns of their distances.
    pub curves: Vec<(Value, usize)>,
    /// The values that move during a step, with the retained columns that let a probe look inside it.
    pub tracks: Vec<(Value, usize)>,
    /// Limited exponentials, with the scratch columns of their last arguments.
    pub junctions: Vec<(Value, usize)>,
    /// The delay lines: the first retained column of each, and the scratch column with its place in the batch.
    pub lines: Vec<[usize; 2]>,
    /// With their scratch columns.
    pub requests: Vec<(Request, usize)>,
    /// With the scratch column of the condition, which those of the arguments follow.
    pub messages: Vec<(Message, usize)>,
    retained: usize,
    scratch: usize,
}

/// Takes the next `count` columns.
fn claim(used: &mut usize, count: usize) -> usize {
    *used += count;
    *used - count
}

/// For each slot, the pins across which it is the charge of a capacitor, if it is one.
fn capacitors(program: &Program, slots: &[Value]) -> Vec<Option<[Pin; 2]>> {
    let graph = &program.graph;
    let mut flowing_across = foldhash::HashMap::default();
    let plates = |&slot: &Value| {
        let charge = (graph[slot].op == Op::Ddt).then(|| graph[slot].args[0])?;
        let [control] = steady_controls(graph, charge)[..] else { return None };
        let [a, b] = program.controls[control];
        let flowing = flowing_across.entry(control).or_insert_with(|| {
            let across = program.flows.iter().filter(|(ends, _)| *ends == [a, b] || *ends == [b, a]);
            graph.live(&across.map(|&(_, flow)| flow).collect::<Vec<_>>())
        });
        flowing.binary_search(&slot).is_ok().then_some([a, b])
    };
    slots.iter().map(plates).collect()
}

/// The sides of each plain comparison between a smooth signal and a constant on which an integral or an Euler step
/// depends. It is not located, but a step must not pass over the tip of a pulse that exceeds the threshold.
fn thresholds_of_rates<'a>(program: &'a Program, jumps: &'a Marks) -> impl Iterator<Item = [Value; 2]> + 'a {
    let graph = &program.graph;
    let is_clock = |value: Value| matches!(graph[value].op, Op::Clock(Clock::Time | Clock::Length));
    let (timed, varying, follows) =
        (graph.mark(|value, _| is_clock(value).then_some(true)), graph.varying(), graph.following_circuit());
    let remembers = graph.mark(|value, _| matches!(graph[value].op, Op::Retained(_) | Op::Idt(_)).then_some(true));
    let integrals = graph.values().filter(|&value| matches!(graph[value].op, Op::Idt(_)));
    let euler_steps = program.retained.iter().filter(|retained| retained.name.is_some() && timed[retained.next]);
    let rates: Vec<_> = integrals.chain(euler_steps.map(|retained| retained.next)).collect();
    let is_inside_loop = |value: Value| graph.loops.iter().any(|owner| (owner.begin..owner.end).contains(&value));
    graph.live(&rates).into_iter().filter_map(move |value| {
        let [a, b, ..] = graph[value].args;
        let is_signal = |side: Value| follows[side] && !jumps[side] && !remembers[side];
        let compares =
            matches!(graph[value].op, Op::Binary(Binary::Less | Binary::LessEqual)) && !is_inside_loop(value);
        (compares && (is_signal(a) && !varying[b] || is_signal(b) && !varying[a])).then_some([a, b])
    })
}

/// Whether a variable is set to constants under conditions on the circuit, and otherwise holds its value.
fn is_latch(program: &Program, index: usize, follows: &Marks) -> bool {
    let (graph, retained) = (&program.graph, &program.retained[index]);
    let choices = graph.reach(&[retained.next], |value, pending| {
        pending.extend(graph[value].operands().iter().skip(1).filter(|_| graph[value].op == Op::Select));
    });
    let holds = choices.iter().any(|&value| graph[value].op == Op::Retained(index as u32));
    let is_constant = |&value: &Value| graph[value].op == Op::Select || !follows[value];
    retained.is_lagged && follows[retained.next] && holds && choices.iter().all(is_constant)
}

impl Layout {
    pub fn new(program: &Program) -> Self {
        let graph = &program.graph;
        let mut layout = Self::default();
        for value in graph.values() {
            match graph[value].op {
                Op::Ddt | Op::Idt(_) => layout.slots.push(value),
                Op::Retained(k) => layout.variables.push(k as usize),
                _ => {}
            }
        }
        let mut lines: Vec<_> = graph.values().filter_map(|value| graph.line_of(value)).collect();
        lines.sort_unstable_by_key(|line| line.start);
        lines.dedup();
        layout.variables.extend(lines.iter().cloned().flatten());
        layout.variables.sort_unstable();
        layout.variables.dedup();
        let (mut retained, mut scratch) = (layout.variables.len(), 0);
        let signals = graph.following_signals();
        for value in graph.values() {
            if let Op::Watch(stair) = graph[value].op {
                scratch = scratch.max(BENT + 1);
                let (mode, hold) = (claim(&mut retained, 2), claim(&mut scratch, 2));
                layout.guards.push(Guard {
                    value,
                    stair,
                    timed: !signals[value],
                    mode,
                    band: mode + 1,
                    hold,
                    width: hold + 1,
                });
            }
        }
        // A model that steps its own variables bounds its step too.
        let (curved, remembers) =
            (graph.curved(), graph.mark(|v, _| matches!(graph[v].op, Op::Retained(_)).then_some(true)));
        let bends =
            |guard: &&Guard| guard.compares() && curved.any(graph[guard.value].operands()) && !remembers[guard.value];
        layout.curves =
            layout.guards.iter().filter(bends).map(|guard| (guard.value, claim(&mut retained, 1))).collect();
        if !layout.guards.is_empty() {
            let moves = |&value: &Value| {
                matches!(graph[value].op, Op::Load(Space::Controls, _) | Op::Clock(Clock::Time) | Op::Ddt | Op::Idt(_))
            };
            layout.tracks = graph.values().filter(moves).map(|value| (value, claim(&mut retained, 1))).collect();
        }
        layout.events = program.events.iter().map(|&function| ([function, Value::ZERO], Role::Event)).collect();
        // The course of a side that jumps tells nothing about where it is heading.
        let jumps = graph.mark(|value, _| (graph[value].op.is_flat() && signals[value]).then_some(true));
        let is_smooth = |guard: &&Guard| guard.compares() && !guard.timed && !jumps.any(graph[guard.value].operands());
        let watched = layout.guards.iter().filter(is_smooth);
        layout.events.extend(watched.map(|guard| ([0, 1].map(|k| graph[guard.value].args[k]), Role::Guard)));
        layout.events.extend(thresholds_of_rates(program, &jumps).map(|sides| (sides, Role::Guard)));
        layout.junctions = junctions(program).into_iter().map(|value| (value, claim(&mut scratch, 1))).collect();
        let column_of = |index: usize| layout.variables.partition_point(|&other| other < index);
        layout.lines = lines.iter().map(|line| [column_of(line.start), claim(&mut scratch, 1)]).collect();
        for request in Request::ALL {
            if graph.as_constant(program.requests[request as usize]) != Some(request.neutral()) {
                layout.requests.push((request, claim(&mut scratch, 1)));
            }
        }
        let varying = graph.varying();
        let is_for_run = |message: &&Message| !message.is_fixed(&varying) && message.severity != Severity::Refusal;
        for message in program.messages.iter().filter(is_for_run) {
            layout.messages.push((message.clone(), claim(&mut scratch, 1 + message.arguments.len())));
        }
        Self { retained, scratch, ..layout }
    }

    /// The shape, but for its Jacobians and constants, which depend on the code.
    pub fn shape(&self, program: &Program) -> Shape {
        let graph = &program.graph;
        let slot = |(k, &slot): (usize, &Value)| match graph[slot].op {
            Op::Idt(name) => Slot { name: program.state_names[name as usize].clone(), role: Role::State },
            _ => Slot { name: format!("ddt{}", k + 1), role: Role::Differentiated },
        };
        let flow = |&([from, to], value): &([Pin; 2], Value)| {
            let is_current = |pin: Pin| {
                let internal = usize::from(pin).checked_sub(program.terminals + 1);
                internal.is_some_and(|k| program.internals[k].nature == Nature::Current)
            };
            let mut pins = steady_controls(graph, value).into_iter().flat_map(|k| program.controls[k]);
            Flow { from, to, conducts: pins.any(|pin| pin != GROUND && (pin == from || pin == to || is_current(pin))) }
        };
        let saved = |(column, &k): (usize, &usize)| Some((program.retained[k].name.clone()?, column));
        let events = self.events.iter().map(|&(_, role)| Slot { name: "event".into(), role });
        let is_lagged = |&column: &usize| program.retained[self.variables[column]].is_lagged;
        let (timed, follows) = (graph.following_time(), graph.following_circuit());
        Shape {
            terminals: program.terminals,
            internals: program.internals.clone(),
            controls: program.controls.clone(),
            flows: program.flows.iter().map(flow).collect(),
            slots: self.slots.iter().enumerate().map(slot).chain(events).collect(),
            capacitors: capacitors(program, &self.slots),
            retained: self.retained,
            saved: self.variables.iter().enumerate().filter_map(saved).collect(),
            lagged: (0..self.variables.len()).filter(is_lagged).collect(),
            latches: self.variables.iter().any(|&index| is_latch(program, index, &follows)),
            scratch: self.scratch,
            outputs: program.outputs.iter().map(|(name, _)| name.clone()).collect(),
            reads_time: program.flows.iter().any(|&(_, flow)| timed[flow]),
            ..Shape::default()
        }
    }
}
