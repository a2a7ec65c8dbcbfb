//! `exp` and `ln` without branches or tables, written once for the interpreter and the machine code,
//! so that the two agree to the last bit.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

/// Beyond this argument `exp` stays as it is, which leaves room for the factors that follow it.
pub(super) const SATURATION: f64 = 600.0;
const TWO_TO_52: f64 = 4_503_599_627_370_496.0;
/// ln 2 in two parts, the first of which has few enough bits for its multiples to be exact.
const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() & !0xffff_ffff);
const LN_2_LOW: f64 = (LN_2 - LN_2_HIGH) + 2.319_046_813_846_299_6e-17;

/// Whether the processor has a fused multiply-add.
pub(crate) fn fused() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("fma") && is_x86_feature_detected!("avx");
    #[cfg(not(target_arch = "x86_64"))]
    true
}

pub(crate) trait Arithmetic {
    type Number: Copy;

    fn constant(&mut self, number: f64) -> Self::Number;
    fn add(&mut self, a: Self::Number, b: Self::Number) -> Self::Number;
    fn mul(&mut self, a: Self::Number, b: Self::Number) -> Self::Number;
    fn div(&mut self, a: Self::Number, b: Self::Number) -> Self::Number;
    fn mul_add(&mut self, a: Self::Number, b: Self::Number, c: Self::Number) -> Self::Number;
    fn if_less(&mut self, a: Self::Number, b: Self::Number, then: Self::Number, or: Self::Number) -> Self::Number;
    fn add_bits(&mut self, a: Self::Number, bits: u64) -> Self::Number;
    fn keep_bits(&mut self, a: Self::Number, bits: u64) -> Self::Number;
    /// Shifts the lowest bits into the exponent.
    fn shift_up(&mut self, a: Self::Number) -> Self::Number;
    /// Shifts the exponent into the lowest bits.
    fn shift_down(&mut self, a: Self::Number) -> Self::Number;

    fn plus(&mut self, a: Self::Number, number: f64) -> Self::Number {
        let b = self.constant(number);
        self.add(a, b)
    }

    /// `a * factor + c`.
    fn scale_add(&mut self, a: Self::Number, factor: f64, c: Self::Number) -> Self::Number {
        let b = self.constant(factor);
        self.mul_add(a, b, c)
    }

    /// Coefficients rise in degree. Pairing them keeps the chain of dependent operations short.
    fn polynomial(&mut self, x: Self::Number, coefficients: [f64; 10]) -> Self::Number {
        let square = self.mul(x, x);
        let fourth = self.mul(square, square);
        let [a, b, c, d, e] = [0, 2, 4, 6, 8].map(|k| {
            let lower = self.constant(coefficients[k]);
            self.scale_add(x, coefficients[k + 1], lower)
        });
        let (low, middle) = (self.mul_add(b, square, a), self.mul_add(d, square, c));
        let high = self.mul_add(e, fourth, middle);
        self.mul_add(high, fourth, low)
    }

    /// A power of two and a rest, such that `exp(x)` is `power * (1 + rest)`.
    fn exp_parts(&mut self, x: Self::Number) -> (Self::Number, Self::Number) {
        // Adding this rounds to a whole number, and leaves it, biased as an exponent, in the lowest bits.
        const ROUNDER: f64 = 1.5 * TWO_TO_52 + 1023.0;
        const TAYLOR: [f64; 10] = {
            let (mut terms, mut k) = ([0.5; 10], 1);
            while k < 10 {
                terms[k] = terms[k - 1] / (k + 2) as f64;
                k += 1;
            }
            terms
        };
        let (most, rounder) = (self.constant(SATURATION), self.constant(ROUNDER));
        let x = self.if_less(most, x, most, x);
        let rounded = self.scale_add(x, LOG2_E, rounder);
        let doublings = self.plus(rounded, -ROUNDER);
        let r = self.scale_add(doublings, -LN_2_HIGH, x);
        let r = self.scale_add(doublings, -LN_2_LOW, r);
        let (square, tail) = (self.mul(r, r), self.polynomial(r, TAYLOR));
        (self.shift_up(rounded), self.mul_add(square, tail, r))
    }

    /// Tiny results are 0, since subnormal numbers are slow.
    fn exp(&mut self, x: Self::Number) -> Self::Number {
        let (power, rest) = self.exp_parts(x);
        let result = self.mul_add(power, rest, power);
        let (least, zero) = (self.constant(-SATURATION), self.constant(0.0));
        self.if_less(x, least, zero, result)
    }

    fn exp_m1(&mut self, x: Self::Number) -> Self::Number {
        let (power, rest) = self.exp_parts(x);
        let whole = self.plus(power, -1.0);
        self.mul_add(power, rest, whole)
    }

    /// Subnormal numbers count as 0.
    fn ln(&mut self, x: Self::Number) -> Self::Number {
        const ROOT_HALF: u64 = FRAC_1_SQRT_2.to_bits();
        // x is 2^exponent * mantissa, with the mantissa between the roots of 1/2 and 2.
        let shifted = self.add_bits(x, 1f64.to_bits() - ROOT_HALF);
        let exponent = self.shift_down(shifted);
        let exponent = self.add_bits(exponent, TWO_TO_52.to_bits());
        let exponent = self.plus(exponent, -(TWO_TO_52 + 1023.0));
        let mantissa = self.keep_bits(shifted, (1 << 52) - 1);
        let mantissa = self.add_bits(mantissa, ROOT_HALF);
        let (below, above) = (self.plus(mantissa, -1.0), self.plus(mantissa, 1.0));
        let ratio = self.div(below, above);
        let square = self.mul(ratio, ratio);
        let series = self.polynomial(square, std::array::from_fn(|k| 2.0 / (2 * k + 1) as f64));
        let fraction = self.mul(ratio, series);
        let result = self.scale_add(exponent, LN_2, fraction);
        let [zero, least, endless, bottom, invalid] =
            [0.0, f64::MIN_POSITIVE, f64::INFINITY, f64::NEG_INFINITY, f64::NAN].map(|number| self.constant(number));
        let result = self.if_less(x, endless, result, x);
        let outside = self.if_less(x, zero, invalid, bottom);
        self.if_less(x, least, outside, result)
    }
}

pub(crate) struct Scalar;

impl Arithmetic for Scalar {
    type Number = f64;

    fn constant(&mut self, number: f64) -> f64 {
        number
    }

    fn add(&mut self, a: f64, b: f64) -> f64 {
        a + b
    }

    fn mul(&mut self, a: f64, b: f64) -> f64 {
        a * b
    }

    fn div(&mut self, a: f64, b: f64) -> f64 {
        a / b
    }

    fn mul_add(&mut self, a: f64, b: f64, c: f64) -> f64 {
        if fused() { a.mul_add(b, c) } else { a * b + c }
    }

    fn if_less(&mut self, a: f64, b: f64, then: f64, or: f64) -> f64 {
        if a < b { then } else { or }
    }

    fn add_bits(&mut self, a: f64, bits: u64) -> f64 {
        f64::from_bits(a.to_bits().wrapping_add(bits))
    }

    fn keep_bits(&mut self, a: f64, bits: u64) -> f64 {
        f64::from_bits(a.to_bits() & bits)
    }

    fn shift_up(&mut self, a: f64) -> f64 {
        f64::from_bits(a.to_bits() << 52)
    }

    fn shift_down(&mut self, a: f64) -> f64 {
        f64::from_bits(a.to_bits() >> 52)
    }
}
