//! How an RRAM model stores a value, for the array generators and for fitting.

use crate::table::Values;

#[derive(Clone, Copy)]
pub struct Memory {
    pub polarity: SetPolarity,
    /// The instance parameter, and the output, that holds the stored value.
    pub state: &'static str,
    pub extremes: Extremes,
    /// Further instance parameters that a stored value needs, given an expression for the state.
    pub companions: Option<fn(&str) -> String>,
    /// The instance parameters that come nearest to a resistance, if the state alone cannot be searched for it.
    pub(crate) line_for_resistance: Option<LineForResistance>,
    /// Why fixed pulses cannot write a cell with this card, and the remedy.
    pub write_limitation: fn(&Values<'_>) -> Option<&'static str>,
}

type LineForResistance = fn(&Values<'_>, f64) -> Vec<(&'static str, f64)>;

/// The sign of the voltage that lowers the resistance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SetPolarity {
    Positive,
    Negative,
    /// The state integrates the voltage without bounds, and either sign of it conducts. Cycles build on each other.
    Cumulative,
    /// Either sign sets and resets, and the cell is only on or off.
    Unipolar,
}

/// The state at the lowest resistance, and at the highest.
#[derive(Clone, Copy)]
pub enum Extremes {
    /// Two parameters, which the state cannot pass.
    Bounds([&'static str; 2]),
    /// Two parameters, near which the state slows down.
    SoftBounds([&'static str; 2]),
    /// Typical values, for a state that no parameter bounds.
    Typical(fn(&Values<'_>) -> [f64; 2]),
}

impl Memory {
    pub(crate) const fn new(polarity: SetPolarity, state: &'static str, extremes: Extremes) -> Self {
        Self { polarity, state, extremes, companions: None, line_for_resistance: None, write_limitation: |_| None }
    }

    /// The state at the lowest resistance and at the highest, for a card.
    pub fn lrs_and_hrs(&self, values: &Values<'_>) -> Option<[f64; 2]> {
        match self.extremes {
            Extremes::Bounds([lrs, hrs]) | Extremes::SoftBounds([lrs, hrs]) => {
                Some([values.get(lrs)?, values.get(hrs)?])
            }
            Extremes::Typical(of) => Some(of(values)),
        }
    }
}

#[test]
fn every_rram_names_its_state_and_extremes() {
    for entry in crate::registry::entries() {
        assert_eq!(entry.memory.is_some(), entry.letter == 'n' && entry.name != "selector", "{}", entry.name);
        let Some(memory) = entry.memory else { continue };
        assert!(entry.instance.iter().any(|row| row.name == memory.state), "{}", entry.name);
        assert!(entry.outputs.iter().any(|output| output.name == memory.state), "{}", entry.name);
        let [lrs, hrs] = memory.lrs_and_hrs(&entry.values(&[]).unwrap()).unwrap();
        assert_ne!(lrs, hrs, "{}", entry.name);
    }
}
