//! Probes of branches, and contributions to them.

use foldhash::HashMap;
use memspice_devices::kernel::{GROUND, Nature, Pin};

use super::nets::End;
use super::{Lowering, operators};
use crate::ir::{Value, Variable};
use crate::veriloga::problem::{Place, Problem, Result};
use crate::veriloga::read::syntax::{Expression, Form};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Key {
    /// By the number of its instance, and its place among the module's branch declarations.
    Named([usize; 2]),
    /// By the numbers of its nets, the lower first.
    Between([usize; 2]),
    /// All that flows in at a terminal.
    Port(Pin),
    /// The same at the port of an inner instance, which has a pin of its own for that.
    Ammeter(Pin),
}

/// A branch as one statement names it.
struct Reference {
    key: Key,
    ends: [Pin; 2],
    /// The number of the first net.
    from: usize,
    potential: bool,
}

pub(super) struct Branch {
    pub key: Key,
    pub ends: [Pin; 2],
    from: usize,
    name: String,
    /// The copies of its instance.
    pub multiplier: Value,
    pub place: Place,
    /// The sums of the contributions so far, and which of the two counts.
    pub flow: Variable,
    pub potential: Variable,
    pub holds_potential: Variable,
    pub has_flow: bool,
    pub has_potential: bool,
    /// A probe has taken the sum so far for the whole flow.
    pub read_as_sum: bool,
    /// The unknown that probes read as its flow.
    pub current: Option<Pin>,
}

#[derive(Default)]
pub(super) struct Branches {
    pub list: Vec<Branch>,
    by_key: HashMap<Key, usize>,
}

impl<'a> Lowering<'a> {
    fn reference(&mut self, function: &str, given: &'a [Expression], place: Place) -> Result<Reference> {
        self.spend(self.module.branches.len() / 16, place)?;
        let named = match given {
            [Expression { form: Form::Name(name), .. }] => {
                self.module.branches.iter().position(|one| one.name.text == *name)
            }
            _ => None,
        };
        let (port, [first, second]) = match named.map_or(given, |index| &self.module.branches[index].ends) {
            [Expression { form: Form::Port(port), .. }] => (true, [self.net(port)?, End::GROUND]),
            [only] => (false, [self.net(only)?, End::GROUND]),
            [first, second] => (false, [self.net(first)?, self.net(second)?]),
            _ => return Err(Problem::new(place, "a branch has one net or two")),
        };
        let mut ends = [first.pin, second.pin];
        let potential = self.reads_potential(function, [first.access, second.access], place)?;
        let key = match named {
            _ if port && potential => return Err(Problem::new(place, "`<port>` has a flow, but no potential")),
            _ if port && self.site.number == 0 => Key::Port(first.pin),
            _ if port => {
                let ammeter =
                    first.ammeter.ok_or_else(|| Problem::new(place, "`<port>` needs a port of the module"))?;
                ends = self.branches.list[ammeter].ends;
                return Ok(Reference { key: Key::Ammeter(first.pin), ends, from: 0, potential });
            }
            Some(index) => Key::Named([self.site.number, index]),
            None => Key::Between([first.number.min(second.number), first.number.max(second.number)]),
        };
        Ok(Reference { key, ends, from: first.number, potential })
    }

    /// Adds a short whose flow can be read, and returns its index.
    pub fn ammeter(&mut self, ends: [Pin; 2], port: &str, place: Place) -> usize {
        let index = self.branch(&Reference { key: Key::Ammeter(ends[1]), ends, from: 0, potential: false }, place);
        let branch = &mut self.branches.list[index];
        (branch.name, branch.has_potential) = (format!("i(<{}{port}>)", self.site.prefix), true);
        self.code.set(branch.holds_potential, Value::ONE);
        index
    }

    fn branch(&mut self, reference: &Reference, place: Place) -> usize {
        if let Some(&index) = self.branches.by_key.get(&reference.key) {
            return index;
        }
        let [from, to] = reference.ends.map(|pin| self.pins.name(pin));
        let name = match reference.key {
            Key::Named([_, index]) => {
                format!("i({}{})", self.site.prefix, self.module.branches[index].name.text.to_lowercase())
            }
            Key::Between(_) => format!("i({from},{to})"),
            Key::Port(_) | Key::Ammeter(_) => format!("i(<{from}>)"),
        };
        let branch = Branch {
            key: reference.key,
            ends: reference.ends,
            from: reference.from,
            name,
            multiplier: self.site.multiplier,
            place,
            flow: self.temporary(),
            potential: self.temporary(),
            holds_potential: self.temporary(),
            has_flow: false,
            has_potential: false,
            read_as_sum: false,
            current: None,
        };
        self.branches.by_key.insert(reference.key, self.branches.list.len());
        self.branches.list.push(branch);
        self.branches.list.len() - 1
    }

    fn oriented(&self, index: usize, reference: &Reference, value: Value) -> Value {
        if self.branches.list[index].from == reference.from { value } else { self.code.negative(value) }
    }

    /// The unknown for the flow of a branch.
    pub fn current(&mut self, index: usize) -> Result<Pin> {
        let Branch { place, current, .. } = self.branches.list[index];
        if let Some(pin) = current {
            return Ok(pin);
        }
        let pin = self.internal(&self.branches.list[index].name.clone(), Nature::Current, place)?;
        self.branches.list[index].current = Some(pin);
        Ok(pin)
    }

    pub fn probe(&mut self, function: &str, given: &'a [Expression], place: Place) -> Result<Value> {
        let reference = self.reference(function, given, place)?;
        if reference.potential {
            return Ok(self.as_seen(self.code.control(reference.ends[0], reference.ends[1])));
        }
        let index = self.branch(&reference, place);
        let branch = &mut self.branches.list[index];
        // A flow that is read after its last contribution needs no unknown.
        let complete = branch.has_flow && !branch.has_potential && branch.current.is_none() && self.loops.is_empty();
        let flow = if complete && !self.plan.implicit.contains(&branch.key) {
            branch.read_as_sum = true;
            self.code.get(branch.flow)
        } else {
            self.code.control(self.current(index)?, GROUND)
        };
        Ok(self.as_seen(self.oriented(index, &reference, flow)))
    }

    /// The unknown that the second argument of `ddx` names.
    pub fn unknown_of(&mut self, probe: &'a Expression) -> Result<Pin> {
        if let Form::Call(function, given) = &probe.form {
            let reference = self.reference(function, given, probe.place)?;
            if reference.potential {
                // By V(a, b), the derivative is that by V(a) for a value that reads the difference alone.
                return Ok(reference.ends[0]);
            }
            let index = self.branch(&reference, probe.place);
            self.lessons.implicit.insert(reference.key);
            if self.branches.list[index].from == reference.from {
                return self.current(index);
            }
        }
        Err(Problem::new(probe.place, "`ddx` differentiates by V(net), or by I(branch) in the branch's own direction"))
    }

    pub fn contribute(&mut self, target: &'a Expression, source: &'a Expression) -> Result<()> {
        let code = self.code;
        let reference = match &target.form {
            Form::Call(function, given) if self.nets.is_access(function) => {
                self.reference(function, given, target.place)?
            }
            _ => {
                return Err(Problem::new(target.place, "a contribution goes to a branch, such as I(a, b)")
                    .remedy("to assign to a variable, write `=`"));
            }
        };
        if matches!(reference.key, Key::Port(_) | Key::Ammeter(_)) {
            return Err(Problem::new(target.place, "the flow at a port can be read, but not contributed to"));
        }
        let value = self.value(source)?;
        let index = self.branch(&reference, target.place);
        let value = self.oriented(index, &reference, value);
        let branch = &mut self.branches.list[index];

        // Noise is zero here, and must not turn one kind of source into the other.
        let mut noisy = false;
        source.visit(&mut |part| noisy |= matches!(&part.form, Form::Call(name, _) if operators::is_noise(name)));
        if noisy && value == Value::ZERO && (branch.has_flow || !reference.potential) {
            branch.has_flow |= !branch.has_potential;
            return Ok(());
        }
        if branch.read_as_sum {
            self.lessons.implicit.insert(branch.key);
        }
        let (sum, discarded, kind) = match reference.potential {
            true => (branch.potential, branch.flow, Value::ONE),
            false => (branch.flow, branch.potential, Value::ZERO),
        };
        branch.has_potential |= reference.potential;
        branch.has_flow |= !reference.potential;
        code.set(sum, code.add(code.get(sum), value));
        code.set(discarded, Value::ZERO);
        code.set(branch.holds_potential, kind);
        Ok(())
    }
}
