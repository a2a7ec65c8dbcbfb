//! The one-line description of a panel, such as `i(n1) vs v(top) ylog`.

use std::str::FromStr;

use crate::chart::Note;
use crate::colour::Colour;
use crate::{Error, units};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Lines,
    Points,
    Mean,
    Cdf,
    Histogram,
    Map,
    States,
}

/// What to draw in one panel, in the words that `docs/plots.md` lists. Signals of different units get a
/// panel each.
#[derive(Clone, Debug, Default)]
pub struct Panel {
    pub(crate) text: String,
    pub(crate) kind: Kind,
    pub(crate) curves: Vec<Curve>,
    /// The vertical axis of a map.
    pub(crate) second_axis: Option<String>,
    pub(crate) by: Option<String>,
    pub(crate) filters: Vec<(String, f64)>,
    pub(crate) title: String,
    pub(crate) notes: Vec<Note>,
    pub(crate) x: AxisWish,
    pub(crate) y: AxisWish,
    pub(crate) z: AxisWish,
}

#[derive(Clone, Debug, Default)]
pub struct Curve {
    pub signal: String,
    pub against: Option<String>,
    pub label: Option<String>,
    pub as_points: bool,
    pub is_dashed: bool,
    pub colour: Option<Colour>,
}

#[derive(Clone, Debug, Default)]
pub struct AxisWish {
    pub log: Option<bool>,
    pub limits: Option<(f64, f64)>,
    pub label: Option<String>,
}

impl Curve {
    pub fn new(signal: &str, against: Option<&str>) -> Self {
        Self { signal: signal.to_owned(), against: against.map(str::to_owned), ..Self::default() }
    }
}

impl FromStr for Panel {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        parse(text).map_err(|cause| Error::Panel { panel: text.to_owned(), cause })
    }
}

/// The panels of a deck's `*@panel` lines, each continued by `*@+` lines.
pub fn in_deck(deck: &str) -> Result<Vec<Panel>, Error> {
    let mut texts: Vec<String> = Vec::new();
    for line in deck.lines().map(str::trim) {
        if let Some(text) = line.strip_prefix("*@panel") {
            texts.push(text.trim().to_owned());
        } else if let (Some(more), Some(text)) = (line.strip_prefix("*@+"), texts.last_mut()) {
            *text = format!("{text} {}", more.trim());
        }
    }
    texts.iter().map(|text| text.parse()).collect()
}

struct Word {
    text: String,
    is_quoted: bool,
}

/// Splits at spaces that lie outside quotes and brackets.
fn words(text: &str) -> Result<Vec<Word>, String> {
    let mut words = Vec::new();
    let mut rest = text.trim();
    while let Some(first) = rest.chars().next() {
        let is_quoted = matches!(first, '"' | '\'');
        let (word, after) = if is_quoted {
            rest[1..].split_once(first).ok_or(format!("a closing {first} is missing"))?
        } else {
            let mut depth = 0;
            let end = rest.find(|letter: char| {
                depth += i32::from(letter == '(') - i32::from(letter == ')');
                depth <= 0 && letter.is_whitespace()
            });
            rest.split_at(end.unwrap_or(rest.len()))
        };
        words.push(Word { text: word.to_owned(), is_quoted });
        rest = after.trim_start();
    }
    Ok(words)
}

fn parse(text: &str) -> Result<Panel, String> {
    let mut panel = Panel { text: text.to_owned(), ..Panel::default() };
    let mut words = words(text)?.into_iter();
    while let Some(word) = words.next() {
        let keyword = if word.is_quoted { String::new() } else { word.text.to_ascii_lowercase() };
        let mut next = |what: &str| words.next().map(|word| word.text).ok_or(format!("`{keyword}` needs {what}"));
        match keyword.as_str() {
            "lines" => panel.kind = Kind::Lines,
            "points" => panel.kind = Kind::Points,
            "mean" => panel.kind = Kind::Mean,
            "cdf" => panel.kind = Kind::Cdf,
            "histogram" => panel.kind = Kind::Histogram,
            "map" => panel.kind = Kind::Map,
            "states" => panel.kind = Kind::States,
            "vs" => {
                let against = next("a signal after it")?;
                for curve in panel.curves.iter_mut().filter(|curve| curve.against.is_none()) {
                    curve.against = Some(against.clone());
                }
                if panel.curves.is_empty() {
                    return Err("`vs` needs a signal before it".to_owned());
                }
                if panel.kind == Kind::Map {
                    panel.second_axis = Some(next("two parameters in a map")?);
                }
            }
            "as" => panel.curves.last_mut().ok_or("`as` needs a signal before it")?.label = Some(next("a name")?),
            "dots" => panel.curves.last_mut().ok_or("`dots` needs a signal before it")?.as_points = true,
            "dashed" => panel.curves.last_mut().ok_or("`dashed` needs a signal before it")?.is_dashed = true,
            "colour" | "color" => {
                let colour = Colour::named(&next("a name or #rrggbb")?)?;
                panel.curves.last_mut().ok_or("`colour` needs a signal before it")?.colour = Some(colour);
            }
            "note" => {
                let what = "a text and two numbers";
                panel.notes.push(Note { text: next(what)?, at: [number(&next(what)?)?, number(&next(what)?)?] });
            }
            "by" => panel.by = Some(next("a column")?),
            "title" => panel.title = next("a text")?,
            "where" => {
                let condition = next("COLUMN=VALUE")?;
                let (column, value) = condition.split_once('=').ok_or("`where` needs COLUMN=VALUE, with no spaces")?;
                panel.filters.push((column.to_owned(), number(value)?));
            }
            _ => match axis_keyword(&mut panel, &keyword) {
                Some((axis, "log")) => axis.log = Some(true),
                Some((axis, "linear")) => axis.log = Some(false),
                Some((axis, "label")) => axis.label = Some(next("a text")?),
                Some((axis, _)) => {
                    let (low, high) = (number(&next("two numbers")?)?, number(&next("two numbers")?)?);
                    if low >= high {
                        return Err(format!("`{keyword}` needs the lower limit first"));
                    }
                    axis.limits = Some((low, high));
                }
                None => panel.curves.push(Curve::new(&word.text, None)),
            },
        }
    }
    check(&panel).map(|()| panel)
}

fn axis_keyword<'a>(panel: &'a mut Panel, keyword: &'a str) -> Option<(&'a mut AxisWish, &'a str)> {
    let (letter, setting) = keyword.split_at_checked(1)?;
    let axis = match letter {
        "x" => &mut panel.x,
        "y" => &mut panel.y,
        "z" => &mut panel.z,
        _ => return None,
    };
    matches!(setting, "log" | "linear" | "label" | "limit").then_some((axis, setting))
}

fn number(text: &str) -> Result<f64, String> {
    units::parse(text).ok_or(format!("`{text}` is not a number; write it like 2.5, 1e-9 or 10n"))
}

fn check(panel: &Panel) -> Result<(), String> {
    let has_against = panel.curves.iter().any(|curve| curve.against.is_some());
    let reaches_zero = |axis: &&AxisWish| axis.log == Some(true) && axis.limits.is_some_and(|(low, _)| low <= 0.0);
    let cause = match panel.kind {
        _ if [&panel.x, &panel.y, &panel.z].iter().any(reaches_zero) => "a log axis needs limits above zero",
        Kind::States => return Ok(()),
        _ if panel.curves.is_empty() => "name a signal, or `*` for all",
        Kind::Map if panel.second_axis.is_none() => "write a map as `map MEASURE vs PARAMETER PARAMETER`",
        Kind::Cdf | Kind::Histogram if has_against => {
            "a distribution takes no `vs`; `by COLUMN` gives one for each value"
        }
        _ => return Ok(()),
    };
    Err(cause.to_owned())
}
