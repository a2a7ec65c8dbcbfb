//! Finds the states of an array among a table's columns, by their names.

use std::collections::BTreeMap;

use crate::{Column, units};

/// One device of an array.
pub struct GridCell {
    pub row: u64,
    pub column: u64,
    /// Of its state, among the table's columns.
    pub index: usize,
}

/// The states that lie on a grid, by name. A device's row and column are the first two numbers that vary
/// among the names, as in `@n3_7[gap]` or `@x3_7.n1[gap]`.
pub fn state_grids(columns: &[Column]) -> Vec<(&str, Vec<GridCell>)> {
    let mut by_state: BTreeMap<(&str, String), Vec<_>> = BTreeMap::new();
    for (index, column) in columns.iter().enumerate() {
        if let Some((device, state)) = units::device_and_quantity(&column.name) {
            let numbers: Vec<u64> = device.split(|c: char| !c.is_ascii_digit()).flat_map(str::parse).collect();
            by_state
                .entry((state, device.replace(|c: char| c.is_ascii_digit(), "")))
                .or_default()
                .push((numbers, index));
        }
    }
    let grid = |devices: &[(Vec<u64>, usize)]| -> Option<Vec<GridCell>> {
        let first = &devices[0].0;
        let varying =
            (0..first.len()).filter(|&place| devices.iter().any(|device| device.0.get(place) != first.get(place)));
        let &[row, column] = &varying.collect::<Vec<_>>()[..] else { return None };
        devices
            .iter()
            .map(|(numbers, index)| {
                Some(GridCell { row: *numbers.get(row)?, column: *numbers.get(column)?, index: *index })
            })
            .collect()
    };
    let arrays = by_state.iter().filter(|(_, devices)| devices.len() >= 4);
    arrays.filter_map(|((state, _), devices)| Some((*state, grid(devices)?))).collect()
}
