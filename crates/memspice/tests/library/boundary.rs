//! Only `src/cli` may touch the terminal, signals or the process, or write files.

use std::fs;
use std::path::{Path, PathBuf};

const FRONT_END_ONLY: [&str; 17] = [
    "cli::",
    "print!",
    "println!",
    "dbg!",
    "stdin(",
    "stdout(",
    "stderr(",
    "clap",
    "indicatif",
    "libc",
    "process::",
    "Box::leak",
    "mem::forget",
    "build_global",
    "File::create",
    "OpenOptions",
    "fs::write",
];

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(folder) => folder.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.into()],
    }
}

#[test]
fn the_library_leaves_the_terminal_and_the_process_alone() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut files = sources(&root);
    files.retain(|file| !file.starts_with(root.join("cli")) && !file.ends_with("main.rs"));
    assert!(files.contains(&root.join("ensemble").join("mod.rs")));
    for file in files {
        let text = fs::read_to_string(&file).unwrap().replace("pub use cli::{main, main_with};", "");
        for word in FRONT_END_ONLY {
            assert!(!text.contains(word), "{} uses `{word}`", file.display());
        }
    }
}
