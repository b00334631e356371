//! A task's error on its way from a worker.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::error::Error;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Failure {
    file: Option<PathBuf>,
    line: Option<u64>,
    cause: String,
}

impl Failure {
    /// The same failure, with its file under another name.
    pub(super) fn renamed(self, name: impl FnOnce(PathBuf) -> PathBuf) -> Self {
        Self { file: self.file.map(name), ..self }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let (file, line) = (error.file().map(PathBuf::from), error.line());
        let place = Error::from(Self { file: file.clone(), line, cause: String::new() }).to_string();
        Self { file, line, cause: error.to_string().split_off(place.len()) }
    }
}

impl From<Failure> for Error {
    fn from(Failure { file, line, cause }: Failure) -> Self {
        line.into_iter().fold(file.into_iter().fold(Self::new(cause), Self::in_file), Self::at_line)
    }
}
