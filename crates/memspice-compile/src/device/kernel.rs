//! Runs a program's routines as the engine asks.

use std::sync::OnceLock;

use memspice_devices::delay::{Change, DelayLine};
use memspice_devices::kernel::{Batch, Break, DelayedPart, GROUND, Kernel, LANES, Phase, Pin, Review, Shape, Step};

use super::events::Events;
use super::layout::{BENT, CHANGED, Layout, SLID};
use super::routines::{Assembler, LIMITED, OVERFLOW, OVERFLOWED, Routines, strides};
use super::setup::Setup;
use crate::exec::{Clocks, VALUES, read};
use crate::ir::graph::LINE_VARIABLES;
use crate::ir::program::Request;
use crate::ir::{Clock, Program, Severity};
use crate::passes::hoist::Hoister;
use crate::passes::rewrite::Code;

/// From this iteration on, a guard may be what keeps Newton's method from converging.
const SLOW_ITERATION: u32 = 3;

/// The first iterations of an operating point start from zeros, where `ln` and `1/x` have no value.
const FORGIVEN_ITERATIONS: u32 = 3;

/// Siemens, in place of a conducting flow that has no value yet.
const STAND_IN_SLOPE: f64 = 1e-3;

pub(super) struct ProgramKernel {
    shape: Shape,
    pub layout: Layout,
    /// The usual ones, then any for sliding guards.
    routines: Vec<Routines>,
    outputs: Code,
    /// As [`Program::delays`].
    delays: Vec<([Pin; 2], usize)>,
    /// What each output needs of `outputs`.
    output_parts: Vec<OnceLock<Code>>,
}

/// Where one device's column is, in an array with `columns` of them.
pub(super) fn place(columns: usize, device: usize, column: usize) -> (usize, usize) {
    (device / LANES * columns + column, device % LANES)
}

impl ProgramKernel {
    pub fn new(mut program: Program) -> (Setup, Self) {
        let layout = Layout::new(&program);
        let (mut shape, mut hoister) = (layout.shape(&program), Hoister::default());
        let mut assembler =
            Assembler { program: &mut program, layout: &layout, shape: &mut shape, hoister: &mut hoister };
        let routines = assembler.routines();
        let outputs = assembler.outputs(routines.len() > 1);
        shape.constants = hoister.setup.roots.len();
        let output_parts = outputs.roots.iter().map(|_| OnceLock::new()).collect();
        (
            Setup::new(&program, &layout, hoister),
            Self { shape, layout, routines, outputs, delays: program.delays.clone(), output_parts },
        )
    }

    pub fn routines(&self, batch: &Batch<'_>) -> &Routines {
        match self.routines.get(1) {
            Some(sliding) if batch.scratch[SLID][0] != 0.0 => sliding,
            _ => &self.routines[0],
        }
    }

    pub fn scratch(&self, batch: &Batch<'_>, device: usize, column: usize) -> f64 {
        let (at, lane) = place(self.shape.scratch, device, column);
        batch.scratch[at][lane]
    }

    /// Adds to the delay lines what the last accepted point has left for them, so that they never need rolling back.
    fn update_lines(&self, batch: &mut Batch<'_>) {
        let (lines, devices) = (&self.layout.lines, batch.devices.next_multiple_of(2));
        batch.lines.resize_with(lines.len() * devices, DelayLine::default);
        for (index, line) in batch.lines.iter_mut().enumerate() {
            let (device, [first, column]) = (index / lines.len(), lines[index % lines.len()]);
            let (at, lane) = place(self.shape.retained, device, first);
            let kept: [f64; LINE_VARIABLES] = std::array::from_fn(|k| batch.kept[at + k][lane]);
            let [begins, ends, value, rise, fall, oldest, newest] = kept;
            line.add(Change { begins, ends, value, edges: [rise, fall] });
            line.keep_between(oldest, newest);
            batch.scratch[place(self.shape.scratch, device, column).0][lane] = index as f64;
        }
    }

    /// Brings `trial` up to date, and visits the devices whose guards have changed during the step.
    fn watch(&self, step: &Step, batch: &mut Batch<'_>, mut visit: impl FnMut(&mut Events<'_, '_>)) {
        let (clocks, devices) = (Clocks::new(step), batch.devices);
        let (routines, stepping) = (self.routines(batch), step.phase == Phase::Transient);
        let mut flags = routines.settle.run(&clocks, batch, 0..devices);
        if stepping && !self.layout.curves.is_empty() {
            flags |= routines.midway.run(&clocks.with(Clock::Share, 0.5), batch, 0..devices);
        }
        if stepping && flags != 0 {
            let mut events = Events::new(self, step, batch);
            for device in 0..devices {
                if [CHANGED, BENT].iter().any(|&column| self.scratch(events.batch, device, column) != 0.0) {
                    events.device = device;
                    visit(&mut events);
                }
            }
        }
    }

    fn overflowed(&self, batch: &Batch<'_>, device: usize, flow: usize) -> bool {
        let (at, lane) = place(self.shape.results(), device, flow);
        batch.out[at][lane].is_nan() || batch.out[at][lane].abs() >= OVERFLOW
    }

    /// Marks flows that overflowed as endless, for the engine to deal with. If `forgive`, it
    /// leaves them out instead, so that the rest of the circuit can bring their controls into range.
    fn mend(&self, batch: &mut Batch<'_>, forgive: bool) {
        let shape = &self.shape;
        // The lane beside the last device was computed too.
        for device in 0..batch.devices.next_multiple_of(2) {
            let (first, lane) = place(shape.results(), device, 0);
            for (k, flow) in shape.flows.iter().enumerate() {
                if !self.overflowed(batch, device, k) {
                    continue;
                }
                batch.out[first + k][lane] *= f64::INFINITY;
                if !forgive {
                    continue;
                }
                batch.out[first + k][lane] = 0.0;
                for (column, _) in shape.dynamic_entries().filter(|(_, entry)| entry.flow == k) {
                    batch.out[first + column][lane] = 0.0;
                }
                for (at, slope) in shape.jacobian.iter().enumerate().filter(|(_, slope)| slope.flow == k) {
                    let across = |pins| f64::from(shape.controls[slope.control] == pins);
                    let stand_in = STAND_IN_SLOPE * (across([flow.from, flow.to]) - across([flow.to, flow.from]));
                    batch.out[first + shape.flows.len() + at][lane] = stand_in;
                    let control = place(shape.controls.len(), device, slope.control).0;
                    batch.out[first + k][lane] += stand_in * batch.controls[control][lane];
                }
            }
        }
    }

    fn pass_on_requests(&self, batch: &Batch<'_>, review: &mut Review) {
        for &(request, column) in &self.layout.requests {
            for device in 0..batch.devices {
                let value = self.scratch(batch, device, column);
                match request {
                    Request::MaxStep => review.max_step = review.max_step.min(value),
                    Request::NextEvent => review.next_event = review.next_event.min(value),
                    Request::Error if value > review.error => (review.error, review.culprit) = (value, device),
                    Request::Retry if value < review.retry.unwrap_or(1.0) => {
                        (review.retry, review.culprit) = (Some(value), device)
                    }
                    Request::Break if value > 1.0 => review.ends_in = Break::Jump,
                    Request::Break if value > 0.0 => review.ends_in = review.ends_in.max(Break::Corner),
                    Request::Finish => review.finishes |= value != 0.0,
                    Request::Error | Request::Retry | Request::Break => {}
                }
            }
        }
        for (message, column) in &self.layout.messages {
            for device in (0..batch.devices).filter(|&device| self.scratch(batch, device, *column) != 0.0) {
                let arguments: Vec<_> =
                    (1..=message.arguments.len()).map(|k| self.scratch(batch, device, column + k)).collect();
                let text = (message.wording)(&arguments);
                match message.severity {
                    Severity::Note => review.messages.push(text),
                    Severity::Fault | Severity::Refusal => drop(review.fault.get_or_insert((device, text))),
                }
            }
        }
    }
}

impl Kernel for ProgramKernel {
    fn shape(&self) -> &Shape {
        &self.shape
    }

    fn load(&self, step: &Step, batch: &mut Batch<'_>) -> bool {
        let (clocks, devices) = (Clocks::new(step), batch.devices);
        let stepping = step.phase == Phase::Transient;
        let guarded = stepping && !self.layout.guards.is_empty();
        let mut provisional = false;
        if !self.layout.lines.is_empty() {
            self.update_lines(batch);
        }
        if guarded && step.iteration >= SLOW_ITERATION {
            self.watch(step, batch, |events| provisional |= events.hold_jumps());
        }
        let mut flags = self.routines(batch).load.run(&clocks, batch, 0..devices);
        if guarded && flags & OVERFLOWED != 0 {
            // A held branch may have been taken outside its domain.
            self.watch(step, batch, |events| {
                if (0..self.shape.flows.len()).any(|flow| self.overflowed(events.batch, events.device, flow)) {
                    events.give_up_holds();
                }
            });
            flags = self.routines(batch).load.run(&clocks, batch, 0..devices);
        }
        if flags & OVERFLOWED != 0 {
            let forgive = !stepping && step.iteration < FORGIVEN_ITERATIONS;
            self.mend(batch, forgive);
            provisional |= forgive;
        }
        provisional || flags & LIMITED != 0
    }

    fn settle(&self, step: &Step, batch: &mut Batch<'_>, review: &mut Review) {
        if !self.routines[0].settle.code.roots.is_empty() {
            self.watch(step, batch, |events| events.review(review));
            self.pass_on_requests(batch, review);
        }
    }

    fn delayed_parts(&self, step: &Step, batch: &mut Batch<'_>, device: usize) -> Vec<DelayedPart> {
        let shape = &self.shape;
        let part = |&([later, earlier], output): &([Pin; 2], usize)| {
            let mut entries = shape.jacobian.iter();
            let entry = entries.position(|entry| {
                shape.flows[entry.flow].from == later && shape.controls[entry.control] == [earlier, GROUND]
            })?;
            Some(DelayedPart { entry, value: -1.0, seconds: self.output(step, batch, device, output) })
        };
        self.delays.iter().filter_map(part).collect()
    }

    fn output(&self, step: &Step, batch: &Batch<'_>, device: usize, output: usize) -> f64 {
        let code = self.output_parts[output].get_or_init(|| self.outputs.graph.extract(&[self.outputs.roots[output]]));
        let (clocks, strides) = (Clocks::new(step), strides(&self.shape));
        VALUES.with_borrow_mut(|values| {
            values.evaluate(&code.graph, |leaf| read(leaf, &clocks, batch, &strides, device), batch.lines);
            values[code.roots[0]]
        })
    }
}
