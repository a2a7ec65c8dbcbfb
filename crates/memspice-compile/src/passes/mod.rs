//! Analyses and transformations of graphs.

pub(crate) mod derive;
pub(crate) mod expand;
pub(crate) mod hoist;
pub(crate) mod junctions;
pub(crate) mod rewrite;
pub(crate) mod rounding;
pub(crate) mod specialise;
pub(crate) mod traits;
