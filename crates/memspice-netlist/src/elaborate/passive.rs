//! Resistors, capacitors and inductors with constant values.

use super::element::PARASITICS;
use super::flatten::{Done, Flattener};
use crate::Diagnostic;
use crate::circuit::{Kind, Node, Run};
use crate::syntax::tree::{Card, Element, Local, Model, Passive, Value};

const KEYS: [&str; 11] = ["m", "ic", "scale", "tc1", "tc2", "tc", "temp", "dtemp", "l", "w", "tce"];
const MODEL_KEYS: [&str; 25] = [
    "resistance",
    "capacitance",
    "inductance",
    "r",
    "res",
    "rsh",
    "c",
    "cap",
    "cj",
    "cjsw",
    "l",
    "ind",
    "w",
    "defw",
    "defl",
    "narrow",
    "short",
    "tc1",
    "tc2",
    "tce",
    "tnom",
    "tref",
    "level",
    "kf",
    "af",
];

/// The numbers of an R, C or L model.
#[derive(Default)]
struct Material(Vec<(&'static str, f64)>);

impl Material {
    fn get(&self, keys: &[&str]) -> Option<f64> {
        self.0.iter().rev().find(|(key, _)| keys.contains(key)).map(|entry| entry.1)
    }
}

fn value_keys(passive: Passive) -> &'static [&'static str] {
    match passive {
        Passive::Resistor => &["", "r", "res", "resistance"],
        Passive::Capacitor => &["", "c", "cap", "capacitance"],
        Passive::Inductor => &["", "l", "ind", "inductance"],
    }
}

impl Flattener<'_, '_> {
    pub fn plain(&mut self, card: &Card, passive: Passive, nodes: [Local; 2], value: f64) -> Done {
        let nodes = self.connect_pair(nodes);
        let value = if self.changes.is_empty() { value } else { self.changed(value_keys(passive)).unwrap_or(value) };
        let copies = self.scope.multiplier();
        self.scope.notes.scaled.extend((passive == Passive::Resistor && copies != 1.0).then_some(card.span));
        self.add(card, kind(passive, nodes, value, copies));
        Ok(())
    }

    pub fn passive(
        &mut self,
        card: &Card,
        element: &Element,
        passive: Passive,
        mut value: Option<Value>,
        words: [Option<Value>; 2],
    ) -> Done {
        let arguments = element.arguments;
        self.check_keys(card, arguments, &[&KEYS, &PARASITICS])?;
        let mut material = None;
        for word in words.into_iter().flatten() {
            let model = self
                .tree
                .lone_name(word)
                .and_then(|name| self.scope.search(|body, active| body.models.find(name, active)));
            match model.filter(|_| material.is_none()) {
                Some((frame, model)) => material = Some(self.material(frame, &self.tree.models[model as usize])?),
                None if value.is_none() => value = Some(word),
                None => {
                    let element = self.scope.site.element;
                    let error =
                        Diagnostic::error(format!("`{element}` has something after its value that is no model's name"));
                    return Err(error
                        .at(card.span)
                        .remedy("write a unit without a space, as in `1k`, and others as `name=value`"));
                }
            }
        }
        let material = material.unwrap_or_default();
        let own = material.get(&value_keys(passive)[1..]);
        let models_multiply = self.tree.reading.rules.models_multiply;
        let value = match self
            .changed(value_keys(passive))
            .map_or_else(|| self.scope.optional(value), |value| Ok(Some(value)))?
        {
            Some(value) if models_multiply => value * own.unwrap_or(1.0),
            Some(value) => value,
            None => self.geometric(passive, arguments, &material)?.or(own).ok_or_else(|| {
                Diagnostic::error(format!("neither `{}` nor its model gives a value", self.scope.site.element))
                    .at(card.span)
                    .remedy("put the value on this line")
            })?,
        };
        let scale = self.argument(arguments, "scale")?.unwrap_or(1.0);
        let (warming, follows_temperature) = self.warming(arguments, &material)?;
        let value = value * scale * warming;
        let copies = self.multiplier(card, arguments)?;
        if passive == Passive::Resistor {
            let factors = [scale, warming, copies, own.filter(|_| models_multiply).unwrap_or(1.0)];
            let notes = &mut self.scope.notes;
            notes.scaled.extend((factors != [1.0; 4]).then_some(card.span));
            notes.warmed = notes.warmed.or(follows_temperature.then_some(card.span));
        }
        let nodes = self.with_parasitics(card, element, copies)?;
        let index = self.add(card, kind(passive, nodes, value, copies));
        if let Some(initial) = self.argument(arguments, "ic")?.filter(|_| passive != Passive::Resistor) {
            self.circuit
                .element_initial
                .push((index, if passive == Passive::Inductor { initial * copies } else { initial }));
        }
        Ok(())
    }

    fn material(&mut self, frame: usize, model: &Model) -> Result<Material, Diagnostic> {
        let kind = self.tree.name(model.kind);
        if !["r", "res", "c", "cap", "l", "ind"].contains(&kind) {
            let error =
                Diagnostic::error(format!("`{}` cannot use a model of the type `{kind}`", self.scope.site.element));
            return Err(error
                .at(model.span)
                .word(kind)
                .remedy("an RRAM model belongs on an N line, as in `N1 a b cell`"));
        }
        let mut material = Material::default();
        for (argument, span) in model.parameters.as_ref().map_err(Clone::clone)? {
            let (name, (value, _)) = (self.tree.name(argument.key), self.scope.traced(frame, argument.value)?);
            match MODEL_KEYS.into_iter().find(|key| *key == name) {
                Some(key) => material.0.push((key, value)),
                // PSpice's way to silence a resistor's noise.
                None if value == 0.0 || (name == "t_abs" && value < -273.0) => {}
                None => {
                    let error =
                        Diagnostic::error(format!("the parameter `{name}` of a `{kind}` model is not supported"));
                    return Err(error
                        .at(*span)
                        .remedy("write the dependence into the element's value, as in `r={1k*(1+v(a))}`"));
                }
            }
        }
        Ok(material)
    }

    /// The value of a sheet of the model's material.
    fn geometric(&mut self, passive: Passive, arguments: Run, material: &Material) -> Result<Option<f64>, Diagnostic> {
        let mut side = |key, defaults: &[&str], lost: &[&str]| -> Result<f64, Diagnostic> {
            let drawn = self.argument(arguments, key)?.map(|length| length * self.options.scale);
            Ok(drawn.or(material.get(defaults)).unwrap_or(10e-6) - material.get(lost).unwrap_or(0.0))
        };
        let (length, width) = (side("l", &["defl", "l"], &["short"])?, side("w", &["defw", "w"], &["narrow"])?);
        let edge = material.get(&["cjsw"]).unwrap_or(0.0) * 2.0 * (length + width);
        Ok(match passive {
            Passive::Resistor => material.get(&["rsh"]).map(|sheet| sheet * length / width),
            Passive::Capacitor => material.get(&["cj"]).map(|bottom| bottom * length * width + edge),
            Passive::Inductor => None,
        })
    }

    /// The factor by which temperature changes the value, and whether it depends on the circuit's temperature.
    fn warming(&mut self, arguments: Run, material: &Material) -> Result<(f64, bool), Diagnostic> {
        let options = self.options.solver;
        let mut get = |key| self.argument(arguments, key);
        let own = get("temp")?;
        let temp = own.unwrap_or(options.temp + get("dtemp")?.unwrap_or(0.0));
        let rise = temp - material.get(&["tnom", "tref"]).unwrap_or(options.tnom);
        if let Some(percent) = get("tce")?.or(material.get(&["tce"])).filter(|&percent| percent != 0.0) {
            return Ok((1.01_f64.powf(percent * rise), own.is_none()));
        }
        let linear = get("tc1")?.or(get("tc")?).or(material.get(&["tc1"])).unwrap_or(0.0);
        let quadratic = get("tc2")?.or(material.get(&["tc2"])).unwrap_or(0.0);
        Ok((1.0 + (linear + quadratic * rise) * rise, own.is_none() && (linear != 0.0 || quadratic != 0.0)))
    }
}

fn kind(passive: Passive, nodes: [Node; 2], value: f64, copies: f64) -> Kind {
    match passive {
        Passive::Resistor => Kind::Resistor { nodes, ohms: value / copies },
        Passive::Capacitor => Kind::Capacitor { nodes, farads: value * copies },
        Passive::Inductor => Kind::Inductor { nodes, henries: value / copies },
    }
}
