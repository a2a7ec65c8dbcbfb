//! The Gummel-Poon currents and charges.
//!
//! Voltages are times the polarity, which makes every device an NPN.
#![allow(clippy::needless_range_loop, reason = "iterator adaptors may not inline into the vector code")]

use std::f64::consts::PI;

use crate::junction::{self, Depletion};
use crate::kernel::{
    DelayedPart, Entry, Flow, GROUND, Internal, Nature, OutputName, Pack, Pin, Review, Role, Shape, Slot, Step,
};
use crate::number::{Dual, Portable, Real};
use crate::vectorised::{Chunk, Equations, View, constants};

pub(super) const COLLECTOR: Pin = 1;
pub(super) const BASE: Pin = 2;
pub(super) const EMITTER: Pin = 3;
const SUBSTRATE: Pin = 4;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct GummelPoon {
    /// Without the fourth terminal, the substrate is ground.
    pub has_substrate: bool,
    /// The substrate junction is at the base, not at the collector.
    pub lateral: bool,
    /// The base resistance falls with the current.
    pub crowds: bool,
    pub stores: bool,
    /// It has excess phase, and so also stores.
    pub delays: bool,
}

constants! {
    pub(super) struct Constants {
        polarity, saturation, thermal, critical, per_forward_thermal, per_reverse_thermal, per_bf, per_br,
        emitter_leakage, collector_leakage, per_emitter_thermal, per_collector_thermal,
        per_vaf, per_var, per_ikf, per_ikr, nkf, rbm, rb_excess, per_irb, tf, xtf, per_vtf, itf, tr, delay, gmin,
    }
}

/// By the forward voltages of the emitter and the collector junction.
type Number<R> = Dual<R, 2>;

/// The transistor behind its series resistances.
struct Intrinsic<R> {
    vbe: Number<R>,
    vbc: Number<R>,
    /// The ideal diode currents.
    forward: Number<R>,
    reverse: Number<R>,
    /// The majority charge of the base at zero bias, over that at this bias.
    per_charge: Number<R>,
    /// The base current, by the junction that it crosses.
    to_emitter: Number<R>,
    to_collector: Number<R>,
}

impl<R: Real> Intrinsic<R> {
    #[inline(always)]
    fn new(c: &Constants<R>, vbe: R, vbc: R) -> Self {
        let (vbe, vbc) = (Dual::variable(vbe, 0), Dual::variable(vbc, 1));
        let forward = (vbe * c.per_forward_thermal).exp_m1() * c.saturation;
        let reverse = (vbc * c.per_reverse_thermal).exp_m1() * c.saturation;
        let mut to_emitter = forward * c.per_bf + vbe * c.gmin;
        let mut to_collector = reverse * c.per_br + vbc * c.gmin;
        if (c.emitter_leakage + c.collector_leakage).is_positive().any() {
            to_emitter = to_emitter + (vbe * c.per_emitter_thermal).exp_m1() * c.emitter_leakage;
            to_collector = to_collector + (vbc * c.per_collector_thermal).exp_m1() * c.collector_leakage;
        }
        let mut per_charge = 1.0 - (vbc * c.per_vaf + vbe * c.per_var);
        if (c.per_ikf + c.per_ikr).is_positive().any() {
            let injection = ((forward * c.per_ikf + reverse * c.per_ikr) * 4.0 + 1.0).positive_part();
            per_charge = per_charge * 2.0 / (injection.pow(c.nkf) + 1.0);
        }
        Self { vbe, vbc, forward, reverse, per_charge, to_emitter, to_collector }
    }

    /// Of the emitter and the collector junction: diffusion and depletion.
    #[inline(always)]
    fn charges(&self, c: &Constants<R>, constants: &[Pack]) -> [Number<R>; 2] {
        let mut stored = self.forward * self.per_charge;
        if c.xtf.is_positive().any() {
            let current = self.forward.positive_part();
            let share = current / (current + (c.itf + 1e-40));
            stored = stored * (share.square() * (self.vbc * c.per_vtf).exp() * c.xtf + 1.0);
        }
        [stored * c.tf + depletion(constants, 0, self.vbe), self.reverse * c.tr + depletion(constants, 1, self.vbc)]
    }

    #[inline(always)]
    fn base_resistance(&self, c: &Constants<R>) -> Number<R> {
        let by_current = crowding((self.to_emitter + self.to_collector).positive_part() * c.per_irb);
        let ohms = c.per_irb.is_positive().pick(by_current, self.per_charge) * c.rb_excess + c.rbm;
        ohms.at_least(c.rbm.lit(1e-6))
    }
}

/// Hauser's share of the base resistance that remains at `x` times `irb`: 3·(tan z − z)/(z·tan²z).
#[inline(always)]
fn crowding<R: Real>(x: Number<R>) -> Number<R> {
    let z_squared = x * 36.0 / ((x * (144.0 / (PI * PI)) + 1.0).sqrt() + 1.0).square();
    // The series of cos z, (sin z)/z and 3·(sin z − z·cos z)/z³, which are exact near 0.
    let (mut cosine, mut sinc, mut difference) = (x.lit(1.0), x.lit(1.0), x.lit(1.0));
    for term in 0..8 {
        let n = 2.0 * f64::from(8 - term);
        cosine = 1.0 - cosine * z_squared * (1.0 / (n * (n - 1.0)));
        sinc = 1.0 - sinc * z_squared * (1.0 / (n * (n + 1.0)));
        difference = 1.0 - difference * z_squared * (1.0 / (n * (n + 3.0)));
    }
    cosine * difference / sinc.square()
}

/// Junctions 0 to 3 are at the emitter, the inner collector, the outer collector and the substrate.
#[inline(always)]
fn depletion<R: Real, const N: usize>(constants: &[Pack], junction: usize, v: Dual<R, N>) -> Dual<R, N> {
    Depletion::read(v.value, &constants[Constants::COUNT + junction * Depletion::COUNT..]).charge(v)
}

/// Weil and McNamee's excess phase: `current` after a second-order Bessel filter. `lag` is its
/// delay times the integration's gain.
#[inline(always)]
fn delayed<R: Real>(current: Number<R>, lag: R, bases: &[Pack]) -> Number<R> {
    let inertia = lag * (lag * (1.0 / 3.0) + 1.0);
    (current + (inertia * lag.load(bases[0]) + lag * lag.load(bases[1]) * (1.0 / 3.0))) * (inertia + 1.0).recip()
}

impl GummelPoon {
    fn terminals(self) -> Pin {
        if self.has_substrate { 4 } else { 3 }
    }

    /// The pin behind a terminal's series resistance.
    pub fn inner(self, terminal: Pin) -> Pin {
        self.terminals() + terminal
    }

    /// Its p and its n side, in an NPN.
    pub fn substrate_junction(self) -> [Pin; 2] {
        let substrate = if self.has_substrate { SUBSTRATE } else { GROUND };
        if self.lateral { [self.inner(BASE), substrate] } else { [substrate, self.inner(COLLECTOR)] }
    }

    /// After the collector and the base current come two charging currents if it stores, and then
    /// the current of the base resistance if it crowds. Each has the control of the same number.
    #[inline(always)]
    fn flows(self) -> usize {
        2 + 2 * usize::from(self.stores) + usize::from(self.crowds)
    }
}

impl Equations for GummelPoon {
    fn shape(self) -> Shape {
        let [collector, base, emitter] = [COLLECTOR, BASE, EMITTER].map(|pin| self.inner(pin));
        let mut shape = Shape {
            terminals: self.terminals().into(),
            internals: ["collector", "base", "emitter"]
                .map(|name| Internal { name: name.into(), nature: Nature::Potential })
                .into(),
            controls: vec![[base, emitter], [base, collector]],
            flows: [collector, base].map(|from| Flow { from, to: emitter, conducts: true }).into(),
            jacobian: (0..4).map(|k| Entry { flow: k / 2, control: k % 2 }).collect(),
            constants: Constants::COUNT + if self.stores { 4 * Depletion::COUNT } else { 0 },
            retained: 2,
            may_latch: true,
            outputs: OutputName::all(super::OUTPUTS),
            ..Shape::default()
        };
        let mut add_branch = |[from, to]: [Pin; 2], conducts, also_reads: &[usize]| {
            let flow = shape.flows.len();
            shape.controls.push([from, to]);
            shape.flows.push(Flow { from, to, conducts });
            shape.jacobian.extend([flow].iter().chain(also_reads).map(|&control| Entry { flow, control }));
        };
        if self.stores {
            add_branch([BASE, collector], false, &[]);
            add_branch(self.substrate_junction(), false, &[]);
        }
        if self.crowds {
            add_branch([BASE, base], true, &[0, 1]);
        }
        if self.stores {
            shape.charges = (0..4).collect();
            shape.capacitances =
                [(0, 0), (0, 1), (1, 0), (1, 1), (2, 2), (3, 3)].map(|(flow, control)| Entry { flow, control }).into();
        }
        if self.delays {
            let slot = |name: &str| Slot { name: name.into(), role: Role::Differentiated };
            shape.slots = vec![slot("delayed"), slot("delayed_rise")];
        }
        shape
    }

    #[inline(always)]
    fn load<R: Real>(self, zero: R, step: &Step, chunk: Chunk<'_>) -> bool {
        let c = Constants::read(zero, chunk.constants);
        let (mut held, mut excess, mut provisional) = ([zero; 2], [zero; 2], false);
        for k in 0..2 {
            let wanted = zero.load(chunk.controls[k]) * c.polarity;
            let (v, limited) = junction::limit(wanted, zero.load(chunk.trial[k]), c.thermal, c.critical);
            (held[k], excess[k], chunk.trial[k]) = (v, wanted - v, v.pack());
            provisional |= limited;
        }
        let inner = Intrinsic::new(&c, held[0], held[1]);
        let Intrinsic { to_emitter, to_collector, .. } = inner;
        let (flows, rest) = chunk.out.split_at_mut(self.flows());
        let (jacobian, stored) = rest.split_at_mut(4 + 2 * usize::from(self.stores) + 3 * usize::from(self.crowds));

        if self.stores {
            let (charges, capacitances) = stored.split_at_mut(4);
            let [qbe, qbc] = inner.charges(&c, chunk.constants);
            let intrinsic = [-qbc, qbe + qbc];
            for k in 0..2 {
                let Dual { value, partials: [by_vbe, by_vbc] } = intrinsic[k];
                charges[k] = (by_vbe.mul_add(excess[0], by_vbc.mul_add(excess[1], value)) * c.polarity).pack();
                (capacitances[2 * k], capacitances[2 * k + 1]) = (by_vbe.pack(), by_vbc.pack());
            }
            for k in 2..4 {
                let v = Dual::<R, 1>::variable(zero.load(chunk.controls[k]) * c.polarity, 0);
                let charge = depletion(chunk.constants, k, v);
                (charges[k], capacitances[2 + k]) = ((charge.value * c.polarity).pack(), charge.partials[0].pack());
                (flows[k], jacobian[2 + k]) = (zero.pack(), zero.pack());
            }
        }
        let mut forward = inner.forward * inner.per_charge;
        if self.delays {
            forward = delayed(forward, c.delay * step.gain, chunk.bases);
        }
        let currents = [forward - inner.reverse * inner.per_charge - to_collector, to_emitter + to_collector];
        for k in 0..2 {
            let Dual { value, partials: [by_vbe, by_vbc] } = currents[k];
            flows[k] = (by_vbe.mul_add(excess[0], by_vbc.mul_add(excess[1], value)) * c.polarity).pack();
            (jacobian[2 * k], jacobian[2 * k + 1]) = (by_vbe.pack(), by_vbc.pack());
        }

        if self.crowds {
            let k = self.flows() - 1;
            let (conductance, drop) = (inner.base_resistance(&c).recip(), zero.load(chunk.controls[k]));
            (flows[k], jacobian[2 + k]) = ((conductance.value * drop).pack(), conductance.value.pack());
            for control in 0..2 {
                // The tangent says nothing about a junction that was held back.
                let exact = !excess[0].differs(zero) & !excess[1].differs(zero);
                jacobian[3 + k + control] = exact.keep(conductance.partials[control] * drop * c.polarity).pack();
            }
        }
        provisional
    }

    fn settles(self) -> bool {
        self.delays
    }

    #[inline(always)]
    fn settle<R: Real>(self, zero: R, step: &Step, chunk: Chunk<'_>, _review: &mut Review) {
        let c = Constants::read(zero, chunk.constants);
        let [vbe, vbc, ..] = chunk.controls else { unreachable!("the shape has both junctions") };
        let inner = Intrinsic::new(&c, zero.load(*vbe) * c.polarity, zero.load(*vbc) * c.polarity);
        let lag = c.delay * step.gain;
        let current = delayed(inner.forward * inner.per_charge, lag, chunk.bases).value;
        chunk.slots[0] = current.pack();
        chunk.slots[1] = ((current - zero.load(chunk.bases[0])) * lag).pack();
    }

    /// As in SPICE, the excess phase is a pure delay of the forward current.
    fn delayed_parts(self, view: &View<'_>, lane: usize) -> Vec<DelayedPart> {
        if !self.delays {
            return Vec::new();
        }
        let c = Constants::read(Portable::ZERO, view.constants);
        let [vbe, vbc] = [0, 1].map(|k| Portable::ZERO.load(view.controls[k]) * c.polarity);
        let inner = Intrinsic::new(&c, vbe, vbc);
        let (forward, seconds) = (inner.forward * inner.per_charge, c.delay.pack()[lane]);
        (0..2).map(|entry| DelayedPart { entry, value: forward.partials[entry].pack()[lane], seconds }).collect()
    }

    fn output(self, view: &View<'_>, output: usize) -> Portable {
        let c = Constants::read(Portable::ZERO, view.constants);
        let [vbe, vbc] = [0, 1].map(|k| Portable::ZERO.load(view.controls[k]) * c.polarity);
        let inner = Intrinsic::new(&c, vbe, vbc);
        let collector = ((inner.forward - inner.reverse) * inner.per_charge - inner.to_collector).value * c.polarity;
        let base = (inner.to_emitter + inner.to_collector).value * c.polarity;
        [collector, base, -collector - base, vbe, vbc][output]
    }
}
