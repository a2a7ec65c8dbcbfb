//! From text to the syntax tree.

mod analysis;
mod controlled;
mod definition;
mod directive;
mod element;
pub(crate) mod expression;
mod include;
pub(crate) mod lines;
mod measure;
pub(crate) mod number;
mod output;
pub(crate) mod parser;
mod pwl;
pub(crate) mod reader;
pub(crate) mod request;
mod source;
pub(crate) mod tree;
