//! Model cards: finding the one that a line names, evaluating it, and sharing it among devices.

use super::flatten::{Done, Flattener};
use crate::circuit::{self, ModelCard, Parameter, Run};
use crate::suggest::did_you_mean;
use crate::syntax::tree::{Argument, BIN_EDGES, ElementLine, Model, Symbol, Value};
use crate::{Diagnostic, Span};

/// The types that have a letter of their own.
const LETTERS: [(&str, u8); 11] = [
    ("d", b'd'),
    ("nmos", b'm'),
    ("pmos", b'm'),
    ("npn", b'q'),
    ("pnp", b'q'),
    ("njf", b'j'),
    ("pjf", b'j'),
    ("sw", b's'),
    ("vswitch", b's'),
    ("csw", b'w'),
    ("iswitch", b'w'),
];

const BEYOND_LEVEL_1: &str = "load the model's Verilog-A source with `.hdl` and use N lines, or fit a `level=1` card";

/// The card that a line names.
#[derive(Clone, Copy)]
struct Found {
    /// The instance in which it is defined.
    frame: usize,
    /// Index of `Tree::models`.
    id: u32,
    /// The name on the line, if the card is a bin.
    family: Option<Symbol>,
}

/// What the expressions of a card come to.
#[derive(Default)]
struct Evaluation {
    /// In the order of the parameters that are not plain numbers.
    values: Vec<Evaluated>,
    /// The indices of the parameters that were drawn at random.
    drawn: Vec<u32>,
    /// Whether each device needs a card of its own.
    per_instance: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Evaluated {
    /// The bits of a number.
    Number(u64),
    Word(Symbol),
}

impl<'d> Flattener<'_, 'd> {
    /// The card that a line names, by index of `Circuit::models`.
    pub fn model_card(
        &mut self,
        card: &ElementLine,
        letter: u8,
        target: Symbol,
        arguments: Run,
    ) -> Result<u32, Diagnostic> {
        let Some(found) = self.find_model(card, letter, target, arguments)? else {
            return self.implicit_card(card, letter, target);
        };
        let (model, frame_id) = (&self.tree.models[found.id as usize], self.scope.frames[found.frame].id);
        let key = (target, found.id, letter);
        if let Some(&(index, _)) = self.cards.get(&key).filter(|(_, shared_in)| *shared_in == frame_id) {
            return Ok(index);
        }
        self.check_letter(card, letter, model)?;
        let Evaluation { values, drawn, per_instance } = self.evaluate_card(found)?;
        // Instances of a subcircuit mostly give its models the same values.
        let likeness = (target, found.id, values);
        let index = match self.alike_cards.get(&likeness).filter(|_| drawn.is_empty()) {
            Some(&index) => index,
            None => {
                let (new, is_drawn) = (self.build_card(found, &likeness.2), !drawn.is_empty());
                let index = self.add_card(new, drawn);
                self.alike_cards.extend((!is_drawn).then_some((likeness, index)));
                index
            }
        };
        self.cards.extend((!per_instance).then_some((key, (index, frame_id))));
        Ok(index)
    }

    fn find_model(
        &mut self,
        card: &ElementLine,
        letter: u8,
        target: Symbol,
        arguments: Run,
    ) -> Result<Option<Found>, Diagnostic> {
        let found = self.scope.search(|body, active| {
            let whole = body.models.find(target, active);
            let bins = || body.bins.get(&target).filter(|bins| bins.iter().any(|bin| active(bin.branch)));
            whole.map(Ok).or_else(|| matches!(letter, b'm' | b'n').then(bins).flatten().map(Err))
        });
        Ok(match found {
            Some((frame, Ok(id))) => Some(Found { frame, id, family: None }),
            Some((frame, Err(bins))) => {
                Some(Found { frame, id: self.choose_bin(card, letter, arguments, frame, bins)?, family: Some(target) })
            }
            None => None,
        })
    }

    fn add_card(&mut self, card: ModelCard, drawn: Vec<u32>) -> u32 {
        let index = self.circuit.models.len() as u32;
        self.circuit.models.push(card);
        self.circuit.drawn_parameters.extend(drawn.into_iter().map(|parameter| (index, parameter)));
        index
    }

    /// A card's parameters, but for a bin's edges and those that the run overrides, whose spreads must not be drawn.
    fn parameters_of(&self, found: Found) -> impl Iterator<Item = (Argument, Span)> + use<'d> {
        let (tree, model) = (self.tree, &self.tree.models[found.id as usize]);
        let names = [Some(model.name), found.family].into_iter().flatten().map(|name| tree.name(name));
        let changed = names.flat_map(|name| self.changes.iter().filter_map(move |change| change.key_for("", name)));
        let edges = BIN_EDGES.into_iter().filter(|_| found.family.is_some());
        let left_out: Vec<Symbol> = changed.chain(edges).filter_map(|key| tree.symbols.find(key)).collect();
        let written = model.parameters.as_deref().unwrap_or_default();
        written.iter().copied().filter(move |(argument, _)| !left_out.contains(&argument.key))
    }

    fn evaluate_card(&mut self, found: Found) -> Result<Evaluation, Diagnostic> {
        let (model, element) = (&self.tree.models[found.id as usize], self.scope.site.element);
        model.parameters.as_ref().map_err(Clone::clone)?;
        let mut evaluation = Evaluation::default();
        self.scope.begin(element);
        self.scope.site.model = Some((found.frame, self.tree.name(model.name)));
        for (index, (argument, _)) in (0..).zip(self.parameters_of(found)) {
            if matches!(argument.value, Value::Number(_)) {
                continue;
            }
            evaluation.values.push(match self.scope.word(found.frame, argument.value) {
                Some(word) => Evaluated::Word(word),
                None => {
                    let (value, traits) = self.scope.traced(found.frame, argument.value)?;
                    evaluation.drawn.extend(traits.drawn.then_some(index));
                    evaluation.per_instance |= traits.per_instance;
                    Evaluated::Number(value.to_bits())
                }
            });
        }
        self.scope.begin(element);
        Ok(evaluation)
    }

    fn build_card(&self, found: Found, values: &[Evaluated]) -> ModelCard {
        let (tree, model) = (self.tree, &self.tree.models[found.id as usize]);
        let mut values = values.iter();
        let parameter = |(argument, span): (Argument, Span)| {
            let value = match argument.value {
                Value::Number(number) => circuit::Value::Number(number),
                Value::Expression(_) => match *values.next()? {
                    Evaluated::Number(bits) => circuit::Value::Number(f64::from_bits(bits)),
                    Evaluated::Word(word) => match tree.data_files.get(&word) {
                        Some(rows) => circuit::Value::Table(rows.clone()),
                        None => circuit::Value::Word(tree.name(word).to_owned()),
                    },
                },
            };
            Some(Parameter { name: tree.name(argument.key).to_owned(), value, span })
        };
        let mut parameters = self.parameters_of(found).filter_map(parameter).collect();
        for name in found.family.into_iter().chain([model.name]) {
            self.change_card(tree.name(name), model.span, &mut parameters);
        }
        let (name, kind) = (tree.name(model.name).to_owned(), tree.name(model.kind).to_owned());
        ModelCard { name, kind, parameters, span: model.span }
    }

    fn change_card(&self, model: &str, span: Span, parameters: &mut Vec<Parameter>) {
        for change in self.changes {
            let key = change.key_for("", model).filter(|key| !key.is_empty());
            let Some((key, value)) = key.and_then(|key| Some((key, change.take_number()?))) else { continue };
            let new = Parameter {
                name: key.to_owned(),
                value: circuit::Value::Number(value),
                span: change.span.unwrap_or(span),
            };
            set_parameter(parameters, new);
        }
    }

    /// A copy of a card with a word from a device's line, shared with the devices that have the same.
    pub fn card_with_word(&mut self, base: u32, key: Symbol, word: Symbol, span: Span) -> u32 {
        if let Some(&known) = self.worded_cards.get(&(base, key, word)) {
            return known;
        }
        let mut card = self.circuit.models[base as usize].clone();
        let new = Parameter {
            name: self.tree.name(key).to_owned(),
            value: circuit::Value::Word(self.tree.name(word).to_owned()),
            span,
        };
        set_parameter(&mut card.parameters, new);
        let first = self.circuit.drawn_parameters.partition_point(|drawn| drawn.0 < base);
        let drawn = self.circuit.drawn_parameters[first..]
            .iter()
            .take_while(|drawn| drawn.0 == base)
            .map(|drawn| drawn.1)
            .collect();
        let index = self.add_card(card, drawn);
        self.worded_cards.insert((base, key, word), index);
        index
    }

    fn check_letter(&self, card: &ElementLine, letter: u8, model: &Model) -> Done {
        let (name, kind) = (self.tree.name(model.name), self.tree.name(model.kind));
        if kind == "vdmos" {
            return Err(Diagnostic::error("VDMOS models are not built in")
                .at(model.span)
                .word(kind)
                .remedy(BEYOND_LEVEL_1));
        }
        let wanted = LETTERS.iter().find(|(other, _)| *other == kind).map(|entry| entry.1);
        let is_module = || self.modules.iter().any(|module| module == kind);
        if letter == b'a' && kind != "memristor" {
            let error =
                Diagnostic::error(format!("of XSPICE's code models only `memristor` is built in, and not `{kind}`"));
            return Err(error.at(card.span).word(name).remedy("use a B source or Verilog-A (`.hdl`)"));
        }
        if wanted == Some(letter)
            || (kind == "memristor" && matches!(letter, b'a' | b'y'))
            || matches!(letter, b'n' | b'x')
            || (wanted.is_none() && is_module() && letter == b'm')
            || (letter == b'y' && self.scope.site.element.to_ascii_lowercase().starts_with(&format!("y{kind}!")))
        {
            return Ok(());
        }
        let (element, wanted) = (self.scope.site.element, wanted.unwrap_or(b'n').to_ascii_uppercase() as char);
        let error =
            Diagnostic::error(format!("`{element}` cannot use `{name}`, which is a model of the type `{kind}`"));
        Err(error.at(card.span).word(name).remedy(format!("such a device's name starts with {wanted}")))
    }

    /// The card of a line that names a type, and no model.
    fn implicit_card(&mut self, card: &ElementLine, letter: u8, target: Symbol) -> Result<u32, Diagnostic> {
        if let Some(&known) = self.implicit_cards.get(&target) {
            return Ok(known);
        }
        let name = self.tree.name(target);
        // Subcircuits are often named after a model, and a built-in one must not stand in for one whose file is missing.
        let may_be_lost =
            letter == b'x' && !self.tree.missing_files.is_empty() && self.tree.requests.hdl_files.is_empty();
        if !matches!(letter, b'n' | b'x' | b'y')
            || may_be_lost
            || !self.modules.iter().any(|module| module.eq_ignore_ascii_case(name))
        {
            return Err(self.undefined_target(card, letter, target));
        }
        let mut parameters = Vec::new();
        self.change_card(name, card.span, &mut parameters);
        let index = self.add_card(
            ModelCard { name: name.to_owned(), kind: name.to_owned(), parameters, span: card.span },
            Vec::new(),
        );
        self.implicit_cards.insert(target, index);
        Ok(index)
    }

    fn undefined_target(&self, card: &ElementLine, letter: u8, target: Symbol) -> Diagnostic {
        let (tree, name) = (self.tree, self.tree.name(target));
        let bodies = || (0..=self.scope.depth()).map(|frame| self.scope.body(frame));
        let models = || {
            bodies().flat_map(|body| body.models.names().chain(body.bins.keys().copied())).map(|name| tree.name(name))
        };
        let subcircuits = || bodies().flat_map(|body| body.subcircuits.names()).map(|name| tree.name(name));
        let modules = self.modules.iter().map(String::as_str);
        let (what, remedy) = match letter {
            b'x' if models().any(|other| other == name) => {
                ("subcircuit", format!("`{name}` is a model, so start the element's name with its letter, such as M"))
            }
            b'x' => {
                let otherwise = "define it with `.subckt`, or load its file with `.include` or `.hdl`";
                ("subcircuit", did_you_mean(name, subcircuits().chain(modules), otherwise))
            }
            b'y' if !self.scope.site.element.to_ascii_lowercase().starts_with("ymemristor!") => (
                "module",
                did_you_mean(
                    name,
                    modules,
                    "of Xyce's Y devices only YMEMRISTOR is built in; load a Verilog-A source with `.hdl`",
                ),
            ),
            _ if subcircuits().any(|other| other == name) => {
                ("model", format!("`{name}` is a subcircuit, so start the element's name with X"))
            }
            _ => ("model", did_you_mean(name, models(), &format!("define it, as in `.model {name} type (..)`"))),
        };
        let error = Diagnostic::error(format!("the {what} `{name}` is not defined")).at(card.span).word(name);
        tree.blame_missing_file(error.remedy(remedy), name, letter)
    }
}

/// Replaces the last parameter of the same name, or else adds one.
fn set_parameter(parameters: &mut Vec<Parameter>, new: Parameter) {
    match parameters.iter_mut().rfind(|parameter| parameter.name == new.name) {
        Some(old) => *old = new,
        None => parameters.push(new),
    }
}
