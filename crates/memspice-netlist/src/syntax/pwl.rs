//! Piecewise-linear waveforms.

use super::controlled::formula_source;
use super::expression::{Extent, binary, terms};
use super::pwl_file::pwl_file;
use super::source::at_bare_value;
use super::token::*;
use super::tree::{Form, Local, Pwl, PwlItem, Role, Term, Value, Wave};
use super::value::value;
use crate::circuit::Drives;
use crate::formula::Binary;
use crate::limits::exceeded;

/// The conductance of a `pwlz` source while it is connected.
const CONNECTED_SIEMENS: f64 = 1e3;

/// HSPICE's `pwlz`, whose value `z` disconnects the source up to the next point.
pub fn floating_source(nodes: [Local; 2], input: Text) -> Parsed<Form> {
    let point = (detached_terms, alt((keyword(&["z"]).gives(None), detached_terms.map(Some))));
    let current = preceded((word, separators), to_end(terminated(point, separators))).map(|points| {
        let [time, table] = ["time", "table"].map(|name| input.intern(name));
        let mut level = vec![Term::Number(0.0)];
        let (mut connected, mut levels, mut was_on) = (vec![Term::Name(time)], vec![Term::Name(time)], true);
        for (at, value) in &points {
            let is_on = value.is_some();
            for state in [was_on, is_on] {
                connected.extend(at.iter().copied().chain([Term::Number(f64::from(state))]));
            }
            level = value.clone().unwrap_or(level);
            levels.extend(at.iter().chain(&level));
            was_on = is_on;
        }
        let across = input.tree().voltage_between(input.body(), nodes);
        let look_up = |each: u32| Term::Call { name: table, arguments: 1 + each * points.len() as u32 };
        input.emit(connected.into_iter().chain([look_up(4), Term::Probe(across)]).chain(levels));
        let [minus, times] = [Binary::Sub, Binary::Mul].map(binary);
        input.emit([look_up(2), minus, times, Term::Number(CONNECTED_SIEMENS), times]);
    });
    formula_source(nodes, Drives::Current, current, input.usage("pwlz(time (value | z) ...)"))
}

fn detached_terms(input: Text) -> Parsed<Vec<Term>> {
    let first = input.tree().terms.len();
    preceded(commas, terms(Role::Behaviour, Extent::Word)).map(|()| input.tree().terms.split_off(first)).parse(input)
}

pub fn pwl(value_first: bool, input: Text) -> Parsed<Wave> {
    let mut pwl = Pwl { value_first, ..Pwl::default() };
    let (rest, items) = items(&mut pwl, 0, input)?;
    if items.is_empty() {
        Err(rest.expected("a time and a value"))?
    } else {
        Ok((rest, Wave::Pwl(Pwl { items, ..pwl })))
    }
}

/// Parentheses may stand anywhere among the points.
fn items<'a>(pwl: &mut Pwl, depth: u64, input: Text<'a>) -> Parsed<'a, Vec<PwlItem>> {
    let (mut items, mut numbers, mut open) = (Vec::new(), Vec::new(), 0_u32);
    let entry = |input: Text<'a>| {
        let (value_first, was_open) = (pwl.value_first, open > 0);
        let is_expected = was_open || (items.is_empty() && numbers.is_empty());
        let point = |input| point(value_first, input).map(|(rest, point)| (rest, Some(point)));
        let bracket = one_of("()").map(|c| open = if c == '(' { open + 1 } else { open.saturating_sub(1) });
        let named = |input| named_entry(pwl, depth, was_open, input);
        let ends = alt((end, key, verify(keyword(&["endrepeat"]), |_| depth > 0)));
        let named_point = preceded((not(ends), cond(!is_expected, at_bare_value)), point);
        let (rest, item) =
            alt((preceded(at_number, point), bracket.map(|()| None), named, named_point)).parse(input)?;
        match item {
            Some(PwlItem::Point { time: Value::Number(time), relative: false, value: Value::Number(value) }) => {
                numbers.push((time, value));
            }
            Some(item) => items.extend(gathered(&mut numbers).into_iter().chain([item])),
            None => {}
        }
        Ok((rest, ()))
    };
    let (rest, _) = (many0(preceded(commas, entry)), commas).parse(input)?;
    items.extend(gathered(&mut numbers));
    Ok((rest, items))
}

fn gathered(numbers: &mut Vec<(f64, f64)>) -> Option<PwlItem> {
    (!numbers.is_empty()).then(|| PwlItem::Numbers(std::mem::take(numbers).into()))
}

/// A repeated stretch, a file, or a setting of the whole waveform.
fn named_entry<'a>(pwl: &mut Pwl, depth: u64, is_open: bool, input: Text<'a>) -> Parsed<'a, Option<PwlItem>> {
    let (rest, name) = word(input)?;
    let setting = match name.text {
        "repeat" if (not(equals), not((spaces, eof))).matches(rest) => return repeat(pwl, depth, rest),
        "file" | "pwlfile" => return preceded((opt(equals), spaces), pwl_file).map(Some).parse(rest),
        "r" | "repeat" if equals.matches(rest) || is_bare_repeat(name, is_open, rest) => &mut pwl.repeat,
        "td" if equals.matches(rest) => &mut pwl.delay,
        "time_scale_factor" if equals.matches(rest) => &mut pwl.scales[0],
        "value_scale_factor" if equals.matches(rest) => &mut pwl.scales[1],
        _ => return fail().parse(input),
    };
    let (rest, given) = opt(preceded(alt((equals, at_number)), value)).parse(rest)?;
    *setting = given.or(Some(Value::Number(0.0)));
    Ok((rest, None))
}

/// HSPICE's `r` or `r time` at the end of the list, and not a parameter called `r` that gives a time.
fn is_bare_repeat(name: Text, is_open: bool, rest: Text) -> bool {
    let mut following = rest.split([' ', ',', ')']).filter(|word| !word.is_empty());
    let (symbol, tree) = (name.symbol(), name.tree());
    let is_parameter = tree.lineage(name.body()).any(|body| tree.body(body).parameters.last(symbol).is_some());
    let is_last = |next: Option<&str>| next.is_none_or(|next| next.contains('=') || next == "td");
    is_last(following.next()) || (!is_open && !is_parameter && is_last(following.next()))
}

fn point(value_first: bool, input: Text) -> Parsed<PwlItem> {
    let relative = input.starts_with('+') && input.line.rules.plus_is_relative;
    let (rest, time) = terminated(value, commas).parse(input)?;
    if !at_number.matches(rest) && alt((eof, recognize(char(')')), key)).matches(rest) {
        return Err(input.up_to(rest).error("this time has no value after it").into());
    }
    let (rest, value) = value(rest)?;
    let (time, value) = if value_first { (value, time) } else { (time, value) };
    Ok((rest, PwlItem::Point { time, relative, value }))
}

fn repeat<'a>(pwl: &mut Pwl, depth: u64, input: Text<'a>) -> Parsed<'a, Option<PwlItem>> {
    let limit = input.usage("pwl repeat (for count | forever) (time value ...) endrepeat").tree().limits.nesting;
    if depth >= limit {
        return Err(exceeded("the repeats are nested too deeply", "nesting", limit).at(input.line.span).into());
    }
    let count = alt((keyword(&["forever"]).gives(None), preceded(opt(keyword(&["for"])), value).map(Some)));
    let points = terminated(|input| items(pwl, depth + 1, input), opt(keyword(&["endrepeat"])));
    (count, points).map(|(count, items)| Some(PwlItem::Repeat { count, items })).parse(input)
}
