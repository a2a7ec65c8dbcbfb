//! Loads Verilog-A modules as device types.
//!
//! `read` turns a file into a syntax tree, `lower` turns each module into the intermediate
//! representation, and `family` gives it cards and instances.

mod bounds;
mod family;
mod lower;
mod problem;
mod read;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use memspice_devices::model::Family;
use memspice_netlist::diagnostic::{FileId, Severity};
use memspice_netlist::{Deck, Limits};

use bounds::Bounds;
use family::ModuleFamily;
use problem::{Place, Problem, Sources};

const WARNINGS_SHOWN: usize = 20;

/// The modules of some Verilog-A files.
#[derive(Default)]
pub struct Loaded {
    /// Each under its name in lower case.
    pub modules: Vec<(String, Arc<dyn Family>)>,
    /// The names of those that call `$random` or one of its kin.
    pub drawing: Vec<String>,
    /// Ready to print, each with its source line.
    pub warnings: Vec<String>,
    /// The files and those that they include.
    pub files: Vec<PathBuf>,
}

/// Why a file cannot be loaded, ready to print.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct LoadError(String);

/// Reads and checks the deck's files. Machine code is made later, for the parameters that instances have.
pub fn load(deck: &Deck) -> Result<Loaded, LoadError> {
    let mut all = Loaded::default();
    for file in deck.hdl_files() {
        let mut sources = Sources::new(Bounds::of(deck.limits()));
        let file = sources.read(&file.path).map_err(|why| LoadError(format!("error: {why}")))?;
        let Loaded { modules, drawing, warnings, files } = load_file(sources, file)?;
        all.modules.extend(modules);
        all.drawing.extend(drawing);
        all.warnings.extend(warnings);
        all.files.extend(files);
    }
    Ok(all)
}

/// As [`load`], for text that messages and includes take to be at `path`.
pub fn load_text(path: &Path, text: &str, limits: &Limits) -> Result<Loaded, LoadError> {
    let mut sources = Sources::new(Bounds::of(limits));
    let file = sources.add(path, text.into());
    load_file(sources, file)
}

/// A parsed file.
struct Unit {
    sources: Sources,
    syntax: read::syntax::File,
}

fn load_file(mut sources: Sources, file: FileId) -> Result<Loaded, LoadError> {
    let bounds = sources.bounds;
    let load = move || {
        let mut warnings = Vec::new();
        let tokens = read::preprocess(file, &mut sources, &mut warnings);
        let syntax = tokens.and_then(|tokens| read::parse(tokens, bounds, &mut warnings));
        let syntax = syntax.map_err(|problem| sources.render(&problem, Severity::Error))?;
        let unit = Arc::new(Unit { sources, syntax });
        if unit.syntax.modules.is_empty() {
            warnings.push(Problem::new(Place::start_of(file), "this file has no module"));
        }
        let modules =
            families(&unit, &mut warnings).map_err(|problem| unit.sources.render(&problem, Severity::Error))?;
        let drawing = modules.iter().filter(|(_, family)| family.draws()).map(|(name, _)| name.clone()).collect();
        let modules = modules.into_iter().map(|(name, family)| (name, Arc::new(family) as Arc<dyn Family>)).collect();
        Ok(Loaded { modules, drawing, warnings: render_warnings(&unit.sources, warnings), files: unit.sources.paths() })
    };
    on_deep_stack(&bounds, load).flatten().map_err(LoadError)
}

fn families(unit: &Arc<Unit>, warnings: &mut Vec<Problem>) -> problem::Result<Vec<(String, ModuleFamily)>> {
    let bound = unit.sources.bounds.modules;
    let mut families: Vec<(String, ModuleFamily)> = Vec::new();
    for (index, module) in unit.syntax.modules.iter().enumerate() {
        let name = module.name.text.to_lowercase();
        if index == bound.most {
            return Err(bound.refusal(module.name.place, "a file may have at most", "modules"));
        }
        if families.iter().any(|(known, _)| *known == name) {
            return Err(Problem::new(module.name.place, format!("there is already a module called `{name}`"))
                .remedy("rename one; a netlist does not tell upper case from lower"));
        }
        families.push((name, ModuleFamily::new(unit, index, warnings)?));
    }
    Ok(families)
}

fn render_warnings(sources: &Sources, mut warnings: Vec<Problem>) -> Vec<String> {
    let mut seen = foldhash::HashSet::default();
    warnings.retain(|warning| seen.insert(warning.clone()));
    let shown = warnings.iter().take(WARNINGS_SHOWN).map(|warning| sources.render(warning, Severity::Warning));
    let rest = warnings.len().saturating_sub(WARNINGS_SHOWN);
    shown.chain((rest > 0).then(|| format!("warning: {rest} more warnings are not shown"))).collect()
}

/// Runs recursive work on a stack that the limits on nesting cannot exhaust, whatever the caller's is.
fn on_deep_stack<T: Send>(bounds: &Bounds, work: impl FnOnce() -> T + Send) -> Result<T, String> {
    std::thread::scope(|scope| {
        match std::thread::Builder::new().stack_size(bounds.stack_bytes()).spawn_scoped(scope, work) {
            Ok(thread) => Ok(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))),
            Err(error) => Err(format!("error: cannot start a thread to compile Verilog-A: {error}")),
        }
    })
}
