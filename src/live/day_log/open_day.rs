//! The files of the day that is being written.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::day::LoggedDay;
use super::files::{Folder, LogFile, Part};
use super::line_file::BLOCK_BYTES;
use super::rows;
use crate::error::{ErrorKind, Result};
use crate::event::Timestamp;
use crate::run::{Entries, Lines};

/// How far a day has come, with the lines that are not yet written.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Progress {
    pub(super) date: NaiveDate,
    /// `None` once the day has ended.
    pub(super) now: Option<Timestamp>,
    updates: u64,
    trades: u64,
    /// These two are by part.
    lengths: [u64; 4],
    checksums: [u32; 4],
}

pub(super) struct OpenDay {
    pub(super) progress: Progress,
    /// These three are by part.
    files: Vec<LogFile>,
    unwritten: [Vec<u8>; 4],
    is_synced: [bool; 4],
    are_names_synced: bool,
}

impl OpenDay {
    pub(super) fn begin(folder: &Folder, date: NaiveDate) -> Result<Self> {
        Self::resume(
            folder,
            Progress { date, now: None, updates: 0, trades: 0, lengths: [0; 4], checksums: [0; 4] },
        )
    }

    /// Cuts the files back to `progress`. It fails unless they are whole up to there.
    pub(super) fn resume(folder: &Folder, progress: Progress) -> Result<Self> {
        let mut files = Vec::new();
        for part in Part::ALL {
            let (file, length) =
                (LogFile::to_append(folder.path(progress.date, part))?, progress.lengths[part as usize]);
            if file.length()? < length || checksum(&file, length)? != progress.checksums[part as usize] {
                return Err(ErrorKind::Stored.because("it is missing or damaged").in_file(&file.path));
            }
            file.cut(length)?;
            files.push(file);
        }
        Ok(Self {
            progress,
            files,
            unwritten: Default::default(),
            is_synced: [false; 4],
            are_names_synced: false,
        })
    }

    pub(super) fn add(&mut self, entries: &Entries, lines: &mut Lines) {
        let (before, progress) = (self.unwritten.each_ref().map(Vec::len), &mut self.progress);
        let [updates, curves, bonds, trades] = &mut self.unwritten;
        for update in &entries.updates {
            progress.updates += 1;
            updates.extend_from_slice(lines.format_numbered(update, progress.updates));
        }
        entries.curves.iter().for_each(|(time, curve)| rows::write_curve(curves, *time, curve));
        entries.samples.iter().for_each(|sample| rows::write_sample(bonds, sample));
        for (time, symbol, trade) in &entries.trades {
            progress.trades += 1;
            rows::write_trade(trades, progress.trades, *time, symbol, trade);
        }
        for (part, bytes) in
            self.unwritten.iter().enumerate().filter(|&(part, bytes)| bytes.len() > before[part])
        {
            let mut checksum = crc32fast::Hasher::new_with_initial(progress.checksums[part]);
            checksum.update(&bytes[before[part]..]);
            progress.checksums[part] = checksum.finalize();
            progress.lengths[part] += (bytes.len() - before[part]) as u64;
        }
    }

    pub(super) fn is_full(&self) -> bool {
        self.unwritten.iter().any(|bytes| bytes.len() as u64 >= BLOCK_BYTES)
    }

    /// Writes what has been added, and then gives `show` the day and its new updates.
    pub(super) fn write(
        &mut self,
        folder: &Folder,
        show: impl FnOnce(LoggedDay, &[u8]) -> Result<()>,
    ) -> Result<()> {
        for (part, bytes) in self.unwritten.iter().enumerate().filter(|(_, bytes)| !bytes.is_empty()) {
            self.files[part].append(bytes)?;
            self.is_synced[part] = false;
        }
        show(self.logged(folder), &self.unwritten[Part::Updates as usize])?;
        self.unwritten.iter_mut().for_each(Vec::clear);
        Ok(())
    }

    pub(super) fn logged(&self, folder: &Folder) -> LoggedDay {
        let Progress { date, now, updates, lengths, .. } = self.progress;
        LoggedDay { folder: folder.clone(), date, now, updates, lengths }
    }

    pub(super) fn sync(&mut self) -> Result<()> {
        for (file, is_synced) in self.files.iter().zip(&mut self.is_synced) {
            if !std::mem::replace(is_synced, true) {
                file.sync()?;
            }
        }
        if std::mem::replace(&mut self.are_names_synced, true) { Ok(()) } else { self.files[0].sync_name() }
    }
}

fn checksum(file: &LogFile, length: u64) -> Result<u32> {
    let mut checksum = crc32fast::Hasher::new();
    for from in (0..length).step_by(BLOCK_BYTES as usize) {
        checksum.update(&file.read(from, length.min(from + BLOCK_BYTES))?);
    }
    Ok(checksum.finalize())
}
