//! Currents as sums of flows.
//!
//! A device's flow was evaluated before the last Newton update, so its slopes carry it across that.

use foldhash::HashMap;
use memspice_devices::kernel::Pin;
use memspice_netlist::Circuit;

use crate::analysis::Prepared;
use crate::plan::{Link, Member, Sort, Variable};
use crate::system::block::place_of;
use crate::system::{SmallSignal, System};
use num_complex::Complex64 as Complex;

/// `factor` times one result of a block, and times the update of an unknown unless it is a flow.
#[derive(Clone, Copy)]
struct Term {
    block: u32,
    place: u32,
    unknown: Option<u32>,
    factor: f32,
}

#[derive(Clone, Default)]
pub(super) struct Tally {
    /// Places among the values and their derivatives, with their factors.
    linear: Vec<(u32, f64)>,
    terms: Vec<Term>,
}

impl Tally {
    fn add_link(&mut self, system: &System, link: &Link, sign: f64) {
        if sign != 0.0 && link.control[0] != link.control[1] {
            let offset = if link.dynamic { system.numbering.width as u32 } else { 0 };
            let [plus, minus] = link.control.map(|variable| system.numbering.of(variable) + offset);
            self.linear.extend([(plus, sign * link.value), (minus, -sign * link.value)]);
        }
    }

    fn add_flow(&mut self, Prepared { plan, system, .. }: &Prepared, member: Member, flow: usize, sign: f64) {
        let (group, (block, device)) = (&plan.groups[member.group as usize], system.locate(member));
        let (shape, pins) = (group.kernel.shape(), group.pins_of(member.index as usize));
        let term = |column, unknown, factor: f64| Term {
            block: block as u32,
            place: place_of(device, column, shape.results()) as u32,
            unknown,
            factor: factor as f32,
        };
        self.terms.push(term(flow, None, sign));
        for (k, slope) in shape.jacobian.iter().enumerate().filter(|(_, slope)| slope.flow == flow) {
            for (unknown, rises) in system.numbering.signed(shape.controls[slope.control].map(|pin| pins[pin as usize]))
            {
                self.terms.push(term(shape.flows.len() + k, Some(unknown), if rises { sign } else { -sign }));
            }
        }
    }

    /// The current into one pin of an element that is no fixed source.
    pub fn of_element(circuit: &Circuit, prepared: &Prepared, element: u32, pin: Pin) -> Self {
        let (plan, mut tally) = (&prepared.plan, Self::default());
        plan.links_of(element).iter().for_each(|link| tally.add_link(&prepared.system, link, link.sign_at(pin)));
        if let Some(member) = plan.members[element as usize] {
            for (flow, sign) in
                plan.groups[member.group as usize].flows_into(&circuit.elements[element as usize].kind, pin)
            {
                tally.add_flow(prepared, member, flow, sign);
            }
        }
        tally
    }

    /// By element, the current into the positive terminal of each source in `wanted` that fixes a node.
    ///
    /// Such a source carries all that leaves the nodes beyond it.
    pub fn of_fixed_sources(prepared: &Prepared, wanted: &dyn Fn(u32) -> bool) -> HashMap<u32, Self> {
        let plan = &prepared.plan;
        let mut leaving: HashMap<Variable, Self> = HashMap::default();
        for fixed in &plan.fixed {
            if wanted(fixed.element) || leaving.contains_key(&fixed.parent) {
                leaving.insert(fixed.node, Self::default());
            }
        }
        if leaving.is_empty() {
            return HashMap::default();
        }
        let fixed_ends = |ends: [Variable; 2]| {
            let is_fixed = move |&(end, _): &(Variable, f64)| {
                ends[0] != ends[1] && end != 0 && plan.facts[end as usize].sort == Sort::Given
            };
            ends.into_iter().zip([1.0, -1.0]).filter(is_fixed)
        };
        for link in &plan.links {
            for (node, sign) in fixed_ends(link.ends) {
                leaving.entry(node).and_modify(|tally| tally.add_link(&prepared.system, link, sign));
            }
        }
        for (group, devices) in (0..).zip(&plan.groups) {
            for (index, pins) in (0..).zip(devices.pins.chunks_exact(devices.roots.len())) {
                for (k, flow) in devices.kernel.shape().flows.iter().enumerate() {
                    for (node, sign) in fixed_ends([pins[flow.from as usize], pins[flow.to as usize]]) {
                        leaving
                            .entry(node)
                            .and_modify(|tally| tally.add_flow(prepared, Member { group, index }, k, sign));
                    }
                }
            }
        }
        let mut currents = HashMap::default();
        for fixed in plan.fixed.iter().rev() {
            let Some(tally) = leaving.remove(&fixed.node) else { continue };
            if let Some(parent) = leaving.get_mut(&fixed.parent) {
                parent.linear.extend(&tally.linear);
                parent.terms.extend(&tally.terms);
            }
            if wanted(fixed.element) {
                currents.insert(fixed.element, tally.times(-fixed.sign));
            }
        }
        currents
    }

    /// Joins the linear terms of one place, and drops those of ground.
    pub fn merged(mut self, system: &System) -> Self {
        let (ground, width) = (system.numbering.of(0), system.numbering.width as u32);
        self.linear.retain(|term| term.0 % width != ground);
        self.linear.sort_by_key(|term| term.0);
        let sums =
            self.linear.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|term| term.1).sum()));
        Self { linear: sums.collect(), terms: self.terms }
    }

    pub fn times(mut self, sign: f64) -> Self {
        self.linear.iter_mut().for_each(|term| term.1 *= sign);
        self.terms.iter_mut().for_each(|term| term.factor *= sign as f32);
        self
    }

    pub fn phasor(&self, system: &System, small: &SmallSignal) -> Complex {
        let width = system.numbering.width;
        let linear = self.linear.iter().map(|&(place, factor)| match (place as usize).checked_sub(width) {
            Some(place) => small.phasors[place] * Complex::new(0.0, small.omega * factor),
            None => small.phasors[place as usize] * factor,
        });
        let flows = self.terms.iter().filter(|term| term.unknown.is_none());
        let flow = |term: &Term| small.flow(system, term.block as usize, term.place as usize) * f64::from(term.factor);
        linear.chain(flows.map(flow)).sum()
    }

    #[inline(always)]
    pub fn sum(&self, system: &System) -> f64 {
        let (values, update) = (system.values.as_flattened(), system.update.as_flattened());
        let (mut sum, mut block, mut results) = (0.0, u32::MAX, &[][..]);
        for &(place, factor) in &self.linear {
            sum += factor * values[place as usize];
        }
        for term in &self.terms {
            if term.block != block {
                (block, results) = (term.block, system.blocks[term.block as usize].arrays.out.as_flattened());
            }
            let moved = term.unknown.map_or(1.0, |unknown| update[unknown as usize]);
            sum += f64::from(term.factor) * results[term.place as usize] * moved;
        }
        sum
    }
}
