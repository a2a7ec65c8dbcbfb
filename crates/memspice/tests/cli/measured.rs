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

#[test]
fn both_commands_refuse_a_resistor_above_the_measured_resistance() {
    for command in ["extract", "fit --model vteam"] {
        let ran = folder().run(&format!("{command} iv.csv --current-unit uA --series 4k"));
        ran.fails(2).complains("4 kohm exceeds the measured V/I").complains("falls to 2 kohm");
    }
}

#[test]
fn fit_and_extract_agree_on_the_figures_of_a_simulated_sweep() {
    let folder = Folder::with_deck(
        "* One cell\n.model cell stanford preset=a\nN1 top 0 cell gap=1n\n\
         V1 top 0 PWL(0 0 1.2 1.2 2.4 0 3.4 -1 4.4 0) icomp=100u icompn=10m\n.tran 10m 4.4\n.print tran v(top) i(n1)\n",
    );
    folder.run("run deck.cir").succeeds();
    let extracted = folder.run("extract deck.csv").succeeds().prints("645 mV").stdout;
    let fitted = folder.run("fit deck.csv --model stanford --effort 0.01 --threads 1").succeeds().stdout;
    let figures = |report: &str| -> Vec<String> {
        let rows = report.lines().skip_while(|line| !line.starts_with("figure")).skip(1).take(6);
        rows.flat_map(|row| row.split_whitespace().take(3)).map(String::from).collect()
    };
    assert_eq!(figures(&fitted), figures(&extracted));
}
