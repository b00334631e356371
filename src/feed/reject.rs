//! The two ways in which a record can fail.

use crate::error::Error;

/// Why a record gave no event.
#[derive(Debug)]
pub(super) enum Reject {
    /// The record is bad, and the next one may be good.
    Malformed(String),
    Fatal(Error),
}

impl From<String> for Reject {
    fn from(detail: String) -> Self {
        Self::Malformed(detail)
    }
}

impl From<Error> for Reject {
    fn from(error: Error) -> Self {
        Self::Fatal(error)
    }
}
