//! An ideal source with a compliance limit.
//!
//! The source *holds* one quantity while the *other* stays within its limits. Past a limit it
//! holds the other quantity there instead, until the first comes back to its set value. Newton
//! chooses the mode anew in each iteration.

use std::sync::Arc;

use crate::kernel::{Batch, Break, Entry, Flow, GROUND, Internal, Kernel, LANES, Nature, Phase, Review, Shape, Step};

/// The kernel of a voltage source, or else of a current source.
///
/// Its terminals are plus, minus, and three given inputs: the set value, and the magnitudes of
/// the positive and the negative limit.
pub fn kernel(holds_voltage: bool) -> Arc<dyn Kernel> {
    const BRANCH: u16 = 6;
    let shape = Shape {
        terminals: 5,
        internals: vec![Internal { name: "branch".into(), nature: Nature::Current }],
        controls: vec![[1, 2], [BRANCH, GROUND], [3, GROUND], [4, GROUND], [5, GROUND]],
        flows: vec![Flow { from: 1, to: 2, conducts: true }, Flow { from: BRANCH, to: GROUND, conducts: false }],
        jacobian: [(0, 1), (1, 0), (1, 1), (1, 2)].map(|(flow, control)| Entry { flow, control }).into(),
        retained: 1,
        ..Shape::default()
    };
    Arc::new(Compliance { shape, holds_voltage })
}

struct Compliance {
    shape: Shape,
    holds_voltage: bool,
}

/// One source at one iterate.
struct Reading {
    current: f64,
    held: f64,
    other: f64,
    set: f64,
    limits: [f64; 2],
}

impl Compliance {
    fn read(&self, batch: &Batch<'_>, device: usize) -> Reading {
        let control = |column: usize| batch.controls[device / LANES * 5 + column][device % LANES];
        let (voltage, current) = (control(0), control(1));
        let (held, other) = if self.holds_voltage { (voltage, -current) } else { (current, -voltage) };
        Reading { current, held, other, set: control(2), limits: [control(3).abs(), control(4).abs()] }
    }
}

impl Reading {
    /// 0 while the source holds its set value, and ±1 at a limit.
    fn mode_after(&self, mode: f64) -> f64 {
        // Rounding alone must not change the mode.
        const SLACK: f64 = 1e-9;
        if mode != 0.0 {
            let released = mode * (self.held - self.set) > SLACK * self.set.abs();
            if released { 0.0 } else { mode }
        } else if self.other > self.limits[0] * (1.0 + SLACK) {
            1.0
        } else if self.other < -self.limits[1] * (1.0 + SLACK) {
            -1.0
        } else {
            0.0
        }
    }
}

impl Kernel for Compliance {
    fn shape(&self) -> &Shape {
        &self.shape
    }

    fn load(&self, step: &Step, batch: &mut Batch<'_>) -> bool {
        // Far too little to see, but a short or an open circuit then takes the source to its limit.
        let give = if self.holds_voltage { 1e-12 } else { 1e-20 };
        for device in 0..batch.devices {
            let (chunk, lane, reading) = (device / LANES, device % LANES, self.read(batch, device));
            // A prediction is no solution, so it is no ground for a change of mode.
            let last = batch.trial[chunk][lane];
            let mode = if step.iteration == 0 { last } else { reading.mode_after(last) };
            batch.trial[chunk][lane] = mode;
            let (residual, by_held, by_other) = match mode {
                0.0 => (reading.held - reading.set + give * reading.other, 1.0, give),
                _ => (reading.other - mode * reading.limits[usize::from(mode < 0.0)], 0.0, 1.0),
            };
            let (by_voltage, by_current) = if self.holds_voltage { (by_held, -by_other) } else { (-by_other, by_held) };
            for (column, value) in
                [reading.current, residual, 1.0, by_voltage, by_current, -by_held].into_iter().enumerate()
            {
                batch.out[chunk * 6 + column][lane] = value;
            }
        }
        false
    }

    fn advance(&self, _step: &Step, batch: &mut Batch<'_>) -> f64 {
        let changes = |device: usize| {
            let mode = batch.trial[device / LANES][device % LANES];
            self.read(batch, device).mode_after(mode) != mode
        };
        if (0..batch.devices).any(changes) { 2.0 } else { 0.0 }
    }

    fn settle(&self, step: &Step, batch: &mut Batch<'_>, review: &mut Review) {
        if step.phase == Phase::Transient && batch.trial != batch.kept {
            review.ends_in = review.ends_in.max(Break::Corner);
            review.spans_corner = true;
        }
    }

    fn slack(&self, _bare: bool) -> f64 {
        3.0
    }

    fn output(&self, _step: &Step, _batch: &Batch<'_>, _device: usize, _output: usize) -> f64 {
        unreachable!("the shape has no outputs")
    }
}
