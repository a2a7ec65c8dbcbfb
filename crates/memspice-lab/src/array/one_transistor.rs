//! 1T1R arrays. A row is written by setting all its cells, and then resetting each as far as its level needs.

use super::access::Access;
use super::cell::{Cell, PROBE_VOLTS, Spacing};
use super::data::{Alphabet, Data, MOST_CELLS};
use super::deck::{Deck, Slot, extreme, joined, power};
use super::switching::Switching;
use super::transistor::{Channel, Polarity, Transistor, Transistors};
use super::wire::{Line, Metal, singles};
use super::{Array, Error, Netlist};

/// At 1 V above its threshold, the transistor conducts this many times better than a set cell.
const TRANSISTOR_STRENGTH: f64 = 10.0;
/// A gate voltage for reading.
pub(super) const READ_GATE_VOLTS: f64 = 2.5;
/// The columns whose waveforms are written out.
const SHOWN_COLUMNS: usize = 4;

#[derive(Clone, Debug, Default)]
pub struct OneTransistor {
    /// Read the stored row without writing it first.
    pub read_only: bool,
    pub levels: Option<usize>,
    pub row: Option<usize>,
    /// The levels to write; without them they are drawn from the seed.
    pub word: Option<String>,
    pub vread: Option<f64>,
    /// Of the access transistor.
    pub width: Option<f64>,
    pub transistors: Transistors,
}

impl OneTransistor {
    pub fn netlist(&self, array: &Array) -> Result<Netlist, Error> {
        let mut cell = Cell::new(array, ["stanford", "a"])?;
        let levels = self.levels.unwrap_or(cell.usual_levels(4));
        let alphabet = Alphabet::levels(levels)?;
        let data = Data::new(array, alphabet, self.word.as_deref(), MOST_CELLS)?;
        let row = Data::choose(self.row, data.rows, "row")?;
        let word = match &self.word {
            _ if self.read_only => data.row(row).to_vec(),
            Some(word) => alphabet.word(word, "--word", data.columns)?,
            None => alphabet.draw(array.seed, 1, data.columns),
        };
        let transistor = Transistor::new(&self.transistors, Polarity::N)?;
        let mut notes = Vec::from_iter(data.note.clone());
        let switching = match self.read_only {
            true => Switching::find(&mut cell, array).ok(),
            false => Some(Switching::for_writing(&mut cell, array, &mut notes)?),
        };
        let states = cell.levels(levels, Spacing::EqualRatios)?;
        let channel = access_channel(&cell, &transistor, self.width)?;

        let activity = if self.read_only { "read" } else { "write and read" };
        let title =
            format!("{} x {} 1T1R array with {levels} levels: {activity} of row {row}", data.rows, data.columns);
        let mut deck = Deck::new(&title);
        deck.comment(
            "\nThe cell in row R and column C lies between bit-line node bC_R and drain dR_C. Its transistor's gate",
        );
        deck.comment("is on word-line node wR_C, and its source on sC_R. All drivers are at index 0.");
        deck.comment(&format!("The row {}: {}", if self.read_only { "holds" } else { "is to hold" }, listed(&word)));
        deck.line("");
        let writing = switching.filter(|_| !self.read_only);
        let read_gate = READ_GATE_VOLTS.min(transistor.max_gate);
        let (mut warnings, mut highest_gate) = (Vec::new(), read_gate);
        if let Some(switching) = writing {
            let ohms = array.driver_ohms + (row + 1) as f64 * array.column_wire.ohms;
            let mut access = Access::new(&cell, &states, array, switching, &transistor, channel, [ohms; 2])?;
            declare_writing(&mut deck, array, &mut access, switching, &states);
            (warnings, highest_gate) = (access.warnings, access.vgate.max(read_gate));
        }
        notes.extend(transistor.note_on_gate(highest_gate));
        let vread = self.vread.or(switching.map(|switching| switching.vread())).unwrap_or(PROBE_VOLTS);
        deck.parameter("vread", vread, "bit lines during the read");
        deck.parameter("vgate_read", read_gate, "word line during the read");
        deck.parameter(
            "tpulse",
            writing.map(|switching| switching.pulse).or(array.pulse).unwrap_or(1e-7),
            "width of each pulse",
        );
        deck.derived("tedge", "{tpulse/10}", "rise and fall time");
        deck.parameter("waccess", channel.width, "width of the transistors");
        deck.parameter("laccess", channel.length, "their length");
        Metal::declare(array, &mut deck);
        deck.levels(&states);
        deck.section("Timing");
        let writes = writing.map(|_| ["set", "reset"].map(|name| deck.pulse(name)));
        let read = deck.pulse("read");
        deck.line("");
        cell.definition.write(&mut deck)?;
        transistor.write(&mut deck)?;
        deck.transient();
        drive(&mut deck, row, &word, levels, writes.as_ref(), &read);
        measure(&mut deck, &word, writes.as_ref(), &read);
        let shown = data.columns.saturating_sub(SHOWN_COLUMNS)..data.columns;
        let signals = shown.flat_map(|column| {
            let electrical = [format!("v(b{column},s{column})"), format!("i(vs{column})")];
            electrical.into_iter().chain(cell.state_signal("", &format!("{row}_{column}")))
        });
        deck.print([format!("v(w{row})")].into_iter().chain(signals));
        write_cells(&mut deck, array, &cell, &transistor, &data, row);
        deck.line(".end");
        Ok(Netlist { text: deck.text, title, notes, warnings })
    }
}

/// The access transistor's size: of the given width, or one that conducts far better than a set cell.
pub(super) fn access_channel(cell: &Cell, transistor: &Transistor, width: Option<f64>) -> Result<Channel, Error> {
    match width {
        Some(width) => Ok(Channel { width, ..transistor.least }),
        None => {
            transistor.conducting(TRANSISTOR_STRENGTH * cell.meter()?.current(cell.lrs, PROBE_VOLTS)? / PROBE_VOLTS)
        }
    }
}

fn listed(word: &[u8]) -> String {
    joined(word.iter().map(u8::to_string), " ").replace("\n+", "\n ")
}

fn declare_writing(deck: &mut Deck, array: &Array, access: &mut Access<'_>, switching: Switching, states: &[f64]) {
    deck.parameter("vset", access.vset, "bit lines during SET");
    deck.parameter("vgate_set", access.vlimit, "word line during SET, which limits the current");
    for (level, volts) in access.resets_to(states, array.vreset, switching.vreset / 10.0).into_iter().enumerate() {
        deck.parameter(&format!("vreset{level}"), volts, &format!("source line during the RESET to level {level}"));
    }
    deck.parameter("vgate_reset", access.vgate, "word line during RESET");
}

fn drive(deck: &mut Deck, row: usize, word: &[u8], levels: usize, writes: Option<&[Slot; 2]>, read: &Slot) {
    deck.section("Drivers");
    let gates = writes.into_iter().flatten().zip(["vgate_set", "vgate_reset"].map(String::from));
    deck.source(&format!("w{row}"), "0", gates.chain([(read, "vgate_read".into())]), "");
    for (column, &level) in word.iter().enumerate() {
        let set = writes.map(|[set, _]| (set, "vset".into()));
        let reset =
            writes.filter(|_| usize::from(level) < levels - 1).map(|[_, reset]| (reset, format!("vreset{level}")));
        deck.source(&format!("b{column}"), "0", set.into_iter().chain([(read, "vread".into())]), "");
        deck.source(&format!("s{column}"), "0", reset, "");
    }
}

fn measure(deck: &mut Deck, word: &[u8], writes: Option<&[Slot; 2]>, read: &Slot) {
    deck.section("Measures");
    for column in 0..word.len() {
        deck.measure(&format!("i_read{column}"), format_args!("find i(vs{column}) at={}", read.end()));
    }
    let mut present = word.to_vec();
    present.sort_unstable();
    present.dedup();
    let currents = |level: u8| -> Vec<String> {
        (0..word.len()).filter(|&column| word[column] == level).map(|column| format!("i_read{column}")).collect()
    };
    let margin =
        |pair: &[u8]| format!("1-{}/{}", extreme("max", &currents(pair[0])), extreme("min", &currents(pair[1])));
    let margins: Vec<String> = present.windows(2).map(margin).collect();
    if !margins.is_empty() {
        deck.comment("The narrowest gap between the currents of neighbouring levels, as a share of the higher one");
        deck.measure("read_margin", format_args!("param='{}'", extreme("min", &margins)));
    }
    for (slot, line) in writes.into_iter().flatten().zip(["b", "s"]).chain([(read, "b")]) {
        let power = power((0..word.len()).map(|column| format!("{line}{column}")));
        deck.measure(&format!("e_{}", slot.name), format_args!("integ {power} {}", slot.whole()));
    }
}

fn write_cells(deck: &mut Deck, array: &Array, cell: &Cell, transistor: &Transistor, data: &Data, selected: usize) {
    let columns = |prefix: &str| -> Vec<Line> {
        let line = |name: String| Line::new(name.clone(), &name, Metal::of_columns(array));
        (0..data.columns).map(|column| line(format!("{prefix}{column}"))).collect()
    };
    let (bits, sources) = (columns("b"), columns("s"));
    for row in 0..data.rows {
        deck.section(&format!("Row {row}"));
        let name = format!("w{row}");
        let word = Line::new(name.clone(), if row == selected { &name } else { "0" }, Metal::of_rows(array));
        word.write(&singles(data.columns), deck);
        for column in 0..data.columns {
            let (label, gate, source) = (format!("{row}_{column}"), word.tap(column), sources[column].tap(row));
            let state = format!("level{}", data.at(row, column));
            deck.line(cell.instance(&label, &bits[column].tap(row), &format!("d{label}"), &state));
            deck.line(transistor.instance(&label, &format!("d{label} {gate} {source} 0"), "waccess", "laccess"));
        }
    }
    deck.section("Bit lines and source lines");
    bits.iter().chain(&sources).for_each(|line| line.write(&singles(data.rows), deck));
}
