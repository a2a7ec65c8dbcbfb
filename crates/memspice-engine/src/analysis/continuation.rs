//! Ways to a solution when plain Newton finds none or the wrong one: power-up, relaxation and gmin stepping.

use memspice_devices::kernel::{Pack, Review, Step};
use memspice_netlist::Circuit;

use super::{Halt, Prepared};
use crate::blame::Cause;
use crate::drive::Drive;
use crate::system::stability::{self, LARGEST_LAG, Lag};
use crate::system::{System, Tie};
use crate::{Error, Observer};

const NEAR_ITERATIONS: u32 = 6;
const PLAIN_ITERATIONS: u32 = 100;
const STAGE_ITERATIONS: u32 = 32;
const MOST_STAGES: usize = 400;
const FEW_FAILURES: usize = 12;
/// The shares of the way that a stage of a continuation covers at the most and at the least.
const STRIDES: [f64; 2] = [0.1, 1e-4];
const FINEST_POWER_STRIDE: f64 = 1e-3;
/// The solution's tangent is measured over this share of a move of the sources.
const PROBE: f64 = 0.01;
/// Shunts and lags end at this many siemens.
const NEGLIGIBLE: f64 = 1e-14;
/// Stands for the noise that tips a balanced circuit over, as a share of a voltage.
const NUDGE: f64 = 1e-15;
/// In a power-up, a node may stray from a straight line by these shares of its last move and of its size.
const STRAY: [f64; 2] = [0.3, 0.005];
/// Telling whether a solution is stable takes two factorisations, which a larger circuit cannot afford.
const LARGEST_TESTED: usize = 20_000;
/// Up to this size, it is also tested along the way, in a power-up.
const LARGEST_WATCHED: usize = 500;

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

/// Which solution is wanted, if there are several.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    /// The one that the circuit reaches as its sources slowly rise from 0.
    PowerUp,
    /// The one that the circuit falls to from the present values, or else any.
    Anywhere,
    /// The one that it falls to, or none. A sweep or a transient that meets a fold must not forget where it was.
    Nearby,
}

/// Gives a source's value at the point.
pub(crate) type Level<'a> = &'a dyn Fn(&Drive) -> f64;

impl Prepared {
    /// Whether the circuit would stay at the solution that Newton has just found.
    pub(crate) fn is_stable(&mut self, circuit: &Circuit) -> bool {
        let Self { system, plan, lags, .. } = self;
        if !plan.has_feedback || system.numbering.unknowns > LARGEST_TESTED {
            return true;
        }
        let ties = system.lag_ties(lags.get_or_insert_with(|| stability::lags(circuit, plan, &system.numbering)));
        system.is_stable(&ties)
    }

    /// Solves one point by every means.
    pub(crate) fn search(
        &mut self,
        circuit: &Circuit,
        step: &mut Step,
        (level, reach): (Level<'_>, Reach),
        observer: &mut dyn Observer,
    ) -> Result<(), Halt> {
        let values = self.system.values.as_flattened();
        let origin = if reach == Reach::Nearby { values.to_vec() } else { vec![0.0; values.len()] };
        self.system.set_drives(level);
        let (start, standing_ties) = (Iterate::of(&self.system), self.system.ties.len());
        let mut search = Search { circuit, prepared: self, step, level, origin, observer, standing_ties };
        if reach == Reach::Nearby {
            if search.may_depend_on_the_way() {
                search.predict([0.0, 1.0])?;
            }
            // A solution that Newton reaches at once is the one that it started on.
            if search.prepared.system.converge(search.step, NEAR_ITERATIONS).is_ok()
                && search.prepared.is_stable(circuit)
            {
                return Ok(());
            }
            start.restore(search.system());
        }
        if reach != Reach::Anywhere && search.may_depend_on_the_way() {
            if search.arrives_by(Search::ramp_sources)? {
                return Ok(());
            }
            start.restore(search.system());
        }
        let plain = search.prepared.system.converge(search.step, PLAIN_ITERATIONS);
        let ways: &[Way<'_>] = match &plain {
            Ok(()) if search.prepared.is_stable(circuit) => return Ok(()),
            Err(trouble) if search.system().blocks.is_empty() && trouble.cause == Cause::Singular => &[],
            Err(_) if reach != Reach::Nearby && !search.prepared.plan.has_feedback => {
                &[Search::step_gmin, Search::ramp_sources, Search::relax]
            }
            Err(_) if reach != Reach::Nearby => &[Search::relax, Search::step_gmin],
            Err(_) => &[Search::carry_variables, Search::relax],
            Ok(()) => &[Search::relax],
        };
        let unstable = Iterate::of(search.system());
        for &way in ways {
            start.restore(search.system());
            if search.arrives_by(way)? {
                return Ok(());
            }
        }
        // An ideal amplifier that is wired the wrong way round has nothing to fall to.
        plain?;
        unstable.restore(&mut self.system);
        Ok(self.system.converge(step, PLAIN_ITERATIONS)?)
    }
}

/// It tells whether it came near a solution, or fails if the observer stops it.
type Way<'a> = fn(&mut Search<'a>) -> Result<bool, Error>;

struct Search<'a> {
    circuit: &'a Circuit,
    prepared: &'a mut Prepared,
    step: &'a mut Step,
    level: Level<'a>,
    /// By place: the values from which the sources are ramped.
    origin: Vec<f64>,
    observer: &'a mut dyn Observer,
    /// How many ties are the caller's.
    standing_ties: usize,
}

impl<'a> Search<'a> {
    fn system(&mut self) -> &mut System {
        &mut self.prepared.system
    }

    fn lags(&mut self) -> Vec<Lag> {
        let Prepared { system, plan, lags, .. } = &mut *self.prepared;
        lags.get_or_insert_with(|| stability::lags(self.circuit, plan, &system.numbering)).clone()
    }

    fn converges(&mut self, most_iterations: u32) -> Result<bool, Error> {
        if self.observer.searching().is_break() {
            return Err(Error::Stopped);
        }
        Ok(self.prepared.system.converge(self.step, most_iterations).is_ok())
    }

    fn arrives_by(&mut self, way: Way<'a>) -> Result<bool, Error> {
        let is_near = way(self);
        self.prepared.system.ties.truncate(self.standing_ties);
        self.prepared.system.set_drives(self.level);
        Ok(is_near? && self.converges(PLAIN_ITERATIONS)?)
    }

    fn may_depend_on_the_way(&self) -> bool {
        let moves = |drive: &Drive| {
            let (from, to) = (self.origin[drive.variable as usize], (self.level)(drive));
            (to - from).abs() > FINEST_POWER_STRIDE * to.abs()
        };
        self.prepared.plan.has_feedback && self.prepared.system.drives.iter().any(moves)
    }

    fn scale_sources(&mut self, share: f64) {
        let Self { level, origin, prepared, .. } = self;
        prepared.system.set_drives(|drive| (1.0 - share) * origin[drive.variable as usize] + share * level(drive));
    }

    /// Takes the sources from one share to the other, and the unknowns along the solution's tangent. A node that a
    /// source fixes would otherwise leap ahead of its neighbours, which may put Newton beside another solution.
    fn predict(&mut self, [from, to]: [f64; 2]) -> Result<(), Error> {
        let start = Iterate::of(self.system());
        self.scale_sources(from);
        let is_solved = self.converges(NEAR_ITERATIONS)?;
        let before = self.system().values.clone();
        self.scale_sources(from + PROBE * (to - from));
        if is_solved && self.converges(NEAR_ITERATIONS)? {
            let values = self.system().values.as_flattened_mut().iter_mut().zip(before.as_flattened());
            values.for_each(|(value, before)| *value = before + (*value - before) / PROBE);
        } else {
            start.restore(self.system());
        }
        self.scale_sources(to);
        Ok(())
    }

    /// The places of the nodes that are unknown.
    fn nodes(&mut self) -> Vec<u32> {
        self.lags().into_iter().filter(|lag| lag.across[0] == lag.row).map(|lag| lag.row).collect()
    }

    /// Shunts every node to ground, and lowers the shunts from 1 S.
    fn step_gmin(&mut self) -> Result<bool, Error> {
        let (nodes, ground) = (self.nodes(), self.prepared.system.numbering.of(0));
        let set = |search: &mut Self, share: f64| {
            let ties = &mut search.prepared.system.ties;
            ties.truncate(search.standing_ties);
            ties.extend(nodes.iter().map(|&node| Tie::between([node, ground], NEGLIGIBLE.powf(share), 0.0)));
        };
        set(self, 0.0);
        if !self.converges(PLAIN_ITERATIONS)? {
            return Ok(false);
        }
        let (mut reached, mut stride, mut good) = (0.0, STRIDES[0], Iterate::of(self.system()));
        for _ in 0..MOST_STAGES {
            let share = f64::min(reached + stride, 1.0);
            set(self, share);
            if self.converges(STAGE_ITERATIONS)? {
                (reached, stride, good) = (share, 2.0 * stride, Iterate::of(self.system()));
            } else {
                good.restore(self.system());
                stride /= 4.0;
            }
            if reached == 1.0 || stride < STRIDES[1] {
                break;
            }
        }
        Ok(reached == 1.0)
    }

    /// Takes the sources from their origin to their values, in stages short enough to stay on one solution. Where
    /// that ends or turns unstable, the circuit relaxes to another.
    fn ramp_sources(&mut self) -> Result<bool, Error> {
        let nodes = self.nodes();
        let (is_watched, start) = (nodes.len() <= LARGEST_WATCHED, Iterate::of(self.system()));
        let mut reached = 0.0;
        self.scale_sources(reached);
        if !(self.converges(PLAIN_ITERATIONS)? && self.prepared.is_stable(self.circuit)) {
            // The unpowered circuit is in an unstable balance. The first small input must decide, and not noise.
            start.restore(self.system());
            reached = FINEST_POWER_STRIDE;
            self.scale_sources(reached);
            if !self.relax()? {
                return Ok(false);
            }
        }
        let (mut stride, mut good, mut slopes) = (STRIDES[0], Iterate::of(self.system()), Vec::new());
        let mut skips = false;
        for stage in 0..MOST_STAGES {
            let share = f64::min(reached + stride, 1.0);
            if stage == 0 {
                // There are no slopes yet to tell a leap by.
                self.predict([reached, share])?;
            }
            self.scale_sources(share);
            let is_tested = is_watched || share == 1.0;
            let is_solved = self.converges(STAGE_ITERATIONS)? && (!is_tested || self.prepared.is_stable(self.circuit));
            let (values, last) = (self.prepared.system.values.as_flattened(), good.values.as_flattened());
            let ends = nodes.iter().map(|&node| (last[node as usize], values[node as usize]));
            let is_smooth = ends.clone().zip(&slopes).all(|((last, value), slope): (_, &f64)| {
                let expected = slope * (share - reached);
                (value - last - expected).abs() <= STRAY[0] * expected.abs() + STRAY[1] * (value.abs() + 1.0)
            });
            // Floating nodes and long chains of gates leap about for no good reason, so the care has a limit.
            let may_refine = stride > FINEST_POWER_STRIDE && stage < MOST_STAGES / 2 && !std::mem::take(&mut skips);
            if may_refine && (!is_solved || is_watched && !is_smooth) {
                stride = FINEST_POWER_STRIDE.max(stride / 4.0);
                good.restore(self.system());
                continue;
            }
            let slope = |(last, value)| if is_solved && is_smooth { (value - last) / (share - reached) } else { 0.0 };
            slopes = ends.map(slope).collect();
            if !is_solved {
                good.restore(self.system());
                self.scale_sources(share);
                if !self.carry_variables()? && !self.relax_within(MOST_STAGES / 4, FEW_FAILURES)? {
                    // Transistors that are just at their thresholds are hard to solve, and decide nothing.
                    good.restore(self.system());
                    if share == 1.0 {
                        break;
                    }
                    (reached, stride, slopes) = (share, STRIDES[0], Vec::new());
                    skips = true;
                    continue;
                }
            }
            if share == 1.0 {
                return Ok(true);
            }
            (reached, stride, good) = (share, STRIDES[0].min(2.0 * stride), Iterate::of(self.system()));
        }
        Ok(false)
    }

    /// Lets the models remember what each Newton iteration did to their variables. A switch that is written with `if`
    /// and undoes its own condition has no solution otherwise. The iterate is left as it was if this fails.
    fn carry_variables(&mut self) -> Result<bool, Error> {
        if !self.prepared.system.has_latches {
            return Ok(false);
        }
        let start = Iterate::of(self.system());
        for _ in 0..FEW_FAILURES {
            self.converges(1)?;
            self.prepared.system.settle(self.step, &mut Review::default());
            if self.system().catch_up_lagged_variables(1.0).is_none() {
                break;
            }
            if self.converges(STAGE_ITERATIONS)? {
                return Ok(true);
            }
        }
        start.restore(self.system());
        Ok(false)
    }

    /// Lets the circuit settle as if each node and amplifier had a small lag, in implicit steps that grow until they
    /// are static. A step that is too long for a growing mode would run it backwards, and is taken again shorter.
    fn relax(&mut self) -> Result<bool, Error> {
        // A long chain of gates settles only a few gates in each stage. The work is bounded all the same.
        let count = self.prepared.system.numbering.unknowns;
        self.relax_within(MOST_STAGES + (4 * count).min(40_000_000 / (count + 1)), usize::MAX)
    }

    /// Gives up after so many stages, or so many in which Newton fails.
    fn relax_within(&mut self, stages: usize, mut failures: usize) -> Result<bool, Error> {
        const FASTEST: f64 = 30.0;
        let lags = self.lags();
        self.prepared.system.stamp_again(self.step);
        let (mut weight, mut ratio, mut good) = (LARGEST_LAG.sqrt(), FASTEST, Iterate::of(self.system()));
        let mut ties = self.prepared.system.lag_ties(&lags);
        let tests_stability = self.prepared.plan.has_feedback && lags.len() <= LARGEST_TESTED;
        for _ in 0..stages {
            let System { ties: stamped, values, .. } = &mut self.prepared.system;
            stamped.truncate(self.standing_ties);
            for (k, tie) in ties.iter_mut().enumerate() {
                let [plus, minus] = tie.across.map(|place| values.as_flattened()[place as usize]);
                tie.target = plus - minus + NUDGE * (1.0 + plus.abs()) * (k as f64 + 1.0).sin();
                stamped.push(Tie { conductance: tie.conductance * weight / ratio, ..*tie });
            }
            let starts_stable = !tests_stability || {
                self.prepared.system.stamp_again(self.step);
                self.system().is_stable(&ties)
            };
            let converged = starts_stable && self.converges(STAGE_ITERATIONS)?;
            failures -= usize::from(starts_stable && !converged);
            if converged && (!tests_stability || self.system().is_stable(&ties)) {
                (weight, ratio, good) = (weight / ratio, FASTEST.min(ratio * ratio), Iterate::of(self.system()));
            } else {
                good.restore(self.system());
                (weight, ratio) = if ratio > 1.3 { (weight, ratio.sqrt()) } else { (weight * FASTEST, 2.0) };
            }
            if !(NEGLIGIBLE..LARGEST_LAG).contains(&weight) || failures == 0 {
                break;
            }
        }
        self.prepared.system.ties.truncate(self.standing_ties);
        Ok(weight < NEGLIGIBLE)
    }
}
