//! The simulators whose netlists are read, and the table of their differences.

pub(crate) mod doubt;
pub(crate) mod infer;

use std::fmt;
use std::str::FromStr;

use crate::Diagnostic;
use crate::suggest::did_you_mean;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Dialect {
    Ngspice,
    Ltspice,
    Hspice,
    Pspice,
    Xyce,
}

impl Dialect {
    /// In the order of preference when a deck could be of several.
    pub const ALL: [Self; 5] = [Self::Ngspice, Self::Ltspice, Self::Hspice, Self::Pspice, Self::Xyce];

    pub fn name(self) -> &'static str {
        match self {
            Self::Ngspice => "ngspice",
            Self::Ltspice => "ltspice",
            Self::Hspice => "hspice",
            Self::Pspice => "pspice",
            Self::Xyce => "xyce",
        }
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Dialect {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<Self, Diagnostic> {
        let name = text.to_ascii_lowercase();
        Self::ALL.into_iter().find(|dialect| dialect.name() == name).ok_or_else(|| {
            let all = "the dialects are ngspice, hspice, ltspice, pspice and xyce";
            let remedy = did_you_mean(&name, Self::ALL.map(Self::name), all);
            Diagnostic::error(format!("there is no dialect `{text}`")).word(text).remedy(remedy)
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Logarithm {
    Natural,
    /// Natural, of the magnitude, with the argument's sign. `sqrt` and `log10` keep the sign too.
    Signed,
    Decimal,
}

/// What a power makes of its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Power {
    /// The real part of x^y.
    Real,
    /// |x|^y.
    Magnitude,
    /// sgn(x)·|x|^y.
    Signed,
    /// x^y for a whole y, and |x|^y otherwise.
    MagnitudeIfFractional,
    /// y is cut to an integer.
    Whole,
    /// y is cut to an integer where x is negative.
    WholeIfNegative,
}

/// The meaning of the suffix `a`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Atto {
    Never,
    /// In `af`, and on a capacitor's line.
    ForFarads,
    /// Unless it starts `amp`.
    Always,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ZeroEdge {
    PrintStep,
    TrueStep,
    /// A tenth of the time spent high or low, whichever is less.
    TenthOfWidth,
}

/// One column of the table of differences.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rules {
    pub log: Logarithm,
    pub caret_is_xor: bool,
    /// But only between two conditions, and a power elsewhere.
    pub caret_needs_conditions: bool,
    /// `**` and `pwr`, each in a parameter and in a behavioural source.
    pub power: [Power; 2],
    pub pwr: [Power; 2],
    pub pow: Power,
    pub powers_group_right: bool,
    /// `-2**2` is 4.
    pub minus_joins_number: bool,
    /// `if` and the logical operators take values above 0.5 as true, not all but 0.
    pub true_above_half: bool,
    pub step_at_zero: f64,
    pub x_is_mega: bool,
    pub atto: Atto,
    /// `$` starts a comment even if no space follows.
    pub dollar_comments: bool,
    pub indent_is_comment: bool,
    pub gnd_is_ground: bool,
    /// So is a node called `ground`.
    pub word_is_ground: bool,
    /// A top-level parameter wins over a subcircuit's.
    pub top_level_wins: bool,
    /// Names on an X line mean the subcircuit's parameters before the caller's.
    pub arguments_see_body: bool,
    /// Of two subcircuits or models with one name.
    pub last_definition_wins: bool,
    /// The value in an R, C or L model multiplies that on the line.
    pub models_multiply: bool,
    /// A size on the edge between two bins takes the one that is written first, not the one for larger sizes.
    pub bins_share_edges: bool,
    /// `IC=` counts without `uic`.
    pub element_initial_holds: bool,
    /// `vp()` and `ph()` give degrees, and not radians.
    pub phase_in_degrees: bool,
    pub zero_edge: ZeroEdge,
    /// A PWL time with a plus sign counts from the point before.
    pub plus_is_relative: bool,
    /// Each use of a random `.param` draws anew.
    pub draws_at_each_use: bool,
    /// `agauss` and its like are nominal outside a Monte Carlo analysis.
    pub draws_need_monte: bool,
}

impl Rules {
    /// For a deck that nothing marks as another simulator's: ngspice without its two surprises.
    const PLAIN: Self = Self {
        log: Logarithm::Natural,
        caret_is_xor: false,
        caret_needs_conditions: false,
        power: [Power::MagnitudeIfFractional; 2],
        pwr: [Power::Magnitude, Power::Signed],
        pow: Power::MagnitudeIfFractional,
        powers_group_right: false,
        minus_joins_number: false,
        true_above_half: false,
        step_at_zero: 0.5,
        x_is_mega: false,
        atto: Atto::ForFarads,
        dollar_comments: true,
        indent_is_comment: false,
        gnd_is_ground: true,
        word_is_ground: false,
        top_level_wins: false,
        arguments_see_body: false,
        last_definition_wins: false,
        models_multiply: false,
        bins_share_edges: true,
        element_initial_holds: false,
        phase_in_degrees: false,
        zero_edge: ZeroEdge::PrintStep,
        plus_is_relative: false,
        draws_at_each_use: true,
        draws_need_monte: false,
    };

    /// The other names of node 0.
    pub fn ground_names(&self) -> &'static [&'static str] {
        match (self.gnd_is_ground, self.word_is_ground) {
            (_, true) => &["gnd", "gnd!", "ground"],
            (true, false) => &["gnd", "gnd!"],
            (false, false) => &[],
        }
    }

    /// Unless the dialect `is_certain`, ngspice stands for [`Self::PLAIN`].
    pub fn of(dialect: Dialect, is_certain: bool) -> Self {
        let pspice = Self {
            caret_is_xor: true,
            phase_in_degrees: true,
            power: [Power::Real; 2],
            pwr: [Power::Magnitude; 2],
            pow: Power::Real,
            step_at_zero: 0.0,
            atto: Atto::Never,
            dollar_comments: false,
            gnd_is_ground: false,
            models_multiply: true,
            draws_at_each_use: false,
            ..Self::PLAIN
        };
        match dialect {
            Dialect::Ngspice if !is_certain => Self::PLAIN,
            Dialect::Ngspice => Self {
                power: [Power::Magnitude, Power::MagnitudeIfFractional],
                arguments_see_body: true,
                ..Self::PLAIN
            },
            Dialect::Hspice => Self {
                phase_in_degrees: true,
                log: Logarithm::Signed,
                power: [Power::WholeIfNegative; 2],
                pwr: [Power::Signed; 2],
                pow: Power::Whole,
                x_is_mega: true,
                atto: Atto::Always,
                word_is_ground: true,
                top_level_wins: true,
                last_definition_wins: true,
                bins_share_edges: false,
                draws_need_monte: true,
                ..Self::PLAIN
            },
            Dialect::Ltspice => Self {
                minus_joins_number: true,
                true_above_half: true,
                gnd_is_ground: true,
                element_initial_holds: true,
                zero_edge: ZeroEdge::TenthOfWidth,
                plus_is_relative: true,
                ..pspice
            },
            Dialect::Pspice => Self { plus_is_relative: true, caret_needs_conditions: true, ..pspice },
            Dialect::Xyce => Self {
                log: Logarithm::Decimal,
                pwr: [Power::Real; 2],
                powers_group_right: true,
                x_is_mega: true,
                indent_is_comment: true,
                element_initial_holds: true,
                zero_edge: ZeroEdge::TrueStep,
                ..pspice
            },
        }
    }
}

/// The dialect in which a deck is read, and the others that it might be in.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Reading {
    pub dialect: Dialect,
    pub rules: Rules,
    pub inferred: bool,
    pub rivals: Vec<Dialect>,
}

impl Reading {
    pub fn given(dialect: Dialect) -> Self {
        Self { dialect, rules: Rules::of(dialect, true), inferred: false, rivals: Vec::new() }
    }

    /// For text that belongs to no deck, such as the command line's.
    pub fn plain() -> Self {
        Self { rules: Rules::PLAIN, ..Self::given(Dialect::Ngspice) }
    }
}
