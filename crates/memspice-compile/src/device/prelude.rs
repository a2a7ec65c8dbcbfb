//! The loops that follow from parameters alone. They run once as a device is placed, before anything else, and their
//! results then count as further parameters.

use std::sync::{Mutex, OnceLock, PoisonError};

use memspice_devices::kernel::{Batch, LANES};

use crate::exec::machine::Machine;
use crate::exec::{Clocks, Target, VALUES};
use crate::ir::graph::{Graph, Op, Space};
use crate::ir::{Program, Value};
use crate::passes::rewrite::Code;

/// After so many passes, compiling a loop costs less than interpreting it further.
const INTERPRETED_PASSES: usize = 20_000;

pub(super) struct Prelude {
    /// The parameter that takes the first result.
    first: usize,
    code: Code,
    /// By loop; `None` for one inside another, and where the host cannot run generated code.
    machines: Vec<OnceLock<Option<Machine>>>,
    /// The parameters that were last read, and their results. The cells of an array mostly have the same.
    last: Mutex<Option<(Vec<u64>, Vec<f64>)>>,
}

fn is_in_loop(graph: &Graph, value: Value) -> bool {
    graph.loops.iter().any(|owner| owner.begin < value && value < owner.end)
}

impl Prelude {
    /// Takes such loops out of a program, which has `first` parameters.
    pub fn split_off(program: &mut Program, first: usize) -> Option<Self> {
        if program.graph.loops.is_empty() {
            return None;
        }
        let roots = program.roots();
        let (graph, varying) = (&program.graph, program.graph.varying());
        let mut results = Vec::new();
        graph.reach(&roots, |value, pending| {
            // An array leaves a loop by its elements, so the handle is never reached.
            if matches!(graph[value].op, Op::Exit(..) | Op::Get) && !varying[value] && !is_in_loop(graph, value) {
                results.push(value);
            } else {
                graph.inputs(value, pending);
            }
        });
        if results.is_empty() {
            return None;
        }
        results.sort_unstable();
        let code = graph.extract(&results);
        let rest = graph.rewrite(&roots, |g, old, _| {
            results.binary_search(&old).ok().map(|k| g.push(Op::Param((first + k) as u32), &[]))
        });
        program.adopt(rest.graph.extract(&rest.roots));
        let machines = code.graph.loops.iter().map(|_| OnceLock::new()).collect();
        Some(Self { first, code, machines, last: Mutex::default() })
    }

    /// The number of parameters with the results.
    pub fn end(&self) -> usize {
        self.first + self.code.roots.len()
    }

    pub fn run(&self, parameters: &mut Vec<f64>) {
        parameters.resize(self.first, f64::NAN);
        let read = self.code.graph.parameters().map(|index| parameters[index].to_bits()).collect::<Vec<_>>();
        let last = || self.last.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, results)) = last().as_ref().filter(|(known, _)| *known == read) {
            return parameters.extend(results);
        }
        let mut passes = 0;
        let results: Vec<f64> = VALUES.with_borrow_mut(|values| {
            let parameter = |op| if let Op::Param(index) = op { parameters[index as usize] } else { f64::NAN };
            values.evaluate_with(&self.code.graph, parameter, &[], |id, values| {
                passes += 1;
                if passes > INTERPRETED_PASSES {
                    self.finish_loop(id, values);
                }
            });
            self.code.roots.iter().map(|&root| values[root]).collect()
        });
        parameters.extend(&results);
        *last() = Some((read, results));
    }

    /// Takes the variables of an outermost loop to their final values, in machine code.
    fn finish_loop(&self, id: usize, values: &mut [f64]) {
        let Some(machine) = self.machines[id].get_or_init(|| self.compile(id)) else { return };
        let carries = &self.code.graph.loops[id].carries;
        let constants: Vec<_> = values.iter().map(|&value| [value; LANES]).collect();
        let mut out = vec![[0.0; LANES]; carries.len()];
        let mut batch = Batch {
            devices: 1,
            constants: &constants,
            constants_at: &[0],
            controls: &[],
            out: &mut out,
            slots: &mut [],
            bases: &[],
            kept: &[],
            trial: &mut [],
            scratch: &mut [],
            lines: &mut Vec::new(),
        };
        machine.run(&Clocks::default(), &mut batch, 0..1);
        carries.iter().zip(out).for_each(|(carry, result)| values[carry.current.index()] = result[0]);
    }

    /// The code reads each value from outside the loop as the constant with that value's index.
    fn compile(&self, id: usize) -> Option<Machine> {
        let begin = self.code.graph.loops[id].begin;
        if is_in_loop(&self.code.graph, begin) {
            return None;
        }
        let mut graph = self.code.graph.clone();
        let mut exits = Vec::new();
        for k in 0..graph.loops[id].carries.len() {
            let current = graph.loops[id].carries[k].current;
            graph.loops[id].carries[k].start = graph.load(Space::Constants, current.index());
            exits.push(graph.exit(current));
        }
        let is_outside = |value: Value| value < begin && graph.as_constant(value).is_none();
        let code = graph.rewrite(&exits, |g, old, _| is_outside(old).then(|| g.load(Space::Constants, old.index())));
        let targets: Vec<_> = (0..exits.len()).map(|column| Target::Column(Space::Out, column)).collect();
        Machine::compile(&code.graph.extract(&code.roots), &targets, Default::default())
    }
}
