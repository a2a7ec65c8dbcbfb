//! Joins the sweeps of all files into one record: wiring, time base, compliance, order and cycles.

use super::compliance::Limits;
use super::sweep::{File, Sweep};
use super::{Branch, Cycle, Doubt, Drive, Notes, Point, Polarity, ReadOptions, Record, Switch, halves};
use crate::statistics::median;
use crate::units::si;
use crate::wording::counted;

/// Volts a second, where neither the file nor the user gives a time base.
const ASSUMED_SWEEP_RATE: f64 = 1.0;

/// One excursion, with its times counted from the end of the one before.
struct Piece {
    points: Vec<Point>,
    /// Its polarity, and whether it raises the conductance.
    kind: (Polarity, bool),
}

pub(super) fn assemble(mut files: Vec<File>, options: &ReadOptions, mut notes: Notes) -> Result<Record, Doubt> {
    undo_swapped_channels(&mut files, &mut notes);
    let sweeps = || files.iter().flat_map(|file| &file.sweeps);
    let drive = options.drive.unwrap_or_else(|| {
        let forces_current = sweeps().all(|sweep| sweep.setup.forces_current || ramps_current(sweep));
        if forces_current { Drive::Current } else { Drive::Voltage }
    });
    if drive == Drive::Current {
        notes.note("drive: the current is forced (--drive)");
    }
    let time_base = time_base(sweeps().filter(|sweep| own_times(sweep).is_none()).count(), sweeps().count(), options);
    let pieces = files.iter().map(|file| pieces(file, drive, options, &mut notes)).collect();
    let mut points: Vec<Point> = Vec::new();
    for piece in interleave(pieces, &mut notes) {
        let start = points.last().map_or(-piece.points[0].time, |last| last.time);
        points.extend(piece.points.iter().map(|point| Point { time: start + point.time, ..*point }));
    }

    let split = halves::split(&points, drive, options.set_polarity);
    if split.cycles.is_empty() || !points.iter().all(|p| (p.time + p.voltage + p.current).is_finite()) {
        return Err(Doubt::new("the data holds no sweep", "check the columns and their units"));
    }
    apply_given_compliance(&mut points, &split.cycles, options, &mut notes);
    check_series(&points, &split.cycles, options.series, &mut notes)?;
    notes.note(format!("time: {time_base}"));
    notes.note(match options.series {
        0.0 => "series resistor: none assumed (--series)".into(),
        ohms => format!("series resistor: {}", si(ohms, "ohm")),
    });
    describe_cycles(&split, options, &mut notes);
    Ok(Record {
        simulated: sweeps().all(|sweep| sweep.simulated),
        files: files.into_iter().map(|file| file.name).collect(),
        points,
        cycles: split.cycles,
        set_polarity: split.set_polarity,
        unipolar: split.unipolar,
        drive,
        series: options.series,
        time_base,
        notes: notes.notes,
        warnings: notes.warnings,
    })
}

/// Where the same two channels serve both ways round, the lower one counts as the top electrode.
fn undo_swapped_channels(files: &mut [File], notes: &mut Notes) {
    let sweeps = files.iter().flat_map(|file| &file.sweeps);
    let wirings: std::collections::HashSet<[String; 2]> = sweeps.filter_map(|s| s.setup.wiring.clone()).collect();
    for File { name, sweeps } in files {
        for sweep in sweeps {
            let Some([swept, held]) = &sweep.setup.wiring else { continue };
            if swept > held && wirings.contains(&[held.clone(), swept.clone()]) {
                sweep.voltage.iter_mut().chain(&mut sweep.current).for_each(|value| *value = -*value);
                notes.note(format!("{name}: {swept} and {held} are swapped, so voltage and current are negated"));
            }
        }
    }
}

/// Whether the current moves in straight ramps, and the voltage does not.
fn ramps_current(sweep: &Sweep) -> bool {
    let time = |k: usize| sweep.time.as_ref().filter(|_| sweep.simulated).map_or(k as f64, |times| times[k]);
    let straight = |values: &[f64]| {
        let slope = |k: usize| (values[k + 1] - values[k]) / (time(k + 1) - time(k));
        let continues = |&k: &usize| (slope(k + 1) - slope(k)).abs() < 1e-4 * slope(k).abs();
        (0..values.len() - 2).filter(continues).count() as f64 / values.len() as f64
    };
    let current = straight(&sweep.current);
    current > 0.7 && straight(&sweep.voltage) < 0.5 * current
}

fn own_times(sweep: &Sweep) -> Option<&[f64]> {
    let usable = |times: &&[f64]| times.iter().all(|t| t.is_finite()) && times.windows(2).any(|pair| pair[1] > pair[0]);
    sweep.time.as_deref().filter(usable)
}

fn time_base(untimed: usize, sweeps: usize, options: &ReadOptions) -> String {
    let assumed = format!("{ASSUMED_SWEEP_RATE} V/s assumed (--sweep-rate, --time-step)");
    match (options.time_step, options.sweep_rate) {
        (Some(step), _) => format!("{} a point, as given", si(step, "s")),
        (None, Some(rate)) => format!("{}, as given", si(rate, "V/s")),
        _ if untimed == 0 => "from the data".into(),
        _ if untimed == sweeps => format!("none in the data; {assumed}"),
        _ => format!("none in {untimed} of {sweeps} sweeps; there {assumed}"),
    }
}

/// The time from the point before to each point.
fn intervals(sweep: &Sweep, options: &ReadOptions) -> Vec<f64> {
    let Some(times) = own_times(sweep).filter(|_| options.time_step.is_none() && options.sweep_rate.is_none()) else {
        let steps = sweep.voltage.windows(2).map(|pair| (pair[1] - pair[0]).abs());
        let volts = median(steps.filter(|&step| step > 0.0)).unwrap_or(1.0);
        let step = options.time_step.unwrap_or(volts / options.sweep_rate.unwrap_or(ASSUMED_SWEEP_RATE));
        return vec![step; sweep.voltage.len()];
    };
    let mut intervals: Vec<f64> = [-1.0].into_iter().chain(times.windows(2).map(|pair| pair[1] - pair[0])).collect();
    if !sweep.simulated {
        // Stamps with too few digits repeat: those points share the interval that follows them.
        for tied in intervals.split_inclusive_mut(|&interval| interval != 0.0) {
            let shared = tied[tied.len() - 1] / tied.len() as f64;
            tied.fill(if shared > 0.0 { shared } else { -1.0 });
        }
    }
    // The clock restarts with each sweep, and sometimes within one.
    let usual = median(intervals.iter().copied().filter(|&interval| interval > 0.0)).unwrap_or(1.0);
    intervals.into_iter().map(|interval| if interval < 0.0 { usual } else { interval }).collect()
}

fn pieces(file: &File, drive: Drive, options: &ReadOptions, notes: &mut Notes) -> Vec<Piece> {
    let name = &file.name;
    let mut points: Vec<Point> = Vec::new();
    let mut limits = Limits::default();
    for sweep in &file.sweeps {
        let (start, mut time) = (points.len(), points.last().map_or(0.0, |last| last.time));
        for (k, interval) in intervals(sweep, options).into_iter().enumerate() {
            time += interval;
            points.push(Point { time, voltage: sweep.voltage[k], current: sweep.current[k], limit: f64::INFINITY });
        }
        if drive == Drive::Voltage {
            limits.find(&mut points[start..], sweep);
        }
    }
    if drive == Drive::Voltage {
        notes.note(format!("{name}: {}", limits.describe()));
    }
    if limits.restored {
        notes.note(format!("{name}: the voltage falls in compliance, so the programmed ramp is reconstructed there"));
    }
    let excursions = halves::excursions(&points, drive);
    let halves: Vec<_> = excursions.into_iter().map(|range| halves::half(&points, range, drive)).collect();
    let piece = |(half, gain): (&super::Half, f64)| {
        let start = half.points.start.checked_sub(1).map_or(0.0, |before| points[before].time);
        let shifted = points[half.points.clone()].iter().map(|point| Point { time: point.time - start, ..*point });
        Piece { points: shifted.collect(), kind: (half.polarity, gain > 0.0) }
    };
    halves.iter().zip(halves::gains(&points, &halves)).map(piece).collect()
}

/// Many SET sweeps in some files, and many RESET sweeps in the next, were measured in turn.
fn interleave(files: Vec<Vec<Piece>>, notes: &mut Notes) -> Vec<Piece> {
    let one_polarity = files.iter().flatten().all(|piece| piece.kind.0 == files[0][0].kind.0);
    let side = |piece: &Piece| if one_polarity { piece.kind.1 } else { piece.kind.0 == Polarity::Positive };
    // Runs of files whose sweeps are of one kind, a few failed switches apart.
    let mut groups: Vec<(Option<bool>, Vec<Piece>)> = Vec::new();
    for file in files {
        let of_kind = |kind: &bool| 10 * file.iter().filter(|piece| side(piece) == *kind).count() >= 9 * file.len();
        let kind = [true, false].into_iter().find(of_kind);
        match groups.last_mut().filter(|group| group.0 == kind) {
            Some(group) => group.1.extend(file),
            None => groups.push((kind, file)),
        }
    }
    let is_series = |group: &(Option<bool>, Vec<Piece>)| group.0.is_some() && group.1.len() > 1;
    let mut groups = groups.into_iter().peekable();
    let mut ordered = Vec::new();
    while let Some(first) = groups.next() {
        let Some(second) = groups.next_if(|second| is_series(&first) && is_series(second)) else {
            ordered.extend(first.1);
            continue;
        };
        let (a, b) = (first.1.len(), second.1.len());
        notes.note(format!("order: {a} sweeps of one kind and {b} of the other, in separate files, are taken in turn"));
        if a.abs_diff(b) > 1 {
            notes.warn(format!("{a} sweeps of one kind are paired with {b} of the other, counting from the first"));
        }
        let mut seconds = second.1.into_iter();
        for piece in first.1 {
            ordered.push(piece);
            ordered.extend(seconds.next());
        }
        ordered.extend(seconds);
    }
    ordered
}

fn apply_given_compliance(points: &mut [Point], cycles: &[Cycle], options: &ReadOptions, notes: &mut Notes) {
    let given = [(Switch::Set, "SET", options.set_compliance), (Switch::Reset, "RESET", options.reset_compliance)];
    for (switch, name, limit) in given {
        let Some(limit) = limit else { continue };
        let mut most = 0.0_f64;
        for half in cycles.iter().filter_map(|cycle| cycle.half(switch)) {
            for point in &mut points[half.points.clone()] {
                point.limit = limit;
                most = most.max(point.current.abs());
            }
        }
        let level = if limit.is_finite() { si(limit, "A") } else { "none".into() };
        notes.note(format!("compliance of {name}: {level}, as given"));
        if most > 1.1 * limit {
            notes.warn(format!("the {name} current reaches {}, above the given compliance of {level}", si(most, "A")));
        }
    }
}

/// The resistor is a part of the measured V/I. A few cycles may reach it all the same, where the cell is shorted.
fn check_series(points: &[Point], cycles: &[Cycle], series: f64, notes: &mut Notes) -> Result<(), Doubt> {
    let least_ohms = |cycle: &Cycle| {
        let branches =
            cycle.halves.iter().flat_map(|half| [Branch::outgoing(points, half), Branch::returning(points, half)]);
        branches.map(|branch| branch.least_ohms()).fold(f64::INFINITY, f64::min)
    };
    let exceeded: Vec<(usize, f64)> =
        (1..).zip(cycles.iter().map(least_ohms)).filter(|cycle| cycle.1 <= series).collect();
    let Some(&(first, ohms)) = exceeded.first() else { return Ok(()) };
    let mut cause = format!(
        "the series resistor of {} exceeds the measured V/I, which falls to {}",
        si(series, "ohm"),
        si(ohms, "ohm")
    );
    if cycles.len() > 1 {
        cause += &format!(" in cycle {first}; that is so in {} of {} cycles", exceeded.len(), cycles.len());
    }
    if 2 * exceeded.len() >= cycles.len() {
        let remedy = "check --series and the current's unit; leave --series out if the voltage is the cell's own";
        return Err(Doubt::new(cause, remedy));
    }
    notes.warn(format!("{cause}. Those sweeps give no resistance; check --series"));
    Ok(())
}

fn describe_cycles(split: &halves::Split, options: &ReadOptions, notes: &mut Notes) {
    let side = if split.set_polarity == Polarity::Positive { "positive" } else { "negative" };
    let mut line = format!("cycles: {}", split.cycles.len());
    for (missing, other) in [(Switch::Reset, "SET"), (Switch::Set, "RESET")] {
        let alone = split.cycles.iter().filter(|cycle| cycle.half(missing).is_none()).count();
        if alone > 0 {
            line += &format!(", {alone} with only a {other}");
        }
    }
    line += &if split.unipolar { "; unipolar".into() } else { format!("; SET at {side} voltage") };
    notes.note(line);
    if split.starts_in_mid_cycle {
        notes.note("the record starts in mid-cycle; the first cycle begins where the drive next passes zero");
    }
    if split.reads > 0 {
        notes.note(format!("{} taken as reads, and not as cycles", counted(split.reads, "small sweep")));
    }
    if !split.switches && options.set_polarity.is_none() {
        notes.warn("the loops are too narrow to tell SET from RESET; settle it with --set-polarity");
    }
}
