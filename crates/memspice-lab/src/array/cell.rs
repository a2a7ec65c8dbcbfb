//! The memory cell: the states that stand for stored values, and its currents.

use memspice_devices::memory::{Memory, SetPolarity};
use memspice_devices::model::Given;
use memspice_devices::registry;
use memspice_netlist::circuit::{Kind, Value};

use super::deck::Deck;
use super::definition::{Definition, card_value, plain};
use super::trial::Trial;
use super::{Array, Device, Error, refusal};
use crate::units::round_to_digits;
use crate::wording::one_line;

/// The voltage at which stored levels are defined.
pub(super) const PROBE_VOLTS: f64 = 0.1;

/// How intermediate levels lie between the two extremes.
#[derive(Clone, Copy)]
pub(super) enum Spacing {
    EqualSteps,
    EqualRatios,
}

#[derive(Clone)]
pub(super) struct Cell {
    pub definition: Definition,
    /// The instance parameter that holds the state.
    state: String,
    pub lrs: f64,
    pub hrs: f64,
    inner: Option<Inner>,
    /// Whether a negative voltage sets it, so that it is placed upside down.
    pub flipped: bool,
}

impl Cell {
    /// `usual_cell` is the type and the preset to use if the array names no device.
    pub fn new(array: &Array, usual_cell: [&str; 2]) -> Result<Self, Error> {
        let definition = match &array.device {
            Device::Card(card) => Definition::read(card, "--card-name")?,
            Device::Model { kind, parameters } => {
                Definition::model(&model_card(kind.as_deref(), parameters, usual_cell)?)
            }
        };
        let (inner, usual) = built_in(&definition)?.unzip();
        let state = array.state.as_deref().map(plain).transpose()?;
        let usual = usual.filter(|usual| state.as_deref().is_none_or(|state| state == usual.state));
        let inner = inner.filter(|_| usual.is_some());
        let (Some(state), Some(lrs), Some(hrs)) = (
            state.or(usual.map(|usual| usual.state.into())),
            array.lrs.or(usual.map(|usual| usual.lrs)),
            array.hrs.or(usual.map(|usual| usual.hrs)),
        ) else {
            let remedy = "name the instance parameter with --state, and give its values with --lrs and --hrs";
            return Err(refusal(format!("it is not known how `{}` is given its state", definition.name), remedy));
        };
        let flipped = inner.as_ref().is_some_and(|inner| inner.memory.polarity == SetPolarity::Negative);
        let cell = Self { definition, state, lrs, hrs, inner, flipped };
        let mut meter = cell.meter()?;
        if meter.current(lrs, PROBE_VOLTS)? <= 1.01 * meter.current(hrs, PROBE_VOLTS)? {
            let (name, state) = (&cell.definition.name, &cell.state);
            let message = format!("`{name}` conducts no better at {state}={lrs:e} than at {state}={hrs:e}");
            return Err(refusal(
                message,
                "check --state, --lrs and --hrs; the values are states in SI units, not ohms",
            ));
        }
        Ok(cell)
    }

    /// What to do about a write that fails: the `usual` remedy, unless the model itself is the cause.
    pub fn remedy<'a>(&self, usual: &'a str) -> &'a str {
        self.inner.as_ref().and_then(|inner| inner.limitation).unwrap_or(usual)
    }

    /// The levels to store if the caller gives no number.
    pub fn usual_levels(&self, wanted: usize) -> usize {
        if self.is_unipolar() { 2 } else { wanted }
    }

    pub fn state_name(&self) -> &str {
        &self.state
    }

    pub fn is_unipolar(&self) -> bool {
        self.inner.as_ref().is_some_and(|inner| inner.memory.polarity == SetPolarity::Unipolar)
    }

    fn letter(&self) -> char {
        if self.definition.is_subcircuit { 'x' } else { 'n' }
    }

    /// An instance line, turned so that a positive voltage from `top` to `bottom` sets the cell.
    pub fn instance(&self, label: &str, top: &str, bottom: &str, state: &str) -> String {
        let (top, bottom) = if self.flipped { (bottom, top) } else { (top, bottom) };
        let companions = self.inner.as_ref().and_then(|inner| inner.memory.companions);
        let more = companions.filter(|_| !self.definition.is_subcircuit).map(|of| format!(" {}", of(state)));
        let more = more.unwrap_or_default();
        format!("{}{label} {top} {bottom} {} {}={{{state}}}{more}", self.letter(), self.definition.name, self.state)
    }

    /// The signal of an instance's state, if the model is a built-in one. `scope` is empty or ends in a dot.
    pub fn state_signal(&self, scope: &str, label: &str) -> Option<String> {
        self.inner
            .as_ref()
            .map(|Inner { element, .. }| format!("@{scope}{}{label}{element}[{}]", self.letter(), self.state))
    }

    /// The states of `count` levels, from the highest resistance to the lowest.
    pub fn levels(&self, count: usize, spacing: Spacing) -> Result<Vec<f64>, Error> {
        if count > 2 && self.is_unipolar() {
            let message = format!("a unipolar cell is either on or off, and cannot hold {count} levels");
            return Err(refusal(message, "choose another --model, or a crossbar or 1T1R array with --levels 2"));
        }
        let between = self.states_at((1..count - 1).map(|level| level as f64 / (count - 1) as f64), spacing)?;
        Ok([self.hrs].into_iter().chain(between).chain([self.lrs]).collect())
    }

    /// The states that lie these shares of the way from the highest resistance to the lowest.
    pub fn states_at(&self, shares: impl IntoIterator<Item = f64>, spacing: Spacing) -> Result<Vec<f64>, Error> {
        let mut meter = self.meter()?;
        let (low, high) = (meter.current(self.hrs, PROBE_VOLTS)?, meter.current(self.lrs, PROBE_VOLTS)?);
        let mut states = Vec::new();
        for share in shares {
            let wanted = match spacing {
                Spacing::EqualSteps => low + share * (high - low),
                Spacing::EqualRatios => low * (high / low).powf(share),
            };
            let (mut below, mut above) = (self.hrs, self.lrs);
            for _ in 0..24 {
                let middle = (below + above) / 2.0;
                *(if meter.current(middle, PROBE_VOLTS)? < wanted { &mut below } else { &mut above }) = middle;
            }
            states.push(round_to_digits(above, 6));
        }
        Ok(states)
    }

    pub fn meter(&self) -> Result<Meter, Error> {
        let mut deck = Deck::new("the cell's current");
        self.definition.write_for_trial(&mut deck);
        deck.line(".param trial_state=0 trial_volts=0\nvtop top 0 {trial_volts}");
        deck.line(self.instance("1", "top", "0", "trial_state"));
        // The state of a subcircuit may be an initial condition, which only a transient applies.
        deck.line(".tran 1f 10f\n.measure tran current find par('-i(vtop)') at=0");
        Trial::new(&deck).map(Meter)
    }
}

/// The type and the parameters of a `.model` line.
fn model_card(kind: Option<&str>, parameters: &[(String, String)], usual_cell: [&str; 2]) -> Result<String, Error> {
    let kinds = || registry::types().iter().filter(|kind| kind.memory.is_some()).map(|kind| kind.name);
    let mut card = match (kind, usual_cell) {
        (Some(kind), _) if kinds().any(|known| kind.eq_ignore_ascii_case(known)) => kind.to_lowercase(),
        (Some(kind), _) => {
            let remedy = format!("use {}, or --card", kinds().collect::<Vec<_>>().join(", "));
            return Err(refusal(format!("`{}` is not an RRAM model", one_line(kind)), remedy));
        }
        (None, _) if parameters.iter().any(|(name, _)| name == "preset") => "stanford".into(),
        (None, [kind, preset]) => format!("{kind} preset={preset}"),
    };
    for (name, value) in parameters {
        card += &format!(" {}={}", plain(name)?, card_value(value)?);
    }
    Ok(card)
}

pub(super) struct Meter(Trial);

impl Meter {
    pub fn current(&mut self, state: f64, volts: f64) -> Result<f64, Error> {
        self.0.run(&[("trial_state", state), ("trial_volts", volts)]).map(f64::abs)
    }
}

/// The state of a built-in model, with its values at low and at high resistance.
#[derive(Clone, Copy)]
struct Extremes {
    state: &'static str,
    lrs: f64,
    hrs: f64,
}

/// The built-in model inside a cell.
#[derive(Clone)]
struct Inner {
    memory: Memory,
    /// Its element's name after the cell's own.
    element: String,
    /// Why fixed pulses cannot write it well, and the remedy.
    limitation: Option<&'static str>,
}

/// The one built-in RRAM that the definition amounts to, if it does.
fn built_in(definition: &Definition) -> Result<Option<(Inner, Extremes)>, Error> {
    let mut deck = Deck::new("the cell");
    definition.write_for_trial(&mut deck);
    let instance = if definition.is_subcircuit { "x1" } else { "n1" };
    deck.line(format_args!("vtop top 0 0\n{instance} top 0 {}", definition.name));
    let mut trial = Trial::new(&deck)?;
    let circuit = trial.elaborate(&[])?.circuit;
    let mut found = circuit.elements.iter().enumerate().filter_map(|(index, element)| {
        let Kind::Device { model, .. } = element.kind else { return None };
        let card = &circuit.models[model as usize];
        Some((index, card, trial.built_in(&card.kind)?))
    });
    let (Some((index, card, kind)), None) = (found.next(), found.next()) else { return Ok(None) };
    let given = card.parameters.iter().map(|parameter| match &parameter.value {
        Value::Number(number) => (parameter.name.as_str(), Given::Number(*number)),
        Value::Word(word) => (parameter.name.as_str(), Given::Word(word)),
        Value::Table(rows) => (parameter.name.as_str(), Given::Table(rows)),
    });
    let Ok(values) = kind.values(&given.collect::<Vec<_>>()) else {
        // The engine words the complaint, with the card's line.
        deck.line(".op");
        trial = Trial::new(&deck)?;
        return trial.run(&[]).map(|_| None);
    };
    let Some(memory) = kind.memory else { return Ok(None) };
    let element = circuit.element_names.get(index as u32).strip_prefix(instance).unwrap_or("").into();
    let inner = Inner { memory, element, limitation: (memory.write_limitation)(&values) };
    Ok(memory.lrs_and_hrs(&values).map(|[lrs, hrs]| (inner, Extremes { state: memory.state, lrs, hrs })))
}
