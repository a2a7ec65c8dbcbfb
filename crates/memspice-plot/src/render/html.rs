//! One self-contained page: the charts as JSON, and the script that draws them.

use super::escaped;
use super::layout::{Layout, Pile};
use crate::Figure;
use crate::axis::Axis;
use crate::chart::{Chart, Entry, Pen, Series};
use crate::colour::RAMP;

const STYLE: &str = include_str!("page/style.css");
const SCRIPT: &str = concat!(include_str!("page/axis.js"), include_str!("page/draw.js"), include_str!("page/main.js"));

pub fn page(figure: &Figure, layout: &Layout) -> String {
    let title = escaped(if figure.title.is_empty() { "memspice" } else { &figure.title });
    let row =
        |(name, value): &(String, String)| format!("<tr><th>{}</th><td>{}</td></tr>\n", escaped(name), escaped(value));
    let rows: String = figure.measures.iter().map(row).collect();
    let measures =
        if rows.is_empty() { rows } else { format!("<h2>Measures</h2>\n<table id=\"measures\">\n{rows}</table>\n") };
    let warnings: String =
        figure.warnings.iter().map(|text| format!("<p class=\"warning\">{}</p>\n", escaped(text))).collect();
    let data = format!(
        "{{\"height\":{},\"ramp\":{},\"columns\":{},\"charts\":{}}}",
        layout.height,
        list(&RAMP, |colour| list(&colour.0, u8::to_string)),
        list(&layout.columns, pile),
        list(&figure.charts, chart),
    );
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>{title}</title>
<style>
{STYLE}</style>
</head>
<body>
<header>
<h1>{title}</h1>
<p>Drag or Ctrl-scroll to zoom, Shift-drag to pan, double-click to go back. Click a name to hide its trace.
<button id="reset">Reset zoom</button></p>
</header>
{warnings}<noscript>The charts need JavaScript. A plot saved as .svg or .png does not.</noscript>
<main></main>
<div id="readout" hidden></div>
{measures}<script id="figure" type="application/json">{data}</script>
<script>
"use strict";
{SCRIPT}</script>
</body>
</html>
"#
    )
}

fn list<T>(items: &[T], item: impl Fn(&T) -> String) -> String {
    format!("[{}]", items.iter().map(item).collect::<Vec<_>>().join(","))
}

/// A JSON string that cannot end the script element that holds it.
fn string(text: &str) -> String {
    let letter = |letter: char| match letter {
        '"' | '\\' | '<' | '>' | '&' | ..' ' => format!("\\u{:04x}", u32::from(letter)),
        _ => letter.to_string(),
    };
    format!("\"{}\"", text.chars().map(letter).collect::<String>())
}

/// Every digit, since a deep zoom in time needs them.
fn exact(value: f64) -> String {
    if value.is_finite() { format!("{value:e}") } else { "null".to_owned() }
}

fn rounded(value: f64) -> String {
    exact(format!("{value:.7e}").parse().unwrap_or(value))
}

fn pile(pile: &Pile) -> String {
    let Pile { width, charts, slots, is_stack } = pile;
    format!(
        "{{\"width\":{width},\"charts\":{},\"slots\":{slots},\"isStack\":{is_stack}}}",
        list(charts, usize::to_string)
    )
}

fn chart(chart: &Chart) -> String {
    let entry = |entry: &Entry| format!("{{\"label\":{},\"pen\":{}}}", string(&entry.label), pen(&entry.pen));
    format!(
        "{{\"title\":{},\"x\":{},\"y\":{},\"bar\":{},\"cells\":{},\"legend\":{},\"series\":{},\"notes\":{}}}",
        string(&chart.title),
        axis(&chart.x),
        axis(&chart.y),
        chart.colour_bar.as_ref().map_or("null".to_owned(), axis),
        list(&chart.cells, |value| rounded(*value)),
        list(&chart.legend, entry),
        list(&chart.series, series),
        list(&chart.notes, |note| format!("[{},{},{}]", string(&note.text), exact(note.at[0]), exact(note.at[1]))),
    )
}

fn axis(axis: &Axis) -> String {
    format!(
        "{{\"label\":{},\"unit\":{},\"prefixed\":{},\"log\":{},\"range\":[{},{}],\"categories\":{}}}",
        string(&axis.label),
        string(&axis.unit),
        crate::units::takes_prefix(&axis.unit),
        axis.log,
        exact(axis.range.0),
        exact(axis.range.1),
        list(&axis.categories, |name| string(name)),
    )
}

fn pen(Pen { colour, opacity, width, dash, mark }: &Pen) -> String {
    let dash = list(dash, f32::to_string);
    format!("{{\"colour\":\"{colour}\",\"opacity\":{opacity},\"width\":{width},\"dash\":{dash},\"mark\":\"{mark:?}\"}}")
}

fn series(series: &Series) -> String {
    format!(
        "{{\"name\":{},\"pen\":{},\"entries\":{},\"x\":{},\"y\":{}}}",
        string(&series.name),
        pen(&series.pen),
        list(&series.entries, usize::to_string),
        list(&series.points, |point| exact(point[0])),
        list(&series.points, |point| rounded(point[1])),
    )
}
