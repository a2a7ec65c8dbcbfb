//! Macros, conditions and includes. Every token keeps its place, and the chain of macros that brought it.

use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;
use memspice_netlist::diagnostic::FileId;

use super::lexer::{self, Kind, Token};
use crate::veriloga::problem::{Place, Problem, Result, Sources, suggestion};

const PREDEFINED: &str = "`define __VAMS_ENABLE__ 1\n`define __VAMS_COMPACT_MODELING__ 1\n`define __MEMSPICE__ 1\n";

/// They concern digital simulation, or restate a default. Each takes the rest of its line.
const IGNORED: &[&str] = &[
    "timescale",
    "celldefine",
    "endcelldefine",
    "default_nettype",
    "default_discipline",
    "begin_keywords",
    "end_keywords",
    "line",
];

struct Macro {
    parameters: Option<Vec<Arc<str>>>,
    body: Vec<Token>,
}

/// One open `ifdef`.
struct Condition {
    place: Place,
    active: bool,
    /// No later branch may become active.
    decided: bool,
}

/// The tokens of the standard disciplines, then those of `file`, closed by [`Kind::End`].
pub(in crate::veriloga) fn preprocess(file: FileId, sources: &mut Sources) -> Result<Vec<Token>> {
    let mut reader = Preprocessor {
        budget: sources.bounds.tokens.most,
        sources,
        tokens: Vec::new(),
        macros: HashMap::default(),
        inputs: Vec::new(),
        conditions: Vec::new(),
    };
    let start = Place::start_of(file);
    reader.open(file, start)?;
    reader.open_built_in("disciplines.vams", include_str!("disciplines.vams"), start)?;
    reader.open_built_in("predefined macros", PREDEFINED, start)?;
    reader.run()?;
    let mut tokens = reader.tokens;
    let place = tokens.last().map(|token| token.place).filter(|place| !reader.sources.is_built_in(place.span.file));
    tokens.push(Token { kind: Kind::End, place: place.unwrap_or(start), starts_line: true, spaced: true });
    Ok(tokens)
}

struct Preprocessor<'a> {
    sources: &'a mut Sources,
    /// The result so far.
    tokens: Vec<Token>,
    macros: HashMap<Arc<str>, Rc<Macro>>,
    /// Files and expansions being read, innermost last.
    inputs: Vec<std::vec::IntoIter<Token>>,
    conditions: Vec<Condition>,
    budget: usize,
}

impl Preprocessor<'_> {
    fn push(&mut self, tokens: Vec<Token>, place: Place) -> Result<()> {
        let bound = self.sources.bounds.macro_depth;
        if self.inputs.len() >= bound.most {
            let remedy =
                format!("look for a macro that uses itself, or a file that includes itself; {}", bound.remedy());
            return Err(bound.refusal(place, "macros and includes nest more than", "deep").remedy(remedy));
        }
        self.spend(tokens.len() + 1, place)?;
        self.inputs.push(tokens.into_iter());
        Ok(())
    }

    fn spend(&mut self, tokens: usize, place: Place) -> Result<()> {
        let too_long = || self.sources.bounds.tokens.refusal(place, "the source expands to more than", "tokens");
        self.budget = self.budget.checked_sub(tokens).ok_or_else(too_long)?;
        Ok(())
    }

    fn open(&mut self, file: FileId, place: Place) -> Result<()> {
        let text = self.sources.text(file);
        let (tokens, comments) = (lexer::tokens(text, file), text.len() / 64);
        self.spend(comments, place)?;
        self.push(tokens, place)
    }

    fn open_built_in(&mut self, name: &str, text: &str, place: Place) -> Result<()> {
        let file = self.sources.add_built_in(name, text);
        self.open(file, place)
    }

    fn next(&mut self) -> Option<Token> {
        loop {
            if let Some(token) = self.inputs.last_mut()?.next() {
                return Some(token);
            }
            self.inputs.pop();
        }
    }

    fn next_on_line_if(&mut self, wanted: impl Fn(&Token) -> bool) -> Option<Token> {
        let input = self.inputs.last_mut()?;
        input.as_slice().first().filter(|token| !token.starts_line && wanted(token))?;
        input.next()
    }

    fn rest_of_line(&mut self) -> Vec<Token> {
        std::iter::from_fn(|| self.next_on_line_if(|_| true)).collect()
    }

    fn name_after(&mut self, directive: &str, place: Place) -> Result<Arc<str>> {
        match self.next().map(|token| token.kind) {
            Some(Kind::Name(name) | Kind::Directive(name)) => Ok(name),
            _ => Err(Problem::new(place, format!("`{directive} needs the name of a macro"))),
        }
    }

    fn active(&self) -> bool {
        self.conditions.last().is_none_or(|condition| condition.active)
    }

    fn emit(&mut self, kind: Kind, place: Place) {
        self.tokens.push(Token { kind, place, starts_line: false, spaced: true });
    }

    fn run(&mut self) -> Result<()> {
        while let Some(token) = self.next() {
            match token.kind {
                Kind::Directive(name) => self.directive(&name, token.place)?,
                _ if !self.active() => {}
                Kind::Bad(why) => self.emit(Kind::Fault(Problem::new(token.place, why)), token.place),
                _ => self.tokens.push(token),
            }
        }
        match self.conditions.last() {
            Some(open) => Err(Problem::new(open.place, "this condition is never closed").remedy("add `endif")),
            None => Ok(()),
        }
    }

    fn directive(&mut self, name: &Arc<str>, place: Place) -> Result<()> {
        let stray = || Problem::new(place, format!("`{name} has no `ifdef before it"));
        match &**name {
            "ifdef" | "ifndef" => {
                let tested = self.name_after(name, place)?;
                let active = self.active() && self.macros.contains_key(&tested) == (&**name == "ifdef");
                self.conditions.push(Condition { place, active, decided: active || !self.active() });
            }
            "elsif" | "else" => {
                let tested = if &**name == "elsif" { Some(self.name_after(name, place)?) } else { None };
                let holds = tested.is_none_or(|tested| self.macros.contains_key(&tested));
                let condition = self.conditions.last_mut().ok_or_else(stray)?;
                condition.active = holds && !condition.decided;
                condition.decided |= holds;
            }
            "endif" => _ = self.conditions.pop().ok_or_else(stray)?,
            "define" if !self.active() => drop(self.rest_of_line()),
            _ if !self.active() => {}
            "define" => self.define(place)?,
            "undef" => {
                let name = self.name_after(name, place)?;
                self.macros.remove(&name);
            }
            "include" => self.include(place)?,
            _ if self.macros.contains_key(name) => self.expand(name, place)?,
            // The parser reads the time that follows.
            "default_transition" => self.emit(Kind::Mark("`default_transition"), place),
            "resetall" => {
                [Kind::Mark("`default_transition"), Kind::Real(0.0)].into_iter().for_each(|kind| self.emit(kind, place))
            }
            word if IGNORED.contains(&word) => drop(self.rest_of_line()),
            "pragma" | "protect" | "protected" => {
                if &**name != "pragma" || self.rest_of_line().iter().any(|token| token.is("protect")) {
                    return Err(
                        Problem::new(place, "encrypted Verilog-A cannot be read").remedy("use the plain source")
                    );
                }
            }
            _ => {
                let remedy = match name.starts_with("P_") || name.starts_with("M_") {
                    true if !self.macros.contains_key("CONSTANTS_VAMS") => {
                        Some("add `include \"constants.vams\"".into())
                    }
                    _ => suggestion(name, self.macros.keys().map(|name| &**name)),
                };
                let problem = Problem::new(place, format!("the macro `{name} is not defined")).remedy_if_any(remedy);
                // The search for a like name reads every macro.
                self.spend(self.macros.len(), place)?;
                self.emit(Kind::Fault(problem), place);
            }
        }
        Ok(())
    }

    fn define(&mut self, place: Place) -> Result<()> {
        let name = self.name_after("define", place)?;
        let mut parameters = None;
        if self.next_on_line_if(|token| token.is("(") && !token.spaced).is_some() {
            let names = parameters.insert(Vec::new());
            loop {
                match self.next_on_line_if(|_| true).map(|token| token.kind) {
                    Some(Kind::Name(name)) => names.push(name),
                    Some(Kind::Mark(",")) => {}
                    Some(Kind::Mark(")")) => break,
                    _ => {
                        return Err(Problem::new(place, format!("the arguments of `{name} must be a list of names"))
                            .remedy("if the bracket starts the macro's text, put a space before it"));
                    }
                }
            }
        }
        let body = self.rest_of_line();
        self.macros.insert(name, Rc::new(Macro { parameters, body }));
        Ok(())
    }

    fn arguments(&mut self, name: &str, place: Place) -> Result<Vec<Vec<Token>>> {
        if !self.next().is_some_and(|token| token.is("(")) {
            return Err(Problem::new(place, format!("the macro `{name} needs arguments in brackets")));
        }
        let (mut arguments, mut argument, mut depth) = (Vec::new(), Vec::new(), 0_usize);
        while let Some(token) = self.next() {
            match token.kind {
                Kind::Mark(mark @ ("," | ")")) if depth == 0 => {
                    arguments.push(std::mem::take(&mut argument));
                    if mark == ")" {
                        return Ok(arguments);
                    }
                    continue;
                }
                Kind::Mark("(" | "(*" | "{" | "'{") => depth += 1,
                Kind::Mark(")" | "*)" | "}") => depth = depth.saturating_sub(1),
                _ => {}
            }
            argument.push(token);
        }
        Err(Problem::new(place, format!("the arguments of `{name} are never closed")))
    }

    fn expand(&mut self, name: &Arc<str>, place: Place) -> Result<()> {
        let definition = Rc::clone(&self.macros[name]);
        let parameters = definition.parameters.as_deref().unwrap_or_default();
        let mut arguments = if definition.parameters.is_some() { self.arguments(name, place)? } else { Vec::new() };
        if parameters.is_empty() {
            arguments.retain(|argument| !argument.is_empty());
        }
        if arguments.len() != parameters.len() {
            let (wanted, given) = (parameters.len(), arguments.len());
            return Err(Problem::new(place, format!("the macro `{name} takes {wanted} arguments, not {given}")));
        }
        let via = self.sources.add_expansion(name, place);
        let mut tokens: Vec<Token> = Vec::new();
        let mut pasting = false;
        for token in &definition.body {
            let before = tokens.len();
            match parameters.iter().position(|parameter| token.is(parameter)) {
                Some(index) => tokens.extend_from_slice(&arguments[index]),
                None if token.is("``") => {}
                None => tokens.push(Token { place: Place { via, ..token.place }, ..token.clone() }),
            }
            if std::mem::replace(&mut pasting, token.is("``")) && before > 0 && tokens.len() > before {
                paste(&mut tokens, before);
            }
            if tokens.len() > self.budget {
                break;
            }
        }
        self.push(tokens, place)
    }

    fn include(&mut self, place: Place) -> Result<()> {
        let (name, place) = loop {
            match self.next() {
                Some(Token { kind: Kind::Text(name), place, .. }) => break (name.replace('\\', "/"), place),
                Some(Token { kind: Kind::Directive(name), place, .. }) if self.macros.contains_key(&name) => {
                    self.expand(&name, place)?;
                }
                _ => return Err(Problem::new(place, "`include needs a file name in double quotes")),
            }
        };
        let base = name.rsplit('/').next().unwrap_or_default();
        let standard = base.to_ascii_lowercase();
        let standard = standard.rsplit_once('.').filter(|(_, extension)| matches!(*extension, "vams" | "h" | "va"));
        let standard = standard.map(|(stem, _)| stem);
        match (self.sources.locate(&name, place.span.file), standard) {
            (Some(path), _) => {
                let file = self.sources.read(&path).map_err(|why| Problem::new(place, why))?;
                self.open(file, place)
            }
            (None, Some("disciplines" | "discipline")) => Ok(()),
            (None, Some("constants" | "constant")) => {
                self.open_built_in("constants.vams", include_str!("constants.vams"), place)
            }
            (None, _) => {
                let problem = Problem::new(place, format!("cannot find the included file \"{name}\""));
                // Searching the folders costs as much as reading so many tokens.
                self.spend(1000, place)?;
                self.emit(Kind::Fault(problem.remedy("put it beside the file that includes it")), place);
                Ok(())
            }
        }
    }
}

/// Joins the token at `at` to the name before it.
fn paste(tokens: &mut Vec<Token>, at: usize) {
    let tail = match &tokens[at].kind {
        Kind::Name(name) => name.to_string(),
        Kind::Integer(value) => value.to_string(),
        _ => return,
    };
    if let Kind::Name(head) | Kind::Directive(head) = &mut tokens[at - 1].kind
        && head.len() + tail.len() <= 1024
    {
        *head = format!("{head}{tail}").into();
        tokens.remove(at);
    }
}
