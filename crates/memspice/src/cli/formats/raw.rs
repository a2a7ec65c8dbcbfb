//! The SPICE rawfile, in ngspice's layout.

use std::io::Write;

use memspice_engine::Column;
use memspice_netlist::AnalysisKind;

use super::aliases::aliases;
use super::phasors::Phasors;

/// Room for a count that is filled in afterwards.
const COUNT_WIDTH: usize = 12;

#[derive(Clone, Copy, Debug, Default)]
pub struct Style {
    pub ascii: bool,
    /// spicelib needs the `Command:` line, and PySpice refuses it.
    pub without_command: bool,
    /// Call the axis of a DC sweep `v(v-sweep)` or `i(i-sweep)`, and not by its source.
    pub sweep_names: bool,
    /// Repeat each signal that ngspice names otherwise, under that name.
    pub aliases: bool,
    /// The layout of `ngspice -s`, as PySpice reads it.
    pub piped: bool,
}

/// What a header says besides the columns.
#[derive(Clone, Debug)]
pub struct Heading {
    pub title: String,
    pub name: &'static str,
}

const DC_SWEEP: &str = "DC transfer characteristic";

impl Heading {
    pub fn new(title: String, kind: &AnalysisKind) -> Self {
        let name = match kind {
            AnalysisKind::Op => "Operating Point",
            AnalysisKind::Dc(_) => DC_SWEEP,
            AnalysisKind::Ac(_) => "AC Analysis",
            AnalysisKind::Tran(_) => "Transient Analysis",
        };
        Self { title, name }
    }
}

/// How the signals of one analysis are written.
pub struct Layout {
    style: Style,
    /// The variables that follow the columns, each with the column that it repeats.
    aliases: Vec<(usize, String)>,
    /// In an AC analysis, these stand for the columns.
    phasors: Option<Phasors>,
}

impl Layout {
    pub fn new(style: Style, columns: &[Column]) -> Self {
        let phasors = Phasors::of(columns);
        let columns = phasors.as_ref().map_or(columns, |phasors| &phasors.variables);
        Self { style, aliases: if style.aliases { aliases(columns) } else { Vec::new() }, phasors }
    }

    /// Appends the header of one plot, and returns where in `out` its [`count`] stands.
    pub fn header(&self, out: &mut Vec<u8>, heading: &Heading, columns: &[Column], points: u64) -> usize {
        fn put(out: &mut Vec<u8>, parts: &[&str]) {
            parts.iter().for_each(|part| out.extend_from_slice(part.as_bytes()));
        }
        let columns = self.phasors.as_ref().map_or(columns, |phasors| &phasors.variables);
        let flags = if self.phasors.is_some() { "complex" } else { "real" };
        let (style, variables) = (self.style, columns.len() + self.aliases.len());
        // Without a date, equal runs give equal files.
        put(out, &["Title: ", &heading.title.replace(char::is_control, " "), "\nDate: not recorded\n"]);
        if !style.without_command && !style.piped {
            put(out, &[concat!("Command: memspice ", env!("CARGO_PKG_VERSION"), " (ngspice format)\n")]);
        }
        let mut number = itoa::Buffer::new();
        put(out, &["Plotname: ", heading.name, "\nFlags: ", flags, "\nNo. Variables: ", number.format(variables)]);
        put(out, &["\nNo. Points: "]);
        let place = out.len();
        out.extend_from_slice(&count(points));
        put(out, &["\nVariables:\n"]);
        if style.piped {
            put(out, &["No. of Data Columns : ", number.format(variables), "\n"]);
        }
        let repeated = self.aliases.iter().map(|(column, name)| (name, columns[*column].unit));
        for (index, (name, unit)) in
            columns.iter().map(|column| (&column.name, column.unit)).chain(repeated).enumerate()
        {
            let kind = match unit {
                "s" if index == 0 => "time",
                "Hz" if index == 0 => "frequency",
                "V" => "voltage",
                "A" => "current",
                // PySpice refuses any other type.
                _ if style.piped => "voltage",
                _ => "notype",
            };
            let name = match (style.sweep_names && index == 0 && heading.name == DC_SWEEP, unit) {
                (true, "V") => "v(v-sweep)",
                (true, "A") if style.piped => "v(i-sweep)",
                (true, "A") => "i(i-sweep)",
                _ => name,
            };
            put(out, &["\t", number.format(index), "\t"]);
            // Readers split the line at spaces.
            name.split_whitespace().for_each(|part| put(out, &[part]));
            put(out, &["\t", kind, "\n"]);
        }
        put(out, &[if style.ascii { "Values:\n" } else { "Binary:\n" }]);
        place
    }

    /// Appends point number `index`.
    #[inline]
    pub fn row(&self, out: &mut Vec<u8>, index: u64, values: &[f64]) {
        if let Some(phasors) = &self.phasors {
            return self.complex_row(phasors, out, index, values);
        }
        let repeated = self.aliases.iter().map(|(column, _)| values[*column]);
        if self.style.ascii {
            return text_row(out, index, values.iter().copied().chain(repeated));
        }
        binary_row(out, values);
        repeated.for_each(|value| binary_row(out, &[value]));
    }

    fn complex_row(&self, phasors: &Phasors, out: &mut Vec<u8>, index: u64, row: &[f64]) {
        let variables = (0..phasors.variables.len()).chain(self.aliases.iter().map(|(variable, _)| *variable));
        let values = variables.map(|variable| phasors.value(variable, row));
        if !self.style.ascii {
            return values.for_each(|parts| binary_row(out, &parts));
        }
        let _ = write!(out, " {index}");
        for [real, imaginary] in values.map(|parts| parts.map(|part| super::scientific(part, 16))) {
            let _ = writeln!(out, "\t{real},{imaginary}");
        }
    }
}

#[inline]
pub fn binary_row(out: &mut Vec<u8>, values: &[f64]) {
    if cfg!(target_endian = "little") {
        out.extend_from_slice(bytemuck::cast_slice(values));
    } else {
        out.extend(values.iter().flat_map(|value| value.to_le_bytes()));
    }
}

/// No blank line follows, since the `ltspice` package takes one for a value.
fn text_row(out: &mut Vec<u8>, index: u64, values: impl Iterator<Item = f64>) {
    // Writing to a vector cannot fail.
    let _ = write!(out, " {index}");
    for value in values {
        let _ = writeln!(out, "\t{}", super::scientific(value, 16));
    }
}

/// The number of points, padded to a fixed width.
pub fn count(points: u64) -> [u8; COUNT_WIDTH] {
    let mut field = [b' '; COUNT_WIDTH];
    field.iter_mut().zip(itoa::Buffer::new().format(points).bytes()).for_each(|(place, digit)| *place = digit);
    field
}
