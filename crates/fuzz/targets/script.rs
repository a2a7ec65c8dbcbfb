#![no_main]

use std::time::{Duration, Instant};

use memspice::{Cancel, Simulation};

const CIRCUIT: &str = "*\n.param r=1k\n.csparam k=2\nV1 a 0 pwl(0 0 1u 1)\nR1 a b {r}\nC1 b 0 1n\n.tran 1u 2u\n";

libfuzzer_sys::fuzz_target!(|script: &str| {
    let Ok(mut simulation) = Simulation::from_text(&format!("{CIRCUIT}.control\n{script}\n.endc\n")) else { return };
    // A script may rightly ask for hours of work, but it must heed an interrupt.
    let deadline = Instant::now() + Duration::from_millis(50);
    let _ = simulation.cancel_with(&Cancel::when(move || Instant::now() > deadline)).run();
});
