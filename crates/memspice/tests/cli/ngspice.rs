//! `.control` output and the batch convention.

use std::f64::consts::LN_2;

use crate::decks::{RC, with};
use crate::support::{Folder, assert_near, rawfile};

fn controlled(commands: &str) -> String {
    with(RC, &format!(".control\n{commands}\n.endc"))
}

fn numbers(line: &str) -> Vec<f64> {
    line.split_whitespace().map(|word| word.parse().unwrap()).collect()
}

#[test]
fn wrdata_and_write_record_their_own_signals_beside_the_probes() {
    let commands = "run\nwrdata a.txt v(out) i(v1)\nset wr_singlescale\nset wr_vecnames\nwrdata b.txt v(out) i(v1)\nwrite c.raw v(out)";
    let folder = Folder::with_deck(&controlled(commands));
    folder.run("run deck.cir --probe v(in)").succeeds();
    assert_eq!(folder.table("deck.csv").header, ["time", "v(in)"]);
    let left = (-2.0_f64).exp();
    let last = numbers(folder.read("a.txt").lines().last().unwrap());
    assert_eq!(last.len(), 4);
    last.iter().zip([2e-6, 1.0 - left, 2e-6, -1e-3 * left]).for_each(|(got, wanted)| assert_near(*got, wanted, 0.01));
    assert!(folder.read("b.txt").split_whitespace().take(3).eq(["time", "v(out)", "i(v1)"]));
    let written = &rawfile(&folder.path("c.raw"))[0].1;
    assert_eq!((&written.header[1], written.rows.len()), (&"v(out)".into(), folder.table("deck.csv").rows.len()));
}

#[test]
fn print_and_echo_reach_the_terminal_or_a_file() {
    let commands = "echo start\nrun\nmeas tran top max v(in)\necho stale > log.txt\necho top $&top > log.txt\n\
                    echo end >> log.txt\nprint v(out)\nop\nprint v(out)";
    let folder = Folder::with_deck(&controlled(commands));
    folder.run("run deck.cir").succeeds().prints("start\n").prints("Index   time").prints("v(out) = 1.000000e+00");
    assert_eq!(folder.read("log.txt"), "top 1\nend\n");
}

#[test]
fn a_deck_writes_only_where_it_is_allowed() {
    let folder = Folder::new();
    folder.write("work/deck.cir", controlled("run\nwrdata ../out.txt v(out)\necho x > .profile\necho x > deck.cir"));
    let run = |options: &[&str]| {
        let mut command = folder.command(&[&["run", "deck.cir"], options].concat());
        crate::support::Ran::from(command.current_dir(folder.path("work")).output().unwrap()).succeeds()
    };
    run(&[]).complains("outside the working folder").complains("hidden file").complains("is an input");
    assert!(folder.names() == ["work"] && !folder.path("work/.profile").exists());
    run(&["--allow-write", ".."]).complains("is an input");
    assert_eq!(folder.names(), ["out.txt", "work"]);
}

#[cfg(unix)]
#[test]
fn a_link_does_not_lead_a_deck_out_of_the_working_folder() {
    let (folder, elsewhere) = (Folder::with_deck(&controlled("run\nwrdata link/out.txt v(out)")), Folder::new());
    std::os::unix::fs::symlink(elsewhere.path(""), folder.path("link")).unwrap();
    folder.run("run deck.cir").succeeds().complains("outside the working folder");
    assert!(elsewhere.names().is_empty());
}

#[test]
fn batch_mode_gives_the_rawfile_and_the_measures() {
    let folder = Folder::with_deck(&with(RC, ".print tran v(out)\n.op"));
    let ran = folder.run("-D ngbehavior=kiltpsa -b -o out.log -r out.raw deck.cir").succeeds();
    assert_eq!((ran.stdout + &ran.stderr, folder.names().len()), (String::new(), 3));
    let log = folder.read("out.log");
    assert_near(numbers(log.split_once("half =").unwrap().1.lines().next().unwrap())[0], 1e-6 * LN_2, 0.01);
    let plots = rawfile(&folder.path("out.raw"));
    assert_eq!(plots.len(), 2);
    assert!(
        plots.iter().all(|(head, plot)| head.contains("(ngspice format)") && plot.column("v(in)").last() == Some(&1.0))
    );

    folder.run("-b -r out.raw --no-raw-command deck.cir").succeeds().prints("half = ");
    assert!(!rawfile(&folder.path("out.raw"))[0].0.contains("Command:"));
    folder.run("-b deck.cir").succeeds().prints("Index   time            v(out)");
}

#[test]
fn a_batch_rawfile_also_has_the_names_of_ngspice() {
    let deck = "* names\nV1 a 0 2\nX1 a cell\nD1 0 a d\n.model d d\n.subckt cell p\nvmeas p q 0\nR0 q 0 1k\n.ends
.save i(v.x1.vmeas) @r.x1.r0[i] @d1[id] i(v1)\n.tran 1 2\n.control\nrun\nwrite own.raw i(v.x1.vmeas) @r.x1.r0[i] @d1[id] i(v1)\n.endc\n.end\n";
    let folder = Folder::with_deck(deck);
    folder.run("-b -r out.raw deck.cir").succeeds();
    for file in ["out.raw", "own.raw"] {
        let plot = &rawfile(&folder.path(file))[0].1;
        assert_eq!(plot.header[..5], ["time", "i(x1.vmeas)", "i(x1.r0)", "i(d1)", "i(v1)"]);
        assert_eq!(plot.header[5..], ["i(v.x1.vmeas)", "i(@r.x1.r0[i])", "i(@d1[id])"]);
        assert!((1..4).all(|own| plot.rows.iter().all(|row| row[own] == row[own + 4])));
        assert_near(plot.column("i(@r.x1.r0[i])")[0], 2e-3, 1e-9);
    }
    folder.run("run deck.cir -o plain.raw").succeeds();
    assert_eq!(rawfile(&folder.path("plain.raw"))[0].1.header.len(), 5);
    folder.run("-b -D filetype=ascii -r text.raw deck.cir").succeeds();
    assert!(!folder.read("text.raw").contains("\n\n"));
}

#[test]
fn server_mode_pipes_the_rawfile_and_tells_its_length() {
    let folder = Folder::with_deck(&with(RC, ".options temp=50 noinit filetype=binary"));
    let serve =
        || folder.command(&["-s"]).stdin(std::fs::File::open(folder.path("deck.cir")).unwrap()).output().unwrap();
    let served = serve();
    folder.write("piped.raw", &served.stdout);
    let (head, plot) = &rawfile(&folder.path("piped.raw"))[0];
    let labels = head.lines().filter(|line| !line.is_empty()).map(|line| line.split(':').next().unwrap());
    let temperature = "Doing analysis at TEMP = 50.000000 and TNOM = 27.000000";
    assert!(labels.take(5).eq(["Circuit", temperature, "Title", "Date", "Plotname"]), "{head}");
    assert!(head.contains("Variables:\nNo. of Data Columns : 4\n"), "{head}");
    let ran = crate::support::Ran::from(served).succeeds().complains("half = ");
    assert!(
        ran.stderr.lines().any(|line| line.starts_with("@@@ ") && line.ends_with(&format!(" {}", plot.rows.len())))
    );
    assert!(!ran.stderr.contains("arning"), "{}", ran.stderr);

    folder.write("deck.cir", with(RC, "R2 out"));
    crate::support::Ran::from(serve()).fails(2).complains("run simulation(s) aborted\n");
}

#[test]
fn the_log_tells_of_a_faulty_deck() {
    let folder = Folder::with_deck(&with(RC, "R2 out"));
    folder.run("-b -r out.raw -o out.log deck.cir").fails(2).complains("deck.cir:8");
    assert!(folder.read("out.log").contains("deck.cir:8"));
    assert_eq!(folder.names(), ["deck.cir", "out.log"]);
}
