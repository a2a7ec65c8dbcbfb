//! Turns what the tables recorded into charts.

mod curves;
mod heat;
mod pens;
mod scale;
mod statistics;

use crate::chart::Chart;
use crate::panel::Kind;
use crate::record::{self, Plan, Table};
use crate::{Plot, units};

const MOST_AUTOMATIC_CHARTS: usize = 12;

/// One table's share of a chart.
#[derive(Clone, Copy)]
struct Part<'a> {
    table: &'a Table,
    plan: &'a Plan,
}

pub fn charts(tables: &[Table], warnings: &mut Vec<String>) -> Vec<Chart> {
    let mut parts: Vec<Part> =
        tables.iter().flat_map(|table| table.plans.iter().map(move |plan| Part { table, plan })).collect();
    let is_automatic = parts.iter().all(|part| part.plan.wanted.is_none());
    parts.retain(|part| is_automatic || part.plan.wanted.is_some());
    parts.sort_by_key(|part| part.plan.wanted);
    if let Some(by) = parts.iter().find(|part| part.plan.has_more_members).and_then(|part| part.plan.by.as_ref()) {
        warnings.push(format!("only the first {} values of `{}` are drawn", Plot::MOST_RUNS, by.name));
    }

    let mut groups: Vec<Vec<Part>> = Vec::new();
    for part in parts {
        match groups.iter_mut().find(|group| group.iter().all(|other| belong_together(other, &part))) {
            Some(group) => group.push(part),
            None => groups.push(vec![part]),
        }
    }
    let mut charts = Vec::new();
    for group in groups {
        let first = group[0];
        let before = charts.len();
        match first.plan.panel.kind {
            Kind::States => charts.extend(heat::states(first)),
            Kind::Map => charts.extend(heat::map(first)),
            Kind::Lines if first.table.is_snapshot() && !first.table.holds_samples() => {
                charts.extend(curves::snapshot(first, warnings));
            }
            _ => charts.extend(curves::chart(&group, tables)),
        }
        if charts.len() == before && !is_automatic && first.plan.why_no_rows().is_none() {
            warnings.push(format!("there are no values to draw for `{}`", first.plan.panel.text));
        }
    }
    if is_automatic && charts.len() > MOST_AUTOMATIC_CHARTS {
        let count = charts.len();
        warnings
            .push(format!("only {MOST_AUTOMATIC_CHARTS} of {count} panels are drawn; name the signals to see others"));
        charts.truncate(MOST_AUTOMATIC_CHARTS);
    }
    charts
}

/// Like plans of different tables share a chart, so that files can be compared.
fn belong_together(a: &Part, b: &Part) -> bool {
    let (Some(one), Some(other)) = (a.plan.traces.first(), b.plan.traces.first()) else { return false };
    let key = |part: &Part| (part.plan.wanted, part.plan.panel.kind, part.plan.panel.y.log, part.table.is_snapshot());
    !std::ptr::eq(a.table, b.table)
        && key(a) == key(b)
        && a.plan.panel.kind != Kind::Map
        && !a.table.is_snapshot()
        && one.x.group() == other.x.group()
        && one.y.group() == other.y.group()
}

/// The results in tables of samples, as text for the page.
pub fn summary(tables: &[Table]) -> Vec<(String, String)> {
    let mut lines = Vec::new();
    for table in tables.iter().filter(|table| table.holds_samples() && !table.only_labels_runs) {
        for index in table.result_columns() {
            let column = &table.columns[index];
            let short = |value: f64| units::short(value, &column.unit);
            let values = record::sorted(table.values(index));
            let text = match values[..] {
                [] => "no value".to_owned(),
                [only] => short(only),
                [low, .., high] => {
                    let median = short(statistics::quantile(&values, 0.5));
                    format!("median {median}, from {} to {}, {} values", short(low), short(high), values.len())
                }
            };
            lines.push((column.name.clone(), text));
        }
    }
    lines
}
