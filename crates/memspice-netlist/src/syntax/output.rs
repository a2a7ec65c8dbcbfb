//! `.print`, `.plot`, `.probe` and `.save`.

use super::expression::{Extent, element_path, expression, registered};
use super::number;
use super::request::{AnalysisType, OutputEntry, OutputList};
use super::token::*;
use super::tree::{Probe, Role, Term};
use super::value::next_position;
use crate::{Dialect, Signal};

/// Settings of Xyce's `.print`, which concern its own files.
const FILE_SETTINGS: [&str; 9] = [
    "format",
    "file",
    "precision",
    "width",
    "delimiter",
    "filter",
    "timescalefactor",
    "output_sample_stats",
    "noindex",
];

pub fn analysis_type(input: Text) -> Parsed<Option<AnalysisType>> {
    use AnalysisType::{Ac, Dc, Op, Other, Tran};
    let others = keyword(&["noise", "tf", "sens", "hb", "sp", "disto"]).gives(Other);
    opt(alt((choice(&[("tran", Tran), ("tr", Tran), ("dc", Dc), ("op", Op), ("ac", Ac)]), others))).parse(input)
}

pub fn outputs<'a>(card: Text<'a>, input: Text<'a>) -> Parsed<'a, ()> {
    let (rest, analysis) =
        analysis_type(input.usage(".print [tran|dc|op|ac] v(node) i(element) @device[name] {expression} ..."))?;
    let dialect = input.tree().reading.dialect;
    let lenient = card.text != ".print" || dialect == Dialect::Hspice;
    // There `.probe` adds to what is saved anyway, or is all that there is to say.
    let all =
        (card.starts_with(".probe") && (end.matches(rest) || dialect == Dialect::Ngspice)).then_some(OutputEntry::All);
    let entry = |input: Text<'a>| match output_entry(input) {
        Err(nom::Err::Failure(Fault::Refusal(error))) if lenient && !input.starts_with("* ") => {
            let (rest, word) = take_till(|c| c == ' ')(input)?;
            word.warn(format!("`{}` skips what it cannot read, such as this", card.text), error.message);
            Ok((rest, None))
        }
        result => result,
    };
    let (rest, entries) = cond(analysis != Some(AnalysisType::Other), to_end(entry)).parse(rest)?;
    let entries = all.into_iter().chain(entries.into_iter().flatten().flatten()).collect();
    Ok((rest, input.tree().requests.outputs.push(input.placed(OutputList { analysis, entries, lenient }))))
}

/// Reads one entry, or something that has no effect on the outputs.
pub fn output_entry(input: Text) -> Parsed<Option<OutputEntry>> {
    let bound = || delimited(spaces, lexed(number::signed), spaces);
    let plot_limits = (char('('), bound(), char(','), bound(), char(')'));
    let everything = alt((
        keyword(&["all"]).gives(OutputEntry::All),
        keyword(&["allv"]).map(|_| OutputEntry::Pattern(Signal::Voltage("*".into(), None))),
        keyword(&["alli"]).map(|_| OutputEntry::Pattern(Signal::Current { element: "*".into(), terminal: 0 })),
    ));
    let entry = alt((
        (key_among(&FILE_SETTINGS), path).gives(None),
        plot_limits.gives(None),
        alt((everything, pattern.map(OutputEntry::Pattern))).map(Some),
        trace,
    ));
    preceded(commas, entry).parse(input)
}

/// An expression with or without a label, or a node's bare name. `time` is in every output anyway.
fn trace(input: Text) -> Parsed<Option<OutputEntry>> {
    let ((rest, label), position) = (opt(key).parse(input)?, next_position(input));
    let is_axis = label.is_none()
        && (keyword(&["time"]).matches(input)
            || keyword(&["frequency"]).matches(input) && input.line.code.contains(" ac "));
    let is_node = |word: &Text| {
        label.is_none() && !is_axis && word.chars().all(|c| c.is_alphanumeric() || "_.:<>[]!".contains(c))
    };
    let node = terminated(verify(word, is_node), not(char('('))).map(|word| word.intern(&word.replace(':', ".")));
    let node =
        registered(Role::Output, position, node.map(|node| input.emit([Term::Probe(Probe::Voltage(node, None))])));
    let (rest, value) = alt((node, expression(Role::Output, position, Extent::Word))).parse(rest)?;
    Ok((rest, (!is_axis).then(|| OutputEntry::Trace { label: label.map(|label| label.to_string()), value })))
}

/// A signal with `*` or `?` in its names.
fn pattern(input: Text) -> Parsed<Signal> {
    let is_wild = |name: &str| name.contains(['*', '?']);
    let wild_name = || {
        let name = verify(take_till(|c| matches!(c, ' ' | ',' | ')')), |name: &Text| is_wild(name));
        delimited((char('('), spaces), name, sign(')'))
    };
    alt((
        verify(quantity, |(element, name)| is_wild(element) || is_wild(name))
            .map(|(element, name)| Signal::Quantity { element: element_path(&element), name: name.to_string() }),
        preceded(keyword(&["v"]), wild_name()).map(|node| Signal::Voltage(node.replace(':', "."), None)),
        preceded(keyword(&["i", "i1"]), wild_name())
            .map(|name| Signal::Current { element: element_path(&name), terminal: 0 }),
    ))
    .parse(input)
}
