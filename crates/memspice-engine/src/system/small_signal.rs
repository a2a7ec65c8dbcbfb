//! The circuit's equations linearised at an operating point, and their solution at one frequency.
//!
//! A complex system is solved as a real one of twice the size, by the same direct solver as every other.

use memspice_devices::kernel::{Entry, LANES, Step};
use memspice_linalg::{Pattern, Solver, Strategy};
use num_complex::Complex64 as Complex;

use super::admittance::Admittances;
use super::assemble::{entry, for_each_result};
use super::block::{Block, device_at, place_of};
use super::{System, Tie};
use crate::blame::{Cause, Culprit, Trouble};
use crate::plan::{Plan, Variable};

/// Where a coefficient of the equations comes from.
#[derive(Clone, Copy)]
enum Source {
    Linear(Complex),
    /// A block, a place among its results, and a sign.
    Device(u32, u32, f32),
}

pub(crate) struct SmallSignal {
    step: Step,
    blocks: Vec<Admittances>,
    /// The row, the place of the variable, and the coefficient. A linear one has its capacitance as imaginary part.
    terms: Vec<(u32, u32, Source)>,
    solver: Solver,
    pub omega: f64,
    /// By place in the vectors.
    pub phasors: Vec<Complex>,
}

/// Each entry becomes two by two: the real and imaginary parts of an unknown follow one another.
fn doubled(pattern: &Pattern) -> Pattern {
    let mut doubled = Pattern { row_starts: vec![0], columns: Vec::with_capacity(4 * pattern.columns.len()) };
    for ends in pattern.row_starts.windows(2) {
        for _ in 0..2 {
            let columns = &pattern.columns[ends[0] as usize..ends[1] as usize];
            doubled.columns.extend(columns.iter().flat_map(|column| [2 * column, 2 * column + 1]));
            doubled.row_starts.push(doubled.columns.len() as u32);
        }
    }
    doubled
}

impl System {
    /// Those of `nodes` on which a device's conductance depends, as on a cell's state. The point must be solved.
    pub fn memories(&mut self, plan: &Plan, nodes: &[Variable], step: &Step) -> Vec<Variable> {
        let resting = self.values.clone();
        for &node in nodes {
            let value = &mut self.values.as_flattened_mut()[self.numbering.of(node) as usize];
            *value = 1.001 * *value + 1e-9;
        }
        self.evaluate(step);
        let shifted: Vec<_> = self.blocks.iter().map(|block| block.arrays.out.clone()).collect();
        self.values = resting;
        self.evaluate(step);

        let (candidates, mut found): (foldhash::HashSet<_>, _) = (nodes.iter().copied().collect(), Vec::new());
        for (block, shifted) in self.blocks.iter().zip(&shifted) {
            let shape = block.kernel.shape();
            for device in 0..block.arrays.devices {
                let pins = plan.groups[block.group].pins_of(block.first + device);
                let read = |control: usize| {
                    shape.controls[control]
                        .map(|pin| pins[pin as usize])
                        .into_iter()
                        .filter(|node| candidates.contains(node))
                };
                for (column, changed) in (shape.flows.len()..).zip(&shape.jacobian) {
                    let place = place_of(device, column, shape.results());
                    let has_moved = shifted.as_flattened()[place] != block.arrays.out.as_flattened()[place];
                    if has_moved && read(changed.control).next().is_none() {
                        let of_flow = shape.jacobian.iter().filter(|other| other.flow == changed.flow);
                        found.extend(of_flow.flat_map(|other| read(other.control)));
                    }
                }
            }
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    fn small_signal_terms(&self, plan: &Plan) -> Vec<(u32, u32, Source)> {
        let (numbering, mut terms) = (&self.numbering, Vec::new());
        let (unknowns, width) = (numbering.unknowns as u32, numbering.width as u32);
        for row in 0..unknowns {
            terms.extend(self.linear.row(row as usize).map(|(column, value)| {
                (row, column % width, Source::Linear(if column < width { value.into() } else { Complex::I * value }))
            }));
        }
        for &Tie { rows, across, conductance, .. } in &self.ties {
            for (row, sign) in rows.into_iter().zip([conductance, -conductance]).filter(|pair| pair.0 < unknowns) {
                terms.extend([
                    (row, across[0], Source::Linear(sign.into())),
                    (row, across[1], Source::Linear((-sign).into())),
                ]);
            }
        }
        for (index, Block { kernel, group, first, arrays, .. }) in (0..).zip(&self.blocks) {
            let members = *first..first + arrays.devices;
            for_each_result(&plan.facts, &plan.groups[*group], members, |member, column, ends, control| {
                let Some([plus, minus]) = control.filter(|control| control[0] != control[1]) else { return };
                let place = place_of(member - first, column, kernel.shape().results()) as u32;
                for (row, leaves) in numbering.signed(ends) {
                    for (variable, rises) in [(plus, true), (minus, false)] {
                        let sign = if leaves == rises { 1.0 } else { -1.0 };
                        terms.push((row, numbering.of(variable), Source::Device(index, place, sign)));
                    }
                }
            });
        }
        terms.retain(|term| term.1 != numbering.of(0));
        terms
    }
}

impl SmallSignal {
    /// The system is at its operating point. `stimuli` are drives with their phasors, and `omegas` the range to come.
    pub fn new(system: &mut System, plan: &Plan, step: Step, stimuli: &[(usize, Complex)], omegas: [f64; 2]) -> Self {
        system.evaluate(&step);
        let admittances = |block: &mut Block| Admittances::new(block, plan.groups[block.group].built_in, &step, omegas);
        let blocks = system.blocks.iter_mut().map(admittances).collect();
        let mut phasors = vec![Complex::ZERO; system.numbering.width];
        for &(drive, phasor) in stimuli {
            phasors[system.drives[drive].variable as usize] = phasor;
        }
        for fixed in &system.fixed {
            phasors[fixed.node as usize] = phasors[fixed.parent as usize] + fixed.sign * phasors[fixed.drive as usize];
        }
        let solver = Solver::new(doubled(system.solver.pattern()), Strategy::Direct);
        Self { step, blocks, terms: system.small_signal_terms(plan), solver, omega: 0.0, phasors }
    }

    pub fn solve(&mut self, system: &mut System, omega: f64) -> Result<(), Trouble> {
        self.omega = omega;
        for (admittances, block) in self.blocks.iter_mut().zip(&mut system.blocks) {
            admittances.set_frequency(block, &self.step, omega);
        }
        let (pattern, unknowns) = (self.solver.pattern(), system.numbering.unknowns);
        let (mut matrix, mut solution) = (vec![0.0; pattern.columns.len()], vec![0.0; 2 * unknowns]);
        for &(row, column, source) in &self.terms {
            let value = match source {
                Source::Linear(value) => Complex::new(value.re, omega * value.im),
                Source::Device(block, place, sign) => {
                    self.blocks[block as usize].values[place as usize] * f64::from(sign)
                }
            };
            let real = 2 * row as usize;
            if column as usize >= unknowns {
                let given = self.phasors[column as usize];
                let flow = if given == Complex::ZERO { given } else { value * given };
                (solution[real], solution[real + 1]) = (solution[real] - flow.re, solution[real + 1] - flow.im);
            } else if let Some(upper) = entry(pattern, 2 * row, 2 * column) {
                let lower = upper + (pattern.row_starts[real + 1] - pattern.row_starts[real]) as usize;
                for (place, part) in
                    [(upper, value.re), (upper + 1, -value.im), (lower, value.im), (lower + 1, value.re)]
                {
                    matrix[place] += part;
                }
            }
        }
        let trouble =
            |cause, part: usize| Trouble { cause, culprit: Culprit::Variable(system.numbering.variables[part / 2]) };
        if unknowns > 0 {
            let solved = self.solver.solve(&matrix, &mut solution, &vec![1.0; 2 * unknowns]);
            solved.map_err(|singular| trouble(Cause::Singular, singular.unknown))?;
        }
        if let Some(part) = solution.iter().position(|part| !part.is_finite()) {
            return Err(trouble(Cause::Singular, part));
        }
        self.phasors
            .iter_mut()
            .zip(solution.as_chunks().0)
            .for_each(|(phasor, &[re, im])| *phasor = Complex::new(re, im));
        Ok(())
    }

    /// The phasor of the flow at this place among a block's results.
    pub fn flow(&self, system: &System, block: usize, place: usize) -> Complex {
        let Block { kernel, gather, .. } = &system.blocks[block];
        let shape = kernel.shape();
        let (device, flow) = device_at(place, shape.results());
        let entries = (shape.flows.len()..).zip(&shape.jacobian).filter(|(_, entry)| entry.flow == flow);
        let part = |(column, entry): (usize, &Entry)| {
            let control = place_of(device, entry.control, shape.controls.len());
            let [plus, minus] = gather.pair(control / LANES, control % LANES).map(|end| self.phasors[end as usize]);
            self.blocks[block].values[place_of(device, column, shape.results())] * (plus - minus)
        };
        entries.map(part).sum()
    }

    pub fn solver_name(&self) -> String {
        self.solver.name()
    }
}
