//! A site's current for any conductance and bias, interpolated between simulated ones.
//!
//! The table holds the *chord*: I/V as a share of the site's conductance at the read voltage. Its axes are the logarithm
//! of that conductance, the size of the voltage, and for a transistor the column's voltage. Each sign of the voltage
//! has its own half, since some models have a kink at 0.

use std::collections::HashMap;

use super::super::Error;
use super::Stop;
use super::gauge::{Bias, Gauge};
use super::site::Site;
use super::states::States;

/// Every other node of an axis must follow from the rest to this share. With all nodes, the error is a sixteenth of
/// that, or half at a kink.
const TOLERANCE: f64 = 6e-4;
const LEAST_CHORD: f64 = 1e-5;
/// Intervals along the axes of conductance, voltage and column voltage.
const FINEST: [usize; 3] = [128, 1024, 16];
const MOST_NODES: usize = 100_000;
/// Below this the transistors' junctions feed the column, which the table does not describe.
const LOWEST_COLUMN_VOLTS: f64 = -0.3;

/// Cubic interpolation at one place on an axis: the first of four nodes, and their weights in the value and the slope.
#[derive(Clone, Copy)]
struct Stencil {
    first: usize,
    count: usize,
    value: [f64; 4],
    slope: [f64; 4],
}

impl Stencil {
    /// `position` counts in nodes. An axis of fewer than four nodes has a lower order.
    #[inline(always)]
    fn new(position: f64, nodes: usize) -> Self {
        let first = (position as usize).saturating_sub(1).min(nodes.saturating_sub(4));
        let a = position - first as f64;
        let (b, c, d) = (a - 1.0, a - 2.0, a - 3.0);
        const SIXTH: f64 = 1.0 / 6.0;
        let (value, slope) = match nodes {
            1 => ([1.0, 0.0, 0.0, 0.0], [0.0; 4]),
            2 => ([-b, a, 0.0, 0.0], [-1.0, 1.0, 0.0, 0.0]),
            3 => ([b * c / 2.0, -a * c, a * b / 2.0, 0.0], [(b + c) / 2.0, -a - c, (a + b) / 2.0, 0.0]),
            _ => {
                let (ab, cd) = (a * b, c * d);
                let value = [-b * cd * SIXTH, a * cd / 2.0, -ab * d / 2.0, ab * c * SIXTH];
                let (low, high) = (a + b, c + d);
                (
                    value,
                    [-(cd + b * high) * SIXTH, (cd + a * high) / 2.0, -(ab + d * low) / 2.0, (ab + c * low) * SIXTH],
                )
            }
        };
        Self { first, count: nodes.min(4), value, slope }
    }
}

/// Derivatives of a site's current.
pub(super) struct Point {
    pub by_conductance: f64,
    /// For each siemens of the site, at a fixed voltage across it.
    pub by_column_volts: f64,
}

pub(super) struct Curves {
    /// The largest voltage of either sign.
    pub span: f64,
    pub column_range: [f64; 2],
    log_range: [f64; 2],
    /// Along each axis. The voltage's nodes start one spacing from 0, and the others at their range's end.
    nodes: [usize; 3],
    /// Indexed by sign, column voltage, conductance and voltage.
    chords: Vec<f64>,
}

impl Curves {
    /// `None` if the current jumps, or falls as the voltage rises, so that the array may have several solutions.
    pub fn measure(
        site: &Site,
        gauge: &mut Gauge,
        states: &States,
        span: f64,
        stop: Stop,
    ) -> Result<Option<Self>, Error> {
        let is_gated = site.read_gate().is_some();
        let column_range = if is_gated { [LOWEST_COLUMN_VOLTS.max(-span), span] } else { [0.0; 2] };
        let nodes = [3, 8, if is_gated { 5 } else { 1 }];
        let mut curves = Self { span, column_range, log_range: states.range().map(f64::ln), nodes, chords: Vec::new() };
        let mut known = HashMap::new();
        loop {
            match curves.fill(gauge, states, &mut known, stop) {
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                // The span may go beyond what the array's cells meet, and beyond what the model can do.
                Err(_) => return Ok(None),
                Ok(()) => {}
            }
            let is_finest = |axis: usize| curves.nodes[axis] >= FINEST[axis];
            match [1, 0, 2].into_iter().find(|&axis| !curves.is_resolved(axis)) {
                Some(axis) if is_finest(axis) || curves.chords.len() > MOST_NODES / 2 => return Ok(None),
                Some(axis) => curves.nodes[axis] = 2 * curves.nodes[axis] - usize::from(axis != 1),
                None => break,
            }
        }
        let rises = |curve: &[f64]| (1..curve.len()).all(|k| curve[k] * (k + 1) as f64 > curve[k - 1] * k as f64);
        let is_sound = curves.chords.chunks(curves.nodes[1]).all(|curve| curve[0] > 0.0 && rises(curve));
        curves.merge_like_conductances();
        Ok(is_sound.then_some(curves))
    }

    /// Simulates the nodes that are not yet `known`.
    fn fill(
        &mut self,
        gauge: &mut Gauge,
        states: &States,
        known: &mut HashMap<[u64; 3], f64>,
        stop: Stop,
    ) -> Result<(), Error> {
        let along = |[low, high]: [f64; 2], nodes: usize| {
            (0..nodes).map(move |node| low + (high - low) * (node as f64 / (nodes - 1).max(1) as f64))
        };
        let mut points = Vec::new();
        for sign in [1.0, -1.0] {
            for column_volts in along(self.column_range, self.nodes[2]) {
                for (state, siemens) in along(self.log_range, self.nodes[0]).map(|log| states.nearest(log.exp())) {
                    let volts = (1..=self.nodes[1]).map(|node| sign * self.span * (node as f64 / self.nodes[1] as f64));
                    points.extend(volts.map(|volts| (Bias { state, volts, column_volts }, siemens)));
                }
            }
        }
        let key = |bias: &Bias| [bias.state, bias.volts, bias.column_volts].map(f64::to_bits);
        let new: Vec<Bias> =
            points.iter().map(|point| point.0).filter(|bias| !known.contains_key(&key(bias))).collect();
        for batch in new.chunks(128) {
            if stop() {
                return Err(Error::Cancelled);
            }
            known.extend(batch.iter().map(key).zip(gauge.currents(batch)?));
        }
        self.chords = points.iter().map(|(bias, siemens)| known[&key(bias)] / (bias.volts * siemens)).collect();
        Ok(())
    }

    fn is_resolved(&self, axis: usize) -> bool {
        let (nodes, stride) = (self.nodes[axis], [self.nodes[1], 1, self.nodes[0] * self.nodes[1]][axis]);
        // The nodes that a grid of twice the spacing would have.
        let (offset, coarse) = (usize::from(axis == 1), nodes.div_ceil(2));
        self.chords.iter().enumerate().all(|(index, &chord)| {
            let node = index / stride % nodes;
            let stencil = Stencil::new((node as f64 - offset as f64) / 2.0, coarse);
            let at = |k: usize| self.chords[index - node * stride + (2 * (stencil.first + k) + offset) * stride];
            let guess: f64 = (0..stencil.count).map(|k| stencil.value[k] * at(k)).sum();
            (guess - chord).abs() <= TOLERANCE * chord.abs().max(LEAST_CHORD)
        })
    }

    /// Most models' curves have one shape in every state, which makes them four times cheaper to look up.
    fn merge_like_conductances(&mut self) {
        let [levels, volts, _] = self.nodes;
        let are_alike = |family: &[f64]| {
            family.iter().enumerate().all(|(index, chord)| (chord / family[index % volts] - 1.0).abs() < 2e-5)
        };
        if self.chords.chunks(levels * volts).all(are_alike) {
            self.chords = self.chords.chunks(levels * volts).flat_map(|family| &family[..volts]).copied().collect();
            self.nodes[0] = 1;
        }
    }

    pub fn is_linear(&self) -> bool {
        self.chords.iter().all(|chord| (chord - 1.0).abs() < 3e-5)
    }

    pub fn depends_on_column(&self) -> bool {
        self.nodes[2] > 1
    }

    pub fn covers(&self, volts: f64, column_volts: f64) -> bool {
        volts.abs() <= self.span * 1.001 && (!self.depends_on_column() || column_volts >= LOWEST_COLUMN_VOLTS)
    }

    /// The number of conductances in the table, whose positions are 0, 1 and so on.
    pub fn levels(&self) -> usize {
        self.nodes[0]
    }

    /// Where a conductance lies on its axis. One beyond the range has the shape of the nearest.
    pub fn position(&self, siemens: f64) -> f64 {
        let [low, high] = self.log_range;
        match self.nodes[0] {
            1 => 0.0,
            nodes => ((siemens.ln() - low) / (high - low)).clamp(0.0, 1.0) * (nodes - 1) as f64,
        }
    }

    /// The levels that make up the curve at a position, with their weights in it and in its derivative by the logarithm
    /// of the conductance.
    pub fn blend(&self, position: f64) -> impl Iterator<Item = (usize, [f64; 2])> + Clone {
        let Stencil { first, count, value, slope } = Stencil::new(position, self.nodes[0]);
        let spacing = (self.nodes[0] - 1) as f64 / (self.log_range[1] - self.log_range[0]);
        (0..count).map(move |k| (first + k, [value[k], slope[k] * spacing]))
    }

    fn stencils(&self, position: f64, volts: f64, column_volts: f64) -> [Stencil; 3] {
        let [low, high] = self.column_range;
        let share = if self.depends_on_column() { ((column_volts - low) / (high - low)).clamp(0.0, 1.0) } else { 0.0 };
        [
            Stencil::new(position, self.nodes[0]),
            Stencil::new((volts.abs() / self.span).min(1.0) * self.nodes[1] as f64 - 1.0, self.nodes[1]),
            Stencil::new(share * (self.nodes[2] - 1) as f64, self.nodes[2]),
        ]
    }

    /// The interpolated chord, and its slope along the voltage's axis.
    #[inline(always)]
    fn chord(&self, [level, size, column]: &[Stencil; 3], volts: f64) -> [f64; 2] {
        let (mut sums, half) = ([0.0; 4], usize::from(volts < 0.0) * self.nodes[2]);
        for (c, column_weight) in (half + column.first..).zip(&column.value[..column.count]) {
            for (l, level_weight) in (level.first..).zip(&level.value[..level.count]) {
                let chords = &self.chords[(c * self.nodes[0] + l) * self.nodes[1] + size.first..][..4];
                (0..4).for_each(|k| sums[k] += column_weight * level_weight * chords[k]);
            }
        }
        [size.value, size.slope].map(|weights| (0..4).map(|k| weights[k] * sums[k]).sum())
    }

    /// The current and its derivative by the voltage, for each siemens. Beyond the span, the curve goes on straight.
    #[inline]
    pub fn current(&self, position: f64, volts: f64, column_volts: f64) -> [f64; 2] {
        let [chord, bend] = self.chord(&self.stencils(position, volts, column_volts), volts);
        let inside = volts.clamp(-self.span, self.span);
        let slope = (chord + bend * inside.abs() * self.nodes[1] as f64 / self.span).max(1e-3 * chord.abs());
        [chord * inside + slope * (volts - inside), slope]
    }

    pub fn point(&self, position: f64, volts: f64, column_volts: f64) -> Point {
        let stencils = self.stencils(position, volts, column_volts);
        let slope = |axis: usize, [low, high]: [f64; 2]| {
            if self.nodes[axis] == 1 {
                return 0.0;
            }
            let mut stencils = stencils;
            stencils[axis].value = stencils[axis].slope;
            self.chord(&stencils, volts)[0] * (self.nodes[axis] - 1) as f64 / (high - low)
        };
        Point {
            by_conductance: volts * (self.chord(&stencils, volts)[0] + slope(0, self.log_range)),
            by_column_volts: volts * slope(2, self.column_range),
        }
    }
}
