//! Reads instrument files into one record of switching cycles.
//!
//! Bytes become rows of cells (`text`, `workbook`), rows become tables (`table`, `b1500`), tables
//! become sweeps (`columns`, `sweep`), and sweeps are joined and split into cycles (`record`,
//! `halves`). Every stage notes what it decided, and stops with a [`Doubt`] where it cannot decide.

mod b1500;
mod cell;
mod columns;
mod compliance;
mod halves;
mod keithley;
mod names;
mod rawfile;
mod record;
mod sweep;
mod table;
mod text;
mod workbook;

use std::fmt;
use std::ops::Range;

pub(crate) use halves::Branch;

use crate::wording::one_line;

/// Reads files, each a name and its bytes, as one record. No input makes it panic.
pub fn read(files: &[(&str, &[u8])], options: &ReadOptions) -> Result<Record, Doubt> {
    let mut notes = Notes::default();
    let mut sweeps = Vec::new();
    for &(name, bytes) in files {
        let name = one_line(name);
        let found = sweep::read_file(&name, bytes, options, &mut notes);
        sweeps.push(found.map_err(|doubt| Doubt { file: Some(name), ..doubt })?);
    }
    record::assemble(sweeps, options, notes)
}

/// What the files do not say, or say wrongly.
#[derive(Clone, Debug)]
pub struct ReadOptions {
    /// Columns, by name or by number from 1. Each current column is a sweep of its own.
    pub voltage: Option<String>,
    pub currents: Vec<String>,
    /// `none` ignores the file's times.
    pub time: Option<String>,
    /// The size of each column's unit, in SI units.
    pub voltage_unit: Option<f64>,
    pub current_unit: Option<f64>,
    pub time_unit: Option<f64>,
    /// The sheets of a workbook to read, in order; empty for all that hold sweeps.
    pub sheets: Vec<String>,
    /// Ohms in series with the cell, across which the voltage column also lies.
    pub series: f64,
    /// Volts a second, or else seconds a point. Either replaces the file's times.
    pub sweep_rate: Option<f64>,
    pub time_step: Option<f64>,
    /// Amperes, or infinity for none.
    pub set_compliance: Option<f64>,
    pub reset_compliance: Option<f64>,
    pub set_polarity: Option<Polarity>,
    pub drive: Option<Drive>,
    /// The most bytes that a file may hold, or a workbook unpack to.
    pub max_bytes: u64,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            voltage: None,
            currents: Vec::new(),
            time: None,
            voltage_unit: None,
            current_unit: None,
            time_unit: None,
            sheets: Vec::new(),
            series: 0.0,
            sweep_rate: None,
            time_step: None,
            set_compliance: None,
            reset_compliance: None,
            set_polarity: None,
            drive: None,
            max_bytes: 256_000_000,
        }
    }
}

impl ReadOptions {
    /// A cell takes some 32 bytes of memory, however few it takes in the file.
    fn max_cells(&self) -> u64 {
        self.max_bytes / 16
    }

    /// The refusal of a file past `max_bytes`.
    fn too_large(&self) -> Doubt {
        let (megabytes, cells) = (self.max_bytes as f64 / 1e6, self.max_cells());
        Doubt::new(
            format!("the file holds more than {megabytes} MB or {cells} cells"),
            "split it, or raise the limit with --max-size",
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Polarity {
    Positive,
    Negative,
}

impl Polarity {
    pub fn sign(self) -> f64 {
        if self == Self::Positive { 1.0 } else { -1.0 }
    }

    fn of(value: f64) -> Self {
        if value < 0.0 { Self::Negative } else { Self::Positive }
    }
}

/// The quantity that the instrument forces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Drive {
    Voltage,
    Current,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// From 0, and never falling.
    pub time: f64,
    /// The programmed voltage, also in compliance.
    pub voltage: f64,
    pub current: f64,
    /// The compliance; infinite where there is none.
    pub limit: f64,
}

impl Point {
    pub fn in_compliance(&self) -> bool {
        self.current.abs() >= 0.99 * self.limit
    }

    /// The voltage or the current, whichever `drive` forces.
    pub fn forced(&self, drive: Drive) -> f64 {
        if drive == Drive::Voltage { self.voltage } else { self.current }
    }

    /// The other of the two.
    pub fn response(&self, drive: Drive) -> f64 {
        if drive == Drive::Voltage { self.current } else { self.voltage }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Switch {
    Set,
    Reset,
}

/// One excursion from zero and back.
#[derive(Clone, Debug, PartialEq)]
pub struct Half {
    pub switch: Switch,
    pub polarity: Polarity,
    /// Indices of the record's points.
    pub points: Range<usize>,
    /// The last point of the outgoing branch.
    pub(crate) turn: usize,
}

/// A SET and a RESET in either order, or one of them alone.
#[derive(Clone, Debug, PartialEq)]
pub struct Cycle {
    pub halves: Vec<Half>,
}

impl Cycle {
    pub fn half(&self, switch: Switch) -> Option<&Half> {
        self.halves.iter().find(|half| half.switch == switch)
    }

    pub fn points(&self) -> Range<usize> {
        let start = self.halves.first().map_or(0, |half| half.points.start);
        start..self.halves.last().map_or(start, |half| half.points.end)
    }
}

#[derive(Clone, Debug)]
pub struct Record {
    pub files: Vec<String>,
    pub points: Vec<Point>,
    /// At least one.
    pub cycles: Vec<Cycle>,
    pub set_polarity: Polarity,
    /// Whether one polarity both sets and resets.
    pub unipolar: bool,
    pub drive: Drive,
    pub series: f64,
    /// Whether the points are a simulator's steps, which crowd where the cell switches.
    pub simulated: bool,
    /// Where the times come from.
    pub time_base: String,
    /// How the files were read, a line for each decision.
    pub notes: Vec<String>,
    /// What was left out, or may be wrong.
    pub warnings: Vec<String>,
}

impl Record {
    /// The same measurement with other points, split into cycles anew.
    pub(crate) fn with_points(&self, points: Vec<Point>) -> Self {
        let split = halves::split(&points, self.drive, (!self.unipolar).then_some(self.set_polarity));
        let (files, time_base) = (self.files.clone(), self.time_base.clone());
        Self { files, points, cycles: split.cycles, time_base, notes: Vec::new(), warnings: Vec::new(), ..*self }
    }
}

/// Why the data cannot be used, and what settles it.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub struct Doubt {
    pub file: Option<String>,
    pub cause: String,
    pub remedy: String,
}

impl Doubt {
    pub(crate) fn new(cause: impl AsRef<str>, remedy: impl AsRef<str>) -> Self {
        Self { file: None, cause: one_line(cause.as_ref()), remedy: one_line(remedy.as_ref()) }
    }
}

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.file {
            write!(f, "{file}: ")?;
        }
        write!(f, "{}\n  help: {}", self.cause, self.remedy)
    }
}

/// Sheets repeat each other, so a line is kept once.
#[derive(Default)]
struct Notes {
    notes: Vec<String>,
    warnings: Vec<String>,
}

impl Notes {
    fn note(&mut self, line: impl AsRef<str>) {
        push_new(&mut self.notes, line.as_ref());
    }

    fn warn(&mut self, line: impl AsRef<str>) {
        push_new(&mut self.warnings, line.as_ref());
    }
}

fn push_new(lines: &mut Vec<String>, line: &str) {
    let line = one_line(line);
    if !lines.iter().rev().take(16).any(|earlier| *earlier == line) {
        lines.push(line);
    }
}
