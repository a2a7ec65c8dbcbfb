//! The figures of each switching cycle: thresholds, their currents, and the two resistances.

use crate::measured::{Branch, Cycle, Point, Record, Switch};
use crate::statistics::{peak, quantile};
use crate::units::si;
use crate::wording::counted;

/// A figure that does not exist, as for gradual switching, is `None`.
/// Voltages are those applied, with their sign; currents are magnitudes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Figures {
    pub vset: Option<f64>,
    pub vreset: Option<f64>,
    pub r_lrs: Option<f64>,
    pub r_hrs: Option<f64>,
    pub iset: Option<f64>,
    pub ireset: Option<f64>,
}

impl Figures {
    /// The name and unit of each of [`Self::values`].
    pub const COLUMNS: &[(&str, &str)] = &[
        ("vset", "V"),
        ("vreset", "V"),
        ("r_lrs", "ohm"),
        ("r_hrs", "ohm"),
        ("iset", "A"),
        ("ireset", "A"),
        ("ratio", ""),
    ];

    pub fn values(&self) -> Vec<Option<f64>> {
        let ratio = self.r_hrs.zip(self.r_lrs).map(|(high, low)| high / low).filter(|ratio| ratio.is_finite());
        vec![self.vset, self.vreset, self.r_lrs, self.r_hrs, self.iset, self.ireset, ratio]
    }
}

#[derive(Clone, Debug)]
pub struct Extraction {
    /// One for each cycle of the record.
    pub cycles: Vec<Figures>,
    pub warnings: Vec<String>,
}

/// Resistances are those of the cell alone, with `read_voltage` across it.
pub fn extract(record: &Record, read_voltage: f64) -> Extraction {
    let mut reader = Reader { voltage: read_voltage.abs(), series: record.series, lowered: 0 };
    let cycles: Vec<Figures> = record.cycles.iter().map(|cycle| figures(&record.points, cycle, &mut reader)).collect();
    let mut warnings = Vec::new();
    let volts = si(reader.voltage, "V");
    if reader.lowered > 0 {
        warnings.push(format!(
            "{} read below {volts}, since the compliance or the series resistor keeps the cell from reaching it",
            counted(reader.lowered, "resistance")
        ));
    }
    if cycles.iter().all(|cycle| cycle.r_lrs.is_none() && cycle.r_hrs.is_none()) {
        warnings.push(format!("no sweep gives a resistance at {volts}; choose another --read-voltage"));
    }
    Extraction { cycles, warnings }
}

fn figures(points: &[Point], cycle: &Cycle, reader: &mut Reader) -> Figures {
    let [set, reset] = [Switch::Set, Switch::Reset].map(|switch| cycle.half(switch));
    let [set_out, reset_out] = [set, reset].map(|half| half.map(|half| Branch::outgoing(points, half)));
    let [set_back, reset_back] = [set, reset].map(|half| half.map(|half| Branch::returning(points, half)));
    let set_at = set_out.as_ref().and_then(|branch| set_point(branch.points()));
    let reset_at = reset_out.as_ref().and_then(|branch| reset_point(branch.points()));
    let mut first_of =
        |branches: [Option<Branch>; 2]| branches.iter().flatten().find_map(|branch| reader.resistance(branch));
    Figures {
        vset: set.zip(set_at).map(|(half, at)| half.polarity.sign() * at.voltage),
        iset: set_at.map(|at| at.current),
        vreset: reset.zip(reset_at).map(|(half, at)| half.polarity.sign() * at.voltage),
        ireset: reset_at.map(|at| at.current),
        r_lrs: first_of([set_back, reset_out]),
        r_hrs: first_of([set_out, reset_back]),
    }
}

struct Reader {
    voltage: f64,
    series: f64,
    /// How many resistances had to be read at a lower voltage.
    lowered: usize,
}

impl Reader {
    fn resistance(&mut self, branch: &Branch) -> Option<f64> {
        if branch.least_ohms() <= self.series {
            return None;
        }
        let across = |point: &Point| point.voltage - self.series * point.current;
        let points = branch.points();
        let free = &points[..points.iter().position(Point::in_compliance).unwrap_or(points.len())];
        let highest = free.iter().map(across).fold(0.0, f64::max);
        let held_back = highest < self.voltage * (1.0 - 1e-6) && points.iter().any(|p| p.voltage >= self.voltage);
        let voltage = if held_back { highest } else { self.voltage };
        let resistance = voltage / branch.current_at(voltage, self.series)?;
        let valid = resistance.is_finite() && resistance > 0.0;
        self.lowered += usize::from(held_back && valid);
        valid.then_some(resistance)
    }
}

/// Where a branch switches, as magnitudes.
#[derive(Clone, Copy)]
pub(crate) struct Threshold {
    pub voltage: f64,
    pub current: f64,
}

/// Below this, offsets and noise make conductances jump.
fn lowest_threshold(branch: &[Point]) -> f64 {
    0.15 * peak(branch.iter().map(|point| point.voltage)).min(1.0) - 1e-9
}

/// The voltage just after the largest jump of the conductance, and the current just before it.
pub(crate) fn set_point(branch: &[Point]) -> Option<Threshold> {
    /// Finer steps than this, such as a simulator's, are taken together.
    const STEP: f64 = 0.0099;
    let floor = lowest_threshold(branch);
    let usable = |point: &&Point| point.voltage > 0.0 && point.current > 0.0;
    let points: Vec<&Point> = branch.iter().filter(usable).collect();
    let level: Vec<f64> = points.iter().map(|point| (point.current / point.voltage).ln()).collect();
    let mut from = 0;
    let mut steps: Vec<(usize, usize)> = Vec::new();
    for to in 1..points.len() {
        while from + 1 < to && points[to].voltage - points[from].voltage > STEP {
            from += 1;
        }
        if points[to].voltage >= floor && !points[from].in_compliance() {
            steps.push((from, to));
        }
    }
    // A rise that is lost again at the next point is noise.
    let lasts = |&(from, to): &(usize, usize)| {
        let before = level[from].max(level[from.saturating_sub(1)]);
        level.get(to + 1).is_none_or(|next| next - before > 0.3 * (level[to] - level[from]))
    };
    let rise = |&(from, to): &(usize, usize)| level[to] - level[from];
    let (from, to) = steps.iter().copied().filter(lasts).max_by(|a, b| rise(a).total_cmp(&rise(b)))?;
    let jump = rise(&(from, to));
    let scatter = quantile(steps.iter().filter(|step| step.1 <= from).map(|step| rise(step).abs()), 0.75);
    let ends_in_compliance = points[to..].iter().take(3).any(|point| point.in_compliance());
    let stands_out = scatter.is_some_and(|scatter| jump > 5.0 * scatter);
    let abrupt = jump >= 1.3_f64.ln() && (ends_in_compliance || stands_out || jump >= 3.0_f64.ln());
    abrupt.then(|| Threshold {
        voltage: peak(points[from..=to].iter().map(|point| point.voltage)),
        current: points[from].current,
    })
}

/// The peak of the current before it first falls by a fifth and stays down.
pub(crate) fn reset_point(branch: &[Point]) -> Option<Threshold> {
    let floor = lowest_threshold(branch) / 3.0;
    let least = 0.05 * peak(branch.iter().map(|point| point.current));
    let mut top = branch.first()?;
    for (k, point) in branch.iter().enumerate() {
        if point.current >= top.current || point.in_compliance() {
            top = point;
        }
        let fallen = branch[k..].iter().take(2).all(|later| later.current < 0.8 * top.current);
        if fallen && top.voltage >= floor && top.current >= least {
            return Some(Threshold { voltage: top.voltage, current: top.current });
        }
    }
    None
}
