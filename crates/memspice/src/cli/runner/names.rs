//! The name of the waveform file when the user gives none.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use memspice_netlist::{Job, Output};

use crate::cells;
use crate::cli::formats::waveforms::Waveforms;
use crate::cli::shell::{Files, note, sibling};

/// `STEM.csv`, unless that would replace something other than an earlier result, such as a measurement.
pub fn default_waveforms(stem: &str, jobs: &[Job], files: &Files) -> PathBuf {
    let usual = PathBuf::from(format!("{stem}.csv"));
    let mut path = usual.clone();

    while !Waveforms::paths(&path, jobs.len()).zip(jobs).all(|(path, job)| is_free(&path, job, files)) {
        path = sibling(&path, "out");
    }
    if path != usual {
        note(format_args!("note: {} holds other data, so the waveforms go to {}", usual.display(), path.display()));
    }
    path
}

pub fn is_free(path: &Path, job: &Job, files: &Files) -> bool {
    !files.is_taken(path) && (!path.exists() || is_result(path, job))
}

/// Whether the file starts with a header such as this program writes.
fn is_result(path: &Path, job: &Job) -> bool {
    const ENOUGH: u64 = 1 << 16;
    let mut line = Vec::new();
    let read = |file: File| BufReader::new(file.take(ENOUGH)).read_until(b'\n', &mut line);
    if !path.is_file() || File::open(path).and_then(read).is_err() {
        return false;
    }
    let header = String::from_utf8_lossy(&line);
    let names: Vec<&str> = header.trim_end().split(',').map(|cell| cells::revived(cell.trim_matches('"'))).collect();
    let is_signal = |name: &&str| ["v(", "i(", "@"].iter().any(|start| name.starts_with(start));
    let is_listed = |output: &Output| matches!(output, Output::Trace(trace) if header.contains(&trace.label));
    let outputs = &job.analysis.outputs;
    let names_signals = names.iter().any(is_signal) || (!outputs.is_empty() && outputs.iter().all(is_listed));
    // An instrument puts units where we put names.
    let has_units = names.iter().any(|name| ["i(a)", "i(ua)", "i(µa)", "t(s)", "time(s)"].contains(name));
    let is_our_style = !has_units && !header.contains(|c: char| c.is_ascii_uppercase() || c == '\r');
    header.is_empty() || (names_signals && is_our_style)
}
