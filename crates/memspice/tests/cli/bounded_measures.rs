//! Statistics that start or end at a crossing.

use crate::support::{Folder, assert_near};

/// Two triangles of height 1, which pass 0.5 at 0.5, 1.5, 2.5 and 3.5.
const TRIANGLES: &str = "triangles
V1 a 0 pwl(0 0 1 1 2 0 3 1 4 0)
R1 a 0 1
.tran 70m 4
.meas tran up when v(a)=0.5 rise=1
.meas tran down when v(a)=0.5 fall=1
.meas tran final when v(a)=0.5 fall=last
.meas tran later when v(a)=0.5 from=2
";

#[test]
fn a_statistic_runs_between_crossings() {
    for (measure, wanted) in [
        ("integ v(a) to=up", 0.125),
        ("integ v(a) from=up", 1.875),
        ("avg v(a) from=up to=down", 0.75),
        ("integ v(a) from=up to=final", 1.75),
        ("integ v(a) from=final", 0.125),
        ("integ v(a) from=1 to=later", 0.625),
        ("find time at=later", 2.5),
        ("max v(a) trig v(a)=0.5 rise=1 targ v(a)=0.501 rise=1", 0.501),
        ("min v(a) trig at=1 targ v(a) val=0.25 fall=1", 0.25),
    ] {
        let deck = format!("{TRIANGLES}.meas tran x {measure}\n");
        assert_near(Folder::with_deck(&deck).run("run deck.cir").succeeds().measure("x"), wanted, 1e-8);
    }
}

#[test]
fn it_repeats_in_each_period() {
    let folder = Folder::with_deck(
        "growing\nV1 a 0 pwl(0 0 1 1 2 0 3 2 4 0)\nR1 a 0 1\n.tran 70m 4
.meas tran up when v(a)=0.5 rise=1 every=2
.meas tran x integ v(a) to=up every=2\n",
    );
    folder.run("run deck.cir --measures m.csv").succeeds();
    let areas = folder.table("m.csv").column("x");
    assert_eq!(areas.len(), 2);
    assert_near(areas[0], 0.125, 1e-8);
    assert_near(areas[1], 0.0625, 1e-8);
}

#[test]
fn a_measure_without_a_value_says_why() {
    for (measure, cause) in [
        ("avg v(a) from=down to=up", "its end comes before its start"),
        ("avg v(a) from=3 to=up", "its end comes before its start"),
        ("avg v(a) targ v(a)=7", "there is no point where v(a) crosses 7"),
        ("min v(a)/i(r1) to=1", "not a finite number at 0e0"),
    ] {
        let deck = format!("{TRIANGLES}.meas tran x {measure}\n");
        Folder::with_deck(&deck).run("run deck.cir").succeeds().prints("x = failed").complains(cause);
    }
}

#[test]
fn contradictions_are_refused() {
    for (measure, cause) in
        [("when v(a)=0.5 rise=1 fall=1", "only one of"), ("avg v(a) trig v(a)=0.5 from=1", "two starts")]
    {
        Folder::with_deck(&format!("{TRIANGLES}.meas tran x {measure}\n"))
            .run("run deck.cir")
            .fails(2)
            .complains(cause);
    }
}
