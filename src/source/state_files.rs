//! Files in the state folder, for the sources and for the journal alike.

use std::fs;
use std::path::Path;

use crate::error::{Error, ErrorKind, InFile, Result};
use crate::store::replace_file;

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

/// Writes a file whole and durably.
pub(crate) fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    replace_file(path, bytes).map_err(|error| cannot_write(path, &error))
}

pub(crate) fn cannot_write(path: &Path, error: &std::io::Error) -> Error {
    let advice = "all that was acknowledged is safe; make room or mend the disk, then start again";
    ErrorKind::Io.because(format!("cannot write: {error}; {advice}")).in_file(path)
}
