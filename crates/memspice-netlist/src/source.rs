//! The texts that spans point into, and diagnostics drawn on them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

use crate::diagnostic::{FileId, Severity};
use crate::{Diagnostic, Span};

/// Bytes of a long line that are shown on either side of the marked place.
const CONTEXT: usize = 60;

/// Source files by [`FileId`]. A clone shares the texts.
#[derive(Clone, Debug, Default)]
pub struct SourceMap {
    files: Vec<(PathBuf, Arc<String>)>,
}

impl SourceMap {
    pub fn add(&mut self, path: impl Into<PathBuf>, text: String) -> FileId {
        self.files.push((path.into(), Arc::new(text)));
        (self.files.len() - 1) as FileId
    }

    pub fn path(&self, file: FileId) -> &Path {
        &self.files[file as usize].0
    }

    pub fn text(&self, file: FileId) -> &str {
        &self.files[file as usize].1
    }

    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|(path, _)| path.as_path())
    }

    pub(crate) fn shared_text(&self, file: FileId) -> Arc<String> {
        Arc::clone(&self.files[file as usize].1)
    }

    /// The text of a span, or nothing if the span is not of this map.
    pub fn slice(&self, span: Span) -> &str {
        let text = self.files.get(span.file as usize).map_or("", |(_, text)| text);
        text.get(span.start as usize..span.end as usize).unwrap_or("")
    }

    /// The line and column at which a span starts, both counted from 1.
    pub fn position(&self, span: Span) -> (usize, usize) {
        let before = self.slice(Span { start: 0, ..span }.ending_at(span.start));
        let line_start = before.rfind('\n').map_or(0, |at| at + 1);
        (memchr::memchr_iter(b'\n', before.as_bytes()).count() + 1, before[line_start..].chars().count() + 1)
    }

    /// `file:line`, for a message that mentions a second place.
    pub fn place(&self, span: Span) -> String {
        let path = self.files.get(span.file as usize).map_or(Path::new("?"), |(path, _)| path);
        format!("{}:{}", path.display(), self.position(span).0)
    }

    /// The message, the source line with the cause underlined, and the remedy, without a final newline.
    pub fn render(&self, diagnostic: &Diagnostic) -> String {
        let level = match diagnostic.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let excerpt = diagnostic.span.and_then(|span| self.excerpt(span, diagnostic.word.as_deref()));
        let mut group = annotate_snippets::Group::with_title(level.primary_title(shorten(&diagnostic.message)));
        if let Some(Excerpt { path, line, text, marked }) = &excerpt {
            let mark = AnnotationKind::Primary.span(marked.clone());
            group = group.element(Snippet::source(text).path(path).line_start(*line).annotation(mark));
        }
        if let Some(remedy) = &diagnostic.remedy {
            group = group.element(Level::HELP.message(printable(&shorten(remedy))));
        }
        Renderer::plain().term_width(400).render(&[group])
    }

    fn excerpt(&self, span: Span, word: Option<&str>) -> Option<Excerpt> {
        let (path, text) = self.files.get(span.file as usize)?;
        let mut start = text.floor_char_boundary(span.start as usize);
        let mut end = text.floor_char_boundary(span.end as usize).max(start);
        if let Some((at, word)) = word.and_then(|word| Some((find_word(&text[start..end], word)?, word))) {
            start += at;
            end = start + word.len();
        }
        let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line_end = line_start + text[line_start..].lines().next().map_or(0, |line| line.trim_end().len());
        let line_end = line_end.max(start);
        let end = text.floor_char_boundary(end.min(line_end).min(start + 2 * CONTEXT));
        let (from, to) = match line_end - line_start > 3 * CONTEXT {
            true => (start.saturating_sub(CONTEXT).max(line_start), (end + CONTEXT).min(line_end)),
            false => (line_start, line_end),
        };
        let (from, to) = (text.floor_char_boundary(from), text.floor_char_boundary(to));
        let cut = |is_cut| if is_cut { "..." } else { "" };
        let before = format!("{}{}", cut(from > line_start), printable(&text[from..start]));
        let marked = printable(&text[start..end]);
        Some(Excerpt {
            path: printable(&path.display().to_string()),
            line: self.position(Span { start: start as u32, ..span }).0,
            marked: before.len()..before.len() + marked.len(),
            text: format!("{before}{marked}{}{}", printable(&text[end..to]), cut(to < line_end)),
        })
    }
}

struct Excerpt {
    path: String,
    line: usize,
    text: String,
    marked: std::ops::Range<usize>,
}

/// Keeps a file's control characters away from the terminal.
fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() && c != '\t' && c != '\n' { '\u{fffd}' } else { c }).collect()
}

/// Messages quote names, and a damaged file can have a name of any length.
fn shorten(text: &str) -> String {
    const MOST: usize = 2000;
    match text.len() > MOST {
        true => format!("{}...", &text[..text.floor_char_boundary(MOST)]),
        false => text.to_owned(),
    }
}

/// The first place where `word` stands as a whole word, in any case.
fn find_word(text: &str, word: &str) -> Option<usize> {
    let lower = text.to_ascii_lowercase();
    let inside = |c: char| c.is_alphanumeric() || c == '_';
    let word = word.to_ascii_lowercase();
    let whole = |&at: &usize| !lower[..at].ends_with(inside) && !lower[at + word.len()..].starts_with(inside);
    lower.match_indices(&word).map(|(at, _)| at).find(whole).filter(|_| !word.is_empty())
}
