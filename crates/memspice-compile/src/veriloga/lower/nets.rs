//! Nets, their disciplines and their pins.

use foldhash::{HashMap, HashSet};
use memspice_devices::kernel::{GROUND, Nature, Pin};

use super::Lowering;
use super::names::Indices;
use crate::veriloga::problem::{Place, Problem, Result, suggestion};
use crate::veriloga::read::syntax::{Expression, File, Form, Name};

/// The names of the functions that read a net's potential and its flow.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Access<'a> {
    pub potential: Option<&'a str>,
    pub flow: Option<&'a str>,
}

const ELECTRICAL: Access<'_> = Access { potential: Some("V"), flow: Some("I") };

#[derive(Default)]
struct Net<'a> {
    access: Option<Access<'a>>,
    ground: bool,
    indices: Option<Indices>,
    pins: Vec<Pin>,
}

#[derive(Default)]
pub(super) struct Nets<'a> {
    by_name: HashMap<&'a str, Net<'a>>,
    access_functions: HashSet<&'a str>,
    /// By pin, from 1.
    names: Vec<String>,
    /// The pins that are nodes of the module's own.
    pub inner: Vec<Pin>,
}

impl Nets<'_> {
    pub fn contains(&self, name: &str) -> bool {
        self.by_name.contains_key(name)
    }

    pub fn is_access(&self, name: &str) -> bool {
        matches!(name, "potential" | "flow") || self.access_functions.contains(name)
    }

    pub fn name(&self, pin: Pin) -> &str {
        usize::from(pin).checked_sub(1).map_or("0", |index| &self.names[index])
    }
}

/// Later definitions replace earlier ones, so a file's own headers win over those built in.
fn access_of<'a>(file: &'a File, discipline: &Name) -> Result<Access<'a>> {
    let Some(found) = file.disciplines.iter().rfind(|known| known.name.text == discipline.text) else {
        let remedy = suggestion(&discipline.text, file.disciplines.iter().map(|known| &*known.name.text));
        let message = format!("`{}` is not a discipline or a kind of declaration", discipline.text);
        return Err(Problem::new(discipline.place, message).remedy_if_any(remedy));
    };
    let function = |nature: &'a Name| {
        let named = |name: &Name| file.natures.iter().rfind(|known| known.name.text == name.text);
        let mut ancestry = std::iter::successors(named(nature), |child| named(child.parent.as_ref()?)).take(16);
        let missing = || Problem::new(nature.place, format!("`{}` is no nature with an access function", nature.text));
        ancestry.find_map(|nature| Some(&*nature.access.as_ref()?.text)).ok_or_else(missing)
    };
    Ok(Access {
        potential: found.potential.as_ref().map(function).transpose()?,
        flow: found.flow.as_ref().map(function).transpose()?,
    })
}

impl<'a> Lowering<'a> {
    pub fn declare_nets(&mut self, connected: Option<usize>) -> Result<()> {
        let (module, file) = (self.module, &self.unit.syntax);
        self.nets.access_functions = file.natures.iter().filter_map(|one| Some(&*one.access.as_ref()?.text)).collect();
        for declared in &module.nets {
            self.spend(file.natures.len() + file.disciplines.len(), declared.name.place)?;
            let indices = self.indices(&declared.indices)?;
            let access = declared.discipline.as_ref().map(|discipline| access_of(file, discipline)).transpose()?;
            let net = self.nets.by_name.entry(&declared.name.text).or_default();
            (net.access, net.indices) = (access.or(net.access), indices.or(net.indices));
            net.ground |= declared.ground;
        }

        // Trailing ports may stay open if the module asks about that, or if they carry no current.
        let (mut ports, mut needed) = (0, 0);
        for port in &module.ports {
            let net = self.nets.by_name.entry(&port.text).or_default();
            ports += net.indices.map_or(1, |indices| indices.iter().count());
            if !self.assigned.optional_ports && net.access.is_none_or(|access| access == ELECTRICAL) {
                needed = ports;
            }
            self.check_pins(ports, port.place)?;
        }
        self.lessons.terminals = connected.filter(|count| (needed..=ports).contains(count)).unwrap_or(ports);
        if self.lessons.terminals != self.plan.terminals {
            return Ok(());
        }
        for port in &module.ports {
            if !self.nets.by_name[&*port.text].pins.is_empty() {
                return Err(Problem::new(port.place, format!("the port `{}` is listed twice", port.text)));
            }
            self.give_pins(port, true)?;
        }
        module.nets.iter().try_for_each(|declared| self.give_pins(&declared.name, false))
    }

    fn give_pins(&mut self, name: &'a Name, is_port: bool) -> Result<()> {
        let net = &self.nets.by_name[&*name.text];
        if !net.pins.is_empty() {
            return Ok(());
        }
        let (ground, mut pins) = (net.ground, Vec::new());
        for element in Indices::names(net.indices, &name.text) {
            let pin = if is_port && self.nets.names.len() < self.plan.terminals {
                self.nets.names.push(element);
                self.nets.names.len() as Pin
            } else if ground {
                GROUND
            } else {
                let pin = self.internal(&element, Nature::Potential, name.place)?;
                self.nets.inner.push(pin);
                pin
            };
            pins.push(if ground { GROUND } else { pin });
        }
        self.nets.by_name.entry(&name.text).or_default().pins = pins;
        Ok(())
    }

    pub fn internal(&mut self, name: &str, nature: Nature, place: Place) -> Result<Pin> {
        self.check_pins(self.nets.names.len() + 1, place)?;
        let clashes = self.nets.names.iter().any(|known| known == name);
        let name = if clashes { format!("{name}${}", self.nets.names.len()) } else { name.into() };
        let pin = self.code.with(|builder| builder.internal(&name, nature));
        self.nets.names.push(name);
        Ok(pin)
    }

    /// The pin of a net, and its access functions if it has a discipline.
    pub fn net(&mut self, reference: &'a Expression) -> Result<(Pin, Option<Access<'a>>)> {
        let place = reference.place;
        let (name, index) = match &reference.form {
            Form::Name(name) => (&**name, None),
            Form::Element(name, index) => (&**name, Some(self.structural(index, "the index of a net")?)),
            Form::Integer(0.0) => return Ok((GROUND, None)),
            _ => return Err(Problem::new(place, "expected the name of a net")),
        };
        let Some(net) = self.nets.by_name.get(name) else {
            let remedy = suggestion(name, self.nets.by_name.keys().copied());
            let declaration = if name.eq_ignore_ascii_case("gnd") { "ground" } else { "electrical" };
            return Err(Problem::new(place, format!("there is no net or branch called `{name}`"))
                .remedy(remedy.unwrap_or_else(|| format!("declare it: {declaration} {name};"))));
        };
        let position = match (net.indices, index) {
            (None, None) => Ok(0),
            (None, Some(_)) => Err(format!("the net `{name}` is not a vector")),
            (Some(indices), _) => (index.and_then(|index| indices.position(index)))
                .ok_or_else(|| format!("the net `{name}` needs an index in {indices}")),
        };
        let pin = position.and_then(|position| net.pins.get(position).copied().ok_or("no net is known yet".into()));
        Ok((pin.map_err(|why| Problem::new(place, why))?, net.access.filter(|_| !net.ground)))
    }

    pub fn is_connected(&mut self, port: &'a Expression) -> Result<bool> {
        Ok(usize::from(self.net(port)?.0) <= self.plan.terminals)
    }

    /// Whether `function` reads the potential of nets with these disciplines, and not their flow.
    pub fn reads_potential(&self, function: &str, access: [Option<Access<'a>>; 2], place: Place) -> Result<bool> {
        let [first, second] = access;
        let offered = [first.or(second), second.or(first)].map(|access| access.unwrap_or(ELECTRICAL));
        if function == "potential" || offered.iter().any(|access| access.potential == Some(function)) {
            return Ok(true);
        }
        if function == "flow" || offered.iter().any(|access| access.flow == Some(function)) {
            return Ok(false);
        }
        let names: Vec<String> =
            offered[0].potential.iter().chain(&offered[0].flow).map(|name| format!("{name}()")).collect();
        Err(Problem::new(place, format!("`{function}` does not belong to the discipline of this branch"))
            .remedy_if_any((!names.is_empty()).then(|| format!("use {}", names.join(" or ")))))
    }

    fn check_pins(&self, count: usize, place: Place) -> Result<()> {
        let bound = self.unit.sources.bounds.pins;
        if count > bound.most {
            return Err(bound.refusal(place, "a module may have at most", "nets and branch currents"));
        }
        Ok(())
    }
}
