//! From text to the syntax tree.

mod analysis;
mod card;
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
mod plain;
mod pwl;
mod pwl_file;
pub(crate) mod reader;
pub(crate) mod request;
mod source;
mod term;
pub(crate) mod tree;
mod units;
