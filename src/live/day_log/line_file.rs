//! Reads a file of lines in bounded memory: by bisection, or in blocks.

use std::ops::{ControlFlow, Range};

use memchr::{memchr, memchr_iter, memrchr};

use super::files::LogFile;
use crate::error::{Error, ErrorKind, Result};

pub(super) const BLOCK_BYTES: u64 = 1 << 18;
/// Most lines are shorter.
const LINE_BYTES: u64 = 512;

/// The first `length` bytes of a file.
pub(super) struct LineFile {
    pub(super) file: LogFile,
    pub(super) length: u64,
}

impl LineFile {
    /// The line that has the byte at `offset`, with its end, and where it starts.
    pub(super) fn line_at(&self, offset: u64) -> Result<(u64, Vec<u8>)> {
        let mut reach = LINE_BYTES;
        loop {
            let (from, to) = (offset.saturating_sub(reach), self.length.min(offset + reach));
            let (bytes, at) = (self.file.read(from, to)?, (offset - from) as usize);
            let start = memrchr(b'\n', &bytes[..at]).map(|end| end + 1).or((from == 0).then_some(0));
            let end = memchr(b'\n', &bytes[at..]).map(|end| at + end + 1);
            if let Some((start, end)) = start.zip(end.or((to == self.length).then_some(bytes.len()))) {
                return Ok((from + start as u64, bytes[start..end].to_vec()));
            }
            reach *= 2;
        }
    }

    /// The line that ends at `offset`.
    pub(super) fn line_before(&self, offset: u64) -> Result<Option<Vec<u8>>> {
        offset.checked_sub(1).map(|last| self.line_at(last).map(|(_, line)| line)).transpose()
    }

    /// Where the lines whose key is at most `limit` end. The keys must not fall.
    pub(super) fn end_of<K: Ord>(&self, limit: K, key: impl Fn(&[u8]) -> Option<K>) -> Result<u64> {
        let (mut low, mut high) = (0, self.length);
        while low < high {
            let (start, line) = self.line_at(low.midpoint(high))?;
            if key(&line).ok_or_else(|| self.damaged())? <= limit {
                low = start + line.len() as u64;
            } else {
                high = start;
            }
        }
        Ok(low)
    }

    /// The first whole lines of `range`, which starts with one.
    pub(super) fn block(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let mut bytes = self.file.read(range.start, range.end.min(range.start + BLOCK_BYTES))?;
        match memrchr(b'\n', &bytes) {
            Some(end) => bytes.truncate(end + 1),
            None if !bytes.is_empty() => bytes = self.line_at(range.start)?.1,
            None => {}
        }
        Ok(bytes)
    }

    /// Gives `take` each line from `offset` on, until it breaks. Its `None` is a line that it cannot read.
    pub(super) fn scan(
        &self,
        mut offset: u64,
        mut take: impl FnMut(&[u8]) -> Option<ControlFlow<()>>,
    ) -> Result<()> {
        while offset < self.length {
            let (block, mut start) = (self.block(offset..self.length)?, 0);
            for end in memchr_iter(b'\n', &block) {
                if take(&block[start..=end]).ok_or_else(|| self.damaged())?.is_break() {
                    return Ok(());
                }
                start = end + 1;
            }
            offset += block.len() as u64;
        }
        Ok(())
    }

    pub(super) fn damaged(&self) -> Error {
        ErrorKind::Stored
            .because("a line is damaged; stop the service, and run `bondtape repair`")
            .in_file(&self.file.path)
    }
}
