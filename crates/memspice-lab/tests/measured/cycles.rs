use memspice_lab::extract::extract;
use memspice_lab::measured::{Drive, Polarity};
use memspice_lab::statistics::{cumulative, median};

use crate::device::*;

#[test]
fn set_may_be_at_negative_voltage() {
    let record = record(&[&table("V,I\n", &CELL.cycle(), |_, v, i| format!("{},{}", -v, i.abs()))]);
    assert_eq!(record.set_polarity, Polarity::Negative);
    CELL.assert_figures(&figures(&record)[0], -1.0);
}

#[test]
fn unipolar_cycles_are_told_apart_by_their_loops() {
    let cycle = [CELL.set(), scaled(&CELL.reset(), -1.0, -1.0)].concat();
    let record = record(&[&csv(&cycle.repeat(3))]);
    assert!(record.unipolar);
    let figures = figures(&record);
    assert_eq!(figures.len(), 3);
    assert!(figures.iter().all(|cycle| cycle.vset == Some(0.8) && cycle.vreset == Some(0.6)));
}

#[test]
fn sweeps_in_separate_files_or_columns_are_paired_in_turn() {
    let devices = [0.7, 0.8, 0.9].map(|vset| Device { vset, vreset: vset - 0.2, ..CELL });
    let [sets, resets] = [Device::set, Device::reset].map(|half| csv(&devices.map(half).concat()));
    let cycles = devices.map(Device::cycle);
    let row = |k: f64, _, _| cycles.each_ref().map(|c| format!("{},{}", c[k as usize].0, c[k as usize].1)).join(",");
    let side_by_side = table("AV(1),AI(1),AV(2),AI(2),AV(3),AI(3)\n", &cycles[0], row);
    for record in [record(&[&sets, &resets]), record(&[&resets, &sets]), record(&[&side_by_side])] {
        let figures = figures(&record);
        assert_eq!(figures.len(), 3);
        devices.iter().zip(&figures).for_each(|(device, figures)| device.assert_figures(figures, 1.0));
    }
}

#[test]
fn a_start_in_mid_cycle_is_no_cycle() {
    let record = record(&[&csv(&[&CELL.reset()[30..], &CELL.cycle()].concat())]);
    assert_is_cell(&record);
    assert_says(&record.notes, "starts in mid-cycle");
}

#[test]
fn one_way_sweeps_give_all_figures() {
    assert_is_cell(&record(&[&csv(&[&CELL.set()[..25], &CELL.reset()[..25]].concat())]));
}

#[test]
fn reads_between_the_sweeps_are_no_cycles() {
    let read = vec![(0.0, 0.0), (0.05, 5e-5), (0.1, 1e-4), (0.05, 5e-5), (0.0, 0.0)];
    assert_is_cell(&record(&[&csv(&[CELL.set(), read, CELL.reset()].concat())]));
}

#[test]
fn gradual_switching_has_no_thresholds() {
    let mut conductance = 1e-5;
    let drift = |&(v, _): &(f64, f64)| {
        conductance *= (0.03 * v).exp();
        (v, conductance * (1.5 * v).sinh())
    };
    let figures = figures(&record(&[&csv(&CELL.cycle().iter().map(drift).collect())]))[0];
    assert_eq!((figures.vset, figures.vreset), (None, None));
    assert!(figures.r_hrs.unwrap() > 2.0 * figures.r_lrs.unwrap());
}

#[test]
fn resistances_are_those_of_the_cell_alone() {
    let behind = Device { low: CELL.low + 500.0, high: CELL.high + 500.0, ..CELL };
    let figures = figures(&read_with(&[&csv(&behind.cycle())], |options| options.series = 500.0).unwrap())[0];
    assert!((figures.r_lrs.unwrap() - CELL.low).abs() < 1e-6 && (figures.r_hrs.unwrap() - CELL.high).abs() < 1e-4);
}

#[test]
fn a_cycle_below_the_series_resistor_gives_no_low_resistance() {
    let cycles = [CELL, Device { low: 490.0, ..CELL }, CELL].map(Device::cycle).concat();
    let record = read_with(&[&csv(&cycles)], |options| options.series = 500.0).unwrap();
    assert_says(&record.warnings, "490 ohm in cycle 2; that is so in 1 of 3 cycles");
    let low: Vec<_> = figures(&record).iter().map(|cycle| cycle.r_lrs.map(f64::round)).collect();
    assert_eq!(low, [Some(500.0), None, Some(500.0)]);
}

#[test]
fn a_read_in_compliance_moves_to_a_lower_voltage() {
    let extraction = extract(&record(&[&csv(&Device { limit: 7e-5, ..CELL }.cycle())]), 0.1);
    assert!((extraction.cycles[0].r_lrs.unwrap() - CELL.low).abs() < 1e-6);
    assert_says(&extraction.warnings, "read below 100 mV");
}

#[test]
fn a_voltage_that_collapses_in_compliance_is_restored() {
    let programmed = CELL.cycle();
    let collapsed = programmed.iter().map(|&(v, i)| (if i >= CELL.limit { i * CELL.low } else { v }, i)).collect();
    let record = record(&[&csv(&collapsed)]);
    assert_is_cell(&record);
    assert!(record.points.iter().zip(&programmed).all(|(point, (v, _))| (point.voltage - v).abs() < 1e-9));
}

#[test]
fn the_flat_top_of_a_pulse_is_no_compliance() {
    let pulse = [0.0, 0.5, 1.0, 1.0, 1.0, 1.0, 1.0, 0.5, 0.0].map(|v| (v, v * 1e-3));
    assert!(record(&[&csv(&pulse.to_vec())]).points.iter().all(|point| point.limit.is_infinite()));
}

#[test]
fn a_ramped_current_is_the_drive() {
    let sweep = CELL.set().iter().map(|&(ramp, _)| (ramp.sqrt(), 1e-3 * ramp)).collect();
    assert_eq!(record(&[&csv(&sweep)]).drive, Drive::Current);
    assert_eq!(record(&[&csv(&CELL.cycle())]).drive, Drive::Voltage);
}

#[test]
fn distributions_use_median_ranks() {
    assert_eq!(median([3.0, 1.0, 10.0, 2.0]), Some(2.5));
    assert_eq!(cumulative([3.0, 1.0, 2.0]), [(1.0, 0.7 / 3.4), (2.0, 0.5), (3.0, 2.7 / 3.4)]);
}
