//! The manual says what the program does.

use std::fs;

use memspice_netlist::Limits;

use crate::support::repository;

/// Runs the `sh` blocks of a page in order, in an empty folder.
#[cfg(unix)]
fn run_examples(page: &str) {
    use crate::support::{Folder, PROGRAM, Ran};

    let text = fs::read_to_string(repository(page)).unwrap();
    let blocks: String = text.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap()).collect();
    assert!(blocks.contains("memspice "), "{page} has no examples");
    let folder = Folder::new();
    let mut shell = std::process::Command::new("sh");
    shell.args(["-ec", &format!("memspice() {{ \"$PROGRAM\" \"$@\"; }}\n{blocks}")]).env("PROGRAM", PROGRAM);
    Ran::from(shell.current_dir(folder.path("")).output().unwrap()).succeeds();
}

#[cfg(unix)]
#[test]
fn the_examples_run() {
    ["docs/commands.md", "docs/variability.md"].into_iter().for_each(run_examples);
}

#[test]
fn the_table_of_limits_has_the_defaults() {
    let page = fs::read_to_string(repository("docs/limits.md")).unwrap();
    let mut documented = Limits::default();
    for name in Limits::NAMES {
        let row = page.lines().find_map(|line| line.strip_prefix(&format!("| `{name}` |"))).expect(name);
        documented.set(name, row.split('|').next().unwrap().replace(' ', "").parse().unwrap()).unwrap();
    }
    assert_eq!(documented, Limits::default());
}
