//! The one place where batches are walked into an engine.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use chrono::NaiveDate;

use super::Start;
use crate::bond::Bond;
use crate::close::History;
use crate::engine::{DayResult, Engine, Settings, Update};
use crate::error::Result;
use crate::event::{Action, Event, Instrument};
use crate::feed::{Batch, NO_LINE, Note};

/// A file and a line in it.
pub(crate) type Place<'a> = (&'a Path, u64);

/// What a run does with the engine's output. The driver is compiled for each kind, so a method
/// that is left as it is costs nothing.
pub(crate) trait Consumer {
    fn update(&mut self, update: Update);

    /// Gives `event` to the engine. One who counts or times events does so around that.
    #[inline]
    fn event(&mut self, engine: &mut Engine, event: &Event, _row: Row<'_>) -> Result<()> {
        engine.process(event, |update| self.update(update));
        Ok(())
    }

    /// The first day is about to open, after the closes that `history` holds.
    fn start(&mut self, _engine: &mut Engine, _history: History) {}

    /// The next instrument has this symbol.
    fn symbol(&mut self, _symbol: &str) {}

    fn bad_row(&mut self, _engine: &Engine, _row: BadRow<'_>) -> Result<()> {
        Ok(())
    }

    /// A feed's warning, which counts for the day of the event before it.
    fn warning(&mut self, _text: String) {}

    /// The input has ended, after the row `last`. So has `day`, if one was open.
    fn end(&mut self, _engine: &Engine, day: Option<DayResult>, _last: Option<Place<'_>>) -> Result<()> {
        day.into_iter().for_each(|day| self.update(Update::Close(Box::new(day))));
        Ok(())
    }
}

/// Where an event came from. It is worked out only if it is asked for.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    file: &'a Path,
    lines: &'a [u64],
    at: usize,
    before_first: &'a Position,
}

impl<'a> Row<'a> {
    pub(crate) fn place(self) -> Place<'a> {
        (self.file, self.lines[self.at])
    }

    /// Of the event before this one.
    pub(crate) fn previous(self) -> Option<Place<'a>> {
        self.lines[..self.at].last().map(|&line| (self.file, line)).or(self.before_first.last_row())
    }
}

/// A row that gave no event.
#[derive(Clone, Copy)]
pub(crate) struct BadRow<'a> {
    pub(crate) place: Place<'a>,
    pub(crate) instrument: Option<Instrument>,
    pub(crate) detail: &'a str,
    /// No event of its file came before it.
    pub(crate) is_at_head: bool,
}

/// How far the input has come.
#[derive(Default)]
pub(super) struct Position {
    /// Of the last event.
    pub(super) last_row: Option<(Arc<Path>, u64)>,
    /// A journal, and the file that its present lines are of.
    pub(super) origin: Option<(Arc<Path>, Arc<Path>)>,
}

impl Position {
    fn last_row(&self) -> Option<Place<'_>> {
        self.last_row.as_ref().map(|(file, line)| (&**file, *line))
    }

    fn file_of(&self, batch: &Batch) -> Arc<Path> {
        let origin = self.origin.as_ref().filter(|(journal, _)| *journal == batch.file);
        Arc::clone(origin.map_or(&batch.file, |(_, file)| file))
    }
}

/// An engine, and the rules by which a feed reaches it. The same events give the same results
/// however they are cut into batches.
pub(crate) struct Driver {
    pub(crate) engine: Engine,
    /// Taken at the first event, which tells the date.
    pub(super) start: Option<Start>,
    /// Symbols whose terms the user gave. Those win over a feed's.
    pub(super) given_terms: BTreeSet<String>,
    pub(super) position: Position,
}

impl Driver {
    /// With no `start`, the caller sets the engine's openings.
    pub(crate) fn new(settings: Settings, bonds: &[Bond], start: Option<Start>) -> Self {
        let mut engine = Engine::new(settings);
        if bonds.is_empty() {
            engine.keep_unknown_books();
        }
        bonds.iter().for_each(|bond| engine.describe(bond.clone()));
        let given_terms = bonds.iter().map(|bond| bond.symbol.clone()).collect();
        Self { engine, start, given_terms, position: Position::default() }
    }

    pub(crate) fn feed(&mut self, batch: &Batch, consumer: &mut impl Consumer) -> Result<()> {
        let mut from = 0;
        for (at, note) in &batch.notes {
            self.take_events(batch, from..*at, consumer)?;
            self.take_note(batch, note, batch.events.get(*at), consumer)?;
            from = *at;
        }
        self.take_events(batch, from..batch.events.len(), consumer)
    }

    /// Ends the open day, as the end of the input does.
    pub(crate) fn end(&mut self, consumer: &mut impl Consumer) -> Result<()> {
        let day = self.engine.close_day(|update| consumer.update(update));
        consumer.end(&self.engine, day, self.position.last_row())
    }

    /// Sets the engine up for a first trading day of `date`. The first event does so unasked.
    pub(crate) fn start_on(&mut self, date: NaiveDate, consumer: &mut impl Consumer) -> Result<()> {
        if let Some(start) = self.start.take() {
            let history = start.apply(&mut self.engine, date)?;
            consumer.start(&mut self.engine, history);
        }
        Ok(())
    }

    fn take_events(
        &mut self,
        batch: &Batch,
        range: Range<usize>,
        consumer: &mut impl Consumer,
    ) -> Result<()> {
        let (events, lines) = (&batch.events[range.clone()], &batch.lines[range.clone()]);
        let (Some(first), Some(&last_line)) = (events.first(), lines.last()) else { return Ok(()) };
        // Such a close is the last event of its batch, or of its record in a journal.
        if let [.., close @ Event { action: Action::Close, .. }] = events
            && last_line == NO_LINE
        {
            self.take_events(batch, range.start..range.end - 1, consumer)?;
            return self.take_unwritten_close(close, consumer);
        }
        if self.start.is_some() {
            self.start_on(self.engine.trading_day(first.time), consumer)?;
        }
        let file = self.position.file_of(batch);
        for (at, event) in events.iter().enumerate() {
            let row = Row { file: &file, lines, at, before_first: &self.position };
            consumer.event(&mut self.engine, event, row)?;
        }
        self.position.last_row = Some((file, last_line));
        Ok(())
    }

    /// A close that no input holds, such as a publisher's or the schedule's, is not counted as an event.
    #[cold]
    fn take_unwritten_close(&mut self, close: &Event, consumer: &mut impl Consumer) -> Result<()> {
        if self.engine.date().is_none_or(|date| self.engine.trading_day(close.time) < date) {
            return Ok(());
        }
        if Some(close.time) > self.engine.now() {
            self.engine.process(close, |update| consumer.update(update));
        }
        self.end(consumer)
    }

    fn take_note(
        &mut self,
        batch: &Batch,
        note: &Note,
        next: Option<&Event>,
        consumer: &mut impl Consumer,
    ) -> Result<()> {
        let engine = &mut self.engine;
        match *note {
            Note::Symbol(ref symbol) => {
                engine.register(symbol);
                consumer.symbol(symbol);
            }
            Note::Terms(_, ref bond) if self.given_terms.contains(&bond.symbol) => {
                engine.describe_as_fallback((**bond).clone())
            }
            Note::Terms(_, ref bond) => engine.describe((**bond).clone()),
            Note::Session { date, trading_day, settlement } => {
                engine.learn_session(date, trading_day, settlement)
            }
            Note::Warning(ref text) => {
                consumer.warning(format!("{}: {text}", self.position.file_of(batch).display()))
            }
            Note::Origin(ref file) => {
                self.position.origin = Some((Arc::clone(&batch.file), Arc::clone(file)))
            }
            Note::Malformed { line, instrument, ref detail } => {
                let file = self.position.file_of(batch);
                let is_at_head = self.position.last_row.as_ref().is_none_or(|(last, _)| *last != file);
                consumer.bad_row(engine, BadRow { place: (&file, line), instrument, detail, is_at_head })?;
                // The head of a later day's file casts no doubt on the open day's books.
                let next_day = next.filter(|_| is_at_head).map(|next| engine.trading_day(next.time));
                if let Some(instrument) = instrument.filter(|_| next_day <= engine.date()) {
                    engine.mark_suspect(instrument, |update| consumer.update(update));
                }
            }
        }
        Ok(())
    }
}
