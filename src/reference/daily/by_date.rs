//! Rows that come in any order, handed back a date at a time. What memory cannot hold waits in a
//! temporary file.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use chrono::NaiveDate;

use crate::error::{ErrorKind, Result};

const MAX_HELD_BYTES: usize = 96 << 20;

/// A row is `WORDS` numbers.
#[derive(Debug)]
pub(super) struct ByDate<const WORDS: usize> {
    days: BTreeMap<NaiveDate, Day>,
    held_bytes: usize,
    max_held_bytes: usize,
    spill: Option<File>,
    /// Held back, so that it is not taken for the fault of a row.
    failure: Option<io::Error>,
}

#[derive(Debug, Default)]
struct Day {
    held: Vec<u8>,
    /// Offsets and lengths in the temporary file.
    spilled: Vec<(u64, usize)>,
}

impl<const WORDS: usize> ByDate<WORDS> {
    pub(super) fn new() -> Self {
        Self {
            days: BTreeMap::new(),
            held_bytes: 0,
            max_held_bytes: MAX_HELD_BYTES,
            spill: None,
            failure: None,
        }
    }

    pub(super) fn push(&mut self, date: NaiveDate, row: [u64; WORDS]) {
        if self.failure.is_some() {
            return;
        }
        self.days.entry(date).or_default().held.extend(row.map(u64::to_le_bytes).as_flattened());
        self.held_bytes += size_of_val(&row);
        if self.held_bytes > self.max_held_bytes {
            self.failure = self.spill().err();
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.days.is_empty()
    }

    /// The earliest date that is left, with its rows.
    pub(super) fn pop(&mut self) -> Result<Option<(NaiveDate, Vec<[u64; WORDS]>)>> {
        let Some((date, day)) = self.days.pop_first() else { return Ok(None) };
        let bytes = self.failure.take().map_or_else(|| self.load(day), Err).map_err(|error| {
            let cause = format!(
                "cannot sort the rows in a temporary file: {error}; set TMPDIR to a folder with room"
            );
            ErrorKind::Io.because(cause).in_file(std::env::temp_dir())
        })?;
        let rows = bytes.as_chunks::<8>().0.as_chunks::<WORDS>().0;
        Ok(Some((date, rows.iter().map(|row| row.map(u64::from_le_bytes)).collect())))
    }

    fn spill(&mut self) -> io::Result<()> {
        let mut file = self.spill.take().map_or_else(tempfile::tempfile, Ok)?;
        let mut offset = file.stream_position()?;
        for day in self.days.values_mut().filter(|day| !day.held.is_empty()) {
            let bytes = std::mem::take(&mut day.held);
            file.write_all(&bytes)?;
            day.spilled.push((offset, bytes.len()));
            offset += bytes.len() as u64;
        }
        (self.spill, self.held_bytes) = (Some(file), 0);
        Ok(())
    }

    fn load(&mut self, Day { held: mut bytes, spilled }: Day) -> io::Result<Vec<u8>> {
        if let Some(file) = &mut self.spill {
            for (offset, length) in spilled {
                let start = bytes.len();
                bytes.resize(start + length, 0);
                file.seek(SeekFrom::Start(offset))?;
                file.read_exact(&mut bytes[start..])?;
            }
        }
        Ok(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_come_back_by_date_from_memory_and_from_disk() {
        let mut rows = ByDate::<2> { max_held_bytes: 100, ..ByDate::new() };
        let mut expected = BTreeMap::<_, Vec<_>>::new();
        for number in 0..100 {
            let date = NaiveDate::from_ymd_opt(2024, 1, 1 + (number * 7 % 11) as u32).unwrap();
            rows.push(date, [number, u64::MAX - number]);
            expected.entry(date).or_default().push([number, u64::MAX - number]);
        }
        assert!(rows.spill.is_some());
        let mut read: Vec<_> = std::iter::from_fn(|| rows.pop().unwrap()).collect();
        read.iter_mut().for_each(|(_, rows)| rows.sort());
        assert_eq!(read, Vec::from_iter(expected));
    }
}
