//! Refuses at once an analysis that is bound to pass the row limit.

use memspice_netlist::circuit::Wave;
use memspice_netlist::{Analysis, AnalysisKind, Circuit, Diagnostic};

pub(super) fn check(circuit: &Circuit, analysis: &Analysis, limit: u64) -> Result<(), Diagnostic> {
    let (rows, cause) = match &analysis.kind {
        AnalysisKind::Op => return Ok(()),
        AnalysisKind::Ac(frequencies) => (frequencies.len() as f64, "the sweep needs"),
        AnalysisKind::Dc(sweeps) => (sweeps.iter().map(|sweep| sweep.values.len() as f64).product(), "the sweep needs"),
        AnalysisKind::Tran(tran) => {
            let steps = [tran.max_step, circuit.options.max_step].into_iter().flatten().filter(|step| *step > 0.0);
            let by_step = steps.map(|step| tran.stop / step).fold(0.0, f64::max);
            let by_source = circuit.sources.iter().map(|source| turns(&source.wave, tran.stop)).fold(0.0, f64::max);
            if by_step >= by_source {
                (by_step, "the maximum time step needs")
            } else {
                (by_source, "the fastest source needs")
            }
        }
    };
    if rows > limit as f64 {
        return Err(refusal(&format!("{cause} at least {rows:.1e} rows"), analysis, limit));
    }
    Ok(())
}

pub(super) fn refusal(what: &str, analysis: &Analysis, limit: u64) -> Diagnostic {
    Diagnostic::error(format!("{what}: the limit is {limit}"))
        .at(analysis.span)
        .remedy("check the units of the deck's times; if that is intended, raise it with `--limit rows=N`")
}

/// How often a wave turns before `stop`, at the least.
fn turns(wave: &Wave, stop: f64) -> f64 {
    match *wave {
        Wave::Pulse { delay, period, cycles, .. } if period > 0.0 => 2.0 * ((stop - delay) / period).min(cycles),
        Wave::Sine { frequency, delay, cycles, damping, .. } if damping <= 0.0 => {
            2.0 * ((stop - delay) * frequency.abs()).min(cycles)
        }
        Wave::Random(ref wave) => wave.changes_until(stop),
        Wave::Fm { carrier, .. } => 2.0 * stop * carrier.abs(),
        Wave::Pwl { ref points, repeat_from: Some(first) } => {
            let (repeated, end) = (&points[first..], points[points.len() - 1].0);
            let period = end - repeated[0].0;
            if period > 0.0 { (repeated.len() - 1) as f64 * (stop - end) / period } else { 0.0 }
        }
        _ => 0.0,
    }
}
