//! From the bytes of a file to its syntax tree.

mod declarations;
mod expressions;
mod lexer;
mod parser;
mod preprocessor;
mod statements;
pub(super) mod syntax;

pub(super) use parser::parse;
pub(super) use preprocessor::preprocess;
