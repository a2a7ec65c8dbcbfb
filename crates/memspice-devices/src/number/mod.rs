//! The numbers that models are written over: four lanes of devices, with derivatives.
//!
//! Everything here is `inline(always)`, because only code that is inlined
//! into [`dispatch`] is compiled for the vector instructions that it selects.

#[cfg(target_arch = "x86_64")]
mod avx;
mod dual;
mod elementary;
mod portable;

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

pub use dual::Dual;
pub use portable::Portable;

use crate::kernel::Pack;

/// Four doubles, one for each device of a chunk.
pub trait Real:
    Copy
    + Send
    + Sync
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Bits
{
    /// `self` only proves that the instructions exist.
    fn load(self, pack: Pack) -> Self;
    fn pack(self) -> Pack;
    /// Compiles `work` for these instructions where [`dispatch`] is not the caller, as on another thread.
    /// The closure must be `inline(always)`.
    fn within<T>(self, work: impl FnOnce() -> T) -> T;
    fn mul_add(self, factor: Self, addend: Self) -> Self;
    fn sqrt(self) -> Self;
    /// Gives `other` if either is NaN, as does `max`.
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn lt(self, other: Self) -> Mask<Self>;
    fn le(self, other: Self) -> Mask<Self>;

    #[inline(always)]
    fn lit(self, value: f64) -> Self {
        self.load([value; 4])
    }

    #[inline(always)]
    fn gt(self, other: Self) -> Mask<Self> {
        other.lt(self)
    }

    #[inline(always)]
    fn ge(self, other: Self) -> Mask<Self> {
        other.le(self)
    }

    #[inline(always)]
    fn is_positive(self) -> Mask<Self> {
        self.gt(self.lit(0.0))
    }

    #[inline(always)]
    fn is_negative(self) -> Mask<Self> {
        self.lt(self.lit(0.0))
    }

    #[inline(always)]
    fn differs(self, other: Self) -> Mask<Self> {
        self.lt(other) | self.gt(other)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.and(self.lit(f64::from_bits(!0 >> 1)))
    }

    /// Negated in the lanes where `other` is negative.
    #[inline(always)]
    fn times_sign_of(self, other: Self) -> Self {
        self.xor(other.and(self.lit(-0.0)))
    }

    #[inline(always)]
    fn clamp(self, low: Self, high: Self) -> Self {
        high.min(low.max(self))
    }

    #[inline(always)]
    fn recip(self) -> Self {
        self.lit(1.0) / self
    }

    /// Saturates at e^200, so that a product of three stays finite.
    #[inline(always)]
    fn exp(self) -> Self {
        elementary::exp(self)
    }

    #[inline(always)]
    fn exp_m1(self) -> Self {
        elementary::exp_m1(self)
    }

    /// Arguments below 1e-300 count as 1e-300.
    #[inline(always)]
    fn ln(self) -> Self {
        elementary::ln(self)
    }

    /// The largest lane.
    #[inline(always)]
    fn greatest(self) -> f64 {
        let [a, b, c, d] = self.pack();
        let (left, right) = (if a > b { a } else { b }, if c > d { c } else { d });
        if left > right { left } else { right }
    }
}

/// Operations on the lanes' bit patterns.
pub trait Bits: Copy {
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    /// Moves the low bits into the exponent's place.
    fn shift_up(self) -> Self;
    /// Moves the exponent into the low bits.
    fn shift_down(self) -> Self;
    /// `self` has all or none of a lane's bits set.
    fn blend(self, set: Self, clear: Self) -> Self;
    fn any_set(self) -> bool;
}

/// A truth value for each lane.
#[derive(Clone, Copy)]
pub struct Mask<R>(R);

impl<R: Real> Mask<R> {
    #[inline(always)]
    pub fn pick<T: Pick<R>>(self, then: T, otherwise: T) -> T {
        T::pick(self, then, otherwise)
    }

    /// `value` where true, and 0 elsewhere.
    #[inline(always)]
    pub fn keep(self, value: R) -> R {
        self.0.and(value)
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        self.0.any_set()
    }
}

/// What a [`Mask`] can choose between.
pub trait Pick<R> {
    fn pick(mask: Mask<R>, then: Self, otherwise: Self) -> Self;
}

impl<R: Real> Pick<R> for R {
    #[inline(always)]
    fn pick(mask: Mask<R>, then: R, otherwise: R) -> R {
        mask.0.blend(then, otherwise)
    }
}

impl<R: Real> BitAnd for Mask<R> {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(self.0.and(other.0))
    }
}

impl<R: Real> BitOr for Mask<R> {
    type Output = Self;
    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0.or(other.0))
    }
}

impl<R: Real> Not for Mask<R> {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self(self.0.xor(self.0.lit(f64::from_bits(!0))))
    }
}

/// Work that is written once and compiled for each instruction set.
pub trait Task {
    type Output;

    /// Must be `inline(always)`. `zero` is the seed of every other number.
    fn run<R: Real>(self, zero: R) -> Self::Output;
}

/// Runs `task` with the widest instructions that this processor has.
#[inline(always)]
pub fn dispatch<T: Task>(task: T) -> T::Output {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V3::try_new() {
        return avx::run(simd, task);
    }
    run_portable(task)
}

#[inline(never)]
fn run_portable<T: Task>(task: T) -> T::Output {
    task.run(Portable::ZERO)
}

/// Implements the arithmetic between a lane type and `f64` from that between lanes.
macro_rules! scalar_operators {
    ($lanes:ty) => {
        scalar_operators!($lanes, Add add, Sub sub, Mul mul);
    };
    ($lanes:ty, $($operator:ident $method:ident),*) => {$(
        impl std::ops::$operator<f64> for $lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                std::ops::$operator::$method(self, self.lit(other))
            }
        }
    )*};
}
use scalar_operators;
