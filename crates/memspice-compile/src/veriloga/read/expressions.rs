//! Parses expressions.

use super::lexer::Kind;
use super::parser::{MAX_DEPTH, Parser};
use super::syntax::{Expression, Form};
use crate::veriloga::problem::{Place, Problem, Result};

const MAX_LIST: usize = 100_000;

fn precedence(operator: &str) -> Option<u8> {
    Some(match operator {
        "||" => 1,
        "&&" => 2,
        "|" => 3,
        "^" | "^~" | "~^" => 4,
        "&" => 5,
        "==" | "!=" | "===" | "!==" => 6,
        "<" | "<=" | ">" | ">=" | "<+" => 7,
        "<<" | ">>" | "<<<" | ">>>" => 8,
        "+" | "-" => 9,
        "*" | "/" | "%" => 10,
        "**" => 11,
        _ => return None,
    })
}

pub(super) fn node(form: Form, place: Place) -> Result<Expression> {
    let height = 1 + form.parts().iter().map(|part| part.height).max().unwrap_or(0);
    if height > MAX_DEPTH {
        return Err(Problem::new(place, format!("this expression is more than {MAX_DEPTH} operations deep"))
            .remedy("split it into several assignments"));
    }
    Ok(Expression { form, place, height })
}

fn is_signed_value(item: &Expression) -> bool {
    item.height == 2 && matches!(item.form, Form::Unary(..))
}

impl Parser<'_> {
    pub fn expression(&mut self) -> Result<Expression> {
        self.nested(|parser| {
            let condition = parser.binary(1)?;
            let place = parser.place();
            if !parser.eat("?") {
                return Ok(condition);
            }
            let yes = parser.expression()?;
            parser.expect(":")?;
            node(Form::Choice(Box::new([condition, yes, parser.expression()?])), place)
        })
    }

    pub fn bracketed(&mut self) -> Result<Expression> {
        self.expect("(")?;
        let inside = self.expression()?;
        self.expect(")")?;
        Ok(inside)
    }

    fn binary(&mut self, weakest: u8) -> Result<Expression> {
        let mut left = self.unary()?;
        while let Kind::Mark(operator) = self.peek().kind
            && let Some(strength) = precedence(operator).filter(|&strength| strength >= weakest)
        {
            let place = self.place();
            self.advance();
            let right = self.binary(strength + 1)?;
            // Inside an expression, `a <+1` compares with +1.
            let operator = if operator == "<+" { "<" } else { operator };
            left = node(Form::Binary(operator, Box::new([left, right])), place)?;
        }
        Ok(left)
    }

    fn unary(&mut self) -> Result<Expression> {
        let place = self.place();
        let Kind::Mark(operator @ ("+" | "-" | "!" | "~")) = self.peek().kind else { return self.primary() };
        self.advance();
        let operand = self.nested(Self::unary)?;
        node(Form::Unary(operator, Box::new(operand)), place)
    }

    fn primary(&mut self) -> Result<Expression> {
        let place = self.place();
        let form = match &self.peek().kind {
            Kind::Integer(value) => Form::Integer(*value),
            Kind::Real(value) => Form::Real(*value),
            Kind::Text(text) => Form::Text(text.clone()),
            Kind::Mark("(") => return self.bracketed(),
            Kind::Mark("{" | "'{") => return self.array(),
            _ if self.sees_name() => return self.reference(),
            _ => return Err(self.expected("an expression")),
        };
        self.advance();
        node(form, place)
    }

    /// A name, an element of an array, or a call.
    pub fn reference(&mut self) -> Result<Expression> {
        let name = self.name()?;
        let form = if self.sees("(") {
            Form::Call(name.text, self.arguments()?)
        } else if self.eat("[") {
            let index = self.expression()?;
            self.expect("]")?;
            Form::Element(name.text, Box::new(index))
        } else {
            Form::Name(name.text)
        };
        if self.sees("[") {
            return Err(Problem::new(self.place(), "arrays of more than one dimension are not supported")
                .remedy("use one long array, and compute the index"));
        }
        if self.sees(".") {
            return Err(Problem::new(self.place(), "names with a dot are not supported")
                .remedy("pass the value in as a parameter or through a port"));
        }
        node(form, name.place)
    }

    pub fn arguments(&mut self) -> Result<Vec<Expression>> {
        self.expect("(")?;
        if self.eat(")") {
            return Ok(Vec::new());
        }
        self.list(")", |parser| {
            let place = parser.place();
            if parser.sees(",") || parser.sees(")") {
                node(Form::Missing, place)
            } else if parser.eat("<") {
                let port = parser.nested(Self::reference)?;
                parser.expect(">")?;
                node(Form::Port(Box::new(port)), place)
            } else {
                parser.expression()
            }
        })
    }

    /// `'{a, b}`, or `'{3{a}}` for copies.
    fn array(&mut self) -> Result<Expression> {
        let place = self.place();
        self.advance();
        let parts = self.list("}", |parser| {
            let item = parser.expression()?;
            if !parser.eat("{") {
                return Ok(vec![item]);
            }
            let copied = parser.list("}", Self::expression)?;
            match item.form {
                Form::Integer(count) if copied.iter().all(|item| item.height == 1 || is_signed_value(item)) => {
                    parser.spend_copies(count as usize * copied.len(), item.place)?;
                    Ok(copied.iter().cycle().take(count as usize * copied.len()).cloned().collect())
                }
                _ => Err(Problem::new(item.place, "a list can repeat only plain values, a literal number of times")),
            }
        })?;
        node(Form::List(parts.into_iter().flatten().collect()), place)
    }

    fn spend_copies(&mut self, count: usize, place: Place) -> Result<()> {
        self.copies += count;
        if self.copies > MAX_LIST {
            return Err(Problem::new(place, format!("lists repeat more than {MAX_LIST} values")));
        }
        Ok(())
    }
}
