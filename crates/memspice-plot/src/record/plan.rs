//! A panel bound to a table's columns, and the points gathered for it.

use super::filter::Filter;
use super::thin::Thinner;
use super::{Table, state_grids};
use crate::panel::{Curve, Kind};
use crate::signal::{self, Signal, Source};
use crate::{Panel, Plot, colour};

/// A panel of more signals shows the first few, and the envelope of all.
const MOST_TRACES: usize = 20;
const TRACES_BESIDE_ENVELOPE: usize = 6;
/// Points for all of a table's curves together, and the least and the most for one curve.
const TOTAL_POINTS: usize = 300_000;
const CURVE_POINTS: (usize, usize) = (6_000, 100_000);

#[derive(Debug)]
pub struct Plan {
    pub panel: Panel,
    /// Which of the wanted panels this is; none if it is automatic.
    pub wanted: Option<usize>,
    pub traces: Vec<Trace>,
    /// The signal that splits the rows into a family; for a map, its vertical axis.
    pub by: Option<Signal>,
    /// The value of `by` for each member of the family.
    pub members: Vec<f64>,
    pub has_more_members: bool,
    filters: Vec<Filter>,
    /// Whether any row has met all the filters.
    has_rows: bool,
    is_thinned: bool,
    budget: usize,
    latest_member: usize,
}

#[derive(Debug)]
pub struct Trace {
    pub x: Signal,
    pub y: Signal,
    pub curve: Curve,

    by_member: Vec<Points>,
}

#[derive(Debug)]
enum Points {
    Thinned(Thinner),
    All(Vec<[f64; 2]>),
}

impl Trace {
    fn new(x: Signal, y: Signal, curve: &Curve) -> Self {
        Self { x, y, curve: curve.clone(), by_member: Vec::new() }
    }

    pub fn points(&self, member: usize) -> Vec<[f64; 2]> {
        match &self.by_member[member] {
            Points::Thinned(thinner) => thinner.points(),
            Points::All(points) => points.clone(),
        }
    }
}

impl Plan {
    pub fn push(&mut self, row: &[f64]) {
        let mut is_admitted = true;
        // Every filter must see every row, to know the value nearest to its own.
        for filter in &mut self.filters {
            is_admitted &= filter.admits(row);
        }
        if !is_admitted {
            return;
        }
        self.has_rows = true;
        let Some(member) = self.member(self.by.as_ref().map_or(0.0, |by| by.source.value(row))) else { return };
        for trace in &mut self.traces {
            let point = [trace.x.source.value(row), trace.y.source.value(row)];
            match &mut trace.by_member[member] {
                Points::Thinned(thinner) => thinner.push(point),
                Points::All(points) => points.push(point),
            }
        }
    }

    /// Why its filters left it without a row, if they did.
    pub fn why_no_rows(&self) -> Option<String> {
        (!self.has_rows && !self.filters.is_empty()).then(|| {
            let unmet = self.filters.iter().find_map(Filter::why_never_met);
            unmet.unwrap_or_else(|| "no row meets all the `where` conditions at once".to_owned())
        })
    }

    fn member(&mut self, value: f64) -> Option<usize> {
        if self.members.get(self.latest_member) != Some(&value) {
            self.latest_member = match self.members.iter().position(|&member| member == value) {
                Some(known) => known,
                None if value.is_finite() => self.add_member(value)?,
                None => return None,
            };
        }
        Some(self.latest_member)
    }

    fn add_member(&mut self, value: f64) -> Option<usize> {
        if self.members.len() == Plot::MOST_RUNS {
            self.has_more_members = true;
            return None;
        }
        self.members.push(value);
        let budget = (self.budget / self.members.len()).clamp(CURVE_POINTS.0, CURVE_POINTS.1);
        for trace in &mut self.traces {
            for curve in &mut trace.by_member {
                if let Points::Thinned(thinner) = curve {
                    thinner.lower_budget(budget);
                }
            }
            let thinner = Thinner::new(budget, self.panel.x.log == Some(true));
            trace.by_member.push(if self.is_thinned { Points::Thinned(thinner) } else { Points::All(Vec::new()) });
        }
        Some(self.members.len() - 1)
    }
}

pub fn share_budget(plans: &mut [Plan]) {
    let traces: usize = plans.iter().map(|plan| plan.traces.len()).sum();
    plans.iter_mut().for_each(|plan| plan.budget = TOTAL_POINTS / traces.max(1));
}

/// One plan for each group of signals that can share an axis.
pub fn for_panel(table: &Table, panel: &Panel, wanted: Option<usize>) -> Result<Vec<Plan>, String> {
    let find = |name: &str| signal::find(&table.columns, name);
    let filters = panel.filters.iter().map(|(name, value)| Ok(Filter::new(find(name)?, *value)));
    let filters = filters.collect::<Result<Vec<_>, String>>()?;
    let by = match panel.second_axis.as_ref().or(panel.by.as_ref()) {
        Some(name) => Some(find(name)?),
        None => default_family(table, panel),
    };
    let groups = if panel.kind == Kind::States { states(table, panel)? } else { grouped_traces(table, panel)? };
    let plan = |traces| Plan {
        panel: panel.clone(),
        wanted,
        traces,
        by: by.clone(),
        members: Vec::new(),
        has_more_members: false,
        filters: filters.clone(),
        has_rows: false,
        is_thinned: matches!(panel.kind, Kind::Lines | Kind::Points) && !table.holds_samples(),
        budget: TOTAL_POINTS,
        latest_member: 0,
    };
    Ok(groups.into_iter().map(plan).collect())
}

/// Waveforms split by run. Samples split by a swept parameter that the panel does not use otherwise.
fn default_family(table: &Table, panel: &Panel) -> Option<Signal> {
    let is_used = |column: usize| {
        let against = panel.curves.iter().filter_map(|curve| curve.against.as_ref());
        against.chain(panel.filters.iter().map(|(name, _)| name)).any(|name| table.columns[column].is(name))
    };
    let is_first_the_axis =
        !matches!(panel.kind, Kind::Cdf | Kind::Histogram) && panel.curves.iter().any(|curve| curve.against.is_none());
    let free = table.swept.iter().copied().skip(usize::from(is_first_the_axis)).filter(|&column| !is_used(column));
    let mut free: Vec<usize> = free.collect();
    // One measure against another: with no repeated runs, the innermost parameter traces the curve.
    let is_on_axis = |&column: &usize| {
        panel.curves.iter().filter_map(|curve| curve.against.as_ref()).any(|name| table.columns[column].is(name))
    };
    if !is_first_the_axis && !table.swept.iter().any(is_on_axis) && table.grid_points() == table.row_count {
        free.pop();
    }
    table.family_column().or(free.first().copied()).map(|column| Signal::column(&table.columns, column))
}

/// States are read from the last row, so they need no traces.
fn states(table: &Table, panel: &Panel) -> Result<Vec<Vec<Trace>>, String> {
    let grids = state_grids(&table.columns);
    if grids.is_empty() {
        return Err("there are no states of an array, which have names like @n3_7[gap]".to_owned());
    }
    let names: Vec<&str> = grids.iter().map(|(state, _)| *state).collect();
    match panel.curves.iter().find(|curve| !names.iter().any(|name| name.eq_ignore_ascii_case(&curve.signal))) {
        Some(curve) => Err(format!("the array has no state `{}`; it has {}", curve.signal, names.join(", "))),
        None => Ok(vec![Vec::new()]),
    }
}

fn grouped_traces(table: &Table, panel: &Panel) -> Result<Vec<Vec<Trace>>, String> {
    let results = table.result_columns();
    let mut groups: Vec<(String, Vec<Trace>)> = Vec::new();
    for curve in &panel.curves {
        let x = match &curve.against {
            Some(name) => signal::find(&table.columns, name)?,
            None => Signal::column(&table.columns, table.swept.first().copied().unwrap_or(0)),
        };
        let signals = signal::find_all(&table.columns, &results, &curve.signal)?;
        for y in signals.into_iter().filter(|y| curve.signal != "*" || y.source != x.source || table.is_snapshot()) {
            let key = match panel.kind {
                Kind::Map => y.name.clone(),
                _ if panel.y.label.is_some() => String::new(),
                _ if curve.signal == "*" => y.group().to_owned(),
                _ => y.unit.clone(),
            };
            let index = groups.iter().position(|(known, _)| *known == key).unwrap_or(groups.len());
            if index == groups.len() {
                groups.push((key, Vec::new()));
            }
            groups[index].1.push(Trace::new(x.clone(), y, curve));
        }
    }
    let has_envelope = panel.kind == Kind::Lines && !table.is_snapshot();
    Ok(groups.into_iter().map(|(_, traces)| if has_envelope { within_envelope(traces) } else { traces }).collect())
}

fn within_envelope(mut traces: Vec<Trace>) -> Vec<Trace> {
    let column = |trace: &Trace| match trace.y.source {
        Source::Column(column) if trace.x == traces[0].x => Some(column),
        _ => None,
    };
    let Some(columns) = traces.iter().map(column).collect::<Option<Vec<_>>>().filter(|all| all.len() > MOST_TRACES)
    else {
        return traces;
    };
    traces.truncate(TRACES_BESIDE_ENVELOPE);
    let count = columns.len();
    for (edge, source) in [("lowest", Source::Lowest(columns.clone())), ("highest", Source::Highest(columns))] {
        let curve = Curve {
            label: Some(format!("{edge} of {count}")),
            colour: Some(colour::GREY),
            is_dashed: true,
            ..Curve::default()
        };
        let y = Signal { source, ..traces[0].y.clone() };
        traces.push(Trace::new(traces[0].x.clone(), y, &curve));
    }
    traces
}
