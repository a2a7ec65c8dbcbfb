//! Waveforms as sequences of smooth pieces, and the clock that walks along them.

use std::f64::consts::TAU;

use memspice_devices::kernel::Break;
use memspice_netlist::circuit::Wave;
use memspice_netlist::draw::Stream;

use crate::random_wave::{self, Generator};

/// Time as the sum of two doubles, because a runaway SET takes steps far below the spacing of one.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Clock {
    pub time: f64,
    excess: f64,
}

impl Clock {
    pub fn at(time: f64) -> Self {
        Self { time, excess: 0.0 }
    }

    pub fn after(self, step: f64) -> Self {
        let step = step + self.excess;
        let time = self.time + step;
        let taken = time - self.time;
        Self { time, excess: (self.time - (time - taken)) + (step - taken) }
    }

    pub fn since(self, earlier: f64) -> f64 {
        (self.time - earlier) + self.excess
    }

    /// Whether `moment` has come. Two spellings of one time may differ by a few roundings.
    pub fn has_reached(self, moment: f64) -> bool {
        moment <= self.time * (1.0 + 4.0 * f64::EPSILON)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Course {
    Wave(Wave),
    /// A unit Gaussian held over each tick, and 0 before the first.
    Noise {
        stream: Stream,
        tick: f64,
    },
}

/// A given input of the circuit.
#[derive(Clone, Debug)]
pub(crate) struct Drive {
    pub variable: u32,
    /// The value for `.op` and `.dc`, if it is not that at time 0.
    pub dc: Option<f64>,
    course: Course,
    index: u64,
    piece: Piece,
    /// It gives the pieces of a random wave, which depend on those before.
    generator: Option<Box<Generator>>,
    swing: f64,
}

/// A straight line between two times, or else a stretch of the wave's own formula.
#[derive(Clone, Copy, Debug)]
struct Piece {
    start: f64,
    end: f64,
    from: f64,
    to: f64,
    /// For a curve, the time in which it turns by a radian or decays e-fold.
    time_constant: Option<f64>,
}

impl Piece {
    fn line(start: f64, end: f64, from: f64, to: f64) -> Self {
        Self { start, end, from, to, time_constant: None }
    }

    fn level(start: f64, end: f64, value: f64) -> Self {
        Self::line(start, end, value, value)
    }

    fn curve(start: f64, end: f64, time_constant: f64) -> Self {
        Self { start, end, from: 0.0, to: 0.0, time_constant: Some(time_constant) }
    }
}

/// What the drives do at one moment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Turn {
    pub kind: Break,
    /// The time in which the change of slope alone would move a drive by its whole swing.
    pub swing_time: f64,
}

impl Turn {
    pub const NONE: Self = Self { kind: Break::None, swing_time: FOR_EVER };
}

const FOR_EVER: f64 = f64::INFINITY;

impl Course {
    fn piece(&self, index: u64) -> Piece {
        let wave = match self {
            Self::Wave(wave) => wave,
            Self::Noise { .. } if index == 0 => return Piece::level(0.0, 0.0, 0.0),
            Self::Noise { stream, tick } => {
                return Piece::level((index - 1) as f64 * tick, index as f64 * tick, stream.normal(index - 1));
            }
        };
        match (wave, index) {
            (Wave::Random(wave), _) => Piece::level(0.0, 0.0, wave.offset),
            (Wave::Constant(value), _) => Piece::level(0.0, FOR_EVER, *value),
            (Wave::Pulse { low, delay, .. }, 0) => Piece::level(0.0, *delay, *low),
            (&Wave::Pulse { low, high, delay, rise, fall, width, period, cycles }, _) => {
                let period = if period > 0.0 { period } else { FOR_EVER };
                let (cycle, part) = (((index - 1) / 4) as f64, ((index - 1) % 4) as usize);
                let begin = if cycle == 0.0 { delay } else { delay + cycle * period };
                if cycle >= cycles {
                    return Piece::level(begin, FOR_EVER, low);
                }
                let corners = [0.0, rise, rise + width, rise + width + fall, FOR_EVER];
                let [from, to] = [[low, high], [high, high], [high, low], [low, low]][part];
                let (start, end) = (corners[part].min(period), corners[part + 1]);
                if end < period {
                    return Piece::line(begin + start, begin + end, from, to);
                }
                // The next period cuts this one short.
                let to = if end > period && from != to {
                    from + (to - from) * (period - start) / (end - corners[part])
                } else {
                    to
                };
                Piece::line(begin + start, delay + (cycle + 1.0) * period, from, to)
            }
            (&Wave::Sine { delay, .. }, 0) => Piece::level(0.0, delay, self.curve(Clock::at(delay))),
            (&Wave::Sine { frequency, delay, damping, cycles, .. }, _) => {
                let end = if frequency == 0.0 { FOR_EVER } else { delay + cycles / frequency.abs() };
                match index {
                    1 => Piece::curve(delay, end, 1.0 / (TAU * frequency).abs()).or_faster(damping),
                    _ => Piece::level(end, FOR_EVER, self.curve(Clock::at(end))),
                }
            }
            (&Wave::Exponential { low, rise_delay, fall_delay, .. }, 0) => {
                Piece::level(0.0, rise_delay.min(fall_delay), low)
            }
            (&Wave::Exponential { rise_delay, rise_tau, fall_delay, fall_tau, .. }, _) => {
                let (first, second) = (rise_delay.min(fall_delay), rise_delay.max(fall_delay));
                let time_constant = rise_tau.min(fall_tau).max(1e-30);
                if index == 1 {
                    Piece::curve(first, second, time_constant)
                } else {
                    Piece::curve(second, FOR_EVER, time_constant)
                }
            }
            (&Wave::Fm { carrier, index, signal, .. }, _) => {
                Piece::curve(0.0, FOR_EVER, 1.0 / (TAU * (carrier.abs() + (1.0 + index.abs()) * signal.abs())))
            }
            (Wave::Pwl { points, repeat_from }, _) => segment(points, *repeat_from, index),
        }
    }

    fn curve(&self, clock: Clock) -> f64 {
        match *self {
            Self::Wave(Wave::Sine { offset, amplitude, frequency, delay, damping, phase, .. }) => {
                let elapsed = clock.since(delay);
                let decay = if damping == 0.0 { 1.0 } else { (-damping * elapsed).exp() };
                offset + amplitude * decay * (TAU * frequency * elapsed + phase).sin()
            }
            Self::Wave(Wave::Exponential { low, high, rise_delay, rise_tau, fall_delay, fall_tau }) => {
                let risen = |delay, tau: f64| -(-clock.since(delay).max(0.0) / tau.max(1e-30)).exp_m1();
                low + (high - low) * (risen(rise_delay, rise_tau) - risen(fall_delay, fall_tau))
            }
            Self::Wave(Wave::Fm { offset, amplitude, carrier, index, signal, carrier_phase, signal_phase }) => {
                let turn = TAU * clock.time;
                offset
                    + amplitude * (turn * carrier + carrier_phase + index * (turn * signal + signal_phase).sin()).sin()
            }
            _ => unreachable!("the other waves are made of lines"),
        }
    }

    /// The least and the greatest value.
    pub fn extremes(&self) -> (f64, f64) {
        let Self::Wave(wave) = self else { return (-1.0, 1.0) };
        match *wave {
            Wave::Constant(value) => (value, value),
            Wave::Random(ref wave) => random_wave::extremes(wave),
            Wave::Pulse { low, high, .. } | Wave::Exponential { low, high, .. } => (low.min(high), low.max(high)),
            Wave::Sine { offset, amplitude, .. } | Wave::Fm { offset, amplitude, .. } => {
                (offset - amplitude.abs(), offset + amplitude.abs())
            }
            Wave::Pwl { ref points, .. } => {
                points.iter().fold((FOR_EVER, -FOR_EVER), |(low, high), &(_, value)| (low.min(value), high.max(value)))
            }
        }
    }

    /// How many periods lie between the wave's start and `stop`.
    pub fn repeats_until(&self, stop: f64) -> f64 {
        let (start, period, most) = match *self {
            Self::Noise { tick, .. } => (0.0, tick, FOR_EVER),
            Self::Wave(Wave::Pulse { delay, period, cycles, .. }) => (delay, period, cycles),
            Self::Wave(Wave::Sine { delay, frequency, cycles, .. }) => (delay.max(0.0), 1.0 / frequency.abs(), cycles),
            Self::Wave(Wave::Fm { carrier, .. }) => (0.0, 1.0 / carrier.abs(), FOR_EVER),
            Self::Wave(Wave::Pwl { ref points, repeat_from: Some(first) }) if first < points.len() => {
                (points[first].0, points[points.len() - 1].0 - points[first].0, FOR_EVER)
            }
            Self::Wave(Wave::Random(ref wave)) => return wave.changes_until(stop),
            Self::Wave(_) => return 0.0,
        };
        if period > 0.0 { ((stop - start) / period).min(most) } else { 0.0 }
    }
}

impl Piece {
    fn or_faster(self, rate: f64) -> Self {
        Self { time_constant: self.time_constant.map(|time_constant| time_constant.min(1.0 / rate.abs())), ..self }
    }
}

fn segment(points: &[(f64, f64)], repeat_from: Option<usize>, index: u64) -> Piece {
    let (last, (end, end_value)) = (points.len() - 1, points[points.len() - 1]);
    let line =
        |k: usize, shift: f64| Piece::line(points[k].0 + shift, points[k + 1].0 + shift, points[k].1, points[k + 1].1);
    match repeat_from.filter(|&first| first < last && points[first].0 < end) {
        _ if index == 0 => Piece::level(0.0, points[0].0, points[0].1),
        _ if index <= last as u64 => line(index as usize - 1, 0.0),
        None => Piece::level(end, FOR_EVER, end_value),
        Some(first) => {
            let (beyond, count) = (index - 1 - last as u64, (last - first) as u64);
            line(first + (beyond % count) as usize, (beyond / count + 1) as f64 * (end - points[first].0))
        }
    }
}

impl Drive {
    pub fn is_noise(&self) -> bool {
        matches!(self.course, Course::Noise { .. })
    }

    /// At time 0, before any step there.
    pub fn new(variable: u32, course: Course, dc: Option<f64>) -> Self {
        let (low, high) = course.extremes();
        let generator =
            if let Course::Wave(Wave::Random(wave)) = &course { Some(Box::new(Generator::new(**wave))) } else { None };
        let mut drive = Self { variable, dc, piece: course.piece(0), generator, course, index: 0, swing: high - low };
        while drive.piece.end < 0.0 {
            drive.next_piece();
        }
        drive
    }

    fn next_piece(&mut self) {
        self.index += 1;
        self.piece = match self.generator.as_mut().map(|generator| generator.next_line()) {
            Some([start, end, from, to]) => Piece::line(start, end, from, to),
            None => self.course.piece(self.index),
        };
    }

    #[inline]
    pub fn value(&self, clock: Clock) -> f64 {
        let Piece { start, end, from, to, time_constant } = self.piece;
        if time_constant.is_some() {
            self.course.curve(clock)
        } else if from == to || clock.since(end) >= 0.0 {
            to
        } else {
            from + (to - from) * crate::larger(clock.since(start) / (end - start), 0.0)
        }
    }

    fn slope(&self, clock: Clock) -> f64 {
        match self.piece {
            Piece { time_constant: Some(time_constant), .. } if time_constant.is_finite() => {
                (self.course.curve(clock.after(1e-4 * time_constant)) - self.course.curve(clock))
                    / (1e-4 * time_constant)
            }
            Piece { start, end, from, to, .. } if from != to && end > start => (to - from) / (end - start),
            _ => 0.0,
        }
    }

    pub fn next_breakpoint(&self) -> f64 {
        self.piece.end
    }

    /// The steps that the wave alone forces before `stop`.
    pub fn least_steps_until(&self, stop: f64) -> f64 {
        let per_period = match &self.course {
            Course::Wave(Wave::Pwl { points, repeat_from: Some(first) }) => 2 * points.len().saturating_sub(first + 1),
            Course::Wave(Wave::Pulse { .. }) => 8,
            Course::Noise { .. } | Course::Wave(Wave::Random(_)) => 2,
            Course::Wave(_) => 25,
        };
        per_period as f64 * self.course.repeats_until(stop)
    }

    /// Leaves the wave for straight lines from its present value through `points`, whose times count from now.
    pub fn redirect(&mut self, clock: Clock, points: &[(f64, f64)]) {
        let (now, value) = (clock.time, self.value(clock));
        let points = [(0.0, value)].into_iter().chain(points.iter().copied()).map(|(time, value)| (now + time, value));
        self.generator = None;
        // The present piece ends now, with its slope, so that passing it finds the change.
        self.piece = Piece::line(now - 1.0, now, value - self.slope(clock), value);
        (self.course, self.index) = (Course::Wave(Wave::Pwl { points: points.collect(), repeat_from: None }), 0);
        let (low, high) = self.course.extremes();
        self.swing = high - low;
    }

    /// The time over which the wave curves markedly from here on.
    pub fn time_constant(&self, clock: Clock) -> f64 {
        match (self.piece.time_constant, &self.course) {
            (Some(time_constant), Course::Wave(Wave::Exponential { .. })) => {
                time_constant.max(clock.since(self.piece.start))
            }
            (Some(time_constant), Course::Wave(Wave::Sine { frequency, .. })) => {
                time_constant.max(clock.since(self.piece.start)).min(1.0 / (TAU * frequency).abs())
            }
            (time_constant, _) => time_constant.unwrap_or(FOR_EVER),
        }
    }

    /// Moves on to the piece that begins now, and adds the change to `turn`.
    pub fn pass(&mut self, clock: Clock, turn: &mut Turn) {
        if !clock.has_reached(self.piece.end) {
            return;
        }
        let (value, slope) = (self.value(clock), self.slope(clock));
        while clock.has_reached(self.piece.end) {
            self.next_piece();
        }
        let bend = (self.slope(clock) - slope).abs();
        let begins_at = if self.piece.time_constant.is_some() { self.value(clock) } else { self.piece.from };
        if (begins_at - value).abs() > 1e-6 * self.swing {
            turn.kind = Break::Jump;
        } else if bend > 0.0 {
            turn.kind = turn.kind.max(Break::Corner);
            turn.swing_time = turn.swing_time.min(self.swing / bend);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The wave's breakpoints up to `stop`, each with the value just before and just after it.
    fn corners(wave: Wave, stop: f64) -> Vec<(f64, f64, f64)> {
        let mut drive = Drive::new(0, Course::Wave(wave), None);
        let mut found = Vec::new();
        while drive.next_breakpoint() <= stop {
            let clock = Clock::at(drive.next_breakpoint());
            let before = drive.value(clock);
            drive.pass(clock, &mut { Turn::NONE });
            found.push((clock.time, before, drive.value(clock)));
        }
        found
    }

    #[test]
    fn a_pulse_is_cut_short_by_its_period() {
        let wave =
            Wave::Pulse { low: 0.0, high: 4.0, delay: 1.0, rise: 0.0, fall: 4.0, width: 1.0, period: 2.0, cycles: 2.0 };
        assert_eq!(
            corners(wave, 99.0),
            [(1.0, 0.0, 4.0), (2.0, 4.0, 4.0), (3.0, 3.0, 4.0), (4.0, 4.0, 4.0), (5.0, 3.0, 0.0)]
        );
    }

    #[test]
    fn points_repeat_from_the_given_one() {
        let wave = Wave::Pwl { points: [(0.0, 5.0), (1.0, 0.0), (2.0, 1.0)].into(), repeat_from: Some(1) };
        assert_eq!(corners(wave, 3.0), [(0.0, 5.0, 5.0), (1.0, 0.0, 0.0), (2.0, 1.0, 0.0), (3.0, 1.0, 0.0)]);
    }

    #[test]
    fn the_clock_counts_steps_that_a_double_would_lose() {
        let clock = (0..1000).fold(Clock::at(1.0), |clock, _| clock.after(1e-20));
        assert!((clock.since(1.0) / 1e-17 - 1.0).abs() < 1e-12);
    }
}
