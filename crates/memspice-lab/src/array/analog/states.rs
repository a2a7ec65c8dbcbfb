//! Which state of the cell gives which conductance.

use super::super::{Error, refusal};
use super::gauge::{Bias, Gauge};
use super::site::Site;

/// Of the conductance, between two states of the table.
const TOLERANCE: f64 = 2e-5;
const FIRST_INTERVALS: usize = 8;
const MOST_HALVINGS: usize = 20;
const MOST_STATES: usize = 4096;

pub(super) struct States {
    /// Rising logarithms of the conductance, each with its state. Straight lines join them.
    table: Vec<[f64; 2]>,
    /// Two states that lie this close, and yet differ in conductance, have a jump between them.
    resolution: f64,
}

impl States {
    pub fn measure(site: &Site, gauge: &mut Gauge) -> Result<Self, Error> {
        let (hrs, lrs, volts) = (site.cell.hrs, site.cell.lrs, site.read_voltage);
        let mut measure = |states: Vec<f64>| -> Result<Vec<[f64; 2]>, Error> {
            let biases: Vec<_> = states.iter().map(|&state| Bias { state, volts, column_volts: 0.0 }).collect();
            let currents = gauge.currents(&biases)?;
            Ok(currents.iter().zip(states).map(|(current, state)| [(current / volts).ln(), state]).collect())
        };
        let mut table =
            measure((0..=FIRST_INTERVALS).map(|k| hrs + (lrs - hrs) * k as f64 / FIRST_INTERVALS as f64).collect())?;
        if !table.iter().all(|point| point[0].is_finite()) {
            let message = format!("the cell passes no current at {volts} V in some of its states");
            return Err(refusal(message, "give an --hrs at which it conducts, or a higher read voltage"));
        }
        if table[FIRST_INTERVALS][0] - table[0][0] < 0.01 {
            let message = format!("a read of {volts} V does not tell the cell's states apart");
            return Err(refusal(message, "give a read voltage that opens the selector and does not switch the cell"));
        }
        let mut open: Vec<[[f64; 2]; 2]> = table.windows(2).map(|pair| [pair[0], pair[1]]).collect();
        for _ in 0..MOST_HALVINGS {
            let middles = measure(open.iter().map(|[low, high]| (low[1] + high[1]) / 2.0).collect())?;
            // The halves are about four times closer to straight than the whole.
            let bent = open.iter().zip(&middles).filter(|([low, high], middle)| {
                (middle[0] - (low[0] + high[0]) / 2.0).abs() > 4.0 * TOLERANCE && table.len() < MOST_STATES
            });
            open = bent.flat_map(|(&[low, high], &middle)| [[low, middle], [middle, high]]).collect();
            table.extend(middles);
        }
        table.sort_by(|a, b| (a[1] - hrs).abs().total_cmp(&(b[1] - hrs).abs()));
        let mut highest = f64::NEG_INFINITY;
        table.retain(|point| {
            let rises = point[0] > highest;
            highest = highest.max(point[0]);
            rises
        });
        Ok(Self { table, resolution: 1.5 * (lrs - hrs).abs() / (FIRST_INTERVALS << MOST_HALVINGS) as f64 })
    }

    pub fn range(&self) -> [f64; 2] {
        [self.table[0][0].exp(), self.table[self.table.len() - 1][0].exp()]
    }

    /// About the conductance of a state.
    pub fn conductance(&self, state: f64) -> f64 {
        let distance = |point: &&[f64; 2]| (point[1] - state).abs();
        self.table.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).map_or(0.0, |point| point[0].exp())
    }

    /// Whether the conductance jumps between some states.
    pub fn has_gaps(&self) -> bool {
        self.table.windows(2).any(|pair| (pair[1][1] - pair[0][1]).abs() <= self.resolution)
    }

    /// The state that comes nearest to a conductance, and the conductance that it has.
    pub fn nearest(&self, siemens: f64) -> (f64, f64) {
        let wanted = siemens.max(f64::MIN_POSITIVE).ln();
        let above = self.table.partition_point(|point| point[0] < wanted).clamp(1, self.table.len() - 1);
        let (low, high) = (self.table[above - 1], self.table[above]);
        let share = (wanted - low[0]) / (high[0] - low[0]);
        if (0.0..=1.0).contains(&share) && (high[1] - low[1]).abs() > self.resolution {
            return (low[1] + share * (high[1] - low[1]), siemens);
        }
        let end = if share < 0.5 { low } else { high };
        (end[1], end[0].exp())
    }
}
