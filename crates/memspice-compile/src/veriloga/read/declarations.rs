//! Parses a module and what it declares.

use super::lexer::Kind;
use super::parser::Parser;
use super::syntax::{
    Argument, Branch, Dimension, Direction, Expression, Form, Function, Module, Name, Net, Parameter, Range, Scope,
    Statement, Type, Variable,
};
use crate::veriloga::problem::{Problem, Result};

const DIGITAL: &[&str] = &["always", "assign", "defparam", "initial", "reg", "specify", "task", "wreal"];

impl Parser<'_> {
    pub fn module(&mut self, name: Name) -> Result<Module> {
        let mut module = Module::new(name, None);
        if self.eat("(") && !self.eat(")") {
            self.ports(&mut module)?;
        }
        self.expect(";")?;
        let mut initial_blocks = Vec::new();
        while !self.eat("endmodule") {
            self.item(&mut module, &mut initial_blocks)?;
        }
        // They run before the other blocks, in the order written.
        module.body.splice(..0, initial_blocks);
        module.default_transition.clone_from(&self.default_transition);
        Ok(module)
    }

    /// Plain names, or names with their declarations.
    fn ports(&mut self, module: &mut Module) -> Result<()> {
        let mut declared = None;
        module.ports = self.list(")", |parser| {
            if parser.direction().is_some() {
                declared = Some((parser.optional_discipline()?, parser.dimensions()?));
            }
            let name = parser.name()?;
            if let Some((discipline, dimensions)) = declared.clone() {
                module.nets.push(Net { name: name.clone(), discipline, ground: false, dimensions });
            }
            Ok(name)
        })?;
        Ok(())
    }

    fn direction(&mut self) -> Option<Direction> {
        let directions = [("input", Direction::Input), ("output", Direction::Output), ("inout", Direction::Both)];
        directions.into_iter().find(|(word, _)| self.eat(word)).map(|(_, direction)| direction)
    }

    fn kind(&mut self) -> Option<Type> {
        let kinds =
            [("real", Type::Real), ("integer", Type::Integer), ("string", Type::Text), ("genvar", Type::Integer)];
        kinds.into_iter().find(|(word, _)| self.eat(word)).map(|(_, kind)| kind)
    }

    fn optional_discipline(&mut self) -> Result<Option<Name>> {
        let two_names = matches!(self.ahead(1).kind, Kind::Name(_)) || self.ahead(1).is("[");
        (self.sees_name() && two_names).then(|| self.name()).transpose()
    }

    fn dimensions(&mut self) -> Result<Vec<Dimension>> {
        let mut dimensions = Vec::new();
        while self.eat("[") {
            let first = self.expression()?;
            self.expect(":")?;
            dimensions.push([first, self.expression()?]);
            self.expect("]")?;
        }
        Ok(dimensions)
    }

    /// Those after a name, or else those that the whole declaration has.
    fn dimensions_or(&mut self, shared: &[Dimension]) -> Result<Vec<Dimension>> {
        let own = self.dimensions()?;
        Ok(if own.is_empty() { shared.to_vec() } else { own })
    }

    fn item(&mut self, module: &mut Module, initial_blocks: &mut Vec<Statement>) -> Result<()> {
        if self.eat(";") || self.directive()? || self.value_declaration(&mut module.scope)? {
            return Ok(());
        }
        if self.sees("analog") && self.ahead(1).is("function") {
            self.advance();
        }
        if self.eat("function") {
            module.functions.push(self.function()?);
        } else if self.eat("analog") {
            let place = self.place();
            if self.eat("initial") {
                let event = self.node(Form::Name("initial_step".into()), place)?;
                initial_blocks.push(Statement::On(vec![event], Box::new(self.statement()?)));
            } else {
                module.body.push(self.statement()?);
            }
        } else if self.eat("aliasparam") {
            let alias = self.name()?;
            self.expect("=")?;
            module.aliases.push([alias, self.name()?]);
            self.expect(";")?;
        } else if self.eat("branch") {
            let ends = self.arguments()?;
            let names = self.list(";", Self::name)?;
            module.branches.extend(names.into_iter().map(|name| Branch { name, ends: ends.clone() }));
        } else if self.eat("ground") {
            self.nets(module, true)?;
        } else if self.direction().is_some() || self.eat("wire") {
            self.nets(module, false)?;
        } else if DIGITAL.iter().any(|word| self.sees(word)) {
            return Err(self.unsupported());
        } else if self.parts(&mut module.parts)? {
            // They are recorded.
        } else if self.sees_name() && (matches!(self.ahead(1).kind, Kind::Name(_)) || self.ahead(1).is("[")) {
            self.nets(module, false)?;
        } else {
            return Err(self.expected("a declaration, `analog` or `endmodule`"));
        }
        Ok(())
    }

    fn nets(&mut self, module: &mut Module, ground: bool) -> Result<()> {
        let (discipline, shared) = (self.optional_discipline()?, self.dimensions()?);
        let nets = self.list(";", |parser| {
            let (name, dimensions) = (parser.name()?, parser.dimensions_or(&shared)?);
            // A value here is only a first guess for the operating point.
            if parser.eat("=") {
                parser.expression()?;
            }
            Ok(Net { name, discipline: discipline.clone(), ground, dimensions })
        })?;
        module.nets.extend(nets);
        Ok(())
    }

    /// Reads a declaration of parameters or variables, if one comes next.
    pub fn value_declaration(&mut self, scope: &mut Scope) -> Result<bool> {
        let local = self.eat("localparam");
        if local || self.eat("parameter") {
            let (kind, shared) = (self.kind(), self.dimensions()?);
            let parameters = self.list(";", |parser| {
                let (name, dimensions) = (parser.name()?, parser.dimensions_or(&shared)?);
                parser.expect("=")?;
                Ok(Parameter { name, kind, local, dimensions, default: parser.expression()?, ranges: parser.ranges()? })
            })?;
            scope.parameters.extend(parameters);
        } else if let Some(kind) = self.kind() {
            let shared = self.dimensions()?;
            let variables = self.list(";", |parser| {
                let (name, dimensions) = (parser.name()?, parser.dimensions_or(&shared)?);
                let initial = parser.eat("=").then(|| parser.expression()).transpose()?;
                if !parser.ranges()?.is_empty() {
                    parser.warnings.push(Problem::new(name.place, "the range of a variable is ignored"));
                }
                Ok(Variable { name, kind, dimensions, initial })
            })?;
            scope.variables.extend(variables);
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn ranges(&mut self) -> Result<Vec<Range<Expression>>> {
        let mut ranges = Vec::new();
        loop {
            let excluded = self.eat("exclude");
            if !excluded && !self.eat("from") {
                return Ok(ranges);
            }
            let single = |value: Expression| Range { excluded, ends: [value.clone(), value], closed: [true; 2] };
            let low_closed = self.eat("[");
            if !low_closed && !self.eat("(") {
                match self.expression()? {
                    Expression { form: Form::List(values), .. } => ranges.extend(values.into_iter().map(single)),
                    value => ranges.push(single(value)),
                }
                continue;
            }
            let low = self.expression()?;
            if !low_closed && self.eat(")") {
                ranges.push(single(low));
                continue;
            }
            if !self.eat(",") {
                self.expect(":")?;
            }
            let high = self.expression()?;
            let high_closed = self.eat("]");
            if !high_closed {
                self.expect(")")?;
            }
            ranges.push(Range { excluded, ends: [low, high], closed: [low_closed, high_closed] });
        }
    }

    fn function(&mut self) -> Result<Function> {
        let kind = self.kind().unwrap_or(Type::Real);
        let name = self.name()?;
        let mut function = Function { name, kind, arguments: Vec::new(), scope: Scope::default(), body: Vec::new() };
        if self.eat("(") {
            let (mut direction, mut kind) = (Direction::Input, None);
            self.list(")", |parser| {
                direction = parser.direction().unwrap_or(direction);
                kind = parser.kind().or(kind);
                parser.argument(&mut function, direction, kind, &[])
            })?;
        }
        self.expect(";")?;
        while !self.eat("endfunction") {
            if let Some(direction) = self.direction() {
                let (kind, shared) = (self.kind(), self.dimensions()?);
                self.list(";", |parser| parser.argument(&mut function, direction, kind, &shared))?;
            } else if !self.value_declaration(&mut function.scope)? {
                function.body.push(self.statement()?);
            }
        }
        Ok(function)
    }

    fn argument(
        &mut self,
        function: &mut Function,
        direction: Direction,
        kind: Option<Type>,
        shared: &[Dimension],
    ) -> Result<()> {
        let (name, dimensions) = (self.name()?, self.dimensions_or(shared)?);
        if let Some(kind) = kind {
            function.scope.variables.push(Variable {
                name: name.clone(),
                kind,
                dimensions: dimensions.clone(),
                initial: None,
            });
        }
        function.arguments.push(Argument { name, direction, dimensions });
        Ok(())
    }
}
