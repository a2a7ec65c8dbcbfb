//! Lanes in a plain array, which the compiler maps to SSE2 or NEON.

use super::{Bits, Mask, Real, elementary, scalar_operators};
use crate::kernel::Pack;

/// The lanes are kept as bits. A mask is a NaN if it is read as a number, and the optimiser need not preserve a NaN's bits.
#[derive(Clone, Copy, Debug)]
pub struct Portable([u64; 4]);

impl Portable {
    pub const ZERO: Self = Self([0; 4]);

    #[inline(always)]
    fn zip_bits(self, other: Self, f: impl Fn(u64, u64) -> u64) -> Self {
        let (a, b) = (self.0, other.0);
        Self([f(a[0], b[0]), f(a[1], b[1]), f(a[2], b[2]), f(a[3], b[3])])
    }

    #[inline(always)]
    fn zip(self, other: Self, f: impl Fn(f64, f64) -> f64) -> Self {
        self.zip_bits(other, |a, b| f(f64::from_bits(a), f64::from_bits(b)).to_bits())
    }

    #[inline(always)]
    fn compare(self, other: Self, holds: impl Fn(f64, f64) -> bool) -> Mask<Self> {
        Mask(self.zip_bits(other, |a, b| u64::from(holds(f64::from_bits(a), f64::from_bits(b))).wrapping_neg()))
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident),*) => {$(
        impl std::ops::$operator for Portable {
            type Output = Self;
            #[inline]
            fn $method(self, other: Self) -> Self {
                self.zip(other, std::ops::$operator::$method)
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);
scalar_operators!(Portable);

impl std::ops::Neg for Portable {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        self.xor(self.lit(-0.0))
    }
}

impl Bits for Portable {
    #[inline]
    fn and(self, other: Self) -> Self {
        self.zip_bits(other, |a, b| a & b)
    }
    #[inline]
    fn or(self, other: Self) -> Self {
        self.zip_bits(other, |a, b| a | b)
    }
    #[inline]
    fn xor(self, other: Self) -> Self {
        self.zip_bits(other, |a, b| a ^ b)
    }
    #[inline]
    fn shift_up(self) -> Self {
        self.zip_bits(self, |a, _| a << 52)
    }
    #[inline]
    fn shift_down(self) -> Self {
        self.zip_bits(self, |a, _| a >> 52)
    }
    #[inline]
    fn blend(self, set: Self, clear: Self) -> Self {
        clear.xor(self.and(set.xor(clear)))
    }
    #[inline]
    fn any_set(self) -> bool {
        self.0.iter().any(|&lane| lane != 0)
    }
}

impl Real for Portable {
    #[inline]
    fn load(self, pack: Pack) -> Self {
        Self(pack.map(f64::to_bits))
    }
    #[inline]
    fn pack(self) -> Pack {
        self.0.map(f64::from_bits)
    }
    #[inline]
    fn within<T>(self, work: impl FnOnce() -> T) -> T {
        work()
    }
    #[inline]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        self * factor + addend
    }
    #[inline]
    fn sqrt(self) -> Self {
        self.zip(self, |a, _| a.sqrt())
    }
    #[inline]
    fn min(self, other: Self) -> Self {
        self.zip(other, |a, b| if a < b { a } else { b })
    }
    #[inline]
    fn max(self, other: Self) -> Self {
        self.zip(other, |a, b| if a > b { a } else { b })
    }
    #[inline]
    fn lt(self, other: Self) -> Mask<Self> {
        self.compare(other, |a, b| a < b)
    }
    #[inline]
    fn le(self, other: Self) -> Mask<Self> {
        self.compare(other, |a, b| a <= b)
    }
    // These are long, and inlining them into every model would only slow the build.
    #[inline(never)]
    fn exp(self) -> Self {
        elementary::exp(self)
    }
    #[inline(never)]
    fn exp_m1(self) -> Self {
        elementary::exp_m1(self)
    }
    #[inline(never)]
    fn ln(self) -> Self {
        elementary::ln(self)
    }
}
