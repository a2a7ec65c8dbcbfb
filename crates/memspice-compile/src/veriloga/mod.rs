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
use read::syntax::Module;

const WARNINGS_SHOWN: usize = 20;

/// The modules of some Verilog-A files.
#[derive(Default)]
pub struct Loaded {
    /// Each under its name in lower case.
    pub modules: Vec<(String, Arc<dyn Family>)>,
    /// The names of those that call `$random` or one of its kin.
    pub drawing: Vec<String>,
    /// The names of those that declare a parameter `m`, which is then no multiplier.
    pub declaring_m: Vec<String>,
    /// Why some of them cannot be used as they are. A deck that uses one is refused then.
    pub faults: Vec<LoadError>,
    /// Ready to print, each with its source line.
    pub warnings: Vec<String>,
    /// The files and those that they include or read tables from.
    pub files: Vec<PathBuf>,
}

/// Why a file cannot be loaded, ready to print.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct LoadError(String);

/// Reads and checks the deck's files. Machine code is made later, for the parameters that instances have.
pub fn load(deck: &Deck) -> Result<Loaded, LoadError> {
    if deck.hdl_files().is_empty() {
        return Ok(Loaded::default());
    }
    let mut sources = Sources::new(Bounds::of(deck.limits()));
    let files: Result<Vec<_>, _> = deck.hdl_files().iter().map(|file| sources.read(&file.path)).collect();
    load_files(sources, &files.map_err(|why| LoadError(format!("error: {why}")))?)
}

/// As [`load`], for text that messages and includes take to be at `path`.
pub fn load_text(path: &Path, text: &str, limits: &Limits) -> Result<Loaded, LoadError> {
    let mut sources = Sources::new(Bounds::of(limits));
    let file = sources.add(path, text.into());
    load_files(sources, &[file])
}

/// The parsed files of a deck. Each has its own macros and disciplines, but a module may contain one from any.
struct Unit {
    sources: Sources,
    /// The built-in primitives, then the files' own in their order.
    modules: Vec<Module>,
    primitives: usize,
}

impl Unit {
    fn read(mut sources: Sources, files: &[FileId], warnings: &mut Vec<Problem>) -> Result<Self, String> {
        let primitives = sources.add_built_in("primitives", read::PRIMITIVES);
        let mut unit = Self { sources, modules: Vec::new(), primitives: 0 };
        for &file in [primitives].iter().chain(files) {
            let sources = &mut unit.sources;
            if file != primitives {
                sources.add_root(file);
            }
            let bounds = sources.bounds;
            let modules = read::preprocess(file, sources).and_then(|tokens| read::parse(tokens, bounds, warnings));
            let mut modules = modules.map_err(|problem| sources.render(&problem, Severity::Error))?;
            if modules.is_empty() {
                warnings.push(Problem::new(Place::start_of(file), "this file has no module"));
            }
            let mut names = foldhash::HashSet::default();
            for module in modules.iter_mut().filter(|module| !names.insert(module.name.text.to_lowercase())) {
                let message = format!("there is already a module called `{}`", module.name.text.to_lowercase());
                let remedy = "rename one; a netlist does not tell upper case from lower";
                module.fault.get_or_insert(Problem::new(module.name.place, message).remedy(remedy));
            }
            unit.primitives += if file == primitives { modules.len() } else { 0 };
            unit.modules.append(&mut modules);
        }
        Ok(unit)
    }

    /// A later module shadows an earlier one.
    fn module_called(&self, name: &str) -> Option<&Module> {
        self.modules.iter().rfind(|module| &*module.name.text == name)
    }
}

fn load_files(sources: Sources, files: &[FileId]) -> Result<Loaded, LoadError> {
    let bounds = sources.bounds;
    let load = move || {
        let (mut warnings, mut work) = (Vec::new(), 0);
        let unit = Arc::new(Unit::read(sources, files, &mut warnings)?);
        let mut loaded = Loaded { files: unit.sources.paths(), ..Loaded::default() };
        for (index, module) in unit.modules.iter().enumerate().skip(unit.primitives) {
            let (name, family) = (module.name.text.to_lowercase(), ModuleFamily::new(&unit, index));
            match family.try_defaults(&mut warnings, &mut work) {
                Ok((draws, tables)) => {
                    loaded.drawing.extend(draws.then(|| name.clone()));
                    loaded.files.extend(tables);
                }
                Err(problem) => loaded.faults.push(LoadError(unit.sources.render(&problem, Severity::Error))),
            }
            loaded.declaring_m.retain(|shadowed| *shadowed != name);
            loaded.declaring_m.extend(family.takes("m").then(|| name.clone()));
            loaded.modules.push((name, Arc::new(family)));
        }
        Ok(Loaded { warnings: render_warnings(&unit.sources, warnings), ..loaded })
    };
    on_deep_stack(&bounds, load).flatten().map_err(LoadError)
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
