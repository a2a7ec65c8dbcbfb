//! A module as a device type: cards and instances give its parameters.

use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;
use memspice_devices::kernel::Kernel;
use memspice_devices::model::{Complaint, Environment, Family, Given, Instance, Model, Placement};
use memspice_netlist::diagnostic::Severity;
use memspice_netlist::draw::Stream;

use super::lower::{self, Input, Lowered, Structure};
use super::problem::{Problem, Result, suggestion};
use super::read::syntax::{Form, Module, Parameter, Type};
use super::{Unit, on_deep_stack};
use crate::Compiled;

const ZERO_CELSIUS: f64 = 273.15;

#[derive(Clone)]
pub(super) struct ModuleFamily(Arc<Shared>);

struct Shared {
    unit: Arc<Unit>,
    module: usize,
    /// By name in lower case: the parameters that have it, or have it as an alias.
    names: HashMap<String, Vec<usize>>,
    builds: Mutex<Vec<Arc<Build>>>,
}

/// The module for one number of terminals and one choice of the parameters that shape it.
struct Build {
    structure: Structure,
    draws: bool,
    compiled: Compiled,
}

impl From<Lowered> for Build {
    fn from(lowered: Lowered) -> Self {
        Self { structure: lowered.structure, draws: lowered.draws, compiled: Compiled::new(lowered.program) }
    }
}

impl ModuleFamily {
    pub fn new(unit: &Arc<Unit>, index: usize, warnings: &mut Vec<Problem>) -> Result<Self> {
        let module = &unit.syntax.modules[index];
        let mut names: HashMap<String, Vec<usize>> = HashMap::default();
        let mut exact = HashMap::default();
        for (index, parameter) in module.scope.parameters.iter().enumerate() {
            names.entry(parameter.name.text.to_lowercase()).or_default().push(index);
            exact.insert(&parameter.name.text, index);
        }
        for [alias, target] in module.aliases.iter().filter(|[_, target]| !target.text.starts_with('$')) {
            let unknown = || Problem::new(target.place, format!("there is no parameter called `{}`", target.text));
            let index = *exact.get(&target.text).ok_or_else(unknown)?;
            let meanings = names.entry(alias.text.to_lowercase()).or_default();
            if !meanings.contains(&index) {
                meanings.push(index);
            }
        }
        let usual = lower::lower(unit, module, None, &|_| None, warnings)?;
        let builds = Mutex::new(vec![Arc::new(usual.into())]);
        Ok(Self(Arc::new(Shared { unit: unit.clone(), module: index, names, builds })))
    }

    pub fn draws(&self) -> bool {
        self.0.builds.lock().unwrap_or_else(PoisonError::into_inner).iter().any(|build| build.draws)
    }

    fn module(&self) -> &Module {
        &self.0.unit.syntax.modules[self.0.module]
    }

    fn find(&self, name: &str) -> std::result::Result<usize, Complaint> {
        let module = self.module();
        let parameters = &module.scope.parameters;
        let meanings = self.0.names.get(name).map_or(&[][..], Vec::as_slice);
        let mut open = meanings.iter().copied().filter(|&index| !parameters[index].local);
        let complaint = match (open.next(), open.next()) {
            (Some(index), None) if parameters[index].indices.is_none() => return Ok(index),
            (Some(_), None) => Complaint::new(format!("`{name}` is an array, which a netlist cannot give"))
                .remedy("change its values in the module"),
            (Some(first), Some(second)) => {
                let [first, second] = [first, second].map(|index| &parameters[index].name.text);
                Complaint::new(format!("`{name}` could be `{first}` or `{second}`, since a netlist ignores case"))
                    .remedy(format!("give one another name in the module: aliasparam other = {second};"))
            }
            (None, _) if !meanings.is_empty() => {
                Complaint::new(format!("`{name}` is a localparam of {}, so it cannot be given", module.name.text))
            }
            (None, _) => Complaint {
                remedy: suggestion(name, self.0.names.keys().map(String::as_str)),
                ..Complaint::new(format!("the module {} has no parameter `{name}`", module.name.text))
            },
        };
        Err(complaint.about(name))
    }

    fn give(&self, name: &str, value: Given<'_>, inputs: &mut [f64]) -> std::result::Result<(), Complaint> {
        let index = self.find(name)?;
        let number = match (value, is_text(&self.module().scope.parameters[index])) {
            (Given::Number(number), false) => number,
            (Given::Word(word), true) => lower::text_code(word.trim_matches('"')),
            (Given::Number(_), true) => return Err(Complaint::new(format!("`{name}` takes a word")).about(name)),
            (Given::Word(word), false) => {
                return Err(Complaint::new(format!("`{name}` takes a number, not `{word}`")).about(name));
            }
        };
        inputs[Input::Value(index).column()] = number;
        inputs[Input::Given(index).column()] = 1.0;
        Ok(())
    }

    fn build(&self, terminals: usize, inputs: &[f64]) -> std::result::Result<Arc<Build>, Complaint> {
        let given = |index| (inputs[Input::Given(index).column()] != 0.0).then(|| inputs[Input::Value(index).column()]);
        let mut builds = self.0.builds.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(build) = builds.iter().find(|build| build.structure.suits(terminals, given)) {
            return Ok(build.clone());
        }
        let (unit, module) = (&self.0.unit, self.module());
        let lowered = on_deep_stack(&unit.sources.bounds, || {
            lower::lower(unit, module, Some(terminals), &given, &mut Vec::new())
        });
        let lowered = lowered.map_err(Complaint::new)?.map_err(|problem| {
            let text = unit.sources.render(&problem, Severity::Error);
            Complaint::new(text.strip_prefix("error: ").unwrap_or(&text))
        })?;
        if lowered.structure.terminals != terminals {
            let ports: Vec<&str> = module.ports.iter().map(|port| &*port.text).collect();
            let (name, wanted) = (&module.name.text, lowered.structure.terminals);
            return Err(Complaint::new(format!(
                "the module {name} has {wanted} terminals, but {terminals} are connected"
            ))
            .remedy(format!("connect {}, in this order", ports.join(", "))));
        }
        let build = Arc::new(Build::from(lowered));
        builds.push(build.clone());
        Ok(build)
    }
}

fn is_text(parameter: &Parameter) -> bool {
    parameter.kind.map_or(matches!(parameter.default.form, Form::Text(_)), |kind| kind == Type::Text)
}

impl Family for ModuleFamily {
    fn model(
        &self,
        parameters: &[(&str, Given<'_>)],
        environment: &Environment,
        _warnings: &mut Vec<Complaint>,
    ) -> std::result::Result<Box<dyn Model>, Complaint> {
        let mut card = vec![0.0; Input::count(self.module().scope.parameters.len())];
        card[Input::Temperature.column()] = environment.temperature;
        card[Input::NominalTemperature.column()] = environment.nominal_temperature;
        card[Input::Gmin.column()] = environment.gmin;
        card[Input::StopTime.column()] = environment.stop_time;
        // Cards written for a built-in model choose it by its level.
        for &(name, value) in parameters.iter().filter(|(name, _)| *name != "level" || self.0.names.contains_key(*name))
        {
            self.give(name, value, &mut card)?;
        }
        Ok(Box::new(Card { family: self.clone(), inputs: card.clone(), card }))
    }
}

struct Card {
    family: ModuleFamily,
    card: Vec<f64>,
    /// Those of the instance being placed.
    inputs: Vec<f64>,
}

impl Model for Card {
    fn place(
        &mut self,
        instance: &Instance<'_>,
        placement: &mut Placement,
    ) -> std::result::Result<Arc<dyn Kernel>, Complaint> {
        let Self { family, card, inputs } = self;
        inputs.copy_from_slice(card);
        inputs[Input::Multiplier.column()] = instance.multiplier;
        let mut warming = 0.0;
        for &(name, value) in instance.parameters {
            match name {
                "temp" if !family.0.names.contains_key(name) => {
                    inputs[Input::Temperature.column()] = value + ZERO_CELSIUS
                }
                "dtemp" if !family.0.names.contains_key(name) => warming = value,
                _ => family.give(name, Given::Number(value), inputs)?,
            }
        }
        inputs[Input::Temperature.column()] += warming;
        let build = family.build(instance.terminals, inputs)?;
        if build.draws {
            inputs[Input::RandomKey.column()] = Stream::new(instance.seed, instance.run, instance.name).uniform(0);
        }
        build.compiled.place(inputs, placement).map_err(|mut complaint| {
            // A value that is out of range is reported under its name.
            let name = complaint.message.split_once(" = ").map(|(name, _)| name.to_lowercase());
            complaint.parameter = name.filter(|name| family.0.names.contains_key(name));
            // Models print their reason, and then stop.
            if let (None, Some(reason)) = (&complaint.parameter, placement.warnings.last()) {
                complaint.message += &format!(", after saying: {}", reason.message);
            }
            complaint
        })
    }
}
