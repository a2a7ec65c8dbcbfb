//! Gives each curve of a chart a pen, and the chart its legend.

use super::scale;
use crate::axis::Axis;
use crate::chart::{Chart, Entry, Mark, Pen, Series};
use crate::colour::{self, Colour, DISTINCT};
use crate::record::distinct;

const DASHES: [&[f32]; 4] = [&[], &[6.0, 3.0], &[1.5, 2.5], &[8.0, 2.5, 1.5, 2.5]];
const MOST_NAMED_MEMBERS: usize = 10;

/// A curve that has no pen yet.
pub struct Bare {
    /// The signal's name in the legend.
    pub label: String,
    pub member: Option<Member>,
    pub mark: Mark,
    pub colour: Option<Colour>,
    pub is_dashed: bool,
    pub points: Vec<[f64; 2]>,
}

/// A curve's place in a family.
#[derive(Clone)]
pub struct Member {
    /// Such as `icomp = 5m`.
    pub label: String,
    /// The one parameter that varies, if there is one, and its value.
    pub parameter: Option<(String, f64)>,
}

/// Colour tells the members of a family apart and dashes its signals; with no family, colour tells the signals.
pub fn assign(chart: &mut Chart, curves: Vec<Bare>, names_signals: bool) {
    let signals = in_order(curves.iter().map(|curve| &curve.label));
    let members = in_order(curves.iter().filter_map(|curve| Some(&curve.member.as_ref()?.label)));
    let is_named_family = (2..=MOST_NAMED_MEMBERS).contains(&members.len()) && signals.len() <= DASHES.len();
    if !is_named_family && members.len() > 1 && signals.len() == 1 {
        chart.colour_bar = ramp_axis(&curves);
    }
    let is_crowd = members.len() > MOST_NAMED_MEMBERS;
    let colours_members = is_named_family || chart.colour_bar.is_some();

    let signal_pen = |index: usize| {
        let curve = curves.iter().find(|curve| curve.label == signals[index]).expect("the label is a curve's");
        let (colour, dash) = match () {
            () if colours_members => (colour::INK, DASHES[index]),
            () if curve.is_dashed => (DISTINCT[index % DISTINCT.len()], DASHES[1]),
            () => (DISTINCT[index % DISTINCT.len()], DASHES[index / DISTINCT.len() % DASHES.len()]),
        };
        Pen { dash, mark: curve.mark, ..Pen::line(curve.colour.unwrap_or(colour), 1.5) }
    };
    let signal_pens: Vec<Pen> = (0..signals.len()).map(signal_pen).collect();
    let lists_signals = signals.len() > 1 || (names_signals && !colours_members);
    if lists_signals {
        chart.legend.extend(signals.iter().zip(&signal_pens).map(|(label, &pen)| Entry { label: label.clone(), pen }));
    }
    let first_member_entry = chart.legend.len();
    if is_named_family {
        let entry =
            |(label, colour): (&String, Colour)| Entry { label: label.clone(), pen: Pen { colour, ..signal_pens[0] } };
        chart.legend.extend(members.iter().zip(DISTINCT).map(entry));
    }

    for Bare { label, member, points, .. } in curves {
        let signal = signals.iter().position(|known| *known == label).unwrap_or(0);
        let mut series = Series { name: label, pen: signal_pens[signal], entries: Vec::new(), points };
        series.entries.extend(lists_signals.then_some(signal));
        if let Some(member) = member {
            series.name = format!("{}, {}", series.name, member.label);
            if is_named_family {
                let index = members.iter().position(|known| *known == member.label).unwrap_or(0);
                series.pen.colour = DISTINCT[index];
                series.entries.push(first_member_entry + index);
            } else if let (Some(bar), Some((_, value))) = (&chart.colour_bar, member.parameter) {
                series.pen.colour = colour::ramp(bar.share(value));
            }
        }
        if is_crowd {
            series.pen.width = 0.9;
            series.pen.opacity = (if colours_members { 7.0 } else { 2.5 } / (members.len() as f64).sqrt()).min(0.9);
        }
        chart.series.push(series);
    }
}

fn in_order<'a>(labels: impl Iterator<Item = &'a String>) -> Vec<String> {
    let mut seen = std::collections::HashSet::new();
    labels.filter(|label| seen.insert(*label)).cloned().collect()
}

fn ramp_axis(curves: &[Bare]) -> Option<Axis> {
    let parameters: Vec<_> =
        curves.iter().map(|curve| curve.member.as_ref()?.parameter.as_ref()).collect::<Option<_>>()?;
    let values = distinct(parameters.iter().map(|parameter| parameter.1));
    let is_geometric = values.len() > 2 && values[0] > 0.0 && values[2] - values[1] > 1.05 * (values[1] - values[0]);
    let label = parameters[0].0.clone();
    let mut axis = Axis { counts: label == "cycle", label, log: is_geometric, ..Axis::default() };
    let (low, high) = scale::extent(values.into_iter());
    axis.cover(low, high, 0.0);
    Some(axis)
}
