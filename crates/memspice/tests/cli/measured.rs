//! `extract` and `fit`.

use crate::support::{Folder, Table, assert_near};

/// A cell of 2 kΩ and 50 kΩ that sets at 0.7 V and never resets abruptly, in microamperes.
fn folder() -> Folder {
    let mut text = String::new();
    for step in (0..=20).chain((-20..20).rev()).chain(-19..=0).enumerate() {
        let volts = f64::from(step.1) / 20.0;
        let ohms = match step.0 {
            14..=40 => 2e3,
            41..=60 => 2e3 * (1.0 + 24.0 * volts.abs()),
            _ => 50e3,
        };
        text += &format!("{volts},{}\n", 1e6 * volts / ohms);
    }
    let folder = Folder::new();
    folder.write("iv.csv", text);
    folder
}

#[test]
fn extract_asks_for_a_missing_unit_and_writes_nothing() {
    let folder = folder();
    folder.run("extract iv.csv -o cycles.csv").fails(2).complains("iv.csv: line 1").complains("--current-unit");
    assert_eq!(folder.names(), ["iv.csv"]);
}

#[test]
fn extract_writes_cycles_distributions_and_a_picture() {
    let folder = folder();
    let ran = folder.run("extract iv.csv --current-unit uA -o cycles.csv --cdf cdf.csv --plot iv.svg");
    ran.succeeds().prints("gradual").complains("1 V/s assumed");
    let cycles = folder.read("cycles.csv");
    assert!(cycles.starts_with("cycle,vset,vreset,r_lrs,r_hrs,iset,ireset,ratio\n1,0.7,,"), "{cycles}");
    assert!(folder.read("cdf.csv").starts_with("figure,value,probability\nvset,0.7,0.5\n"));
    assert!(folder.read("iv.svg").contains("<svg"));
}

#[test]
fn no_output_replaces_the_data() {
    let folder = folder();
    let data = folder.read("iv.csv");
    folder.run("extract iv.csv --current-unit uA -o iv.csv").fails(2);
    folder.run("fit iv.csv --current-unit uA --model vteam --curve iv.csv").fails(2);
    assert_eq!(folder.read("iv.csv"), data);
}

#[test]
fn fit_ranks_models_and_reports_the_error_of_the_curve_that_it_writes() {
    let folder = folder();
    let options = "--model fluxcharge,vteam --fix iv=linear --effort 0.05 -o cell.lib --curve fit.csv --plot fit.svg";
    let ran = folder.run(&format!("fit iv.csv --current-unit uA {options}")).succeeds().prints("1     vteam");
    let curve: Table = folder.table("fit.csv");
    let (measured, model) = (curve.column("i_measured"), curve.column("i_model"));
    let squares = |values: &mut dyn Iterator<Item = f64>| values.map(|value| value * value).sum::<f64>();
    let error = squares(&mut measured.iter().zip(&model).map(|(a, b)| a - b)) / squares(&mut measured.iter().copied());
    assert_eq!(measured.len(), 81);
    assert_near(ran.measure("relative_error"), error.sqrt(), 0.02);
    assert!(folder.read("cell.lib").contains("* Data: iv.csv"));
}
