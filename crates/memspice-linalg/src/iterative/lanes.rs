//! Eight numbers at a time, written so that the compiler makes vector instructions of them.
//!
//! Nothing is fused or reassociated, so every instruction set gives the same result.

use std::num::NonZeroU8;

pub(super) const LANES: usize = 8;

#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
pub(super) struct Lanes<T>(pub [T; LANES]);

pub(super) type Singles = Lanes<f32>;
pub(super) type Doubles = Lanes<f64>;
pub(super) type Indices = Lanes<u32>;

impl<T: Copy + Default> Lanes<T> {
    #[inline(always)]
    pub fn splat(value: T) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn from_fn(mut lane: impl FnMut(usize) -> T) -> Self {
        Self([lane(0), lane(1), lane(2), lane(3), lane(4), lane(5), lane(6), lane(7)])
    }

    #[inline(always)]
    pub fn flatten(vectors: &[Self]) -> &[T] {
        const { assert!(size_of::<Self>() == LANES * size_of::<T>()) };
        // SAFETY: `Self` is `repr(C)` around an array of `T` and, as asserted, has no padding.
        unsafe { std::slice::from_raw_parts(vectors.as_ptr().cast(), vectors.len() * LANES) }
    }

    #[inline(always)]
    pub fn flatten_mut(vectors: &mut [Self]) -> &mut [T] {
        const { assert!(size_of::<Self>() == LANES * size_of::<T>()) };
        // SAFETY: as in `flatten`; the exclusive borrow passes to the result.
        unsafe { std::slice::from_raw_parts_mut(vectors.as_mut_ptr().cast(), vectors.len() * LANES) }
    }
}

macro_rules! operators {
    ($($name:ident $method:ident),*) => {$(
        impl<T: Copy + Default + std::ops::$name<Output = T>> std::ops::$name for Lanes<T> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::from_fn(#[inline(always)] |lane| self.0[lane].$method(other.0[lane]))
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl Singles {
    #[inline(always)]
    pub fn widen(self) -> Doubles {
        Lanes::from_fn(
            #[inline(always)]
            |lane| f64::from(self.0[lane]),
        )
    }
}

impl Doubles {
    #[inline(always)]
    pub fn narrow(self) -> Singles {
        Lanes::from_fn(
            #[inline(always)]
            |lane| self.0[lane] as f32,
        )
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self::from_fn(
            #[inline(always)]
            |lane| self.0[lane].abs(),
        )
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self::from_fn(
            #[inline(always)]
            |lane| if other.0[lane] > self.0[lane] { other.0[lane] } else { self.0[lane] },
        )
    }

    /// The lanes that are above `bar`, as bits, if there are any.
    #[inline(always)]
    pub fn lanes_above(self, bar: Self) -> Option<NonZeroU8> {
        let mut lanes = 0;
        for lane in 0..LANES {
            lanes |= u8::from(self.0[lane] > bar.0[lane]) << lane;
        }
        NonZeroU8::new(lanes)
    }

    #[inline(always)]
    pub fn exchanged(self, other: Self, lanes: NonZeroU8) -> (Self, Self) {
        (self.replaced(other, lanes), other.replaced(self, lanes))
    }

    #[inline(always)]
    fn replaced(self, other: Self, lanes: NonZeroU8) -> Self {
        let bits = Lanes::splat(u64::from(lanes.get()));
        Self::from_fn(
            #[inline(always)]
            |lane| if bits.0[lane] & (1 << lane) != 0 { other.0[lane] } else { self.0[lane] },
        )
    }
}

/// The largest magnitude seen. It compares bits, so that a NaN is larger than anything and is never lost.
#[derive(Clone, Copy, Default)]
pub(super) struct Peak(Indices);

impl Peak {
    #[inline(always)]
    pub fn note(&mut self, values: Singles) {
        self.0 = Lanes::from_fn(
            #[inline(always)]
            |lane| self.0.0[lane].max(values.0[lane].abs().to_bits()),
        );
    }

    #[inline(always)]
    pub fn value(self) -> f32 {
        // Hiding the lanes keeps the compiler from turning the caller's loop into scalar reductions.
        f32::from_bits(std::hint::black_box(self.0).0.into_iter().fold(0, u32::max))
    }
}

/// The larger magnitude, or a NaN if either is one.
#[inline(always)]
pub(super) fn larger(a: f32, b: f32) -> f32 {
    f32::from_bits(a.abs().to_bits().max(b.abs().to_bits()))
}
