//! B, E, F, G and H. Polynomials and tables become ordinary expressions.

use super::element::other;
use super::expression::{Extent, binary, registered, terms};
use super::token::*;
use super::tree::{Control, ElementKind, Form, Key, Local, Passive, Probe, Role, Term, Value};
use super::value::*;
use crate::circuit::Drives;
use crate::formula::Binary;
use crate::limits::exceeded;

const VALUE_KEYS: [&str; 6] = ["value", "vol", "cur", "val", "v", "i"];
const UNSUPPORTED: [&str; 8] = ["freq", "chebyshev", "delay", "transformer", "pole", "vccap", "noise", "npwl"];

/// Reads one input of a polynomial or a table, and adds its terms to the pool.
type Input = for<'a> fn(Text<'a>) -> Parsed<'a, ()>;

pub fn behavioural(input: Text) -> Parsed<Form> {
    let quantity = terminated(keyword(&["v", "i", "r"]).required("`v=` or `i=`"), equals.required("`=`"));
    let (rest, (nodes, key)) = (node_pair, quantity).parse(input)?;
    if key.text != "r" {
        return formula_source(nodes, if key.text == "v" { Drives::Voltage } else { Drives::Current }, formula, rest);
    }
    let (rest, (given, arguments)) = (value_of(key, Role::Behaviour), arguments(Role::Constant)).parse(rest)?;
    let (passive, value) = (Passive::Resistor, Some(given.value));
    Ok((rest, other(input, nodes, ElementKind::Passive { passive, value, stored: false, words: [None; 2] }, arguments)))
}

pub fn controlled<'a>(letter: u8, input: Text<'a>) -> Parsed<'a, Form> {
    let drives = if matches!(letter, b'e' | b'h') { Drives::Voltage } else { Drives::Current };
    let senses_current = matches!(letter, b'f' | b'h');
    let sensed: Input = if senses_current { current_input } else { voltage_input };
    let (input, nodes) =
        terminated(node_pair, (opt(keyword(&["vcvs", "vccs", "ccvs", "cccs"])), commas)).parse(input)?;
    let opening = |words| terminated(keyword(words), before("={'("));
    let unsupported = alt((opening(&UNSUPPORTED), keyword(&["laplace", "opamp", "vcr"]))).refused(|word| {
        word.error(format!("`{}` sources are not supported", word.text))
            .remedy("write the behaviour with `value=`, using ddt() and idt(), or with R, L and C")
    });
    let control = move |input| match senses_current {
        true => element_name.map(Control::Current).parse(input),
        false => node_pair.map(Control::Voltage).parse(input),
    };
    let source = |rule: &mut dyn FnMut(Text<'a>) -> Parsed<'a, ()>, input| formula_source(nodes, drives, rule, input);
    let by_formula = |input| source(&mut formula, input);
    let polynomial = |input| source(&mut |input| polynomial(sensed, input), input);
    // HSPICE's `pwl(1) input x1,y1 x2,y2`.
    let input_table = |input| source(&mut |input| preceded((dimension, sensed), points).parse(input), input);
    let linear = |input| {
        let (rest, control) = control(input)?;
        // Schematic symbols add their control pins even to a source with a formula.
        if let (rest, Some(_)) = opt(key_among(&VALUE_KEYS)).parse(rest)? {
            return by_formula(rest);
        } else if keyword(&["table"]).matches(rest) {
            return source(&mut |input| preceded((sensed, opt(keyword(&["table"]))), points).parse(input), input);
        }
        let (rest, (gain, arguments)) =
            (preceded(opt(key_among(&["gain"])), value), arguments(Role::Constant)).parse(rest)?;
        let is_limited = ["min", "max"].iter().any(|key| input.tree().argument(arguments, key).is_some());
        if is_limited || has_probe(input, gain) {
            let mut product = (sensed, operand).map(|_| input.emit([binary(Binary::Mul)]));
            return source(&mut |input| product.parse(input), input);
        }
        Ok((rest, other(input, nodes, ElementKind::Linear { drives, control, gain }, arguments)))
    };
    alt((
        unsupported,
        preceded((alt((opening(&VALUE_KEYS), keyword(&["value"]))), opt(equals)), by_formula),
        preceded(peek(opening(&["poly"])), polynomial),
        preceded(peek(opening(&["pwl"])), input_table),
        preceded(peek(alt((keyword(&["table"]).gives(' '), one_of("=){'")))), by_formula),
        linear,
    ))
    .parse(input)
}

fn has_probe(input: Text, value: Value) -> bool {
    let (Value::Expression(id), tree) = (value, input.tree()) else { return false };
    tree.expressions[id as usize].terms.of(&tree.terms).iter().any(|term| matches!(term, Term::Probe(_)))
}

/// A source whose value is made of the terms that `rule` adds to the pool.
pub fn formula_source<'a>(
    nodes: [Local; 2],
    drives: Drives,
    rule: impl Rule<'a, ()>,
    input: Text<'a>,
) -> Parsed<'a, Form> {
    let (rest, value) = terminated(registered(Role::Behaviour, Key::Position(0), rule), commas).parse(input)?;
    if !alt((eof, key)).matches(rest) {
        let remedy = "put an operator between two values, and check that the brackets pair up";
        return Err(rest.expected("an operator or the end of the line").remedy(remedy).into());
    }
    let (rest, arguments) = arguments(Role::Constant).parse(rest)?;
    Ok((rest, other(input, nodes, ElementKind::Behavioural { drives, value }, arguments)))
}

/// An expression, or `poly(..) ...` or `table {..} = ...`, which may stand in braces.
fn formula(input: Text) -> Parsed<()> {
    let special = || {
        let polynomial = preceded(peek((keyword(&["poly"]), before("("))), |input| polynomial(expression_input, input));
        let table = (keyword(&["table"]), not(before("(")), not((spaces, eof)), opt(equals), operand);
        alt((polynomial, preceded(table, points)))
    };
    let braced = delimited(sign('{'), special(), sign('}').required("`}`"));
    alt((braced, special(), terms(Role::Behaviour, Extent::Greedy))).parse(input)
}

fn operand(input: Text) -> Parsed<()> {
    terms(Role::Behaviour, Extent::Word).parse(input)
}

fn expression_input(input: Text) -> Parsed<()> {
    preceded(separators, operand).parse(input)
}

fn current_input(input: Text) -> Parsed<()> {
    let (rest, element) = delimited(separators, element_name, opt(sign(')'))).parse(input)?;
    Ok((rest, input.emit([Term::Probe(Probe::Current(element, 0))])))
}

fn voltage_input(input: Text) -> Parsed<()> {
    let (rest, (plus, minus)) = delimited(separators, (name("a node"), name("a node")), opt(sign(')'))).parse(input)?;
    Ok((rest, input.emit([Term::Probe(Probe::Voltage(plus, Some(minus)))])))
}

/// The next value of a list that may hold parentheses.
fn list_value(input: Text) -> Parsed<()> {
    preceded((separators, not(eof), not(key), not(char('}'))), operand).parse(input)
}

/// The pairs of a table whose input has been read.
fn points(input: Text) -> Parsed<()> {
    let (rest, count) = delimited(opt(equals), many0_count(list_value), separators).parse(input)?;
    Ok((rest, input.emit([Term::Call { name: input.intern("table"), arguments: 1 + count as u32 }])))
}

/// `keyword(n)`.
fn dimension(input: Text) -> Parsed<usize> {
    let count = delimited((word, sign('(').required("`(`")), word.required("the number of inputs"), closing);
    count
        .then(|word| {
            let count = word.text.parse().ok().filter(|count| (1..=10_000).contains(count));
            count.ok_or_else(|| word.error("the number of inputs must be a whole number, from 1 to 10000"))
        })
        .parse(input)
}

/// The coefficients follow SPICE2's order: 1, a, b, a², ab, b², a³ and so on.
fn polynomial(sensed: Input, input: Text) -> Parsed<()> {
    let (first, limit) = {
        let tree = input.tree();
        (tree.terms.len(), tree.limits.operations)
    };
    let (rest, count) = dimension(input.usage("poly(n) input ... coefficient ..."))?;
    let (rest, variables) =
        nom::multi::count(sensed.map(|()| input.tree().terms.split_off(first)), count).parse(rest)?;
    let times = |variable: usize| input.emit(variables[variable].iter().copied().chain([binary(Binary::Mul)]));
    let mut factors = Vec::new();
    let monomial = list_value.then(|()| {
        factors.iter().copied().for_each(times);
        input.emit((!factors.is_empty()).then(|| binary(Binary::Add)));
        next_monomial(&mut factors, variables.len());
        match input.tree().terms.len() as u64 > limit {
            true => Err(exceeded("this polynomial has too many operations", "operations", limit).at(input.line.span)),
            false => Ok(()),
        }
    });
    match terminated(many0_count(monomial), separators).parse(rest)? {
        (rest, 0) => Err(rest.expected("a coefficient"))?,
        // A lone coefficient of one input is its gain.
        (rest, 1) if count == 1 => Ok((rest, times(0))),
        (rest, _) => Ok((rest, ())),
    }
}

fn next_monomial(factors: &mut Vec<usize>, variables: usize) {
    match factors.iter().rposition(|&factor| factor + 1 < variables) {
        Some(at) => {
            let next = factors[at] + 1;
            factors[at..].fill(next);
        }
        None => *factors = vec![0; factors.len() + 1],
    }
}
