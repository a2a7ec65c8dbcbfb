//! Builds the code that a kernel runs.

use std::collections::BTreeSet;

use foldhash::HashMap;
use memspice_devices::kernel::{Entry, Shape};

use super::layout::{BENT, CHANGED, Layout, SLIDING};
use super::lower::{Purpose, lower};
use crate::exec::{Routine, Strides, Target};
use crate::ir::graph::{Op, Space};
use crate::ir::{Binary, Program, Unary, Value};
use crate::passes::derive::{Gradient, derive};
use crate::passes::expand::expand;
use crate::passes::hoist::Hoister;
use crate::passes::junctions::{conditions, limited};
use crate::passes::rewrite::Code;
use crate::passes::rounding::term_sizes;

/// Flags of [`Routines::load`].
pub(super) const LIMITED: u32 = 1;
pub(super) const OVERFLOWED: u32 = 2;

/// A flow this large comes from a saturated exponential or a division by zero.
pub(super) const OVERFLOW: f64 = 1e100;

/// A guard is searched for hidden crossings if this many times its sag from a straight line would reach its threshold.
const SAG_MARGIN: f64 = 8.0;

/// What a probe gives for each guard: its two sides, its outcome, and the size of the terms in it.
pub(super) const GUARD_READINGS: usize = 4;

pub(super) struct Routines {
    pub load: Routine,
    /// Its flag says that some guard has changed.
    pub settle: Routine,
    /// Writes the guards' readings, then everything whose jumps matter, to a single chunk of `out`.
    pub probe: Routine,
    pub probe_columns: usize,
    /// Looks at the middle of the step, after `settle`. Its flag says that some guard is bent.
    pub midway: Routine,
}

pub(super) struct Assembler<'a> {
    pub program: &'a mut Program,
    pub layout: &'a Layout,
    pub shape: &'a mut Shape,
    pub hoister: &'a mut Hoister,
}

type Results = Vec<(Value, Target)>;

pub(super) fn strides(shape: &Shape) -> Strides {
    let (slots, retained) = (shape.slots.len(), shape.retained);
    [0, shape.controls.len(), slots, retained, shape.results(), slots, retained, shape.scratch]
}

impl Assembler<'_> {
    /// The usual routines, then those for sliding guards if there can be any. Fills in the shape's Jacobians.
    pub fn routines(&mut self) -> Vec<Routines> {
        let may_slide = self.layout.guards.iter().any(|guard| guard.compares() && !guard.timed);
        let (load, settle, probe) = (self.load_results(), self.settle_results(), self.probe_results());
        let midway = self.midway_results();
        let variants = if may_slide { &[false, true][..] } else { &[false] };
        let derived: Vec<_> = variants
            .iter()
            .map(|&sliding| {
                let code = self.lower(&load, Purpose::Iterate, sliding);
                derive(&code.graph, &code.roots, &self.program.controls)
            })
            .collect();
        for flow in 0..self.shape.flows.len() {
            let entries = derived.iter().flat_map(|(_, gradients)| &gradients[flow]);
            let (count, mut controls) = (self.shape.controls.len(), BTreeSet::new());
            controls.extend(entries.map(|&(control, _)| control as usize));
            let entry = |&control: &usize| Entry { flow, control: control % count };
            self.shape.rate_jacobian.extend(controls.range(count..).map(entry));
            let places: BTreeSet<_> = controls.iter().map(|control| control % count).collect();
            self.shape.jacobian.extend(places.iter().map(entry));
        }
        let strides = strides(self.shape);
        let mut probe_strides = strides;
        probe_strides[Space::Out as usize] = 0;
        let assemble = |((code, gradients), &sliding): ((Code, Vec<Gradient>), &bool)| Routines {
            load: self.load(code, &gradients, &load, strides),
            settle: self.plain(&settle, Purpose::Settle, sliding, strides),
            probe: self.plain(&probe, Purpose::Probe, sliding, probe_strides),
            probe_columns: probe.len(),
            midway: self.plain(&midway, Purpose::Probe, sliding, strides),
        };
        derived.into_iter().zip(variants).map(assemble).collect()
    }

    /// Code whose roots are the outputs.
    pub fn outputs(&mut self, sliding: bool) -> Code {
        let program = &mut *self.program;
        let mut roots = Vec::new();
        let variables = self.layout.variables.iter().enumerate().rev();
        let columns: HashMap<_, _> = variables.map(|(column, &k)| (program.retained[k].next, column)).collect();
        for &(_, value) in &program.outputs {
            roots.push(columns.get(&value).map_or(value, |&column| program.graph.load(Space::Trial, column)));
        }
        self.hoister.hoist(&expand(&lower(program, self.layout, &roots, Purpose::Settle, sliding)))
    }

    fn lower(&self, results: &Results, purpose: Purpose, sliding: bool) -> Code {
        let roots: Vec<_> = results.iter().map(|&(value, _)| value).collect();
        lower(self.program, self.layout, &roots, purpose, sliding)
    }

    fn plain(&mut self, results: &Results, purpose: Purpose, sliding: bool, strides: Strides) -> Routine {
        let code = expand(&self.lower(results, purpose, sliding));
        Routine::new(self.hoister.hoist(&code), results.iter().map(|&(_, target)| target).collect(), strides)
    }

    fn load(&mut self, mut code: Code, gradients: &[Gradient], results: &Results, strides: Strides) -> Routine {
        let mut targets: Vec<_> = results.iter().map(|&(_, target)| target).collect();
        let by_controls = self.shape.jacobian.iter().map(|entry| (entry.flow, entry.control));
        let by_rates =
            self.shape.rate_jacobian.iter().map(|entry| (entry.flow, self.shape.controls.len() + entry.control));
        for (k, (flow, wanted)) in by_controls.chain(by_rates).enumerate() {
            let entry = gradients[flow].iter().find(|&&(control, _)| control as usize == wanted);
            code.roots.push(entry.map_or(Value::ZERO, |&(_, value)| value));
            targets.push(Target::Column(Space::Out, self.shape.flows.len() + k));
        }
        Routine::new(self.hoister.hoist(&expand(&code)), targets, strides)
    }

    fn slot_results(&self) -> impl Iterator<Item = (Value, Target)> {
        self.layout.slots.iter().enumerate().map(|(k, &slot)| {
            let node = self.program.graph[slot];
            (if node.op == Op::Ddt { node.args[0] } else { slot }, Target::Column(Space::Slots, k))
        })
    }

    /// The flows come first.
    fn load_results(&mut self) -> Results {
        let flows = self.program.flows.iter().enumerate();
        let mut results: Results = flows.map(|(k, &(_, flow))| (flow, Target::Column(Space::Out, k))).collect();
        results.extend(self.slot_results());
        let g = &mut self.program.graph;
        let (mut total, mut any_limited) = (Value::ZERO, Value::ZERO);
        for &(_, flow) in &self.program.flows {
            let size = g.unary(Unary::Abs, flow);
            total = g.add(total, size);
        }
        let counts = conditions(g, &self.program.flows.iter().map(|&(_, flow)| flow).collect::<Vec<_>>());
        for &(junction, column) in &self.layout.junctions {
            let (Op::Unary(function), [x, ..]) = (g[junction].op, g[junction].args) else { continue };
            let last = g.load(Space::Scratch, column);
            let at = limited(g, function, x, last);
            // Unlike `at != x`, this is false for a NaN.
            let cut = g.sub(x, at);
            let cut = g.unary(Unary::Abs, cut);
            let is_limited = g.binary(Binary::Less, Value::ZERO, cut);
            // In an arm that is not taken, the argument can be of any size.
            let matters = g.binary(Binary::And, is_limited, counts.get(&junction).copied().unwrap_or(Value::ONE));
            any_limited = g.binary(Binary::Or, any_limited, matters);
            results.push((at, Target::Column(Space::Scratch, column)));
        }
        let finite = g.with(Binary::Less, total, OVERFLOW);
        results.extend([(any_limited, Target::Flag(LIMITED)), (g.unary(Unary::Not, finite), Target::Flag(OVERFLOWED))]);
        results
    }

    fn settle_results(&mut self) -> Results {
        let mut results: Results = self.slot_results().collect();
        let (program, layout) = (&mut *self.program, self.layout);
        let trial = |value, column| (value, Target::Column(Space::Trial, column));
        let scratch = |value, column| (value, Target::Column(Space::Scratch, column));
        results.extend(layout.variables.iter().enumerate().map(|(column, &k)| trial(program.retained[k].next, column)));
        results.extend(layout.tracks.iter().map(|&(value, column)| trial(value, column)));
        results.extend(
            layout.requests.iter().map(|&(request, column)| scratch(program.requests[request as usize], column)),
        );
        for (message, first) in &layout.messages {
            let values = [&message.condition].into_iter().chain(&message.arguments);
            results.extend(values.zip(*first..).map(|(&value, column)| scratch(value, column)));
        }
        let g = &mut program.graph;
        for (slot, &([a, b], _)) in (layout.slots.len()..).zip(&layout.events) {
            results.push((g.sub(a, b), Target::Column(Space::Slots, slot)));
        }
        for &(guard, column) in &layout.curves {
            results.push(trial(g.sub(g[guard].args[0], g[guard].args[1]), column));
        }
        let mut changed = Value::ZERO;
        for guard in &layout.guards {
            let [a, b, ..] = g[guard.value].args;
            let (live, mode) = (guard.stair.unwatched(g, a, b), g.load(Space::Kept, guard.mode));
            let differs = g.binary(Binary::NotEqual, live, mode);
            changed = g.binary(Binary::Or, changed, differs);
            results.push(trial(live, guard.mode));
            if guard.compares() && !guard.timed {
                let (distance, band) = (g.sub(a, b), g.load(Space::Kept, guard.band));
                let (distance, reach) = (g.unary(Unary::Abs, distance), g.add(band, band));
                let reach = g.unary(Unary::Abs, reach);
                let near = g.binary(Binary::LessEqual, distance, reach);
                results.push(trial(g.select(near, band, Value::ZERO), guard.band));
                let hold = g.load(Space::Scratch, guard.hold);
                let begins_to_slide = g.with(Binary::Equal, hold, SLIDING);
                changed = g.binary(Binary::Or, changed, begins_to_slide);
            }
        }
        if !layout.guards.is_empty() {
            results.extend([scratch(changed, CHANGED), (changed, Target::Flag(1))]);
        }
        results
    }

    fn midway_results(&mut self) -> Results {
        let g = &mut self.program.graph;
        let mut bent = Value::ZERO;
        for &(guard, column) in &self.layout.curves {
            let (start, end) = (g.load(Space::Kept, column), g.load(Space::Trial, column));
            let (middle, sum) = (g.sub(g[guard].args[0], g[guard].args[1]), g.add(start, end));
            let chord = g.with(Binary::Mul, sum, 0.5);
            let [sag, start, end] = [g.sub(middle, chord), start, end].map(|value| g.unary(Unary::Abs, value));
            let (nearest, reach) = (g.binary(Binary::Min, start, end), g.with(Binary::Mul, sag, SAG_MARGIN));
            let may_cross = g.binary(Binary::Less, nearest, reach);
            bent = g.binary(Binary::Or, bent, may_cross);
        }
        vec![(bent, Target::Column(Space::Scratch, BENT)), (bent, Target::Flag(1))]
    }

    fn probe_results(&mut self) -> Results {
        let (program, layout) = (&mut *self.program, self.layout);
        let mut values = Vec::new();
        let g = &mut program.graph;
        let sides: Vec<_> =
            layout.guards.iter().map(|guard| (g[guard.value].args[0], g[guard.value].args[1])).collect();
        let distances: Vec<_> = sides.iter().map(|&(a, b)| g.sub(a, b)).collect();
        for ((guard, (a, b)), terms) in layout.guards.iter().zip(sides).zip(term_sizes(g, &distances)) {
            values.extend([a, b, guard.stair.unwatched(g, a, b), terms]);
        }
        if !layout.guards.is_empty() {
            values.extend(program.flows.iter().map(|&(_, flow)| flow));
            values.extend(layout.slots.iter().map(|&slot| program.graph[slot].args[0]));
            values.extend(layout.variables.iter().map(|&k| program.retained[k].next));
        }
        values.into_iter().enumerate().map(|(column, value)| (value, Target::Column(Space::Out, column))).collect()
    }
}
