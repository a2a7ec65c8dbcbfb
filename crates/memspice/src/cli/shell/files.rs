//! Output files that never overwrite an input, and replace an earlier result only once they are complete.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::{note, say, terminal};
use crate::Error;

const BUFFER_BYTES: usize = 1 << 16;

/// The files of one command.
#[derive(Default)]
pub struct Files {
    inputs: Vec<PathBuf>,
    outputs: Vec<PathBuf>,
}

impl Files {
    /// `inputs` are the files that the command reads. `-` is standard input, which may be a redirected file.
    pub fn new(inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let mut inputs: Vec<PathBuf> = inputs.into_iter().map(|path| path.as_ref().into()).collect();
        if inputs.iter().any(|input| input == Path::new("-")) {
            inputs.push("/dev/stdin".into());
        }
        Self { inputs, outputs: Vec::new() }
    }

    pub fn is_input(&self, path: &Path) -> bool {
        // Opening a pipe to compare it would wait for its other end.
        path.is_file()
            && self.inputs.iter().any(|input| input.is_file() && same_file::is_same_file(input, path).unwrap_or(false))
    }

    pub fn is_taken(&self, path: &Path) -> bool {
        self.is_input(path) || self.outputs.contains(&resolve(path))
    }

    /// Claims a name for an output, and returns the file that it leads to.
    pub fn reserve(&mut self, path: &Path) -> Result<PathBuf, Error> {
        let name = path.display();
        if self.is_input(path) {
            return Err(Error::input(format!("{name} is an input, and an output would overwrite it"))
                .remedy("give the output another name"));
        }
        let target = resolve(path);
        if self.outputs.contains(&target) {
            return Err(
                Error::input(format!("two outputs would both go to {name}")).remedy("give one of them another name")
            );
        }
        self.outputs.push(target.clone());
        Ok(target)
    }

    /// Undoes [`Self::reserve`].
    pub fn release(&mut self, path: &Path) {
        let target = resolve(path);
        self.outputs.retain(|output| *output != target);
    }

    /// Call it before the work starts, so that a bad path is found early. `-` is standard output.
    ///
    /// Nothing appears under `path` until [`OutputFile::commit`].
    pub fn create(&mut self, path: &Path) -> Result<OutputFile, Error> {
        let refusal = |error: io::Error| unwritable(path, &error);
        let output = |sink, draft| OutputFile {
            path: path.into(),
            writer: BufWriter::with_capacity(BUFFER_BYTES, sink),
            draft,
            length: 0,
        };
        if path == Path::new("-") || path == Path::new("/dev/stdout") {
            self.reserve(Path::new("-"))?;
            terminal::leave_stdout();
            return Ok(output(Sink::Stdout(io::stdout()), None));
        }
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|found| !found.is_file()) || is_descriptor(path) {
            // A device or a pipe must be written to, not replaced. A folder is refused here.
            return Ok(output(Sink::File(OpenOptions::new().append(true).open(path).map_err(refusal)?), None));
        }
        let target = self.reserve(path)?;
        if existing.as_ref().is_some_and(|found| found.permissions().readonly()) {
            return Err(refusal(io::ErrorKind::PermissionDenied.into()));
        }
        let folder = target.parent().filter(|_| !path.to_string_lossy().ends_with(std::path::is_separator));
        let folder = folder.ok_or_else(|| refusal(io::ErrorKind::IsADirectory.into()))?;
        if let Err(error) = fs::symlink_metadata(&target)
            && error.kind() != io::ErrorKind::NotFound
        {
            return Err(refusal(error));
        }
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".memspice-")
            .suffix(".tmp")
            .make_in(folder, |name| File::create_new(name))
            .map_err(refusal)?
            .into_parts();
        if let Some(existing) = existing {
            file.set_permissions(existing.permissions()).map_err(refusal)?;
        }
        Ok(output(Sink::File(file), Some(Draft { temporary, target })))
    }

    /// As [`Self::create`], for an option that may be absent.
    pub fn create_optional(&mut self, path: Option<&Path>) -> Result<Option<OutputFile>, Error> {
        path.map(|path| self.create(path)).transpose()
    }

    /// Creates, fills and commits a file.
    pub fn write(&mut self, path: &Path, content: &[u8]) -> Result<(), Error> {
        self.create(path)?.finish(content)
    }

    /// Gives an output its name, or `NAME.partial.EXT` as `ending` demands, and says so.
    pub fn close(&self, mut output: OutputFile, ending: Ending, content: &str) -> Result<(), Error> {
        let Some(draft) = &mut output.draft else { return output.commit() };
        let spares_earlier = ending == Ending::Failed && draft.target.exists();
        if spares_earlier || ending == Ending::Interrupted {
            output.path = self.partial_name(&output.path);
            draft.target.clone_from(&output.path);
        }
        let name = output.path.display().to_string();
        output.commit()?;
        let content = if content.is_empty() { String::new() } else { format!(" ({content})") };
        match ending {
            Ending::Complete => say(format_args!("wrote {name}{content}")),
            _ if spares_earlier => {
                note(format_args!("kept partial results in {name}{content}; the earlier file stays"))
            }
            _ => note(format_args!("kept partial results in {name}{content}")),
        }
        Ok(())
    }

    /// `NAME.partial.EXT`, unless that is an input or another output.
    pub fn partial_name(&self, path: &Path) -> PathBuf {
        let mut name = sibling(path, "partial");
        while self.is_taken(&name) {
            name = sibling(&name, "partial");
        }
        name
    }
}

/// How the work behind an output ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Complete,
    /// What there is takes the output's name only if no earlier result has it.
    Failed,
    Interrupted,
}

pub fn unwritable(path: &Path, error: &io::Error) -> Error {
    let (name, remedy) = (path.display(), "choose another path");
    match error.kind() {
        io::ErrorKind::NotFound => Error::input(format!("cannot write {name}: its folder does not exist"))
            .remedy("create the folder, or choose another path"),
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => Error::writing(path, error),
        kind => Error::input(format!("cannot write {name}: {kind}")).remedy(remedy),
    }
}

/// Such a name may lead to a regular file that the shell holds open.
fn is_descriptor(path: &Path) -> bool {
    ["/dev/stderr", "/dev/fd", "/proc/self/fd"].iter().any(|start| path.starts_with(start))
}

/// An absolute path without links, also for a file that does not exist yet.
pub fn resolve(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| match (fs::canonicalize(folder_of(path)), path.file_name()) {
        (Ok(folder), Some(name)) => folder.join(name),
        _ => path.into(),
    })
}

/// `.` for a bare name.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// `out.csv` and `2` give `out.2.csv`.
pub fn sibling(path: &Path, tag: &str) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    for part in [tag.as_ref()].into_iter().chain(path.extension()) {
        name.push(".");
        name.push(part);
    }
    path.with_file_name(name)
}

/// A buffered output. Dropping it without [`Self::commit`] leaves no trace.
pub struct OutputFile {
    path: PathBuf,
    writer: BufWriter<Sink>,
    draft: Option<Draft>,
    length: u64,
}

struct Draft {
    temporary: TempPath,
    target: PathBuf,
}

impl OutputFile {
    /// As the user gave it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether it is a pipe, a terminal or a device, where nothing can be taken back.
    pub fn is_stream(&self) -> bool {
        self.draft.is_none()
    }

    /// The bytes written so far.
    pub fn length(&self) -> u64 {
        self.length
    }

    /// The problem to report for an error of [`Write`].
    pub fn problem(&self, error: &io::Error) -> Error {
        Error::writing(&self.path, error)
    }

    pub fn put(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.write_all(bytes).map_err(|error| self.problem(&error))
    }

    /// Overwrites bytes that were written earlier.
    pub fn patch(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.writer.flush()?;
        let Sink::File(file) = self.writer.get_mut() else { return Err(io::ErrorKind::NotSeekable.into()) };
        file.seek(SeekFrom::Start(offset))?;
        file.write_all(bytes)?;
        file.seek(SeekFrom::End(0)).map(drop)
    }

    /// Closes the file for now, since a script may write more files than a process can hold open.
    pub fn park(&mut self) -> Result<(), Error> {
        if self.draft.is_some() {
            self.flush().map_err(|error| self.problem(&error))?;
            self.writer = BufWriter::with_capacity(0, Sink::Parked);
        }
        Ok(())
    }

    /// Undoes [`Self::park`].
    pub fn reopen(&mut self) -> Result<(), Error> {
        if let (Sink::Parked, Some(draft)) = (self.writer.get_ref(), &self.draft) {
            let file = OpenOptions::new().append(true).open(&draft.temporary).map_err(|error| self.problem(&error))?;
            self.writer = BufWriter::with_capacity(BUFFER_BYTES, Sink::File(file));
        }
        Ok(())
    }

    /// Forgets what was written.
    pub fn restart(&mut self) -> Result<(), Error> {
        let emptied = self.writer.flush().and_then(|()| match (self.writer.get_mut(), &self.draft) {
            (Sink::File(file), Some(_)) => file.set_len(0).and_then(|()| file.rewind()),
            _ => Ok(()),
        });
        self.length = 0;
        emptied.map_err(|error| self.problem(&error))
    }

    pub fn finish(mut self, content: &[u8]) -> Result<(), Error> {
        self.put(content)?;
        self.commit()
    }

    /// Gives the file its name.
    pub fn commit(mut self) -> Result<(), Error> {
        self.flush().map_err(|error| self.problem(&error))?;
        drop(self.writer);
        let Some(Draft { temporary, target }) = self.draft else { return Ok(()) };
        temporary.persist(target).map_err(|refused| Error::writing(&self.path, &refused.error))
    }
}

impl Write for OutputFile {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write_all(bytes)?;
        self.length += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

enum Sink {
    File(File),
    Stdout(io::Stdout),
    Parked,
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::File(file) => file.write(bytes),
            Self::Stdout(stdout) => stdout.write(bytes),
            Self::Parked => Err(io::ErrorKind::NotConnected.into()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::File(file) => file.flush(),
            Self::Stdout(stdout) => stdout.flush(),
            Self::Parked => Ok(()),
        }
    }
}
