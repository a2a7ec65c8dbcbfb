//! The Verilog-A sources that a deck loads. Decks for other simulators name only a compiled library, or a module.

use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::include::environment_remedy;
use super::request::{HdlFile, ModuleLine};
use super::tree::{Form, Symbol, Tree};
use crate::circuit::Run;
use crate::{Diagnostic, Span, files};

/// A search reads at most so many entries of folders, and so many bytes of sources.
const MOST_ENTRIES: usize = 20_000;
const MOST_BYTES: u64 = 50_000_000;

/// A source near the deck.
struct Candidate {
    /// Which of the places to look holds it. The nearest is 0.
    distance: usize,
    path: PathBuf,
    text: String,
    /// In lower case.
    modules: Vec<String>,
}

/// The names after the word `module`, outside comments.
fn modules_in(text: &str) -> Vec<String> {
    let (mut rest, mut code) = (text, String::new());
    while let Some((before, after)) = rest.split_once('/') {
        code.extend([before, " "]);
        let closer = [('/', "\n"), ('*', "*/")].into_iter().find(|pair| after.starts_with(pair.0));
        rest = closer.map_or(after, |(_, closer)| after[1..].split_once(closer).map_or("", |(_, rest)| rest));
    }
    code.push_str(rest);
    let words = || code.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|word| !word.is_empty());
    words()
        .zip(words().skip(1))
        .filter(|(word, _)| *word == "module")
        .map(|(_, name)| name.to_ascii_lowercase())
        .collect()
}

/// The sources in each of `folders`, and then in the folders directly inside it.
fn candidates(folders: &[PathBuf]) -> Vec<Candidate> {
    let (mut found, mut entries_left, mut bytes) = (Vec::<Candidate>::new(), MOST_ENTRIES, 0);
    let mut list = |folder: &Path| {
        let entries = std::fs::read_dir(if folder == Path::new("") { Path::new(".") } else { folder });
        let names = entries.into_iter().flatten().flatten().map(|entry| entry.file_name());
        let mut names: Vec<_> = names.take(entries_left).collect();
        entries_left -= names.len();
        names.retain(|name| !name.as_encoded_bytes().starts_with(b"."));
        names.sort();
        names.into_iter().map(|name| folder.join(name)).collect::<Vec<_>>()
    };
    for (k, folder) in folders.iter().enumerate() {
        let own = list(folder);
        let below: Vec<_> = own.iter().filter(|path| path.is_dir()).flat_map(|inner| list(inner)).collect();
        for (distance, path) in
            own.into_iter().map(|path| (2 * k, path)).chain(below.into_iter().map(|path| (2 * k + 1, path)))
        {
            let is_source = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("va")) && path.is_file();
            if let Some(Ok(content)) = is_source.then(|| files::read(&path, MOST_BYTES, bytes)) {
                bytes += content.len() as u64;
                let text = files::decode(content);
                found.push(Candidate { distance, path, modules: modules_in(&text), text });
            }
        }
    }
    found
}

/// The nearest source of a module. It is an error if two that differ are equally near.
fn source_of<'c>(module: &str, candidates: &'c [Candidate]) -> Result<Option<&'c Path>, Diagnostic> {
    let mut holding = candidates.iter().filter(|candidate| candidate.modules.iter().any(|name| name == module));
    let Some(nearest) = holding.next() else { return Ok(None) };
    match holding.find(|other| other.distance == nearest.distance && other.text != nearest.text) {
        None => Ok(Some(&nearest.path)),
        Some(other) => {
            let (first, second) = (nearest.path.display(), other.path.display());
            Err(Diagnostic::error(format!("both `{first}` and `{second}` define the module `{module}`"))
                .remedy("load the right one with `.hdl \"file.va\"`"))
        }
    }
}

impl Tree {
    /// Records the Verilog-A source that `.hdl` names, or that stands for the library that `pre_osdi` names.
    pub fn add_hdl(&mut self, written: &str, span: Span) -> Result<(), Diagnostic> {
        let stem = written.len().checked_sub(5).filter(|&at| written.is_char_boundary(at));
        let stem = stem.filter(|&at| written[at..].eq_ignore_ascii_case(".osdi")).map(|at| &written[..at]);
        let found = match stem {
            Some(stem) => self.locate(&format!("{stem}.va"), span),
            None => self.locate(written, span).or_else(|| self.locate(&format!("{written}.va"), span)),
        };
        match (found, stem) {
            (Some(path), _) => self.load_hdl(path, span),
            (None, Some(_)) => self.requests.libraries.push((written.to_owned(), span)),
            (None, None) => {
                let remedy = environment_remedy(written).unwrap_or("put it beside the deck".into());
                return Err(Diagnostic::error(format!("cannot find the file `{written}`")).at(span).remedy(remedy));
            }
        }
        Ok(())
    }

    fn load_hdl(&mut self, path: PathBuf, span: Span) {
        if self.requests.hdl_files.iter().all(|known| known.path != path) {
            self.requests.hdl_files.push(HdlFile { path, span });
        }
    }

    /// Once the deck is read, finds by their modules' names the sources that it has not named.
    pub fn find_hdl_sources(&mut self) -> Result<(), Diagnostic> {
        let libraries = std::mem::take(&mut self.requests.libraries);
        let named_by_lines = self.complete_module_lines();
        if libraries.is_empty() && named_by_lines.is_empty() {
            return Ok(());
        }
        let folder_of = |path: &Path| path.parent().unwrap_or(Path::new("")).to_owned();
        let mut folders: Vec<_> = libraries
            .iter()
            .filter_map(|(written, span)| self.locate(written, *span))
            .map(|path| folder_of(&path))
            .collect();
        let own = folder_of(self.sources.path(0));
        folders.extend([own.clone(), own.join("..")]);
        let candidates = candidates(&folders);
        let named = self.requests.hdl_files.iter().filter_map(|file| files::read(&file.path, MOST_BYTES, 0).ok());
        let loaded: Vec<String> = named.flat_map(|content| modules_in(&files::decode(content))).collect();
        let mut types: Vec<String> = self.models.iter().map(|model| self.name(model.kind).to_owned()).collect();
        types.sort_unstable();
        types.dedup();

        for (module, span) in named_by_lines {
            let module = self.name(module).to_owned();
            if !loaded.contains(&module) {
                self.load_source_of(&module, &candidates, span)?;
            }
        }
        for (written, span) in libraries {
            let name = written.rsplit(['/', '\\']).next().unwrap_or_default();
            let stem = name[..name.len() - ".osdi".len()].to_ascii_lowercase();
            // A library is mostly named after its module. If not, the deck's cards tell what it held.
            let is_defined =
                |module: &String| loaded.contains(module) || candidates.iter().any(|one| one.modules.contains(module));
            let modules: Vec<_> =
                if is_defined(&stem) { vec![&stem] } else { types.iter().filter(|kind| is_defined(kind)).collect() };
            if modules.is_empty() {
                return Err(Diagnostic::error(format!("`{written}` is a compiled library, and its source is needed"))
                    .at(span)
                    .remedy(format!("put `{stem}.va` beside it; memspice compiles Verilog-A itself")));
            }
            for module in modules.into_iter().filter(|module| !loaded.contains(module)) {
                self.load_source_of(module, &candidates, span)?;
            }
        }
        Ok(())
    }

    /// Makes the last word of a Y line a node, if no model has that name. Returns each module with its first line.
    fn complete_module_lines(&mut self) -> Vec<(Symbol, Span)> {
        let lines = std::mem::take(&mut self.requests.module_lines);
        let models: HashSet<Symbol> =
            self.models.iter().filter(|_| !lines.is_empty()).map(|model| model.name).collect();
        let (mut modules, mut seen) = (Vec::new(), HashSet::default());
        for ModuleLine { module, body, card } in lines {
            let Some(line) = self.bodies[body as usize].cards.get(card) else { continue };
            modules.extend(seen.insert(module).then_some((module, line.span)));
            let Form::Instance { letter: b'y', target, terminals, arguments } = line.form else { continue };
            if models.contains(&target) || target == module {
                continue;
            }
            let (start, last) = (self.terminals.len() as u32, self.name(target).to_owned());
            let body = &mut self.bodies[body as usize];
            self.terminals.extend_from_within(terminals.start as usize..(terminals.start + terminals.len) as usize);
            self.terminals.push(body.node(&last, self.reading.rules.ground_names()));
            let terminals = Run { start, len: terminals.len + 1 };
            body.cards[card].form = Form::Instance { letter: b'y', target: module, terminals, arguments };
        }
        modules
    }

    fn load_source_of(&mut self, module: &str, candidates: &[Candidate], span: Span) -> Result<(), Diagnostic> {
        if let Some(path) = source_of(module, candidates).map_err(|error| error.at(span))? {
            let warning = Diagnostic::warning(format!("the module `{module}` is taken from `{}`", path.display()));
            self.warn(warning.at(span).remedy("to be sure of the file, name it with `.hdl`"));
            self.load_hdl(path.to_owned(), span);
        }
        Ok(())
    }
}
