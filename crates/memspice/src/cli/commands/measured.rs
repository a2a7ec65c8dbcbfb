//! What `extract` and `fit` share: the options that say how to read measured files.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use memspice_lab::measured::{self, Drive, Polarity, ReadOptions, Record};
use memspice_lab::units::{Quantity, Unit};

use crate::Error;
use crate::cli::shell::{arguments, note, warn};

#[derive(clap::Args)]
#[command(next_help_heading = "Reading")]
pub struct Reading {
    /// Instrument files, tables or results of `run`, read as one record in this order; `-` is standard input
    #[arg(required = true, value_name = "FILE", help_heading = "Arguments")]
    pub files: Vec<PathBuf>,
    /// The voltage column, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    voltage: Option<String>,
    /// The current column; repeat it where each column is a sweep
    #[arg(long, value_name = "COLUMN")]
    current: Vec<String>,
    /// The time column, or `none`
    #[arg(long, value_name = "COLUMN")]
    time: Option<String>,
    /// The unit of the voltage column, such as mV
    #[arg(long, value_name = "UNIT", value_parser = |text: &str| unit(text, Quantity::Voltage, "V or mV"))]
    voltage_unit: Option<f64>,
    /// The unit of the current column, such as uA
    #[arg(long, value_name = "UNIT", value_parser = |text: &str| unit(text, Quantity::Current, "A, mA or uA"))]
    current_unit: Option<f64>,
    /// The unit of the time column, such as ms
    #[arg(long, value_name = "UNIT", value_parser = |text: &str| unit(text, Quantity::Time, "s, ms or us"))]
    time_unit: Option<f64>,
    /// A sheet of a workbook; repeatable [default: all that hold sweeps]
    #[arg(long, value_name = "NAME")]
    sheet: Vec<String>,
    /// A known resistor in series with the cell, whose drop is part of the voltage column
    #[arg(long, value_name = "OHMS", value_parser = arguments::positive)]
    series: Option<f64>,
    /// The sweep rate [default: from the file's times, or else 1]
    #[arg(long, value_name = "V/S", value_parser = arguments::positive)]
    sweep_rate: Option<f64>,
    /// The time from one point to the next
    #[arg(long, value_name = "SECONDS", value_parser = arguments::positive, conflicts_with = "sweep_rate")]
    time_step: Option<f64>,
    /// The current limit of the SET sweeps, or `none` [default: from the header or the data]
    #[arg(long, value_name = "AMPERES", value_parser = limit)]
    compliance: Option<f64>,
    /// The current limit of the RESET sweeps, or `none`
    #[arg(long, value_name = "AMPERES", value_parser = limit)]
    reset_compliance: Option<f64>,
    /// The sign of the voltage that sets [default: from the loops]
    #[arg(long, value_name = "SIGN", value_parser = ["positive", "negative"])]
    set_polarity: Option<String>,
    /// What the instrument forces [default: from the header or the data]
    #[arg(long, value_name = "QUANTITY", value_parser = ["voltage", "current"])]
    drive: Option<String>,
    /// The most megabytes that a file may hold, or a workbook unpack to
    #[arg(long, value_name = "MB", default_value_t = ReadOptions::default().max_bytes / 1_000_000)]
    max_size: u64,
}

fn unit(text: &str, quantity: Quantity, examples: &str) -> Result<f64, String> {
    let unit = Unit::parse(text).filter(|unit| unit.quantity == quantity);
    unit.map(|unit| unit.size).ok_or_else(|| format!("write a unit such as {examples}"))
}

fn limit(text: &str) -> Result<f64, String> {
    if text.eq_ignore_ascii_case("none") { Ok(f64::INFINITY) } else { arguments::positive(text) }
}

impl Reading {
    /// Reads the files, and tells the user how.
    pub fn read(&self) -> Result<Record, Error> {
        let options = self.options();
        let contents = self.files.iter().map(|path| contents(path, options.max_bytes));
        let contents: Vec<Vec<u8>> = contents.collect::<Result<_, _>>()?;
        let names: Vec<String> = self.files.iter().map(|path| path.display().to_string()).collect();
        let files: Vec<(&str, &[u8])> = names.iter().zip(&contents).map(|(name, bytes)| (&**name, &**bytes)).collect();
        let record = measured::read(&files, &options)?;
        record.notes.iter().for_each(note);
        record.warnings.iter().for_each(warn);
        Ok(record)
    }

    /// The heading of a picture.
    pub fn title(&self) -> String {
        let names: Vec<_> = self.files.iter().take(2).filter_map(|path| path.file_name()?.to_str()).collect();
        names.join(", ") + if self.files.len() > 2 { " and others" } else { "" }
    }

    fn options(&self) -> ReadOptions {
        let polarity = |word: &str| if word == "positive" { Polarity::Positive } else { Polarity::Negative };
        let drive = |word: &str| if word == "voltage" { Drive::Voltage } else { Drive::Current };
        ReadOptions {
            voltage: self.voltage.clone(),
            currents: self.current.clone(),
            time: self.time.clone(),
            voltage_unit: self.voltage_unit,
            current_unit: self.current_unit,
            time_unit: self.time_unit,
            sheets: self.sheet.clone(),
            series: self.series.unwrap_or(0.0),
            sweep_rate: self.sweep_rate,
            time_step: self.time_step,
            set_compliance: self.compliance,
            reset_compliance: self.reset_compliance,
            set_polarity: self.set_polarity.as_deref().map(polarity),
            drive: self.drive.as_deref().map(drive),
            max_bytes: self.max_size.saturating_mul(1_000_000),
        }
    }
}

/// One byte more than the limit is enough to have the file refused.
fn contents(path: &Path, limit: u64) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    let read = if path == Path::new("-") {
        std::io::stdin().take(limit.saturating_add(1)).read_to_end(&mut bytes)
    } else {
        File::open(path).and_then(|file| file.take(limit.saturating_add(1)).read_to_end(&mut bytes))
    };
    read.map_err(|error| Error::reading(path, error))?;
    Ok(bytes)
}

/// Names the files that were written.
pub fn announce<'a>(outputs: impl IntoIterator<Item = &'a Option<PathBuf>>) {
    for path in outputs.into_iter().flatten().filter(|path| *path != Path::new("-")) {
        note(format_args!("wrote {}", path.display()));
    }
}
