//! The words that `set` keeps, and their substitution by `$`.

use std::collections::HashMap;

use nom::branch::alt;
use nom::bytes::complete::{is_not, take_till, take_while1};
use nom::character::complete::{char, one_of, space0};
use nom::combinator::{all_consuming, cond, opt, recognize};
use nom::multi::many0;
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};

use super::vector::{Origin, number_text};
use super::{Done, Interpreter, refuse};
use crate::wording::rounded;

/// Definitions that build on each other can double in length with each line.
const LONGEST_TEXT: usize = 10_000_000;

pub struct Variable {
    words: Vec<String>,
    origin: Origin,
}

impl Variable {
    pub fn steer(&mut self) {
        self.origin = self.origin.max(Origin::Steered);
    }
}

pub fn initial() -> HashMap<String, Variable> {
    let known =
        |(name, word): (&str, &str)| (name.into(), Variable { words: vec![word.into()], origin: Origin::Constant });
    [("batchmode", "1"), ("sim_status", "0")].map(known).into()
}

/// `$name`, `$name[index]`, `$&vector`, `$?name` or `$#name`, perhaps in braces: the sign, the name, and what follows in brackets.
fn reference(input: &str) -> IResult<&str, (Option<char>, &str, &str)> {
    let named = |input| {
        let (rest, sign) = opt(one_of("&?#")).parse(input)?;
        let is_vector = sign == Some('&');
        if is_vector && let Ok((rest, name)) = recognize(super::expression::quantity).parse(rest) {
            return Ok((rest, (sign, name, "")));
        }
        let word = || take_while1(|c: char| c.is_alphanumeric() || c == '_');
        // A dot belongs to the name only after that of a plot, so that `$&n.txt` is a file.
        let plot = nom::combinator::verify(word(), |plot: &str| super::plots::is_plot_name(plot));
        let name = recognize((
            cond(is_vector, opt((plot, char('.')))),
            word(),
            cond(is_vector, opt(nom::bytes::complete::tag("#branch"))),
        ));
        let nodes = cond(is_vector, opt((char('('), is_not(")"), char(')'))));
        let (rest, (name, brackets)) =
            (name, recognize((nodes, opt((char('['), is_not("]"), char(']')))))).parse(rest)?;
        Ok((rest, (sign, name, brackets)))
    };
    alt((
        delimited((char('{'), char('$')), named, char('}')),
        delimited((char('$'), char('{')), named, char('}')),
        preceded(char('$'), named),
    ))
    .parse(input)
}

/// `name`, `name=word`, `name="some text"` or `name=( a list )`.
fn setting(input: &str) -> IResult<&str, (&str, Option<Vec<&str>>)> {
    let quoted = |quote| delimited(char(quote), take_till(move |c| c == quote), opt(char(quote)));
    let word = |ends| alt((quoted('"'), quoted('\''), is_not(ends)));
    let list = delimited(char('('), many0(preceded(space0, word(" )"))), (space0, opt(char(')'))));
    let value = preceded((space0, char('='), space0), alt((list, opt(word(" ")).map(Vec::from_iter))));
    terminated((is_not(" ="), opt(value)), space0).parse(input)
}

/// A number for people to read. Results are rounded.
pub fn shown(value: f64, origin: Origin) -> String {
    match value {
        _ if value.is_nan() => "failed".into(),
        _ if origin > Origin::Steered => rounded(value, 7),
        _ => number_text(value),
    }
}

impl Interpreter<'_, '_> {
    pub(super) fn word(&self, name: &str) -> Option<&str> {
        self.variables.get(name).map(|variable| variable.words.first().map_or("", String::as_str))
    }

    pub(super) fn set_variable(&mut self, name: String, words: Vec<String>, origin: Origin) {
        let least = if self.is_steered() { Origin::Steered } else { Origin::Constant };
        self.variables.insert(name, Variable { words, origin: origin.clamp(least, Origin::Measure) });
    }

    pub(super) fn set(&mut self, verb: &str, text: &str) -> Done {
        let Ok((_, settings)) = all_consuming(many0(setting)).parse(text.trim()) else {
            return refuse(format!("this `{verb}` cannot be read"), format!("the form is `{verb} name=value`"));
        };
        for (name, words) in settings {
            let (name, words) = (name.to_ascii_lowercase(), words.unwrap_or(vec!["1"]));
            if name == "curplot" {
                self.plots.choose(&words.concat().to_ascii_lowercase())?;
                continue;
            } else if verb != "set" || self.session.has_option(&name) {
                self.change(|session, span| session.set_option(&name, &words.join(" "), span))?;
            }
            self.set_variable(name, words.into_iter().map(str::to_owned).collect(), self.read);
        }
        Ok(())
    }

    pub(super) fn unset(&mut self, names: &str) -> Done {
        for name in names.split_whitespace() {
            if self.variables.remove(name).is_some() && name == "notrnoise" {
                self.change(|session, span| session.set_option(name, "0", span))?;
            }
        }
        Ok(())
    }

    /// `strcmp variable first second`.
    pub(super) fn compare_words(&mut self, text: &str) -> Done {
        let words: Vec<&str> = text.split_whitespace().map(|word| word.trim_matches('"')).collect();
        let [name, first, second] = words[..] else {
            return refuse("this `strcmp` cannot be read", "the form is `strcmp variable word word`");
        };
        self.set_variable(name.to_ascii_lowercase(), vec![(first.cmp(second) as i8).to_string()], self.read);
        Ok(())
    }

    /// With numbers in full, for another command to read.
    pub(super) fn substitute(&mut self, text: &str) -> Done<String> {
        let text = self.expand(text, false);
        self.substituted = self.read;
        text
    }

    /// If `is_shown`, the text is for people, and results are rounded.
    pub(super) fn expand(&mut self, mut text: &str, is_shown: bool) -> Done<String> {
        let mut result = String::new();
        while let Some(at) = text.find(['$', '{']) {
            result += &text[..at];
            let Ok((rest, (sign, name, brackets))) = reference(&text[at..]) else {
                (result, text) = (result + &text[at..=at], &text[at + 1..]);
                continue;
            };
            if self.depth > self.limits.nesting {
                return Err(self.exceeded("these indices are nested too deeply", "nesting", self.limits.nesting));
            }
            self.depth += 1;
            let brackets = self.expand(brackets, false);
            self.depth -= 1;
            let words = self.words(sign, &name.to_ascii_lowercase(), &brackets?, is_shown)?;
            self.spend(1 + words.len() / 100)?;
            (result, text) = (result + &words, rest);
            if result.len() > LONGEST_TEXT {
                return refuse("the text has grown too long", "loop over a vector by its index");
            }
        }
        Ok(result + text)
    }

    fn words(&mut self, sign: Option<char>, name: &str, brackets: &str, is_shown: bool) -> Done<String> {
        if sign == Some('&') {
            return self.numbers(&format!("{name}{brackets}"), is_shown);
        }
        let of_plots = match name {
            "curplot" => Some(vec![self.plots.current().name.clone()]),
            "plots" => Some(self.plots.names()),
            _ => None,
        };
        let origin = if self.is_in_order { Origin::Constant } else { Origin::Steered };
        let of_plots = of_plots.map(|words| Variable { words, origin });
        let index = brackets.strip_prefix('[').and_then(|index| index.strip_suffix(']'));
        let index = index.map(|index| self.number(index)).transpose();
        let variable = of_plots.as_ref().or(self.variables.get(name));
        self.read = self.read.max(variable.map_or(Origin::Constant, |variable| variable.origin));
        match (sign, variable.map(|variable| &variable.words)) {
            (Some('?'), words) => Ok(u8::from(words.is_some()).to_string()),
            (Some(_), Some(words)) => Ok(words.len().to_string()),
            // The words of a list count from 1.
            (_, Some(words)) => match index? {
                None => Ok(words.join(" ")),
                Some(index) => match words.get((index as usize).wrapping_sub(1)) {
                    Some(word) => Ok(word.clone()),
                    None => refuse(format!("`{name}` has no word {index}"), "the words of a list count from 1"),
                },
            },
            (_, None) => {
                refuse(format!("the variable `{name}` is not set"), "`$name` reads `set`, and `$&name` reads `let`")
            }
        }
    }

    fn numbers(&mut self, expression: &str, is_shown: bool) -> Done<String> {
        let vector = self.value(expression)?;

        if !is_shown && !self.is_rehearsal() && vector.real.iter().any(|value| !value.is_finite()) {
            return refuse(
                format!("`{expression}` has no value"),
                "look for a measure that failed, or a division by zero",
            );
        }
        self.spend(vector.len() / 10)?;
        let text = |value: f64| match is_shown {
            true => shown(value, vector.origin),
            // Any number will do for the rehearsal.
            false => number_text(if value.is_nan() { 1.0 } else { value }),
        };
        let element = |index| match vector.complex_at(index) {
            (real, imaginary) if vector.imaginary.is_some() => format!("{},{}", text(real), text(imaginary)),
            (real, _) => text(real),
        };
        Ok((0..vector.len()).map(element).collect::<Vec<_>>().join(" "))
    }
}
