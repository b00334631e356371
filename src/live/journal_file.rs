//! The open file of the journal, which the engine's thread and the disk thread share.

use std::fs::File;
use std::io;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use crate::error::Result;
use crate::source::state_files::cannot_write;
use crate::store::seam;

pub(super) struct JournalFile {
    pub(super) number: u64,
    path: PathBuf,
    file: File,
    /// Records from a thread that must not wait for a write. They precede whatever is written next.
    left: Mutex<Vec<u8>>,
    /// Held during a write. Once records that were left are lost, nothing may follow them or be called safe.
    failure: Mutex<Option<io::Error>>,
}

impl JournalFile {
    pub(super) fn new(number: u64, path: PathBuf, file: File) -> Self {
        Self { number, path, file, left: Mutex::default(), failure: Mutex::default() }
    }

    /// Leaves `records` for the next write or sync.
    pub(super) fn leave(&self, records: &[u8]) {
        self.left.lock().unwrap_or_else(PoisonError::into_inner).extend(records);
    }

    pub(super) fn write(&self, records: &[u8]) -> Result<()> {
        self.write_left()?;
        seam::write(&self.file, records).map_err(|error| cannot_write(&self.path, &error))
    }

    pub(super) fn sync(&self) -> Result<()> {
        self.write_left()?;
        seam::sync(&self.file, &self.path).map_err(|error| cannot_write(&self.path, &error))
    }

    fn write_left(&self) -> Result<()> {
        let mut failure = self.failure.lock().unwrap_or_else(PoisonError::into_inner);
        let left = std::mem::take(&mut *self.left.lock().unwrap_or_else(PoisonError::into_inner));
        if failure.is_none() && !left.is_empty() {
            *failure = seam::write(&self.file, &left).err();
        }
        failure.as_ref().map_or(Ok(()), |error| Err(cannot_write(&self.path, error)))
    }
}
