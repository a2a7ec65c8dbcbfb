//! Splits points into excursions from zero, tells SET from RESET, and pairs them into cycles.

use std::ops::Range;

use super::{Cycle, Drive, Half, Point, Polarity, Switch};
use crate::statistics::{median, peak, quantile};

/// Ranges that cover the points, each with one excursion of the forced quantity.
pub(super) fn excursions(points: &[Point], drive: Drive) -> Vec<Range<usize>> {
    let forced = |k: usize| points[k].forced(drive);
    let noise = 0.02 * peak((0..points.len()).map(forced));
    let mut starts = vec![0];
    // Of the present excursion: its extreme, its largest current, and the point nearest zero since.
    let (mut extreme, mut most_current, mut nearest) = (0.0_f64, 0.0_f64, 0);
    for (k, point) in points.iter().enumerate() {
        let (value, low) = (forced(k), forced(nearest).abs());
        let crossed = value * extreme < 0.0 && value.abs() > noise;
        // In compliance a measured voltage also falls, but the current does not.
        let came_back = low < 0.3 * extreme.abs() && points[nearest].current.abs() < 0.5 * most_current;
        if crossed || (came_back && value.abs() > low + noise.max(0.1 * extreme.abs())) {
            let start = if !crossed || forced(nearest) * extreme <= 0.0 { nearest } else { nearest + 1 };
            starts.push(start);
            (extreme, most_current) = (0.0, 0.0);
        }
        most_current = most_current.max(point.current.abs());
        if value.abs() > extreme.abs().max(noise) {
            (extreme, nearest) = (value, k);
        } else if value.abs() <= low {
            nearest = k;
        }
    }
    starts.push(points.len());
    starts.windows(2).map(|pair| pair[0]..pair[1]).filter(|range| !range.is_empty()).collect()
}

/// The way out or back of an excursion, as magnitudes in the order of distance from zero.
pub(crate) struct Branch(Vec<Point>);

impl Branch {
    pub fn outgoing(points: &[Point], half: &Half) -> Self {
        // Behind a resistor or a transistor the cell's voltage snaps back at SET, while the current goes on rising.
        let (turn, after) = (&points[half.turn], half.turn..half.points.end);
        let most = after.rev().max_by(|&a, &b| points[a].current.abs().total_cmp(&points[b].current.abs()));
        let end = most.filter(|&k| points[k].current.abs() > 2.0 * turn.current.abs() && !points[k].in_compliance());
        Self::new(points[half.points.start..=end.unwrap_or(half.turn)].iter(), half.polarity)
    }

    pub fn returning(points: &[Point], half: &Half) -> Self {
        // A turning point that was measured once lies on both branches.
        let start = if half.turn + 2 < half.points.end { half.turn } else { half.points.end };
        Self::new(points[start..half.points.end].iter().rev(), half.polarity)
    }

    fn new<'a>(points: impl Iterator<Item = &'a Point>, polarity: Polarity) -> Self {
        Self(points.map(|p| Point { voltage: p.voltage * polarity.sign(), current: p.current.abs(), ..*p }).collect())
    }

    pub fn points(&self) -> &[Point] {
        &self.0
    }

    /// The lowest V/I that holds for three points, away from zero, where offsets would decide it.
    pub fn least_ohms(&self) -> f64 {
        let floor = 0.05 * self.reach();
        let ohms: Vec<f64> = self.0.iter().filter(|p| p.voltage > floor).map(|p| p.voltage / p.current).collect();
        ohms.windows(3).map(|three| peak(three.iter().copied())).fold(f64::INFINITY, f64::min)
    }

    /// The current where the voltage, less the drop on `series`, first reaches `voltage`.
    pub fn current_at(&self, voltage: f64, series: f64) -> Option<f64> {
        let across = |point: &Point| point.voltage - series * point.current;
        let above = self.0.iter().position(|point| across(point) >= voltage * (1.0 - 1e-6))?;
        let (low, high) = (self.0[above.saturating_sub(1)], self.0[above]);
        if above == 0 {
            // Sweeps often start one step from zero.
            let near = self.0.get(1).is_some_and(|next| across(&high) < 1.5 * (across(next) - across(&high)));
            return (near || across(&high) < 1.1 * voltage).then(|| high.current * voltage / across(&high));
        }
        let share = ((voltage - across(&low)) / (across(&high) - across(&low))).min(1.0);
        Some(low.current + share * (high.current - low.current))
    }

    fn reach(&self) -> f64 {
        peak(self.0.iter().map(|point| point.voltage))
    }
}

/// The logarithm of how many times more `after` conducts than `before`, at low voltage.
fn gain(before: &Branch, after: &Branch) -> Option<f64> {
    let reach = before.reach().min(after.reach());
    let ratio =
        |share: f64| Some((after.current_at(share * reach, 0.0)? / before.current_at(share * reach, 0.0)?).ln());
    median([0.08, 0.12, 0.16, 0.22, 0.3].into_iter().filter_map(ratio))
}

/// An excursion, before it is known to be a SET or a RESET.
pub(super) fn half(points: &[Point], range: Range<usize>, drive: Drive) -> Half {
    let size = |k: usize| points[k].forced(drive).abs();
    let turn = range.clone().rev().max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap_or(range.start);
    Half { switch: Switch::Set, polarity: Polarity::of(points[turn].forced(drive)), points: range, turn }
}

/// How much each excursion raised the conductance, as a logarithm.
pub(super) fn gains(points: &[Point], halves: &[Half]) -> Vec<f64> {
    let of = |k: usize| {
        let outgoing = Branch::outgoing(points, &halves[k]);
        gain(&outgoing, &Branch::returning(points, &halves[k]))
            .or_else(|| gain(&outgoing, &Branch::outgoing(points, halves.get(k + 1)?)))
            .or_else(|| {
                let resistance = |share: f64| Some(share / outgoing.current_at(share * outgoing.reach(), 0.0)?);
                Some((resistance(0.15)? / resistance(1.0)?).ln()).filter(|gain| gain.is_finite())
            })
    };
    (0..halves.len()).map(|k| of(k).unwrap_or(0.0)).collect()
}

pub(super) struct Split {
    pub cycles: Vec<Cycle>,
    pub set_polarity: Polarity,
    pub unipolar: bool,
    /// Whether the loops are open enough to tell SET from RESET.
    pub switches: bool,
    pub starts_in_mid_cycle: bool,
    /// Excursions too small to switch anything.
    pub reads: usize,
}

pub(super) fn split(points: &[Point], drive: Drive, set_polarity: Option<Polarity>) -> Split {
    let mut halves: Vec<Half> = excursions(points, drive).into_iter().map(|range| half(points, range, drive)).collect();
    let size = |k: usize| points[k].forced(drive).abs();
    let only_returns = |first: &Half| size(first.points.start) > 0.9 * size(first.turn) && first.turn < 2;
    let starts_in_mid_cycle = halves.len() > 1 && only_returns(&halves[0]);
    halves.drain(..usize::from(starts_in_mid_cycle));
    let usual = quantile(halves.iter().map(|half| size(half.turn)), 0.75).unwrap_or(0.0);
    let all = halves.len();
    halves.retain(|half| size(half.turn) > 0.125 * usual);

    let gains = gains(points, &halves);
    let on = |side: Polarity| halves.iter().zip(&gains).filter(move |pair| pair.0.polarity == side).map(|pair| *pair.1);
    let sides = [Polarity::Positive, Polarity::Negative];
    let both_ways = |side: &Polarity| {
        let often = |strong: fn(&f64) -> bool| 4 * on(*side).filter(strong).count() > on(*side).count();
        often(|&gain| gain > 0.7) && often(|&gain| gain < -0.7)
    };
    let unipolar = sides.iter().find(|side| both_ways(side)).copied().filter(|_| set_polarity.is_none());
    let [positive, negative] = sides.map(|side| median(on(side)).unwrap_or(0.0));
    let set_polarity = set_polarity.or(unipolar).unwrap_or(Polarity::of(positive - negative));

    let reads = all - halves.len();
    let mut cycles: Vec<Cycle> = Vec::new();
    for (mut half, &gain) in halves.into_iter().zip(&gains) {
        let sets = if unipolar.is_some() { gain > 0.0 } else { half.polarity == set_polarity };
        half.switch = if sets { Switch::Set } else { Switch::Reset };
        match cycles.last_mut().filter(|cycle| cycle.half(half.switch).is_none()) {
            Some(cycle) => cycle.halves.push(half),
            None => cycles.push(Cycle { halves: vec![half] }),
        }
    }
    let switches = unipolar.is_some() || (positive - negative).abs() > 0.05;
    Split { cycles, set_polarity, unipolar: unipolar.is_some(), switches, starts_in_mid_cycle, reads }
}
