//! Lines whose meaning depends on an inferred dialect.

use super::{Atto, Logarithm, Power, Reading, Rules, ZeroEdge};
use crate::{Diagnostic, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Doubt {
    Log,
    Caret,
    Pwr,
    FractionalPow,
    PowerChain,
    NegativeBase,
    Truth,
    SuffixX,
    SuffixA,
    Indent,
    Gnd,
    Ground,
    TopLevel,
    Argument,
    ElementInitial,
    ZeroEdge,
    Redraw,
    Nominal,
    Phase,
}

impl Doubt {
    /// How `rules` read such a line. Rules that differ in this text differ in meaning.
    fn meaning(self, rules: &Rules) -> &'static str {
        let either = |rule, yes, no| if rule { yes } else { no };
        match self {
            Self::Log => either(rules.log == Logarithm::Decimal, "log() is to base 10", "log() is natural"),
            Self::Caret => {
                either(rules.caret_is_xor && !rules.caret_needs_conditions, "^ is exclusive or", "^ is a power")
            }
            Self::Pwr => match rules.pwr[1] {
                Power::Signed => "pwr() keeps the sign of its base",
                Power::Magnitude => "pwr() drops the sign of its base",
                _ => "pwr() is a plain power",
            },
            Self::FractionalPow => {
                either(rules.pow == Power::Whole, "pow() cuts its exponent to an integer", "pow() takes any exponent")
            }
            Self::PowerChain => either(rules.powers_group_right, "a**b**c is a**(b**c)", "a**b**c is (a**b)**c"),
            Self::NegativeBase => either(rules.minus_joins_number, "-2**2 is 4", "-2**2 is -4"),
            Self::Truth => {
                either(rules.true_above_half, "a condition is true above 0.5", "a condition is true unless 0")
            }
            Self::SuffixX => either(rules.x_is_mega, "the suffix x is 1e6", "the suffix x means nothing"),
            Self::SuffixA => either(rules.atto == Atto::Always, "the suffix a is 1e-18", "the suffix a is amperes"),
            Self::Indent => {
                either(rules.indent_is_comment, "an indented line is a comment", "an indented line is a statement")
            }
            Self::Gnd => either(rules.gnd_is_ground, "gnd is ground", "gnd is an ordinary node"),
            Self::Ground => either(rules.word_is_ground, "`ground` is node 0", "`ground` is an ordinary node"),
            Self::TopLevel => either(
                rules.top_level_wins,
                "a top-level parameter wins over a subcircuit's",
                "a subcircuit's parameter wins over the top level's",
            ),
            Self::Argument => either(
                rules.arguments_see_body,
                "a name on an X line is the subcircuit's own parameter",
                "a name on an X line is the caller's parameter",
            ),
            Self::ElementInitial => either(rules.element_initial_holds, "IC= counts without uic", "IC= needs uic"),
            Self::ZeroEdge => match rules.zero_edge {
                ZeroEdge::PrintStep => "a zero edge lasts one print step",
                ZeroEdge::TrueStep => "a zero edge is a true step",
                ZeroEdge::TenthOfWidth => "a zero edge lasts a tenth of the pulse",
            },
            Self::Redraw => either(
                rules.draws_at_each_use,
                "each use of a random parameter draws anew",
                "a random parameter is drawn once a run",
            ),
            Self::Phase => either(rules.phase_in_degrees, "a phase is in degrees", "a phase is in radians"),
            Self::Nominal => {
                either(rules.draws_need_monte, "spreads are nominal in a single run", "spreads are drawn in every run")
            }
        }
    }
}

/// The first place of each kind of doubt.
#[derive(Clone, Debug, Default)]
pub(crate) struct Doubts(Vec<(Doubt, Span)>);

impl Doubts {
    pub fn note(&mut self, doubt: Doubt, span: Span) {
        if self.0.iter().all(|(known, _)| *known != doubt) {
            self.0.push((doubt, span));
        }
    }

    pub fn extend(&mut self, others: &Self) {
        others.0.iter().for_each(|&(doubt, span)| self.note(doubt, span));
    }

    /// The one warning, if a dialect that the deck might be in reads any of these lines differently.
    pub fn warning(&self, reading: &Reading) -> Option<Diagnostic> {
        let mut real = self.0.iter().filter_map(|&(doubt, span)| {
            let ours = doubt.meaning(&reading.rules);
            let mut theirs = reading.rivals.iter().map(|&rival| (rival, doubt.meaning(&Rules::of(rival, true))));
            Some((span, ours, theirs.find(|(_, meaning)| *meaning != ours)?))
        });
        let (span, ours, (rival, theirs)) = real.next()?;
        let dialect = reading.dialect;
        let mut message = format!("the deck is taken for {dialect}, where {ours}; in {rival}, {theirs}");
        let others: Vec<&str> = real.map(|(_, ours, _)| ours).collect();
        if !others.is_empty() {
            message += &format!(" (also assumed: {})", others.join("; "));
        }
        let remedy =
            format!("name the dialect with `--dialect {dialect}`, or in the deck: `.options dialect={dialect}`");
        Some(Diagnostic::warning(message).at(span).remedy(remedy))
    }
}
