//! Freezes a plan: numbers the unknowns, lays out the matrix and resolves every index once.

use std::sync::Arc;

use memspice_devices::kernel::{LANES, Pack, Review, Role};
use memspice_devices::model::SlotRange;
use memspice_linalg::{Pattern, Solver, Strategy};
use memspice_netlist::circuit::{GROUND, Options, SolverChoice};

use super::block::{Arrays, BLOCK, Block, place_of};
use super::charges::Charges;
use super::history::History;
use super::indexed::{Gather, Rows, Scatter, by_row};
use super::tolerance::Tolerance;
use super::weights::{Part, Weights};
use super::{Numbering, STRIPE, System};
use crate::plan::{Facts, Fixed, Group, Plan, Sort, Variable};

/// A state's absolute tolerance, where nothing tells its size.
const TINY_STATE: f64 = 1e-15;

impl Numbering {
    /// Unknowns first, then what is given.
    fn new(facts: &[Facts]) -> Self {
        let all = || (0..facts.len() as Variable).zip(facts);
        let mut variables: Vec<_> = all().filter(|(_, facts)| facts.sort != Sort::Given).map(|(k, _)| k).collect();
        let unknowns = variables.len();
        variables.extend(all().filter(|(_, facts)| facts.sort == Sort::Given).map(|(k, _)| k));
        let mut places = vec![0; facts.len()];
        (0..).zip(&variables).for_each(|(place, &variable)| places[variable as usize] = place);
        Self { unknowns, width: facts.len().next_multiple_of(LANES), places, variables }
    }

    /// The unknowns among the two ends of a flow or a control, with whether each counts positively.
    pub fn signed(&self, ends: [Variable; 2]) -> impl Iterator<Item = (u32, bool)> + Clone + use<> {
        let unknowns = if ends[0] == ends[1] { 0 } else { self.unknowns as u32 };
        [(self.of(ends[0]), true), (self.of(ends[1]), false)].into_iter().filter(move |(place, _)| *place < unknowns)
    }
}

/// Calls `visit(member, column of out, ends, control)` for each flow and slope of some members.
/// A flow has no control.
#[inline]
pub(super) fn for_each_result(
    facts: &[Facts],
    group: &Group,
    members: std::ops::Range<usize>,
    mut visit: impl FnMut(usize, usize, [Variable; 2], Option<[Variable; 2]>),
) {
    let shape = group.kernel.shape();
    let mut report = |member: usize, flow: usize, ends: [Variable; 2]| {
        let pins = group.pins_of(member);
        visit(member, flow, ends, None);
        for (k, slope) in shape.jacobian.iter().enumerate().filter(|(_, slope)| slope.flow == flow) {
            visit(
                member,
                shape.flows.len() + k,
                ends,
                Some(shape.controls[slope.control].map(|pin| pins[pin as usize])),
            );
        }
    };
    for member in members.clone() {
        let pins = group.pins_of(member);
        for (k, flow) in shape.flows.iter().enumerate() {
            let ends = [pins[flow.from as usize], pins[flow.to as usize]];
            // The flows of a state's node sum to 0, so at their other end they would only leave rounding errors.
            let ends = match ends.map(|end| facts[end as usize].charged) {
                [true, false] => [ends[0], GROUND],
                [false, true] => [GROUND, ends[1]],
                _ => ends,
            };
            report(member, k, ends);
        }
    }
    let taps = &group.taps[group.taps.partition_point(|tap| (tap.0 as usize) < members.start)..];
    for &(member, flow, ends) in taps.iter().take_while(|tap| (tap.0 as usize) < members.end) {
        report(member as usize, flow, ends);
    }
}

fn pattern(plan: &Plan, numbering: &Numbering, linear: &Rows) -> Pattern {
    let (unknowns, width) = (numbering.unknowns as u32, numbering.width as u32);
    let (starts, mut columns) = by_row(numbering.unknowns, |add| {
        for row in 0..unknowns {
            add(row, row);
            let columns =
                linear.row(row as usize).map(|(column, _)| if column >= width { column - width } else { column });
            columns.filter(|&column| column < unknowns && column != row).for_each(|column| add(row, column));
        }
        for group in &plan.groups {
            for_each_result(&plan.facts, group, 0..group.len(), |_, _, ends, control| {
                let Some(control) = control else { return };
                for (row, _) in numbering.signed(ends) {
                    numbering.signed(control).filter(|entry| entry.0 != row).for_each(|(column, _)| add(row, column));
                }
            });
        }
    });
    let mut pattern = Pattern { row_starts: vec![0], columns: Vec::with_capacity(columns.len()) };
    for ends in starts.windows(2) {
        let row = &mut columns[ends[0] as usize..ends[1] as usize];
        row.sort_unstable();
        pattern.columns.extend(row.chunk_by(|a, b| a == b).map(|same| same[0]));
        pattern.row_starts.push(pattern.columns.len() as u32);
    }
    pattern
}

/// Where an entry is among the matrix's values, if the pattern has it.
pub(super) fn entry(pattern: &Pattern, row: u32, column: u32) -> Option<usize> {
    let (start, end) = (pattern.row_starts[row as usize] as usize, pattern.row_starts[row as usize + 1] as usize);
    pattern.columns[start..end].binary_search(&column).ok().map(|k| start + k)
}

/// The linear part of the residual, as rows over the values and then their derivatives.
fn linear_rows(plan: &Plan, numbering: &Numbering) -> Rows {
    Rows::new(numbering.unknowns, |add| {
        for link in plan.links.iter().filter(|link| link.control[0] != link.control[1]) {
            let offset = if link.dynamic { numbering.width as u32 } else { 0 };
            for (row, leaves) in numbering.signed(link.ends) {
                let value = if leaves { link.value } else { -link.value };
                for (variable, value) in [(link.control[0], value), (link.control[1], -value)] {
                    if variable != 0 {
                        add(row, (numbering.of(variable) + offset, value));
                    }
                }
            }
        }
    })
}

struct Assembler<'a> {
    plan: &'a Plan,
    options: &'a Options,
    numbering: &'a Numbering,
    pattern: &'a Pattern,
}

impl Assembler<'_> {
    /// The least move of a control that Newton must resolve.
    fn absolute_tolerance(&self, ends: [Variable; 2], share: f64) -> f64 {
        let of = |variable: Variable| match self.plan.facts[variable as usize] {
            Facts { sort: Sort::Given, .. } => f64::INFINITY,
            Facts { sort: Sort::Current, .. } => self.options.abstol,
            // No device's law bends much within a fraction of a millivolt.
            Facts { electrical: true, .. } => {
                self.options.vntol + share * (0.2 * f64::from(self.plan.parts.volts_at(variable).peak)).min(0.3)
            }
            _ => TINY_STATE,
        };
        ends.into_iter().map(of).fold(1.0, f64::min).max(1e-100)
    }

    fn block(&self, index: usize, first: usize, constants: &Arc<[Pack]>) -> Block {
        let group = &self.plan.groups[index];
        let (shape, devices) = (group.kernel.shape(), BLOCK.min(group.len() - first));
        let chunks = devices.div_ceil(LANES);
        let members =
            |chunk: usize| std::array::from_fn::<_, LANES, _>(|lane| first + (chunk * LANES + lane).min(devices - 1));
        let is_bare = |&pin: &Variable| {
            matches!(self.plan.facts[pin as usize], Facts { sort: Sort::Potential, stored: false, .. })
        };
        let bare = (first..first + devices).any(|member| group.pins_of(member).iter().any(is_bare));
        let share = self.options.reltol * group.kernel.slack(bare);

        let holds_state = |slot: usize, member: usize| {
            let mut plates = shape.capacitors.get(slot).into_iter().flatten().flatten();
            plates.any(|&pin| self.plan.facts[group.pins_of(member)[pin as usize] as usize].charged)
        };

        let (mut gather, mut absolute) = (Gather::default(), Vec::with_capacity(chunks * shape.controls.len()));
        let (mut history, mut slots, mut kept) = (History::default(), Vec::new(), Vec::new());
        for members in (0..chunks).map(members) {
            for (k, control) in shape.controls.iter().enumerate() {
                let ends = members.map(|member| control.map(|pin| group.pins_of(member)[pin as usize]));
                let is_rate = k + shape.rate_controls >= shape.controls.len();
                absolute
                    .push(ends.map(|ends| if is_rate { f64::INFINITY } else { self.absolute_tolerance(ends, share) }));
                let offset = if is_rate { self.numbering.width as u32 } else { 0 };
                gather.push(ends.map(|ends| ends.map(|variable| self.numbering.of(variable) + offset)));
            }
            for (k, slot) in shape.slots.iter().enumerate() {
                let ranges = members.map(|member| group.slots[member * shape.slots.len() + k]);
                history.push(
                    std::array::from_fn(|lane| slot_tolerance(slot.role, ranges[lane], holds_state(k, members[lane]))),
                    Some([ranges.map(|r| r.low), ranges.map(|r| r.high)]),
                    !is_event(slot.role),
                );
                slots.push(ranges.map(|range| range.start));
            }
            kept.extend((0..shape.retained).map(|k| members.map(|member| group.retained[member * shape.retained + k])));
        }
        history.start(&slots);

        let (mut to_residual, mut to_matrix) = (Scatter::default(), Scatter::default());
        for_each_result(&self.plan.facts, group, first..first + devices, |member, column, ends, control| {
            let source = place_of(member - first, column, shape.results());
            for (row, leaves) in self.numbering.signed(ends) {
                let Some(control) = control else {
                    to_residual.push(source, row as usize, !leaves);
                    continue;
                };
                for (column, rises) in self.numbering.signed(control) {
                    let Some(target) = entry(self.pattern, row, column) else {
                        unreachable!("the pattern has every slope")
                    };
                    to_matrix.push(source, target, leaves == rises);
                }
            }
        });

        let plain = group.multipliers[first..first + devices].iter().all(|&m| m == 1.0);
        let multipliers =
            (0..if plain { 0 } else { chunks }).map(|chunk| members(chunk).map(|m| group.multipliers[m])).collect();
        let zeros = |columns: usize| vec![[0.0; LANES]; chunks * columns];
        let arrays = Arrays {
            devices,
            constants: Arc::clone(constants),
            constants_at: group.constants_at[first / LANES..][..chunks].to_vec(),
            controls: zeros(shape.controls.len()),
            out: zeros(shape.results()),
            bases: slots.clone(),
            slots,
            trial: kept.clone(),
            kept,
            scratch: zeros(shape.scratch),
            lines: Vec::new(),
        };
        let (kernel, [advances, settles]) = (Arc::clone(&group.kernel), group.kernel.advances_and_settles());
        Block {
            review: Review::default(),
            advances,
            settles,
            kernel,
            group: index,
            first,
            arrays,
            history,
            charges: Charges::new(shape, chunks),
            gather,
            share,
            absolute,
            event_slots: (0..shape.slots.len()).filter(|&k| is_event(shape.slots[k].role)).collect(),
            multipliers,
            to_residual,
            to_matrix,
        }
    }

    fn tolerance_at(&self, place: usize) -> Tolerance {
        let Some(&variable) = self.numbering.variables[..self.numbering.unknowns].get(place) else {
            return Tolerance::NONE;
        };
        let (facts, options) = (self.plan.facts[variable as usize], self.options);
        match facts.sort {
            // A state that a compiled device keeps on a capacitor is judged by its charge.
            _ if !(facts.stored || facts.capacitive) || facts.charged => Tolerance::NONE,
            Sort::Current => Tolerance::current(options.abstol / options.reltol),
            _ if facts.stored && facts.is_state() => Tolerance::state(100.0 * TINY_STATE / options.reltol, true),
            _ => Tolerance::voltage(options.vntol / options.reltol, self.plan.parts.volts_at(variable).swing.into()),
        }
    }

    /// How accurately each unknown must be solved for, and the longest Newton step of each voltage near 0.
    fn scales(&self, has_devices: bool) -> (Weights, Vec<Pack>) {
        let (Self { plan, numbering, .. }, unknowns) = (self, self.numbering.unknowns);
        let mut strides = vec![[f64::INFINITY; LANES]; unknowns.div_ceil(LANES)];
        // Parts that have the same sources share their weights.
        let (mut parts, mut unscaled) = (vec![Part::default()], Vec::new());
        let (mut by_sources, mut part_of) = (foldhash::HashMap::default(), vec![0_u32; plan.facts.len()]);
        for same in plan.parts.sources.chunk_by(|a, b| a[0] == b[0]) {
            let sources: Vec<_> = same.iter().map(|pair| numbering.of(pair[1])).collect();
            part_of[same[0][0] as usize] = *by_sources.entry(sources).or_insert_with_key(|sources: &Vec<u32>| {
                parts.push(Part::driven_by(sources.clone()));
                parts.len() as u32 - 1
            });
        }
        for (place, &variable) in (0..).zip(&numbering.variables[..unknowns]) {
            parts[part_of[plan.parts.roots[variable as usize] as usize] as usize].unknowns.push(place);
            match plan.facts[variable as usize] {
                Facts { sort: Sort::Current, .. } => unscaled.push((place, self.options.abstol)),
                Facts { electrical: false, .. } => unscaled.push((place, TINY_STATE)),
                _ if has_devices => {
                    strides.as_flattened_mut()[place as usize] =
                        0.5 * f64::from(plan.parts.volts_at(variable).peak).max(1.0)
                }
                _ => {}
            }
        }
        (Weights::new(unknowns, parts, unscaled), strides)
    }
}

fn is_event(role: Role) -> bool {
    matches!(role, Role::Event | Role::Guard)
}

fn slot_tolerance(role: Role, range: SlotRange, holds_state: bool) -> Tolerance {
    match role {
        Role::Event | Role::Guard => Tolerance::event(range.scale),
        Role::Differentiated if holds_state => Tolerance::state(TINY_STATE * TINY_STATE, true),
        Role::Differentiated if range.scale > 0.0 => Tolerance::signal(0.5 * range.scale),
        // Any other charge is judged by the voltage error that it causes at its nodes.
        Role::Differentiated | Role::Inner => Tolerance::NONE,
        // Without any absolute tolerance, an integral that starts at 0 could never meet its own scale.
        Role::State if range.scale == 0.0 && range.start == 0.0 => Tolerance::state(1e-18, true),
        Role::State => Tolerance::state(range.scale, range.low.is_infinite() || range.high.is_infinite()),
    }
}

impl System {
    /// `spare` is the solver of an earlier run, whose analysis is kept if the pattern is the same.
    pub fn new(plan: &mut Plan, options: &Options, threads: usize, spare: Option<Solver>) -> Self {
        plan.groups.iter_mut().for_each(|group| group.taps.sort_by_key(|tap| tap.0));
        let numbering = Numbering::new(&plan.facts);
        let (unknowns, width) = (numbering.unknowns, numbering.width);
        let linear = linear_rows(plan, &numbering);
        let pattern = pattern(plan, &numbering, &linear);

        let entries = pattern.columns.len().div_ceil(LANES);
        let mut parts = vec![[[0.0; LANES]; 2]; entries];
        for row in 0..unknowns {
            for (column, value) in linear.row(row) {
                let dynamic = column as usize >= width;
                if let Some(k) = entry(&pattern, row as u32, if dynamic { column - width as u32 } else { column }) {
                    parts[k / LANES][usize::from(dynamic)][k % LANES] = value;
                }
            }
        }

        let constants: Vec<Arc<[Pack]>> =
            plan.groups.iter_mut().map(|group| std::mem::take(&mut group.constants).into()).collect();
        let assembler = Assembler { plan, options, numbering: &numbering, pattern: &pattern };
        let (mut blocks, mut first_block) = (Vec::new(), Vec::new());
        for (index, group) in plan.groups.iter().enumerate() {
            first_block.push(blocks.len());
            blocks
                .extend((0..group.len()).step_by(BLOCK).map(|first| assembler.block(index, first, &constants[index])));
        }
        let mut stripes: Vec<History> = Vec::new();
        for pack in 0..width / LANES {
            stripes.resize_with(pack / STRIPE + 1, History::of_variables);
            stripes[pack / STRIPE].push(
                std::array::from_fn(|lane| assembler.tolerance_at(pack * LANES + lane)),
                None,
                true,
            );
            if plan.has_feedback {
                let is_algebraic = |variable: &Variable| {
                    let facts = plan.facts[*variable as usize];
                    facts.sort != Sort::Given && !facts.stored && !facts.capacitive
                };
                let may_jump = |lane| numbering.variables.get(pack * LANES + lane).is_some_and(is_algebraic);
                stripes[pack / STRIPE].expect_jumps(std::array::from_fn(may_jump));
            }
        }

        let (weights, strides) = assembler.scales(!blocks.is_empty());

        let mut drives = std::mem::take(&mut plan.drives);
        drives.iter_mut().for_each(|drive| drive.variable = numbering.of(drive.variable));
        let placed = |fixed: &Fixed| Fixed {
            node: numbering.of(fixed.node),
            parent: numbering.of(fixed.parent),
            drive: numbering.of(fixed.drive),
            ..*fixed
        };
        let fixed = plan.fixed.iter().map(placed).collect();
        let strategy = if options.solver == SolverChoice::Direct { Strategy::Direct } else { Strategy::Auto };
        let mut solver =
            spare.filter(|solver| *solver.pattern() == pattern).unwrap_or_else(|| Solver::new(pattern, strategy));
        solver.reset();
        let parallel = threads > 1 && unknowns >= super::PARALLEL_FROM;
        solver.set_threads(if parallel { threads } else { 1 });
        let zeros = |packs| vec![[0.0; LANES]; packs];
        Self {
            options: *options,
            parallel,
            values: zeros(2 * width / LANES),
            bases: zeros(width / LANES),
            residual: zeros(width / LANES),
            update: zeros(width / LANES),
            matrix: zeros(entries),
            misses: zeros(2 * width / LANES),
            filter_pause: 0,
            earlier_update: zeros(width / LANES),
            has_amplifiers: plan.has_amplifiers(),
            weights,
            has_latches: blocks.iter().any(|block| block.kernel.shape().latches),
            has_events: blocks.iter().any(|block| !block.event_slots.is_empty()),
            settles: blocks.iter().any(|block| block.settles),
            numbering,
            stripes,
            strides,
            drives,
            fixed,
            linear,
            parts,
            blocks,
            first_block,
            ties: Vec::new(),
            solver,
            iterations: 0,
            tried: true,
        }
    }
}
