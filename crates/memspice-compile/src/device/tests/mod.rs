mod programs;
mod random;

use memspice_devices::kernel::{Batch, Kernel, LANES, Pack, Phase, Review, Step};
use memspice_devices::model::Placement;

use super::kernel::ProgramKernel;
use crate::ir::Program;
use crate::passes::specialise::Outcomes;

const OPERATING_POINT: Step =
    Step { time: 0.0, length: 0.0, gain: 0.0, span: 0.0, reltol: 1e-3, iteration: 9, phase: Phase::Dc, first: true };

/// One chunk of devices with the same parameters, as the engine would keep them.
struct Rig {
    kernel: ProgramKernel,
    placement: Placement,
    constants: Vec<Pack>,
    controls: Vec<Pack>,
    out: Vec<Pack>,
    slots: Vec<Pack>,
    bases: Vec<Pack>,
    kept: Vec<Pack>,
    trial: Vec<Pack>,
    scratch: Vec<Pack>,
}

impl Rig {
    /// The kernel that serves any parameters.
    fn general(mut program: Program, parameters: &[f64]) -> Self {
        program.resolve_ddx();
        program.specialise(&Outcomes::default());
        Self::new(program, parameters)
    }

    fn specialised(program: Program, parameters: &[f64]) -> Self {
        let (stage, parameters) = super::Compiled::new(program).last_stage(parameters);
        Self::new(stage.program.clone(), &parameters)
    }

    fn new(program: Program, parameters: &[f64]) -> Self {
        let (setup, kernel) = ProgramKernel::new(program);
        let mut placement = Placement::default();
        assert_eq!(setup.place(parameters, &mut placement), None);
        let shape = kernel.shape().clone();
        let spread = |values: &[f64], columns| (0..columns).map(|k| [*values.get(k).unwrap_or(&0.0); LANES]).collect();
        let starts: Vec<_> = placement.slots.iter().map(|slot| slot.start).collect();
        Self {
            constants: spread(&placement.constants, shape.constants),
            controls: spread(&[], shape.controls.len()),
            out: spread(&[], shape.results()),
            slots: spread(&starts, starts.len()),
            bases: spread(&starts, starts.len()),
            kept: spread(&placement.retained, shape.retained),
            trial: spread(&placement.retained, shape.retained),
            scratch: spread(&[], shape.scratch),
            kernel,
            placement,
        }
    }

    fn with_batch<T>(&mut self, work: impl FnOnce(&ProgramKernel, &mut Batch<'_>) -> T) -> T {
        let Self { kernel, constants, controls, out, slots, bases, kept, trial, scratch, .. } = self;
        let (constants_at, lines) = (&[0], &mut Vec::new());
        work(
            kernel,
            &mut Batch {
                devices: LANES,
                constants,
                constants_at,
                controls,
                out,
                slots,
                bases,
                kept,
                trial,
                scratch,
                lines,
            },
        )
    }

    fn set(&mut self, controls: &[f64]) {
        self.controls = controls.iter().map(|&control| [control; LANES]).collect();
    }

    /// The first device's results, once they are no longer provisional.
    fn load(&mut self, step: &Step, controls: &[f64]) -> Vec<f64> {
        self.set(controls);
        assert!((0..200).any(|_| !self.with_batch(|kernel, batch| kernel.load(step, batch))));
        self.out.iter().map(|pack| pack[0]).collect()
    }

    fn settle(&mut self, step: &Step, controls: &[f64]) -> Review {
        self.set(controls);
        let mut review = Review::default();
        self.with_batch(|kernel, batch| kernel.settle(step, batch, &mut review));
        review
    }

    fn accept(&mut self) {
        self.kept.clone_from(&self.trial);
    }
}
