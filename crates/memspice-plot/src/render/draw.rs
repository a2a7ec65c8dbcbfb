//! Lays the frames, ticks, legends and curves of a figure into a scene.

use std::collections::HashSet;

use super::layout::{Layout, Pile};
use super::scene::{Point, Reads, Rect, Scene, Shape};
use super::{font, path};
use crate::Figure;
use crate::axis::{Axis, Ticks};
use crate::chart::{Chart, Mark, Pen};
use crate::colour::{self, GRID, INK};

const TITLE_SIZE: f64 = 14.0;
const LABEL_SIZE: f64 = 12.0;
const TICK_SIZE: f64 = 11.0;
const LINE_HEIGHT: f64 = 16.0;
const SWATCH: f64 = 20.0;
const ROOM_BELOW: f64 = 50.0;
const ROOM_FOR_COLOUR_BAR: f64 = 92.0;
const FRAME_PEN: Pen = Pen::line(INK, 0.8);

pub fn scene(figure: &Figure, layout: &Layout) -> Result<Scene, String> {
    let title_room = if figure.title.is_empty() { 4.0 } else { 30.0 };
    let height = if figure.size.is_some() { layout.height } else { layout.height + title_room };
    let mut scene = Scene { width: layout.width, height, shapes: Vec::new() };
    scene.centred(&figure.title, [layout.width / 2.0, 21.0], TITLE_SIZE, layout.width - 20.0, Reads::Across);

    // Charts side by side get frames of the same height.
    let headroom_of =
        |pile: &Pile, slot: usize| pile.charts.get(slot).map(|&chart| headroom(&figure.charts[chart], pile));
    let mut left = 0.0;
    for pile in &layout.columns {
        let peers = |slot: usize| layout.columns.iter().filter(move |other| slot == 0 || other.slots == pile.slots);
        let headroom = |slot| peers(slot).filter_map(|other| headroom_of(other, slot)).fold(0.0, f64::max);
        let headrooms: Vec<f64> = (0..pile.slots).map(headroom).collect();
        let area = Rect { left, top: title_room, right: left + pile.width, bottom: height };
        draw_pile(&mut scene, &figure.charts, pile, &area, &headrooms)?;
        left += pile.width;
    }
    Ok(scene)
}

fn draw_pile(scene: &mut Scene, charts: &[Chart], pile: &Pile, area: &Rect, headrooms: &[f64]) -> Result<(), String> {
    let charts: Vec<&Chart> = pile.charts.iter().map(|&index| &charts[index]).collect();
    let labels_x = |slot: usize| !pile.is_stack || slot + 1 == pile.slots;
    let room_below = |slot: usize| if labels_x(slot) { ROOM_BELOW } else { 5.0 };
    let margins: f64 = (0..pile.slots).map(|slot| headrooms[slot] + room_below(slot)).sum();
    let height = (area.height() - margins) / pile.slots as f64;

    let y_ticks: Vec<Ticks> = charts.iter().map(|chart| chart.y.ticks(height / y_spacing(chart))).collect();
    let tick_room = widest(y_ticks.iter().flat_map(|ticks| &ticks.major)).min(0.3 * area.width());
    let has_bar = |chart: &&Chart| chart.colour_bar.is_some();
    let left = area.left + tick_room + 38.0;
    let mut top = area.top;
    for (slot, (chart, y_ticks)) in charts.iter().zip(&y_ticks).enumerate() {
        let leaves_room = has_bar(chart) || (pile.is_stack && charts.iter().any(has_bar));
        let right = area.right - if leaves_room { ROOM_FOR_COLOUR_BAR } else { 18.0 };
        let frame = Rect { left, top: top + headrooms[slot], right, bottom: top + headrooms[slot] + height };
        if frame.width() < 30.0 || frame.height() < 20.0 {
            return Err("its panels do not fit; make it larger or draw fewer".to_owned());
        }
        let x_ticks = x_ticks(&chart.x, frame.width());
        draw_data(scene, chart, &frame, &x_ticks, y_ticks);
        draw_x_axis(scene, &chart.x, &x_ticks, &frame, labels_x(slot));
        draw_y_axis(scene, &chart.y, y_ticks, &frame, tick_room);
        draw_heading(scene, chart, pile, &frame);
        if let Some(bar) = &chart.colour_bar {
            draw_colour_bar(scene, bar, &frame);
        }
        top = frame.bottom + room_below(slot);
    }
    Ok(())
}

fn y_spacing(chart: &Chart) -> f64 {
    if chart.y.categories.is_empty() { 34.0 } else { 20.0 }
}

fn widest<'a>(ticks: impl Iterator<Item = &'a (f64, String)>) -> f64 {
    ticks.map(|(_, label)| font::width(label, TICK_SIZE)).fold(0.0, f64::max)
}

/// As many ticks as have room for their labels.
fn x_ticks(axis: &Axis, width: f64) -> Ticks {
    let fits = |ticks: &Ticks| {
        let needed = widest(ticks.major.iter()) + 8.0;
        ticks.major.windows(2).all(|pair| (axis.share(pair[1].0) - axis.share(pair[0].0)).abs() * width >= needed)
    };
    let mut choices = [60.0, 80.0, 110.0].into_iter().map(|spacing| axis.ticks(width / spacing));
    choices.find(fits).unwrap_or_else(|| axis.ticks(0.0))
}

/// The line and the offset of each legend entry, and its text.
fn legend_places(chart: &Chart, pile: &Pile) -> Vec<(usize, f64, String)> {
    let room = pile.width - 95.0;
    let (mut line, mut offset) = (0, 0.0);
    let mut places = Vec::new();
    for entry in &chart.legend {
        let text = font::fitted(&entry.label, TICK_SIZE, room - SWATCH - 5.0);
        let width = SWATCH + 5.0 + font::width(&text, TICK_SIZE);
        if offset > 0.0 && offset + width > room {
            (line, offset) = (line + 1, 0.0);
        }
        places.push((line, offset, text));
        offset += width + 13.0;
    }
    places
}

fn legend_lines(chart: &Chart, pile: &Pile) -> f64 {
    legend_places(chart, pile).last().map_or(0.0, |place| place.0 as f64 + 1.0)
}

fn headroom(chart: &Chart, pile: &Pile) -> f64 {
    8.0 + LINE_HEIGHT * legend_lines(chart, pile) + if chart.title.is_empty() { 0.0 } else { LINE_HEIGHT + 3.0 }
}

/// The title and the legend stand above the frame, where they hide no data.
fn draw_heading(scene: &mut Scene, chart: &Chart, pile: &Pile, frame: &Rect) {
    let top = frame.top - 3.0 - LINE_HEIGHT * legend_lines(chart, pile);
    let title = font::fitted(&chart.title, LABEL_SIZE, pile.width - 80.0);
    scene.text(title, [frame.left, top - 5.0], LABEL_SIZE, Reads::Across);
    for (entry, (line, offset, text)) in chart.legend.iter().zip(legend_places(chart, pile)) {
        let [x, y] = [frame.left + offset, top + LINE_HEIGHT * (line as f64 + 0.5)];
        let Pen { mark, .. } = entry.pen;
        if mark == Mark::Area {
            let swatch = Rect { left: x + 4.0, top: y - 4.0, right: x + SWATCH, bottom: y + 4.0 };
            scene.area(swatch.outline(), entry.pen);
        } else if mark != Mark::Dots {
            scene.shapes.push(Shape::Lines(vec![vec![[x, y], [x + SWATCH, y]]], entry.pen));
        }
        if matches!(mark, Mark::Dots | Mark::LineWithDots) {
            scene.shapes.push(Shape::Dots(vec![[x + SWATCH / 2.0, y]], Pen { width: 2.8, ..entry.pen }));
        }
        scene.text(text, [x + SWATCH + 5.0, y + 4.0], TICK_SIZE, Reads::Across);
    }
}

fn draw_data(scene: &mut Scene, chart: &Chart, frame: &Rect, x_ticks: &Ticks, y_ticks: &Ticks) {
    if let (Some(bar), false) = (&chart.colour_bar, chart.cells.is_empty()) {
        let columns = chart.x.categories.len();
        let mut rows: Vec<&[f64]> = chart.cells.chunks(columns).collect();
        if chart.y.range.0 < chart.y.range.1 {
            rows.reverse();
        }
        let colour = |value: &f64| value.is_finite().then(|| colour::ramp(bar.share(*value)));
        scene.shapes.push(Shape::Cells {
            area: *frame,
            columns,
            colours: rows.into_iter().flatten().map(colour).collect(),
        });
    } else {
        let upright = x_ticks.major.iter().map(|tick| [0.0, 1.0].map(|y| frame.at(chart.x.share(tick.0), y)).to_vec());
        let level = y_ticks.major.iter().map(|tick| [0.0, 1.0].map(|x| frame.at(x, chart.y.share(tick.0))).to_vec());
        scene.shapes.push(Shape::Lines(upright.chain(level).collect(), Pen::line(GRID, 0.7)));
    }
    for series in &chart.series {
        let place = |&[x, y]: &Point| {
            if (x + y).is_finite() { frame.at(chart.x.share(x), chart.y.share(y)) } else { [f64::NAN; 2] }
        };
        let points: Vec<Point> = series.points.iter().map(place).collect();
        match series.pen.mark {
            Mark::Area => {
                let inside = |[x, y]: &Point| [x.clamp(frame.left, frame.right), y.clamp(frame.top, frame.bottom)];
                scene.area(points.iter().map(inside).collect(), series.pen);
            }
            Mark::Line | Mark::LineWithDots => {
                scene.shapes.push(Shape::Lines(path::visible(&points, frame), series.pen))
            }
            Mark::Dots => {}
        }
        if matches!(series.pen.mark, Mark::Dots | Mark::LineWithDots) {
            scene.dots(points, series.pen, frame);
        }
    }
    for note in &chart.notes {
        let shares = [chart.x.share(note.at[0]), chart.y.share(note.at[1])];
        if shares.iter().all(|share| (0.0..=1.0).contains(share)) {
            let [x, y] = frame.at(shares[0], shares[1]);
            scene.centred(&note.text, [x, y + 4.0], TICK_SIZE, frame.width(), Reads::Across);
        }
    }
    scene.shapes.push(Shape::Lines(vec![frame.outline()], FRAME_PEN));
}

/// Each tick's share of the axis and its length.
fn tick_marks(axis: &Axis, ticks: &Ticks) -> impl Iterator<Item = (f64, f64)> {
    let major = ticks.major.iter().map(|tick| (axis.share(tick.0), 4.0));
    major.chain(ticks.minor.iter().map(|&value| (axis.share(value), 2.0)))
}

fn draw_x_axis(scene: &mut Scene, axis: &Axis, ticks: &Ticks, frame: &Rect, has_labels: bool) {
    let mark = |(share, length)| [0.0, length].map(|out| [frame.at(share, 0.0)[0], frame.bottom + out]).to_vec();
    scene.shapes.push(Shape::Lines(tick_marks(axis, ticks).map(mark).collect(), FRAME_PEN));
    if has_labels {
        for (value, label) in &ticks.major {
            scene.centred(
                label,
                [frame.at(axis.share(*value), 0.0)[0], frame.bottom + 17.0],
                TICK_SIZE,
                100.0,
                Reads::Across,
            );
        }
        let middle = [frame.at(0.5, 0.0)[0], frame.bottom + 36.0];
        scene.centred(&ticks.caption, middle, LABEL_SIZE, frame.width() + 30.0, Reads::Across);
    }
}

fn draw_y_axis(scene: &mut Scene, axis: &Axis, ticks: &Ticks, frame: &Rect, tick_room: f64) {
    let mark = |(share, length)| [0.0, length].map(|out| [frame.left - out, frame.at(0.0, share)[1]]).to_vec();
    scene.shapes.push(Shape::Lines(tick_marks(axis, ticks).map(mark).collect(), FRAME_PEN));
    for (value, label) in &ticks.major {
        let label = font::fitted(label, TICK_SIZE, tick_room);
        let start = [frame.left - 7.0 - font::width(&label, TICK_SIZE), frame.at(0.0, axis.share(*value))[1] + 4.0];
        scene.text(label, start, TICK_SIZE, Reads::Across);
    }
    let middle = [frame.left - tick_room - 16.0, frame.at(0.0, 0.5)[1]];
    scene.centred(&ticks.caption, middle, LABEL_SIZE, frame.height() + 24.0, Reads::Upwards);
}

fn draw_colour_bar(scene: &mut Scene, axis: &Axis, frame: &Rect) {
    const SHADES: u8 = 64;
    let area = Rect { left: frame.right + 10.0, right: frame.right + 21.0, ..*frame };
    let colours = (0..SHADES).rev().map(|shade| Some(colour::ramp((f64::from(shade) + 0.5) / f64::from(SHADES))));
    scene.shapes.push(Shape::Cells { area, columns: 1, colours: colours.collect() });
    let ticks = axis.ticks(frame.height() / 40.0);
    let mark = |(share, length)| [0.0, length].map(|out| [area.right + out, area.at(0.0, share)[1]]).to_vec();
    scene.shapes.push(Shape::Lines(tick_marks(axis, &ticks).map(mark).chain([area.outline()]).collect(), FRAME_PEN));
    for (value, label) in &ticks.major {
        scene.text(
            label.clone(),
            [area.right + 6.0, area.at(0.0, axis.share(*value))[1] + 4.0],
            TICK_SIZE,
            Reads::Across,
        );
    }
    let middle = [area.right + widest(ticks.major.iter()).min(46.0) + 21.0, area.at(0.0, 0.5)[1]];
    scene.centred(&ticks.caption, middle, LABEL_SIZE, frame.height() + 24.0, Reads::Upwards);
}

impl Scene {
    fn text(&mut self, text: String, start: Point, size: f64, reads: Reads) {
        if !text.is_empty() {
            self.shapes.push(Shape::Text { text, start, size, reads });
        }
    }

    /// Text that is too long for its `room` shrinks a little before it is cut short.
    fn centred(&mut self, text: &str, [x, y]: Point, size: f64, room: f64, reads: Reads) {
        let size = size * (0.999 * room / font::width(text, size)).clamp(0.8, 1.0);
        let text = font::fitted(text, size, room);
        let half = font::width(&text, size) / 2.0;
        self.text(text, if reads == Reads::Upwards { [x, y + half] } else { [x - half, y] }, size, reads);
    }

    fn area(&mut self, outline: Vec<Point>, pen: Pen) {
        self.shapes.push(Shape::Polygon(outline.clone(), Pen { opacity: 0.35, ..pen }));
        self.shapes.push(Shape::Lines(vec![outline], Pen { width: 0.9, ..pen }));
    }

    /// Many dots are small and translucent, so that their density shows.
    fn dots(&mut self, mut points: Vec<Point>, pen: Pen, frame: &Rect) {
        let (width, opacity) = if points.len() > 100 { (1.9, 0.6) } else { (2.8, 1.0) };
        let mut taken = HashSet::new();
        points.retain(|&[x, y]| {
            let is_inside = (frame.left - 0.5..frame.right + 0.5).contains(&x)
                && (frame.top - 0.5..frame.bottom + 0.5).contains(&y);
            is_inside && taken.insert([x, y].map(|place| place as i32))
        });
        self.shapes.push(Shape::Dots(points, Pen { width, opacity: opacity * pen.opacity, ..pen }));
    }
}
