//! `echo`, `print`, `write` and `wrdata`. They become requests, which the front end may or may not carry out.

use std::rc::Rc;

use memspice_engine::Column;
use memspice_netlist::{AnalysisKind, Output, Span};

use super::expression::list;
use super::vector::{Origin, Vector};
use super::{Done, Interpreter, refuse};

/// What a line or a table counts against the limit on operations, besides its numbers.
const OUTPUT_COST: usize = 20;

pub(crate) struct Request {
    pub action: Action,
    /// Absent for the terminal.
    pub file: Option<Destination>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Destination {
    /// As the deck has it, so it may lead anywhere. It is empty for a `write` that names no file.
    pub path: String,
    pub appends: bool,
}

pub(crate) enum Action {
    Text(String),
    Print(Table),
    /// A rawfile.
    Write {
        table: Table,
        ascii: bool,
    },
    /// Columns of numbers, with the scale before each unless `single_scale` is set.
    Wrdata {
        table: Table,
        single_scale: bool,
        header: bool,
    },
}

/// Vectors side by side. They may differ in length.
pub(crate) struct Table {
    pub kind: AnalysisKind,
    /// Whether the first column is the scale of the others.
    pub has_axis: bool,
    pub columns: Vec<Column>,
    pub values: Vec<Rc<Vec<f64>>>,
}

impl Table {
    pub fn rows(&self) -> usize {
        self.values.iter().map(|values| values.len()).max().unwrap_or(0)
    }
}

/// Splits off `> file` or `>> file`.
fn redirection(text: &str) -> (&str, Option<Destination>) {
    let (mut is_quoted, mut depth) = (false, 0);
    let at = text.bytes().position(|byte| {
        is_quoted ^= byte == b'"';
        depth += i32::from(!is_quoted && byte == b'(') - i32::from(!is_quoted && byte == b')');
        byte == b'>' && !is_quoted && depth <= 0
    });
    let Some(at) = at else { return (text, None) };
    let path = text[at..].trim_start_matches('>').trim().trim_matches(['"', '\'']);
    (text[..at].trim_end(), Some(Destination { path: path.to_owned(), appends: text[at..].starts_with(">>") }))
}

/// Splits off a file's name at the front.
fn leading_path(text: &str) -> (&str, &str) {
    match text.chars().next() {
        Some(quote @ ('"' | '\'')) => text[1..].split_once(quote).unwrap_or((&text[1..], "")),
        _ => text.split_once(' ').unwrap_or((text, "")),
    }
}

/// Whether `name` fits a pattern with `*` and `?`.
fn fits(pattern: &str, name: &str) -> bool {
    let name: Vec<char> = name.chars().collect();
    // By length, whether so much of the name fits the pattern so far.
    let mut fitting: Vec<bool> = (0..=name.len()).map(|length| length == 0).collect();
    for wanted in pattern.chars() {
        let (before, first) = (fitting.clone(), fitting.iter().position(|fits| *fits).unwrap_or(usize::MAX));
        for (length, fits) in fitting.iter_mut().enumerate() {
            *fits = match wanted {
                '*' => length >= first,
                _ => length > 0 && before[length - 1] && (wanted == '?' || wanted == name[length - 1]),
            };
        }
    }
    fitting[name.len()]
}

impl Interpreter<'_, '_> {
    pub(super) fn request(&mut self, request: Request) -> Done {
        let numbers = match &request.action {
            Action::Text(_) => 0,
            Action::Print(table) | Action::Write { table, .. } | Action::Wrdata { table, .. } => {
                table.rows() * table.columns.len()
            }
        };
        self.spend(OUTPUT_COST + numbers / 200)?;
        match &mut self.performance {
            Some(live) => live.stage.carry_out(&request)?,
            None => {
                let is_new = |file: &Destination| {
                    self.plan.files.len() < 100 && self.plan.files.iter().all(|(known, _)| known.path != file.path)
                };
                let is_certain = self.substituted == Origin::Constant && !self.is_steered();
                let file = request.file.filter(|file| is_certain && is_new(file));
                self.plan.files.extend(file.map(|file| (file, request.span)));
                self.plan.has_output = true;
            }
        }
        Ok(())
    }

    pub(super) fn echo(&mut self, text: &str) -> Done {
        let (text, mut file) = redirection(text);
        if let Some(file) = &mut file {
            file.path = self.substitute(&file.path)?;
        }
        let (text, ending) = text.strip_prefix("-n ").map_or((text, "\n"), |text| (text, ""));
        let text = self.expand(&text.replace('"', ""), true)? + ending;
        self.request(Request { action: Action::Text(text), file, span: self.span })
    }

    /// The vectors of a list of expressions, with their labels.
    fn vectors(&mut self, items: &[String]) -> Done<Vec<(String, Vector)>> {
        let mut vectors = Vec::new();
        for item in items.iter().map(|item| item.to_ascii_lowercase()) {
            let is_listed = self.plots.made(&item).is_none() && !item.contains(['+', '-', '/', '^']);
            let meaning = if is_listed { self.meaning(&item) } else { None };
            match meaning.as_deref() {
                Some(Output::All) => {
                    self.want_everything();
                    vectors.extend(self.whole_plot());
                }
                Some(output @ Output::Pattern(pattern, _)) => {
                    self.plan.reads_all = true;
                    self.plan.signals.extend((!self.plan.signals.contains(output)).then(|| output.clone()));
                    let pattern = pattern.to_string();
                    vectors
                        .extend(self.plots.current().signals.iter().filter(|(name, _)| fits(&pattern, name)).cloned());
                }
                meaning => {
                    let vector = self.value(&item)?;
                    let label = match meaning {
                        Some(Output::Trace(trace))
                            if trace.formula.ops.len() == 1
                                && vector.origin == Origin::Signal
                                && self.plots.current().has_signal(&trace.label) =>
                        {
                            trace.label.clone()
                        }
                        _ => item.replace(' ', ""),
                    };
                    vectors.push((label, vector));
                }
            }
        }
        Ok(vectors)
    }

    /// All that was recorded, and the waveforms that the script has added. A plot of its own is whatever it has made.
    fn whole_plot(&self) -> Vec<(String, Vector)> {
        let plot = self.plots.current();
        let made = plot.vectors.iter().filter_map(|(name, vector)| Some((name.clone(), vector.clone()?)));
        let made = made.filter(|(_, vector)| plot.job.is_none() || vector.origin == Origin::Signal);
        plot.signals.iter().cloned().chain(made).collect()
    }

    /// The plot's scale comes first, if it is as long as the longest vector.
    fn table(&mut self, mut vectors: Vec<(String, Vector)>, has_scale: bool) -> Table {
        self.plan.reads_scale = true;
        let (plot, rows) = (self.plots.current(), vectors.iter().map(|(_, vector)| vector.len()).max());
        let scale = plot.scale.clone().filter(|(_, scale)| has_scale && rows.is_none_or(|rows| rows == scale.len()));
        vectors.retain(|(name, _)| scale.as_ref().is_none_or(|(scale, _)| scale != name));
        let kind = plot.kind().filter(|_| scale.is_some()).cloned().unwrap_or(AnalysisKind::Op);
        let (has_axis, mut columns, mut values) = (scale.is_some(), Vec::new(), Vec::new());
        for (name, Vector { real, imaginary, unit, .. }) in scale.into_iter().chain(vectors) {
            let parts = match imaginary {
                Some(imaginary) => vec![(format!("real({name})"), real), (format!("imag({name})"), imaginary)],
                None => vec![(name, real)],
            };
            for (name, part) in parts {
                columns.push(Column { name, unit });
                values.push(part);
            }
        }
        Table { kind, has_axis, columns, values }
    }

    pub(super) fn print(&mut self, text: &str) -> Done {
        let (text, mut file) = redirection(text);
        let mut items = list(text);
        items.retain(|word| word != "col" && word != "line");
        let is_number = |(_, vector): &(String, Vector)| {
            vector.len() == 1 && vector.origin < Origin::Signal && vector.imaginary.is_none()
        };
        let (numbers, waveforms): (Vec<_>, Vec<_>) = self.vectors(&items)?.into_iter().partition(is_number);
        let line = |(name, number): (String, Vector)| {
            format!("{name} = {}\n", super::variables::shown(number.at(0), number.origin))
        };
        let mut actions: Vec<Action> = numbers.into_iter().map(line).map(Action::Text).collect();
        if !waveforms.is_empty() || self.is_rehearsal() {
            actions.push(Action::Print(self.table(waveforms, self.plots.current().job.is_some())));
        }
        for action in actions {
            self.request(Request { action, file: file.clone(), span: self.span })?;
            file = file.map(|file| Destination { appends: true, ..file });
        }
        Ok(())
    }

    fn write_table(
        &mut self,
        path: &str,
        vectors: Vec<(String, Vector)>,
        action: impl FnOnce(Table) -> Action,
    ) -> Done {
        if vectors.is_empty() && self.plots.current().job.is_none() {
            return refuse("there are no results to write", "run an analysis first");
        }
        let file = Some(Destination { path: path.to_owned(), appends: self.word("appendwrite").is_some() });
        let action = action(self.table(vectors, true));
        self.request(Request { action, file, span: self.span })
    }

    pub(super) fn write(&mut self, text: &str) -> Done {
        let (path, items) = leading_path(text);
        let mut vectors = self.vectors(&list(items))?;
        if items.trim().is_empty() {
            // A `save` list limits what `write` has to write.
            if self.session.has_saves() {
                self.plan.reads_all = true
            } else {
                self.want_everything()
            }
            vectors = self.whole_plot();
        }
        let ascii = self.word("filetype").is_some_and(|kind| kind.eq_ignore_ascii_case("ascii"));
        self.write_table(path, vectors, |table| Action::Write { table, ascii })
    }

    pub(super) fn wrdata(&mut self, text: &str) -> Done {
        let (path, items) = leading_path(text);
        if items.trim().is_empty() {
            return refuse("`wrdata` needs a file and at least one signal", "the form is `wrdata file v(out) ...`");
        }
        let vectors = self.vectors(&list(items))?;
        let [single_scale, header] = ["wr_singlescale", "wr_vecnames"].map(|name| self.word(name).is_some());
        self.write_table(path, vectors, |table| Action::Wrdata { table, single_scale, header })
    }
}
