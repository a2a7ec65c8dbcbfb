//! Assembles and solves circuits: operating point, sweeps and transients.
//!
//! This crate touches no file and no terminal. Results leave through an [`Observer`].

#[allow(dead_code)]
mod measure;
mod outcome;

pub use outcome::{Column, DeviceState, Error, Failure, MeasureValue, Observer, Outcome, Settings, Stats};
