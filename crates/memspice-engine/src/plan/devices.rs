//! Places everything that has a kernel: modelled devices, behavioural sources and compliance.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use memspice_devices::compliance;
use memspice_devices::kernel::{Kernel, Nature, Pin};
use memspice_devices::model::{Complaint, Given, Instance, Placement};
use memspice_netlist::circuit::{Drives, GROUND, Kind, ModelCard, Value};
use memspice_netlist::diagnostic::Severity;
use memspice_netlist::draw::Stream;
use memspice_netlist::{Circuit, Diagnostic, Span, choose_from};

use super::{Group, Link, Member, Planner, Sort, Variable};
use crate::drive::Course;
use crate::library::Card;

/// An array would otherwise give the same warning for each of its cells.
const MOST_WARNINGS: usize = 20;

/// What is remembered from one device to the next.
#[derive(Default)]
pub(super) struct Placer {
    cards: Vec<Option<Card>>,
    /// The member of each use of a behaviour that has been placed.
    uses: Vec<Option<Member>>,
    compliance: [Option<Arc<dyn Kernel>>; 2],
    /// By the address of the kernel, which the groups keep alive.
    groups: HashMap<usize, Vec<u32>>,
    warned: HashSet<String>,
    placement: Placement,
    pins: Vec<Variable>,
}

impl Placer {
    pub fn new(circuit: &Circuit) -> Self {
        Self {
            cards: circuit.models.iter().map(|_| None).collect(),
            uses: vec![None; circuit.behaviour_uses.len()],
            ..Self::default()
        }
    }

    fn begin(&mut self, terminals: &[Variable]) {
        self.placement.clear();
        self.pins.clear();
        self.pins.push(GROUND);
        self.pins.extend(terminals);
    }
}

fn diagnostic(complaint: Complaint, owner: &str, span: Span) -> Diagnostic {
    let message = format!("{owner}: {}", complaint.message);
    let guess = complaint.parameter.as_ref().zip(complaint.choices).map(|(word, choices)| choose_from(word, &choices));
    Diagnostic {
        word: complaint.parameter.map(Into::into),
        remedy: complaint.remedy.or(guess),
        ..Diagnostic::error(message).at(span)
    }
}

/// A value that was drawn at random is never clipped or drawn again.
fn as_drawn(diagnostic: Diagnostic) -> Diagnostic {
    Diagnostic { message: format!("{} (the value was drawn at random)", diagnostic.message), ..diagnostic }
        .remedy("narrow the spread, use a log-normal one, or bound the draw with min() and max()")
}

impl Planner<'_> {
    fn warn(&mut self, placer: &mut Placer, complaint: Complaint, owner: &str, span: Span) {
        if placer.warned.len() < MOST_WARNINGS && placer.warned.insert(complaint.message.clone()) {
            self.observer.warning(Diagnostic { severity: Severity::Warning, ..diagnostic(complaint, owner, span) });
        }
    }

    fn read_card(&mut self, model: u32, placer: &mut Placer) -> Result<Card, Diagnostic> {
        let ModelCard { name, kind, parameters, span } = &self.circuit.models[model as usize];
        let given: Vec<_> = parameters
            .iter()
            .map(|parameter| match &parameter.value {
                Value::Number(number) => (parameter.name.as_str(), Given::Number(*number)),
                Value::Word(word) => (parameter.name.as_str(), Given::Word(word)),
                Value::Table(rows) => (parameter.name.as_str(), Given::Table(rows)),
            })
            .collect();
        let place_of =
            |complaint: &Complaint| parameters.iter().rposition(|p| Some(&p.name) == complaint.parameter.as_ref());
        let span_of = |complaint: &Complaint| place_of(complaint).map_or(*span, |place| parameters[place].span);
        let mut warnings = Vec::new();
        let card = self.library.card(kind, &given, &self.environment, &mut warnings).map_err(|complaint| {
            let drawn = place_of(&complaint)
                .is_some_and(|place| self.circuit.drawn_parameters.contains(&(model, place as u32)));
            let (span, owner) = (span_of(&complaint), format!("model `{name}`"));
            if drawn { as_drawn(diagnostic(complaint, &owner, span)) } else { diagnostic(complaint, &owner, span) }
        })?;
        for warning in warnings {
            let span = span_of(&warning);
            self.warn(placer, warning, &format!("model `{name}`"), span);
        }
        Ok(card)
    }

    pub(super) fn add_device(&mut self, element: u32, placer: &mut Placer) -> Result<(), Diagnostic> {
        let circuit = self.circuit;
        let (name, span) = (circuit.element_names.get(element), circuit.elements[element as usize].span);
        let Kind::Device { model, terminals, settings, sensed, multiplier } = circuit.elements[element as usize].kind
        else {
            unreachable!("the caller matched the kind")
        };
        placer.begin(terminals.of(&circuit.terminals));
        placer.pins.extend(sensed.map(|sensed| self.current_of(sensed)));
        if placer.cards[model as usize].is_none() {
            placer.cards[model as usize] = Some(self.read_card(model, placer)?);
        }
        let Some(card) = &mut placer.cards[model as usize] else { unreachable!("it was just read") };

        let named = |&(name, value): &(u32, f64)| (circuit.setting_names[name as usize].as_str(), value);
        let (few, many);
        let parameters: &[_] = match settings.of(&circuit.settings) {
            [only] => {
                few = [named(only)];
                &few
            }
            all => {
                many = all.iter().map(named).collect::<Vec<_>>();
                &many
            }
        };
        let terminals = placer.pins.len() - 1;
        let instance = Instance { name, terminals, parameters, multiplier, seed: circuit.seed, run: circuit.run };
        let kernel = card.model.place(&instance, &mut placer.placement).map_err(|complaint| {
            let place = parameters.iter().position(|(name, _)| Some(*name) == complaint.parameter.as_deref());
            let drawn = place.is_some_and(|place| circuit.drawn_settings.contains(&(settings.start + place as u32)));
            let diagnostic = diagnostic(complaint, &format!("`{name}`"), span);
            if drawn { as_drawn(diagnostic) } else { diagnostic }
        })?;
        if kernel.shape().terminals != terminals {
            let (kind, wanted) = (&circuit.models[model as usize].kind, kernel.shape().terminals);
            let message = format!("`{name}` has {terminals} nodes, but a `{kind}` has {wanted}");
            return Err(self.error(element, message).remedy(format!("give {wanted} nodes and then the model's name")));
        }
        let built_in = card.built_in;
        while let Some(warning) = placer.placement.warnings.pop() {
            self.warn(placer, warning, &format!("`{name}`"), span);
        }
        self.enrol(element, kernel, built_in, multiplier, placer)
    }

    pub(super) fn add_behavioural(&mut self, element: u32, usage: u32, placer: &mut Placer) -> Result<(), Diagnostic> {
        if placer.uses[usage as usize].is_none() {
            let used = &self.circuit.behaviour_uses[usage as usize];
            let compiled = self.library.behaviours.get(&self.circuit.behaviours[used.behaviour as usize]);
            let compiled = compiled
                .map_err(|why| self.error(element, format!("`{}` cannot be compiled: {why}", self.name(element))))?;
            placer.begin(&used.nodes[1..]);
            placer.pins.extend(used.sensed.iter().map(|&sensed| self.current_of(sensed)));
            let kernel = compiled.place(&used.params, &mut placer.placement);
            self.enrol(element, kernel, false, 1.0, placer)?;
            placer.uses[usage as usize] = self.plan.members[element as usize];
        }
        self.plan.members[element as usize] = placer.uses[usage as usize];
        Ok(())
    }

    pub(super) fn add_compliance(
        &mut self,
        element: u32,
        terminals: &[Variable],
        drives: Drives,
        placer: &mut Placer,
    ) -> Result<(), Diagnostic> {
        let holds_voltage = drives == Drives::Voltage;
        let kernel =
            placer.compliance[usize::from(holds_voltage)].get_or_insert_with(|| compliance::kernel(holds_voltage));
        let kernel = Arc::clone(kernel);
        placer.begin(terminals);
        self.enrol(element, kernel, true, 1.0, placer)
    }

    /// Gives the placed device its internal variables and linear parts, and adds it to its group.
    fn enrol(
        &mut self,
        element: u32,
        kernel: Arc<dyn Kernel>,
        built_in: bool,
        multiplier: f64,
        placer: &mut Placer,
    ) -> Result<(), Diagnostic> {
        let Placer { placement, pins, groups, .. } = placer;
        let candidates = groups.entry(Arc::as_ptr(&kernel).addr()).or_default();
        let known =
            candidates.iter().copied().find(|&group| self.plan.groups[group as usize].collapsed == placement.collapsed);
        let group = known.unwrap_or_else(|| {
            candidates.push(self.plan.groups.len() as u32);
            self.plan.groups.push(Group::new(Arc::clone(&kernel), built_in, &placement.collapsed));
            (self.plan.groups.len() - 1) as u32
        });

        for internal in &kernel.shape().internals {
            let pin = pins.len() as Pin;
            let root = self.plan.groups[group as usize].roots[pin as usize];
            pins.push(match (internal.nature, placement.noise_clock) {
                _ if root != pin => pins[root as usize],
                (Nature::Potential, _) => self.plan.add_variable(Sort::Potential, element, pin),
                (Nature::Current, _) => self.plan.add_variable(Sort::Current, element, pin),
                (Nature::Noise, None) => GROUND,
                (Nature::Noise, Some(tick)) => {
                    let stream = Stream::new(self.circuit.seed, self.circuit.run, self.name(element));
                    self.add_drive(element, Course::Noise { stream, tick }, None)?
                }
            });
        }

        let joined = &mut self.plan.groups[group as usize];
        // A resistance of 0 still needs a conductance that the matrix can carry.
        let resistors = placement.resistors.iter().map(|&(ends, ohms)| (ends, 1.0 / ohms.max(1e-6), false));
        for (ends, value, dynamic) in
            resistors.chain(placement.capacitors.iter().map(|&(ends, farads)| (ends, farads, true)))
        {
            let (ends, roots) = (ends.map(|pin| pins[pin as usize]), ends.map(|pin| joined.roots[pin as usize]));
            self.plan.links.push(Link { ends, control: ends, value: value * multiplier, pins: roots, dynamic });
        }
        self.plan.members[element as usize] = Some(Member { group, index: joined.len() as u32 });
        joined.push(element, pins, multiplier, placement);
        Ok(())
    }
}
