//! What the MOSFETs of levels 1 and 3 share: the bulk diodes and Meyer's capacitances around a channel.
//!
//! Voltages are taken from the bulk and times the polarity, which makes every device an NMOS and
//! treats drain and source alike. The currents are those into drain, source and gate.
#![allow(clippy::needless_range_loop, reason = "iterator adaptors may not inline into the vector code")]

use super::card::Geometry;
use crate::junction::{self, Depletion};
use crate::kernel::{Entry, Flow, Internal, Nature, OutputName, Pack, Pin, Shape, Step};
use crate::number::{Dual, Mask, Portable, Real};
use crate::table::Values;
use crate::vectorised::{Chunk, Equations, View, constants};

pub(super) const DRAIN: Pin = 1;
pub(super) const GATE: Pin = 2;
pub(super) const SOURCE: Pin = 3;
pub(super) const BULK: Pin = 4;
pub(super) const INNER_DRAIN: Pin = 5;
pub(super) const INNER_SOURCE: Pin = 6;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Mosfet<L> {
    pub law: L,
    /// It has Meyer or junction capacitances.
    pub stores: bool,
}

constants! {
    pub(super) struct Constants {
        polarity, beta,
        /// The threshold without its body term.
        built_in,
        gamma, phi, drain_saturation, source_saturation, thermal, per_thermal, critical, gmin, oxide,
    }
}

/// The retained column after those of the two junctions' voltages.
const OVERDRIVE: usize = 2;

/// The columns of the results, in a device that stores.
const CHARGES: usize = 12;
const CAPACITANCES: usize = 14;
const MEYER: usize = 16;
const MEYER_ENTRIES: [(usize, usize); 7] = [(0, 0), (0, 2), (1, 1), (1, 2), (2, 0), (2, 1), (2, 2)];

/// By three voltages: those of drain, source and gate, or of the channel's upper end, lower end and gate.
pub(super) type Number<R> = Dual<R, 3>;

/// What a level has of its own.
pub(super) trait Law: Copy + PartialEq + Send + Sync + 'static {
    /// How many constants it adds to [`Constants`].
    const CONSTANTS: usize;

    /// Silicon's, in cm⁻³.
    fn intrinsic_density(kelvin: f64) -> f64;

    fn push_constants(card: &Values<'_>, device: &Geometry, constants: &mut Vec<f64>);

    /// Must be `inline(always)`. Beyond `most_overdrive` the current goes on as its tangent.
    fn channel<R: Real>(c: &Constants<R>, own: &[Pack], voltages: [R; 3], most_overdrive: R) -> Channel<R>;
}

/// The channel, by the voltages of its own ends: the lower one is its source.
pub(super) struct Channel<R> {
    /// The gate's voltage above the onset of strong inversion.
    pub overdrive: Number<R>,
    pub vds: Number<R>,
    pub vdsat: Number<R>,
    pub current: Number<R>,
}

/// The channel between drain and source.
struct Oriented<R> {
    channel: Channel<R>,
    reversed: Mask<R>,
}

impl<R: Real> Oriented<R> {
    #[inline(always)]
    fn new<L: Law>(c: &Constants<R>, constants: &[Pack], [drain, source, gate]: [R; 3], most_overdrive: R) -> Self {
        let ends = [drain.max(source), drain.min(source), gate];
        Self {
            channel: L::channel(c, &constants[Constants::COUNT..], ends, most_overdrive),
            reversed: drain.lt(source),
        }
    }

    /// A function of the channel's own voltages, as one of the terminals'.
    #[inline(always)]
    fn by_terminal(&self, Dual { value, partials: [high, low, gate] }: Number<R>) -> Number<R> {
        Dual { value, partials: [self.reversed.pick(low, high), self.reversed.pick(high, low), gate] }
    }

    /// From drain to source.
    #[inline(always)]
    fn drain_current(&self) -> Number<R> {
        let current = self.by_terminal(self.channel.current);
        current.times_sign_of(self.reversed.keep(current.value.lit(-1.0)))
    }

    /// Meyer's capacitances from the gate to drain, source and bulk.
    #[inline(always)]
    fn capacitances(&self, c: &Constants<R>) -> [Number<R>; 3] {
        let (zero, one) = (c.phi.lit(0.0), c.phi.lit(1.0));
        let (overdrive, vds) = (self.by_terminal(self.channel.overdrive), self.by_terminal(self.channel.vds));
        let depth = overdrive * c.phi.recip();
        let channel = (depth * 2.0 + 1.0).clamp(zero, one) * (c.oxide * (2.0 / 3.0));
        // The floor keeps the partition continuous at threshold.
        let saturation = self.by_terminal(self.channel.vdsat).at_least(zero.lit(0.025));
        let margin = (saturation - vds).positive_part();
        let per_sum = (saturation + margin).recip();
        let (far, near) =
            (channel * (1.0 - (saturation * per_sum).square()), channel * (1.0 - (margin * per_sum).square()));
        [self.reversed.pick(near, far), self.reversed.pick(far, near), (-depth).clamp(zero, one) * c.oxide]
    }
}

/// The drain, source and gate voltages.
#[inline(always)]
fn voltages<R: Real>(polarity: R, controls: &[Pack]) -> [R; 3] {
    let [drain, source, gate, ..] = controls else { unreachable!("the shape has three controls") };
    [polarity.load(*drain) * polarity, polarity.load(*source) * polarity, polarity.load(*gate) * polarity]
}

/// The charge of bulk junction `side` at the forward voltage `v`, from the constants of both.
#[inline(always)]
fn junction_charge<R: Real>(constants: &[Pack], side: usize, v: Dual<R, 1>) -> Dual<R, 1> {
    let bottom = &constants[2 * side * Depletion::COUNT..];
    Depletion::read(v.value, bottom).charge(v) + Depletion::read(v.value, &bottom[Depletion::COUNT..]).charge(v)
}

impl<L: Law> Equations for Mosfet<L> {
    /// A channel at threshold that feeds a node without capacitance is all bend and no slope.
    fn slack(self, bare: bool) -> f64 {
        if bare && !self.stores { 0.01 } else { 3.0 }
    }

    fn shape(self) -> Shape {
        let flows = if self.stores { 3 } else { 2 };
        let pins = [INNER_DRAIN, INNER_SOURCE, GATE];
        let entries = || (0..3 * flows).map(|k| Entry { flow: k / 3, control: k % 3 }).collect();
        let mut shape = Shape {
            terminals: 4,
            internals: ["drain", "source"].map(|name| Internal { name: name.into(), nature: Nature::Potential }).into(),
            controls: pins.map(|pin| [pin, BULK]).into(),
            flows: pins[..flows].iter().map(|&from| Flow { from, to: BULK, conducts: from != GATE }).collect(),
            jacobian: entries(),
            constants: Constants::COUNT + L::CONSTANTS + if self.stores { 4 * Depletion::COUNT } else { 0 },
            retained: OVERDRIVE + 1,
            outputs: OutputName::all(super::OUTPUTS),
            ..Shape::default()
        };
        if self.stores {
            shape.charges = vec![0, 1];
            shape.capacitances = (0..2).map(|side| Entry { flow: side, control: side }).collect();
            // Meyer's model has capacitances but no charges, so it reads the voltages' time derivatives.
            shape.controls.extend_from_within(..);
            shape.rate_controls = 3;
            shape.rate_jacobian = MEYER_ENTRIES.map(|(flow, control)| Entry { flow, control }).into();
        }
        shape
    }

    #[inline(always)]
    fn load<R: Real>(self, zero: R, step: &Step, chunk: Chunk<'_>) -> bool {
        let c = Constants::read(zero, chunk.constants);
        let v = voltages(c.polarity, chunk.controls);
        // From cut-off, Newton throws a node far into conduction, and only halves its way back.
        let last = zero.load(chunk.trial[OVERDRIVE]).max(zero);
        let most = if step.iteration == 0 { zero.lit(f64::MAX) } else { last.mul_add(zero.lit(16.0), zero.lit(4e-3)) };
        let oriented = Oriented::new::<L>(&c, chunk.constants, v, most);
        let overdrive = oriented.channel.overdrive.value;
        chunk.trial[OVERDRIVE] = overdrive.min(most).pack();
        let through = oriented.drain_current();
        let mut currents = [through, -through, Dual::constant(zero)];

        let mut provisional = overdrive.gt(most).any();
        for side in 0..2 {
            let (forward, limited) = junction::limit(-v[side], zero.load(chunk.trial[side]), c.thermal, c.critical);
            provisional |= limited;
            chunk.trial[side] = forward.pack();
            let bias = Dual::<R, 1>::variable(forward, 0);
            let saturation = if side == 0 { c.drain_saturation } else { c.source_saturation };
            let current = junction::ideal_diode(bias * c.per_thermal) * saturation + bias * c.gmin;
            if self.stores {
                let junctions = &chunk.constants[Constants::COUNT + L::CONSTANTS..];
                let Dual { value, partials: [capacitance] } = junction_charge(junctions, side, bias);
                chunk.out[CHARGES + side] = (-capacitance.mul_add(-v[side] - forward, value) * c.polarity).pack();
                chunk.out[CAPACITANCES + side] = capacitance.pack();
            }
            currents[side] = currents[side] - current.partials[0].mul_add(-v[side] - forward, current.value);
            currents[side].partials[side] = currents[side].partials[side] + current.partials[0];
        }

        if self.stores {
            let capacitances = oriented.capacitances(&c);
            let rates = voltages(c.polarity, &chunk.controls[3..]);
            for k in 0..3 {
                let current = capacitances[k] * if k < 2 { rates[2] - rates[k] } else { rates[2] };
                currents[2] = currents[2] + current;
                if k < 2 {
                    currents[k] = currents[k] - current;
                }
            }
            let (cgd, cgs, cgb) = (capacitances[0].value, capacitances[1].value, capacitances[2].value);
            let entries = [cgd, -cgd, cgs, -cgs, -cgd, -cgs, cgd + cgs + cgb];
            for k in 0..MEYER_ENTRIES.len() {
                chunk.out[MEYER + k] = entries[k].pack();
            }
            write::<R, 3>(chunk.out, &currents, c.polarity);
        } else {
            write::<R, 2>(chunk.out, &currents, c.polarity);
        }
        provisional
    }

    fn output(self, view: &View<'_>, output: usize) -> Portable {
        let c = Constants::read(Portable::ZERO, view.constants);
        let [drain, source, gate] = voltages(c.polarity, view.controls);
        let oriented = Oriented::new::<L>(&c, view.constants, [drain, source, gate], drain.lit(f64::MAX));
        let [gds, _, gm] = oriented.channel.current.partials;
        [oriented.drain_current().value, gate - source, drain - source, -source, gm, gds][output]
    }
}

#[inline(always)]
fn write<R: Real, const FLOWS: usize>(out: &mut [Pack], currents: &[Number<R>; 3], polarity: R) {
    let out = &mut out[..4 * FLOWS];
    for flow in 0..FLOWS {
        out[flow] = (currents[flow].value * polarity).pack();
        for control in 0..3 {
            out[FLOWS + 3 * flow + control] = currents[flow].partials[control].pack();
        }
    }
}
