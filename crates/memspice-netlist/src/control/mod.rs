//! ngspice's `.control` blocks. They are worked through before anything is simulated,
//! and leave a list of jobs and requests.

mod alter;
mod output;
mod vectors;

use foldhash::HashMap;

use self::vectors::Vector;
use crate::elaborate::options::{AllOptions, Setting};
use crate::elaborate::run::RunBuilder;
use crate::elaborate::scope::Scope;
use crate::limits::exceeded;
use crate::link::Linked;
use crate::syntax::directive::directive;
use crate::syntax::reader::unsupported_analysis;
use crate::syntax::token::{Parsed, Text};
use crate::syntax::tree::Symbol;
use crate::{Diagnostic, Span};

const ANALYSES: [&str; 11] = ["run", "op", "dc", "tran", "ac", "noise", "tf", "sens", "pz", "disto", "sp"];
const CHANGES: [&str; 9] =
    ["alter", "altermod", "alterparam", "reset", "option", "options", "setseed", "break", "continue"];
const BLOCKS: [&str; 5] = ["if", "while", "dowhile", "repeat", "foreach"];
/// Commands whose failure loses an output at most.
const OUTPUTS: [&str; 11] =
    ["define", "let", "set", "echo", "print", "write", "wrdata", "meas", "save", "compose", "setplot"];
/// Commands that show something, or only rework results.
const DISPLAYS: &str = "plot asciiplot gnuplot hardcopy pyplot iplot display listing show showmod rusage settype setscale \
    status version help history where inventory devhelp deftype linearize fft fourier spec psd cutout diff dump \
    edit trace wrs2p eprint eprvcd edisplay shell cd getcwd mdump wrnodev reshape transpose strcmp sysinfo";
/// Commands that have nothing to do here.
const IDLE: [&str; 5] = ["destroy", "remzerovec", "pre_set", "unlet", "delete"];

/// What one command counts against the limit on operations.
const COMMAND_COST: u64 = 25;

enum Flow {
    Next,
    Break,
    Continue,
    Quit,
}

struct Interpreter<'r, 'd> {
    run: &'r mut RunBuilder<'d>,
    commands: &'d [(String, Span)],
    /// The first word of each command.
    verbs: Vec<String>,
    /// For each command that opens a block, and each `else`, the index of what closes it.
    closers: Vec<usize>,
    /// The commands from here on cannot change a result.
    tail: usize,
    /// The command that is being carried out.
    span: Span,
    variables: HashMap<String, String>,
    vectors: HashMap<String, Vector>,
    /// From `define`: the names of the arguments, and the expression.
    functions: HashMap<String, (Vec<String>, String)>,
    /// The number of random numbers drawn so far.
    draws: u64,
    /// From `alterparam`, waiting for `reset`.
    parameters: Vec<(Symbol, f64)>,
    /// The job whose results `print` and its like refer to.
    current: Option<usize>,
    /// The verbs that were skipped, and the first command that was not understood, or else the first skipped.
    skipped: Vec<String>,
    blamed: Option<(Span, Option<String>)>,
    work: u64,
}

pub fn interpret(run: &mut RunBuilder) -> Result<(), Diagnostic> {
    let tree = run.scope.tree;
    let commands = &tree.requests.commands[..];
    let verb = |(command, _): &(String, Span)| {
        command
            .split([' ', '('])
            .next()
            .unwrap_or("")
            .trim_start_matches('.')
            .to_ascii_lowercase()
            .replace("setcs", "set")
    };
    let mut interpreter = Interpreter {
        run,
        commands,
        verbs: commands.iter().map(verb).collect(),
        closers: Vec::new(),
        tail: 0,
        span: commands[0].1,
        variables: [("batchmode".to_owned(), "1".to_owned())].into_iter().collect(),
        vectors: HashMap::default(),
        functions: HashMap::default(),
        draws: 0,
        parameters: Vec::new(),
        current: None,
        skipped: Vec::new(),
        blamed: None,
        work: 0,
    };
    interpreter.find_blocks()?;
    for constant in &tree.requests.constants {
        if interpreter.run.scope.is_active(0, constant.branch) {
            let value = interpreter.run.scope.number(constant.item.value)?;
            interpreter.vectors.insert(tree.name(constant.item.key).to_owned(), Vector::Number(value));
        }
    }
    // With no analysis of its own, a block prepares the deck's analyses up to its first output, and then reports on them.
    let is_output = |verb: &String| {
        ["print", "write", "wrdata", "meas", "quit", "exit"].contains(&verb.as_str()) || BLOCKS.contains(&verb.as_str())
    };
    let mut first = 0;
    if interpreter.tail == 0 {
        first = interpreter.verbs.iter().position(is_output).unwrap_or(commands.len());
        interpreter.tail = first;
        interpreter.block(0, first)?;
        interpreter.run.add_written_jobs()?;
        interpreter.current = interpreter.run.jobs.len().checked_sub(1);
    }
    interpreter.block(first, commands.len())?;
    interpreter.warn_of_skipped();
    Ok(())
}

impl Interpreter<'_, '_> {
    fn find_blocks(&mut self) -> Result<(), Diagnostic> {
        let (count, limit) = (self.commands.len(), self.run.scope.tree.limits.nesting);
        // A block that is never closed ends with the commands.
        self.closers = vec![count; count];
        let (mut open, mut holds_analysis) = (Vec::new(), false);
        for (index, verb) in self.verbs.iter().enumerate() {
            match verb.as_str() {
                "end" | "else" => {
                    open.pop().into_iter().for_each(|opener: usize| self.closers[opener] = index);
                    open.extend((verb == "else").then_some(index));
                }
                verb if BLOCKS.contains(&verb) => open.push(index),
                verb => holds_analysis |= ANALYSES.contains(&verb),
            }
            if open.len() as u64 > limit {
                return Err(exceeded("these blocks are nested too deeply", "nesting", limit).at(self.commands[index].1));
            } else if holds_analysis {
                (self.tail, holds_analysis) = (index + 1, !open.is_empty());
            }
        }
        Ok(())
    }

    fn block(&mut self, mut index: usize, end: usize) -> Result<Flow, Diagnostic> {
        while index < end {
            self.spend(index)?;
            let (flow, last) = match BLOCKS.contains(&self.verbs[index].as_str()) {
                true => self.compound(index)?,
                false => (self.simple(index)?, index),
            };
            if !matches!(flow, Flow::Next) {
                return Ok(flow);
            }
            index = last + 1;
        }
        Ok(Flow::Next)
    }

    fn spend(&mut self, index: usize) -> Result<(), Diagnostic> {
        let limit = self.run.scope.tree.limits.operations;
        (self.span, self.work) = (self.commands[index].1, self.work + COMMAND_COST);
        if self.work > limit {
            Err(exceeded("`.control` does not come to an end", "operations", limit).at(self.span))
        } else {
            Ok(())
        }
    }

    /// Carries out a block, and returns the index of its last line.
    fn compound(&mut self, index: usize) -> Result<(Flow, usize), Diagnostic> {
        let closer = self.closers[index];
        let has_else = self.verbs.get(closer).is_some_and(|verb| verb == "else");
        let last = if has_else { self.closers[closer] } else { closer };
        let verb = self.verbs[index].clone();
        let mut items = Vec::new();
        let mut turns = 0.0;
        for turn in 0_usize.. {
            self.spend(index)?;
            let goes_on = self.substitute(operands(&self.commands[index].0)).and_then(|text| match verb.as_str() {
                "foreach" => {
                    if turn == 0 {
                        items = text.split_whitespace().map(|item| item.trim_matches('"').to_owned()).collect();
                    }
                    let pair = items.first().zip(items.get(turn + 1));
                    Ok(pair
                        .map(|(name, item)| self.variables.insert(name.to_ascii_lowercase(), item.clone()))
                        .is_some())
                }
                "repeat" => {
                    if turn == 0 {
                        turns = if text.is_empty() { f64::INFINITY } else { self.scalar(&text)? };
                    }
                    Ok((turn as f64) < turns.floor())
                }
                "dowhile" if turn == 0 => Ok(true),
                _ => Ok(self.scalar(&text)? != 0.0),
            });
            let flow = match goes_on {
                Err(error) => return self.skip_block(index, last, error).map(|()| (Flow::Next, last)),
                Ok(true) => self.block(index + 1, closer)?,
                Ok(false) if verb == "if" && has_else => self.block(closer + 1, last)?,
                Ok(false) => break,
            };
            match flow {
                _ if verb == "if" => return Ok((flow, last)),
                Flow::Quit => return Ok((flow, last)),
                Flow::Break => break,
                Flow::Next | Flow::Continue => {}
            }
        }
        Ok((Flow::Next, last))
    }

    /// Leaves out a block whose condition is not known, if no result can depend on it.
    fn skip_block(&mut self, index: usize, last: usize, error: Diagnostic) -> Result<(), Diagnostic> {
        let inside = index + 1..last.min(self.commands.len());
        let is_harmless = |verb: &String| {
            let verb = verb.as_str();
            OUTPUTS.contains(&verb)
                || BLOCKS.contains(&verb)
                || is_display(verb)
                || ["end", "else", "quit", "exit"].contains(&verb)
        };
        if index < self.tail && !self.verbs[inside.clone()].iter().all(is_harmless) {
            let message = format!("this `{}` decides what is simulated, but {}", self.verbs[index], error.message);
            let remedy = "conditions can use numbers and `let` values, but no results; loop over runs in a script";
            return Err(Diagnostic::error(message).at(self.commands[index].1).remedy(remedy));
        }
        inside.for_each(|index| self.forget_target(index));
        self.skip(index, Some(error.message));
        Ok(())
    }

    /// A value that a skipped command would have set is no longer known.
    fn forget_target(&mut self, index: usize) {
        let target = operands(&self.commands[index].0).split([' ', '=', '[']).next().unwrap_or("").to_ascii_lowercase();
        match self.verbs[index].as_str() {
            "let" | "compose" => drop(self.vectors.insert(target, Vector::Unknown)),
            "set" => drop(self.variables.remove(&target)),
            _ => {}
        }
    }

    fn simple(&mut self, index: usize) -> Result<Flow, Diagnostic> {
        let verb = self.verbs[index].clone();
        match verb.as_str() {
            "quit" | "exit" => return Ok(Flow::Quit),
            "break" => return Ok(Flow::Break),
            "continue" => return Ok(Flow::Continue),
            verb if IDLE.contains(&verb) || verb == "end" => {}
            verb if is_display(verb) => self.skip(index, None),
            verb => match self.command(verb, operands(&self.commands[index].0)) {
                Ok(()) => {}
                Err(error) if index >= self.tail || (OUTPUTS.contains(&verb) && !self.sets_option(index)) => {
                    self.forget_target(index);
                    self.skip(index, Some(error.message));
                }
                Err(error) if error.span.is_some() => return Err(error),
                Err(error) => return Err(error.at(self.commands[index].1)),
            },
        }
        Ok(Flow::Next)
    }

    fn sets_option(&self, index: usize) -> bool {
        let name = operands(&self.commands[index].0).split([' ', '=']).next().unwrap_or("");
        self.verbs[index] == "set" && AllOptions::is_known(&name.to_ascii_lowercase())
    }

    fn command(&mut self, verb: &str, written: &str) -> Result<(), Diagnostic> {
        if let Some(error) = unsupported_analysis(verb) {
            return Err(error);
        } else if verb == "echo" {
            return self.echo(written);
        } else if ![&ANALYSES[..], &CHANGES, &OUTPUTS, &["unset"]].concat().contains(&verb) {
            let error = Diagnostic::error(format!("the command `{verb}` is not supported"));
            return Err(error.remedy("it could change the results; remove it, or write the same with dot cards"));
        }
        let text = self.substitute(written)?;
        match verb {
            "run" => {
                let before = self.run.jobs.len();
                self.run.add_written_jobs()?;
                self.current = self.run.jobs.len().checked_sub(1);
                if !text.is_empty() && self.run.jobs.len() > before { self.write(&text) } else { Ok(()) }
            }
            "op" | "dc" | "tran" => self.analysis(verb, &text),
            "set" | "option" | "options" => self.set(verb, &text),
            "setseed" => self.run.set_option("seed", Setting::from_text(&text), self.span),
            "unset" => {
                self.variables.remove(&text.to_ascii_lowercase());
                Ok(())
            }
            "let" => self.assign(&text),
            "compose" => self.compose(&text),
            "define" => self.define(&text.to_ascii_lowercase()),
            "alter" | "altermod" => self.alter(&text.to_ascii_lowercase()),
            "alterparam" => self.alter_parameter(&text.to_ascii_lowercase()),
            "reset" => self.run.reset(&self.parameters),
            "setplot" => self.choose_job(&text.to_ascii_lowercase()),
            "save" => self.save(&text),
            "meas" => self.measure(&text),
            "print" => self.print(&text),
            "write" => self.write(&text),
            _ => self.wrdata(&text),
        }
    }

    /// Reads a piece of a command as a deck of its own, in which the current job's measures are known.
    fn snippet<T>(&self, text: &str, parse: impl FnOnce(Text) -> Parsed<T>) -> Result<(Linked, T), Diagnostic> {
        let names: Vec<&str> =
            self.measures().iter().map(|measure| measure.name.as_str()).filter(|name| text.contains(name)).collect();
        Linked::snippet(text, &names, self.run.scope.tree.limits, parse).map_err(|error| error.at(None))
    }

    fn analysis(&mut self, verb: &str, text: &str) -> Result<(), Diagnostic> {
        let (deck, ()) = self.snippet(&format!(".{verb} {text}"), directive)?;
        let analysis = deck.tree.requests.analyses.first().filter(|_| deck.tree.requests.axes.is_empty());
        let analysis =
            analysis.ok_or_else(|| Diagnostic::error("a command cannot have a `sweep`").remedy("use `.step`"))?;
        let pending =
            Scope::new(&deck, Vec::new())?.analysis(&analysis.item, self.span).map_err(|error| error.at(None))?;
        self.run.add_job(pending, None, self.span)?;
        self.current = self.run.jobs.len().checked_sub(1);
        Ok(())
    }

    fn set(&mut self, verb: &str, text: &str) -> Result<(), Diagnostic> {
        let mut rest = text.trim();
        while !rest.is_empty() {
            let (name, after) = rest.split_at(rest.find([' ', '=']).unwrap_or(rest.len()));
            let (name, mut value) = (name.to_ascii_lowercase(), "1");
            rest = after.trim_start();
            if let Some(after) = rest.strip_prefix('=').map(str::trim_start) {
                let (after, closer) = match after.chars().next() {
                    Some(quote @ ('"' | '\'')) => (&after[1..], quote),
                    Some('(') => (&after[1..], ')'),
                    _ => (after, ' '),
                };
                (value, rest) = after.split_once(closer).unwrap_or((after, ""));
                rest = rest.trim_start();
            }
            if verb != "set" || AllOptions::is_known(&name) {
                self.run.set_option(&name, Setting::from_text(value), self.span)?;
            }
            self.variables.insert(name, value.trim().to_owned());
        }
        Ok(())
    }

    fn skip(&mut self, index: usize, cause: Option<String>) {
        if !self.skipped.contains(&self.verbs[index]) && self.skipped.len() < 20 {
            self.skipped.push(self.verbs[index].clone());
        }
        if self.blamed.as_ref().is_none_or(|(_, known)| known.is_none() && cause.is_some()) {
            self.blamed = Some((self.commands[index].1, cause));
        }
    }

    fn warn_of_skipped(&mut self) {
        let Some((span, cause)) = self.blamed.take() else { return };
        let remedy = match cause {
            Some(cause) => format!("here, {cause}; the simulation is not affected"),
            None => "they do not affect the simulation; for a picture, use `--plot FILE`".to_owned(),
        };
        let warning =
            Diagnostic::warning(format!("these commands of `.control` are skipped: {}", self.skipped.join(", ")));
        self.run.scope.warn(warning.at(span).remedy(remedy));
    }
}

fn is_display(verb: &str) -> bool {
    DISPLAYS.split(' ').any(|display| display == verb)
}

/// A command without its first word.
fn operands(command: &str) -> &str {
    command[command.find([' ', '(']).unwrap_or(command.len())..].trim()
}

fn identifier(input: &str) -> Result<(&str, &str), ()> {
    let (name, rest) = input.split_at(input.find(|c| !crate::syntax::token::is_name_char(c)).unwrap_or(input.len()));
    if name.starts_with(|c: char| c.is_alphabetic() || c == '_') { Ok((rest, name)) } else { Err(()) }
}

fn quantity(input: &str) -> Result<(&str, (&str, &str)), ()> {
    let (element, rest) = input.strip_prefix('@').and_then(|rest| rest.split_once('[')).ok_or(())?;
    rest.split_once(']').map(|(name, rest)| (rest, (element, name))).ok_or(())
}
