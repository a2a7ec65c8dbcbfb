//! SPICE rawfiles of real or complex values, binary or text, with any number of plots.

use std::io::{self, BufRead, ErrorKind};

use crate::{Column, Plot, TableId};

#[derive(Default)]
struct Header {
    title: String,
    columns: Vec<Column>,
    /// Zero in a file whose writer did not finish.
    points: u64,
    is_binary: bool,
    is_complex: bool,
}

/// Plots of the same signals are the runs of one family.
struct Family {
    columns: Vec<Column>,
    table: TableId,
    next_run: f64,
}

pub fn read(mut input: impl BufRead, name: &str, plot: &mut Plot) -> Result<(), String> {
    let mut families: Vec<Family> = Vec::new();
    let mut parameters = None;
    while let Some(mut header) = header(&mut input)? {
        if header.is_complex {
            // The axis has no imaginary part.
            let parts = |column: Column| {
                ["real", "imag"].map(|part| Column { name: format!("{part}({})", column.name), ..column.clone() })
            };
            let signals = header.columns.split_off(1);
            header.columns.extend(signals.into_iter().flat_map(parts));
        }
        let (title, tag) = split_title(&header.title);
        if plot.title.is_empty() {
            plot.title = crate::tidy_title(title);
        }
        let index = families.iter().position(|family| family.columns == header.columns).unwrap_or(families.len());
        if index == families.len() {
            let name = if index == 0 { name.to_owned() } else { format!("{name} {}", index + 1) };
            let table = plot.table(&name, &[&header.columns[..], &[Column::new("run", "")]].concat());
            families.push(Family { columns: header.columns.clone(), table, next_run: 0.0 });
        }
        let family = &mut families[index];
        let run = tag.first().map_or(family.next_run, |run| run.1);
        family.next_run = run + 1.0;
        if index == 0 && tag.len() > 1 {
            let (columns, values): (Vec<_>, Vec<_>) =
                tag.iter().map(|&(name, value)| (Column::new(name, ""), value)).unzip();
            let table = *parameters.get_or_insert_with(|| plot.table(name, &columns));
            plot.tables[table.0].only_labels_runs = true;
            plot.row(table, &values);
        }
        let points = rows(&mut input, &header, run, |row| plot.row(family.table, row))?;
        if points < header.points {
            plot.warnings.push(format!("{name} ends after {points} of its {} points", header.points));
        }
    }
    Ok(())
}

/// With many runs, our titles end like ` [run 3: a=1, b=2]`. The run comes first in the list.
fn split_title(title: &str) -> (&str, Vec<(&str, f64)>) {
    let split = || {
        let (title, tag) = title.strip_suffix(']')?.rsplit_once("[run ")?;
        let (run, parameters) = tag.split_once(':').unwrap_or((tag, ""));
        let parameters = parameters.split(',').filter_map(|pair| pair.trim().split_once('='));
        let pairs = [("run", run)].into_iter().chain(parameters).map(|(name, value)| Some((name, value.parse().ok()?)));
        Some((title, pairs.collect::<Option<_>>()?))
    };
    split().unwrap_or((title, Vec::new()))
}

/// Hands over each row with `run` at its end, and counts them.
fn rows(input: &mut impl BufRead, header: &Header, run: f64, mut take: impl FnMut(&[f64])) -> Result<u64, String> {
    let count = header.columns.len() + usize::from(header.is_complex);
    let mut row = vec![run; count + 1];
    let mut bytes = vec![0; 8 * count];
    let mut points = 0;
    while points < header.points
        || (header.points == 0 && !input.fill_buf().is_ok_and(|next| next.starts_with(b"Title:")))
    {
        match if header.is_binary {
            binary_row(input, &mut bytes, &mut row)
        } else {
            text_row(input, &mut row[..count])
        } {
            Ok(()) if header.is_complex => {
                row[1] = row[0];
                take(&row[1..]);
            }
            Ok(()) => take(&row),
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => break,
            Err(error) => return Err(format!("point {points}: {error}")),
        }
        points += 1;
    }
    Ok(points)
}

fn line(input: &mut impl BufRead) -> io::Result<Option<String>> {
    let mut bytes = Vec::new();
    Ok((input.read_until(b'\n', &mut bytes)? > 0).then(|| String::from_utf8_lossy(&bytes).into_owned()))
}

/// `None` at the end of the file.
fn header(input: &mut impl BufRead) -> Result<Option<Header>, String> {
    let mut header = Header::default();
    let mut has_begun = false;
    let mut lists_variables = false;
    while let Some(line) = line(input).map_err(|error| error.to_string())? {
        has_begun |= !line.trim().is_empty();
        let (key, mut value) = line.split_once(':').unwrap_or(("", ""));
        match key.to_ascii_lowercase().as_str() {
            "title" => header.title = value.trim().to_owned(),
            "plotname" => {}
            "flags" => header.is_complex = value.contains("complex"),
            "no. points" => {
                header.points =
                    value.trim().parse().map_err(|_| format!("`{}` is no number of points", value.trim()))?;
            }
            "variables" => lists_variables = true,
            "binary" | "values" if header.columns.is_empty() => return Err("its header lists no variables".to_owned()),
            "binary" => return Ok(Some(Header { is_binary: true, ..header })),
            "values" => return Ok(Some(header)),
            _ => value = &line,
        }
        if let (true, [_, name, kind, ..]) = (lists_variables, &value.split_whitespace().collect::<Vec<_>>()[..]) {
            let unit = match *kind {
                "time" => "s",
                "current" => "A",
                // Some writers call every other quantity a voltage.
                "voltage" if !name.contains('@') => "V",
                _ => "",
            };
            header.columns.push(Column::new(name, unit));
        }
    }
    if has_begun { Err("it ends inside a header".to_owned()) } else { Ok(None) }
}

fn binary_row(input: &mut impl BufRead, bytes: &mut [u8], row: &mut [f64]) -> io::Result<()> {
    input.read_exact(bytes)?;
    for (value, bytes) in row.iter_mut().zip(bytes.as_chunks().0) {
        *value = f64::from_le_bytes(*bytes);
    }
    Ok(())
}

/// The point's index and then its values, over any number of lines.
fn text_row(input: &mut impl BufRead, row: &mut [f64]) -> io::Result<()> {
    let mut words_read = 0;
    while words_read <= row.len() {
        for word in line(input)?
            .ok_or(ErrorKind::UnexpectedEof)?
            .split(|c: char| c.is_whitespace() || c == ',')
            .filter(|word| !word.is_empty())
        {
            let value = word.parse().map_err(|_| io::Error::other(format!("`{word}` is not a number")))?;
            if let Some(slot) = words_read.checked_sub(1).and_then(|column| row.get_mut(column)) {
                *slot = value;
            }
            words_read += 1;
        }
    }
    Ok(())
}
