//! From a checked RRAM card and an instance line to a placed cell.

use std::sync::Arc;

use super::Cell;
use super::elimination::{Eliminated, Limits};
use crate::kernel::Kernel;
use crate::model::{Complaint, Instance, Model, Placement, SlotRange};
use crate::table::{Parameter, Values};
use crate::vectorised::kernel_of;

#[derive(Clone, Copy)]
pub(super) struct Unknown {
    pub range: SlotRange,
    /// The longest move in one Newton iteration.
    pub stride: f64,
}

impl Unknown {
    pub fn bounded(start: f64, scale: f64, low: f64, high: f64) -> Self {
        Self { range: SlotRange { start, scale, low, high }, stride: f64::INFINITY }
    }

    pub fn free(start: f64, scale: f64) -> Self {
        Self { range: SlotRange::unbounded(start, scale), stride: f64::INFINITY }
    }

    pub fn inner(stride: f64) -> Self {
        Self { range: SlotRange::unbounded(0.0, 1.0), stride }
    }
}

/// Moves the unknowns' starts to what an instance line gives. It has the instance's copy of the constants at hand.
type Start = fn(&Values<'_>, &mut [f64], &mut [SlotRange]);

pub(super) struct CellModel {
    pub constants: Vec<f64>,
    pub unknowns: Vec<Unknown>,
    /// The voltage over which the current grows e-fold; Newton's steps are limited to a few of it.
    pub knee: f64,
    pub noise_clock: Option<f64>,
    /// A resistance in series with the cell and a capacitance across it, which need a node.
    pub parasitics: Option<(f64, f64)>,
    pub instance: &'static [Parameter],
    pub start: Start,
    /// A warning about an instance line, given the constants.
    pub caution: fn(&Values<'_>, &[f64]) -> Option<Complaint>,
}

impl CellModel {
    /// A card without noise or parasitics, whose current is linear in the voltage.
    pub fn new(constants: &[f64], unknowns: &[Unknown], instance: &'static [Parameter], start: Start) -> Self {
        let (constants, unknowns) = (constants.to_vec(), unknowns.to_vec());
        Self {
            constants,
            unknowns,
            knee: 1e100,
            noise_clock: None,
            parasitics: None,
            instance,
            start,
            caution: |_, _| None,
        }
    }

    pub fn model<C: Cell<N>, const N: usize>(mut self, cell: C) -> Box<dyn Model> {
        self.constants.push(self.knee);
        for Unknown { range, stride } in &self.unknowns {
            self.constants
                .extend(Limits { low: range.low, high: range.high, scale: range.scale, stride: *stride }.to_array());
        }
        let kernel =
            kernel_of(Eliminated { cell, noisy: self.noise_clock.is_some(), behind_node: self.parasitics.is_some() });
        Box::new(Placer { card: self, kernel })
    }
}

struct Placer {
    card: CellModel,
    kernel: Arc<dyn Kernel>,
}

impl Model for Placer {
    fn place(&mut self, instance: &Instance<'_>, placement: &mut Placement) -> Result<Arc<dyn Kernel>, Complaint> {
        let card = &self.card;
        placement.constants.extend(&card.constants);
        placement.slots.extend(card.unknowns.iter().map(|unknown| unknown.range));
        let given = Values::of_instance(card.instance, instance.parameters)?;
        (card.start)(&given, &mut placement.constants, &mut placement.slots);
        placement.warnings.extend((card.caution)(&given, &card.constants));
        if instance.parameters.iter().any(|(name, _)| *name == "temp")
            && self.kernel.shape().slots.iter().all(|slot| slot.name != "temp")
        {
            let complaint =
                Complaint::new("`temp` has no effect, since this cell's temperature is no state").about("temp");
            placement.warnings.push(complaint.remedy("the ambient temperature is `tamb` on the card, in kelvin"));
        }
        for (range, slot) in placement.slots.iter_mut().zip(&self.kernel.shape().slots) {
            let clipped = range.start.clamp(range.low, range.high);
            if (clipped - range.start).abs() > 1e-6 * range.scale {
                let message =
                    format!("the initial `{}` lies outside its bounds, and starts on the nearer one", slot.name);
                let remedy = format!("give a value from {:e} to {:e}, in SI units", range.low, range.high);
                placement.warnings.push(Complaint::new(message).about(&slot.name).remedy(remedy));
            }
            range.start = clipped;
        }
        placement.noise_clock = card.noise_clock;
        if let Some((ohms, farads)) = card.parasitics {
            placement.resistors.push(([1, 3], ohms));
            placement.capacitors.push(([3, 2], farads));
        }
        Ok(Arc::clone(&self.kernel))
    }
}
