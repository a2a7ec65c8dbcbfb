//! Sends the runs of an ensemble to their files and to the terminal.

use std::fmt::Write;

use memspice_engine::{Column, Stats};
use memspice_netlist::Job;
use memspice_plot::Plot;

use super::ledger::Ledger;
use super::picture::Drawing;
use super::{Task, report};
use crate::cli::formats::raw::Heading;
use crate::cli::formats::rows::Rows;
use crate::cli::formats::waveforms::{Block, Format, Waveforms};
use crate::cli::shell::{Ending, Files, Progress, interrupt, note, say, say_table, warn};
use crate::ensemble::schema::Role;
use crate::ensemble::{Finished, MOST_MESSAGES, Recorder, Remarks};
use crate::simulation::{Run, add_stats};
use crate::wording::{counted, rounded};
use crate::{Ensemble, Error, cells};

/// A sweep of up to this many runs is printed run by run.
const MOST_LISTED: u64 = 30;

pub fn run(task: &Task<'_>, files: &mut Files, count: u64) -> Result<(), Error> {
    let Task { simulation, options, .. } = *task;
    options.refuse_for_many(count)?;
    let (ensemble, example) = Ensemble::new(simulation)?;
    let reading_time = task.started.elapsed();
    interrupt::catch();
    let waveforms = task.named_waveforms(files, example.elaborated.jobs.len())?;
    let drawing = Drawing::create(task, files, example.elaborated.jobs.len())?;
    introduce(task, &ensemble, &example);
    let ledger = Ledger::open(task, files, &ensemble, drawing)?;
    drop(example);

    let runs = ledger.remaining.clone();
    let format = waveforms.as_ref().map(|waveforms| waveforms.format);
    let drawn_below = if ledger.drawing.is_some() { runs.start + Plot::MOST_RUNS as u64 } else { 0 };
    let (deck_title, swept) = (simulation.deck.title(), ensemble.swept.len());
    let recorder = |run| {
        let is_drawn = run < drawn_below;
        RunWaveforms { run, deck_title, swept, format, is_drawn, blocks: Vec::new(), drawn: Vec::new() }
    };
    let is_listed = count <= MOST_LISTED && count == ensemble.schema.layout.points && options.measures.is_none();
    let mut collector = Collector {
        progress: Progress::counting(runs.end - runs.start, "runs"),
        listing: is_listed.then(Vec::new),
        ensemble: &ensemble,
        files,
        waveforms,
        ledger,
        remarks: Remarks::default(),
        messages: 0,
        stats: Stats::default(),
    };
    let outcome = ensemble.for_each(runs, recorder, |finished| collector.take(&finished));
    collector.close(outcome)?;
    if options.stats {
        report::stats(&collector.stats, reading_time, task.started.elapsed());
    }
    collector.ledger.summary.verdict()
}

fn introduce(task: &Task<'_>, ensemble: &Ensemble<'_>, example: &Run) {
    let (options, count, Ensemble { schema, swept, .. }) = (task.options, ensemble.run_count(), ensemble);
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
    if !report::variation(task.simulation, &example.elaborated, repeats) && repeats {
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
    if example.has_output_commands() {
        warn("with many runs, the output commands of .control are skipped; use --measures, -o or --replay");
    }
}

/// The waveforms of one run, encoded on its own thread and held until its turn.
struct RunWaveforms<'a> {
    run: u64,
    deck_title: &'a str,
    /// How many quantities are swept.
    swept: usize,
    format: Option<Format>,
    is_drawn: bool,
    /// The last of each belongs to the analysis under way.
    blocks: Vec<Block>,
    drawn: Vec<Rows>,
}

impl RunWaveforms<'_> {
    fn title(&self, varied: &[(String, f64)]) -> String {
        // ngspice reads no longer line than 512 bytes.
        const LONGEST: usize = 400;
        let (title, run) = (self.deck_title, self.run);
        let mut title = format!("{} [run {run}", &title[..title.floor_char_boundary(LONGEST / 2)]);
        for (index, (name, value)) in varied.iter().take(self.swept).enumerate() {
            if title.len() + name.len() < LONGEST {
                let _ = write!(title, "{} {name}={}", if index == 0 { ':' } else { ',' }, cells::number(*value));
            }
        }
        title + "]"
    }
}

impl Recorder for RunWaveforms<'_> {
    fn begin(&mut self, varied: &[(String, f64)], number: usize, job: &Job) {
        if let Some(format) = self.format {
            let heading = Heading::new(self.title(varied), &job.analysis.kind);
            self.blocks.push(Block::new(format, number, Some(self.run), heading));
        }
        self.drawn.extend(self.is_drawn.then(Rows::default));
    }

    fn columns(&mut self, columns: &[Column]) {
        self.blocks.last_mut().into_iter().for_each(|block| block.set_columns(columns));
        self.drawn.last_mut().into_iter().for_each(|rows| rows.columns = columns.to_vec());
    }

    #[inline]
    fn row(&mut self, values: &[f64]) -> Result<(), Error> {
        self.blocks.last_mut().map_or(Ok(()), |block| block.row(values))?;
        self.drawn.last_mut().map_or(Ok(()), |rows| rows.push(values))
    }
}

/// Takes the runs in order.
struct Collector<'a> {
    ensemble: &'a Ensemble<'a>,
    files: &'a mut Files,
    waveforms: Option<Waveforms>,
    ledger: Ledger<'a>,
    progress: Progress,
    listing: Option<Vec<Vec<String>>>,
    remarks: Remarks,
    messages: usize,
    stats: Stats,
}

impl Collector<'_> {
    fn take(&mut self, finished: &Finished<RunWaveforms<'_>>) -> Result<(), Error> {
        let Finished { record, recorder: RunWaveforms { blocks, drawn, .. }, messages, .. } = finished;
        self.remarks.on(self.ensemble, finished).iter().for_each(note);
        self.print_messages(record.run, messages);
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
        add_stats(&mut self.stats, finished.stats());
        self.progress.advance(1);
        Ok(())
    }

    fn print_messages(&mut self, run: u64, messages: &[String]) {
        for message in messages {
            self.messages += 1;
            match self.messages {
                ..=MOST_MESSAGES => say(format_args!("run {run}: {message}")),
                count if count == MOST_MESSAGES + 1 => note("further messages of models are not shown"),
                _ => {}
            }
        }
    }

    fn close(&mut self, outcome: Result<(), Error>) -> Result<(), Error> {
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
        let layout = &self.ensemble.schema.layout;
        if let Some(mut listing) = self.listing.take().filter(|_| !layout.roles.contains(&Role::Cycle)) {
            listing.insert(0, layout.names.clone());
            say_table(&listing);
        }
        let summary = &self.ledger.summary;
        summary.print();
        let ending = if summary.failed == summary.runs && summary.runs > 0 { Ending::Failed } else { Ending::Complete };
        self.ledger.close(self.files, ending)?;
        waveforms.map_or(Ok(()), |waveforms| waveforms.close(self.files, ending))?;
        self.ledger.drawing.take().filter(|_| ending == Ending::Complete).map_or(Ok(()), Drawing::save)
    }
}
