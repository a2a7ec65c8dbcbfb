//! Xyce's YMEMRISTOR and ngspice's code model. `golden/` has the waveforms of all but the tabulated level.

use crate::support::{Folder, assert_near};

#[test]
fn the_empirical_level_follows_its_tables() {
    let folder = Folder::with_deck(
        "* PEM\n.model pem memristor level=4 fxpdata=Rise.csv fxmdata=\"fall.dat\"\n\
         + i1=1m i2=2m v1=0.5 v2=0.4 g0=1m vp=0.5 vn=-0.5 d1=2 d2=-1 c1=100 c2=300\n\
         Vp p 0 1\nYMEMRISTOR up p 0 pem xo=0.2\nVn n 0 -1\nYMEMRISTOR down n 0 pem xo=0.9\n.tran 0 5m\n\
         .measure tran up find n(ymemristor!up_x) at=5m\n.measure tran down find n(ymemristor!down_x) at=5m\n\
         .measure tran current find i(ymemristor!up) at=5m\n",
    );
    folder.write("Rise.csv", "# x, f\n0,1\n0.5,0.5\n1,0\n");
    folder.write("fall.dat", "0 0\n1 -1\n");
    let ran = folder.run("run deck.cir").succeeds();
    let up = 1.0 - 0.8 * (-0.5 * 1_f64.exp_m1()).exp();
    assert_near(ran.measure("up"), up, 2e-3);
    assert_near(ran.measure("down"), 0.9 * (-1.5 * 0.5_f64.exp_m1()).exp(), 2e-3);
    assert_near(ran.measure("current"), up * 1e-3 * (2_f64.exp_m1() - 2.0 * (-2.5_f64).exp_m1() + 1.0), 2e-3);
    folder.write("fall.dat", "0 0\n");
    folder.run("run deck.cir").fails(2).complains("at least two rows");
}

#[test]
fn a_step_names_a_value_of_a_waveform_and_outputs_keep_xyces_names() {
    let folder = Folder::with_deck(
        "* steps\n.subckt cell a\nYMEMRISTOR\n+ MR1 a 0 m r_init=1k\n.ends\n.model m memristor level=5 ron=500 tau=1\n\
         V1 a 0 PULSE(0 9 0 1n 1n 1u 2u)\nX1 a cell\n.step V1:V2 list 0.1 0.2\n.tran 0 1u\n\
         .print tran N(X1:YMEMRISTOR!MR1:R)\n.measure tran power max w(x1:ymemristor!mr1)\n",
    );
    folder.run("run deck.cir -o out.csv --measures measures.csv").succeeds();
    assert_near(folder.table("measures.csv").column("power")[1], 0.04 / 1e3, 1e-6);
    assert_near(folder.table("out.csv").column("n(x1:ymemristor!mr1:r)")[0], 1e3, 1e-9);
}

#[test]
fn what_is_not_built_in_is_refused() {
    let run = |lines: &str| Folder::with_deck(&format!("* no\nV1 a 0 1\n{lines}\n.tran 1u 1m\n")).run("run deck.cir");
    run("A1 a 0 g\n.model g gain(gain=2)").fails(2).complains("only `memristor` is built in");
    run("YMEMRISTOR y1 a 0 m\n.model m memristor level=7").fails(2).complains("levels 1, 2, 3, 4 and 5");
    run("YMEMRISTOR y1 a 0 m\n.model m memristor level=3 resnoise=1").fails(2).complains("resnoise");
    run(".include lost.sub\nX1 a 0 yakopcic").fails(2).complains("lost.sub");
    run("X1 a 0 memristor").fails(2).complains("is not defined");
}
