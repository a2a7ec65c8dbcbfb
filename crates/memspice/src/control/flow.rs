//! Blocks and loops, and what becomes of a command that fails.

use std::ops::Range;

use super::script::{Class, last_line};
use super::vector::Origin;
use super::{Done, Fault, Interpreter, refuse};
use crate::Error;

/// What each command counts against the limit on operations, besides the terms of its expressions.
const COMMAND_COST: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flow {
    Next,
    Break,
    Continue,
    Quit,
}

/// A block that is being carried out.
pub struct Block {
    inside: Range<usize>,
    is_loop: bool,
    is_steered: bool,
}

impl Interpreter<'_, '_> {
    pub(super) fn is_steered(&self) -> bool {
        self.blocks.iter().any(|block| block.is_steered)
    }

    pub(super) fn commands(&mut self, Range { start: mut index, end }: Range<usize>) -> Result<Flow, Error> {
        while index < end {
            let flow = if self.script[index].class == Class::Block { self.block(index)? } else { self.simple(index)? };
            if flow != Flow::Next {
                return Ok(flow);
            }
            index = last_line(&self.script, index) + 1;
        }
        Ok(Flow::Next)
    }

    fn begin(&mut self, index: usize) -> Result<(), Error> {
        (self.span, self.read, self.substituted) = (self.script[index].span, Origin::Constant, Origin::Constant);
        let cancel = self.performance.as_ref().map_or(&self.simulation.cancel, |live| &live.analyser.cancel);
        if cancel.is_cancelled() {
            return Err(Error::cancelled());
        }
        self.spend(COMMAND_COST + self.script[index].operands.len() / 100).map_err(|fault| self.fatal(fault))
    }

    fn simple(&mut self, index: usize) -> Result<Flow, Error> {
        self.begin(index)?;
        let script = self.script.clone();
        let (command, verb) = (&script[index], &*script[index].verb);
        match command.class {
            // The rehearsal must see what follows, too.
            _ if self.is_rehearsal() && self.is_steered() && (verb == "quit" || command.class == Class::Jump) => {}
            Class::Jump => return Ok(if verb == "break" { Flow::Break } else { Flow::Continue }),
            Class::Output if verb == "quit" => return self.quit(&command.operands),
            Class::Idle => {}
            Class::Display => {
                // What follows would otherwise take the waveforms for their spectrum.
                if ["fft", "spec", "psd", "cutout"].contains(&verb) {
                    self.plots.open("spect");
                }
                self.skip(index, None);
            }
            _ => match self.command(verb, &command.operands) {
                Ok(()) => {}
                Err(Fault::Command(_)) if self.is_rehearsal() && self.read > Origin::Constant => self.guess(index),
                Err(Fault::Command(error)) if index >= self.tail || self.is_harmless(index) => {
                    self.forget_target(index);
                    self.skip(index, Some(error.message));
                }
                Err(Fault::Command(_)) if self.is_rehearsal() && self.is_steered() => self.guess(index),
                Err(fault) => return Err(self.fatal(fault)),
            },
        }
        Ok(Flow::Next)
    }

    /// A script that checks its own results fails the run with `quit 1`.
    fn quit(&mut self, status: &str) -> Result<Flow, Error> {
        if !self.is_steered() || self.substitute(status).is_ok_and(|status| matches!(&*status, "" | "0")) {
            return Ok(Flow::Quit);
        }
        let place = self.simulation.deck.sources().place(self.span);
        Err(Error::failed(format!("the script ends with `quit {status}` at {place}")))
    }

    /// Whether no result can depend on a command.
    fn is_harmless(&self, index: usize) -> bool {
        let command = &self.script[index];
        let sets_option =
            || command.verb == "set" && command.target().is_some_and(|name| self.session.has_option(&name));
        matches!(command.class, Class::Output | Class::Display | Class::Idle | Class::Block) && !sets_option()
    }

    /// A command may fail in the rehearsal only because results are missing. What it would have read is not known.
    fn guess(&mut self, index: usize) {
        self.want_everything();
        match (&*self.script[index].verb, self.script[index].target()) {
            ("set", Some(name)) => self.set_variable(name, vec!["1".into()], Origin::Measure),
            (_, Some(name)) => self.guess_vector(&name),
            _ => {}
        }
    }

    /// A value that a skipped command would have set is no longer known.
    fn forget_target(&mut self, index: usize) {
        match (&*self.script[index].verb, self.script[index].target()) {
            ("set", Some(name)) => drop(self.variables.remove(&name)),
            (_, Some(name)) => self.plots.store(&name, None),
            _ => {}
        }
    }

    fn block(&mut self, index: usize) -> Result<Flow, Error> {
        let inside = index + 1..last_line(&self.script, index).min(self.script.len());
        self.blocks.push(Block { inside, is_loop: self.script[index].verb != "if", is_steered: false });
        let flow = self.passes(index);
        self.blocks.pop();
        flow
    }

    fn passes(&mut self, index: usize) -> Result<Flow, Error> {
        let (own, closer) = (self.blocks.len() - 1, self.script[index].closer);
        let (first, inside) = (index + 1..closer, self.blocks[own].inside.clone());
        let otherwise = closer + 1..inside.end;
        let mut items = Items::default();
        for pass in 0.. {
            self.begin(index)?;
            let goes_on = self.condition(index, pass, &mut items);
            if self.read > Origin::Constant {
                self.steer(own);
            }
            let flow = match goes_on {
                _ if self.is_rehearsal() && self.read > Origin::Constant => {
                    if goes_on.is_err() {
                        self.want_everything();
                    }
                    return self.commands(first).and_then(|_| self.commands(otherwise)).map(|_| Flow::Next);
                }
                Err(fault) => return self.skip_block(index, inside, fault).map(|()| Flow::Next),
                Ok(holds) if !self.blocks[own].is_loop => return self.commands(if holds { first } else { otherwise }),
                Ok(true) => self.commands(first.clone())?,
                Ok(false) => break,
            };
            if flow == Flow::Quit {
                return Ok(flow);
            } else if flow == Flow::Break || (self.is_rehearsal() && self.is_steered()) {
                break;
            }
        }
        Ok(Flow::Next)
    }

    fn condition(&mut self, index: usize, pass: usize, items: &mut Items) -> Done<bool> {
        let script = self.script.clone();
        let (verb, written) = (&*script[index].verb, &script[index].operands);
        match verb {
            "foreach" => {
                if pass == 0 {
                    let text = self.substitute(written)?;
                    items.words = text.split_whitespace().map(|item| item.trim_matches('"').to_owned()).collect();
                }
                let Some((name, item)) = items.words.first().zip(items.words.get(pass + 1)) else { return Ok(false) };
                let origin =
                    if self.blocks.last().is_some_and(|own| own.is_steered) { Origin::Steered } else { self.read };
                self.set_variable(name.to_ascii_lowercase(), vec![item.clone()], origin);
                Ok(true)
            }
            "repeat" => {
                if pass == 0 {
                    let text = self.substitute(written)?;
                    items.count = if text.is_empty() { f64::INFINITY } else { self.number(&text)? };
                }
                Ok((pass as f64) < items.count.floor())
            }
            "dowhile" if pass == 0 => Ok(true),
            // As in ngspice, a vector is true if any of its elements is. A failed measure is not.
            _ => match self.substitute(written)? {
                text if text.is_empty() => refuse(format!("this `{verb}` has no condition"), "write one after it"),
                text => Ok(self.value(&text)?.real.iter().any(|value| *value != 0.0 && !value.is_nan())),
            },
        }
    }

    /// Notes that results decide what the open block number `depth` does.
    fn steer(&mut self, depth: usize) {
        if std::mem::replace(&mut self.blocks[depth].is_steered, true) {
            return;
        }
        let (script, inside) = (self.script.clone(), self.blocks[depth].inside.clone());
        let holds = |class| script[inside.clone()].iter().any(|command| command.class == class);
        (self.is_on_plan, self.is_in_order) = (false, self.is_in_order && !holds(Class::Analysis));
        self.work += inside.len() as u64;
        for command in &script[inside.clone()] {
            match (&*command.verb, command.target()) {
                ("set", Some(name)) => self.variables.get_mut(&name).into_iter().for_each(|known| known.steer()),
                (_, Some(name)) => self.count(&name),
                _ => {}
            }
        }
        let around = self.blocks[..depth].iter().rposition(|block| block.is_loop);
        if let Some(around) = around.filter(|_| !self.blocks[depth].is_loop && holds(Class::Jump)) {
            self.steer(around);
        }
    }

    /// Leaves out a block whose condition cannot be worked out, if no result can depend on it.
    fn skip_block(&mut self, index: usize, inside: Range<usize>, fault: Fault) -> Result<(), Error> {
        match fault {
            Fault::Command(error) if index >= self.tail || inside.clone().all(|index| self.is_harmless(index)) => {
                inside.for_each(|index| self.forget_target(index));
                self.skip(index, Some(error.message));
                Ok(())
            }
            Fault::Command(_) if self.is_rehearsal() && self.is_steered() => Ok(()),
            fault => Err(self.fatal(fault)),
        }
    }
}

/// What `foreach` and `repeat` work out before their first pass.
#[derive(Default)]
struct Items {
    words: Vec<String>,
    count: f64,
}
