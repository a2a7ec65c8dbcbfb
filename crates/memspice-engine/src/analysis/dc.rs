//! The operating point and DC sweeps. States stay where they start.

use memspice_devices::kernel::Phase;
use memspice_netlist::Circuit;
use memspice_netlist::analysis::DcSweep;
use memspice_netlist::circuit::Kind;

use super::continuation::Reach;
use super::start::static_step;
use super::{Halt, Prepared};
use crate::drive::{Clock, Drive};
use crate::probe::Recorder;
use crate::{Column, Error, Library, Moment, Observer, Settings};

pub(crate) fn column(circuit: &Circuit, sweep: &DcSweep) -> Column {
    let Some(element) = sweep.element else { return Column { name: "temp".into(), unit: "°C" } };
    let unit = match circuit.elements[element as usize].kind {
        Kind::VoltageSource { .. } => "V",
        Kind::CurrentSource { .. } => "A",
        _ => "Ω",
    };
    Column { name: circuit.element_names.get(element).into(), unit }
}

/// An empty list of sweeps is the operating point.
pub(crate) fn run(
    circuit: &Circuit,
    library: &Library,
    settings: &Settings<'_>,
    sweeps: &[DcSweep],
    prepared: &mut Prepared,
    recorder: &mut Recorder,
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    let count = sweeps.iter().map(|sweep| sweep.values.len() as u64).fold(1, u64::saturating_mul);
    let mut step = static_step(circuit.options.reltol, Phase::Dc);
    let mut altered: Option<Circuit> = None;
    prepared.anchor(circuit, false, observer);
    for point in 0..count {
        let mut rest = point;
        let next_value = |sweep: &DcSweep| {
            let length = sweep.values.len() as u64;
            let value = sweep.values[(rest % length) as usize];
            rest /= length;
            value
        };
        let values: Vec<f64> = sweeps.iter().map(next_value).collect();
        if alter(circuit, &mut altered, sweeps, &values, &prepared.plan.drive_of)
            && let Some(altered) = &altered
        {
            // One end of a sweep is enough to say that a model ignores the temperature.
            let listener = if point + 1 == count { &mut *observer } else { &mut () as &mut dyn Observer };
            let mut fresh = Prepared::new(altered, library, 0.0, settings, None, listener)?;
            if fresh.system.numbering.variables == prepared.system.numbering.variables {
                fresh.system.values.clone_from(&prepared.system.values);
            }
            fresh.system.iterations = prepared.system.iterations;
            *prepared = fresh;
            recorder.rebind(altered, prepared)?;
            prepared.anchor(circuit, false, &mut ());
        }
        for (sweep, &value) in sweeps.iter().zip(&values) {
            if let Some(&drive) = sweep.element.and_then(|element| prepared.plan.drive_of.get(&element)) {
                prepared.system.drives[drive].dc = Some(value);
            }
        }

        let drive = |drive: &Drive| drive.dc.unwrap_or_else(|| drive.value(Clock::at(0.0)));
        let mut solved = match point {
            0 => prepared.operating_point(circuit, &mut step, &drive, observer),
            _ => prepared.solve_static(circuit, &mut step, (&drive, Reach::Nearby), observer),
        };
        if point > 0 && matches!(solved, Err(Halt::Trouble(_))) {
            prepared.system.restore();
            solved = prepared.solve_static(circuit, &mut step, (&drive, Reach::Anywhere), observer);
        }
        let moment = || match sweeps.first() {
            Some(sweep) => Moment::Static(format!("{} = {}", column(circuit, sweep).name, values[0])),
            None => Moment::Static("the operating point".into()),
        };
        let review = solved.map_err(|halt| prepared.explain(circuit, halt, moment()))?;
        if point == 0 {
            prepared.loaded.warn_of_overwritten(&prepared.system, observer);
        }
        prepared.system.start();
        recorder.read(&mut prepared.system, &step, &values);
        if sweeps.first().is_some_and(|inner| point.is_multiple_of(inner.values.len() as u64)) {
            recorder.start_over();
        }
        recorder.write_static(observer, moment)?;
        step.first = false;
        if observer.progress(values.first().copied().unwrap_or(0.0), (point + 1) as f64 / count as f64).is_break() {
            return Err(Error::Stopped);
        }
        if review.finishes {
            break;
        }
    }
    Ok(())
}

/// Brings a copy of the circuit to the swept resistances and temperature. Returns whether it changed.
fn alter(
    circuit: &Circuit,
    altered: &mut Option<Circuit>,
    sweeps: &[DcSweep],
    values: &[f64],
    sources: &foldhash::HashMap<u32, usize>,
) -> bool {
    let mut changed = false;
    for (sweep, &value) in sweeps.iter().zip(values) {
        if sweep.element.is_some_and(|element| sources.contains_key(&element)) {
            continue;
        }
        let altered = altered.get_or_insert_with(|| circuit.clone());
        let target = match sweep.element.map(|element| &mut altered.elements[element as usize].kind) {
            None => &mut altered.options.temp,
            Some(Kind::Resistor { ohms, .. }) => ohms,
            Some(_) => continue,
        };
        changed |= std::mem::replace(target, value) != value;
    }
    changed
}
