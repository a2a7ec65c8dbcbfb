//! The level-1 MOSFET's channel, bulk diodes and Meyer capacitances.
//!
//! Voltages are taken from the bulk and times the polarity, which makes every device an NMOS and
//! treats drain and source alike. The currents are those into drain, source and gate.
#![allow(clippy::needless_range_loop, reason = "iterator adaptors may not inline into the vector code")]

use crate::junction::{self, Depletion};
use crate::kernel::{Flow, Internal, Nature, OutputName, Pack, Pin, Review, Role, Shape, Slope, Slot, Step};
use crate::number::{Dual, Mask, Portable, Real};
use crate::vectorised::{Chunk, Equations, View, constants};

pub(super) const DRAIN: Pin = 1;
pub(super) const GATE: Pin = 2;
pub(super) const SOURCE: Pin = 3;
pub(super) const BULK: Pin = 4;
pub(super) const INNER_DRAIN: Pin = 5;
pub(super) const INNER_SOURCE: Pin = 6;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Level1 {
    /// It has Meyer or junction capacitances.
    pub stores: bool,
}

constants! {
    pub(super) struct Constants {
        polarity, beta,
        /// The threshold without its body term.
        built_in,
        gamma, phi, lambda, drain_saturation, source_saturation, thermal, per_thermal, critical, gmin, oxide,
    }
}

/// The retained column after those of the two junctions' voltages.
const OVERDRIVE: usize = 2;

/// By drain, source and gate voltage.
type Number<R> = Dual<R, 3>;

/// The channel, by the voltages of its own ends: the lower one is its source.
struct Channel<R> {
    reversed: Mask<R>,
    overdrive: Number<R>,
    vds: Number<R>,
    current: Number<R>,
}

impl<R: Real> Channel<R> {
    /// Beyond `most_overdrive` the current goes on as its tangent.
    #[inline(always)]
    fn new(c: &Constants<R>, [drain, source, gate]: [R; 3], most_overdrive: R) -> Self {
        let (high, low) = (drain.max(source), drain.min(source));
        // With the bulk forward biased, the root goes on as its tangent.
        let root = (c.phi + low.max(low.lit(0.0))).sqrt();
        let slope = low.lit(0.5) / root;
        let body = slope.mul_add(low.min(low.lit(0.0)), root);
        let depleted = body.is_positive();
        let threshold = depleted.keep(body).mul_add(c.gamma, c.built_in + low);
        let (zero, one) = (low.lit(0.0), low.lit(1.0));
        let overdrive =
            Dual { value: gate - threshold, slopes: [zero, -depleted.keep(slope).mul_add(c.gamma, one), one] };
        let vds = Dual { value: high - low, slopes: [one, -one, zero] };

        let held = overdrive.value.min(most_overdrive);
        let drive = Dual::<R, 2>::variable(held, 0).positive_part();
        let across = Dual::variable(vds.value, 1);
        let effective = across.min(drive);
        let Dual { value, slopes: [gm, gds] } =
            (drive - effective * 0.5) * effective * (across * c.lambda + 1.0) * c.beta;
        let current = Dual {
            value: gm.mul_add(overdrive.value - held, value),
            slopes: [gds, gm * overdrive.slopes[1] - gds, gm],
        };
        Self { reversed: drain.lt(source), overdrive, vds, current }
    }

    /// A function of the channel's own voltages, as one of the terminals'.
    #[inline(always)]
    fn by_terminal(&self, Dual { value, slopes: [high, low, gate] }: Number<R>) -> Number<R> {
        Dual { value, slopes: [self.reversed.pick(low, high), self.reversed.pick(high, low), gate] }
    }

    /// From drain to source.
    #[inline(always)]
    fn drain_current(&self) -> Number<R> {
        self.by_terminal(self.current).times_sign_of(self.reversed.keep(self.vds.value.lit(-1.0)))
    }

    /// Meyer's capacitances from the gate to drain, source and bulk.
    #[inline(always)]
    fn capacitances(&self, c: &Constants<R>) -> [Number<R>; 3] {
        let (zero, one) = (c.phi.lit(0.0), c.phi.lit(1.0));
        let (overdrive, vds) = (self.by_terminal(self.overdrive), self.by_terminal(self.vds));
        let depth = overdrive * c.phi.recip();
        let channel = (depth * 2.0 + 1.0).clamp(zero, one) * (c.oxide * (2.0 / 3.0));
        // The floor keeps the partition continuous at threshold.
        let saturation = overdrive.at_least(zero.lit(0.025));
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

/// The charge of bulk junction `side` at the forward voltage `v`.
#[inline(always)]
fn junction_charge<R: Real>(constants: &[Pack], side: usize, v: Dual<R, 1>) -> Dual<R, 1> {
    let bottom = &constants[Constants::COUNT + 2 * side * Depletion::COUNT..];
    Depletion::read(v.value, bottom).charge(v) + Depletion::read(v.value, &bottom[Depletion::COUNT..]).charge(v)
}

impl Equations for Level1 {
    /// A channel at threshold that feeds a node without capacitance is all bend and no slope.
    fn slack(self, bare: bool) -> f64 {
        if bare && !self.stores { 0.01 } else { 3.0 }
    }

    fn shape(self) -> Shape {
        let flows = if self.stores { 3 } else { 2 };
        let pins = [INNER_DRAIN, INNER_SOURCE, GATE];
        // Meyer's model has no charges, so the history of its three voltages stands in for them.
        let slots: &[&str] = if self.stores { &["qbd", "qbs", "vgd", "vgs", "vgb"] } else { &[] };
        Shape {
            terminals: 4,
            internals: ["drain", "source"].map(|name| Internal { name: name.into(), nature: Nature::Potential }).into(),
            controls: pins.map(|pin| [pin, BULK]).into(),
            flows: pins[..flows].iter().map(|&from| Flow { from, to: BULK, conducts: from != GATE }).collect(),
            slopes: (0..3 * flows).map(|k| Slope { flow: k / 3, control: k % 3 }).collect(),
            slots: slots.iter().map(|&name| Slot { name: name.into(), role: Role::Charge }).collect(),
            constants: Constants::COUNT + if self.stores { 4 * Depletion::COUNT } else { 0 },
            retained: OVERDRIVE + 1,
            outputs: OutputName::all(super::OUTPUTS),
            ..Shape::default()
        }
    }

    #[inline(always)]
    fn load<R: Real>(self, zero: R, step: &Step, chunk: Chunk<'_>) -> bool {
        let c = Constants::read(zero, chunk.constants);
        let v = voltages(c.polarity, chunk.controls);
        // From cut-off, Newton throws a node far into conduction, and only halves its way back.
        let last = zero.load(chunk.trial[OVERDRIVE]).max(zero);
        let most = if step.iteration == 0 { zero.lit(f64::MAX) } else { last.mul_add(zero.lit(16.0), zero.lit(4e-3)) };
        let channel = Channel::new(&c, v, most);
        chunk.trial[OVERDRIVE] = channel.overdrive.value.min(most).pack();
        let through = channel.drain_current();
        let mut currents = [through, -through, Dual::constant(zero)];

        let mut provisional = channel.overdrive.value.gt(most).any();
        for side in 0..2 {
            let (forward, limited) = junction::limit(-v[side], zero.load(chunk.trial[side]), c.thermal, c.critical);
            provisional |= limited;
            chunk.trial[side] = forward.pack();
            let bias = Dual::<R, 1>::variable(forward, 0);
            let saturation = if side == 0 { c.drain_saturation } else { c.source_saturation };
            let mut current = (bias * c.per_thermal).exp_m1() * saturation + bias * c.gmin;
            if self.stores {
                current =
                    current + (junction_charge(chunk.constants, side, bias) - zero.load(chunk.bases[side])) * step.gain;
            }
            currents[side] = currents[side] - current.slopes[0].mul_add(-v[side] - forward, current.value);
            currents[side].slopes[side] = currents[side].slopes[side] + current.slopes[0];
        }

        if self.stores {
            let capacitances = channel.capacitances(&c);
            for k in 0..3 {
                let gate = Dual::variable(v[2], 2);
                let across = if k < 2 { gate - Dual::variable(v[k], k) } else { gate };
                let current = capacitances[k] * (across - zero.load(chunk.bases[2 + k])) * step.gain;
                currents[2] = currents[2] + current;
                if k < 2 {
                    currents[k] = currents[k] - current;
                }
            }
            write::<R, 3>(chunk.out, &currents, c.polarity);
        } else {
            write::<R, 2>(chunk.out, &currents, c.polarity);
        }
        provisional
    }

    fn settles(self) -> bool {
        self.stores
    }

    #[inline(always)]
    fn settle<R: Real>(self, zero: R, _step: &Step, chunk: Chunk<'_>, _review: &mut Review) {
        let v = voltages(Constants::read(zero, chunk.constants).polarity, chunk.controls);
        for side in 0..2 {
            chunk.slots[side] = junction_charge(chunk.constants, side, Dual::constant(-v[side])).value.pack();
            chunk.slots[2 + side] = (v[2] - v[side]).pack();
        }
        chunk.slots[4] = v[2].pack();
    }

    fn output(self, view: &View<'_>, output: usize) -> Portable {
        let c = Constants::read(Portable::ZERO, view.constants);
        let [drain, source, gate] = voltages(c.polarity, view.controls);
        let channel = Channel::new(&c, [drain, source, gate], drain.lit(f64::MAX));
        let [gds, _, gm] = channel.current.slopes;
        [channel.drain_current().value, gate - source, drain - source, -source, gm, gds][output]
    }
}

#[inline(always)]
fn write<R: Real, const FLOWS: usize>(out: &mut [Pack], currents: &[Number<R>; 3], polarity: R) {
    let out = &mut out[..4 * FLOWS];
    for flow in 0..FLOWS {
        out[flow] = (currents[flow].value * polarity).pack();
        for control in 0..3 {
            out[FLOWS + 3 * flow + control] = currents[flow].slopes[control].pack();
        }
    }
}
