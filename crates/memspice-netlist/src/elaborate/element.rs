//! Sources of all kinds, and couplings.

use std::sync::Arc;

use super::change::NewValue;
use super::flatten::{Done, Flattener, Target, WORK_PER_ELEMENT};
use super::wave::scaled;
use crate::Diagnostic;
use crate::circuit::{self, BehaviourUse, Drives, Input, Kind, Node, Run, Wave};
use crate::link::behaviour::Sourced;
use crate::suggest::did_you_mean;
use crate::syntax::tree::{self, Control, Element, ElementKind, ElementLine, Shape, Source, Symbol, Value};

/// Keys that matter only to another simulator's step control, noise or AC analysis.
const WITHOUT_EFFECT: [&str; 7] = ["noiseless", "noisy", "noise", "ac", "tripdv", "tripdt", "smoothbsrc"];
/// What LTspice's parts list knows of a resistor, capacitor or inductor.
const RATINGS: [&str; 8] = ["tol", "pwr", "mfg", "pn", "type", "irms", "ipk", "v"];
pub const PARASITICS: [&str; 3] = ["rser", "rpar", "cpar"];

impl Flattener<'_, '_> {
    pub fn element(&mut self, card: &ElementLine, index: u32) -> Done {
        let element = &self.tree.elements[index as usize];
        if let Some(sourced) = self.scope.deck.sourced.get(&index) {
            return self.formula_source(card, element, sourced);
        }
        match &element.kind {
            ElementKind::Passive { passive, value, words, .. } => self.passive(card, element, *passive, *value, *words),
            ElementKind::Source { drives, source } => self.independent(card, element, *drives, source),
            ElementKind::Linear { drives, control, gain } => self.linear(card, element, *drives, *control, *gain),
            ElementKind::Coupling { inductors, factor } => self.coupling(card, inductors, *factor),
            ElementKind::CurrentSwitch { sensed, model } => {
                self.device(card, b'w', *model, &element.nodes, element.arguments, Some(*sensed))
            }
            ElementKind::Behavioural { .. } => Ok(()),
        }
    }

    /// Refuses any key of a line that is not in one of the `known` lists.
    pub fn check_keys(&mut self, card: &ElementLine, arguments: Run, known: &[&[&str]]) -> Done {
        let known = || known.iter().copied().flatten().copied();
        for argument in arguments.of(&self.tree.arguments) {
            let key = self.tree.name(argument.key);
            let is_rating =
                RATINGS.contains(&key) && self.scope.site.element.starts_with(['r', 'c', 'l', 'R', 'C', 'L']);
            if key == "ac" && self.tree.requests.has_ac() {
                let error = Diagnostic::error("an element cannot have another value in an AC analysis").at(card.span);
                return Err(error.word(key).remedy("remove `ac=`; a large inductor or capacitor opens a loop as well"));
            } else if !is_rating && !known().chain(WITHOUT_EFFECT).any(|other| other == key) {
                let all = format!("it takes {}", known().collect::<Vec<_>>().join(", "));
                let error = Diagnostic::error(format!("`{}` has no parameter `{key}`", self.scope.site.element));
                return Err(error.at(card.span).word(key).remedy(did_you_mean(key, known(), &all)));
            }
        }
        Ok(())
    }

    pub fn argument(&mut self, arguments: Run, key: &str) -> Result<Option<f64>, Diagnostic> {
        match self.changed(&[key]) {
            None => self.scope.optional(self.tree.argument(arguments, key)),
            changed => Ok(changed),
        }
    }

    /// The line's `m`, times that of the instances around it.
    pub fn multiplier(&mut self, card: &ElementLine, arguments: Run) -> Result<f64, Diagnostic> {
        let copies = self.argument(arguments, "m")?.unwrap_or(1.0);
        Ok(self.copies(card, copies)? * self.scope.multiplier())
    }

    /// Connects an element, adds LTspice's `rser`, `rpar` and `cpar`, and returns the nodes that are left for it.
    pub fn with_parasitics(
        &mut self,
        card: &ElementLine,
        element: &Element,
        copies: f64,
    ) -> Result<[Node; 2], Diagnostic> {
        let mut nodes = self.connect_pair(element.nodes);
        if element.arguments.len == 0 {
            return Ok(nodes);
        }
        if let Some(ohms) = self.argument(element.arguments, "rpar")?.filter(|&ohms| ohms != 0.0) {
            self.add_part(card, "rpar", Kind::Resistor { nodes, ohms: ohms / copies });
        }
        if let Some(farads) = self.argument(element.arguments, "cpar")?.filter(|&farads| farads != 0.0) {
            self.add_part(card, "cpar", Kind::Capacitor { nodes, farads: farads * copies });
        }
        if let Some(ohms) = self.argument(element.arguments, "rser")?.filter(|&ohms| ohms != 0.0) {
            let inner = self.inner_node();
            self.add_part(card, "rser", Kind::Resistor { nodes: [inner, nodes[1]], ohms: ohms / copies });
            nodes[1] = inner;
        }
        Ok(nodes)
    }

    fn add_source(&mut self, card: &ElementLine, nodes: [Node; 2], drives: Drives, source: circuit::Source) {
        self.circuit.sources.push(source);
        let source = self.circuit.sources.len() as u32 - 1;
        self.add(
            card,
            match drives {
                Drives::Voltage => Kind::VoltageSource { nodes, source },
                Drives::Current => Kind::CurrentSource { nodes, source },
            },
        );
    }

    fn independent(&mut self, card: &ElementLine, element: &Element, drives: Drives, source: &Source) -> Done {
        let (limit_keys, ac) = (Source::limit_keys(drives), source.ac.as_deref());
        self.check_keys(card, element.arguments, &[&limit_keys, &["m"], &PARASITICS])?;
        let copies = self.multiplier(card, element.arguments)?;
        let (own_scale, limit_scale) = if drives == Drives::Voltage { (1.0, copies) } else { (copies, 1.0) };
        self.scope.notes.scaled.extend((own_scale != 1.0).then_some(card.span));
        let dc = match self.changed(&["", "dc", "dcv0"]) {
            None => self.scope.optional(source.dc)?,
            changed => changed,
        };
        let is_random = matches!(source.wave, Some(tree::Wave::Shape(Shape::Noise | Shape::Random, _)));
        if source.wave.is_some() && !is_random && self.timing.stop > 0.0 && self.changed(&["", "dc"]).is_some() {
            let message = format!(
                "`{}` follows its waveform, so a new DC value does not change the transient",
                self.scope.site.element
            );
            self.scope.warn(
                Diagnostic::warning(message).at(card.span).remedy("put a `.param` in the waveform, and change that"),
            );
        }
        let mut written = source.wave.as_ref();
        for change in
            self.changes.iter().filter(|change| change.key_for(&self.scope.path, self.scope.site.element).is_some())
        {
            if let NewValue::Wave(wave) = &change.value {
                change.used.set(true);
                written = Some(wave);
            }
        }
        let (dc, wave) = match written {
            Some(wave) => match self.wave(self.with_changed_values(wave).as_ref().unwrap_or(wave), card.span)? {
                // A random wave rides on the constant value.
                Wave::Random(mut random) => {
                    random.offset += dc.unwrap_or(0.0);
                    (dc.or(Some(0.0)), Wave::Random(random))
                }
                wave => (dc, wave),
            },
            None => self.timing.constant(dc.unwrap_or(0.0)),
        };
        let mut limits = [None, None];
        for ((limit, wave), key) in limits.iter_mut().zip(&source.limits).zip(limit_keys) {
            let wave = match self.changed(&[key]) {
                Some(value) => Some(Wave::Constant(value)),
                None => wave.as_ref().map(|wave| self.wave(wave, card.span)).transpose()?,
            };
            *limit = wave.map(|wave| magnitude(scaled(wave, limit_scale), card, key)).transpose()?;
        }
        if limits[1].is_none() {
            limits[1] = limits[0].clone();
        }
        let nodes = self.with_parasitics(card, element, copies)?;
        let source = circuit::Source { dc: dc.map(|dc| dc * own_scale), wave: scaled(wave, own_scale), limits };
        // Netlists tie `gnd!` to node 0 like this, and here the two are one node already.
        let is_wire = drives == Drives::Voltage && source.wave == Wave::Constant(0.0) && source.dc.is_none();
        if is_wire && nodes == [circuit::GROUND; 2] {
            return Ok(());
        }
        self.add_source(card, nodes, drives, source);
        if self.tree.requests.has_ac() {
            let [magnitude, degrees] = self.ac_value(ac)?;
            let (sine, cosine) = degrees.to_radians().sin_cos();
            let (element, phasor) =
                (self.circuit.elements.len() as u32 - 1, [cosine, sine].map(|part| part * magnitude * own_scale));
            self.circuit.ac_sources.extend((magnitude != 0.0).then_some((element, phasor)));
        }
        Ok(())
    }

    /// The magnitude, and the phase in degrees.
    fn ac_value(&mut self, written: Option<&[Value]>) -> Result<[f64; 2], Diagnostic> {
        let mut value = [f64::from(written.is_some()), 0.0];
        for (part, &written) in value.iter_mut().zip(written.unwrap_or_default()) {
            *part = self.scope.number(written)?;
        }
        Ok([self.changed(&["ac", "acmag"]).unwrap_or(value[0]), self.changed(&["acphase"]).unwrap_or(value[1])])
    }

    fn linear(&mut self, card: &ElementLine, element: &Element, drives: Drives, control: Control, gain: Value) -> Done {
        self.check_keys(card, element.arguments, &[&["m", "scale"]])?;
        let gain = self.changed(&["", "gain"]).map_or_else(|| self.scope.number(gain), Ok)?;
        let mut gain = gain * self.argument(element.arguments, "scale")?.unwrap_or(1.0);
        if drives == Drives::Current {
            gain *= self.multiplier(card, element.arguments)?;
        }
        let nodes = self.connect_pair(element.nodes);
        let input = match control {
            Control::Voltage(nodes) => Input::Voltage(self.connect_pair(nodes)),
            Control::Current(sensed) => {
                // The sensed element carries the current of all copies of the instance.
                gain /= self.scope.multiplier();
                self.refer(sensed, Target::Element(self.circuit.elements.len() as u32, 0), card.span);
                Input::Current(0)
            }
        };
        self.add(card, Kind::Controlled { nodes, drives, input, gain });
        Ok(())
    }

    fn coupling(&mut self, card: &ElementLine, inductors: &[Symbol], factor: Value) -> Done {
        const MOST_INDUCTORS: usize = 1000;
        let factor = self.changed(&["", "k"]).map_or_else(|| self.scope.number(factor), Ok)?;
        let is_repeated = |at: usize| inductors[..at].contains(&inductors[at]);
        if inductors.len() > MOST_INDUCTORS || (0..inductors.len()).any(is_repeated) {
            let remedy = format!("name up to {MOST_INDUCTORS} inductors, each once");
            return Err(Diagnostic::error("these inductors cannot be coupled").at(card.span).remedy(remedy));
        } else if factor.abs() > 1.0 {
            let error = Diagnostic::error(format!("the coupling factor is {factor}"));
            return Err(error.at(card.span).remedy("it must lie between -1 and 1"));
        }
        self.spend(inductors.len().pow(2) as u64 * WORK_PER_ELEMENT, card.span)?;
        let pairs = (1..inductors.len()).flat_map(|second| (0..second).map(move |first| [first, second]));
        for (number, pair) in pairs.enumerate() {
            let kind = Kind::Coupling { inductors: [0; 2], factor };
            let element =
                if number == 0 { self.add(card, kind) } else { self.add_part(card, &(number + 1).to_string(), kind) };
            for (side, at) in pair.into_iter().enumerate() {
                self.refer(inductors[at], Target::Element(element, side), card.span);
            }
        }
        Ok(())
    }

    fn formula_source(&mut self, card: &ElementLine, element: &Element, sourced: &Sourced) -> Done {
        let is_passive = matches!(element.kind, ElementKind::Passive { .. });
        if let ElementKind::Passive { words, .. } = element.kind {
            self.check_formula_model(card, words)?;
        }
        // `l` and `w` are for the noise of a resistor that has a value.
        let own_keys: &[&str] = if is_passive { &["m", "ic", "l", "w"] } else { &["m", "scale", "min", "max", "ic"] };
        self.check_keys(card, element.arguments, &[own_keys, &["tc1", "tc2", "temp", "dtemp"], &PARASITICS[1..]])?;
        // `m` is part of the formula, which all runs share.
        if self.changed(&["m"]).is_some() {
            let error =
                Diagnostic::error(format!("`{}` has a formula, so its `m` cannot be changed", self.scope.site.element));
            return Err(error.at(card.span).remedy("write `m={name}` on this line, and change that `.param`"));
        }
        let copies = self.multiplier(card, element.arguments)?;
        let nodes = self.with_parasitics(card, element, copies)?;
        match *sourced {
            Sourced::Faulty(ref error) => return Err((**error).clone()),
            Sourced::Constant { drives, value } => {
                let value = self.scope.vertex(self.scope.depth(), value, card.span)?.value;
                if !value.is_finite() {
                    let error = Diagnostic::error(format!("the value of `{}` is not finite", self.scope.site.element));
                    return Err(error
                        .at(card.span)
                        .remedy("look for a division by zero, or the root of a negative number"));
                }
                self.add_source(
                    card,
                    nodes,
                    drives,
                    circuit::Source { dc: None, wave: Wave::Constant(value), limits: [None, None] },
                );
            }
            Sourced::Member { template, index } => {
                if let Some(value) = self.argument(element.arguments, "ic")?.filter(|_| is_passive) {
                    self.formula_initial(card, nodes, value)?;
                }
                let usage = self.usage(template)?;
                self.add(card, Kind::Behavioural { nodes, usage, index });
            }
        }
        Ok(())
    }

    fn formula_initial(&mut self, card: &ElementLine, nodes: [Node; 2], value: f64) -> Done {
        if nodes[1] != circuit::GROUND || !self.scope.site.element.starts_with(['c', 'C']) {
            let error =
                Diagnostic::error("`ic=` on an element with a formula needs a capacitor whose second node is ground");
            return Err(error.at(card.span).word("ic").remedy("set the node voltages with `.ic`"));
        }
        self.circuit.initial.push(circuit::NodeValue { node: nodes[0], value, span: card.span });
        Ok(())
    }

    /// The use of a template by the innermost instance, made when its first source is met.
    fn usage(&mut self, id: u32) -> Result<u32, Diagnostic> {
        let (template, depth) = (&self.scope.deck.templates[id as usize], self.scope.depth());
        let (frame, key) = (self.scope.frames[depth].id, (id, depth));
        if let Some(&(known, _)) = self.usages.get(&key).filter(|(_, made_for)| *made_for == frame) {
            return Ok(known);
        }
        let usage = self.circuit.behaviour_uses.len() as u32;
        let element = self.scope.site.element;
        self.scope.begin(if depth == 0 { element } else { "" });
        let params = template.params.iter().map(|&(vertex, span)| Ok(self.scope.vertex(depth, vertex, span)?.value));
        let params = params.collect::<Result<_, Diagnostic>>()?;
        self.scope.begin(element);
        let nodes = template.nodes.iter().map(|&(local, span)| self.read(local, span)).collect();
        for (index, &(name, span)) in template.sensed.iter().enumerate() {
            self.refer(name, Target::Usage(usage, index), span);
        }
        let behaviour = *self.behaviours.entry(template.identity).or_insert_with(|| {
            self.circuit.behaviours.push(Arc::clone(&template.behaviour));
            self.circuit.behaviours.len() as u32 - 1
        });
        self.circuit.behaviour_uses.push(BehaviourUse {
            behaviour,
            nodes,
            sensed: vec![0; template.sensed.len()],
            params,
        });
        self.usages.insert(key, (usage, frame));
        Ok(usage)
    }
}

/// A compliance limit is a magnitude, with whichever sign it is written.
fn magnitude(limit: Wave, card: &ElementLine, key: &str) -> Result<Wave, Diagnostic> {
    let levels = match &limit {
        Wave::Constant(value) => vec![*value],
        Wave::Random(_) => vec![0.0],
        Wave::Pulse { low, high, .. } | Wave::Exponential { low, high, .. } => vec![*low, *high],
        Wave::Sine { offset, amplitude, .. } | Wave::Fm { offset, amplitude, .. } => {
            vec![offset - amplitude, offset + amplitude]
        }
        Wave::Pwl { points, .. } => points.iter().map(|point| point.1).collect(),
    };
    if levels.iter().all(|&level| level > 0.0) {
        Ok(limit)
    } else if levels.iter().all(|&level| level < 0.0) {
        Ok(scaled(limit, -1.0))
    } else {
        let remedy = "a limit is the largest magnitude that the source delivers; to lift it, make it large";
        Err(Diagnostic::error(format!("`{key}` must not be or cross 0")).at(card.span).word(key).remedy(remedy))
    }
}
