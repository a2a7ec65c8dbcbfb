//! The grammar of a script's expressions, which is not that of the deck.

use memspice_netlist::formula::Binary;
use memspice_netlist::{Diagnostic, Limits, parse_number};
use nom::branch::alt;
use nom::bytes::complete::{is_not, tag, take_while, take_while1};
use nom::character::complete::{alpha1, char, digit1, one_of, satisfy, space0};
use nom::combinator::{all_consuming, cut, map_opt, not, opt, recognize, verify};
use nom::error::{Error, ErrorKind};
use nom::multi::{many0, separated_list0};
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};

pub enum Expression {
    Number(f64),
    /// A vector or a signal, as in `top`, `v(a,b)`, `@n1[gap]` or `tran2.i(v1)`.
    Name(String),
    Call(String, Vec<Expression>),
    /// Applied from left to right.
    Chain(Box<Expression>, Vec<Step>),
    Choice(Box<[Expression; 3]>),
}

pub enum Step {
    Operator(Binary, Expression),
    /// With its operands exchanged, as `>` is `<`.
    Swapped(Binary, Expression),
    /// `[index]` or `[first, last]`.
    Index(Expression, Option<Expression>),
}

/// The functions whose parentheses hold the names of nodes or of an element.
const SIGNALS: [&str; 13] = ["v", "i", "p", "i1", "i2", "i3", "i4", "id", "ig", "is", "ib", "ic", "ie"];
/// Parts of a complex voltage, and the functions that they stand for.
const VOLTAGE_PARTS: [(&str, &str); 5] = [("vm", "mag"), ("vdb", "db"), ("vp", "ph"), ("vr", "real"), ("vi", "imag")];
const POWER: u8 = 5;

type Parsed<'a, T = Expression> = IResult<&'a str, T>;

/// Takes lower-case text. `is_defined` knows the script's own functions, which may have the names of signals.
pub fn parse(text: &str, nesting: u64, is_defined: &dyn Fn(&str) -> bool) -> Result<Expression, Diagnostic> {
    let grammar = Grammar { room: nesting, is_defined };
    match all_consuming(terminated(|input| grammar.choice(input), space0)).parse(text) {
        Ok((_, expression)) => Ok(expression),
        Err(nom::Err::Failure(Error { code: ErrorKind::TooLarge, .. })) => {
            Err(Limits::exceeded("this expression is nested too deeply", "nesting", nesting))
        }
        Err(nom::Err::Error(Error { input, .. }) | nom::Err::Failure(Error { input, .. })) if !input.is_empty() => {
            Err(unreadable(format!("`{text}` cannot be read from `{}` on", input.trim())))
        }
        Err(_) => Err(unreadable(format!("`{text}` ends too soon"))),
    }
}

fn unreadable(message: String) -> Diagnostic {
    Diagnostic::error(message).remedy("check its operators, and that its brackets pair up")
}

fn sign<'a>(sign: char) -> impl Parser<&'a str, Output = char, Error = Error<&'a str>> {
    preceded(space0, char(sign))
}

fn is_name_char(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '#' | '.')
}

pub fn name(input: &str) -> Parsed<'_, &str> {
    let axis = recognize((alt((tag("v"), tag("i"), tag("temp"), tag("res"))), tag("-sweep")));
    alt((axis, recognize((satisfy(|c| c.is_alphabetic() || c == '_'), take_while(is_name_char))))).parse(input)
}

/// `@element[name]`.
pub fn quantity(input: &str) -> Parsed<'_, (&str, &str)> {
    preceded(char('@'), (is_not("[ "), delimited(char('['), is_not("]"), char(']')))).parse(input)
}

fn number(input: &str) -> Parsed<'_, f64> {
    let exponent = opt((char('e'), opt(one_of("+-")), digit1));
    let text = (take_while1(|c: char| c.is_ascii_digit() || c == '.'), exponent, take_while(char::is_alphanumeric));
    map_opt(recognize(text), parse_number).parse(input)
}

/// An operator between two values: how strongly it binds, what it does, and whether to its operands exchanged.
fn infix(input: &str) -> Parsed<'_, (u8, Binary, bool)> {
    let pair = alt((tag("**"), tag("&&"), tag("||"), tag("=="), tag("!="), tag("<>"), tag("<="), tag(">=")));
    let token = alt((pair, recognize(one_of("+-*/%^&|<>=")), terminated(alpha1, not(satisfy(is_name_char)))));
    let meaning = |token| match token {
        "|" | "||" | "or" => Some((0, Binary::Or, false)),
        "&" | "&&" | "and" => Some((1, Binary::And, false)),
        "=" | "==" | "eq" => Some((2, Binary::Equal, false)),
        "<>" | "!=" | "ne" => Some((2, Binary::NotEqual, false)),
        "<" | "lt" | ">" | "gt" => Some((2, Binary::Less, matches!(token, ">" | "gt"))),
        "<=" | "le" | ">=" | "ge" => Some((2, Binary::LessEqual, matches!(token, ">=" | "ge"))),
        "+" => Some((3, Binary::Add, false)),
        "-" => Some((3, Binary::Sub, false)),
        "*" => Some((4, Binary::Mul, false)),
        "/" => Some((4, Binary::Div, false)),
        "%" => Some((4, Binary::Rem, false)),
        "^" | "**" => Some((POWER, Binary::Pow, false)),
        _ => None,
    };
    preceded(space0, map_opt(token, meaning)).parse(input)
}

fn chain((first, steps): (Expression, Vec<Step>)) -> Expression {
    if steps.is_empty() { first } else { Expression::Chain(Box::new(first), steps) }
}

#[derive(Clone, Copy)]
struct Grammar<'g> {
    /// How much deeper the expression may be nested.
    room: u64,
    is_defined: &'g dyn Fn(&str) -> bool,
}

impl Grammar<'_> {
    fn deeper(self, input: &str) -> Result<Self, nom::Err<Error<&str>>> {
        let room = self.room.checked_sub(1).ok_or(nom::Err::Failure(Error::new(input, ErrorKind::TooLarge)))?;
        Ok(Self { room, ..self })
    }

    fn choice(self, input: &str) -> Parsed<'_> {
        let inner = |input| self.deeper(input)?.choice(input);
        let arms = opt((preceded(sign('?'), cut(inner)), cut(preceded(sign(':'), inner))));
        let choose = |(condition, arms)| match arms {
            Some((then, otherwise)) => Expression::Choice(Box::new([condition, then, otherwise])),
            None => condition,
        };
        (|input| self.binary(0, input), arms).map(choose).parse(input)
    }

    fn binary(self, weakest: u8, input: &str) -> Parsed<'_> {
        let step = |input| {
            let (rest, (strength, operator, is_swapped)) = verify(infix, |infix| infix.0 >= weakest).parse(input)?;
            let step =
                |right| if is_swapped { Step::Swapped(operator, right) } else { Step::Operator(operator, right) };
            cut(|input| self.deeper(input)?.binary(strength + 1, input)).map(step).parse(rest)
        };
        (|input| self.unary(input), many0(step)).map(chain).parse(input)
    }

    fn unary(self, input: &str) -> Parsed<'_> {
        let negation = alt((recognize(one_of("!~")), terminated(tag("not"), not(satisfy(is_name_char)))));
        let prefix = alt((tag("-").map(|_| "-"), tag("+").map(|_| "+"), negation.map(|_| "not")));
        let operand = cut(|input| self.deeper(input)?.binary(POWER, input));
        let prefixed = (prefix, operand).map(|(prefix, operand)| Expression::Call(prefix.to_owned(), vec![operand]));
        let inner = |input| self.deeper(input)?.choice(input);
        let index = delimited(char('['), cut((inner, opt(preceded(sign(','), inner)))), cut(sign(']')));
        let indexed = (|input| self.primary(input), many0(index.map(|(first, last)| Step::Index(first, last))));
        preceded(space0, alt((prefixed, indexed.map(chain)))).parse(input)
    }

    fn primary(self, input: &str) -> Parsed<'_> {
        let inner = |input| self.deeper(input)?.choice(input);
        let bracketed = |opener, closer| delimited(char(opener), cut(inner), cut(sign(closer)));
        let named = |text: &str| Expression::Name(text.replace(' ', ""));
        let own = |function: &'_ str| function.rsplit('.').next().unwrap_or("").to_owned();
        let nodes = || recognize((sign('('), is_not("()"), opt((char('('), digit1, char(')'))), char(')')));
        let is_signal = |function: &str| SIGNALS.contains(&&*own(function)) && !(self.is_defined)(function);
        let part = map_opt((name, nodes()), |(function, nodes): (&str, &str)| {
            let (part, meaning) = VOLTAGE_PARTS.iter().find(|(part, _)| *part == own(function))?;
            let voltage = format!("{}v{nodes}", function.strip_suffix(part)?);
            (!(self.is_defined)(function)).then(|| Expression::Call((*meaning).to_owned(), vec![named(&voltage)]))
        });
        let arguments = delimited(sign('('), separated_list0(sign(','), inner), cut(sign(')')));
        alt((
            alt([bracketed('(', ')'), bracketed('{', '}'), bracketed('\'', '\'')]),
            number.map(Expression::Number),
            delimited(char('"'), is_not("\""), char('"')).map(named),
            recognize((opt(verify(name, |plot: &str| plot.ends_with('.'))), quantity)).map(named),
            recognize((verify(name, is_signal), nodes())).map(named),
            part,
            (name, opt(arguments)).map(|(name, arguments)| match arguments {
                Some(arguments) => Expression::Call(name.to_owned(), arguments),
                None => named(name),
            }),
        ))
        .parse(input)
    }
}

/// Splits a list of expressions at the spaces that are outside brackets and not beside an operator.
pub fn list(text: &str) -> Vec<String> {
    let (mut list, mut depth, mut is_quoted) = (Vec::<String>::new(), 0, false);
    for word in text.split_whitespace() {
        let is_operator = |c: char| "+-*/^".contains(c);
        let continues = word.starts_with(['*', '/', '^']) || word.chars().all(is_operator);
        match list.last_mut() {
            Some(last) if depth > 0 || is_quoted => *last += &format!(" {word}"),
            Some(last) if continues || last.ends_with(is_operator) => last.push_str(word),
            _ => list.push(word.to_owned()),
        }
        depth += word.matches(['(', '[', '{']).count() as i64 - word.matches([')', ']', '}']).count() as i64;
        is_quoted ^= word.matches('\'').count() % 2 == 1;
    }
    list.iter().map(|item| item.trim_end_matches(',').to_owned()).filter(|item| !item.is_empty()).collect()
}
