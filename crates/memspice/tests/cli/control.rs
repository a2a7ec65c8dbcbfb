//! The interpreter of `.control`. Expected values are closed forms.

use std::f64::consts::{LN_2, PI};

use crate::decks::{RC, with};
use crate::support::{Folder, Ran, assert_near};

const DIVIDER: &str = "* divider\n.param r=1k\n.csparam stop=2\nV1 a 0 2\nR1 a b {r}\nR2 b 0 1k\n.end\n";

/// Each pulse closes a share 1 − exp(−0.1) of what is left between x and 1.
const CELL: &str = "* write and verify
.param x0=0 rate=1e5
V1 a 0 pwl(0 0 1n 2 1.001u 2 1.002u 0)
Bx 0 x I=v(a)>1 ? rate*(1-v(x)) : 0
Cx x 0 1
.ic v(x)={x0}
.control
let pulses = 0
repeat 50
  tran 10n 2u
  meas tran x find v(x) at=2u
  let pulses = pulses + 1
  if x > 0.5
    break
  end
  alterparam x0 = $&x
  reset
end
echo done after $&pulses
.endc
";

fn folder(deck: &str, commands: &str) -> Folder {
    Folder::with_deck(&with(deck, &format!(".control\n{commands}\n.endc")))
}

fn run(deck: &str, commands: &str) -> Ran {
    folder(deck, commands).run("run deck.cir")
}

#[test]
fn a_loop_ends_on_a_result() {
    let folder = Folder::with_deck(CELL);
    let ran = folder.run("run deck.cir --measures m.csv").succeeds().prints("done after 7\n");
    assert_eq!(ran.stderr, "");
    let table = folder.table("m.csv");
    assert_eq!(table.header, ["run", "x", "pulses"]);
    assert_near(table.column("x")[0], 1.0 - (-0.7007_f64).exp(), 1e-3);
    assert!(folder.path("deck.7.csv").exists() && !folder.path("deck.8.csv").exists());
    folder.run("check deck.cir").succeeds();
    folder.run("run deck.cir --verify").succeeds().prints("nothing moved");
}

#[test]
fn each_run_of_a_sweep_takes_its_own_number_of_pulses() {
    let folder = Folder::with_deck(&format!("{CELL}.step param rate list 1e5 2e5 1e6\n"));
    let ran = folder.run("run deck.cir --measures m.csv").succeeds();
    assert_eq!(folder.table("m.csv").column("pulses"), [7.0, 4.0, 1.0], "{}", ran.stderr);
}

#[test]
fn changes_apply_to_later_analyses() {
    let commands = "op\necho $&v(b)\nalter r2 3k\nop\necho $&v(b) of $&stop\nalterparam r=7k\nreset\nop\necho $&b
        alter @v1[pwl] = [ 0 0 2 16 ]\ntran 1 $&stop\nprint v(b)[length(time)-1] @r1[resistance]\nquit\necho never";
    let ran =
        run(DIVIDER, commands).succeeds().prints("1\n1.5 of 2\n0.25\n").prints("-1] = 2\n@r1[resistance] = 7000\n");
    assert!(!ran.stdout.contains("never"));
}

#[test]
fn loops_and_lists() {
    let commands = "set list = ( 1k 3k )\nforeach x $list\nalter r2 = $x\nop\necho -n \"$x $&v(b); \"\nend\necho $#list $list[2]
        let k = 0\nlet squares = vector(4)\nwhile k lt 9\nlet k = k + 1\nif k = 2\ncontinue\nelse\nlet squares[k] = k^2\nend
        if k >= 3\nbreak\nend\nend\necho $&squares\ncompose c start=1 stop=2 step=0.5\nlet part = c[1,2] * 2\necho $&part
        define f(n) n < 2 ? 1 : n * f(n - 1)\nprint f(5)";
    run(DIVIDER, commands).succeeds().prints("1k 1; 3k 1.5; 2 3k\n0 1 2 9\n3 4\nf(5) = 120\n");
}

#[test]
fn waveforms_are_vectors() {
    let sine = "* sine\nV1 a 0 sin(1 2 1k)\nR1 a 0 1k\n.end\n";
    let commands = "tran 50u 1m\nlet q = integ(v(a) - 1)\nmeas tran charge find q at=0.5m\nlet slope = deriv(v(a))
        meas tran steepest min slope\nlet power = mean(-v(a) * v1#branch)\nlet spread = stddev(a)\nmeas tran top max v(a)
        let half = top * 2 / 3\nmeas tran rising when v(a)=half rise=1\nmeas tran after integ q from=rising to=rising
        linearize v(a)\nlet points = length(time)\nlet sample = v(a)[3]\nlet before = tran1.charge * 2";
    let ran = run(sine, commands).succeeds();
    let expected = [
        ("charge", 2e-3 / PI),
        ("steepest", -4e3 * PI),
        ("power", 3e-3),
        ("spread", 2_f64.sqrt()),
        ("rising", 1e-3 / 12.0),
        ("points", 21.0),
        ("sample", 1.0 + 2.0 * (0.3 * PI).sin()),
        ("before", 4e-3 / PI),
    ];
    expected.into_iter().for_each(|(name, value)| assert_near(ran.measure(name), value, 5e-3));
}

#[test]
fn a_command_measures_as_closely_as_a_card() {
    let ran = run(RC, "run\nmeas tran again when v(out)=0.5").succeeds();
    assert_near(ran.measure("again"), ran.measure("half"), 1e-9);
}

#[test]
fn angles_follow_the_units() {
    let commands = "print sin(pi/6)*2\nset units=degrees\nprint cos(60)*2 ph(1+j(1)) mag((3+j(4))/j(1))";
    let ran = run(DIVIDER, commands).succeeds();
    let values: Vec<f64> = ran.stdout.lines().filter_map(|line| line.split_once(" = ")?.1.parse().ok()).collect();
    assert_eq!(values.len(), 4);
    values.iter().zip([1.0, 1.0, 45.0, 5.0]).for_each(|(got, wanted)| assert_near(*got, wanted, 1e-12));
}

#[test]
fn a_transient_is_stopped_altered_and_resumed() {
    let commands = "stop when v(out) > 0.5\ntran 10n 4u uic\nlet paused = time[length(time)-1]\ndelete all
        alter v1 = 0\nalter r1 = 2k\nstop when time = 3u\nresume\nlet second = time[length(time)-1]\nresume
        meas tran last find v(out) at=4u";
    let folder = folder(RC, commands);
    let ran = folder.run("run deck.cir").succeeds();
    assert_near(ran.measure("paused"), 1e-6 * LN_2, 2e-3);
    assert_near(ran.measure("second"), 3e-6, 1e-4);
    assert_near(ran.measure("last"), 0.5 * (-(4.0 - LN_2) / 2.0).exp(), 2e-3);
    assert_eq!(folder.table("deck.csv").column("time").last(), Some(&4e-6));
    run(RC, "stop when time > 1u\nrun\nalter c1 = 2n\nresume\nop").fails(2).complains("only sources and resistors");
}

#[test]
fn a_failed_measure_keeps_its_preset_value_and_is_never_stale() {
    let commands = "let never = -1\nrun\nmeas tran never when v(out)=2\nmeas tran lost when v(out)=2\nlet x = 1
        let x = v(nowhere)\necho $&never $&lost\necho stale $&x\nprint @r1[colour]\nshell rm deck.cir\nplot out";
    let ran = run(RC, commands).succeeds().prints("-1 failed\n").complains("skipped: let, echo, shell, plot");
    assert!(!ran.stdout.contains("stale") && ran.stderr.contains("no vector `@r1[colour]`"), "{}", ran.stderr);
}

#[test]
fn what_could_change_a_result_is_never_skipped() {
    run(DIVIDER, "source other.cir\nop").fails(2).complains("`source` is not supported").complains("deck.cir:8");
    run(DIVIDER, "op\nif v(nowhere) > 0\nop\nend").fails(2).complains("no vector `v(nowhere)`");
    run(RC, "run\nmeas tran t when v(out)=2\nalter r1 = $&t\nrun").fails(2).complains("`t` has no value");
    run(DIVIDER, "op\nif v(b) > 0.5\nquit 1\nend").fails(1).complains("quit 1");
}

#[test]
fn a_block_without_an_analysis_serves_the_cards() {
    assert_near(run(RC, "alter r1 2k\nmeas tran t when v(out)=0.5").succeeds().measure("t"), 2e-6 * LN_2, 5e-3);
}

#[test]
fn monte_carlo_by_script_draws_anew() {
    let deck = "* spread\nI1 0 a 1\nR1 a 0 {agauss(1,0.1,1)}\nI2 0 b 1\nR2 b 0 1\n.end\n";
    let commands = "define around(mean, d) mean + d * sunif(0)\nrepeat 3\nreset\nalter r2 = around(max(10, 0), 1)\nop
        echo $&v(a) $&v(b)\nend";
    let ran = run(deck, commands).succeeds();
    let numbers = |line: &str| line.split(' ').map(|word| word.parse().ok()).collect::<Option<Vec<f64>>>();
    let rows: Vec<Vec<f64>> = ran.stdout.lines().filter_map(numbers).collect();
    assert_eq!(rows.len(), 3);
    assert!(rows.windows(2).all(|pair| pair[0][0] != pair[1][0] && pair[0][1] != pair[1][1]), "{rows:?}");
    assert!(rows.iter().all(|row| (9.0..11.0).contains(&row[1])));
}

#[test]
fn endless_and_enormous_scripts_meet_a_limit() {
    let cases = [
        ("repeat\nend\nop", "operations"),
        ("op\nwhile v(a) > 0\nend", "operations"),
        ("op\nwhile v(a) > 0\nop\nend", "analyses"),
        ("define f(x) f(x)\nprint f(1)", "nesting"),
        ("let x = vector(1e6)", "vector_values"),
        ("tran 1u 1 0 1u\nprint maximum(v(a))", "vector_values"),
    ];
    for (commands, limit) in cases {
        let limits = "--limit operations=20000 --limit analyses=30 --limit vector_values=1000";
        let ran = folder(DIVIDER, commands).run(&format!("run deck.cir {limits}"));
        ran.fails(2).complains(&format!("--limit {limit}="));
    }
}
