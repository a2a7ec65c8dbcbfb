//! Nodes, values and `key=value` lists, which most statements hold.

use super::expression::{Extent, element_path, registered, terms};
use super::number::{self, Literal};
use super::token::*;
use super::tree::{Argument, Key, Local, Role, Symbol, Term, Value, is_gnd};
use super::units::warn_of_unit;
use crate::Diagnostic;
use crate::circuit::Run;
use crate::dialect::doubt::Doubt;

/// The next word of a list of nodes, which ends at a key or at `params:`.
pub fn node_word(input: Text) -> Parsed<Text> {
    // A bit of a bus, as in `data(3)`.
    let index = (char('('), take_while(|c: char| c.is_ascii_digit()), char(')'));
    let node = preceded(not(params), recognize((word, not(equals), opt(index))));
    preceded(separators, alt((node, fail()))).parse(input)
}

/// `params:` or `param:`.
fn params(input: Text) -> Parsed<char> {
    preceded((peek(char('p')), lexed(nom::bytes::complete::tag("param")), opt(char('s'))), sign(':')).parse(input)
}

pub fn skip_params(input: Text) -> Parsed<Option<char>> {
    preceded(separators, opt(params)).parse(input)
}

pub fn local(word: Text) -> Local {
    if is_gnd(&word) {
        word.doubt(Doubt::Gnd);
    } else if word.text == "ground" {
        word.doubt(Doubt::Ground);
    }
    word.scope().node(&word, word.line.rules.ground_names())
}

pub fn node(input: Text) -> Parsed<Local> {
    node_word.required("a node").map(local).parse(input)
}

pub fn node_pair(input: Text) -> Parsed<[Local; 2]> {
    terminated((node, node), opt(sign(')'))).map(<[Local; 2]>::from).parse(input)
}

pub fn element_name(input: Text) -> Parsed<Symbol> {
    word.required("an element's name").map(|word| word.intern(&element_path(&word))).parse(input)
}

pub fn literal_value((text, literal): (Text, Literal)) -> Result<f64, Diagnostic> {
    let (value, doubt) = literal.value(&text.line.rules, text.line.code.starts_with('c'));
    doubt.into_iter().for_each(|doubt| text.doubt(doubt));
    if literal.may_be_a_unit() {
        warn_of_unit(text, value);
    }
    match value.is_finite() {
        true => Ok(value),
        false => Err(text.error("this number is too large").remedy("numbers must be below 1e308")),
    }
}

pub fn next_position(input: Text) -> Key {
    Key::Position(input.line.positions.replace(input.line.positions.get() + 1))
}

/// A number if no operator follows it, and else an expression.
pub fn value_as<'a>(role: Role, key: Key, extent: Extent) -> impl Rule<'a, Value> {
    let alone = move || {
        peek(verify(nom::combinator::rest, move |rest: &Text| match rest.bytes().next() {
            Some(b' ') if extent == Extent::Greedy => {
                rest.bytes().find(|&byte| byte != b' ').is_none_or(|byte| byte.is_ascii_alphabetic())
            }
            next => matches!(next, None | Some(b' ' | b',' | b')')),
        }))
    };
    let number = terminated(lexed(number::signed), alone()).then(literal_value);
    // Most values of a large array are `{name}`, which needs none of an expression's levels.
    let name = delimited(char('{'), verify(identifier, |name: &Text| !name.contains('#')), (char('}'), alone()));
    let any = alt((name.map(|name| name.emit([Term::Name(name.symbol())])), terms(role, extent)));
    preceded(spaces, alt((number.map(Value::Number), registered(role, key, any).map(Value::Expression))))
}

/// A value that has no key.
pub fn positional<'a>(role: Role, extent: Extent) -> impl Rule<'a, Value> {
    move |input: Text<'a>| value_as(role, next_position(input), extent).parse(input)
}

/// A constant in a list.
pub fn value(input: Text) -> Parsed<Value> {
    let lone_sign = terminated(recognize(one_of("+-")), char(' ')).refused(|sign: Text| {
        sign.error("spaces separate the values of a list, so this sign stands alone")
            .remedy("put a sum in braces, as in `{a + b}`; a continuation's `+` starts its line")
    });
    preceded(commas, alt((lone_sign, positional(Role::Constant, Extent::Word)))).parse(input)
}

/// The value that follows `name=`.
pub fn value_of<'a>(name: Text<'a>, role: Role) -> impl Rule<'a, Argument> {
    let key = name.symbol();
    value_as(role, Key::Name(key), Extent::Greedy).map(move |value| Argument { key, value })
}

/// The same where the value may be a word that is no expression, such as a maker's name.
pub fn number_or_text<'a>(name: Text<'a>) -> impl Rule<'a, Argument> {
    move |input: Text<'a>| {
        if matches!(name.text, "fxpdata" | "fxmdata") {
            return super::foreign::table_file(name).parse(input);
        }
        let is_number = |word: &Text| number::whole_number(word, &input.line.rules).is_some();
        let may_be_text = matches!(name.text, "preset" | "mfg" | "version" | "file" | "search" | "filetype");
        if !may_be_text || before("{").matches(input) || verify(word, is_number).matches(input) {
            return value_of(name, Role::Constant).parse(input);
        }
        let key = name.symbol();
        let text = path.map(|text| Term::Text(input.intern(&text.trim_end_matches(',').to_ascii_lowercase())));
        let text = registered(Role::Constant, Key::Name(key), text.map(|term| input.emit([term])));
        text.map(|id| Argument { key, value: Value::Expression(id) }).parse(input)
    }
}

/// The arguments that a rule adds to the pool.
pub fn pooled<'a, T>(mut rule: impl Rule<'a, T>) -> impl Rule<'a, Run> {
    move |input: Text<'a>| {
        let start = input.tree().arguments.len();
        let (rest, _) = rule.parse(input)?;
        Ok((rest, Run { start: start as u32, len: (input.tree().arguments.len() - start) as u32 }))
    }
}

/// `key=value` pairs and flags up to the end of the line.
pub fn arguments<'a>(role: Role) -> impl Rule<'a, Run> {
    pooled(preceded(separators, many_till(terminated(argument(role), separators), eof)))
}

/// Adds one `key=value` pair or flag to the pool.
pub fn argument<'a>(role: Role) -> impl Rule<'a, ()> {
    let pair = move |input: Text<'a>| {
        let (rest, name) = key(input)?;
        let (rest, argument) = match name.text == "preset" && role == Role::Constant {
            true => number_or_text(name).parse(rest)?,
            false => value_of(name, role).parse(rest)?,
        };
        input.tree().arguments.push(argument);
        // `ic=1,2,3` and `tc=1,2` are lists.
        match name.text {
            "ic" => unnamed_arguments(&["ic2", "ic3"]).parse(rest),
            "tc" => unnamed_arguments(&["tc2", "tc3"]).parse(rest),
            _ => Ok((rest, ())),
        }
    };
    let flag = keyword(&["off", "on", "noiseless"]).map(|flag| push_argument(flag, &flag, Value::Number(1.0)));
    alt((pair, flag)).required("`name=value`")
}

/// Up to one number for each of the `keys`.
pub fn unnamed_arguments<'a>(keys: &[&str]) -> impl Rule<'a, ()> {
    move |input: Text<'a>| {
        let (rest, values) = many_m_n(0, keys.len(), preceded(at_number, value)).parse(input)?;
        keys.iter().zip(values).for_each(|(key, value)| push_argument(input, key, value));
        Ok((rest, ()))
    }
}

fn push_argument(input: Text, key: &str, value: Value) {
    let key = input.intern(key);
    input.tree().arguments.push(Argument { key, value });
}
