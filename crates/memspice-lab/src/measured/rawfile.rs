//! Binary SPICE rawfiles of real values, as `run` writes them. Each plot is a table.

use super::cell::Cell;
use super::table::{Column, MIN_ROWS, Table};
use super::{Doubt, ReadOptions};

const DATA_MARK: &[u8] = b"\nBinary:\n";

pub(super) fn is_rawfile(bytes: &[u8]) -> bool {
    bytes.starts_with(b"Title:") && find(bytes, b"\nNo. Variables:").is_some()
}

fn find(bytes: &[u8], mark: &[u8]) -> Option<usize> {
    bytes.windows(mark.len()).position(|window| window == mark)
}

pub(super) fn tables(mut bytes: &[u8], options: &ReadOptions) -> Result<Vec<Table>, Doubt> {
    let refusal = |cause: &str| Doubt::new(format!("the rawfile {cause}"), "write the waveforms as CSV");
    if bytes.len() as u64 / 8 > options.max_cells() {
        return Err(options.too_large());
    }
    let mut tables = Vec::new();
    while !bytes.trim_ascii().is_empty() {
        let end = find(bytes, DATA_MARK).ok_or_else(|| refusal("has no binary data"))?;
        let header = String::from_utf8_lossy(&bytes[..end]);
        let field = |key: &str| header.lines().find_map(|line| line.strip_prefix(key)).map_or("", str::trim);
        let variables = header.lines().skip_while(|line| !line.starts_with("Variables:")).skip(1);
        let names: Vec<&str> = variables.filter_map(|line| line.split_whitespace().nth(1)).collect();
        if names.is_empty() || field("Flags:") != "real" {
            return Err(refusal("holds no real waveforms"));
        }
        let points: usize = field("No. Points:").parse().map_err(|_| refusal("does not count its points"))?;
        let size = points.saturating_mul(8 * names.len());
        let (data, rest) =
            bytes[end + DATA_MARK.len()..].split_at_checked(size).ok_or_else(|| refusal("ends early"))?;
        let column = |(index, name): (usize, &&str)| {
            let values = data.as_chunks().0.iter().skip(index).step_by(names.len()).map(|&raw| f64::from_le_bytes(raw));
            let values = values.map(|value| Cell::number(value).value().unwrap_or(f64::NAN)).collect();
            Column { name: name.to_lowercase(), values, ..Column::default() }
        };
        if points >= MIN_ROWS {
            let columns = names.iter().enumerate().map(column).collect();
            tables.push(Table { columns, lines: (1..=points).collect(), ..Table::default() });
        }
        bytes = rest;
    }
    Ok(tables)
}
