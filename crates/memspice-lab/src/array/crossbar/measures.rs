//! What a crossbar's netlist reports.

use super::{CrossbarOperation, Design, Selection};
use crate::array::Error;
use crate::array::deck::{Deck, Slot, extreme, number, power};
use crate::units::round_to_digits;

/// The word-line and the bit-line node of a cell.
type Nodes<'a> = &'a dyn Fn([usize; 2]) -> [String; 2];

fn across(nodes: Nodes, at: [usize; 2]) -> String {
    format!("v({})", nodes(at).join(","))
}

impl Design<'_> {
    fn state_signal(&self, [row, column]: [usize; 2]) -> Option<String> {
        self.cell.state_signal("", &format!("{row}_{column}"))
    }

    pub(super) fn measure_selections(
        &self,
        deck: &mut Deck,
        selections: &[Selection],
        sources: &[String],
        nodes: Nodes,
    ) {
        let mut signals = Vec::new();
        for Selection { slot, at: at @ [row, column], volts } in selections {
            let (name, voltage, sensed) = (&slot.name, across(nodes, *at), format!("i(vb{column})"));
            if *volts == "vread" {
                deck.measure(&format!("i_{name}"), format_args!("find {sensed} at={}", slot.end()));
                let sneak = format!("{sensed}-i(vcell{row}_{column})");
                deck.measure(&format!("i_sneak_{name}"), format_args!("find par('{sneak}') at={}", slot.end()));
            } else {
                if let Some(state) = self.state_signal(*at) {
                    let middle = format!("{{(level0+level{})/2}}", self.states.len() - 1);
                    let edge = if (name == "set") == (self.cell.lrs < self.cell.hrs) { "fall" } else { "rise" };
                    let start = slot.half_risen();
                    deck.measure(
                        &format!("t_{name}"),
                        format_args!("trig at={start} targ {state} val={middle} {edge}=1"),
                    );
                }
                deck.measure(&format!("e_{name}"), format_args!("integ {} {}", power(sources), slot.whole()));
            }
            if name != "hrs" {
                let name = format!("ir_drop_{}", if name == "lrs" { "read" } else { name });
                deck.measure(&name, format_args!("max par('abs(v(w{row})-{voltage})') {}", slot.top()));
            }
            let shown = [format!("v(w{row})"), voltage, sensed, format!("i(vcell{row}_{column})")];
            for signal in shown.into_iter().chain(self.state_signal(*at)) {
                if !signals.contains(&signal) {
                    signals.push(signal);
                }
            }
        }
        deck.measure("read_margin", "param='(i_lrs-i_hrs)/i_lrs'");

        let half_selected = self.half_selected(selections[0].at);
        if self.options.operation == CrossbarOperation::Write && !half_selected.is_empty() {
            let voltages: Vec<_> = half_selected.iter().map(|&at| format!("abs({})", across(nodes, at))).collect();
            deck.measure("v_half_selected", format_args!("max par('{}')", extreme("max", &voltages)));
            let moved =
                |&at: &[usize; 2]| Some(format!("abs({}-level{})", self.state_signal(at)?, self.data.at(at[0], at[1])));
            if let Some(moves) = half_selected.iter().map(moved).collect::<Option<Vec<_>>>() {
                let range = format!("abs(level0-level{})", self.states.len() - 1);
                deck.measure("disturb", format_args!("max par('{}/{range}')", extreme("max", &moves)));
            }
        }
        deck.print(signals);
    }

    /// On each selected line, the cells of the highest and of the lowest level that are nearest to its driver.
    fn half_selected(&self, [row, column]: [usize; 2]) -> Vec<[usize; 2]> {
        let on_word: Vec<_> =
            (0..self.data.columns).filter(|&other| other != column).map(|other| [row, other]).collect();
        let on_bit: Vec<_> = (0..self.data.rows).filter(|&other| other != row).map(|other| [other, column]).collect();
        let mut cells = Vec::new();
        for line in [on_word, on_bit] {
            for sign in [1, -1] {
                cells.extend(line.iter().min_by_key(|at| sign * i32::from(self.data.at(at[0], at[1]))));
            }
        }
        cells.dedup();
        cells
    }

    pub(super) fn measure_product(
        &self,
        deck: &mut Deck,
        slot: &Slot,
        inputs: &[f64],
        vread: f64,
        nodes: Nodes,
    ) -> Result<(), Error> {
        let (rows, columns) = (self.data.rows, self.data.columns);
        (0..columns).for_each(|column| {
            deck.measure(&format!("i_out{column}"), format_args!("find i(vb{column}) at={}", slot.end()))
        });
        if self.selector.is_none() {
            let mut meter = self.cell.meter()?;
            let currents =
                self.states.iter().map(|&state| meter.current(state, vread)).collect::<Result<Vec<_>, _>>()?;
            let product = |column: usize, input: fn(f64) -> f64| -> f64 {
                (0..rows).map(|row| input(inputs[row]) * currents[self.data.at(row, column) as usize] / vread).sum()
            };
            let siemens = |value: f64| number(round_to_digits(value, 6));
            let errors: Vec<_> = (0..columns)
                .map(|column| format!("abs(i_out{column}/vread-({}))", siemens(product(column, |input| input))))
                .collect();
            let scale = (0..columns).map(|column| product(column, f64::abs)).fold(0.0, f64::max);
            if scale > 0.0 {
                deck.comment(
                    "The largest departure from the product of ideal conductances, as a share of the largest product",
                );
                deck.measure("product_error", format_args!("param='{}/{}'", extreme("max", &errors), siemens(scale)));
            }
        }
        let strongest = (0..rows).max_by(|&a, &b| inputs[a].abs().total_cmp(&inputs[b].abs())).unwrap_or(0);
        let drop = format!("abs(v(w{strongest})-{})", across(nodes, [strongest, columns - 1]));
        deck.measure("ir_drop_read", format_args!("find par('{drop}') at={}", slot.end()));
        let sources: Vec<_> = (0..rows).map(|row| format!("w{row}")).collect();
        deck.measure("e_product", format_args!("integ {} {}", power(&sources), slot.whole()));
        deck.print((0..columns).map(|column| format!("i(vb{column})")));
        Ok(())
    }
}
