//! Lanes in a plain array, which the compiler maps to SSE2 or NEON.

use super::{Bits, Mask, Real, scalar_operators};
use crate::kernel::Pack;

#[derive(Clone, Copy, Debug)]
pub struct Portable(Pack);

impl Portable {
    pub const ZERO: Self = Self([0.0; 4]);

    #[inline(always)]
    fn zip(self, other: Self, f: impl Fn(f64, f64) -> f64) -> Self {
        let (a, b) = (self.0, other.0);
        Self([f(a[0], b[0]), f(a[1], b[1]), f(a[2], b[2]), f(a[3], b[3])])
    }

    #[inline(always)]
    fn zip_bits(self, other: Self, f: impl Fn(u64, u64) -> u64) -> Self {
        self.zip(other, |a, b| f64::from_bits(f(a.to_bits(), b.to_bits())))
    }
}

fn truth(holds: bool) -> f64 {
    f64::from_bits(if holds { !0 } else { 0 })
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
        self.0.iter().any(|lane| lane.to_bits() != 0)
    }
}

impl Real for Portable {
    #[inline]
    fn load(self, pack: Pack) -> Self {
        Self(pack)
    }
    #[inline]
    fn pack(self) -> Pack {
        self.0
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
        Mask(self.zip(other, |a, b| truth(a < b)))
    }
    #[inline]
    fn le(self, other: Self) -> Mask<Self> {
        Mask(self.zip(other, |a, b| truth(a <= b)))
    }
}
