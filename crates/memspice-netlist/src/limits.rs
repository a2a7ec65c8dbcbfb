//! Bounds on what a deck may ask for, so that a faulty one is refused quickly.

use crate::Diagnostic;
use crate::suggest::did_you_mean;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// Files within files.
    pub include_depth: u64,
    /// Instances within instances.
    pub subcircuit_depth: u64,
    /// Brackets, function calls and blocks within one another.
    pub nesting: u64,
    /// Elements and subcircuit instances of the flat circuit.
    pub elements: u64,
    /// Operations of all expressions once functions are written out, and points of a sweep or wave.
    pub operations: u64,
    /// Bytes of all the deck's files.
    pub file_bytes: u64,
    /// Runs of a sweep or an ensemble.
    pub runs: u64,
    /// Analyses in one run.
    pub analyses: u64,
    /// Numbers in all vectors of a `.control` script.
    pub vector_values: u64,
    /// Expressions and blocks within one another, in Verilog-A.
    pub hdl_nesting: u64,
    /// Tokens of a Verilog-A file once its macros are expanded. Its other sizes are shares of this.
    pub hdl_size: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            include_depth: 64,
            subcircuit_depth: 100,
            nesting: 200,
            elements: 20_000_000,
            operations: 5_000_000,
            file_bytes: 800_000_000,
            runs: 1_000_000_000,
            analyses: 10_000,
            vector_values: 250_000_000,
            hdl_nesting: 1000,
            hdl_size: 4_000_000,
        }
    }
}

impl Limits {
    pub const NAMES: [&str; 11] = [
        "include_depth",
        "subcircuit_depth",
        "nesting",
        "elements",
        "operations",
        "file_bytes",
        "runs",
        "analyses",
        "vector_values",
        "hdl_nesting",
        "hdl_size",
    ];

    /// Sets the limit with the name of one of the fields.
    pub fn set(&mut self, name: &str, value: u64) -> Result<(), Diagnostic> {
        let limit = match name {
            "include_depth" => &mut self.include_depth,
            "subcircuit_depth" => &mut self.subcircuit_depth,
            "nesting" => &mut self.nesting,
            "elements" => &mut self.elements,
            "operations" => &mut self.operations,
            "file_bytes" => &mut self.file_bytes,
            "runs" => &mut self.runs,
            "analyses" => &mut self.analyses,
            "vector_values" => &mut self.vector_values,
            "hdl_nesting" => &mut self.hdl_nesting,
            "hdl_size" => &mut self.hdl_size,
            _ => {
                let all = format!("the limits are {}", Self::NAMES.join(", "));
                let remedy = did_you_mean(name, Self::NAMES, &all);
                return Err(Diagnostic::error(format!("there is no limit `{name}`")).remedy(remedy));
            }
        };
        *limit = value;
        Ok(())
    }

    /// The remedy for input that passes the limit `name`.
    pub fn how_to_raise(name: &str) -> String {
        format!("if that is intended, raise it with `--limit {name}=N`")
    }

    /// The refusal when `what` passes the limit `name`.
    pub fn exceeded(what: &str, name: &str, limit: u64) -> Diagnostic {
        exceeded(what, name, limit)
    }

    /// The limits, within what the stack and 32-bit indices can hold.
    pub(crate) fn attainable(self) -> Self {
        const DEEPEST: u64 = 400;
        const LARGEST: u64 = 2_000_000_000;
        Self {
            include_depth: self.include_depth.min(DEEPEST),
            subcircuit_depth: self.subcircuit_depth.min(DEEPEST),
            nesting: self.nesting.min(DEEPEST),
            elements: self.elements.min(LARGEST),
            operations: self.operations.min(LARGEST),
            file_bytes: self.file_bytes.min(2 * LARGEST),
            hdl_nesting: self.hdl_nesting.min(10 * DEEPEST),
            hdl_size: self.hdl_size.min(LARGEST / 5),
            ..self
        }
    }
}

/// The refusal when `what` passes the limit `name`.
pub(crate) fn exceeded(what: &str, name: &str, limit: u64) -> Diagnostic {
    Diagnostic::error(format!("{what}: the limit is {limit}")).remedy(Limits::how_to_raise(name))
}

/// A count as a message states it. One that has saturated, or is too large for a double to hold, is not known.
pub(crate) fn stated(count: u64) -> String {
    if count < 1 << f64::MANTISSA_DIGITS { count.to_string() } else { "too many".to_owned() }
}
