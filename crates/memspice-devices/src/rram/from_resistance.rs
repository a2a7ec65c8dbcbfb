//! `r=` on the line of any cell: finds the state that reads as that resistance.

use std::collections::HashMap;
use std::sync::Arc;

use crate::kernel::{Batch, Kernel, Pack, Phase, Step};
use crate::memory::{Extremes, Memory};
use crate::model::{Complaint, Instance, Model, Placement};
use crate::table::{OURS, Parameter, Range, Values};

const READ_VOLTS: f64 = 0.1;
/// An array holds a few levels many times over.
const MOST_REMEMBERED: usize = 4096;

pub(crate) const ROW: Parameter =
    Parameter::follows("r", "Ω", "none", Range::Positive, OURS, "Initial resistance at 0.1 V, in place of the state");

/// The parameters of an instance line.
type Line = Vec<(&'static str, f64)>;

pub(crate) struct FromResistance {
    model: Box<dyn Model>,
    memory: Memory,
    card: Values<'static>,
    /// By the bits of the resistance: the line, and what that reads as.
    found: HashMap<u64, (Line, f64)>,
}

impl FromResistance {
    pub fn new(model: Box<dyn Model>, memory: Memory, card: Values<'static>) -> Self {
        Self { model, memory, card, found: HashMap::new() }
    }

    fn read(&mut self, line: &[(&str, f64)], instance: &Instance<'_>) -> Result<f64, Complaint> {
        let mut placement = Placement::default();
        let kernel = self.model.place(&Instance { parameters: line, ..*instance }, &mut placement)?;
        Ok(resistance(&*kernel, &placement))
    }

    fn find(&mut self, ohms: f64, instance: &Instance<'_>) -> Result<(Line, f64), Complaint> {
        let line = match self.memory.line_for_resistance {
            Some(line) => line(&self.card, ohms),
            None => vec![(self.memory.state, self.search(ohms, instance)?)],
        };
        let reads = self.read(&line, instance)?;
        Ok((line, reads))
    }

    /// The state whose resistance is nearest, by false position on the logarithm.
    fn search(&mut self, ohms: f64, instance: &Instance<'_>) -> Result<f64, Complaint> {
        let (name, is_bounded) = (self.memory.state, matches!(self.memory.extremes, Extremes::Bounds(_)));
        let Some([lrs, hrs]) = self.memory.lrs_and_hrs(&self.card) else { unreachable!("extremes have defaults") };
        let mut miss = |state: f64| Ok((state, (self.read(&[(name, state)], instance)? / ohms).ln()));
        let (mut low, mut high) = (miss(lrs)?, miss(hrs)?);
        // Typical extremes may be passed, for as long as the resistance follows.
        for _ in 0..if is_bounded { 0 } else { 40 } {
            let (end, other) = match (low.1 > 0.0, high.1 < 0.0) {
                (true, _) => (&mut low, &mut high),
                (_, true) => (&mut high, &mut low),
                _ => break,
            };
            let further = miss(if end.0 > other.0 { 2.0 * end.0 } else { 0.5 * end.0 })?;
            if (further.1 - end.1) * end.1 >= 0.0 {
                break;
            }
            (*other, *end) = (*end, further);
        }
        if low.1 >= 0.0 || high.1 <= 0.0 {
            return Ok(if low.1 >= 0.0 { low.0 } else { high.0 });
        }
        let mut latest = low;
        for round in 0..200 {
            // Every third round halves the bracket, so that a curved law cannot pin one end.
            let share = if round % 3 == 2 { 0.5 } else { low.1 / (low.1 - high.1) };
            latest = miss(low.0 + share * (high.0 - low.0))?;
            if latest.1.abs() < 1e-10 {
                break;
            }
            *(if latest.1 < 0.0 { &mut low } else { &mut high }) = latest;
        }
        Ok(latest.0)
    }
}

impl Model for FromResistance {
    fn place(&mut self, instance: &Instance<'_>, placement: &mut Placement) -> Result<Arc<dyn Kernel>, Complaint> {
        let Some(&(_, ohms)) = instance.parameters.iter().find(|(name, _)| *name == ROW.name) else {
            return self.model.place(instance, placement);
        };
        Values::of_instance(&[ROW], &[(ROW.name, ohms)])?;
        let (line, reads) = match self.found.get(&ohms.to_bits()) {
            Some(known) => known.clone(),
            None => self.find(ohms, instance)?,
        };
        if self.found.len() < MOST_REMEMBERED {
            self.found.entry(ohms.to_bits()).or_insert_with(|| (line.clone(), reads));
        }
        let others = instance.parameters.iter().filter(|(name, _)| *name != ROW.name);
        if let Some((name, _)) = others.clone().find(|(name, _)| line.iter().any(|own| own.0 == *name)) {
            return Err(Complaint::new(format!("both `r` and `{name}` give the initial state")).remedy("remove one"));
        }
        let parameters: Vec<_> = others.copied().chain(line).collect();
        let kernel = self.model.place(&Instance { parameters: &parameters, ..*instance }, placement)?;
        if (reads / ohms - 1.0).abs() > 1e-3 {
            let message =
                format!("no state reads as `r` at {READ_VOLTS} V, so it starts from the nearest, {reads:.4e} Ω");
            let remedy = "give a resistance within the cell's range, or widen that on its card";
            placement.warnings.push(Complaint::new(message).about(ROW.name).remedy(remedy));
        }
        Ok(kernel)
    }
}

/// V/I of a placed cell at the read voltage, with its states held.
fn resistance(kernel: &dyn Kernel, placement: &Placement) -> f64 {
    let shape = kernel.shape();
    let constants: Vec<Pack> = placement.constants.iter().map(|&value| [value; 4]).collect();
    let bases: Vec<Pack> = placement.slots.iter().map(|slot| [slot.start; 4]).collect();
    let zeros = |count| vec![Pack::default(); count];
    let (mut controls, mut out, mut slots) = (zeros(shape.controls.len()), zeros(shape.results()), bases.clone());
    let (kept, mut trial, mut scratch) = (zeros(shape.retained), zeros(shape.retained), zeros(shape.scratch));
    let series: f64 = placement.resistors.iter().map(|resistor| resistor.1).sum();
    let step = Step {
        time: 0.0,
        length: 0.0,
        gain: 0.0,
        span: 0.0,
        reltol: 1e-9,
        iteration: 0,
        phase: Phase::Dc,
        first: true,
    };
    let mut volts = READ_VOLTS;
    for _ in 0..100 {
        controls[0] = [volts; 4];
        let mut batch = Batch {
            devices: 1,
            constants: &constants,
            constants_at: &[0],
            controls: &controls,
            out: &mut out,
            slots: &mut slots,
            bases: &bases,
            kept: &kept,
            trial: &mut trial,
            scratch: &mut scratch,
            lines: &mut Vec::new(),
        };
        let is_settled = !kernel.load(&step, &mut batch) & (kernel.advance(&step, &mut batch) <= 1.0);
        let update = (READ_VOLTS - volts - series * out[0][0]) / (1.0 + series * out[1][0]);
        if is_settled && update.abs() < 1e-13 {
            break;
        }
        volts += update;
    }
    READ_VOLTS / out[0][0].max(1e-300)
}
