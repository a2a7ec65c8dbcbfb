//! Where a square matrix may be nonzero.

use std::ops::Range;

/// Marks an index that does not exist.
pub(crate) const NONE: u32 = u32::MAX;

/// The nonzeros of a square matrix, in compressed rows.
///
/// Each row's columns are sorted and include the diagonal, whose value may be zero.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Pattern {
    /// Where each row starts in `columns`, and then where the last one ends.
    pub row_starts: Vec<u32>,
    /// The column of each entry.
    pub columns: Vec<u32>,
}

impl Pattern {
    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.row_starts.len().saturating_sub(1)
    }

    /// The position of an entry among the values, if the pattern has it.
    #[inline]
    pub fn slot(&self, row: usize, column: usize) -> Option<usize> {
        let offset = self.row(row).binary_search(&(column as u32)).ok()?;
        Some(self.row_starts[row] as usize + offset)
    }

    #[inline]
    pub(crate) fn slots(&self, row: usize) -> Range<usize> {
        self.row_starts[row] as usize..self.row_starts[row + 1] as usize
    }

    #[inline]
    pub(crate) fn row(&self, row: usize) -> &[u32] {
        &self.columns[self.slots(row)]
    }

    /// The slot and the column of each entry of a row.
    #[inline]
    pub(crate) fn entries(&self, row: usize) -> impl Iterator<Item = (usize, usize)> {
        self.slots(row).zip(self.row(row).iter().map(|&column| column as usize))
    }

    #[inline]
    pub(crate) fn slot_or_none(&self, row: u32, column: u32) -> u32 {
        self.slot(row as usize, column as usize).map_or(NONE, |slot| slot as u32)
    }

    pub(crate) fn diagonal(&self, row: usize) -> usize {
        self.slot(row, row).expect("every diagonal is present")
    }

    /// A list of rows that grows by [`Self::end_row`]; inside this crate it need not be square or sorted.
    pub(crate) fn without_rows() -> Self {
        Self { row_starts: vec![0], columns: Vec::new() }
    }

    pub(crate) fn end_row(&mut self) {
        self.row_starts.push(u32::try_from(self.columns.len()).expect("fewer than 2^32 entries"));
    }

    /// For each of `size` columns, the rows that hold it, in ascending order.
    pub(crate) fn transposed(&self, size: usize) -> Self {
        Self::from_entries(size, (0..self.size()).flat_map(|row| self.row(row).iter().map(move |&to| (to, row as u32))))
    }

    /// The members of each of `count` groups, given each item's group or `NONE`.
    pub(crate) fn grouped(count: usize, groups: impl Iterator<Item = u32> + Clone) -> Self {
        Self::from_entries(count, groups.zip(0..).filter(|&(group, _)| group != NONE))
    }

    fn from_entries(size: usize, entries: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut row_starts = vec![0u32; size + 1];
        entries.clone().for_each(|(row, _)| row_starts[row as usize + 1] += 1);
        for row in 0..size {
            row_starts[row + 1] += row_starts[row];
        }
        let mut next = row_starts.clone();
        let mut columns = vec![0; row_starts[size] as usize];
        entries.for_each(|(row, column)| {
            columns[next[row as usize] as usize] = column;
            next[row as usize] += 1;
        });
        Self { row_starts, columns }
    }

    pub(crate) fn is_well_formed(&self) -> bool {
        let size = self.size();
        self.row_starts.is_sorted()
            && self.row_starts.first().is_none_or(|&start| start == 0)
            && self.row_starts.last().map_or(0, |&end| end as usize) == self.columns.len()
            && self.columns.iter().all(|&column| (column as usize) < size)
            && (0..size).all(|row| self.row(row).is_sorted_by(|a, b| a < b) && self.slot(row, row).is_some())
    }
}
