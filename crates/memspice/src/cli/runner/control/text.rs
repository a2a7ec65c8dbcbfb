//! The layouts in which ngspice writes the results of `.control` commands.

use memspice_engine::Column;

use crate::cli::formats::raw::{Heading, Layout, Style};
use crate::cli::formats::scientific;
use crate::cli::shell::interrupt;
use crate::control::{Action, Table};
use crate::{Error, cells};

/// Takes whole lines, or whole points of a rawfile.
type Sink<'a> = &'a mut dyn FnMut(&[u8]) -> Result<(), Error>;

pub struct Printer<'a> {
    pub title: &'a str,
    pub style: Style,
}

impl Printer<'_> {
    pub fn write(&self, action: &Action, sink: Sink<'_>) -> Result<(), Error> {
        match action {
            Action::Text(text) => sink(text.as_bytes()),
            Action::Print(table) => self.print(table, sink),
            Action::Write { table, ascii } => {
                let layout = Layout::new(Style { ascii: *ascii || self.style.ascii, ..self.style }, &table.columns);
                let (heading, mut header, mut row) =
                    (Heading::new(self.title.into(), &table.kind), Vec::new(), Vec::new());
                layout.header(&mut header, &heading, &table.columns, table.rows() as u64);
                sink(&header)?;
                lines(table, sink, |out, index| {
                    row.clear();
                    // As in ngspice, a shorter vector is padded with zeros.
                    row.extend(table.values.iter().map(|values| values.get(index).unwrap_or(&0.0)));
                    layout.row(out, index as u64, &row);
                })
            }
            Action::Wrdata { table, single_scale, header } => wrdata(table, *single_scale, *header, sink),
        }
    }

    fn print(&self, table: &Table, sink: Sink<'_>) -> Result<(), Error> {
        if !table.has_axis && table.rows() == 1 {
            return lines(table, sink, |out, _| {
                for (column, values) in table.columns.iter().zip(&table.values) {
                    out.extend(format!("{} = {}\n", column.name, scientific(values[0], 6)).bytes());
                }
            });
        }
        let rule = "-".repeat(80);
        let names: String = table.columns.iter().map(|column| format!("{:15} ", column.name)).collect();
        let name = if table.has_axis { Heading::new(String::new(), &table.kind).name } else { "Vectors" };
        sink(format!("{}\n{name}\n{rule}\nIndex   {names}\n{rule}\n", self.title).as_bytes())?;
        lines(table, sink, |out, index| {
            out.extend(format!("{index}\t").bytes());
            for values in &table.values {
                out.extend(values.get(index).map_or("\t".into(), |value| scientific(*value, 6)).bytes().chain([b'\t']));
            }
            out.push(b'\n');
        })
    }
}

/// Each column follows a copy of the first, unless `single_scale` is set.
fn wrdata(table: &Table, single_scale: bool, header: bool, sink: Sink<'_>) -> Result<(), Error> {
    let signals = usize::from(table.has_axis)..table.columns.len();
    let mut order: Vec<usize> = if single_scale || signals.is_empty() {
        std::iter::once(0).chain(signals).collect()
    } else {
        // An imaginary part follows its real part directly.
        let is_imaginary = |signal: usize| signal > 0 && Column::complex_name(&table.columns[signal - 1..]).is_some();
        signals.flat_map(|signal| [0, signal].into_iter().skip(usize::from(is_imaginary(signal)))).collect()
    };
    order.retain(|at| *at < table.columns.len());
    if header {
        let names = order.iter().map(|at| format!(" {:15}", cells::inert(&table.columns[*at].name)));
        sink((names.collect::<String>() + "\n").as_bytes())?;
    }
    lines(table, sink, |out, index| {
        for value in order.iter().map(|at| table.values[*at].get(index)) {
            out.extend(format!("{:>15} ", value.map_or(String::new(), |value| scientific(*value, 8))).bytes());
        }
        out.push(b'\n');
    })
}

fn lines(table: &Table, sink: Sink<'_>, mut line: impl FnMut(&mut Vec<u8>, usize)) -> Result<(), Error> {
    const CHUNK_BYTES: usize = 1 << 16;
    let (mut out, rows) = (Vec::new(), table.rows());
    for index in 0..rows {
        line(&mut out, index);
        if out.len() >= CHUNK_BYTES || index + 1 == rows {
            sink(&out)?;
            out.clear();
        }
        if interrupt::token().is_cancelled() {
            return Err(Error::cancelled());
        }
    }
    Ok(())
}
