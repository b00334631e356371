//! The state folder, which one process has at a time.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use crate::error::{ErrorKind, InFile, Result};
use crate::source::state_files::numbered_files;
use crate::store::{create_folder, sync_path};

const JOURNAL_SUFFIX: &str = ".journal";

#[derive(Debug)]
pub(crate) struct StateFolder {
    root: PathBuf,
    /// The system lets go of the lock however the process ends.
    _lock: File,
}

impl StateFolder {
    pub(crate) fn lock(root: &Path) -> Result<Self> {
        let journals = root.join("journal");
        create_folder(&journals).in_file(root)?;
        let lock = File::options().create(true).append(true).open(root.join("lock")).in_file(root)?;
        match lock.try_lock() {
            Ok(()) => {
                sync_path(&journals).in_file(root).map(|()| Self { root: root.to_owned(), _lock: lock })
            }
            Err(TryLockError::WouldBlock) => {
                Err(ErrorKind::Io.because("another bondtape is running on this state folder").in_file(root))
            }
            Err(TryLockError::Error(error)) => Err(error).in_file(root),
        }
    }

    pub(super) fn checkpoint(&self) -> PathBuf {
        self.root.join("checkpoint")
    }

    pub(super) fn synced(&self) -> PathBuf {
        self.root.join("synced")
    }

    pub(super) fn day_log(&self) -> PathBuf {
        self.root.join("days")
    }

    pub(super) fn journal(&self, number: u64) -> PathBuf {
        self.root.join("journal").join(format!("{number:06}{JOURNAL_SUFFIX}"))
    }

    pub(super) fn journal_numbers(&self) -> Result<Vec<u64>> {
        numbered_files(&self.root.join("journal"), "", JOURNAL_SUFFIX)
    }
}
