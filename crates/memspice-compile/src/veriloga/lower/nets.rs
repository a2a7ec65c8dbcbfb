//! Nets, their disciplines and their pins.

use foldhash::{HashMap, HashSet};
use memspice_devices::kernel::{GROUND, Nature, Pin};

use super::Lowering;
use super::arrays::Indices;
use crate::veriloga::problem::{Place, Problem, Result, suggestion};
use crate::veriloga::read::syntax::{Definitions, Expression, Form, Name};

/// The names of the functions that read a net's potential and its flow.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Access<'a> {
    pub potential: Option<&'a str>,
    pub flow: Option<&'a str>,
}

const ELECTRICAL: Access<'_> = Access { potential: Some("V"), flow: Some("I") };

/// One net, as the end of a branch.
#[derive(Clone, Copy)]
pub(super) struct End<'a> {
    pub pin: Pin,
    /// It tells apart the nets of an instance that are connected to one pin. Ground is 0.
    pub number: usize,
    pub access: Option<Access<'a>>,
    /// For the port of an instance that reads its flow, the ammeter in front of it.
    pub ammeter: Option<usize>,
    is_connected: bool,
}

impl End<'_> {
    pub const GROUND: Self = Self { pin: GROUND, number: 0, access: None, ammeter: None, is_connected: true };
}

#[derive(Default)]
struct Net<'a> {
    access: Option<Access<'a>>,
    ground: bool,
    indices: Option<Indices>,
    ends: Vec<End<'a>>,
}

/// Those of one instance.
#[derive(Default)]
pub(super) struct Nets<'a> {
    by_name: HashMap<&'a str, Net<'a>>,
    access_functions: HashSet<&'a str>,
}

/// Those of the whole program.
#[derive(Default)]
pub(super) struct Pins {
    /// By pin, from 1.
    names: Vec<String>,
    /// The pins that are nodes of the module's own.
    pub inner: Vec<Pin>,
    nets: usize,
}

impl Nets<'_> {
    pub fn contains(&self, name: &str) -> bool {
        self.by_name.contains_key(name)
    }

    pub fn is_access(&self, name: &str) -> bool {
        matches!(name, "potential" | "flow") || self.access_functions.contains(name)
    }
}

impl Pins {
    pub fn name(&self, pin: Pin) -> &str {
        usize::from(pin).checked_sub(1).map_or("0", |index| &self.names[index])
    }
}

/// Later definitions replace earlier ones, so a file's own headers win over those built in.
fn access_of<'a>(file: &'a Definitions, discipline: &Name) -> Result<Access<'a>> {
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
    fn read_net_declarations(&mut self) -> Result<()> {
        let (module, file) = (self.module, &*self.module.definitions);
        self.spend(file.natures.len(), module.name.place)?;
        self.nets.access_functions = file.natures.iter().filter_map(|one| Some(&*one.access.as_ref()?.text)).collect();
        for declared in &module.nets {
            self.spend(file.natures.len() + file.disciplines.len(), declared.name.place)?;
            let indices = match self.dimensions(&declared.dimensions)?[..] {
                [] => None,
                [indices] => Some(indices),
                _ => return Err(Problem::new(declared.name.place, "a net can have only one dimension")),
            };
            let access = declared.discipline.as_ref().map(|discipline| access_of(file, discipline)).transpose()?;
            let net = self.nets.by_name.entry(&declared.name.text).or_default();
            (net.access, net.indices) = (access.or(net.access), indices.or(net.indices));
            net.ground |= declared.ground;
        }
        Ok(())
    }

    /// Gives the nets of the outermost module their pins.
    pub fn declare_nets(&mut self, connected: Option<usize>) -> Result<()> {
        let module = self.module;
        self.read_net_declarations()?;
        // Trailing ports may stay open if the module asks about that, or if they carry no current.
        let (mut names, mut needed) = (Vec::new(), 0);
        for port in &module.ports {
            let net = self.nets.by_name.entry(&port.text).or_default();
            names.extend(Indices::names(net.indices.as_slice(), &port.text));
            if !self.assigned.optional_ports && net.access.is_none_or(|access| access == ELECTRICAL) {
                needed = names.len();
            }
            self.check_pins(names.len(), port.place)?;
        }
        self.lessons.terminals =
            connected.filter(|count| (needed..=names.len()).contains(count)).unwrap_or(names.len());
        if self.lessons.terminals != self.plan.terminals {
            return Ok(());
        }
        names.truncate(self.plan.terminals);
        self.pins.names = names;
        let mut terminals = 1..=self.plan.terminals as Pin;
        for port in &module.ports {
            let width = self.nets.by_name[&*port.text].indices.map_or(1, Indices::len);
            self.give_pins(port, Some(&terminals.by_ref().take(width).collect::<Vec<_>>()))?;
        }
        module.nets.iter().try_for_each(|declared| self.give_pins(&declared.name, None))
    }

    /// The same for an instance inside it, with the nets outside each of its ports.
    pub fn connect_nets(&mut self, connections: Vec<Vec<End<'a>>>, instance: &Name) -> Result<()> {
        let module = self.module;
        self.read_net_declarations()?;
        for (port, outside) in module.ports.iter().zip(connections) {
            let width = self.nets.by_name.entry(&port.text).or_default().indices.map_or(1, Indices::len);
            if !outside.is_empty() && outside.len() != width {
                let (port, found) = (&port.text, outside.len());
                let message = format!("the port `{port}` has {width} nets, but {found} are connected to it");
                return Err(Problem::new(instance.place, message));
            }
            self.give_pins(port, Some(&outside.iter().map(|end| end.pin).collect::<Vec<_>>()))?;
        }
        module.nets.iter().try_for_each(|declared| self.give_pins(&declared.name, None))
    }

    /// A port has the pins `outside` it, and new ones where those run out.
    fn give_pins(&mut self, name: &'a Name, outside: Option<&[Pin]>) -> Result<()> {
        let net = self.nets.by_name.entry(&name.text).or_default();
        if !net.ends.is_empty() {
            let twice = || Problem::new(name.place, format!("the port `{}` is listed twice", name.text));
            return if outside.is_some() { Err(twice()) } else { Ok(()) };
        }
        let (&mut Net { access, ground, indices, .. }, mut ends) = (net, Vec::new());
        let is_probed = self.site.number > 0 && outside.is_some() && self.assigned.probed_ports.contains(&*name.text);
        for (k, element) in Indices::names(indices.as_slice(), &name.text).into_iter().enumerate() {
            if ground {
                ends.push(End::GROUND);
                continue;
            }
            let outer = outside.and_then(|pins| pins.get(k).copied());
            let mut pin = outer.map_or_else(|| self.node(&element, name.place), Ok)?;
            let mut ammeter = None;
            if is_probed {
                let inner = self.node(&element, name.place)?;
                ammeter = Some(self.ammeter([std::mem::replace(&mut pin, inner), inner], &element, name.place));
            }
            self.pins.nets += 1;
            ends.push(End { pin, number: self.pins.nets, access, ammeter, is_connected: outer.is_some() });
        }
        self.nets.by_name.entry(&name.text).or_default().ends = ends;
        Ok(())
    }

    fn node(&mut self, name: &str, place: Place) -> Result<Pin> {
        let pin = self.internal(&format!("{}{name}", self.site.prefix), Nature::Potential, place)?;
        self.pins.inner.push(pin);
        Ok(pin)
    }

    pub fn internal(&mut self, name: &str, nature: Nature, place: Place) -> Result<Pin> {
        self.check_pins(self.pins.names.len() + 1, place)?;
        let clashes = self.pins.names.iter().any(|known| known == name);
        let name = if clashes { format!("{name}${}", self.pins.names.len()) } else { name.into() };
        let pin = self.code.with(|builder| builder.internal(&name, nature));
        self.pins.names.push(name);
        Ok(pin)
    }

    /// The nets that a connection names: whole vectors, parts of them and lists. One that is not declared is made.
    pub fn bundle(&mut self, connection: &'a Expression) -> Result<Vec<End<'a>>> {
        let place = connection.place;
        let ends = match &connection.form {
            Form::Missing => Vec::new(),
            Form::List(items) => items.iter().map(|item| self.bundle(item)).collect::<Result<Vec<_>>>()?.concat(),
            Form::Name(name) if self.names.visible(name).is_some() && !self.nets.contains(name) => {
                return Err(Problem::new(place, format!("`{name}` is not a net, so a port cannot be connected to it")));
            }
            Form::Name(name) => {
                if !self.nets.contains(name) {
                    let (pin, number) = (self.node(&name.to_lowercase(), place)?, self.pins.nets + 1);
                    self.pins.nets = number;
                    self.nets.by_name.entry(name).or_default().ends.push(End { pin, number, ..End::GROUND });
                }
                self.nets.by_name[&**name].ends.clone()
            }
            Form::Element(name, indices) if matches!(indices[..], [Expression { form: Form::Span(_), .. }]) => {
                let [first, last] = [0, 1].map(|k| self.structural(&indices[0].form.parts()[k], "the index of a net"));
                let span = Indices { first: first?, last: last? };
                span.iter().map(|index| self.end(name, Some(index), place)).collect::<Result<_>>()?
            }
            _ => vec![self.net(connection)?],
        };
        self.spend(ends.len(), place)?;
        Ok(ends)
    }

    pub fn net(&mut self, reference: &'a Expression) -> Result<End<'a>> {
        match (&reference.form, reference.form.parts()) {
            (Form::Name(name), _) => self.end(name, None, reference.place),
            (Form::Element(name, _), [index]) => {
                let index = self.structural(index, "the index of a net")?;
                self.end(name, Some(index), reference.place)
            }
            (Form::Integer(0.0), _) => Ok(End::GROUND),
            _ => Err(Problem::new(reference.place, "expected the name of a net")),
        }
    }

    fn end(&self, name: &str, index: Option<i64>, place: Place) -> Result<End<'a>> {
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
        let end = position.and_then(|position| net.ends.get(position).copied().ok_or("no net is known yet".into()));
        end.map_err(|why| Problem::new(place, why))
    }

    pub fn is_connected(&mut self, port: &'a Expression) -> Result<bool> {
        Ok(self.net(port)?.is_connected)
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
