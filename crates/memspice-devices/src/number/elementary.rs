//! The exponential and the logarithm on lanes, good to about 1e-12.

use std::f64::consts::{LN_2, LOG2_E, SQRT_2};

use super::Real;

/// Adding it rounds to an integer, and leaves that integer plus the exponent bias in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0 + 1023.0;
const TWO_TO_52: f64 = 4_503_599_627_370_496.0;

/// 2^k and p, with e^x = 2^k·(1 + p).
#[inline(always)]
fn split<R: Real>(x: R) -> (R, R) {
    let x = x.clamp(x.lit(-600.0), x.lit(200.0));
    let shifted = x.mul_add(x.lit(LOG2_E), x.lit(ROUNDER));
    let r = (shifted - ROUNDER).mul_add(x.lit(-LN_2), x);
    // Taylor's series to r^10, paired up to shorten the chain of dependent operations.
    let r2 = r * r;
    let r4 = r2 * r2;
    let low = pair(r, 1.0 / 24.0, 1.0 / 120.0).mul_add(r2, pair(r, 0.5, 1.0 / 6.0));
    let high = pair(r, 1.0 / 40320.0, 1.0 / 362_880.0).mul_add(r2, pair(r, 1.0 / 720.0, 1.0 / 5040.0));
    let tail = r4.mul_add(x.lit(1.0 / 3_628_800.0), high).mul_add(r4, low);
    (shifted.shift_up(), tail.mul_add(r2, r))
}

#[inline(always)]
fn pair<R: Real>(x: R, constant: f64, slope: f64) -> R {
    x.mul_add(x.lit(slope), x.lit(constant))
}

#[inline(always)]
pub(super) fn exp<R: Real>(x: R) -> R {
    let (power, p) = split(x);
    power.mul_add(p, power)
}

#[inline(always)]
pub(super) fn exp_m1<R: Real>(x: R) -> R {
    let (power, p) = split(x);
    power.mul_add(p, power - 1.0)
}

#[inline(always)]
pub(super) fn ln<R: Real>(x: R) -> R {
    let x = x.lit(1e-300).max(x);
    let exponent = x.shift_down().or(x.lit(TWO_TO_52)) - (TWO_TO_52 + 1023.0);
    let mantissa = x.and(x.lit(f64::from_bits((1 << 52) - 1))).or(x.lit(1.0));
    let large = mantissa.gt(x.lit(SQRT_2));
    let (mantissa, exponent) = (large.pick(mantissa * 0.5, mantissa), exponent + large.keep(x.lit(1.0)));
    // ln m = 2·atanh s
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let s2 = s * s;
    let s4 = s2 * s2;
    let low = pair(s2, 2.0 / 5.0, 2.0 / 7.0).mul_add(s4, pair(s2, 2.0, 2.0 / 3.0));
    let high = pair(s2, 2.0 / 13.0, 2.0 / 15.0).mul_add(s4, pair(s2, 2.0 / 9.0, 2.0 / 11.0));
    exponent.mul_add(x.lit(LN_2), s * high.mul_add(s4 * s4, low))
}

#[cfg(test)]
mod tests {
    use crate::number::{Portable, Real, Task, dispatch};

    struct Functions(f64);

    impl Task for Functions {
        type Output = [f64; 3];
        #[inline(always)]
        fn run<R: Real>(self, zero: R) -> [f64; 3] {
            let x = zero.lit(self.0);
            [x.exp().pack()[1], x.exp_m1().pack()[2], x.abs().ln().pack()[3]]
        }
    }

    #[test]
    fn agree_with_the_standard_library() {
        for k in -3000..530 {
            for x in [1.01_f64.powi(k), -1.01_f64.powi(k)] {
                for got in [dispatch(Functions(x)), Functions(x).run(Portable::ZERO)] {
                    for (got, wanted) in got.into_iter().zip([x.exp(), x.exp_m1(), x.abs().ln()]) {
                        assert!((got - wanted).abs() <= 2e-12 * wanted.abs(), "at {x}: {got} for {wanted}");
                    }
                }
            }
        }
    }

    #[test]
    fn the_exponential_saturates() {
        assert_eq!(dispatch(Functions(1e9))[0], dispatch(Functions(200.0))[0]);
        assert!(dispatch(Functions(-1e9))[0] < 1e-250);
    }
}
