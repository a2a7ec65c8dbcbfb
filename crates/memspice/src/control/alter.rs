//! `alter`, `altermod`, `alterparam` and `save`.

use memspice_netlist::{Diagnostic, Session, Span, parse_probe};
use nom::branch::alt;
use nom::bytes::complete::is_not;
use nom::character::complete::{char, one_of, space0};
use nom::combinator::{opt, peek};
use nom::sequence::{preceded, terminated};
use nom::{IResult, Parser};

use super::expression::{self, quantity};
use super::vector::Origin;
use super::{Done, Interpreter, refuse};

/// The key of `key = value`, in which the `=` may be left out.
fn key(input: &str) -> IResult<&str, &str> {
    preceded(space0, terminated(expression::name, peek(one_of(" =")))).parse(input)
}

/// `@owner[key]`, `owner key` or `owner`.
fn target(input: &str) -> IResult<&str, (&str, &str)> {
    alt((quantity, (is_not(" ="), opt(key).map(Option::unwrap_or_default)))).parse(input)
}

impl Interpreter<'_, '_> {
    /// Changes the circuit. The rehearsal leaves out a change that depends on a result.
    pub(super) fn change(&mut self, change: impl FnOnce(&mut Session, Span) -> Result<(), Diagnostic>) -> Done {
        let is_known = self.read == Origin::Constant;
        self.is_on_plan &= is_known;
        self.spend(10)?;
        if is_known || !self.is_rehearsal() { Ok(change(&mut self.session, self.span)?) } else { Ok(()) }
    }

    pub(super) fn alter(&mut self, text: &str) -> Done {
        let Ok((mut rest, (owner, mut name))) = target(text) else {
            return refuse("this command names nothing to change", "the form is `alter element = value`");
        };
        loop {
            let assigned: IResult<_, _> = (space0, opt(char('=')), space0).parse(rest);
            rest = assigned.map_or(rest, |(rest, _)| rest);
            // Further pairs may follow the first.
            let next_key = rest.split_once('=').and_then(|(before, _)| before.trim_end().rfind(' '));
            let (value, more) = rest.split_at(next_key.unwrap_or(rest.len()));
            let values = match value.trim().strip_prefix('[').and_then(|list| list.strip_suffix(']')) {
                Some(list) => list.split_whitespace().map(|value| self.number(value)).collect::<Done<_>>()?,
                None if name == "pwl" => self.value(value)?.real.to_vec(),
                None => vec![self.number(value.trim())?],
            };
            self.change(|session, span| session.alter(owner, name, &values, span))?;
            match key(more) {
                Ok(next) => (rest, name) = next,
                Err(_) if more.is_empty() => return Ok(()),
                Err(_) => return refuse(format!("`{}` cannot be read", more.trim()), "write `name=value`"),
            }
        }
    }

    pub(super) fn alter_parameter(&mut self, text: &str) -> Done {
        let Some((name, value)) = text.split_once('=') else {
            return refuse(
                "this `alterparam` has no value",
                "the form is `alterparam name=value`, followed by `reset`",
            );
        };
        let value = self.number(value.trim())?;
        self.change(|session, _| session.alter_parameter(name.trim(), value))
    }

    pub(super) fn save(&mut self, text: &str) -> Done {
        for item in expression::list(text) {
            let output = parse_probe(&item)?;
            self.spend(100)?;
            self.change(|session, span| {
                session.save(output, span);
                Ok(())
            })?;
        }
        Ok(())
    }
}
