//! The one place where batches are walked into an engine.

mod consumer;
mod jumps;
mod notes;
mod row;

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use chrono::NaiveDate;

pub(crate) use consumer::Consumer;
pub(super) use row::Position;
pub(crate) use row::{BadRow, Place, Row};

use super::Start;
use super::facts::Following;
use super::hold::Hold;
use crate::bond::Bond;
use crate::engine::{Engine, Settings};
use crate::error::Result;
use crate::event::{Action, Event, Timestamp};
use crate::feed::{Batch, Jump, NO_LINE};

/// An engine, and the rules by which a feed reaches it. The same events give the same results
/// however they are cut into batches.
pub(crate) struct Driver {
    pub(crate) engine: Engine,
    /// Taken at the first event, which tells the date.
    pub(super) start: Option<Start>,
    /// Symbols whose terms the user gave. Those win over a feed's.
    pub(super) given_terms: BTreeSet<String>,
    pub(super) following: Option<Following>,
    pub(super) position: Position,
    hold: Hold,
    /// An event up to this time needs no second look. It lags, and is renewed when one is later.
    routine_until: Timestamp,
    /// The latest time that was believed before a restart. The engine has not seen it.
    pub(super) resumed_at: Timestamp,
    /// How many events it has been fed, without closes that no input holds.
    pub(crate) fed: u64,
    /// The last day that was ended by an event that had been in the hold.
    day_end: Option<(NaiveDate, DayEnd)>,
}

/// Where in the input a day ended.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DayEnd {
    /// How many events had been fed up to there.
    pub(crate) events: u64,
    pub(crate) believed: Timestamp,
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
        let (following, position, hold, fed, day_end) = Default::default();
        let (routine_until, resumed_at) = (Timestamp::MIN, Timestamp::MIN);
        Self {
            engine,
            start,
            given_terms,
            following,
            position,
            hold,
            routine_until,
            resumed_at,
            fed,
            day_end,
        }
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
        self.decide_all(Jump::is_wrong, consumer)?;
        self.close_day(consumer)
    }

    /// The jump ahead that rows are held for, if any are.
    pub(crate) fn jump(&self) -> Option<Jump> {
        self.hold.jump()
    }

    /// The latest time of any event that was not refused as far ahead.
    pub(crate) fn believed(&self) -> Timestamp {
        self.engine.now().map_or(self.resumed_at, |now| now.max(self.resumed_at))
    }

    /// How many of the events that it has been fed are not held.
    pub(crate) fn settled(&self) -> u64 {
        self.hold.events().next().map_or(self.fed, |held| held.number)
    }

    /// To be asked right after a batch has ended a day.
    pub(crate) fn day_end(&self) -> DayEnd {
        let known = self.day_end.filter(|&(date, _)| Some(date) == self.engine.last_closed());
        known.map_or(DayEnd { events: self.settled(), believed: self.believed() }, |(_, end)| end)
    }

    fn close_day(&mut self, consumer: &mut impl Consumer) -> Result<()> {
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
        let Some(&last_line) = lines.last() else { return Ok(()) };
        // Such a close is the last event of its batch, or of its record in a journal.
        if let [.., close @ Event { action: Action::Close, .. }] = events
            && last_line == NO_LINE
        {
            self.take_events(batch, range.start..range.end - 1, consumer)?;
            return self.take_unwritten_close(close, consumer);
        }
        let (file, mut at) = (self.position.file_of(batch), 0);
        while at < events.len() {
            if self.hold.is_empty() {
                at += self.take_routine(&events[at..], &lines[at..], &file, consumer)?;
            }
            if let Some(&event) = events.get(at) {
                self.take_with_care(event, lines[at], &file, consumer)?;
                at += 1;
            }
        }
        Ok(())
    }

    /// Takes events up to the first that needs a second look, and says how many.
    #[inline]
    fn take_routine(
        &mut self,
        events: &[Event],
        lines: &[u64],
        file: &Arc<Path>,
        consumer: &mut impl Consumer,
    ) -> Result<usize> {
        let (until, mut taken) = (self.routine_until, events.len());
        for (at, event) in events.iter().enumerate() {
            if event.time > until {
                taken = at;
                break;
            }
            self.engine.look_ahead(&events[at..]);
            consumer.event(&mut self.engine, event, Row { file, lines, at, before_first: &self.position })?;
        }
        if let Some(&line) = lines[..taken].last() {
            self.position.last_row = Some((Arc::clone(file), line));
        }
        self.fed += taken as u64;
        Ok(taken)
    }

    /// A close that no input holds, such as a publisher's or the schedule's, is not counted as an event.
    #[cold]
    fn take_unwritten_close(&mut self, close: &Event, consumer: &mut impl Consumer) -> Result<()> {
        // It says nothing about the rows of a later day, which go on waiting.
        while let Some(jump) = self.jump()
            && (jump.is_wrong() || self.engine.trading_day(jump.to) <= self.engine.trading_day(close.time))
        {
            self.decide(jump.to, consumer)?;
        }
        // A session on a day off belongs to a trading day that is still to come.
        let close_date = self.engine.settings().market.time_zone.date(close.time);
        if self.engine.date().is_none_or(|date| close_date < date) {
            return Ok(());
        }
        consumer.before_close(&mut self.engine);
        if Some(close.time) > self.engine.now() {
            self.engine.process(close, |update| consumer.update(update));
        }
        self.close_day(consumer)
    }
}
