//! Finds the blocks of numbers among a file's rows, and the header of each.

use std::collections::VecDeque;

use super::cell::Cell;
use super::{Doubt, ReadOptions, names, text};
use crate::units::{Quantity, Unit};

/// Fewer rows of numbers than this are settings, not a sweep.
pub(super) const MIN_ROWS: usize = 4;

#[derive(Clone, Debug, Default)]
pub(super) struct Column {
    /// Empty without a header.
    pub name: String,
    /// NaN where the cell holds no number.
    pub values: Vec<f64>,
    /// Known if the cells carry units; the values are then in SI units.
    pub quantity: Option<Quantity>,
    /// The rows that the instrument marked as in compliance.
    pub limited: Vec<usize>,
}

impl Column {
    pub fn filled(&self) -> usize {
        self.values.iter().filter(|value| !value.is_nan()).count()
    }
}

/// What an instrument's header says of a sweep.
#[derive(Clone, Debug, Default)]
pub(super) struct Setup {
    pub voltage: Option<String>,
    pub current: Option<String>,
    pub forces_current: bool,
    pub compliance: Option<f64>,
    /// The channel that sweeps, and the one that is held.
    pub wiring: Option<[String; 2]>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Table {
    pub sheet: Option<String>,
    pub columns: Vec<Column>,
    /// The line of each row.
    pub lines: Vec<usize>,
    pub setup: Setup,
}

impl Table {
    pub fn place(&self, row: usize) -> String {
        let line = self.lines.get(row).copied().unwrap_or(1);
        self.sheet.as_ref().map_or_else(|| format!("line {line}"), |sheet| format!("row {line} of sheet {sheet}"))
    }
}

pub(super) struct TableFinder<'a> {
    options: &'a ReadOptions,
    tables: Vec<Table>,
    open: Option<Table>,
    /// The last rows of text, any of which may be the header.
    titles: VecDeque<Vec<String>>,
    pub cells: u64,
}

impl<'a> TableFinder<'a> {
    pub fn new(options: &'a ReadOptions) -> Self {
        Self { options, tables: Vec::new(), open: None, titles: VecDeque::new(), cells: 0 }
    }

    pub fn row(&mut self, line: usize, mut cells: Vec<Cell>) -> Result<(), Doubt> {
        while cells.last() == Some(&Cell::Empty) {
            cells.pop();
        }
        let numbers = cells.iter().filter_map(Cell::value).count();
        let texts = cells.iter().filter_map(Cell::text).count();
        let in_sweep = self.open.as_ref().is_some_and(|table| table.lines.len() >= MIN_ROWS);
        let damaged = match &self.open {
            Some(_) if in_sweep => numbers == 1 || (texts == 0 && !cells.is_empty()),
            _ => numbers == 1 && texts == 0,
        };
        if numbers >= 2 || damaged {
            return self.numbers(line, &cells);
        }
        if texts > 0 && numbers == 0 {
            // A remark among the first rows does not part them from the rest.
            if in_sweep || texts > 1 || cells.iter().filter_map(Cell::text).any(|text| names::quantity(text).is_some())
            {
                self.close();
            }
            self.titles.push_back(cells.iter().map(|cell| cell.text().unwrap_or("").into()).collect());
            if self.titles.len() > 4 {
                self.titles.pop_front();
            }
        }
        Ok(())
    }

    fn numbers(&mut self, line: usize, cells: &[Cell]) -> Result<(), Doubt> {
        let mut table = self.open.take().unwrap_or_else(|| {
            let columns = self.header(cells.len()).into_iter().map(|name| Column { name, ..Column::default() });
            Table { columns: columns.collect(), ..Table::default() }
        });
        let (row, width) = (table.lines.len(), table.columns.len().max(cells.len()));
        self.cells += (width + 1 + row * (width - table.columns.len())) as u64;
        if self.cells > self.options.max_cells() {
            return Err(self.options.too_large());
        }
        table.columns.resize_with(width, || Column { values: vec![f64::NAN; row], ..Column::default() });
        table.lines.push(line);
        for (index, column) in table.columns.iter_mut().enumerate() {
            let Some(&Cell::Number { value, quantity, limited }) = cells.get(index) else {
                column.values.push(f64::NAN);
                continue;
            };
            column.values.push(value);
            column.quantity = column.quantity.or(quantity);
            if limited {
                column.limited.push(row);
            }
        }
        self.open = Some(table);
        Ok(())
    }

    /// The row of text that names the most quantities, with the row of units under it.
    /// A block without one goes by the header of the block before.
    fn header(&mut self, width: usize) -> Vec<String> {
        let rows: Vec<Vec<String>> = self.titles.drain(..).map(|row| split_again(row, width)).collect();
        let is_units = |row: &[String]| {
            let unit = |text: &String| Unit::parse(text.trim_matches(['(', ')', '[', ']'])).is_some();
            row.iter().filter(|text| unit(text)).count() >= 2
        };
        let score = |row: &[String]| match row.iter().filter(|name| names::quantity(name).is_some()).count() {
            _ if row.len() < 2 => 0,
            _ if is_units(row) => 2,
            0 => usize::from(row.len() == width),
            named => 1 + named,
        };
        let Some(best) = (0..rows.len()).filter(|&k| score(&rows[k]) > 0).max_by_key(|&k| score(&rows[k])) else {
            let earlier = self.tables.last().filter(|table| table.columns.len() >= width);
            return earlier.map(|table| table.columns.iter().map(|c| c.name.clone()).collect()).unwrap_or_default();
        };
        let mut header = rows[best].clone();
        if let Some(units) = rows[best + 1..].iter().find(|row| is_units(row)) {
            for (name, unit) in header.iter_mut().zip(units).filter(|(_, unit)| !unit.is_empty()) {
                *name = format!("{name} ({})", unit.trim_matches(['(', ')', '[', ']']));
            }
        }
        header
    }

    fn close(&mut self) {
        self.tables.extend(self.open.take().filter(|table| table.lines.len() >= MIN_ROWS));
    }

    pub fn finish(mut self) -> Vec<Table> {
        self.close();
        self.tables
    }
}

/// Scripts often separate the header otherwise than the data.
fn split_again(row: Vec<String>, width: usize) -> Vec<String> {
    let [only] = row.as_slice() else { return row };
    let mut splits = ['\t', ',', ';', ' '].into_iter().map(|separator| text::fields(only, separator));
    splits.find(|names| names.len() == width).unwrap_or(row)
}
