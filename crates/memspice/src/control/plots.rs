//! Plots, as ngspice calls the vectors of one analysis, and the look-up of a name among them.

use std::collections::HashMap;
use std::rc::Rc;

use memspice_engine::{Column, Joint};
use memspice_netlist::{AnalysisKind, Job, Output, Signal, parse_probe};

use super::calculus::Axis;
use super::evaluate::combine;
use super::vector::{Origin, Vector};
use super::{Done, Interpreter, expression, refuse};

const CONSTANTS: [(&str, f64); 11] = [
    ("pi", std::f64::consts::PI),
    ("e", std::f64::consts::E),
    ("c", 299_792_458.0),
    ("boltz", 1.380_649e-23),
    ("echarge", 1.602_176_634e-19),
    ("planck", 6.626_070_15e-34),
    ("kelvin", -273.15),
    ("true", 1.0),
    ("yes", 1.0),
    ("false", 0.0),
    ("no", 0.0),
];

#[derive(Default)]
pub struct Plot {
    /// Such as `tran2`.
    pub name: String,
    /// The analysis that it comes from, and its number in the run.
    pub job: Option<(Job, usize)>,
    /// What was recorded, by the names of the columns.
    pub signals: Vec<(String, Vector)>,
    places: HashMap<String, usize>,
    pub joints: Vec<Joint>,
    pub scale: Option<(String, Vector)>,
    /// What the script has made, in that order. A command that was skipped leaves `None`, so that no stale value is read.
    pub vectors: Vec<(String, Option<Vector>)>,
}

impl Plot {
    pub fn axis(&self) -> Option<Axis<'_>> {
        self.scale.as_ref().map(|(_, scale)| Axis { points: &scale.real, joints: &self.joints })
    }

    pub fn origin(&self) -> Origin {
        self.scale.as_ref().map_or(Origin::Constant, |(_, scale)| scale.origin)
    }

    pub fn kind(&self) -> Option<&AnalysisKind> {
        self.job.as_ref().map(|(job, _)| &job.analysis.kind)
    }

    pub fn is_transient(&self) -> bool {
        matches!(self.kind(), Some(AnalysisKind::Tran(_))) && !self.joints.is_empty()
    }

    /// Replaces what was recorded. The first column is the scale, except at an operating point.
    pub fn record(&mut self, columns: impl Iterator<Item = (Column, Rc<Vec<f64>>)>) {
        let (columns, values): (Vec<_>, Vec<_>) = columns.filter(|(_, values)| !values.is_empty()).unzip();
        let mut values = values.into_iter().enumerate();
        self.signals.clear();
        while let Some((place, real)) = values.next() {
            let (Column { name, unit }, complex) = (&columns[place], Column::complex_name(&columns[place..]));
            let imaginary = complex.and_then(|_| values.next()).map(|(_, parts)| parts);
            let vector = Vector { real, imaginary, unit, origin: Origin::Signal };
            self.signals.push((complex.unwrap_or(name).to_owned(), vector));
        }
        self.places = self.signals.iter().enumerate().rev().map(|(place, (name, _))| (name.clone(), place)).collect();
        self.scale = self.signals.first().filter(|_| self.kind() != Some(&AnalysisKind::Op)).cloned();
    }

    fn signal(&self, label: &str) -> Option<Vector> {
        self.places.get(label).map(|&place| self.signals[place].1.clone())
    }

    pub fn has_signal(&self, label: &str) -> bool {
        self.places.contains_key(label)
    }

    fn made(&self, name: &str) -> Option<&Option<Vector>> {
        self.vectors.iter().find(|(known, _)| known == name).map(|(_, vector)| vector)
    }

    fn size(&self) -> usize {
        let made = self.vectors.iter().flat_map(|(_, vector)| vector);
        self.signals.iter().map(|(_, vector)| vector).chain(made).map(Vector::len).sum()
    }
}

pub struct Plots {
    /// The first is `const`, which holds what is made before any analysis.
    all: Vec<Plot>,
    current: usize,
    /// As in ngspice, all kinds of plot share one count, which rises when a name is taken.
    number: usize,
    /// The numbers in all vectors.
    pub held: usize,
}

pub fn is_plot_name(name: &str) -> bool {
    let kind = name.trim_end_matches(|c: char| c.is_ascii_digit());
    name == "const" || (kind != name && ["op", "dc", "tran", "ac", "spect", "unknown"].contains(&kind))
}

impl Plots {
    pub fn new(constants: Vec<(String, f64)>) -> Self {
        let mut plots =
            Self { all: vec![Plot { name: "const".into(), ..Plot::default() }], current: 0, number: 1, held: 0 };
        constants
            .into_iter()
            .for_each(|(name, value)| plots.store(&name, Some(Vector::number(value, Origin::Constant))));
        plots
    }

    pub fn current(&self) -> &Plot {
        &self.all[self.current]
    }

    pub fn names(&self) -> Vec<String> {
        self.all.iter().map(|plot| plot.name.clone()).collect()
    }

    /// Adds an empty plot, and makes it the current one.
    pub fn open(&mut self, kind: &str) -> &mut Plot {
        let last_of_kind = self.all.iter().rfind(|plot| plot.name.starts_with(kind));
        self.number += usize::from(last_of_kind.is_some_and(|plot| plot.name == format!("{kind}{}", self.number)));
        self.current = self.all.len();
        self.all.push_mut(Plot { name: format!("{kind}{}", self.number), ..Plot::default() })
    }

    /// A kind alone, such as `tran`, means the latest of that kind.
    fn find(&self, name: &str) -> Option<usize> {
        let (kind, number) = name.split_at(name.trim_end_matches(|c: char| c.is_ascii_digit()).len());
        let mut of_kind = (0..self.all.len())
            .filter(|&plot| self.all[plot].name.trim_end_matches(|c: char| c.is_ascii_digit()) == kind);
        let exact = self.all.iter().rposition(|plot| plot.name == name);
        exact.or_else(|| {
            if number.is_empty() {
                of_kind.next_back()
            } else {
                of_kind.nth(number.parse::<usize>().ok()?.checked_sub(1)?)
            }
        })
    }

    pub fn choose(&mut self, name: &str) -> Done {
        let chosen = match name.split(' ').next().unwrap_or("") {
            "" => Some(self.current),
            "new" => {
                self.open("unknown");
                Some(self.current)
            }
            "previous" => self.current.checked_sub(1),
            "next" => Some(self.current + 1).filter(|next| *next < self.all.len()),
            name => self.find(name),
        };
        let Some(chosen) = chosen else {
            // The outputs that follow must not show another plot in its place.
            self.current = 0;
            return refuse(format!("there are no results called `{name}`"), "`echo $plots` lists them");
        };
        self.current = chosen;
        Ok(())
    }

    /// The plot that `name` begins with, as in `tran2.v(out)`, and the rest of it.
    fn split<'n>(&self, name: &'n str) -> (Option<usize>, &'n str) {
        let parts =
            name.split_once('.').filter(|(plot, _)| is_plot_name(plot) || ["op", "dc", "tran", "ac"].contains(plot));
        parts.and_then(|(plot, rest)| Some((Some(self.find(plot)?), rest))).unwrap_or((None, name))
    }

    /// A vector of the script's. ngspice sees those of the current plot and of `const`; numbers of other plots are seen too.
    pub fn made(&self, name: &str) -> Option<&Option<Vector>> {
        let is_visible = |vector: &&Option<Vector>| vector.as_ref().is_none_or(|vector| vector.origin < Origin::Signal);
        match self.split(name) {
            (Some(plot), name) => self.all[plot].made(name),
            (None, name) => (self.current().made(name).or(self.all[0].made(name)))
                .or_else(|| self.all.iter().rev().find_map(|plot| plot.made(name)).filter(is_visible)),
        }
    }

    pub fn store(&mut self, name: &str, vector: Option<Vector>) {
        let (plot, name) = self.split(name);
        let is_global = self.current().made(name).is_none() && self.all[0].made(name).is_some();
        let plot = &mut self.all[plot.unwrap_or(if is_global { 0 } else { self.current })];
        // The first vector of a plot that the script made is its scale.
        let is_scale = plot.scale.as_ref().map_or(plot.name.starts_with("unknown"), |(scale, _)| scale == name);
        if is_scale && plot.job.is_none() {
            plot.scale = vector.clone().map(|vector| (name.to_owned(), vector));
        }
        self.held += vector.as_ref().map_or(0, Vector::len);
        match plot.vectors.iter_mut().find(|(known, _)| known == name) {
            Some((_, old)) => self.held -= std::mem::replace(old, vector).map_or(0, |old| old.len()),
            None => plot.vectors.push((name.to_owned(), vector)),
        }
    }

    /// Changes the plot of analysis number `job`, if it is still there, and makes it the current one.
    pub fn update(&mut self, job: usize, change: impl FnOnce(&mut Plot)) {
        let is_own = |plot: &Plot| plot.job.as_ref().is_some_and(|(_, number)| *number == job);
        if let Some(place) = self.all.iter().position(is_own) {
            let (plot, before) = {
                let before = self.all[place].size();
                (&mut self.all[place], before)
            };
            change(plot);
            (self.held, self.current) = (self.held + plot.size() - before, place);
        }
    }
}

impl Interpreter<'_, '_> {
    pub(super) fn vector(&mut self, name: &str) -> Done<Vector> {
        match self.plots.made(name) {
            Some(Some(vector)) => return Ok(vector.clone()),
            Some(None) => {
                return refuse(format!("the value of `{name}` is not known"), "see why its command was skipped");
            }
            None => {}
        }
        let (plot, own) = self.plots.split(name);
        let plot = plot.unwrap_or(self.plots.current);
        let is_axis = |scale: &str| own == scale || own.ends_with("-sweep");
        if let Some((_, scale)) = self.plots.all[plot].scale.as_ref().filter(|(scale, _)| is_axis(scale)) {
            self.plan.reads_scale = true;
            return Ok(scale.clone());
        } else if let Some(signal) = self.signal(plot, own)? {
            return Ok(signal);
        }
        let inner = own.strip_prefix("v(").and_then(|inner| inner.strip_suffix(')'));
        let constant = CONSTANTS
            .iter()
            .find(|(known, _)| *known == own)
            .map(|(_, value)| Vector::number(*value, Origin::Constant));
        match constant.or_else(|| self.plots.made(inner?)?.clone()) {
            Some(vector) => Ok(vector),
            None if self.plots.all.len() == 1 => {
                refuse(format!("there is no vector `{name}`, and no result yet"), "run an analysis first")
            }
            None => refuse(
                format!("`{}` has no vector `{own}`", self.plots.all[plot].name),
                "check the name; a signal of another analysis is named as in `tran1.v(out)`",
            ),
        }
    }

    /// What a name means in a list of outputs.
    pub(super) fn meaning(&mut self, name: &str) -> Option<Rc<Output>> {
        if !self.signals.contains_key(name) {
            self.work += 100;
            self.signals.insert(
                name.to_owned(),
                parse_probe(name).ok().or_else(|| parse_probe(&format!("v({name})")).ok()).map(Rc::new),
            );
        }
        self.signals[name].clone()
    }

    fn signal(&mut self, plot: usize, name: &str) -> Done<Option<Vector>> {
        let name =
            if name.ends_with("#branch") || name.contains(['(', '@']) { name.to_owned() } else { format!("v({name})") };
        let meaning = self.meaning(&name);
        let Some(Output::Trace(trace)) = meaning.as_deref() else { return Ok(None) };
        if let [Signal::Quantity { element, name }] = &trace.signals[..]
            && let Some(value) = self.session.parameter(element, name)?
        {
            return Ok(Some(Vector::number(value, if self.is_on_plan { Origin::Constant } else { Origin::Steered })));
        }
        let plot = &self.plots.all[plot];
        let Some((job, _)) = &plot.job else { return Ok(None) };
        if self.is_rehearsal() {
            let output = Output::Trace(trace.clone());
            if !self.plan.signals.contains(&output) {
                self.work += self.plan.signals.len() as u64 / 10;
                if self.session.resolve(std::slice::from_ref(&output), &job.circuit, self.span).is_empty() {
                    return Ok(None);
                }
                self.plan.signals.push(output);
            }
            let length = plot.scale.as_ref().map_or(1, |(_, scale)| scale.len());
            // The name may be another in the performance.
            if self.substituted > Origin::Constant {
                self.want_everything();
            }
            return Ok(Some(Vector::new(vec![f64::NAN; length], Origin::Signal)));
        }
        let node = |node: &str| plot.signal(&format!("v({node})"));
        match (plot.signal(&trace.label), &trace.signals[..]) {
            (None, [Signal::Voltage(plus, Some(minus))]) => node(plus)
                .zip(node(minus))
                .map(|(plus, minus)| combine(memspice_netlist::formula::Binary::Sub, &plus, &minus))
                .transpose(),
            (found, _) => Ok(found),
        }
    }

    pub(super) fn want_everything(&mut self) {
        self.plan.reads_all = true;
        if !self.plan.signals.contains(&Output::All) {
            self.plan.signals.push(Output::All);
        }
    }

    pub(super) fn unlet(&mut self, names: &str) -> Done {
        for name in names.split_whitespace() {
            self.plots.store(name, None);
            self.plots
                .all
                .iter_mut()
                .for_each(|plot| plot.vectors.retain(|(known, vector)| known != name || vector.is_some()));
        }
        Ok(())
    }

    pub(super) fn set_scale(&mut self, name: &str) -> Done {
        if !name.is_empty() {
            let scale = (name.to_owned(), self.vector(name)?);
            let plot = &mut self.plots.all[self.plots.current];
            (plot.scale, plot.joints) = (Some(scale), Vec::new());
        }
        Ok(())
    }

    /// Frees plots. The numbers in them that do not come from results move to `const`, where a loop still finds them.
    pub(super) fn destroy(&mut self, names: &str) -> Done {
        let plots = &mut self.plots;
        let mut doomed: Vec<usize> = match names {
            "all" => (1..plots.all.len()).collect(),
            "" => vec![plots.current],
            names => names
                .split_whitespace()
                .filter_map(|name| plots.all.iter().position(|plot| plot.name == name))
                .collect(),
        };
        doomed.sort_unstable();
        doomed.dedup();
        for place in doomed.into_iter().rev().filter(|place| *place > 0) {
            let plot = plots.all.remove(place);
            plots.held -= plot.size();
            plots.current = if plots.current == place {
                plots.all.len() - 1
            } else {
                plots.current - usize::from(plots.current > place)
            };
            for (name, vector) in plot.vectors {
                if vector.as_ref().is_some_and(|vector| vector.origin < Origin::Measure)
                    && plots.all[0].made(&name).is_none()
                {
                    plots.store(&format!("const.{name}"), vector);
                }
            }
        }
        plots.number = if names == "all" { 1 } else { plots.number };
        Ok(())
    }

    /// Makes a plot with the transient's vectors at each of its print steps.
    pub(super) fn linearize(&mut self, names: &str) -> Done {
        self.plan.reads_scale = true;
        let listed = expression::list(names).into_iter().map(|name| self.value(&name).map(|vector| (name, vector)));
        let listed = listed.collect::<Done<Vec<_>>>()?;
        let plot = self.plots.current();
        let (Some(&AnalysisKind::Tran(tran)), Some(axis)) =
            (plot.kind(), plot.axis().filter(|axis| axis.points.len() > 1))
        else {
            return refuse("`linearize` needs the results of a transient", "choose them with `setplot`");
        };
        let step = if tran.step > 0.0 { tran.step } else { tran.stop / 1000.0 };
        let steps = ((axis.points[axis.points.len() - 1] - tran.start) / step + 1e-6).floor();
        let count = if self.is_rehearsal() { 2.0 } else { steps + 1.0 };
        let size = self.check_size(count * (plot.signals.len() + plot.vectors.len() + listed.len()) as f64)?;
        let times: Vec<f64> = (0..count as usize).map(|index| tran.start + index as f64 * step).collect();
        let resampled = |vector: &Vector| match vector.len() == axis.points.len() {
            true => Vector { unit: vector.unit, ..vector.linear(|values| axis.resample(values, &times)) },
            false => vector.clone(),
        };
        let made = plot.vectors.iter().filter_map(|(name, vector)| Some((name.clone(), vector.clone()?)));
        let made = made.filter(|_| listed.is_empty()).chain(listed.iter().cloned());
        let made: Vec<_> = made.map(|(name, vector)| (name, resampled(&vector))).collect();
        let column = |(name, vector): &(String, Vector)| {
            (Column { name: name.clone(), unit: vector.unit }, resampled(vector).real)
        };
        let time = (Column { name: "time".into(), unit: "s" }, Rc::new(times.clone()));
        let others = plot.signals.iter().skip(1).filter(|_| listed.is_empty());
        let (columns, job): (Vec<_>, _) = (std::iter::once(time).chain(others.map(column)).collect(), plot.job.clone());
        let linear = self.plots.open("tran");
        linear.job = job;
        linear.record(columns.into_iter());
        let added = linear.size();
        self.plots.held += added;
        made.into_iter().for_each(|(name, vector)| {
            self.plots.store(&format!("{}.{name}", self.plots.current().name), Some(vector))
        });
        self.spend(size / super::evaluate::ELEMENTS_PER_OPERATION)
    }
}
