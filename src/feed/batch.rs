//! What decoders hand to the engine: events, where each came from, and what is not an event.

use std::path::Path;
use std::sync::Arc;

use chrono::NaiveDate;

use super::journal::StoredFacts;
use crate::bond::Bond;
use crate::curve::Published;
use crate::event::{Action, Event, Instrument, Timestamp, Vendor};

/// The line of a close that no input holds: a publisher's end, or the schedule's.
pub(crate) const NO_LINE: u64 = 0;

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
    /// What a service's files and flags say from here on. Only a journal has it.
    Facts(Box<StoredFacts>),
    /// The feed describes one of its bonds.
    Terms(Instrument, Box<Bond>),
    /// The feed says which trading day the session on `date` belongs to, and when it settles.
    Session { date: NaiveDate, trading_day: NaiveDate, settlement: Option<NaiveDate> },
    /// A row that gave no event. `instrument` is the book that may now be wrong, if it is known.
    Malformed { line: u64, instrument: Option<Instrument>, detail: String },
    /// What the user should know of the input, though no row is at fault and no book is in doubt.
    Warning(String),
    /// The lines that follow in this file are those of another, as a journal's are.
    Origin(Arc<Path>),
    /// The service waits no longer for the rows that would tell whether a jump to this time is true.
    Decide(Timestamp),
    /// The curve of the next event, an [`Action::PublishedCurve`], which has no room for it.
    Published(Box<Published>),
}

/// An event with its line, or a note.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Item<'a> {
    Event(&'a Event, u64),
    Note(&'a Note),
}

/// How many of a batch's events and notes have been passed.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cursor {
    events: usize,
    notes: usize,
}

impl Note {
    /// A symbol's number holds on one connection only, so naming it is no row of the stream. A
    /// published curve and its event are one row.
    pub(crate) fn is_row(&self) -> bool {
        !matches!(self, Self::Symbol(_) | Self::Published(_))
    }

    /// Whether it must stay with the event after it.
    pub(crate) fn is_part_of_event(&self) -> bool {
        matches!(self, Self::Published(_))
    }
}

impl Batch {
    pub(crate) fn empty(file: Arc<Path>) -> Self {
        Self { file, events: Vec::new(), lines: Vec::new(), notes: Vec::new(), bytes_read: 0 }
    }

    /// Closes the trading day of `time` as the end of a replay's input does.
    pub(crate) fn end_of_day(file: Arc<Path>, time: Timestamp) -> Self {
        let events = vec![Event::new(time, Instrument::default(), Action::Close)];
        Self { events, lines: vec![NO_LINE], ..Self::empty(file) }
    }

    /// Notes that come before any event.
    pub(crate) fn of_notes(file: Arc<Path>, notes: impl IntoIterator<Item = Note>) -> Self {
        Self { notes: notes.into_iter().map(|note| (0, note)).collect(), ..Self::empty(file) }
    }

    /// The events and the notes, in the order in which they take effect.
    pub(crate) fn items(&self) -> impl Iterator<Item = Item<'_>> {
        let mut cursor = Cursor::default();
        std::iter::from_fn(move || self.next_item(&mut cursor))
    }

    /// One step of [`Self::items`], for a reader that owns the batch.
    #[inline]
    pub(super) fn next_item(&self, cursor: &mut Cursor) -> Option<Item<'_>> {
        if let Some((_, note)) = self.notes.get(cursor.notes).filter(|(before, _)| *before <= cursor.events) {
            cursor.notes += 1;
            return Some(Item::Note(note));
        }
        let item = Item::Event(self.events.get(cursor.events)?, self.lines[cursor.events]);
        cursor.events += 1;
        Some(item)
    }

    /// What sequence numbers count: the events, and the notes that are rows.
    pub(crate) fn rows(&self) -> u64 {
        (self.events.len() + self.notes.iter().filter(|(_, note)| note.is_row()).count()) as u64
    }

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

    /// Keeps at most `limit` events and `limit` notes, and gives back what follows them.
    pub(crate) fn split_beyond(&mut self, limit: usize) -> Option<Self> {
        if self.events.len().max(self.notes.len()) <= limit {
            return None;
        }
        let at = self.notes.get(limit).map_or(limit, |&(before, _)| before.min(limit));
        let mut rest = self.split_off(at);
        let here = rest.notes.iter().take_while(|(before, note)| *before == 0 && !note.is_part_of_event());
        let here = here.count().min(limit - self.notes.len());
        self.notes.extend(rest.notes.drain(..here).map(|(_, note)| (at, note)));
        Some(rest)
    }

    /// Drops the first `count` rows, and keeps every symbol.
    pub(crate) fn skip_rows(&mut self, count: u64) {
        let count = usize::try_from(count).unwrap_or(usize::MAX);
        let mut notes_dropped = 0;
        self.notes.retain(|(before, note)| {
            let is_dropped = note.is_row() && before + notes_dropped < count;
            notes_dropped += usize::from(is_dropped);
            !is_dropped
        });
        let events_dropped = (count - notes_dropped).min(self.events.len());
        self.notes.retain(|(before, note)| !note.is_part_of_event() || *before >= events_dropped);
        self.events.drain(..events_dropped);
        self.lines.drain(..events_dropped);
        self.notes.iter_mut().for_each(|(before, _)| *before = before.saturating_sub(events_dropped));
    }

    pub(crate) fn symbols(&self) -> impl Iterator<Item = &str> {
        self.notes.iter().filter_map(|(_, note)| match note {
            Note::Symbol(symbol) => Some(symbol.as_str()),
            _ => None,
        })
    }

    /// Every place that holds a symbol's number.
    pub(crate) fn for_each_number(&mut self, mut visit: impl FnMut(&mut Instrument)) {
        for event in self.events.iter_mut().filter(|event| !matches!(event.action, Action::Close)) {
            visit(&mut event.instrument);
            if let Action::Quote { vendor: Vendor(name), .. } = &mut event.action {
                visit(name);
            }
        }
        for (_, note) in &mut self.notes {
            if let Note::Terms(instrument, _) | Note::Malformed { instrument: Some(instrument), .. } = note {
                visit(instrument);
            }
        }
    }
}
