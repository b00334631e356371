//! The bytes of one file or pipe, read a chunk at a time.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::error::{Error, Result};
use crate::table::{self, MAX_WHOLE_FILE_BYTES};

/// About 3,000 rows of an order log. A chunk and its events fit in a core's own cache.
const CHUNK_BYTES: usize = 192 << 10;

pub(super) struct Source {
    reader: Box<dyn Read + Send>,
    bytes_read: Arc<AtomicU64>,
    buffer: Vec<u8>,
    filled: usize,
    at_end: bool,
}

impl Source {
    /// `-` is standard input.
    pub(super) fn open(path: &Path) -> Result<Self> {
        let inner: Box<dyn Read + Send> =
            if path == "-" { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
        let bytes_read = Arc::default();
        let reader = table::without_bom(Counted { inner, count: Arc::clone(&bytes_read) })?;
        Ok(Self { reader, bytes_read, buffer: Vec::new(), filled: 0, at_end: false })
    }

    /// What has been read and not yet consumed.
    pub(super) fn bytes(&self) -> &[u8] {
        &self.buffer[..self.filled]
    }

    pub(super) fn at_end(&self) -> bool {
        self.at_end
    }

    /// How far into the file it is, in the file's own encoding.
    pub(super) fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Ordering::Relaxed)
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
            return Err(Error::new(format!("the JSON is larger than {} MiB", MAX_WHOLE_FILE_BYTES >> 20)));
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

/// Counts bytes before they are transcoded, as the file's size does.
struct Counted {
    inner: Box<dyn Read + Send>,
    count: Arc<AtomicU64>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.inner.read(buffer)?;
        self.count.fetch_add(length as u64, Ordering::Relaxed);
        Ok(length)
    }
}
