//! A batch as numbered rows, which is what sequence numbers count.

use std::path::Path;
use std::sync::Arc;

use crate::event::{Action, Event, Instrument, Timestamp, Vendor};
use crate::feed::{Batch, Note};

/// The line of a close that no input holds: a publisher's end, or the schedule's.
pub(crate) const NO_LINE: u64 = 0;

impl Note {
    /// A symbol's number holds on one connection only, so naming it is no row of the stream.
    pub(crate) fn is_row(&self) -> bool {
        !matches!(self, Self::Symbol(_))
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

    pub(crate) fn rows(&self) -> u64 {
        (self.events.len() + self.notes.iter().filter(|(_, note)| note.is_row()).count()) as u64
    }

    /// Keeps at most `limit` events and `limit` notes, and gives back what follows them.
    pub(crate) fn split_beyond(&mut self, limit: usize) -> Option<Self> {
        if self.events.len().max(self.notes.len()) <= limit {
            return None;
        }
        let at = self.notes.get(limit).map_or(limit, |&(before, _)| before.min(limit));
        let mut rest = self.split_off(at);
        let here = rest.notes.partition_point(|&(before, _)| before == 0).min(limit - self.notes.len());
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
