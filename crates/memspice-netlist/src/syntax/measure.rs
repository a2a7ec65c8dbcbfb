//! `.measure`.

use std::cell::Cell;

use super::expression::{Extent, expression};
use super::output::analysis_type;
use super::request::{AnalysisType, Measure, MeasureKind, Moment};
use super::token::*;
use super::tree::{ExprId, Role, Value};
use super::value::{next_position, positional};
use crate::analysis::{Edge, Statistic};
use crate::suggest::did_you_mean;

const KINDS: [&str; 13] =
    ["find", "when", "trig", "deriv", "param", "min", "max", "min_at", "max_at", "avg", "rms", "pp", "integ"];

/// Settings that guide an optimiser or a printout.
const IGNORED: [&str; 7] = ["goal", "minval", "weight", "print", "precision", "default_val", "failvalue"];

/// The settings that apply to a measure as a whole, wherever they stand: `from`, `td`, `to` and `every`.
#[derive(Default)]
struct Window([Cell<Option<Value>>; 4]);

pub fn measure(input: Text) -> Parsed<()> {
    let input = input.usage(".measure tran name (find|when|trig|min|max|avg|rms|pp|integ|deriv|param) ...");
    let (rest, analysis) = analysis_type(input)?;
    if analysis == Some(AnalysisType::Other) {
        return Ok((rest, ()));
    }
    let window = Window::default();
    let kind = terminated(|input| window.kind(input), (many0(window.setting()), finish));
    let (rest, (name, kind)) = (name("the measure's name"), kind).parse(rest)?;
    let [from, delay, to, every] = window.0.map(Cell::into_inner);
    let mut tree = input.tree();
    tree.requests.measure_names.insert(name);
    tree.requests.measures.push(input.placed(Measure { name, analysis, kind, from, delay, to, every }));
    Ok((rest, ()))
}

fn trace(input: Text) -> Parsed<ExprId> {
    expression(Role::Measure, next_position(input), Extent::Greedy).parse(input)
}

fn setting(input: Text) -> Parsed<Value> {
    preceded(opt(equals), positional(Role::Measure, Extent::Greedy)).parse(input)
}

impl Window {
    fn kind<'a>(&self, input: Text<'a>) -> Parsed<'a, MeasureKind> {
        let (rest, word) = word.required("the kind of measure").parse(input)?;
        let (moment, of) = (|input| self.moment(input), |form| rest.usage(form));
        let introduced = || {
            let introduction = alt((peek(keyword(&["at"])), keyword(&["when"]))).required("`at=` or `when`");
            preceded((many0(self.setting()), introduction), moment)
        };
        let statistic = |statistic| {
            let bound = |word| opt(preceded(keyword(word), moment));
            (trace, bound(&["trig"]), bound(&["targ"]))
                .map(|(trace, first, last)| MeasureKind::Statistic { statistic, trace, bounds: [first, last] })
                .parse(of(".measure tran name (min|max|avg|rms|pp|integ) signal [from=time] [to=time]"))
        };
        match word.text {
            "min" => statistic(Statistic::Min),
            "max" => statistic(Statistic::Max),
            "min_at" => statistic(Statistic::MinAt),
            "max_at" => statistic(Statistic::MaxAt),
            "avg" => statistic(Statistic::Avg),
            "rms" => statistic(Statistic::Rms),
            "pp" => statistic(Statistic::PeakToPeak),
            "integ" | "integral" | "int" => statistic(Statistic::Integral),
            "find" => (trace, opt(preceded(not(end), introduced())))
                .map(|(trace, moment)| MeasureKind::Find { trace, moment })
                .parse(of(".measure tran name find signal (at=time | when signal=level [rise|fall|cross=n])")),
            "deriv" | "derivative" => (trace, introduced())
                .map(|(trace, moment)| MeasureKind::Derivative { trace, moment })
                .parse(of(".measure tran name deriv signal (at=time | when signal=level [rise|fall|cross=n])")),
            "when" => moment
                .map(MeasureKind::When)
                .parse(of(".measure tran name when signal=level [rise|fall|cross=n] [td=time]")),
            "trig" => (moment, keyword(&["targ"]).required("`targ`"), moment)
                .map(|(trigger, _, target)| MeasureKind::Delay { trigger, target })
                .parse(of(".measure tran name trig signal val=level rise=n targ signal val=level fall=n")),
            "param" | "eqn" => {
                preceded(opt(equals), trace).map(MeasureKind::Param).parse(of(".measure tran name param='expression'"))
            }
            kind => {
                let remedy = did_you_mean(kind, KINDS, &format!("the kinds are {}", KINDS.join(", ")));
                Err(word.error(format!("there is no measure of the kind `{kind}`")).remedy(remedy))?
            }
        }
    }

    fn setting<'a>(&self) -> impl Rule<'a, ()> {
        let known = (choice(&[("from", 0), ("td", 1), ("to", 2), ("every", 3)]), setting);
        alt((known.does(|(index, value)| self.0[index].set(Some(value))), (keyword(&IGNORED), setting).gives(())))
    }

    fn moment<'a>(&self, input: Text<'a>) -> Parsed<'a, Moment> {
        if let (rest, Some(time)) = opt(preceded(keyword(&["at"]), setting)).parse(input)? {
            return Ok((rest, Moment::At(time)));
        }
        let (rest, (crossing, mut level)) =
            (trace, opt(preceded(alt((equals, at_number)), trace))).parse(commas(input)?.0)?;
        let (mut edge, mut after, count) = (None, None, Cell::new(Some(Value::Number(1.0))));
        let direction = consumed(choice(&[("rise", Edge::Rise), ("fall", Edge::Fall), ("cross", Edge::Either)]));
        let direction = direction.then(|(word, given)| match edge.replace(given) {
            None => Ok(()),
            Some(_) => Err(word
                .error("a moment takes only one of `rise=`, `fall=` and `cross=`")
                .remedy("keep one; for the time between two edges, use `trig` and `targ`")),
        });
        let last = || keyword(&["last"]).gives(None);
        let counted = preceded((direction, opt(equals)), alt((last(), setting.map(Some))));
        let qualifier = alt((
            preceded((keyword(&["val"]), opt(equals)), trace).map(|given| level = Some(given)),
            preceded(keyword(&["td"]), setting).map(|time| after = Some(time)),
            alt((last(), counted)).map(|given| count.set(given)),
            self.setting(),
        ));
        let (rest, _) = (many0(preceded(commas, qualifier)), commas).parse(rest)?;
        let level = level.ok_or_else(|| rest.expected("a level such as `=0.5`"))?;
        Ok((
            rest,
            Moment::Crossing { trace: crossing, level, edge: edge.unwrap_or(Edge::Either), count: count.get(), after },
        ))
    }
}
