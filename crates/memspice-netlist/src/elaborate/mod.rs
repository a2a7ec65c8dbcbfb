//! From the linked deck to the jobs of one run.

pub(crate) mod analysis;
mod bin;
pub(crate) mod change;
mod device;
mod element;
mod evaluate;
mod flatten;
mod material;
pub(crate) mod measure;
mod model;
mod nodes;
pub(crate) mod options;
mod passive;
pub(crate) mod run;
pub(crate) mod scope;
pub(crate) mod signals;
mod sweep;
pub(crate) mod wave;
