#![no_main]

use memspice_lab::{extract, measured};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(record) = measured::read(&[("data", bytes)], &measured::ReadOptions::default()) {
        extract::extract(&record, 0.1);
    }
});
