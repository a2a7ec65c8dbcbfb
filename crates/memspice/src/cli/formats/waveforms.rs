//! Waveforms as CSV or as a rawfile, written as they come.

use std::path::{Path, PathBuf};

use memspice_engine::Column;

use super::raw::{self, Heading, Layout, Style};
use super::spool::Spool;
use crate::cli::shell::{Ending, Files, OutputFile, note, sibling};
use crate::wording::counted;
use crate::{Error, cells};

#[derive(Clone, Copy, Debug)]
pub enum Format {
    Csv,
    Raw(Style),
}

impl Format {
    /// From the ending of the name.
    pub fn of(path: &Path, style: Style) -> Result<Self, Error> {
        let ending = path.extension().map(|ending| ending.to_string_lossy().to_lowercase());
        match ending.as_deref() {
            Some("raw") => Ok(Self::Raw(style)),
            None | Some("csv" | "txt" | "dat" | "out" | "tmp") => Ok(Self::Csv),
            Some(ending) => Err(Error::input(format!("waveforms cannot be written as .{ending}"))
                .remedy("end the name in .csv or .raw; a picture comes from --plot")),
        }
    }
}

#[inline]
fn encode(layout: Option<&Layout>, out: &mut Vec<u8>, index: u64, values: &[f64], run: Option<u64>) {
    match layout {
        Some(layout) => layout.row(out, index, values),
        None => csv_row(out, values, run),
    }
}

fn csv_row(out: &mut Vec<u8>, values: &[f64], run: Option<u64>) {
    for (index, value) in values.iter().enumerate() {
        if index > 0 {
            out.push(b',');
        }
        cells::push_number(out, *value);
    }
    if let Some(run) = run {
        out.push(b',');
        out.extend_from_slice(itoa::Buffer::new().format(run).as_bytes());
    }
    out.push(b'\n');
}

/// One analysis of one run, encoded but not yet written.
pub struct Block {
    format: Format,
    job: usize,
    /// Only in an ensemble.
    run: Option<u64>,
    heading: Heading,
    columns: Vec<Column>,
    /// Only in a rawfile.
    layout: Option<Layout>,
    rows: u64,
    data: Spool,
}

impl Block {
    pub fn new(format: Format, job: usize, run: Option<u64>, heading: Heading) -> Self {
        Self { format, job, run, heading, columns: Vec::new(), layout: None, rows: 0, data: Spool::default() }
    }

    pub fn set_columns(&mut self, columns: &[Column]) {
        self.columns = columns.to_vec();
        self.layout = if let Format::Raw(style) = self.format { Some(Layout::new(style, columns)) } else { None };
    }

    #[inline]
    pub fn row(&mut self, values: &[f64]) -> Result<(), Error> {
        self.rows += 1;
        self.data.push(|out| encode(self.layout.as_ref(), out, self.rows - 1, values, self.run))
    }
}

/// The waveform files of one command: a rawfile or a stream for all analyses, or a CSV file for each.
pub struct Waveforms {
    pub format: Format,
    sheets: Vec<Sheet>,
    open: Option<Open>,
    line: Vec<u8>,
}

struct Sheet {
    file: OutputFile,
    /// The analysis and the columns of the last CSV header.
    table: Option<(usize, Vec<Column>)>,
    rows: u64,
}

/// The analysis that is being written.
enum Open {
    Direct {
        sheet: usize,
        rows: u64,
        count_at: Option<u64>,
        layout: Option<Layout>,
    },
    /// A stream cannot go back to fill in a rawfile's count.
    Held(Block),
}

impl Waveforms {
    pub fn create(files: &mut Files, path: &Path, format: Format, jobs: usize) -> Result<Self, Error> {
        let mut outputs = vec![files.create(path)?];
        if matches!(format, Format::Csv) && !outputs[0].is_stream() {
            for later in Self::paths(path, jobs).skip(1) {
                outputs.push(files.create(&later)?);
            }
        }
        let sheets = outputs.into_iter().map(|file| Sheet { file, table: None, rows: 0 }).collect();
        Ok(Self { format, sheets, open: None, line: Vec::new() })
    }

    /// The CSV file of each analysis.
    pub fn paths(path: &Path, jobs: usize) -> impl Iterator<Item = PathBuf> {
        std::iter::once(path.into()).chain((2..=jobs).map(|number| sibling(path, &number.to_string())))
    }

    /// The name for a further CSV file, if analysis `job` has none yet. A script may decide on more analyses as it goes.
    pub fn missing_path(&self, job: usize) -> Option<PathBuf> {
        let first = &self.sheets[0].file;
        let has_own_files = matches!(self.format, Format::Csv) && !first.is_stream();
        (has_own_files && job >= self.sheets.len()).then(|| sibling(first.path(), &(job + 1).to_string()))
    }

    pub fn add(&mut self, file: OutputFile) -> Result<(), Error> {
        self.end()?;
        self.sheets.last_mut().map_or(Ok(()), |last| last.file.park())?;
        self.sheets.push(Sheet { file, table: None, rows: 0 });
        Ok(())
    }

    /// Starts an analysis of a single run.
    pub fn begin(&mut self, job: usize, heading: Heading, columns: &[Column]) -> Result<(), Error> {
        self.end()?;
        let mut block = Block::new(self.format, job, None, heading);
        block.set_columns(columns);
        self.open = Some(if matches!(self.format, Format::Raw(_)) && self.sheets[0].file.is_stream() {
            Open::Held(block)
        } else {
            let (sheet, count_at) = self.head(&block)?;
            Open::Direct { sheet, rows: 0, count_at, layout: block.layout }
        });
        Ok(())
    }

    #[inline]
    pub fn row(&mut self, values: &[f64]) -> Result<(), Error> {
        match &mut self.open {
            Some(Open::Direct { sheet, rows, layout, .. }) => {
                self.line.clear();
                encode(layout.as_ref(), &mut self.line, *rows, values, None);
                *rows += 1;
                self.sheets[*sheet].file.put(&self.line)
            }
            Some(Open::Held(block)) => block.row(values),
            None => Ok(()),
        }
    }

    pub fn end(&mut self) -> Result<(), Error> {
        match self.open.take() {
            Some(Open::Direct { sheet, rows, count_at, .. }) => {
                let Sheet { file, rows: total, .. } = &mut self.sheets[sheet];
                *total += rows;
                count_at.map_or(Ok(()), |at| file.patch(at, &raw::count(rows)).map_err(|error| file.problem(&error)))
            }
            Some(Open::Held(block)) => self.append(&block),
            None => Ok(()),
        }
    }

    pub fn append(&mut self, block: &Block) -> Result<(), Error> {
        if block.rows == 0 {
            return Ok(());
        }
        let (sheet, count_at) = self.head(block)?;
        if let (Format::Raw(Style { piped: true, .. }), Some(place)) = (self.format, count_at) {
            // This is how ngspice tells the count, which it cannot go back to fill in.
            note(format_args!("@@@ {place} {}", block.rows));
        }
        self.sheets[sheet].rows += block.rows;
        block.data.copy_to(&mut self.sheets[sheet].file)
    }

    /// Writes the header if one is due. Returns the sheet, and the place of a rawfile's count.
    fn head(&mut self, block: &Block) -> Result<(usize, Option<u64>), Error> {
        let index = block.job.min(self.sheets.len() - 1);
        let Sheet { file, table, .. } = &mut self.sheets[index];
        self.line.clear();
        let mut count_at = None;
        if let Some(layout) = &block.layout {
            let place = layout.header(&mut self.line, &block.heading, &block.columns, block.rows);
            count_at = Some(file.length() + place as u64);
        } else if !table.as_ref().is_some_and(|(job, columns)| *job == block.job && *columns == block.columns) {
            if table.is_some() && !file.is_stream() {
                return Err(Error::input("the runs differ in their signals or analyses, so they fit no one CSV table")
                    .remedy("name the signals with --probe, or write a .raw file"));
            }
            self.line.extend(table.is_some().then_some(b'\n'));
            let names = block.columns.iter().map(|column| column.name.as_str());
            cells::push_header(&mut self.line, names.chain(block.run.map(|_| "run")));
            *table = Some((block.job, block.columns.clone()));
        }
        file.put(&self.line).map(|()| (index, count_at))
    }

    pub fn close(mut self, files: &Files, ending: Ending) -> Result<(), Error> {
        self.end()?;
        let is_kept = |(number, sheet): &(usize, Sheet)| {
            sheet.rows > 0 || (ending == Ending::Complete && (*number == 0 || sheet.table.is_some()))
        };
        for (_, sheet) in self.sheets.into_iter().enumerate().filter(is_kept) {
            files.close(sheet.file, ending, &counted(sheet.rows, "row"))?;
        }
        Ok(())
    }
}
