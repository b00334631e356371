//! What a session needs in order to outlive its process, and to close a day without waiting.

use std::path::{Path, PathBuf};

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::Session;
use super::shard::SharedDay;
use crate::close::{CloseFolder, History, Quality};
use crate::engine::{DayResult, Engine, Update};
use crate::error::Result;
use crate::run::updates::UpdateStream;

/// A session between two batches, without its engine.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Saved {
    history: History,
    quality: Quality,
    early_faults: Quality,
    place: Option<(PathBuf, u64)>,
    origin: Option<(PathBuf, PathBuf)>,
    #[serde(default)]
    ended: Option<Ended>,
    #[serde(default)]
    share: Option<SharedDay>,
}

/// A day whose close is written, and would be written again for an event that comes too late.
#[derive(Debug, Serialize, Deserialize)]
struct Ended {
    #[serde(with = "DayResult")]
    day: DayResult,
    written: Option<(u64, History)>,
}

impl Session {
    pub(crate) fn engine(&mut self) -> &mut Engine {
        &mut self.engine
    }

    /// Of the open day, or of the last if none is open.
    pub(crate) fn quality(&self) -> &Quality {
        &self.quality
    }

    pub(crate) fn folder(&self) -> &CloseFolder {
        &self.ledger.folder
    }

    pub(crate) fn given_symbols(&self) -> Vec<String> {
        self.given_terms.iter().cloned().collect()
    }

    /// Before the first batch, a checksum of the settings, terms, curves and shard that it was given.
    pub(crate) fn setup_checksum(&self) -> u32 {
        let shard = self.share.as_ref().map(|share| share.shard.to_string()).unwrap_or_default();
        crc32fast::hash(&[self.engine.to_bytes(), format!("{:?}{shard}", self.start).into_bytes()].concat())
    }

    /// Starts the stream of updates in the middle of a run that has named `symbols`.
    pub(crate) fn stream_updates(&mut self, mut updates: Option<UpdateStream>, symbols: &[String]) {
        if self.updates.as_ref().is_some_and(|old| old.copies.is_some()) {
            updates.get_or_insert_with(UpdateStream::without_file).copies = Some(Vec::new());
        }
        if let Some(updates) = &mut updates {
            symbols.iter().for_each(|symbol| updates.name_next_instrument(symbol));
        }
        self.engine.stream_liquidity(updates.is_some());
        self.updates = updates;
    }

    /// The engine, and the updates that it has given since these were last emptied. They are kept
    /// from the first call on.
    pub(crate) fn update_copies(&mut self) -> (&Engine, &mut Vec<Update>) {
        (
            &self.engine,
            self.updates.get_or_insert_with(UpdateStream::without_file).copies.get_or_insert_default(),
        )
    }

    /// Writes the close of a day that has ended, unless it is written and nothing has come too
    /// late for it since. True if it wrote.
    pub(crate) fn write_close_now(&mut self) -> Result<bool> {
        self.merge_if_ended()?;
        let events = self.quality.events_read;
        let is_written = self.written.as_ref().is_some_and(|&(written, _)| written == events);
        let Some(day) = self.ended.as_ref().filter(|_| !is_written).cloned() else { return Ok(false) };
        // An index is chained from the close before, so a day must not be added twice.
        let before = self.written.take().map_or_else(|| self.ledger.history.clone(), |(_, history)| history);
        self.ledger.history = before.clone();
        let close = self.ledger.close(&self.engine, day, self.quality.clone())?;
        (self.on_close)(&close);
        self.written = Some((events, before));
        Ok(true)
    }

    /// Its state and its engine's, once it has had an event.
    pub(crate) fn save(&self) -> Option<(Saved, Vec<u8>)> {
        let as_text = |path: &Path| PathBuf::from(path.display().to_string());
        let saved = Saved {
            history: self.ledger.history.clone(),
            quality: self.quality.clone(),
            early_faults: self.early_faults.clone(),
            place: self.place.as_ref().map(|(file, line)| (as_text(file), *line)),
            origin: self.origin.as_ref().map(|(journal, file)| (as_text(journal), as_text(file))),
            ended: self.ended.clone().map(|day| Ended { day, written: self.written.clone() }),
            share: self.share.as_ref().map(|share| share.day.clone()),
        };
        self.start.is_none().then(|| (saved, self.engine.to_bytes()))
    }

    pub(crate) fn restore(&mut self, saved: Saved, engine: Engine) {
        (self.engine, self.start, self.ledger.history) = (engine, None, saved.history);
        self.engine.stream_liquidity(self.updates.is_some());
        if let Some((share, day)) = self.share.as_mut().zip(saved.share) {
            share.go_on_with(day, &self.engine);
        }
        (self.quality, self.early_faults) = (saved.quality, saved.early_faults);
        self.place = saved.place.map(|(file, line)| (file.into(), line));
        self.origin = saved.origin.map(|(journal, file)| (journal.into(), file.into()));
        (self.ended, self.written) =
            saved.ended.map_or((None, None), |ended| (Some(ended.day), ended.written));
    }

    /// Makes a new session go on from the output folder's close of `date`.
    pub(crate) fn resume_after(&mut self, date: NaiveDate) {
        self.engine.resume_after(date);
        self.start.iter_mut().for_each(|start| start.resume_after(date));
    }
}
