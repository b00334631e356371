//! Files in one order of time. A file is opened when its first event is due, and closed after its last.

use std::collections::{BTreeMap, VecDeque};

use super::input::Input;
use super::reading::{Reading, Turn};
use crate::error::Result;
use crate::event::Timestamp;
use crate::feed::output::Output;
use crate::feed::{Batch, Note};

#[derive(Default)]
pub(super) struct Merge {
    /// In the order of their first events, which is their rank.
    pub(super) waiting: VecDeque<Input>,
    opened: usize,
    current: Option<Box<Reading>>,
    /// The other open files, by their next events.
    paused: BTreeMap<Turn, Box<Reading>>,
    bytes_read: u64,
    symbols_announced: usize,
}

impl Merge {
    pub(super) fn new(inputs: Vec<Input>) -> Self {
        Self { waiting: inputs.into(), ..Self::default() }
    }

    pub(super) fn next_batch(&mut self, out: &mut Output, spare: &mut Vec<Batch>) -> Result<Option<Batch>> {
        loop {
            let Some(mut reading) = self.current.take().map_or_else(|| self.earliest(), |it| Ok(Some(it)))?
            else {
                return Ok(None);
            };
            let rival = self.next_paused().into_iter().chain(self.next_waiting()).min();
            let is_judged = rival.is_none() || reading.judge_next(self.next_start());
            match reading.turn() {
                Some(_) if !is_judged => self.bytes_read += reading.refill(out, spare)?,
                None if reading.is_finished() => continue,
                None if !reading.has_notes() => self.bytes_read += reading.refill(out, spare)?,
                Some(turn) if rival.is_some_and(|rival| rival < turn) && !reading.must_go_on() => {
                    self.paused.insert(turn, reading);
                    continue;
                }
                _ => {
                    let mut batch = Batch { bytes_read: self.bytes_read, ..reading.take_before(rival) };
                    self.current = Some(reading);
                    self.announce_symbols(&mut batch, out);
                    if batch.events.is_empty() && batch.notes.is_empty() {
                        continue;
                    }
                    return Ok(Some(batch));
                }
            }
            self.current = Some(reading);
        }
    }

    /// When the next file starts, if no other is open beside this one.
    fn next_start(&self) -> Option<Timestamp> {
        self.waiting.front().filter(|_| self.paused.is_empty())?.first_time
    }

    fn next_paused(&self) -> Option<Turn> {
        self.paused.keys().next().copied()
    }

    fn next_waiting(&self) -> Option<Turn> {
        self.waiting.front().map(|input| (input.first_time.unwrap_or(Timestamp::MIN), self.opened))
    }

    fn earliest(&mut self) -> Result<Option<Box<Reading>>> {
        let paused = self.next_paused();
        if self.next_waiting().is_none_or(|waiting| paused.is_some_and(|paused| paused < waiting)) {
            return Ok(self.paused.pop_first().map(|(_, reading)| reading));
        }
        self.opened += 1;
        self.waiting.pop_front().map(|input| Reading::start(input, self.opened - 1).map(Box::new)).transpose()
    }

    /// Symbols are numbered as they are decoded, and one file may be decoded ahead of another that
    /// uses them. So with several files, each batch starts with all that are new.
    fn announce_symbols(&mut self, batch: &mut Batch, out: &Output) {
        if self.opened + self.waiting.len() > 1 {
            let names = &out.symbols.names()[self.symbols_announced..];
            batch.notes.retain(|(_, note)| !matches!(note, Note::Symbol(_)));
            batch.notes.splice(..0, names.iter().map(|name| (0, Note::Symbol(name.clone()))));
            self.symbols_announced += names.len();
        }
    }
}
