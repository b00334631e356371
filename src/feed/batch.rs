//! What decoders hand to the engine: events, where each came from, and what is not an event.

use std::path::Path;
use std::sync::Arc;

use chrono::NaiveDate;

use crate::bond::Bond;
use crate::event::{Event, Instrument};

/// Successive events of one file.
#[derive(Debug)]
pub(crate) struct Batch {
    pub(crate) file: Arc<Path>,
    pub(crate) events: Vec<Event>,
    /// The line of each event, from 1. In a binary file it is the record's number.
    pub(crate) lines: Vec<u64>,
    /// Each note takes effect before the event at its index, which may be one past the last.
    pub(crate) notes: Vec<(usize, Note)>,
    /// How many bytes of the input files have been read so far, for the progress bar.
    pub(crate) bytes_read: u64,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Note {
    /// Names the next [`Instrument`]. It comes once in a run, before the instrument's first use.
    Symbol(String),
    /// The feed describes one of its bonds.
    Terms(Instrument, Box<Bond>),
    /// The feed says which trading day the session on `date` belongs to, and when it settles.
    Session { date: NaiveDate, trading_day: NaiveDate, settlement: Option<NaiveDate> },
    /// A row that gave no event. `instrument` is the book that may now be wrong, if it is known.
    Malformed { line: u64, instrument: Option<Instrument>, detail: String },
    /// The lines that follow in this file are those of another, as a journal's are.
    Origin(Arc<Path>),
}

impl Batch {
    /// Cuts off the events from index `at` on, with their notes.
    pub(crate) fn split_off(&mut self, at: usize) -> Self {
        let later_notes = self.notes.split_off(self.notes.partition_point(|&(before, _)| before < at));
        Self {
            file: Arc::clone(&self.file),
            events: self.events.split_off(at),
            lines: self.lines.split_off(at),
            notes: later_notes.into_iter().map(|(before, note)| (before - at, note)).collect(),
            bytes_read: self.bytes_read,
        }
    }
}
