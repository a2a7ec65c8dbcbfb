//! The picture behind `plot` and every `--plot`.

use std::path::Path;

use memspice_plot::{Figure, Format};

use crate::shell::{Files, OutputFile, Problem, warn};

/// A picture's file, claimed before the work starts.
pub struct Picture {
    format: Format,
    file: OutputFile,
}

impl Picture {
    pub fn create(files: &mut Files, path: &Path) -> Result<Self, Problem> {
        Ok(Self { format: Format::of(path)?, file: files.create(path)? })
    }

    pub fn save(self, figure: &Figure) -> Result<(), Problem> {
        figure.warnings().iter().for_each(warn);
        self.file.finish(&figure.render(self.format)?)
    }
}

impl From<memspice_plot::Error> for Problem {
    fn from(error: memspice_plot::Error) -> Self {
        Self::input(error)
    }
}
