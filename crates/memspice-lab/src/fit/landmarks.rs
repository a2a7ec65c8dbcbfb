//! What a person reads off the I-V loop before fitting: the two states, and where they switch.

use super::space::Chooser;
use super::target::Target;
use crate::extract::{reset_point, set_point};
use crate::measured::{Branch, Doubt, Point, Polarity, Switch};
use crate::statistics::{median, peak};

/// Magnitudes, with the drop on the known series resistance taken off.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bias {
    pub volts: f64,
    pub amperes: f64,
}

impl Bias {
    /// What is left for the cell behind a further resistance.
    pub fn behind(self, ohms: f64) -> Self {
        Self { volts: (self.volts - ohms * self.amperes).max(0.05 * self.volts), ..self }
    }

    pub fn ohms(self) -> f64 {
        self.volts / self.amperes
    }
}

/// The outgoing branch of a SET or a RESET, up to its compliance.
#[derive(Clone)]
pub(super) struct Ramp {
    points: Vec<Bias>,
    /// The last point before the switch, if that is abrupt.
    threshold: Option<usize>,
    /// Applied volts a second.
    pub rate: f64,
}

impl Ramp {
    /// Where switching begins: the threshold, or sometimes, and always if there is none, a point at random.
    pub fn onset(&self, chooser: &mut Chooser<'_>, trust: f64) -> Bias {
        let drawn = (chooser.between(0.25, 1.0) * self.points.len() as f64) as usize;
        let threshold = self.threshold.filter(|_| chooser.chance(trust));
        self.points[threshold.unwrap_or(drawn).min(self.points.len() - 1)]
    }

    pub fn end(&self) -> Bias {
        self.points[self.points.len() - 1]
    }
}

pub(super) struct Landmarks {
    /// Points on the branches in the low and in the high resistance state.
    pub low: Vec<Bias>,
    pub high: Vec<Bias>,
    /// The first points of the record.
    pub first: Vec<Bias>,
    /// At low voltage.
    pub r_low: f64,
    pub r_high: f64,
    /// Where the record lacks one of the two, the other stands in.
    pub set: Ramp,
    pub reset: Ramp,
    pub most_volts: f64,
    pub most_amperes: f64,
    pub most_watts: f64,
    pub compliance: Option<f64>,
    pub duration: f64,
    /// The integrals of voltage and of current up to each point.
    pub flux_and_charge: Vec<(f64, f64)>,
}

impl Landmarks {
    pub fn of(target: &Target) -> Result<Self, Doubt> {
        let (record, series) = (&target.whole, target.series());
        let floor = 0.01 * peak(record.points.iter().map(|point| point.voltage));
        let usable = |point: &&Point| {
            !point.in_compliance()
                && point.current != 0.0
                && point.voltage.abs() > floor.max(series * point.current.abs())
        };
        let bias = |p: &Point| Bias { volts: p.voltage.abs() - series * p.current.abs(), amperes: p.current.abs() };
        // The part of a branch up to an applied voltage, and at least its first point.
        let lower = |branch: &Branch, up_to: f64| -> Vec<Bias> {
            let points = branch.points().iter().filter(usable).enumerate();
            points.take_while(|(k, point)| *k == 0 || point.voltage <= up_to).map(|(_, point)| bias(point)).collect()
        };
        let (mut low, mut high, mut ramps) = (Vec::new(), Vec::new(), [None, None]);
        for half in record.cycles.iter().take(1).flat_map(|cycle| &cycle.halves) {
            let (outgoing, returning) =
                (Branch::outgoing(&record.points, half), Branch::returning(&record.points, half));
            let (turn, sets) = (record.points[half.turn], half.switch == Switch::Set);
            let threshold = if sets { set_point(outgoing.points()) } else { reset_point(outgoing.points()) };
            let reach = turn.voltage.abs();
            let before = lower(&outgoing, threshold.map_or(0.4 * reach, |point| 0.8 * point.voltage));
            let after = lower(&returning, 0.6 * reach);
            let (from, to) = if sets { (&mut high, &mut low) } else { (&mut low, &mut high) };
            from.extend(before);
            to.extend(after);

            let points = lower(&outgoing, f64::INFINITY);
            let threshold = threshold.and_then(|point| points.iter().position(|bias| bias.amperes == point.current));
            let rate = reach / (turn.time - record.points[half.points.start].time).max(1e-6 * target.duration());
            ramps[usize::from(sets)] = (!points.is_empty()).then_some(Ramp { points, threshold, rate });
        }
        let [reset, set] = ramps;
        let (Some(set), Some(reset)) = (set.clone().or(reset.clone()), reset.or(set)) else {
            let cause = "no point of the sweep leaves the cell a voltage and a current outside compliance";
            return Err(Doubt::new(cause, "check the units, --series and --compliance"));
        };
        if low.is_empty() || high.is_empty() {
            (low, high) = (set.points.clone(), set.points.clone());
        }
        let all: Vec<Bias> = record.points.iter().filter(usable).map(bias).collect();
        let at_low_voltage = |points: &[Bias]| {
            let reach = peak(points.iter().map(|point| point.volts));
            let lower_third = points.iter().filter(|point| point.volts < reach / 3.0).map(|point| point.ohms());
            median(lower_third).unwrap_or(points[0].ohms())
        };
        let (r_low, r_high) = (at_low_voltage(&low), at_low_voltage(&high));
        let limits = target.limits();
        let limit = limits[usize::from(record.set_polarity == Polarity::Negative)].first().map(|step| step.1);
        let most_amperes = peak(record.points.iter().map(|point| point.current));
        Ok(Self {
            low,
            high,
            first: all.iter().take(5).copied().collect(),
            r_low,
            r_high: r_high.max(1.05 * r_low),
            set,
            reset,
            most_volts: 100.0 * floor,
            most_amperes,
            most_watts: peak(all.iter().map(|bias| bias.volts * bias.amperes)),
            compliance: limit.filter(|&limit| limit < 1.01 * most_amperes),
            duration: target.duration(),
            flux_and_charge: integrals(&record.points, series),
        })
    }

    pub fn r_first(&self) -> f64 {
        median(self.first.iter().map(|bias| bias.ohms())).unwrap_or(self.r_high)
    }

    /// The `v0` for which `I = A·sinh(V/v0)` suits both states best, each with its own `A`.
    pub fn nonlinearity(&self, series: f64) -> f64 {
        let misfit = |v0: f64| {
            let scatter = |points: &Vec<Bias>| {
                let level = amplitude(points, series, v0);
                let some = points.iter().step_by(points.len() / 20 + 1);
                some.map(|point| (amplitude(&[*point], series, v0) / level).ln().abs()).sum::<f64>()
            };
            scatter(&self.low) + scatter(&self.high)
        };
        let trials = (0..24).map(|step| self.most_volts * 0.04 * 1.22_f64.powi(step)).map(|v0| (misfit(v0), v0));
        trials.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(self.most_volts, |best| best.1)
    }
}

/// The `A` of `I = A·sinh(V/v0)` for points behind a series resistance.
pub(super) fn amplitude(points: &[Bias], series: f64, v0: f64) -> f64 {
    let some = points.iter().step_by(points.len() / 20 + 1);
    median(some.map(|point| point.amperes / (point.behind(series).volts / v0).sinh())).unwrap_or(1e-12)
}

fn integrals(points: &[Point], series: f64) -> Vec<(f64, f64)> {
    let mut sums = (0.0, 0.0);
    let add = |pair: &[Point]| {
        let (current, seconds) = (pair[0].current.midpoint(pair[1].current), pair[1].time - pair[0].time);
        sums.0 += (pair[0].voltage.midpoint(pair[1].voltage) - series * current) * seconds;
        sums.1 += current * seconds;
        sums
    };
    points.windows(2).map(add).collect()
}
