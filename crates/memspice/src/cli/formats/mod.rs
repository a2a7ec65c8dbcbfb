//! The files that the commands write and read back.

mod aliases;
pub mod measures;
mod phasors;
pub mod picture;
pub mod raw;
pub mod rows;
pub mod shard;
pub mod spool;
pub mod waveforms;

/// As C's `%.*e` writes it, which scripts around ngspice expect.
pub fn scientific(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$e}");
    match text.split_once('e').and_then(|(digits, exponent)| Some((digits, exponent.parse::<i32>().ok()?))) {
        Some((digits, exponent)) => format!("{digits}e{exponent:+03}"),
        None => text,
    }
}
