//! Owns generated code, and is the only way into it.

use std::ops::Range;
use std::sync::OnceLock;

use cranelift_codegen::ir::{AbiParam, types};
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use memspice_devices::delay::DelayLine;
use memspice_devices::kernel::{Batch, Pack};

use super::emit::{Pool, emit};
use super::{Clocks, Strides, Target, readable, writable};
use crate::ir::graph::{Op, Space};
use crate::passes::rewrite::Code;

pub(super) const SPACES: [Space; 8] = [
    Space::Constants,
    Space::Controls,
    Space::Bases,
    Space::Kept,
    Space::Out,
    Space::Slots,
    Space::Trial,
    Space::Scratch,
];

/// What the generated function reads its addresses from.
#[repr(C)]
pub(super) struct Frame<'a> {
    /// By [`Space`].
    pub arrays: [*const Pack; 8],
    pub constants_at: *const u32,
    pub clocks: *const Clocks,
    pub numbers: *const [u64; 2],
    pub calls: *const Op,
    pub lines: &'a &'a [DelayLine],
}

/// Of a frame, and a range of pairs of devices that is not empty.
type Entry = unsafe extern "C" fn(*const Frame<'_>, usize, usize) -> u32;

pub(crate) struct Machine {
    entry: Entry,
    pool: Pool,
    strides: Strides,
    /// By [`Space`]: the columns that the code reaches.
    widths: [usize; 8],
    module: Option<JITModule>,
}

// SAFETY: the module is touched only when the machine is dropped, and finished code is immutable.
unsafe impl Send for Machine {}
// SAFETY: as above; the code keeps all its state on the caller's stack and in the caller's arrays.
unsafe impl Sync for Machine {}

fn host() -> Option<OwnedTargetIsa> {
    static HOST: OnceLock<Option<OwnedTargetIsa>> = OnceLock::new();
    let describe = || {
        let mut flags = settings::builder();
        // The graph is already optimised, and cranelift would hoist constants only to spill them.
        for (name, value) in [
            ("opt_level", "none"),
            ("enable_verifier", if cfg!(test) { "true" } else { "false" }),
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
            ("unwind_info", "false"),
        ] {
            flags.set(name, value).ok()?;
        }
        cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()
    };
    HOST.get_or_init(|| if cfg!(target_endian = "little") { describe() } else { None }).clone()
}

impl Machine {
    pub fn compile(code: &Code, targets: &[Target], strides: Strides) -> Option<Self> {
        let mut widths = [0; 8];
        let mut widen = |space: Space, column: usize| widths[space as usize] = widths[space as usize].max(column + 1);
        for node in &code.graph.nodes {
            if let Op::Load(space, column) = node.op {
                widen(space, column as usize);
            }
        }
        for &target in targets {
            if let Target::Column(space, column) = target {
                assert!(matches!(space, Space::Out | Space::Slots | Space::Trial | Space::Scratch));
                widen(space, column);
            }
        }
        let mut module = JITModule::new(JITBuilder::with_isa(host()?, default_libcall_names()));
        let mut context = module.make_context();
        let signature = &mut context.func.signature;
        signature.params.extend([AbiParam::new(types::I64); 3]);
        signature.returns.push(AbiParam::new(types::I32));
        let id = module.declare_anonymous_function(signature).ok()?;
        let pool = emit(&mut context.func, module.target_config(), code, targets, &strides);
        module.define_function(id, &mut context).ok()?;
        module.finalize_definitions().ok()?;
        // SAFETY: the function was just defined with this signature and the host's calling convention.
        let entry = unsafe { std::mem::transmute::<*const u8, Entry>(module.get_finalized_function(id)) };
        Some(Self { entry, pool, strides, widths, module: Some(module) })
    }

    pub fn run(&self, clocks: &Clocks, batch: &mut Batch<'_>, pairs: Range<usize>) -> u32 {
        if pairs.is_empty() {
            return 0;
        }
        let chunks = pairs.start / 2..pairs.end.div_ceil(2);
        let last_constants = batch.constants_at[chunks.clone()].iter().fold(0, |last, &at| last.max(at)) as usize;
        let arrays = SPACES.map(|space| {
            let (stride, width) = (self.strides[space as usize], self.widths[space as usize]);
            let last = if space == Space::Constants { last_constants } else { (chunks.end - 1) * stride };
            assert!(width == 0 || last + width <= readable(batch, space).len(), "the batch is smaller than its shape");
            match writable(batch, space) {
                [] => readable(batch, space).as_ptr(),
                array => array.as_mut_ptr().cast_const(),
            }
        });
        let (numbers, calls) = (self.pool.numbers.as_ptr(), self.pool.calls.as_ptr());
        let lines = &batch.lines.as_slice();
        let frame = Frame { arrays, constants_at: batch.constants_at.as_ptr(), clocks, numbers, calls, lines };
        // SAFETY: the code addresses only fixed columns of the chunks of `pairs`, which were just checked
        // to lie inside the arrays. It writes only those arrays that `compile` checked to be mutable.
        unsafe { (self.entry)(&frame, pairs.start, pairs.end) }
    }
}

impl Drop for Machine {
    fn drop(&mut self) {
        if let Some(module) = self.module.take() {
            // SAFETY: `entry` is the only pointer into the code, and it goes with the machine.
            unsafe { module.free_memory() };
        }
    }
}
