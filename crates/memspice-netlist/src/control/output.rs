//! The commands that ask for results.

use super::Interpreter;
use super::vectors::{number_text, split_variable};
use crate::analysis::Measure;
use crate::elaborate::scope::Scope;
use crate::elaborate::signals::{Signals, traces};
use crate::probe::placed;
use crate::{Action, AnalysisKind, Diagnostic, Output, OutputFile, Piece, Request, parse_probe};

const KEYWORDS: &str = "tran dc op find when trig targ at val td rise fall cross last from to min max min_at max_at avg rms \
    pp integ integral deriv derivative param every";

/// Splits a list of expressions at the spaces that are outside brackets and not beside an operator.
fn expressions(text: &str) -> Vec<String> {
    let (mut list, mut depth) = (Vec::<String>::new(), 0);
    for word in text.split_whitespace() {
        let is_operator = |c: char| "+-*/^".contains(c);
        let continues = word.starts_with(['*', '/', '^']) || word.chars().all(is_operator);
        match list.last_mut().filter(|last| depth > 0 || continues || last.ends_with(is_operator)) {
            Some(last) => last.push_str(word),
            None => list.push(word.to_owned()),
        }
        depth += word.matches('(').count() as i64 - word.matches(')').count() as i64;
    }
    list.iter().map(|item| item.trim_end_matches(',').to_owned()).filter(|item| !item.is_empty()).collect()
}

/// Splits off `> file` or `>> file`.
fn redirection(text: &str) -> (&str, Option<OutputFile>) {
    let mut is_quoted = false;
    let at = text.bytes().position(|byte| {
        is_quoted ^= byte == b'"';
        byte == b'>' && !is_quoted
    });
    let Some(at) = at else { return (text, None) };
    let path = text[at..].trim_start_matches('>').trim().trim_matches(['"', '\'']);
    (text[..at].trim_end(), Some(OutputFile { path: path.to_owned(), append: text[at..].starts_with(">>") }))
}

/// Splits off a file's name at the front.
fn leading_path(text: &str) -> (&str, &str) {
    match text.chars().next() {
        Some(quote @ ('"' | '\'')) => text[1..].split_once(quote).unwrap_or((&text[1..], "")),
        _ => text.split_once(' ').unwrap_or((text, "")),
    }
}

impl Interpreter<'_, '_> {
    fn job(&self) -> Result<usize, Diagnostic> {
        self.current.ok_or_else(|| Diagnostic::error("there are no results yet"))
    }

    pub(super) fn measures(&self) -> &[Measure] {
        self.current.map_or(&[], |job| &self.run.jobs[job].analysis.measures)
    }

    /// Requests keep their order only among those of one job.
    fn request(&mut self, action: Action, file: Option<OutputFile>) {
        let request = Request { action, file, span: self.span };
        match self.current.or(self.run.jobs.len().checked_sub(1)) {
            Some(job) => self.run.jobs[job].requests.push(request),
            None => self.run.requests.push(request),
        }
    }

    /// `setplot tran2` and its like.
    pub(super) fn choose_job(&mut self, name: &str) -> Result<(), Diagnostic> {
        if name.is_empty() {
            return Ok(());
        }
        let (kind, number) = name.split_at(name.find(|c: char| c.is_ascii_digit()).unwrap_or(name.len()));
        let of_kind = |job: &usize| {
            matches!(
                (kind, &self.run.jobs[*job].analysis.kind),
                ("op", AnalysisKind::Op) | ("dc", AnalysisKind::Dc(_)) | ("tran", AnalysisKind::Tran(_))
            )
        };
        let mut jobs = (0..self.run.jobs.len()).filter(of_kind);
        self.current = number.parse::<usize>().ok().and_then(|number| jobs.nth(number.checked_sub(1)?));
        self.job().map(drop).map_err(|_| Diagnostic::error(format!("there are no results called `{name}`")))
    }

    pub(super) fn save(&mut self, text: &str) -> Result<(), Diagnostic> {
        for item in expressions(text) {
            let output = placed(parse_probe(&item)?, Some(self.span));
            self.run.saved.extend((!self.run.saved.contains(&output)).then_some(output));
        }
        Ok(())
    }

    pub(super) fn measure(&mut self, text: &str) -> Result<(), Diagnostic> {
        let text = text.to_ascii_lowercase().replace('=', " = ");
        let mut words = expressions(&text).into_iter().skip_while(|word| ["tran", "dc", "op"].contains(&word.as_str()));
        let name = words.next().unwrap_or_default();
        let mut card = name.clone();
        for word in words {
            let is_keyword = KEYWORDS.split(' ').any(|keyword| keyword == word);
            card.push(' ');
            card += &if is_keyword { word } else { self.rewrite(&word, Some(&name))?.text };
        }
        self.vectors.remove(&name);
        self.add_measure(&card)
    }

    /// `card` is a `.measure` from its name on.
    pub(super) fn add_measure(&mut self, card: &str) -> Result<(), Diagnostic> {
        let job = self.job()?;
        let (deck, ()) = self.snippet(&format!(".measure {card}"), crate::syntax::directive::directive)?;
        let written =
            deck.tree.requests.measures.first().ok_or_else(|| Diagnostic::error("its analysis is not run"))?;
        let (tree, job) = (self.run.scope.tree, &mut self.run.jobs[job]);
        let measure = Scope::new(&deck, Vec::new())?.measure(
            &written.item,
            self.span,
            &job.analysis.kind,
            &job.analysis.measures,
        );
        let mut measure = measure.map_err(|error| error.at(None))?;
        let mut signals = Signals::new(tree, &job.circuit);
        signals.rename_in_measure(&mut measure);
        for trace in traces(&mut measure) {
            trace.span = Some(self.span);
            if let Some(signal) = signals.missing(trace) {
                return Err(Diagnostic::error(format!("the circuit has no `{signal}`")));
            }
        }
        job.analysis.measures.push(measure);
        Ok(())
    }

    fn output(&mut self, item: &str) -> Result<Output, Diagnostic> {
        let job = self.job()?;
        let label = item.to_ascii_lowercase();
        let is_plain = ["all", "allv", "alli"].contains(&label.as_str()) || crate::parse_number(&label).is_some();
        let text = if is_plain { label.clone() } else { self.rewrite(item, None)?.text };
        let mut output = placed(parse_probe(&text)?, Some(self.span));
        let mut signals = Signals::new(self.run.scope.tree, &self.run.jobs[job].circuit);
        signals.rename_in_output(&mut output);
        if let Output::Trace(trace) = &mut output {
            if let Some(signal) = signals.missing(trace) {
                return Err(Diagnostic::error(format!("the circuit has no `{signal}`")));
            } else if trace.formula.ops.len() > 1 || self.vectors.contains_key(&label) {
                trace.label = label;
            }
        }
        Ok(output)
    }

    fn outputs(&mut self, text: &str) -> Result<Vec<Output>, Diagnostic> {
        expressions(text).iter().map(|item| self.output(item)).collect()
    }

    /// A number or a measure's place.
    fn piece(&mut self, expression: &str) -> Result<Option<Piece>, Diagnostic> {
        let stem: String = expression.chars().filter(|c| c.is_ascii_alphanumeric() || *c == '_').collect();
        let stem = format!("value_{stem}");
        let rewritten = self.rewrite(expression, Some(&stem))?;
        if rewritten.has_signal {
            return Ok(None);
        } else if !rewritten.has_measure {
            return Ok(Some(Piece::Text(number_text(self.constant(&rewritten.text)?))));
        } else if self.measures().iter().all(|measure| measure.name != rewritten.text) {
            self.reduce(&format!("param={}", rewritten.text), Some(&stem))?;
            return Ok(Some(Piece::Measure(self.measures().len() - 1)));
        }
        Ok(self.measures().iter().rposition(|measure| measure.name == rewritten.text).map(Piece::Measure))
    }

    pub(super) fn print(&mut self, text: &str) -> Result<(), Diagnostic> {
        let (text, mut file) = redirection(text);
        let (mut outputs, mut actions) = (Vec::new(), Vec::new());
        for item in
            expressions(&text.to_ascii_lowercase()).into_iter().skip_while(|word| word == "col" || word == "line")
        {
            match self.piece(&item)? {
                Some(piece) => actions.push(Action::Echo(vec![Piece::Text(format!("{item} = ")), piece])),
                None => outputs.push(self.output(&item)?),
            }
        }
        for action in actions.into_iter().chain((!outputs.is_empty()).then_some(Action::Print(outputs))) {
            self.request(action, file.clone());
            file = file.map(|file| OutputFile { append: true, ..file });
        }
        Ok(())
    }

    pub(super) fn echo(&mut self, text: &str) -> Result<(), Diagnostic> {
        let (text, mut file) = redirection(text);
        if let Some(file) = &mut file {
            file.path = self.substitute(&file.path)?;
        }
        let bare = text.strip_prefix("-n ").unwrap_or(text).replace('"', "");
        let (mut pieces, mut rest) = (Vec::new(), bare.as_str());
        while let Some((before, is_vector, name, after)) = split_variable(rest) {
            pieces.push(Piece::Text(before.to_owned()));
            pieces.push(match self.variable(&name, is_vector) {
                Ok(text) => Piece::Text(text),
                Err(error) if !is_vector => return Err(error),
                Err(_) => self.result(&name)?,
            });
            rest = after;
        }
        pieces.push(Piece::Text(rest.to_owned()));
        self.request(Action::Echo(pieces), file);
        Ok(())
    }

    /// One number from the results. At an operating point, each signal is one.
    fn result(&mut self, name: &str) -> Result<Piece, Diagnostic> {
        if let Some(piece) = self.piece(name)? {
            return Ok(piece);
        } else if self.run.jobs[self.job()?].analysis.kind != AnalysisKind::Op {
            return Err(Diagnostic::error(format!("`{name}` is a whole waveform, not one number")));
        }
        let signal = self.rewrite(name, None)?.text;
        self.reduce(&format!("find {signal}"), Some("value"))?;
        let job = self.job()?;
        let measures = &mut self.run.jobs[job].analysis.measures;
        measures.last_mut().into_iter().for_each(|measure| measure.name = name.to_owned());
        Ok(Piece::Measure(measures.len() - 1))
    }

    fn file(&self, path: &str) -> Option<OutputFile> {
        (!path.is_empty())
            .then(|| OutputFile { path: path.to_owned(), append: self.variables.contains_key("appendwrite") })
    }

    pub(super) fn write(&mut self, text: &str) -> Result<(), Diagnostic> {
        let (path, list) = leading_path(text);
        let mut outputs = self.outputs(list)?;
        outputs.retain(|output| !matches!(output, Output::Trace(trace) if trace.label == "time"));
        self.job()?;
        if outputs.is_empty() {
            outputs = if self.run.saved.is_empty() {
                vec![Output::All]
            } else {
                self.run.jobs[self.job()?].analysis.outputs.clone()
            };
        }
        let ascii = self.variables.get("filetype").is_some_and(|kind| kind.eq_ignore_ascii_case("ascii"));
        self.request(Action::Write { outputs, ascii }, self.file(path));
        Ok(())
    }

    pub(super) fn wrdata(&mut self, text: &str) -> Result<(), Diagnostic> {
        let (path, list) = leading_path(text);
        let outputs = self.outputs(list)?;
        if outputs.is_empty() {
            return Err(Diagnostic::error("`wrdata` needs a file and at least one signal"));
        }
        let [single_scale, header] = ["wr_singlescale", "wr_vecnames"].map(|name| self.variables.contains_key(name));
        self.request(Action::Wrdata { outputs, single_scale, header }, self.file(path));
        Ok(())
    }
}
