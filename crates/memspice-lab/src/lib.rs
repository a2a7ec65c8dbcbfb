//! Array generators, measured data, extraction and model fitting.

pub mod array;
pub mod extract;
pub mod fit;
pub mod measured;
pub mod statistics;
pub mod units;

mod wording;
