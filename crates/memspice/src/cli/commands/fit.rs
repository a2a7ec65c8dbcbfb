//! `memspice fit`: a model card from measured I-V data.

use std::ops::ControlFlow;
use std::path::PathBuf;

use memspice_lab::extract::Figures;
use memspice_lab::fit::{self, Fit, Options, Selection, Standing};
use memspice_lab::measured::{Drive, Record};
use memspice_lab::statistics::median;
use memspice_lab::units::si;
use memspice_plot::{Column, Plot};

use super::measured::{Reading, announce};
use crate::cli::formats::picture::Picture;
use crate::cli::shell::{Files, Progress, aligned, arguments, interrupt, say, warn};
use crate::{Error, cells};

const EXAMPLES: &str = "\
Examples:
  memspice fit reset.csv set.csv --model stanford -o cell.lib --plot fit.html
  memspice fit cycles.xlsx --model all -o best.lib
  memspice fit iv.csv --model asu --cycle 3 --fix tox=5n --fix rseries=0 --bound ea=0.8:1.6
  memspice fit iv.csv --model vteam --deck replay.cir --curve fit.csv";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The model type; `all`, or several with commas, ranks them and writes the best
    #[arg(long, value_name = "TYPE", required = true, value_delimiter = ',')]
    model: Vec<String>,
    /// A cycle's number from 1, `median` or `all` [default: the median of three or more like cycles, else all]
    #[arg(long, value_name = "N", value_parser = selection)]
    cycle: Option<Selection>,
    /// Write the card here [default: print it]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The card's name
    #[arg(long, default_value = "cell", value_parser = card_name)]
    name: String,
    /// Write `time,v,i_measured,i_model` for every fitted point
    #[arg(long, value_name = "FILE")]
    curve: Option<PathBuf>,
    /// Write a netlist that replays the measurement on the card
    #[arg(long, value_name = "FILE")]
    deck: Option<PathBuf>,
    /// Draw measured against fitted: .html, .svg or .png
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Hold a parameter or the initial state, without a value at its default. Repeatable
    #[arg(long, value_name = "NAME[=VALUE]", value_delimiter = ',')]
    fix: Vec<String>,
    /// Search a further parameter, from a tenth of its default to ten times it. Repeatable
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    free: Vec<String>,
    /// Search a parameter within these bounds. Repeatable
    #[arg(long, value_name = "NAME=LOW:HIGH", value_parser = bounds, value_delimiter = ',')]
    bound: Vec<(String, Option<[f64; 2]>)>,
    /// A preset that supplies the parameters that are not searched, and one starting point
    #[arg(long, value_name = "NAME")]
    preset: Option<String>,
    /// The weight of the relative error beside the log error; 0 fits the log error alone
    #[arg(long, value_name = "W", default_value_t = Options::default().relative_weight, value_parser = |text: &str| arguments::within(text, 0.0, 1e3))]
    relative_weight: f64,
    /// Multiplies the number of starting points, and so the time
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = |text: &str| arguments::within(text, 0.01, 100.0))]
    effort: f64,
    /// The same seed gives the same card, on any number of threads
    #[arg(long, value_name = "S", default_value_t = Options::default().seed)]
    seed: u64,
    /// [default: all cores]
    #[arg(long, value_name = "N", value_parser = arguments::count)]
    threads: Option<u64>,
    /// The voltage at which resistances are compared
    #[arg(long, value_name = "VOLTS", default_value = "0.1", value_parser = arguments::positive)]
    read_voltage: f64,
    #[command(flatten)]
    reading: Reading,
}

fn selection(text: &str) -> Result<Selection, String> {
    match text {
        "median" => Ok(Selection::Median),
        "all" => Ok(Selection::All),
        _ => text.parse().map(Selection::Cycle).map_err(|_| "write a number from 1, `median` or `all`".into()),
    }
}

fn card_name(text: &str) -> Result<String, String> {
    let plain = text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    plain.then(|| text.to_lowercase()).ok_or_else(|| "write a letter, then letters, digits or _".into())
}

fn bounds(text: &str) -> Result<(String, Option<[f64; 2]>), String> {
    let (name, range) = arguments::assignment(text).map_err(|_| "write NAME=LOW:HIGH")?;
    let (low, high) = range.split_once(':').ok_or("write NAME=LOW:HIGH")?;
    Ok((name, Some([arguments::number(low)?, arguments::number(high)?])))
}

impl Args {
    fn options(&self) -> Options {
        let fixed = self.fix.iter().map(|text| match text.split_once('=') {
            Some((name, value)) => (name.trim().to_lowercase(), Some(value.trim().to_owned())),
            None => (text.to_lowercase(), None),
        });
        let freed = self.free.iter().map(|name| (name.to_lowercase(), None)).chain(self.bound.iter().cloned());
        Options {
            selection: self.cycle.unwrap_or_default(),
            preset: self.preset.as_deref().map(str::to_lowercase),
            fixed: fixed.collect(),
            freed: freed.collect(),
            relative_weight: self.relative_weight,
            effort: self.effort,
            seed: self.seed,
            read_voltage: self.read_voltage,
        }
    }
}

pub fn execute(args: &Args) -> Result<(), Error> {
    let mut files = Files::new(&args.reading.files);
    let outputs = [
        files.create_optional(args.output.as_deref())?,
        files.create_optional(args.curve.as_deref())?,
        files.create_optional(args.deck.as_deref())?,
    ];
    let picture = args.plot.as_deref().map(|path| Picture::create(&mut files, path)).transpose()?;
    let record = args.reading.read()?;

    let fits = ranked_fits(args, &record)?;
    let best = &fits[0];
    if fits.len() > 1 {
        say(ranking(&fits) + "\n");
    }
    say(report(best));
    best.warnings.iter().for_each(warn);
    if args.output.is_none() {
        say(format_args!("\n{}", best.card(&args.name).trim_end()));
    }
    let contents = [best.card(&args.name), curve_csv(best), best.deck(&args.name)];
    for (output, content) in outputs.into_iter().zip(contents) {
        output.map(|output| output.finish(content.as_bytes())).transpose()?;
    }
    if let Some(picture) = picture {
        picture.save(&plot(&args.reading.title(), &fits).finish()?)?;
    }
    announce([&args.output, &args.curve, &args.deck, &args.plot]);
    Ok(())
}

/// At least one fit, the best first.
fn ranked_fits(args: &Args, record: &Record) -> Result<Vec<Fit>, Error> {
    const TICKS: u64 = 1000;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(arguments::threads(args.threads)).build();
    let pool = pool.map_err(|error| Error::failed(format!("cannot start threads: {error}")))?;
    interrupt::catch();
    let progress = Progress::share_of(TICKS);
    let watcher = |model: &str, share: f64| {
        progress.set((share * TICKS as f64) as u64, || format!("fitting {model}"));
        if interrupt::token().is_cancelled() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let ranking = pool.install(|| fit::rank(record, &args.model, &args.options(), &watcher))?;
    ranking.failures.iter().for_each(warn);
    Ok(ranking.fits)
}

fn ranking(fits: &[Fit]) -> String {
    let header = ["rank", "model", "relative error", "log error"].map(str::to_owned).to_vec();
    let row = |(index, fit): (usize, &Fit)| {
        let (relative, log) = (format!("{:.4}", fit.errors.relative), format!("{:.4}", fit.errors.log));
        vec![(index + 1).to_string(), fit.model.into(), relative, log]
    };
    aligned(&[header].into_iter().chain(fits.iter().enumerate().map(row)).collect::<Vec<_>>())
}

fn report(fit: &Fit) -> String {
    let mut parameters = vec![["parameter", "value", "unit", ""].map(str::to_owned).to_vec()];
    for parameter in &fit.parameters {
        let name = if parameter.is_state { format!("{} at start", parameter.name) } else { parameter.name.into() };
        let flag = if parameter.standing == Standing::Fitted { "" } else { parameter.standing.describe() };
        parameters.push(vec![name, parameter.value.clone(), parameter.unit.into(), flag.into()]);
    }
    let mut figures = vec![["figure", "measured", "model"].map(str::to_owned).to_vec()];
    for (index, &(name, unit)) in Figures::COLUMNS.iter().enumerate().filter(|(_, column)| !column.1.is_empty()) {
        let medians = fit.figures.iter().map(|cycles| median(cycles.iter().filter_map(|cycle| cycle.values()[index])));
        let texts = medians.map(|value| value.map_or("-".into(), |value| si(value, unit)));
        figures.push([name.to_owned()].into_iter().chain(texts).collect());
    }
    let mut text = format!("{} fitted to {}, in {} simulations\n\n", fit.model, fit.selection, fit.simulations);
    text += &format!("{}\n\n{}\n\n", aligned(&parameters), aligned(&figures));
    if let Some(noise) = &fit.noise {
        let ([low, high], [model_low, model_high]) = (noise.measured, noise.modelled);
        text += &format!(
            "noise: {}={:e} with tnoise={:e}; switch it on with noise=1\n",
            noise.parameter, noise.amplitude, noise.clock
        );
        text += &format!("spread of log10 r_lrs: measured {low:.3}, model {model_low:.3}\n");
        text += &format!("spread of log10 r_hrs: measured {high:.3}, model {model_high:.3}\n\n");
    }
    if fit.measured.drive == Drive::Current {
        text += "the current is forced, so the errors are those of the voltage\n";
    }
    text + &format!("relative_error = {:.4}\nlog_error = {:.4}", fit.errors.relative, fit.errors.log)
}

/// Where the current is forced, it is the voltage that the model decides.
fn curve_csv(fit: &Fit) -> String {
    let forced_current = fit.measured.drive == Drive::Current;
    let mut text = format!("time,v,i_measured,i_model{}\n", if forced_current { ",v_model" } else { "" });
    for (point, model) in fit.measured.points.iter().zip(&fit.modelled.points) {
        let values = [point.time, point.voltage, point.current, model.current, model.voltage];
        let cells: Vec<String> = values[..4 + usize::from(forced_current)].iter().map(|&x| cells::number(x)).collect();
        text += &(cells.join(",") + "\n");
    }
    text
}

fn plot(title: &str, fits: &[Fit]) -> Plot {
    let mut plot = Plot::new(title);
    let measured = &fits[0].measured;
    let (forced, response) = if measured.drive == Drive::Voltage { ("v", "i") } else { ("i", "v") };
    let unit = if measured.drive == Drive::Voltage { "A" } else { "V" };
    let mut columns =
        vec![Column::new("time", "s"), Column::new(forced, ""), Column::new(&format!("{response}_measured"), unit)];
    for fit in fits {
        columns.push(Column::new(&format!("{response}_{}", fit.model), unit));
        plot.measure(&format!("{} relative error", fit.model), &format!("{:.4}", fit.errors.relative));
        plot.measure(&format!("{} log error", fit.model), &format!("{:.4}", fit.errors.log));
    }
    let table = plot.table("", &columns);
    for (index, point) in measured.points.iter().enumerate() {
        let points = [point].into_iter().chain(fits.iter().map(|fit| &fit.modelled.points[index]));
        let responses = points.map(|point| point.response(measured.drive));
        plot.row(table, &[point.time, point.forced(measured.drive)].into_iter().chain(responses).collect::<Vec<_>>());
    }
    plot
}
