//! A journal's records, one at a time.

use std::io::Read;

use super::StoredFacts;
use super::format::{Carried, Entry, PREAMBLE_BYTES, check_preamble};
use crate::error::{ErrorKind, Result};
use crate::feed::{MAX_SYMBOLS, Note};
use crate::store::{Record, read_value};

const CHUNK_BYTES: u64 = 1 << 20;
/// The `file` of the batches that hold facts. It comes early in their records.
pub(crate) const FACTS_FILE: &str = "reload";

pub(crate) struct Records<R> {
    bytes: R,
    buffer: Vec<u8>,
    used: usize,
    /// Of the next record in the file.
    pub(crate) offset: u64,
}

impl<R: Read> Records<R> {
    pub(crate) fn new(mut bytes: R) -> Result<Self> {
        let (mut buffer, offset) = (Vec::new(), PREAMBLE_BYTES as u64);
        bytes.by_ref().take(offset).read_to_end(&mut buffer)?;
        check_preamble(&buffer)?;
        Ok(Self { bytes, buffer, used: PREAMBLE_BYTES, offset })
    }

    /// The first record.
    pub(crate) fn head(&mut self) -> Result<Carried> {
        read_value(self.next()?.ok_or_else(|| {
            ErrorKind::Stored.because("the journal is corrupt at its start; run `bondtape repair`")
        })?)
    }

    /// `None` at the end, torn or not.
    pub(crate) fn next(&mut self) -> Result<Option<&[u8]>> {
        loop {
            if let Some((content, length)) = Record::next(&self.buffer[self.used..], self.offset)? {
                let content_bytes = content.len();
                (self.used, self.offset) = (self.used + length, self.offset + length as u64);
                return Ok(Some(&self.buffer[self.used - content_bytes..self.used]));
            }
            self.buffer.drain(..std::mem::take(&mut self.used));
            if self.bytes.by_ref().take(CHUNK_BYTES).read_to_end(&mut self.buffer)? == 0 {
                return Ok(None);
            }
        }
    }

    /// The part that a checkpoint covers is not replayed, but a rebuild may need it one day.
    pub(crate) fn check_up_to(&mut self, offset: u64) -> Result<()> {
        while self.offset < offset && self.next()?.is_some() {}
        if self.offset != offset {
            let cause = format!(
                "the journal is corrupt at byte {}: it was whole up to byte {offset}; run `bondtape repair`",
                self.offset
            );
            return Err(ErrorKind::Stored.because(cause));
        }
        Ok(())
    }
}

/// The facts of a journal's head and records, in order. It decodes no events, and it stops without a
/// word at any damage, which whoever reads the events will report.
pub(crate) fn facts_in(bytes: impl Read) -> Vec<StoredFacts> {
    let Ok(mut records) = Records::new(bytes) else { return Vec::new() };
    let mut found = Vec::from_iter(records.head().ok().and_then(|head| head.facts));
    while let Ok(Some(content)) = records.next() {
        if memchr::memmem::find(&content[..content.len().min(24)], FACTS_FILE.as_bytes()).is_none() {
            continue;
        }
        let batch = read_value(content).ok().and_then(|Entry(_, packed)| packed.unpack(MAX_SYMBOLS).ok());
        for (_, note) in batch.into_iter().flat_map(|batch| batch.notes) {
            if let Note::Facts(facts) = note {
                found.push(*facts);
            }
        }
    }
    found
}
