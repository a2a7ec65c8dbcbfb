//! Switching time, state, read current and energy of each pulse or sweep of the model cases.

use std::fs;

use memspice::{Results, Simulation};

use crate::support::{Case, ONE_PERCENT, check_all, golden};

const READ_VOLTAGE: f64 = 0.1;

/// A line of `figures.tsv`.
struct Figure<'a> {
    kind: &'a str,
    value: f64,
    floor: f64,
    measure: &'a str,
}

impl Figure<'_> {
    /// Of a read current: the time, and the states that decide it.
    fn read(&self) -> Option<(&str, impl Iterator<Item = &str>)> {
        let (time, states) = self.measure.split_once(' ').filter(|_| self.kind == "read_current")?;
        Some((time, states.split(' ')))
    }

    fn cards(&self, name: &str) -> String {
        match self.read() {
            Some((time, states)) => {
                states.map(|state| format!(".measure tran {name}{state} find @n1[{state}] at={time}\n")).collect()
            }
            None => format!(".measure tran {name} {}\n", self.measure),
        }
    }

    /// A read current is that of a second device, which starts in the measured state.
    fn measured(&self, name: &str, case: &Case, results: &Results) -> Result<f64, memspice::Error> {
        let Some((_, states)) = self.read() else { return results.measure(name) };
        let start = states.map(|state| Ok(format!(" {state}={:e}", results.measure(&format!("{name}{state}"))?)));
        let start = start.collect::<Result<String, memspice::Error>>()?;
        let card =
            case.deck.lines().take_while(|line| line.starts_with(['*', '.', '+'])).collect::<Vec<_>>().join("\n");
        let reader = format!("{card}\nV1 top 0 {READ_VOLTAGE}\nN1 top 0 cell{start}\n.op\n.print op i(n1)\n.end\n");
        Ok(Simulation::from_text(&reader)?.run()?.signal("i(n1)").unwrap()[0])
    }
}

/// The relative error of each of a case's figures, and what the figure is.
pub fn errors(case: &Case, options: &str) -> Result<Vec<(f64, String)>, String> {
    let table = fs::read_to_string(golden("models/figures.tsv")).unwrap();
    let rows = table.lines().map(|line| line.split('\t').collect::<Vec<_>>()).filter(|cells| cells[0] == case.name);
    let figure = |cells: Vec<_>| {
        let [_, kind, value, floor, measure]: [&str; 5] = cells.try_into().unwrap();
        Figure { kind, value: value.parse().unwrap(), floor: floor.parse().unwrap(), measure }
    };
    let figures: Vec<_> = rows.map(figure).enumerate().map(|(k, figure)| (format!("figure{k}"), figure)).collect();
    assert!(figures.iter().any(|(_, figure)| figure.kind == "switching_time"), "{} has no switching time", case.name);

    let cards: String = figures.iter().map(|(name, figure)| figure.cards(name)).collect();
    let results = case.with(&format!("{cards}.options {options}")).run().map_err(|error| error.to_string())?;
    let error = |(name, figure): &(String, Figure<'_>)| {
        let got = figure.measured(name, case, &results).map_err(|error| error.to_string())?;
        let Figure { kind, value, floor, measure } = figure;
        Ok(((got - value).abs() / value.abs().max(*floor), format!("{kind} ({measure}) is {got:.5e}, not {value:e}")))
    };
    figures.iter().map(error).collect()
}

/// Fails with the worst figure, unless all are within `tolerance`.
pub fn within(tolerance: f64, case: &Case, options: &str) -> Result<(), String> {
    let (error, figure) = errors(case, options)?.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
    if error <= tolerance { Ok(()) } else { Err(format!("{:.2} % off: {figure}", 100.0 * error)) }
}

#[test]
fn the_defaults_give_every_figure_within_one_percent() {
    check_all(&Case::all("models"), |case, method| within(ONE_PERCENT, case, &format!("method={method}")));
}
