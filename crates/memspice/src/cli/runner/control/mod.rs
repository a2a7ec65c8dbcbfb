//! The output commands of `.control`: `echo`, `print`, `write` and `wrdata`.
//!
//! As in ngspice, one that cannot be carried out is reported and the simulation goes on.

mod place;
mod text;

use std::collections::HashMap;
use std::path::PathBuf;

use memspice_netlist::{Diagnostic, Limits, Span};

use self::text::Printer;
use super::Task;
use crate::Error;
use crate::cli::formats::raw::Style;
use crate::cli::shell::{Ending, Files, OutputFile, note, resolve, say};
use crate::control::{Action, Destination, Request};
use crate::simulation::Warnings;

pub struct Control<'a> {
    task: &'a Task<'a>,
    outputs: Vec<OutputFile>,
    /// Indices of `outputs`, by resolved path.
    places: HashMap<PathBuf, usize>,
    /// The only output that is not parked.
    open: Option<usize>,
    /// What `echo -n` has left for the terminal.
    unfinished_line: String,
    warnings: Warnings,
}

impl<'a> Control<'a> {
    /// Opens the files that are known beforehand, so that any trouble shows before the simulation.
    pub fn new(task: &'a Task<'a>, known: &[(Destination, Span)], files: &mut Files) -> Self {
        let (outputs, places, unfinished_line, warnings) = Default::default();
        let mut control = Self { task, outputs, places, open: None, unfinished_line, warnings };
        for (destination, span) in known {
            control.open_or_warn(destination, *span, files);
        }
        control
    }

    fn open_or_warn(&mut self, destination: &Destination, span: Span, files: &mut Files) -> Option<usize> {
        self.open(destination, files).unwrap_or_else(|problem| {
            let mut warning = Diagnostic::warning(format!("this command is skipped: {}", problem.cause()));
            warning.remedy = problem.help().map(String::from);
            self.warnings.add(self.task.simulation, &warning.at(span)).into_iter().for_each(note);
            None
        })
    }

    /// Gives nothing for the rawfile of batch mode, which has every analysis anyway.
    fn open(&mut self, destination: &Destination, files: &mut Files) -> Result<Option<usize>, Error> {
        let (options, most) = (self.task.options, self.task.simulation.deck.limits().analyses);
        let path = place::of(&destination.path, options)?;
        if options.batch.is_some() && place::is_rawfile(&path, options) {
            return Ok(None);
        }
        let known = self.places.get(&resolve(&path)).copied();
        if let Some(other) = self.open.take_if(|open| Some(*open) != known) {
            self.outputs[other].park()?;
        }
        if let Some(index) = known {
            self.outputs[index].reopen()?;
            if !destination.appends {
                self.outputs[index].restart()?;
            }
        } else if self.outputs.len() as u64 >= most {
            return Err(
                Error::input(format!("the script has written {most} files")).remedy(Limits::how_to_raise("analyses"))
            );
        } else {
            let mut file = files.create(&path)?;
            if destination.appends && path.is_file() {
                let mut earlier = std::fs::File::open(&path).map_err(|error| Error::reading(&path, error))?;
                std::io::copy(&mut earlier, &mut file).map_err(|error| file.problem(&error))?;
            }
            self.places.insert(resolve(&path), self.outputs.len());
            self.outputs.push(file);
        }
        self.open = known.or(Some(self.outputs.len() - 1));
        Ok(self.open)
    }

    pub fn carry_out(&mut self, request: &Request, files: &mut Files) -> Result<(), Error> {
        let Some(destination) = &request.file else { return self.show(&request.action) };
        let Some(index) = self.open_or_warn(destination, request.span, files) else { return Ok(()) };
        self.printer().write(&request.action, &mut |bytes| self.outputs[index].put(bytes))
    }

    /// On the terminal.
    pub fn show(&mut self, action: &Action) -> Result<(), Error> {
        self.printer().write(action, &mut |bytes| {
            self.unfinished_line += &String::from_utf8_lossy(bytes);
            if let Some(lines) = self.unfinished_line.strip_suffix('\n') {
                say(lines);
                self.unfinished_line.clear();
            }
            Ok(())
        })
    }

    fn printer(&self) -> Printer<'a> {
        Printer {
            title: self.task.simulation.deck.title(),
            style: Style { sweep_names: true, piped: false, ..self.task.options.raw_style() },
        }
    }

    pub fn finish_line(&mut self) {
        if !self.unfinished_line.is_empty() {
            say(std::mem::take(&mut self.unfinished_line));
        }
    }

    /// A file that nothing was written to is dropped, so that a command that failed replaces no earlier result.
    pub fn close(&mut self, files: &Files, ending: Ending) -> Result<(), Error> {
        self.outputs.drain(..).filter(|file| file.length() > 0).try_for_each(|file| files.close(file, ending, ""))
    }
}
