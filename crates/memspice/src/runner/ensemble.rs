//! Many runs of one deck, on all cores. The files are the same for any number of threads.

use std::collections::HashSet;
use std::fmt::Write;

use memspice_engine::{Column, MeasureValue, Settings, Simulator, Stats};
use memspice_netlist::{Diagnostic, Elaborated, Variant};
use memspice_plot::Plot;

use super::ledger::Ledger;
use super::picture::Drawing;
use super::{Task, Warnings, ordered, report};
use crate::formats::measures::{Record, Role, Schema};
use crate::formats::raw::Heading;
use crate::formats::rows::Rows;
use crate::formats::waveforms::{Block, Format, Waveforms};
use crate::formats::{counted, rounded};
use crate::shell::{Ending, Files, Problem, Progress, cells, interrupt, note, say, say_table, warn};
use crate::simulation::Listener;

/// Lines that models may print, over all runs.
const MOST_MESSAGES: usize = 100;
/// A sweep of up to this many runs is printed run by run.
const MOST_LISTED: u64 = 30;

pub fn run(task: &Task<'_>, files: &mut Files, count: u64) -> Result<(), Problem> {
    let Task { simulation, options, .. } = *task;
    for (is_given, option) in [(options.save_states.is_some(), "--save-states"), (options.verify, "--verify")] {
        if is_given {
            return Err(Problem::input(format!("{option} is for one run, and there are {count}"))
                .remedy("choose the run with --replay RUN"));
        }
    }
    let pattern = representative(task, count)?;
    let reading_time = task.started.elapsed();
    let sweep = simulation.sweep()?;
    let (schema, swept) = (Schema::of(&pattern, &sweep), sweep.swept);
    interrupt::catch();
    let waveforms = task.named_waveforms(files, pattern.jobs.len())?;
    let drawing = Drawing::create(task, files, pattern.jobs.len())?;
    introduce(task, &pattern, &schema, count, &swept);
    let ledger = Ledger::open(task, files, &schema.layout, drawing, (count, pattern.circuit.seed))?;
    drop(pattern);

    let runs = ledger.remaining.clone();
    let threads = task.threads.min((runs.end - runs.start).max(1) as usize);
    let plan = Plan {
        task,
        schema: &schema,
        swept: &swept,
        format: waveforms.as_ref().map(|waveforms| waveforms.format),
        drawn_below: if ledger.drawing.is_some() { runs.start + Plot::MOST_RUNS as u64 } else { 0 },
        threads_each: task.threads / threads,
    };
    let mut collector = Collector {
        progress: Progress::counting(runs.end - runs.start, "runs"),
        listing: (count <= MOST_LISTED && count == schema.layout.points && options.measures.is_none()).then(Vec::new),
        plan: &plan,
        files,
        waveforms,
        ledger,
        warnings: Warnings::default(),
        said: HashSet::new(),
        messages: 0,
        stats: Stats::default(),
    };
    let worker = || {
        let (mut simulator, mut variant, plan) = (simulation.simulator(), simulation.variant.clone(), &plan);
        move |run| {
            variant.run = run;
            plan.simulate(&mut simulator, &variant)
        }
    };
    let outcome = ordered::for_each(runs, threads, worker, |finished| collector.take(finished));
    collector.close(outcome)?;
    if options.stats {
        report::stats(&collector.stats, reading_time, task.started.elapsed());
    }
    collector.ledger.summary.verdict()
}

/// A run that shows what the columns are. It is the same for every shard.
///
/// A fault that all of a spread of runs share is the deck's, and ends the command. Any other is that run's.
fn representative(task: &Task<'_>, count: u64) -> Result<Elaborated, Problem> {
    const TRIED: u64 = 32;
    let simulation = task.simulation;
    let mut simulator = simulation.simulator();
    let (mut faults, mut readable) = (Vec::<Problem>::new(), None);
    let tried = TRIED.min(count);
    for step in 0..tried {
        let run = (u128::from(count - 1) * u128::from(step) / u128::from((tried - 1).max(1))) as u64;
        let checked = simulation.elaborate(&Variant { run, ..simulation.variant.clone() }).and_then(|elaborated| {
            simulation.require_analysis(&elaborated)?;
            let jobs = &readable.insert(elaborated).jobs;
            jobs.iter().try_for_each(|job| simulation.preview(&mut simulator, &job.circuit, &job.analysis).map(drop))
        });
        match checked {
            Err(fault) if fault.is_input() => faults.push(fault),
            _ => break,
        }
    }
    let is_shared = faults.len() as u64 == tried && faults.iter().all(|fault| fault.cause() == faults[0].cause());
    readable.filter(|_| !is_shared).ok_or_else(|| faults.into_iter().next().unwrap_or_else(Problem::interrupted))
}

fn introduce(task: &Task<'_>, pattern: &Elaborated, schema: &Schema, count: u64, swept: &[String]) {
    let options = task.options;
    let mut line = counted(count, "run");
    if !swept.is_empty() {
        line += &format!(", sweeping {}", swept.join(", "));
    }
    if let Some(shard) = options.shard {
        let own = shard.runs(count);
        line += &format!("; shard {shard} has {} from run {}", own.end - own.start, own.start);
    }
    say(line);
    let repeats = count > schema.layout.points;
    if !report::variation(task.simulation, pattern, repeats) && repeats {
        warn(
            "nothing in the deck is random, so the repeats are all alike; add a spread such as \
              normal_per_instance(mean, sigma), or noise=1 on a model",
        );
    }
    let has_measures = schema.layout.roles.iter().any(|role| matches!(role, Role::Once | Role::Repeated));
    if !has_measures && options.output.is_none() && options.plot.is_none() {
        warn("the deck has no .measure, and many runs write no waveforms unless -o or --plot asks for them");
    }
    if options.plot.is_some() && count > Plot::MOST_RUNS as u64 {
        note(format_args!(
            "the picture has the waveforms of the first {} runs, and the measures of all",
            Plot::MOST_RUNS
        ));
    }
    if !pattern.requests.is_empty() || pattern.jobs.iter().any(|job| !job.requests.is_empty()) {
        warn("with many runs, the output commands of .control are skipped; use --measures, -o or --replay");
    }
}

/// What every thread needs to know.
struct Plan<'a> {
    task: &'a Task<'a>,
    schema: &'a Schema,
    swept: &'a [String],
    format: Option<Format>,
    /// The waveforms of the runs below this number go into the picture.
    drawn_below: u64,
    threads_each: usize,
}

/// All that one run has to show.
#[derive(Default)]
struct Finished {
    record: Record,
    /// The last of each belongs to the analysis under way.
    blocks: Vec<Block>,
    drawn: Vec<Rows>,
    measures: Vec<Vec<MeasureValue>>,
    warnings: Vec<Diagnostic>,
    messages: Vec<String>,
    stats: Stats,
    /// A fault of the machine, which further runs would meet too.
    fatal: bool,
}

impl Plan<'_> {
    fn simulate(&self, simulator: &mut Simulator, variant: &Variant) -> Result<Finished, Problem> {
        if interrupt::requested() {
            return Err(Problem::interrupted());
        }
        let simulation = self.task.simulation;
        let mut finished = Finished::default();
        let (varied, solved) = match simulation.elaborate(variant) {
            Ok(mut elaborated) => {
                finished.warnings = std::mem::take(&mut elaborated.warnings);
                let solved = self.analyse(simulator, variant.run, &elaborated, &mut finished);
                (elaborated.varied, solved)
            }
            Err(problem) => {
                let values = simulation.deck.swept_values(variant).unwrap_or_default();
                (self.swept.iter().cloned().zip(values).collect(), Err(problem))
            }
        };
        finished.record = self.schema.record(variant.run, &varied, &finished.measures);
        match solved {
            Err(problem) if problem.is_interruption() || finished.fatal => return Err(problem),
            Err(problem) => finished.record.failure = Some(problem.cause().into()),
            Ok(()) => {}
        }
        Ok(finished)
    }

    fn analyse(
        &self,
        simulator: &mut Simulator,
        run: u64,
        elaborated: &Elaborated,
        finished: &mut Finished,
    ) -> Result<(), Problem> {
        let task = self.task;
        let settings = Settings { threads: self.threads_each, load_states: &task.start_states, ..Settings::default() };
        for (index, job) in elaborated.jobs.iter().enumerate() {
            let heading = || Heading::new(self.title(run, elaborated), &job.analysis.kind);
            finished.blocks.extend(self.format.map(|format| Block::new(format, index, Some(run), heading())));
            finished.drawn.extend((run < self.drawn_below).then(Rows::default));
            let outcome = task.simulation.solve(simulator, &job.circuit, &job.analysis, &settings, finished)?;
            finished.measures.push(outcome.measures);
            report::add_stats(&mut finished.stats, outcome.stats);
        }
        Ok(())
    }

    fn title(&self, run: u64, elaborated: &Elaborated) -> String {
        // ngspice reads no longer line than 512 bytes.
        const LONGEST: usize = 400;
        let title = self.task.simulation.deck.title();
        let mut title = format!("{} [run {run}", &title[..title.floor_char_boundary(LONGEST / 2)]);
        for (index, (name, value)) in elaborated.varied.iter().take(self.swept.len()).enumerate() {
            if title.len() + name.len() < LONGEST {
                let _ = write!(title, "{} {name}={}", if index == 0 { ':' } else { ',' }, cells::number(*value));
            }
        }
        title + "]"
    }
}

impl Listener for Finished {
    fn columns(&mut self, columns: &[Column]) -> Result<(), Problem> {
        self.blocks.last_mut().into_iter().for_each(|block| block.columns = columns.to_vec());
        self.drawn.last_mut().into_iter().for_each(|rows| rows.columns = columns.to_vec());
        Ok(())
    }

    #[inline]
    fn row(&mut self, values: &[f64]) -> Result<(), Problem> {
        let written = self.blocks.last_mut().map_or(Ok(()), |block| block.row(values));
        let kept = written.and_then(|()| self.drawn.last_mut().map_or(Ok(()), |rows| rows.push(values)));
        kept.inspect_err(|_| self.fatal = true)
    }

    fn warning(&mut self, warning: Diagnostic) {
        self.warnings.push(warning);
    }

    fn message(&mut self, text: &str) {
        if self.messages.len() <= MOST_MESSAGES {
            self.messages.push(text.trim_end().into());
        }
    }
}

/// Takes the runs in order.
struct Collector<'a> {
    plan: &'a Plan<'a>,
    files: &'a mut Files,
    waveforms: Option<Waveforms>,
    ledger: Ledger<'a>,
    progress: Progress,
    listing: Option<Vec<Vec<String>>>,
    warnings: Warnings,
    /// The measures whose absence has been explained.
    said: HashSet<String>,
    messages: usize,
    stats: Stats,
}

impl Collector<'_> {
    fn take(&mut self, finished: Finished) -> Result<(), Problem> {
        let Finished { record, blocks, drawn, .. } = &finished;
        self.comment(&finished);
        if let Some(waveforms) = &mut self.waveforms {
            blocks.iter().try_for_each(|block| waveforms.append(block))?;
        }
        if let Some(drawing) = &mut self.ledger.drawing {
            let mut filled = drawn.iter().enumerate().filter(|(_, rows)| rows.count() > 0);
            filled.try_for_each(|(job, rows)| drawing.add_waveform(job, record.run, rows))?;
        }
        self.ledger.add(self.files, record)?;
        if let Some(listing) = &mut self.listing {
            listing.push(
                record.cells.iter().map(|cell| if cell.is_nan() { "-".into() } else { rounded(*cell, 6) }).collect(),
            );
        }
        report::add_stats(&mut self.stats, finished.stats);
        self.progress.advance(1);
        Ok(())
    }

    fn comment(&mut self, Finished { record, measures, warnings, messages, .. }: &Finished) {
        let (schema, run) = (self.plan.schema, record.run);
        warnings.iter().for_each(|warning| self.warnings.show(self.plan.task.simulation, warning));
        for message in messages {
            self.messages += 1;
            match self.messages {
                ..=MOST_MESSAGES => say(format_args!("run {run}: {message}")),
                count if count == MOST_MESSAGES + 1 => note("further messages of models are not shown"),
                _ => {}
            }
        }
        for (name, _, values) in schema.readings(measures) {
            if let Some(why) = values.iter().find_map(|value| value.as_ref().err())
                && !self.said.contains(name)
                && self.said.insert(name.into())
            {
                warn(format_args!("measure `{name}` has no value, first in run {run}: {why}"));
            }
        }
        if !schema.covers(measures) && self.said.insert(String::new()) {
            warn(format_args!("run {run} has measures that the first run lacks, and they are left out"));
        }
    }

    fn close(&mut self, outcome: Result<(), Problem>) -> Result<(), Problem> {
        self.progress = Progress::hidden();
        let waveforms = self.waveforms.take();
        if let Err(problem) = outcome {
            self.ledger.abandon(waveforms.is_none());
            if let Some(Err(further)) = waveforms.map(|waveforms| waveforms.close(self.files, Ending::Interrupted))
                && further.cause() != problem.cause()
            {
                note(further);
            }
            return Err(problem);
        }
        let layout = &self.plan.schema.layout;
        if let Some(mut listing) = self.listing.take().filter(|_| !layout.roles.contains(&Role::Cycle)) {
            listing.insert(0, layout.names.clone());
            say_table(&listing);
        }
        let summary = &mut self.ledger.summary;
        summary.print();
        let ending = if summary.failed == summary.runs && summary.runs > 0 { Ending::Failed } else { Ending::Complete };
        self.ledger.close(self.files, ending)?;
        waveforms.map_or(Ok(()), |waveforms| waveforms.close(self.files, ending))?;
        self.ledger.drawing.take().filter(|_| ending == Ending::Complete).map_or(Ok(()), Drawing::save)
    }
}
