//! CSV with one header row, also as a spreadsheet saves it.

use std::io::{BufRead, BufReader, Cursor, Read};

use csv::{ByteRecord, Reader, ReaderBuilder};

use crate::{Column, Plot};

pub fn read(input: impl Read, name: &str, plot: &mut Plot) -> Result<(), String> {
    let decoded = encoding_rs_io::DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(input);
    let mut input = BufReader::new(decoded);
    let (header, skipped) = header_line(&mut input).map_err(|error| error.to_string())?;
    let delimiter =
        [b'\t', b';'].into_iter().find(|delimiter| header.contains(delimiter) && !is_quoted(&header, *delimiter));
    let mut reader = ReaderBuilder::new()
        .delimiter(delimiter.unwrap_or(b','))
        .flexible(true)
        .buffer_capacity(1 << 16)
        .from_reader(Cursor::new(header).chain(input));
    let names = reader.byte_headers().map_err(|error| error.to_string())?;
    let mut names: Vec<String> = names.iter().map(|name| String::from_utf8_lossy(name).trim().to_owned()).collect();
    while names.pop_if(|name| name.is_empty()).is_some() {}
    if names.is_empty() {
        return Err("it is empty".to_owned());
    }
    if names.iter().all(|name| name.parse::<f64>().is_ok()) || names.iter().any(|name| name.contains('\0')) {
        return Err("it does not start with a row of column names; give a CSV file or a SPICE rawfile".to_owned());
    }
    let position = |wanted: &str| names.iter().position(|name| name.eq_ignore_ascii_case(wanted));
    match (position("device"), position("state"), position("value")) {
        (Some(device), Some(state), Some(value)) => states(reader, [device, state, value], name, plot),
        _ => rows(reader, &names, skipped, name, plot),
    }
}

/// The first line that is neither blank nor a `#` comment, and the number of lines before it.
fn header_line(input: &mut impl BufRead) -> std::io::Result<(Vec<u8>, u64)> {
    let (mut line, mut skipped) = (Vec::new(), 0);
    while input.read_until(b'\n', &mut line)? > 0 && matches!(line.trim_ascii(), [] | [b'#', ..]) {
        line.clear();
        skipped += 1;
    }
    Ok((line, skipped))
}

fn is_quoted(line: &[u8], letter: u8) -> bool {
    line.split(|&byte| byte == b'"').step_by(2).all(|outside| !outside.contains(&letter))
}

/// An empty cell is NaN, and text is `None`.
fn number(cell: &[u8]) -> Option<f64> {
    let text = std::str::from_utf8(cell.trim_ascii()).ok()?;
    if text.is_empty() { Some(f64::NAN) } else { text.parse().or_else(|_| text.replace(',', ".").parse()).ok() }
}

fn rows(
    mut reader: Reader<impl Read>,
    names: &[String],
    skipped: u64,
    name: &str,
    plot: &mut Plot,
) -> Result<(), String> {
    // An apostrophe guards a name that a spreadsheet would take for a formula.
    let columns: Vec<Column> =
        names.iter().map(|name| Column::new(name.strip_prefix('\'').unwrap_or(name), "")).collect();
    let table = plot.table(name, &columns);
    let mut record = ByteRecord::new();
    let mut values = vec![f64::NAN; names.len()];
    // A column of text, such as the cause of a failed run, is no fault; text among numbers is.
    let mut has_numbers = vec![false; names.len()];
    let mut first_text: Vec<Option<u64>> = vec![None; names.len()];
    let mut first_short_row = None;
    while reader.read_byte_record(&mut record).map_err(|error| error.to_string())? {
        let line = record.position().map_or(0, |position| position.line()) + skipped;
        if record[0].starts_with(b"#") || record.iter().all(|cell| cell.trim_ascii().is_empty()) {
            continue;
        }
        if record.len() < names.len() {
            first_short_row.get_or_insert(line);
            continue;
        }
        if record.iter().skip(names.len()).any(|cell| !cell.trim_ascii().is_empty()) {
            return Err(format!("line {line} has {} cells, but the header names {}", record.len(), names.len()));
        }
        for (column, (cell, value)) in record.iter().zip(&mut values).enumerate() {
            *value = number(cell).unwrap_or_else(|| {
                first_text[column].get_or_insert(line);
                f64::NAN
            });
            has_numbers[column] |= !value.is_nan();
        }
        plot.row(table, &values);
    }
    if let Some(line) = first_short_row {
        plot.warnings.push(format!("{name}: rows with too few cells are left out, the first on line {line}"));
    }
    for (column, line) in first_text.iter().enumerate() {
        if let (Some(line), true) = (line, has_numbers[column]) {
            plot.warnings.push(format!("{name}: text in column `{}` is left out, first on line {line}", names[column]));
        }
    }
    Ok(())
}

/// A file of saved states becomes one row.
fn states(mut reader: Reader<impl Read>, places: [usize; 3], name: &str, plot: &mut Plot) -> Result<(), String> {
    let (mut columns, mut values) = (Vec::new(), Vec::new());
    for record in reader.byte_records() {
        let record = record.map_err(|error| error.to_string())?;
        if let [Some(device), Some(state), Some(value)] = places.map(|place| record.get(place)) {
            let [device, state] = [device, state].map(String::from_utf8_lossy);
            columns.push(Column::new(&format!("@{}[{}]", device.trim(), state.trim()), ""));
            values.push(number(value).unwrap_or(f64::NAN));
        }
    }
    let table = plot.table(name, &columns);
    plot.row(table, &values);
    Ok(())
}
