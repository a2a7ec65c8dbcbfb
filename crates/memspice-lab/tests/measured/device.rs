//! An ideal bipolar cell whose figures are known exactly, and ways to read its files.

use memspice_lab::extract::{Figures, extract};
use memspice_lab::measured::{Doubt, ReadOptions, Record, read};

pub type Sweep = Vec<(f64, f64)>;

#[derive(Clone, Copy)]
pub struct Device {
    pub low: f64,
    pub high: f64,
    /// It switches just below these, so they are the first and the last point of the LRS.
    pub vset: f64,
    pub vreset: f64,
    pub limit: f64,
}

pub const CELL: Device = Device { low: 1e3, high: 1e5, vset: 0.8, vreset: 0.6, limit: 5e-4 };

/// 0 to 1.2 V and back in 50 mV steps, each with whether it is outgoing.
fn ramp() -> impl Iterator<Item = (f64, bool)> {
    (0..=24).map(|k| (k, true)).chain((0..24).rev().map(|k| (k, false))).map(|(k, out)| (f64::from(k) / 20.0, out))
}

impl Device {
    pub fn set(self) -> Sweep {
        let ohms = |v: f64, out: bool| if out && v < self.vset - 1e-9 { self.high } else { self.low };
        ramp().map(|(v, out)| (v, (v / ohms(v, out)).min(self.limit))).collect()
    }

    pub fn reset(self) -> Sweep {
        let ohms = |v: f64, out: bool| if out && v < self.vreset + 1e-9 { self.low } else { self.high };
        ramp().map(|(v, out)| (-v, -v / ohms(v, out))).collect()
    }

    pub fn cycle(self) -> Sweep {
        [self.set(), self.reset()].concat()
    }

    #[track_caller]
    pub fn assert_figures(self, figures: &Figures, set_sign: f64) {
        let wanted = [set_sign * self.vset, -set_sign * self.vreset, self.low, self.high];
        let currents = [(self.vset - 0.05) / self.high, self.vreset / self.low];
        for (got, wanted) in figures.values().into_iter().zip(wanted.into_iter().chain(currents)) {
            assert!(got.is_some_and(|got| (got / wanted - 1.0).abs() < 1e-4), "{wanted} is not in {figures:?}");
        }
    }
}

pub fn scaled(sweep: &Sweep, volts: f64, amperes: f64) -> Sweep {
    sweep.iter().map(|&(v, i)| (volts * v, amperes * i)).collect()
}

/// A header, then a line for each point from its index, voltage and current.
pub fn table(header: &str, sweep: &Sweep, row: impl Fn(f64, f64, f64) -> String) -> String {
    sweep.iter().enumerate().fold(header.to_owned(), |text, (k, &(v, i))| text + &row(k as f64, v, i) + "\n")
}

pub fn csv(sweep: &Sweep) -> String {
    table("V,I\n", sweep, |_, v, i| format!("{v},{i:e}"))
}

pub fn read_with(files: &[&dyn AsRef<[u8]>], change: impl FnOnce(&mut ReadOptions)) -> Result<Record, Doubt> {
    let mut options = ReadOptions::default();
    change(&mut options);
    read(&files.iter().map(|&bytes| ("data", bytes.as_ref())).collect::<Vec<_>>(), &options)
}

#[track_caller]
pub fn record(files: &[&dyn AsRef<[u8]>]) -> Record {
    read_with(files, |_| ()).unwrap()
}

pub fn figures(record: &Record) -> Vec<Figures> {
    extract(record, 0.1).cycles
}

#[track_caller]
pub fn assert_is_cell(record: &Record) {
    let figures = figures(record);
    assert_eq!(figures.len(), 1, "{:?}", record.notes);
    CELL.assert_figures(&figures[0], 1.0);
}

#[track_caller]
pub fn assert_says(lines: &[String], text: &str) {
    assert!(lines.iter().any(|line| line.contains(text)), "`{text}` is not in {lines:#?}");
}
