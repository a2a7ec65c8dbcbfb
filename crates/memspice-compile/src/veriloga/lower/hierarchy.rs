//! Instances inside a module. Each is written out into the one program, with names and branches of its own.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::assigned::Assigned;
use super::names::{Frame, Storage};
use super::nets::End;
use super::{Lowering, Term};
use crate::ir::Value;
use crate::veriloga::problem::{Place, Problem, Result, suggestion};
use crate::veriloga::read::syntax::{Binding, Form, Instance, Module, Name, Part};

/// The work that any instance counts as.
const INSTANCE_WORK: usize = 30;

/// The instance being lowered.
pub(super) struct Site {
    /// 0 for the module that the netlist names.
    pub number: usize,
    pub depth: usize,
    /// What goes before the names of its nodes and variables, such as `b1.`.
    pub prefix: String,
    /// By index of the parameter.
    pub overrides: HashMap<usize, Vec<Term>>,
    /// The copies in parallel, besides those that the netlist asks for.
    pub multiplier: Value,
}

impl Site {
    pub fn top() -> Self {
        Self { number: 0, depth: 0, prefix: String::new(), overrides: HashMap::default(), multiplier: Value::ONE }
    }
}

/// The place of a binding among `names`, each of which may be bound once.
fn position(
    (order, name, place): (usize, Option<&Name>, Place),
    names: &[&Name],
    (module, kind): (&Module, &str),
    bound: &mut HashSet<usize>,
) -> Result<usize> {
    let (place, module) = (name.map_or(place, |name| name.place), &module.name.text);
    let found = match name {
        Some(name) => names.iter().position(|known| known.text == name.text).ok_or_else(|| {
            Problem::new(place, format!("the module {module} has no {kind} `{}`", name.text))
                .remedy_if_any(suggestion(&name.text, names.iter().map(|known| &*known.text)))
        })?,
        None if order < names.len() => order,
        None => return Err(Problem::new(place, format!("the module {module} has only {} {kind}s", names.len()))),
    };
    if !bound.insert(found) {
        return Err(Problem::new(place, format!("the {kind} `{}` is given twice", names[found].text)));
    }
    Ok(found)
}

impl<'a> Lowering<'a> {
    /// `path` names the generated blocks around the parts.
    pub fn parts(&mut self, parts: &'a [Part], path: &str) -> Result<()> {
        parts.iter().try_for_each(|part| self.nested(self.module.name.place, |this| this.part(part, path)))
    }

    fn part(&mut self, part: &'a Part, path: &str) -> Result<()> {
        const WHAT: &str = "what generates instances";
        match part {
            Part::Instance(instance) => self.instance(instance, path),
            Part::If(condition, [then, otherwise]) => {
                let holds = self.structural(condition, WHAT)? != 0;
                self.parts(if holds { then } else { otherwise }, path)
            }
            Part::For { counter, steps, label, body } => {
                let [start, condition, next] = &**steps;
                let (mut index, label) = (self.structural(start, WHAT)?, &label.as_ref().unwrap_or(counter).text);
                loop {
                    self.spend(INSTANCE_WORK, counter.place)?;
                    let storage = Storage::constant(vec![self.code.number(index as f64)], Vec::new(), Value::ONE);
                    self.names.frames.push(Frame::from_iter([(&*counter.text, Rc::new(storage))]));
                    let goes_on = self.structural(condition, WHAT)? != 0;
                    if goes_on {
                        self.parts(body, &format!("{path}{label}[{index}]."))?;
                        index = self.structural(next, WHAT)?;
                    }
                    self.names.frames.pop();
                    if !goes_on {
                        return Ok(());
                    }
                }
            }
        }
    }

    fn instance(&mut self, instance: &'a Instance, path: &str) -> Result<()> {
        let (Name { text: kind, place }, unit) = (&instance.module, self.unit);
        let module = unit.module_called(kind).ok_or_else(|| {
            let remedy = suggestion(kind, unit.modules.iter().map(|module| &*module.name.text));
            Problem::new(*place, format!("there is no module called `{kind}`"))
                .remedy(remedy.unwrap_or("`include its file, or load it with another .hdl line".into()))
        })?;
        module.fault.clone().map_or(Ok(()), Err)?;
        let bound = unit.sources.bounds.instance_depth;
        if self.site.depth >= bound.most {
            let remedy = format!("look for a module that contains itself; {}", bound.remedy());
            return Err(bound.refusal(*place, "instances nest more than", "deep").remedy(remedy));
        }
        let prefix = format!("{}{path}{}.", self.site.prefix, instance.name.text).to_lowercase();
        let declared = module.scope.variables.len() + module.scope.parameters.len() + module.ports.len();
        let bindings = instance.ports.len() + instance.parameters.len();
        self.spend(INSTANCE_WORK + prefix.len() / 8 + declared * (1 + bindings / 64), *place)?;
        if !self.instances.insert(prefix.clone()) {
            let message = format!("there is already an instance called `{}`", instance.name.text);
            return Err(Problem::new(instance.name.place, message).remedy("rename one"));
        }
        let (number, depth) = (self.instances.len(), self.site.depth + 1);
        let mut site = Site { number, depth, prefix, multiplier: self.site.multiplier, ..Site::top() };
        self.override_parameters(module, &instance.parameters, &mut site)?;
        let connections = self.connections(module, &instance.ports)?;

        let assigned = self.analysed.entry(module).or_insert_with(|| Rc::new(Assigned::of(module))).clone();
        let outer = (
            std::mem::replace(&mut self.module, module),
            std::mem::replace(&mut self.site, site),
            std::mem::replace(&mut self.assigned, assigned),
            std::mem::take(&mut self.names),
            std::mem::take(&mut self.nets),
        );
        self.declare_module_values()?;
        self.connect_nets(connections, &instance.name)?;
        self.contents()?;
        (self.module, self.site, self.assigned, self.names, self.nets) = outer;
        Ok(())
    }

    fn override_parameters(&mut self, module: &'a Module, bindings: &'a [Binding], site: &mut Site) -> Result<()> {
        let parameters = module.scope.parameters.iter().enumerate().filter(|(_, parameter)| !parameter.local);
        let (indices, names): (Vec<_>, Vec<_>) = parameters.map(|(index, parameter)| (index, &parameter.name)).unzip();
        let (mut bound, outer) = (HashSet::default(), std::mem::replace(&mut self.names.declaring, true));
        for (order, binding) in bindings.iter().enumerate() {
            let is_called = |wanted: &str| binding.name.as_ref().is_some_and(|name| &*name.text == wanted);
            let alias = module.aliases.iter().find(|[alias, _]| is_called(&alias.text)).map(|[_, target]| target);
            let value = &binding.value;
            if matches!(value.form, Form::Missing) {
                continue;
            }
            let terms = if self.is_array(value)? { self.array(value)? } else { vec![self.term(value)?] };
            if terms.iter().any(|term| self.code.inputs_of(term.value).is_none()) {
                return Err(Problem::new(value.place, "a parameter's value must follow from parameters alone")
                    .remedy("pass a signal through a port"));
            }
            if let ([copies], true) =
                (&terms[..], is_called("$mfactor") || alias.is_some_and(|to| &*to.text == "$mfactor"))
            {
                site.multiplier = self.code.mul(site.multiplier, copies.value);
                continue;
            }
            let binding = (order, alias.or(binding.name.as_ref()), value.place);
            let found = position(binding, &names, (module, "parameter"), &mut bound)?;
            site.overrides.insert(indices[found], terms);
        }
        self.names.declaring = outer;
        Ok(())
    }

    /// By port: the nets outside it, of which an open port has none.
    fn connections(&mut self, module: &'a Module, bindings: &'a [Binding]) -> Result<Vec<Vec<End<'a>>>> {
        let (ports, mut bound) = (module.ports.iter().collect::<Vec<_>>(), HashSet::default());
        if let Some(last) = bindings.last().filter(|last| last.name.is_none() && bindings.len() < ports.len()) {
            let message = format!("the module {} has {} ports, so the rest stay open", module.name.text, ports.len());
            self.warnings.push(Problem::new(last.value.place, message).remedy("connect them, or add a comma for each"));
        }
        let mut connections = vec![Vec::new(); ports.len()];
        for (order, Binding { name, value }) in bindings.iter().enumerate() {
            let port = position((order, name.as_ref(), value.place), &ports, (module, "port"), &mut bound)?;
            connections[port] = self.bundle(value)?;
        }
        Ok(connections)
    }
}
