//! Sweeps, Monte Carlo, shards and resuming.

use std::f64::consts::LN_2;
use std::fs;

use crate::decks::{RC, SPREAD, with};
use crate::support::{Folder, assert_near, rawfile};

/// Its second run has a negative `i0`. Each run has two cycles.
const ONE_BAD: &str = "* One run is out of range
.param i0=1m
.model cell stanford i0={i0}
N1 a 0 cell
V1 a 0 0.1
.step param i0 list 1m -1m 2m
.tran 1n 2n
.measure tran read find i(n1) at=0.5n every=1n
.end
";

#[test]
fn a_sweep_gives_a_row_of_measures_and_a_waveform_for_each_run() {
    let folder = Folder::with_deck(&with(RC, ".step param r list 500 1k 2k"));
    folder.run("run deck.cir --measures m.csv").succeeds();
    assert_eq!(folder.names(), ["deck.cir", "m.csv"]);
    let table = folder.table("m.csv");
    assert_eq!(table.header, ["run", "r", "half"]);
    assert_eq!(table.column("run"), [0.0, 1.0, 2.0]);
    table.rows.iter().for_each(|row| assert_near(row[2], row[1] * 1e-9 * LN_2, 0.01));

    folder.run("run deck.cir -o w.csv").succeeds();
    folder.run("run deck.cir -o w.raw").succeeds();
    let (waves, plots) = (folder.table("w.csv"), rawfile(&folder.path("w.raw")));
    assert_eq!(waves.header.last().unwrap(), "run");
    assert!(waves.column("run").is_sorted() && plots[2].0.contains("[run 2: r=2000]"));
    assert_eq!(plots.iter().flat_map(|(_, plot)| plot.column("v(out)")).collect::<Vec<_>>(), waves.column("v(out)"));
}

#[test]
fn monte_carlo_has_the_stated_distribution_and_summarises_it() {
    let folder = Folder::with_deck(SPREAD);
    let ran = folder.run_with(&[
        "run",
        "deck.cir",
        "--runs",
        "2k",
        "--seed",
        "7",
        "--measures",
        "m.csv",
        "--yield",
        "out > 1.1",
    ]);
    let ran = ran.succeeds().prints("seed: 7").prints("varies: v: normal, per run");
    let mut values = folder.table("m.csv").column("out");
    values.sort_by(f64::total_cmp);
    let mean = values.iter().sum::<f64>() / 2000.0;
    let deviation = (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / 1999.0).sqrt();
    assert_near(mean, 1.0, 0.01);
    assert_near(deviation, 0.1, 0.07);

    let line = ran.stdout.lines().find(|line| line.starts_with("out ")).unwrap();
    let figures: Vec<f64> = line.split_whitespace().skip(1).map(|figure| figure.parse().unwrap()).collect();
    for (place, wanted) in
        [(0, 2000.0), (2, mean), (3, deviation), (4, values[0]), (7, (values[999] + values[1000]) / 2.0)]
    {
        assert_near(figures[place], wanted, 1e-4);
    }
    ran.prints(&format!("{} of 2000 runs", values.iter().filter(|value| **value > 1.1).count()))
        .prints("95 % confidence");
}

#[test]
fn a_repeated_sweep_is_summarised_point_by_point_also_by_merge() {
    let deck = with(&SPREAD.replace("(1, 0.1)", "(mean, 0.1)"), ".param mean=1\n.step param mean list 1 3");
    let folder = Folder::with_deck(&deck);
    let whole = folder.run("run deck.cir --runs 20 --yield out>2").succeeds();
    for shard in 0..3 {
        folder.run(&format!("run deck.cir --runs 20 --shard {shard}/3")).succeeds();
    }
    let merged = folder.run("merge deck.shard-0.csv deck.shard-1.csv deck.shard-2.csv -o m.csv --yield out>2");
    for ran in [whole, merged.succeeds()] {
        ran.prints("out at mean=3  20").prints("at mean=1: 0 of 20 runs").prints("at mean=3: 20 of 20 runs");
    }
}

#[test]
fn threads_change_no_byte_and_the_seed_does() {
    let folder = Folder::with_deck(SPREAD);
    for (name, options) in [("a", "--threads 1"), ("b", "--threads 3"), ("c", "--seed 2")] {
        folder.run(&format!("run deck.cir --runs 300 --measures {name}.csv -o {name}.txt {options}")).succeeds();
    }
    assert_eq!((folder.read("a.csv"), folder.read("a.txt")), (folder.read("b.csv"), folder.read("b.txt")));
    assert_ne!(folder.read("a.csv"), folder.read("c.csv"));
}

#[test]
fn a_replayed_run_equals_its_row_in_the_ensemble() {
    let deck = fs::read_to_string(crate::support::repository("netlists/variability/reset_spread.cir")).unwrap();
    let folder = Folder::with_deck(&deck);
    folder.run("run deck.cir --runs 8 --measures all.csv").succeeds().prints("cell: noise");
    folder.run("run deck.cir --replay 5 --measures one.csv").succeeds().prints("wrote deck.csv");
    assert_eq!(folder.read("one.csv").lines().nth(1), folder.read("all.csv").lines().nth(6));
    folder.run("run deck.cir --runs 8 --replay 8").fails(2).complains("0 to 7");
}

#[test]
fn a_failed_run_is_recorded_and_the_others_go_on() {
    let folder = Folder::with_deck(ONE_BAD);
    folder.run("run deck.cir --measures m.csv").fails(1).complains("1 of 3 runs failed").complains("--replay 1");
    let table = folder.table("m.csv");
    assert_eq!(table.column("run"), [0.0, 0.0, 1.0, 2.0, 2.0]);
    let read = table.column("read");
    assert!(read[2].is_nan() && table.column("i0")[2] == -1e-3);
    assert_near(read[3], 2.0 * read[0], 1e-4);
    let failures = folder.read("m.failures.csv");
    assert!(failures.starts_with("run,cause\n1,") && failures.contains("i0"), "{failures}");

    folder.write("deck.cir", ONE_BAD.replace("-1m", "3m"));
    folder.run("run deck.cir --measures m.csv").succeeds();
    assert_eq!(folder.names(), ["deck.cir", "m.csv"]);
}

#[test]
fn an_ensemble_in_which_every_run_fails_spares_the_earlier_table() {
    let folder = Folder::with_deck(&ONE_BAD.replace("1m -1m 2m", "-1m -2m"));
    folder.write("m.csv", "earlier");
    folder.run("run deck.cir --measures m.csv").fails(1).complains("2 of 2 runs failed");
    assert_eq!(folder.read("m.csv"), "earlier");
    assert_eq!(folder.table("m.partial.csv").column("i0"), [-1e-3, -2e-3]);
}

#[test]
fn a_fault_of_the_deck_ends_an_ensemble_at_once() {
    let folder = Folder::with_deck(&ONE_BAD.replace("i0={i0}", "io={i0}"));
    folder.run("run deck.cir --runs 1meg --measures m.csv").fails(2).complains("`io`");
    assert_eq!(folder.names(), ["deck.cir"]);
}

#[test]
fn repeats_of_a_deck_with_nothing_random_are_pointed_out() {
    Folder::with_deck(RC).run("run deck.cir --runs 2").succeeds().complains("nothing in the deck is random");
}

#[test]
fn merged_shards_equal_the_whole_with_cycles_failures_and_empty_shards() {
    let folder = Folder::with_deck(ONE_BAD);
    folder.run("run deck.cir --measures whole.csv").fails(1);
    for shard in 0..4 {
        folder.run(&format!("run deck.cir --shard {shard}/4 --measures {shard}.csv"));
    }
    folder.run("merge 3.csv 1.csv 0.csv 2.csv -o merged.csv").fails(1).complains("1 of 3 runs failed");
    assert_eq!(folder.read("merged.csv"), folder.read("whole.csv"));
    assert_eq!(folder.read("merged.failures.csv"), folder.read("whole.failures.csv"));
}

#[test]
fn merge_names_what_is_missing_doubled_foreign_or_cut_short() {
    let folder = Folder::with_deck(SPREAD);
    let shard =
        |name: &str, options: &str| folder.run(&format!("run deck.cir --runs 9 --measures {name}.csv {options}"));
    for (name, options) in [("a", "0/3"), ("b", "1/3"), ("c", "2/3"), ("seed", "0/3 --seed 2"), ("half", "0/2")] {
        shard(name, &format!("--shard {options}")).succeeds();
    }
    shard("option", "--shard 0/3 --option reltol=1e-4").succeeds();
    shard("whole", "").succeeds();
    folder.write("deck.cir", SPREAD.replace("1k", "2k"));
    shard("edited", "--shard 0/3").succeeds();
    folder.write("copy.csv", folder.read("b.csv"));
    folder.write("cut.csv", folder.read("a.csv").trim_end());

    let merge = |first: &str| folder.run(&format!("merge {first} b.csv c.csv -o out.csv"));
    merge("").fails(2).complains("shard 0/3 is missing");
    merge("a.csv copy.csv").fails(2).complains("shard 1/3 is given twice, in copy.csv and b.csv");
    for foreign in ["seed.csv", "half.csv", "option.csv", "edited.csv"] {
        merge(foreign).fails(2).complains(&format!("{foreign} is not from the ensemble"));
    }
    merge("whole.csv").fails(2).complains("whole.csv: it is not a file that --shard wrote");
    merge("cut.csv").fails(2).complains("cut.csv is unfinished or damaged: it lacks run 2");
    assert!(!folder.path("out.csv").exists());
    merge("a.csv").succeeds();
    assert_eq!(folder.read("out.csv"), folder.read("whole.csv"));
}

#[test]
fn an_ensemble_cut_at_any_byte_resumes_to_the_same_file() {
    let folder = Folder::with_deck(ONE_BAD);
    folder.run("run deck.cir --measures whole.csv").fails(1);
    folder.run("run deck.cir --shard 0/1 --measures journal.csv").fails(1);
    let journal = folder.read("journal.csv");
    for length in (0..=journal.len()).rev().step_by(7) {
        folder.write("m.partial.csv", &journal[..length]);
        folder.run("run deck.cir --measures m.csv").fails(1);
        assert_eq!(folder.read("m.csv"), folder.read("whole.csv"), "cut at {length}");
        assert!(!folder.path("m.partial.csv").exists());
    }
}

#[test]
fn resuming_redoes_no_finished_run_and_takes_none_from_another_ensemble() {
    let folder = Folder::with_deck(SPREAD);
    folder.run("run deck.cir --runs 5 --shard 0/1 --measures journal.csv").succeeds();
    folder
        .run("run deck.cir --runs 5 --shard 0/1 --measures journal.csv --resume")
        .succeeds()
        .prints("complete already");
    let marked = format!("{}\n0,42,42,0\n", folder.read("journal.csv").lines().next().unwrap());

    folder.write("m.partial.csv", &marked);
    folder.run("run deck.cir --runs 5 --measures m.csv").succeeds().prints("has 1 finished run");
    assert_eq!(folder.table("m.csv").column("out")[0], 42.0);

    folder.write("m.partial.csv", &marked);
    folder.run("run deck.cir --runs 5 --measures m.csv --seed 2 --resume").fails(2).complains("its seed is 1, not 2");
    assert_eq!(folder.read("m.partial.csv"), marked);
    folder.run("run deck.cir --runs 5 --measures m.csv --seed 2").succeeds();
    assert_ne!(folder.table("m.csv").column("out")[0], 42.0);
}
