//! Signals and conditions that come from the command line.

use crate::analysis::Measure;
use crate::elaborate::scope::Scope;
use crate::link::Linked;
use crate::suggest::did_you_mean;
use crate::syntax::directive::directive;
use crate::syntax::expression::{Extent, expression};
use crate::syntax::output::output_entry;
use crate::syntax::request::OutputEntry;
use crate::syntax::token::*;
use crate::syntax::tree::{Key, Role};
use crate::{AnalysisKind, Diagnostic, Formula, Limits, Output, Span};

/// One entry of an output list: a signal, a pattern, an expression of signals, or `label=expression`.
pub fn parse_probe(text: &str) -> Result<Output, Diagnostic> {
    let read = || {
        let (deck, entry) = Linked::snippet(text, &[], Limits::default(), |input| {
            if let Ok((rest, Some(entry))) = terminated(output_entry, end).parse(input) {
                return Ok((rest, entry));
            }
            let trace =
                (opt(key.map(|label| label.to_string())), expression(Role::Output, Key::Position(0), Extent::Greedy));
            trace.map(|(label, value)| OutputEntry::Trace { label, value }).parse(input)
        })?;
        Scope::new(&deck, Vec::new())?.output(&entry, Span::default())
    };
    match read() {
        Ok(output) => Ok(placed(output, None)),
        Err(error) => Err(Diagnostic::error(format!("cannot read the signal `{text}`: {}", error.message))
            .remedy("signals are `v(node)`, `v(a,b)`, `i(element)`, `@device[name]`, and expressions of them")),
    }
}

pub(crate) fn placed(mut output: Output, place: Option<Span>) -> Output {
    match &mut output {
        Output::Trace(trace) => trace.span = place,
        Output::Pattern(_, span) => *span = place,
        Output::All => {}
    }
    output
}

/// An expression of named values, such as `r_off / r_on > 10`. `Op::Input(k)` is `names[k]`.
pub fn parse_condition(text: &str, names: &[&str]) -> Result<Formula, Diagnostic> {
    let lower: Vec<String> = names.iter().map(|name| name.to_ascii_lowercase()).collect();
    let names: Vec<&str> = lower.iter().map(String::as_str).collect();
    let read = || {
        let (deck, id) = Linked::snippet(text, &names, Limits::default(), |input| {
            expression(Role::Measure, Key::Position(0), Extent::Greedy).parse(input)
        })?;
        Scope::new(&deck, Vec::new())?.formula_of_measures(id, &names)
    };
    read().map_err(|error| {
        let all = format!("the names are {}", names.join(", "));
        match error.word.filter(|_| error.message.starts_with("the parameter")) {
            Some(word) => Diagnostic::error(format!("the condition `{text}` names `{word}`, which is no measure"))
                .remedy(did_you_mean(&word, names.iter().copied(), &all)),
            None => Diagnostic::error(format!("cannot read the condition `{text}`: {}", error.message))
                .remedy("write it as in `t_set < 1u && r_off / r_on > 10`"),
        }
    })
}

/// A `.measure` card from its name on, for an analysis of this kind.
pub fn parse_measure(text: &str, kind: &AnalysisKind) -> Result<Measure, Diagnostic> {
    let read = || {
        let (deck, ()) = Linked::snippet(&format!(".measure tran {text}"), &[], Limits::default(), directive)?;
        Scope::new(&deck, Vec::new())?.measure(&deck.tree.requests.measures[0].item, Span::default(), kind, &[])
    };
    read().map_err(|error| error.at(None))
}
