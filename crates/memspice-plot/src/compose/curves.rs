//! Charts of lines, points and distributions.

use super::pens::{self, Bare, Member};
use super::scale::{self, Label};
use super::{Part, statistics};
use crate::axis::Axis;
use crate::chart::{Chart, Mark, Pen, Series};
use crate::panel::{Kind, Panel};
use crate::record::{self, Table, Trace};
use crate::signal::{Signal, Source};
use crate::{colour, units};

const MARGIN: f64 = 0.06;
/// A sweep of more points is drawn as a plain line.
const MOST_DOTS: usize = 45;

pub fn chart(parts: &[Part], tables: &[Table]) -> Option<Chart> {
    let mut curves: Vec<Bare> = parts.iter().flat_map(|part| bare_curves(part, parts.len() > 1, tables)).collect();
    let panel = &parts[0].plan.panel;
    let traces: Vec<&Trace> = parts.iter().flat_map(|part| &part.plan.traces).collect();
    let ys: Vec<&Signal> = traces.iter().map(|trace| &trace.y).collect();
    curves.retain(|curve| curve.points.iter().any(|[x, y]| x.is_finite() && y.is_finite()));
    curves.first()?;

    let is_waveform = !parts[0].table.holds_samples();
    let has_family = curves.iter().any(|curve| curve.member.is_some());
    let names_signals = traces.iter().any(|trace| trace.curve.label.is_some())
        || (is_waveform && !has_family && panel.y.label.is_none() && ys[0].group() != ys[0].name && ys[0].name != "i");
    let mut chart = Chart { title: panel.title.clone(), notes: panel.notes.clone(), ..Chart::default() };
    if matches!(panel.kind, Kind::Cdf | Kind::Histogram) {
        chart.x = scale::axis(&ys, &panel.x, Label::Signal);
        distributions(&mut chart, &mut curves, panel)?;
        pens::assign(&mut chart, curves, false);
        return Some(chart);
    }

    let xs: Vec<&Signal> = traces.iter().map(|trace| &trace.x).collect();
    chart.x = scale::axis(&xs, &panel.x, Label::Signal);
    chart.y = scale::axis(&ys, &panel.y, if names_signals { Label::Quantity } else { Label::Signal });
    if panel.kind == Kind::Mean && panel.y.label.is_none() {
        chart.y.label = format!("Mean of {}", chart.y.label);
    }
    pens::assign(&mut chart, curves, names_signals);
    let follows_axis = is_waveform && xs[0].source == Source::Column(0) && xs[0].name != "v";
    chart.stacks = follows_axis && panel.title.is_empty();
    fit_axes(&mut chart, panel, is_waveform, follows_axis);
    Some(chart)
}

fn bare_curves(part: &Part, names_table: bool, tables: &[Table]) -> Vec<Bare> {
    let Part { table, plan } = *part;
    let mut order: Vec<usize> = (0..plan.members.len()).collect();
    order.sort_by(|&a, &b| plan.members[a].total_cmp(&plan.members[b]));
    let by = plan.by.as_ref().filter(|_| order.len() > 1);
    let members: Vec<_> = plan.members.iter().map(|&value| by.map(|by| member(by, value, tables))).collect();

    let mut curves = Vec::new();
    for trace in &plan.traces {
        let mut label = trace.curve.label.clone().unwrap_or_else(|| trace.y.name.clone());
        if names_table && !table.name.is_empty() {
            label = format!("{}: {label}", table.name);
        }
        for &index in &order {
            let mut points = trace.points(index);
            if plan.panel.kind == Kind::Mean {
                points = statistics::means(points);
            } else if table.swept.iter().any(|&column| trace.x.source == Source::Column(column)) {
                points.sort_by(|a, b| a[0].total_cmp(&b[0]));
            }
            let mark = match plan.panel.kind {
                Kind::Cdf => Mark::Line,
                Kind::Histogram => Mark::Area,
                Kind::Points => Mark::Dots,
                _ if trace.curve.as_points => Mark::Dots,
                _ if points.len() == 1 || (table.holds_samples() && points.len() <= MOST_DOTS) => Mark::LineWithDots,
                _ => Mark::Line,
            };
            let member = members[index].clone();
            curves.push(Bare {
                label: label.clone(),
                member,
                mark,
                colour: trace.curve.colour,
                is_dashed: trace.curve.is_dashed,
                points,
            });
        }
    }
    curves
}

/// A run goes by its swept parameters, where a table of measures gives them.
fn member(by: &Signal, value: f64, tables: &[Table]) -> Member {
    let describe = |name: &str, value: f64, unit: &str| format!("{name} = {}", units::short(value, unit));
    match by.name.as_str() {
        "cycle" => Member { label: format!("cycle {value}"), parameter: Some((by.name.clone(), value)) },
        "run" => {
            let sweeps = tables.iter().filter(|table| !table.swept.is_empty());
            let Some((table, row)) =
                sweeps.flat_map(|table| Some((table, table.rows().find(|row| row[0] == value)?))).next()
            else {
                return Member { label: format!("run {value}"), parameter: None };
            };
            let swept: Vec<_> = table.swept.iter().map(|&index| (&table.columns[index], row[index])).collect();
            let labels: Vec<_> =
                swept.iter().map(|(column, value)| describe(&column.name, *value, &column.unit)).collect();
            Member {
                label: labels.join(", "),
                parameter: (swept.len() == 1).then(|| (swept[0].0.name.clone(), swept[0].1)),
            }
        }
        name => Member { label: describe(name, value, &by.unit), parameter: Some((name.to_owned(), value)) },
    }
}

fn coordinates(series: &[Series], side: usize) -> impl Iterator<Item = f64> {
    let points = series.iter().flat_map(|series| &series.points);
    points.filter(|[x, y]| x.is_finite() && y.is_finite()).map(move |point| point[side])
}

fn fit_axes(chart: &mut Chart, panel: &Panel, is_waveform: bool, follows_axis: bool) {
    let Chart { x, y, series, .. } = chart;
    if !is_waveform {
        x.log = !x.counts && scale::suits_log(coordinates(series, 0), &panel.x) && (x.log || is_geometric(series));
        x.log |= panel.x.log == Some(true);
    }
    if !is_waveform || y.unit == "Ω" {
        y.log = scale::suits_log(coordinates(series, 1), &panel.y);
    }
    let mut floor = 0.0;
    if y.log && is_waveform && panel.kind == Kind::Lines {
        floor = panel.y.limits.map_or_else(|| scale::log_floor(series, !follows_axis), |(low, _)| low);
        for series in series.iter_mut().filter(|series| series.pen.mark == Mark::Line) {
            series.points = scale::bend_for_log(&series.points, floor / 4.0);
        }
    }
    for (side, axis) in [&mut *x, &mut *y].into_iter().enumerate().filter(|(_, axis)| axis.log) {
        scale::take_magnitudes(axis, series, side);
    }
    scale::fit(x, coordinates(series, 0), &panel.x, if follows_axis { 0.0 } else { MARGIN * 0.7 });
    // The row on either side of the limits counts, since its line crosses the panel.
    let pairs = series.iter().flat_map(|series| series.points.windows(2).chain(series.points.get(..1)));
    let in_view = pairs.filter(|pair| pair.iter().any(|p| p[0] >= x.range.0) && pair.iter().any(|p| p[0] <= x.range.1));
    let log = y.log;
    scale::fit(y, in_view.flatten().map(|point| point[1]).filter(|&y| !log || y >= floor), &panel.y, MARGIN);
}

/// Most values crowd into the lowest quarter of the range.
fn is_geometric(series: &[Series]) -> bool {
    let values = record::distinct(coordinates(series, 0));
    values.last().is_some_and(|highest| statistics::quantile(&values, 0.5) < 0.25 * highest)
}

/// Replaces each curve's samples by their distribution, and fits the axes.
fn distributions(chart: &mut Chart, curves: &mut [Bare], panel: &Panel) -> Option<()> {
    let raw = || curves.iter().flat_map(|curve| &curve.points).map(|point| point[1]);
    let log = scale::suits_log(raw(), &panel.x);
    chart.x.log = log;
    if log && raw().any(|value| value < 0.0) {
        chart.x.label = format!("|{}|", chart.x.label);
    }
    let samples =
        |curve: &Bare| record::sorted(curve.points.iter().map(|point| if log { point[1].abs() } else { point[1] }));
    let all = record::sorted(curves.iter().flat_map(samples).filter(|&value| !log || value > 0.0));
    all.first()?;
    let edges = statistics::bin_edges(&all, log);
    let is_cdf = panel.kind == Kind::Cdf;
    for curve in curves.iter_mut() {
        let sorted = samples(curve);
        curve.points = if is_cdf { statistics::cumulative(&sorted) } else { statistics::histogram(&sorted, &edges) };
    }

    let points = || curves.iter().flat_map(|curve| &curve.points);
    scale::fit(&mut chart.x, points().map(|point| point[0]), &panel.x, MARGIN);
    let (label, unit) = if is_cdf { ("Cumulative probability", "%") } else { ("Count", "") };
    chart.y =
        scale::labelled(Axis { label: label.into(), unit: unit.into(), counts: !is_cdf, ..Axis::default() }, &panel.y);
    scale::fit(&mut chart.y, points().map(|point| point[1]), &panel.y, 0.04);
    if !is_cdf && !chart.y.log && panel.y.limits.is_none() {
        chart.y.range.0 = 0.0;
    }
    Some(())
}

/// The values of an operating point, each as a stalk beside its name.
pub fn snapshot(part: Part, warnings: &mut Vec<String>) -> Option<Chart> {
    const MOST_STALKS: usize = 14;
    let Part { table, plan } = part;
    let value = |signal: &Signal| signal.source.value(&table.last_row);
    let mut signals: Vec<&Signal> = plan.traces.iter().map(|trace| &trace.y).filter(|y| value(y).is_finite()).collect();
    if signals.len() > MOST_STALKS {
        warnings.push(format!(
            "only the first {MOST_STALKS} of {} signals like {} are drawn",
            signals.len(),
            signals[0].name
        ));
        signals.truncate(MOST_STALKS);
    }
    signals.first()?;
    let mut x = scale::axis(&signals, &Default::default(), Label::Quantity);
    scale::fit(&mut x, signals.iter().map(|signal| value(signal)).chain([0.0]), &Default::default(), MARGIN);
    let mut y = Axis::of_categories("", signals.iter().map(|signal| signal.name.clone()).collect());
    y.range = (y.range.1, y.range.0);
    let mut series = Vec::new();
    for (place, signal) in signals.iter().enumerate() {
        let (pen, tip) = (Pen::line(colour::DISTINCT[0], 1.5), [value(signal), place as f64]);
        let stalk = |pen, points| Series { name: signal.name.clone(), pen, entries: Vec::new(), points };
        series.extend([stalk(pen, vec![[0.0, tip[1]], tip]), stalk(Pen { mark: Mark::Dots, ..pen }, vec![tip])]);
    }
    Some(Chart { title: plan.panel.title.clone(), x, y, series, ..Chart::default() })
}
