//! The commands of a script, sorted into classes and blocks.

use memspice_netlist::{Diagnostic, Limits, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Analysis,
    /// It opens a block.
    Block,
    /// `break` and `continue`.
    Jump,
    /// Its failure loses an output at most.
    Output,
    /// It only shows something, and is skipped.
    Display,
    /// It has nothing to do here.
    Idle,
    /// It changes the circuit, or is not known and so might.
    Change,
}

pub fn class(verb: &str) -> Class {
    const CLASSES: [(Class, &str); 6] = [
        (Class::Analysis, "run op dc tran resume ac noise tf sens pz disto sp"),
        (Class::Block, "if while dowhile repeat foreach"),
        (Class::Jump, "break continue"),
        (
            Class::Output,
            "define let unlet set unset strcmp echo print write wrdata meas save compose setplot setscale destroy \
             linearize quit",
        ),
        (
            Class::Display,
            "plot asciiplot gnuplot hardcopy pyplot iplot display listing show showmod rusage status version help \
             history where inventory devhelp deftype fft fourier spec psd cutout diff dump edit trace wrs2p eprint \
             eprvcd edisplay shell cd getcwd mdump wrnodev reshape transpose sysinfo",
        ),
        (Class::Idle, "end else remzerovec pre_set settype"),
    ];
    CLASSES.iter().find(|(_, verbs)| verbs.split(' ').any(|known| known == verb)).map_or(Class::Change, |found| found.0)
}

pub struct Command {
    /// The first word, in lower case.
    pub verb: String,
    pub class: Class,
    pub operands: String,
    pub span: Span,
    /// For a block and for `else`, the index of the `else` or `end` that closes it.
    pub closer: usize,
}

impl Command {
    /// The vector or variable to which it gives a value.
    pub fn target(&self) -> Option<String> {
        let mut words = self.operands.split([' ', '=', '[']).filter(|word| !word.is_empty());
        let name = match &*self.verb {
            "let" | "compose" | "set" => words.next(),
            "meas" => words.nth(1),
            _ => None,
        };
        name.map(str::to_ascii_lowercase)
    }
}

/// A block that is never closed ends with the script.
pub fn read(lines: &[(String, Span)], limits: &Limits) -> Result<Vec<Command>, Diagnostic> {
    let (mut script, mut open) = (Vec::<Command>::new(), Vec::new());
    for (index, (line, span)) in lines.iter().enumerate() {
        let (verb, operands) = line.split_at(line.find([' ', '(']).unwrap_or(line.len()));
        let verb = match &*verb.trim_start_matches('.').to_ascii_lowercase() {
            "setcs" => "set".to_owned(),
            "exit" => "quit".to_owned(),
            "measure" => "meas".to_owned(),
            verb => verb.to_owned(),
        };
        let class = class(&verb);
        if verb == "else" && open.last().is_none_or(|&opener: &usize| script[opener].verb != "if") {
            let remedy = "the order is `if`, `else`, `end`";
            return Err(Diagnostic::error("this `else` has no `if` to belong to").at(*span).remedy(remedy));
        } else if verb == "end" || verb == "else" {
            open.pop().into_iter().for_each(|opener| script[opener].closer = index);
        }
        open.extend((class == Class::Block || verb == "else").then_some(index));
        if open.len() as u64 > limits.nesting {
            return Err(Limits::exceeded("these blocks are nested too deeply", "nesting", limits.nesting).at(*span));
        }
        script.push(Command { verb, class, operands: operands.trim().to_owned(), span: *span, closer: lines.len() });
    }
    Ok(script)
}

/// The index of the last line of the command at `index`, which may be past the end of the script.
pub fn last_line(script: &[Command], index: usize) -> usize {
    match script[index] {
        Command { class: Class::Block, closer, .. } => {
            script.get(closer).filter(|closer| closer.verb == "else").map_or(closer, |otherwise| otherwise.closer)
        }
        _ => index,
    }
}

/// The index after the last analysis and the blocks around it, or 0 if there is none.
pub fn tail(script: &[Command]) -> usize {
    let Some(last) = script.iter().rposition(|command| command.class == Class::Analysis) else { return 0 };
    (0..=last).map(|index| last_line(script, index) + 1).max().unwrap_or(0)
}
