//! The state folder, which one process has at a time.

use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::error::{Error, InFile, Result};

const JOURNAL_SUFFIX: &str = ".journal";

#[derive(Debug)]
pub(crate) struct StateFolder {
    root: PathBuf,
    /// The system lets go of the lock however the process ends.
    _lock: File,
}

impl StateFolder {
    pub(crate) fn lock(root: &Path) -> Result<Self> {
        fs::create_dir_all(root.join("journal")).in_file(root)?;
        let lock = File::options().create(true).append(true).open(root.join("lock")).in_file(root)?;
        match lock.try_lock() {
            Ok(()) => sync_folder(root).map(|()| Self { root: root.to_owned(), _lock: lock }),
            Err(TryLockError::WouldBlock) => {
                Err(Error::new("another bondtape is running on this state folder").in_file(root))
            }
            Err(TryLockError::Error(error)) => Err(error).in_file(root),
        }
    }

    pub(super) fn checkpoint(&self) -> PathBuf {
        self.root.join("checkpoint")
    }

    pub(super) fn journal(&self, number: u64) -> PathBuf {
        self.root.join("journal").join(format!("{number:06}{JOURNAL_SUFFIX}"))
    }

    pub(super) fn journal_numbers(&self) -> Result<Vec<u64>> {
        numbered_files(&self.root.join("journal"), "", JOURNAL_SUFFIX)
    }
}

/// The numbers in those of a folder's names that are `prefix`, a number and `suffix`.
pub(crate) fn numbered_files(folder: &Path, prefix: &str, suffix: &str) -> Result<Vec<u64>> {
    let mut numbers = Vec::new();
    for entry in fs::read_dir(folder).in_file(folder)? {
        let name = entry.in_file(folder)?.file_name();
        numbers.extend(
            name.to_str()
                .and_then(|name| name.strip_prefix(prefix)?.strip_suffix(suffix)?.parse::<u64>().ok()),
        );
    }
    Ok(numbers)
}

/// Writes a file whole or not at all, and so that it outlasts a power cut.
pub(crate) fn replace_file(path: &Path, bytes: &[u8]) -> Result<()> {
    let name = path.file_name().unwrap_or_default().display();
    let aside = path.with_file_name(format!(".{name}.new"));
    let written =
        File::create(&aside).and_then(|mut file| file.write_all(bytes).and_then(|()| file.sync_data()));
    written.and_then(|()| fs::rename(&aside, path)).map_err(|error| cannot_write(path, &error))?;
    sync_folder(path.parent().unwrap_or(path))
}

/// Makes the names in a folder outlast a power cut.
pub(super) fn sync_folder(folder: &Path) -> Result<()> {
    if cfg!(unix) { File::open(folder).and_then(|folder| folder.sync_all()).in_file(folder) } else { Ok(()) }
}

pub(super) fn cannot_write(path: &Path, error: &std::io::Error) -> Error {
    let advice = "all that was acknowledged is safe; make room or mend the disk, then start again";
    Error::new(format!("cannot write: {error}; {advice}")).in_file(path)
}
