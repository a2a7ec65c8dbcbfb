//! The built-in functions of all dialects, spelled out in the canonical operations.

use std::f64::consts::{LN_2, LN_10};

use super::graph::{Vertex, VertexId};
use super::lower::Lowerer;
use super::spread;
use crate::Diagnostic;
use crate::dialect::doubt::Doubt;
use crate::dialect::{Logarithm, Power};
use crate::formula::Binary::{self, Add, Atan2, Div, Equal, Less, LessEqual, Max, Min, Mul, NotEqual, Pow, Rem, Sub};
use crate::formula::Unary;
use crate::syntax::tree::Role;

/// Besides [`Unary::COMMON`].
const PLAIN: [(&str, Unary); 10] = [
    ("abs", Unary::Abs),
    ("fabs", Unary::Abs),
    ("mag", Unary::Abs),
    ("arcsin", Unary::Asin),
    ("arccos", Unary::Acos),
    ("arctan", Unary::Atan),
    ("int", Unary::Trunc),
    ("trunc", Unary::Trunc),
    ("nint", Unary::Nearest),
    ("sgn", Unary::Sign),
];

/// The other functions, as their users would look them up.
const FORMS: [&str; 46] = [
    "sqrt(x)",
    "sqr(x)",
    "log(x)",
    "log10(x)",
    "log2(x)",
    "db(x)",
    "real(x)",
    "imag(x)",
    "ph(x)",
    "round(x)",
    "sign(x [, y])",
    "u(x)",
    "stp(x)",
    "u2(x)",
    "uramp(x)",
    "buf(x)",
    "inv(x)",
    "eq0(x)",
    "ne0(x)",
    "gt0(x)",
    "lt0(x)",
    "ge0(x)",
    "le0(x)",
    "par(x)",
    "pow(x, y)",
    "pwr(x, y)",
    "pwrs(x, y)",
    "atan2(y, x)",
    "hypot(x, y)",
    "fmod(x, y)",
    "mod(x, y)",
    "min(x, y, ...)",
    "max(x, y, ...)",
    "limit(x, low, high)",
    "if(condition, then, otherwise)",
    "ternary_fcn(condition, then, otherwise)",
    "table(x, x1, y1, x2, y2, ...)",
    "tbl(x, x1, y1, x2, y2, ...)",
    "pwl(x, x1, y1, x2, y2, ...)",
    "ddt(x)",
    "idt(x [, start])",
    "sdt(x [, start])",
    "rand(x)",
    "random(x)",
    "white(x)",
    "xor(a, b)",
];

fn name_of(form: &str) -> &str {
    form.split('(').next().unwrap_or(form)
}

pub fn names<'a>() -> impl Iterator<Item = &'a str> {
    Unary::COMMON
        .into_iter()
        .chain(PLAIN)
        .map(|(name, _)| name)
        .chain(FORMS.into_iter().chain(spread::FORMS).map(name_of))
}

impl Lowerer<'_> {
    /// Nothing if there is no function of that name.
    pub fn builtin(&mut self, name: &str, arguments: &[VertexId]) -> Option<VertexId> {
        let plain = Unary::COMMON.iter().chain(&PLAIN).find(|(other, _)| *other == name);
        let vertex = match (plain, arguments) {
            (Some(&(_, function)), &[x]) => Some(self.graph().unary(function, x)),
            (None, &[x]) => self.of_one(name, x),
            (None, &[x, y]) => self.of_two(name, x, y),
            _ => self.of_many(name, arguments),
        };
        vertex.or_else(|| self.spread(name, arguments)).or_else(|| {
            let error = match name {
                "normal" | "lognormal" | "uniform" => Diagnostic::error(format!("`{name}` needs its scope"))
                    .remedy(format!("write `{name}_per_instance(..)` or `{name}_per_run(..)`")),
                "delay" | "absdelay" => Diagnostic::error(format!("`{name}` is not supported"))
                    .remedy("pass the signal through an RC filter"),
                _ => {
                    let form = FORMS.into_iter().chain(spread::FORMS).find(|form| name_of(form) == name);
                    let form = form.map(str::to_owned).or(plain.map(|_| format!("{name}(x)")))?;
                    Diagnostic::error(format!("`{name}` cannot take {} arguments", arguments.len()))
                        .remedy(format!("the form is `{form}`"))
                }
            };
            Some(self.fault(error.word(name)))
        })
    }

    fn of_one(&mut self, name: &str, x: VertexId) -> Option<VertexId> {
        let rules = self.rules;
        if name == "log" {
            self.doubt(Doubt::Log);
        } else if matches!(self.site.role, Role::Output | Role::Measure)
            && let Some(part) = self.of_phasor(name, x)
        {
            return Some(part);
        }
        let graph = self.graph();
        let (zero, half) = (graph.number(0.0), graph.number(0.5));
        Some(match name {
            "par" | "real" | "re" | "min" | "max" => x,
            "sqrt" => self.keeping_sign(Unary::Sqrt, x),
            "log" if rules.log != Logarithm::Decimal => self.keeping_sign(Unary::Ln, x),
            "log" | "log10" | "log2" => {
                let natural = self.keeping_sign(Unary::Ln, x);
                self.graph().with(Div, natural, if name == "log2" { LN_2 } else { LN_10 })
            }
            "db" => {
                let magnitude = graph.unary(Unary::Abs, x);
                let natural = graph.unary(Unary::Ln, magnitude);
                graph.with(Mul, natural, 20.0 / LN_10)
            }
            "sqr" => graph.binary(Mul, x, x),
            "sign" => graph.unary(Unary::Sign, x),
            "round" => {
                let raised = graph.binary(Add, x, half);
                graph.unary(Unary::Floor, raised)
            }
            "u" if rules.step_at_zero != 0.0 => {
                let sign = graph.unary(Unary::Sign, x);
                let raised = graph.with(Add, sign, 1.0);
                graph.binary(Mul, raised, half)
            }
            "u" | "stp" | "gt0" => graph.binary(Less, zero, x),
            "ge0" => graph.binary(LessEqual, zero, x),
            "lt0" => graph.binary(Less, x, zero),
            "le0" => graph.binary(LessEqual, x, zero),
            "eq0" => graph.binary(Equal, x, zero),
            "ne0" => graph.binary(NotEqual, x, zero),
            "buf" => graph.binary(Less, half, x),
            "inv" => graph.binary(LessEqual, x, half),
            "uramp" => graph.binary(Max, x, zero),
            "u2" => {
                let ramp = graph.binary(Max, x, zero);
                graph.with(Min, ramp, 1.0)
            }
            "ddt" if !graph.varies(x) => graph.binary(Mul, x, zero),
            "ddt" => graph.add(Vertex::Ddt(x)),
            "idt" | "sdt" => graph.add(Vertex::Idt(x, zero)),
            "rand" => graph.unary(Unary::Random, x),
            "random" => self.smooth_random(x),
            "white" => {
                let random = self.smooth_random(x);
                self.graph().binary(Sub, random, half)
            }
            _ => return None,
        })
    }

    fn of_phasor(&mut self, name: &str, x: VertexId) -> Option<VertexId> {
        Some(match name {
            "real" | "re" | "r" => self.graph().unary(Unary::Real, x),
            "imag" | "im" | "img" => self.graph().unary(Unary::Imaginary, x),
            "ph" | "phase" => {
                self.doubt(Doubt::Phase);
                let (in_degrees, graph) = (self.rules.phase_in_degrees, self.graph());
                let (imaginary, real) = (graph.unary(Unary::Imaginary, x), graph.unary(Unary::Real, x));
                let angle = graph.binary(Atan2, imaginary, real);
                if in_degrees { graph.with(Mul, angle, 1_f64.to_degrees()) } else { angle }
            }
            _ => return None,
        })
    }

    fn of_two(&mut self, name: &str, x: VertexId, y: VertexId) -> Option<VertexId> {
        let rules = self.rules;
        let graph = self.graph();
        Some(match name {
            "min" => graph.binary(Min, x, y),
            "max" => graph.binary(Max, x, y),
            "atan2" => graph.binary(Atan2, x, y),
            "fmod" | "mod" => graph.binary(Rem, x, y),
            "idt" | "sdt" => graph.add(Vertex::Idt(x, y)),
            "hypot" => {
                let (xx, yy) = (graph.binary(Mul, x, x), graph.binary(Mul, y, y));
                let sum = graph.binary(Add, xx, yy);
                graph.unary(Unary::Sqrt, sum)
            }
            "sign" => {
                let (magnitude, sign) = (graph.unary(Unary::Abs, x), graph.unary(Unary::Sign, y));
                graph.binary(Mul, magnitude, sign)
            }
            "pow" => {
                if graph.literal(y).is_some_and(|y| y.fract() != 0.0) {
                    self.doubt(Doubt::FractionalPow);
                }
                self.power(rules.pow, x, y)
            }
            "pwr" => {
                self.doubt(Doubt::Pwr);
                self.power(rules.pwr[self.power_column()], x, y)
            }
            "pwrs" => self.power(Power::Signed, x, y),
            "xor" => self.xor(x, y),
            _ => return None,
        })
    }

    fn of_many(&mut self, name: &str, arguments: &[VertexId]) -> Option<VertexId> {
        Some(match (name, arguments) {
            ("if", &[condition, then, otherwise]) => {
                let condition = self.truth(condition);
                self.graph().select(condition, then, otherwise)
            }
            ("ternary_fcn", &[condition, then, otherwise]) => self.graph().select(condition, then, otherwise),
            // The middle one of the three, whatever their order.
            ("limit", &[x, a, b]) => {
                let graph = self.graph();
                let (low, high) = (graph.binary(Min, a, b), graph.binary(Max, a, b));
                let raised = graph.binary(Max, x, low);
                graph.binary(Min, raised, high)
            }
            ("min" | "max", &[first, ref others @ ..]) => {
                let function = if name == "min" { Min } else { Max };
                others.iter().fold(first, |so_far, &next| self.graph().binary(function, so_far, next))
            }
            ("table" | "tbl", _) if arguments.len() % 2 == 1 => self.table(arguments),
            ("pwl", _) if arguments.len() % 2 == 1 && arguments.len() >= 5 => self.extended_table(arguments),
            _ => return None,
        })
    }

    /// HSPICE applies some functions to the magnitude, and keeps the sign.
    fn keeping_sign(&mut self, function: Unary, x: VertexId) -> VertexId {
        if self.rules.log != Logarithm::Signed {
            return self.graph().unary(function, x);
        }
        let graph = self.graph();
        let magnitude = graph.unary(Unary::Abs, x);
        let (value, sign) = (graph.unary(function, magnitude), graph.unary(Unary::Sign, x));
        graph.binary(Mul, sign, value)
    }

    pub fn power(&mut self, kind: Power, x: VertexId, y: VertexId) -> VertexId {
        let graph = self.graph();
        let whole = graph.unary(Unary::Trunc, y);
        let is_whole = if whole == y { graph.number(1.0) } else { graph.binary(Equal, whole, y) };
        let magnitude = graph.unary(Unary::Abs, x);
        let (base, exponent) = match kind {
            Power::Real => (x, y),
            Power::Magnitude | Power::Signed => (magnitude, y),
            Power::MagnitudeIfFractional => (graph.select(is_whole, x, magnitude), y),
            Power::Whole => (x, whole),
            Power::WholeIfNegative if whole == y => (x, y),
            Power::WholeIfNegative => {
                let is_negative = graph.with(Less, x, 0.0);
                (x, graph.select(is_negative, whole, y))
            }
        };
        let power = graph.binary(Pow, base, exponent);
        if kind != Power::Signed {
            return power;
        }
        let sign = graph.unary(Unary::Sign, x);
        graph.binary(Mul, sign, power)
    }

    /// A value as a condition.
    pub fn truth(&mut self, x: VertexId) -> VertexId {
        if self.graph().is_truth(x) {
            return x;
        }
        self.doubt(Doubt::Truth);
        if !self.rules.true_above_half {
            return x;
        }
        let half = self.graph().number(0.5);
        self.graph().binary(Less, half, x)
    }

    pub fn xor(&mut self, a: VertexId, b: VertexId) -> VertexId {
        let [a, b] = [a, b].map(|x| {
            let truth = self.truth(x);
            self.graph().unary(Unary::Not, truth)
        });
        self.graph().binary(NotEqual, a, b)
    }

    /// Moves smoothly from one `rand` value to the next.
    fn smooth_random(&mut self, x: VertexId) -> VertexId {
        let graph = self.graph();
        let (floor, next) = (graph.unary(Unary::Floor, x), graph.with(Add, x, 1.0));
        let (from, to) = (graph.unary(Unary::Random, x), graph.unary(Unary::Random, next));
        let t = graph.binary(Sub, x, floor);
        let (square, falling) = (graph.binary(Mul, t, t), graph.with(Mul, t, -2.0));
        let factor = graph.with(Add, falling, 3.0);
        let (blend, rise) = (graph.binary(Mul, square, factor), graph.binary(Sub, to, from));
        let change = graph.binary(Mul, blend, rise);
        graph.binary(Add, from, change)
    }

    /// The arguments of a table with its points in rising order, if they rise or fall.
    fn rising(&mut self, arguments: &[VertexId]) -> Option<Vec<VertexId>> {
        let graph = self.graph();
        let xs: Vec<f64> = arguments[1..].iter().step_by(2).filter_map(|&x| graph.literal(x)).collect();
        if xs.is_sorted() {
            return Some(arguments.to_vec());
        }
        let reversed = arguments[..1].iter().chain(arguments[1..].chunks(2).rev().flatten());
        xs.iter().rev().is_sorted().then(|| reversed.copied().collect())
    }

    fn table(&mut self, arguments: &[VertexId]) -> VertexId {
        match self.rising(arguments) {
            Some(arguments) => self.graph().table(&arguments),
            None => self
                .fault(Diagnostic::error("the x values of this table are not in order").remedy("sort its points by x")),
        }
    }

    /// ngspice's `pwl`, which carries the first and the last segment on.
    fn extended_table(&mut self, written: &[VertexId]) -> VertexId {
        let mut sum = self.table(written);
        let Some(arguments) = self.rising(written) else { return sum };
        let (x, end) = (arguments[0], arguments.len());
        let graph = self.graph();
        let mut beyond = |side: Binary, edge: &[VertexId], inner: &[VertexId]| {
            let (run, rise) = (graph.binary(Sub, edge[0], inner[0]), graph.binary(Sub, edge[1], inner[1]));
            let (slope, distance) = (graph.binary(Div, rise, run), graph.binary(Sub, x, edge[0]));
            let excess = graph.with(side, distance, 0.0);
            let extra = graph.binary(Mul, slope, excess);
            sum = graph.binary(Add, sum, extra);
        };
        beyond(Min, &arguments[1..3], &arguments[3..5]);
        beyond(Max, &arguments[end - 2..], &arguments[end - 4..end - 2]);
        sum
    }
}
