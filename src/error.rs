//! The error that stops a job: what went wrong, in which file and on which line.

use std::fmt;
use std::path::{Path, PathBuf};

/// The result of anything that reads or writes files.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a job stopped. It prints as `file:line: cause`.
#[derive(Debug, thiserror::Error)]
pub struct Error {
    kind: ErrorKind,
    file: Option<PathBuf>,
    line: Option<u64>,
    cause: String,
    is_broken_pipe: bool,
}

/// What sort of thing went wrong, which tells who can mend it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Events, terms, a curve, a table or settings cannot be used as they are.
    Input,
    /// The options contradict each other, whatever the files hold.
    Usage,
    /// The system could not open, read or write a file.
    Io,
    /// Something that bondtape stored is damaged, incomplete, or of a later version.
    Stored,
    /// A service, a broker or a port is out of reach, or refused us.
    Connection,
    /// The job was told to stop, or the reader of its output left.
    Interrupted,
    /// A bug in bondtape.
    Internal,
}

impl ErrorKind {
    pub(crate) fn because(self, cause: impl fmt::Display) -> Error {
        Error { kind: self, file: None, line: None, cause: cause.to_string(), is_broken_pipe: false }
    }
}

impl Error {
    /// An error of [`ErrorKind::Input`].
    pub(crate) fn new(cause: impl fmt::Display) -> Self {
        ErrorKind::Input.because(cause)
    }

    /// Names the file, unless a closer layer already has.
    pub(crate) fn in_file(mut self, file: impl AsRef<Path>) -> Self {
        self.file.get_or_insert_with(|| file.as_ref().to_owned());
        self
    }

    pub(crate) fn at_line(mut self, line: u64) -> Self {
        self.line.get_or_insert(line);
        self
    }

    pub(crate) fn without_line(self) -> Self {
        Self { line: None, ..self }
    }

    /// What sort of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The file at fault.
    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// The line at fault, from 1. In a binary file it is the record's number.
    pub fn line(&self) -> Option<u64> {
        self.line
    }

    /// Whether the reader of our output went away, as `head` does.
    pub(crate) fn is_broken_pipe(&self) -> bool {
        self.is_broken_pipe
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{}:{line}: ", file.display())?,
            (Some(file), None) => write!(f, "{}: ", file.display())?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.cause)
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        use std::io::ErrorKind::{BrokenPipe, InvalidData, InvalidInput, UnexpectedEof};
        let kind = match error.kind() {
            // A reader that unpacks or decodes reports bad bytes this way.
            InvalidData | InvalidInput | UnexpectedEof if error.raw_os_error().is_none() => ErrorKind::Input,
            BrokenPipe => ErrorKind::Interrupted,
            _ => ErrorKind::Io,
        };
        Self { is_broken_pipe: error.kind() == BrokenPipe, ..kind.because(error) }
    }
}

/// Adds the file's name to a failure.
pub(crate) trait InFile<T> {
    fn in_file(self, file: impl AsRef<Path>) -> Result<T>;
}

impl<T, E: Into<Error>> InFile<T> for Result<T, E> {
    fn in_file(self, file: impl AsRef<Path>) -> Result<T> {
        self.map_err(|error| error.into().in_file(file))
    }
}
