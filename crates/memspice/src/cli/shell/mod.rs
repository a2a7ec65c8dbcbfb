//! What every command shares: messages, exit status, safe output files, arguments and progress.

pub mod arguments;
mod files;
pub mod interrupt;
mod progress;
mod terminal;

pub use files::{Ending, Files, OutputFile, folder_of, resolve, sibling, unwritable};
pub use progress::Progress;
pub use terminal::{aligned, capitalise_warnings, conclude, log_to, note, say, say_table, warn};
