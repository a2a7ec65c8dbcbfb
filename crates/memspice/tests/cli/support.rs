//! A scratch folder to run the program in, and readers for what it writes.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_memspice");

/// A path in the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A folder that holds `deck.cir`.
    pub fn with_deck(text: &str) -> Self {
        let folder = Self::new();
        folder.write("deck.cir", text);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}; found {:?}", self.names()))
    }

    /// Of its files, sorted.
    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    #[track_caller]
    pub fn table(&self, name: &str) -> Table {
        Table::parse(&self.read(name))
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(PROGRAM);
        command.args(arguments).current_dir(self.0.path()).stdin(Stdio::null());
        command
    }

    /// The arguments are split at spaces.
    pub fn run(&self, arguments: &str) -> Ran {
        self.run_with(&arguments.split_whitespace().collect::<Vec<_>>())
    }

    pub fn run_with(&self, arguments: &[&str]) -> Ran {
        self.command(arguments).output().unwrap().into()
    }
}

#[derive(Debug)]
pub struct Ran {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }
}

impl Ran {
    #[track_caller]
    pub fn succeeds(self) -> Self {
        self.fails(0)
    }

    #[track_caller]
    pub fn fails(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}{}", self.stdout, self.stderr);
        self
    }

    /// On standard output.
    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.stdout.contains(text), "no `{text}` in:\n{}", self.stdout);
        self
    }

    /// On standard error.
    #[track_caller]
    pub fn complains(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "no `{text}` in:\n{}", self.stderr);
        self
    }

    /// The value of the line `name = value`.
    #[track_caller]
    pub fn measure(&self, name: &str) -> f64 {
        let value = self.stdout.lines().find_map(|line| line.strip_prefix(name)?.trim_start().strip_prefix("= "));
        value.and_then(|value| value.parse().ok()).unwrap_or_else(|| panic!("no {name} in {self:#?}"))
    }
}

/// A CSV file of numbers; an empty cell is NaN.
pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<f64>>,
}

impl Table {
    pub fn parse(text: &str) -> Self {
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        let header = reader.headers().unwrap().iter().map(String::from).collect();
        let number = |cell: &str| if cell.is_empty() { f64::NAN } else { cell.parse().unwrap() };
        Self { header, rows: reader.records().map(|row| row.unwrap().iter().map(number).collect()).collect() }
    }

    #[track_caller]
    pub fn column(&self, name: &str) -> Vec<f64> {
        let index = self.header.iter().position(|found| found == name);
        let index = index.unwrap_or_else(|| panic!("no column {name} in {:?}", self.header));
        self.rows.iter().map(|row| row[index]).collect()
    }
}

/// `tolerance` is relative.
#[track_caller]
pub fn assert_near(got: f64, wanted: f64, tolerance: f64) {
    assert!((got - wanted).abs() <= tolerance * wanted.abs(), "{got:e} is not within {tolerance} of {wanted:e}");
}

/// The header and the values of each plot of a binary rawfile.
pub fn rawfile(path: &Path) -> Vec<(String, Table)> {
    const MARK: &[u8] = b"Binary:\n";
    let bytes = fs::read(path).unwrap();
    let (mut rest, mut plots) = (&bytes[..], Vec::new());
    while !rest.is_empty() {
        let end = rest.windows(MARK.len()).position(|window| window == MARK).unwrap() + MARK.len();
        let head = String::from_utf8(rest[..end].into()).unwrap();
        let points = head.lines().find_map(|line| line.strip_prefix("No. Points:")).unwrap();
        let header: Vec<String> = head.lines().filter_map(|line| line.split('\t').nth(2)).map(String::from).collect();
        let data;
        (data, rest) = rest[end..].split_at(8 * header.len() * points.trim().parse::<usize>().unwrap());
        let row = |row: &[u8]| row.as_chunks().0.iter().map(|value| f64::from_le_bytes(*value)).collect();
        plots.push((head, Table { rows: data.chunks(8 * header.len()).map(row).collect(), header }));
    }
    plots
}
