//! The library's errors and panics, as the exceptions of `bondtape._errors`.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

use bondtape::ErrorKind;
use pyo3::prelude::*;

pub type Result<T> = std::result::Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    Ours { class: &'static str, message: String, file: Option<PathBuf>, line: Option<u64> },
    Python(PyErr),
}

impl Failure {
    pub fn new(class: &'static str, message: impl ToString) -> Self {
        Self::Ours { class, message: message.to_string(), file: None, line: None }
    }

    pub fn input(message: impl ToString) -> Self {
        Self::new("InputError", message)
    }

    pub fn message(self) -> String {
        match self {
            Self::Ours { message, .. } => message,
            Self::Python(error) => error.to_string(),
        }
    }

    pub fn usage(message: impl ToString) -> Self {
        Self::new("UsageError", message)
    }
}

impl From<bondtape::Error> for Failure {
    fn from(error: bondtape::Error) -> Self {
        let class = match error.kind() {
            ErrorKind::Input => "InputError",
            ErrorKind::Usage => "UsageError",
            ErrorKind::Io => "FileError",
            ErrorKind::Stored => "StoredError",
            ErrorKind::Connection => "ServiceError",
            _ => "Error",
        };
        let (file, line) = (error.file().map(PathBuf::from), error.line());
        Self::Ours { class, message: error.to_string(), file, line }
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self::Python(error)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Python(error) => error,
            Failure::Ours { class, message, file, line } => Python::attach(|py| {
                let arguments = (message, file.map(PathBuf::into_os_string), line);
                let made = py.import("bondtape._errors").and_then(|all| all.call_method1(class, arguments));
                made.map_or_else(|error| error, Self::from_value)
            }),
        }
    }
}

/// PyO3 would raise a panic as a `BaseException`, which `except Exception` lets through.
pub fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        Err(Failure::new("Error", format!("this is a bug in bondtape: {}", text.unwrap_or("a panic"))))
    })
}
