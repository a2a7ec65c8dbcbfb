//! Ways to a solution when plain Newton finds none: gmin stepping, source stepping and relaxation.

use memspice_devices::kernel::{Pack, Step};

use crate::blame::{Cause, Trouble};
use crate::drive::Drive;
use crate::plan::{Plan, Sort};
use crate::system::{System, Tie};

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

/// Solves one point by every means. `drive` gives the sources' values there.
///
/// `stays_near` rules out the ways that forget the starting values, so that a sweep or a
/// transient that meets a fold falls to the solution that the circuit itself would reach.
pub(super) fn solve(
    system: &mut System,
    plan: &Plan,
    step: &mut Step,
    drive: &dyn Fn(&Drive) -> f64,
    stays_near: bool,
) -> Result<(), Trouble> {
    system.set_drives(drive);
    let start = Iterate::of(system);
    let Err(trouble) = system.converge(step, PLAIN_ITERATIONS) else { return Ok(()) };
    if system.blocks.is_empty() && trouble.cause == Cause::Singular {
        return Err(trouble);
    }
    let potentials =
        (0..).zip(&system.numbering.variables).filter(|(_, v)| plan.facts[**v as usize].sort == Sort::Potential);
    let nodes: Vec<u32> = potentials.map(|(place, _)| place).collect();
    let mut attempt = |way: &dyn Fn(&mut System, &mut Step) -> bool| {
        start.restore(system);
        let ties = system.ties.len();
        let near = way(system, step);
        system.ties.truncate(ties);
        system.set_drives(drive);
        near && system.converge(step, PLAIN_ITERATIONS).is_ok()
    };
    let from_afar = !stays_near
        && (attempt(&|system, step| step_gmin(system, step, &nodes))
            || attempt(&|system, step| step_sources(system, step, drive)));
    let solved = from_afar || attempt(&|system, step| relax(system, step, &nodes));
    if solved { Ok(()) } else { Err(trouble) }
}

/// Follows the solution as `set` takes a share from 0 to 1.
fn follow(system: &mut System, step: &mut Step, set: &dyn Fn(&mut System, f64)) -> bool {
    set(system, 0.0);
    if system.converge(step, PLAIN_ITERATIONS).is_err() {
        return false;
    }
    let (mut reached, mut stride, mut good) = (0.0, 0.1_f64, Iterate::of(system));
    for _ in 0..MOST_STAGES {
        let share = f64::min(reached + stride, 1.0);
        set(system, share);
        if system.converge(step, STAGE_ITERATIONS).is_err() {
            good.restore(system);
            stride /= 4.0;
        } else if share == 1.0 {
            return true;
        } else {
            (reached, stride, good) = (share, 1.5 * stride, Iterate::of(system));
        }
        if stride < 1e-5 {
            break;
        }
    }
    false
}

/// Ties each node to 0 or to its present value, in place of the ties from `first` on.
fn tie_all(system: &mut System, first: usize, nodes: &[u32], conductance: f64, to_itself: bool) {
    let (ground, values) = (system.numbering.of(0), system.values.as_flattened());
    let tie = |&node: &u32| Tie {
        ends: [node, ground],
        conductance,
        target: if to_itself { values[node as usize] } else { 0.0 },
    };
    system.ties.truncate(first);
    system.ties.extend(nodes.iter().map(tie));
}

/// Shunts every node to ground, and lowers the shunts from 1 S to 1e-14 S.
fn step_gmin(system: &mut System, step: &mut Step, nodes: &[u32]) -> bool {
    let first = system.ties.len();
    follow(system, step, &|system, share| tie_all(system, first, nodes, 1e-14_f64.powf(share), false))
}

fn step_sources(system: &mut System, step: &mut Step, drive: &dyn Fn(&Drive) -> f64) -> bool {
    follow(system, step, &|system, share| system.set_drives(|source| share * drive(source)))
}

/// Lets the nodes settle as if each had a capacitor, in steps that grow until they are static.
fn relax(system: &mut System, step: &mut Step, nodes: &[u32]) -> bool {
    let (first, mut conductance, mut good) = (system.ties.len(), 1.0_f64, Iterate::of(system));
    // A long chain of gates settles only a few gates in each stage. The work is bounded all the same.
    for _ in 0..MOST_STAGES as usize + (4 * nodes.len()).min(40_000_000 / (nodes.len() + 1)) {
        tie_all(system, first, nodes, conductance, true);
        if system.converge(step, STAGE_ITERATIONS / 2).is_ok() {
            (conductance, good) = (conductance / 3.0, Iterate::of(system));
        } else {
            good.restore(system);
            conductance *= 10.0;
        }
        if !(1e-14..1e9).contains(&conductance) {
            break;
        }
    }
    conductance < 1e-14
}
