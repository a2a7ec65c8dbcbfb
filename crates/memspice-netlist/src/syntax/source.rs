//! Independent sources and their waveforms.

use super::element::other;
use super::expression::Extent;
use super::pwl::{floating_source, pwl};
use super::token::*;
use super::tree::{ElementKind, Form, Role, Shape, Source, Value, Wave};
use super::value::*;
use crate::circuit::Drives;
use crate::suggest::suggest;

const WAVES: [&str; 11] = ["pulse", "pu", "sin", "sine", "exp", "sffm", "pwl", "pl", "pwlz", "trnoise", "trrandom"];
const UNSUPPORTED_WAVES: [&str; 5] = ["am", "pat", "lfsr", "wavefile", "external"];

pub fn source<'a>(drives: Drives, input: Text<'a>) -> Parsed<'a, Form> {
    let (input, nodes) = node_pair(input)?;
    if let (Drives::Voltage, Ok((points, _))) = (drives, keyword(&["pwlz"]).parse(input))
        && points.split([' ', ',', ')']).any(|word| word == "z")
    {
        return floating_source(nodes, input);
    }
    let (mut source, limit_keys) = (Source::default(), Source::limit_keys(drives));
    let clause = |input: Text<'a>| {
        let (has_wave, has_level) = (source.wave.is_some(), source.dc.is_some());
        let second_wave = verify(wave_name, |_| has_wave).refused(|name| {
            name.error("a source takes one waveform").remedy("put two sources in series to add their waveforms")
        });
        let unsupported = terminated(keyword(&UNSUPPORTED_WAVES), not((spaces, eof))).refused(|name| {
            name.error(format!("`{}` sources are not supported", name.text))
                .remedy("use a B source with a function of `time`, or `pwl file=`")
        });
        let level = || preceded(commas, positional(Role::Behaviour, Extent::Word));
        let named_level = opt(preceded((not(end), not(wave_name), not(keyword(&["ac"]))), level()));
        let small_signal = (keyword(&["ac", "distof1", "distof2"]), opt(equals), many_m_n(0, 2, bare_value));
        let limit = alt((wave, value.map(|value| Wave::Shape(Shape::Constant, vec![value]))));
        let limit = (terminated(keyword(&limit_keys), equals.required("`=`")), limit);
        let is_first = verify(success(()), |()| !has_wave && !has_level).required("a waveform or `name=value`");
        let mut clause = alt((
            second_wave,
            wave.map(|wave| source.wave = Some(wave)).map(|()| None),
            unsupported,
            preceded((keyword(&["dc", "tran"]), opt(equals)), named_level),
            small_signal
                .does(|(name, _, values)| source.ac = (name.text == "ac").then_some(values).or(source.ac.take()))
                .gives(None),
            limit.map(|(key, wave)| source.limits[usize::from(key.text == limit_keys[1])] = Some(wave)).map(|()| None),
            preceded(peek(key), argument(Role::Constant)).gives(None),
            misspelt_wave,
            preceded(is_first, level()).map(Some),
        ));
        clause.parse(input).map(|(rest, level)| (rest, source.dc = level.or(source.dc)))
    };
    let (rest, arguments) = pooled(to_end(clause)).parse(input)?;
    Ok((rest, other(input, nodes, ElementKind::Source { drives, source: Box::new(source) }, arguments)))
}

fn wave_name(input: Text) -> Parsed<Text> {
    terminated(keyword(&WAVES), not((spaces, eof))).parse(input)
}

fn misspelt_wave<T>(input: Text) -> Parsed<T> {
    let list = verify(terminated(word, before("(")), |_| input.trim_end().contains(' '));
    map_opt(list, |word: Text| suggest(&word, WAVES).map(|wave| (word, wave)))
        .refused(|(word, wave)| {
            word.error(format!("there is no waveform `{}`", word.text)).remedy(format!("did you mean `{wave}`?"))
        })
        .parse(input)
}

/// Whether a list of values that has no parentheses goes on.
pub fn at_bare_value(input: Text) -> Parsed<()> {
    let ends = alt((end, recognize(before(")*")), key, keyword(&["dc", "ac"]), keyword(&UNSUPPORTED_WAVES), wave_name));
    preceded(commas, not(ends)).parse(input)
}

fn bare_value(input: Text) -> Parsed<Value> {
    preceded(at_bare_value, value).parse(input)
}

fn wave(input: Text) -> Parsed<Wave> {
    let ((rest, name), outer) = (terminated(wave_name, opt(equals)).parse(input)?, input.line.usage.get());
    let of = |form| rest.usage(form);
    let wave = match name.text {
        "pl" => pwl(true, of("pl(value time value time ...)")),
        "pwl" | "pwlz" => pwl(false, of("pwl(time value time value ...) [r=time] [td=delay]")),
        "pulse" | "pu" => shape(Shape::Pulse, 8, of("pulse(low high delay rise fall width period cycles)")),
        "exp" => shape(Shape::Exponential, 6, of("exp(low high rise_delay rise_tau fall_delay fall_tau)")),
        "trnoise" => {
            shape(Shape::Noise, 7, of("trnoise(white step exponent flicker telegraph capture_time emission_time)"))
        }
        "trrandom" => shape(Shape::Random, 5, of("trrandom(type step delay parameter offset)")),
        "sffm" => shape(Shape::Fm, 7, of("sffm(offset amplitude carrier index signal)")),
        _ => shape(Shape::Sine, 7, of("sin(offset amplitude frequency delay damping phase cycles)")),
    };
    wave.inspect(|_| input.line.usage.set(outer))
}

fn shape<'a>(shape: Shape, most: usize, input: Text<'a>) -> Parsed<'a, Wave> {
    let inside = preceded((commas, not(eof), not(char(')'))), value);
    // SPICE forgives a missing `)` at the end of the line.
    let closed = preceded(commas, alt((eof.gives(')'), closing)));
    let bracketed = delimited(sign('('), at_least_two(most, inside), closed);
    alt((bracketed, at_least_two(most, bare_value))).map(|values| Wave::Shape(shape, values)).parse(input)
}

fn at_least_two<'a>(most: usize, value: impl Rule<'a, Value>) -> impl Rule<'a, Vec<Value>> {
    (many_m_n(0, most, value), commas, peek(nom::combinator::rest)).then(|(values, _, rest)| match values.len() {
        0 | 1 => Err(rest.expected("at least two values")),
        _ => Ok(values),
    })
}
