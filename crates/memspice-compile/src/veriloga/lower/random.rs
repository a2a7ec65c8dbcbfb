//! `$random` and the distributions.
//!
//! A draw is a pure function of the instance's key and the seed variable, which it then moves on.
//! That variable is retained, so Newton iterations and rejected steps see the same number again.

use memspice_netlist::draw::Stream;
use rand::Rng;
use rand_distr::{Gamma, Poisson};

use super::{Input, Lowering, Term};
use crate::ir::{Unary, Value};
use crate::veriloga::problem::{Place, Problem, Result};
use crate::veriloga::read::syntax::{Expression, Form};

pub(super) fn is_random(name: &str) -> bool {
    matches!(name, "$random" | "$arandom") || name.starts_with("$rdist_") || name.starts_with("$dist_")
}

fn stream(key: f64, seed: f64) -> Stream {
    Stream::new(key.to_bits(), seed as i64 as u64, "veriloga")
}

fn uniform(key: f64, seed: f64, _: f64) -> f64 {
    stream(key, seed).uniform(0)
}

fn normal(key: f64, seed: f64, _: f64) -> f64 {
    stream(key, seed).normal(1)
}

fn gamma(key: f64, seed: f64, shape: f64) -> f64 {
    Gamma::new(shape, 1.0).map_or(f64::NAN, |gamma| stream(key, seed).generator(2).sample(gamma))
}

fn poisson(key: f64, seed: f64, mean: f64) -> f64 {
    Poisson::new(mean).map_or(0.0, |poisson| stream(key, seed).generator(3).sample(poisson))
}

/// Visits every 32-bit seed once, so that streams from neighbouring seeds do not overlap.
fn next_seed(seed: f64, _: f64, _: f64) -> f64 {
    (seed as i64 as i32).wrapping_mul(1_664_525).wrapping_add(1_013_904_223).into()
}

impl<'a> Lowering<'a> {
    pub fn draw(&mut self, name: &str, given: &'a [Expression], place: Place) -> Result<Term> {
        let code = self.code;
        let given = match given {
            [.., Expression { form: Form::Text(scope), place, .. }] if &**scope == "global" => {
                return Err(Problem::new(*place, "a draw that all instances share is not supported")
                    .remedy("draw it in the netlist, and pass it in as a parameter"));
            }
            [rest @ .., Expression { form: Form::Text(_), .. }] => rest,
            all => all,
        };
        self.draws = true;
        let (key, seed) = (code.input(Input::RandomKey), self.take_seed(given.first())?);
        let numbers = given.iter().skip(1).map(|one| self.value(one)).collect::<Result<Vec<_>>>()?;
        let sample = |helper, shape| code.call(helper, [key, seed, shape]);
        let whole = !name.starts_with("$rdist_");
        let between = |low, high| code.add(low, code.mul(code.sub(high, low), sample(uniform, Value::ZERO)));
        let chi_square = |degrees| code.mul(code.number(2.0), sample(gamma, code.mul(code.number(0.5), degrees)));
        let value = match (name.split_once("dist_").map_or("", |(_, kind)| kind), &numbers[..]) {
            ("", []) => {
                code.unary(Unary::Floor, between(code.number(i32::MIN.into()), code.number(-f64::from(i32::MIN))))
            }
            ("uniform", &[low, high]) if whole => code.unary(Unary::Floor, between(low, code.add(high, Value::ONE))),
            ("uniform", &[low, high]) => between(low, high),
            ("normal", &[mean, deviation]) => code.add(mean, code.mul(deviation, sample(normal, Value::ZERO))),
            ("exponential", &[mean]) => code.mul(mean, sample(gamma, Value::ONE)),
            ("erlang", &[stages, mean]) => code.mul(code.div(mean, stages), sample(gamma, stages)),
            ("poisson", &[mean]) => sample(poisson, mean),
            ("chi_square", &[degrees]) => chi_square(degrees),
            ("t", &[degrees]) => {
                code.div(sample(normal, Value::ZERO), code.unary(Unary::Sqrt, code.div(chi_square(degrees), degrees)))
            }
            _ => {
                return Err(Problem::new(place, format!("there is no `{name}` with {} arguments", given.len()))
                    .remedy("the seed comes first, as in $rdist_normal(seed, mean, deviation)"));
            }
        };
        Ok(if whole { Term::integer(code.round(value)) } else { Term::real(value) })
    }

    /// The seed of this draw. If it is no variable, the call has a hidden one of its own.
    fn take_seed(&mut self, seed: Option<&'a Expression>) -> Result<Value> {
        let code = self.code;
        let next = |seed| code.call(next_seed, [seed, Value::ZERO, Value::ZERO]);
        let value = seed.map_or(Ok(Value::ZERO), |seed| self.value(seed))?;
        if let Some(seed @ Expression { form: Form::Name(name) | Form::Element(name, _), .. }) = seed
            && !name.starts_with('$')
            && !self.find(name, seed.place)?.variables.is_empty()
        {
            self.write(seed, Term::integer(next(value)))?;
            return Ok(value);
        }
        self.sites += 1;
        // Above the range of seed variables, and apart from every other call.
        let own = code.add(value, code.number(self.sites as f64 * 2f64.powi(33)));
        if self.names.declaring {
            return Ok(own);
        }
        let hidden = code.with(|builder| builder.retained(Some(&format!("$seed{}", self.sites)), Value::ZERO));
        let count = code.get(hidden);
        code.set(hidden, next(count));
        Ok(code.add(own, count))
    }
}
