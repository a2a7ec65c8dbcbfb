//! The cells' laws in vector lanes.

use pulp::Simd;

use super::super::polynomial::Form;

/// Two registers, so that one can be worked on while the other waits for its result.
pub(super) type Lanes<S> = [<S as Simd>::f32s; 2];

pub(super) trait Cells<S: Simd> {
    /// Whether the slopes that the lines were factorised for are exact.
    const ARE_FACTORISED: bool = false;

    /// A cell's I/V in one half of the lanes: for the current that leaves its row, and for what enters its column.
    fn chords(&self, simd: S, cell: usize, half: usize, volts: S::f32s, column_volts: S::f32s) -> [S::f32s; 2];
}

pub(super) struct Resistors;

impl<S: Simd> Cells<S> for Resistors {
    const ARE_FACTORISED: bool = true;

    fn chords(&self, simd: S, _: usize, _: usize, _: S::f32s, _: S::f32s) -> [S::f32s; 2] {
        [simd.splat_f32s(0.0); 2]
    }
}

/// The coefficients of one [`Form`], for each cell.
pub(super) struct Polynomials<'a, const COEFFICIENTS: usize>(pub &'a [[f32; COEFFICIENTS]]);

impl<S: Simd, const COEFFICIENTS: usize> Cells<S> for Polynomials<'_, COEFFICIENTS> {
    #[inline(always)]
    fn chords(&self, simd: S, cell: usize, _: usize, volts: S::f32s, column_volts: S::f32s) -> [S::f32s; 2] {
        [evaluate(simd, &self.0[cell], volts, column_volts)[0]; 2]
    }
}

/// Each lane's own linearisation, transposed for the adjoint.
pub(super) struct Slopes<'a, S: Simd>(pub [&'a [Lanes<S>]; 2]);

impl<S: Simd> Cells<S> for Slopes<'_, S> {
    #[inline(always)]
    fn chords(&self, _: S, cell: usize, half: usize, _: S::f32s, _: S::f32s) -> [S::f32s; 2] {
        [self.0[0][cell][half], self.0[1][cell][half]]
    }
}

/// A [`Form`]'s value, and its derivatives by `x` and by `y`. The compiler drops those that are not used.
#[inline(always)]
pub(super) fn evaluate<S: Simd>(simd: S, coefficients: &[f32], x: S::f32s, y: S::f32s) -> [S::f32s; 3] {
    if coefficients.len() < Form::Gated.coefficients() {
        let [value, slope] = horner(simd, coefficients, x);
        return [value, slope, simd.splat_f32s(0.0)];
    }
    let terms = Form::Gated.terms();
    let [own, own_slope] = horner(simd, &coefficients[..terms], x);
    let [gated, gated_slope] = horner(simd, &coefficients[terms..2 * terms], x);
    let bend = simd.splat_f32s(coefficients[2 * terms]);
    let secant = simd.mul_add_e_f32s(bend, y, gated);
    [
        simd.mul_add_e_f32s(secant, y, own),
        simd.mul_add_e_f32s(gated_slope, y, own_slope),
        simd.mul_add_e_f32s(bend, y, secant),
    ]
}

#[inline(always)]
fn horner<S: Simd>(simd: S, coefficients: &[f32], x: S::f32s) -> [S::f32s; 2] {
    let (mut value, mut slope) = (simd.splat_f32s(coefficients[coefficients.len() - 1]), simd.splat_f32s(0.0));
    for &coefficient in coefficients.iter().rev().skip(1) {
        slope = simd.mul_add_e_f32s(slope, x, value);
        value = simd.mul_add_e_f32s(value, x, simd.splat_f32s(coefficient));
    }
    [value, slope]
}
