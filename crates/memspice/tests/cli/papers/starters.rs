use super::*;

#[test]
fn the_first_command_leaves_a_csv_and_a_picture_of_a_switching_cell() {
    let folder = Folder::new();
    let ran =
        folder.run_with(&["run", repository("netlists/1t1r.cir").to_str().unwrap(), "--plot", "1t1r.png"]).succeeds();
    assert_eq!(folder.names(), ["1t1r.csv", "1t1r.png"]);
    assert!(ran.measure("r_before") > 50.0 * ran.measure("r_set"));
    assert_near(ran.measure("r_reset"), ran.measure("r_before"), 0.1);
}

#[test]
fn a_higher_compliance_gives_a_lower_resistance_and_a_harder_reset() {
    let measures = measures("compliance");
    assert_falls(&measures.column("r_lrs"));
    assert_rises(&measures.column("i_reset"));
}

#[test]
fn every_model_has_a_netlist_in_which_it_switches() {
    for model in memspice_devices::registry::types().iter().filter(|kind| kind.letter == 'n').map(|kind| kind.name) {
        let folder = run_with(&format!("models/{model}"), "");
        let measures = folder.table("measures.csv");
        assert!(measures.column("r_hrs")[0] > 3.0 * measures.column("r_lrs")[0], "{model}");
        assert!(folder.read("a.svg").contains("|Current|"), "{model} has no loop");
    }
}
