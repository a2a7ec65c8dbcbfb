//! Runs code over the devices of a batch.

mod arrays;
pub(crate) mod elementary;
mod emit;
pub(crate) mod interpret;
pub(crate) mod machine;

use std::cell::RefCell;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use memspice_devices::kernel::{Batch, LANES, Pack, Phase, Step};

use crate::ir::Clock;
use crate::ir::graph::{Op, Space};
use crate::passes::rewrite::Code;
use arrays::{ARRAYS, Arrays};
use interpret::Values;
use machine::Machine;

/// Compiling costs about as much as interpreting this many devices. The results are the same.
const INTERPRETED_EVALUATIONS: usize = 400;

thread_local! {
    pub(crate) static VALUES: RefCell<Values> = RefCell::default();
}

/// The value of each [`Clock`], twice, as machine code reads it.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct Clocks([[f64; 2]; 10]);

impl Clocks {
    pub fn new(step: &Step) -> Self {
        let stepping = f64::from(step.phase == Phase::Transient);
        Self([[1.0; 2]; 10])
            .with(Clock::Time, step.time)
            .with(Clock::Length, step.length)
            .with(Clock::First, f64::from(step.first))
            .with(Clock::Dc, f64::from(step.phase == Phase::Dc))
            .with(Clock::Stepping, stepping)
            .with(Clock::Reltol, step.reltol)
            .with(Clock::Gain, step.gain)
            .with(Clock::Span, step.span)
            .with(Clock::Holding, stepping)
    }

    pub fn with(mut self, clock: Clock, value: f64) -> Self {
        self.0[clock as usize] = [value; 2];
        self
    }
}

/// By [`Space`]: the columns from one chunk to the next. Constants go by `constants_at` instead.
pub(crate) type Strides = [usize; 8];

/// Where a result goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    /// Code reads no array that it writes, but for the scratch, which it writes last.
    Column(Space, usize),
    /// These bits of the returned flags are set if the result is true for any device.
    Flag(u32),
}

pub(crate) struct Routine {
    pub code: Code,
    /// One for each root.
    targets: Vec<Target>,
    strides: Strides,
    has_arrays: bool,
    evaluations: AtomicUsize,
    /// `None` where the host cannot run generated code.
    machine: OnceLock<Option<Machine>>,
}

impl Routine {
    pub fn new(code: Code, targets: Vec<Target>, strides: Strides) -> Self {
        let has_arrays = code.graph.nodes.iter().any(|node| matches!(node.op, Op::With | Op::Put));
        Self { code, targets, strides, has_arrays, evaluations: AtomicUsize::new(0), machine: OnceLock::new() }
    }

    /// Runs for `devices` and the others of their pairs, and returns the flags.
    pub fn run(&self, clocks: &Clocks, batch: &mut Batch<'_>, devices: Range<usize>) -> u32 {
        let worth_compiling = self.machine.get().is_some()
            || self.evaluations.fetch_add(devices.len(), Ordering::Relaxed) + devices.len() > INTERPRETED_EVALUATIONS;
        let flags = if worth_compiling { self.run_compiled(clocks, batch, devices.clone()) } else { None };
        flags.unwrap_or_else(|| self.interpret(clocks, batch, devices))
    }

    pub fn run_compiled(&self, clocks: &Clocks, batch: &mut Batch<'_>, devices: Range<usize>) -> Option<u32> {
        let machine = self.machine.get_or_init(|| Machine::compile(&self.code, &self.targets, self.strides));
        if self.has_arrays {
            ARRAYS.with_borrow_mut(Arrays::clear);
        }
        Some(machine.as_ref()?.run(clocks, batch, devices.start / 2..devices.end.div_ceil(2)))
    }

    pub fn interpret(&self, clocks: &Clocks, batch: &mut Batch<'_>, devices: Range<usize>) -> u32 {
        let mut flags = 0;
        VALUES.with_borrow_mut(|values| {
            for device in devices.start / 2 * 2..devices.end.next_multiple_of(2) {
                values.evaluate(&self.code.graph, |op| read(op, clocks, batch, &self.strides, device), batch.lines);
                for (&root, &target) in self.code.roots.iter().zip(&self.targets) {
                    match target {
                        Target::Flag(bits) => flags |= if values[root] != 0.0 { bits } else { 0 },
                        Target::Column(space, column) => {
                            let at = device / LANES * self.strides[space as usize] + column;
                            writable(batch, space)[at][device % LANES] = values[root];
                        }
                    }
                }
            }
        });
        flags
    }
}

/// The value of a leaf for one device.
pub(crate) fn read(leaf: Op, clocks: &Clocks, batch: &Batch<'_>, strides: &Strides, device: usize) -> f64 {
    let chunk = device / LANES;
    match leaf {
        Op::Clock(clock) => clocks.0[clock as usize][0],
        Op::Load(space, column) => {
            let start = match space {
                Space::Constants => batch.constants_at[chunk] as usize,
                _ => chunk * strides[space as usize],
            };
            readable(batch, space)[start + column as usize][device % LANES]
        }
        _ => f64::NAN,
    }
}

fn readable<'a>(batch: &'a Batch<'_>, space: Space) -> &'a [Pack] {
    match space {
        Space::Constants => batch.constants,
        Space::Controls => batch.controls,
        Space::Bases => batch.bases,
        Space::Kept => batch.kept,
        Space::Out => batch.out,
        Space::Slots => batch.slots,
        Space::Trial => batch.trial,
        Space::Scratch => batch.scratch,
    }
}

/// Empty for the arrays that a kernel must not change.
fn writable<'a>(batch: &'a mut Batch<'_>, space: Space) -> &'a mut [Pack] {
    match space {
        Space::Out => batch.out,
        Space::Slots => batch.slots,
        Space::Trial => batch.trial,
        Space::Scratch => batch.scratch,
        Space::Constants | Space::Controls | Space::Bases | Space::Kept => &mut [],
    }
}
