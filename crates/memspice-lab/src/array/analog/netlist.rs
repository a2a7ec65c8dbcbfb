//! The full netlist of the array, with a pulse for each input vector.

use super::super::data::MOST_CELLS;
use super::super::deck::{Deck, Slot, extreme, number, power};
use super::super::trial::{Stopper, Trial};
use super::super::wire::{Line, Metal, singles};
use super::super::{Error, refusal};
use super::site::Series;
use super::{Crossbar, Matrix, Stop};
use crate::units::si;

/// A line has settled to 0.01 % after about four times its resistance times its capacitance.
const SETTLING: f64 = 5.0;

/// The rows and the columns, each driven from the node of its own name.
pub(super) struct Grid {
    pub rows: Vec<Line>,
    pub columns: Vec<Line>,
}

impl Grid {
    pub fn nodes(&self, row: usize, column: usize) -> [String; 2] {
        [self.rows[row].tap(column), self.columns[column].tap(row)]
    }
}

impl Crossbar {
    /// A netlist that applies each vector in turn. It measures column C as `i_outC`, or for several vectors as `i_outK_C`.
    pub fn netlist(&mut self, volts: &Matrix) -> Result<String, Error> {
        self.check_volts(volts)?;
        let (rows, columns, vread) = (self.conductance.rows, self.conductance.columns, self.read_voltage());
        if volts.rows == 0 || rows * columns > MOST_CELLS {
            let message = format!("there is no netlist of {} vectors on {rows} x {columns} cells", volts.rows);
            return Err(refusal(message, format!("give at least one vector, and at most {MOST_CELLS} cells")));
        }
        self.warn_of_disturb(volts)?;
        self.warn_of_differences();
        let mut deck = Deck::new(&self.title("matrix-vector product"));
        deck.comment("\nThe cell in row R and column C lies between word-line node wR_C and bit-line node bC_R.");
        deck.comment("All drivers are at index 0. `memspice run --set NAME=VALUE` changes any parameter.\n ");
        deck.parameter("vread", vread, "a full-scale input");
        self.declare_read(&mut deck);
        deck.section("Timing");
        let suffix = |vector: usize| if volts.rows == 1 { String::new() } else { vector.to_string() };
        let slots: Vec<Slot> = (0..volts.rows).map(|vector| deck.pulse(&format!("input{}", suffix(vector)))).collect();
        deck.line("");
        self.model.iter().try_for_each(|model| model.site.define(&mut deck))?;
        self.write_read(&mut deck, &slots, |vector, row| format!("{}*vread", number(volts.at(vector, row) / vread)));
        self.write_summary(&mut deck, &slots, volts);
        deck.print((0..columns).map(|column| format!("i(vb{column})")));
        self.write_cells(&mut deck, &self.conductance, |_| None);
        deck.line(".end");
        Ok(deck.text)
    }

    /// As `16 x 16 1T1R crossbar: ACTIVITY`.
    pub fn title(&self, activity: &str) -> String {
        let kind = match self.model.as_ref().map(|model| &model.site.series) {
            None | Some(Series::Nothing) => "1R",
            Some(Series::Selector(_)) => "1S1R",
            Some(Series::Transistor(..)) => "1T1R",
        };
        format!("{} x {} {kind} crossbar: {activity}", self.conductance.rows, self.conductance.columns)
    }

    /// Says where the netlist will not give what a read does.
    fn warn_of_differences(&mut self) {
        if self.model.as_ref().is_some_and(|model| model.gauge.varies()) {
            let warning = "the netlist draws the cell's spreads and noise anew, about the stored conductances; \
                to get just those, leave them out of the card";
            self.warn(warning.into());
        }
        let (wiring, options) = (self.wiring(), &self.options);
        let lag = |line: super::Ladder, farads: f64| {
            (2.5 * line.driver + line.segment * line.nodes as f64) * farads * line.nodes as f64
        };
        let needed =
            SETTLING * (lag(wiring.row, options.row_capacitance) + lag(wiring.column, options.column_capacitance));
        if needed > options.read_time {
            let (given, needed) = (si(options.read_time, "s"), si(needed, "s"));
            self.warn(format!("the lines may not settle in the netlist's pulses of {given}; allow {needed}"));
        }
    }

    fn declare_read(&self, deck: &mut Deck) {
        if let Some(volts) = self.model.as_ref().and_then(|model| model.site.read_gate()) {
            deck.parameter("vgate_read", volts, "on all the transistors' gates");
        }
        deck.parameter("tpulse", self.options.read_time, "width of each pulse");
        deck.derived("tedge", "{tpulse/10}", "rise and fall time");
        Metal::declare(&self.options.array(), deck);
    }

    /// The analysis, the drivers, and the measures of the columns' currents.
    fn write_read(&self, deck: &mut Deck, slots: &[Slot], input: impl Fn(usize, usize) -> String) {
        deck.transient();
        deck.section("Drivers");
        if self.model.as_ref().is_some_and(|model| model.site.read_gate().is_some()) {
            deck.line("vgate gate 0 {vgate_read}");
        }
        for row in 0..self.conductance.rows {
            deck.source(&format!("w{row}"), "0", slots.iter().enumerate().map(|(k, slot)| (slot, input(k, row))), "");
        }
        (0..self.conductance.columns).for_each(|column| deck.source(&format!("b{column}"), "0", None, ""));
        deck.section("Measures");
        for (vector, slot) in slots.iter().enumerate() {
            for column in 0..self.conductance.columns {
                deck.measure(&output_name(slots, vector, column), format_args!("find i(vb{column}) at={}", slot.end()));
            }
        }
    }

    /// The measures of the whole batch.
    fn write_summary(&self, deck: &mut Deck, slots: &[Slot], volts: &Matrix) {
        let shares = |size: fn(f64) -> f64| {
            let values = volts.values.iter().map(|&volts| size(volts) / self.read_voltage()).collect();
            Matrix { values, ..*volts }.times(&self.conductance)
        };
        let (ideal, scale) = (shares(|volts| volts), shares(f64::abs).extremes()[1]);
        let error = |(index, siemens): (usize, &f64)| {
            format!(
                "abs({}/vread-({}))",
                output_name(slots, index / ideal.columns, index % ideal.columns),
                number(*siemens)
            )
        };
        if scale > 0.0 {
            let errors: Vec<_> = ideal.values.iter().enumerate().map(error).collect();
            deck.comment(
                "The largest departure from the product of ideal conductances, as a share of the largest product",
            );
            deck.measure("product_error", format_args!("param='{}/{}'", extreme("max", &errors), number(scale)));
        }
        let sizes = volts.values.iter().map(|volts| volts.abs()).enumerate();
        let strongest = sizes.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index);
        let (slot, row) = (&slots[strongest / volts.columns], strongest % volts.columns);
        let across = self.grid().nodes(row, self.conductance.columns - 1).join(",");
        deck.measure("ir_drop_read", format_args!("find par('abs(v(w{row})-v({across}))') at={}", slot.end()));
        deck.measure("e_product", format_args!("integ {}", power((0..volts.columns).map(|row| format!("w{row}")))));
    }

    pub(super) fn grid(&self) -> Grid {
        let array = self.options.array();
        let lines = |prefix: &str, count: usize, metal: Metal| {
            (0..count)
                .map(|index| format!("{prefix}{index}"))
                .map(|name| Line::new(name.clone(), &name, metal))
                .collect()
        };
        Grid {
            rows: lines("w", self.conductance.rows, Metal::of_rows(&array)),
            columns: lines("b", self.conductance.columns, Metal::of_columns(&array)),
        }
    }

    /// The wires and the cells. `ammeter` may name a zero-volt source to put before the cell with a label.
    pub(super) fn write_cells(&self, deck: &mut Deck, conductance: &Matrix, ammeter: impl Fn(&str) -> Option<String>) {
        let grid = self.grid();
        for (row, line) in grid.rows.iter().enumerate() {
            deck.section(&format!("Row {row}"));
            line.write(&singles(conductance.columns), deck);
            for (column, &siemens) in conductance.row(row).iter().enumerate() {
                let ([mut top, bottom], label) = (grid.nodes(row, column), format!("{row}_{column}"));
                if let Some(source) = ammeter(&label) {
                    deck.line(format_args!("{source} {top} in{label} 0"));
                    top = format!("in{label}");
                }
                if let Some(model) = &self.model {
                    // A cell beyond the nominal range is the nearest one, scaled.
                    let (state, held) = model.states.nearest(siemens);
                    let is_held = (siemens / held - 1.0).abs() < 1e-6;
                    let suffix = if is_held { String::new() } else { format!(" m={}", number(siemens / held)) };
                    model.site.place(deck, &label, [&top, &bottom], &number(state), &suffix);
                } else if siemens.is_normal() {
                    deck.line(format_args!("r{label} {top} {bottom} {}", number(1.0 / siemens)));
                }
            }
        }
        deck.section("Bit lines");
        grid.columns.iter().for_each(|line| line.write(&singles(conductance.rows), deck));
    }

    /// Reads by the engine, each vector from the stored conductances.
    pub(super) fn simulate(
        &mut self,
        conductance: &Matrix,
        volts: &Matrix,
        stop: Stop,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let mut deck = self.model.as_ref().map_or_else(|| Deck::new("a read"), |model| model.site.trial_deck("a read"));
        self.declare_read(&mut deck);
        let names: Vec<String> = (0..volts.columns).map(|row| format!("trial_input{row}")).collect();
        names.iter().for_each(|name| deck.parameter(name, 0.0, ""));
        let slots = [deck.pulse("input")];
        self.write_read(&mut deck, &slots, |_, row| names[row].clone());
        self.write_cells(&mut deck, conductance, |_| None);
        let mut trial = Trial::new(&deck)?;
        let read = |inputs: &[f64]| {
            trial.simulate(
                &names.iter().map(String::as_str).zip(inputs.iter().copied()).collect::<Vec<_>>(),
                &mut Stopper(stop),
            )
        };
        volts.values.chunks(volts.columns).map(read).collect()
    }
}

fn output_name(slots: &[Slot], vector: usize, column: usize) -> String {
    if slots.len() == 1 { format!("i_out{column}") } else { format!("i_out{vector}_{column}") }
}
