//! From one file to its sweeps, in SI units and with the current's sign that of the voltage.

use super::columns::{self, label};
use super::table::{MIN_ROWS, Setup, Table};
use super::text::Layout;
use super::{Doubt, Notes, ReadOptions, b1500, keithley, names, rawfile, text, workbook};
use crate::statistics::{median, peak};
use crate::units::{Quantity, si};
use crate::wording::counted;

pub(super) struct Sweep {
    pub voltage: Vec<f64>,
    pub current: Vec<f64>,
    pub time: Option<Vec<f64>>,
    /// The current of the readings that the instrument marked as in compliance.
    pub marked_limit: Option<f64>,
    pub simulated: bool,
    pub setup: Setup,
}

pub(super) struct File {
    pub name: String,
    pub sweeps: Vec<Sweep>,
}

pub(super) fn read_file(name: &str, bytes: &[u8], options: &ReadOptions, notes: &mut Notes) -> Result<File, Doubt> {
    if bytes.len() as u64 > options.max_bytes {
        return Err(options.too_large());
    }
    let mut details = Notes::default();
    let (format, tables) = if workbook::is_workbook(bytes) {
        ("workbook".into(), keithley::tables(name, workbook::sheets(bytes, options)?, options, &mut details)?)
    } else if rawfile::is_rawfile(bytes) {
        ("SPICE rawfile".into(), rawfile::tables(bytes, options)?)
    } else {
        let text = text::decode(bytes);
        if let Some(separator) = b1500::separator(&text) {
            ("B1500 EasyEXPERT export".into(), b1500::tables(name, &text, separator, options, &mut details)?)
        } else {
            let layout = Layout::detect(&text);
            (layout.describe(), text::tables(&text, layout, options)?)
        }
    };

    let choices: Vec<_> = tables.iter().map(|table| columns::choose(table, options)).collect();
    // Beside tables with names, one without is a summary or a list of settings.
    let any_named = choices.iter().flatten().any(|choice| !choice.by_shape);
    let mut sweeps = Vec::new();
    let mut doubts = Vec::new();
    for (table, choice) in tables.iter().zip(choices) {
        match choice {
            Ok(choice) if choice.by_shape && any_named => {
                doubts.push(Doubt::new(format!("{}: no column is named as voltage and current", table.place(0)), ""));
            }
            Ok(choice) => {
                for &[voltage, current] in &choice.pairs {
                    let mut reader = SweepReader { name, table, options, notes: &mut details };
                    sweeps.push(reader.sweep([voltage, current], &choice)?);
                }
            }
            Err(doubt) => doubts.push(doubt),
        }
    }
    if sweeps.is_empty() {
        let cause = if bytes.is_empty() { "the file is empty" } else { "no table of numbers was found" };
        let remedy = format!("a sweep needs a voltage column, a current column and at least {MIN_ROWS} rows");
        return Err(doubts.into_iter().next().unwrap_or_else(|| Doubt::new(cause, remedy)));
    }
    let points = counted(sweeps.iter().map(|sweep| sweep.voltage.len()).sum(), "point");
    let parts = if sweeps.len() > 1 { format!(" in {} sweeps", sweeps.len()) } else { String::new() };
    notes.note(format!("{name}: {format}, {points}{parts}"));
    if let Some(doubt) = doubts.first() {
        notes.warn(format!("{name}: {} left out; {}", counted(doubts.len(), "table"), doubt.cause));
    }
    details.notes.iter().take(8).for_each(|line| notes.note(line));
    details.warnings.iter().take(8).for_each(|line| notes.warn(line));
    if details.warnings.len() > 8 {
        notes.warn(format!("{name}: {} more warnings like these", details.warnings.len() - 8));
    }
    Ok(File { name: name.into(), sweeps })
}

struct SweepReader<'a> {
    name: &'a str,
    table: &'a Table,
    options: &'a ReadOptions,
    notes: &'a mut Notes,
}

impl SweepReader<'_> {
    fn sweep(&mut self, [voltage, current]: [usize; 2], choice: &columns::Choice) -> Result<Sweep, Doubt> {
        let (name, table, options) = (self.name, self.table, self.options);
        let rows = self.complete_rows(voltage, current)?;
        let mut described = Vec::new();
        let mut values = |index: usize, quantity, what: &str, given| -> Result<Vec<f64>, Doubt> {
            let (size, unit) = self.unit(index, quantity, what, given)?;
            described.push(format!("{what} {} {unit}", label(table, index)));
            Ok(rows.iter().map(|&row| size * table.columns[index].values[row]).collect())
        };
        let volts = values(voltage, Quantity::Voltage, "voltage", options.voltage_unit)?;
        let mut amperes = values(current, Quantity::Current, "current", options.current_unit)?;
        let time = choice.time.map(|time| values(time, Quantity::Time, "time", options.time_unit)).transpose()?;
        if choice.pairs[0] == [voltage, current] {
            let how = match (choice.by_shape, choice.pairs.len()) {
                (true, _) => "; told apart by their shapes, for want of names (--voltage, --current, --time)",
                (false, 1) => "",
                (false, _) => "; the columns beside them are further sweeps",
            };
            self.notes.note(format!("{name}: {}{how}", described.join(", ")));
        }

        let marked = table.columns[current].limited.iter().filter_map(|row| rows.binary_search(row).ok());
        let marked_limit = median(marked.map(|point| amperes[point].abs()));
        if let Some(change) = restore_signs(&volts, &mut amperes) {
            self.notes.note(format!("{name}: {change}"));
        }
        let simulated = names::is_signal(&table.columns[current].name);
        Ok(Sweep { voltage: volts, current: amperes, time, marked_limit, simulated, setup: table.setup.clone() })
    }

    /// The rows that hold both numbers.
    fn complete_rows(&mut self, voltage: usize, current: usize) -> Result<Vec<usize>, Doubt> {
        let table = self.table;
        let missing = |row: usize| [voltage, current].map(|column| table.columns[column].values[row].is_nan());
        let rows: Vec<usize> = (0..table.lines.len()).filter(|&row| missing(row) == [false; 2]).collect();
        if rows.len() < MIN_ROWS {
            let (voltage, current) = (label(table, voltage), label(table, current));
            let cause = format!("{}: {voltage} and {current} share fewer than {MIN_ROWS} numbers", table.place(0));
            return Err(Doubt::new(cause, "choose other columns with --voltage and --current"));
        }
        // A sweep may end before its neighbours do.
        let lost =
            |row: &usize| missing(*row).contains(&true) && (missing(*row) != [true; 2] || Some(row) < rows.last());
        let lost: Vec<usize> = (0..table.lines.len()).filter(lost).collect();
        if let Some(&first) = lost.first() {
            let (rows, place) = (counted(lost.len(), "row"), table.place(first));
            self.notes.warn(format!("{}: left out {rows} without a voltage or a current, first at {place}", self.name));
        }
        Ok(rows)
    }

    /// The size of a column's unit, and where it comes from.
    fn unit(&self, index: usize, quantity: Quantity, what: &str, given: Option<f64>) -> Result<(f64, String), Doubt> {
        let column = &self.table.columns[index];
        // More than a parameter analyser delivers, so a prefix must be missing.
        let (symbol, plausible, example) = match quantity {
            Quantity::Voltage => ("V", 200.0, "mV"),
            Quantity::Current => ("A", 0.2, "uA"),
            _ => ("s", f64::INFINITY, "ms"),
        };
        let named = |size: f64| format!("in {}", si(size, symbol).replacen("1 ", "", 1));
        if column.quantity == Some(quantity) {
            return Ok((1.0, "with a unit in each cell".into()));
        }
        let place = format!("{}: the {what}, {},", self.table.place(0), label(self.table, index));
        if names::is_logarithm(&column.name) {
            let remedy = format!("add a column of the {what} itself, and name it with --{what}");
            return Err(Doubt::new(format!("{place} is a logarithm"), remedy));
        }
        if given.is_none() && quantity == Quantity::Current && names::is_density(&column.name) {
            let remedy = "add a column of the current itself, the density times the cell's area";
            return Err(Doubt::new(format!("{place} is a density"), remedy));
        }
        let doubt = |cause: String| {
            Doubt::new(format!("{place} {cause}"), format!("give its unit, as in --{what}-unit {example}"))
        };
        let stated = given.map_or_else(|| names::unit(&column.name, quantity), |size| Ok(Some(size)));
        let largest = peak(column.values.iter().copied());
        let setup = &self.table.setup;
        match stated.map_err(|unit| doubt(format!("has the unknown unit `{unit}`")))? {
            Some(size) => Ok((size, named(size))),
            None if names::is_signal(&column.name) || setup.voltage.is_some() => Ok((1.0, named(1.0))),
            None if largest > plausible => {
                Err(doubt(format!("has no unit and reaches {largest:.3}, which is too much to be in {symbol}")))
            }
            None => Ok((1.0, format!("taken to be in {symbol}"))),
        }
    }
}

/// A cell takes power, so its current has the voltage's sign.
fn restore_signs(voltage: &[f64], current: &mut [f64]) -> Option<&'static str> {
    let floor = 0.1 * peak(voltage.iter().copied());
    let reversed = [1.0, -1.0].map(|side: f64| {
        let on_side = voltage.iter().zip(&*current).filter(|(v, i)| **v * side > floor && **i != 0.0);
        let votes: Vec<f64> = on_side.map(|(_, i)| i.signum() * side).collect();
        (!votes.is_empty()).then(|| votes.iter().sum::<f64>() < -0.8 * votes.len() as f64)
    });
    if !reversed.contains(&Some(true)) {
        None
    } else if reversed.contains(&Some(false)) || current.iter().all(|&i| i >= 0.0) {
        current.iter_mut().zip(voltage).for_each(|(i, v)| *i = i.copysign(*v));
        Some("the current is a magnitude, and is given the voltage's sign")
    } else {
        current.iter_mut().for_each(|i| *i = -*i);
        Some("the current is counted out of the cell, and is negated")
    }
}
