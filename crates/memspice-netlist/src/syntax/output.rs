//! `.print`, `.plot`, `.probe` and `.save`.

use super::expression::{element_path, quantity};
use super::parser::{Extent, Parsed, Parser};
use super::request::{AnalysisType, OutputEntry, OutputList};
use super::tree::{Probe, Role, Term};
use crate::{Diagnostic, Dialect, Signal};

/// Settings of Xyce's `.print`, which concern its own files.
const FILE_SETTINGS: [&str; 9] = [
    "format",
    "file",
    "precision",
    "width",
    "delimiter",
    "filter",
    "timescalefactor",
    "output_sample_stats",
    "noindex",
];

impl<'a> Parser<'a, '_> {
    pub fn analysis_type(&mut self) -> Option<AnalysisType> {
        Some(match self.keyword(&["tran", "tr", "dc", "op", "ac", "noise", "tf", "sens", "hb", "sp", "disto"])? {
            "tran" | "tr" => AnalysisType::Tran,
            "dc" => AnalysisType::Dc,
            "op" => AnalysisType::Op,
            _ => AnalysisType::Other,
        })
    }

    pub fn outputs(&mut self, card: &str) -> Parsed<()> {
        self.usage = ".print [tran|dc|op] v(node) i(element) @device[name] {expression} ...";
        let analysis = self.analysis_type();
        let lenient = card != ".print" || self.tree.reading.dialect == Dialect::Hspice;
        let mut entries = Vec::new();
        // There `.probe` adds to what is saved anyway, or is all that there is to say.
        if card.starts_with(".probe") && (self.at_end() || self.tree.reading.dialect == Dialect::Ngspice) {
            entries.push(OutputEntry::All);
        }
        while analysis != Some(AnalysisType::Other) && !self.at_end() {
            let start = self.rest;
            match self.output_entry() {
                Ok(entry) => entries.extend(entry),
                Err(error) if lenient && !start.starts_with("* ") => {
                    let word = start.split(' ').next().unwrap_or(start);
                    self.rest = &start[word.len()..];
                    let warning = Diagnostic::warning(format!("`{card}` skips what it cannot read, such as this"));
                    self.tree.warn(warning.at(self.span_of(word)).remedy(error.message));
                }
                Err(error) => return Err(error),
            }
        }
        self.tree.requests.outputs.push(self.placed(OutputList { analysis, entries, lenient }));
        Ok(())
    }

    /// Reads one entry, or something that has no effect on the outputs.
    pub fn output_entry(&mut self) -> Parsed<Option<OutputEntry>> {
        let word = self.peek_word();
        if FILE_SETTINGS.contains(&word) && self.key().is_some() {
            self.path_word()?;
            return Ok(None);
        }
        if let Some(limits) = self.plot_limits() {
            self.consume(limits);
            return Ok(None);
        }
        if let Some(word) = self.keyword(&["all", "allv", "alli"]) {
            return Ok(Some(match word {
                "allv" => OutputEntry::Pattern(Signal::Voltage("*".into(), None)),
                "alli" => OutputEntry::Pattern(Signal::Current { element: "*".into(), terminal: 0 }),
                _ => OutputEntry::All,
            }));
        }
        if let Some(pattern) = self.pattern() {
            return Ok(Some(OutputEntry::Pattern(pattern)));
        }
        let label = self.key().map(str::to_owned);
        let key = self.next_position();
        let is_node = word.chars().all(|c| c.is_alphanumeric() || "_.:<>[]!".contains(c)) && word != "time";
        let value = if label.is_none() && !word.is_empty() && is_node && !self.rest[word.len()..].starts_with('(') {
            let (start, first) = (self.rest, self.tree.terms.len());
            self.consume(word);
            let node = self.symbol(&word.replace(':', "."));
            self.emit(Term::Probe(Probe::Voltage(node, None)));
            self.register(start, first, Role::Output, key)
        } else {
            self.expression(Role::Output, key, Extent::Word)?
        };
        let is_axis = label.is_none() && word == "time";
        Ok((!is_axis).then_some(OutputEntry::Trace { label, value }))
    }

    /// `(low,high)` after a signal of `.plot`.
    fn plot_limits(&self) -> Option<&'a str> {
        let (inside, _) = self.rest.strip_prefix('(')?.split_once(')')?;
        let (low, high) = inside.split_once(',')?;
        crate::parse_number(low).and(crate::parse_number(high)).map(|_| &self.rest[..inside.len() + 2])
    }

    /// A signal with `*` or `?` in its names.
    fn pattern(&mut self) -> Option<Signal> {
        let is_wild = |name: &str| name.contains(['*', '?']);
        if let Ok((rest, (element, name))) = quantity(self.rest) {
            if !is_wild(element) && !is_wild(name) {
                return None;
            }
            self.rest = rest;
            return Some(Signal::Quantity { element: element_path(element), name: name.to_owned() });
        }
        let function = self.peek_word();
        let (inside, rest) = self.rest[function.len()..].strip_prefix('(')?.split_once(')')?;
        let name = inside.trim_matches(' ');
        let signal = match function {
            _ if !is_wild(name) || name.contains([' ', ',']) => return None,
            "v" => Signal::Voltage(name.replace(':', "."), None),
            "i" | "i1" => Signal::Current { element: element_path(name), terminal: 0 },
            _ => return None,
        };
        self.rest = rest;
        Some(signal)
    }
}
