//! The files that a deck names.

use std::path::{Path, PathBuf};

use super::token::*;
use super::tree::Tree;
use crate::diagnostic::FileId;
use crate::{Diagnostic, Span, files};

/// The variable that holds the folder in which process design kits are installed.
const PDK_ROOT: &str = "PDK_ROOT";

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// What to do about a file that was not found, if the environment is to blame.
pub fn environment_remedy(written: &str) -> Option<String> {
    match files::expand(written, variable) {
        (_, Some(name)) => Some(format!("set the environment variable {name}")),
        (path, None) if path != written => Some(format!("it stands for `{path}`; check the environment")),
        _ if written.starts_with('/') && variable(PDK_ROOT).is_none() => Some(format!(
            "put the file beside the deck; if it is a PDK's, set the environment variable {PDK_ROOT} to the folder of your PDKs"
        )),
        _ => None,
    }
}

impl Tree {
    /// Looks beside the file that holds `from`, beside the deck, in the working folder, and in the two folders above
    /// the deck, from which projects are often run. An absolute path is also looked for under `$PDK_ROOT`.
    /// Finding the file anywhere but where the path leads is a warning.
    pub fn locate(&mut self, written: &str, from: Span) -> Option<PathBuf> {
        let folder = |file| self.sources.path(file).parent().unwrap_or(Path::new(""));
        let (near, above) =
            ([folder(from.file), folder(0), Path::new("")], ["..", "../.."].map(|up| folder(0).join(up)));
        let (wanted, _) = files::expand(written, variable);
        if let Some(path) = files::locate_whole(written, &near).or_else(|| files::locate_whole(&wanted, &near)) {
            return Some(path);
        }
        let root = variable(PDK_ROOT).filter(|_| wanted.starts_with('/'));
        let near: Vec<&Path> = near.into_iter().chain(root.as_deref().map(Path::new)).collect();
        let above = [above[0].as_path(), &above[1]];
        let is_other = |path: &PathBuf| path.canonicalize().ok() != self.sources.path(from.file).canonicalize().ok();
        let candidates =
            [files::locate_whole(&wanted, &above), files::locate(&wanted, &near), files::locate(&wanted, &above)];
        let path = candidates.into_iter().flatten().find(is_other)?;
        let warning =
            Diagnostic::warning(format!("`{written}` is not there, so `{}` is read in its place", path.display()));
        self.warn(warning.at(from).remedy("correct the path to be sure of the file"));
        Some(path)
    }

    /// Adds a file to the source map, unless it is there.
    pub fn load(&mut self, path: &Path, from: Span) -> Result<FileId, Diagnostic> {
        let identity = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        if let Some(&file) = self.loaded.get(&identity) {
            return Ok(file);
        }
        let bytes = files::read(path, self.limits.file_bytes, self.loaded_bytes).map_err(|error| error.at(from))?;
        self.loaded_bytes += bytes.len() as u64;
        let file = self.sources.add(path, files::decode(bytes));
        self.loaded.insert(identity, file);
        Ok(file)
    }

    /// Adds to an error about an undefined `name` that it may be in a file that was not found. `letter` is that of the
    /// element that uses it, or 0 for a parameter or a function.
    pub fn blame_missing_file(&self, error: Diagnostic, name: &str, letter: u8) -> Diagnostic {
        // LTspice lists its libraries of models in every netlist, each for one kind of device.
        const STANDARD: [(&str, u8); 4] =
            [("standard.dio", b'd'), ("standard.bjt", b'q'), ("standard.mos", b'm'), ("standard.jft", b'j')];
        let family = name.split(['_', '-', '.']).next().unwrap_or(name);
        let fitness = |written: &str| {
            let path = written.to_ascii_lowercase().replace('\\', "/");
            let file = path.rsplit('/').next().unwrap_or("");
            let stem = file.split('.').next().unwrap_or(file);
            match STANDARD.iter().find(|(standard, _)| *standard == file) {
                Some((_, own)) => usize::from(*own == letter),
                None if letter == 0 => 1,
                None => {
                    1 + usize::from(file.contains(name) || (stem.len() > 2 && name.contains(stem)))
                        + usize::from(family.len() > 2 && path.contains(family))
                }
            }
        };
        let best = self.missing_files.iter().map(|(written, _)| fitness(written)).max().filter(|best| *best > 0);
        let suspects: Vec<_> =
            self.missing_files.iter().filter(|(written, _)| Some(fitness(written)) == best).collect();
        match suspects[..] {
            [] => error,
            [(written, span)] => {
                let place = self.sources.place(*span);
                error.remedy(format!("it may be defined in `{written}`, which {place} names but which was not found"))
            }
            _ => {
                let names: Vec<String> = suspects.iter().take(5).map(|(written, _)| format!("`{written}`")).collect();
                error.remedy(format!("it may be defined in one of the files that were not found: {}", names.join(", ")))
            }
        }
    }
}

/// What `.include` or `.lib` names.
pub struct Inclusion {
    pub written: String,
    pub path: Option<PathBuf>,
    pub section: Option<String>,
}

/// A path without quotes may hold spaces, so the files that exist decide whether its last word is a section.
pub fn inclusion(is_library: bool, input: Text) -> Parsed<Inclusion> {
    let (input, _) = spaces(input.usage(if is_library { ".lib file [section]" } else { ".include file" }))?;
    let section = cond(is_library, opt(preceded((commas, not(eof), not(char('*'))), path)));
    let quoted =
        preceded(alt((before("\"'"), eof.gives(' '))), terminated((path, section.map(Option::flatten)), skip_rest));
    let bare = success(()).map(|()| {
        let end = [" *", " $"].into_iter().filter_map(|comment| input.find(comment)).min();
        let whole = input.with(input.text[..end.unwrap_or(input.len())].trim_end_matches(' '));
        let is_whole = || input.tree().locate(whole.original(), input.line.span).is_some();
        match whole.text.rsplit_once(' ') {
            Some((path, last)) if is_library && !last.contains(['.', '/', '\\']) && !is_whole() => {
                (input.with(path.trim_end_matches(' ')).original().to_owned(), Some(last.to_owned()))
            }
            _ => (whole.original().to_owned(), None),
        }
    });
    let (rest, (written, section)) = alt((quoted, bare)).parse(input)?;
    let (path, section) =
        (input.tree().locate(&written, input.line.span), section.map(|name| name.to_ascii_lowercase()));
    Ok((rest, Inclusion { written, path, section }))
}
