//! Ways to a solution when plain Newton finds none: gmin stepping, source stepping and relaxation.

use memspice_devices::kernel::{Pack, Step};

use super::{Halt, Prepared};
use crate::blame::Cause;
use crate::drive::Drive;
use crate::plan::Sort;
use crate::system::{System, Tie};
use crate::{Error, Observer};

const PLAIN_ITERATIONS: u32 = 100;
const STAGE_ITERATIONS: u32 = 50;
const MOST_STAGES: u32 = 400;

/// Everything that Newton changes.
struct Iterate {
    values: Vec<Pack>,
    devices: Vec<[Vec<Pack>; 2]>,
}

impl Iterate {
    fn of(system: &System) -> Self {
        let devices =
            system.blocks.iter().map(|block| [block.arrays.slots.clone(), block.arrays.trial.clone()]).collect();
        Self { values: system.values.clone(), devices }
    }

    fn restore(&self, system: &mut System) {
        system.values.clone_from(&self.values);
        for (block, [slots, trial]) in system.blocks.iter_mut().zip(&self.devices) {
            block.arrays.slots.clone_from(slots);
            block.arrays.trial.clone_from(trial);
        }
    }
}

/// Where the solution may lie.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reach {
    Anywhere,
    /// Rules out the ways that forget the starting values, so that a sweep or a transient that meets a fold falls to
    /// the solution that the circuit itself would reach.
    Nearby,
}

/// Gives a source's value at the point.
pub(super) type Level<'a> = &'a dyn Fn(&Drive) -> f64;

impl Prepared {
    /// Solves one point by every means.
    pub(super) fn search(
        &mut self,
        step: &mut Step,
        level: Level<'_>,
        reach: Reach,
        observer: &mut dyn Observer,
    ) -> Result<(), Halt> {
        let Self { system, plan, .. } = self;
        system.set_drives(level);
        let start = Iterate::of(system);
        let Err(trouble) = system.converge(step, PLAIN_ITERATIONS) else { return Ok(()) };
        if system.blocks.is_empty() && trouble.cause == Cause::Singular {
            return Err(trouble.into());
        }
        let potentials =
            (0..).zip(&system.numbering.variables).filter(|(_, v)| plan.facts[**v as usize].sort == Sort::Potential);
        let (nodes, standing_ties) = (potentials.map(|(place, _)| place).collect(), system.ties.len());
        let mut search = Search { system, step, level, observer, nodes, standing_ties };
        let ways = [Search::step_gmin, Search::step_sources, Search::relax];
        for way in if reach == Reach::Anywhere { &ways[..] } else { &ways[2..] } {
            start.restore(search.system);
            let is_near = way(&mut search);
            search.system.ties.truncate(standing_ties);
            search.system.set_drives(level);
            if is_near? && search.converges(PLAIN_ITERATIONS)? {
                return Ok(());
            }
        }
        Err(trouble.into())
    }
}

/// Each way tells whether it came near a solution, or fails if the observer stops it.
struct Search<'a> {
    system: &'a mut System,
    step: &'a mut Step,
    level: Level<'a>,
    observer: &'a mut dyn Observer,
    /// The places of the potentials.
    nodes: Vec<u32>,
    /// How many ties are the caller's.
    standing_ties: usize,
}

impl Search<'_> {
    fn converges(&mut self, most_iterations: u32) -> Result<bool, Error> {
        if self.observer.searching().is_break() {
            return Err(Error::Stopped);
        }
        Ok(self.system.converge(self.step, most_iterations).is_ok())
    }

    /// Follows the solution as `set` takes a share from 0 to 1.
    fn follow(&mut self, set: fn(&mut Self, f64)) -> Result<bool, Error> {
        set(self, 0.0);
        if !self.converges(PLAIN_ITERATIONS)? {
            return Ok(false);
        }
        let (mut reached, mut stride, mut good) = (0.0, 0.1_f64, Iterate::of(self.system));
        for _ in 0..MOST_STAGES {
            let share = f64::min(reached + stride, 1.0);
            set(self, share);
            if !self.converges(STAGE_ITERATIONS)? {
                good.restore(self.system);
                stride /= 4.0;
            } else if share == 1.0 {
                return Ok(true);
            } else {
                (reached, stride, good) = (share, 1.5 * stride, Iterate::of(self.system));
            }
            if stride < 1e-5 {
                break;
            }
        }
        Ok(false)
    }

    /// Ties each node to what `target` makes of its present value.
    fn tie_all(&mut self, conductance: f64, target: fn(f64) -> f64) {
        let System { numbering, values, ties, .. } = self.system;
        let (ground, values) = (numbering.of(0), values.as_flattened());
        ties.truncate(self.standing_ties);
        ties.extend(self.nodes.iter().map(|&node| Tie {
            ends: [node, ground],
            conductance,
            target: target(values[node as usize]),
        }));
    }

    /// Shunts every node to ground, and lowers the shunts from 1 S to 1e-14 S.
    fn step_gmin(&mut self) -> Result<bool, Error> {
        self.follow(|search, share| search.tie_all(1e-14_f64.powf(share), |_| 0.0))
    }

    fn step_sources(&mut self) -> Result<bool, Error> {
        self.follow(|search, share| search.system.set_drives(|source| share * (search.level)(source)))
    }

    /// Lets the nodes settle as if each had a capacitor, in steps that grow until they are static.
    fn relax(&mut self) -> Result<bool, Error> {
        let (count, mut conductance, mut good) = (self.nodes.len(), 1.0_f64, Iterate::of(self.system));
        // A long chain of gates settles only a few gates in each stage. The work is bounded all the same.
        for _ in 0..MOST_STAGES as usize + (4 * count).min(40_000_000 / (count + 1)) {
            self.tie_all(conductance, |present| present);
            if self.converges(STAGE_ITERATIONS / 2)? {
                (conductance, good) = (conductance / 3.0, Iterate::of(self.system));
            } else {
                good.restore(self.system);
                conductance *= 10.0;
            }
            if !(1e-14..1e9).contains(&conductance) {
                break;
            }
        }
        Ok(conductance < 1e-14)
    }
}
