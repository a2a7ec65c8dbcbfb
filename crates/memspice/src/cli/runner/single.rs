//! One run: each analysis in turn, streamed to its files.

use std::rc::Rc;

use memspice_engine::{Column, MeasureValue};
use memspice_netlist::{AnalysisKind, Diagnostic, Job};
use memspice_plot::TableId;

use super::clock::Clock;
use super::control::Control;
use super::picture::Drawing;
use super::{SummaryPrinter, Task, names, report, verify};
use crate::cli::formats::measures::MeasuresFile;
use crate::cli::formats::raw::Heading;
use crate::cli::formats::waveforms::{Format, Waveforms};
use crate::cli::shell::{Ending, Files, interrupt, note, say, say_table, sibling, warn};
use crate::control::{Action, Plan, Request, Table};
use crate::ensemble::schema::{Role, Schema};
use crate::simulation::{Findings, Listener, Run, Stage, Warnings};
use crate::verify::Envelope;
use crate::wording::{counted, rounded};
use crate::{Error, ErrorKind};

/// Of a printed measure.
const DIGITS: usize = 9;
/// Values of an operating point on the terminal.
const MOST_LISTED: usize = 30;
/// The CSV files that are created before the simulation. Those of further analyses follow as they come.
const FIRST_FILES: usize = 16;

pub fn run(task: &Task<'_>, files: &mut Files) -> Result<(), Error> {
    let Task { simulation, options, .. } = *task;
    // This and the analyser are leaked: freeing a large circuit takes time, and the process is about to end.
    let run: &Run = Box::leak(Box::new(simulation.prepare(simulation.variant_of(options.replay.unwrap_or(0))?)?));
    let reading_time = task.started.elapsed();
    let Run { variant, elaborated, script } = run;
    let jobs = &elaborated.jobs;
    let mut warnings = Warnings::default();
    elaborated.warnings.iter().filter_map(|warning| warnings.add(simulation, warning)).for_each(note);
    if !run.has_output_commands() {
        simulation.require_analysis(elaborated)?;
    }

    interrupt::catch();
    let schema = Schema::of(run, &simulation.sweep()?);
    let mut summary = SummaryPrinter::new(&schema.layout, 1, &options.yields)?;
    let mut waveforms = task.named_waveforms(files, jobs.len().min(FIRST_FILES))?;
    let table = options.measures.as_ref().map(|path| MeasuresFile::create(files, path, &schema.layout)).transpose()?;
    let states_file = files.create_optional(options.save_states.as_deref())?;
    let drawing = Drawing::create(task, files, jobs.len())?;
    let control = Control::new(task, script.as_ref().map_or(&[], |plan| &plan.files), files);
    if waveforms.is_none() && options.batch.is_none() && !jobs.is_empty() {
        let path = names::default_waveforms(&task.stem, jobs, files);
        waveforms = Some(Waveforms::create(files, &path, Format::Csv, jobs.len().min(FIRST_FILES))?);
    }

    report::variation(simulation, elaborated, false);
    if options.replay.is_some() {
        let values = elaborated.varied.iter().map(|(name, value)| format!(", {name}={}", rounded(*value, DIGITS)));
        say(format_args!("run {}{}", variant.run, values.collect::<String>()));
    }
    let mut outlets = Outlets {
        task,
        run,
        files,
        control,
        waveforms,
        drawing,
        warnings,
        envelopes: Vec::new(),
        job: None,
        table: None,
        clock: None,
        listed: Vec::new(),
        printed: None,
    };
    let (analyser, mut findings) = (Box::leak(Box::new(simulation.analyser())), Findings::default());
    let solved = simulation.perform(run, analyser, &mut outlets, &mut findings);
    outlets.control.finish_line();
    print_measures(&schema, &findings.measures, outlets.drawing.as_mut());
    if let Err(problem) = solved {
        return Err(outlets.keep_partial(problem));
    }
    let Outlets { files, mut control, waveforms, drawing, envelopes, .. } = outlets;

    let record = schema.record(variant.run, &elaborated.varied, &findings.measures);
    summary.add(&record);
    summary.print();

    waveforms.map_or(Ok(()), |waveforms| waveforms.close(files, Ending::Complete))?;
    control.close(files, Ending::Complete)?;
    if let Some(mut table) = table {
        table.add(files, &record)?;
        table.close(files, Ending::Complete)?;
    }
    if let Some(mut file) = states_file {
        let states = &findings.states;
        states.write(&mut file).map_err(|error| file.problem(&error))?;
        files.close(file, Ending::Complete, &counted(states.iter().len() as u64, "state"))?;
    }
    if let Some(mut drawing) = drawing {
        if schema.layout.roles.contains(&Role::Cycle) {
            drawing.add_measures(&schema.layout, &record);
        }
        drawing.save()?;
    }
    if options.stats {
        report::stats(&findings.stats, reading_time, task.started.elapsed());
    }
    if options.verify {
        verify::report(simulation, run, analyser, &findings.measures, &envelopes)?;
    }
    Ok(())
}

fn print_measures(schema: &Schema, measures: &[Vec<MeasureValue>], mut drawing: Option<&mut Drawing>) {
    for (name, role, values) in schema.readings(measures).chain(schema.unexpected(measures)) {
        if let (Role::Once, [value]) = (role, values) {
            let text = value.as_ref().map_or("failed".into(), |value| rounded(*value, DIGITS));
            say(format_args!("{name} = {text}"));
            drawing.iter_mut().for_each(|drawing| drawing.plot.measure(name, &text));
        }
        if let Some((cycle, why)) =
            values.iter().zip(1..).find_map(|(value, cycle)| Some((cycle, value.as_ref().err()?)))
        {
            let place = if role == Role::Repeated { format!(" in cycle {cycle}") } else { String::new() };
            warn(format_args!("measure `{name}` has no value{place}: {why}"));
        }
    }
}

/// Everything that listens to the analyses.
struct Outlets<'a> {
    task: &'a Task<'a>,
    run: &'a Run,
    files: &'a mut Files,
    control: Control<'a>,
    waveforms: Option<Waveforms>,
    drawing: Option<Drawing>,
    warnings: Warnings,
    envelopes: Vec<Envelope>,
    /// The analysis under way, and its number. The fields below are its own.
    job: Option<(Job, usize)>,
    table: Option<TableId>,
    clock: Option<Clock>,
    /// The columns of an operating point that has no measures to show for it.
    listed: Vec<Column>,
    /// With no rawfile and no output commands, ngspice's batch mode prints the `.print` lists.
    printed: Option<Table>,
}

impl Outlets<'_> {
    /// Closes the files as partial results. An error in doing so is printed, and the first error is returned.
    fn keep_partial(mut self, problem: Error) -> Error {
        let ending = if problem.kind() == ErrorKind::Cancelled { Ending::Interrupted } else { Ending::Failed };
        let closed = self.waveforms.map_or(Ok(()), |waveforms| waveforms.close(self.files, ending));
        if let Err(further) = closed.and(self.control.close(self.files, ending))
            && further.cause() != problem.cause()
        {
            note(further);
        }
        problem
    }
}

impl Stage for Outlets<'_> {
    fn begin(&mut self, number: usize, job: &Job) -> Result<(), Error> {
        if let Some(waveforms) = &mut self.waveforms
            && let Some(mut path) = waveforms.missing_path(number)
        {
            while self.task.options.output.is_none() && !names::is_free(&path, job, self.files) {
                path = sibling(&path, "out");
            }
            waveforms.add(self.files.create(&path)?)?;
        }
        self.job = Some((job.clone(), number));
        self.clock.begin(number, job)
    }

    fn rest(&mut self) {
        self.clock.rest();
        if let Some(table) = self.printed.take().filter(|table| table.rows() > 0) {
            // It fails only on an interrupt, which the run finds for itself.
            let _ = self.control.show(&Action::Print(table));
        }
    }

    fn carry_out(&mut self, request: &Request) -> Result<(), Error> {
        self.control.carry_out(request, self.files)
    }
}

impl Listener for Outlets<'_> {
    fn columns(&mut self, columns: &[Column]) -> Result<(), Error> {
        let (Task { simulation, options, .. }, Some((Job { analysis, .. }, number))) = (self.task, &self.job) else {
            return Ok(());
        };
        let is_point = analysis.kind == AnalysisKind::Op;
        let is_silent = options.batch.is_some() && options.output.is_none() && !self.run.has_output_commands();
        let is_printed = is_silent && (is_point || (!analysis.outputs.is_empty() && !simulation.deck.has_save_list()));
        self.printed = is_printed.then(|| Table {
            kind: analysis.kind.clone(),
            has_axis: !is_point,
            columns: columns.to_vec(),
            values: columns.iter().map(|_| Rc::default()).collect(),
        });
        let is_read =
            is_printed || !analysis.measures.is_empty() || self.run.script.as_ref().is_some_and(Plan::reads_signals);
        self.listed = columns.iter().take(if is_point && !is_read { MOST_LISTED } else { 0 }).cloned().collect();
        self.envelopes.extend(options.verify.then(|| Envelope::new(&analysis.kind, columns)));
        self.table = self.drawing.as_mut().map(|drawing| drawing.table(*number, columns));
        let heading = Heading::new(simulation.deck.title().into(), &analysis.kind);
        self.waveforms.as_mut().map_or(Ok(()), |waveforms| waveforms.begin(*number, heading, columns))
    }

    #[inline]
    fn row(&mut self, values: &[f64]) -> Result<(), Error> {
        if let Some(envelope) = self.envelopes.last_mut() {
            envelope.add(values);
        }
        if let Some(table) = &mut self.printed {
            table.values.iter_mut().zip(values).for_each(|(column, value)| Rc::make_mut(column).push(*value));
        }
        if !self.listed.is_empty() {
            let line =
                |(column, value): (&Column, &f64)| vec![column.name.clone(), rounded(*value, 6), column.unit.into()];
            say_table(&self.listed.iter().zip(values).map(line).collect::<Vec<_>>());
            if values.len() > MOST_LISTED {
                say(format_args!("and {} more", values.len() - MOST_LISTED));
            }
        }
        if let (Some(drawing), Some(table)) = (&mut self.drawing, self.table) {
            drawing.plot.row(table, values);
        }
        self.waveforms.as_mut().map_or(Ok(()), |waveforms| waveforms.row(values))
    }

    #[inline]
    fn progress(&mut self, time: f64, share: f64) {
        self.clock.progress(time, share);
    }

    fn warning(&mut self, warning: Diagnostic) {
        self.warnings.add(self.task.simulation, &warning).into_iter().for_each(note);
    }

    fn message(&mut self, text: &str) {
        say(text.trim_end());
    }
}
