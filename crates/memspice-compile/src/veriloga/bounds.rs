//! How large and how deep a file may be, from the deck's limits.

use memspice_netlist::Limits;

use super::problem::{Place, Problem};

/// The most of one thing, and the limit that it follows.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    pub most: usize,
    limit: &'static str,
    setting: u64,
}

impl Bound {
    pub fn remedy(self) -> String {
        format!("{}, which is {} now", Limits::how_to_raise(self.limit), self.setting)
    }

    /// `claim` goes before the number, and `unit` after it.
    pub fn refusal(self, place: Place, claim: &str, unit: &str) -> Problem {
        Problem::new(place, format!("{claim} {} {unit}", self.most)).remedy(self.remedy())
    }
}

#[derive(Clone, Copy)]
pub(super) struct Bounds {
    pub macro_depth: Bound,
    pub instance_depth: Bound,
    pub depth: Bound,
    /// With the functions written out.
    pub inlined_depth: Bound,
    pub file_bytes: Bound,
    pub tokens: Bound,
    /// Roughly, expressions after inlining and unrolling. The largest public models need a tenth of the default.
    pub work: Bound,
    pub repeated_values: Bound,
    pub variables: Bound,
    pub array: Bound,
    pub pins: Bound,
    pub modules: Bound,
    /// Of a loop and those inside it, in one evaluation.
    pub passes: Bound,
    /// The same in `@(initial_step)`, which runs once.
    pub initial_passes: Bound,
}

impl Bounds {
    /// Each is a multiple of one limit, so that raising that limit raises them all.
    pub fn of(limits: &Limits) -> Self {
        let bound = |limit, setting: u64, share: f64| Bound { most: (setting as f64 * share) as usize, limit, setting };
        let deep = |share| bound("hdl_nesting", limits.hdl_nesting, share);
        let large = |share| bound("hdl_size", limits.hdl_size, share);
        let pins = large(0.0005);
        Self {
            macro_depth: bound("nesting", limits.nesting, 1.0),
            instance_depth: bound("subcircuit_depth", limits.subcircuit_depth, 1.0),
            depth: deep(1.0),
            inlined_depth: deep(4.0),
            file_bytes: large(8.5),
            tokens: large(1.0),
            work: large(0.75),
            repeated_values: large(0.025),
            variables: large(0.0125),
            array: large(0.005),
            // Pins are numbered in 16 bits, and the compiler adds some of its own.
            pins: Bound { most: pins.most.min(20_000), ..pins },
            modules: large(0.00025),
            passes: large(0.25),
            initial_passes: large(25.0),
        }
    }

    /// Enough for the deepest recursion that the bounds allow.
    pub fn stack_bytes(&self) -> usize {
        self.depth.most.max(100) << 17
    }
}
