//! `.op`, `.tran`, `.dc`, `.step`, `.temp` and `.data`.

use super::number;
use super::request::{Analysis, Axis, DataTable, Points, Spacing, Sweep};
use super::token::*;
use super::tree::{Argument, Value};
use super::value::value;

const SPACINGS: [(&str, Spacing); 3] =
    [("lin", Spacing::Count), ("dec", Spacing::Ratio(10.0)), ("oct", Spacing::Ratio(2.0))];

fn add_analysis(input: Text, analysis: Analysis) {
    input.tree().requests.analyses.push(input.placed(analysis));
}

fn add_axis(input: Text, axis: Axis) {
    input.tree().requests.axes.push(input.placed(axis));
}

pub fn op(input: Text) -> Parsed<()> {
    let format = keyword(&["all", "brief", "current", "voltage", "debug", "none"]);
    let time = consumed(preceded(at_number, value)).does(|(time, _)| {
        time.warn(
            "`.op` gives the operating point at time 0 only",
            "for a later time, use `.measure tran name find v(node) at=time`",
        );
    });
    let entry = alt((outer_sweep, format.gives(()), time)).required("the end of the line");
    to_end(entry).does(|_| add_analysis(input, Analysis::Op)).parse(input.usage(".op [sweep ...]"))
}

pub fn tran(input: Text) -> Parsed<()> {
    let (mut times, mut start, mut uic, mut startup) = (Vec::new(), None, false, false);
    let unnamed = (not(key), not(char('*'))).required("a time or `uic`");
    let entry = alt((
        (keyword(&["uic", "noop", "skipbp"]), many0(stray_setting)).map(|_| uic = true),
        keyword(&["nodiscard"]).gives(()),
        keyword(&["startup"]).map(|_| startup = true),
        keyword(&["steady"])
            .refused(|word| word.error("`steady` is not supported").remedy("remove it, and give a stop time")),
        outer_sweep,
        preceded(key_among(&["start"]), value).map(|time| start = Some(time)),
        preceded(alt((key_among(&["step", "stop"]), recognize(unnamed))), value).map(|time| times.push(time)),
    ));
    let (rest, _) = to_end(entry).parse(input.usage(".tran step stop [start [max_step]] [uic]"))?;
    if times.is_empty() {
        return Err(rest.expected("the stop time").into());
    }
    Ok((rest, add_analysis(input, Analysis::Tran { times, start, uic, startup })))
}

/// ngspice passes over what follows `uic`.
fn stray_setting(input: Text) -> Parsed<()> {
    let is_stray = |key: &Text| !["start", "step", "stop", "data", "monte"].contains(&key.text);
    terminated(verify(key, is_stray), value)
        .does(|key| {
            key.warn(format!("`{}=` has no effect here", key.text), "a longest step is the fourth time of `.tran`")
        })
        .parse(input)
}

pub fn dc(input: Text) -> Parsed<()> {
    let input = input.usage(".dc source start stop step [source start stop step]");
    let entries = to_end(alt((outer_sweep.gives(None), sweep(true).map(Some))));
    let (rest, entries) = preceded(not(end).required("a source's name"), entries).parse(input)?;
    let sweeps: Vec<Sweep> = entries.into_iter().flatten().collect();
    Ok((rest, add_analysis(input, Analysis::Dc(sweeps))))
}

pub fn ac(input: Text) -> Parsed<()> {
    let input = input.usage(".ac (dec|oct|lin) points start stop | list frequency ...");
    let listed = (value, many0(preceded(at_number, value)));
    let list = preceded(alt((keyword(&["list"]), terminated(keyword(&["poi"]), value))), listed);
    let range = (choice(&SPACINGS).required("`dec`, `oct` or `lin`"), value, value, value);
    let points = alt((
        list.map(|(first, others)| Points::List([vec![first], others].concat())),
        range.map(|(spacing, amount, start, stop)| Points::Range { start, stop, spacing, amount }),
    ));
    let (rest, (points, ..)) = (points, many0(outer_sweep), finish).parse(input)?;
    add_analysis(input, Analysis::Ac(points));
    Ok((rest, ()))
}

/// HSPICE's `sweep ...` after an analysis.
fn outer_sweep(input: Text) -> Parsed<()> {
    let data = preceded((keyword(&["data"]), opt(equals)), name("a table's name")).map(Axis::Data);
    let monte = preceded((keyword(&["monte"]), opt(equals)), value).map(Axis::Monte);
    let introduced = (peek(keyword(&["sweep", "data", "monte"])), opt(keyword(&["sweep"])));
    preceded(introduced, alt((data, monte, sweep(false).map(Axis::Sweep))))
        .map(|axis| add_axis(input, axis))
        .parse(input)
}

pub fn step(input: Text) -> Parsed<()> {
    let input = input.usage(".step [dec|oct] param name (start stop step | list value ...)");
    let table = preceded(peek(key_among(&["data"])), outer_sweep);
    terminated(alt((table, sweep(false).map(|sweep| add_axis(input, Axis::Sweep(sweep))))), finish).parse(input)
}

/// If `another_may_follow`, a list ends at the first name.
fn sweep<'a>(another_may_follow: bool) -> impl Rule<'a, Sweep> {
    move |input: Text<'a>| {
        let target = delimited(opt(keyword(&["param"])), swept_name, (commas, opt(equals)));
        let (rest, (scale, name)) = (opt(choice(&SPACINGS)), target).parse(input)?;
        let at_name = verify((commas, not(eof), not(one_of(")*"))), |_| !another_may_follow);
        let values = (value, many0(preceded(alt((at_number, at_name.gives(' '))), value)));
        let list = preceded(
            alt((keyword(&["list"]), terminated(keyword(&["poi"]), value))),
            delimited(opt(sign('(')), values, (commas, opt(char(')')))),
        );
        let spacing = scale.filter(|scale| *scale != Spacing::Count).unwrap_or(Spacing::Step);
        let bound = || preceded(opt(key), value);
        alt((
            list.map(|(first, others)| Points::List([vec![first], others].concat())),
            // HSPICE names the scale last, and the number of points first.
            (choice(&SPACINGS), value, value, value).map(|(spacing, amount, start, stop)| Points::Range {
                start,
                stop,
                spacing,
                amount,
            }),
            (bound(), bound(), bound()).map(|(start, stop, amount)| Points::Range { start, stop, spacing, amount }),
        ))
        .parse(rest)
        .map(|(rest, points)| (rest, Sweep { name, points }))
    }
}

/// `name`, `owner.name`, `owner:name`, `@owner[name]`, `owner(name)` or `type owner(name)`.
fn swept_name(input: Text) -> Parsed<String> {
    let of_owner = |owner| (owner, delimited(sign('('), word.required("a parameter's name"), closing));
    let typed_owner = |input| {
        let is_owner = |word: &Text| word.starts_with(char::is_alphanumeric) && word.text != "list";
        preceded(word, verify(word, is_owner)).parse(input)
    };
    let any_owner = |input| alt((terminated(typed_owner, peek(char('('))), word)).parse(input);
    let member = alt((preceded(commas, quantity), of_owner(any_owner)));
    let plain = word.required("the name of what is swept");
    alt((
        member.map(|(owner, name)| format!("{}.{}", owner.text, name.text)),
        plain.map(|word| if word.text == "temper" { "temp".to_owned() } else { word.replace(':', ".") }),
    ))
    .parse(input)
}

pub fn temperature(input: Text) -> Parsed<()> {
    let (rest, (first, others)) =
        preceded(opt(equals), (value, to_end(value))).parse(input.usage(".temp celsius ..."))?;
    if others.is_empty() {
        let option = input.placed(Argument { key: input.intern("temp"), value: first });
        return Ok((rest, input.tree().requests.options.push(option)));
    }
    let points = Points::List([vec![first], others].concat());
    Ok((rest, add_axis(input, Axis::Sweep(Sweep { name: "temp".to_owned(), points }))))
}

pub fn open_table(input: Text) -> Parsed<()> {
    let input = input.usage(".data name parameter ... / value ... / .enddata");
    let (rest, name) = preceded(word, name("the table's name")).parse(input)?;
    input.tree().requests.tables.push(DataTable { name, columns: Vec::new(), values: Vec::new() });
    table_words(rest)
}

/// Adds names and numbers to the open table.
pub fn table_words(input: Text) -> Parsed<()> {
    let cell = alt((preceded(peek(lexed(number::signed)), value).map(Some), opt(word).gives(None)));
    let cell = consumed(cell).then(|(text, value)| {
        let mut tree = input.tree();
        let Some(table) = tree.requests.tables.last_mut() else { return Ok(()) };
        match value {
            Some(Value::Number(value)) if !table.columns.is_empty() => table.values.push(value),
            None if table.values.is_empty() && !text.is_empty() => table.columns.push(text.replace(':', ".")),
            _ => {
                return Err(text
                    .error("this does not belong in a `.data` table here")
                    .remedy("a table has the names of parameters, then rows of plain numbers, then `.enddata`"));
            }
        }
        Ok(())
    });
    to_end(cell).gives(()).parse(input)
}
