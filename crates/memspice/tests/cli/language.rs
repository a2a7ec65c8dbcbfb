//! Cards and sources that other simulators' decks bring along. Expected values are closed forms.

use std::f64::consts::{LN_2, PI};

use crate::support::{Folder, Ran, assert_near};

fn run(body: &str) -> Ran {
    Folder::with_deck(&format!("* title\n{body}\n")).run("run deck.cir")
}

#[test]
fn small_decks_give_their_figure() {
    let cases = [
        ("I1 0 a 1n\nR1 a 0 1g\n.option rshunt=1g\n.op\n.meas op x find v(a)", 0.5),
        ("V1 a 0 1\nR1 a b 1k\n.option cshunt=1n\n.tran 10n 2u uic\n.meas tran x when v(b)=0.5", 1e-6 * LN_2),
        (".global gnd!\nV0 gnd! 0 dc=0\nV1 a gnd! 1\nR1 a gnd! 1k\n.op\n.meas op x find i(v1)", -1e-3),
        ("V1 a 0 1\n.tran 1 2\n.meas tran x param='2*y'\n.meas tran y param='z+1'\n.meas tran z max v(a)", 4.0),
        ("V1 a 0 pwl(0 0 10n 1 20n 0, R 0)\n.tran 1n 60n\n.meas tran x find v(a) at=25n", 0.5),
        ("V1 a 0 pwl(0 0 10n 1 r 0)\n.param r=40n\n.tran 1n 60n\n.meas tran x find v(a) at=25n", 0.5),
        (".options parser scale=1u\nB1 a gnd v=log(10)\n.op\n.meas op x find v(a)", 10_f64.ln()),
        ("V1 d 0 2\nM1 d d 0 0 n w=1u l=1u\n.model n nmos vto=1 kp=2m xj=0.2u\n.op\n.meas op x find i(v1)", -1e-3),
        (
            ".subckt half p n\nR1 n p 2k\n.ends\n.subckt cell top bottom\nR1 top bottom 2k\nX1 top bottom half\n.ends
            V1 a 0 1\nXU1 a 0 cell\n.op\n.meas op x find 3*Ix(u1:top)+Ix(u1:2)",
            2e-3,
        ),
    ];
    cases.into_iter().for_each(|(body, value)| assert_near(run(body).succeeds().measure("x"), value, 2e-3));
}

#[test]
fn no_word_is_dropped_in_silence() {
    let deck = |cards: &str| run(&format!(".param v=1\nV1 a 0 {{v}}\nR1 a 0 1k\n{cards}"));
    deck(".op banana 3").fails(2).complains("found `banana`");
    deck(".op 10n").succeeds().complains("at time 0 only");
    deck(".tran 1u 1m 0 uic maxstep=1u").succeeds().complains("`maxstep=` has no effect");
    deck(".op\n.if (1)\n.else if (2)\n.endif").fails(2).complains("`.elseif`");
    deck(".op\n.if (1)\n.endif soon").succeeds().complains("`soon` and the rest");
    deck(".op\nV2 a a 1").fails(2).complains("`v2` is shorted");
    for cards in [".op sweep data=rows\n.print op i(v1)", ".dc data=rows\n.print dc i(v1)"] {
        let folder =
            Folder::with_deck(&format!("*\n.param v=1\nV1 a 0 {{v}}\nR1 a 0 1\n.data rows v 2 3\n.enddata\n{cards}\n"));
        folder.run("run deck.cir -o out.csv").succeeds();
        let table = folder.table("out.csv");
        assert_eq!((table.header.len(), table.column("i(v1)")), (2, vec![-2.0, -3.0]));
    }
}

#[test]
fn a_missing_name_is_blamed_on_the_library_that_could_hold_it() {
    let deck = |lines: &str| run(&format!("V1 a 0 1\n.lib standard.dio\n.lib standard.mos\n.op\n{lines}")).fails(2);
    deck("M1 a a 0 0 bss138").complains("defined in `standard.mos`");
    deck("X1 a 0 cell").complains("define it with `.subckt`");
    deck("X1 a 0 cell\n.inc opamp.sub\n.inc my_cell.lib").complains("defined in `my_cell.lib`");
}

#[test]
fn alter_blocks_build_on_one_another() {
    let folder = Folder::with_deck(
        "* corners\n.lib 'corners.lib' slow\n.param v=1\nV1 a 0 {v}\nR1 a 0 {r}\n.op\n.meas op i find i(v1)
.alter twice the voltage\n.param v=2
.alter\n.del lib 'corners.lib' slow\n.lib 'corners.lib' fast
.alter\nV1 a 0 8\n.meas op i find -i(v1)\n.step param r list 2 4\n.end\n",
    );
    folder.write("corners.lib", ".lib slow\n.param r=4\nR9 a 0 4\n.endl\n.lib fast\n.param r=1\n.endl\n");
    assert_eq!(folder.run("run deck.cir --measures m.csv").succeeds().stderr, "");
    let table = folder.table("m.csv");
    assert_eq!(table.column("alter"), [0.0, 1.0, 2.0, 3.0, 3.0]);
    assert_eq!(table.column("i"), [-0.5, -1.0, -2.0, 4.0, 2.0]);
}

/// The means and deviations are those that ngspice's manual defines, and that ngspice 39 gives.
#[test]
fn random_sources_have_their_statistics() {
    let cases = [
        ("1 trnoise(0.1 1u)", "", 1.0, 0.1),
        ("1 trnoise(0 1u 1 0.1)", "let y = 1 + y[1,4000] - y[0,3999]", 1.0, 0.1 * (4.0 / PI).sqrt()),
        ("trnoise(0 0 0 0 2 1u 3u)", "", 1.5, 0.75_f64.sqrt()),
        ("5 trrandom(1 1u 0 0.5 2)", "", 7.0, 0.5 / 3_f64.sqrt()),
        ("trrandom(2 1u 0 0.5 2)", "", 2.0, 0.5),
        ("trrandom(3 1u 0 0.5 2)", "", 2.5, 0.5),
        ("trrandom(4 1u 0 3 1)", "", 4.0, 3_f64.sqrt()),
    ];
    for (source, step, mean, deviation) in cases {
        let script =
            format!("tran 1u 4m\nlinearize\nlet y = v(a)\n{step}\nlet mean = mean(y)\nlet deviation = stddev(y)");
        let ran =
            run(&format!("V1 a 0 {source}\nR1 a 0 1k\n.control\n{script}\n.endc")).succeeds().prints("varies: v1");
        assert_near(ran.measure("mean"), mean, 0.04);
        assert_near(ran.measure("deviation"), deviation, 0.06);
    }
}

#[test]
fn noise_follows_the_seed_and_differs_between_the_analyses_of_a_script() {
    let script =
        "repeat 2\ntran 1u 9u\nmeas tran x find v(a) at=5u\nend\nset notrnoise\ntran 1u 9u\nmeas tran x pp v(a)";
    let folder = Folder::with_deck(&format!("*\nV1 a 0 trnoise(1 1u)\nR1 a 0 1\n.control\n{script}\n.endc\n"));
    let [first, again, other] = [1, 1, 2].map(|seed| folder.run(&format!("run deck.cir --seed {seed}")).succeeds());
    assert!(first.measure("x") == again.measure("x") && first.measure("x") != other.measure("x"));
    assert!(first.measure("x") != first.measure("x.2") && first.measure("x.3") == 0.0);
}
