//! From equations on one chunk of lanes to a [`Kernel`] on a whole batch.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::sync::Arc;

use crate::kernel::{Batch, DelayedPart, Kernel, LANES, Pack, Review, Shape, Step};
use crate::number::{Portable, Real, Task, dispatch};

/// Declares a model's constants as a struct over the number type.
macro_rules! constants {
    ($(#[$about:meta])* $visibility:vis struct $name:ident { $($(#[$doc:meta])* $field:ident),* $(,)? }) => {
        $(#[$about])*
        #[derive(Clone, Copy)]
        $visibility struct $name<R> { $($(#[$doc])* $visibility $field: R),* }

        impl<R: $crate::number::Real> $name<R> {
            #[inline(always)]
            $visibility fn read(zero: R, packs: &[$crate::kernel::Pack]) -> Self {
                let [$($field),*, ..] = packs else { unreachable!("the shape counts the constants") };
                Self { $($field: zero.load(*$field)),* }
            }
        }

        impl $name<f64> {
            $visibility const COUNT: usize = [$(stringify!($field)),*].len();

            $visibility fn to_array(self) -> [f64; Self::COUNT] {
                [$(self.$field),*]
            }
        }
    };
}
pub(crate) use constants;

/// The arrays of one chunk; see [`Batch`].
pub(crate) struct Chunk<'a> {
    /// The number of its first device within the batch.
    pub first: usize,
    pub constants: &'a [Pack],
    pub controls: &'a [Pack],
    pub out: &'a mut [Pack],
    pub slots: &'a mut [Pack],
    pub bases: &'a [Pack],
    pub kept: &'a [Pack],
    pub trial: &'a mut [Pack],
    pub scratch: &'a mut [Pack],
}

/// What [`Equations::output`] may read of a chunk.
pub(crate) struct View<'a> {
    pub constants: &'a [Pack],
    pub controls: &'a [Pack],
    pub slots: &'a [Pack],
    pub trial: &'a [Pack],
}

impl<'a> View<'a> {
    fn of(shape: &Shape, batch: &'a Batch<'_>, device: usize) -> Self {
        let k = device / LANES;
        Self {
            constants: &batch.constants[batch.constants_at[k] as usize..],
            controls: &batch.controls[k * shape.controls.len()..],
            slots: &batch.slots[k * shape.slots.len()..],
            trial: &batch.trial[k * shape.retained..],
        }
    }
}

/// A [`Kernel`] for one chunk. The value selects a variant, and must be small.
///
/// Methods over `R` must be `inline(always)`.
pub(crate) trait Equations: Copy + PartialEq + Send + Sync + 'static {
    /// Whether [`Equations::advance`] does anything.
    const ADVANCES: bool = false;

    /// See [`Kernel::slack`]. This much suits a forward-biased junction.
    fn slack(self, _bare: bool) -> f64 {
        0.7
    }

    fn shape(self) -> Shape;

    fn load<R: Real>(self, zero: R, step: &Step, chunk: Chunk<'_>) -> bool;

    #[inline(always)]
    fn advance<R: Real>(self, zero: R, _step: &Step, _chunk: Chunk<'_>) -> R {
        zero
    }

    /// Whether [`Equations::settle`] does anything.
    fn settles(self) -> bool {
        false
    }

    #[inline(always)]
    fn settle<R: Real>(self, _zero: R, _step: &Step, _chunk: Chunk<'_>, _review: &mut Review) {}

    fn slot_behind(self, _shape: &Shape, _output: usize) -> Option<usize> {
        None
    }

    fn output(self, view: &View<'_>, output: usize) -> Portable;

    /// See [`Kernel::delayed_parts`].
    fn delayed_parts(self, _view: &View<'_>, _lane: usize) -> Vec<DelayedPart> {
        Vec::new()
    }
}

/// The kernel of `equations`. Equal variants get the same one, so that the instances of
/// different cards share a batch.
pub(crate) fn kernel_of<E: Equations>(equations: E) -> Arc<dyn Kernel> {
    thread_local! {
        static KERNELS: RefCell<Vec<(TypeId, Arc<dyn Any + Send + Sync>)>> = const { RefCell::new(Vec::new()) };
    }
    KERNELS.with_borrow_mut(|kernels| {
        let same_type = kernels.iter().filter(|(id, _)| *id == TypeId::of::<E>());
        let mut known = same_type.filter_map(|(_, kernel)| Arc::clone(kernel).downcast::<Vectorised<E>>().ok());
        known.find(|kernel| kernel.equations == equations).unwrap_or_else(|| {
            let kernel = Arc::new(Vectorised { equations, shape: equations.shape() });
            kernels.push((TypeId::of::<E>(), kernel.clone()));
            kernel
        })
    })
}

struct Vectorised<E> {
    equations: E,
    shape: Shape,
}

impl<E: Equations> Vectorised<E> {
    /// The arrays move on only between chunks, so that a batch of one pays for no slicing.
    #[inline(always)]
    fn for_each_chunk(&self, batch: &mut Batch<'_>, mut work: impl FnMut(Chunk<'_>)) {
        let shape = &self.shape;
        let Batch { constants, constants_at, mut controls, mut bases, mut kept, .. } = *batch;
        let (mut out, mut slots) = (&mut *batch.out, &mut *batch.slots);
        let (mut trial, mut scratch) = (&mut *batch.trial, &mut *batch.scratch);
        for (k, &at) in constants_at.iter().enumerate() {
            if k > 0 {
                (controls, out) = (&controls[shape.controls.len()..], &mut out[shape.results()..]);
                (slots, bases) = (&mut slots[shape.slots.len()..], &bases[shape.slots.len()..]);
                (kept, trial) = (&kept[shape.retained..], &mut trial[shape.retained..]);
                scratch = &mut scratch[shape.scratch..];
            }
            let constants = &constants[at as usize..];
            work(Chunk { first: k * LANES, constants, controls, out, slots, bases, kept, trial, scratch });
        }
    }
}

struct Pass<'a, 'b, E, What>(&'a Vectorised<E>, &'a Step, &'a mut Batch<'b>, What);
struct Load;
struct Advance;
struct Settle<'a>(&'a mut Review);

impl<E: Equations> Task for Pass<'_, '_, E, Load> {
    type Output = bool;
    #[inline(always)]
    fn run<R: Real>(self, zero: R) -> bool {
        let Self(kernel, step, batch, _) = self;
        let mut provisional = false;
        kernel.for_each_chunk(
            batch,
            #[inline(always)]
            |chunk| provisional |= kernel.equations.load(zero, step, chunk),
        );
        provisional
    }
}

impl<E: Equations> Task for Pass<'_, '_, E, Advance> {
    type Output = f64;
    #[inline(always)]
    fn run<R: Real>(self, zero: R) -> f64 {
        let Self(kernel, step, batch, _) = self;
        let mut worst = zero;
        kernel.for_each_chunk(
            batch,
            #[inline(always)]
            |chunk| worst = worst.max(kernel.equations.advance(zero, step, chunk)),
        );
        worst.greatest()
    }
}

impl<E: Equations> Task for Pass<'_, '_, E, Settle<'_>> {
    type Output = ();
    #[inline(always)]
    fn run<R: Real>(self, zero: R) {
        let Self(kernel, step, batch, Settle(review)) = self;
        kernel.for_each_chunk(
            batch,
            #[inline(always)]
            |chunk| kernel.equations.settle(zero, step, chunk, review),
        );
    }
}

/// Tests can turn the fast path off, to compare it with the plain one.
fn run<T: Task>(task: T) -> T::Output {
    #[cfg(test)]
    if crate::tests::PORTABLE.get() {
        return task.run(Portable::ZERO);
    }
    dispatch(task)
}

impl<E: Equations> Kernel for Vectorised<E> {
    fn shape(&self) -> &Shape {
        &self.shape
    }

    fn load(&self, step: &Step, batch: &mut Batch<'_>) -> bool {
        run(Pass(self, step, batch, Load))
    }

    fn advance(&self, step: &Step, batch: &mut Batch<'_>) -> f64 {
        run(Pass(self, step, batch, Advance))
    }

    fn settle(&self, step: &Step, batch: &mut Batch<'_>, review: &mut Review) {
        if self.equations.settles() {
            run(Pass(self, step, batch, Settle(review)));
        }
    }

    fn advances_and_settles(&self) -> [bool; 2] {
        [E::ADVANCES, self.equations.settles()]
    }

    fn slack(&self, bare: bool) -> f64 {
        self.equations.slack(bare)
    }

    fn slot_behind(&self, output: usize) -> Option<usize> {
        self.equations.slot_behind(&self.shape, output)
    }

    fn output(&self, _step: &Step, batch: &Batch<'_>, device: usize, output: usize) -> f64 {
        self.equations.output(&View::of(&self.shape, batch, device), output).pack()[device % LANES]
    }

    fn delayed_parts(&self, _step: &Step, batch: &mut Batch<'_>, device: usize) -> Vec<DelayedPart> {
        self.equations.delayed_parts(&View::of(&self.shape, batch, device), device % LANES)
    }
}
