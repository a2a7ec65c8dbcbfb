//! From the names of signals to where their values are.

use foldhash::HashMap;
use memspice_devices::kernel::{Nature, Step};
use memspice_netlist::names::{Finder, Names};
use memspice_netlist::{Circuit, Diagnostic, Signal, Span, choose_from};

use super::tally::Tally;
use crate::analysis::Prepared;
use crate::plan::Variable;
use crate::system::block::place_of;
use crate::system::{SmallSignal, System};
use num_complex::Complex64 as Complex;

pub(super) struct Wanted {
    pub signal: Signal,
    pub span: Option<Span>,
    /// Its place in the row.
    pub cell: usize,
}

enum Reading {
    Difference([u32; 2]),
    Sum(Box<Tally>),
    Slot { block: usize, place: usize },
    Output { block: usize, device: usize, output: usize },
}

/// By signal.
pub(super) struct Readings {
    /// Each with its cell.
    readings: Vec<(usize, Reading)>,
    pub units: Vec<&'static str>,
    /// The least change that the rows must show.
    pub floors: Vec<f64>,
}

/// The index of each wanted name that exists.
fn look_up<'a>(names: &Names, wanted: impl Iterator<Item = &'a str>) -> HashMap<&'a str, Option<u32>> {
    let (mut found, mut finder) = (HashMap::default(), Finder::default());
    for name in wanted {
        found.entry(name).or_insert_with(|| finder.find(names, name));
    }
    found
}

fn nearest(name: &str, names: &Names) -> String {
    const MOST_COMPARED: usize = 100_000;
    choose_from(name, &names.iter().take(MOST_COMPARED).collect::<Vec<_>>())
}

pub(super) fn nodes_of(signal: &Signal) -> impl Iterator<Item = &str> {
    let nodes = match signal {
        Signal::Voltage(plus, minus) => [Some(plus.as_str()), minus.as_deref()],
        _ => [None; 2],
    };
    nodes.into_iter().flatten()
}

/// The ways to read a name as a device and a node inside it. Either may have dots of its own.
fn splits(name: &str) -> impl Iterator<Item = (&str, &str)> {
    name.rmatch_indices('.').map(|(at, _)| (&name[..at], &name[at + 1..]))
}

struct Resolver<'a> {
    circuit: &'a Circuit,
    prepared: &'a Prepared,
    nodes: HashMap<&'a str, Option<u32>>,
    elements: HashMap<&'a str, Option<u32>>,
    sources: HashMap<u32, Tally>,
}

impl Resolver<'_> {
    fn element(&self, name: &str) -> Result<u32, Diagnostic> {
        self.elements[name].ok_or_else(|| {
            let is_inside = |other: &&str| other.strip_prefix(name).is_some_and(|rest| rest.starts_with('.'));
            let error = match self.circuit.element_names.iter().find(is_inside) {
                Some(inner) => Diagnostic::error(format!("`{name}` is a subcircuit, which has no signals of its own"))
                    .remedy(format!("name an element inside, such as `{inner}`, or put a 0 V source in series")),
                None => Diagnostic::error(format!("there is no element `{name}`"))
                    .remedy(nearest(name, &self.circuit.element_names)),
            };
            error.word(name)
        })
    }

    fn node(&self, name: &str) -> Result<Variable, Diagnostic> {
        let internal = |(device, node): (&str, &str)| {
            let member = self.prepared.plan.members[self.elements[device]? as usize]?;
            let group = &self.prepared.plan.groups[member.group as usize];
            let shape = group.kernel.shape();
            let is_it = |internal: &&_| matches!(internal, memspice_devices::kernel::Internal { name, nature: Nature::Potential } if name == node);
            let place = shape.internals.iter().position(|internal| is_it(&internal))?;
            Some(group.pins_of(member.index as usize)[1 + shape.terminals + place])
        };
        self.nodes[name].or((name == "gnd").then_some(0)).or_else(|| splits(name).find_map(internal)).ok_or_else(|| {
            Diagnostic::error(format!("there is no node `{name}`"))
                .word(name)
                .remedy(nearest(name, &self.circuit.nodes))
        })
    }

    fn voltage(&self, ends: [Variable; 2]) -> (Reading, &'static str, f64) {
        let facts = self.prepared.plan.facts[ends[0] as usize];
        let floor = self.circuit.options.vntol * if facts.stored && !facts.electrical { 1e-9 } else { 1.0 };
        (Reading::Difference(ends.map(|end| self.prepared.system.numbering.of(end))), "V", floor)
    }

    fn current(&self, element: u32, terminal: u8) -> Result<(Reading, &'static str, f64), Diagnostic> {
        let terminals = self.circuit.terminals_of(element).len();
        if usize::from(terminal) >= terminals {
            let name = self.circuit.element_names.get(element);
            return Err(Diagnostic::error(format!("`{name}` has {terminals} terminals, and so no such current"))
                .remedy("name the current of another terminal or element"));
        }
        let tally = match self.sources.get(&element) {
            Some(tally) => tally.clone().times(if terminal == 0 { 1.0 } else { -1.0 }),
            None => Tally::of_element(self.circuit, self.prepared, element, u16::from(terminal) + 1),
        };
        Ok((Reading::Sum(Box::new(tally.merged(&self.prepared.system))), "A", self.circuit.options.abstol))
    }

    /// The reading, its unit and its floor.
    fn resolve(&self, signal: &Signal) -> Result<(Reading, &'static str, f64), Diagnostic> {
        let Prepared { plan, system, .. } = self.prepared;
        match signal {
            Signal::Voltage(plus, minus) => {
                Ok(self.voltage([self.node(plus)?, minus.as_deref().map_or(Ok(0), |minus| self.node(minus))?]))
            }
            Signal::Across(name) => match *self.circuit.terminals_of(self.element(name)?) {
                [plus, minus] => Ok(self.voltage([plus, minus])),
                _ => Err(Diagnostic::error(format!("`p({name})` needs an element with two terminals"))
                    .word(name)
                    .remedy("write the power as a product, as in `v(d,s)*id(m1)`")),
            },
            Signal::Current { element, terminal } => self.current(self.element(element)?, *terminal),
            Signal::Quantity { element: owner, name } => {
                let element = self.element(owner)?;
                let member = plan.members[element as usize];
                let outputs =
                    member.map_or(&[][..], |member| &plan.groups[member.group as usize].kernel.shape().outputs);
                match (member, outputs.iter().position(|output| output.name == *name)) {
                    (Some(member), Some(output)) => {
                        let (block, device) = system.locate(member);
                        let floor = if outputs[output].unit == "A" { self.circuit.options.abstol } else { 0.0 };
                        let kernel = &system.blocks[block].kernel;
                        let reading = match kernel.slot_behind(output) {
                            Some(slot) => {
                                Reading::Slot { block, place: place_of(device, slot, kernel.shape().slots.len()) }
                            }
                            None => Reading::Output { block, device, output },
                        };
                        Ok((reading, outputs[output].unit, floor))
                    }
                    _ if name == "i" || name == "id" => self.current(element, 0),
                    _ => {
                        let known: Vec<_> = outputs.iter().map(|output| output.name.as_str()).chain(["i"]).collect();
                        Err(Diagnostic::error(format!("`{owner}` has no output `{name}`"))
                            .word(name)
                            .remedy(choose_from(name, &known)))
                    }
                }
            }
        }
    }
}

impl Readings {
    pub fn new(circuit: &Circuit, prepared: &Prepared, wanted: &[Wanted]) -> Result<Self, Diagnostic> {
        let signals = || wanted.iter().map(|wanted| &wanted.signal);
        let owners = signals().filter_map(|signal| match signal {
            Signal::Voltage(..) => None,
            Signal::Across(element) | Signal::Current { element, .. } | Signal::Quantity { element, .. } => {
                Some(element.as_str())
            }
        });
        let devices = signals().flat_map(nodes_of).flat_map(splits).map(|(device, _)| device);
        let elements = look_up(&circuit.element_names, owners.chain(devices));
        let named: foldhash::HashSet<u32> = elements.values().flatten().copied().collect();
        let sources = Tally::of_fixed_sources(prepared, &|element| named.contains(&element));
        let resolver = Resolver {
            circuit,
            prepared,
            nodes: look_up(&circuit.nodes, signals().flat_map(nodes_of)),
            elements,
            sources,
        };

        let mut all = Self { readings: Vec::new(), units: Vec::new(), floors: Vec::new() };
        for Wanted { signal, span, cell } in wanted {
            let (reading, unit, floor) = resolver.resolve(signal).map_err(|error| error.at(*span))?;
            all.readings.push((*cell, reading));
            all.units.push(unit);
            all.floors.push(floor);
        }
        Ok(all)
    }

    pub fn has_phasor(&self, signal: usize) -> bool {
        matches!(self.readings[signal].1, Reading::Difference(_) | Reading::Sum(_))
    }

    pub fn phasor(&self, signal: usize, system: &System, small: &SmallSignal) -> Option<Complex> {
        match self.readings[signal].1 {
            Reading::Difference([plus, minus]) => Some(small.phasors[plus as usize] - small.phasors[minus as usize]),
            Reading::Sum(ref tally) => Some(tally.phasor(system, small)),
            _ => None,
        }
    }

    /// Returns whether all are finite.
    #[inline(always)]
    pub fn read(&self, system: &mut System, step: &Step, row: &mut [f64]) -> bool {
        let mut nan_unless_finite = 0.0;
        for (cell, reading) in &self.readings {
            let value = match *reading {
                Reading::Difference([plus, minus]) => {
                    let values = system.values.as_flattened();
                    values[plus as usize] - values[minus as usize]
                }
                Reading::Sum(ref tally) => tally.sum(system),
                Reading::Slot { block, place } => system.blocks[block].arrays.slots.as_flattened()[place],
                Reading::Output { block, device, output } => {
                    let block = &mut system.blocks[block];
                    block.kernel.output(step, &block.arrays.batch(), device, output)
                }
            };
            row[*cell] = value;
            nan_unless_finite += 0.0 * value;
        }
        nan_unless_finite == 0.0
    }
}
