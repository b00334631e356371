//! Records with a length and checksums, of which journals, checkpoints and a broker's messages are made.

use serde::{Deserialize, Serialize};

use crate::error::{ErrorKind, Result};

/// The content's length, its checksum, and the checksum of those two.
const RECORD_HEAD_BYTES: usize = 12;

/// Appends a record whose content `write` appends.
pub(crate) fn write_record(bytes: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
    let start = bytes.len();
    bytes.resize(start + RECORD_HEAD_BYTES, 0);
    write(bytes);
    let (head, content) = bytes[start..].split_at_mut(RECORD_HEAD_BYTES);
    let length = u32::try_from(content.len()).expect("a record is far below 4 GiB");
    head[..4].copy_from_slice(&length.to_le_bytes());
    head[4..8].copy_from_slice(&crc32fast::hash(content).to_le_bytes());
    let checksum = crc32fast::hash(&head[..8]);
    head[8..].copy_from_slice(&checksum.to_le_bytes());
}

pub(crate) fn write_value(bytes: &mut Vec<u8>, value: &impl Serialize) {
    write_record(bytes, |bytes| rmp_serde::encode::write_named(bytes, value).expect("every length is known"));
}

pub(crate) fn read_value<'a, T: Deserialize<'a>>(content: &'a [u8]) -> Result<T> {
    rmp_serde::from_slice(content)
        .map_err(|error| ErrorKind::Stored.because(format!("a record cannot be read: {error}")))
}

/// What stands at the start of some bytes.
#[derive(Debug, PartialEq)]
pub(crate) enum Record<'a> {
    Whole { content: &'a [u8], length: usize },
    CutOff,
    Damaged,
}

impl<'a> Record<'a> {
    pub(crate) fn at(bytes: &'a [u8]) -> Self {
        let Some((head, rest)) = bytes.split_first_chunk::<RECORD_HEAD_BYTES>() else { return Self::CutOff };
        let word = |index: usize| u32::from_le_bytes(head.as_chunks().0[index]);
        if crc32fast::hash(&head[..8]) != word(2) {
            return Self::Damaged;
        }
        match rest.get(..word(0) as usize) {
            None => Self::CutOff,
            Some(content) if crc32fast::hash(content) != word(1) => Self::Damaged,
            Some(content) => Self::Whole { content, length: RECORD_HEAD_BYTES + content.len() },
        }
    }

    /// The content and length of the record that starts `bytes`, at `offset` in its file. `None`
    /// asks for more bytes; if there are none, these are the torn end that a crash leaves.
    pub(crate) fn next(bytes: &'a [u8], offset: u64) -> Result<Option<(&'a [u8], usize)>> {
        let is_whole = |at| matches!(Record::at(&bytes[at..]), Record::Whole { .. });
        match Self::at(bytes) {
            Self::Whole { content, length } => Ok(Some((content, length))),
            Self::Damaged if (1..bytes.len()).any(is_whole) => Err(ErrorKind::Stored.because(format!(
                "the journal is corrupt at byte {offset}: a record fails its checksum, and whole ones follow it; \
                 run `bondtape repair` on its state folder"
            ))),
            _ => Ok(None),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_is_torn_at_the_end_and_corrupt_before_it() {
        let mut record = Vec::new();
        write_record(&mut record, |bytes| bytes.extend(b"content"));
        assert_eq!(Record::next(&record, 0).unwrap(), Some((&b"content"[..], record.len())));
        for at in 0..record.len() {
            let mut damaged = record.clone();
            damaged[at] ^= 0x40;
            assert_eq!(
                (Record::next(&record[..at], 0).unwrap(), Record::next(&damaged, 0).unwrap()),
                (None, None)
            );
            let corrupt = Record::next(&[damaged, record.clone()].concat(), 0).unwrap_err();
            assert_eq!(corrupt.kind(), ErrorKind::Stored);
        }
    }
}
