//! Lists the shipped netlists, for `memspice example` to embed.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let package = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").expect("cargo sets it"));
    // The link becomes a real folder in a package, and a plain file in a checkout without links.
    let linked = package.join("netlists");
    let root = if linked.is_dir() { linked } else { package.join("../../netlists") };
    println!("cargo::rerun-if-changed={}", root.display());

    let mut entries = Vec::new();
    collect(&root, "", &mut entries)?;
    entries.sort();
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets it"));
    fs::write(out.join("netlists.rs"), format!("&[\n{}]\n", entries.concat()))
}

fn collect(folder: &Path, prefix: &str, entries: &mut Vec<String>) -> io::Result<()> {
    /// What running a deck in its own folder leaves behind.
    const RESULTS: [&str; 6] = ["csv", "raw", "png", "svg", "html", "log"];
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let name = format!("{prefix}{}", path.file_name().unwrap_or_default().to_string_lossy());
        let is_result = path.extension().is_some_and(|extension| RESULTS.iter().any(|result| extension == *result));
        if name[prefix.len()..].starts_with('.') || is_result {
            continue;
        } else if path.is_dir() {
            collect(&path, &format!("{name}/"), entries)?;
        } else {
            entries.push(format!("({name:?}, include_bytes!({path:?})),\n"));
        }
    }
    Ok(())
}
