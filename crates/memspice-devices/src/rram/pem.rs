//! Xyce's `memristor level=4`: the piecewise empirical model (Niroula et al. 2017), whose window is a measured table.

use std::sync::Mutex;

use super::xyce::{self, XYCE};
use super::{Cell, CellModel, RESISTANCE, Unknown, resistance};
use crate::kernel::{LANES, Pack};
use crate::model::{Complaint, Environment, Model};
use crate::number::{Dual, Mask, Portable, Real};
use crate::table::Range::{Any, NotNegative, Positive, Table};
use crate::table::{ModelType, Output, Parameter, Values};
use crate::vectorised::constants;

const INSTANCE: &[Parameter] = &[Parameter::number("xo", "", 0.0, Any, XYCE, "Initial state")];

/// Past its far end a table falls to 0, over this share of its span.
const EDGE: f64 = 1e-5;

pub(crate) fn model_type() -> ModelType {
    let (number, follows) = (Parameter::number, Parameter::follows);
    let parameters = vec![
        Parameter::level(&[4]),
        number("i1", "A", 1.0, NotNegative, XYCE, "Prefactor of the forward current"),
        number("i2", "A", 1.0, NotNegative, XYCE, "Prefactor of the reverse current"),
        number("v1", "V", 1.0, Positive, XYCE, "Voltage over which the forward current grows e-fold"),
        number("v2", "V", 1.0, Positive, XYCE, "The same for the reverse current"),
        number("g0", "S", 1.0, Any, XYCE, "Conductance beside them"),
        number("vp", "V", 0.01, Any, XYCE, "Upper threshold"),
        number("vn", "V", -0.01, Any, XYCE, "Lower threshold, with its sign"),
        number("d1", "1/V", 1.0, Any, XYCE, "Exponent of the rate above vp"),
        number("d2", "1/V", 1.0, Any, XYCE, "Exponent of the rate below vn"),
        number("c1", "1/s", 1.0, Any, XYCE, "Rate at a positive voltage"),
        number("c2", "1/s", 1.0, Any, XYCE, "Rate at a negative voltage"),
        follows("fxpdata", "", "none", Table, XYCE, "The window against x, at a positive voltage"),
        follows("fxmdata", "", "none", Table, XYCE, "The same at a negative voltage"),
    ];
    let summary = "Xyce's piecewise empirical model, with tables of the window (Niroula 2017)";
    xyce::level(summary, parameters, INSTANCE, Pem::OUTPUTS, build)
}

type Points = Vec<(f64, f64)>;

/// The tables for a positive and for a negative voltage.
#[derive(Clone, Copy, PartialEq)]
struct Pem(&'static [Points; 2]);

impl Pem {
    /// Kernels outlive their runs, so each distinct pair of tables is kept once, for good.
    fn with(tables: [Points; 2]) -> Self {
        static KNOWN: Mutex<Vec<&[Points; 2]>> = Mutex::new(Vec::new());
        let mut known = KNOWN.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        if let Some(same) = known.iter().find(|other| ***other == tables) {
            return Self(same);
        }
        let kept = Box::leak(Box::new(tables));
        known.push(kept);
        Self(known[known.len() - 1])
    }

    /// The window and its slope. Straight lines join the points, and continue past the ends.
    #[inline(never)]
    fn window(self, volts: Pack, x: Pack) -> [Pack; 2] {
        let (mut values, mut slopes) = (Pack::default(), Pack::default());
        for lane in 0..LANES {
            let table = &self.0[usize::from(volts[lane] < 0.0)];
            let next = table.partition_point(|point| point.0 <= x[lane]).clamp(1, table.len() - 1);
            let ((x0, f0), (x1, f1)) = (table[next - 1], table[next]);
            slopes[lane] = (f1 - f0) / (x1 - x0);
            values[lane] = f0 + slopes[lane] * (x[lane] - x0);
        }
        [values, slopes]
    }
}

constants! {
    struct Constants { i1, i2, per_v1, per_v2, g0, vp, vn, d1, d2, c1, c2 }
}

fn table(values: &Values<'_>, name: &str) -> Result<Points, Complaint> {
    let mut points = values.points(name).to_vec();
    points.dedup_by_key(|point| point.0);
    if points.len() < 2 || !points.is_sorted_by_key(|point| point.0) {
        let complaint = Complaint::new(format!("`{name}` needs a table of at least two rows, with rising x"));
        return Err(complaint.about(name).remedy(format!("give `{name}=FILE`, with x and the window in each row")));
    }
    Ok(points)
}

fn build(values: &Values<'_>, _: &Environment, _: &mut Vec<Complaint>) -> Result<Box<dyn Model>, Complaint> {
    let p = |name| values.number(name);
    let (mut positive, mut negative) = (table(values, "fxpdata")?, table(values, "fxmdata")?);
    let (bottom, top) = (negative[0].0, positive[positive.len() - 1].0);
    let span = top - positive[0].0;
    positive.extend([(top + EDGE * span, 0.0), (top + span, 0.0)]);
    negative.splice(..0, [(bottom - span, 0.0), (bottom - EDGE * span, 0.0)]);
    let constants = Constants {
        i1: p("i1"),
        i2: p("i2"),
        per_v1: 1.0 / p("v1"),
        per_v2: 1.0 / p("v2"),
        g0: p("g0"),
        vp: p("vp"),
        vn: p("vn"),
        d1: p("d1"),
        d2: p("d2"),
        c1: p("c1"),
        c2: p("c2"),
    };
    let state = Unknown::bounded(0.0, 0.05 * span, 0.0, top.abs() + 1e6 * span);
    let card = CellModel::new(&constants.to_array(), &[state], INSTANCE, |given, _, slots| {
        slots[0].start = given.number("xo");
    });
    let caution = |given: &Values<'_>, _: &[f64]| {
        given.given("xo").is_none().then(|| {
            Complaint::new("without `xo` it starts from 0; Xyce starts from 1 if the first voltage is positive")
                .remedy("give `xo` on the instance line")
        })
    };
    Ok(CellModel { knee: p("v1").min(p("v2")), caution, ..card }.model(Pem::with([positive, negative])))
}

impl<R: Real> Constants<R> {
    #[inline(always)]
    fn current(&self, [v, x]: [Dual<R, 2>; 2]) -> Dual<R, 2> {
        x * ((v * self.per_v1).exp_m1() * self.i1 - (v * -self.per_v2).exp_m1() * self.i2 + v * self.g0)
    }
}

impl Cell<2> for Pem {
    const CONSTANTS: usize = Constants::COUNT;
    const OUTPUTS: &'static [Output] =
        &[Output { name: "x", unit: "", state: true, meaning: "State, the factor of the current" }, RESISTANCE];

    fn unknowns(self) -> &'static [&'static str] {
        &["x"]
    }

    #[inline(always)]
    fn equations<R: Real>(self, constants: &[Pack], [v, x]: [Dual<R, 2>; 2], noise: R) -> [Dual<R, 2>; 2] {
        let c = Constants::read(noise, constants);
        let above = v.value.ge(c.vp);
        let drive = above.pick((v - c.vp) * c.d1, (v - c.vn) * c.d2).exp_m1().only(above | v.value.le(c.vn));
        let [window, slope] = self.window(v.value.pack(), x.value.pack());
        let window = x.chain(noise.load(window), noise.load(slope));
        [c.current([v, x]), drive * window * v.value.is_negative().pick(c.c2, c.c1)]
    }

    #[inline(always)]
    fn rests<R: Real>(self, constants: &[Pack], [v, _]: [Dual<R, 2>; 2]) -> Option<Mask<R>> {
        let c = Constants::read(v.value, constants);
        Some(v.value.lt(c.vp) & v.value.gt(c.vn))
    }

    fn output(self, constants: &[Pack], x: [Dual<Portable, 2>; 2], noise: Portable, output: usize) -> Portable {
        if output == 0 { x[1].value } else { resistance(Constants::read(noise, constants).current(x)) }
    }
}
