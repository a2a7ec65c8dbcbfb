//! Nothing is lost: failures, signals, full disks, closed pipes, limits and clashing names.

use std::io::Read;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::decks::{ENDLESS, FAILING, RC, SPREAD, with};
use crate::support::{Folder, PROGRAM, Ran, rawfile};

#[test]
fn a_failed_run_keeps_its_waveform_and_spares_an_earlier_one() {
    let folder = Folder::with_deck(FAILING);
    folder.run("run deck.cir -o out.csv").fails(1).complains("partial results in out.csv");
    let end = *folder.table("out.csv").column("time").last().unwrap();
    assert!((0.9e-6..1.1e-6).contains(&end), "{end}");

    folder.write("out.raw", "earlier");
    folder.write("m.csv", "earlier");
    folder.run("run deck.cir -o out.raw --measures m.csv").fails(1).complains("out.partial.raw");
    assert_eq!([folder.read("out.raw"), folder.read("m.csv")], ["earlier"; 2]);
    assert_eq!(rawfile(&folder.path("out.partial.raw"))[0].1.column("time").last(), Some(&end));
}

#[test]
fn an_unwritable_path_is_found_before_a_long_run() {
    let folder = Folder::with_deck(ENDLESS);
    for option in ["-o no/a.csv", "--measures no/a.csv", "--save-states no/a.csv", "--plot no/a.svg", "--measures ."] {
        folder.run(&format!("run deck.cir {option}")).fails(2).complains("cannot write");
    }
    folder.run("run deck.cir --runs 5 --shard 0/2 --measures no/a.csv").fails(2).complains("cannot write");
    folder.run("run deck.cir -o a.csv --measures ./a.csv").fails(2).complains("two outputs");
    assert_eq!(folder.names(), ["deck.cir"]);
}

#[test]
fn no_output_overwrites_an_input() {
    let folder = Folder::with_deck("* pwl\nV1 a 0 PWL file=deck.csv\nR1 a 0 1k\n.tran 1u 2u\n");
    folder.write("deck.csv", "0,0\n1e-6,1\n");
    std::fs::hard_link(folder.path("deck.csv"), folder.path("link.csv")).unwrap();
    for option in ["-o deck.csv", "-o link.csv", "--measures deck.cir", "--save-states ./deck.csv"] {
        folder.run(&format!("run deck.cir {option}")).fails(2).complains("is an input");
    }
    folder.run("-b -o deck.csv deck.cir").fails(2).complains("is an input");
    folder.run("run deck.cir").succeeds().prints("wrote deck.out.csv");
    assert_eq!(folder.read("deck.csv"), "0,0\n1e-6,1\n");
}

#[test]
fn the_default_name_spares_a_measurement_that_the_deck_does_not_read() {
    let folder = Folder::with_deck(RC);
    for measured in ["time,v,i\n0,0,0\n", "v(v),i(a)\n0,0\n", "Time,V(V),I(A)\n0,0,0\n"] {
        folder.write("deck.csv", measured);
        folder.run("run deck.cir").succeeds().prints("wrote deck.out.csv");
        assert_eq!(folder.read("deck.csv"), measured);
    }
}

#[test]
fn no_column_name_is_a_formula_and_states_keep_theirs() {
    let folder = Folder::with_deck("* cell\n.model m stanford\nN1 a 0 m\nV1 a 0 0.1\n.op\n");
    folder.run("run deck.cir --probe -v(a) --probe @n1[gap]").succeeds();
    assert_eq!(folder.table("deck.csv").header, ["'-v(a)", "@n1[gap]"]);
}

#[test]
fn limits_refuse_early_and_can_be_changed() {
    let folder = Folder::with_deck(&RC.replace(".tran 10n 2u", ".tran 1n 1000 0 1f"));
    folder.run("run deck.cir").fails(2).complains("deck.cir:6").complains("--limit rows=");
    folder.write("deck.cir", RC);
    folder.run("run deck.cir --limit rows=5").fails(2).complains("the limit is 5");
    folder.run("run deck.cir --limit elements=2").fails(2).complains("--limit elements=");
    folder.run("run deck.cir --runs 11 --limit runs=10").fails(2).complains("--limit runs=");
    folder.run("run deck.cir --limit row=5").fails(2).complains("`rows`");
    folder.run("run deck.cir --limit rows=1e6 --limit elements=3").succeeds();
}

fn start(folder: &Folder, arguments: &str) -> Child {
    let mut command = folder.command(&arguments.split(' ').collect::<Vec<_>>());
    command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

#[test]
fn a_closed_pipe_ends_the_run() {
    let folder = Folder::with_deck(ENDLESS);
    let mut child = start(&folder, "run deck.cir -o -");
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    Ran::from(child.wait_with_output().unwrap()).fails(141).complains("closed standard output");
}

#[cfg(unix)]
mod unix {
    use super::*;

    #[test]
    fn no_output_overwrites_a_file_on_standard_input() {
        let folder = Folder::with_deck(RC);
        for arguments in [
            "run - --measures deck.cir",
            "-b -o deck.cir",
            "-b -r deck.cir",
            "extract - -o deck.cir",
            "fit - --model vteam -o deck.cir",
        ] {
            let mut command = folder.command(&arguments.split(' ').collect::<Vec<_>>());
            command.stdin(std::fs::File::open(folder.path("deck.cir")).unwrap());
            Ran::from(command.output().unwrap()).fails(2).complains("deck.cir is an input");
            assert_eq!(folder.read("deck.cir"), RC);
        }
    }

    /// Sends the signal once a file whose name has `ending` holds some rows.
    fn signal_once_under_way(mut child: Child, folder: &Folder, ending: &str, signal: libc::c_int) -> Ran {
        let has_rows =
            |name: &String| name.ends_with(ending) && folder.path(name).metadata().is_ok_and(|file| file.len() > 2000);
        while !folder.names().iter().any(has_rows) && child.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(2));
        }
        if child.try_wait().unwrap().is_none() {
            // SAFETY: the child has not been reaped, so the number is still its own.
            unsafe { libc::kill(child.id() as libc::pid_t, signal) };
        }
        child.wait_with_output().unwrap().into()
    }

    #[test]
    fn ctrl_c_leaves_a_valid_waveform_marked_as_partial() {
        let folder = Folder::with_deck(ENDLESS);
        let child = start(&folder, "run deck.cir -o out.raw");
        signal_once_under_way(child, &folder, ".tmp", libc::SIGINT).fails(130).complains("out.partial.raw");
        assert_eq!(folder.names(), ["deck.cir", "out.partial.raw"]);
        assert!(rawfile(&folder.path("out.partial.raw"))[0].1.rows.len() > 100);
    }

    #[test]
    fn an_interrupted_ensemble_goes_on_where_it_stopped() {
        let folder = Folder::with_deck(SPREAD);
        let arguments = "run deck.cir --runs 100meg --measures m.csv --threads 2";
        signal_once_under_way(start(&folder, arguments), &folder, "partial.csv", libc::SIGTERM).fails(130);
        assert_eq!(folder.names(), ["deck.cir", "m.partial.csv"]);
        let runs = folder.table("m.partial.csv").column("run");
        assert!(runs.iter().copied().eq((0..runs.len()).map(|run| run as f64)));

        let earlier = folder.read("m.partial.csv");
        let child = start(&folder, arguments);
        while folder.path("m.partial.csv").metadata().unwrap().len() == earlier.len() as u64 {
            std::thread::sleep(Duration::from_millis(2));
        }
        let ran = signal_once_under_way(child, &folder, "partial.csv", libc::SIGINT).fails(130);
        ran.prints(&format!("has {} finished runs", runs.len()));
        assert!(folder.read("m.partial.csv").starts_with(&earlier));
    }

    #[test]
    fn a_file_that_cannot_grow_fails_the_run_and_spares_the_earlier_result() {
        let folder = Folder::with_deck(&with(ENDLESS, ".measure tran top max v(out)"));
        folder.write("out.csv", "earlier");
        let mut limited = Command::new("sh");
        limited
            .args(["-c", "ulimit -f 100 && exec \"$0\" run deck.cir -o out.csv", PROGRAM])
            .current_dir(folder.path(""));
        Ran::from(limited.output().unwrap()).fails(1).complains("cannot write out.csv");
        assert_eq!((folder.read("out.csv"), folder.names().len()), ("earlier".into(), 2));
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn a_full_disk_is_reported() {
        let folder = Folder::with_deck(RC);
        let full = std::fs::OpenOptions::new().write(true).open("/dev/full").unwrap();
        let output = folder.command(&["run", "deck.cir", "-o", "-"]).stdout(full).output().unwrap();
        Ran::from(output).fails(1).complains("No space left");
    }
}
