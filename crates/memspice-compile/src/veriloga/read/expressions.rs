//! Parses expressions.

use super::lexer::Kind;
use super::parser::Parser;
use super::syntax::{Expression, Form};
use crate::veriloga::problem::{Place, Problem, Result};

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

impl Parser<'_> {
    pub fn node(&self, form: Form, place: Place) -> Result<Expression> {
        let (height, bound) = (1 + form.parts().iter().map(|part| part.height).max().unwrap_or(0), self.bounds.depth);
        if height > bound.most {
            let remedy = format!("split it into several assignments; {}", bound.remedy());
            return Err(bound.refusal(place, "this expression is more than", "operations deep").remedy(remedy));
        }
        Ok(Expression { form, place, height })
    }

    pub fn expression(&mut self) -> Result<Expression> {
        self.nested(|parser| {
            let condition = parser.binary(1)?;
            let place = parser.place();
            if !parser.eat("?") {
                return Ok(condition);
            }
            let yes = parser.expression()?;
            parser.expect(":")?;
            let no = parser.expression()?;
            parser.node(Form::Choice(Box::new([condition, yes, no])), place)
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
            left = self.node(Form::Binary(operator, Box::new([left, right])), place)?;
        }
        Ok(left)
    }

    fn unary(&mut self) -> Result<Expression> {
        let place = self.place();
        let Kind::Mark(operator @ ("+" | "-" | "!" | "~")) = self.peek().kind else { return self.primary() };
        self.advance();
        let operand = self.nested(Self::unary)?;
        self.node(Form::Unary(operator, Box::new(operand)), place)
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
        self.node(form, place)
    }

    /// A name, an element of an array, or a call.
    pub fn reference(&mut self) -> Result<Expression> {
        let name = self.name()?;
        let form = if self.sees("(") {
            Form::Call(name.text, self.arguments()?)
        } else if self.sees("[") {
            let mut indices = Vec::new();
            while self.eat("[") {
                let (first, place) = (self.expression()?, self.place());
                let last = self.eat(":").then(|| self.expression()).transpose()?;
                indices.push(match last {
                    Some(last) => self.node(Form::Span(Box::new([first, last])), place)?,
                    None => first,
                });
                self.expect("]")?;
            }
            Form::Element(name.text, indices)
        } else {
            Form::Name(name.text)
        };
        if self.sees(".") {
            return Err(Problem::new(self.place(), "names with a dot are not supported")
                .remedy("pass the value in as a parameter or through a port"));
        }
        self.node(form, name.place)
    }

    pub fn arguments(&mut self) -> Result<Vec<Expression>> {
        self.expect("(")?;
        if self.eat(")") {
            return Ok(Vec::new());
        }
        self.list(")", |parser| {
            let place = parser.place();
            if parser.sees(",") || parser.sees(")") {
                parser.node(Form::Missing, place)
            } else if parser.eat("<") {
                let port = parser.nested(Self::reference)?;
                parser.expect(">")?;
                parser.node(Form::Port(Box::new(port)), place)
            } else {
                parser.expression()
            }
        })
    }

    /// `'{a, b}`, or `'{3{a}}` for copies.
    fn array(&mut self) -> Result<Expression> {
        let place = self.place();
        self.advance();
        if self.eat("}") {
            return self.node(Form::List(Vec::new()), place);
        }
        let parts = self.list("}", |parser| {
            let item = parser.expression()?;
            if !parser.eat("{") {
                return Ok(vec![item]);
            }
            let copied = parser.list("}", Self::expression)?;
            let mut values = 0;
            copied.iter().for_each(|item| item.visit(&mut |part| values += part.form.parts().len().saturating_sub(1)));
            match item.form {
                Form::Integer(count) => {
                    parser.spend_copies((count as usize).saturating_mul(copied.len() + values), item.place)?;
                    Ok(copied.iter().cycle().take(count as usize * copied.len()).cloned().collect())
                }
                _ => Err(Problem::new(item.place, "a list can repeat values only a literal number of times")),
            }
        })?;
        self.node(Form::List(parts.into_iter().flatten().collect()), place)
    }

    fn spend_copies(&mut self, count: usize, place: Place) -> Result<()> {
        self.copies += count;
        if self.copies > self.bounds.repeated_values.most {
            return Err(self.bounds.repeated_values.refusal(place, "lists repeat more than", "values"));
        }
        Ok(())
    }
}
