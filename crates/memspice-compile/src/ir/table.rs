//! Constant tables of numbers, which operations refer to.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

/// Equal tables are stored once and never freed, so that an operation stays a small value that can be copied.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Table(&'static Vec<u64>);

impl Table {
    pub fn new(numbers: &[f64]) -> Self {
        static KNOWN: Mutex<BTreeSet<&'static Vec<u64>>> = Mutex::new(BTreeSet::new());
        let bits: Vec<u64> = numbers.iter().map(|number| number.to_bits()).collect();
        let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
        let stored = known.get(&bits).copied().unwrap_or_else(|| Box::leak(Box::new(bits)));
        known.insert(stored);
        Self(stored)
    }

    /// 0 past the end.
    pub fn entry(self, index: f64) -> f64 {
        self.0.get(index as usize).map_or(0.0, |&bits| f64::from_bits(bits))
    }
}

impl PartialEq for Table {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for Table {}

impl std::hash::Hash for Table {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        std::ptr::hash(self.0, state);
    }
}
