//! The intermediate representation: a graph of pure operations on doubles.
//!
//! It has no branches. Both arms of an `if` are computed and one is selected, so the same code
//! serves several devices at once, and any operation may be shared, hoisted or dropped.

mod builder;
pub(crate) mod graph;
pub(crate) mod program;
pub(crate) mod simplify;
pub(crate) mod table;

pub use builder::{Builder, Variable};
pub use graph::{Clock, Value};
pub use memspice_netlist::formula::{Binary, Unary};
pub use program::{Program, Severity};
