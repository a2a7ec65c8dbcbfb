//! A SPICE-like transient simulator for RRAM.
//!
//! Load a deck, set a parameter, run it and read a signal:
//!
//! ```
//! use memspice::Simulation;
//!
//! let mut simulation = Simulation::from_text(
//!     "* An RC low-pass
//!     .param r=1k
//!     V1 in 0 1
//!     R1 in out {r}
//!     C1 out 0 1n
//!     .tran 10n 2u uic
//!     .measure tran half when v(out)=0.5
//!     .end",
//! )?;
//! simulation.set("r", 2e3);
//! let results = simulation.run()?;
//!
//! let out = results.signal("v(out)").unwrap();
//! assert!((out[out.len() - 1] - (1.0 - (-1.0_f64).exp())).abs() < 0.01);
//! assert!((results.measure("half").unwrap() / (2e-6 * 2_f64.ln()) - 1.0).abs() < 0.01);
//! # Ok::<(), memspice::Error>(())
//! ```
//!
//! [`Simulation::ensemble`] runs sweeps and Monte Carlo, [`Simulation::start`] gives a [`Transient`] to steer,
//! [`Simulation::verify`] checks the accuracy, [`States`] carries the cells from one run to the next, and [`Cancel`]
//! stops a run. The library prints nothing, writes no file and handles no signal.

#![warn(missing_docs)]

mod cancel;
mod cells;
mod cli;
mod control;
mod ensemble;
mod error;
mod simulation;
mod states;
mod summary;
mod verify;
mod wording;

pub use cancel::Cancel;
#[doc(hidden)]
pub use cli::{main, main_with};
pub use ensemble::{Ensemble, Table};
pub use error::{Error, ErrorKind, SolverFailure};
pub use simulation::{Results, Simulation, Snapshot, Transient, Waveform};
pub use states::States;
pub use summary::{Statistics, Summary, Yield};
pub use verify::{Comparison, MeasureChange, SignalChange, Verification};
