use crate::support::{Folder, repository};

#[test]
fn every_listed_example_is_written_with_all_that_it_needs() {
    let list = Folder::new().run("example").succeeds().prints("A 1T1R cell").stdout;
    for name in list.lines().filter_map(|line| line.split(' ').next()) {
        let folder = Folder::new();
        folder.run(&format!("example {name}")).succeeds();
        let deck = format!("{name}.cir");
        assert_eq!(folder.read(&deck), std::fs::read_to_string(repository("netlists").join(&deck)).unwrap());
        let checked = folder.run(&format!("check {deck}")).succeeds();
        assert!(!checked.stderr.contains("warning"), "{name}: {}", checked.stderr);
    }
}

#[test]
fn a_folder_or_the_end_of_a_name_will_do() {
    let folder = Folder::new();
    folder.run("example akou2010 -o here").succeeds().prints("pulses.cir").prints("sweep.cir");
    folder.run("example VTEAM -o -").succeeds().prints(".model cell vteam");
    folder.run("example jiang2061").fails(2).complains("did you mean `jiang2016`");
    assert_eq!(folder.names(), ["here"]);
}

#[test]
fn an_edited_example_is_not_replaced_unasked() {
    let folder = Folder::new();
    folder.run("example 1t1r").succeeds();
    folder.run("example 1t1r").succeeds();
    folder.write("1t1r.cir", "mine");
    folder.run("example --all").fails(2).complains("--force");
    assert_eq!((folder.read("1t1r.cir"), folder.names().len()), ("mine".into(), 1));
    folder.run("example 1t1r --force").succeeds();
    assert!(folder.read("1t1r.cir").contains(".tran"));
}
