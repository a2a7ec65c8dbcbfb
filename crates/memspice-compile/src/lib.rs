//! Compiles behavioural expressions and Verilog-A to machine code.

pub mod ir;
