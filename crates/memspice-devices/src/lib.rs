//! Device equations and their parameter tables, and the contract through which the engine
//! evaluates any device.

pub mod kernel;
pub mod model;
