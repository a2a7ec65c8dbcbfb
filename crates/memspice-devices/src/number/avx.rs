//! Lanes in AVX2 registers.

use pulp::x86::V3;
use pulp::{NullaryFnOnce, Simd, cast, f64x4};

use super::{Bits, Mask, Real, Task, scalar_operators};
use crate::kernel::Pack;

#[derive(Clone, Copy)]
struct Avx(V3, f64x4);

#[inline(always)]
pub(super) fn run<T: Task>(simd: V3, task: T) -> T::Output {
    struct Call<T>(V3, T);
    impl<T: Task> NullaryFnOnce for Call<T> {
        type Output = T::Output;
        #[inline(always)]
        fn call(self) -> T::Output {
            self.1.run(Avx(self.0, self.0.splat_f64x4(0.0)))
        }
    }
    simd.vectorize(Call(simd, task))
}

macro_rules! operators {
    ($($operator:ident $method:ident $instruction:ident),*) => {$(
        impl std::ops::$operator for Avx {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }
    )*};
}
operators!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);
scalar_operators!(Avx);

impl std::ops::Neg for Avx {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.xor(self.lit(-0.0))
    }
}

impl Bits for Avx {
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self(self.0, self.0.and_f64s(self.1, other.1))
    }
    #[inline(always)]
    fn or(self, other: Self) -> Self {
        Self(self.0, self.0.or_f64s(self.1, other.1))
    }
    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        Self(self.0, self.0.xor_f64s(self.1, other.1))
    }
    #[inline(always)]
    fn shift_up(self) -> Self {
        Self(self.0, cast(self.0.shl_const_u64x4::<52>(cast(self.1))))
    }
    #[inline(always)]
    fn shift_down(self) -> Self {
        Self(self.0, cast(self.0.shr_const_u64x4::<52>(cast(self.1))))
    }
    #[inline(always)]
    fn blend(self, set: Self, clear: Self) -> Self {
        Self(self.0, cast(self.0.avx._mm256_blendv_pd(cast(clear.1), cast(set.1), cast(self.1))))
    }
    #[inline(always)]
    fn any_set(self) -> bool {
        self.0.avx._mm256_movemask_pd(cast(self.1)) != 0
    }
}

impl Real for Avx {
    #[inline(always)]
    fn load(self, pack: Pack) -> Self {
        Self(self.0, cast(pack))
    }
    #[inline(always)]
    fn pack(self) -> Pack {
        cast(self.1)
    }
    #[inline(always)]
    fn within<T>(self, work: impl FnOnce() -> T) -> T {
        self.0.vectorize(work)
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        Self(self.0, self.0.mul_add_f64x4(self.1, factor.1, addend.1))
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0, self.0.sqrt_f64x4(self.1))
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(self.0, cast(self.0.avx._mm256_min_pd(cast(self.1), cast(other.1))))
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(self.0, cast(self.0.avx._mm256_max_pd(cast(self.1), cast(other.1))))
    }
    #[inline(always)]
    fn lt(self, other: Self) -> Mask<Self> {
        Mask(Self(self.0, cast(self.0.cmp_lt_f64x4(self.1, other.1))))
    }
    #[inline(always)]
    fn le(self, other: Self) -> Mask<Self> {
        Mask(Self(self.0, cast(self.0.cmp_le_f64x4(self.1, other.1))))
    }
}
