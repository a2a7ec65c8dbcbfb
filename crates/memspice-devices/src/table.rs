//! Parameter tables. One table feeds the reading of cards, range checks, fitting and the manual.

use std::fmt;

use crate::bsim4::{self, bsim3};
use crate::memory::Memory;
use crate::model::{Complaint, Environment, Family, Given, Model};
use crate::registry;
use crate::rram::from_resistance::{FromResistance, ROW};

/// An entry of the [registry](crate::registry): a built-in model.
pub struct ModelType {
    /// The type on a `.model` card. Entries that share one differ in their [levels](Self::levels).
    pub name: &'static str,
    pub summary: &'static str,
    /// The first letter of its instances: `n` for the RRAM models.
    pub letter: char,
    pub parameters: Vec<Parameter>,
    pub presets: &'static [Preset],
    /// What an instance line may give; for an RRAM, its initial state.
    pub instance: Vec<Parameter>,
    /// What `@device[name]` can read.
    pub outputs: &'static [Output],
    /// Present for the RRAM models.
    pub memory: Option<Memory>,
    /// Other spellings, each with the name that it stands for.
    pub(crate) aliases: &'static [(&'static str, &'static str)],
    /// Accepted, and without effect on anything that can be simulated here.
    pub(crate) inert: &'static [&'static str],
    pub(crate) build: Build,
}

pub(crate) type Build = fn(&Values<'static>, &Environment, &mut Vec<Complaint>) -> Result<Box<dyn Model>, Complaint>;

#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    pub name: &'static str,
    pub unit: &'static str,
    pub default: Preselected,
    pub range: Range,
    /// Where the default comes from; [`OURS`] marks an assumption.
    pub source: &'static str,
    pub meaning: &'static str,
}

/// The source of a value that this project chose.
pub const OURS: &str = "ours";

/// What holds when a card says nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Preselected {
    Number(f64),
    /// It follows from other parameters, as the text says.
    Follows(&'static str),
    /// The first of the accepted words.
    Word(&'static [&'static str]),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Range {
    Any,
    Positive,
    NotNegative,
    Negative,
    /// 0 or 1.
    Flag,
    /// Both ends are allowed.
    Between(f64, f64),
    /// One of the values of `level` that select this entry.
    Levels(&'static [u32]),
    /// No number but a file of two columns.
    Table,
}

#[derive(Clone, Copy, Debug)]
pub struct Preset {
    pub name: &'static str,
    /// As on a card: `name=value` pairs with plain numbers.
    pub card: &'static str,
    pub source: &'static str,
}

#[derive(Clone, Copy, Debug)]
pub struct Output {
    pub name: &'static str,
    pub unit: &'static str,
    /// Whether it is a state, and so is written when the deck lists no outputs.
    pub state: bool,
    pub meaning: &'static str,
}

impl Range {
    pub fn contains(self, value: f64) -> bool {
        value.is_finite()
            && match self {
                Self::Any => true,
                Self::Positive => value > 0.0,
                Self::NotNegative => value >= 0.0,
                Self::Negative => value < 0.0,
                Self::Flag => value == 0.0 || value == 1.0,
                Self::Between(low, high) => (low..=high).contains(&value),
                Self::Levels(levels) => levels.iter().any(|&level| f64::from(level) == value),
                Self::Table => false,
            }
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Any => write!(f, "any number"),
            Self::Positive => write!(f, "above 0"),
            Self::NotNegative => write!(f, "0 or more"),
            Self::Negative => write!(f, "below 0"),
            Self::Flag => write!(f, "0 or 1"),
            Self::Between(low, high) if low == high => write!(f, "{low}"),
            Self::Between(low, high) => write!(f, "{} to {}", Preselected::Number(*low), Preselected::Number(*high)),
            Self::Levels(levels) => f.write_str(&registry::enumerate(levels, "or")),
            Self::Table => write!(f, "a file of two columns"),
        }
    }
}

impl fmt::Display for Preselected {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(value) if *value == 0.0 || (1e-2..1e4).contains(&value.abs()) => write!(f, "{value}"),
            Self::Number(value) => write!(f, "{value:e}"),
            Self::Follows(text) => f.write_str(text),
            Self::Word(words) => f.write_str(words[0]),
        }
    }
}

impl crate::kernel::OutputName {
    pub(crate) fn all(outputs: &[Output]) -> Vec<Self> {
        outputs
            .iter()
            .map(|output| Self { name: output.name.into(), unit: output.unit, listed: output.state })
            .collect()
    }
}

impl Parameter {
    pub(crate) const fn number(
        name: &'static str,
        unit: &'static str,
        default: f64,
        range: Range,
        source: &'static str,
        meaning: &'static str,
    ) -> Self {
        Self { name, unit, default: Preselected::Number(default), range, source, meaning }
    }

    pub(crate) const fn follows(
        name: &'static str,
        unit: &'static str,
        rule: &'static str,
        range: Range,
        source: &'static str,
        meaning: &'static str,
    ) -> Self {
        Self { name, unit, default: Preselected::Follows(rule), range, source, meaning }
    }

    pub(crate) const fn word(
        name: &'static str,
        words: &'static [&'static str],
        source: &'static str,
        meaning: &'static str,
    ) -> Self {
        Self { name, unit: "", default: Preselected::Word(words), range: Range::Any, source, meaning }
    }

    /// The `level` row of an entry that serves the cards with one of these levels.
    pub(crate) const fn level(levels: &'static [u32]) -> Self {
        Self::number("level", "", levels[0] as f64, Range::Levels(levels), "SPICE", "Selects this model")
    }

    /// The given value as a number; a word counts as its place among the accepted ones.
    fn check(&self, given: Given<'_>) -> Result<f64, Complaint> {
        let name = self.name;
        let complaint = match (self.default, given) {
            (Preselected::Word(words), _) => match words.iter().position(|word| given == Given::Word(word)) {
                Some(place) => return Ok(place as f64),
                None => Complaint::new(format!("`{name}` takes a word")).remedy(format!("use {}", words.join(", "))),
            },
            (_, Given::Table(rows)) if self.range == Range::Table => return Ok(rows.len() as f64),
            (_, Given::Table(_)) => Complaint::not_a_file(name),
            (_, Given::Word(word)) => Complaint::undefined(name, word),
            (_, Given::Number(value)) if self.range.contains(value) => return Ok(value),
            (_, Given::Number(value)) => {
                Complaint::new(format!("`{name}` is {}, which is out of range", Preselected::Number(value)))
                    .remedy(format!("it must be {}; the default is {}", self.range, self.default))
            }
        };
        Err(complaint.about(name))
    }
}

/// Checked values for a table's parameters.
#[derive(Clone)]
pub struct Values<'a> {
    table: &'a [Parameter],
    given: Vec<Option<f64>>,
    /// The rows of the files, by the place of their parameter.
    files: Vec<(usize, Vec<(f64, f64)>)>,
}

impl<'a> Values<'a> {
    pub(crate) fn new(table: &'a [Parameter]) -> Self {
        Self { table, given: vec![None; table.len()], files: Vec::new() }
    }

    /// The parameters of an instance line.
    pub(crate) fn of_instance(table: &'a [Parameter], given: &[(&str, f64)]) -> Result<Self, Complaint> {
        let mut values = Self::new(table);
        for (name, value) in given {
            values.set(name, Given::Number(*value), None)?;
        }
        Ok(values)
    }

    fn place(&self, name: &str) -> Option<usize> {
        // Each run of an ensemble reads its cards anew, and the first letter spares most calls of `memcmp`.
        let first = name.bytes().next();
        self.table.iter().position(|parameter| parameter.name.bytes().next() == first && parameter.name == name)
    }

    fn set(&mut self, name: &str, given: Given<'_>, model: Option<&str>) -> Result<(), Complaint> {
        let Some(place) = self.place(name) else {
            let choices = Some(self.table.iter().map(|parameter| parameter.name).collect());
            let message = match model {
                Some(model) => format!("the `{model}` model has no parameter `{name}`"),
                None => format!("an instance has no parameter `{name}`; the model's own go on its `.model` card"),
            };
            return Err(Complaint { choices, ..Complaint::new(message).about(name) });
        };
        self.given[place] = Some(self.table[place].check(given)?);
        if let Given::Table(rows) = given {
            self.files.push((place, rows.to_vec()));
        }
        Ok(())
    }

    /// The rows of the file that a parameter names; none if it is not given.
    pub(crate) fn points(&self, name: &str) -> &[(f64, f64)] {
        self.files.iter().rfind(|file| Some(file.0) == self.place(name)).map_or(&[], |file| &file.1)
    }

    /// The value from the card or its preset, if they give one.
    pub fn given(&self, name: &str) -> Option<f64> {
        self.given[self.place(name)?]
    }

    /// The given value or the default, if either is a number. A word counts as its place
    /// among the accepted ones.
    pub fn get(&self, name: &str) -> Option<f64> {
        let place = self.place(name)?;
        self.given[place].or(match self.table[place].default {
            Preselected::Number(value) => Some(value),
            Preselected::Word(_) => Some(0.0),
            Preselected::Follows(_) => None,
        })
    }

    /// For a parameter that is in the table and has a plain default.
    pub(crate) fn number(&self, name: &str) -> f64 {
        self.get(name).unwrap_or_else(|| unreachable!("the table has no default for {name}"))
    }

    /// Both values, which must be in rising order.
    pub(crate) fn rising(&self, low: &str, high: &str) -> Result<(f64, f64), Complaint> {
        let (a, b) = (self.number(low), self.number(high));
        if a < b {
            return Ok((a, b));
        }
        Err(Complaint::new(format!("`{low}` ({a:e}) is not below `{high}` ({b:e})"))
            .about(if self.given(low).is_some() { low } else { high })
            .remedy("check both values and their units, which are SI"))
    }
}

impl ModelType {
    /// The values of `level` that select this entry. Empty if the type has one model, whatever the level.
    pub fn levels(&self) -> &'static [u32] {
        let levels = |row: &Parameter| if let Range::Levels(levels) = row.range { Some(levels) } else { None };
        self.parameters.iter().find_map(levels).unwrap_or_default()
    }

    /// What a card says to select this entry, such as `nmos` or `nmos level=3`.
    pub fn selector(&self) -> String {
        let is_default = registry::find(self.name).is_some_and(|first| std::ptr::eq(first, self));
        let twin = registry::entries_of(self.name).find(|other| other.levels() == self.levels());
        match self.levels().first() {
            Some(level) if twin.is_some_and(|twin| !std::ptr::eq(twin, self)) => {
                format!("{} level={level} {}={}", self.name, self.parameters[1].name, self.parameters[1].default)
            }
            Some(level) if !is_default => format!("{} level={level}", self.name),
            _ => self.name.into(),
        }
    }

    pub(crate) fn has_parameter(&self, name: &str) -> bool {
        self.parameters.iter().any(|row| row.name == name)
    }

    /// Whether `r=` on an instance line is turned into a state by a search, since the model has no `r` of its own.
    pub(crate) fn searches_resistance(&self) -> bool {
        let is_own = |row: &Parameter| row.name == ROW.name && row.meaning != ROW.meaning;
        self.memory.is_some() && !self.instance.iter().any(is_own)
    }

    /// The type's defaults, then the preset, then the other parameters, whatever their order.
    pub fn values(&self, parameters: &[(&str, Given<'_>)]) -> Result<Values<'_>, Complaint> {
        let mut values = Values::new(&self.parameters);
        if let Some((_, given)) = parameters.iter().rfind(|(name, _)| *name == "preset") {
            for (name, text) in self.preset(*given)?.card.split_whitespace().filter_map(|pair| pair.split_once('=')) {
                values.set(name, text.parse().map_or(Given::Word(text), Given::Number), Some(self.name))?;
            }
        }
        for &(name, given) in parameters.iter().filter(|(name, _)| *name != "preset" && !self.inert.contains(name)) {
            let name = self.aliases.iter().find(|(alias, _)| *alias == name).map_or(name, |(_, name)| name);
            values.set(name, given, Some(self.name)).map_err(|complaint| {
                let misplaced = values.place(name).is_none() && self.instance.iter().any(|known| known.name == name);
                if misplaced { complaint.remedy(format!("give `{name}` on the instance line")) } else { complaint }
            })?;
        }
        Ok(values)
    }

    /// For a type whose cards come from foundries, with parameters of many simulators. An unknown one that is 0
    /// switches nothing on. Any other gets a warning, unless it looks misspelt; then it is kept, to be refused.
    fn without_unknown<'a>(
        &self,
        parameters: &[(&'a str, Given<'a>)],
        warnings: &mut Vec<Complaint>,
    ) -> Vec<(&'a str, Given<'a>)> {
        let rows = || self.parameters.iter().chain(&self.instance).map(|row| row.name);
        let is_known = |name: &str| {
            rows()
                .chain(self.aliases.iter().map(|alias| alias.0))
                .chain(self.inert.iter().copied())
                .any(|known| known == name)
        };
        let (known, unknown): (Vec<_>, Vec<_>) = parameters.iter().partition(|&&(name, given)| {
            is_known(name) || (given != Given::Number(0.0) && rows().any(|known| differ_by_a_slip(name, known)))
        });
        for (name, _) in unknown.into_iter().filter(|(_, given)| *given != Given::Number(0.0)) {
            let warning = Complaint::new(format!("`{name}` is not supported, and ignored")).about(name);
            let check = format!("check its spelling with `memspice models {}`", self.name);
            warnings.push(warning.remedy(format!("{check}; where its effect matters, load a Verilog-A model")));
        }
        known
    }

    fn preset(&self, given: Given<'_>) -> Result<&Preset, Complaint> {
        self.presets.iter().find(|preset| given == Given::Word(preset.name)).ok_or_else(|| {
            let known: Vec<_> = self.presets.iter().map(|preset| preset.name).collect();
            let remedy = if known.is_empty() { "remove it".into() } else { format!("use {}", known.join(", ")) };
            Complaint::new(format!("the `{}` model has no such preset", self.name)).about("preset").remedy(remedy)
        })
    }
}

/// Whether one letter is added, left out or changed, or two neighbours are swapped.
fn differ_by_a_slip(a: &str, b: &str) -> bool {
    let shared = a.bytes().zip(b.bytes()).take_while(|(a, b)| a == b).count();
    let (a, b) = (&a.as_bytes()[shared..], &b.as_bytes()[shared..]);
    let shared = a.iter().rev().zip(b.iter().rev()).take_while(|(a, b)| a == b).count();
    match (&a[..a.len() - shared], &b[..b.len() - shared]) {
        ([a0, a1], [b0, b1]) => (a0, a1) == (b1, b0),
        (a, b) => a.len() < 2 && b.len() < 2,
    }
}

/// The card is read by the entry of this name that serves its level.
impl Family for &'static ModelType {
    fn model(
        &self,
        parameters: &[(&str, Given<'_>)],
        environment: &Environment,
        warnings: &mut Vec<Complaint>,
    ) -> Result<Box<dyn Model>, Complaint> {
        if self.memory.is_some() && !environment.is_at_room_temperature() && !self.has_parameter("tamb") {
            let complaint =
                Complaint::new(format!("the circuit's temperature has no effect on a `{}` cell", self.name));
            warnings.push(
                complaint.remedy("write its parameters as expressions of `temp`, or use a model that has `tamb`"),
            );
        }
        let entry = registry::for_card(self, parameters)?;
        if entry.levels() == bsim4::LEVELS {
            return bsim4::model(entry.name, parameters, environment, warnings);
        }
        if entry.levels() == bsim3::LEVELS {
            return bsim3::model(entry.name, parameters, environment, warnings);
        }
        let values = match entry.letter {
            'q' => entry.values(&entry.without_unknown(parameters, warnings)),
            _ => entry.values(parameters),
        }?;
        let model = (entry.build)(&values, environment, warnings)?;
        Ok(match entry.memory.filter(|_| entry.searches_resistance()) {
            Some(memory) => Box::new(FromResistance::new(model, memory, values)),
            None => model,
        })
    }
}
