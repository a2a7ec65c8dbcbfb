//! The manual says what the program does.

use std::fs;
use std::path::PathBuf;

use crate::support::{Folder, repository};

/// Runs the `sh` blocks of a page in order, in an empty folder.
#[cfg(unix)]
fn run_examples(page: &str) {
    use crate::support::{PROGRAM, Ran};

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
    ["docs/tutorial.md", "docs/commands.md", "docs/variability.md", "docs/accuracy.md", "docs/products.md"]
        .into_iter()
        .for_each(run_examples);
}

fn pages() -> Vec<PathBuf> {
    let manual = fs::read_dir(repository("docs")).unwrap().map(|entry| entry.unwrap().path());
    let others = ["README.md", "golden/README.md"].map(repository);
    manual.filter(|path| path.extension().is_some_and(|extension| extension == "md")).chain(others).collect()
}

#[test]
fn the_whole_decks_run() {
    let mut count = 0;
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let blocks = text.split("```spice\n").skip(1).map(|rest| rest.split("```").next().unwrap());
        let needs_files = |block: &str| block.contains(".hdl") || block.contains("$PDK_ROOT");
        for deck in blocks.filter(|block| block.starts_with('*') && block.contains("\n.tran") && !needs_files(block)) {
            Folder::with_deck(deck).run("run deck.cir").succeeds();
            count += 1;
        }
    }
    assert!(count > 0);
}

#[test]
fn the_links_lead_somewhere() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let targets = text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for target in targets.filter(|target| target.contains('.') && !target.starts_with("http")) {
            assert!(page.parent().unwrap().join(target).exists(), "{} links to {target}", page.display());
        }
    }
}
