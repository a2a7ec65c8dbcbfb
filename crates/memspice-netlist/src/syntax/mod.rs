//! From text to the syntax tree.
//!
//! `lines` cuts a file into statements, and `reader` gives each to its rule. The rules are nom parsers of a [`text::Text`],
//! built from those in `token` and `value`. A rule that does not apply leaves the tree alone, so another can be tried;
//! once it has recognised its first word, every fault is an error with a message.

pub(crate) mod alter;
mod analysis;
mod card;
mod controlled;
mod definition;
pub(crate) mod directive;
mod element;
pub(crate) mod expression;
mod foreign;
mod hdl;
mod include;
pub(crate) mod lines;
mod measure;
pub(crate) mod number;
pub(crate) mod output;
mod plain;
mod pwl;
mod pwl_file;
pub(crate) mod reader;
pub(crate) mod request;
mod source;
mod term;
pub(crate) mod text;
pub(crate) mod token;
pub(crate) mod tree;
mod units;
pub(crate) mod value;
