//! Lines as RC ladders, with a tap for each cell or for each lump of cells.

use std::ops::Range;

use super::deck::{Deck, number};
use super::{Array, Wire};

/// Lumps along a line of a reduced array, besides the cells that stay single.
const LUMPS: usize = 4;

/// Consecutive cells along a line that share a tap, which is named after the last of them.
pub(super) type Lump = Range<usize>;

pub(super) fn singles(length: usize) -> Vec<Lump> {
    (0..length).map(|index| index..index + 1).collect()
}

/// A few even lumps, cut so that each of `kept` stays single.
pub(super) fn lumps(length: usize, kept: &[usize]) -> Vec<Lump> {
    let even = (0..=LUMPS).map(|lump| lump * length / LUMPS);
    let mut cuts: Vec<usize> = even.chain(kept.iter().flat_map(|&index| [index, index + 1])).collect();
    cuts.sort_unstable();
    cuts.dedup();
    cuts.windows(2).map(|pair| pair[0]..pair[1]).collect()
}

/// The suffix of an element that stands for `count` like it.
pub(super) fn multiplier(count: usize) -> String {
    if count == 1 { String::new() } else { format!(" m={count}") }
}

/// One kind of line. Its values are in the netlist as parameters, and a zero leaves the elements out.
#[derive(Clone, Copy)]
pub(super) struct Metal {
    pub ohms: (&'static str, f64),
    pub farads: (&'static str, f64),
    pub driver_ohms: f64,
}

impl Metal {
    pub fn of_rows(array: &Array) -> Self {
        let Wire { ohms, farads } = array.row_wire;
        Self { ohms: ("rrow", ohms), farads: ("crow", farads), driver_ohms: array.driver_ohms }
    }

    pub fn of_columns(array: &Array) -> Self {
        let Wire { ohms, farads } = array.column_wire;
        Self { ohms: ("rcolumn", ohms), farads: ("ccolumn", farads), driver_ohms: array.driver_ohms }
    }

    /// Declares the parameters of the rows and the columns.
    pub fn declare(array: &Array, deck: &mut Deck) {
        for (name, value, meaning) in [
            ("rrow", array.row_wire.ohms, "ohms from one cell to the next along a row"),
            ("crow", array.row_wire.farads, "farads to ground at each cell of a row"),
            ("rcolumn", array.column_wire.ohms, "likewise along a column"),
            ("ccolumn", array.column_wire.farads, ""),
            ("rdriver", array.driver_ohms, "ohms in series with each driver"),
        ] {
            if value > 0.0 {
                deck.parameter(name, value, meaning);
            }
        }
    }
}

#[derive(Clone)]
pub(super) struct Line {
    pub name: String,
    /// The node that drives it; without one it floats.
    pub driver: Option<String>,
    pub metal: Metal,
    /// How many equal lines it stands for.
    pub count: usize,
}

impl Line {
    pub fn new(name: String, driver: &str, metal: Metal) -> Self {
        Self { name, driver: Some(driver.into()), metal, count: 1 }
    }

    /// The node at the cell with this index.
    pub fn tap(&self, index: usize) -> String {
        match &self.driver {
            _ if self.metal.ohms.1 > 0.0 => format!("{}_{index}", self.name),
            Some(driver) if self.metal.driver_ohms == 0.0 => driver.clone(),
            _ => format!("{}_all", self.name),
        }
    }

    pub fn write(&self, lumps: &[Lump], deck: &mut Deck) {
        let Metal { ohms, farads, driver_ohms } = self.metal;
        let times =
            |factor: f64, name: &str| if factor == 1.0 { name.into() } else { format!("{}*{name}", number(factor)) };
        let (name, count) = (&self.name, multiplier(self.count));
        let (mut previous, mut position) = (self.driver.clone(), -1.0);
        for lump in lumps {
            let (index, middle) = (lump.end - 1, (lump.start + lump.end - 1) as f64 / 2.0);
            let tap = self.tap(index);
            if let Some(previous) = previous.filter(|previous| *previous != tap) {
                let driver = (lump.start == 0 && driver_ohms > 0.0).then(|| "rdriver".to_owned());
                let wire = (ohms.1 > 0.0).then(|| times(middle - position, ohms.0));
                let value = driver.into_iter().chain(wire).collect::<Vec<_>>().join("+");
                deck.line(format_args!("r{name}_{index} {previous} {tap} {{{value}}}{count}"));
            }
            if farads.1 > 0.0 {
                deck.line(format_args!("c{name}_{index} {tap} 0 {{{}}}{count}", times(lump.len() as f64, farads.0)));
            }
            (previous, position) = (Some(tap), middle);
        }
    }
}
