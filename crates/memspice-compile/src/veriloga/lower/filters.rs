//! The `laplace_*` filters.

use memspice_devices::kernel::{GROUND, Nature};

use super::{Input, Lowering, arguments};
use crate::ir::{Binary, Clock, Severity, Value};
use crate::veriloga::problem::{Place, Problem, Result};
use crate::veriloga::read::syntax::{Expression, Form};

/// Two roots are conjugate if they miss that by less than this share of their imaginary part.
const CONJUGATE: f64 = 1e-6;
/// The reciprocal of an integrator's gain at an operating point.
const LEAK: f64 = 1e-12;

pub(super) fn is_filter(name: &str) -> bool {
    matches!(name, "laplace_nd" | "laplace_np" | "laplace_zd" | "laplace_zp")
}

impl<'a> Lowering<'a> {
    pub fn filter(&mut self, name: &str, given: &'a [Expression], place: Place) -> Result<Value> {
        let ([input, above, below], _) = arguments(name, given, 1, place)?;
        let input = self.value(input)?;
        let numerator = self.polynomial(above, name.starts_with("laplace_z"))?;
        let denominator = self.polynomial(below, name.ends_with('p'))?;
        self.rational_filter(input, &numerator, &denominator, place)
    }

    /// The coefficients of the rising powers of s.
    fn polynomial(&mut self, given: &'a Expression, by_roots: bool) -> Result<Vec<Value>> {
        let (code, place) = (self.code, given.place);
        let terms = if matches!(given.form, Form::Missing) { Vec::new() } else { self.array(given)? };
        let values: Vec<Value> = terms.into_iter().map(|term| term.value).collect();
        if !by_roots {
            return if values.is_empty() {
                Err(Problem::new(place, "a filter needs coefficients here"))
            } else {
                Ok(values)
            };
        }
        let (roots, []) = values.as_chunks::<2>() else {
            return Err(Problem::new(place, "each zero or pole needs a real and an imaginary part")
                .remedy("write a real root as a pair too, as in '{-1e3, 0}"));
        };
        self.spend(8 * roots.len() * roots.len(), place)?;
        let mut product = vec![[Value::ONE, Value::ZERO]];
        for &[re, im] in roots {
            let is_paired = roots.iter().fold(code.not(im), |is_paired, &[other_re, other_im]| {
                let miss = code.add(code.abs(code.sub(re, other_re)), code.abs(code.add(im, other_im)));
                code.or(is_paired, code.at_most(miss, code.scaled(code.abs(im), CONJUGATE)))
            });
            self.report(code.not(is_paired), Severity::Fault, place, &[re, im], |root| {
                format!("the root ({:e}, {:e}) lacks its conjugate", root[0], root[1])
            });
            // The factor is 1 - s/root, or s for a root at 0.
            let norm = code.add(code.mul(re, re), code.mul(im, im));
            let constant = code.unequal(norm, Value::ZERO);
            let linear_re = code.select(norm, code.div(code.negative(re), norm), Value::ONE);
            let linear_im = code.select(norm, code.div(im, norm), Value::ZERO);
            product.push([Value::ZERO; 2]);
            for power in (0..product.len()).rev() {
                let [lower_re, lower_im] = power.checked_sub(1).map_or([Value::ZERO; 2], |lower| product[lower]);
                let raised_re = code.sub(code.mul(lower_re, linear_re), code.mul(lower_im, linear_im));
                let raised_im = code.add(code.mul(lower_re, linear_im), code.mul(lower_im, linear_re));
                let [own_re, own_im] = product[power].map(|part| code.mul(part, constant));
                product[power] = [code.add(own_re, raised_re), code.add(own_im, raised_im)];
            }
        }
        Ok(product.into_iter().map(|[re, _]| re).collect())
    }

    /// It has an unknown for each derivative of the input filtered by the denominator.
    fn rational_filter(
        &mut self,
        input: Value,
        numerator: &[Value],
        denominator: &[Value],
        place: Place,
    ) -> Result<Value> {
        let (code, order) = (self.code, denominator.len() - 1);
        // Time is measured in the filter's own unit, so that the unknowns are of one size. That of an integrator is
        // where its gain is 1.
        let size = code.select(denominator[0], denominator[0], code.select(numerator[0], numerator[0], Value::ONE));
        let ratio = code.abs(code.div(denominator[order], size));
        let root = code.binary(Binary::Pow, ratio, code.number(1.0 / order.max(1) as f64));
        let unit = code.select(ratio, root, Value::ONE);
        self.sites += 1;
        let mut pins = Vec::new();
        for power in 0..numerator.len().max(denominator.len()) {
            pins.push(self.internal(&format!("$filter{}_{power}", self.sites), Nature::Current, place)?);
        }
        for pair in pins.windows(2) {
            let scaled = code.mul(unit, code.control(pair[0], GROUND));
            let derivative = code.with(|builder| builder.ddt(scaled));
            code.flow(pair[1], GROUND, code.sub(code.control(pair[1], GROUND), derivative));
        }
        let [output, balance] = [numerator, denominator].map(|coefficients| {
            let mut divisor = size;
            coefficients.iter().zip(&pins).fold(Value::ZERO, |sum, (&coefficient, &pin)| {
                let weight = code.div(coefficient, divisor);
                divisor = code.mul(divisor, unit);
                code.add(sum, code.mul(weight, code.control(pin, GROUND)))
            })
        });
        // An integrator has no steady state. A transient starts it from 0, as it does `idt`, and otherwise it leaks.
        let (integrates, state, is_dc) =
            (code.not(denominator[0]), code.control(pins[0], GROUND), code.clock(Clock::Dc));
        let is_held = code.and(integrates, code.not(code.or(is_dc, code.clock(Clock::Stepping))));
        let leak = code.select(code.and(integrates, is_dc), code.scaled(state, LEAK), Value::ZERO);
        code.flow(pins[0], GROUND, code.select(is_held, state, code.sub(code.add(balance, leak), input)));
        self.report(code.and(integrates, code.input(Input::StopTime)), Severity::Note, place, &[], |_| {
            "this filter has a pole at 0, so a transient starts its integral from 0".into()
        });
        Ok(output)
    }
}
