//! Expressions, by precedence climbing, into postfix terms.

use std::iter::repeat_n;

use nom::bytes::complete::{tag, take};
use nom::multi::separated_list0;

use super::foreign::internal_variable;
use super::number;
use super::token::*;
use super::tree::{ExprId, Expression, Key, Operator, Probe, Role, TOP, Term};
use super::value::{element_name, literal_value, node_word};
use crate::Diagnostic;
use crate::circuit::Run;
use crate::dialect::doubt::Doubt;
use crate::formula::Binary;
use crate::limits::exceeded;

/// Where an expression without brackets around it ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    /// At the first space, as in a list of values.
    Word,
    /// Where no operator follows.
    Greedy,
    /// At its closing bracket. Only here does a single `=` compare.
    Enclosed,
}

/// What LTspice's `ix(instance:pin)` puts before the pin, to pass for a quantity of the instance.
pub const PIN: &str = "pin ";

/// The functions that give only 0 and 1.
const LOGICAL_FUNCTIONS: [&str; 5] = ["stp", "u", "xor", "buf", "inv"];

#[derive(Clone, Copy)]
struct Context {
    role: Role,
    extent: Extent,
    depth: u32,
    /// The operand that is being read ends a condition, as in `a > b` and `!b`.
    ends_condition: bool,
}

pub fn expression<'a>(role: Role, key: Key, extent: Extent) -> impl Rule<'a, ExprId> {
    registered(role, key, terms(role, extent))
}

/// Adds the terms of one expression to the pool.
pub fn terms<'a>(role: Role, extent: Extent) -> impl Rule<'a, ()> {
    move |input| Context { role, extent, depth: 0, ends_condition: false }.conditional(input)
}

/// Makes an expression of the terms that a rule adds to the pool.
pub fn registered<'a, T>(role: Role, key: Key, mut rule: impl Rule<'a, T>) -> impl Rule<'a, ExprId> {
    move |input: Text<'a>| {
        let first = input.tree().terms.len();
        let (rest, _) = rule.parse(input)?;
        let (mut tree, span) = (input.tree(), input.up_to(rest).span());
        let terms = Run { start: first as u32, len: (tree.terms.len() - first) as u32 };
        tree.expressions.push(Expression { terms, span, statement: input.line.span, body: input.body(), role, key });
        Ok((rest, (tree.expressions.len() - 1) as ExprId))
    }
}

pub fn binary(operator: Binary) -> Term {
    Term::Operator(Operator::Plain(operator))
}

/// An element's name with `.` between its levels. ngspice repeats the element's letter in front, as in `v.x1.vs`.
pub fn element_path(name: &str) -> String {
    let name = name.replace(':', ".");
    match name.split_once('.') {
        Some((letter, path)) if letter.len() == 1 && path.starts_with('x') && letter != "x" => path.to_owned(),
        _ => name,
    }
}

/// The terminal whose current a function such as `id` or `i2` reads. `ib` is the bulk of a MOSFET and the base of a BJT.
fn terminal(function: &str, element: &str, role: Role) -> Option<u8> {
    let is_bipolar = || element.rsplit(['.', ':']).next().is_some_and(|name| name.starts_with('q'));
    match function {
        "i" => Some(0),
        _ if !matches!(role, Role::Output | Role::Measure) => None,
        "i1" | "id" | "ic" => Some(0),
        "i2" | "ig" => Some(1),
        "ib" => Some(if is_bipolar() { 1 } else { 3 }),
        "is" if is_bipolar() => Some(3),
        "i3" | "is" | "ie" => Some(2),
        "i4" => Some(3),
        _ => None,
    }
}

/// Splits a function such as `vdb` or `ip` into `v` or `i`, and the function of a phasor that the rest stands for.
fn phasor_part(function: Text<'_>) -> Option<(Text<'_>, &'static str)> {
    const PARTS: [(&str, &str); 5] = [("m", "mag"), ("db", "db"), ("p", "ph"), ("r", "real"), ("i", "imag")];
    let ending = function.strip_prefix(['v', 'i'])?;
    PARTS.iter().find(|part| part.0 == ending).map(|part| (function.take(1), part.1))
}

fn operator_token(input: Text) -> Parsed<Text> {
    let pair =
        verify(take(2_usize), |pair: &Text| matches!(pair.text, "**" | "&&" | "||" | "==" | "!=" | "<>" | "<=" | ">="));
    preceded(peek(one_of("+-*/%^&|<>=!")), alt((pair, take(1_usize)))).parse(input)
}

/// A plus sign has no term.
fn prefix(input: Text) -> Parsed<Option<Term>> {
    let term = |sign| (sign != '+').then_some(if sign == '-' { Term::Negate } else { Term::Not });
    preceded(spaces, one_of("+-!~")).map(term).parse(input)
}

impl Context {
    fn deeper(self, input: Text) -> Result<Self, Diagnostic> {
        let limit = input.tree().limits.nesting;
        match u64::from(self.depth) < limit {
            true => Ok(Self { depth: self.depth + 1, ..self }),
            false => Err(exceeded("this expression is nested too deeply", "nesting", limit).at(input.take(0).span())),
        }
    }

    /// A rule that continues the expression, after spaces if they do not end it.
    fn next<'a, T>(self, rule: impl Rule<'a, T>) -> impl Rule<'a, T> {
        preceded(cond(self.extent != Extent::Word, spaces), rule)
    }

    /// A chain `a ? b : c ? d : e` is read in a loop, as look-up tables make long ones.
    fn conditional(self, input: Text) -> Parsed<()> {
        let (test, chosen) = (|input| self.binary(0, input), |input| self.deeper(input)?.conditional(input));
        let (rest, ()) = test(input)?;
        let (rest, arms) = many0_count((self.next(char('?')), chosen, sign(':').required("`:`"), test)).parse(rest)?;
        input.emit(repeat_n(Term::Select, arms));
        Ok((rest, ()))
    }

    /// An operator between two values, and how strongly it binds.
    fn infix(self, token: Text) -> Option<(u8, Operator)> {
        Some(match token.text {
            "|" | "||" => (0, Operator::Plain(Binary::Or)),
            "^" => (1, Operator::Xor),
            "&" | "&&" => (2, Operator::Plain(Binary::And)),
            "=" if self.extent != Extent::Enclosed => return None,
            "=" | "==" => (3, Operator::Plain(Binary::Equal)),
            "!=" | "<>" => (3, Operator::Plain(Binary::NotEqual)),
            "<" => (4, Operator::Plain(Binary::Less)),
            "<=" => (4, Operator::Plain(Binary::LessEqual)),
            ">" => (4, Operator::Swapped(Binary::Less)),
            ">=" => (4, Operator::Swapped(Binary::LessEqual)),
            "+" => (5, Operator::Plain(Binary::Add)),
            "-" => (5, Operator::Plain(Binary::Sub)),
            "*" => (6, Operator::Plain(Binary::Mul)),
            "/" => (6, Operator::Plain(Binary::Div)),
            "%" => (6, Operator::Plain(Binary::Rem)),
            _ => return None,
        })
    }

    fn binary<'a>(self, weakest: u8, input: Text<'a>) -> Parsed<'a, ()> {
        let binding = |token| self.infix(token).filter(|infix| infix.0 >= weakest).map(|infix| (token, infix));
        let operation = |input| {
            let (rest, (token, (strength, operator))) = self.next(map_opt(operator_token, binding)).parse(input)?;
            let ends_condition = matches!(strength, 3 | 4) || (strength > 4 && self.ends_condition);
            let (rest, ()) = Self { ends_condition, ..self }.binary(strength + 1, rest)?;
            if operator == Operator::Xor && !token.line.rules.caret_needs_conditions {
                check_xor(token);
            }
            Ok((rest, token.emit([Term::Operator(operator)])))
        };
        many0_count(operation).gives(()).parse(self.unary(input)?.0)
    }

    fn unary(self, input: Text) -> Parsed<()> {
        let mut negative_base = terminated(recognize((char('-'), lexed(number::unsigned))), (spaces, lexed(tag("**"))));
        let (input, _) = spaces(input)?;
        let base = negative_base.parse(input).ok().inspect(|(_, base)| base.doubt(Doubt::NegativeBase));
        match opt(prefix).parse(input)? {
            (rest, Some(term)) if base.is_none() || !input.line.rules.minus_joins_number => {
                Self { ends_condition: self.ends_condition || term == Some(Term::Not), ..self.deeper(rest)? }
                    .unary(rest)
                    .inspect(|_| input.emit(term))
            }
            _ => self.powers(self.signed_primary(input)?.0),
        }
    }

    fn signed_primary(self, input: Text) -> Parsed<()> {
        match opt(prefix).parse(input)? {
            (rest, Some(term)) => self.deeper(rest)?.signed_primary(rest).inspect(|_| input.emit(term)),
            (_, None) => self.primary(spaces(input)?.0),
        }
    }

    /// The exponents that follow a base.
    fn powers<'a>(self, input: Text<'a>) -> Parsed<'a, ()> {
        let (rules, mut count) = (&input.line.rules, 0);
        let is_xor =
            |caret: Text| rules.caret_is_xor && (!rules.caret_needs_conditions || self.is_between_conditions(caret));
        let is_power = |token: &Text| token.text == "**" || (token.text == "^" && !is_xor(*token));
        let exponent = |input| {
            let (rest, token) = self.next(verify(operator_token, is_power)).parse(input)?;
            count += 1;
            let doubts = [(token.text == "^", Doubt::Caret), (count == 2, Doubt::PowerChain)];
            doubts.into_iter().filter(|doubt| doubt.0).for_each(|doubt| token.doubt(doubt.1));
            let power = (!rules.powers_group_right).then_some(Term::Operator(Operator::Power));
            self.signed_primary(rest).inspect(|_| token.emit(power))
        };
        let (rest, count) = many0_count(exponent).parse(input)?;
        if rules.powers_group_right {
            input.emit(repeat_n(Term::Operator(Operator::Power), count));
        }
        Ok((rest, ()))
    }

    /// The right side has not been read yet, so its text must tell.
    fn is_between_conditions(self, caret: Text) -> bool {
        let tree = caret.tree();
        let is_left = self.ends_condition
            || match tree.terms[tree.terms.len() - 1] {
                Term::Call { name, .. } => LOGICAL_FUNCTIONS.contains(&tree.name(name)),
                Term::Operator(Operator::Plain(operator)) => operator.is_logical(),
                term => matches!(term, Term::Not | Term::Operator(Operator::Swapped(_) | Operator::Xor)),
            };
        let right = caret.line.code[caret.before().len() + 1..].trim_start_matches(' ');
        let (function, level) = (right.split('(').next().unwrap_or(""), i32::from(right.starts_with(['(', '{'])));
        let depths = right.bytes().scan(0, |depth, byte| {
            *depth += i32::from(matches!(byte, b'(' | b'{')) - i32::from(matches!(byte, b')' | b'}'));
            (*depth > 0 || (*depth == 0 && !b"&|^,?:".contains(&byte))).then_some(*depth)
        });
        let compares = |(at, depth): (usize, i32)| {
            depth <= level
                && matches!(right.as_bytes()[at..], [b'<' | b'>' | b'!' | b'~' | b'&' | b'|', ..] | [b'=', b'=', ..])
        };
        is_left && (LOGICAL_FUNCTIONS.contains(&function) || depths.enumerate().any(compares))
    }

    fn primary<'a>(self, input: Text<'a>) -> Parsed<'a, ()> {
        let bracket = |input| {
            let (rest, opener) = recognize(one_of("({'\"")).parse(input)?;
            let (rest, ()) =
                Self { extent: Extent::Enclosed, ends_condition: false, ..self.deeper(rest)? }.conditional(rest)?;
            self.close(opener, rest)
        };
        let named = |input| match (identifier, opt(self.next(recognize(char('('))))).parse(input)? {
            (rest, (name, Some(opener))) => self.close(opener, self.call(name, rest)?.0),
            (rest, (name, None)) => {
                let branch = |element| Term::Probe(Probe::Current(name.intern(&element_path(element)), 0));
                Ok((rest, name.emit([name.strip_suffix("#branch").map_or_else(|| Term::Name(name.symbol()), branch)])))
            }
        };
        alt((named, bracket, device_quantity, constant)).required("a number, a name or `(`").parse(input)
    }

    fn close<'a>(self, opener: Text<'a>, input: Text<'a>) -> Parsed<'a, ()> {
        let closer = match opener.as_bytes()[0] {
            b'(' => ')',
            b'{' => '}',
            quote => char::from(quote),
        };
        let unclosed = preceded(spaces, alt((eof.gives(' '), before("}')")))).then(|_| {
            let unclosed = format!("this `{}` is never closed", opener.text);
            // Published models have this slip, which their simulator forgives.
            if closer != ')' || self.role != Role::FunctionBody {
                return Err(opener.error(unclosed).remedy(format!("add the missing `{closer}`")));
            }
            opener.warn(unclosed, "it is taken to close at the end of the function; add the `)`");
            Ok(())
        });
        let remedy = "put an operator between two values, such as `*` for a product";
        let stray = spaces.refused(|_| input.expected(&format!("an operator or `{closer}`")).remedy(remedy));
        alt((sign(closer).gives(()), unclosed, stray)).parse(input)
    }

    /// What stands between the parentheses after `name`.
    fn call<'a>(self, name: Text<'a>, input: Text<'a>) -> Parsed<'a, ()> {
        let first = word(input).map_or("", |(_, first)| first.text);
        let is_output = matches!(self.role, Role::Output | Role::Measure);
        let is_built_in = || {
            let tree = input.tree();
            is_output && tree.symbols.find(&name).is_none_or(|name| !tree.body(TOP).functions.contains_key(&name))
        };
        let names_one = || (word, sign(')')).matches(input);
        if let Some((signal, part)) = phasor_part(name).filter(|(signal, _)| signal.text == "v" || names_one())
            && is_built_in()
        {
            let part = input.intern(part);
            self.call(signal, input).inspect(|_| input.emit([Term::Call { name: part, arguments: 1 }]))
        } else if name.text == "n" && names_one() && is_built_in() {
            word.does(|word| input.emit([Term::Probe(internal_variable(word))])).parse(input)
        } else if name.text == "v" {
            let node = || node_word.required("a node").map(|word| word.intern(&word.replace(':', ".")));
            let more = || (not(before(")")), not((spaces, eof)));
            let (rest, (plus, minus)) =
                (preceded(more(), node()).required("a node"), opt(preceded(more(), node()))).parse(input)?;
            Ok((rest, input.emit([Term::Probe(Probe::Voltage(plus, minus))])))
        } else if (name.text == "p" && is_output || name.text == "w" && is_built_in()) && names_one() {
            let (rest, element) = element_name(input)?;
            let [across, through] = [Probe::Across(element), Probe::Current(element, 0)].map(Term::Probe);
            Ok((rest, input.emit([across, through, binary(Binary::Mul)])))
        } else if name.text == "ix"
            && is_output
            && let Some((instance, pin)) = first.rsplit_once(':')
        {
            let probe =
                Probe::Quantity(input.intern(&instance.replace(':', ".")), input.intern(&format!("{PIN}{pin}")));
            word.does(|_| input.emit([Term::Probe(probe)])).parse(input)
        } else if let Some(terminal) = terminal(&name, first, self.role) {
            element_name.map(|element| input.emit([Term::Probe(Probe::Current(element, terminal))])).parse(input)
        } else {
            let inner = Self { extent: Extent::Enclosed, ends_condition: false, ..self.deeper(input)? };
            let argument = |input| inner.conditional(input);
            let (rest, list) =
                alt((before(")").gives(Vec::new()), preceded(commas, separated_list0(sign(','), argument))))
                    .parse(input)?;
            Ok((rest, input.emit([Term::Call { name: name.symbol(), arguments: list.len() as u32 }])))
        }
    }
}

fn check_xor(caret: Text) {
    caret.doubt(Doubt::Caret);
    let arithmetic = [Binary::Add, Binary::Sub, Binary::Mul, Binary::Div].map(binary);
    let (last, dialect) = {
        let tree = caret.tree();
        (tree.terms[tree.terms.len() - 1], tree.reading.dialect)
    };
    if arithmetic.contains(&last) || matches!(last, Term::Number(_) | Term::Name(_) | Term::Negate) {
        let remedy = "write `**` for a power, or read the deck with `--dialect ngspice`";
        caret.warn(format!("in {dialect}, `^` is exclusive or, not a power"), remedy);
    }
}

fn constant(input: Text) -> Parsed<()> {
    let (rest, (text, literal)) = lexed(number::unsigned).parse(input)?;
    if rest.starts_with(|c: char| c.is_alphanumeric() || matches!(c, '.' | '_')) {
        let (_, word) = take_while(is_name_char)(input)?;
        let remedy = "write a number as in `1.5e-9`, `1.5n` or `10meg`";
        return Err(word.error(format!("`{}` is not a number", word.original())).remedy(remedy).into());
    } else if text.ends_with("pi") {
        text.warn(format!("`{}` is read with the suffix p, as 1e-12", text.text), "write `*pi` for a multiple of pi");
    }
    Ok((rest, input.emit([Term::Number(literal_value((text, literal))?)])))
}

fn device_quantity(input: Text) -> Parsed<()> {
    let (rest, (element, name)) = quantity(input)?;
    let has_states = element.rsplit('.').next().is_some_and(|own| own.starts_with(['n', 'x']));
    let element = input.intern(&element_path(&element));
    let probe = match name.text {
        "i" | "id" | "ic" | "current" if !has_states => Probe::Current(element, 0),
        name => Probe::Quantity(element, input.intern(name.trim())),
    };
    Ok((rest, input.emit([Term::Probe(probe)])))
}
