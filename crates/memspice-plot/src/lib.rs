//! Draws simulated and measured results as SVG, PNG and HTML.
//!
//! Rows flow one way: `read` or the caller → `record`, which thins them → `compose`, which makes charts →
//! `render`.
//!
//! ```
//! use memspice_plot::{Column, Format, Plot};
//!
//! let mut plot = Plot::new("RC step");
//! let table = plot.table("", &[Column::new("time", "s"), Column::new("v(out)", "V")]);
//! for step in 0..100 {
//!     let time = f64::from(step) * 1e-8;
//!     plot.row(table, &[time, 1.0 - (-time / 2e-7).exp()]);
//! }
//! let svg = String::from_utf8(plot.finish()?.render(Format::Svg)?)?;
//! assert!(svg.contains("Time (ns)"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod axis;
mod chart;
mod colour;
mod compose;
mod panel;
mod read;
mod record;
mod render;
mod signal;
mod units;

use std::path::Path;

use chart::Chart;
pub use panel::Panel;
use record::Table;
pub use signal::Column;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot tell the picture's format from `{0}`; end its name in .svg, .png or .html")]
    Format(String),
    #[error("cannot read {path}: {cause}")]
    Read { path: String, cause: String },
    #[error("cannot draw `{panel}`: {cause}")]
    Panel { panel: String, cause: String },
    #[error("there is nothing to plot: the results hold no numbers")]
    Empty,
    #[error("there is nothing to plot: {0}")]
    NothingLeft(String),
    #[error("cannot make the picture: {0}")]
    Render(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Svg,
    Png,
    Html,
}

impl Format {
    /// The format that a file's extension asks for.
    pub fn of(path: &Path) -> Result<Self, Error> {
        match path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase().as_str() {
            "svg" => Ok(Self::Svg),
            "png" => Ok(Self::Png),
            "html" | "htm" => Ok(Self::Html),
            _ => Err(Error::Format(path.display().to_string())),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TableId(usize);

/// Collects tables of results for one figure.
#[derive(Debug, Default)]
pub struct Plot {
    title: String,
    panels: Vec<Panel>,
    /// The panels came from a deck, whose outputs the command line may have replaced.
    panels_are_optional: bool,
    tables: Vec<Table>,
    measures: Vec<(String, String)>,
    warnings: Vec<String>,
}

impl Plot {
    /// The most members of a family of curves that are drawn.
    pub const MOST_RUNS: usize = 500;

    pub fn new(title: &str) -> Self {
        Self { title: tidy_title(title), ..Self::default() }
    }

    /// Asks for a panel in place of the automatic ones. Call it before adding tables.
    pub fn panel(&mut self, panel: Panel) {
        self.panels.push(panel);
    }

    /// Takes the panels of a deck's `*@panel` comment lines, unless some have been asked for already.
    pub fn follow_deck(&mut self, deck: &str) -> Result<(), Error> {
        if self.panels.is_empty() {
            self.panels = panel::in_deck(deck)?;
            self.panels_are_optional = true;
        }
        Ok(())
    }

    /// Starts a table. Its `name` tells its curves from those of other tables in the same panel.
    ///
    /// A table whose first column is `run` or `cycle` holds one sample a row, and is kept whole. Any other
    /// holds waveforms, which are thinned as they come.
    pub fn table(&mut self, name: &str, columns: &[Column]) -> TableId {
        self.tables.push(Table::new(name, columns, &self.panels));
        TableId(self.tables.len() - 1)
    }

    /// Adds a row. NaN is a missing value, and so is whatever a short row lacks.
    pub fn row(&mut self, table: TableId, values: &[f64]) {
        self.tables[table.0].push(values);
    }

    /// Adds the tables of a CSV file or a SPICE rawfile, under a `name` as in [`Self::table`].
    pub fn read(&mut self, path: &Path, name: &str) -> Result<(), Error> {
        read::file(path, name, self).map_err(|cause| Error::Read { path: path.display().to_string(), cause })
    }

    /// Lists a result beside the panels of the HTML page.
    pub fn measure(&mut self, name: &str, value: &str) {
        self.measures.push((name.to_owned(), value.to_owned()));
    }

    pub fn finish(mut self) -> Result<Figure, Error> {
        self.tables.iter_mut().for_each(Table::close);
        for (index, panel) in self.panels.iter().enumerate() {
            if let Some(cause) = record::why_not_drawn(&self.tables, index) {
                let error = Error::Panel { panel: panel.text.clone(), cause };
                if !self.panels_are_optional {
                    return Err(error);
                }
                self.warnings.push(error.to_string());
            }
        }
        let charts = compose::charts(&self.tables, &mut self.warnings);
        if charts.is_empty() {
            let has_numbers = self.tables.iter().any(|table| table.last_row.iter().any(|value| value.is_finite()));
            return Err(match self.warnings.pop().filter(|_| has_numbers) {
                Some(cause) => Error::NothingLeft(cause),
                None => Error::Empty,
            });
        }
        if self.measures.is_empty() {
            self.measures = compose::summary(&self.tables);
        }
        let Self { title, measures, warnings, .. } = self;
        Ok(Figure { title, charts, measures, warnings, size: None, dpi: 200 })
    }
}

/// A deck's first line is often written as a comment.
fn tidy_title(title: &str) -> String {
    title.trim_matches(|letter: char| matches!(letter, '*' | '=') || letter.is_whitespace()).to_owned()
}

/// A finished figure, ready for any format.
#[derive(Debug)]
pub struct Figure {
    title: String,
    charts: Vec<Chart>,
    measures: Vec<(String, String)>,
    warnings: Vec<String>,
    size: Option<(u32, u32)>,
    dpi: u32,
}

impl Figure {
    /// What was left out, and why.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Sets the size in units of 1/96 inch. Text keeps its size.
    pub fn set_size(&mut self, width: u32, height: u32) {
        self.size = Some((width, height));
    }

    /// Sets the resolution of a PNG, which is 200 dots an inch otherwise.
    pub fn set_dpi(&mut self, dpi: u32) {
        self.dpi = dpi;
    }

    pub fn render(&self, format: Format) -> Result<Vec<u8>, Error> {
        render::figure(self, format).map_err(Error::Render)
    }
}
