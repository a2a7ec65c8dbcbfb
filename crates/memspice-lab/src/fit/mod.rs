//! Fits a built-in model to a record, by replaying the measurement in the simulator.
//!
//! `target` chooses the points, a model's recipe turns their `landmarks` into starting cards,
//! and `search` improves those by `descent` on the `objective`, which runs the `bench`.
//! All work is counted in simulations, so the result depends on the seed alone.

mod bench;
mod card;
mod descent;
mod landmarks;
mod netlist;
mod noise;
mod objective;
mod ranking;
mod recipes;
mod search;
mod space;
mod target;
mod wave;

use std::ops::ControlFlow;

use self::bench::Bench;
use self::card::ParameterSet;
use self::landmarks::Landmarks;
pub use self::noise::Noise;
pub use self::objective::Errors;
use self::objective::Objective;
pub use self::ranking::{Ranking, rank};
use self::space::Space;
use self::target::Target;
pub use self::target::usual_selection;
use crate::extract::{Figures, extract};
use crate::measured::{Doubt, Drive, Point, Record};

/// The types that can be fitted.
pub fn models() -> impl Iterator<Item = &'static str> {
    recipes::RECIPES.iter().map(|recipe| recipe.model)
}

/// Which points of a record to fit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Selection {
    /// As [`usual_selection`] says, but all points for a model whose cycles build on each other.
    #[default]
    Auto,
    Median,
    All,
    /// Counted from 1.
    Cycle(usize),
}

#[derive(Clone, Debug)]
pub struct Options {
    pub selection: Selection,
    /// Supplies the parameters that are not searched, and one starting point.
    pub preset: Option<String>,
    /// Parameters to hold: at a number or a word, or without one at the default.
    pub fixed: Vec<(String, Option<String>)>,
    /// Further parameters to search, or other bounds for those that are.
    pub freed: Vec<(String, Option<[f64; 2]>)>,
    /// The search minimises `log² + (relative_weight · relative)²`.
    pub relative_weight: f64,
    /// Multiplies the number of starting points.
    pub effort: f64,
    pub seed: u64,
    /// Where resistances are read, for the figures and for the spread that calibrates the noise.
    pub read_voltage: f64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            selection: Selection::Auto,
            preset: None,
            fixed: Vec::new(),
            freed: Vec::new(),
            relative_weight: 0.5,
            effort: 1.0,
            seed: 1,
            read_voltage: 0.1,
        }
    }
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Input(#[from] Doubt),
    /// No card could be simulated; this is why the first could not.
    #[error("{0}")]
    Failed(String),
    #[error("the fit was stopped")]
    Stopped,
}

/// How a value came about, and how far the data supports it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Fitted,
    AtLowerBound,
    AtUpperBound,
    /// Other values fit about as well.
    Undetermined,
    /// Given by the user.
    Fixed,
    /// Not searched: a default, or a scale taken from the data.
    Assumed,
}

impl Standing {
    pub fn describe(self) -> &'static str {
        match self {
            Self::Fitted => "fitted",
            Self::AtLowerBound => "on its lower bound",
            Self::AtUpperBound => "on its upper bound",
            Self::Undetermined => "not determined by the data",
            Self::Fixed => "fixed",
            Self::Assumed => "assumed",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub name: &'static str,
    /// As on the card.
    pub value: String,
    pub unit: &'static str,
    pub standing: Standing,
    /// Whether it is the state at the first point, which goes on the instance line.
    pub is_state: bool,
}

/// A fitted card, and how it compares with the measurement.
#[derive(Clone)]
pub struct Fit {
    pub model: &'static str,
    pub parameters: Vec<Parameter>,
    /// The fitted points, and the model at the same times.
    pub measured: Record,
    pub modelled: Record,
    /// Of each chosen cycle: as measured, and as modelled.
    pub figures: [Vec<Figures>; 2],
    /// Which points those are, in words.
    pub selection: String,
    pub errors: Errors,
    /// What the search minimised.
    pub cost: f64,
    pub noise: Option<Noise>,
    pub simulations: u64,
    pub warnings: Vec<String>,
    card: ParameterSet,
    target: Target,
    reversed: bool,
    reltol: f64,
    seed: u64,
}

/// Hears the share of the work that is done, from any thread, and may stop the fit.
pub type Watcher<'a> = &'a (dyn Fn(f64) -> ControlFlow<()> + Sync);

/// Whether `model` has a parameter or a state of this name.
pub fn has_parameter(model: &str, name: &str) -> bool {
    recipes::find(model).is_ok_and(|recipe| space::describe(recipe.model_type(), name).is_some())
}

/// Finds what is wrong with the options, before any long work.
pub fn check(record: &Record, model: &str, options: &Options) -> Result<(), Doubt> {
    prepare(record, model, options).map(drop)
}

fn prepare(record: &Record, model: &str, options: &Options) -> Result<(Target, Landmarks, Space), Doubt> {
    let recipe = recipes::find(model)?;
    let selection = match options.selection {
        Selection::Auto if recipe.remembers_all_cycles() => Selection::All,
        Selection::Auto => usual_selection(record),
        selection => selection,
    };
    let target = Target::new(record, selection)?;
    let landmarks = Landmarks::of(&target)?;
    let space = Space::new(recipe, &landmarks, options)?;
    Ok((target, landmarks, space))
}

/// Fits on the threads of the current rayon pool.
pub fn fit(record: &Record, model: &str, options: &Options, watcher: Watcher<'_>) -> Result<Fit, Error> {
    let (target, landmarks, space) = prepare(record, model, options)?;
    let recipe = space.recipe;
    let reversed = recipe.sets_at().is_some_and(|polarity| polarity != record.set_polarity);
    let bench = Bench::new(&target, recipe.model_type(), reversed);
    let objective = Objective::new(&bench, options.relative_weight);
    let found = search::search(&objective, &space, &landmarks, options, watcher)?;

    let card = found.card.rounded();
    let (responses, reltol) = bench.replay(&card, &target.fitted.points).map_err(Error::Failed)?;
    let drive = record.drive;
    let with_response = |(point, &response): (&Point, &f64)| match drive {
        Drive::Voltage => Point { current: response, ..*point },
        Drive::Current => Point { voltage: response, ..*point },
    };
    let answered = |record: &Record, responses: &[f64]| {
        record.with_points(record.points.iter().zip(responses).map(with_response).collect())
    };
    let modelled = answered(&target.fitted, &responses);
    // A threshold lies among the crowded points that the fit leaves out, so the figures come from all.
    let everywhere = match target.whole.points.len() == responses.len() {
        true => Some(modelled.clone()),
        false => {
            bench.replay(&card, &target.whole.points).ok().map(|(responses, _)| answered(&target.whole, &responses))
        }
    };
    let figures = |record: &Record| extract(record, options.read_voltage).cycles;
    let errors = Errors::between(&target.fitted, &responses);

    let mut warnings = Vec::new();
    let noise = noise::calibrate(record, &bench, recipe, &card, &space, options).unwrap_or_else(|reason| {
        warnings.push(format!("the noise is not calibrated: {reason}"));
        None
    });
    Ok(Fit {
        model: recipe.model,
        parameters: space.parameters(&card, &found.standings),
        measured: target.fitted.clone(),
        modelled,
        figures: [figures(&target.whole), everywhere.as_ref().map_or_else(Vec::new, figures)],
        selection: target.description.clone(),
        errors,
        cost: errors.log.hypot(options.relative_weight * errors.relative),
        noise,
        simulations: bench.simulations(),
        warnings,
        card,
        target: target.clone(),
        reversed,
        reltol,
        seed: options.seed,
    })
}
