//! Devices that share a kernel, gathered in the layout that it reads.

use std::sync::Arc;

use memspice_devices::kernel::{Kernel, LANES, Pack, Pin};
use memspice_devices::model::{Placement, SlotRange};
use memspice_netlist::circuit::Kind;

use super::Variable;

/// How many earlier chunks a new one is compared with, to share its constants.
const LOOK_BACK: usize = 8;

pub(crate) struct Group {
    pub kernel: Arc<dyn Kernel>,
    /// Its equations are the project's own, so that their scales and smoothness are known.
    pub built_in: bool,
    pub collapsed: Vec<[Pin; 2]>,
    /// For each pin, the one that it is collapsed onto, or itself.
    pub roots: Vec<Pin>,
    /// By member.
    pub elements: Vec<u32>,
    pub multipliers: Vec<f64>,
    /// By member, then pin.
    pub pins: Vec<Variable>,
    /// By member, then column.
    pub slots: Vec<SlotRange>,
    pub retained: Vec<f64>,
    pub constants: Vec<Pack>,
    pub constants_at: Vec<u32>,
    /// A member's flow that also runs between two further variables, for a sensed current.
    pub taps: Vec<(u32, usize, [Variable; 2])>,
}

impl Group {
    pub(super) fn new(kernel: Arc<dyn Kernel>, built_in: bool, collapsed: &[[Pin; 2]]) -> Self {
        let shape = kernel.shape();
        let mut roots: Vec<Pin> = (0..=(shape.terminals + shape.internals.len()) as Pin).collect();
        for pair in collapsed {
            // The lower pin survives, so that a terminal is never lost to an internal.
            let [a, b] = pair.map(|pin| roots[pin as usize]);
            if a.max(b) as usize > shape.terminals {
                roots.iter_mut().filter(|root| **root == a.max(b)).for_each(|root| *root = a.min(b));
            }
        }
        Self {
            kernel,
            built_in,
            collapsed: collapsed.to_vec(),
            roots,
            elements: Vec::new(),
            multipliers: Vec::new(),
            pins: Vec::new(),
            slots: Vec::new(),
            retained: Vec::new(),
            constants: Vec::new(),
            constants_at: Vec::new(),
            taps: Vec::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.elements.len()
    }

    pub fn pins_of(&self, member: usize) -> &[Variable] {
        &self.pins[member * self.roots.len()..][..self.roots.len()]
    }

    /// The flows that make up the current into `pin` of an element of this group, with their signs.
    pub fn flows_into(&self, kind: &Kind, pin: Pin) -> Vec<(usize, f64)> {
        if let Kind::Behavioural { index, .. } = kind {
            return vec![(*index as usize, if pin == 1 { 1.0 } else { -1.0 })];
        }
        let at = |end: Pin| f64::from(self.roots[end as usize] == pin);
        let signs = self.kernel.shape().flows.iter().map(|flow| at(flow.from) - at(flow.to));
        signs.enumerate().filter(|(_, sign)| *sign != 0.0).collect()
    }

    pub(super) fn push(&mut self, element: u32, pins: &[Variable], multiplier: f64, placement: &Placement) {
        let lane = self.len() % LANES;
        if lane == 0 {
            self.close();
            self.constants_at.push(self.constants.len() as u32);
            self.constants.extend(placement.constants.iter().map(|&value| [value; LANES]));
        } else {
            let open = self.constants.len() - placement.constants.len();
            for (pack, &value) in self.constants[open..].iter_mut().zip(&placement.constants) {
                for (k, entry) in pack.iter_mut().enumerate() {
                    *entry = if k >= lane { value } else { *entry };
                }
            }
        }
        self.elements.push(element);
        self.multipliers.push(multiplier);
        self.pins.extend(pins);
        self.slots.extend(&placement.slots);
        self.retained.extend(&placement.retained);
        self.retained.resize(self.len() * self.kernel.shape().retained, 0.0);
    }

    /// Lets the last chunk share the constants of an equal one before it.
    pub(super) fn close(&mut self) {
        let count = self.kernel.shape().constants;
        let Some(at) = self.constants_at.last_mut().filter(|_| count > 0) else { return };
        let (earlier, last) = self.constants.split_at(*at as usize);
        if let Some(back) = earlier.rchunks_exact(count).take(LOOK_BACK).position(|chunk| chunk == last) {
            self.constants.truncate(*at as usize);
            *at -= ((back + 1) * count) as u32;
        }
    }
}
