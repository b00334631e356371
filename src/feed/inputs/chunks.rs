//! The bytes of one file or pipe, read a chunk at a time.

use std::io::{self, ErrorKind, Read};
use std::ops::Range;
use std::path::Path;

use crate::error::{Error, Result};
use crate::table::{self, MAX_WHOLE_FILE_BYTES, Progress};

/// About 3,000 rows of an order log. A chunk and its events fit in a core's own cache.
const CHUNK_BYTES: usize = 192 << 10;

pub(super) struct Chunks {
    reader: Box<dyn Read + Send>,
    progress: Progress,
    buffer: Vec<u8>,
    filled: usize,
    at_end: bool,
}

impl Chunks {
    /// `-` is standard input.
    pub(super) fn open(path: &Path) -> Result<Self> {
        let progress = Progress::default();
        let reader = table::open_with_progress(path, &progress)?;
        Ok(Self { reader, progress, buffer: Vec::new(), filled: 0, at_end: false })
    }

    /// Only `bytes` of the file's unpacked content.
    pub(super) fn open_part(path: &Path, bytes: Range<u64>) -> Result<Self> {
        let mut chunks = Self::open(path)?;
        io::copy(&mut chunks.reader.by_ref().take(bytes.start), &mut io::sink())?;
        Ok(Self { reader: Box::new(chunks.reader.take(bytes.end - bytes.start)), ..chunks })
    }

    /// What has been read and not yet consumed.
    pub(super) fn bytes(&self) -> &[u8] {
        &self.buffer[..self.filled]
    }

    pub(super) fn at_end(&self) -> bool {
        self.at_end
    }

    /// How far into the file it is, as the file is stored.
    pub(super) fn bytes_read(&self) -> u64 {
        self.progress.bytes()
    }

    pub(super) fn consume(&mut self, length: usize) {
        if length > 0 {
            self.buffer.copy_within(length..self.filled, 0);
            self.filled -= length;
        }
    }

    /// Waits for more bytes or the end. It does not wait for a whole chunk, so a slow pipe flows.
    pub(super) fn read_more(&mut self) -> Result<()> {
        if self.filled > MAX_WHOLE_FILE_BYTES {
            return Err(Error::new(format!(
                "the ISS response is larger than {} MiB, unpacked",
                MAX_WHOLE_FILE_BYTES >> 20
            )));
        }
        let end = self.filled + CHUNK_BYTES;
        self.buffer.resize(self.buffer.len().max(end), 0);
        let length = loop {
            match self.reader.read(&mut self.buffer[self.filled..end]) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                result => break result?,
            }
        };
        self.filled += length;
        self.at_end = length == 0;
        Ok(())
    }
}
