//! The instances that are open during expansion, and what names mean in them.

use crate::circuit::Run;
use crate::dialect::doubt::{Doubt, Doubts};
use crate::link::Linked;
use crate::link::graph::Lookup;
use crate::suggest::did_you_mean;
use crate::syntax::tree::{ALWAYS, Body, BodyId, BranchId, Symbol, TOP, Tree, Value, push_warning};
use crate::{Diagnostic, Span, Variation};

/// One open instance, or the top level.
pub struct Frame {
    pub body: BodyId,
    /// Tells this instance from all others, and from all sites.
    pub id: u32,
    /// The length of its name, with the final dot, in `Scope::path`.
    pub path_length: usize,
    /// Where its part of `Scope::slots` and of `Scope::active` starts.
    pub slots: usize,
    active: usize,
    /// From its X line.
    arguments: Run,
    /// The key among them that is a multiplier, and no parameter.
    copies_key: Option<Symbol>,
    /// Values from outside the deck's text, which win over all others.
    pub overrides: Vec<(Symbol, f64)>,
    pub multiplier: f64,
}

/// The value of a vertex in one frame.
#[derive(Clone, Copy, Default)]
pub struct Slot {
    pub value: f64,
    /// The frame or site for which a fleeting value holds.
    pub owner: u32,
    pub state: State,
    pub traits: Traits,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum State {
    #[default]
    Unknown,
    /// A parameter whose definition is being evaluated.
    Busy,
    Known,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Traits {
    pub drawn: bool,
    /// It depends on who asks.
    pub fleeting: bool,
    /// It differs between the devices of a model.
    pub per_instance: bool,
    /// It may differ between the points of a sweep.
    pub swept: bool,
}

/// The line that asks for values, whose name is the key of its random draws.
#[derive(Clone, Copy, Default)]
pub struct Site<'d> {
    pub id: u32,
    pub element: &'d str,
    /// While a card is evaluated for the element: its frame and name.
    pub model: Option<(usize, &'d str)>,
}

/// What a name stands for.
pub struct Meaning {
    pub value: Value,
    /// The frame whose parameter it is, and the one in which `value` is written.
    pub home: usize,
    pub written_in: usize,
}

/// What evaluation notices on its way.
#[derive(Default)]
pub struct Notes {
    pub warnings: Vec<Diagnostic>,
    pub doubts: Doubts,
    pub drawn: Vec<(String, f64)>,
    pub variation: Vec<Variation>,
    /// The overrides of top-level parameters that were read.
    pub used: Vec<Symbol>,
    /// A line whose value was worked out from the temperature.
    pub warmed: Option<Span>,
    /// The resistors and current sources whose value in the circuit is not the one on their line.
    pub scaled: Vec<Span>,
}

pub struct Scope<'d> {
    pub deck: &'d Linked,
    pub tree: &'d Tree,
    pub frames: Vec<Frame>,
    /// The name of the innermost instance, with a final dot.
    pub path: String,
    pub slots: Vec<Slot>,
    active: Vec<bool>,
    pub site: Site<'d>,
    ids: u32,
    pub pending: Vec<super::evaluate::Task>,
    /// The parameters that a sweep sets.
    pub swept: Vec<Symbol>,
    pub seed: u64,
    pub run: u64,
    /// How often `.control` has reset the circuit, which in ngspice draws anew.
    pub resets: u64,
    /// Whether the run is no part of an ensemble.
    pub is_single_run: bool,
    /// Whether every spread gives its centre.
    pub is_nominal: bool,
    pub top_level_wins: bool,
    /// Degrees Celsius.
    pub temp: f64,
    pub tnom: f64,
    pub notes: Notes,
}

impl<'d> Scope<'d> {
    /// At the top level.
    pub fn new(deck: &'d Linked, overrides: Vec<(Symbol, f64)>) -> Result<Self, Diagnostic> {
        let mut scope = Self {
            deck,
            tree: &deck.tree,
            frames: Vec::new(),
            path: String::new(),
            slots: Vec::new(),
            active: Vec::new(),
            site: Site::default(),
            ids: 0,
            pending: Vec::new(),
            swept: Vec::new(),
            seed: 1,
            run: 0,
            resets: 0,
            is_single_run: true,
            is_nominal: false,
            top_level_wins: deck.tree.reading.rules.top_level_wins,
            temp: 27.0,
            tnom: 27.0,
            notes: Notes::default(),
        };
        scope.enter(TOP, Run::default(), None, overrides, 1.0)?;
        Ok(scope)
    }

    /// Opens an instance whose name is already in `path`.
    pub fn enter(
        &mut self,
        body: BodyId,
        arguments: Run,
        copies_key: Option<Symbol>,
        overrides: Vec<(Symbol, f64)>,
        multiplier: f64,
    ) -> Result<(), Diagnostic> {
        self.ids += 1;
        let (id, path_length, slots, active) = (self.ids, self.path.len(), self.slots.len(), self.active.len());
        self.frames.push(Frame { body, id, path_length, slots, active, arguments, copies_key, overrides, multiplier });
        self.slots.resize(slots + self.deck.bodies[body as usize].graph.vertices.len(), Slot::default());
        self.choose_branches()
    }

    pub fn leave(&mut self) {
        if let Some(frame) = self.frames.pop() {
            self.slots.truncate(frame.slots);
            self.active.truncate(frame.active);
            self.path.truncate(self.frames.last().map_or(0, |outer| outer.path_length));
        }
    }

    /// Forgets the top level's values, after a change to something that they may depend on.
    pub fn restart(&mut self) -> Result<(), Diagnostic> {
        self.slots.fill(Slot::default());
        if self.resets == 0 {
            self.notes.drawn.clear();
        }
        self.active.clear();
        self.choose_branches()
    }

    fn choose_branches(&mut self) -> Result<(), Diagnostic> {
        self.begin("");
        self.active.push(true);
        let (depth, branches) = (self.depth(), &self.body(self.depth()).branches);
        // Whether the branch or one before it in its chain was taken.
        let mut settled = Vec::new();
        for branch in &branches[1..] {
            let is_settled = branch.after.is_some_and(|before| settled[usize::from(before) - 1]);
            let is_open = !is_settled && self.is_active(depth, branch.within);
            let is_taken = is_open && branch.condition.map_or(Ok(1.0), |condition| self.number(condition))? != 0.0;
            self.active.push(is_taken);
            settled.push(is_settled || is_taken);
        }
        if branches.len() > 1 {
            // A branch may define anew what a condition has read.
            self.slots[self.frames[depth].slots..].fill(Slot::default());
        }
        Ok(())
    }

    /// Starts on the line of an element, or with an empty name on one that belongs to the instance as a whole.
    pub fn begin(&mut self, element: &'d str) {
        self.ids += 1;
        self.site = Site { id: self.ids, element, model: None };
    }

    /// The index of the innermost frame.
    pub fn depth(&self) -> usize {
        self.frames.len() - 1
    }

    pub fn multiplier(&self) -> f64 {
        self.frames[self.depth()].multiplier
    }

    pub fn body(&self, frame: usize) -> &'d Body {
        self.tree.body(self.frames[frame].body)
    }

    pub fn is_active(&self, frame: usize, branch: BranchId) -> bool {
        branch == ALWAYS || self.active.get(self.frames[frame].active + usize::from(branch)) == Some(&true)
    }

    pub fn warn(&mut self, warning: Diagnostic) {
        push_warning(&mut self.notes.warnings, warning);
    }

    /// Looks for a definition in the bodies that hold the current one, and then in its callers.
    pub fn search<T>(&self, find: impl Fn(&'d Body, &dyn Fn(BranchId) -> bool) -> Option<T>) -> Option<(usize, T)> {
        let in_frame = |frame: usize| Some((frame, find(self.body(frame), &|branch| self.is_active(frame, branch))?));
        let frames = || (0..self.frames.len()).rev();
        let mut lineage = self.tree.lineage(self.frames[self.depth()].body);
        lineage
            .find_map(|body| frames().find(|&frame| self.frames[frame].body == body).and_then(in_frame))
            .or_else(|| frames().find_map(in_frame))
    }

    pub fn own(&self, home: usize, name: Symbol) -> Option<Meaning> {
        let frame = &self.frames[home];
        if let Some(&(_, value)) = frame.overrides.iter().rev().find(|(key, _)| *key == name) {
            return Some(Meaning { value: Value::Number(value), home, written_in: home });
        }
        let given = frame.arguments.of(&self.tree.arguments).iter().rev().find(|given| given.key == name);
        if let Some(given) = given.filter(|_| frame.copies_key != Some(name)) {
            return Some(Meaning { value: given.value, home, written_in: home - 1 });
        }
        let (value, _) = self.body(home).parameters.find(name, |branch| self.is_active(home, branch))?;
        Some(Meaning { value, home, written_in: home })
    }

    pub fn resolve(&mut self, frame: usize, name: Symbol, lookup: Lookup, span: Span) -> Option<Meaning> {
        let innermost = frame - usize::from(lookup == Lookup::Outside);
        let mut found = (0..=innermost).rev().find_map(|frame| self.own(frame, name));
        if lookup == Lookup::Argument
            && frame < self.depth()
            && let Some(inner) = self.own(frame + 1, name).filter(|inner| !self.passes_on(inner, name))
        {
            if found.is_some() {
                self.notes.doubts.note(Doubt::Argument, span);
            }
            if found.is_none() || self.tree.reading.rules.arguments_see_body {
                found = Some(inner);
            }
        }
        let Some(found) = found else {
            if matches!(self.tree.name(name), "temp" | "temper" | "vt") {
                self.notes.warmed = Some(span);
            }
            return self.constant(name);
        };
        let may_lose = self.top_level_wins || !self.tree.reading.rivals.is_empty();
        let found = match (found.home > 0 && may_lose).then(|| self.own(0, name)).flatten() {
            Some(top) if !self.passes_on(&found, name) && top.value != found.value => {
                self.contest(top, found, name, span)
            }
            _ => found,
        };
        if found.home == 0 && !self.frames[0].overrides.is_empty() && !self.notes.used.contains(&name) {
            self.notes.used.extend(self.frames[0].overrides.iter().any(|(key, _)| *key == name).then_some(name));
        }
        Some(found)
    }

    /// Whether a parameter is merely given the value of its namesake outside.
    fn passes_on(&self, meaning: &Meaning, name: Symbol) -> bool {
        self.tree.lone_name(meaning.value) == Some(name)
    }

    fn contest(&mut self, top: Meaning, inner: Meaning, name: Symbol, span: Span) -> Meaning {
        self.notes.doubts.note(Doubt::TopLevel, span);
        if !self.top_level_wins {
            return inner;
        }
        if inner.written_in != inner.home {
            let name = self.tree.name(name);
            let warning = Diagnostic::warning(format!("as in HSPICE, the top-level `{name}` wins over the X line's"));
            self.warn(warning.at(span).word(name).remedy("add `.option parhier=local` to let the X line win"));
        }
        top
    }

    fn constant(&self, name: Symbol) -> Option<Meaning> {
        const BOLTZMANN: f64 = 1.380_649e-23;
        const CHARGE: f64 = 1.602_176_634e-19;
        let value = match self.tree.name(name) {
            "pi" | "m_pi" => std::f64::consts::PI,
            "e" | "exp" => std::f64::consts::E,
            "boltz" => BOLTZMANN,
            "echarge" => CHARGE,
            "planck" => 6.626_070_15e-34,
            "kelvin" => -273.15,
            "temp" | "temper" => self.temp,
            "tnom" => self.tnom,
            "true" | "yes" => 1.0,
            "false" | "no" => 0.0,
            "vt" if self.tree.reading.dialect == crate::Dialect::Xyce => BOLTZMANN * (self.temp + 273.15) / CHARGE,
            _ => return None,
        };
        Some(Meaning { value: Value::Number(value), home: 0, written_in: 0 })
    }

    pub fn undefined(&self, frame: usize, name: Symbol, span: Span) -> Diagnostic {
        let name = self.tree.name(name);
        let known = (0..=frame).flat_map(|frame| self.body(frame).parameters.names()).map(|name| self.tree.name(name));
        let is_node = self.body(frame).nodes.find(name).is_some();
        let otherwise = match is_node {
            true => format!("for the node's voltage, write `v({name})`"),
            false => format!("define it, as in `.param {name}=1`"),
        };
        let remedy = did_you_mean(name, known.filter(|known| *known != name), &otherwise);
        let error = Diagnostic::error(format!("the parameter `{name}` is not defined{}", self.within(frame)));
        self.tree.blame_missing_file(error.at(span).word(name).remedy(remedy), name, 0)
    }

    /// Names the instance in a message, if there is one.
    pub fn within(&self, frame: usize) -> String {
        match self.path[..self.frames[frame].path_length].strip_suffix('.') {
            Some(instance) => format!(" in `{instance}`"),
            None => String::new(),
        }
    }
}
