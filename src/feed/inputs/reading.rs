//! One open file: its decoder, and the events that wait for their turn.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;

use super::input::Input;
use super::source::Source;
use crate::error::{InFile, Result};
use crate::event::{Event, Instrument, NANOS_PER_SECOND, Timestamp, Zone};
use crate::feed::output::Output;
use crate::feed::{Batch, Jump, Note, is_stray, reach};

/// A transaction that is left open for this long no longer holds the other files up.
const ABANDONED_AFTER_NS: i64 = NANOS_PER_SECOND;

/// A place in the merged order: a time, then the file's rank.
pub(super) type Turn = (Timestamp, usize);

pub(super) struct Reading {
    rank: usize,
    path: Arc<Path>,
    source: Source,
    is_started: bool,
    /// What the decoder has written and may still change.
    unfinished: Output,
    /// Decoded events, of which the first `taken` have been handed on.
    events: Vec<Event>,
    lines: Vec<u64>,
    notes: VecDeque<(usize, Note)>,
    taken: usize,
    has_given_events: bool,
    /// The instruments that are within a transaction, and since when.
    open: Vec<(Instrument, Timestamp)>,
    zone: Zone,
    /// The latest time of its own that is not wrongly far ahead.
    believed: Timestamp,
    /// The time of its next events, if it is. They go at once, for the driver to refuse.
    wrong: Option<Timestamp>,
}

impl Reading {
    pub(super) fn start(input: Input, rank: usize) -> Result<Self> {
        let path = Arc::from(input.path.as_path());
        Ok(Self {
            rank,
            zone: input.clock.zone,
            believed: input.first_time.unwrap_or(Timestamp::MIN),
            wrong: None,
            source: Source::open(input).in_file(&path)?,
            path,
            is_started: false,
            unfinished: Output::default(),
            events: Vec::new(),
            lines: Vec::new(),
            notes: VecDeque::new(),
            taken: 0,
            has_given_events: false,
            open: Vec::new(),
        })
    }

    /// The place of its next event, if one is decoded.
    pub(super) fn turn(&self) -> Option<Turn> {
        self.events.get(self.taken).map(|event| (self.time_of(event), self.rank))
    }

    fn time_of(&self, event: &Event) -> Timestamp {
        if self.wrong == Some(event.time) { self.believed } else { event.time }
    }

    /// Finds out whether its next event is wrongly far ahead, as that must not hold back the rest of
    /// the file. False if more must be decoded first.
    pub(super) fn judge_next(&mut self, next_start: Option<Timestamp>) -> bool {
        let times = self.events[self.taken..].iter().map(|event| event.time);
        let Some(next) = times.clone().next().filter(|&next| Some(next) != self.wrong) else { return true };
        let at_end = self.source.at_end();
        let Some(mut is_wrong) = Jump::judge(self.believed, times.clone(), at_end, self.zone) else {
            return false;
        };
        if next > reach(self.believed) && next_start.is_some_and(|start| is_stray(next, start)) {
            // If the file's own rows do not tell, those of the next file will.
            is_wrong |= Jump::judge(self.believed, times, false, self.zone).is_none();
        }
        self.wrong = is_wrong.then_some(next);
        if !is_wrong {
            self.believed = self.believed.max(next);
        }
        true
    }

    pub(super) fn is_finished(&self) -> bool {
        self.is_started && self.source.at_end() && self.turn().is_none() && self.notes.is_empty()
    }

    /// Whether no other file may come before its next events or notes. A bad row belongs with the
    /// event before it, and the terms at a file's head wait for nothing.
    pub(super) fn must_go_on(&self) -> bool {
        let is_urgent = |(_, note): &(usize, Note)| self.has_given_events || matches!(note, Note::Terms(..));
        !self.open.is_empty() || self.notes_due(self.taken).any(is_urgent)
    }

    /// The notes that go with the events before `end`.
    fn notes_due(&self, end: usize) -> impl Iterator<Item = &(usize, Note)> {
        self.notes
            .iter()
            .take_while(move |(before, note)| before + usize::from(note.is_part_of_event()) <= end)
    }

    pub(super) fn has_notes(&self) -> bool {
        !self.notes.is_empty()
    }

    /// Decodes the next chunk, and says how many more bytes of the file have been read.
    pub(super) fn refill(&mut self, out: &mut Output, spare: &mut Vec<Batch>) -> Result<u64> {
        let bytes_before = if self.is_started { self.source.bytes_read() } else { 0 };
        let is_first = !std::mem::replace(&mut self.is_started, true);
        out.swap_written(&mut self.unfinished);
        self.source.decode_more(is_first, out).in_file(&self.path)?;
        if self.source.at_end() {
            out.release();
        }
        if let Some(batch) = out.take(&self.path, 0, spare) {
            self.append(batch);
        }
        out.swap_written(&mut self.unfinished);
        Ok(self.source.bytes_read() - bytes_before)
    }

    fn append(&mut self, batch: Batch) {
        let (taken, left) = (self.taken, self.events.len() - self.taken);
        self.notes.iter_mut().for_each(|(before, _)| *before -= taken);
        self.notes.extend(batch.notes.into_iter().map(|(before, note)| (before + left, note)));
        if left == 0 {
            (self.events, self.lines) = (batch.events, batch.lines);
        } else {
            self.events.drain(..taken);
            self.lines.drain(..taken);
            self.events.extend(batch.events);
            self.lines.extend(batch.lines);
        }
        self.taken = 0;
    }

    /// The decoded events that come before `rival`, and any more that their transactions need.
    pub(super) fn take_before(&mut self, rival: Option<Turn>) -> Batch {
        let start = self.taken;
        let end = rival.map_or(self.events.len(), |rival| self.end_before(rival));
        self.has_given_events |= end > start;
        let due = self.notes_due(end).count();
        let notes = self.notes.drain(..due).map(|(before, note)| (before - start, note)).collect();
        let (events, lines) = if start == 0 && end == self.events.len() {
            (std::mem::take(&mut self.events), std::mem::take(&mut self.lines))
        } else {
            self.taken = end;
            (self.events[start..end].to_vec(), self.lines[start..end].to_vec())
        };
        Batch { file: Arc::clone(&self.path), events, lines, notes, bytes_read: 0 }
    }

    fn end_before(&mut self, rival: Turn) -> usize {
        for (index, event) in self.events.iter().enumerate().skip(self.taken) {
            self.wrong = self.wrong.filter(|&wrong| wrong == event.time);
            let time = self.time_of(event);
            // A jump is judged first.
            if time > reach(self.believed) {
                return index;
            }
            self.open.retain(|&(_, since)| time.ns_since(since) < ABANDONED_AFTER_NS);
            if self.open.is_empty() && (time, self.rank) > rival {
                return index;
            }
            self.believed = self.believed.max(time);
            self.open.retain(|&(instrument, _)| instrument != event.instrument);
            self.open.extend(event.more.then_some((event.instrument, time)));
        }
        self.events.len()
    }
}
