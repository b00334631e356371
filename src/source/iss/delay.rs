//! Saying that a board is delayed: in the status, once in the log, and in each day's `quality.json`.

use chrono::NaiveDate;

use crate::event::Zone;
use crate::feed::{Batch, Note};
use crate::source::health::Health;

pub(super) struct Delay {
    source: String,
    zone: Zone,
    seconds: Option<u64>,
    is_logged: bool,
    /// The date of the last batch that was given the note.
    noted_on: Option<NaiveDate>,
}

impl Delay {
    pub(super) fn new(source: &str, zone: Zone) -> Self {
        Self { source: source.to_owned(), zone, seconds: None, is_logged: false, noted_on: None }
    }

    /// Takes the lag of the latest snapshot that changed.
    pub(super) fn set(&mut self, seconds: Option<u64>, health: &Health) {
        self.seconds = seconds;
        health.set_delay(seconds);
        if let Some((words, seconds)) = self.words().zip(seconds).filter(|_| !self.is_logged) {
            tracing::warn!("{}: {words} ({seconds} s); real time needs a subscription", self.source);
            self.is_logged = true;
        }
    }

    /// In whole minutes, so that a day's notes are the same after a restart.
    pub(super) fn words(&self) -> Option<String> {
        self.seconds.map(|seconds| format!("the data is delayed by {} minutes", (seconds + 30) / 60))
    }

    /// The note follows the events, as they may open the day that it is for.
    pub(super) fn note_in(&mut self, batch: &mut Batch) {
        let date = batch.events.last().map(|event| self.zone.date(event.time));
        if let Some(words) = self.words().filter(|_| date.is_some() && date != self.noted_on) {
            batch.notes.push((batch.events.len(), Note::Warning(words)));
            self.noted_on = date;
        }
    }
}
