//! Writes the journal: one file for each trading day, which is all that rebuilding that day needs
//! besides the close before it.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use chrono::NaiveDate;

use super::day_log::Writer;
use super::disk::{Commit, Disk};
use super::journal_file::JournalFile;
use super::synced::Synced;
use super::unsettled::Unsettled;
use super::{Hub, StateFolder};
use crate::error::{InFile, Result};
use crate::event::Timestamp;
use crate::feed::Batch;
use crate::feed::journal::{Carried, FACTS_FILE};
use crate::run::Observed;
use crate::source::Link;
use crate::source::state_files::replace;
use crate::store::seam;

/// The end of the journal.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(super) struct Place {
    pub(super) number: u64,
    pub(super) offset: u64,
    pub(super) carried: Carried,
}

pub(super) struct Journal {
    state: StateFolder,
    file: Arc<JournalFile>,
    pub(super) end: Place,
    unwritten: Vec<u8>,
    acks: Vec<(Arc<Link>, u64)>,
    observed: Vec<Observed>,
    /// Whether anything has been appended since the engine last waited for the disk.
    has_grown: bool,
    pub(super) disk: Disk,
}

impl Journal {
    /// Goes on at `end`, up to which the file must be synced, and cuts off whatever lies beyond it.
    pub(super) fn open(state: StateFolder, end: Place, mut log: Writer, hub: Arc<Hub>) -> Result<Self> {
        cut_moved_records(&state, &end)?;
        let file = open_file(&state, &end)?;
        let synced = Synced::create(state.synced(), end.number, end.offset)?;
        log.show_on(hub.day_log.clone(), end.carried.last_closed)?;
        let disk = Disk::start(state.checkpoint(), synced, log, hub);
        let (unwritten, acks, observed, has_grown) = Default::default();
        Ok(Self { state, file, end, unwritten, acks, observed, has_grown, disk })
    }

    /// Adds what the last record caused to the day log, once that record is safe.
    pub(super) fn log(&mut self, observed: Observed) {
        self.observed.push(observed);
    }

    pub(super) fn append(&mut self, batch: &Batch, link: &Link, seq: u64) {
        let before = self.unwritten.len();
        let position = link.stream.clone().map(|stream| self.end.carried.position_after(stream, seq, batch));
        self.end.carried.write_entry(&mut self.unwritten, batch, position);
        self.end.offset += (self.unwritten.len() - before) as u64;
        self.has_grown = true;
    }

    /// Tells `link` of `seq` once all that has been appended is safe.
    pub(super) fn acknowledge(&mut self, link: Arc<Link>, seq: u64) {
        self.acks.push((link, seq));
    }

    /// Writes what has been appended, and leaves the waiting to the disk thread.
    pub(super) fn commit(&mut self, checkpoint: Option<Vec<u8>>) -> Result<()> {
        if self.unwritten.is_empty() && self.acks.is_empty() && checkpoint.is_none() {
            return Ok(());
        }
        let commit = self.write(checkpoint)?;
        self.disk.send(commit)
    }

    /// Leaves the writing to the disk thread too, so it never waits. If that thread is far behind, the next
    /// commit has to do.
    pub(super) fn hand_over(&mut self) -> Result<()> {
        if self.acks.is_empty() || !self.disk.has_room() {
            return Ok(());
        }
        self.file.leave(&self.unwritten);
        let commit = self.take_commit(None);
        self.disk.send(commit)
    }

    pub(super) fn commit_and_wait(&mut self, checkpoint: Option<Vec<u8>>) -> Result<()> {
        let commit = self.write(checkpoint)?;
        self.has_grown = false;
        self.disk.send_and_wait(commit)
    }

    /// Until all that has been appended is safe.
    pub(super) fn wait(&mut self) -> Result<()> {
        if self.has_grown { self.commit_and_wait(None) } else { Ok(()) }
    }

    /// Starts the next file, once this one and the close of `closed` are safe, and keeps `keep` files before
    /// it. The `later` records move into it.
    pub(super) fn rotate(
        &mut self,
        closed: NaiveDate,
        believed: Timestamp,
        later: &mut Unsettled,
        keep: u64,
    ) -> Result<()> {
        let head = &mut later.carried;
        (head.last_closed, head.believed) = (Some(closed), Some(believed));
        head.previous_bytes = later.records.front().map(|record| record.offset);
        let (mut carried, mut bytes) = (head.clone(), head.file_head());
        for record in &mut later.records {
            record.offset = bytes.len() as u64;
            // A record of facts is known by its first bytes, so no stream's position may precede them.
            let position = record.position.clone().filter(|_| *record.batch.file != *Path::new(FACTS_FILE));
            carried.write_entry(&mut bytes, &record.batch, position);
        }
        self.end = Place { number: self.end.number + 1, offset: bytes.len() as u64, carried };
        replace(&self.state.journal(self.end.number), &bytes)?;
        cut_moved_records(&self.state, &self.end)?;
        self.file = open_file(&self.state, &self.end)?;
        for number in self.state.journal_numbers()? {
            if number.saturating_add(keep) < self.end.number {
                let path = self.state.journal(number);
                seam::remove_file(&path).in_file(&path)?;
            }
        }
        Ok(())
    }

    fn write(&mut self, checkpoint: Option<Vec<u8>>) -> Result<Commit> {
        self.file.write(&self.unwritten)?;
        Ok(self.take_commit(checkpoint))
    }

    /// The file must have been given all that is unwritten.
    fn take_commit(&mut self, checkpoint: Option<Vec<u8>>) -> Commit {
        self.unwritten.clear();
        Commit {
            journal: Arc::clone(&self.file),
            offset: self.end.offset,
            acks: std::mem::take(&mut self.acks),
            observed: std::mem::take(&mut self.observed),
            checkpoint,
            done: None,
        }
    }
}

pub(super) fn create_file(state: &StateFolder, number: u64, carried: Carried) -> Result<Place> {
    let head = carried.file_head();
    replace(&state.journal(number), &head)?;
    Ok(Place { number, offset: head.len() as u64, carried })
}

/// Takes the records that have moved into the file of `end` off the one before. A start does so too,
/// in case the last process died in between.
fn cut_moved_records(state: &StateFolder, end: &Place) -> Result<()> {
    let path = state.journal(end.number.saturating_sub(1));
    // One that looks cut already may not have been synced.
    let is_long_enough = |bytes: &u64| path.metadata().is_ok_and(|file| file.len() >= *bytes);
    let Some(bytes) = end.carried.previous_bytes.filter(is_long_enough) else { return Ok(()) };
    let file = File::options().write(true).open(&path).in_file(&path)?;
    seam::cut(&file, bytes).and_then(|()| seam::sync(&file, &path)).in_file(&path)
}

fn open_file(state: &StateFolder, end: &Place) -> Result<Arc<JournalFile>> {
    let path = state.journal(end.number);
    let file = File::options().append(true).open(&path).in_file(&path)?;
    let torn_bytes = file.metadata().in_file(&path)?.len().saturating_sub(end.offset);
    if torn_bytes > 0 {
        tracing::warn!("{}: cut off a torn end of {torn_bytes} bytes", path.display());
        seam::cut(&file, end.offset).and_then(|()| seam::sync(&file, &path)).in_file(&path)?;
    }
    Ok(Arc::new(JournalFile::new(end.number, path, file)))
}
