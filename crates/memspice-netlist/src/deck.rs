//! A netlist, read once and elaborated for each run.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::dialect::Reading;
use crate::dialect::infer::Evidence;
use crate::elaborate::run::RunBuilder;
use crate::limits::exceeded;
use crate::link::Linked;
use crate::syntax::alter::Alteration;
use crate::syntax::reader;
use crate::syntax::tree::{TOP, Tree, push_warning};
use crate::{
    Diagnostic, Dialect, Elaborated, HdlFile, Limits, Runs, Session, SourceMap, Span, Variant, files, parse_number,
};

#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// Inferred from the deck if absent.
    pub dialect: Option<Dialect>,
    pub limits: Limits,
}

/// Why a deck could not be read. It displays as the rendered diagnostics.
#[derive(Clone, Debug)]
pub struct ReadError {
    pub diagnostics: Vec<Diagnostic>,
    pub sources: SourceMap,
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rendered: Vec<String> = self.diagnostics.iter().map(|diagnostic| self.sources.render(diagnostic)).collect();
        f.write_str(&rendered.join("\n"))
    }
}

impl std::error::Error for ReadError {}

/// ```
/// use memspice_netlist::{Deck, ReadOptions, Variant};
///
/// let text = "divider\n.param load=1k\nV1 in 0 1\nR1 in out 1k\nR2 out 0 {load}\n.op\n";
/// let deck = Deck::from_text("divider.cir", text, &ReadOptions::default())?;
/// let run = deck.elaborate(&Variant { overrides: vec![("load".into(), 3e3)], ..Variant::default() })?;
/// assert_eq!(run.circuit.elements.len(), 3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Deck {
    linked: Linked,
    /// The deck after each of its `.alter` blocks.
    altered: Vec<Linked>,
}

impl Deck {
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, ReadError> {
        let path = path.as_ref();
        let bytes = files::read(path, options.limits.attainable().file_bytes, 0)
            .map_err(|error| ReadError { diagnostics: vec![error], sources: SourceMap::default() })?;
        Self::from_bytes(path, bytes, options)
    }

    /// Files that the text names are looked for beside `name`.
    pub fn from_text(name: impl Into<PathBuf>, text: &str, options: &ReadOptions) -> Result<Self, ReadError> {
        Self::from_bytes(name, text.as_bytes().to_vec(), options)
    }

    pub fn from_bytes(name: impl Into<PathBuf>, bytes: Vec<u8>, options: &ReadOptions) -> Result<Self, ReadError> {
        let (mut sources, limits) = (SourceMap::default(), options.limits.attainable());
        sources.add(name, files::decode(bytes));
        if let Err(error) = check_kind(sources.text(0), limits) {
            return Err(ReadError { diagnostics: vec![error], sources });
        }
        let mut evidence = Evidence::default();
        if options.dialect.is_none() {
            evidence.scan(sources.text(0), true);
        }
        let reading = options.dialect.map_or_else(|| evidence.reading(), Reading::given);
        let (mut tree, mut errors) = parse(&sources, reading.clone(), limits);
        // The included files have their say only now, which may take a second reading.
        if reading.inferred && !tree.included.is_empty() {
            tree.included.iter().for_each(|&file| evidence.scan(tree.sources.text(file), false));
            let better = evidence.reading();
            if better != reading {
                drop(tree);
                (tree, errors) = parse(&sources, better, limits);
            }
        }
        let mut deck = Self { linked: link(tree, errors)?, altered: Vec::new() };
        while let Some(span) = deck.altered.last().unwrap_or(&deck.linked).tree.alteration.next {
            deck.read_alteration(span)?;
        }
        Ok(deck)
    }

    /// Reads the deck again, with the `.alter` block that starts at `span`. All readings share their files.
    fn read_alteration(&mut self, span: Span) -> Result<(), ReadError> {
        let (before, wanted) = (&self.altered.last().unwrap_or(&self.linked).tree, self.altered.len() + 1);
        let Limits { analyses, file_bytes, .. } = before.limits;
        let excess = match wanted as u64 {
            count if count > analyses / 10 => {
                Some(exceeded("there are more `.alter` blocks than a tenth of the limit", "analyses", analyses))
            }
            count if count * before.loaded_bytes > file_bytes => {
                Some(exceeded("the `.alter` blocks have too many bytes read again", "file_bytes", file_bytes))
            }
            _ => None,
        };
        if let Some(error) = excess {
            return Err(ReadError { diagnostics: vec![error.at(span)], sources: before.sources.clone() });
        }
        let again = |before: &Tree| {
            let mut tree = Tree::new(before.reading.clone(), before.limits);
            (tree.sources, tree.loaded, tree.loaded_bytes) =
                (before.sources.clone(), before.loaded.clone(), before.loaded_bytes);
            tree.alteration =
                Alteration { wanted, deleted: before.alteration.deleted.clone(), ..Alteration::default() };
            read(tree)
        };
        let (mut tree, mut errors) = again(before);
        if tree.alteration.deleted.len() > before.alteration.deleted.len() {
            (tree, errors) = again(&tree);
        }
        let (altered, first) = (link(tree, errors)?, &mut self.linked.tree);
        first.sources = altered.tree.sources.clone();
        altered.tree.warnings.iter().for_each(|warning| push_warning(&mut first.warnings, warning.clone()));
        let files = &mut first.requests.hdl_files;
        altered
            .tree
            .requests
            .hdl_files
            .iter()
            .for_each(|file| files.extend(files.iter().all(|known| known.path != file.path).then(|| file.clone())));
        self.altered.push(altered);
        Ok(())
    }

    /// The variant's run, and the number of all runs. The sweeps change fastest, then the `.alter` block, then the repeats.
    fn builder<'d>(&'d self, variant: &'d Variant) -> Result<(RunBuilder<'d>, u64), Diagnostic> {
        let first = RunBuilder::new(&self.linked, variant, variant.run, None)?;
        let count = first.runs().count;
        if self.altered.is_empty() {
            return Ok((first, count));
        }
        let decks = || std::iter::once(&self.linked).chain(&self.altered);
        let points = decks().map(|deck| RunBuilder::new(deck, variant, 0, None).map(|run| run.points));
        let points = points.collect::<Result<Vec<u64>, _>>()?;
        let all = points.iter().fold(0, |all: u64, points| all.saturating_add(*points)).max(1);
        let (repeat, mut point, mut blocks) = (variant.run / all, variant.run % all, 0);
        while blocks < self.altered.len() && point >= points[blocks] {
            (point, blocks) = (point - points[blocks], blocks + 1);
        }
        let (deck, run) = (decks().nth(blocks).unwrap_or(&self.linked), repeat * points[blocks] + point);
        Ok((RunBuilder::new(deck, variant, run, Some(blocks))?, all.saturating_mul(count / points[0].max(1))))
    }

    /// The first line, without a leading `*` or `.title`.
    pub fn title(&self) -> &str {
        let line = self.sources().text(0).lines().next().unwrap_or("").trim();
        let card = line.get(..".title".len()).filter(|card| card.eq_ignore_ascii_case(".title"));
        line[card.map_or(0, str::len)..].trim_start_matches('*').trim()
    }

    pub fn dialect(&self) -> Dialect {
        self.linked.tree.reading.dialect
    }

    pub fn dialect_is_inferred(&self) -> bool {
        self.linked.tree.reading.inferred
    }

    pub fn limits(&self) -> &Limits {
        &self.linked.tree.limits
    }

    /// Those of reading. Each run has its own as well.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.linked.tree.warnings
    }

    pub fn sources(&self) -> &SourceMap {
        &self.linked.tree.sources
    }

    pub fn render(&self, diagnostic: &Diagnostic) -> String {
        self.sources().render(diagnostic)
    }

    /// The deck, its includes, its PWL files and its Verilog-A sources.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.sources().paths().chain(self.hdl_files().iter().map(|file| file.path.as_path()))
    }

    pub fn hdl_files(&self) -> &[HdlFile] {
        &self.linked.tree.requests.hdl_files
    }

    /// The names of the top level's parameters, in no order.
    pub fn parameter_names(&self) -> impl Iterator<Item = &str> {
        let tree = &self.linked.tree;
        tree.body(TOP).parameters.names().map(|name| tree.name(name))
    }

    /// Those of its models and subcircuits.
    pub fn definition_names(&self) -> impl Iterator<Item = &str> {
        let (tree, top) = (&self.linked.tree, self.linked.tree.body(TOP));
        top.models.names().chain(top.subcircuits.names()).map(|name| tree.name(name))
    }

    /// Whether a lower-case name is that of a top-level model or family of bins, and of no subcircuit.
    pub fn is_model(&self, name: &str) -> bool {
        let (symbol, top) = (self.linked.tree.symbols.find(name), self.linked.tree.body(TOP));
        symbol.is_some_and(|name| {
            (top.models.last(name).is_some() || top.bins.contains_key(&name)) && top.subcircuits.last(name).is_none()
        })
    }

    /// Whether `.save`, `.probe` or `save` chooses signals, where `.print` and `.plot` only show some.
    pub fn has_save_list(&self) -> bool {
        let tree = &self.linked.tree;
        let starts = |text: &str, words: &[&str]| {
            text.split_whitespace()
                .next()
                .is_some_and(|first| words.iter().any(|word| word.eq_ignore_ascii_case(first)))
        };
        tree.requests.outputs.iter().any(|list| starts(tree.sources.slice(list.span), &[".save", ".probe"]))
            || tree.requests.commands.iter().any(|(command, _)| starts(command, &["save"]))
    }

    pub fn runs(&self, variant: &Variant) -> Result<Runs, Diagnostic> {
        self.builder(variant).map(|(run, count)| Runs { count, ..run.runs() })
    }

    /// The values of [`Runs::swept`] in the variant's run.
    pub fn swept_values(&self, variant: &Variant) -> Result<Vec<f64>, Diagnostic> {
        Ok(self.builder(variant)?.0.swept_values())
    }

    /// With the analyses of the dot cards. A script has no say here.
    pub fn elaborate(&self, variant: &Variant) -> Result<Elaborated, Diagnostic> {
        let (mut run, _) = self.builder(variant)?;
        run.apply_options()?;
        run.add_written_jobs()?;
        run.finish()
    }

    /// The lines of its `.control` blocks, without comments.
    pub fn commands(&self) -> &[(String, Span)] {
        &self.linked.tree.requests.commands
    }

    pub fn session<'d>(&'d self, variant: &'d Variant) -> Result<Session<'d>, Diagnostic> {
        Session::new(self.builder(variant)?.0)
    }
}

fn parse(sources: &SourceMap, reading: Reading, limits: Limits) -> (Tree, Vec<Diagnostic>) {
    let mut tree = Tree::new(reading, limits);
    tree.sources = sources.clone();
    tree.loaded_bytes = sources.text(0).len() as u64;
    tree.loaded.extend(sources.path(0).canonicalize().map(|path| (path, 0)));
    read(tree)
}

fn link(tree: Tree, errors: Vec<Diagnostic>) -> Result<Linked, ReadError> {
    let sources = tree.sources.clone();
    if !errors.is_empty() {
        return Err(ReadError { diagnostics: errors, sources });
    }
    Linked::new(tree).map_err(|error| ReadError { diagnostics: vec![error], sources })
}

fn read(mut tree: Tree) -> (Tree, Vec<Diagnostic>) {
    let text = tree.sources.shared_text(0);
    let mut title = text.split_inclusive('\n').next().unwrap_or("");
    // ngspice reads a file that the first line includes.
    let is_inclusion = title.get(..".include ".len()).is_some_and(|card| card.eq_ignore_ascii_case(".include "));
    if is_inclusion && !text[title.len()..].contains(title.trim_end()) {
        title = "";
    } else if looks_like_statement(title) {
        let warning = Diagnostic::warning("the first line of a deck is its title, so this one has no effect");
        tree.warn(warning.at(Span::default().ending_at(title.len() as u32)).remedy("put a title above it"));
    }
    let errors = reader::read(&mut tree, title.len());
    (tree, errors)
}

fn looks_like_statement(title: &str) -> bool {
    let title = title.to_ascii_lowercase();
    match title.split_whitespace().collect::<Vec<_>>()[..] {
        [
            ".include" | ".inc" | ".lib" | ".param" | ".model" | ".hdl" | ".option" | ".options" | ".tran" | ".temp"
            | ".global",
            _,
            ..,
        ] => true,
        [name, _, "0" | "gnd", _, ..] => name.starts_with(char::is_alphabetic),
        [name, _, _, value] => {
            name.starts_with(['r', 'c', 'l', 'v', 'i']) && name.len() < 6 && parse_number(value).is_some()
        }
        _ => false,
    }
}

/// Refuses files that are no netlists.
fn check_kind(text: &str, limits: Limits) -> Result<(), Diagnostic> {
    let head = &text[..text.floor_char_boundary(4096)];
    let starts = |prefix: &str| head.lines().any(|line| line.starts_with(prefix));
    let (what, remedy) = if text.len() as u64 > limits.file_bytes {
        return Err(exceeded("the deck has too many bytes", "file_bytes", limits.file_bytes));
    } else if head.starts_with("Version ") && starts("SHEET ") {
        (
            "an LTspice schematic",
            "in LTspice choose View > SPICE Netlist, or run `LTspice -netlist FILE.asc`, and use the .net file",
        )
    } else if head.starts_with("v {xschem") {
        ("an xschem schematic", "press Netlist in xschem, or run `xschem -n -q FILE.sch`, and use the .spice file")
    } else if starts("simulator lang=spectre") && !text.contains("lang=spice") {
        ("in Spectre's language", "export the netlist for HSPICE instead")
    } else if starts("`include") || (starts("module ") && text.contains("endmodule")) {
        ("Verilog-A", "write a deck that loads it with `.hdl \"FILE.va\"`, and has an X line for the module")
    } else if head.trim_end_matches('\0').contains('\0') {
        ("binary", "give the text file that holds the circuit")
    } else if text.trim().is_empty() {
        ("empty", "a deck has a title line, elements and an analysis; `memspice example` lists some")
    } else {
        return Ok(());
    };
    Err(Diagnostic::error(format!("this file is {what}, not a SPICE netlist")).at(Span::default()).remedy(remedy))
}
