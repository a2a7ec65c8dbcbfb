//! Writes a fit as a model card, and as a deck that replays the measurement.

use super::card::SERIES;
use super::wave::staircase;
use super::{Fit, Standing};
use crate::measured::Drive;
use crate::units::{exact, round_to_digits, si};

impl Fit {
    /// The ohms between the measured terminals and the cell.
    fn series(&self) -> f64 {
        round_to_digits(self.measured.series + self.card.series(), 12)
    }

    fn states(&self) -> impl Iterator<Item = String> {
        self.parameters.iter().filter(|p| p.is_state).map(|state| format!("{}={}", state.name, state.value))
    }

    /// The line that places the fitted cell between two nodes, in its state at the first point.
    fn instance(&self, name: &str, top: &str, bottom: &str) -> String {
        if self.series() > 0.0 {
            return format!("X1 {top} {bottom} {name}");
        }
        let (first, second) = if self.reversed { (bottom, top) } else { (top, bottom) };
        self.states().fold(format!("N1 {first} {second} {name}"), |line, state| line + " " + &state)
    }

    /// A `.model` card called `name`, or a subcircuit of that name if there is a series resistance.
    pub fn card(&self, name: &str) -> String {
        let mut values: Vec<String> = (self.parameters.iter())
            .filter(|parameter| !parameter.is_state && parameter.name != SERIES)
            .map(|parameter| format!("{}={}", parameter.name, parameter.value))
            .collect();
        let mut arguments: Vec<String> =
            [format!("{SERIES}={}", exact(self.series()))].into_iter().chain(self.states()).collect();
        if let Some(noise) = &self.noise {
            values.retain(|value| !value.starts_with("tnoise=") && !value.starts_with("noise="));
            values.push(format!("{}={}", noise.parameter, exact(noise.amplitude)));
            values.push(format!("tnoise={}", exact(noise.clock)));
            values.push(if self.series() > 0.0 { "noise={noise}" } else { "noise=0" }.into());
            arguments.push("noise=0".into());
        }
        let mut lines: Vec<String> = self.comments(name).iter().map(|comment| format!("* {comment}")).collect();
        if self.series() > 0.0 {
            let nodes = if self.reversed { "bottom inner" } else { "inner bottom" };
            let states = self.parameters.iter().filter(|p| p.is_state).map(|state| format!("{0}={{{0}}}", state.name));
            lines.push(continued(format!(".subckt {name} top bottom params:"), arguments));
            lines.push(continued(format!(".model {name}_core {}", self.model), values));
            lines.push(format!("R1 top inner {{{SERIES}}}"));
            lines.push(continued(format!("N1 {nodes} {name}_core"), states));
            lines.push(".ends".into());
        } else {
            lines.push(continued(format!(".model {name} {}", self.model), values));
        }
        lines.join("\n") + "\n"
    }

    fn comments(&self, name: &str) -> Vec<String> {
        let record = &self.measured;
        let quantity = if record.drive == Drive::Voltage { "I" } else { "V" };
        let mut comments = vec![format!(
            "{} model, fitted by memspice {} with seed {}",
            self.model,
            env!("CARGO_PKG_VERSION"),
            self.seed
        )];
        comments.extend(record.files.iter().take(8).map(|file| format!("Data: {file}")));
        if record.files.len() > 8 {
            comments.push(format!("Data: {} more files", record.files.len() - 8));
        }
        comments.push(format!(
            "Fitted: {}; {} points over {}",
            self.selection,
            record.points.len(),
            si(self.target.duration(), "s")
        ));
        comments.push(format!("Time: {}", record.time_base));
        let level = |step: &(f64, f64)| if step.1 < self.target.unlimited() { si(step.1, "A") } else { "none".into() };
        for (side, steps) in ["positive", "negative"].iter().zip(self.target.limits()).filter(|side| !side.1.is_empty())
        {
            let levels: Vec<String> = steps.iter().take(8).map(level).collect();
            comments.push(format!("Compliance, {side}: {}", levels.join(", ")));
        }
        comments.push(format!("Relative RMS error of {quantity}: {:.4}", self.errors.relative));
        comments.push(format!("RMS error of log10|{quantity}|: {:.4}", self.errors.log));
        let flags = [
            Standing::Fixed,
            Standing::Assumed,
            Standing::AtLowerBound,
            Standing::AtUpperBound,
            Standing::Undetermined,
        ];
        for flag in flags {
            let names: Vec<&str> = self.parameters.iter().filter(|p| p.standing == flag).map(|p| p.name).collect();
            if !names.is_empty() {
                let (first, rest) = flag.describe().split_at(1);
                comments.push(format!("{}{rest}: {}", first.to_uppercase(), names.join(", ")));
            }
        }
        if let Some(noise) = &self.noise {
            let ([low, high], [model_low, model_high]) = (noise.measured, noise.modelled);
            comments.push(format!(
                "With noise=1, log10 of R_LRS and R_HRS spread by {model_low:.3} and {model_high:.3}; measured {low:.3} and {high:.3}"
            ));
        }
        comments.extend(self.warnings.iter().map(|warning| format!("Warning: {warning}")));
        if record.series > 0.0 {
            let (known, own) = (si(record.series, "ohm"), exact(self.card.series()));
            comments
                .push(format!("{SERIES} includes the measurement's {known}; for the cell alone give {SERIES}={own}"));
        }
        comments.push(format!("Use: {}", self.instance(name, "top", "bottom")));
        comments
    }

    /// A netlist that holds the card, and drives it as the measurement did.
    pub fn deck(&self, name: &str) -> String {
        let points = |wave: &[(f64, f64)]| {
            wave.iter().map(|&(time, value)| format!("{} {}", exact(time), exact(value))).collect::<Vec<_>>()
        };
        let pwl = |head: &str, wave: &[(f64, f64)]| continued(format!("{head}PWL("), points(wave)) + " )";
        let duration = self.target.duration();
        let head = if self.measured.drive == Drive::Voltage { "V1 in 0 " } else { "I1 0 in " };
        let mut source = pwl(head, &self.target.drive(0.0));
        let limits = self.target.limits();
        // `icomp` alone would limit both directions.
        let any_limit = limits.iter().any(|steps| !steps.is_empty());
        for (key, steps) in ["icomp", "icompn"].iter().zip(limits).filter(|_| any_limit) {
            source += &match steps.as_slice() {
                [] => format!("\n+ {key}={}", exact(self.target.unlimited())),
                [(_, limit)] => format!("\n+ {key}={}", exact(*limit)),
                _ => pwl(&format!("\n+ {key}="), &staircase(&steps, duration)),
            };
        }
        let mut lines =
            vec![format!("* The measurement, replayed on the fitted {} model", self.model), self.card(name), source];
        let outside = self.target.source_resistance;
        let feed = if outside > 0.0 { "feed" } else { "in" };
        if outside > 0.0 {
            lines.push(format!("Rsource in feed {}", exact(outside)));
        }
        lines.push(format!("Vsense {feed} top 0"));
        lines.push(self.instance(name, "top", "0"));
        lines.push(format!(".options reltol={}", exact(self.reltol)));
        let step = round_to_digits(duration / (self.measured.points.len() - 1) as f64, 12);
        lines.push(format!(".tran {} {}", exact(step), exact(duration)));
        lines.push(".print tran v(in) i(vsense)\n.end\n".into());
        lines.join("\n")
    }
}

/// A statement, on as many lines as it needs.
fn continued(mut text: String, items: impl IntoIterator<Item = String>) -> String {
    let mut width = text.len();
    for item in items {
        if width + item.len() > 98 {
            text += "\n+";
            width = 1;
        }
        width += 1 + item.len();
        text = text + " " + &item;
    }
    text
}
