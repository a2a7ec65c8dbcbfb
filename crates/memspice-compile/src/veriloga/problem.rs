//! Errors and warnings, and the files and macro expansions that they point into.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use memspice_netlist::diagnostic::{FileId, Severity};
use memspice_netlist::{Diagnostic, SourceMap, Span};

use super::bounds::Bounds;

const MACROS_SHOWN: usize = 6;

pub(super) type Result<T> = std::result::Result<T, Problem>;

/// Where a token is written, and which use of a macro brought it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Place {
    pub span: Span,
    pub via: Option<u32>,
}

impl Place {
    pub fn direct(span: Span) -> Self {
        Self { span, via: None }
    }

    pub fn start_of(file: FileId) -> Self {
        Self::direct(Span { file, start: 0, end: 0 })
    }
}

/// Boxed, because it returns through deep recursion.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Problem(Box<(Diagnostic, Option<u32>)>);

impl Problem {
    pub fn new(place: Place, message: impl Into<String>) -> Self {
        Self(Box::new((Diagnostic::error(message).at(place.span), place.via)))
    }

    pub fn remedy(self, remedy: impl Into<String>) -> Self {
        self.remedy_if_any(Some(remedy.into()))
    }

    pub fn remedy_if_any(mut self, remedy: Option<String>) -> Self {
        self.0.0.remedy = remedy;
        self
    }

    pub fn move_to(&mut self, place: Place) {
        (self.0.0.span, self.0.1) = (Some(place.span), place.via);
    }
}

/// Names are case-sensitive, so a slip of case is the likeliest.
pub(super) fn suggestion<'a>(word: &str, candidates: impl Iterator<Item = &'a str>) -> Option<String> {
    let candidates: Vec<&str> = candidates.collect();
    let other_case = candidates.iter().copied().filter(|name| name.eq_ignore_ascii_case(word)).min();
    other_case.or_else(|| memspice_netlist::suggest(word, candidates)).map(|name| format!("did you mean `{name}`?"))
}

pub(super) struct Sources {
    pub bounds: Bounds,
    map: SourceMap,
    /// Those that the netlist names.
    roots: Vec<FileId>,
    /// Those that came from the disk.
    files: Vec<(PathBuf, FileId)>,
    /// Each use of a macro: its name and place.
    expansions: Vec<(Arc<str>, Place)>,
}

impl Sources {
    pub fn new(bounds: Bounds) -> Self {
        Self { bounds, map: SourceMap::default(), roots: Vec::new(), files: Vec::new(), expansions: Vec::new() }
    }

    pub fn read(&mut self, path: &Path) -> std::result::Result<FileId, String> {
        if let Some((_, file)) = self.files.iter().find(|(known, _)| known == path) {
            return Ok(*file);
        }
        let text = self.contents(path)?;
        Ok(self.add(path, text))
    }

    pub fn contents(&self, path: &Path) -> std::result::Result<String, String> {
        let refusal = |why: &dyn std::fmt::Display| format!("cannot read {}: {why}", path.display());
        if !std::fs::metadata(path).map_err(|error| refusal(&error.kind()))?.is_file() {
            return Err(refusal(&"it is not a file"));
        }
        let (mut bytes, bound) = (Vec::new(), self.bounds.file_bytes);
        let read = std::fs::File::open(path).and_then(|file| file.take(bound.most as u64 + 1).read_to_end(&mut bytes));
        if read.map_err(|error| refusal(&error.kind()))? > bound.most {
            return Err(refusal(&format!("it is larger than {} bytes; {}", bound.most, bound.remedy())));
        }
        Ok(memspice_netlist::decode(bytes))
    }

    pub fn add(&mut self, path: &Path, text: String) -> FileId {
        let file = self.map.add(path, text);
        self.files.push((path.into(), file));
        file
    }

    pub fn add_root(&mut self, file: FileId) {
        self.roots.push(file);
    }

    pub fn add_built_in(&mut self, name: &str, text: &str) -> FileId {
        self.map.add(format!("<built-in {name}>"), text.into())
    }

    pub fn is_built_in(&self, file: FileId) -> bool {
        self.files.iter().all(|(_, known)| *known != file)
    }

    pub fn text(&self, file: FileId) -> &str {
        self.map.text(file)
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        self.files.iter().map(|(path, _)| path.clone()).collect()
    }

    /// Looks beside the file that asks, then beside those that the netlist names, the latest first.
    pub fn locate(&self, name: &str, asking: FileId) -> Option<PathBuf> {
        let files = std::iter::once(&asking).chain(self.roots.iter().rev());
        let folders: Vec<&Path> = files.filter_map(|&file| self.map.path(file).parent()).collect();
        memspice_netlist::locate(name, &folders)
    }

    pub fn add_expansion(&mut self, name: &Arc<str>, place: Place) -> Option<u32> {
        self.expansions.push((name.clone(), place));
        Some(self.expansions.len() as u32 - 1)
    }

    fn uses(&self, via: Option<u32>) -> impl Iterator<Item = &(Arc<str>, Place)> {
        let expansion = |via: Option<u32>| self.expansions.get(via? as usize);
        std::iter::successors(expansion(via), move |(_, place)| expansion(place.via))
    }

    /// `file:line` of the statement, outside any macro.
    pub fn line(&self, place: Place) -> String {
        self.map.place(self.uses(place.via).last().map_or(place, |(_, outermost)| *outermost).span)
    }

    pub fn render(&self, problem: &Problem, severity: Severity) -> String {
        let (diagnostic, via) = &*problem.0;
        let mut text = self.map.render(&Diagnostic { severity, ..diagnostic.clone() });
        let uses: Vec<_> = self.uses(*via).collect();
        for (depth, (name, place)) in uses.iter().enumerate() {
            if depth + 1 < MACROS_SHOWN || depth + 1 == uses.len() {
                text += &format!("\n  = note: in the macro `{name}, used at {}", self.map.place(place.span));
            }
        }
        text
    }
}
