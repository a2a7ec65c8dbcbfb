//! Parses the statements of analog blocks and functions.

use super::lexer::Kind;
use super::parser::Parser;
use super::syntax::{Expression, Form, Scope, Statement, Type, Variable};
use crate::veriloga::problem::{Problem, Result};

fn block(statements: Vec<Statement>) -> Statement {
    Statement::Block(Scope::default(), statements)
}

impl Parser<'_> {
    pub fn statement(&mut self) -> Result<Statement> {
        self.nested(Self::any_statement)
    }

    fn any_statement(&mut self) -> Result<Statement> {
        if self.eat(";") {
            Ok(block(Vec::new()))
        } else if self.sees("begin") {
            self.block()
        } else if self.eat("if") {
            self.conditional()
        } else if self.eat("case") || self.eat("casex") || self.eat("casez") {
            self.case()
        } else if self.eat("while") {
            Ok(Statement::While(self.bracketed()?, Box::new(self.statement()?)))
        } else if self.sees("repeat") && self.ahead(1).is("(") {
            self.advance();
            Ok(Statement::Repeat(self.bracketed()?, Box::new(self.statement()?)))
        } else if self.eat("for") {
            self.for_loop()
        } else if self.sees("generate") && self.ahead(2).is("(") {
            self.generate_loop()
        } else if self.eat("@") {
            Ok(Statement::On(self.events()?, Box::new(self.statement()?)))
        } else if matches!(&self.peek().kind, Kind::Name(name) if name.starts_with('$')) {
            let name = self.name()?;
            let arguments = if self.sees("(") { self.arguments()? } else { Vec::new() };
            self.expect(";")?;
            Ok(Statement::Task(name, arguments))
        } else if ["break", "continue", "return", "disable", "forever"].iter().any(|word| self.sees(word))
            && !self.ahead(1).is("=")
        {
            Err(self.unsupported().remedy("express it with `if`, or with the condition of a loop"))
        } else if self.sees_name() {
            let statement = self.assignment()?;
            self.expect(";")?;
            Ok(statement)
        } else {
            Err(self.expected("a statement"))
        }
    }

    fn block(&mut self) -> Result<Statement> {
        let place = self.place();
        self.advance();
        if self.eat(":") {
            self.name()?;
        }
        let (mut scope, mut statements) = (Scope::default(), Vec::new());
        while !self.eat("end") {
            if self.sees("endmodule") || self.sees("endfunction") || self.peek().kind == Kind::End {
                return Err(Problem::new(place, "this `begin` has no `end`"));
            }
            if !self.value_declaration(&mut scope)? {
                statements.push(self.statement()?);
            }
        }
        Ok(Statement::Block(scope, statements))
    }

    fn conditional(&mut self) -> Result<Statement> {
        let mut arms = Vec::new();
        loop {
            arms.push((self.bracketed()?, self.statement()?));
            if self.sees(";") && self.ahead(1).is("else") {
                self.warnings.push(Problem::new(self.place(), "a stray `;` before `else` is ignored"));
                self.advance();
            }
            if !self.eat("else") {
                return Ok(Statement::If(arms, None));
            }
            if !self.eat("if") {
                return Ok(Statement::If(arms, Some(Box::new(self.statement()?))));
            }
        }
    }

    fn case(&mut self) -> Result<Statement> {
        let subject = self.bracketed()?;
        let mut arms = Vec::new();
        while !self.eat("endcase") {
            if self.eat("default") {
                self.eat(":");
                arms.push((Vec::new(), self.statement()?));
            } else if !self.eat(";") {
                arms.push((self.list(":", Self::expression)?, self.statement()?));
            }
        }
        Ok(Statement::Case(subject, arms))
    }

    fn for_loop(&mut self) -> Result<Statement> {
        self.expect("(")?;
        let start = self.assignment()?;
        self.expect(";")?;
        let condition = self.expression()?;
        self.expect(";")?;
        let next = self.assignment()?;
        self.expect(")")?;
        let body = block(vec![self.statement()?, next]);
        Ok(block(vec![start, Statement::While(condition, Box::new(body))]))
    }

    /// The first standard's `generate i (first, last, step) statement`.
    fn generate_loop(&mut self) -> Result<Statement> {
        self.advance();
        let name = self.name()?;
        let place = name.place;
        let arguments = self.arguments()?;
        let [first, last, step @ ..] = &arguments[..] else {
            return Err(Problem::new(place, "`generate` needs a first and a last index"));
        };
        let binary = |operator, left: &Expression, right: &Expression| {
            self.node(Form::Binary(operator, Box::new([left.clone(), right.clone()])), place)
        };
        let number = |value| self.node(Form::Integer(value), place);
        let step = match step.first() {
            Some(step) => step.clone(),
            None => {
                self.node(Form::Choice(Box::new([binary("<", last, first)?, number(-1.0)?, number(1.0)?])), place)?
            }
        };
        let index = self.node(Form::Name(name.text.clone()), place)?;
        let condition = binary(">=", &binary("*", &binary("-", last, &index)?, &step)?, &number(0.0)?)?;
        let advance = Statement::Assign(index.clone(), binary("+", &index, &step)?);
        let body = block(vec![self.statement()?, advance]);
        let counter = Variable { name, kind: Type::Integer, dimensions: Vec::new(), initial: None };
        let statements = vec![Statement::Assign(index, first.clone()), Statement::While(condition, Box::new(body))];
        Ok(Statement::Block(Scope { variables: vec![counter], ..Scope::default() }, statements))
    }

    fn events(&mut self) -> Result<Vec<Expression>> {
        if !self.eat("(") {
            return Ok(vec![self.reference()?]);
        }
        let mut events = Vec::new();
        loop {
            if self.sees("posedge") || self.sees("negedge") {
                return Err(self.unsupported().remedy("use cross(V(node) - threshold, +1)"));
            }
            events.push(self.expression()?);
            if !(self.eat("or") || self.eat(",")) {
                self.expect(")")?;
                return Ok(events);
            }
        }
    }

    fn assignment(&mut self) -> Result<Statement> {
        let target = self.reference()?;
        if self.eat("=") {
            Ok(Statement::Assign(target, self.expression()?))
        } else if self.eat("<+") {
            Ok(Statement::Contribute(target, self.expression()?))
        } else if matches!(target.form, Form::Call(..)) && self.eat(":") {
            // `V(out) : a == b` holds exactly where `V(out) <+ V(out) + a - b` does.
            let Expression { form: Form::Binary("==", sides), place, .. } = self.expression()? else {
                return Err(Problem::new(target.place, "an indirect contribution needs an equation, `a == b`"));
            };
            let source = Form::Binary("+", Box::new([target.clone(), self.node(Form::Binary("-", sides), place)?]));
            Ok(Statement::Contribute(target, self.node(source, place)?))
        } else {
            Err(self.expected("`=` or `<+`"))
        }
    }
}
