//! Chooses the points to fit, and the drive that produced them.

use super::Selection;
use super::wave::corners;
use crate::extract::extract;
use crate::measured::{Branch, Cycle, Doubt, Drive, Point, Record, Switch};
use crate::statistics::{median, peak, quantile};
use crate::units::{round_to_digits, si};
use crate::wording::counted;

/// More points a cycle than this slow the search and tell nothing new.
const POINTS_A_CYCLE: usize = 1500;

#[derive(Clone)]
pub(super) struct Target {
    /// Every point of the chosen cycles, at rising times from 0.
    pub whole: Record,
    /// Those of them that are compared with the model.
    pub fitted: Record,
    /// Ohms between the source and the recorded voltage, which belong to the circuit and not to the card.
    pub source_resistance: f64,
    pub description: String,
}

impl Target {
    pub fn new(record: &Record, selection: Selection) -> Result<Self, Doubt> {
        let (mut points, mut description) = select(record, selection)?;
        let source_resistance = if record.simulated { source_resistance(&points, record.drive) } else { 0.0 };
        if source_resistance > 0.0 {
            points.iter_mut().for_each(|point| point.voltage += source_resistance * point.current);
            description += &format!(", with the voltage of the source behind {}", si(source_resistance, "ohm"));
        }
        let start = points[0].time;
        points.iter_mut().for_each(|point| point.time -= start);
        let resolution = 1e-12 * points[points.len() - 1].time;
        points.dedup_by(|later, earlier| later.time - earlier.time <= resolution);

        let whole = record.with_points(points);
        let mut fitted = if record.simulated { without_bursts(&whole) } else { whole.points.clone() };
        let stride = fitted.len().div_ceil(POINTS_A_CYCLE * whole.cycles.len().clamp(1, 8)).max(1);
        fitted = fitted.into_iter().step_by(stride).collect();
        if fitted.len() < 8 || whole.cycles.is_empty() {
            let cause = format!("{description} has {}, too few to fit", counted(fitted.len(), "point"));
            return Err(Doubt::new(cause, "sweep in finer steps, or fit more of the record with --cycle all"));
        }
        if fitted.len() < whole.points.len() {
            description += &format!(", {} of its {} points", fitted.len(), whole.points.len());
        }
        Ok(Self { fitted: record.with_points(fitted), whole, source_resistance, description })
    }

    /// The known ohms between the source and the cell.
    pub fn series(&self) -> f64 {
        self.whole.series + self.source_resistance
    }

    pub fn duration(&self) -> f64 {
        self.whole.points.last().map_or(0.0, |last| last.time)
    }

    /// The forced quantity against time, within `tolerance` of its peak.
    pub fn drive(&self, tolerance: f64) -> Vec<(f64, f64)> {
        let wave: Vec<(f64, f64)> = self.whole.points.iter().map(|p| (p.time, p.forced(self.whole.drive))).collect();
        if tolerance == 0.0 { wave } else { corners(&wave, tolerance * peak(wave.iter().map(|point| point.1))) }
    }

    /// The compliance that stands for none, in an excursion among others that have one.
    pub fn unlimited(&self) -> f64 {
        round_to_digits(1e3 * peak(self.whole.points.iter().map(|point| point.current)), 1)
    }

    /// For the positive and the negative direction, each compliance and the time from which it holds.
    pub fn limits(&self) -> [Vec<(f64, f64)>; 2] {
        let unlimited = self.unlimited();
        [1.0, -1.0].map(|sign| {
            let mut steps: Vec<(f64, f64)> = Vec::new();
            for half in self.whole.cycles.iter().flat_map(|cycle| &cycle.halves).filter(|h| h.polarity.sign() == sign) {
                let time = if steps.is_empty() { 0.0 } else { self.whole.points[half.points.start].time };
                steps.push((time, self.whole.points[half.turn].limit.min(unlimited)));
            }
            steps.dedup_by(|later, earlier| (later.1 / earlier.1 - 1.0).abs() < 2e-3);
            if steps.iter().all(|step| step.1 == unlimited) { Vec::new() } else { steps }
        })
    }
}

/// The median of three or more like cycles, and otherwise all points.
pub fn usual_selection(record: &Record) -> Selection {
    if like_cycles(record).len() >= 3 && record.drive == Drive::Voltage { Selection::Median } else { Selection::All }
}

fn select(record: &Record, selection: Selection) -> Result<(Vec<Point>, String), Doubt> {
    match selection {
        Selection::Cycle(number) => match number.checked_sub(1).and_then(|index| record.cycles.get(index)) {
            Some(cycle) => Ok((points_of(record, cycle), format!("cycle {number} of {}", record.cycles.len()))),
            None => Err(Doubt::new(
                format!("there is no cycle {number}"),
                format!("give --cycle a number from 1 to {}, median or all", record.cycles.len()),
            )),
        },
        Selection::Auto | Selection::All => Ok((record.points.clone(), "the whole record".into())),
        Selection::Median if record.drive == Drive::Current => {
            Err(Doubt::new("a median cycle needs a forced voltage", "give --cycle a number, or all"))
        }
        Selection::Median => {
            let alike = like_cycles(record);
            let of = if alike.len() < record.cycles.len() { format!("{} of ", alike.len()) } else { String::new() };
            Ok((median_cycle(record, &alike), format!("the median of {of}{}", counted(record.cycles.len(), "cycle"))))
        }
    }
}

/// A cycle, and the zero that closes it if that opens the next.
fn points_of(record: &Record, cycle: &Cycle) -> Vec<Point> {
    let range = cycle.points();
    let size = |k: usize| record.points[k].forced(record.drive).abs();
    let closes = range.end < record.points.len() && size(range.end) < 0.5 * size(range.end - 1);
    record.points[range.start..range.end + usize::from(closes)].to_vec()
}

/// The largest family of cycles with the same amplitudes and compliance.
fn like_cycles(record: &Record) -> Vec<usize> {
    let complete: Vec<usize> = (0..record.cycles.len()).filter(|&k| record.cycles[k].halves.len() == 2).collect();
    let pool = if complete.is_empty() { (0..record.cycles.len()).collect() } else { complete };
    let drive_of = |k: usize| {
        [Switch::Set, Switch::Reset].map(|switch| {
            let turn = record.cycles[k].half(switch).map(|half| record.points[half.turn]);
            turn.map_or([0.0; 2], |point| [point.forced(record.drive), point.limit.min(1e3)])
        })
    };
    let alike = |a: usize, b: usize| {
        let near = |x: f64, y: f64| (x - y).abs() <= 0.05 * x.abs();
        let ([set, reset], [other_set, other_reset]) = (drive_of(a), drive_of(b));
        near(set[0], other_set[0]) && near(reset[0], other_reset[0]) && near(set[1], other_set[1])
    };
    let family = |&k: &usize| pool.iter().copied().filter(|&other| alike(k, other)).collect::<Vec<_>>();
    pool.iter().step_by(pool.len() / 50 + 1).map(family).max_by_key(Vec::len).unwrap_or_default()
}

/// At each point of the most typical cycle, the median current of all at that voltage and on that branch.
fn median_cycle(record: &Record, members: &[usize]) -> Vec<Point> {
    let figures = extract(record, 0.1).cycles;
    let levels = |k: usize| figures[k].values().into_iter().take(4).map(|value| value.map(|value| value.abs().ln()));
    let middle: Vec<Option<f64>> = (0..4).map(|f| median(members.iter().filter_map(|&k| levels(k).nth(f)?))).collect();
    let oddness = |k: usize| {
        let distance =
            |(own, middle): (Option<f64>, &Option<f64>)| middle.map_or(0.0, |m| own.map_or(1.0, |o| (o - m).abs()));
        levels(k).zip(&middle).map(distance).sum::<f64>()
    };
    let typical =
        &record.cycles[members.iter().copied().min_by(|&a, &b| oddness(a).total_cmp(&oddness(b))).unwrap_or(0)];
    let mut points = points_of(record, typical);
    for half in &typical.halves {
        let peers = || members.iter().filter_map(|&k| record.cycles[k].half(half.switch));
        let outgoing: Vec<Branch> = peers().map(|peer| Branch::outgoing(&record.points, peer)).collect();
        let returning: Vec<Branch> = peers().map(|peer| Branch::returning(&record.points, peer)).collect();
        for index in half.points.clone() {
            let point = &mut points[index - typical.points().start];
            let branches = if index <= half.turn { &outgoing } else { &returning };
            let voltage = point.voltage * half.polarity.sign();
            let current = median(branches.iter().filter_map(|branch| branch.current_at(voltage, 0.0)));
            if let Some(current) = current.filter(|_| voltage > 0.0) {
                point.current = current * half.polarity.sign();
            }
        }
    }
    points
}

/// A simulator's steps crowd into each switching event, where they would outweigh all the rest.
fn without_bursts(record: &Record) -> Vec<Point> {
    let points = &record.points;
    // Each half has its own time scale, for a record may hold both sweeps and pulses.
    let mut least = vec![0.0; points.len()];
    for half in record.cycles.iter().flat_map(|cycle| &cycle.halves) {
        let floor = 0.1 * points[half.turn].forced(record.drive).abs();
        let mut driven = points[half.points.clone()].iter().filter(|point| point.forced(record.drive).abs() > floor);
        let seconds = driven.next().zip(driven.next_back()).map_or(0.0, |(first, last)| last.time - first.time);
        least[half.points.clone()].fill(seconds / half.points.len().clamp(200, 500) as f64 / 5.0);
    }
    let gap = |k: usize| points[k].time - points[k - 1].time;
    let calm = |&k: &usize| (k == 0 || gap(k) > least[k]) && (k + 1 == points.len() || gap(k + 1) > least[k]);
    (0..points.len()).filter(calm).map(|k| points[k]).collect()
}

/// A simulated cell's voltage snaps back when a resistor feeds it. This finds the resistance that
/// makes `v + r·i` smooth.
fn source_resistance(points: &[Point], drive: Drive) -> f64 {
    // The third divided difference, which ramps and finely sampled sines both lack.
    let bend = |four: &[Point]| {
        let weight = |k: usize| (0..4).filter(|&m| m != k).map(|m| 1.0 / (four[k].time - four[m].time)).product();
        let weights: [f64; 4] = std::array::from_fn(weight);
        let size: f64 = weights.iter().map(|weight| weight.abs()).sum();
        let terms = four.iter().zip(weights.map(|weight| weight / size));
        terms.fold((0.0, 0.0), |(v, i), (point, weight)| (v + weight * point.voltage, i + weight * point.current))
    };
    let free = points.windows(4).filter(|four| !four.iter().any(Point::in_compliance));
    let bends: Vec<(f64, f64)> = free.map(bend).filter(|(v, i)| (v / i).is_finite()).collect();
    // The roots keep the source's own few corners from deciding.
    let roughness = |ohms: f64| bends.iter().map(|(v, i)| (v + ohms * i).abs().sqrt()).sum::<f64>();
    let trials = (1..20).filter_map(|k| quantile(bends.iter().map(|(v, i)| -v / i), f64::from(k) / 20.0));
    let best = trials.map(|ohms| (roughness(ohms), ohms)).min_by(|a, b| a.0.total_cmp(&b.0));
    let ohms = best.map_or(0.0, |best| round_to_digits(best.1, 4));
    let matters = ohms * peak(points.iter().map(|p| p.current)) > 0.01 * peak(points.iter().map(|p| p.voltage));
    if drive == Drive::Voltage && matters && roughness(ohms) < 0.6 * roughness(0.0) { ohms } else { 0.0 }
}
