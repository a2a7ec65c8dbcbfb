//! The states of devices, and their file: `device,state,value,version`, one row for each state of each device.

use std::collections::HashMap;
use std::io::{self, Write};
use std::path::Path;

use memspice_engine::DeviceState;
use memspice_netlist::{decode, parse_number};

use crate::{Error, cells};

const VERSION: &str = "1";
const NAMES: [&str; 3] = ["device", "state", "value"];

/// The states of a circuit's devices, from [`Results::states`](crate::Results::states) or from a file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct States(pub(crate) Vec<DeviceState>);

impl States {
    /// Reads a states file, also as a spreadsheet saves it. Columns are found by name, and others are ignored.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        read(path.as_ref()).map(Self)
    }

    /// Writes a states file, whose values read back exactly.
    pub fn write(&self, mut output: impl Write) -> io::Result<()> {
        let mut line = b"device,state,value,version\n".to_vec();
        output.write_all(&line)?;
        for (device, state, value) in self.iter() {
            line.clear();
            for name in [device, state] {
                cells::push_text(&mut line, name);
                line.push(b',');
            }
            cells::push_number(&mut line, value);
            line.extend([b",", VERSION.as_bytes(), b"\n"].into_iter().flatten());
            output.write_all(&line)?;
        }
        Ok(())
    }

    /// The device, the name and the value of each state.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &str, f64)> {
        self.0.iter().map(|found| (found.device.as_str(), found.state.as_str(), found.value))
    }

    /// One state, as in `get("n1", "gap")`. Names ignore case.
    pub fn get(&self, device: &str, state: &str) -> Option<f64> {
        let (device, state) = (device.to_lowercase(), state.to_lowercase());
        self.iter().find(|found| found.0 == device && found.1 == state).map(|found| found.2)
    }
}

/// From the device, the name and the value of each state.
impl<S: AsRef<str>> FromIterator<(S, S, f64)> for States {
    fn from_iter<I: IntoIterator<Item = (S, S, f64)>>(states: I) -> Self {
        let lower = |name: S| name.as_ref().to_lowercase();
        let state = |(device, state, value)| DeviceState { device: lower(device), state: lower(state), value };
        Self(states.into_iter().map(state).collect())
    }
}

fn read(path: &Path) -> Result<Vec<DeviceState>, Error> {
    let text = decode(std::fs::read(path).map_err(|error| Error::reading(path, error))?);
    // A title may stand above the header.
    let is_header = |line: &str| NAMES.iter().all(|name| line.to_ascii_lowercase().contains(name));
    let is_title = |line: &&str| line.starts_with('#') || !is_header(line) || !line.contains([',', ';', '\t']);
    let title_bytes: usize = text.split_inclusive('\n').take_while(is_title).map(str::len).sum();
    let table = &text.as_bytes()[title_bytes..];
    let separator = table.iter().copied().find(|byte| b",;\t".contains(byte)).unwrap_or(b',');
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(separator).comment(Some(b'#')).has_headers(false).flexible(true).trim(csv::Trim::All);
    let mut rows = builder.from_reader(table).into_records();
    let mut next_row = || {
        let filled = rows.find(|row| !row.as_ref().is_ok_and(|row| row.iter().all(str::is_empty)));
        filled.transpose().map_err(|error| Error::reading(path, error))
    };

    let header = next_row()?.unwrap_or_default();
    let column = |name: &str| header.iter().position(|cell| cell.eq_ignore_ascii_case(name));
    let [Some(device), Some(state), Some(value)] = NAMES.map(column) else {
        return Err(Error::input(format!("{} is not a states file", path.display()))
            .remedy("its first row must name the columns device, state and value, as --save-states writes them"));
    };
    let version = column("version");

    let (mut states, mut offsets) = (Vec::new(), Vec::new());
    let wrong = |offset: usize, what: String| {
        // A row's position lies before any empty lines that precede it.
        let start = text.len() - text.get(offset..).unwrap_or_default().trim_start().len();
        Error::input(format!("{}:{}: {what}", path.display(), text[..start].matches('\n').count() + 1))
    };
    while let Some(row) = next_row()? {
        let offset = title_bytes + row.position().map_or(0, |position| position.byte() as usize);
        let cell = |index: usize| row.get(index).unwrap_or_default();
        let is_known = |found: &str| found.is_empty() || found.split(['.', ',']).next() == Some(VERSION);
        if let Some(found) = version.map(cell).filter(|found| !is_known(found)) {
            return Err(wrong(offset, format!("this program reads version {VERSION} of the states file, not {found}"))
                .remedy("use the memspice that wrote it, or a later one"));
        }
        if row.iter().skip(header.len()).any(|extra| !extra.is_empty()) || [device, state].map(cell).contains(&"") {
            return Err(wrong(offset, "the row does not match the header".into()).remedy("write rows as n1,gap,1.7e-9"));
        }
        let written = if separator == b',' { cell(value).into() } else { cell(value).replace(',', ".") };
        let Some(value) = written.parse().ok().or_else(|| parse_number(&written)).filter(|value| value.is_finite())
        else {
            return Err(
                wrong(offset, format!("the value `{written}` is not a number")).remedy("write it as 1.7e-9 or 1.7n")
            );
        };
        let [device, state] = [device, state].map(|index| cells::revived(cell(index)).to_lowercase());
        states.push(DeviceState { device, state, value });
        offsets.push(offset);
    }

    let mut seen = HashMap::with_capacity(states.len());
    for (DeviceState { device, state, value }, offset) in states.iter().zip(offsets) {
        if seen.insert((device, state), value).is_some_and(|earlier| earlier != value) {
            return Err(wrong(offset, format!("`{state}` of `{device}` is given twice")).remedy("keep one of the rows"));
        }
    }
    if states.is_empty() {
        return Err(Error::input(format!("{} holds no states", path.display())).remedy("leave out --load-states"));
    }
    Ok(states)
}
