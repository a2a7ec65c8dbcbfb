//! Where a deck may write. Decks come from other people, so that is the working folder unless the user allows more.

use std::path::{Path, PathBuf};

use crate::Error;
use crate::cli::runner::Options;
use crate::cli::shell::{folder_of, resolve, unwritable};

/// The file that a command names. A `write` may name none.
pub fn of(written: &str, options: &Options) -> Result<PathBuf, Error> {
    let path = match written {
        "-" => "./-".into(),
        "" => options.batch.and(options.output.clone()).unwrap_or_else(|| "rawspice.raw".into()),
        _ => PathBuf::from(written.replace('\\', "/")),
    };
    if !is_rawfile(&path, options) {
        confine(&path, &options.allow_write)?;
    }
    Ok(path)
}

/// Whether the command line names this file for the waveforms.
pub fn is_rawfile(path: &Path, options: &Options) -> bool {
    options.output.as_deref().is_some_and(|output| resolve(output) == resolve(path))
}

fn confine(path: &Path, allowed: &[PathBuf]) -> Result<(), Error> {
    folder_of(path).canonicalize().map_err(|error| unwritable(path, &error))?;
    let target = resolve(path);
    if allowed.iter().any(|folder| target.starts_with(resolve(folder))) {
        return Ok(());
    }
    let what = match target.strip_prefix(resolve(Path::new("."))) {
        // Hidden files, such as a shell's profile or a repository's hooks, can start programs.
        Ok(inside) if inside.iter().any(|part| part.as_encoded_bytes().starts_with(b".")) => "is a hidden file",
        Ok(_) => return Ok(()),
        Err(_) => "lies outside the working folder",
    };
    let folder = target.parent().unwrap_or(&target).display();
    Err(Error::input(format!("{} {what}", path.display())).remedy(format!("allow it with `--allow-write {folder}`")))
}
