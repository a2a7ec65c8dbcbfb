//! Assembles and solves circuits: operating point, sweeps and transients.
//!
//! A flat circuit becomes a `plan` of variables, linear links and groups of like devices. The
//! plan is frozen into a `system`, which an `analysis` or a `transient` solves while a `probe` list reads it.
//!
//! This crate touches no file and no terminal. Results leave through an [`Observer`].

mod analysis;
mod blame;
mod drive;
mod library;
mod measure;
mod outcome;
mod plan;
mod probe;
mod random_wave;
mod simulator;
mod states;
mod system;
mod transient;

pub use library::Library;
pub use measure::measure_rows;
pub use outcome::{
    Column, DeviceState, Error, Failure, Joint, MeasureValue, Moment, Observer, Outcome, Place, Settings, Stats,
};
pub use simulator::Simulator;
pub use transient::{Reached, Snapshot, Transient, Watched};

/// One instruction, unlike `f64::max`. It gives `b` if either is NaN.
#[inline]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline]
fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}
