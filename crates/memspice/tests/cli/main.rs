//! Tests through the real binary.

mod help;
#[allow(dead_code)]
mod support;
