//! The file `synced`: how far the journal is known to be on disk.
//!
//! It is written after each sync of the journal, and is not synced itself, so it may lag but is never
//! ahead. A power cut can leave holes in what follows that place. Damage before it is corruption.

use std::cmp::Ordering;
use std::fs::File;
use std::io::Seek;
use std::path::{Path, PathBuf};

use crate::error::{InFile, Result};
use crate::source::state_files::{cannot_write, replace};
use crate::store::{Record, seam, write_record};

const VERSION: u64 = 1;

pub(super) struct Synced {
    path: PathBuf,
    file: File,
    bytes: Vec<u8>,
}

impl Synced {
    /// The journal of that `number` must be synced up to `offset`.
    pub(super) fn create(path: PathBuf, number: u64, offset: u64) -> Result<Self> {
        let mut bytes = Vec::new();
        encode(&mut bytes, number, offset);
        replace(&path, &bytes)?;
        Ok(Self { file: File::options().write(true).open(&path).in_file(&path)?, path, bytes })
    }

    pub(super) fn note(&mut self, number: u64, offset: u64) -> Result<()> {
        encode(&mut self.bytes, number, offset);
        (self.file.rewind().and_then(|()| seam::write(&self.file, &self.bytes)))
            .map_err(|error| cannot_write(&self.path, &error))
    }

    /// From where on the last journal, which has this `number`, may never have been synced. `None` if the
    /// file does not say.
    pub(super) fn read(path: &Path, number: u64) -> Option<u64> {
        let bytes = std::fs::read(path).ok()?;
        let Record::Whole { content, .. } = Record::at(&bytes) else { return None };
        let words: [[u8; 8]; 3] = content.as_chunks().0.try_into().ok()?;
        let [VERSION, noted, offset] = words.map(u64::from_le_bytes) else { return None };
        match noted.cmp(&number) {
            Ordering::Less => Some(0),
            Ordering::Equal => Some(offset),
            Ordering::Greater => None,
        }
    }
}

/// Its length is fixed and within a sector, so it is overwritten whole.
fn encode(bytes: &mut Vec<u8>, number: u64, offset: u64) {
    bytes.clear();
    write_record(bytes, |bytes| bytes.extend([VERSION, number, offset].map(u64::to_le_bytes).as_flattened()));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_is_read_and_written_as_it_is_stored() {
        let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/live/v1.synced");
        assert_eq!([2, 3, 4].map(|number| Synced::read(&stored, number)), [None, Some(70_000), Some(0)]);
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("synced");
        Synced::create(path.clone(), 1, 20).unwrap().note(3, 70_000).unwrap();
        assert_eq!(std::fs::read(path).unwrap(), std::fs::read(stored).unwrap());
    }
}
