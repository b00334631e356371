//! Writes the journal: one file for each trading day, which is all that rebuilding that day needs
//! besides the close before it.

use std::fs::File;
use std::io::Write;
use std::sync::Arc;

use chrono::NaiveDate;

use super::disk::{Commit, Disk, JournalFile};
use super::{Hub, StateFolder};
use crate::error::{InFile, Result};
use crate::feed::Batch;
use crate::feed::journal::{Carried, Position};
use crate::source::Link;
use crate::source::state_files::{cannot_write, replace};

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
    pub(super) disk: Disk,
}

impl Journal {
    /// Goes on at `end`, and cuts off whatever lies beyond it.
    pub(super) fn open(state: StateFolder, end: Place, hub: Arc<Hub>) -> Result<Self> {
        let (file, disk) = (open_file(&state, &end)?, Disk::start(state.checkpoint(), hub));
        Ok(Self { state, file, end, unwritten: Vec::new(), acks: Vec::new(), disk })
    }

    pub(super) fn append(&mut self, batch: &Batch, link: &Link, seq: u64) {
        let before = self.unwritten.len();
        let position = link.stream.clone().map(|stream| Position { stream, seq });
        self.end.carried.write_entry(&mut self.unwritten, batch, position);
        self.end.offset += (self.unwritten.len() - before) as u64;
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

    pub(super) fn commit_and_wait(&mut self, checkpoint: Option<Vec<u8>>) -> Result<()> {
        let commit = self.write(checkpoint)?;
        self.disk.send_and_wait(commit)
    }

    /// Starts the next file, once the close of `closed` is safe, and keeps `keep` files before it.
    pub(super) fn rotate(&mut self, closed: NaiveDate, keep: u64) -> Result<()> {
        self.commit_and_wait(None)?;
        let carried = self.end.carried.clone().after_close(closed);
        self.end = create_file(&self.state, self.end.number + 1, carried)?;
        self.file = open_file(&self.state, &self.end)?;
        for number in self.state.journal_numbers()? {
            if number.saturating_add(keep) < self.end.number {
                let path = self.state.journal(number);
                std::fs::remove_file(&path).in_file(&path)?;
            }
        }
        Ok(())
    }

    fn write(&mut self, checkpoint: Option<Vec<u8>>) -> Result<Commit> {
        (&self.file.file)
            .write_all(&self.unwritten)
            .map_err(|error| cannot_write(&self.file.path, &error))?;
        self.unwritten.clear();
        Ok(Commit {
            journal: Arc::clone(&self.file),
            acks: std::mem::take(&mut self.acks),
            checkpoint,
            done: None,
        })
    }
}

pub(super) fn create_file(state: &StateFolder, number: u64, carried: Carried) -> Result<Place> {
    let head = carried.file_head();
    replace(&state.journal(number), &head)?;
    Ok(Place { number, offset: head.len() as u64, carried })
}

fn open_file(state: &StateFolder, end: &Place) -> Result<Arc<JournalFile>> {
    let path = state.journal(end.number);
    let file = File::options().append(true).open(&path).in_file(&path)?;
    let torn_bytes = file.metadata().in_file(&path)?.len().saturating_sub(end.offset);
    if torn_bytes > 0 {
        tracing::warn!("{}: cut off a torn end of {torn_bytes} bytes", path.display());
        file.set_len(end.offset).in_file(&path)?;
    }
    Ok(Arc::new(JournalFile { path, file }))
}
