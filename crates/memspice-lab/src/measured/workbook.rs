//! Excel workbooks, xls and xlsx, read within the size limit.

use std::fmt::Display;
use std::io::{self, Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{Data, Reader, Xls, Xlsx};

use super::cell::Cell;
use super::{Doubt, ReadOptions};

pub(super) struct Sheet {
    pub name: String,
    /// The rows that hold anything, each with its number.
    pub rows: Vec<(usize, Vec<Cell>)>,
}

const ZIP: &[u8] = b"PK\x03\x04";
const COMPOUND: &[u8] = b"\xd0\xcf\x11\xe0";

/// The content decides, since instruments also give the name `.xls` to text.
pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(COMPOUND)
}

pub(super) fn sheets(bytes: &[u8], options: &ReadOptions) -> Result<Vec<Sheet>, Doubt> {
    let mut book = Book { options, sheets: Vec::new(), cells: 0 };
    // The decoders index into what the file declares, and a damaged file can make them panic.
    let read = AssertUnwindSafe(|| if bytes.starts_with(ZIP) { book.xlsx(bytes) } else { book.xls(bytes) });
    catch_unwind(read).unwrap_or_else(|_| Err(damaged("its records are inconsistent")))?;
    Ok(book.sheets)
}

fn damaged(error: impl Display) -> Doubt {
    Doubt::new(format!("the workbook cannot be read: {error}"), "save it again as xlsx or CSV, without a password")
}

struct Book<'a> {
    options: &'a ReadOptions,
    sheets: Vec<Sheet>,
    cells: u64,
}

impl Book<'_> {
    fn xlsx(&mut self, bytes: &[u8]) -> Result<(), Doubt> {
        // The sizes that an archive declares may be false, so unpack it to count.
        let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        let mut room = self.options.max_bytes;
        for index in 0..archive.len() {
            let mut part = archive.by_index(index).map_err(damaged)?.take(room.saturating_add(1));
            let size = io::copy(&mut part, &mut io::sink()).map_err(damaged)?;
            room = room.checked_sub(size).ok_or_else(|| self.options.too_large())?;
        }
        let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
        if workbook.sheet_names().len() > archive.len() {
            return Err(damaged("it lists more sheets than it holds"));
        }
        for name in workbook.sheet_names() {
            let mut reader = match workbook.worksheet_cells_reader(&name) {
                Err(calamine::XlsxError::NotAWorksheet(_)) => continue,
                other => other.map_err(damaged)?,
            };
            self.sheets.push(Sheet { name, rows: Vec::new() });
            while let Some(cell) = reader.next_cell().map_err(damaged)? {
                let (row, column) = cell.get_position();
                self.put(row as usize, column as usize, &cell.get_value().clone().into())?;
            }
        }
        Ok(())
    }

    fn xls(&mut self, bytes: &[u8]) -> Result<(), Doubt> {
        if spanned_cells(bytes).map_err(damaged)? > self.options.max_cells() {
            return Err(self.options.too_large());
        }
        let mut workbook = Xls::new(Cursor::new(bytes)).map_err(damaged)?;
        for name in workbook.sheet_names() {
            let range = workbook.worksheet_range(&name).map_err(damaged)?;
            let (top, left) = range.start().unwrap_or_default();
            self.sheets.push(Sheet { name, rows: Vec::new() });
            for (row, column, data) in range.used_cells() {
                self.put(top as usize + row, left as usize + column, data)?;
            }
        }
        Ok(())
    }

    fn put(&mut self, row: usize, column: usize, data: &Data) -> Result<(), Doubt> {
        let cell = match data {
            Data::Empty => return Ok(()),
            Data::Int(value) => Cell::number(*value as f64),
            Data::Float(value) => Cell::number(*value),
            Data::DateTime(days) => Cell::number(days.as_f64() * 86_400.0),
            Data::String(text) | Data::DateTimeIso(text) => Cell::parse(text, true),
            _ => Cell::Invalid,
        };
        let Some(Sheet { rows, .. }) = self.sheets.last_mut() else { return Ok(()) };
        if rows.last().is_none_or(|last| last.0 != row + 1) {
            rows.push((row + 1, Vec::new()));
            self.cells += 4;
        }
        let Some((_, cells)) = rows.last_mut() else { return Ok(()) };
        self.cells += ((column + 1).saturating_sub(cells.len()) + cell.text().map_or(0, str::len) / 16) as u64;
        if self.cells > self.options.max_cells() {
            return Err(self.options.too_large());
        }
        cells.resize(cells.len().max(column + 1), Cell::Empty);
        cells[column] = cell;
        Ok(())
    }
}

/// The cells in the rectangles that an xls file's sheets span, which its decoder allocates in full.
fn spanned_cells(bytes: &[u8]) -> io::Result<u64> {
    const END_OF_SHEET: u16 = 0x0a;
    const MULTIPLE_NUMBERS: u16 = 0xbd;
    const SINGLE_CELLS: [u16; 7] = [0x06, 0xd6, 0xfd, 0x203, 0x204, 0x205, 0x27e];
    let mut file = cfb::CompoundFile::open(Cursor::new(bytes))?;
    let path = if file.is_stream("/Workbook") { "/Workbook" } else { "/Book" };
    let mut stream = Vec::new();
    file.open_stream(path)?.take(bytes.len() as u64).read_to_end(&mut stream)?;
    let word = |at: usize| stream.get(at..at + 2).map(|pair| u16::from_le_bytes([pair[0], pair[1]]));
    let (mut total, mut rows, mut columns, mut at) = (0, 0, 0, 0);
    while let (Some(kind), Some(length)) = (word(at), word(at + 2)) {
        if kind == END_OF_SHEET {
            total += std::mem::take(&mut rows) * std::mem::take(&mut columns);
        } else if kind == MULTIPLE_NUMBERS || SINGLE_CELLS.contains(&kind) {
            let width = if kind == MULTIPLE_NUMBERS { u64::from(length) / 6 } else { 1 };
            rows = u64::max(rows, word(at + 4).map_or(0, u64::from) + 1);
            columns = u64::max(columns, word(at + 6).map_or(0, u64::from) + width);
        }
        at += 4 + usize::from(length);
    }
    Ok(total + rows * columns)
}
