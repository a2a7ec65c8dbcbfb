//! Waveforms, with their defaults filled in.

use std::sync::Arc;

use super::flatten::Flattener;
use crate::circuit::{Distribution, Process, RandomWave, Wave};
use crate::dialect::ZeroEdge;
use crate::dialect::doubt::Doubt;
use crate::draw::Stream;
use crate::formula::interpolate;
use crate::limits::exceeded;
use crate::syntax::tree::{self, Pwl, PwlItem, Shape};
use crate::{Diagnostic, Span};

/// The times of the transient that defaults refer to; 0 if there is none.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Timing {
    pub step: f64,
    pub stop: f64,
    /// Constant sources rise from 0 at the start.
    pub startup: bool,
    /// Whether any default has needed them.
    pub used: bool,
}

impl Timing {
    /// Whether a circuit that was made with these times serves for `other` too.
    pub fn serves(&self, other: &Self) -> bool {
        self.startup == other.startup && (!self.used || (self.step, self.stop) == (other.step, other.stop))
    }

    /// The value for `.op`, and the wave, of a constant source.
    pub fn constant(&self, value: f64) -> (Option<f64>, Wave) {
        const RAMP: f64 = 20e-6;
        match self.startup {
            true => (Some(value), Wave::Pwl { points: [(0.0, 0.0), (RAMP, value)].into(), repeat_from: None }),
            false => (None, Wave::Constant(value)),
        }
    }

    fn step(&mut self) -> f64 {
        self.used = true;
        self.step
    }

    /// A time constant, which cannot be 0.
    fn short_time(&mut self) -> f64 {
        [self.step(), self.stop * 1e-3, 1e-9].into_iter().find(|&time| time > 0.0).unwrap_or_default()
    }

    fn slowest_frequency(&mut self) -> f64 {
        self.used = true;
        if self.stop > 0.0 { 1.0 / self.stop } else { 0.0 }
    }
}

#[derive(Default)]
struct Points {
    list: Vec<(f64, f64)>,
    repeat_from: Option<usize>,
}

impl Flattener<'_, '_> {
    /// The wave with those of its values that a sweep changes by Xyce's names, as in `.step V1:V2`, if any.
    pub fn with_changed_values(&self, wave: &tree::Wave) -> Option<tree::Wave> {
        let tree::Wave::Shape(shape, written) = wave else { return None };
        let keys: &[&str] = match shape {
            Shape::Pulse => &["v1", "v2", "td", "tr", "tf", "pw", "per"],
            Shape::Sine => &["v0", "va", "freq", "td", "theta", "phase"],
            Shape::Exponential => &["v1", "v2", "td1", "tau1", "td2", "tau2"],
            Shape::Fm => &["v0", "va", "fc", "mdi", "fs"],
            Shape::Constant | Shape::Noise | Shape::Random => &[],
        };
        let mut changed: Option<Vec<_>> = None;
        for (place, value) in keys.iter().enumerate().filter_map(|(place, key)| Some((place, self.changed(&[key])?))) {
            let values = changed.get_or_insert_with(|| written.clone());
            values.resize(values.len().max(place + 1), tree::Value::Number(0.0));
            values[place] = tree::Value::Number(value);
        }
        changed.map(|values| tree::Wave::Shape(*shape, values))
    }

    pub fn wave(&mut self, wave: &tree::Wave, span: Span) -> Result<Wave, Diagnostic> {
        let (shape, written) = match wave {
            tree::Wave::Pwl(pwl) => return self.pwl(pwl, span),
            tree::Wave::Shape(shape, values) => (*shape, values),
        };
        let mut values = [None; 8];
        for (value, &written) in values.iter_mut().zip(written) {
            *value = Some(self.scope.number(written)?);
        }
        let [a, b, ..] = values.map(Option::unwrap_or_default);
        let zero = |index: usize| values[index].unwrap_or(0.0);
        let given = |index: usize| values[index].filter(|&value| value != 0.0);
        let positive = |names: &[(usize, &str)]| match names.iter().find(|(index, _)| zero(*index) < 0.0) {
            Some((index, name)) => Err(Diagnostic::error(format!("the {name} of this waveform is {:e}", zero(*index)))
                .at(span)
                .remedy("it cannot be negative; check the order of the values")),
            None => Ok(()),
        };
        let wrong = |message: &str, remedy: &str| Diagnostic::error(message).at(span).remedy(remedy);
        Ok(match shape {
            Shape::Constant => Wave::Constant(a),
            Shape::Pulse => {
                positive(&[(3, "rise time"), (4, "fall time"), (5, "width"), (6, "period"), (7, "number of cycles")])?;
                let (width, period) = (values[5].unwrap_or(f64::INFINITY), given(6).unwrap_or(f64::INFINITY));
                let mut edge = |index| given(index).unwrap_or_else(|| self.zero_edge(width, period, span));
                let (rise, fall, cycles) = (edge(3), edge(4), given(7).unwrap_or(f64::INFINITY));
                // SPICE3 reads a width of 0 as none given, and that is all that `pulse(0 1 0 1n 1n 0 0)` can mean.
                let width = if width == 0.0 && values[6] == Some(0.0) { f64::INFINITY } else { width };
                Wave::Pulse { low: a, high: b, delay: zero(2), rise, fall, width, period, cycles }
            }
            Shape::Sine => Wave::Sine {
                offset: a,
                amplitude: b,
                frequency: given(2).unwrap_or_else(|| self.timing.slowest_frequency()),
                delay: zero(3),
                damping: zero(4),
                phase: zero(5).to_radians(),
                cycles: given(6).unwrap_or(f64::INFINITY),
            },
            Shape::Exponential => {
                positive(&[(3, "rise time constant"), (5, "fall time constant")])?;
                Wave::Exponential {
                    low: a,
                    high: b,
                    rise_delay: zero(2),
                    rise_tau: given(3).unwrap_or_else(|| self.timing.short_time()),
                    fall_delay: given(4).unwrap_or_else(|| zero(2) + self.timing.short_time()),
                    fall_tau: given(5).unwrap_or_else(|| self.timing.short_time()),
                }
            }
            Shape::Fm => Wave::Fm {
                offset: a,
                amplitude: b,
                carrier: given(2).unwrap_or_else(|| self.timing.slowest_frequency()),
                index: zero(3),
                signal: given(4).unwrap_or_else(|| self.timing.slowest_frequency()),
                carrier_phase: zero(5).to_radians(),
                signal_phase: zero(6).to_radians(),
            },
            Shape::Noise => {
                positive(&[(1, "time step"), (2, "exponent"), (5, "capture time"), (6, "emission time")])?;
                let (white, exponent, telegraph, dwell) = (a, zero(2), zero(4), [zero(5), zero(6)]);
                let flicker = if exponent > 0.0 { zero(3) } else { 0.0 };
                if flicker != 0.0 && exponent >= 2.0 {
                    return Err(wrong("the exponent of 1/f noise must be below 2", "it is 1 for flicker noise"));
                } else if telegraph != 0.0 && dwell.contains(&0.0) {
                    return Err(wrong(
                        "telegraph noise needs a capture time and an emission time",
                        "give both, above 0",
                    ));
                }
                let tick = given(1).filter(|_| white != 0.0 || flicker != 0.0).unwrap_or(f64::INFINITY);
                let gain = f64::from(!self.options.no_noise);
                self.random_wave(0.0, gain, tick, Process::Noise { white, flicker, exponent, telegraph, dwell })
            }
            Shape::Random => {
                positive(&[(1, "time step"), (2, "delay")])?;
                let size = values[3].unwrap_or(1.0);
                let (distribution, gain) = match a {
                    _ if b == 0.0 => {
                        return Err(wrong("`trrandom` needs a time step", "give the time that each value lasts"));
                    }
                    1.0 => (Distribution::Uniform, size),
                    2.0 => (Distribution::Normal, size),
                    3.0 => (Distribution::Exponential, size),
                    4.0 => positive(&[(3, "mean")]).map(|()| (Distribution::Poisson { mean: size }, 1.0))?,
                    _ => {
                        let types = "1 is uniform, 2 normal, 3 exponential and 4 Poisson";
                        return Err(wrong(&format!("`trrandom` has no type {a}"), types));
                    }
                };
                self.random_wave(zero(4), gain, b, Process::Steps { distribution, delay: zero(2) })
            }
        })
    }

    fn random_wave(&self, offset: f64, gain: f64, tick: f64, process: Process) -> Wave {
        let name = format!("{}{}", self.scope.path, self.scope.site.element.to_ascii_lowercase());
        let stream = Stream::new(self.scope.seed, self.scope.run, &name);
        Wave::Random(Box::new(RandomWave { offset, gain, tick, process, stream }))
    }

    fn zero_edge(&mut self, width: f64, period: f64, span: Span) -> f64 {
        self.scope.notes.doubts.note(Doubt::ZeroEdge, span);
        let shorter = width.min(period - width);
        match self.tree.reading.rules.zero_edge {
            ZeroEdge::TrueStep => 0.0,
            ZeroEdge::TenthOfWidth if shorter > 0.0 && shorter.is_finite() => shorter / 10.0,
            _ => self.timing.step(),
        }
    }

    fn pwl(&mut self, pwl: &Pwl, span: Span) -> Result<Wave, Diagnostic> {
        // In `pwl(0 0 1u 1, r 0)`, `r` is HSPICE's repeat unless the deck has a parameter of that name.
        let is_repeat =
            |time| self.tree.lone_name(time).is_some_and(|name| ["r", "repeat"].contains(&self.tree.name(name)));
        let (items, repeat) = match &pwl.items[..] {
            [items @ .., PwlItem::Point { time, value, .. }]
                if is_repeat(*time) && self.scope.number(*time).is_err() =>
            {
                (items, Some(*value))
            }
            items => (items, pwl.repeat),
        };
        let (delay, repeat) = (self.scope.optional(pwl.delay)?, self.scope.optional(repeat)?);
        let (stretch, gain) = (self.scope.optional(pwl.scales[0])?, self.scope.optional(pwl.scales[1])?);
        if let ([PwlItem::Numbers(points)], None) = (items, delay.or(repeat).or(stretch).or(gain)) {
            return check_order(points, span).map(|()| Wave::Pwl { points: Arc::clone(points), repeat_from: None });
        }
        let mut points = Points::default();
        self.pwl_items(items, &mut points, span)?;
        check_order(&points.list, span)?;
        self.spend(16 * points.list.len() as u64, span)?;
        let Points { mut list, mut repeat_from } = points;
        // ngspice writes `r=-1` for none.
        if let Some(time) = repeat.filter(|&time| time >= 0.0) {
            let at = list.partition_point(|point| point.0 < time * (1.0 - 1e-12));
            if list.get(at).is_some_and(|point| point.0 > time * (1.0 + 1e-12)) {
                list.insert(at, (time, interpolate(time, list.iter().copied())));
            }
            repeat_from = Some(at);
        }
        if repeat_from.is_some_and(|from| list.get(from).is_none_or(|first| first.0 >= list[list.len() - 1].0)) {
            let error = Diagnostic::error("the part of this wave that repeats has no length");
            return Err(error.at(span).remedy("repeat from a time before the last point"));
        }
        let placed = |(time, value): (f64, f64)| {
            (delay.unwrap_or(0.0) + time * stretch.unwrap_or(1.0), value * gain.unwrap_or(1.0))
        };
        let points: Arc<[(f64, f64)]> = list.into_iter().map(placed).collect();
        check_order(&points, span).map(|()| Wave::Pwl { points, repeat_from })
    }

    fn pwl_items(&mut self, items: &[PwlItem], points: &mut Points, span: Span) -> Result<(), Diagnostic> {
        for item in items {
            if points.repeat_from.is_some() {
                break;
            }
            let end = points.list.last().map_or(0.0, |last| last.0);
            match item {
                PwlItem::Numbers(numbers) => points.list.extend_from_slice(numbers),
                PwlItem::Point { time, relative, value } => {
                    let time = self.scope.number(*time)? + if *relative { end } else { 0.0 };
                    points.list.push((time, self.scope.number(*value)?));
                }
                PwlItem::Repeat { count, items } => {
                    let mut part = Points::default();
                    self.pwl_items(items, &mut part, span)?;
                    let count = self.scope.optional(*count)?.filter(|&count| count >= 0.0);
                    self.repeat(&part.list, count, points, span)?;
                }
            }
        }
        Ok(())
    }

    /// Appends a part whose times count from the end of what is there. Without a count, it repeats for ever.
    fn repeat(
        &self,
        part: &[(f64, f64)],
        count: Option<f64>,
        points: &mut Points,
        span: Span,
    ) -> Result<(), Diagnostic> {
        let limit = self.tree.limits.operations;
        if points.list.len() as f64 + count.unwrap_or(2.0) * part.len().max(1) as f64 > limit as f64 {
            return Err(exceeded("this wave has too many points", "operations", limit).at(span));
        }
        let (start, period) = (points.list.last().map_or(0.0, |last| last.0), part.last().map_or(0.0, |last| last.0));
        // For ever is once, and then again from the end of that.
        for copy in 0..count.map_or(2, |count| count as u64) {
            if count.is_none() && copy == 1 {
                points.repeat_from = points.list.len().checked_sub(1);
            }
            for &(time, value) in part {
                let floor = points.list.last().filter(|_| time == 0.0).map(|last| last.0);
                let point = (floor.unwrap_or(start + copy as f64 * period + time), value);
                if points.list.last() != Some(&point) {
                    points.list.push(point);
                }
            }
        }
        Ok(())
    }
}

fn check_order(points: &[(f64, f64)], span: Span) -> Result<(), Diagnostic> {
    let message = match points.windows(2).find(|pair| pair[1].0 < pair[0].0) {
        Some(pair) => format!("the times of this wave fall from {:e} to {:e}", pair[0].0, pair[1].0),
        None if points.is_empty() => "this wave has no points".to_owned(),
        None => return Ok(()),
    };
    Err(Diagnostic::error(message).at(span).remedy("give pairs of time and value, in the order of time"))
}

pub fn scaled(mut wave: Wave, factor: f64) -> Wave {
    match &mut wave {
        _ if factor == 1.0 => {}
        Wave::Constant(value) => *value *= factor,
        Wave::Random(wave) => (wave.offset, wave.gain) = (wave.offset * factor, wave.gain * factor),
        Wave::Pulse { low: a, high: b, .. }
        | Wave::Exponential { low: a, high: b, .. }
        | Wave::Sine { offset: a, amplitude: b, .. }
        | Wave::Fm { offset: a, amplitude: b, .. } => (*a, *b) = (*a * factor, *b * factor),
        Wave::Pwl { points, .. } => *points = points.iter().map(|&(time, value)| (time, value * factor)).collect(),
    }
    wave
}
