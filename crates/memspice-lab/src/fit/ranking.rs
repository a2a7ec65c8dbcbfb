//! Fits several models to the same points, and puts them in order.

use std::ops::ControlFlow;

use super::{Error, Fit, Options, Selection, check, fit, has_parameter, usual_selection};
use crate::measured::Record;

pub struct Ranking {
    /// At least one, the best first.
    pub fits: Vec<Fit>,
    /// A line for each model of which no card could be simulated.
    pub failures: Vec<String>,
}

/// `models` may hold `all`. `watcher` hears the model in hand and the share of all work that is done.
pub fn rank(
    record: &Record,
    models: &[String],
    options: &Options,
    watcher: &(dyn Fn(&str, f64) -> ControlFlow<()> + Sync),
) -> Result<Ranking, Error> {
    let mut models: Vec<String> = models.iter().map(|model| model.to_lowercase()).collect();
    if models.iter().any(|model| model == "all") {
        models = super::models().map(str::to_owned).collect();
    }
    let options: Vec<Options> = models.iter().map(|model| options_of(model, &models, options, record)).collect();
    for (model, options) in models.iter().zip(&options) {
        check(record, model, options)?;
    }
    let (mut fits, mut failures) = (Vec::new(), Vec::new());
    for (index, (model, options)) in models.iter().zip(&options).enumerate() {
        let watcher = |share: f64| watcher(model, (index as f64 + share.min(1.0)) / models.len() as f64);
        match fit(record, model, options, &watcher) {
            Ok(fit) => fits.push(fit),
            Err(Error::Failed(why)) => failures.push(format!("no {model} card could be simulated: {why}")),
            Err(error) => return Err(error),
        }
    }
    if fits.is_empty() {
        return Err(Error::Failed(failures.join("; ")));
    }
    fits.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    Ok(Ranking { fits, failures })
}

/// Among several models, a parameter applies to those that have it.
fn options_of(model: &str, models: &[String], shared: &Options, record: &Record) -> Options {
    let applies = |name: &str| has_parameter(model, name) || !models.iter().any(|other| has_parameter(other, name));
    let mut options = shared.clone();
    options.fixed.retain(|(name, _)| applies(name));
    options.freed.retain(|(name, _)| applies(name));
    if models.len() > 1 && options.selection == Selection::Auto {
        // Errors compare only on the same points.
        options.selection = usual_selection(record);
    }
    options
}
