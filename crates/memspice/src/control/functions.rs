//! ngspice's functions of vectors. Any other name is looked up among the functions of the deck's expressions.

use std::f64::consts::{PI, TAU};
use std::rc::Rc;

use memspice_netlist::{Diagnostic, parse_condition};

use super::calculus::Axis;
use super::vector::{Origin, Vector};
use super::{Done, Interpreter, refuse};

impl Interpreter<'_, '_> {
    pub(super) fn call(&mut self, name: &str, arguments: &[Vector]) -> Done<Vector> {
        let [x] = arguments else { return self.elementwise(name, arguments) };
        self.spend(x.len() / super::evaluate::ELEMENTS_PER_OPERATION * usize::from(name != "length"))?;
        let is_in_degrees = self.word("units").is_some_and(|units| units.starts_with(['d', 'D']));
        let radians = if is_in_degrees { PI / 180.0 } else { 1.0 };
        let number = |value: f64| Vector { unit: x.unit, ..Vector::number(value, x.origin).taken() };
        Ok(match name {
            "+" => x.clone(),
            "-" => Vector { unit: x.unit, ..x.linear(|values| values.iter().map(|value| 0.0 - value).collect()) },
            "not" => x.map(|value| f64::from(value == (0.0, 0.0))),
            "mag" | "abs" | "magnitude" => Vector { unit: x.unit, ..x.map(|(real, imaginary)| real.hypot(imaginary)) },
            "db" => x.map(|(real, imaginary)| 20.0 * real.hypot(imaginary).log10()),
            "real" | "re" => x.map(|(real, _)| real),
            "imag" | "im" => x.map(|(_, imaginary)| imaginary),
            "ph" | "phase" => x.map(|value| phase(x, value) / radians),
            "cph" | "cphase" => unwrapped(&x.map(|value| phase(x, value)), TAU).map(|(angle, _)| angle / radians),
            "unwrap" => unwrapped(x, TAU / radians),
            "j" => Vector::complex((0..x.len()).map(|at| x.complex_at(at)).map(|(re, im)| (-im, re)), x.origin),
            "length" => Vector { unit: "", ..number(x.len() as f64) },
            "mean" => x.linear(|values| vec![self.axis_of(x).mean(values)]).taken(),
            "avg" => x.linear(|values| self.axis_of(x).running_mean(values)),
            "integ" => self.along_scale(name, x, |axis, values| axis.integral(values))?,
            "deriv" => self.along_scale(name, x, |axis, values| axis.derivative(values))?,
            "norm" => {
                let largest = x.map(|(real, imaginary)| real.hypot(imaginary)).real.iter().copied().fold(0.0, f64::max);
                x.linear(|values| values.iter().map(|value| value / largest).collect())
            }
            _ if x.imaginary.is_some() => return self.elementwise(name, arguments),
            "vecmax" | "maximum" => number(x.real.iter().copied().fold(f64::NAN, f64::max)),
            "vecmin" | "minimum" => number(x.real.iter().copied().fold(f64::NAN, f64::min)),
            "stddev" => number(self.axis_of(x).deviation(&x.real)),
            "sortorder" => {
                let mut order: Vec<usize> = (0..x.len()).collect();
                order.sort_by(|a, b| x.real[*a].total_cmp(&x.real[*b]));
                Vector::new(order.into_iter().map(|index| index as f64).collect(), x.origin).taken()
            }
            "vector" | "unitvec" => {
                let is_known = x.origin == Origin::Constant || !self.is_rehearsal();
                let length = if is_known { self.check_size(x.at(0).abs().trunc().max(1.0))? } else { 2 };
                let element = |index| if name == "vector" { index as f64 } else { 1.0 };
                Vector::new((0..length).map(element).collect(), x.origin).taken()
            }
            "pos" => x.map(|(value, _)| f64::from(value > 0.0)),
            "sin" => x.map(|(angle, _)| (angle * radians).sin()),
            "cos" => x.map(|(angle, _)| (angle * radians).cos()),
            "tan" => x.map(|(angle, _)| (angle * radians).tan()),
            "atan" => x.map(|(value, _)| value.atan() / radians),
            "sgauss" | "sunif" | "rnd" | "exponential" | "poisson" => self.draw(name, x)?,
            _ => return self.elementwise(name, arguments),
        })
    }

    fn draw(&mut self, name: &str, x: &Vector) -> Done<Vector> {
        // How many numbers are drawn may depend on a result, and later draws with it.
        self.is_on_plan &= x.origin == Origin::Constant;
        self.spend(x.len() / 20)?;
        let (stream, first) = (self.session.stream(".control"), self.draws);
        self.draws += x.len() as u64;
        let draw = |(value, tick): (&f64, u64)| match name {
            "sgauss" => stream.normal(tick),
            "sunif" => 2.0 * stream.uniform(tick) - 1.0,
            "rnd" => (value.floor() * stream.uniform(tick)).floor(),
            "poisson" => stream.poisson(tick, *value),
            _ => value * stream.exponential(tick),
        };
        Ok(Vector::new(x.real.iter().zip(first..).map(draw).collect(), x.origin))
    }

    /// The points to which a waveform belongs. Any other vector has evenly spaced ones.
    fn axis_of(&self, x: &Vector) -> Axis<'_> {
        let plot = self.plots.current();
        plot.axis()
            .filter(|axis| x.origin == Origin::Signal && axis.points.len() == x.len() && plot.is_transient())
            .unwrap_or_default()
    }

    fn along_scale(&self, name: &str, x: &Vector, operation: fn(&Axis, &[f64]) -> Vec<f64>) -> Done<Vector> {
        match self.plots.current().axis().filter(|axis| axis.points.len() == x.len() && x.len() > 1) {
            Some(axis) => Ok(Vector {
                origin: x.origin.max(self.plots.current().origin()),
                ..x.linear(|values| operation(&axis, values))
            }),
            None => refuse(
                format!("{name}() needs a vector with a value at each point of the current plot"),
                "choose its plot with `setplot`, or its axis with `setscale`",
            ),
        }
    }

    fn elementwise(&mut self, name: &str, arguments: &[Vector]) -> Done<Vector> {
        if arguments.iter().any(|argument| argument.imaginary.is_some()) {
            return refuse(format!("{name}() takes no complex values"), "use mag(), ph(), real() or imag() first");
        }
        let key = (name.to_owned(), arguments.len());
        if !self.formulas.contains_key(&key) {
            let names: Vec<String> = (0..arguments.len()).map(|index| format!("x{index}")).collect();
            let names: Vec<&str> = names.iter().map(String::as_str).collect();
            let formula = parse_condition(&format!("{name}({})", names.join(",")), &names).map_err(|_| {
                let count = crate::wording::counted(names.len() as u64, "argument");
                Diagnostic::error(format!("`.control` has no function `{name}` of {count}"))
                    .remedy("`define` makes one")
            })?;
            self.formulas.insert(key.clone(), Rc::new(formula));
        }
        let (formula, mut scratch) = (&self.formulas[&key], Vec::new());
        let length = arguments.iter().map(Vector::len).max().unwrap_or(1);
        let values =
            (0..length).map(|at| formula.evaluate(0.0, |input| arguments[input as usize].at(at), &mut scratch));
        Ok(Vector::new(
            values.collect(),
            arguments.iter().map(|argument| argument.origin).max().unwrap_or(Origin::Constant),
        ))
    }
}

/// As in ngspice, that of a real vector is 0 whatever its sign.
fn phase(of: &Vector, (real, imaginary): (f64, f64)) -> f64 {
    if of.imaginary.is_some() { imaginary.atan2(real) } else { 0.0 }
}

/// Angles without their jumps by a whole `turn`.
fn unwrapped(angles: &Vector, turn: f64) -> Vector {
    let continued = angles.real.iter().scan(angles.at(0), |last, angle| {
        *last = angle - turn * ((angle - *last) / turn).round();
        Some(*last)
    });
    Vector::new(continued.collect(), angles.origin)
}
