//! A module as a device type: cards and instances give its parameters.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;
use memspice_devices::kernel::Kernel;
use memspice_devices::model::{Complaint, Environment, Family, Given, Instance, Model, Placement};
use memspice_netlist::diagnostic::Severity;
use memspice_netlist::draw::Stream;

use super::lower::{self, Input, Lowered, Structure};
use super::problem::{Problem, Result, suggestion};
use super::read::syntax::Module;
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
    /// The words that cards have given, by [`lower::text_code`]. One may name the file of a table.
    words: Mutex<HashMap<u64, Arc<str>>>,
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
    pub fn new(unit: &Arc<Unit>, index: usize) -> Self {
        let module = &unit.modules[index];
        let mut names: HashMap<String, Vec<usize>> = HashMap::default();
        let mut exact = HashMap::default();
        for (index, parameter) in module.scope.parameters.iter().enumerate() {
            names.entry(parameter.name.text.to_lowercase()).or_default().push(index);
            exact.insert(&parameter.name.text, index);
        }
        for [alias, target] in &module.aliases {
            let Some(&index) = exact.get(&target.text) else { continue };
            let meanings = names.entry(alias.text.to_lowercase()).or_default();
            if !meanings.contains(&index) {
                meanings.push(index);
            }
        }
        Self(Arc::new(Shared {
            unit: unit.clone(),
            module: index,
            names,
            builds: Mutex::default(),
            words: Mutex::default(),
        }))
    }

    /// Builds the module with its default parameters. Returns whether it draws random numbers, and the tables that it reads.
    ///
    /// `wasted` counts the work of the modules that have failed, so that many of them take no longer than one.
    pub fn try_defaults(&self, warnings: &mut Vec<Problem>, wasted: &mut usize) -> Result<(bool, Vec<PathBuf>)> {
        let request = lower::Request { connected: None, given: &|_| None, words: HashMap::default() };
        let mut work = *wasted;
        let mut lowered =
            lower::lower(&self.0.unit, self.module(), &request, warnings, &mut work).inspect_err(|_| {
                *wasted = work.min(self.0.unit.sources.bounds.work.most / 10 * 9);
            })?;
        let found = (lowered.draws, std::mem::take(&mut lowered.files));
        self.0.builds.lock().unwrap_or_else(PoisonError::into_inner).push(Arc::new(lowered.into()));
        Ok(found)
    }

    /// Whether a netlist can give it a parameter of this name.
    pub fn takes(&self, name: &str) -> bool {
        self.find(name).is_ok()
    }

    fn complaint(&self, problem: &Problem) -> Complaint {
        let text = self.0.unit.sources.render(problem, Severity::Error);
        Complaint::new(text.strip_prefix("error: ").unwrap_or(&text))
    }

    fn module(&self) -> &Module {
        &self.0.unit.modules[self.0.module]
    }

    fn find(&self, name: &str) -> std::result::Result<usize, Complaint> {
        let module = self.module();
        let parameters = &module.scope.parameters;
        let meanings = self.0.names.get(name).map_or(&[][..], Vec::as_slice);
        let mut open = meanings.iter().copied().filter(|&index| !parameters[index].local);
        let complaint = match (open.next(), open.next()) {
            (Some(index), None) if parameters[index].dimensions.is_empty() => return Ok(index),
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
        let number = match (value, self.module().scope.parameters[index].is_text()) {
            (Given::Number(number), false) => number,
            (Given::Word(word), true) => {
                let (word, mut words) =
                    (word.trim_matches('"'), self.0.words.lock().unwrap_or_else(PoisonError::into_inner));
                words.entry(lower::text_code(word).to_bits()).or_insert_with(|| word.into());
                lower::text_code(word)
            }
            (Given::Table(_), _) => return Err(Complaint::not_a_file(name)),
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
        let words = self.0.words.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let lowered = on_deep_stack(&unit.sources.bounds, || {
            let request = lower::Request { connected: Some(terminals), given: &given, words };
            lower::lower(unit, module, &request, &mut Vec::new(), &mut 0)
        });
        let lowered = lowered.map_err(Complaint::new)?.map_err(|problem| self.complaint(&problem))?;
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

impl Family for ModuleFamily {
    fn model(
        &self,
        parameters: &[(&str, Given<'_>)],
        environment: &Environment,
        _warnings: &mut Vec<Complaint>,
    ) -> std::result::Result<Box<dyn Model>, Complaint> {
        self.module().fault.as_ref().map_or(Ok(()), |fault| Err(self.complaint(fault)))?;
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
