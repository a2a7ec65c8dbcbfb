//! The command line's plots, of tables in memory.

use std::path::PathBuf;

use memspice_plot::{Format, Plot};
use pyo3::prelude::*;

use crate::convert::Column;
use crate::errors::exception;
use crate::work::interruptible;

#[pyclass(frozen, module = "memspice._native")]
pub struct Figure(memspice_plot::Figure);

#[pymethods]
impl Figure {
    /// Without `panels`, those that `deck` asks for are drawn, or else the automatic ones.
    #[new]
    fn new(
        py: Python<'_>,
        title: &str,
        tables: Vec<(String, Vec<Column>)>,
        panels: Vec<String>,
        deck: &str,
        size: Option<(u32, u32)>,
        dpi: u32,
    ) -> PyResult<Self> {
        let draw = || {
            let mut plot = Plot::new(title);
            for panel in &panels {
                plot.panel(panel.parse()?);
            }
            plot.follow_deck(deck)?;
            tables.iter().for_each(|(name, columns)| add_table(&mut plot, name, columns));
            let mut figure = plot.finish()?;
            if let Some((width, height)) = size {
                figure.set_size(width, height);
            }
            figure.set_dpi(dpi);
            Ok::<_, memspice_plot::Error>(Self(figure))
        };
        interruptible(py, |_| draw().map_err(exception))
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().into()
    }

    /// In the format that the extension of `name` asks for.
    fn render(&self, py: Python<'_>, name: PathBuf) -> PyResult<Vec<u8>> {
        interruptible(py, |_| Format::of(&name).and_then(|format| self.0.render(format)).map_err(exception))
    }
}

fn add_table(plot: &mut Plot, name: &str, columns: &[Column]) {
    let heads: Vec<_> = columns.iter().map(|(name, unit, _)| memspice_plot::Column::new(name, unit)).collect();
    let (table, mut row) = (plot.table(name, &heads), Vec::new());
    for index in 0..columns.iter().map(|(.., values)| values.0.len()).max().unwrap_or(0) {
        row.clear();
        row.extend(columns.iter().map(|(.., values)| values.0.get(index).copied().unwrap_or(f64::NAN)));
        plot.row(table, &row);
    }
}
