//! Passive crossbars, of single cells (1R) or of cells behind selectors (1S1R).

mod measures;
mod voltages;

use super::cell::{Cell, PROBE_VOLTS, Spacing};
use super::data::{self, Alphabet, Data, MOST_CELLS};
use super::deck::{Deck, Slot, number};
use super::definition::Definition;
use super::switching::Switching;
use super::wire::{Line, Metal, multiplier, singles};
use super::{Array, Card, Error, Netlist, Text, selector};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum CrossbarOperation {
    /// Set and reset one cell, and read it after each.
    #[default]
    Write,
    /// Read the farthest cells of the highest and of the lowest level.
    Read,
    /// Drive all rows, and take the columns' currents.
    Multiply,
}

/// The bias of the lines that are not selected.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Scheme {
    #[default]
    Half,
    Third,
    Floating,
    Grounded,
}

impl Scheme {
    /// The level of an unselected word line and of an unselected bit line, when the selected ones are at `volts` and 0.
    fn levels(self, volts: &str) -> [String; 2] {
        match self {
            Self::Half | Self::Floating => [format!("{volts}/2"), format!("{volts}/2")],
            Self::Third => [format!("{volts}/3"), format!("{volts}*2/3")],
            Self::Grounded => ["0".into(), "0".into()],
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Half => "V/2",
            Self::Third => "V/3",
            Self::Floating => "floating",
            Self::Grounded => "grounded",
        }
    }
}

#[derive(Clone, Debug)]
pub enum Selector {
    /// Two opposed diodes.
    Diodes,
    Card(Card),
}

#[derive(Clone, Debug, Default)]
pub struct Crossbar {
    pub operation: CrossbarOperation,
    pub scheme: Scheme,
    pub selector: Option<Selector>,
    pub levels: Option<usize>,
    /// The cell to write.
    pub row: Option<usize>,
    pub column: Option<usize>,
    pub vread: Option<f64>,
    /// The current limit of the selected word line's driver, in the direction of SET.
    pub compliance: Option<f64>,
    /// For the product, each row's share of the read voltage. [`super::Product`] takes several vectors.
    pub inputs: Option<Text>,
}

/// A pulse on one cell.
struct Selection {
    slot: Slot,
    at: [usize; 2],
    volts: &'static str,
}

/// What stands where a word line crosses a bit line.
#[derive(Clone, Copy)]
enum Site {
    /// One cell, behind the zero-volt source `vcellLABEL`.
    Measured,
    /// So many like cells.
    Plain(usize),
}

struct Design<'a> {
    options: &'a Crossbar,
    array: &'a Array,
    cell: Cell,
    selector: Option<Definition>,
    data: Data,
    states: Vec<f64>,
    notes: Vec<String>,
}

impl Crossbar {
    pub fn netlist(&self, array: &Array) -> Result<Netlist, Error> {
        let mut cell = Cell::new(array, ["asu", "multibit"])?;
        let is_product = self.operation == CrossbarOperation::Multiply;
        let levels = self.levels.unwrap_or(if is_product { cell.usual_levels(16) } else { 2 });
        let mut data = Data::new(array, Alphabet::levels(levels)?, None, MOST_CELLS)?;
        let target = [Data::choose(self.row, data.rows, "row")?, Data::choose(self.column, data.columns, "column")?];
        if array.data.is_none() && self.operation == CrossbarOperation::Write {
            data.set(target[0], target[1], 0);
        }
        let mut notes = Vec::from_iter(data.note.clone());
        let switching = match self.operation {
            CrossbarOperation::Write => Some(Switching::for_writing(&mut cell, array, &mut notes)?),
            _ => Switching::find(&mut cell, array).ok(),
        };
        let cell_vread = switching.map_or(PROBE_VOLTS, |switching| switching.vread());
        let selector = self.selector.as_ref().map(|choice| selector::define(choice, &cell, cell_vread)).transpose()?;
        let states = cell.levels(levels, Spacing::EqualSteps)?;
        let switching = switching.filter(|_| self.operation == CrossbarOperation::Write);
        let pulse = switching.map(|switching| switching.pulse).or(array.pulse).unwrap_or(1e-7);
        let mut warnings = Vec::new();
        let vread = match &selector {
            Some(selector) => {
                selector::Read { given: self.vread, cell_vread, pulse }.voltage(&cell, selector, &mut warnings)?
            }
            None => self.vread.unwrap_or(cell_vread),
        };
        let design = Design { options: self, array, cell, selector, data, states, notes };
        let mut netlist = design.netlist(switching, target, vread, pulse)?;
        netlist.warnings.extend(warnings);
        Ok(netlist)
    }
}

impl Design<'_> {
    /// A cell and its selector.
    fn site(&self, deck: &mut Deck, label: &str, [word, bit]: [&str; 2], state: &str, site: Site) {
        let mut top = word.to_owned();
        let count = if let Site::Plain(count) = site { multiplier(count) } else { String::new() };
        if let Site::Measured = site {
            top = format!("in{label}");
            deck.line(format_args!("vcell{label} {word} {top} 0"));
        }
        if let Some(selector) = &self.selector {
            let middle = format!("mid{label}");
            deck.line(format_args!("xs{label} {top} {middle} {}{count}", selector.name));
            top = middle;
        }
        deck.line(format_args!("{}{count}", self.cell.instance(label, &top, bit, state)));
    }

    fn compliance(&self) -> String {
        self.options.compliance.map_or(String::new(), |amperes| format!(" icomp={} icompn=1k", number(amperes)))
    }

    /// The slots of the operation, with the cell that each selects.
    fn schedule(&self, deck: &mut Deck, target: [usize; 2]) -> Vec<Selection> {
        let top = (self.states.len() - 1) as u8;
        let mut steps = vec![
            ("set", target, "vset"),
            ("lrs", target, "vread"),
            ("reset", target, "-vreset"),
            ("hrs", target, "vread"),
        ];
        if self.options.operation == CrossbarOperation::Read {
            let cells = || (0..self.data.rows).flat_map(|row| (0..self.data.columns).map(move |column| [row, column]));
            let farthest = |sign: i32| {
                let rank = |&[row, column]: &[usize; 2]| (sign * i32::from(self.data.at(row, column)), row + column);
                cells().max_by_key(rank).unwrap_or(target)
            };
            steps = vec![("lrs", farthest(1), "vread"), ("hrs", farthest(-1), "vread")];
        } else if self.data.at(target[0], target[1]) > top / 2 {
            steps.rotate_left(2);
        }
        steps.into_iter().map(|(name, at, volts)| Selection { slot: deck.pulse(name), at, volts }).collect()
    }

    /// The drivers of the word lines (`side` 0) or of the bit lines; returns each line's node, and the sources' nodes.
    fn drive(&self, deck: &mut Deck, side: usize, selections: &[Selection]) -> (Vec<Option<String>>, Vec<String>) {
        let (scheme, prefix) = (self.options.scheme, ["w", "b"][side]);
        let unselected = |selection: &Selection| scheme.levels(selection.volts)[side].clone();
        let others = (scheme != Scheme::Floating).then(|| format!("{prefix}_others"));
        let mut drivers = vec![others.clone(); [self.data.rows, self.data.columns][side]];
        let mut sources = Vec::new();
        for index in selections.iter().map(|selection| selection.at[side]) {
            let node = format!("{prefix}{index}");
            if sources.contains(&node) {
                continue;
            }
            let is_selected = |selection: &&Selection| selection.at[side] == index;
            let level = |selection: &Selection| match side {
                _ if !is_selected(&selection) => unselected(selection),
                0 => selection.volts.into(),
                _ => "0".into(),
            };
            let limit = if side == 0 { self.compliance() } else { String::new() };
            deck.source(&node, "0", selections.iter().map(|selection| (&selection.slot, level(selection))), &limit);
            drivers[index] = Some(node.clone());
            if scheme == Scheme::Floating && !selections.iter().all(|selection| is_selected(&selection)) {
                let idle = selections.iter().filter(|selection| !is_selected(selection));
                deck.source(&format!("{node}_open"), "0", idle.map(|selection| (&selection.slot, "1".into())), "");
                deck.line(format_args!(
                    "b{node} {node} {node}_switched i=100*v({node},{node}_switched)*(1-v({node}_open))"
                ));
                drivers[index] = Some(format!("{node}_switched"));
            }
            sources.push(node);
        }
        if let Some(others) = others.filter(|others| drivers.iter().flatten().any(|driver| driver == others)) {
            deck.source(&others, "0", selections.iter().map(|selection| (&selection.slot, unselected(selection))), "");
            sources.push(others);
        }
        (drivers, sources)
    }

    fn netlist(
        &self,
        switching: Option<Switching>,
        target: [usize; 2],
        vread: f64,
        pulse: f64,
    ) -> Result<Netlist, Error> {
        let Self { options, array, data, .. } = self;
        let activity = match options.operation {
            CrossbarOperation::Write => {
                format!("{} write and read of cell {},{}", options.scheme.name(), target[0], target[1])
            }
            CrossbarOperation::Read => format!("{} read", options.scheme.name()),
            CrossbarOperation::Multiply => "matrix-vector product".into(),
        };
        let kind = if self.selector.is_some() { "1S1R" } else { "1R" };
        let title = format!("{} x {} {kind} crossbar: {activity}", data.rows, data.columns);
        let mut deck = Deck::new(&title);
        deck.comment("\nThe cell in row R and column C lies between word-line node wR_C and bit-line node bC_R.");
        deck.comment("All drivers are at index 0. `memspice run --set NAME=VALUE` changes any parameter.");
        deck.line("");
        let warnings =
            switching.map_or(Ok(Vec::new()), |switching| self.write_voltages(&mut deck, switching, target, vread))?;
        deck.parameter("vread", vread, "across the selected lines during a read");
        deck.parameter("tpulse", pulse, "width of each pulse");
        deck.derived("tedge", "{tpulse/10}", "rise and fall time");
        Metal::declare(array, &mut deck);
        deck.levels(&self.states);
        deck.section("Timing");
        let product = (options.operation == CrossbarOperation::Multiply).then(|| deck.pulse("input"));
        let selections = if product.is_some() { Vec::new() } else { self.schedule(&mut deck, target) };
        deck.line("");
        self.cell.definition.write(&mut deck)?;
        self.selector.iter().try_for_each(|selector| selector.write(&mut deck))?;
        deck.transient();

        deck.section("Drivers");
        let lines = |prefix: &str, metal: Metal, drivers: Vec<Option<String>>| -> Vec<Line> {
            let line = |(index, driver)| Line { name: format!("{prefix}{index}"), driver, metal, count: 1 };
            drivers.into_iter().enumerate().map(line).collect()
        };
        let mut notes = self.notes.clone();
        let inputs = data::inputs(options.inputs.as_ref(), data.rows, array.seed, &mut notes)?.values;
        let [(words, word_sources), (bits, bit_sources)] = [0, 1].map(|side| match &product {
            Some(slot) => self.drive_product(&mut deck, side, slot, &inputs),
            None => self.drive(&mut deck, side, &selections),
        });
        let (words, bits) = (lines("w", Metal::of_rows(array), words), lines("b", Metal::of_columns(array), bits));
        let nodes = |[row, column]: [usize; 2]| [words[row].tap(column), bits[column].tap(row)];
        deck.section("Measures");
        match &product {
            Some(slot) => self.measure_product(&mut deck, slot, &inputs, vread, &nodes)?,
            None => self.measure_selections(&mut deck, &selections, &[word_sources, bit_sources].concat(), &nodes),
        }

        for (row, word) in words.iter().enumerate() {
            deck.section(&format!("Row {row}"));
            word.write(&singles(data.columns), &mut deck);
            for column in 0..data.columns {
                let [top, bottom] = nodes([row, column]);
                let is_selected = selections.iter().any(|selection| selection.at == [row, column]);
                let site = if is_selected { Site::Measured } else { Site::Plain(1) };
                let state = format!("level{}", data.at(row, column));
                self.site(&mut deck, &format!("{row}_{column}"), [&top, &bottom], &state, site);
            }
        }
        deck.section("Bit lines");
        bits.iter().for_each(|bit| bit.write(&singles(data.rows), &mut deck));
        deck.line(".end");
        Ok(Netlist { text: deck.text, title, notes, warnings })
    }

    fn drive_product(
        &self,
        deck: &mut Deck,
        side: usize,
        slot: &Slot,
        inputs: &[f64],
    ) -> (Vec<Option<String>>, Vec<String>) {
        let mut sources = Vec::new();
        for index in 0..[self.data.rows, self.data.columns][side] {
            sources.push(format!("{}{index}", ["w", "b"][side]));
            let pulse = (side == 0).then(|| (slot, format!("{}*vread", number(inputs[index]))));
            deck.source(&sources[index], "0", pulse, &if side == 0 { self.compliance() } else { String::new() });
        }
        (sources.iter().cloned().map(Some).collect(), sources)
    }
}
